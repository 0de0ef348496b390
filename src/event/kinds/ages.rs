//! What the lab read from the scales and otoliths of unmarked fish.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::event::{Clip, Day, Invalid, Kind, Name, Rearing, Run, Species, StratumName, require};

/// The age of one fish from a random subsample. A later read of the same sample replaces it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ScaleAge {
    /// The number on the envelope, which the fish's otolith shares.
    pub sample_id: Name,
    pub stratum: Name,
    pub species: Species,
    pub run: Option<Run>,
    /// The day on which the fish was sampled.
    pub date: Day,
    /// The run year less the brood year. Left out if the scale could not be read.
    pub age: Option<u8>,
    /// Unclipped unless given. Only unclipped fish are used.
    pub clip: Option<Clip>,
    /// The true age, from a tag or mark. Such fish show how often ages are misread.
    pub known_age: Option<u8>,
    /// The number on its head, whose tag then gives the true age.
    pub head_tag: Option<Name>,
}

/// Whether one fish from a random subsample has a hatchery's thermal mark.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Otolith {
    /// The number on the vial, which the fish's scales share.
    pub sample_id: Name,
    pub stratum: Name,
    pub species: Species,
    pub run: Option<Run>,
    /// The day on which the fish was sampled.
    pub date: Day,
    /// Hatchery if it is marked, wild if not, and unknown if it could not be read.
    pub rearing: Rearing,
    /// The run year less the brood year, if read from the otolith.
    pub age: Option<u8>,
    /// Unclipped unless given. Only unclipped fish are used.
    pub clip: Option<Clip>,
}

macro_rules! read_of_one_fish {
    ($($kind:ty: $($age:ident),+;)+) => {$(
        impl Kind for $kind {
            fn validate(&self) -> Result<(), Invalid> {
                let problem = "must be from 1 to 9: the run year less the brood year; leave it out if it is not known";
                $(require(self.$age.is_none_or(|age| (1..=9).contains(&age)), stringify!($age), problem)?;)+
                Ok(())
            }

            fn natural_key(&self) -> Option<Vec<String>> {
                Some([self.stratum_name()?.key(), vec![self.sample_id.to_string()]].concat())
            }

            fn stratum_name(&self) -> Option<StratumName> {
                Some(StratumName::new(&self.stratum, self.species, self.run))
            }
        }
    )+};
}

read_of_one_fish! {
    ScaleAge: age, known_age;
    Otolith: age;
}
