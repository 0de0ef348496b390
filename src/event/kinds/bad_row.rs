//! The place in its survey of a row that is in quarantine.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::event::{Day, Kind, Name, Run, Species, Visit};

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
