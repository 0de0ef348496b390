//! A wild stock's ocean and mainstem catch, from its surrogate's catch for each fish that came back.
//!
//! Newman, Hicks and Hankin (2004), eqs. 11 and 12: at each age, C × W / T, where C and T are the
//! surrogate's tagged fish caught and come back, and W the wild fish come back. The pooled estimator
//! takes Beale's (1962) form, C × (W + cov(W, T) / T) / (T + var(T) / T).

use super::error::{Error, missed_tag_doubt};
use super::sample::Unmarked;
use super::tags::TagSet;
use super::{ByAge, Component, Selection, Stratum, WildEstimator, Year};

/// The ocean, the mainstem, and all watersheds together.
pub(super) type ByPlace = [ByAge; 3];
const OCEAN: usize = 0;
const MAINSTEM: usize = 1;
const INLAND: usize = 2;

pub(super) fn place_of(component: Component) -> usize {
    (component as usize).min(INLAND)
}

/// One hatchery's tagged fish that stand for wild ones.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Indicators {
    fish: ByPlace,
    inland_variance: ByAge,
    /// 1 / (T² + var T), or 0 at an age with no recoveries inland.
    scale: ByAge,
}

impl Indicators {
    /// 1 over the denominator of the ratio.
    fn per_inland_fish(&self) -> ByAge {
        self.fish[INLAND] * self.scale
    }
}

impl Year<'_> {
    pub(super) fn add_wild_catches(&mut self) {
        let (estimator, watersheds) = (self.design.estimator, &self.design.watersheds);
        let mut indicators = vec![None; self.design.hatcheries];
        watersheds
            .iter()
            .filter_map(|stock| stock.surrogate)
            .for_each(|hatchery| _ = indicators[hatchery].get_or_insert_with(Indicators::default));
        let (mut covariances, mut catches) = (vec![ByAge::ZERO; watersheds.len()], [[0.0; 2]; 2]);
        for (stratum, unmarked) in self.strata.iter().zip(&self.unmarked) {
            let place = place_of(stratum.component);
            if let Some([fish, fish_times_factor]) = catches.get_mut(place) {
                *fish += stratum.expansion.total.fish;
                *fish_times_factor += stratum.expansion.total.fish * stratum.expansion.factor;
            }
            for tags in &stratum.sample.hatcheries {
                let Some(sums) = &mut indicators[tags.hatchery] else { continue };
                let set = stratum.sample.by_group(tags).indicators(estimator);
                let fish = set.tags * stratum.expansion.factor;
                sums.fish[place] += fish;
                if estimator == WildEstimator::Pooled && place == INLAND {
                    sums.inland_variance += stratum.variance_of(fish);
                    if let Some(unmarked) = unmarked
                        .as_ref()
                        .filter(|unmarked| watersheds[unmarked.watershed].surrogate == Some(tags.hatchery))
                    {
                        covariances[unmarked.watershed] += covariance(stratum, unmarked, set);
                    }
                }
            }
        }
        for sums in indicators.iter_mut().flatten() {
            let (inland, variance) = (sums.fish[INLAND], sums.inland_variance);
            // Fish of unknown age cannot be matched with wild ones.
            let has_ratio = |age: usize| age > 0 && inland[age] > 0.0;
            sums.scale = ByAge::from_fn(|age| {
                if has_ratio(age) { (inland[age].powi(2) + variance[age].max(0.0)).recip() } else { 0.0 }
            });
        }
        for (watershed, stock) in watersheds.iter().enumerate() {
            let Some(sums) = stock.surrogate.and_then(|hatchery| indicators[hatchery].as_ref()) else { continue };
            let per_tagged_fish =
                (self.wild_inland(watershed) * sums.fish[INLAND] + covariances[watershed]) * sums.scale;
            for fishery in [OCEAN, MAINSTEM] {
                self.wild[watershed][fishery] = per_tagged_fish * sums.fish[fishery];
            }
        }
        self.indicators = indicators;
        self.catch_factors =
            catches.map(|[fish, fish_times_factor]| if fish > 0.0 { fish_times_factor / fish } else { 0.0 });
    }

    fn indicators_of(&self, watershed: usize) -> Option<(usize, &Indicators)> {
        let hatchery = self.design.watersheds[watershed].surrogate?;
        Some((hatchery, self.indicators.get(hatchery)?.as_ref()?))
    }

    /// Whether a wild stock's catch at `age` can be estimated.
    pub fn has_ratio(&self, watershed: usize, age: usize) -> bool {
        self.indicators_of(watershed).is_some_and(|(_, sums)| sums.scale[age] > 0.0)
    }

    /// The selected catch for each wild fish that came back.
    #[inline(always)]
    pub(super) fn catch_per_fish(&self, watershed: usize, selection: &Selection) -> ByAge {
        let Some((_, sums)) = self.indicators_of(watershed) else { return ByAge::ZERO };
        let caught = |fishery: Component| sums.fish[place_of(fishery)] * f64::from(selection.has(fishery));
        (caught(Component::Ocean) + caught(Component::Mainstem)) * sums.per_inland_fish()
    }

    /// `None` if the sum has no catch of this stock that is from a ratio.
    #[inline(always)]
    pub(super) fn ratio_terms(&self, watershed: usize, selection: &Selection) -> Option<RatioTerms> {
        let (hatchery, sums) =
            self.indicators_of(watershed).filter(|_| selection.component.is_none_or(Component::is_mixed))?;
        let ages = selection.ages();
        let (wild, ratio) = (self.wild_inland(watershed) * ages, self.catch_per_fish(watershed, selection));
        let wild_per_tagged = wild.sum().max(0.0) / sums.fish[INLAND].dot(ages).max(1.0);
        let doubt = |fishery: Component| match self.catch_factors[place_of(fishery)] {
            factor if factor > 0.0 && selection.has(fishery) => {
                missed_tag_doubt(factor * wild_per_tagged, sums.fish[place_of(fishery)].dot(ages) / factor)
            }
            _ => 0.0,
        };
        let per_tagged_fish = wild * sums.per_inland_fish();
        let in_catch = |fishery: Component| per_tagged_fish * f64::from(selection.has(fishery));
        Some(RatioTerms {
            hatchery,
            slopes: [in_catch(Component::Ocean), in_catch(Component::Mainstem), per_tagged_fish * ratio * -1.0],
            chance: wild.not_below_zero().dot(ratio * (ratio + 1.0)),
            doubts: [doubt(Component::Ocean), doubt(Component::Mainstem)],
        })
    }
}

