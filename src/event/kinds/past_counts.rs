//! Earlier years' fish, which a forecast compares this year's with.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::event::{Day, Invalid, Kind, Name, Run, Species, StratumName, require};

/// The fish of one day of an earlier year. It is no part of this year's estimates.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PastCount {
    pub stratum: Name,
    pub species: Species,
    pub run: Option<Run>,
    pub date: Day,
    /// The fish that passed, died or were caught. Below 0 if more went down than up. Left out if it was not counted.
    pub fish: Option<f64>,
}

impl PastCount {
    /// More than any river has had in a year.
    pub const MOST_FISH: f64 = 1e9;
}

impl Kind for PastCount {
    fn validate(&self) -> Result<(), Invalid> {
        require(self.fish.is_none_or(|fish| fish.abs() <= Self::MOST_FISH), "fish", "is over 1,000,000,000; check it")
    }

    fn natural_key(&self) -> Option<Vec<String>> {
        Some([vec![self.date.to_string()], StratumName::new(&self.stratum, self.species, self.run).key()].concat())
    }
}
