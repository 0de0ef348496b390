//! The size of a run from a test fishery, where whole stocks of estimated size are the marks.
//!
//! The Lower Fraser coho study design, eqs. 1-2 and Appendix C. That perturbs only the inputs.
//! Here each draw also catches the fish again, or the interval would omit the recaptures' error.

use nalgebra::DVector;
use rand_distr::{Distribution, StandardNormal};

use super::Abundance;
use super::bootstrap::{Bootstrap, Resampling, Rng, binomial};
use super::petersen::{self, Fit, NoFit, Pooling, RecaptureTable};

/// One indicator stock.
#[derive(Debug, Clone, PartialEq)]
pub struct Stock {
    /// Its escapement and its catch above the test fishery.
    pub upstream: Abundance,
    /// Its fish in the test fishery, by period.
    pub caught: Vec<f64>,
    /// Those of them released alive, which are counted again upstream.
    pub released: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct TestFishery {
    pub stocks: Vec<Stock>,
    /// Fish of the same stock group that are of no indicator stock, by period.
    pub unmarked: Vec<f64>,
    /// The CV of each count, from errors in telling stocks apart.
    pub count_cv: f64,
    /// For each input that several stocks' marks rest on, such as a twin, the part of each stock's SE that it gives.
    pub shared_ses: Vec<Vec<f64>>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct DistantEstimate {
    pub pooling: Pooling,
    pub fit: Fit,
    pub bootstrap: Bootstrap,
}

impl TestFishery {
    pub fn table(&self) -> RecaptureTable {
        let mut table = RecaptureTable::zeros(self.stocks.len(), self.unmarked.len());
        table.untagged = DVector::from_column_slice(&self.unmarked);
        for (row, stock) in self.stocks.iter().enumerate() {
            table.recaptured.row_mut(row).copy_from_slice(&stock.caught);
            table.never_recovered[row] = (stock.upstream.fish - stock.released).max(0.0);
        }
        table
    }

    pub fn estimate(&self, resampling: Resampling) -> Result<DistantEstimate, NoFit> {
        let table = self.table();
        let (pooling, fit) = petersen::fit_automatically(&table);
        let fit = fit?;
        let unmarked_fish = (fit.fish.value - table.samples().marked).max(table.untagged.sum());
        let mut drawn = table.clone();
        let bootstrap = resampling.run(fit.fish.value, |rng| {
            let shared_draws: Vec<_> = self.shared_ses.iter().map(|_| normal(rng)).collect();
            for (row, stock) in self.stocks.iter().enumerate() {
                let shared = || self.shared_ses.iter().map(|ses| ses[row]);
                let own_se = (stock.upstream.se.powi(2) - shared().map(|se| se * se).sum::<f64>()).max(0.0).sqrt();
                let shared_error: f64 = shared().zip(&shared_draws).map(|(se, draw)| se * draw).sum();
                let marks = table.released(row);
                let caught = self.catch_again(rng, marks, &stock.caught);
                drawn.recaptured.row_mut(row).copy_from_slice(&caught);
                drawn.never_recovered[row] =
                    (marks + shared_error + own_se * normal(rng) - caught.iter().sum::<f64>()).max(0.0);
            }
            drawn.untagged.copy_from_slice(&self.catch_again(rng, unmarked_fish, &self.unmarked));
            petersen::refit(&drawn, &pooling, fit.method)
        });
        Ok(DistantEstimate { pooling, fit, bootstrap })
    }

    fn catch_again(&self, rng: &mut Rng, fish: f64, caught: &[f64]) -> Vec<f64> {
        let trials = fish.round().max(1.0);
        let count = |caught: &f64| {
            (binomial(rng, trials as u64, caught / trials) as f64 + self.count_cv * caught * normal(rng)).max(0.0)
        };
        caught.iter().map(count).collect()
    }
}

fn normal(rng: &mut Rng) -> f64 {
    StandardNormal.sample(rng)
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::estimate::assert_close;
    use crate::estimate::tests::simulation::assert_sound;

    #[test]
    fn fish_killed_join_the_marks_and_fish_released_do_not() {
        let stock = |released| Stock { upstream: Abundance::known(990.0), caught: vec![10.0], released };
        let marks = |released| {
            TestFishery { stocks: vec![stock(released)], unmarked: vec![30.0], count_cv: 0.0, shared_ses: Vec::new() }
                .table()
                .samples()
                .marked
        };
        assert_close(marks(0.0), 1000.0, 0.0);
        assert_close(marks(10.0), 990.0, 0.0);
    }

    #[test]
    fn stocks_whose_marks_share_their_error_are_no_surer_than_one() {
        let se = |shared_ses| {
            let stock =
                Stock { upstream: Abundance { fish: 50_000.0, se: 10_000.0 }, caught: vec![5000.0], released: 5000.0 };
            let fishery = TestFishery { stocks: vec![stock; 4], unmarked: vec![20_000.0], count_cv: 0.0, shared_ses };
            let estimate = fishery.estimate(Resampling { draws: 2000, seed: 1 }).unwrap().bootstrap.estimate.unwrap();
            estimate.se() / estimate.value
        };
        assert_close(se(Vec::new()), 0.1, 0.01);
        assert_close(se(vec![vec![10_000.0; 4]]), 0.2, 0.01);
    }

    #[test]
    fn simulation_of_three_stocks_with_their_own_timing() {
        let rates = [0.03, 0.015, 0.025];
        let timing = [
            (11_000, [0.7, 0.25, 0.05]),
            (12_000, [0.15, 0.7, 0.15]),
            (6000, [0.05, 0.25, 0.7]),
            (21_000, [0.3, 0.4, 0.3]),
        ];
        assert_sound("distant fishery", 1000, |rng| {
            let mut stocks = Vec::from(timing.map(|(fish, shares): (u64, [f64; 3])| {
                let caught: Vec<_> =
                    shares.iter().zip(rates).map(|(share, rate)| binomial(rng, fish, share * rate) as f64).collect();
                let survivors = fish as f64 - caught.iter().sum::<f64>();
                Stock {
                    upstream: Abundance { fish: survivors * (1.0 + 0.15 * normal(rng)), se: 0.15 * survivors },
                    caught,
                    released: 0.0,
                }
            }));
            let unmarked = stocks.pop()?.caught;
            let estimate = TestFishery { stocks, unmarked, count_cv: 0.0, shared_ses: Vec::new() }
                .estimate(Resampling { draws: 199, seed: rng.random() });
            Some((estimate.ok()?.bootstrap.estimate?, 50_000.0))
        });
    }
}
