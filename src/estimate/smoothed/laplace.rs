//! The posterior as a mixture of normals: Laplace's approximation at each of a few dozen values of the precisions,
//! weighted by importance. This is the idea of Rue, Martino and Chopin (2009), and it takes the place of MCMC.

use nalgebra::{DMatrix, DVector};
use statrs::distribution::{ContinuousCDF, Normal};

use super::envelope::Envelope;
use super::model::{Model, Precisions, expit};

/// Bonner and Schwarz's priors, as gamma shapes and rates, in the order of [`Precisions`].
const PRIORS: [[f64; 2]; 4] = [[1.0, 0.05], [1.0, 0.05], [0.001, 0.001], [0.1, 0.1]];
/// The diagonal model's cut-off for the precision of efficiency.
const MOST_PRECISE_EFFICIENCY: f64 = 10.0;
/// The points that find the precisions' spread, and then those that stand for it.
const POINTS: [usize; 2] = [32, 64];
/// Proposals are wider than what they aim at, so that no point gets too much weight.
const WIDER: f64 = 1.25;

/// One of the normals.
#[derive(Clone)]
pub struct Part {
    pub precisions: Precisions,
    pub mode: Vec<f64>,
    /// The Cholesky factor of its precision matrix.
    pub factor: Envelope,
    log_posterior: f64,
}

struct Fitter<'a> {
    model: &'a Model<'a>,
    blank: Envelope,
    is_diagonal: bool,
}

/// Each with its weight. `None` if the fit fails.
pub fn mixture(model: &Model) -> Option<Vec<(Part, f64)>> {
    let (guess, mut first_columns) = (model.first_guess(), Vec::from_iter(0..model.size()));
    model.evaluate(&guess, Precisions { spline: 1.0, run: 1.0, efficiency: 1.0, travel: 1.0 }, &mut first_columns);
    let fitter = Fitter { model, blank: Envelope::new(first_columns), is_diagonal: model.season.longest_lag() == 0 };
    let (peak, mut centre, sds) = fitter.peak(&guess)?;
    let (mut covariance, mut parts) = (DMatrix::from_diagonal(&sds.map(|sd| sd * sd)), Vec::new());
    for points in POINTS {
        let (root, mut places) = (covariance.clone().cholesky()?.l() * WIDER, Vec::new());
        parts.clear();
        for standard in (0..points).map(|point| quasi_normal(point, centre.len())) {
            let place = &centre + &root * &standard;
            let Some(part) = fitter.fit(&place, &peak.mode) else { continue };
            let log_weight = part.log_posterior + 0.5 * standard.norm_squared();
            parts.push((part, log_weight));
            places.push(place);
        }
        let highest = parts.iter().map(|(_, log_weight)| *log_weight).reduce(f64::max)?;
        let all: f64 = parts.iter().map(|(_, log_weight)| (log_weight - highest).exp()).sum();
        parts.iter_mut().for_each(|(_, weight)| *weight = (*weight - highest).exp() / all);
        let weighted = || places.iter().zip(parts.iter().map(|(_, weight)| *weight));
        centre = weighted().map(|(place, weight)| place * weight).sum();
        let found: DMatrix<f64> =
            weighted().map(|(place, weight)| (place - &centre) * (place - &centre).transpose() * weight).sum();
        covariance = 0.3 * covariance + 0.7 * found;
    }
    Some(parts)
}

/// Halton's points as normals, in opposite pairs.
fn quasi_normal(point: usize, dimensions: usize) -> DVector<f64> {
    DVector::from_fn(dimensions, |axis, _| {
        let (base, mut rest, mut scale, mut share) = ([2, 3, 5, 7][axis], point / 2 + 1, 1.0, 0.0);
        while rest > 0 {
            scale /= base as f64;
            (share, rest) = (share + scale * (rest % base) as f64, rest / base);
        }
        Normal::standard().inverse_cdf(share) * if point.is_multiple_of(2) { 1.0 } else { -1.0 }
    })
}

impl Fitter<'_> {
    /// The best precisions, found along one axis at a time, with their place and its rough SDs.
    fn peak(&self, guess: &[f64]) -> Option<(Part, DVector<f64>, DVector<f64>)> {
        const STEP: f64 = 0.7;
        let mut place = DVector::from_element(if self.is_diagonal { 3 } else { 4 }, 0.5);
        let (mut best, mut sds) = (self.fit(&place, guess)?, place.map(|_| 1.0));
        for _ in 0..8 {
            let before = best.log_posterior;
            for axis in 0..place.len() {
                let moved = |by: f64| {
                    let mut there = place.clone();
                    there[axis] += by;
                    self.fit(&there, &best.mode).map(|part| (part, there))
                };
                let Some((below, above)) = moved(-STEP).zip(moved(STEP)) else { continue };
                let [low, high] = [&below, &above].map(|(part, _)| part.log_posterior - best.log_posterior);
                let bend = (-(low + high) / (STEP * STEP)).max(0.3);
                sds[axis] = bend.sqrt().recip();
                let vertex = moved(((high - low) / (2.0 * STEP * bend)).clamp(-2.5, 2.5));
                for (part, there) in [below, above].into_iter().chain(vertex) {
                    if part.log_posterior > best.log_posterior {
                        (best, place) = (part, there);
                    }
                }
            }
            if best.log_posterior - before < 0.3 {
                break;
            }
        }
        Some((best, place, sds))
    }

    /// `place` has the logs of the precisions, or a logit for one that is cut off.
    fn fit(&self, place: &DVector<f64>, start: &[f64]) -> Option<Part> {
        let (mut values, mut log_prior) = ([1.0; 4], 0.0);
        for (axis, own) in place.iter().enumerate() {
            let is_cut_off = axis == 2 && self.is_diagonal;
            values[axis] = if is_cut_off { MOST_PRECISE_EFFICIENCY * expit(*own) } else { own.exp() };
            log_prior += PRIORS[axis][0] * values[axis].ln() - PRIORS[axis][1] * values[axis];
            log_prior += if is_cut_off { expit(-own).ln() } else { 0.0 };
        }
        let precisions = Precisions { spline: values[0], run: values[1], efficiency: values[2], travel: values[3] };
        let (mut mode, mut factor) = (start.to_vec(), self.blank.clone());
        for round in 0.. {
            let mut slope = vec![0.0; mode.len()];
            factor.clear();
            let height = self.model.evaluate(&mode, precisions, &mut (&mut slope[..], &mut factor));
            let (log_root, mut step) = (factor.factor()?, slope.clone());
            factor.solve(&mut step);
            let promise: f64 = step.iter().zip(&slope).map(|(step, slope)| step * slope).sum();
            let tried = (0..20).map(|halvings| {
                Vec::from_iter(mode.iter().zip(&step).map(|(own, step)| own + step * 0.5_f64.powi(halvings)))
            });
            let mut tried = tried.take_while(|_| promise > 0.002 && round < 200);
            match tried.find(|there| self.model.evaluate(there, precisions, &mut ()) > height) {
                Some(higher) => mode = higher,
                None => {
                    let log_posterior = height + self.model.log_scale(precisions) + log_prior - log_root;
                    return log_posterior.is_finite().then_some(Part { precisions, mode, factor, log_posterior });
                }
            }
        }
        None
    }
}
