//! The log posterior of a season's efficiencies, runs and travel times, for given precisions.
//!
//! Unmarked catches are Poisson, so that every unknown is a real number and Fisher scoring finds their joint mode.

use super::envelope::Envelope;
use super::season::{Stratum, TrapSeason};
use super::spline;
use crate::estimate::sample_variance;

/// The precision of the first two coefficients of a spline, which says next to nothing.
const VAGUE: f64 = 1e-6;
const PRECISION_OF_MEAN_TRAVEL: f64 = 0.666;
/// Of the change in the logit of efficiency from the start of the season to its end: an SD of 3.
const PRECISION_OF_TREND: f64 = 0.11;
pub const MOST_LOG_FISH: f64 = 20.0;

/// How little the spline bends, the run strays from it, efficiency varies, and travel varies between releases.
#[derive(Debug, Clone, Copy)]
pub struct Precisions {
    pub spline: f64,
    pub run: f64,
    pub efficiency: f64,
    pub travel: f64,
}

/// The places of one stratum's unknowns.
#[derive(Debug, Clone, Default)]
pub struct Unknowns {
    /// The first of its release's logits of passing at each lag.
    travel: Option<usize>,
    pub efficiency: usize,
    /// The log of its wild fish, or all of them, and then that of any hatchery fish.
    pub runs: Vec<usize>,
}

/// The spline of one kind of fish over one piece of the season.
struct Curve {
    kind: usize,
    first_stratum: usize,
    basis: Vec<(usize, [f64; 4])>,
    coefficients: Vec<usize>,
}

pub struct Model<'a> {
    pub season: &'a TrapSeason,
    pub unknowns: Vec<Unknowns>,
    curves: Vec<Curve>,
    /// The mean logit of efficiency. The mean logits of travel come after it, and then any trend.
    mean_efficiency: usize,
    /// Its prior's mean and precision.
    prior: [f64; 2],
}

/// Takes a term's slope and information along a few unknowns, each with its weight.
pub trait Sink {
    fn add(&mut self, along: &[(usize, f64)], slope: f64, information: f64);
}

impl Sink for () {
    fn add(&mut self, _: &[(usize, f64)], _: f64, _: f64) {}
}

/// Finds the first column of each row.
impl Sink for Vec<usize> {
    fn add(&mut self, along: &[(usize, f64)], _: f64, _: f64) {
        let first = along.iter().map(|(place, _)| *place).min().unwrap_or(0);
        along.iter().for_each(|(place, _)| self[*place] = self[*place].min(first));
    }
}

impl Sink for (&mut [f64], &mut Envelope) {
    fn add(&mut self, along: &[(usize, f64)], slope: f64, information: f64) {
        for (index, &(place, weight)) in along.iter().enumerate() {
            self.0[place] += slope * weight;
            for &(other, other_weight) in &along[..=index] {
                self.1.add(place.max(other), place.min(other), information * weight * other_weight);
            }
        }
    }
}

pub fn expit(logit: f64) -> f64 {
    1.0 / (1.0 + (-logit).exp())
}

fn logit(share: f64) -> f64 {
    (share / (1.0 - share)).ln()
}

fn curves(season: &TrapSeason) -> Vec<Curve> {
    let (mut curves, first_knot) = (Vec::new(), if season.hatchery.is_some() { 4 } else { 5 });
    let mut add = |kind: usize, strata: std::ops::Range<usize>, last_knot: usize| {
        let count = strata.len();
        let knots = match count {
            ..=7 => vec![(count + 1) as f64 / 2.0],
            _ => (first_knot..=last_knot).step_by(4).map(|knot| knot as f64).collect(),
        };
        curves.push(Curve {
            kind,
            first_stratum: strata.start,
            basis: spline::basis(count, &knots),
            coefficients: Vec::new(),
        });
    };
    for piece in season.pieces() {
        add(0, piece.clone(), piece.len() - usize::from(season.hatchery.is_none()));
        let own =
            season.hatchery.map(|hatchery| hatchery.first.max(piece.start)..piece.end).filter(|own| !own.is_empty());
        own.into_iter().for_each(|own| add(1, own.clone(), own.len() - 1));
    }
    curves
}

