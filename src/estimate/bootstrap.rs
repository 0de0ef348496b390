//! Percentile intervals from refits of resampled data.

use rand::SeedableRng;
use rand_distr::{Binomial, Distribution};

use super::Estimate;

/// A named generator, because the standard one may change between releases.
pub type Rng = rand::rngs::Xoshiro256PlusPlus;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Resampling {
    pub draws: usize,
    /// The same seed and data always give the same interval.
    pub seed: u64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bootstrap {
    /// `None` if more than a fifth of the refits failed, as the rest would give too narrow an interval.
    pub estimate: Option<Estimate>,
    pub failed_refits: usize,
}

impl Resampling {
    pub fn run(self, value: f64, mut refit: impl FnMut(&mut Rng) -> Option<f64>) -> Bootstrap {
        let mut rng = Rng::seed_from_u64(self.seed);
        let values: Vec<_> =
            (0..self.draws).filter_map(|_| refit(&mut rng)).filter(|value| value.is_finite()).collect();
        let failed_refits = self.draws - values.len();
        Bootstrap { estimate: percentiles(value, values).filter(|_| 5 * failed_refits <= self.draws), failed_refits }
    }
}

/// `value` with the variance and the middle 95% of its `refits`, if there are several.
pub fn percentiles(value: f64, mut refits: Vec<f64>) -> Option<Estimate> {
    refits.retain(|value| value.is_finite());
    (refits.len() > 1).then_some(())?;
    refits.sort_by(f64::total_cmp);
    let quantile =
        |share: f64| refits[((refits.len() + 1) as f64 * share).round().clamp(1.0, refits.len() as f64) as usize - 1];
    let (lower, upper) = (quantile(0.025).min(value), quantile(0.975).max(value));
    Some(Estimate { value, variance: super::sample_variance(&refits), lower, upper })
}

pub fn binomial(rng: &mut Rng, trials: u64, chance: f64) -> u64 {
    Binomial::new(trials, chance.clamp(0.0, 1.0)).map_or(0, |distribution| distribution.sample(rng))
}
