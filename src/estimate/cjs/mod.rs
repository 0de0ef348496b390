//! Escapement from carcasses that are tagged, found again and chopped.
//!
//! The superpopulation form of the Cormack-Jolly-Seber model (Bergman, Nielson and Low 2012), with
//! one capture probability p and one probability φ of staying in the river for a period.

use std::collections::BTreeMap;

use super::bootstrap::{Bootstrap, Resampling, binomial};

pub const MOST_PERIODS: usize = 200;

/// A logit this far out is a probability at its bound.
const LOGIT_LIMIT: f64 = 14.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sighting {
    NotSeen,
    Left,
    Chopped,
}

/// Capture histories, each with the number of carcasses that had it.
#[derive(Debug, Clone, PartialEq)]
pub struct Histories {
    /// The time from each survey to the next, in periods.
    gaps: Vec<f64>,
    carcasses: BTreeMap<Vec<Sighting>, u64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NoEscapement {
    TooFewPeriods,
    NoRecaptures,
    /// The fit ran to a bound, or to an escapement of less than nothing.
    NotDetermined,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Escapement {
    pub fish: f64,
    pub capture_probability: f64,
    pub staying_probability: f64,
    pub log_likelihood: f64,
    /// Fish that had come by the second period, then the new fish of each later one but the last.
    pub entries: Vec<f64>,
    /// Carcasses handled in each period.
    pub handled: Vec<f64>,
    pub recaptures: f64,
}

/// All that the likelihood and the escapement need from the histories.
#[derive(Clone)]
struct Counts {
    /// Periods of time that carcasses are known to have stayed.
    time_stayed: f64,
    recaptures: f64,
    misses: f64,
    /// By period: carcasses last seen then and left; handled; left.
    last_left: Vec<f64>,
    handled: Vec<f64>,
    left: Vec<f64>,
}

impl Histories {
    /// For one more survey than there are `gaps`, which are above 0.
    pub fn new(gaps: Vec<f64>) -> Self {
        Self { gaps, carcasses: BTreeMap::new() }
    }

    pub fn periods(&self) -> usize {
        self.gaps.len() + 1
    }

    /// `history` has a sighting for each period.
    pub fn add(&mut self, history: Vec<Sighting>, carcasses: u64) {
        if carcasses > 0 && history.iter().any(|sighting| *sighting != Sighting::NotSeen) {
            *self.carcasses.entry(history).or_default() += carcasses;
        }
    }

    /// Carcasses chopped when first seen.
    pub fn add_chops(&mut self, period: usize, carcasses: u64) {
        self.add(
            (0..self.periods()).map(|at| if at == period { Sighting::Chopped } else { Sighting::NotSeen }).collect(),
            carcasses,
        );
    }

    pub fn carcasses(&self) -> u64 {
        self.carcasses.values().sum()
    }

    pub fn escapement(&self) -> Result<Escapement, NoEscapement> {
        if self.periods() < 3 {
            return Err(NoEscapement::TooFewPeriods);
        }
        self.counts(|carcasses| carcasses).fit(&self.gaps, [0.0; 2])
    }

    /// Resamples whole histories, chops included. How many are found is drawn too: holding that
    /// fixed, as is usual, leaves out up to a quarter of the variance.
    pub fn bootstrap(&self, fit: &Escapement, resampling: Resampling) -> Bootstrap {
        let start = [fit.capture_probability, fit.staying_probability].map(|p| (p / (1.0 - p)).ln().clamp(-4.0, 4.0));
        resampling.run(fit.fish, |rng| {
            let (handled, run) = (self.carcasses(), (fit.fish as u64).max(self.carcasses()));
            let (mut to_draw, mut remaining) = (binomial(rng, run, handled as f64 / run as f64), handled);
            let counts = self.counts(|carcasses| {
                let drawn = binomial(rng, to_draw, carcasses as f64 / remaining as f64);
                (to_draw, remaining) = (to_draw - drawn, remaining - carcasses);
                drawn
            });
            counts.fit(&self.gaps, start).ok().map(|refit| refit.fish)
        })
    }

    fn counts(&self, mut weight_of: impl FnMut(u64) -> u64) -> Counts {
        let by_period = vec![0.0; self.periods()];
        let mut counts = Counts {
            time_stayed: 0.0,
            recaptures: 0.0,
            misses: 0.0,
            last_left: by_period.clone(),
            handled: by_period.clone(),
            left: by_period,
        };
        for (history, carcasses) in &self.carcasses {
            let (weight, mut last) = (weight_of(*carcasses) as f64, None);
            for (period, sighting) in history.iter().enumerate().filter(|(_, sighting)| **sighting != Sighting::NotSeen)
            {
                counts.handled[period] += weight;
                counts.left[period] += if *sighting == Sighting::Left { weight } else { 0.0 };
                if let Some(before) = last.replace(period) {
                    counts.time_stayed += weight * self.gaps[before..period].iter().sum::<f64>();
                    counts.recaptures += weight;
                    counts.misses += weight * (period - before - 1) as f64;
                }
            }
            if let Some(last) = last.filter(|last| history[*last] == Sighting::Left) {
                counts.last_left[last] += weight;
            }
        }
        counts
    }
}

fn expit(logit: f64) -> f64 {
    1.0 / (1.0 + (-logit).exp())
}

impl Counts {
    fn log_likelihood(&self, gaps: &[f64], logits: [f64; 2]) -> f64 {
        let [p, phi] = logits.map(expit);
        let mut sum = self.time_stayed * phi.ln() + self.recaptures * p.ln() + self.misses * expit(-logits[0]).ln();
        let mut never_seen_again = 1.0;
        for (gap, last_left) in gaps.iter().zip(&self.last_left).rev() {
            let stays = if *gap == 1.0 { phi } else { phi.powf(*gap) };
            never_seen_again = 1.0 - stays + stays * (1.0 - p) * never_seen_again;
            sum += last_left * never_seen_again.ln();
        }
        sum
    }

    /// Newton's method on the logits, with differences for derivatives and Levenberg's damping.
    fn maximise(&self, gaps: &[f64], mut at: [f64; 2]) -> ([f64; 2], f64) {
        const STEP: f64 = 1e-3;
        let (mut height, mut damping) = (self.log_likelihood(gaps, at), 1e-3);
        for _ in 0..200 {
            let near = |i: f64, j: f64| self.log_likelihood(gaps, [at[0] + i * STEP, at[1] + j * STEP]) - height;
            let (right, left, up, down) = (near(1.0, 0.0), near(-1.0, 0.0), near(0.0, 1.0), near(0.0, -1.0));
            let slope = [(right - left) / (2.0 * STEP), (up - down) / (2.0 * STEP)];
            let [first, second] = [right + left, up + down]
                .map(|sum| -sum / (STEP * STEP))
                .map(|bend| bend + damping * (bend.abs() + 1e-6));
            let cross = (right + left + up + down - near(1.0, 1.0) - near(-1.0, -1.0)) / (2.0 * STEP * STEP);
            let determinant = first * second - cross * cross;
            if first <= 0.0 || determinant <= 0.0 {
                damping = (damping * 4.0).max(0.01);
                continue;
            }
            let step = [
                (second * slope[0] - cross * slope[1]) / determinant,
                (first * slope[1] - cross * slope[0]) / determinant,
            ];
            let next = [0, 1].map(|axis| (at[axis] + step[axis].clamp(-2.0, 2.0)).clamp(-LOGIT_LIMIT, LOGIT_LIMIT));
            if step[0] * slope[0] + step[1] * slope[1] < 1e-10 {
                break;
            }
            match self.log_likelihood(gaps, next) {
                higher if higher > height => (at, height, damping) = (next, higher, damping / 10.0),
                _ => damping = (damping * 8.0).max(0.01),
            }
        }
        (at, height)
    }

    fn fit(self, gaps: &[f64], start: [f64; 2]) -> Result<Escapement, NoEscapement> {
        if self.recaptures == 0.0 {
            return Err(NoEscapement::NoRecaptures);
        }
        let (logits, log_likelihood) = self.maximise(gaps, start);
        let [p, phi] = logits.map(expit);
        let present = |period: usize| self.handled[period] / p;
        // Fish that come and go between two surveys are never there to be seen.
        let with_passing_fish = |fish: f64, gap: f64| fish * gap * phi.ln() / (phi.powf(gap) - 1.0);
        let later = (1..gaps.len() - 1).map(|period| {
            let stayed = phi.powf(gaps[period]) * (present(period) - self.handled[period] + self.left[period]);
            with_passing_fish(present(period + 1) - stayed, gaps[period])
        });
        let entries: Vec<_> = std::iter::once(with_passing_fish(present(1), gaps[0])).chain(later).collect();
        let fish: f64 = entries.iter().sum();
        if fish <= 0.0 || logits.iter().any(|logit| *logit <= -LOGIT_LIMIT) {
            return Err(NoEscapement::NotDetermined);
        }
        Ok(Escapement {
            fish,
            capture_probability: p,
            staying_probability: phi,
            log_likelihood,
            entries,
            handled: self.handled,
            recaptures: self.recaptures,
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::estimate::tests::simulation::assert_sound;

    #[test]
    fn simulation_of_a_run_that_tails_off_before_the_surveys_end() {
        let (p, phi): (f64, f64) = (0.35, 0.6);
        assert_sound("carcass CJS", 1000, |rng| {
            let mut histories = Histories::new(vec![1.0; 9]);
            for (first_survey, fish) in [(1, 100), (2, 300), (3, 600), (4, 600), (5, 300), (6, 100)] {
                for _ in 0..fish {
                    let (mut history, mut is_tagged) = (vec![Sighting::NotSeen; 10], false);
                    let mut stays = phi.powf(rng.random());
                    for sighting in &mut history[first_survey..] {
                        if !rng.random_bool(std::mem::replace(&mut stays, phi)) {
                            break;
                        }
                        if rng.random_bool(p) {
                            let is_chopped = rng.random_bool(if is_tagged { 0.5 } else { 0.3 });
                            (*sighting, is_tagged) =
                                (if is_chopped { Sighting::Chopped } else { Sighting::Left }, true);
                            if is_chopped {
                                break;
                            }
                        }
                    }
                    histories.add(history, 1);
                }
            }
            let fit = histories.escapement().ok()?;
            Some((histories.bootstrap(&fit, Resampling { draws: 199, seed: rng.random() }).estimate?, 2000.0))
        });
    }

    #[test]
    fn says_why_there_is_no_escapement() {
        assert_eq!(Histories::new(vec![1.0]).escapement(), Err(NoEscapement::TooFewPeriods));
        let mut histories = Histories::new(vec![1.0; 3]);
        histories.add_chops(1, 50);
        assert_eq!(histories.escapement(), Err(NoEscapement::NoRecaptures));
    }
}
