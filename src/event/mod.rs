//! What can happen in the field, how a record is identified, and its two encodings.
//!
//! The log stores these types as JSON and agents send them as postcard, so both are frozen once
//! released. Two changes are safe: a new kind at the end of [`Event`], and a new `Option` field at
//! the end of a struct. `docs/protocol.md` says why.

pub mod batch;
mod clues;
pub mod doubtful_days;
mod fact;
pub mod json;
mod json_writer;
mod kinds;
pub mod log_file;
mod name;
pub mod name_list;
mod period;
mod pit_tag;
pub mod reads;
mod receipt;
mod record;
pub mod rmis_codes;
mod row_labels;
pub mod sheet;
mod spelling;
#[cfg(test)]
mod tests;
mod time;
mod values;
pub mod version;
mod vocabulary;

pub use clues::{Clues, Hold, identities};
pub use fact::{Fact, FactId, FactRef, Provenance};
pub use kinds::*;
pub use name::Name;
pub use period::{period_days, period_name, week_of};
pub use pit_tag::PitTag;
pub use receipt::{OpenQuestion, Receipt, Reject};
pub use record::{Body, Record, RowMark, content_hash, record_of, row_marks, survey_row_ids, unescape_id_part};
pub use row_labels::{RowCount, RowCounts, RowLabels, fish_in};
pub use spelling::{Spelling, name_key};
pub use time::{Clock, Day, LocalTime, local_day};
pub use values::{
    Amount, Few, OtherColumns, Unpadded, normal_letters, normalize, sorting_number, without_point_zero, without_zeros,
};
pub use vocabulary::{
    Clip, Condition, Counted, Detection, Fate, ReaderState, Rearing, ReleaseGroup, Reply, Run, Species, TagStatus, Word,
};

/// A field that breaks a rule, and how to fix it.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{field}: {problem}")]
pub struct Invalid {
    pub field: String,
    pub problem: String,
}

impl Invalid {
    pub fn new(field: impl Into<String>, problem: impl Into<String>) -> Self {
        Self { field: field.into(), problem: problem.into() }
    }
}

/// Fails with `problem` at `field` unless `holds`.
fn require(holds: bool, field: &str, problem: &str) -> Result<(), Invalid> {
    if holds { Ok(()) } else { Err(Invalid::new(field, problem)) }
}

/// What every kind of event says about itself.
pub trait Kind {
    /// Checks the rules that span fields.
    fn validate(&self) -> Result<(), Invalid> {
        Ok(())
    }

    /// The values that make two events versions of one record. Kinds without them need an `id`.
    fn natural_key(&self) -> Option<Vec<String>> {
        None
    }

    /// For the kinds whose sheet rows are grouped into surveys.
    fn visit(&self) -> Option<Visit<'_>> {
        None
    }

    /// For a crew's own records of one species and run.
    fn stratum_name(&self) -> Option<StratumName> {
        self.visit().and_then(|visit| Some(StratumName::new(visit.stratum, visit.species?, visit.run)))
    }
}

/// One crew's day in one stratum. A creel covers every species.
pub struct Visit<'a> {
    pub stratum: &'a Name,
    pub species: Option<Species>,
    pub run: Option<Run>,
    pub date: Day,
    pub crew: Option<&'a Name>,
}

impl<'a> Visit<'a> {
    fn of(stratum: &'a Name, species: Species, run: Option<Run>, date: Day, crew: &'a Option<Name>) -> Option<Self> {
        Some(Self { stratum, species: Some(species), run, date, crew: crew.as_ref() })
    }

    fn of_creel(stratum: &'a Name, date: Day, crew: &'a Option<Name>) -> Option<Self> {
        Some(Self { stratum, species: None, run: None, date, crew: crew.as_ref() })
    }
}

/// The stratum that a field record belongs to. Species and runs never share one.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StratumName {
    pub stratum: Name,
    pub species: Species,
    pub run: Option<Run>,
}

impl StratumName {
    pub fn new(stratum: &Name, species: Species, run: Option<Run>) -> Self {
        Self { stratum: stratum.clone(), species, run }
    }

    fn key(&self) -> Vec<String> {
        vec![self.stratum.to_string(), self.species.to_string(), text_or_blank(self.run)]
    }
}

impl std::fmt::Display for StratumName {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let run = self.run.map_or(String::new(), |run| format!("{run} ").replace('_', " "));
        write!(formatter, "\"{}\" {run}{}", self.stratum, self.species)
    }
}

