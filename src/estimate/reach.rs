//! Survival from site to site along one path: the Cormack-Jolly-Seber estimates in closed form.
//!
//! The variances are those of Pollock, Nichols, Brownie and Hines (1990), chapter 4.

use super::Estimate;
use super::efficiency::{efficiency, wilson};
use super::interval::log_normal;

/// The tags at one site, or at their release.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Occasion {
    /// Seen here, and at some site before: m.
    pub seen_before: usize,
    /// All that were seen here: R.
    pub seen: usize,
    /// Of those, the tags seen later: r.
    pub seen_again: usize,
    /// Seen before and later, but not here: z.
    pub missed: usize,
}

/// Each history has a bit for every occasion on which it was seen, and a number of tags.
pub fn occasions(histories: &[(u64, usize)], which: &[u32]) -> Vec<Occasion> {
    let bits = |occasions: &[u32]| occasions.iter().fold(0, |bits: u64, occasion| bits | 1 << occasion);
    let occasion = |place: usize| {
        let (mut sum, parts) =
            (Occasion::default(), [&which[..place], &which[place..=place], &which[place + 1..]].map(bits));
        for (history, tags) in histories {
            let [before, here, later] = parts.map(|part| usize::from(history & part != 0));
            sum.seen_before += tags * before * here;
            sum.seen += tags * here;
            sum.seen_again += tags * here * later;
            sum.missed += tags * before * (1 - here) * later;
        }
        sum
    };
    (0..which.len()).map(occasion).collect()
}

impl Occasion {
    /// The tags seen before that passed here unseen: M - m.
    fn unseen(&self) -> Option<f64> {
        (self.seen_again > 0).then(|| (self.seen * self.missed) as f64 / self.seen_again as f64)
    }

    /// 1/r - 1/R.
    fn slack(&self) -> f64 {
        1.0 / self.seen_again as f64 - 1.0 / self.seen as f64
    }

    /// The share of the tags seen before that were seen here, of those that passed.
    pub fn detection(&self) -> Option<Estimate> {
        let (unseen, seen) = (self.unseen()?, self.seen_before as f64);
        if self.missed == 0 || self.seen_before == 0 {
            return efficiency(
                self.seen_again.min(self.seen_before),
                self.seen_again.min(self.seen_before) + self.missed,
            );
        }
        let chance = seen / (seen + unseen);
        let variance = (chance * (1.0 - chance)).powi(2) * (self.slack() + 1.0 / seen + 1.0 / self.missed as f64);
        Some(wilson(chance, chance * (1.0 - chance) / variance))
    }

    /// To `next`, if any of its tags were seen again. By chance it can be above 1.
    pub fn survival_to(&self, next: &Self) -> Option<Estimate> {
        let (unseen, next_unseen) = (self.unseen()?, next.unseen()?);
        let (leaving, arriving) = (unseen + self.seen as f64, next_unseen + next.seen_before as f64);
        (arriving > 0.0).then_some(())?;
        let survival = arriving / leaving;
        let of_next = next_unseen * (next_unseen + next.seen as f64) / arriving.powi(2) * next.slack();
        let variance = survival.powi(2) * (of_next + unseen / leaving * self.slack() + (1.0 - survival) / arriving);
        Some(match survival {
            _ if variance <= 0.0 => Estimate { value: survival, upper: survival.max(1.0), ..wilson(1.0, leaving) },
            // Near 1 the error is mostly that of detection, which knows no bound.
            0.5.. => log_normal(survival, variance),
            _ => wilson(survival, survival * (1.0 - survival) / variance),
        })
    }

    /// For the last reach, where the two cannot be told apart.
    pub fn survival_times_detection(&self) -> Option<Estimate> {
        efficiency(self.seen_again, self.seen)
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::estimate::assert_close;
    use crate::estimate::tests::simulation::{Rng, assert_sound};

    #[test]
    fn the_wenatchee_counts_give_the_likelihoods_estimates_and_ses() {
        let site = |seen_before, seen, seen_again, missed| Occasion { seen_before, seen, seen_again, missed };
        let [tum, uwe, nal] = [site(0, 1406, 344, 0), site(272, 272, 148, 72), site(170, 170, 83, 50)];
        let found = [tum.survival_to(&uwe), uwe.survival_to(&nal), uwe.detection(), nal.survival_times_detection()];
        for (found, expected) in
            found.into_iter().zip([[0.2876, 0.0151], [0.6737, 0.0453], [0.6727, 0.0316], [0.4882, 0.0383]])
        {
            assert_close(found.unwrap().value, expected[0], 1e-4);
            assert_close(found.unwrap().se(), expected[1], 1e-4);
        }
    }

    /// Smolts released above four dams, and as many at the first.
    fn season(rng: &mut Rng) -> Vec<Occasion> {
        let history = |fish: u32| {
            let (mut seen, mut site) = (1 << (fish % 2), fish % 2 + 1);
            while site <= 4 && rng.random_bool(0.8) {
                seen |= u64::from(rng.random_bool(0.45)) << site;
                site += 1;
            }
            (seen, 1)
        };
        occasions(&Vec::from_iter((0..1500).map(history)), &[0, 1, 2, 3, 4])
    }

    #[test]
    fn simulation_of_smolts() {
        for reach in [0, 2] {
            assert_sound("reach survival", 1500, |rng| {
                let sites = season(rng);
                Some((sites[reach].survival_to(&sites[reach + 1])?, 0.8))
            });
        }
        assert_sound("detection at a dam", 1500, |rng| Some((season(rng)[2].detection()?, 0.45)));
    }
}
