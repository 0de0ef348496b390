//! Streams of random numbers, and the samplers that the simulator spends its time in.
//!
//! Each purpose in each run has a stream of its own. Treatments therefore share their luck, and the
//! results do not depend on the order in which runs are done.

use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, Hypergeometric};

pub use crate::estimate::bootstrap::Rng;

/// With a mean below this, inversion is quicker than `rand_distr`, which also refuses some such inputs.
const MOST_INVERTED_MEAN: f64 = 24.0;

#[derive(Debug, Clone, Copy)]
pub enum Purpose {
    Weather,
    Marking,
    Recruits,
    Life,
    Sample,
    Total,
    FieldWork,
    KnownAges,
}

/// The luck of one run.
#[derive(Debug, Clone, Copy)]
pub struct Luck(u64);

impl Luck {
    pub fn new(seed: u64, run: usize) -> Self {
        Self(mix(mix(seed) ^ run as u64))
    }

    pub fn stream(self, purpose: Purpose, year: usize, index: usize) -> Rng {
        Rng::seed_from_u64(mix(mix(self.0 ^ ((purpose as u64) << 32 | year as u64)) ^ index as u64))
    }
}

/// Scatters neighbouring numbers, one to one.
fn mix(number: u64) -> u64 {
    let number = (number ^ (number >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let number = (number ^ (number >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    (number ^ (number >> 31)).wrapping_add(0x9e37_79b9_7f4a_7c15)
}

pub fn binomial(rng: &mut Rng, trials: u64, chance: f64) -> u64 {
    match chance {
        _ if trials == 0 || chance <= 0.0 => 0,
        1.0.. => trials,
        _ => crate::estimate::bootstrap::binomial(rng, trials, chance),
    }
}

/// How many of the `marked` among `all` fish are in a simple random sample of `drawn`.
pub fn hypergeometric(rng: &mut Rng, all: u64, marked: u64, drawn: u64) -> u64 {
    if 2 * marked > all {
        return drawn - hypergeometric(rng, all, all - marked, drawn);
    }
    if 2 * drawn > all {
        return marked - hypergeometric(rng, all, marked, all - drawn);
    }
    let (few, many) = (marked.min(drawn), marked.max(drawn));
    if few == 0 {
        return 0;
    }
    let (total, small, large) = (all as f64, few as f64, many as f64);
    if small * large >= MOST_INVERTED_MEAN * total
        && let Ok(distribution) = Hypergeometric::new(all, marked, drawn)
    {
        return distribution.sample(rng);
    }
    let mut luck: f64 = rng.random();
    // The chance of none is at least 1 less the mean.
    if luck * total < total - small * large {
        return 0;
    }
    let (mut chance, neither) = (chance_of_none(total, small, large), total - small - large);
    let mut found = 0.0;
    while luck >= chance && found < small {
        luck -= chance;
        chance *= (small - found) * (large - found) / ((found + 1.0) * (neither + found + 1.0));
        found += 1.0;
    }
    found as u64
}

fn chance_of_none(all: f64, few: f64, many: f64) -> f64 {
    let neither = all - few - many;
    if few <= 16.0 || neither < 50.0 {
        // Either there are few factors or they are small, so neither product overflows.
        let falling = |from: f64| (0..few as u32).map(|taken| from - f64::from(taken)).product::<f64>();
        return falling(all - many) / falling(all);
    }
    // Stirling's series for four factorials, arranged so that nothing large cancels. It is good to 1e-7.
    let correction = ((all - few).recip() + (all - many).recip() - all.recip() - neither.recip()) / 12.0;
    let log = (neither + 0.5) * (few * many / (all * neither)).ln_1p()
        + many * (-few / all).ln_1p()
        + few * (-many / all).ln_1p();
    (log + correction).exp()
}

/// Draws a simple random sample group by group.
pub struct Urn {
    pub left: u64,
    pub wanted: u64,
}

impl Urn {
    pub fn draw(&mut self, rng: &mut Rng, fish: u64) -> u64 {
        let drawn = hypergeometric(rng, self.left, fish, self.wanted);
        (self.left, self.wanted) = (self.left - fish, self.wanted - drawn);
        drawn
    }
}

/// Splits `fish` by `shares`, which add up to 1.
pub fn multinomial(
    rng: &mut Rng,
    mut fish: u64,
    shares: impl IntoIterator<Item = f64>,
    mut take: impl FnMut(&mut Rng, usize, u64),
) {
    let mut share_left = 1.0;
    for (index, share) in shares.into_iter().enumerate().filter(|(_, share)| *share > 0.0) {
        let here = if share >= share_left - 1e-6 { fish } else { binomial(rng, fish, share / share_left) };
        (fish, share_left) = (fish - here, share_left - share);
        take(rng, index, here);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::{prop, prop_assert, prop_assert_eq, proptest};
    use statrs::distribution::{ChiSquared, ContinuousCDF, Discrete};

    use super::*;

    #[test]
    fn hypergeometric_draws_fit_their_distribution_where_rand_distr_refuses_and_elsewhere() {
        const DRAWS: u64 = 40_000;
        let cases = [
            (2000, 100, 150),
            (5_000_000, 1000, 5000),
            (5_000_000, 20, 1_000_000),
            (40, 19, 20),
            (90, 70, 60),
            (900, 300, 200),
            (60, 3, 4),
        ];
        for (all, marked, drawn) in cases {
            let (mut rng, mut seen) = (Rng::seed_from_u64(all), vec![0.0; marked as usize + 1]);
            (0..DRAWS).for_each(|_| seen[hypergeometric(&mut rng, all, marked, drawn) as usize] += 1.0);
            let exact = statrs::distribution::Hypergeometric::new(all, marked, drawn).unwrap();
            let expected = (0..=marked.min(drawn)).map(|found| DRAWS as f64 * exact.ln_pmf(found).exp());
            let terms: Vec<_> = expected
                .zip(seen)
                .filter(|(expected, _)| *expected > 5.0)
                .map(|(expected, seen)| (seen - expected).powi(2) / expected)
                .collect();
            let p = ChiSquared::new(terms.len() as f64).unwrap().sf(terms.iter().sum());
            assert!(p > 0.001, "{all} {marked} {drawn}: p = {p}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded_cases(300))]

        #[test]
        fn an_urn_gives_the_sample_wanted_and_no_more_than_each_group_has(groups in prop::collection::vec(0..3000u64, 1..9), rate in 0.0..=1.0f64, seed: u64) {
            let (mut rng, left) = (Rng::seed_from_u64(seed), groups.iter().sum::<u64>());
            let mut urn = Urn { left, wanted: (left as f64 * rate) as u64 };
            prop_assert!(groups.iter().all(|fish| urn.draw(&mut rng, *fish) <= *fish));
            prop_assert_eq!((urn.left, urn.wanted), (0, 0));
        }
    }
}