/// The value as text, or nothing.
pub fn text_or_blank(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

macro_rules! events {
    ($($kind:ident($held:ty) = $name:literal,)+) => {
        /// One thing that happened. A variant's position is its number on the wire. Large kinds are boxed, as every
        /// event takes the room of the largest.
        #[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
        pub enum Event {
            $(#[serde(rename = $name)] $kind($held),)+
        }

        impl Event {
            pub const KINDS: &[&str] = &[$($name),+];

            pub fn kind(&self) -> &'static str {
                match self { $(Self::$kind(_) => $name,)+ }
            }

            fn rules(&self) -> &dyn Kind {
                match self { $(Self::$kind(event) => std::borrow::Borrow::<$kind>::borrow(event),)+ }
            }

            #[cfg(test)]
            fn schemas() -> Vec<(&'static str, schemars::Schema)> {
                vec![$(($name, schemars::schema_for!($kind))),+]
            }
        }
    };
}

events! {
    Release(Release) = "release",
    Total(Total) = "total",
    Tally(Box<Tally>) = "tally",
    Fish(Fish) = "fish",
    Carcass(Carcass) = "carcass",
    LabRead(LabRead) = "lab_read",
    Recovery(Recovery) = "recovery",
    CatchSample(Box<CatchSample>) = "catch_sample",
    Location(Location) = "location",
    Correction(Box<Correction>) = "correction",
    Void(Void) = "void",
    Recapture(Recapture) = "recapture",
    Chops(Chops) = "chops",
    PassageCount(PassageCount) = "passage_count",
    MarkCount(MarkCount) = "mark_count",
    TestCatch(TestCatch) = "test_catch",
    BadRow(BadRow) = "bad_row",
    CreelDay(CreelDay) = "creel_day",
    EffortCount(EffortCount) = "effort_count",
    Interview(Box<Interview>) = "interview",
    CreelCatch(CreelCatch) = "creel_catch",
    PitTagging(PitTagging) = "pit_tagging",
    PitDetection(PitDetection) = "pit_detection",
    PitRecapture(PitRecapture) = "pit_recapture",
    ReaderStatus(ReaderStatus) = "reader_status",
    RadioPassage(RadioPassage) = "radio_passage",
    ScaleAge(ScaleAge) = "scale_age",
    Otolith(Otolith) = "otolith",
    Pool(Pool) = "pool",
    Merge(Merge) = "merge",
    Answer(Answer) = "answer",
    WholeYear(WholeYear) = "whole_year",
    SpawnerTag(SpawnerTag) = "spawner_tag",
    SizeLimit(SizeLimit) = "size_limit",
    LengthAtAge(LengthAtAge) = "length_at_age",
    PitNode(PitNode) = "pit_node",
    PitLink(PitLink) = "pit_link",
    PitValidTag(PitValidTag) = "pit_valid_tag",
    PitTotal(PitTotal) = "pit_total",
    PitFlow(PitFlow) = "pit_flow",
    PitFinalSite(PitFinalSite) = "pit_final_site",
    PastCount(PastCount) = "past_count",
}

impl Event {
    pub fn validate(&self) -> Result<(), Invalid> {
        self.rules().validate()
    }

    pub fn visit(&self) -> Option<Visit<'_>> {
        self.rules().visit()
    }

    pub fn stratum_name(&self) -> Option<StratumName> {
        self.rules().stratum_name()
    }

    /// The stratum that its fish are of. A creel's record is for every species, and its fish are of one.
    pub fn stratum_of_fish(&self) -> Option<StratumName> {
        match self {
            Self::Interview(party) => Some(StratumName::new(&party.stratum, party.species, party.run)),
            Self::CreelCatch(catch) => Some(StratumName::new(&catch.stratum, catch.species, catch.run)),
            _ => self.stratum_name(),
        }
    }

    /// For the kinds that record fish examined for tags: the day, and the heads taken.
    pub fn examination(&self) -> Option<(Day, &[Name])> {
        match self {
            Self::Tally(tally) => Some((tally.date, &tally.head_tags)),
            Self::Fish(fish) => Some((fish.date, fish.head_tag.as_slice())),
            Self::Carcass(carcass) => Some((carcass.date, carcass.head_tag.as_slice())),
            Self::Interview(interview) if !interview.heads().is_empty() => Some((interview.date, interview.heads())),
            Self::CreelCatch(catch) if !catch.heads().is_empty() => Some((catch.date, catch.heads())),
            _ => None,
        }
    }

    /// The day that a field or lab record is of.
    #[inline]
    pub fn day(&self) -> Option<Day> {
        match self {
            Self::Total(Total { date, .. })
            | Self::PassageCount(PassageCount { date, .. })
            | Self::CreelDay(CreelDay { date, .. })
            | Self::ScaleAge(ScaleAge { date, .. })
            | Self::SpawnerTag(SpawnerTag { date, .. })
            | Self::PastCount(PastCount { date, .. })
            | Self::Otolith(Otolith { date, .. }) => Some(*date),
            // These two come by the million, and asking for a visit is slow.
            Self::Carcass(Carcass { date, .. }) | Self::Fish(Fish { date, .. }) => Some(*date),
            Self::LabRead(read) => read.date,
            _ => self.visit().map(|visit| visit.date),
        }
    }

    /// The same for a record of what was seen that day. A calendar is written ahead, and a lab works later.
    pub fn day_in_field(&self) -> Option<Day> {
        self.day()
            .filter(|_| !matches!(self, Self::CreelDay(_) | Self::LabRead(_) | Self::BadRow(_) | Self::PastCount(_)))
    }

    /// The stratum that it names, whether or not it has a species.
    pub fn stratum(&self) -> Option<&Name> {
        match self {
            Self::Total(Total { stratum, .. })
            | Self::PassageCount(PassageCount { stratum, .. })
            | Self::CreelDay(CreelDay { stratum, .. })
            | Self::PastCount(PastCount { stratum, .. })
            | Self::ScaleAge(ScaleAge { stratum, .. })
            | Self::Otolith(Otolith { stratum, .. }) => Some(stratum),
            Self::LabRead(read) => read.stratum.as_ref(),
            _ => self.visit().map(|visit| visit.stratum),
        }
    }

    /// The names in it that people type and that records are grouped by, each with its field.
    pub fn names(&self) -> impl Iterator<Item = (&'static str, &Name)> {
        const NONE: (&str, Option<&Name>) = ("", None);
        let own = match self {
            Self::Total(Total { agency, fishery, watershed, .. }) => {
                [("agency", agency.as_ref()), ("fishery", fishery.as_ref()), ("watershed", watershed.as_ref()), NONE]
            }
            Self::Release(Release { hatchery, stock, .. }) => {
                [("hatchery", hatchery.as_ref()), ("stock", stock.as_ref()), NONE, NONE]
            }
            Self::TestCatch(catch) => [("stock", catch.stock.as_ref()), NONE, NONE, NONE],
            Self::PassageCount(count) => [("zone", count.zone.as_ref()), NONE, NONE, NONE],
            Self::CreelDay(day) => [("section", day.section.as_ref()), ("day_type", day.day_type.as_ref()), NONE, NONE],
            Self::EffortCount(EffortCount { section, shift, angler_type, .. }) => {
                [("section", section.as_ref()), ("shift", shift.as_ref()), ("angler_type", angler_type.as_ref()), NONE]
            }
            Self::Interview(party) => [
                ("section", party.section.as_ref()),
                ("shift", party.shift.as_ref()),
                ("angler_type", party.angler_type.as_ref()),
                ("site", party.site.as_ref()),
            ],
            Self::PitDetection(PitDetection { site, .. })
            | Self::ReaderStatus(ReaderStatus { site, .. })
            | Self::RadioPassage(RadioPassage { site, .. }) => [("site", Some(site)), NONE, NONE, NONE],
            _ => [NONE; 4],
        };
        // Decades of past counts would outvote this year's spelling.
        let stratum = self.stratum().filter(|_| !matches!(self, Self::PastCount(_)));
        own.into_iter().chain([("stratum", stratum)]).filter_map(|(field, name)| Some((field, name?)))
    }

    /// The disc tag that was put on or found.
    pub fn disc_tag(&self) -> Option<&Name> {
        match self {
            Self::Carcass(carcass) => carcass.disc_tag.as_ref(),
            Self::Recapture(found) => Some(&found.disc_tag),
            _ => None,
        }
    }

    /// The code of a tag that was read.
    pub fn code_read(&self) -> Option<&Name> {
        match self {
            Self::LabRead(LabRead { status: TagStatus::Read, tag_code, .. })
            | Self::Recovery(Recovery { status: TagStatus::Read, tag_code, .. }) => tag_code.as_ref(),
            _ => None,
        }
    }

    /// False for a placeholder or a sender's word, which are left out of counts of events.
    pub fn is_data(&self) -> bool {
        !matches!(self, Self::BadRow(_) | Self::WholeYear(_))
    }

    /// The day on which an agency submitted this version of an RMIS record.
    pub fn submitted(&self) -> Option<Day> {
        match self {
            Self::Release(release) => release.submitted,
            Self::Recovery(recovery) => recovery.submitted,
            Self::CatchSample(row) => row.submitted,
            Self::Location(location) => location.submitted,
            _ => None,
        }
    }
}
