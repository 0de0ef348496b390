//! The terminal run and spawners of a stock that nobody counts, from a twin stock that is counted.
//!
//! The Lower Fraser coho study design, Appendix A, eqs. A1-A11. The two stocks are taken to
//! survive alike, so their tagged fish come back in the ratio of release. The paper finds the
//! strays by iteration; the equations are linear and are solved directly here. Clipped fish without
//! tags come from the carcass sample, as it advises where that sample suffices.

use super::{Estimate, interval};

/// Figures are tagged fish, except for the carcasses.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TwinStocks {
    /// x: tags of the stock over tags of its twin.
    pub ratio: f64,
    pub ratio_variance: f64,
    /// The twin's harvest and its return to the hatchery: H_I + S_I.
    pub twin_counted: f64,
    pub twin_counted_variance: f64,
    /// H_N.
    pub harvest: f64,
    pub harvest_variance: f64,
    /// The covariance of those two, which share the harvest sample.
    pub covariance: f64,
    /// D_N and D_I: tags read on the spawning grounds.
    pub carcass_tags: f64,
    pub twin_carcass_tags: f64,
    /// The carcasses that those tags were read from.
    pub carcasses: f64,
    /// θ of the stock and of its twin.
    pub tagged_fractions: [f64; 2],
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TerminalRun {
    /// The stock's harvest and spawners, untagged fish included.
    pub terminal_run: Estimate,
    pub stock_spawners: Estimate,
    /// Every fish on the spawning grounds.
    pub all_spawners: Estimate,
    /// Those that are of neither stock.
    pub natural_spawners: Estimate,
    /// How far each of those four moves for one more of the twin's tagged fish.
    pub per_twin_fish: [f64; 4],
}

/// The inputs that have error, in the order of [`TwinStocks::figures`].
const INPUTS: usize = 7;

impl TwinStocks {
    /// `None` if the counts leave the stock no spawners.
    pub fn estimate(&self) -> Option<TerminalRun> {
        let other_carcasses = (self.carcasses - self.carcass_tags - self.twin_carcass_tags).max(0.0);
        let inputs = [
            self.ratio,
            self.twin_counted,
            self.harvest,
            0.0,
            self.carcass_tags,
            self.twin_carcass_tags,
            other_carcasses,
        ];
        let values = self.figures(inputs);
        if !values[..3].iter().all(|value| value.is_finite() && *value > 0.0)
            || self.ratio * self.twin_counted <= self.harvest
        {
            return None;
        }
        // Equal chances of survival still leave the returns a binomial split.
        let survival_variance = (1.0 + self.ratio) * values[0] * self.tagged_fractions[0];
        let unsampled = (1.0 - self.carcasses / values[2]).max(0.0);
        let [tags, twin_tags, others] = [4, 5, 6].map(|input| inputs[input] * unsampled);
        let variances = [
            self.ratio_variance,
            self.twin_counted_variance,
            self.harvest_variance,
            survival_variance,
            tags,
            twin_tags,
            others,
        ];
        // The delta method, with slopes by differences.
        let slopes: [[f64; 4]; INPUTS] = std::array::from_fn(|input| {
            let (mut moved, step) = (inputs, 1e-6 * inputs[input].max(1.0));
            moved[input] += step;
            let there = self.figures(moved);
            std::array::from_fn(|figure| (there[figure] - values[figure]) / step)
        });
        let variance = |figure: usize| {
            let own: f64 = slopes.iter().zip(variances).map(|(slope, variance)| slope[figure].powi(2) * variance).sum();
            (own + 2.0 * slopes[1][figure] * slopes[2][figure] * self.covariance).max(0.0)
        };
        // Which fish were tagged is a matter of chance too.
        let tagging = |figure: usize| values[figure] * (1.0 / self.tagged_fractions[0] - 1.0);
        Some(TerminalRun {
            terminal_run: interval::log_normal(values[0], variance(0) + tagging(0)),
            stock_spawners: interval::log_normal(values[1], variance(1) + tagging(1)),
            all_spawners: interval::log_normal(values[2], variance(2)),
            natural_spawners: interval::student(values[3].max(0.0), variance(3) + tagging(1), f64::INFINITY),
            per_twin_fish: slopes[1],
        })
    }

