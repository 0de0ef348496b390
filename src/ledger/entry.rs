//! What the log hands out, and the facts that are made of it.

use std::sync::Arc;

use jiff::Timestamp;

use crate::event::reads::Reads;
use crate::event::{Body, Event, IMPORT_ID_START, RowCount};

/// Fewer entries than this stay on their own thread, so that a live update never queues behind a bootstrap.
pub const ENTRIES_PER_TASK: usize = 32;

/// Some entries of the log, and the position of the last.
#[derive(Default)]
pub struct LogPart {
    pub entries: Vec<Entry>,
    /// Each with the file or device that it came from.
    pub reads: Vec<(Reads, Arc<str>)>,
    pub position: i64,
}

/// One version of a record, as the log holds it.
#[derive(Debug, Clone)]
pub struct Entry {
    pub position: i64,
    pub record_id: String,
    pub body: Body,
    pub revised: Timestamp,
    /// The file or device that it came from.
    pub source: Arc<str>,
    pub lines: Vec<u32>,
    /// The file of each row, if they are from several.
    pub files: Vec<Arc<str>>,
    pub origin: Origin,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// It is as it was sent.
    Event,
    /// It is what the saves of sheets came to.
    Sheets,
    /// An earlier release stored it, and it is now held as a sheet's too.
    Adopted,
}

impl Entry {
    pub fn of_event(position: i64, record_id: String, body: Body, revised: Timestamp, source: Arc<str>) -> Self {
        Self { position, record_id, body, revised, source, lines: Vec::new(), files: Vec::new(), origin: Origin::Event }
    }
}

impl LogPart {
    /// Whether it takes back entries that came before it, so that the season must be read again.
    pub fn undoes_an_import(&self) -> bool {
        let is_undo = |entry: &Entry| matches!(&entry.body, Body::Event(Event::Void(void)) if void.target.starts_with(IMPORT_ID_START));
        self.entries.iter().any(is_undo)
    }
}

/// A device that has sent records.
pub struct Sender {
    pub device: String,
    pub last_heard: Timestamp,
    pub last_file: String,
}

/// Rows that were received and that the ledger does not account for.
pub struct Unlogged {
    pub source: Arc<str>,
    pub count: RowCount,
    pub reason: WhyUnlogged,
    /// Its line and id, for a single row of a sheet.
    pub row: Option<(Option<u32>, String)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum WhyUnlogged {
    Repeated,
    Replaced,
    InQuestion,
    Undone,
}
