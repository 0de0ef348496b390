//! The run as the mean curve of past years, early or late and large or small, with scatter from block to block.
//!
//! The logarithm of each block's share of the run is normal about the shifted curve. A grid of shifts and sizes is
//! weighed by the blocks seen, and the blocks to come are drawn given those. An error in the total so far is one more
//! normal variable, which all the blocks seen have in common.

use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rand_distr::StandardNormal;

use super::outcomes::{Outcomes, Path};
use super::past::{DAYS, PastRuns};
use super::size::{DEGREES_OF_FREEDOM, Prior};
use super::{PATHS, Seen};
use crate::estimate::bootstrap::Rng;

/// A block is this share of the time that the middle half of a run takes.
const BLOCK_WIDTH: f64 = 0.33;
const MOST_BLOCKS_IN_A_RUN: f64 = 24.0;
/// The first and last fish come erratically, so this share at each end is one block.
const TAIL_SHARE: f64 = 0.05;
/// This share of a central block is added to every block, so that a day with no fish has a logarithm.
const FLOOR: f64 = 0.04;
/// What is assumed of the scatter before a river's own years are seen, and how many years the correlation counts for.
const USUAL_SCATTER_SD: f64 = 0.35;
const USUAL_CORRELATION: f64 = 0.6;
const YEARS_OF_USUAL_CORRELATION: f64 = 6.0;
/// No run follows the model exactly, so its likelihood is raised to this power.
const TEMPERING: f64 = 0.9;
/// This share of years is unlike any before, as when a run collapses, and has a prior so many times as wide.
const SHARE_OF_ODD_YEARS: f64 = 0.05;
const WIDTH_OF_ODD_YEARS: f64 = 4.0;

const SHIFTS: usize = 41;
const SIZES: usize = 81;
/// How far the grid reaches, in scales of each prior.
const REACH: f64 = 5.0;

pub(super) struct Shifted {
    pub outcomes: Outcomes,
    /// The mean logarithm of the run's size.
    pub log_size: f64,
    /// The first day of the last block's worth of days that were seen.
    pub last_block: usize,
}

/// The year in blocks of days, of which the first so many are `seen`.
struct Blocks {
    edges: Vec<usize>,
    seen: usize,
    days: usize,
    floor: f64,
}

impl Blocks {
    /// Those seen are whole steps, counted back from the latest.
    fn new(past: &PastRuns, seen: &Seen) -> Self {
        let [head, tail] = [TAIL_SHARE, 1.0 - TAIL_SHARE].map(|share| past.curve.day_of(share));
        let days = (BLOCK_WIDTH * past.width).round().max((tail - head) / MOST_BLOCKS_IN_A_RUN).max(1.0) as usize;
        let mut edges = vec![seen.end()];
        for end in seen.steps.iter().rev().map(|step| step.end) {
            if end + days <= edges[edges.len() - 1] && (head..tail + 4.0 * days as f64).contains(&(end as f64)) {
                edges.push(end);
            }
        }
        edges.extend((seen.start < seen.end()).then_some(seen.start));
        edges.reverse();
        let blocks_seen = edges.len() - 1;
        let later = (seen.end() + days..DAYS).step_by(days).filter(|end| (*end + days) as f64 > head);
        let is_within = |(place, end): &(usize, usize)| *place == 0 || *end as f64 <= tail;
        edges.extend(later.enumerate().take_while(is_within).map(|(_, end)| end));
        edges.push(DAYS);
        Self { edges, seen: blocks_seen, days, floor: FLOOR * 0.5 * days as f64 / past.width }
    }

    fn count(&self) -> usize {
        self.edges.len() - 1
    }

    /// The logarithm of each one's share, given the share that has `passed` by each day.
    fn log_shares(&self, passed: impl Fn(usize) -> f64) -> DVector<f64> {
        let share = |block: usize, _| (passed(self.edges[block + 1]) - passed(self.edges[block]) + self.floor).ln();
        DVector::from_fn(self.count(), share)
    }
}

