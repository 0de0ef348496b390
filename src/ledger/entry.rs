//! What the log hands out, and the facts that are made of it.

use std::sync::Arc;

use arcstr::ArcStr;
use jiff::Timestamp;

use crate::event::reads::Reads;
use crate::event::{Body, Event, Fact, FactId, FactRef, IMPORT_ID_START, Provenance, RowCount, RowMark, row_marks};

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

/// One version of a record, as the log holds it: its events as they were sent.
#[derive(Debug, Clone, PartialEq)]
pub enum Entry {
    Event(Stamp, FactRef),
    /// With the time of writing and the id, as there may be no rows.
    Survey(Stamp, Box<(Vec<FactRef>, Timestamp, ArcStr)>),
}

/// An entry's place in the log and how it came there. In seven bytes it makes an entry a third smaller.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stamp {
    /// SQLite's largest file has fewer bytes than these six can count.
    position: [u8; 6],
    origin: Origin,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Origin {
    /// It is as it was sent.
    Event,
    /// It is what the saves of sheets came to.
    Sheets,
    /// An earlier release stored it, and it is now held as a sheet's too.
    Adopted,
}

impl Stamp {
    pub fn new(position: i64, origin: Origin) -> Self {
        let [position @ .., _, _] = position.to_le_bytes();
        Self { position, origin }
    }
}

impl Entry {
    pub fn facts(&self) -> &[FactRef] {
        match self {
            Self::Event(_, fact) => std::slice::from_ref(fact),
            Self::Survey(_, survey) => &survey.0,
        }
    }

    fn stamp(&self) -> Stamp {
        let (Self::Event(stamp, _) | Self::Survey(stamp, _)) = self;
        *stamp
    }

    pub fn position(&self) -> i64 {
        self.stamp().position.iter().rfold(0, |position, byte| position << u8::BITS | i64::from(*byte))
    }

    pub fn origin(&self) -> Origin {
        self.stamp().origin
    }

    pub fn revised(&self) -> Timestamp {
        match self {
            Self::Event(_, fact) => fact.revised(),
            Self::Survey(_, survey) => survey.1,
        }
    }

    /// `marks` are those of a survey's rows. `place` gives the line and provenance of the event at each index.
    pub fn of(
        record_id: &ArcStr,
        stamp: Stamp,
        body: Body,
        marks: &[RowMark],
        revised: Timestamp,
        mut place: impl FnMut(usize) -> (Option<u32>, Arc<Provenance>),
    ) -> Self {
        let mut fact = |index: usize, id: FactId, event: Event| {
            let (line, provenance) = place(index);
            FactRef::new(Fact { id, event, line, provenance })
        };
        match body {
            Body::Event(event) => Self::Event(stamp, fact(0, FactId::of_record(record_id.clone()), event)),
            Body::Survey(rows) => {
                let rows = rows.into_iter().zip(marks).enumerate();
                let facts = rows.map(|(index, (event, mark))| fact(index, FactId::of_row(record_id, *mark), event));
                let mut all = Vec::with_capacity(marks.len());
                all.extend(facts);
                Self::Survey(stamp, Box::new((all, revised, record_id.clone())))
            }
        }
    }

    pub fn of_event(position: i64, record_id: String, body: Body, revised: Timestamp, source: Arc<str>) -> Self {
        let (record_id, marks) = (record_id.into(), row_marks(body.events()));
        Self::of(&record_id, Stamp::new(position, Origin::Event), body, &marks, revised, |_| {
            (None, Provenance::as_sent(source.clone(), revised))
        })
    }

    pub fn record_id(&self) -> &ArcStr {
        match self {
            Self::Event(_, fact) => fact.id.of_single(),
            Self::Survey(_, survey) => &survey.2,
        }
    }

    /// Its event, unless it is a survey.
    pub fn single(&self) -> Option<&FactRef> {
        if let Self::Event(_, fact) = self { Some(fact) } else { None }
    }
}

impl LogPart {
    pub fn is_same_as(&self, other: &Self) -> bool {
        let reads =
            |part: &Self| Vec::from_iter(part.reads.iter().map(|(reads, source)| (reads.encode(), source.clone())));
        (self.position, &self.entries) == (other.position, &other.entries) && reads(self) == reads(other)
    }

    /// Whether it takes back entries that came before it, so that the season must be read again.
    pub fn undoes_an_import(&self) -> bool {
        let is_undo =
            |fact: &FactRef| matches!(&fact.event, Event::Void(void) if void.target.starts_with(IMPORT_ID_START));
        self.entries.iter().filter_map(Entry::single).any(is_undo)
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
