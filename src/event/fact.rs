//! An event as it counts, with where it came from. A season holds millions, so they share what they can.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use arcstr::ArcStr;
use jiff::Timestamp;

use super::record::RowMark;
use super::{Event, Name};

/// One event that counts.
#[derive(Debug, Clone, PartialEq)]
pub struct Fact {
    pub id: FactId,
    pub event: Event,
    pub line: Option<u32>,
    pub provenance: Arc<Provenance>,
}

/// A shared fact. With no count of weak references, it fits the allocator's 128-byte size.
pub type FactRef = triomphe::Arc<Fact>;

#[cfg(target_pointer_width = "64")]
const _: () = assert!(size_of::<Fact>() <= 120, "box the kind of event that has grown");

/// What the facts of one file mostly have in common.
#[derive(Debug, Clone, PartialEq)]
pub struct Provenance {
    /// The file or device.
    pub source: Arc<str>,
    /// When the version that it is from was written.
    pub revised: Timestamp,
    pub corrected_by: Vec<String>,
    /// The stratum on its sheet, if it is filed under other names than it came with.
    pub written_as: Option<Name>,
}

impl Provenance {
    pub fn as_sent(source: Arc<str>, revised: Timestamp) -> Arc<Self> {
        Arc::new(Self { source, revised, corrected_by: Vec::new(), written_as: None })
    }
}

impl Fact {
    pub fn source(&self) -> &Arc<str> {
        &self.provenance.source
    }

    pub fn revised(&self) -> Timestamp {
        self.provenance.revised
    }

    pub fn corrected_by(&self) -> &[String] {
        &self.provenance.corrected_by
    }

    pub fn written_as(&self) -> Option<&Name> {
        self.provenance.written_as.as_ref()
    }
}

/// The id of a record, or of one of its rows. They sort as their text does, but for copies of one row.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct FactId {
    record: ArcStr,
    /// A row's hash above its copy number, or 0.
    row: u64,
}

impl FactId {
    pub fn of_record(record: ArcStr) -> Self {
        Self { record, row: 0 }
    }

    pub fn of_row(record: &ArcStr, key: RowMark) -> Self {
        match u16::try_from(key.copy) {
            Ok(copy) => Self { record: record.clone(), row: key.hash << u16::BITS | u64::from(copy) },
            Err(_) => Self::of_record(format!("{record}/{key}").into()),
        }
    }

    /// The id of the record that holds it.
    pub fn record(&self) -> &str {
        if self.row == 0 { super::record::record_of(&self.record) } else { &self.record }
    }

    /// The whole id, where its record is one event.
    pub fn of_single(&self) -> &ArcStr {
        &self.record
    }

    pub fn is_of_survey(&self) -> bool {
        self.record.starts_with("survey/")
    }

    pub fn is(&self, id: &str) -> bool {
        if self.row == 0 { self.record == id } else { id.starts_with(&*self.record) && self.to_string() == id }
    }
}

impl Ord for FactId {
    fn cmp(&self, other: &Self) -> Ordering {
        if ArcStr::ptr_eq(&self.record, &other.record) {
            return self.row.cmp(&other.row);
        }
        let (own, others) = (self.record.as_bytes(), other.record.as_bytes());
        let shared = own.len().min(others.len());
        own[..shared].cmp(&others[..shared]).then_with(|| match own.len().cmp(&others.len()) {
            Ordering::Equal => self.row.cmp(&other.row),
            by_length if self.row == 0 && other.row == 0 => by_length,
            by_length => {
                let next = |id: &Self| id.record.as_bytes().get(shared).copied().or((id.row > 0).then_some(b'/'));
                next(self).cmp(&next(other)).then(by_length)
            }
        })
    }
}

impl PartialOrd for FactId {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for FactId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.row {
            0 => formatter.write_str(&self.record),
            row => {
                write!(formatter, "{}/{}", self.record, RowMark { hash: row >> u16::BITS, copy: (row as u16).into() })
            }
        }
    }
}
