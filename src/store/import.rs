//! Appends a large import, and adds it to the cache from the records in hand. Reading them back would cost a fifth as much again.

use std::borrow::Cow;

use jiff::Timestamp;
use tokio::task::JoinHandle;

use super::Store;
use super::append::{Submission, Written};
use super::cache::Cache;
use super::logged::{Content, Logged, Stretch};
use super::scan::Scan;
use crate::event::{Receipt, Record};
use crate::ledger::Origin;

/// Short transactions let a running server commit in between.
const ROWS_PER_COMMIT: usize = 20_000;

/// Room for most of a commit, and few checkpoints.
const SETTINGS: &str = "PRAGMA cache_size = -6000; PRAGMA wal_autocheckpoint = 2000";

/// With the positions that it follows and ends at.
type Chunk = ([i64; 2], Vec<u8>);

pub struct Importer<'a> {
    store: &'a Store,
    /// What is stored is safe whether or not it is cached, so after any fault there is none.
    filler: Option<Scan<'a>>,
    packing: Option<JoinHandle<Option<Chunk>>>,
}

impl Store {
    pub async fn importer(&self) -> Importer<'_> {
        Importer { store: self, filler: self.cache_filler().await.ok(), packing: None }
    }
}

impl Importer<'_> {
    /// A receipt for each commit. They are not joined, as each may settle a question of an earlier file.
    pub async fn add(&mut self, Submission { device, batch, .. }: Submission) -> anyhow::Result<Vec<Receipt>> {
        // A sheet counts all at once.
        let (mut receipts, rows) = (Vec::new(), if batch.sheet.is_some() { usize::MAX } else { ROWS_PER_COMMIT });
        for batch in batch.split_by_rows(rows) {
            let submission = Submission { device: device.clone(), batch_id: None, batch };
            let (receipt, written) =
                self.store.append_with(SETTINGS, std::slice::from_ref(&submission), Timestamp::now()).await?;
            receipts.extend(receipt);
            self.keep_packed().await;
            if submission.is_plain() && written.len() == submission.batch.records.len() {
                self.packing = Some(tokio::task::spawn_blocking(move || pack(submission, &written)));
            }
        }
        Ok(receipts)
    }

    async fn keep_packed(&mut self) {
        let Some(packing) = self.packing.take() else { return };
        if let Ok(Some((positions, bytes))) = packing.await
            && let Some(filler) = &mut self.filler
            && filler.fill_with(positions, &bytes).await.is_err()
        {
            self.filler = None;
        }
    }

    /// Caches the rest, so that the next command need not.
    pub async fn finish(mut self) {
        self.keep_packed().await;
        if let Some(mut filler) = self.filler {
            let _ = filler.fill_to(i64::MAX).await;
        }
    }
}

/// `written` has the entry of each record.
fn pack(submission: Submission, written: &[Written]) -> Option<Chunk> {
    let entry = |(&Written { position, revised }, record): (&Written, Record)| {
        let (record_id, body, lines) = record.into_parts();
        let (record_id, revised) = (Cow::Owned(record_id), revised.as_microsecond());
        let (origin, files, content) = (Origin::Event, Vec::new(), Content::from(body));
        Logged { position, record_id, revised, origin, source: 0, files, lines, content }
    };
    let [after, position] = [written.first()?.position - 1, written.last()?.position];
    let sources = vec![submission.source().to_owned()];
    let entries = written.iter().zip(submission.batch.records).map(entry).collect();
    Some(([after, position], Cache::pack(&Stretch { position, sources, entries, reads: Vec::new() })?))
}