/// The mean and covariance of the blocks about the curve: past years' own, shrunk towards a first-order autoregression.
fn scatter(past: &PastRuns, blocks: &Blocks) -> (DVector<f64>, DMatrix<f64>) {
    let residuals = Vec::from_iter(past.runs.iter().zip(&past.days_late).map(|(run, late)| {
        blocks.log_shares(|day| run.curve.shifted(day, 0.0)) - blocks.log_shares(|day| past.curve.shifted(day, *late))
    }));
    let (count, runs, years) = (blocks.count(), past.runs.len() as f64, past.years());
    let weighted = || residuals.iter().zip(&past.weights);
    // Each run helped to make the curve, and a new one will not have.
    let squares = weighted().map(|(own, weight)| weight * own.norm_squared()).sum::<f64>() / count as f64;
    let variance = (squares * (runs + 1.0) / (runs - 1.0) + USUAL_SCATTER_SD.powi(2)) / (years + 1.0);
    let all_years = years + YEARS_OF_USUAL_CORRELATION;

    let usual_mean = DVector::repeat(count, -0.5 * variance * YEARS_OF_USUAL_CORRELATION);
    let mean = weighted().fold(usual_mean, |sum, (own, weight)| sum + own * *weight) / all_years;
    let mut covariance = DMatrix::from_fn(count, count, |one, other| {
        YEARS_OF_USUAL_CORRELATION * variance * USUAL_CORRELATION.powi(one.abs_diff(other) as i32)
    });
    for (own, weight) in weighted() {
        let centred = own - &mean;
        covariance.ger(*weight, &centred, &centred, 1.0);
    }
    (mean, covariance / all_years)
}

/// The Cholesky factor for the blocks, and last for the error of the total, with the errors of those `counted` added.
fn factor(covariance: &DMatrix<f64>, counted: &[(f64, f64)], log_error: f64) -> DMatrix<f64> {
    let count = covariance.nrows();
    let mut all = covariance.clone().resize(count + 1, count + 1, 0.0);
    let with_error = || (0..counted.len()).chain([count]);
    for one in with_error() {
        with_error().for_each(|other| all[(one, other)] += log_error.powi(2));
        all[(one, one)] += counted.get(one).map_or(f64::EPSILON, |(_, variance)| *variance);
    }
    all.clone().cholesky().map_or_else(|| DMatrix::from_diagonal(&all.diagonal().map(f64::sqrt)), |own| own.unpack())
}

fn log_t_density(squares: f64, dimensions: usize) -> f64 {
    -0.5 * (DEGREES_OF_FREEDOM + dimensions as f64) * (squares / DEGREES_OF_FREEDOM).ln_1p()
}

/// Of a size or a shift that is so many `scales` from usual.
fn log_prior(scales: f64) -> f64 {
    let density = |width: f64| log_t_density((scales / width).powi(2), 1).exp() / width;
    ((1.0 - SHARE_OF_ODD_YEARS) * density(1.0) + SHARE_OF_ODD_YEARS * density(WIDTH_OF_ODD_YEARS)).ln()
}

fn evenly(from: f64, to: f64, count: usize) -> Vec<f64> {
    (0..count).map(|place| from + (to - from) * place as f64 / (count - 1) as f64).collect()
}

/// Those that the prior allows, and those that the fish so far call for if the run is on time.
fn log_sizes(past: &PastRuns, prior: &Prior, seen: &Seen) -> Vec<f64> {
    let share = past.curve.shifted(seen.end(), 0.0) - past.curve.shifted(seen.start, 0.0);
    let on_time = (seen.total().fish.max(1.0) / share.max(TAIL_SHARE)).ln();
    let [least, most] = [-REACH, REACH].map(|scales| prior.log_size + scales * prior.scale);
    evenly(if share > 2.0 * TAIL_SHARE { least.min(on_time - 1.0) } else { least }, most.max(on_time + 1.0), SIZES)
}

/// The place of each of `count` evenly spaced quantiles among cells with these `log_weights`.
fn resample(log_weights: &[f64], count: usize) -> Vec<usize> {
    let (most, mut sum) = (log_weights.iter().copied().fold(f64::NEG_INFINITY, f64::max), 0.0);
    let sums = Vec::from_iter(log_weights.iter().map(|weight| {
        sum += (weight - most).exp();
        sum
    }));
    let place = |draw: usize| sums.partition_point(|own| *own < sum * (draw as f64 + 0.5) / count as f64);
    (0..count).map(|draw| place(draw).min(sums.len() - 1)).collect()
}

