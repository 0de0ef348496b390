//! Fish past a sonar, camera or weir, from counts of whole days or of parts of each hour.
//!
//! The Lower Fraser coho study design, Appendix B, which gives no variance. An hour with several
//! files is a simple random sample. An hour with one borrows its spread from its neighbours.

use std::collections::BTreeMap;

use super::{Estimate, interval, mean, run_shape, sample_variance};

/// A gap of more steps than this is never filled from the steps beside it.
const LONGEST_SHORT_GAP: i64 = 3;

/// A run is bell-shaped only roughly, so days further off than this would mislead.
const DAYS_A_SIDE: usize = 14;
const LONGEST_SHAPED_DAYS: usize = 60;
/// Student's t on one degree of freedom would put a log-normal limit at thousands of times the count.
const MOST_SES: f64 = 3.2;

/// The counts of one hour or day: net fish upstream, and the share of it that each covers.
pub type Files = Vec<(f64, f64)>;

/// The estimate of one hour or day.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Step {
    pub fish: f64,
    pub variance: f64,
    /// Nothing was counted then, and the fish are interpolated.
    pub is_filled: bool,
}

/// Every step from the first counted to the last. `per_day` is 24 for hours and 1 for days.
///
/// Fails with a step that was not counted and has nothing like it to be filled from.
pub fn steps(counts: &BTreeMap<i64, Files>, per_day: i64) -> Result<BTreeMap<i64, Step>, i64> {
    let covered = |files: &Files| files.iter().map(|(_, share)| share).sum::<f64>();
    let fish: BTreeMap<i64, f64> = counts
        .iter()
        .map(|(at, files)| (*at, files.iter().map(|(fish, _)| fish).sum::<f64>() / covered(files)))
        .collect();
    let mut steps = BTreeMap::new();
    for (at, files) in counts {
        let spread = match files.len() {
            // Half the squared difference from a neighbour, or failing that Poisson.
            1 => match [at - 1, at + 1]
                .iter()
                .filter_map(|next| fish.get(next))
                .map(|next| (next - fish[at]).powi(2) / 2.0)
                .collect::<Vec<_>>()
            {
                differences if differences.is_empty() => fish[at].abs() / covered(files),
                differences => mean(&differences),
            },
            count => {
                sample_variance(&files.iter().map(|(fish, share)| fish / share).collect::<Vec<_>>()) / count as f64
            }
        };
        steps
            .insert(*at, Step { fish: fish[at], variance: (1.0 - covered(files)).max(0.0) * spread, is_filled: false });
    }
    let counted: Vec<_> = fish.keys().copied().collect();
    for pair in counted.windows(2).filter(|pair| pair[1] - pair[0] > 1) {
        steps.extend(fill(&fish, pair[0] + 1..pair[1], per_day)?);
    }
    shape_long_gaps(&mut steps, per_day);
    Ok(steps)
}

/// A straight line across several days cuts off a peak, so those take their fish from the shape of the run.
fn shape_long_gaps(steps: &mut BTreeMap<i64, Step>, per_day: i64) {
    // Each day's fish, those of them that were filled in, and how many of its steps were.
    let mut days: BTreeMap<i64, (f64, f64, i64)> = BTreeMap::new();
    for (at, step) in steps.iter() {
        let day = days.entry(at.div_euclid(per_day)).or_default();
        *day = (
            day.0 + step.fish,
            day.1 + if step.is_filled { step.fish } else { 0.0 },
            day.2 + i64::from(step.is_filled),
        );
    }
    let is_lost = |(fish, filled, steps): &(f64, f64, i64)| *steps > 0 && fish == filled;
    let lost: Vec<_> = days.iter().filter(|(_, day)| is_lost(day)).map(|(day, _)| *day).collect();
    // The first and last day of hourly counts are seldom whole.
    let whole = days.iter().filter(|(day, own)| {
        !is_lost(own) && steps.range(*day * per_day..(*day + 1) * per_day).count() == per_day as usize
    });
    let counted: Vec<_> = whole.map(|(day, (fish, ..))| (*day, *fish)).collect();
    for gap in lost.chunk_by(|day, next| day + 1 == *next).filter(|gap| (2..=LONGEST_SHAPED_DAYS).contains(&gap.len()))
    {
        let (gap, split) = (gap[0]..gap[gap.len() - 1] + 1, counted.partition_point(|(day, _)| *day < gap[0]));
        let beside = &counted[split.saturating_sub(DAYS_A_SIDE)..counted.len().min(split + DAYS_A_SIDE)];
        let has_flanks = split.min(counted.len() - split) >= run_shape::FEWEST_DAYS_A_SIDE;
        let Some(filled) = has_flanks.then(|| run_shape::fill(beside, gap.clone())).flatten() else { continue };
        let sum: f64 = filled.fish.iter().sum();
        for (day, fish) in gap.zip(&filled.fish).filter(|_| sum > 0.0) {
            let (by_line, _, lost_steps) = days[&day];
            for (_, step) in steps.range_mut(day * per_day..(day + 1) * per_day).filter(|(_, step)| step.is_filled) {
                step.fish = fish * if by_line > 0.0 { step.fish / by_line } else { 1.0 / lost_steps as f64 };
                step.variance = filled.variance * fish / sum / lost_steps as f64;
            }
        }
    }
}

