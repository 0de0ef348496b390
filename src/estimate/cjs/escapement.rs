//! A fitted model into the carcasses that entered the river in each period.
//!
//! The superpopulation sum of Schwarz and others (1993), with each carcass handled standing for 1/p.

use nalgebra::DVector;

use super::histories::{Row, Traits};
use super::likelihood::{Chance, Counts, Design};

/// Below this, the fit has run to a bound.
const LEAST_CHANCE: f64 = 1e-6;

/// Which periods' carcasses are added up.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sum {
    /// From those present at the second survey to those new at the last but one: Bergman, Nielson and Low (2012).
    California,
    /// Every period's. The first takes the capture of the second. A subsample is of the untagged carcasses alone,
    /// since skipping tagged ones would also lower the fitted capture, and so count twice.
    Whole,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Escapement {
    pub fish: f64,
    /// The fish that were new at each survey.
    pub entries: Vec<f64>,
    pub handled: Vec<f64>,
    /// By period, over the carcasses handled.
    pub capture: Vec<f64>,
    /// For a period's time, by gap.
    pub staying: Vec<f64>,
    /// By period: the fish that each new carcass stands for, with those that came and went unseen.
    pub fish_per_carcass: Vec<f64>,
    sum: Sum,
}

impl Escapement {
    /// The terms of its sum.
    pub fn counted_entries(&self) -> &[f64] {
        if self.sum == Sum::California { &self.entries[1..self.entries.len() - 1] } else { &self.entries }
    }
}

/// Fish that come and go between two surveys are never there to be seen. This is the fish for each one that is.
fn with_passing_fish(stays: f64) -> f64 {
    if stays > 1.0 - 1e-9 { 1.0 } else { stays.ln() / (stays - 1.0) }
}

/// A fit, with what the survey's design adds to it.
pub struct Fitted<'a> {
    pub design: &'a Design,
    pub at: &'a DVector<f64>,
    pub one_in: &'a [f64],
    /// The chance that a carcass which stays for a period keeps a disc.
    pub retention: f64,
}

impl Fitted<'_> {
    /// `None` if the fit ran to a bound, or to no fish.
    pub fn escapement(&self, counts: &Counts, sum: Sum) -> Option<Escapement> {
        let (periods, gaps, measured) = (self.design.periods(), &self.design.gaps, counts.by_class.iter().sum::<f64>());
        let [mut present, mut handled, mut left, mut new, mut per_carcass, mut stays] =
            [0; 6].map(|_| vec![0.0; periods]);
        let mut chances = vec![[Chance::default(); 2]; periods];
        for (class, cells) in
            counts.cells.chunks(periods).enumerate().filter(|(class, _)| counts.by_class[*class] > 0.0)
        {
            self.design.chances(self.at, class, &mut chances);
            let share = counts.by_class[class] / measured;
            for (period, (cell, [p, phi])) in cells.iter().zip(&chances).enumerate() {
                present[period] += cell.handled / p.value;
                handled[period] += cell.handled;
                left[period] += cell.left;
                new[period] += cell.handled - cell.recaptured;
                per_carcass[period] += share / p.value;
                stays[period] += share * gaps.get(period).map_or(0.0, |gap| phi.over(*gap));
            }
        }
        for period in 0..periods {
            let subsampled = if sum == Sum::California { handled[period] } else { new[period] };
            let unmeasured = counts.tallied[period] + (self.one_in[period] - 1.0) * subsampled;
            present[period] += unmeasured * per_carcass[period];
            handled[period] += unmeasured;
        }
        let stays =
            Vec::from_iter(stays.iter().zip(gaps).map(|(stays, gap)| (stays / self.retention.powf(*gap)).min(1.0)));
        let staying = Vec::from_iter(stays.iter().zip(gaps).map(|(stays, gap)| stays.powf(gap.recip())));
        let new_after = |period: usize| {
            let stayed = stays[period] * (present[period] - handled[period] + left[period]);
            (present[period + 1] - stayed) * with_passing_fish(stays[period])
        };
        let at_first = present[0] * with_passing_fish(stays[0].max(staying[0]));
        let mut entries = Vec::from_iter(std::iter::once(at_first).chain((0..periods - 1).map(new_after)));
        // Elsewhere a term below 0 is made up by the next. The last has no next.
        entries[periods - 1] = entries[periods - 1].max(0.0);
        if sum == Sum::California {
            (entries[0], entries[1], entries[periods - 1]) = (0.0, present[1] * with_passing_fish(stays[0]), 0.0);
        }
        let (fish, capture) =
            (entries.iter().sum::<f64>(), Vec::from_iter(per_carcass.iter().map(|fish| fish.recip())));
        let is_determined = capture.iter().chain(&staying).all(|chance| *chance > LEAST_CHANCE);
        let stands_for = |(period, fish): (usize, &f64)| fish * with_passing_fish(stays[period.saturating_sub(1)]);
        let fish_per_carcass = per_carcass.iter().enumerate().map(stands_for).collect();
        (fish > 0.0 && is_determined).then_some(Escapement {
            fish,
            entries,
            handled,
            capture,
            staying,
            fish_per_carcass,
            sum,
        })
    }

    /// The shares of the run that are female and jacks. Each carcass measured stands for one over its chance of ever being found.
    pub fn shares(&self, rows: &[Row], carcasses: &[f64], classes: usize) -> [Option<f64>; 2] {
        let (periods, gaps) = (self.design.periods(), &self.design.gaps);
        let (mut chances, mut weights) = (vec![[Chance::default(); 2]; periods], Vec::new());
        for class in 0..classes {
            self.design.chances(self.at, class, &mut chances);
            weights.extend(chances.iter().enumerate().map(|(period, [p, phi])| {
                let stays = phi.over(gaps[period.min(periods - 2)]);
                with_passing_fish(stays) * (1.0 - stays * (1.0 - p.value)) / p.value
            }));
        }
        let of_kinds: [fn(Traits) -> Option<bool>; 2] = [|traits| traits.is_female, |traits| traits.is_jack];
        of_kinds.map(|is_of_kind| {
            let mut fish = [0.0; 2];
            for ((row, class), carcasses) in rows.iter().zip(&self.design.class_of).zip(carcasses) {
                if let Some((kind, class)) = row.traits.and_then(is_of_kind).zip(*class) {
                    fish[usize::from(kind)] += carcasses * weights[class * periods + row.sightings[0].0];
                }
            }
            Some(fish[1] / (fish[0] + fish[1])).filter(|share| share.is_finite())
        })
    }
}
