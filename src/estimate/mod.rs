//! Statistics: counts in, estimates out. Nothing here does I/O or reads a clock.
//!
//! `docs/methods.md` gives the formulas and their sources.

pub mod carcass;
pub mod contribution;
pub mod expansion;
pub mod fisher;
pub mod hinrichsen;
mod interval;
pub mod origin;
#[cfg(test)]
mod simulation;

pub use interval::Z_95;

/// A value with its variance and 95% interval.
#[derive(Debug, Clone, Copy, PartialEq)]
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

#[cfg(test)]
#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "got {actual}, expected {expected} ± {tolerance}");
}
