//! The smoothed time-stratified Petersen estimate of the unmarked fish that pass a trap: Bonner and Schwarz (2011).
//!
//! The log of each stratum's run lies about a penalised spline, and the logit of its efficiency about a common mean.
//! So a stratum with few marks borrows from the rest, and one that was not fished is filled, with the error of that.

mod envelope;
mod laplace;
mod model;
mod season;
mod spline;
#[cfg(test)]
mod tests;

use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};

pub use season::{Hatchery, LONGEST_LAG, MOST_STRATA, Stratum, TrapSeason};

use super::bootstrap::Rng;
use super::{Estimate, sample_variance};
use model::{MOST_LOG_FISH, Model, expit};

const DRAWS: usize = 10_000;
/// The shares of the run whose dates give its timing.
pub const TIMING: [f64; 3] = [0.1, 0.5, 0.9];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NoRun {
    NoRecaptures,
    /// The piece that begins at this place has fewer than two strata with a catch.
    TooFewCatches(usize),
    NotDetermined,
}

/// Medians of the posterior, since a gap gives the run a long right tail.
#[derive(Debug, Clone, PartialEq)]
pub struct Run {
    pub unmarked: Estimate,
    pub by_period: Vec<Estimate>,
    pub wild_and_hatchery: Option<[Estimate; 2]>,
    /// The fish of the time that was not fished.
    pub filled: f64,
    /// By stratum.
    pub efficiencies: Vec<f64>,
    /// When each share of [`TIMING`] had passed, in strata from the start of the first.
    pub timing: [Estimate; 3],
    /// Of the spline's bends, the run about the spline, the logit of efficiency, and the logits of travel.
    pub sds: [f64; 4],
}

fn summary(mut draws: Vec<f64>) -> Estimate {
    let last = draws.len() - 1;
    let [lower, value, upper, far] = [0.025, 0.5, 0.975, 0.999]
        .map(|share| *draws.select_nth_unstable_by((share * last as f64).round() as usize, f64::total_cmp).1);
    // A handful of draws from a gap's tail would otherwise set the SE.
    draws.iter_mut().for_each(|draw| *draw = draw.min(far));
    Estimate { value, variance: sample_variance(&draws), lower, upper }
}

impl TrapSeason {
    /// `periods` has, for each stratum, the place of the period that it is reported in, if it is part of the run.
    pub fn estimate(&self, periods: &[Option<usize>]) -> Result<Run, NoRun> {
        self.strata.iter().find(|stratum| stratum.recaptures() > 0.0).ok_or(NoRun::NoRecaptures)?;
        let of_hatchery = self.hatchery.into_iter().flat_map(|hatchery| {
            self.pieces().into_iter().map(move |piece| hatchery.first.max(piece.start)..piece.end)
        });
        for piece in self.pieces().into_iter().chain(of_hatchery.filter(|piece| !piece.is_empty())) {
            let catches = self.strata[piece.clone()].iter().filter(|stratum| stratum.unmarked > Some(0.0)).count();
            (catches >= piece.len().min(2)).then_some(()).ok_or(NoRun::TooFewCatches(piece.start))?;
        }
        let model = Model::new(self);
        let parts = laplace::mixture(&model).ok_or(NoRun::NotDetermined)?;
        let mut draws = Draws::new(&model, periods);
        let (mut rng, mut so_far, mut pairs) = (Rng::seed_from_u64(1), 0.0, 0);
        for (part, weight) in &parts {
            so_far += weight;
            while (pairs as f64) < so_far * (DRAWS / 2) as f64 - 0.5 {
                let mut error = Vec::from_iter(part.mode.iter().map(|_| StandardNormal.sample(&mut rng)));
                part.factor.correlate(&mut error);
                [1.0, -1.0]
                    .into_iter()
                    .for_each(|sign| draws.add(|place| part.mode[place] + sign * error[place], &mut rng));
                pairs += 1;
            }
        }
        let mean =
            |of: &dyn Fn(&laplace::Part) -> f64| parts.iter().map(|(part, weight)| weight * of(part)).sum::<f64>();
        let sd = |kind: usize| {
            mean(&|laplace::Part { precisions: own, .. }| {
                -0.5 * [own.spline, own.run, own.efficiency, own.travel][kind].ln()
            })
            .exp()
        };
        let Draws { by_period, all, wild, filled, timing, .. } = draws;
        let hatchery = Vec::from_iter(all.iter().zip(&wild).map(|(all, wild)| all - wild));
        let run = Run {
            unmarked: summary(all),
            by_period: by_period.into_iter().map(summary).collect(),
            wild_and_hatchery: self.hatchery.map(|_| [wild, hatchery].map(summary)),
            filled: summary(filled).value,
            efficiencies: model.unknowns.iter().map(|own| expit(mean(&|part| part.mode[own.efficiency]))).collect(),
            timing: timing.map(summary),
            sds: [0, 1, 2, 3].map(sd),
        };
        (run.unmarked.upper < 0.9 * MOST_LOG_FISH.exp()).then_some(run).ok_or(NoRun::NotDetermined)
    }
}

