//! Incidental mortality: the escapement that unclipped fish lost to selective fisheries.
//!
//! Hicks and Newman (2001), eqs. 19-46. A brood's surrogate group, followed through all its ages,
//! gives its early survival and maturation. Those say how much of its stealth group would have come
//! back with no fishing. Eqs. 20 and 41 are misprinted: they need σ2, not 1 − σ2.

use std::collections::BTreeMap;

use super::by_age::{ALL_PAIRS, Pairs};
use super::error::{CountedWild, Error, Part, WildWeights};
use super::{AGES, ByAge, Component, Marking, Selection, WildEstimator, Year, marking};
use crate::estimate::{Estimate, Z_95};

pub const YOUNGEST: usize = 2;

/// The fish released of one hatchery and brood year.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Brood {
    pub surrogate: f64,
    pub stealth: f64,
    /// The stealth group and every other unclipped fish.
    pub unclipped: f64,
}

impl Brood {
    pub fn of(groups: &[Marking], surrogate: f64) -> Self {
        Self { surrogate, stealth: marking::stealth(groups), unclipped: groups.iter().map(Marking::unclipped).sum() }
    }
}

/// The years around the one to be estimated.
pub struct Seasons<'a> {
    /// As many before it as after it: one of each for every entry of `survival`.
    pub years: &'a [Year<'a>],
    /// The share that lives through the winter before age 3, 4 and so on. It is taken as known.
    pub survival: &'a [f64],
    /// For each hatchery, the brood that is of each age in that year.
    pub broods: &'a [[Brood; AGES]],
}

#[derive(Debug, Clone, PartialEq)]
pub struct Loss {
    /// It can be below 0.
    pub estimate: Estimate,
    /// Ages left out, as their brood lacks a stealth or surrogate group or its recoveries.
    pub ages_left_out: Vec<usize>,
}

/// A surrogate group's fish at each age: caught in the ocean, and come back to fresh water.
type Recovered = [ByAge; 2];

/// What the sum gains from each of one hatchery's tagged fish in one year.
#[derive(Default)]
struct Slopes {
    surrogate: Recovered,
    stealth: ByAge,
}

