//! Fish from tagged release groups, summed over groups and strata with their covariances.
//!
//! Clark and Bernard (1987), eqs. 10, 15 and 17, with the unbiased form of eq. 22. Errors in N
//! and in the tagged fraction multiply in as in Bernard and Clark (1996).

use std::collections::BTreeMap;

use super::expansion::Expansion;
use super::interval::{ExpandedCount, NONE_SEEN_VARIANCE, count_limits};
use super::shared_error::{Covariances, SharedError};
use super::shares::{Counted, Proportions};
use super::{Abundance, Estimate, Z_95};

/// The tags of one release group read in one stratum.
#[derive(Debug, Clone, Copy)]
pub struct GroupTags<'a> {
    pub tag_code: &'a str,
    /// m.
    pub tags: u64,
    /// θ: the share of the group that this sample could recognise as tagged. Above 0.
    pub tagged_fraction: f64,
    /// The squared CV of 1/θ; 0 when θ is known.
    pub fraction_relative_variance: f64,
}

/// A running sum of contributions.
#[derive(Debug, Default)]
pub struct ContributionSum<'a> {
    fish: f64,
    seen: f64,
    variance: f64,
    variance_given_totals: f64,
    /// Variance for the interval alone, for doubts that a small sample cannot show.
    allowance: f64,
    /// The same as an SE, for one doubt that all the terms have.
    common_allowance: f64,
    /// Fish so far from each group whose θ is an estimate, for covariances between strata.
    uncertain_groups: BTreeMap<&'a str, f64>,
    between_totals: Covariances,
    /// Of the terms that were counted as shares of a sample: their fish, their common error, and their proportions.
    counted_fish: Option<f64>,
    common_se: f64,
    proportions: [Proportions; 2],
}

impl<'a> ContributionSum<'a> {
    /// Adds one stratum, each group at most once. Returns the fish added.
    pub fn add_stratum(&mut self, expansion: &Expansion, groups: impl IntoIterator<Item = GroupTags<'a>>) -> f64 {
        let shared = expansion.relative_covariance();
        let total_known = (1.0 - expansion.total.relative_variance()).max(0.0);
        let (mut fish, mut tags, mut linear_variance) = (0.0, 0.0, 0.0);
        for group in groups {
            let group_fish = group.tags as f64 * expansion.factor / group.tagged_fraction;
            let linear = group_fish * (expansion.second_factor / group.tagged_fraction - 1.0);
            if group.fraction_relative_variance > 0.0 {
                let elsewhere = self.uncertain_groups.entry(group.tag_code).or_default();
                let square = (group_fish.powi(2) * (1.0 - shared) - linear).max(0.0) * total_known;
                let from_fraction = group.fraction_relative_variance * (square + 2.0 * group_fish * *elsewhere);
                self.variance += from_fraction;
                self.variance_given_totals += from_fraction;
                *elsewhere += group_fish;
            }
            fish += group_fish;
            tags += group.tags as f64;
            linear_variance += linear;
        }
        self.add_estimate(expansion.total, fish, fish * fish * shared + linear_variance, tags);
        self.widen_interval(all_tagged_allowance(expansion, fish, tags));
        fish
    }

    /// Adds a stratum's `fish`, found by any method, whose `variance` takes `total` as known.
    pub fn add_estimate(&mut self, total: Abundance, fish: f64, variance: f64, seen: f64) {
        // An unbiased variance can fall below 0 when more fish were examined than caught.
        let variance = variance.max(0.0);
        let of_total = total.relative_variance();
        self.fish += fish;
        self.seen += seen;
        self.variance_given_totals += variance;
        // Goodman's (1960) unbiased variance of a product.
        self.variance += variance * (1.0 - of_total).max(0.0) + fish * fish * of_total;
    }

    pub fn add_counted(&mut self, total: Abundance, counted: &Counted) {
        self.add_estimate(total, counted.fish, counted.variance, counted.seen);
        *self.counted_fish.get_or_insert(0.0) += counted.fish;
        let earlier = self.common_se;
        self.common_se += counted.common_se;
        let added = self.common_se.powi(2) - earlier.powi(2);
        (self.variance, self.variance_given_totals) = (self.variance + added, self.variance_given_totals + added);
        self.proportions.iter_mut().zip(&counted.proportions).for_each(|(sum, own)| sum.add(own));
    }

