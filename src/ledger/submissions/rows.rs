//! How an agency's row stands, and what it is known by.

use std::collections::BTreeMap;

use jiff::Timestamp;

use crate::event::{Day, Event, Fact, FactId, FactRef, Name, Recovery, without_zeros};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    Counts,
    /// It counts, though a later submission has come, as that may be only another part of the year.
    Outdated,
    /// It counts, and so does a row from another file that may be the same stratum.
    MayBeTwice,
    /// It counts, and so does its twin, though every row of their file has one.
    Doubled,
    /// It counts as it came, though the same row has been voided or corrected under another id.
    LacksFix,
    /// A later submission has a row in its place.
    Replaced,
    /// A later submission of the whole year lacks it.
    Withdrawn,
    /// The same, but that submission lacks so many that it may not be the whole year.
    MayBeWithdrawn,
    /// It came again with a damaged id, or under the agency's other name.
    Copy,
}

impl Standing {
    pub fn counts(self) -> bool {
        matches!(self, Self::Counts | Self::Outdated | Self::MayBeTwice | Self::Doubled | Self::LacksFix)
    }
}

/// What else is known of the submissions of one kind of row.
#[derive(Default)]
pub struct History {
    /// The days of those that the sender said were whole, and when their files were written.
    pub whole: BTreeMap<Day, Timestamp>,
    /// The rows of each that have given way to a version with the same id.
    pub replaced: BTreeMap<Day, Vec<FactId>>,
    /// Those that are voided or corrected, as they were sent and in order of id.
    pub fixed: Vec<FactRef>,
}

/// What a download would have all of or none of: a fishery's tag code, or its place and period.
pub type Cover<'a> = (u16, &'a str, Option<u16>);

pub fn cover(event: &Event) -> Cover<'_> {
    match event {
        Event::Recovery(row) => (row.fishery, row.tag_code.as_deref().map_or("", without_zeros), None),
        Event::CatchSample(row) => (row.fishery, row.location.as_deref().unwrap_or_default(), row.period),
        _ => (0, "", None),
    }
}

pub fn agency_and_id(event: &Event) -> (&str, &str) {
    match event {
        Event::Recovery(row) => (&row.agency, &row.recovery_id),
        Event::CatchSample(row) => (&row.agency, &row.catch_sample_id),
        _ => ("", ""),
    }
}

/// Its record's id then has a further part, made from its values.
pub fn lacks_id(fact: &Fact) -> bool {
    fact.id.record().split('/').count() > 4
}

pub fn day_caught(head: &Recovery) -> Option<String> {
    Some(head.date.as_ref()?.replace('-', "")).filter(|day| day.len() == "YYYYMMDD".len())
}

/// A head's day, place and length.
pub type Fish<'a> = (Option<String>, Option<&'a Name>, Option<u64>);

/// What tells one head, or one stratum, from most others when ids do not.
pub fn particulars(event: &Event) -> (Cover<'_>, Option<Fish<'_>>) {
    let length = |head: &Recovery| head.length_mm.map(|length| length.get().to_bits());
    (cover(event), Recovery::of(event).map(|head| (day_caught(head), head.location.as_ref(), length(head))))
}
