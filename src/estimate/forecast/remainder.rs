//! The fish still to come, by regression on the fish so far and on those of the last few days.
//!
//! All three are logarithms of shares of the size that was expected before the year began. The slopes are shrunk
//! towards usual values, so that three years are enough.

use std::sync::LazyLock;

use nalgebra::{Matrix2, Vector2};
use rand::RngExt;
use rand_distr::StandardNormal;
use statrs::distribution::{ContinuousCDF, Normal};

use super::past::{DAYS, PastRuns, weighted_mean};
use super::size::Prior;
use super::{PATHS, Seen};
use crate::estimate::bootstrap::Rng;

/// Added to each share, so that none has no logarithm.
const FLOOR: f64 = 0.003;
/// What is assumed of a river before its own years are seen: the two slopes, their SD, and the SD about the line,
/// which counts for so many years.
const USUAL_SLOPES: Vector2<f64> = Vector2::new(-0.1, 0.3);
const SD_OF_SLOPES: f64 = 0.2;
const USUAL_SD: f64 = 0.5;
const YEARS_OF_USUAL_SD: f64 = 6.0;

static NORMAL_QUANTILES: LazyLock<Vec<f64>> = LazyLock::new(|| {
    (0..PATHS).map(|place| Normal::standard().inverse_cdf((place as f64 + 0.5) / PATHS as f64)).collect()
});

/// Student's quantile from the normal one, by the first terms of the Cornish-Fisher expansion.
fn student(normal: f64, degrees_of_freedom: f64) -> f64 {
    let [first, third, fifth] = [1, 3, 5].map(|power| normal.powi(power));
    first
        + (third + first) / (4.0 * degrees_of_freedom)
        + (5.0 * fifth + 16.0 * third + 3.0 * first) / (96.0 * degrees_of_freedom.powi(2))
}

/// [`PATHS`] final runs, in rising order. The last few days are those from `recent` on.
pub(super) fn final_runs(past: &PastRuns, prior: &Prior, seen: &Seen, recent: usize, rng: &mut Rng) -> Vec<f64> {
    let log_share = |fish: f64, log_size: f64| (fish / log_size.exp() + FLOOR).ln();
    let of_past = |from: usize, to: usize| {
        let runs = past.runs.iter().zip(&prior.past_log_sizes);
        let logs = Vec::from_iter(runs.map(|(run, size)| log_share(run.fish * run.share_between(from, to), *size)));
        let mean = weighted_mean(&past.weights, logs.iter().copied());
        (Vec::from_iter(logs.iter().map(|log| log - mean)), mean)
    };
    let [(so_far, mean_so_far), (lately, mean_lately), (to_come, mean_to_come)] =
        [of_past(seen.start, seen.end()), of_past(recent, seen.end()), of_past(seen.end(), DAYS)];
    let years = Vec::from_iter((0..past.runs.len()).map(|run| {
        let predictors = Vector2::new(so_far[run], lately[run]);
        (past.weights[run], predictors, to_come[run] - predictors.dot(&USUAL_SLOPES))
    }));
    let squares: Matrix2<f64> = years.iter().map(|(weight, own, _)| own * own.transpose() * *weight).sum();
    let products: Vector2<f64> = years.iter().map(|(weight, own, rest)| own * (weight * rest)).sum();

    // The slopes and the variance each depend on the other, and settle within a few rounds.
    let (mut variance, mut degrees_of_freedom) = (USUAL_SD.powi(2), 0.0);
    let (mut covariance, mut change) = (Matrix2::zeros(), Vector2::zeros());
    for _ in 0..3 {
        covariance =
            (squares / variance + Matrix2::identity() / SD_OF_SLOPES.powi(2)).try_inverse().unwrap_or_default();
        change = covariance * products / variance;
        degrees_of_freedom =
            (past.years() - 1.0 - (covariance * squares).trace() / variance).max(0.0) + YEARS_OF_USUAL_SD;
        let errors: f64 = years.iter().map(|(weight, own, rest)| weight * (rest - own.dot(&change)).powi(2)).sum();
        variance = (errors + YEARS_OF_USUAL_SD * USUAL_SD.powi(2)) / degrees_of_freedom;
    }

    let (fish, slopes) = (seen.total().fish, USUAL_SLOPES + change);
    let own = Vector2::new(
        log_share(fish, prior.log_size) - mean_so_far,
        log_share(seen.between(recent, seen.end()).fish, prior.log_size) - mean_lately,
    );
    let centre = mean_to_come + own.dot(&slopes);
    let sd = (variance * (1.0 + 1.0 / past.years()) + own.dot(&(covariance * own))).sqrt();
    let (log_error, size) = (seen.log_error(), prior.log_size.exp());
    let final_run = |normal: &f64| {
        let error = log_error * rng.sample::<f64, _>(StandardNormal);
        let log_share = centre + slopes.sum() * error + sd * student(*normal, degrees_of_freedom + 2.0);
        fish * error.exp() + size * (log_share.exp() - FLOOR).max(0.0)
    };
    let mut runs = Vec::from_iter(NORMAL_QUANTILES.iter().map(final_run));
    runs.sort_by(f64::total_cmp);
    runs
}
