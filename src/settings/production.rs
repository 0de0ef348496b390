//! The part of `season.toml` that says how production is estimated.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use anyhow::ensure;
use serde::Deserialize;

use crate::estimate::production::{AGES, AgeCorrection, Component, Scheme, WildEstimator};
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

    /// What the strata of `fishery` count as: as listed, or by its name or RMIS code.
    pub fn fishery(&self, fishery: &str) -> Option<CountsAs> {
        let usual = || match (normalize(fishery).as_str(), fishery.parse::<u16>()) {
            ("ocean", _) | (_, Ok(10..=20 | 22 | 23 | 25 | 40..=43 | 45 | 80..=89)) => Some(Component::Ocean),
            ("mainstem", _) | (_, Ok(21 | 44)) => Some(Component::Mainstem),
            ("terminal", _) | (_, Ok(46..=48)) => Some(Component::Terminal),
            ("escapement" | "spawningground" | "hatchery", _) | (_, Ok(50 | 54)) => Some(Component::Escapement),
            _ => None,
        };
        self.fisheries.get(fishery).copied().or_else(|| Some(CountsAs(Some(usual()?))))
    }
}