impl<'a> Model<'a> {
    /// `season` has a recapture.
    pub fn new(season: &'a TrapSeason) -> Self {
        let (mut curves, lags, mut next) = (curves(season), season.longest_lag(), 0);
        let mut take = |count: usize| {
            next += count;
            next - count
        };
        let mut unknowns = Vec::new();
        for (place, stratum) in season.strata.iter().enumerate() {
            let travel = (lags > 0 && stratum.is_trial()).then(|| take(lags));
            let mut own = Unknowns { travel, efficiency: take(1), runs: Vec::new() };
            for curve in &mut curves {
                let Some(within) = place.checked_sub(curve.first_stratum).filter(|within| *within < curve.basis.len())
                else {
                    continue;
                };
                own.runs.push(take(1));
                // A coefficient comes after its last stratum, so that only its own row is long.
                let finished = curve.basis.get(within + 1).map_or(curve.basis[within].0 + 4, |(first, _)| *first);
                (curve.coefficients.len()..finished).for_each(|_| curve.coefficients.push(take(1)));
            }
            unknowns.push(own);
        }
        let trials = Vec::from_iter(season.strata.iter().filter(|stratum| stratum.is_trial()));
        let sum = |of: fn(&Stratum) -> f64| trials.iter().map(|trial| of(trial)).sum::<f64>();
        let logits =
            Vec::from_iter(trials.iter().map(|trial| logit((trial.recaptures() + 0.5) / (trial.marked + 1.0))));
        let variance = if lags > 0 || logits.len() < 3 { 4.0 } else { sample_variance(&logits).max(0.01) };
        let prior = [logit((sum(Stratum::recaptures) / sum(|trial| trial.marked)).min(0.999)), variance.recip()];
        Self { season, unknowns, curves, mean_efficiency: take(1), prior }
    }

    pub fn size(&self) -> usize {
        self.mean_efficiency + 1 + self.season.longest_lag() + usize::from(self.season.has_trend)
    }

    /// Each stratum's own figures, drawn towards the season's.
    pub fn first_guess(&self) -> Vec<f64> {
        let (mut at, strata, lags) = (vec![0.0; self.size()], &self.season.strata, self.season.longest_lag());
        let (usual, mut last) = (expit(self.prior[0]), [0.0; 2]);
        for (stratum, own) in strata.iter().zip(&self.unknowns) {
            let marked = if lags == 0 && stratum.is_trial() { stratum.marked } else { 0.0 };
            let p = if marked > 0.0 {
                (stratum.recaptures() + 3.0 * usual.max(0.5)) / (marked + 3.0 * usual.max(0.5) / usual)
            } else {
                usual
            };
            at[own.efficiency] = logit(p);
            for (place, last) in own.runs.iter().zip(&mut last) {
                *last = stratum
                    .unmarked
                    .map_or(*last, |fish| ((fish + 0.5) / p / own.runs.len() as f64).ln().min(MOST_LOG_FISH));
                at[*place] = *last;
            }
        }
        at[self.mean_efficiency] = self.prior[0];
        at
    }

    /// The part of the log posterior that the precisions alone set, beyond their own priors.
    pub fn log_scale(&self, precisions: Precisions) -> f64 {
        let bends: usize = self.curves.iter().map(|curve| curve.coefficients.len() - 2).sum();
        let runs: usize = self.curves.iter().map(|curve| curve.basis.len()).sum();
        let travels = self.unknowns.iter().filter(|own| own.travel.is_some()).count() * self.season.longest_lag();
        let Precisions { spline, run, efficiency, travel } = precisions;
        let terms = [(bends, spline), (runs, run), (self.unknowns.len(), efficiency), (travels, travel)];
        terms.into_iter().map(|(count, precision)| 0.5 * count as f64 * precision.ln()).sum()
    }

    /// The log posterior at `at`, whose slope and expected information go to `sink`.
    pub fn evaluate(&self, at: &[f64], precisions: Precisions, sink: &mut impl Sink) -> f64 {
        let efficiencies = Vec::from_iter(self.unknowns.iter().map(|own| expit(at[own.efficiency].clamp(-30.0, 30.0))));
        let (mut height, mut buffers) = (self.priors(at, precisions, sink), [Vec::new(), Vec::new()]);
        for (place, stratum) in self.season.strata.iter().enumerate() {
            height += self.catches(place, at, efficiencies[place], sink);
            if stratum.is_trial() {
                height += self.recaptures(place, at, &efficiencies, &mut buffers, sink);
            }
        }
        height
    }

