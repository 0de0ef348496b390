//! What cohort reconstruction takes besides releases and recoveries.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::event::{Amount, Day, Invalid, Kind, Name, require, text_or_blank};

/// Tags from carcasses on a spawning ground, with the survey's own expansion.
/// For their hatchery and year they take the place of the RMIS recoveries of fishery 54.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SpawnerTag {
    pub date: Day,
    pub tag_code: Name,
    /// The tagged fish that one tag stands for.
    pub estimated_number: Amount,
    /// Fish released for each one clipped and tagged. Unless given, as the release has it.
    pub production_factor: Option<Amount>,
    /// How many such tags there were. 1 unless given.
    pub count: Option<u32>,
}

impl Kind for SpawnerTag {
    fn validate(&self) -> Result<(), Invalid> {
        require(
            self.estimated_number.get() >= 1.0,
            "estimated_number",
            "must be 1 or more, as it counts the fish itself",
        )?;
        require(
            self.production_factor.is_none_or(|factor| factor.get() >= 1.0),
            "production_factor",
            "must be 1 or more",
        )
    }
}

/// The shortest fish that an ocean fishery could keep in one month, and how many of the shorter ones die.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SizeLimit {
    pub year: u16,
    /// The RMIS fishery code.
    pub fishery: u16,
    /// A recovery's `area`, or the start of its location code. Left out for the whole fishery.
    pub area: Option<Name>,
    pub month: u8,
    /// In inches.
    pub size_limit_in: Amount,
    /// The share of the fish put back that die.
    pub release_mortality: Amount,
}

impl Kind for SizeLimit {
    fn validate(&self) -> Result<(), Invalid> {
        require(self.release_mortality.get() <= 1.0, "release_mortality", "must be a share from 0 to 1, such as 0.26")?;
        require(self.size_limit_in.get() <= 60.0, "size_limit_in", "must be in inches, at most 60")?;
        check_month(self.month)
    }

    fn natural_key(&self) -> Option<Vec<String>> {
        Some(vec![
            self.year.to_string(),
            self.fishery.to_string(),
            text_or_blank(self.area.as_ref()),
            self.month.to_string(),
        ])
    }
}

/// The length at sea of fish of one age in one month, in inches.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LengthAtAge {
    /// As the reconstruction counts it: a year older from `first_month` on.
    pub age: u8,
    pub month: u8,
    pub mean_in: Amount,
    pub sd_in: Amount,
}

impl Kind for LengthAtAge {
    fn validate(&self) -> Result<(), Invalid> {
        require(self.sd_in.get() > 0.0, "sd_in", "must be above 0")?;
        require(self.mean_in.get() <= 60.0, "mean_in", "must be in inches, at most 60")?;
        check_month(self.month)
    }

    fn natural_key(&self) -> Option<Vec<String>> {
        Some(vec![self.age.to_string(), self.month.to_string()])
    }
}

fn check_month(month: u8) -> Result<(), Invalid> {
    require((1..=12).contains(&month), "month", "must be from 1 to 12")
}
