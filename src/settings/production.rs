//! The part of `season.toml` that says how production is estimated.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use anyhow::ensure;
use serde::Deserialize;

use crate::estimate::production::{AGES, AgeCorrection, Component, Scheme, WildEstimator};
use crate::event::rmis_codes::{Taken, taken_in};
use crate::event::{Name, normalize};

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ProductionConfig {
    pub scheme: Scheme,
    pub wild_estimator: WildEstimator,
    /// For releases whose records cannot name their group, as in RMIS files.
    pub surrogate_codes: BTreeSet<Name>,
    pub ageing_error: Option<AgeCorrection>,
    pub otoliths: Option<bool>,
    /// For incidental mortality: survival to age 3, 4 and so on, and the folders of other years.
    pub survival: Vec<f64>,
    pub other_seasons: Vec<PathBuf>,
    pub fisheries: BTreeMap<String, CountsAs>,
    pub watersheds: BTreeMap<String, WatershedConfig>,
}

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct WatershedConfig {
    pub surrogate: Option<String>,
    pub hatchery_fish: Option<bool>,
}

/// The component that a stratum belongs to, or none for one whose fish are also in another.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct CountsAs(pub Option<Component>);

impl TryFrom<String> for CountsAs {
    type Error = &'static str;

    fn try_from(word: String) -> Result<Self, Self::Error> {
        let component = Component::ALL.into_iter().find(|component| component.name() == word);
        (component.is_some() || word == "none")
            .then_some(Self(component))
            .ok_or("must be ocean, mainstem, terminal, escapement or none")
    }
}

impl ProductionConfig {
    pub(super) fn validate(&self) -> anyhow::Result<()> {
        ensure!(
            self.survival.len() <= AGES - 3 && self.survival.iter().all(|share| (1e-6..=1.0).contains(share)),
            "survival must list a share above 0 and at most 1 for each age from 3 to at most 7"
        );
        Ok(())
    }

    /// What the strata of `fishery` count as: as listed, or by its name, or by its RMIS code and their water.
    pub fn fishery(&self, fishery: &str, is_fresh_water: Option<bool>) -> Option<CountsAs> {
        let by_code = |code: u16| match (taken_in(code), is_fresh_water) {
            (Taken::Juveniles, _) => Some(None),
            (Taken::Escapement, _) => Some(Some(Component::Escapement)),
            (Taken::InColumbia, _) => Some(Some(Component::Mainstem)),
            (Taken::InRiver, _) | (_, Some(true)) => Some(Some(Component::Terminal)),
            (Taken::AtSea, _) | (_, Some(false)) => Some(Some(Component::Ocean)),
            (Taken::Anywhere, None) => None,
        };
        let by_name = || match normalize(fishery).as_str() {
            "ocean" => Some(Component::Ocean),
            "mainstem" => Some(Component::Mainstem),
            "terminal" => Some(Component::Terminal),
            "escapement" | "spawningground" | "hatchery" => Some(Component::Escapement),
            _ => None,
        };
        let usual = || fishery.parse().map_or_else(|_| by_name().map(Some), by_code);
        self.fisheries.get(fishery).copied().or_else(|| usual().map(CountsAs))
    }
}
