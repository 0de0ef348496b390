//! What a design costs in a year: Newman, Hicks and Hankin (2004), section 3.

use anyhow::Context;

use super::scenario::{Curve, Scenario};
use super::stocks::Stocks;

/// The costs that a design fixes, and the price of each thing that its samples send to a lab.
#[derive(Debug, Clone, PartialEq)]
pub struct Prices {
    tagging: Vec<f64>,
    clipping: f64,
    ocean_sampling: f64,
    freshwater_sampling: f64,
    escapement_surveys: f64,
    head: f64,
    aged_fish: f64,
}

#[derive(Debug, Clone, serde::Serialize)]
pub struct Costs {
    #[serde(skip)]
    pub tagging_by_hatchery: Vec<f64>,
    pub tagging_cost: f64,
    pub clipping_cost: f64,
    pub ocean_sampling_cost: f64,
    pub freshwater_sampling_cost: f64,
    pub escapement_survey_cost: f64,
    pub tag_reading_cost: f64,
    pub ageing_cost: f64,
    pub total_cost: f64,
}

impl Prices {
    pub fn new(scenario: &Scenario, stocks: &Stocks) -> anyhow::Result<Self> {
        let (costs, sampling) = (&scenario.costs, &scenario.sampling);
        let cost_at = |name: &str, curve: &Curve, level: Option<f64>, otherwise: f64| match curve.is_empty() {
            true => Ok(otherwise),
            false => {
                let level = level.with_context(|| format!("costs.{name}: needs sampling.escapement_cv; add it"))?;
                curve
                    .at(level)
                    .with_context(|| format!("costs.{name}: does not reach {level}; add a cost for that level"))
            }
        };
        let mut escapement_surveys = 0.0;
        for watershed in scenario.watersheds.values().filter(|watershed| watershed.survey_cost.0 > 0.0) {
            let cv = watershed.escapement_cv.or(sampling.escapement_cv).map(|cv| cv.0);
            escapement_surveys +=
                watershed.survey_cost.0 * cost_at("survey_multiple", &costs.survey_multiple, cv, 1.0)?;
        }
        let (mut tagging, mut remainder) = (Vec::new(), 0.0);
        for hatchery in &stocks.hatcheries {
            // Eqs. 17-21: tags are paid for at the rate intended.
            let fractional = hatchery.production as f64 * hatchery.cfm_rate;
            tagging.push(cents(
                ((hatchery.ad_hoc + hatchery.surrogate + hatchery.stealth) as f64 + fractional) * costs.tag.0,
            ));
            remainder += hatchery.production as f64 - fractional;
        }
        let ocean_rate = sampling.ocean_rate.unwrap_or(sampling.catch_rate);
        Ok(Self {
            tagging,
            clipping: if stocks.scheme.clips_remainder() { cents(remainder * costs.clip.0) } else { 0.0 },
            ocean_sampling: cost_at("ocean_sampling", &costs.ocean_sampling, Some(ocean_rate.0), 0.0)?,
            freshwater_sampling: cost_at(
                "freshwater_sampling",
                &costs.freshwater_sampling,
                Some(sampling.catch_rate.0),
                0.0,
            )?,
            escapement_surveys,
            head: costs.head.0,
            aged_fish: costs.scale.0 + if sampling.otoliths { costs.otolith.0 } else { 0.0 },
        })
    }

    /// With the mean number of `heads` read and fish `aged` in a year.
    pub fn costs(&self, heads: f64, aged: f64) -> Costs {
        let (tagging, reading, ageing) =
            (self.tagging.iter().sum::<f64>(), cents(heads * self.head), cents(aged * self.aged_fish));
        let sampling = self.ocean_sampling + self.freshwater_sampling + self.escapement_surveys;
        Costs {
            tagging_by_hatchery: self.tagging.clone(),
            tagging_cost: cents(tagging),
            clipping_cost: self.clipping,
            ocean_sampling_cost: self.ocean_sampling,
            freshwater_sampling_cost: self.freshwater_sampling,
            escapement_survey_cost: self.escapement_surveys,
            tag_reading_cost: reading,
            ageing_cost: ageing,
            total_cost: cents(tagging + self.clipping + sampling + reading + ageing),
        }
    }
}

fn cents(cost: f64) -> f64 {
    (cost * 100.0).round() / 100.0
}