/// Fish and variance, summed over steps.
#[derive(Debug, Clone, Copy, Default)]
pub struct StepSum {
    pub fish: f64,
    variance: f64,
    /// The same of the steps that are not exact.
    uncertain_fish: f64,
    /// Σ variance² of the sampled steps, for Satterthwaite's degrees of freedom.
    squares: f64,
}

impl StepSum {
    pub fn add(&mut self, step: &Step) {
        (self.fish, self.variance) = (self.fish + step.fish, self.variance + step.variance);
        self.uncertain_fish += if step.variance > 0.0 { step.fish } else { 0.0 };
        self.squares += if step.is_filled { 0.0 } else { step.variance.powi(2) };
    }

    /// The run, if `share` of it is in these steps. That share was estimated apart, with the SE `share_se`.
    ///
    /// When fish come in schools, a few hours hold most of the variance, and a school that was missed is likelier than
    /// one too many. So the limits are log-normal, on few degrees of freedom.
    pub fn estimate(&self, share: f64, share_se: f64) -> Estimate {
        let (fish, of_share) = (self.fish / share, (self.fish * share_se / share).powi(2));
        let variance = (self.variance + of_share) / share.powi(2);
        let even = interval::student(fish, variance, (self.variance + of_share).powi(2) / self.squares);
        if self.uncertain_fish <= 0.0 || fish <= 0.0 || of_share > self.variance {
            return even;
        }
        let (uncertain, ses) = (self.uncertain_fish / share, (even.upper - fish) / variance.sqrt());
        let spread = (ses.min(MOST_SES) * (variance / uncertain.powi(2)).ln_1p().sqrt()).exp();
        Estimate {
            lower: (fish - uncertain + uncertain / spread).max(0.0),
            upper: fish - uncertain + uncertain * spread,
            ..even
        }
    }
}

