//! Chapman's (1951) two-sample estimate of a closed population, with an exact interval.

use statrs::function::factorial::ln_binomial;

use super::{Estimate, interval};

/// Beyond this the search for a limit stops, as whole numbers lose their precision.
const MOST_FISH: u64 = 1 << 50;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TwoSamples {
    pub marked: f64,
    /// The second sample, its recaptures included.
    pub examined: f64,
    pub recaptured: f64,
}

impl TwoSamples {
    pub fn fish(&self) -> f64 {
        (self.marked + 1.0) * (self.examined + 1.0) / (self.recaptured + 1.0) - 1.0
    }

    pub fn variance(&self) -> f64 {
        let Self { marked, examined, recaptured } = *self;
        (self.fish() + 1.0) * (marked - recaptured) * (examined - recaptured)
            / ((recaptured + 1.0) * (recaptured + 2.0))
    }

    /// The interval is exact for whole counts with a recapture, and otherwise log-normal.
    pub fn estimate(&self) -> Estimate {
        let Self { marked, examined, recaptured } = *self;
        let value = self.fish();
        let variance = self.variance();
        match self.exact_lower_limit().zip(self.exact_upper_limit()) {
            Some((lower, upper)) => Estimate { value, variance, lower: lower.min(value), upper: upper.max(value) },
            None => interval::log_normal_above(marked + examined - recaptured, value, variance),
        }
    }

    /// The least N under which so few recaptures have a chance above 2.5%.
    pub fn exact_lower_limit(&self) -> Option<f64> {
        let counts = self.whole_counts()?;
        first_population(counts, |fish| chance_of_at_most(counts, counts[2], fish) > 0.025).map(|fish| fish as f64)
    }

    fn exact_upper_limit(&self) -> Option<f64> {
        let counts = self.whole_counts()?;
        let fewer = counts[2].checked_sub(1)?;
        first_population(counts, |fish| chance_of_at_most(counts, fewer, fish) >= 0.975).map(|fish| (fish - 1) as f64)
    }

    fn whole_counts(&self) -> Option<[u64; 3]> {
        let counts = [self.marked, self.examined, self.recaptured];
        counts.iter().all(|count| count.fract() == 0.0 && *count < 1e8).then(|| counts.map(|count| count as u64))
    }
}

/// The least possible N that `holds`, which stays true from there up.
fn first_population([marked, examined, recaptured]: [u64; 3], holds: impl Fn(u64) -> bool) -> Option<u64> {
    let mut low = marked + examined - recaptured;
    let mut high = std::iter::successors(Some(low), |fish| Some(2 * fish + 1))
        .take_while(|fish| *fish < MOST_FISH)
        .find(|fish| holds(*fish))?;
    while low < high {
        let middle = low + (high - low) / 2;
        if holds(middle) { high = middle } else { low = middle + 1 }
    }
    Some(low)
}

/// The hypergeometric chance of at most `most` recaptures among `fish`.
fn chance_of_at_most([marked, examined, _]: [u64; 3], most: u64, fish: u64) -> f64 {
    // Terms more than 8 SDs from the mean add nothing.
    let mean = marked as f64 * examined as f64 / fish.max(1) as f64;
    let reach = 8.0 * mean.sqrt() + 20.0;
    let from = (marked + examined).saturating_sub(fish).max((mean - reach) as u64);
    let ln_samples = ln_binomial(fish, examined);
    let chance =
        |tags: u64| (ln_binomial(marked, tags) + ln_binomial(fish - marked, examined - tags) - ln_samples).exp();
    (from..=most.min((mean + reach) as u64)).map(chance).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::assert_close;

    #[test]
    fn textbook_examples() {
        // Krebs (1989), Ricker (1975) and Seber (2002).
        for (marked, examined, recaptured, fish, se, limits) in [
            (948.0, 421.0, 167.0, 2382.797619, 129.056259, (2154.0, 2682.0)),
            (109.0, 177.0, 57.0, 336.586207, 24.811021, (295.0, 403.0)),
            (500.0, 149.0, 7.0, 9392.75, 3022.183865, (5334.0, 26102.0)),
        ] {
            let estimate = TwoSamples { marked, examined, recaptured }.estimate();
            assert_close(estimate.value, fish, 1e-6);
            assert_close(estimate.se(), se, 1e-6);
            assert_eq!((estimate.lower, estimate.upper), limits);
        }
    }

    #[test]
    fn no_recaptures_give_only_a_lower_limit() {
        let samples = TwoSamples { marked: 1000.0, examined: 1000.0, recaptured: 0.0 };
        assert_close(samples.exact_lower_limit().unwrap(), 1e6 / 3.689, 1500.0);
        assert_eq!(samples.exact_upper_limit(), None);
    }
}