impl Seasons<'_> {
    /// The loss of the selected hatcheries' unclipped fish (eqs. 19 and 40) and wild stocks (eq. 38).
    pub fn loss(&self, selection: &Selection) -> Loss {
        let now = self.survival.len();
        let year = &self.years[now];
        let mut slopes: BTreeMap<(usize, usize), Slopes> = BTreeMap::new();
        let mut wild_weights = vec![ByAge::ZERO; year.wild.len()];
        let (mut value, mut error, mut ages_left_out) = (0.0, Error::default(), Vec::new());
        let hatcheries = selection.hatcheries.iter().map(|hatchery| (Some(*hatchery), None));
        let wild = selection.wild_stocks.iter().map(|stock| (year.design.watersheds[*stock].surrogate, Some(*stock)));
        for (hatchery, wild_stock) in hatcheries.chain(wild) {
            for age in (YOUNGEST..=YOUNGEST + now).filter(|age| selection.age.is_none_or(|wanted| wanted == *age)) {
                let brood = hatchery.map_or_else(Brood::default, |hatchery| self.broods[hatchery][age]);
                let Some(hatchery) = hatchery.filter(|_| brood.surrogate > 0.0 && brood.stealth > 0.0) else {
                    ages_left_out.extend((wild_stock.is_some() || brood.unclipped > 0.0).then_some(age));
                    continue;
                };
                let recovered = self.recovered(hatchery, age);
                if recovered.iter().all(|fish| fish.sum() == 0.0) {
                    ages_left_out.push(age);
                    continue;
                }
                let per_surrogate = brood.stealth / brood.surrogate;
                let unfished = per_surrogate * self.unfished(&recovered, age);
                let (escaped, escaped_variance) = stealth_escapement(year, hatchery, age);
                let stealth = &mut slopes.entry((now, hatchery)).or_default().stealth[age];
                // The fish that each stealth fish stands for.
                let scale = match wild_stock {
                    None => {
                        let scale = brood.unclipped / brood.stealth;
                        value += scale * (unfished - escaped);
                        *stealth -= scale;
                        // The true loss holds these very fish, so their own chance is no error.
                        error.add_chance(-scale * escaped);
                        scale
                    }
                    Some(_) if escaped <= 0.0 => {
                        ages_left_out.push(age);
                        continue;
                    }
                    Some(stock) => {
                        let is_pooled = year.design.estimator == WildEstimator::Pooled;
                        let divisor = escaped + if is_pooled { escaped_variance / escaped } else { 0.0 };
                        let (wild, ratio) = (year.wild[stock][Component::Escapement as usize][age], unfished / divisor);
                        value += wild * (ratio - 1.0);
                        wild_weights[stock][age] = ratio - 1.0;
                        *stealth -= wild * ratio / divisor;
                        error.add_chance(wild.max(0.0) * ratio * ratio);
                        wild / divisor
                    }
                };
                for (place, then, slope) in self.unfished_slopes(&recovered, age) {
                    slopes.entry((now + then - age, hatchery)).or_default().surrogate[place][then] +=
                        scale * per_surrogate * slope;
                }
            }
        }
        self.add_errors(&slopes, &wild_weights, &mut error);
        ages_left_out.sort_unstable();
        ages_left_out.dedup();
        let (variance, margin) = (error.variance(), Z_95 * error.variance().sqrt());
        Loss { estimate: Estimate { value, variance, lower: value - margin, upper: value + margin }, ages_left_out }
    }

    fn add_errors(&self, slopes: &BTreeMap<(usize, usize), Slopes>, wild_weights: &[ByAge], error: &mut Error) {
        for (index, year) in self.years.iter().enumerate() {
            for (stratum, unmarked) in year.strata.iter().zip(&year.unmarked) {
                let unmarked = unmarked.as_ref().filter(|_| index == self.survival.len());
                let wild = unmarked.map(|unmarked| {
                    let weights = WildWeights::new(wild_weights[unmarked.watershed], year.design);
                    CountedWild::new(stratum, unmarked, &weights, year.design)
                });
                let mut part = Part::<ALL_PAIRS>::new(stratum, wild.as_ref());
                part.add(&stratum.sample.moments, Pairs::ZERO);
                for tags in &stratum.sample.hatcheries {
                    let Some(slopes) = slopes.get(&(index, tags.hatchery)) else { continue };
                    let (sets, is_inland) = (stratum.sample.by_group(tags), stratum.component != Component::Ocean);
                    part.add_to_ratio(&sets.surrogate, slopes.surrogate[usize::from(is_inland)].pairs(), Pairs::ZERO);
                    if stratum.component == Component::Escapement {
                        part.add_to_ratio(&sets.stealth, slopes.stealth.pairs(), Pairs::ZERO);
                    }
                }
                error.add(&part);
            }
        }
    }

    /// The surrogate recoveries of the brood that is now `age`.
    fn recovered(&self, hatchery: usize, age: usize) -> Recovered {
        let (now, mut recovered) = (self.survival.len(), Recovered::default());
        for (then, year) in (YOUNGEST..=YOUNGEST + now).zip(&self.years[now + YOUNGEST - age..]) {
            for stratum in year.strata {
                let tags = stratum.sample.groups_of(hatchery).map_or(0.0, |tags| tags.surrogate.tags[then]);
                recovered[usize::from(stratum.component != Component::Ocean)][then] += tags * stratum.expansion.factor;
            }
        }
        recovered
    }

    /// The surrogate fish that would have come back at `age` with no fishing: eqs. 20-36.
    fn unfished(&self, [ocean, fresh]: &Recovered, age: usize) -> f64 {
        let survival_to = |age: usize| self.survival.get(age - YOUNGEST - 1).copied().unwrap_or(1.0);
        let (mut alive, mut maturing) = (0.0, [0.0; AGES]);
        for age in (YOUNGEST..=YOUNGEST + self.survival.len()).rev() {
            let uncaught = fresh[age] + alive / survival_to(age + 1);
            maturing[age] = if uncaught > 0.0 { fresh[age] / uncaught } else { 1.0 };
            alive = uncaught + ocean[age];
        }
        (YOUNGEST..age).fold(alive, |alive, age| alive * (1.0 - maturing[age]) * survival_to(age + 1)) * maturing[age]
    }

    /// The slope of [`Self::unfished`] in each place and age, by differences.
    fn unfished_slopes(&self, recovered: &Recovered, age: usize) -> Vec<(usize, usize, f64)> {
        const STEP_FISH: f64 = 1e-4;
        let (mut slopes, base) = (Vec::new(), self.unfished(recovered, age));
        for (place, then) in (0..2).flat_map(|place| (YOUNGEST..AGES).map(move |then| (place, then))) {
            if recovered[place][then] > 0.0 {
                let mut moved = *recovered;
                moved[place][then] += STEP_FISH;
                slopes.push((place, then, (self.unfished(&moved, age) - base) / STEP_FISH));
            }
        }
        slopes
    }
}

/// Eq. 45, with its variance.
fn stealth_escapement(year: &Year, hatchery: usize, age: usize) -> (f64, f64) {
    let escapements = year.strata.iter().filter(|stratum| stratum.component == Component::Escapement);
    escapements.fold((0.0, 0.0), |(sum, variance), stratum| {
        let fish =
            stratum.sample.groups_of(hatchery).map_or(ByAge::ZERO, |tags| tags.stealth.tags) * stratum.expansion.factor;
        (sum + fish[age], variance + stratum.variance_of(fish)[age])
    })
}
