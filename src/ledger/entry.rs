//! What the log hands out, and the facts that are made of it.

use std::sync::Arc;

use jiff::Timestamp;

use crate::event::reads::Reads;
use crate::event::{Body, RowCount};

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
}

/// A device that has sent records.
pub struct Sender {
    pub device: String,
    pub last_heard: Timestamp,
    pub last_file: String,
}

/// Rows that were received and are not in the log.
pub struct Unlogged {
    pub source: Arc<str>,
    pub count: RowCount,
    /// Bad rows that have been mended or deleted. The others are repeats.
    pub is_replaced: bool,
}
