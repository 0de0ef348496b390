//! Cohort reconstruction: a brood's abundance at sea, worked backwards month by month from its catches and returns.
//!
//! The recursion is that of O'Farrell and others (2012). Each tag is taken as independent, with the variance x² (1 − 1/e)
//! for a value x and an expansion e. Every abundance is linear in the tags, and rates go by the delta method.

use std::collections::BTreeMap;

use statrs::distribution::{ContinuousCDF, Normal};

use super::interval::{ExpandedCount, count_limits};
use super::{Estimate, Z_95, mean, sample_variance};

pub const YOUNGEST: usize = 2;
pub const MONTHS: usize = 12;

/// The CV of the odds of maturing, where a single brood cannot show it.
const CV_OF_ONE_BROOD: f64 = 0.7;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Fate {
    /// In a month of the year at sea, from 0, with the deaths for each fish landed.
    Ocean {
        month: usize,
        impact: f64,
    },
    RiverHarvest,
    Hatchery,
    SpawningGround,
}

/// Some tags that are alike.
#[derive(Debug, Clone, Copy)]
pub struct Recovered {
    pub age: usize,
    pub fate: Fate,
    pub tags: f64,
    /// e: the tagged fish for each tag.
    pub expansion: f64,
    /// 1/θ.
    pub fish_per_tagged: f64,
    /// A number for the estimated total that they were expanded to, with its CV.
    pub total: Option<(usize, f64)>,
}

impl Recovered {
    pub fn fish(&self) -> f64 {
        self.tags * self.expansion * self.fish_per_tagged
    }
}

/// The deaths for each fish landed under a size limit, among fish of a normal length.
pub fn impact_per_landed(limit: f64, [mean, sd]: [f64; 2], release_mortality: f64, drop_off: f64) -> f64 {
    let contacts = Normal::standard().sf((limit - mean) / sd).recip();
    1.0 + (contacts - 1.0) * release_mortality + drop_off * contacts
}

/// A value, and how much it would change if each set of tags, and last the projection, were twice as large.
#[derive(Debug, Clone)]
pub struct Linear {
    pub value: f64,
    slopes: Vec<f64>,
}

impl Linear {
    fn mixed(&self, own: f64, other: &Self, others: f64) -> Self {
        let slopes = self.slopes.iter().zip(&other.slopes).map(|(one, another)| own * one + others * another).collect();
        Self { value: own * self.value + others * other.value, slopes }
    }

    pub fn plus(&self, other: &Self) -> Self {
        self.mixed(1.0, other, 1.0)
    }

    fn times(&self, other: &Self) -> Self {
        Self { value: self.value * other.value, ..self.mixed(other.value, other, self.value) }
    }

    /// `None` over 0.
    fn over(&self, other: &Self) -> Option<Self> {
        let value = self.value / other.value;
        (other.value > 0.0).then(|| Self { value, ..self.mixed(other.value.recip(), other, -value / other.value) })
    }
}

/// The fish of a brood that had not come back by the last age whose run is in.
#[derive(Debug, Clone, Copy)]
pub struct Projection {
    left_per_mature: f64,
    relative_variance: f64,
}

impl Projection {
    /// From the maturation rates of complete broods at that age. `None` if none of theirs matured then.
    pub fn from_rates(rates: &[f64]) -> Option<Self> {
        let rate = Some(mean(rates)).filter(|rate| *rate > 0.0)?;
        // The next brood differs from the mean as they do from each other.
        let variance = sample_variance(rates) * (1.0 + 1.0 / rates.len() as f64);
        let relative_variance = match rates.len() {
            1 => CV_OF_ONE_BROOD.powi(2),
            _ => variance / (rate * (1.0 - rate)).max(f64::MIN_POSITIVE.sqrt()).powi(2),
        };
        Some(Self { left_per_mature: (1.0 - rate) / rate, relative_variance })
    }
}

pub struct Age {
    /// At the start of each month.
    pub abundance: Vec<Linear>,
    pub impacts: Vec<Linear>,
    pub landed: Linear,
    pub river_harvest: Linear,
    pub hatchery: Linear,
    pub spawning_ground: Linear,
    /// Those that stayed at sea when the rest matured.
    pub left: Linear,
    survival: f64,
}

impl Age {
    pub fn mature(&self) -> Linear {
        self.river_harvest.plus(&self.hatchery).plus(&self.spawning_ground)
    }

