//! Reads files on a thread of its own, so that the next part is read while one is stored.

use std::path::PathBuf;
use std::sync::Arc;

use indicatif::ProgressBar;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};

use super::files::Visit;
use crate::event::batch::Batch;
use crate::formats::{Options, Summary};

/// The rows that may be held besides the part being read, and the fewest that a part counts as.
const MOST_ROWS_HELD: usize = 200_000;
const FEWEST_ROWS: usize = 40_000;

pub enum News {
    /// With how far its file's bar has got. The reader goes on when the permit is dropped.
    Part(Box<Batch>, u64, OwnedSemaphorePermit),
    /// What a file held and its warnings, or why no more of it can be read.
    End(anyhow::Result<(Box<Summary>, Vec<String>)>),
}

/// Each file's parts and then its end, in turn.
pub fn read_ahead(paths: Vec<PathBuf>, options: Arc<Options>) -> mpsc::UnboundedReceiver<News> {
    let ((sender, news), room) = (mpsc::unbounded_channel(), Arc::new(Semaphore::new(MOST_ROWS_HELD)));
    let runtime = tokio::runtime::Handle::current();
    tokio::task::spawn_blocking(move || {
        let read = |path: &PathBuf| {
            let mut visit = Visit::with_bar(path, &options, ProgressBar::hidden())?;
            while let Some(part) = visit.next_part()? {
                let rows = part.events().count().clamp(FEWEST_ROWS, MOST_ROWS_HELD);
                let permit = runtime.block_on(room.clone().acquire_many_owned(rows as u32))?;
                let sent = sender.send(News::Part(part.into_batch().into(), visit.bar.position(), permit));
                anyhow::ensure!(sent.is_ok(), "it was not all stored");
            }
            visit.end(&[]);
            Ok((visit.summary.into(), visit.warnings))
        };
        paths.iter().try_for_each(|path| sender.send(News::End(read(path))).ok())
    });
    news
}
