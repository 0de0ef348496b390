//! Intervals that hold the sampling error, the choice of model and any overdispersion.

use rand_distr::{Distribution, StandardNormal};

use super::choice::{Choice, Fit};
use super::escapement::{Fitted, Sum};
use super::histories::{Histories, Row, Traits};
use super::weights::{self, SurveyWeights};
use crate::estimate::Estimate;
use crate::estimate::bootstrap::{Bootstrap, Resampling, Rng, binomial, percentiles};

/// A model with less of the evidence than this gets no draws.
const LEAST_WEIGHT: f64 = 0.005;
/// Widening by a c-hat that chance explains would cost every sound survey a tenth of its precision.
const OVERDISPERSED_P: f64 = 0.05;

#[derive(Debug, Clone)]
pub struct Intervals {
    pub whole: Bootstrap,
    /// By period. Those below 0 are raised to it, and the rest scaled to keep the sum.
    pub entries: Vec<Estimate>,
    /// Females and males, then jacks and adults, where carcasses were told apart so.
    pub kinds: [Option<[Estimate; 2]>; 2],
    pub weights: SurveyWeights,
}

impl Choice {
    /// The share of the bootstrap's draws that each fit gets: its weight, with two changes that simulation calls for.
    /// A term added to the best model wins some weight even when it does nothing, so that is cut to a quarter. And a
    /// flood moves both capture and staying, which few recaptures cannot tell apart, so their joint model gets half of
    /// the weight of any that has only one of them by period.
    fn shares_of_draws(&self) -> Vec<f64> {
        let best = &self.fits[0];
        let adds_terms =
            |fit: &Fit| fit.parameters > best.parameters && !(fit.model.is_by_period() && best.model.is_by_period());
        let own = |fit: &Fit| fit.weight * if adds_terms(fit) { 0.25 } else { 1.0 };
        let mut shares: Vec<_> = self.fits.iter().map(own).collect();
        for (place, fit) in self.fits.iter().enumerate().filter(|(_, fit)| fit.model.is_by_period()) {
            if let Some(joint) = self.fits.iter().position(|other| other.model == fit.model.by_period()[2]) {
                let moved = shares[place] / 2.0;
                shares[place] -= moved;
                shares[joint] += moved;
            }
        }
        shares.iter_mut().filter(|share| **share < LEAST_WEIGHT).for_each(|share| *share = 0.0);
        let all: f64 = shares.iter().sum();
        shares.into_iter().map(|share| share / all).collect()
    }

    /// What the variance is to be multiplied by.
    pub fn overdispersion(&self) -> f64 {
        let failed =
            [self.of_histories, self.of_fit].into_iter().filter(|test| test.p().is_some_and(|p| p < OVERDISPERSED_P));
        failed.map(|test| test.c_hat()).fold(1.0, f64::max)
    }
}

/// On the log scale, where the error is about even.
fn widened(estimate: Estimate, overdispersion: f64) -> Estimate {
    if overdispersion == 1.0 || estimate.value <= 0.0 {
        return estimate.with_covariance((overdispersion - 1.0) * estimate.variance);
    }
    let Estimate { value, variance, lower, upper } = estimate;
    let by_ratio = |limit: f64| value * (limit / value).powf(overdispersion.sqrt());
    // A figure near 0 can have an upper limit many times itself.
    let most = value + 2.0 * overdispersion.sqrt() * (upper - value);
    Estimate { value, variance: variance * overdispersion, lower: by_ratio(lower), upper: by_ratio(upper).min(most) }
}