    fn priors(&self, at: &[f64], precisions: Precisions, sink: &mut impl Sink) -> f64 {
        let mut height = 0.0;
        let mut normal = |along: &[(usize, f64)], mean: f64, precision: f64| {
            let excess = along.iter().map(|(place, weight)| weight * at[*place]).sum::<f64>() - mean;
            height -= 0.5 * precision * excess * excess;
            sink.add(along, -precision * excess, precision);
        };
        normal(&[(self.mean_efficiency, 1.0)], self.prior[0], self.prior[1]);
        let mean_travels = self.mean_efficiency + 1..self.mean_efficiency + 1 + self.season.longest_lag();
        mean_travels.clone().for_each(|mean| normal(&[(mean, 1.0)], 0.0, PRECISION_OF_MEAN_TRAVEL));
        let (trend, terms) = (self.size() - 1, 2 + usize::from(self.season.has_trend));
        if self.season.has_trend {
            normal(&[(trend, 1.0)], 0.0, PRECISION_OF_TREND);
        }
        for (place, own) in self.unknowns.iter().enumerate() {
            let from_middle = (place as f64 + 0.5) / self.unknowns.len() as f64 - 0.5;
            normal(
                &[(own.efficiency, 1.0), (self.mean_efficiency, -1.0), (trend, -from_middle)][..terms],
                0.0,
                precisions.efficiency,
            );
            let travels = own.travel.into_iter().flat_map(|first| (first..).zip(mean_travels.clone()));
            travels.for_each(|(place, mean)| normal(&[(place, 1.0), (mean, -1.0)], 0.0, precisions.travel));
        }
        for Curve { kind, first_stratum, basis, coefficients } in &self.curves {
            coefficients[..2].iter().for_each(|place| normal(&[(*place, 1.0)], 0.0, VAGUE));
            coefficients.windows(3).for_each(|three| {
                normal(&[(three[0], 1.0), (three[1], -2.0), (three[2], 1.0)], 0.0, precisions.spline)
            });
            for (own, (first, weights)) in self.unknowns[*first_stratum..].iter().zip(basis) {
                let [a, b, c, d] = [0, 1, 2, 3].map(|term| (coefficients[first + term], -weights[term]));
                normal(&[(own.runs[*kind], 1.0), a, b, c, d], 0.0, precisions.run);
            }
        }
        height
    }

    fn catches(&self, place: usize, at: &[f64], p: f64, sink: &mut impl Sink) -> f64 {
        let (stratum, own) = (&self.season.strata[place], &self.unknowns[place]);
        let Some(unmarked) = stratum.unmarked else { return 0.0 };
        let mut poisson = |caught: f64, shares: [f64; 2]| {
            let mut along = [(own.efficiency, 1.0 - p); 3];
            own.runs
                .iter()
                .zip(shares)
                .zip(&mut along[1..])
                .for_each(|((run, share), term)| *term = (*run, share * at[*run].exp()));
            let along = &mut along[..=own.runs.len()];
            let fish = along[1..].iter().map(|(_, fish)| fish).sum::<f64>().max(f64::MIN_POSITIVE);
            along[1..].iter_mut().for_each(|(_, own)| *own /= fish);
            let expected = fish * p * stratum.catch_effort;
            sink.add(along, caught - expected, expected);
            caught - expected + if caught > 0.0 { caught * (expected / caught).ln() } else { 0.0 }
        };
        match self.season.hatchery.zip(stratum.clipped).filter(|_| own.runs.len() == 2) {
            Some((hatchery, clipped)) => {
                poisson(clipped, [0.0, hatchery.clip_rate])
                    + poisson(unmarked - clipped, [1.0, 1.0 - hatchery.clip_rate])
            }
            None => poisson(unmarked, [1.0; 2]),
        }
    }

    /// A release's recaptures are multinomial: at each lag, the chance of passing then times that stratum's efficiency.
    fn recaptures(
        &self,
        place: usize,
        at: &[f64],
        efficiencies: &[f64],
        buffers: &mut [Vec<(usize, f64)>; 2],
        sink: &mut impl Sink,
    ) -> f64 {
        let (release, lags, [along, of_all]) = (&self.season.strata[place], self.season.longest_lag(), buffers);
        let travel = self.unknowns[place].travel.unwrap_or(0);
        along.clear();
        of_all.clear();
        of_all.extend((travel..travel + lags).map(|place| (place, 0.0)));
        let (mut height, mut on_the_way, mut never_caught) = (0.0, 1.0, 1.0);
        for (lag, (caught, later)) in release.recaptured.iter().zip(&self.season.strata[place..]).enumerate() {
            let passes = if lag < lags { expit(at[travel + lag].clamp(-30.0, 30.0)) } else { 1.0 };
            if let Some(caught) = *caught {
                let p = efficiencies[place + lag];
                let chance = on_the_way * passes * p * later.recapture_effort;
                along.extend((lag < lags).then_some((travel + lag, 1.0 - passes)));
                along.iter().zip(of_all.iter_mut()).for_each(|((_, weight), (_, sum))| *sum += chance * weight);
                along.push((self.unknowns[place + lag].efficiency, 1.0 - p));
                of_all.push((self.unknowns[place + lag].efficiency, chance * (1.0 - p)));
                sink.add(along, caught, release.marked * chance);
                along.truncate(lag);
                height += if caught > 0.0 { caught * chance.ln() } else { 0.0 };
                never_caught -= chance;
            }
            along.push((travel + lag, -passes));
            on_the_way *= 1.0 - passes;
        }
        let (missed, never_caught) = (release.marked - release.recaptures(), never_caught.max(1e-14));
        sink.add(of_all, -missed / never_caught, release.marked / never_caught);
        height + missed * never_caught.ln()
    }
}