pub(super) fn simulate(past: &PastRuns, prior: &Prior, seen: &Seen, rng: &mut Rng) -> Shifted {
    let blocks = Blocks::new(past, seen);
    let (known, unknown) = (blocks.seen, blocks.count() - blocks.seen + 1);
    let counted = Vec::from_iter(blocks.edges[..=known].windows(2).map(|ends| {
        let block = seen.between(ends[0], ends[1]);
        (block.fish, (block.variance / (block.fish + blocks.floor * prior.log_size.exp()).powi(2)).ln_1p())
    }));
    let (mean, covariance) = scatter(past, &blocks);
    let factor = factor(&covariance, &counted, seen.log_error());
    let whitened = |own: DVector<f64>| factor.view((0, 0), (known, known)).solve_lower_triangular_unchecked(&own);

    let (shifts, sizes) =
        (evenly(-REACH * past.timing_sd, REACH * past.timing_sd, SHIFTS), log_sizes(past, prior, seen));
    let expected =
        Vec::from_iter(shifts.iter().map(|late| blocks.log_shares(|day| past.curve.shifted(day, *late)) + &mean));
    let of_shifts = Vec::from_iter(expected.iter().map(|own| whitened(own.rows(0, known).into())));
    let of_sizes =
        Vec::from_iter(sizes.iter().map(|size| {
            whitened(DVector::from_fn(known, |block, _| (counted[block].0 / size.exp() + blocks.floor).ln()))
        }));
    // Without the Jacobian of the logarithms, a large run would fit a few fish by losing them all under its floor.
    let log_jacobian = |size: f64| {
        let with_fish = counted.iter().filter(|(fish, _)| *fish > 0.0);
        -with_fish.map(|(fish, _)| (fish + blocks.floor * size.exp()).ln()).sum::<f64>()
    };
    let size_prior = |size: &f64| log_prior((size - prior.log_size) / prior.scale) + TEMPERING * log_jacobian(*size);
    let size_priors = Vec::from_iter(sizes.iter().map(size_prior));
    let mut log_weights = Vec::with_capacity(SHIFTS * SIZES);
    for (late, of_shift) in shifts.iter().zip(&of_shifts) {
        let shift_prior = log_prior(late / past.timing_sd);
        log_weights.extend(of_sizes.iter().zip(&size_priors).map(|(of_size, size_prior)| {
            let squares: f64 = of_size.iter().zip(of_shift).map(|(seen, expected)| (seen - expected).powi(2)).sum();
            shift_prior + size_prior + TEMPERING * log_t_density(squares, known)
        }));
    }

    let (cells, later) = (resample(&log_weights, PATHS), factor.rows(known, unknown).into_owned());
    let [mut deviates, mut errors] = [known + unknown, unknown].map(DVector::<f64>::zeros);
    let path = |(draw, cell): (usize, &usize)| {
        let (shift, size) = (cell / SIZES, cell % SIZES);
        for (place, deviate) in deviates.iter_mut().enumerate() {
            // Every other path has the opposite luck, which steadies the quantiles.
            *deviate = match place < known {
                true => of_sizes[size][place] - of_shifts[shift][place],
                false if draw % 2 == 1 => -*deviate,
                false => rng.sample(StandardNormal),
            };
        }
        errors.gemv(1.0, &later, &deviates, 0.0);
        let share = |block: usize| ((expected[shift][known + block] + errors[block]).exp() - blocks.floor).max(0.0);
        let fish = sizes[size].exp();
        Path {
            so_far: seen.total().fish * (-errors[unknown - 1]).exp(),
            to_come: (0..unknown - 1).map(|block| fish * share(block)).collect(),
            days_late: shifts[shift] + (shifts[1] - shifts[0]) * rng.random_range(-0.5..0.5),
        }
    };
    let paths = cells.iter().enumerate().map(path).collect();
    Shifted {
        log_size: cells.iter().map(|cell| sizes[cell % SIZES]).sum::<f64>() / cells.len() as f64,
        last_block: last_block(seen, blocks.days),
        outcomes: Outcomes { paths, edges: blocks.edges[known..].to_vec(), curve: past.curve.clone() },
    }
}

/// The latest start of a step that leaves so many `days` before the end.
fn last_block(seen: &Seen, days: usize) -> usize {
    seen.steps.iter().rev().map(|step| step.end).find(|end| end + days <= seen.end()).unwrap_or(seen.start)
}
