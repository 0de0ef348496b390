//! Disc-tagged carcasses found again, and carcasses chopped unexamined.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::samples::check_discs;
use crate::event::{Day, Invalid, Kind, Name, OtherColumns, Run, Species, Visit};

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
    /// Further columns that a map keeps, such as sex.
    pub other: Option<OtherColumns>,
    /// The discs still on it, where it was given two.
    pub discs: Option<u8>,
}

impl Kind for Recapture {
    fn validate(&self) -> Result<(), Invalid> {
        check_discs(self.discs)
    }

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