    pub fn all_impacts(&self) -> Linear {
        self.impacts[1..].iter().fold(self.impacts[0].clone(), |sum, month| sum.plus(month))
    }
}

pub struct Cohort<'a> {
    recovered: &'a [Recovered],
    projection: Option<Projection>,
    /// From [`YOUNGEST`].
    pub ages: Vec<Age>,
}

impl<'a> Cohort<'a> {
    /// `mortality` has the natural mortality of each month, for each age from [`YOUNGEST`] to the last that is followed.
    pub fn new(recovered: &'a [Recovered], mortality: &[[f64; MONTHS]], projection: Option<Projection>) -> Self {
        let sum = |age: usize, weight: &dyn Fn(Fate) -> f64| {
            let each = recovered.iter().map(|own| if own.age == age { own.fish() * weight(own.fate) } else { 0.0 });
            let slopes = Vec::from_iter(each.chain([0.0]));
            Linear { value: slopes.iter().fold(0.0, |sum, own| sum + own), slopes }
        };
        let mut ages: Vec<Age> = Vec::new();
        for (index, mortality) in mortality.iter().enumerate().rev() {
            let age = YOUNGEST + index;
            let [river_harvest, hatchery, spawning_ground] = [Fate::RiverHarvest, Fate::Hatchery, Fate::SpawningGround]
                .map(|wanted| sum(age, &|fate| f64::from(fate == wanted)));
            let mature = river_harvest.plus(&hatchery).plus(&spawning_ground);
            let left = ages.last().map(|older| older.abundance[0].clone()).unwrap_or_else(|| {
                let mut left = mature.mixed(projection.map_or(0.0, |own| own.left_per_mature), &mature, 0.0);
                left.slopes[recovered.len()] = left.value;
                left
            });
            let in_month = |wanted: usize| {
                sum(age, &|fate| {
                    if let Fate::Ocean { month, impact } = fate { impact * f64::from(month == wanted) } else { 0.0 }
                })
            };
            let impacts = Vec::from_iter((0..MONTHS).map(in_month));
            let mut abundance = Vec::from_iter((0..MONTHS).rev().scan(left.plus(&mature), |later, month| {
                *later = impacts[month].mixed(1.0, later, (1.0 - mortality[month]).recip());
                Some(later.clone())
            }));
            abundance.reverse();
            let landed = sum(age, &|fate| f64::from(matches!(fate, Fate::Ocean { .. })));
            let survival = mortality.iter().map(|rate| 1.0 - rate).product();
            ages.push(Age { abundance, impacts, landed, river_harvest, hatchery, spawning_ground, left, survival });
        }
        ages.reverse();
        Self { recovered, projection, ages }
    }

    fn variance(&self, of: &Linear) -> f64 {
        let (mut variance, mut by_total) = (0.0, BTreeMap::new());
        for (own, slope) in self.recovered.iter().zip(&of.slopes) {
            variance += slope * slope / own.tags * (1.0 - own.expansion.recip()).max(0.0);
            own.total.into_iter().for_each(|(total, cv)| *by_total.entry(total).or_insert(0.0) += slope * cv);
        }
        let projected =
            self.projection.map_or(0.0, |own| own.relative_variance * of.slopes[self.recovered.len()].powi(2));
        variance + projected + by_total.values().map(|se| se * se).sum::<f64>()
    }

    /// For a number of fish.
    pub fn fish(&self, of: &Linear) -> Estimate {
        self.with_limits(of, true)
    }

    /// The fish still at sea, none of which has been seen.
    pub fn left_at_sea(&self) -> Estimate {
        self.ages.last().map(|age| self.with_limits(&age.left, false)).unwrap_or_default()
    }

    fn with_limits(&self, of: &Linear, holds_its_tags: bool) -> Estimate {
        let counting = || self.recovered.iter().zip(&of.slopes).filter(|(_, slope)| **slope > 1e-9 * of.value);
        // The weight of the average fish's tag, here or failing that in the whole brood.
        let weight = |each: &mut dyn Iterator<Item = (f64, f64)>| {
            let (fish, squares) = each.fold((0.0, 0.0), |sum, (fish, tags)| (sum.0 + fish, sum.1 + fish * fish / tags));
            (fish > 0.0).then(|| squares / fish)
        };
        let missed_tag_fish = weight(&mut counting().map(|(own, slope)| (*slope, own.tags)))
            .or_else(|| weight(&mut self.recovered.iter().map(|own| (own.fish(), own.tags))))
            .unwrap_or(1.0);
        let (value, variance) = (of.value.max(0.0), self.variance(of));
        let seen = if holds_its_tags { counting().map(|(own, _)| own.tags).sum::<f64>().min(value) } else { 0.0 };
        // The SE is that of the tagged fish. The limits also allow for which fish had tags.
        let of_tagging = |(own, slope): (&Recovered, &f64)| {
            slope * slope / (own.tags * own.expansion) * (1.0 - own.fish_per_tagged.recip()).max(0.0)
        };
        let widened = variance + self.recovered.iter().zip(&of.slopes).map(of_tagging).sum::<f64>();
        let missed_tag_fish = if widened == 0.0 && value > 0.0 { 1.0 } else { missed_tag_fish };
        let (lower, upper) = count_limits(&ExpandedCount { fish: value, variance: widened, seen, missed_tag_fish });
        Estimate { value, variance, lower, upper }
    }