struct Draws<'a> {
    model: &'a Model<'a>,
    periods: &'a [Option<usize>],
    by_period: Vec<Vec<f64>>,
    all: Vec<f64>,
    wild: Vec<f64>,
    filled: Vec<f64>,
    timing: [Vec<f64>; 3],
}

impl<'a> Draws<'a> {
    fn new(model: &'a Model, periods: &'a [Option<usize>]) -> Self {
        let by_period = vec![Vec::with_capacity(DRAWS); periods.iter().flatten().max().map_or(0, |last| last + 1)];
        Self {
            model,
            periods,
            by_period,
            all: Vec::new(),
            wild: Vec::new(),
            filled: Vec::new(),
            timing: Default::default(),
        }
    }

    /// A stratum's fish are those caught, and a Poisson number of others.
    fn add(&mut self, unknown: impl Fn(usize) -> f64, rng: &mut Rng) {
        let (mut all, mut wild, mut filled, mut running) = (0.0, 0.0, 0.0, Vec::with_capacity(self.periods.len()));
        self.by_period.iter_mut().for_each(|draws| draws.push(0.0));
        for ((stratum, own), period) in self.model.season.strata.iter().zip(&self.model.unknowns).zip(self.periods) {
            if let Some(sum) = period.and_then(|period| self.by_period[period].last_mut()) {
                let [of_wild, of_hatchery] =
                    [0, 1].map(|kind| own.runs.get(kind).map_or(0.0, |place| unknown(*place).min(MOST_LOG_FISH).exp()));
                let (caught, effort) = stratum.unmarked.map_or((0.0, 0.0), |caught| (caught, stratum.catch_effort));
                let chance = effort * expit(unknown(own.efficiency));
                // Where next to nothing was caught, the normal's upper tail reaches runs that the catch rules out.
                let expected = (of_wild + of_hatchery).min((caught + 4.0 * (caught + 1.0).sqrt() + 2.0) / chance);
                let (missed, error): (_, f64) = (expected * (1.0 - chance), StandardNormal.sample(rng));
                let fish = caught + (missed + error * missed.sqrt()).max(0.0);
                *sum += fish;
                (all, filled) = (all + fish, filled + fish * (1.0 - effort));
                wild += fish * of_wild / (of_wild + of_hatchery).max(f64::MIN_POSITIVE);
            }
            running.push(all);
        }
        for (share, draws) in TIMING.into_iter().zip(&mut self.timing) {
            let place = running.partition_point(|fish| *fish < share * all).min(running.len() - 1);
            let before = place.checked_sub(1).map_or(0.0, |place| running[place]);
            draws.push(place as f64 + (share * all - before) / (running[place] - before).max(1e-9));
        }
        self.all.push(all);
        self.wild.push(wild);
        self.filled.push(filled);
    }
}
