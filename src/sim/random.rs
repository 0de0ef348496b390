//! Streams of random numbers, and samples that are drawn group by group.
//!
//! Each purpose in each run has a stream of its own. Treatments therefore share their luck, and the
//! results do not depend on the order in which runs are done.

use rand::SeedableRng;

pub use super::samplers::binomial;
use super::samplers::hypergeometric;
pub use crate::estimate::bootstrap::Rng;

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

    use super::*;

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
