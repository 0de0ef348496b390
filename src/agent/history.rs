//! What an outbox remembers for `status`: its receipts, and how its link and files last stood.

use std::collections::{BTreeMap, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::event::Receipt;

const FILE_NAME: &str = "status.json";

/// How many of the newest problems, notes and batch ids are kept.
const MOST_KEPT: usize = 50;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct History {
    pub stored: u64,
    pub repeated: u64,
    pub replaced: u64,
    pub quarantined: u64,
    pub last_receipt: Option<Timestamp>,
    pub problems: VecDeque<String>,
    pub notes: VecDeque<String>,
    /// Why nothing can be delivered, and since when.
    pub stalled: Option<(String, Timestamp)>,
    /// Files that could not be read when last tried, with the reason.
    pub unreadable: BTreeMap<String, String>,
    /// Whether the server has been seen to have another season since followed files were last sent whole.
    pub is_season_new: bool,
    season: Option<i32>,
    /// A receipt comes again if the upload stopped before it could remove the batch.
    batches: VecDeque<String>,
}

impl History {
    /// An outbox that has none, or a damaged one, starts afresh: no record depends on it.
    pub fn load(outbox: &Path) -> Self {
        std::fs::read(outbox.join(FILE_NAME))
            .ok()
            .and_then(|bytes| serde_json::from_slice(&bytes).ok())
            .unwrap_or_default()
    }

    pub fn add(&mut self, receipt: &Receipt, now: Timestamp) {
        (self.last_receipt, self.stalled) = (Some(now), None);
        self.is_season_new |= self.season.zip(receipt.season).is_some_and(|(known, now)| known != now);
        self.season = receipt.season.or(self.season);
        if receipt.batch.as_ref().is_some_and(|id| self.batches.contains(id)) {
            return;
        }
        self.stored += receipt.stored;
        self.repeated += receipt.repeated;
        self.replaced += receipt.replaced;
        self.quarantined += receipt.quarantined;
        for (kept, new) in [
            (&mut self.batches, receipt.batch.as_slice()),
            (&mut self.problems, &receipt.problems),
            (&mut self.notes, &receipt.notes),
        ] {
            kept.retain(|old| !new.contains(old));
            kept.extend(new.iter().cloned());
            kept.drain(..kept.len().saturating_sub(MOST_KEPT));
        }
    }
}

/// The history of an open outbox, saved at each change.
pub struct Keeper {
    path: PathBuf,
    history: Mutex<History>,
}

impl Keeper {
    pub fn new(outbox: &Path) -> Self {
        Self { path: outbox.join(FILE_NAME), history: Mutex::new(History::load(outbox)) }
    }

    pub fn is_season_new(&self) -> bool {
        self.history.lock().unwrap_or_else(PoisonError::into_inner).is_season_new
    }

    pub fn update(&self, change: impl FnOnce(&mut History)) {
        let mut history = self.history.lock().unwrap_or_else(PoisonError::into_inner);
        change(&mut history);
        let draft = self.path.with_extension("draft");
        let saved =
            serde_json::to_vec(&*history).map_err(std::io::Error::from).and_then(|bytes| std::fs::write(&draft, bytes));
        if let Err(error) = saved.and_then(|()| std::fs::rename(&draft, &self.path)) {
            tracing::warn!("cannot save {}: {error}", self.path.display());
        }
    }
}
