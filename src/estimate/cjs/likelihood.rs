//! The Cormack-Jolly-Seber likelihood of one model, and its peak.
//!
//! Carcasses that the model cannot tell apart are one class, and a class needs only a few counts for each period.

use std::collections::BTreeMap;

use nalgebra::DVector;

use super::histories::{Row, Traits};
use super::model::{Covariate, Effects, Model};
use crate::estimate::climb::Start;

/// The SD of a weak prior on each period's logit about the others'. Without it, a period that happens to have no
/// recapture would hold endless fish.
const PERIOD_SD: f64 = 1.5;
const LOGIT_LIMIT: f64 = 30.0;

/// One class in one period.
#[derive(Debug, Clone, Copy, Default)]
pub struct Cell {
    pub handled: f64,
    pub left: f64,
    pub recaptured: f64,
    missed: f64,
    /// Known to have stayed until the next period.
    stayed: f64,
    /// Left, and never seen again.
    last_left: f64,
}

pub struct Counts {
    /// By class, then period.
    pub cells: Vec<Cell>,
    pub by_class: Vec<f64>,
    /// By period.
    pub tallied: Vec<f64>,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Chance {
    pub value: f64,
    ln: f64,
    logit: f64,
}

impl Chance {
    fn of(logit: f64) -> Self {
        let logit = logit.clamp(-LOGIT_LIMIT, LOGIT_LIMIT);
        let odds_against = (-logit).exp();
        Self { value: 1.0 / (1.0 + odds_against), ln: -odds_against.ln_1p(), logit }
    }

    pub fn over(self, periods: f64) -> f64 {
        if periods == 1.0 { self.value } else { (periods * self.ln).exp() }
    }
}

/// Where one chance's coefficients are: its intercept, any slope, then any for the groups of periods.
#[derive(Debug, Clone, Copy)]
struct Terms {
    effects: Effects,
    intercept: usize,
}

impl Terms {
    fn first_group(self) -> usize {
        self.intercept + 1 + usize::from(self.effects.covariate.is_some())
    }

    fn end(self, groups: usize) -> usize {
        self.first_group() + if self.effects.by_period { groups } else { 0 }
    }
}

/// A model as it applies to one survey.
#[derive(Debug, Clone)]
pub struct Design {
    pub model: Model,
    pub gaps: Vec<f64>,
    /// For each row. Tallied carcasses have none.
    pub class_of: Vec<Option<usize>>,
    /// Each class's sex and length, in SDs from the mean. On raw millimetres the climb stops short.
    scores: Vec<[f64; 2]>,
    /// The mean and SD of sex and of length.
    scales: [[f64; 2]; 2],
    /// The group of each period. The gap before a period is of its group.
    groups: Vec<usize>,
    terms: [Terms; 2],
}

pub fn value_of(traits: Traits, covariate: Covariate) -> Option<f64> {
    match covariate {
        Covariate::Sex => traits.is_female.map(f64::from),
        Covariate::Length => traits.length.map(|tenths| f64::from(tenths) / 10.0),
    }
}

impl Design {
    /// A carcass whose sex or length is not known is taken to be average.
    pub fn new(model: Model, gaps: &[f64], rows: &[Row], groups: &[usize]) -> Self {
        let covariates = [Covariate::Sex, Covariate::Length];
        let scales = covariates.map(|covariate| {
            let known = || rows.iter().filter_map(|row| Some((value_of(row.traits?, covariate)?, row.carcasses)));
            let [count, sum, squares] =
                [0, 1, 2].map(|power| known().map(|(value, fish)| fish * value.powi(power)).sum::<f64>());
            [sum / count, (squares / count - (sum / count).powi(2)).sqrt()]
        });
        let (mut classes, mut scores) = (BTreeMap::new(), Vec::new());
        let mut class = |traits: Traits| {
            let own = covariates.map(|covariate| {
                let [mean, sd] = scales[covariate as usize];
                value_of(traits, covariate)
                    .filter(|_| model.uses(covariate) && sd > 0.0)
                    .map_or(0.0, |value| (value - mean) / sd)
            });
            *classes.entry(own.map(f64::to_bits)).or_insert_with(|| {
                scores.push(own);
                scores.len() - 1
            })
        };
        let class_of = rows.iter().map(|row| row.traits.map(&mut class)).collect();
        let capture = Terms { effects: model.capture, intercept: 0 };
        let staying = Terms { effects: model.staying, intercept: capture.end(groups[groups.len() - 1] + 1) };
        Self {
            model,
            gaps: gaps.to_vec(),
            class_of,
            scores,
            scales,
            groups: groups.to_vec(),
            terms: [capture, staying],
        }
    }

