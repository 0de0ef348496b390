//! Tests of whether a share or a mix holds still through a season. Each gives a two-tailed p-value.

use statrs::distribution::{ChiSquared, ContinuousCDF};

/// `part` of the `of` fish of one period. A list of them is in order of date.
#[derive(Debug, Clone, Copy)]
pub struct PeriodShare {
    pub part: f64,
    pub of: f64,
}

fn chi_square_p(statistic: f64, degrees_of_freedom: usize) -> f64 {
    let distribution =
        ChiSquared::new(degrees_of_freedom as f64).ok().filter(|_| statistic.is_finite() && statistic > 0.0);
    distribution.map_or(1.0, |distribution| distribution.sf(statistic))
}

/// The middle rank of each period's fish among them all, less the mean rank.
fn centred_ranks(fish: impl Iterator<Item = f64> + Clone) -> Vec<f64> {
    let mut before = -fish.clone().sum::<f64>() / 2.0;
    let rank = |own: f64| {
        before += own;
        before - own / 2.0
    };
    fish.map(rank).collect()
}

fn pooled(shares: &[PeriodShare]) -> f64 {
    shares.iter().map(|share| share.part).sum::<f64>() / shares.iter().map(|share| share.of).sum::<f64>()
}

/// For a share that rises or falls: Cochran (1954) and Armitage (1955), with ranks as scores.
pub fn trend_p(shares: &[PeriodShare]) -> f64 {
    let (rate, ranks) = (pooled(shares), centred_ranks(shares.iter().map(|share| share.of)));
    let score: f64 = shares.iter().zip(&ranks).map(|(share, rank)| share.part * rank).sum();
    let spread: f64 = shares.iter().zip(&ranks).map(|(share, rank)| share.of * rank * rank).sum();
    chi_square_p(score * score / (rate * (1.0 - rate) * spread), 1)
}

/// For a share that differs in any way: the smaller of Pearson's p and that of a trend, doubled for the two tries.
pub fn unevenness_p(shares: &[PeriodShare]) -> f64 {
    let (rate, filled) = (pooled(shares), || shares.iter().filter(|share| share.of > 0.0));
    let pearson: f64 = filled().map(|share| (share.part - rate * share.of).powi(2) / share.of).sum();
    let any_difference = chi_square_p(pearson / (rate * (1.0 - rate)), filled().count().saturating_sub(1));
    (2.0 * any_difference.min(trend_p(shares))).min(1.0)
}

/// For groups that come earlier or later than others: Kruskal and Wallis (1952). Each has a count for every period.
pub fn timing_p(groups: &[Vec<f64>]) -> f64 {
    let periods = groups.first().map_or(0, Vec::len);
    let fish: Vec<f64> = (0..periods).map(|period| groups.iter().map(|group| group[period]).sum()).collect();
    let ranks = centred_ranks(fish.iter().copied());
    let by_rank = |counts: &[f64], power: i32| {
        counts.iter().zip(&ranks).map(|(count, rank)| count * rank.powi(power)).sum::<f64>()
    };
    let between: f64 = groups.iter().map(|group| by_rank(group, 1).powi(2) / group.iter().sum::<f64>()).sum();
    chi_square_p((fish.iter().sum::<f64>() - 1.0) * between / by_rank(&fish, 2), groups.len().saturating_sub(1))
}

/// A group's fish by one factor for several parts, and by a factor for each.
#[derive(Debug, Clone, Copy)]
pub struct Reweighted {
    pub pooled: f64,
    pub by_part: f64,
    /// The chance of such a difference if the group is the same share of every part.
    pub p: f64,
    /// Whether the difference is over a quarter of the pooled figure's SE.
    pub is_material: bool,
}

/// `examined` has each part's fish examined of all its fish, and `seen` those of them that are of the group.
pub fn reweight(examined: &[PeriodShare], seen: &[f64]) -> Reweighted {
    let parts = || examined.iter().zip(seen).filter(|(share, _)| share.part > 0.0);
    let sum = |of: &dyn Fn(&PeriodShare, f64) -> f64| parts().map(|(share, seen)| of(share, *seen)).sum::<f64>();
    let (sample, all_seen) = (sum(&|share, _| share.part), sum(&|_, seen| seen));
    let (factor, rate) = (sum(&|share, _| share.of) / sample, all_seen / sample);
    let (pooled, by_part) = (factor * all_seen, sum(&|share, seen| seen * share.of / share.part));
    let variance = rate * (1.0 - rate) * sum(&|share, _| share.part * (share.of / share.part - factor).powi(2));
    Reweighted {
        pooled,
        by_part,
        p: chi_square_p((by_part - pooled).powi(2) / variance, 1),
        is_material: (by_part - pooled).abs() > 0.25 * factor * all_seen.sqrt(),
    }
}

/// The group that one factor gets most clearly wrong, if there is any. Each has a count for every part.
pub fn misweighted<G>(examined: &[PeriodShare], groups: Vec<(G, Vec<f64>)>) -> Option<(G, Reweighted)> {
    const LEVEL: f64 = 0.02;
    let level = LEVEL / groups.len() as f64;
    let tested = groups.into_iter().map(|(group, seen)| (group, reweight(examined, &seen)));
    tested.filter(|(_, test)| test.is_material && test.p < level).min_by(|one, other| one.1.p.total_cmp(&other.1.p))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::assert_close;

    fn shares(pairs: &[(f64, f64)]) -> Vec<PeriodShare> {
        pairs.iter().map(|&(part, of)| PeriodShare { part, of }).collect()
    }

    #[test]
    fn two_periods_give_the_chi_square_of_their_table() {
        // 200 (30 × 85 − 15 × 70)² / (100 × 100 × 45 × 155) = 6.4516, whose p is 0.01109.
        let table = shares(&[(30.0, 100.0), (15.0, 100.0)]);
        assert_close(trend_p(&table), 0.011_085, 1e-6);
        assert_close(unevenness_p(&table), 2.0 * 0.011_085, 2e-6);
        // Kruskal and Wallis's statistic is 199/200 of that.
        assert_close(timing_p(&[vec![30.0, 15.0], vec![70.0, 85.0]]), 0.011_288, 1e-6);
    }

    #[test]
    fn a_dip_is_uneven_and_no_trend() {
        let table = shares(&[(40.0, 100.0), (5.0, 100.0), (40.0, 100.0)]);
        assert!(trend_p(&table) > 0.99 && unevenness_p(&table) < 1e-6);
    }

    #[test]
    fn nothing_to_compare_is_even() {
        for table in
            [shares(&[]), shares(&[(5.0, 10.0)]), shares(&[(9.0, 9.0), (4.0, 4.0)]), shares(&[(0.0, 9.0), (0.0, 4.0)])]
        {
            assert_eq!((trend_p(&table), unevenness_p(&table)), (1.0, 1.0));
        }
        assert_eq!((timing_p(&[]), timing_p(&[vec![3.0, 4.0]])), (1.0, 1.0));
    }
}
