//! Counts from which a run is estimated: carcasses found again, fish past a weir, marks and recaptures.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Amount, Clock, Day, Invalid, Kind, Name, Run, Species, StratumName, Visit, require, text_or_blank};

/// A disc-tagged carcass found again.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Recapture {
    pub stratum: Name,
    pub species: Species,
    pub run: Option<Run>,
    pub date: Day,
    pub crew: Option<Name>,
    /// The survey period, numbered in order. Unless given, the calendar week from Monday.
    pub week: Option<u16>,
    pub disc_tag: Name,
    /// Whether it was then cut in two, and so left the study.
    pub chopped: bool,
}

impl Kind for Recapture {
    fn visit(&self) -> Option<Visit<'_>> {
        Visit::of(&self.stratum, self.species, self.run, self.date, &self.crew)
    }
}

/// Untagged carcasses that were chopped without being examined.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Chops {
    pub stratum: Name,
    pub species: Species,
    pub run: Option<Run>,
    pub date: Day,
    pub crew: Option<Name>,
    /// The survey period, numbered in order. Unless given, the calendar week from Monday.
    pub week: Option<u16>,
    pub chops: u32,
}

impl Kind for Chops {
    fn visit(&self) -> Option<Visit<'_>> {
        Visit::of(&self.stratum, self.species, self.run, self.date, &self.crew)
    }
}

/// Fish past a weir, hatchery rack, camera or sonar, in a whole day or in part of an hour.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PassageCount {
    pub stratum: Name,
    pub species: Species,
    pub run: Option<Run>,
    pub date: Day,
    /// When the file starts. Left out for a whole day's count.
    pub time: Option<Clock>,
    /// The file's length, up to 60. Needed with a time.
    pub minutes: Option<Amount>,
    /// A part of the river that is counted on its own, such as the far bank. Zones are added up.
    pub zone: Option<Name>,
    pub upstream: u32,
    pub downstream: Option<u32>,
    /// Those of the upstream fish that were clipped.
    pub clipped: Option<u32>,
}

impl Kind for PassageCount {
    fn validate(&self) -> Result<(), Invalid> {
        require(
            self.time.is_some() == self.minutes.is_some(),
            "minutes",
            "goes with time; give both for a file, or neither for a whole day",
        )?;
        require(
            self.minutes.is_none_or(|minutes| (0.5..=60.0).contains(&minutes.get())),
            "minutes",
            "must be from 0.5 to 60; enter longer counts by the hour",
        )?;
        require(
            self.clipped.unwrap_or(0) <= self.upstream,
            "clipped",
            "is more than the upstream fish; check both counts",
        )
    }

    fn natural_key(&self) -> Option<Vec<String>> {
        Some(
            [
                vec![self.date.to_string()],
                self.stratum_name()?.key(),
                vec![text_or_blank(self.time), text_or_blank(self.zone.as_ref())],
            ]
            .concat(),
        )
    }

    fn stratum_name(&self) -> Option<StratumName> {
        Some(StratumName::new(&self.stratum, self.species, self.run))
    }
}

/// Fish marked at one trap and seen at another, where the mark tells the week of release.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct MarkCount {
    pub stratum: Name,
    pub species: Species,
    pub run: Option<Run>,
    pub date: Day,
    pub crew: Option<Name>,
    /// Fish marked and released that day.
    pub marked: Option<u32>,
    /// Fish without a mark at the recovery site that day.
    pub unmarked: Option<u32>,
    /// Marked fish at the recovery site that day, from one week of release.
    pub recaptured: Option<u32>,
    /// Any day in the week when those were marked.
    pub marked_on: Option<Day>,
}

impl Kind for MarkCount {
    fn validate(&self) -> Result<(), Invalid> {
        require(
            self.marked.or(self.unmarked).or(self.recaptured).is_some(),
            "marked",
            "or unmarked or recaptured is needed; fill one in",
        )?;
        require(
            self.recaptured.unwrap_or(0) == 0 || self.marked_on.is_some(),
            "marked_on",
            "is needed beside recaptures; give a day in their week of release",
        )?;
        require(
            self.marked_on.is_none_or(|day| day.week_start() <= self.date),
            "marked_on",
            "is after the recapture; check both dates",
        )
    }

    fn visit(&self) -> Option<Visit<'_>> {
        Visit::of(&self.stratum, self.species, self.run, self.date, &self.crew)
    }
}

/// Fish of one stock in a test fishery.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TestCatch {
    pub stratum: Name,
    pub species: Species,
    pub run: Option<Run>,
    pub date: Day,
    pub crew: Option<Name>,
    /// A stock named in season.toml. Left out for other fish of the run being estimated.
    pub stock: Option<Name>,
    /// It need not be whole, as stocks may be told apart by probability.
    pub count: Amount,
    pub released_alive: bool,
}

impl Kind for TestCatch {
    fn visit(&self) -> Option<Visit<'_>> {
        Visit::of(&self.stratum, self.species, self.run, self.date, &self.crew)
    }
}

/// Holds the place of a sheet's row that is in quarantine, so that its stratum knows that it is short.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct BadRow {
    /// The kind of event that the row should have been.
    pub of_kind: Name,
    pub stratum: Name,
    pub species: Species,
    pub run: Option<Run>,
    pub date: Day,
    pub crew: Option<Name>,
}

impl Kind for BadRow {
    fn visit(&self) -> Option<Visit<'_>> {
        Visit::of(&self.stratum, self.species, self.run, self.date, &self.crew)
    }
}