    pub fn periods(&self) -> usize {
        self.groups.len()
    }

    fn group_count(&self) -> usize {
        self.groups[self.periods() - 1] + 1
    }

    fn coefficients(&self) -> usize {
        self.terms[1].end(self.group_count())
    }

    /// The groups' coefficients are about their intercept, so one of them is not free.
    pub fn parameters(&self) -> usize {
        self.coefficients() - self.terms.iter().filter(|terms| terms.effects.by_period).count()
    }

    /// The intercept and any slope of capture, then of staying, for a sex of 1 if female and a length in millimetres.
    pub fn as_reported(&self, at: &DVector<f64>) -> [(f64, Option<f64>); 2] {
        self.terms.map(|Terms { effects, intercept }| match effects.covariate {
            None => (at[intercept], None),
            Some(covariate) => {
                let [mean, sd] = self.scales[covariate as usize];
                (at[intercept] - at[intercept + 1] * mean / sd, Some(at[intercept + 1] / sd))
            }
        })
    }

    /// `carcasses` has the number of each row.
    pub fn count(&self, rows: &[Row], carcasses: &[f64]) -> Counts {
        let (classes, periods) = (self.scores.len(), self.periods());
        let cells = vec![Cell::default(); classes * periods];
        let mut counts = Counts { cells, by_class: vec![0.0; classes], tallied: vec![0.0; periods] };
        for ((row, class), &fish) in rows.iter().zip(&self.class_of).zip(carcasses).filter(|(_, fish)| **fish > 0.0) {
            let (last, is_left) = row.sightings[row.sightings.len() - 1];
            let Some(class) = class else {
                counts.tallied[last] += fish;
                continue;
            };
            counts.by_class[*class] += fish;
            let cells = &mut counts.cells[class * periods..][..periods];
            cells[last].last_left += if is_left { fish } else { 0.0 };
            for &(period, is_left) in &row.sightings {
                cells[period].handled += fish;
                cells[period].left += if is_left { fish } else { 0.0 };
            }
            for pair in row.sightings.windows(2) {
                let [before, found] = [pair[0].0, pair[1].0];
                cells[found].recaptured += fish;
                cells[before..found].iter_mut().for_each(|cell| cell.stayed += fish);
                cells[before + 1..found].iter_mut().for_each(|cell| cell.missed += fish);
            }
        }
        counts
    }

    /// Fills in, for each period, the chance of capture and that of staying for a period's time after it.
    pub fn chances(&self, at: &DVector<f64>, class: usize, chances: &mut [[Chance; 2]]) {
        for (kind, terms) in self.terms.into_iter().enumerate() {
            let slope =
                terms.effects.covariate.map_or(0.0, |own| at[terms.intercept + 1] * self.scores[class][own as usize]);
            let mut known = None;
            for (period, chances) in chances.iter_mut().enumerate() {
                let place = self.place_of_group(kind, period);
                let logit = || at[terms.intercept] + slope + place.map_or(0.0, |place| at[place]);
                known = known.filter(|(last, _)| *last == place).or_else(|| Some((place, Chance::of(logit()))));
                chances[kind] = known.map(|(_, chance)| chance).unwrap_or_default();
            }
        }
    }

    fn place_of_group(&self, kind: usize, period: usize) -> Option<usize> {
        let terms = self.terms[kind];
        terms.effects.by_period.then(|| terms.first_group() + self.groups[(period + kind).min(self.periods() - 1)])
    }