/// What the ratio of one wild stock brings to the variance of a sum.
pub(super) struct RatioTerms {
    /// Its surrogate.
    pub hatchery: usize,
    /// What one more indicator fish adds to the sum.
    pub slopes: ByPlace,
    /// Which wild fish were caught and which came back is chance too.
    chance: f64,
    /// For a tag that was just missed in the ocean, and in the mainstem.
    doubts: [f64; 2],
}

impl RatioTerms {
    /// Adds all but its slopes.
    #[inline]
    pub fn add_to(&self, error: &mut Error) {
        error.add_chance(self.chance);
        self.doubts.into_iter().for_each(|doubt| error.add_doubt_above(doubt));
    }
}

impl Stratum<'_> {
    /// The variance of its tagged `fish` about their expected number.
    #[inline(always)]
    pub(super) fn variance_of(&self, fish: ByAge) -> ByAge {
        fish * (fish * (self.shared + self.total_error) + self.expansion.second_factor)
    }
}

/// The covariance, at each age, of a stratum's wild fish with the tagged fish of `set`.
///
/// Both rise with the total, and each tag found takes fish away from the wild ones.
#[inline]
fn covariance(stratum: &Stratum, unmarked: &Unmarked, set: &TagSet) -> ByAge {
    let from_tags = unmarked.wild - unmarked.shares * stratum.total().fish;
    let scaling = if stratum.whole.is_none() { unmarked.wild } else { from_tags };
    let marked = if unmarked.marks_seen.is_some() { set.tags } else { set.marked };
    let taken = unmarked.shares * marked + set.unmarked * f64::from(stratum.sample.otoliths.is_none());
    let through_sample = set.tags * (scaling * stratum.total_error + from_tags * stratum.shared + unmarked.shares);
    (through_sample - taken * stratum.expansion.second_factor) * stratum.expansion.factor
}