impl Histories {
    /// Resamples whole carcasses, chops included. How many are found is drawn too: holding that fixed, as is usual,
    /// leaves out up to a quarter of the variance. Each model refits its weight's share of the draws, as in
    /// Buckland, Burnham and Augustin (1997). Every variance is multiplied by `overdispersion`.
    pub fn bootstrap(&self, choice: &Choice, sum: Sum, overdispersion: f64, resampling: Resampling) -> Intervals {
        let (rows, best) = (self.rows(), &choice.fits[0]);
        let seen = Vec::from_iter(rows.iter().map(|row| row.carcasses));
        let start = |fit: &Fit| fit.design.start_near(&fit.design.count(&rows, &seen), &fit.at);
        let drawn = choice.fits.iter().zip(choice.shares_of_draws()).filter(|(_, share)| *share > 0.0);
        let drawn = Vec::from_iter(drawn.map(|(fit, share)| (fit, share, start(fit))));
        let is_sorted = rows.iter().filter_map(|row| row.traits).any(|own| own.is_female.or(own.is_jack).is_some());
        // The whole, then each period's entries, then the fish of each kind.
        let mut drawn_weights = Vec::new();
        let mut figures = |fitted: Fitted, carcasses: &[f64], counts| {
            let escapement = fitted.escapement(&counts, sum)?;
            drawn_weights.push(escapement.fish_per_carcass);
            let (fish, entries) = (escapement.fish, escapement.entries.iter().map(|fish| fish.max(0.0)));
            let scale = fish / entries.clone().sum::<f64>();
            let shares = if is_sorted { fitted.shares(&rows, carcasses, counts.by_class.len()) } else { [None; 2] };
            let kinds = shares.into_iter().flat_map(|share| share.map_or([f64::NAN; 2], |share| [share, 1.0 - share]));
            Some(Vec::from_iter(
                [fish].into_iter().chain(entries.map(|own| own * scale)).chain(kinds.map(|share| share * fish)),
            ))
        };
        let mut draws: Vec<Vec<f64>> = Vec::new();
        let mut places = (0..resampling.draws).map(|draw| (draw as f64 + 0.5) / resampling.draws as f64);
        let whole = resampling.run(best.escapement.fish, |rng| {
            let mut rest = places.next()?;
            let (Fit { design, escapement, .. }, _, start) = drawn.iter().find(|(_, share, _)| {
                rest -= share;
                rest < 0.0
            })?;
            let carcasses = self.find_again(&rows, escapement.fish, rng);
            let counts = design.count(&rows, &carcasses);
            counts.cells.iter().find(|cell| cell.recaptured > 0.0)?;
            let (at, shed) = (design.refit(&counts, start), self.log_retention);
            let error: f64 = if shed.variance > 0.0 { StandardNormal.sample(rng) } else { 0.0 };
            let retention = (shed.value + error * shed.variance.sqrt()).exp();
            draws.push(figures(Fitted { design, at: &at, one_in: &self.one_in, retention }, &carcasses, counts)?);
            Some(draws[draws.len() - 1][0])
        });
        let fitted = Fitted {
            design: &best.design,
            at: &best.at,
            one_in: &self.one_in,
            retention: self.log_retention.value.exp(),
        };
        let values = figures(fitted, &seen, best.design.count(&rows, &seen)).unwrap_or_default();
        let is_constant = choice.fits.iter().all(|fit| fit.parameters == 2);
        let estimate = |place: usize| {
            let value = values.get(place).filter(|value| value.is_finite())?;
            let mut refits = Vec::from_iter(draws.iter().map(|draw| draw[place]).filter(|value| value.is_finite()));
            refits.sort_by(f64::total_cmp);
            // A steep slope can give one small carcass an endless weight, and a few such draws would set the SE.
            let most = refits.get(refits.len() * 99 / 100).copied().filter(|_| !is_constant).unwrap_or(f64::INFINITY);
            let estimate = percentiles(*value, refits.into_iter().map(|refit| refit.min(most)).collect())?;
            Some(widened(estimate, overdispersion))
        };
        // No refit can find a kind of which none was seen, so it gets the Poisson limit of a count of 0.
        let known = |of: fn(Traits) -> Option<bool>| {
            rows.iter().filter(|row| row.traits.and_then(of).is_some()).map(|row| row.carcasses).sum::<f64>()
        };
        let kind = |(place, known): (usize, f64)| {
            let parts = [estimate(self.periods() + place)?, estimate(self.periods() + place + 1)?];
            let most_unseen = best.escapement.fish * (3.69 / known).min(1.0);
            Some(parts.map(|part| if part.upper == 0.0 { Estimate { upper: most_unseen, ..part } } else { part }))
        };
        let fish_per_carcass =
            weights::averaged(drawn.iter().map(|(fit, share, _)| (&fit.escapement, *share)), self.periods());
        let by_period = drawn.iter().filter(|(fit, ..)| fit.model.is_by_period());
        Intervals {
            weights: SurveyWeights {
                relative_variance: overdispersion
                    * weights::relative_variance(&fish_per_carcass, &drawn_weights, &self.new_by_period()),
                evidence_of_change: by_period.map(|(_, share, _)| share).sum(),
                fish_per_carcass,
            },
            whole: Bootstrap { estimate: whole.estimate.and_then(|_| estimate(0)), ..whole },
            entries: (1..=self.periods()).map_while(estimate).collect(),
            kinds: [(1, known(|traits| traits.is_female)), (3, known(|traits| traits.is_jack))].map(kind),
        }
    }

    /// The carcasses of each row, if a run of `fish` were surveyed afresh.
    fn find_again(&self, rows: &[Row], fish: f64, rng: &mut Rng) -> Vec<f64> {
        let (handled, run) = (self.carcasses(), (fish as u64).max(self.carcasses()));
        let (mut to_draw, mut remaining) = (binomial(rng, run, handled as f64 / run as f64), handled as f64);
        let draw = |row: &Row| {
            let drawn = binomial(rng, to_draw, row.carcasses / remaining);
            (to_draw, remaining) = (to_draw - drawn, remaining - row.carcasses);
            drawn as f64
        };
        rows.iter().map(draw).collect()
    }
}