/// Interpolates each step of `gap` between the same time on the nearest days that have it.
fn fill(fish: &BTreeMap<i64, f64>, gap: std::ops::Range<i64>, per_day: i64) -> Result<Vec<(i64, Step)>, i64> {
    let length = gap.end - gap.start;
    let mut filled = Vec::new();
    let (mut difference, mut squares) = (0.0, 0.0);
    for at in gap.clone() {
        let is_same_time = |(other, _): &(&i64, &f64)| (*other - at) % per_day == 0;
        let beside = (fish.range(..at).next_back(), fish.range(at..).next());
        let (before, after) = match (fish.range(..at).rev().find(is_same_time), fish.range(at..).find(is_same_time)) {
            (Some(before), Some(after)) => (before, after),
            _ if length <= LONGEST_SHORT_GAP => beside.0.zip(beside.1).ok_or(at)?,
            (Some(only), None) | (None, Some(only)) => {
                // With one side there is no difference to go by, so it could be as wrong as it is large.
                difference += only.1;
                (only, only)
            }
            (None, None) => return Err(at),
        };
        let weight = if after.0 == before.0 { 0.0 } else { (at - before.0) as f64 / (after.0 - before.0) as f64 };
        let value = before.1 + weight * (after.1 - before.1);
        difference += after.1 - before.1;
        squares += (after.1 - before.1).powi(2).max(value.abs());
        filled.push((at, Step { fish: value, variance: 0.0, is_filled: true }));
    }
    // k days between two anchors have variance σ² (k + k²/2), and a difference estimates 2σ². Good
    // and poor days move every hour together, so the summed difference counts if it is the larger.
    let days = (length as f64 / per_day as f64).max(1.0);
    let variance = (difference.powi(2) / days).max(squares) * (0.5 + days / 4.0);
    filled.iter_mut().for_each(|(_, step)| step.variance = variance / length as f64);
    Ok(filled)
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::{Distribution, Gamma, Poisson};

    use super::*;
    use crate::estimate::interval::student;
    use crate::estimate::tests::simulation::{Performance, Rng, assert_sound};

    #[test]
    fn two_files_of_an_hour() {
        let step = steps(&BTreeMap::from([(0, vec![(4.0, 1.0 / 6.0), (10.0, 1.0 / 6.0)])]), 24).unwrap()[&0];
        // 6 × mean, and 6² (1 − 2/6) s² / 2.
        assert_eq!((step.fish.round(), step.variance.round()), (42.0, 216.0));
    }

    #[test]
    fn a_gap_is_filled_and_is_not_exact() {
        let days = steps(&BTreeMap::from([(0, vec![(10.0, 1.0)]), (3, vec![(40.0, 1.0)])]), 1).unwrap();
        assert_eq!(
            days.values().map(|day| (day.fish, day.variance)).collect::<Vec<_>>(),
            [(10.0, 0.0), (20.0, 900.0), (30.0, 900.0), (40.0, 0.0)]
        );
    }

    #[test]
    fn nights_that_were_never_counted_are_not_guessed() {
        let daytime = (0..72).filter(|hour| (6..18).contains(&(hour % 24))).map(|hour| (hour, vec![(5.0, 1.0)]));
        assert_eq!(steps(&daytime.collect(), 24), Err(18));
    }

    /// Two weeks of clumped fish with a daily rhythm, of which `files` in six are counted, except in the `lost` hours.
    fn season(rng: &mut Rng, files: usize, lost: std::ops::Range<i64>) -> Option<(Estimate, f64)> {
        let (mut counts, mut truth) = (BTreeMap::new(), 0.0);
        for hour in 0..336 {
            let rate = 6.0
                * (1.3 + (hour as f64 * std::f64::consts::TAU / 24.0).sin())
                * (-((hour as f64 - 168.0) / 110.0).powi(2)).exp();
            let all: [f64; 6] = std::array::from_fn(|_| {
                Poisson::new(Gamma::new(2.0, rate / 2.0).unwrap().sample(rng) + 1e-9).unwrap().sample(rng)
            });
            truth += all.iter().sum::<f64>();
            let first = rng.random_range(0..6);
            if !lost.contains(&hour) {
                counts.insert(hour, (0..files).map(|file| (all[(first + file) % 6], 1.0 / 6.0)).collect());
            }
        }
        let (fish, variance) = steps(&counts, 24)
            .ok()?
            .values()
            .fold((0.0, 0.0), |sums, step| (sums.0 + step.fish, sums.1 + step.variance));
        Some((student(fish, variance, f64::INFINITY), truth))
    }

    #[test]
    fn simulation_of_subsampled_hours() {
        assert_sound("sonar, two files an hour", 1000, |rng| season(rng, 2, 0..0));
        assert_sound("sonar, one file an hour", 1000, |rng| season(rng, 1, 0..0));
    }

    /// A gap's variance counts any trend across it as error, so it errs on the wide side.
    #[test]
    fn simulation_of_a_lost_day() {
        let mut rng: Rng = rand::SeedableRng::seed_from_u64(2010);
        let performance = Performance::of(&(0..1000).filter_map(|_| season(&mut rng, 2, 100..124)).collect::<Vec<_>>());
        println!("sonar, a day lost | {performance}");
        assert!(performance.relative_bias.abs() < 0.01 && performance.coverage >= 0.95, "{performance}");
    }
}
