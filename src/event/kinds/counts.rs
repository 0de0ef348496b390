//! Fish counted past a weir, rack, camera or sonar.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::event::{
    Amount, Clock, Day, Invalid, Kind, Name, OtherColumns, Run, Species, StratumName, require, text_or_blank,
};

/// Fish past a weir, hatchery rack, camera or sonar, in a whole day, in a part of one, or one by one.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PassageCount {
    pub stratum: Name,
    pub species: Species,
    pub run: Option<Run>,
    pub date: Day,
    /// When the count starts. With no minutes, it is when a fish passed or a trap was checked, on a day counted whole.
    pub time: Option<Clock>,
    /// How long was counted, if that was not the whole day.
    pub minutes: Option<Amount>,
    /// A part of the river that is counted on its own, such as the far bank. Zones are added up.
    pub zone: Option<Name>,
    pub upstream: u32,
    pub downstream: Option<u32>,
    /// Those of the upstream fish that were clipped.
    pub clipped: Option<u32>,
    /// Further columns that a map keeps, such as sex.
    pub other: Option<OtherColumns>,
}

impl Kind for PassageCount {
    fn validate(&self) -> Result<(), Invalid> {
        require(
            self.minutes.is_none_or(|minutes| (0.5..=1440.0).contains(&minutes.get())),
            "minutes",
            "must be from 0.5 to 1,440",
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
