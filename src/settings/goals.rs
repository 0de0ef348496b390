//! The parts of `season.toml` that a manager holds a run against: goals, earlier seasons and thresholds.

use std::path::PathBuf;

use anyhow::ensure;
use serde::Deserialize;

use crate::event::{Name, Run, Species, name_key};

const MOST_FISH: f64 = 1e10;
const MOST_PAST_SEASONS: usize = 100;
const LONGEST_LAG_DAYS: i64 = 90;

/// What is hoped for, allowed and expected of one stratum.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Goal {
    pub stratum: Name,
    /// With `run`, needed where the stratum has several.
    pub species: Option<Species>,
    pub run: Option<Run>,
    pub escapement: Option<GoalRange>,
    pub quota: Option<f64>,
    /// Of the unclipped fish that anglers put back.
    pub wild_release_limit: Option<f64>,
    /// A forecast of the final run that was made before it began.
    pub preseason: Option<f64>,
    /// How much later this year's source sees a fish than the past years' did, as carcasses do after a weir.
    pub lag_days: Option<i64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "toml::Value")]
pub struct GoalRange {
    pub lower: f64,
    pub upper: Option<f64>,
}

impl TryFrom<toml::Value> for GoalRange {
    type Error = &'static str;

    fn try_from(value: toml::Value) -> Result<Self, Self::Error> {
        let fish =
            |value: &toml::Value| value.as_float().or(value.as_integer().map(|fish| fish as f64)).filter(is_fish);
        let range = match value.as_array().map(Vec::as_slice) {
            Some([lower, upper]) => {
                let limits = fish(lower).zip(fish(upper)).filter(|(lower, upper)| lower < upper);
                limits.map(|(lower, upper)| Self { lower, upper: Some(upper) })
            }
            _ => fish(&value).map(|lower| Self { lower, upper: None }),
        };
        range.ok_or("must be a number of fish, as 5000, or a range from low to high, as [4000, 8000], with no commas in a number")
    }
}

fn is_fish(fish: &f64) -> bool {
    (1.0..=MOST_FISH).contains(fish)
}

impl Goal {
    /// For a file of counts.
    pub fn of_no_stratum(escapement: Option<GoalRange>, quota: Option<f64>) -> Self {
        let (species, run, wild_release_limit, preseason, lag_days) = Default::default();
        Self {
            stratum: Name::fixed("counts"),
            species,
            run,
            escapement,
            quota,
            wild_release_limit,
            preseason,
            lag_days,
        }
    }

    pub(super) fn validate(&self) -> anyhow::Result<()> {
        let amounts =
            [("quota", self.quota), ("wild_release_limit", self.wild_release_limit), ("preseason", self.preseason)];
        for (name, fish) in amounts {
            ensure!(fish.as_ref().is_none_or(is_fish), "{name} must be a number of fish, from 1 to 10,000,000,000");
        }
        ensure!(
            self.lag_days.is_none_or(|days| (-LONGEST_LAG_DAYS..=LONGEST_LAG_DAYS).contains(&days)),
            "lag_days must be from -{LONGEST_LAG_DAYS} to {LONGEST_LAG_DAYS}"
        );
        Ok(())
    }

    /// Whether both could be meant for one stratum.
    pub(super) fn overlaps(&self, other: &Self) -> bool {
        name_key(&self.stratum) == name_key(&other.stratum)
            && self.species.zip(other.species).is_none_or(|(own, other)| own == other)
            && self.run.zip(other.run).is_none_or(|(own, other)| own == other)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ForecastConfig {
    /// The folders of earlier seasons.
    pub past_seasons: Vec<PathBuf>,
}

impl ForecastConfig {
    pub(super) fn validate(&self) -> anyhow::Result<()> {
        ensure!(
            self.past_seasons.len() <= MOST_PAST_SEASONS,
            "past_seasons can name at most {MOST_PAST_SEASONS} folders"
        );
        Ok(())
    }
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Thresholds {
    /// The chance of meeting a goal below which it is at risk.
    pub goal_at_risk: f64,
    /// The share of a quota or a limit on releases.
    pub quota_nearly_taken: f64,
    /// Unless given, by how often each site has sent records.
    pub silent_site_days: Option<u16>,
}

impl Default for Thresholds {
    fn default() -> Self {
        Self { goal_at_risk: 0.5, quota_nearly_taken: 0.8, silent_site_days: None }
    }
}

impl Thresholds {
    pub(super) fn validate(&self) -> anyhow::Result<()> {
        ensure!((0.0..=1.0).contains(&self.goal_at_risk), "goal_at_risk must be a chance from 0 to 1, such as 0.5");
        ensure!(
            (0.01..=1.0).contains(&self.quota_nearly_taken),
            "quota_nearly_taken must be a share from 0.01 to 1, such as 0.8"
        );
        ensure!(self.silent_site_days != Some(0), "silent_site_days must be 1 or more");
        Ok(())
    }
}