    fn figures(
        &self,
        [ratio, twin_counted, harvest, chance_survivors, tags, twin_tags, others]: [f64; INPUTS],
    ) -> [f64; 4] {
        // A3 with A1 on both sides, and the twin's strays from A11.
        let spawners = (ratio * twin_counted + chance_survivors - harvest) / (1.0 - ratio * twin_tags / tags);
        let strays = spawners * twin_tags / tags;
        // A4 to A8 come to this: all carcasses over the sampling rate.
        let all = spawners * (tags + twin_tags + others) / tags;
        let [own, twin] = self.tagged_fractions;
        [(spawners + harvest) / own, spawners / own, all, all - spawners / own - strays / twin]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::assert_close;
    use crate::estimate::tests::simulation::{Rng, assert_sound, binomial};

    #[test]
    fn exact_counts_give_back_the_truth() {
        // 2,000 and 1,000 tagged fish return. 30% are caught, 100 of the twin stray, and a tenth of the spawners are seen.
        let counts = TwinStocks {
            ratio: 2.0,
            ratio_variance: 0.0,
            twin_counted: 900.0,
            twin_counted_variance: 0.0,
            harvest: 600.0,
            harvest_variance: 0.0,
            covariance: 0.0,
            carcass_tags: 140.0,
            twin_carcass_tags: 10.0,
            carcasses: 400.0,
            tagged_fractions: [0.8, 0.5],
        };
        let run = counts.estimate().unwrap();
        for (found, expected) in [
            (run.terminal_run, 2500.0),
            (run.stock_spawners, 1750.0),
            (run.all_spawners, 4000.0),
            (run.natural_spawners, 2050.0),
        ] {
            assert_close(found.value, expected, 1e-9);
        }
        assert_eq!(TwinStocks { harvest: 1900.0, ..counts }.estimate(), None);
    }

    fn season(rng: &mut Rng) -> Option<(TerminalRun, [f64; 3])> {
        let [own, twin] = [0; 2].map(|_| binomial(rng, 100_000, 0.02));
        let [own_caught, twin_caught] = [own, twin].map(|fish| binomial(rng, fish, 0.3));
        let (strays, wild) = (binomial(rng, twin - twin_caught, 0.05), 1500);
        let [harvest, twin_harvest] = [own_caught, twin_caught].map(|fish| binomial(rng, fish, 0.2) as f64 / 0.2);
        let [tags, twin_tags, others] = [own - own_caught, strays, wild].map(|fish| binomial(rng, fish, 0.1) as f64);
        let counts = TwinStocks {
            ratio: 1.0,
            ratio_variance: 0.0,
            twin_counted: twin_harvest + (twin - twin_caught - strays) as f64,
            twin_counted_variance: 4.0 * twin_harvest,
            harvest,
            harvest_variance: 4.0 * harvest,
            covariance: 0.0,
            carcass_tags: tags,
            twin_carcass_tags: twin_tags,
            carcasses: tags + twin_tags + others,
            tagged_fractions: [1.0; 2],
        };
        Some((counts.estimate()?, [own, own - own_caught + strays + wild, wild].map(|fish| fish as f64)))
    }

    #[test]
    fn simulation_of_two_stocks_that_survive_alike() {
        assert_sound("tag ratio, terminal run", 2000, |rng| {
            season(rng).map(|(run, truth)| (run.terminal_run, truth[0]))
        });
        assert_sound("tag ratio, all spawners", 2000, |rng| {
            season(rng).map(|(run, truth)| (run.all_spawners, truth[1]))
        });
        assert_sound("tag ratio, natural spawners", 2000, |rng| {
            season(rng).map(|(run, truth)| (run.natural_spawners, truth[2]))
        });
    }
}
