//! The detection efficiency of a PIT array: the share that it read of the tags known to have passed.
//!
//! The Lower Fraser coho study design, eq. 4. The tags may be known from radio tags or another array.

use super::{Estimate, Z_95};

/// A binomial proportion with Wilson's (1927) interval, if any tags `passed`.
pub fn efficiency(read: usize, passed: usize) -> Option<Estimate> {
    let (share, trials, z2) = (read as f64 / passed as f64, passed as f64, Z_95 * Z_95);
    let variance = share * (1.0 - share) / trials;
    let centre = (share + z2 / (2.0 * trials)) / (1.0 + z2 / trials);
    let margin = Z_95 * (variance + z2 / (4.0 * trials * trials)).sqrt() / (1.0 + z2 / trials);
    (passed > 0).then(|| Estimate {
        value: share,
        variance,
        lower: (centre - margin).clamp(0.0, share),
        upper: (centre + margin).clamp(share, 1.0),
    })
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
