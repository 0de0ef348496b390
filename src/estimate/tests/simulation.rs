//! What the seeded simulations share. `cargo test --lib simulation -- --nocapture` prints their figures.

use rand::SeedableRng;

use crate::estimate::{Estimate, mean, sample_variance};

pub use crate::estimate::bootstrap::{Rng, binomial};

#[derive(Debug)]
pub struct Performance {
    pub relative_bias: f64,
    /// The mean estimated variance over the variance seen.
    pub variance_ratio: f64,
    pub coverage: f64,
}

impl Performance {
    /// From each season's estimate and the truth.
    pub fn of(seasons: &[(Estimate, f64)]) -> Self {
        let each = |of: fn(&Estimate, f64) -> f64| {
            seasons.iter().map(|(estimate, truth)| of(estimate, *truth)).collect::<Vec<_>>()
        };
        let errors = each(|estimate, truth| estimate.value - truth);
        Self {
            relative_bias: mean(&errors) / mean(&each(|_, truth| truth)),
            variance_ratio: mean(&each(|estimate, _| estimate.variance)) / sample_variance(&errors),
            // Dividing limits by a total can move them by a rounding error.
            coverage: mean(&each(|estimate, truth| {
                f64::from(estimate.lower <= truth * (1.0 + 1e-12) && truth <= estimate.upper * (1.0 + 1e-12))
            })),
        }
    }
}

impl std::fmt::Display for Performance {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            formatter,
            "{:+.1}% {:.2} {:.1}%",
            100.0 * self.relative_bias,
            self.variance_ratio,
            100.0 * self.coverage
        )
    }
}

/// Asserts that nearly every season has an estimate, with bias under 3% and 93-97% coverage.
#[track_caller]
pub fn assert_sound(name: &str, seasons: usize, mut season: impl FnMut(&mut Rng) -> Option<(Estimate, f64)>) {
    let mut rng = Rng::seed_from_u64(2010);
    let estimated: Vec<_> = (0..seasons).filter_map(|_| season(&mut rng)).collect();
    let performance = Performance::of(&estimated);
    println!("{name:32} {:4} seasons | {performance}", estimated.len());
    assert!(100 * estimated.len() >= 99 * seasons, "{name}: only {} estimates", estimated.len());
    assert!(
        performance.relative_bias.abs() < 0.03 && (0.93..=0.97).contains(&performance.coverage),
        "{name}: {performance}"
    );
}
