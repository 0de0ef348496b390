//! A check on the variance of contributions, from two codes that were put on one batch of fish.
//!
//! Clark and Bernard (1987), eqs. 23-25: each code gives an estimate of the whole batch, and the square of their
//! difference estimates the variance that eqs. 15 and 22 predict for it.

use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::expansion::Expansion;

/// Sums over the strata and periods in which either code was found.
#[derive(Debug, Clone, Copy, Default)]
pub struct Replicates {
    pub samples: u64,
    pub tags: [u64; 2],
    /// The batch's fish, by each code.
    pub fish: [f64; 2],
    pub model_variance: f64,
    pub empirical_variance: f64,
    chi_square: f64,
    variance_of_chi_square: f64,
}

impl Replicates {
    /// `fractions` are the shares of the whole batch that this sample could know by each code.
    pub fn add(&mut self, expansion: &Expansion, tags: [u64; 2], fractions: [f64; 2]) {
        let both = (tags[0] + tags[1]) as f64;
        if both == 0.0 {
            return;
        }
        let fish = [0, 1].map(|code| tags[code] as f64 * expansion.factor / fractions[code]);
        let square = (fish[0] - fish[1]).powi(2);
        self.samples += 1;
        self.empirical_variance += square;
        self.model_variance += square * expansion.relative_covariance();
        for code in 0..2 {
            self.model_variance += fish[code] * expansion.second_factor / fractions[code];
            (self.tags[code], self.fish[code]) = (self.tags[code] + tags[code], self.fish[code] + fish[code]);
        }
        // Given both together, one code's tags are binomial.
        let share = fractions[0] / (fractions[0] + fractions[1]);
        let spread = share * (1.0 - share);
        self.chi_square += (tags[0] as f64 - both * share).powi(2) / (both * spread);
        self.variance_of_chi_square += 2.0 + (1.0 - 6.0 * spread) / (both * spread);
    }

    /// The chance of differences this large, from a chi-square with the exact mean and variance (Haldane 1937).
    pub fn p(&self) -> Option<f64> {
        let scale = self.variance_of_chi_square / (2.0 * self.samples as f64);
        (scale > 1e-9).then_some(())?;
        Some(ChiSquared::new(self.samples as f64 / scale).ok()?.sf(self.chi_square / scale))
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::estimate::expansion::{VarianceForm, counts};
    use crate::estimate::tests::simulation::{Rng, binomial};
    use crate::estimate::{Abundance, assert_close};

    /// Thirty strata, each with 200 fish of the batch. `schooling` moves the codes apart in each.
    fn season(rng: &mut Rng, schooling: f64) -> Replicates {
        let expansion =
            Expansion::new(Abundance::known(5000.0), counts(1000, 0, 0, 0, 0), VarianceForm::Exact).unwrap();
        let mut replicates = Replicates::default();
        for _ in 0..30 {
            let both = binomial(rng, 200, 0.2 * 0.25);
            let share = 0.4 + schooling * rng.random_range(-1.0..1.0);
            let first = binomial(rng, both, share);
            replicates.add(&expansion, [first, both - first], [0.1, 0.15]);
        }
        replicates
    }

    #[test]
    fn the_variances_agree_unless_the_codes_keep_apart() {
        let mut rng = Rng::seed_from_u64(2010);
        let [mixed, apart] = [0.0, 0.4].map(|schooling| Vec::from_iter((0..1000).map(|_| season(&mut rng, schooling))));
        let ratio = |seasons: &[Replicates]| {
            seasons.iter().map(|own| own.empirical_variance).sum::<f64>()
                / seasons.iter().map(|own| own.model_variance).sum::<f64>()
        };
        let alarms = |seasons: &[Replicates]| seasons.iter().filter(|own| own.p() < Some(0.01)).count();
        assert_close(ratio(&mixed), 1.0, 0.02);
        assert!(alarms(&mixed) <= 20 && alarms(&apart) >= 950 && ratio(&apart) > 2.0);
    }
}
