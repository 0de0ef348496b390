//! An event as it counts, with where it came from.

use std::sync::Arc;

use super::Event;

/// One event that counts.
#[derive(Debug, Clone, PartialEq)]
pub struct Fact {
    pub id: String,
    pub event: Event,
    pub source: Arc<str>,
    pub line: Option<u32>,
    pub corrected_by: Vec<String>,
}
