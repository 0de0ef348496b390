//! Fisher's exact test of two proportions.

use statrs::function::factorial::ln_binomial;

/// `hits` out of `trials`.
#[derive(Debug, Clone, Copy)]
pub struct Proportion {
    pub hits: u64,
    pub trials: u64,
}

/// The one-tailed p-value for "the first proportion is the higher", if both are proportions.
pub fn first_is_higher(first: Proportion, second: Proportion) -> Option<f64> {
    if [first, second].iter().any(|sample| sample.trials == 0 || sample.hits > sample.trials) {
        return None;
    }
    let (hits, trials) = (first.hits + second.hits, first.trials + second.trials);
    let ln_tables = ln_binomial(trials, hits);
    let chance = |x: u64| (ln_binomial(first.trials, x) + ln_binomial(second.trials, hits - x) - ln_tables).exp();
    // Terms further than 20 SDs from the mean add nothing that a p-value shows.
    let mean = hits as f64 * first.trials as f64 / trials as f64;
    let reach = 10.0 * (hits.min(first.trials) as f64).sqrt() + 50.0;
    let from = first.hits.max((mean - reach) as u64);
    let to = hits.min(first.trials).min(from.max(mean as u64) + reach as u64);
    Some((from..=to).map(chance).sum::<f64>().min(1.0))
}

/// The two-tailed p-value, as twice the smaller tail.
pub fn differ(first: Proportion, second: Proportion) -> Option<f64> {
    Some((2.0 * first_is_higher(first, second)?.min(first_is_higher(second, first)?)).min(1.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::assert_close;

    #[test]
    fn the_lady_tasting_tea() {
        let of_four = |hits| Proportion { hits, trials: 4 };
        assert_close(first_is_higher(of_four(3), of_four(1)).unwrap(), 17.0 / 70.0, 1e-12);
        assert_close(differ(of_four(0), of_four(4)).unwrap(), 2.0 / 70.0, 1e-12);
    }

    #[test]
    fn holds_for_large_samples() {
        let of_a_million = |hits| Proportion { hits, trials: 1_000_000 };
        // The normal approximation gives z = 1.96.
        assert_close(differ(of_a_million(500_693), of_a_million(499_307)).unwrap(), 0.05, 3e-4);
        assert_close(first_is_higher(of_a_million(100), of_a_million(900_000)).unwrap(), 1.0, 1e-6);
    }
}