    /// `part` over `part` and `rest`. The limits of the two are combined on the log of their odds: Zou and Donner (2008).
    pub fn share(&self, part: &Linear, rest: &Linear) -> Option<Estimate> {
        let share = part.over(&part.plus(rest))?;
        let (value, variance, apart) = (share.value, self.variance(&share), [part, rest].map(|own| self.fish(own)));
        let [part, rest] = apart;
        if part.value == 0.0 || rest.value == 0.0 {
            let [lower, upper] = [part.value / (part.value + rest.upper), part.upper / (part.upper + rest.value)];
            return Some(Estimate { value, variance, lower: lower.min(value), upper: upper.max(value) });
        }
        // Errors that the two have in common cancel in their odds.
        let independent = part.variance / part.value.powi(2) + rest.variance / rest.value.powi(2);
        let kept = if independent > 0.0 {
            (variance / (value * (1.0 - value)).powi(2) / independent).min(1.0).sqrt()
        } else {
            1.0
        };
        let log_ratio = |one: f64, other: f64| (one / other).min(1e6).ln();
        let below = log_ratio(part.value, part.lower).hypot(log_ratio(rest.upper, rest.value));
        let above = log_ratio(part.upper, part.value).hypot(log_ratio(rest.value, rest.lower));
        let [lower, upper] = [-below, above].map(|step| 1.0 / (1.0 + rest.value / part.value * (-kept * step).exp()));
        Some(Estimate { value, variance, lower: lower.min(value), upper: upper.max(value) })
    }

    /// `None`, as the other rates are, if no fish was left.
    pub fn maturation_rate(&self, age: &Age) -> Option<Estimate> {
        self.share(&age.mature(), &age.left)
    }

    /// `fish` over the abundance at the start of `age`.
    pub fn rate_of(&self, fish: &Linear, age: &Age) -> Option<Estimate> {
        self.share(fish, &age.abundance[0].mixed(1.0, fish, -1.0))
    }

    /// The fish landed at sea and those that matured.
    pub fn adults(&self) -> Linear {
        let own = |age: &Age| age.landed.plus(&age.mature());
        self.ages[1..].iter().fold(own(&self.ages[0]), |sum, age| sum.plus(&own(age)))
    }

    /// The share of the escapement that fishing took, against the same brood maturing at the same rates with none.
    pub fn spawner_reduction_rate(&self) -> Option<Estimate> {
        let mut at_sea = self.ages[0].abundance[0].clone();
        let (mut unfished, mut escaped) = (at_sea.mixed(0.0, &at_sea, 0.0), at_sea.mixed(0.0, &at_sea, 0.0));
        for age in &self.ages {
            let (survivors, mature) = (at_sea.mixed(age.survival, &at_sea, 0.0), age.mature());
            let maturing =
                mature.over(&mature.plus(&age.left)).map_or_else(|| survivors.clone(), |rate| survivors.times(&rate));
            (unfished, at_sea) = (unfished.plus(&maturing), survivors.mixed(1.0, &maturing, -1.0));
            escaped = escaped.plus(&age.hatchery).plus(&age.spawning_ground);
        }
        let kept = escaped.over(&unfished)?;
        let (value, variance) = ((1.0 - kept.value).max(0.0), self.variance(&kept));
        let margin = Z_95 * variance.sqrt();
        let with_tags = self.share(&unfished.mixed(1.0, &escaped, -1.0), &escaped).filter(|_| value < 1e-9);
        Some(Estimate {
            value,
            variance,
            lower: (value - margin).max(0.0),
            upper: with_tags.map_or(value + margin, |own| own.upper).min(1.0),
        })
    }
}