    /// Notes that `fish` of the sum were expanded to a total that has `errors`.
    pub fn share_errors(&mut self, errors: &[SharedError], fish: f64) {
        self.between_totals.add(errors, fish);
    }

    pub(super) fn widen_interval(&mut self, variance: f64) {
        self.allowance += variance;
    }

    pub fn widen_by_common_error(&mut self, se: f64) {
        self.common_allowance += se;
    }

    pub fn estimate(&self, prospects: &Prospects) -> Estimate {
        self.with_variance((self.variance + self.between_totals.added_variance()).max(0.0), prospects)
    }

    /// The variance if every stratum's N were known.
    pub fn variance_given_totals(&self) -> f64 {
        self.variance_given_totals
    }

    pub(super) fn with_variance(&self, variance: f64, prospects: &Prospects) -> Estimate {
        let widened = variance + self.allowance + self.common_allowance.powi(2);
        let (lower, upper) = if self.counted_fish.is_some_and(|counted| 2.0 * counted >= self.fish) {
            let skews = self.proportions.map(|own| own.skew());
            // Tags can take away most of the clips' variance, and their skew with it.
            let margin = |side: usize| (Z_95 * Z_95 * widened + skews[0][side] + skews[1][side]).max(widened).sqrt();
            ((self.fish - margin(0)).max(self.seen.min(self.fish)), self.fish + margin(1))
        } else {
            count_limits(&ExpandedCount {
                fish: self.fish,
                variance: widened,
                seen: self.seen,
                missed_tag_fish: prospects.missed_tag_fish(),
            })
        };
        let upper = if self.fish <= prospects.most_fish { upper.min(prospects.most_fish) } else { upper };
        Estimate { value: self.fish, variance, lower, upper }
    }
}

/// When every fish examined has the tag, eq. 15 gives 0, though the rest need not have it.
fn all_tagged_allowance(expansion: &Expansion, fish: f64, tags: f64) -> f64 {
    let sample = expansion.effective_sample();
    let without_tag = sample * (1.0 - tags * expansion.factor / expansion.total.fish).max(0.0);
    let unsampled = (1.0 - sample / expansion.total.fish).max(0.0);
    NONE_SEEN_VARIANCE * (fish / sample).powi(2) * unsampled / (1.0 + without_tag)
}

/// What the sample could have found and did not, which bounds a sum from above.
#[derive(Debug, Clone, Copy)]
pub struct Prospects {
    /// 1/θ of the average fish among the groups that could be present.
    production_expansion: f64,
    fish: f64,
    fish_times_factor: f64,
    most_fish: f64,
}

impl Prospects {
    pub fn new(production_expansion: f64) -> Self {
        Self { production_expansion, fish: 0.0, fish_times_factor: 0.0, most_fish: 0.0 }
    }

    /// Adds a stratum that the sum covers, whether or not it gave tags. `whole` is its abundance
    /// with unclipped fish included, where that is known.
    pub fn add_stratum(&mut self, expansion: &Expansion, whole: Option<Abundance>) {
        self.fish += expansion.total.fish;
        self.fish_times_factor += expansion.total.fish * expansion.total.fish / expansion.effective_sample();
        // Twice the usual margin, so that this cap does not eat into the interval's own 2.5%.
        self.most_fish += whole.map_or(f64::INFINITY, |whole| whole.fish + 2.0 * Z_95 * whole.se);
    }

    pub fn for_groups(self, production_expansion: f64) -> Self {
        Self { production_expansion, ..self }
    }

    /// The most fish that the strata can hold.
    pub fn most_fish(&self) -> f64 {
        self.most_fish
    }

    fn missed_tag_fish(&self) -> f64 {
        if self.fish > 0.0 { self.fish_times_factor / self.fish * self.production_expansion } else { 0.0 }
    }
}

#[cfg(test)]
mod tests;
