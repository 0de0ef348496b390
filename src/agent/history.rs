//! What an outbox remembers for `status`: its receipts, and how its link and files last stood.

use std::collections::{BTreeMap, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::event::batch::Addressee;
use crate::event::{OpenQuestion, Receipt};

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
    /// The questions about its sheets that were open when it last heard.
    pub questions: Vec<OpenQuestion>,
    season: Option<i32>,
    /// The season that its batches are for, by its first number, and when that started.
    home: Option<i32>,
    home_started: Option<i64>,
    /// A receipt comes again if the upload stopped before it could remove the batch.
    batches: VecDeque<String>,
}

impl History {
    /// An outbox that has none, or a damaged one, starts afresh, and takes the next season that answers for its own.
    pub fn load(outbox: &Path) -> Self {
        std::fs::read(outbox.join(FILE_NAME))
            .ok()
            .and_then(|bytes| serde_json::from_slice(&bytes).ok())
            .unwrap_or_default()
    }

    /// `None` until some season has answered. With `or_newer`, one that started after it will do.
    pub fn addressee(&self, or_newer: bool) -> Option<Addressee> {
        let or_started_after = self.home_started.filter(|_| or_newer).unwrap_or(i64::MAX);
        Some(Addressee { season: self.home.or(self.season)?, or_started_after })
    }

    /// Whether `receipt` is from a season that the batch was not meant for. An older server stores it regardless.
    pub fn is_of_another_season(&self, receipt: &Receipt, or_newer: bool) -> bool {
        let has_changed = self.season.zip(receipt.season).is_some_and(|(known, now)| known != now);
        receipt.is_refused || (receipt.first_season.is_none() && has_changed && !or_newer)
    }

    /// From now on its batches are for whichever season answers next.
    pub fn leave_season(&mut self) {
        (self.season, self.home, self.home_started, self.is_season_new) = (None, None, None, true);
        self.questions.clear();
    }

    pub fn add(&mut self, receipt: &Receipt, now: Timestamp) {
        (self.last_receipt, self.stalled) = (Some(now), None);
        self.is_season_new |= self.season.zip(receipt.season).is_some_and(|(known, now)| known != now);
        self.season = receipt.season.or(self.season);
        (self.home, self.home_started) = (receipt.first_season, receipt.season_started);
        self.questions.retain(|known| {
            !receipt.settled.contains(&known.id) && receipt.questions.iter().all(|open| open.id != known.id)
        });
        self.questions.extend(receipt.questions.iter().cloned());
        self.questions.drain(..self.questions.len().saturating_sub(MOST_KEPT));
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

    pub fn read<T>(&self, look: impl FnOnce(&History) -> T) -> T {
        look(&self.history.lock().unwrap_or_else(PoisonError::into_inner))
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
