//! One treatment: its fish, its surveys, its estimators and its prices.

use anyhow::ensure;

use super::costs::Prices;
use super::place::Place;
use super::scenario::{self, Scenario};
use super::stocks::{Origin, Stocks};
use super::survey::Survey;
use crate::estimate::production::{Design, WildEstimator, WildStock};

#[derive(Debug, Clone, PartialEq)]
pub struct Model {
    pub stocks: Stocks,
    /// In the order of [`Place::index`].
    pub surveys: Vec<Survey>,
    pub designs: Vec<Design>,
    /// The survival to ages 3, 4 and 5 that the estimate of incidental mortality assumes.
    pub assumed_survival: [f64; 3],
    pub known_age_fish: Option<[u32; 4]>,
    pub prices: Prices,
}

impl Model {
    pub fn new(scenario: &Scenario) -> anyhow::Result<Self> {
        let stocks = Stocks::new(scenario)?;
        let surveys = Place::all(scenario.watersheds.len())
            .map(|place| Survey::new(scenario, place))
            .collect::<Result<Vec<_>, _>>()?;
        let estimators =
            scenario.estimation.estimators.clone().unwrap_or(vec![WildEstimator::Published, WildEstimator::Pooled]);
        ensure!(
            matches!(estimators[..], [_]) || matches!(estimators[..], [one, other] if one != other),
            "estimation.estimators: must list published, pooled or both"
        );
        let designs = estimators.into_iter().map(|estimator| design(scenario, &stocks, estimator)).collect();
        let mean_survival = |age: usize| scenario.life.survival.at(age).map_or(1.0, |rate| rate.mean().max(1e-6));
        let assumed_survival =
            scenario.estimation.survival.map_or([3, 4, 5].map(mean_survival), |rates| rates.map(|rate| rate.0));
        let known_age_fish = scenario.estimation.known_age_fish;
        ensure!(
            known_age_fish.is_none() || scenario.estimation.ageing_error.is_none(),
            "estimation: give ageing_error or known_age_fish, not both"
        );
        Ok(Self { known_age_fish, prices: Prices::new(scenario, &stocks)?, stocks, surveys, designs, assumed_survival })
    }
}

fn design(scenario: &Scenario, stocks: &Stocks, estimator: WildEstimator) -> Design {
    let has_hatchery_fish = |watershed: usize| {
        let from_hatcheries = stocks.lineages.iter().filter(|lineage| !matches!(lineage.origin, Origin::Wild(_)));
        from_hatcheries.flat_map(|lineage| &lineage.returns).any(|(to, _)| *to == watershed)
    };
    let wild_stock = |(index, watershed): (usize, &scenario::Watershed)| WildStock {
        surrogate: watershed
            .wild
            .as_ref()
            .and_then(|wild| scenario.hatcheries.keys().position(|name| *name == wild.surrogate)),
        is_alone: !has_hatchery_fish(index),
    };
    let (mut fish, mut fish_times_expansion) = (0.0, 0.0);
    for hatchery in &stocks.hatcheries {
        let all_tagged = (hatchery.ad_hoc + hatchery.surrogate + hatchery.stealth) as f64;
        fish += all_tagged + hatchery.production as f64;
        fish_times_expansion += all_tagged + hatchery.production as f64 / hatchery.cfm_rate.max(1e-6);
    }
    Design {
        scheme: scenario.scheme,
        estimator,
        hatcheries: stocks.hatcheries.len(),
        watersheds: scenario.watersheds.values().enumerate().map(wild_stock).collect(),
        age_correction: scenario.estimation.ageing_error.clone(),
        production_expansion: if fish > 0.0 { fish_times_expansion / fish } else { 1.0 },
    }
}
