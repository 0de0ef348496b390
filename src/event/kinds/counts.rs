//! Fish counted past a weir, rack, camera or sonar.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::event::{Amount, Clock, Day, Invalid, Kind, Name, Run, Species, StratumName, require, text_or_blank};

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
