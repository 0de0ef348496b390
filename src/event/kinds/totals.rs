//! The size of a stratum's catch or escapement.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::event::{Amount, Day, Invalid, Kind, Name, Run, Species, StratumName, require};

/// All the fish of a stratum so far. Totals are not added up: the one with the latest date counts.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Total {
    pub stratum: Name,
    pub species: Species,
    pub run: Option<Run>,
    /// The last day that the total covers.
    pub date: Day,
    /// The catch or escapement.
    pub fish: Option<Amount>,
    /// Its standard error. Left out when the total is known.
    pub se: Option<Amount>,
    /// A separate count of the clipped fish, as from video. Tags are then expanded by it.
    pub clipped_fish: Option<Amount>,
    /// The standard error of the clipped fish.
    pub clipped_se: Option<Amount>,
    /// False while the run or fishery is under way. True unless given.
    pub complete: Option<bool>,
    pub agency: Option<Name>,
    pub fishery: Option<Name>,
    pub watershed: Option<Name>,
    /// The run year, from which ages are counted. Unless given, that of the stratum's first record.
    pub year: Option<u16>,
}

impl Kind for Total {
    fn validate(&self) -> Result<(), Invalid> {
        require(self.fish.is_some() || self.clipped_fish.is_some(), "fish", "is needed; give the catch or escapement")?;
        require(self.se.is_none() || self.fish.is_some(), "se", "has no total beside it; fill in fish")?;
        require(
            self.clipped_se.is_none() || self.clipped_fish.is_some(),
            "clipped_se",
            "has no count beside it; fill in clipped_fish",
        )?;
        let within = self.fish.zip(self.clipped_fish).is_none_or(|(fish, clipped)| clipped.get() <= fish.get());
        require(within, "clipped_fish", "is more than all the fish; check both")?;
        require(self.year.is_none_or(|year| (1900..2200).contains(&year)), "year", "must be a four-digit year")
    }

    fn natural_key(&self) -> Option<Vec<String>> {
        Some([self.stratum_name()?.key(), vec![self.date.to_string()]].concat())
    }

    fn stratum_name(&self) -> Option<StratumName> {
        Some(StratumName::new(&self.stratum, self.species, self.run))
    }
}
