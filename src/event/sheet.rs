//! What a sender says of a sheet, beside its records: which sheet it is, when it was saved, and how much is to come.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Body, Day, Event, Name, Record, Reply};

/// Every batch of a sheet carries this, and the store keeps it. It is JSON, so fields can be added.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Sheet {
    /// The outbox that it was sent from, since laptops can share a login.
    pub laptop: Option<Name>,
    /// What it is known by, in place of its laptop and path.
    pub name: Option<Name>,
    /// When the file was saved and when it was read, in microseconds.
    pub saved: i64,
    pub read: i64,
    /// Tells this reading of the file from any other. An older agent gives none.
    pub sending: Option<Name>,
    /// The records in all its batches. Without it, they may be only a part of the sheet.
    pub records: Option<u64>,
    pub first_day: Option<Day>,
    pub workbook: Option<Workbook>,
    /// The fields that it has columns for, by kind.
    pub columns: BTreeMap<String, Vec<String>>,
    /// The sender has said that whatever its last save had, and this has not, was deleted.
    pub is_whole: bool,
    /// The sender's answer to the questions about it.
    pub answer: Option<Reply>,
    /// The server sets the rest: how many records of this batch it could not read, and how the store is to take it.
    pub unreadable: u64,
    pub insists: bool,
    pub is_in_doubt: bool,
}

/// The workbook that a sheet is in, by which a deleted sheet is noticed.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Workbook {
    pub path_digest: String,
    /// Digests of the names of this sheet, and of all the workbook's.
    pub tab: u32,
    pub tabs: Vec<u32>,
}

impl Sheet {
    /// `None` for a log of PIT reads, from which nothing is ever deleted.
    pub fn of(records: &[Record], saved: Timestamp, columns: BTreeMap<String, Vec<String>>) -> Option<Self> {
        let is_log = |record: &Record| {
            matches!(record.body().events(), [Event::PitDetection(_) | Event::ReaderStatus(_) | Event::RadioPassage(_)])
        };
        let own = || records.iter().filter(|record| !is_log(record));
        (records.is_empty() || own().next().is_some()).then(|| Self {
            saved: saved.as_microsecond(),
            read: Timestamp::now().as_microsecond(),
            sending: Name::try_from(format!("{:016x}", rand::random::<u64>())).ok(),
            records: Some(
                own().filter(|record| is_sheet_record(record)).map(Record::id).collect::<BTreeSet<_>>().len() as u64,
            ),
            first_day: own().filter_map(day_of).min(),
            columns,
            ..Self::default()
        })
    }
}

pub fn day_of(record: &Record) -> Option<Day> {
    record.body().events().iter().find_map(Event::day)
}

/// Whether it is of a kind that people type in sheets and edit there.
pub fn is_sheet_record(record: &Record) -> bool {
    match record.body() {
        Body::Survey(rows) => !rows.is_empty(),
        Body::Event(Event::Release(release)) => release.submitted.is_none(),
        Body::Event(event) => matches!(
            event,
            Event::Total(_)
                | Event::LabRead(_)
                | Event::PassageCount(_)
                | Event::CreelDay(_)
                | Event::ScaleAge(_)
                | Event::Otolith(_)
                | Event::PitTagging(_)
                | Event::SpawnerTag(_)
                | Event::PitNode(_)
                | Event::PitLink(_)
                | Event::PitValidTag(_)
                | Event::PitTotal(_)
                | Event::PitFlow(_)
                | Event::PastCount(_)
                | Event::SizeLimit(_)
                | Event::LengthAtAge(_)
        ),
    }
}

/// The list of its records that older agents send in a sheet's first batch. Its fields are frozen on the wire.
#[derive(Deserialize)]
pub struct Listing {
    saved_microseconds: i64,
    is_whole: bool,
    members: Vec<Member>,
}

/// The `sheets` table of an older season holds these as JSON.
#[derive(Deserialize)]
pub struct Member {
    pub id: String,
    pub day: Option<i64>,
    #[serde(rename = "rows")]
    _rows: Vec<u32>,
    #[serde(rename = "unlabelled")]
    _unlabelled: u32,
    #[serde(rename = "heads")]
    _heads: Vec<u32>,
}

impl From<Listing> for Sheet {
    fn from(Listing { saved_microseconds, is_whole, members }: Listing) -> Self {
        let is_day = |day: &i64| super::LocalTime::RANGE.contains(&day.saturating_mul(86_400_000));
        Self {
            saved: saved_microseconds,
            records: Some(members.len() as u64),
            first_day: members.iter().filter_map(|member| member.day).min().filter(is_day).map(Day::from_number),
            is_whole,
            ..Self::default()
        }
    }
}
