//! An event as it counts, with where it came from.

use std::sync::Arc;

use jiff::Timestamp;

use super::{Event, Name};

/// One event that counts.
#[derive(Debug, Clone, PartialEq)]
pub struct Fact {
    pub id: String,
    pub event: Event,
    pub source: Arc<str>,
    pub line: Option<u32>,
    pub corrected_by: Vec<String>,
    /// When the version that it is from was written.
    pub revised: Timestamp,
    /// The stratum on its sheet, if it is filed under other names than it came with.
    pub written_as: Option<Name>,
}
