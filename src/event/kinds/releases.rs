//! Groups of young fish released under one tag code.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::event::{Amount, Day, Invalid, Kind, Name, Rearing, ReleaseGroup, Run, Species, require};

/// A release group. Its counts are net of tag shedding. A later version replaces it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Release {
    /// Always text, so that leading zeros stay.
    pub tag_code: Name,
    pub species: Species,
    pub run: Option<Run>,
    pub brood_year: Option<u16>,
    pub rearing: Rearing,
    pub hatchery: Option<Name>,
    pub stock: Option<Name>,
    pub clipped_tagged: u32,
    #[serde(default)]
    pub unclipped_tagged: u32,
    #[serde(default)]
    pub clipped_untagged: u32,
    #[serde(default)]
    pub unclipped_untagged: u32,
    /// The SE of released / tagged, where that is an estimate, as for wild fish.
    pub production_expansion_se: Option<Amount>,
    /// The RMIS location code of the hatchery.
    pub hatchery_location: Option<Name>,
    /// The RMIS submission date.
    pub submitted: Option<Day>,
    /// What it was released for. A surrogate group stands for wild fish in their ocean catch.
    pub group: Option<ReleaseGroup>,
}

impl Release {
    pub fn tagged(&self) -> u64 {
        u64::from(self.clipped_tagged) + u64::from(self.unclipped_tagged)
    }

    pub fn clipped(&self) -> u64 {
        u64::from(self.clipped_tagged) + u64::from(self.clipped_untagged)
    }

    pub fn released(&self) -> u64 {
        self.tagged() + u64::from(self.clipped_untagged) + u64::from(self.unclipped_untagged)
    }
}

impl Kind for Release {
    fn validate(&self) -> Result<(), Invalid> {
        let is_stealth = self.clipped_tagged == 0 && self.unclipped_tagged > 0;
        require(
            self.group
                .is_none_or(|group| (group == ReleaseGroup::Stealth) == is_stealth || group == ReleaseGroup::AdHoc),
            "group",
            "must be stealth if, and only if, all its tagged fish are unclipped; check it and the counts",
        )?;
        require(
            self.brood_year.is_none_or(|year| (1900..2200).contains(&year)),
            "brood_year",
            "must be a four-digit year",
        )
    }

    fn natural_key(&self) -> Option<Vec<String>> {
        Some(vec![self.tag_code.to_string()])
    }
}
