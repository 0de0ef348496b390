//! `status`: what a laptop's outboxes have queued, delivered and had refused.

use std::io::Write;
use std::path::PathBuf;

use anyhow::ensure;
use serde_json::json;

use super::Output;
use super::upload::OUTBOXES;
use crate::agent::{History, Queue};
use crate::formats::output::{self, Format, printable};
use crate::words::counted;

#[derive(clap::Args)]
pub struct Status {
    /// The outbox [default: each one in fishtally-outbox]
    #[arg(long, value_name = "DIR")]
    outbox: Option<PathBuf>,
    #[command(flatten)]
    output: Output,
}

impl Status {
    pub fn run(self) -> anyhow::Result<()> {
        let usual = || std::fs::read_dir(OUTBOXES).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
        let mut folders: Vec<_> = self.outbox.clone().map_or_else(usual, |folder| vec![folder]);
        folders.retain(|folder| Queue::is_outbox(folder));
        folders.sort();
        ensure!(
            !folders.is_empty(),
            "there is no outbox in {}; name the one that upload used with --outbox",
            self.outbox.unwrap_or(OUTBOXES.into()).display()
        );
        let (mut rows, mut out) = (Vec::new(), std::io::stdout().lock());
        for folder in folders {
            let (queue, history) = (Queue::of(&folder)?, History::load(&folder));
            if self.output.format == Format::Table {
                writeln!(out, "{}", printable(&folder.display().to_string()))?;
                in_words(&queue, &history).iter().try_for_each(|line| writeln!(out, "  {}", printable(line)))?;
            }
            let unreadable: Vec<_> =
                history.unreadable.iter().map(|(file, reason)| format!("{file}: {reason}")).collect();
            rows.push(json!({
                "outbox": folder.display().to_string(), "queued": queue.events, "queued_batches": queue.batches, "oldest_queued": queue.oldest,
                "delivered": history.stored + history.repeated, "stored": history.stored, "repeated": history.repeated, "replaced": history.replaced,
                "refused": history.quarantined, "last_receipt": history.last_receipt,
                "stalled": history.stalled.filter(|_| queue.batches > 0).map(|(reason, _)| reason),
                "problems": history.problems, "notes": history.notes, "unreadable": unreadable, "damaged_batches": queue.damaged,
                "questions": Vec::from_iter(history.questions.iter().map(ToString::to_string)),
            }));
        }
        if self.output.format != Format::Table {
            output::write(&mut out, self.output.format, &output::rows_of(&rows)?)?;
        }
        Ok(())
    }
}

fn in_words(queue: &Queue, history: &History) -> Vec<String> {
    let local =
        |time: jiff::Timestamp| jiff::tz::TimeZone::system().to_datetime(time).strftime("%Y-%m-%d %H:%M").to_string();
    let since = |words: &str, time: Option<jiff::Timestamp>| {
        time.map_or(String::new(), |time| format!("{words}{}", local(time)))
    };
    let mut lines = vec![format!(
        "queued: {}{}",
        counted(queue.events, "event", "events"),
        since(", the oldest since ", queue.oldest)
    )];
    lines.extend(
        history
            .stalled
            .iter()
            .filter(|_| queue.batches > 0)
            .map(|(reason, time)| format!("  since {}: {reason}", local(*time))),
    );
    lines.push(format!(
        "delivered: {} stored, {} already there, {} replaced{}",
        history.stored,
        history.repeated,
        history.replaced,
        since(", the last at ", history.last_receipt)
    ));
    lines.extend(history.notes.iter().map(|note| format!("  {note}")));
    lines.push(format!("refused: {} sent to the server's quarantine so far", history.quarantined));
    lines.extend(history.problems.iter().map(|problem| format!("  {problem}")));
    lines.extend(history.questions.iter().map(|question| format!("open when last heard of: {question}")));
    lines.extend(history.unreadable.iter().map(|(file, reason)| format!("cannot read {file}: {reason}")));
    lines.extend((queue.damaged > 0).then(|| {
        format!(
            "{} damaged and not sent; upload the recent files again",
            counted(queue.damaged, "batch was", "batches were")
        )
    }));
    lines
}
