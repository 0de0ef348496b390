//! The detection efficiency of a PIT array: the share that it read of the tags known to have passed.
//!
//! The Lower Fraser coho study design, eq. 4. The tags may be known from radio tags or another array.

use super::{Estimate, Z_95};

/// A binomial proportion with Wilson's (1927) interval, if any tags `passed`.
pub fn efficiency(read: usize, passed: usize) -> Option<Estimate> {
    (passed > 0).then(|| wilson(read as f64 / passed as f64, passed as f64))
}

/// A `share` that is as sure as one of so many `trials`.
pub fn wilson(share: f64, trials: f64) -> Estimate {
    let (variance, z2) = (share * (1.0 - share) / trials, Z_95 * Z_95);
    let centre = (share + z2 / (2.0 * trials)) / (1.0 + z2 / trials);
    let margin = Z_95 * (variance + z2 / (4.0 * trials * trials)).sqrt() / (1.0 + z2 / trials);
    Estimate {
        value: share,
        variance,
        lower: (centre - margin).clamp(0.0, share),
        upper: (centre + margin).clamp(share, 1.0),
    }
}

/// The normal score, with Yates's correction, by which one share is above another. Each is the tags read and the tags passed.
pub fn difference_score(one: [usize; 2], other: [usize; 2]) -> f64 {
    let [[read, passed], [other_read, other_passed]] = [one, other].map(|counts| counts.map(|count| count as f64));
    let (share, spread) = ((read + other_read) / (passed + other_passed), 1.0 / passed + 1.0 / other_passed);
    let difference = read / passed - other_read / other_passed;
    let score =
        difference.signum() * (difference.abs() - spread / 2.0).max(0.0) / (share * (1.0 - share) * spread).sqrt();
    if score.is_finite() { score } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::assert_close;
    use crate::estimate::tests::simulation::{assert_sound, binomial};

    #[test]
    fn newcombes_example_and_a_perfect_score() {
        let estimate = efficiency(81, 263).unwrap();
        assert_close(estimate.lower, 0.2553, 5e-5);
        assert_close(estimate.upper, 0.3662, 5e-5);
        assert_close(efficiency(1, 1).unwrap().lower, 0.2065, 5e-5);
    }

    #[test]
    fn simulation_of_paired_arrays() {
        assert_sound("array efficiency", 4000, |rng| {
            let at_twin = binomial(rng, 300, 0.55);
            Some((efficiency(binomial(rng, at_twin, 0.7) as usize, at_twin as usize)?, 0.7))
        });
    }
}
