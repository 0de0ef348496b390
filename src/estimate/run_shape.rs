//! The fish of days with no count, from the shape of the run on either side.
//!
//! The log of a day's count is taken as a parabola in time, which is a bell-shaped run, with good and bad spells around
//! it (AR(1)) and Poisson noise. The gap is filled by universal kriging (Cressie 1993, sections 3.4.2 and 3.2.2), over a
//! grid of spreads and correlations weighted by their restricted likelihood, so that not knowing those is in the error too.

use nalgebra::{DMatrix, DVector};

const SPREADS: [f64; 9] = [0.02, 0.05, 0.1, 0.17, 0.26, 0.38, 0.55, 0.8, 1.2];
const CORRELATIONS: [f64; 5] = [0.0, 0.3, 0.55, 0.75, 0.9];

/// No run is so far above every count beside the gap that a parabola should be believed.
const MOST_TIMES_THE_HIGHEST: f64 = 10.0;
/// A wider error than this says nothing, and its mean would be absurd.
const MOST_LOG_VARIANCE: f64 = 1.5;

/// Fewer days than this on one side show no shape.
pub const FEWEST_DAYS_A_SIDE: usize = 4;

#[derive(Debug, Clone, PartialEq)]
pub struct Filled {
    /// For each day of the gap.
    pub fish: Vec<f64>,
    /// Of their sum.
    pub variance: f64,
}

/// `counts` are days with their fish, on both sides of `gap`.
pub fn fill(counts: &[(i64, f64)], gap: std::ops::Range<i64>) -> Option<Filled> {
    let fits =
        SPREADS.iter().flat_map(|spread| CORRELATIONS.map(|correlation| krige(counts, &gap, *spread, correlation)));
    let fits: Vec<_> = fits.flatten().collect();
    let best = fits.iter().map(|(_, likelihood)| *likelihood).max_by(f64::total_cmp)?;
    let total_weight: f64 = fits.iter().map(|(_, likelihood)| (likelihood - best).exp()).sum();
    let mean_of = |value: &dyn Fn(&Filled) -> f64| {
        fits.iter().map(|(fit, likelihood)| (likelihood - best).exp() * value(fit)).sum::<f64>() / total_weight
    };
    let fish: Vec<_> = (0..gap.count()).map(|day| mean_of(&|fit| fit.fish[day])).collect();
    let sum: f64 = fish.iter().sum();
    let variance = mean_of(&|fit| fit.variance + (fit.fish.iter().sum::<f64>() - sum).powi(2));
    variance.is_finite().then_some(Filled { fish, variance })
}

/// With the log of the restricted likelihood.
fn krige(counts: &[(i64, f64)], gap: &std::ops::Range<i64>, spread: f64, correlation: f64) -> Option<(Filled, f64)> {
    let (seen, missing): (Vec<_>, Vec<_>) = (counts.iter().map(|(day, _)| *day).collect(), gap.clone().collect());
    let (middle, scale) = ((gap.start + gap.end - 1) as f64 / 2.0, (seen.last()? - seen.first()?) as f64 / 2.0);
    let trend = |days: &[i64]| {
        DMatrix::from_fn(days.len(), 3, |row, power| ((days[row] as f64 - middle) / scale).powi(power as i32))
    };
    let spells = |one: &[i64], other: &[i64]| {
        DMatrix::from_fn(one.len(), other.len(), |row, column| {
            spread.powi(2) * correlation.powi((one[row] - other[column]).abs() as i32)
        })
    };
    let fish = DVector::from_iterator(seen.len(), counts.iter().map(|(_, fish)| fish.max(0.0) + 0.5));
    let logs = fish.map(f64::ln);
    let covariance = (spells(&seen, &seen) + DMatrix::from_diagonal(&fish.map(f64::recip))).cholesky()?;
    let weighted_trend = covariance.solve(&trend(&seen));
    let information = (trend(&seen).transpose() * &weighted_trend).cholesky()?;
    let coefficients = information.solve(&(weighted_trend.transpose() * &logs));
    let residuals = &logs - trend(&seen) * &coefficients;
    let weighted_residuals = covariance.solve(&residuals);
    let likelihood =
        -0.5 * (covariance.ln_determinant() + information.ln_determinant() + residuals.dot(&weighted_residuals));

    let across = spells(&seen, &missing);
    let centres = trend(&missing) * coefficients + across.transpose() * weighted_residuals;
    let unexplained = trend(&missing).transpose() - weighted_trend.transpose() * &across;
    let of_spells = spells(&missing, &missing) - across.transpose() * covariance.solve(&across);
    let of_trend = unexplained.transpose() * information.solve(&unexplained);
    let highest = (MOST_TIMES_THE_HIGHEST * fish.max()).ln();
    // Spells raise the mean above the median. An error in the trend raises its estimate, so that is taken off.
    let mean = |day: usize| {
        (centres[day].min(highest) + (of_spells[(day, day)] - of_trend[(day, day)].min(MOST_LOG_VARIANCE)) / 2.0).exp()
    };
    let fish = DVector::from_fn(missing.len(), |day, _| (mean(day) - 0.5).max(0.0));
    let relative = (of_spells + of_trend).map(|covariance| covariance.min(MOST_LOG_VARIANCE).exp_m1());
    let variance = fish.dot(&(relative * &fish)) + fish.sum();
    Some((Filled { fish: fish.iter().copied().collect(), variance }, likelihood))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bell(day: i64) -> f64 {
        (400.0 * (-(day as f64 / 10.0).powi(2) / 2.0).exp()).round()
    }

    fn filled(gap: std::ops::Range<i64>) -> (Filled, f64) {
        let counts: Vec<_> =
            (gap.start - 14..gap.end + 14).filter(|day| !gap.contains(day)).map(|day| (day, bell(day))).collect();
        (fill(&counts, gap.clone()).unwrap(), gap.map(bell).sum())
    }

    #[test]
    fn the_peak_of_a_smooth_run_is_found_from_its_flanks() {
        let (peak, truth) = filled(-7..7);
        assert!((peak.fish.iter().sum::<f64>() / truth - 1.0).abs() < 0.02, "{peak:?} of {truth}");
    }

    #[test]
    fn the_error_grows_with_the_gap_and_its_nearness_to_the_peak() {
        let [long, short, in_the_tail] = [-7..7, -2..2, 16..20].map(|gap| filled(gap).0.variance);
        assert!(long > 4.0 * short && short > 2.0 * in_the_tail, "{long}, {short}, {in_the_tail}");
    }
}
