//! A scenario as its TOML file has it. `docs/simulate.md` describes each field.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::factor::Factor;
use super::values::*;
use crate::estimate::production::{AgeCorrection, Scheme, WildEstimator};
use crate::event::Name;

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Scenario {
    pub name: Option<Name>,
    pub runs: Option<usize>,
    pub seed: Option<u64>,
    pub stock_intervals_every: Option<std::num::NonZeroUsize>,
    pub years: Option<usize>,
    #[serde(default)]
    pub scheme: Scheme,
    pub marking: Marking,
    pub sampling: Sampling,
    #[serde(default)]
    pub estimation: Estimation,
    pub life: Life,
    #[serde(default)]
    pub wild_life: Life,
    #[serde(default)]
    pub shaker_mortality: Shakers,
    #[serde(default)]
    pub recruitment: Recruitment,
    pub watersheds: BTreeMap<Name, Watershed>,
    #[serde(default)]
    pub hatcheries: BTreeMap<Name, Hatchery>,
    #[serde(default)]
    pub costs: Costs,
    #[serde(default)]
    pub factors: Vec<Factor>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Marking {
    pub cfm_rate: Share,
    pub achieved: Option<Rate>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sampling {
    pub catch_rate: SamplingRate,
    pub ocean_rate: Option<SamplingRate>,
    pub ocean_sport_rate: Option<SamplingRate>,
    pub mainstem_rate: Option<SamplingRate>,
    #[serde(default)]
    pub sport_share: Share,
    pub escapement_rate: SamplingRate,
    pub escapement_cv: Option<Cv>,
    pub hatchery_rate: Option<SamplingRate>,
    pub ageing_rate: SamplingRate,
    pub ageing_error: Option<Vec<Vec<f64>>>,
    #[serde(default)]
    pub otoliths: bool,
    #[serde(default)]
    pub exact_totals: bool,
}

/// What the estimators are told, which need not be true.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Estimation {
    pub estimators: Option<Vec<WildEstimator>>,
    pub ageing_error: Option<AgeCorrection>,
    /// The fish of each age from 2 to 5 from whose scales the errors are estimated afresh in each run.
    pub known_age_fish: Option<[u32; 4]>,
    pub survival: Option<[SamplingRate; 3]>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Life {
    pub initial_survival: Option<Rate>,
    pub survival: ForAges<Rate>,
    pub ocean_harvest: ForAges<Rate>,
    pub maturity: ForAges<Rate>,
    pub mainstem_harvest: ForAges<Rate>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Shakers {
    pub ocean: ForAges<Share>,
    pub mainstem: ForAges<Share>,
    pub terminal: ForAges<Share>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum SpawnerRecruit {
    #[default]
    Constant,
    Linear,
    Ricker,
    BevertonHolt,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Recruitment {
    pub model: SpawnerRecruit,
    pub cv: Cv,
    pub spawner_weights: ForAges<Amount>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Watershed {
    pub terminal_harvest: ForAges<Rate>,
    pub terminal_rate: Option<SamplingRate>,
    pub escapement_rate: Option<SamplingRate>,
    pub escapement_cv: Option<Cv>,
    pub hatchery_rate: Option<SamplingRate>,
    pub hatchery_fish_to_hatchery: Share,
    pub wild_fish_to_hatchery: Share,
    pub survey_cost: Amount,
    pub wild: Option<Wild>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Wild {
    pub smolts: Fish,
    pub surrogate: Name,
    pub alpha: Option<Amount>,
    pub beta: Option<Amount>,
    #[serde(default)]
    pub strays: BTreeMap<Name, Share>,
    #[serde(default)]
    pub life: Life,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Hatchery {
    pub watershed: Name,
    pub release: Fish,
    #[serde(default)]
    pub ad_hoc: Fish,
    #[serde(default)]
    pub surrogate: Fish,
    #[serde(default)]
    pub stealth: Fish,
    pub cfm_rate: Option<Share>,
    #[serde(default)]
    pub strays: BTreeMap<Name, Share>,
    #[serde(default)]
    pub life: Life,
    #[serde(default)]
    pub ad_hoc_life: Life,
    #[serde(default)]
    pub production_life: Life,
}

/// In any one currency, for one year.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Costs {
    pub tag: Amount,
    pub clip: Amount,
    pub head: Amount,
    pub scale: Amount,
    pub otolith: Amount,
    pub ocean_sampling: Curve,
    pub freshwater_sampling: Curve,
    pub survey_multiple: Curve,
}
