//! A test fishery's catch.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::event::{Amount, Day, Kind, Name, Run, Species, Visit};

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
