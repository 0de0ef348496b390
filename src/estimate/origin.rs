//! Hatchery fish, wild fish and the hatchery share of one or more strata.
//!
//! Mohr and Satterthwaite (2013), eqs. 2, 3, 25 and 26. All three move with N, so N's error counts
//! in the share only as far as the strata's shares differ.

use super::contribution::{ContributionSum, Prospects};
use super::shared_error::{Covariances, SharedError};
use super::{Abundance, Estimate, Z_95};

/// One stratum's abundance and its hatchery fish.
#[derive(Debug, Clone, Copy)]
pub struct StratumOrigin<'a> {
    pub total: Abundance,
    pub hatchery_fish: f64,
    /// False when the hatchery fish come from a separate count of clipped fish (eq. 27).
    pub scales_with_total: bool,
    pub shared_errors: &'a [SharedError],
}

impl StratumOrigin<'_> {
    /// For a total that shares no error with others.
    #[cfg(test)]
    pub fn apart(total: Abundance, hatchery_fish: f64) -> Self {
        Self { total, hatchery_fish, scales_with_total: true, shared_errors: &[] }
    }
}

/// Estimates as computed: the share can pass 1, and wild fish can fall below 0.
#[derive(Debug, Clone, Copy)]
pub struct Origin {
    pub hatchery: Estimate,
    pub wild: Estimate,
    pub share: Estimate,
}

/// Splits `strata`, whose hatchery fish add up to `hatchery` and whose totals to more than 0.
pub fn origin(hatchery: &ContributionSum, prospects: &Prospects, strata: &[StratumOrigin]) -> Origin {
    let total: f64 = strata.iter().map(|stratum| stratum.total.fish).sum();
    let estimate = hatchery.estimate(prospects);
    let share = estimate.value / total;
    // The variance that the totals give to H − weight × N.
    let from_totals = |weight: f64| -> f64 {
        let slope = |stratum: &StratumOrigin| match stratum.scales_with_total {
            true => stratum.hatchery_fish / stratum.total.fish,
            false => 0.0,
        };
        let mut between = Covariances::default();
        strata
            .iter()
            .for_each(|stratum| between.add(stratum.shared_errors, (slope(stratum) - weight) * stratum.total.fish));
        let within: f64 =
            strata.iter().map(|stratum| (slope(stratum) - weight).powi(2) * stratum.total.variance()).sum();
        (within + between.added_variance()).max(0.0)
    };
    let from_samples = match strata.iter().all(|stratum| stratum.scales_with_total) {
        true => hatchery.variance_given_totals(),
        false => (estimate.variance - from_totals(0.0)).max(hatchery.variance_given_totals()),
    };

    // The skewed sampling error and the totals' error are combined limit by limit.
    let sampled = hatchery.with_variance(from_samples, prospects);
    let margin = |sampling: f64| (sampling.powi(2) + Z_95.powi(2) * from_totals(1.0)).sqrt();
    let wild_fish = total - estimate.value;
    let wild = Estimate {
        value: wild_fish,
        variance: from_samples + from_totals(1.0),
        lower: wild_fish - margin(sampled.upper - sampled.value),
        upper: wild_fish + margin(sampled.value - sampled.lower),
    };
    let share = hatchery.with_variance(from_samples + from_totals(share), prospects).scaled(1.0 / total);
    Origin { hatchery: estimate, wild, share }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::assert_close;
    use crate::estimate::contribution::GroupTags;
    use crate::estimate::expansion::{Expansion, VarianceForm, counts};

    fn one_stratum(se: f64) -> Origin {
        let total = Abundance { fish: 5000.0, se };
        let expansion = Expansion::new(total, counts(500, 50, 50, 50, 50), VarianceForm::Exact).unwrap();
        let (mut sum, mut prospects) = (ContributionSum::default(), Prospects::new(4.0));
        let tags = GroupTags { tag_code: "A", tags: 50, tagged_fraction: 0.25, fraction_relative_variance: 0.0 };
        let hatchery_fish = sum.add_stratum(&expansion, [tags]);
        prospects.add_stratum(&expansion, Some(total));
        origin(&sum, &prospects, &[StratumOrigin::apart(total, hatchery_fish)])
    }

    #[test]
    fn with_a_known_total_wild_fish_mirror_hatchery_fish() {
        let origin = one_stratum(0.0);
        assert_eq!((origin.hatchery.value, origin.wild.value, origin.share.value), (2000.0, 3000.0, 0.4));
        assert_eq!(origin.wild.variance, origin.hatchery.variance);
        assert_close(origin.wild.lower, 5000.0 - origin.hatchery.upper, 1e-9);
    }

    #[test]
    fn the_share_of_one_stratum_does_not_depend_on_the_totals_error() {
        let (known, estimated) = (one_stratum(0.0), one_stratum(1000.0));
        assert_eq!(known.share, estimated.share);
        assert_close(estimated.wild.variance - known.wild.variance, 600.0 * 600.0, 1e-6);
        assert!(estimated.hatchery.variance > 400.0 * 400.0);
    }
}
