//! Statistics: counts in, estimates out. Nothing here does I/O or reads a clock.
//!
//! `docs/methods.md` gives the formulas and their sources.

pub mod bootstrap;
pub mod carcass;
pub mod chapman;
pub mod cjs;
mod climb;
pub mod cohort;
pub mod contribution;
pub mod creel;
pub mod distant;
pub mod efficiency;
pub mod evenness;
pub mod expansion;
pub mod fisher;
pub mod forecast;
pub mod hinrichsen;
pub mod interval;
pub mod network;
pub mod origin;
pub mod passage;
pub mod petersen;
pub mod production;
pub mod reach;
pub mod replicates;
pub mod run_shape;
pub mod shared_error;
pub mod shares;
pub mod smoothed;
pub mod terminal_run;
#[cfg(test)]
pub mod tests;
pub mod uncertainty;

pub use interval::Z_95;

/// A value with its variance and 95% interval.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Estimate {
    pub value: f64,
    pub variance: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Estimate {
    pub fn se(&self) -> f64 {
        self.variance.sqrt()
    }

    /// The coefficient of variation, which an estimate of zero does not have.
    pub fn cv(&self) -> Option<f64> {
        (self.value > 0.0).then(|| self.se() / self.value)
    }

    /// The sum of two independent estimates. Each limit's distance is combined in quadrature, which keeps any skew.
    pub fn plus(&self, other: &Self) -> Self {
        let value = self.value + other.value;
        Self {
            value,
            variance: self.variance + other.variance,
            lower: value - (self.value - self.lower).hypot(other.value - other.lower),
            upper: value + (self.upper - self.value).hypot(other.upper - other.value),
        }
    }

    /// The same with twice the covariances of its parts added, and its limits moved out to match.
    pub fn with_covariance(&self, added: f64) -> Self {
        let widening = if self.variance > 0.0 { (1.0 + added / self.variance).max(0.0).sqrt() } else { 1.0 };
        let lower = self.value - widening * (self.value - self.lower);
        Self {
            variance: self.variance * widening.powi(2),
            lower: lower.max(self.lower.min(0.0)),
            upper: self.value + widening * (self.upper - self.value),
            ..*self
        }
    }

    pub fn scaled(&self, factor: f64) -> Self {
        Self {
            value: self.value * factor,
            variance: self.variance * factor * factor,
            lower: self.lower * factor,
            upper: self.upper * factor,
        }
    }
}

/// The catch or escapement of a stratum, N. Its SE is 0 when it is known.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
pub struct Abundance {
    pub fish: f64,
    pub se: f64,
}

impl Abundance {
    /// Stands in for an unknown total, in a figure that does not depend on it.
    pub const ENDLESS: Self = Self::known(1e12);

    pub const fn known(fish: f64) -> Self {
        Self { fish, se: 0.0 }
    }

    pub fn variance(&self) -> f64 {
        self.se * self.se
    }

    /// The squared CV: G(N) in Bernard and Clark (1996).
    pub fn relative_variance(&self) -> f64 {
        if self.fish > 0.0 { self.variance() / (self.fish * self.fish) } else { 0.0 }
    }
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// 0 for a single value.
fn sample_variance(values: &[f64]) -> f64 {
    let mean = mean(values);
    values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (values.len() as f64 - 1.0).max(1.0)
}

#[cfg(test)]
#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "got {actual}, expected {expected} ± {tolerance}");
}