    /// The log-likelihood and its slope.
    pub fn log_likelihood(&self, counts: &Counts, at: &DVector<f64>) -> (f64, DVector<f64>) {
        let (periods, mut height, mut slope) = (self.periods(), 0.0, DVector::zeros(at.len()));
        let (mut chances, mut never_seen) = (vec![[Chance::default(); 2]; periods], vec![1.0; periods]);
        for (class, cells) in counts.cells.chunks(periods).enumerate() {
            let Some(first) = cells.iter().position(|cell| cell.stayed + cell.last_left > 0.0) else { continue };
            self.chances(at, class, &mut chances);
            for period in (first..periods - 1).rev() {
                let stays = chances[period][1].over(self.gaps[period]);
                never_seen[period] =
                    1.0 - stays + stays * (1.0 - chances[period + 1][0].value) * never_seen[period + 1];
            }
            // How the log-likelihood moves with this period's chance of never being seen again.
            let (mut pull, mut sums) = (0.0, [0.0; 2]);
            for period in first..periods - 1 {
                let (cell, next, gap) = (cells[period], cells[period + 1], self.gaps[period]);
                let (phi, p, later) = (chances[period][1], chances[period + 1][0], never_seen[period + 1]);
                height += cell.stayed * gap * phi.ln + next.recaptured * p.ln + next.missed * (p.ln - p.logit);
                if cell.last_left > 0.0 {
                    height += cell.last_left * never_seen[period].ln();
                    pull += cell.last_left / never_seen[period];
                }
                let (stays, missed) = (phi.over(gap), 1.0 - p.value);
                let slopes = [
                    next.recaptured * missed - (next.missed + pull * stays * later * missed) * p.value,
                    (cell.stayed + pull * stays * (missed * later - 1.0)) * gap * (1.0 - phi.value),
                ];
                for (kind, own) in slopes.into_iter().enumerate() {
                    sums[kind] += own;
                    self.place_of_group(kind, period + 1 - kind).into_iter().for_each(|place| slope[place] += own);
                }
                pull *= stays * missed;
            }
            for (Terms { effects, intercept }, sum) in self.terms.into_iter().zip(sums) {
                slope[intercept] += sum;
                effects
                    .covariate
                    .into_iter()
                    .for_each(|own| slope[intercept + 1] += sum * self.scores[class][own as usize]);
            }
        }
        (height, slope)
    }

    fn with_prior(&self, counts: &Counts, at: &DVector<f64>) -> (f64, DVector<f64>) {
        let (mut height, mut slope) = self.log_likelihood(counts, at);
        for place in self.terms.iter().flat_map(|terms| terms.first_group()..terms.end(self.group_count())) {
            height -= 0.5 * (at[place] / PERIOD_SD).powi(2);
            slope[place] -= at[place] / PERIOD_SD.powi(2);
        }
        (height, slope)
    }

    /// The highest of the peaks. With few recaptures, a steep slope can be a second one.
    pub fn fit(&self, counts: &Counts) -> DVector<f64> {
        let mut function = |at: &DVector<f64>| self.with_prior(counts, at);
        let mut starts = vec![DVector::zeros(self.coefficients())];
        for terms in self.terms.iter().filter(|terms| terms.effects.covariate.is_some() && !self.model.is_by_period()) {
            let steep = |slope| {
                DVector::from_fn(self.coefficients(), |place, _| if place == terms.intercept + 1 { slope } else { 0.0 })
            };
            starts.extend([-3.0, 3.0].map(steep));
        }
        let peaks = starts.into_iter().map(|at| Start::new(at, &mut function).climb(&mut function, 1e-11));
        let highest = peaks.reduce(|best, next| if next.1 > best.1 + 1e-6 { next } else { best });
        highest.map_or(DVector::zeros(self.coefficients()), |(at, _)| at)
    }

    /// Where refits begin: at `peak`, or short of it if it is so far out that the slope there is flat.
    pub fn start_near(&self, counts: &Counts, peak: &DVector<f64>) -> Start {
        Start::new(peak * (4.0 / peak.amax()).min(1.0), &mut |at| self.with_prior(counts, at))
    }

    pub fn refit(&self, counts: &Counts, start: &Start) -> DVector<f64> {
        start.climb(&mut |at| self.with_prior(counts, at), if self.coefficients() == 2 { 1e-9 } else { 1e-4 }).0
    }
}
