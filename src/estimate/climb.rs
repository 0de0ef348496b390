//! The peak of a smooth function of a few dozen numbers, by BFGS: Nocedal and Wright (2006).

use nalgebra::{DMatrix, DVector};

const MOST_STEPS: usize = 400;
/// The numbers are logits, and a longer step can land where the slope has died away.
const LONGEST_STEP: f64 = 2.0;

/// A place to climb from, with the inverse of the curvature there.
#[derive(Debug, Clone)]
pub struct Start {
    at: DVector<f64>,
    spread: DMatrix<f64>,
}

impl Start {
    /// `function` gives the height at a place, and the slope there.
    pub fn new(at: DVector<f64>, function: &mut impl FnMut(&DVector<f64>) -> (f64, DVector<f64>)) -> Self {
        const NUDGE: f64 = 1e-4;
        let (slope, mut bend) = (function(&at).1, DMatrix::zeros(at.len(), at.len()));
        for axis in 0..at.len() {
            let mut near = at.clone();
            near[axis] += NUDGE;
            bend.set_column(axis, &((&slope - function(&near).1) / NUDGE));
            bend[(axis, axis)] += 0.01;
        }
        let by_axes = DMatrix::from_diagonal(&bend.diagonal().map(|bend| 1.0 / (bend.abs() + 1.0)));
        Self { at, spread: bend.cholesky().map_or(by_axes, |factor| factor.inverse()) }
    }

    /// The peak and its height. It stops when a step promises less than `least_gain`.
    pub fn climb(
        &self,
        function: &mut impl FnMut(&DVector<f64>) -> (f64, DVector<f64>),
        least_gain: f64,
    ) -> (DVector<f64>, f64) {
        let Self { mut at, mut spread } = self.clone();
        let (mut height, mut slope) = function(&at);
        for _ in 0..MOST_STEPS {
            let mut step = &spread * &slope;
            if step.dot(&slope).is_nan() || step.dot(&slope) < least_gain {
                break;
            }
            step *= (LONGEST_STEP / step.amax()).min(1.0);
            let higher = (0..30).find_map(|_| {
                let there = function(&(&at + &step));
                let is_higher = there.0 > height + 1e-4 * step.dot(&slope);
                step *= if is_higher { 1.0 } else { 0.4 };
                is_higher.then_some(there)
            });
            let Some((new_height, new_slope)) = higher else { break };
            let change = &slope - &new_slope;
            let (curvature, moved) = (step.dot(&change), &spread * &change);
            if curvature > 0.0 {
                spread.ger((curvature + change.dot(&moved)) / curvature.powi(2), &step, &step, 1.0);
                spread.ger(-1.0 / curvature, &moved, &step, 1.0);
                spread.ger(-1.0 / curvature, &step, &moved, 1.0);
            } else {
                // The slope steepens ahead, so the steps have been too timid.
                spread *= 2.0;
            }
            (at, height, slope) = (at + step, new_height, new_slope);
        }
        (at, height)
    }
}
