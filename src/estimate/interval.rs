//! 95% intervals that suit counts: never below what was seen, and wide when tags are few.

use std::sync::LazyLock;

use statrs::distribution::{ContinuousCDF, Normal, StudentsT};
use statrs::function::gamma::{gamma_lr, ln_gamma};

use super::Estimate;

/// The standard normal quantile of a two-sided 95% interval.
pub const Z_95: f64 = 1.959_963_984_540_054;

/// (3.69 / 1.96)²: the variance that puts a limit 3.69 fish away, the Poisson bound on a count of 0.
pub const NONE_SEEN_VARIANCE: f64 = 3.54;

/// The number of tags at which the interval is halfway from its cautious form to its mid-P form.
const HALF_CAUTION_TAGS: f64 = 10.0;

/// A number of fish expanded from tags.
pub struct ExpandedCount {
    pub fish: f64,
    pub variance: f64,
    /// Fish actually in hand.
    pub seen: f64,
    /// The fish that a tag which the sample just missed would have stood for.
    pub missed_tag_fish: f64,
}

/// Limits for `count`: the fish seen, plus a gamma distribution for the rest.
///
/// The gamma has the mean and variance of the unseen fish. With few tags the upper limit adds one
/// more tag and the lower none, which for equal weights is the exact Poisson interval. That is
/// too wide once tags are many, so both move towards adding half a tag.
pub fn count_limits(count: &ExpandedCount) -> (f64, f64) {
    let ExpandedCount { fish, variance, missed_tag_fish, .. } = *count;
    let seen = count.seen.min(fish);
    let unseen = fish - seen;
    let (effective_tags, like_those_seen) = if unseen > 0.0 && variance > 0.0 {
        let mean = variance / fish;
        (seen.min(fish * unseen / variance), Moments { mean, variance: mean * variance / unseen })
    } else {
        (seen, Moments { mean: 0.0, variance: 0.0 })
    };
    let caution = 1.0 / (1.0 + (effective_tags / HALF_CAUTION_TAGS).powi(2));
    let missed_mean = (missed_tag_fish - 1.0).max(0.0);
    let raise = |usual: f64, missed: f64| usual + caution * (missed - usual).max(0.0);
    let one_more = Moments {
        mean: raise(like_those_seen.mean, missed_mean),
        variance: raise(like_those_seen.variance, missed_mean * missed_tag_fish),
    };

    let rest = Moments { mean: unseen, variance };
    let lower = seen + rest.plus(like_those_seen, 0.5 - caution / 2.0).gamma_quantile(0.025, -Z_95);
    let upper = seen + rest.plus(one_more, 0.5 + caution / 2.0).gamma_quantile(0.975, Z_95);
    // A gamma of tiny shape has almost no mass above its mean.
    let upper = upper.max(fish + Z_95 * variance.sqrt());
    // Fish are whole, so rounding is the continuity correction.
    (lower.round().min(fish), upper.round().max(fish))
}

/// An estimate of a positive quantity whose error is multiplicative.
pub fn log_normal(value: f64, variance: f64) -> Estimate {
    let spread = (Z_95 * (variance / (value * value)).ln_1p().sqrt()).exp();
    Estimate { value, variance, lower: value / spread, upper: value * spread }
}

/// An estimate of a population in which `seen` fish were handled, and the rest have multiplicative error.
pub fn log_normal_above(seen: f64, value: f64, variance: f64) -> Estimate {
    let (lower, upper) = match value - seen {
        unseen if unseen > 0.0 => {
            let rest = log_normal(unseen, variance);
            (seen + rest.lower, seen + rest.upper)
        }
        _ => (value, value + Z_95 * variance.sqrt()),
    };
    Estimate { value, variance, lower: lower.min(value), upper: upper.max(value) }
}

/// A symmetric interval from Student's t, cut off at 0 if the estimate is not below it.
pub fn student(value: f64, variance: f64, degrees_of_freedom: f64) -> Estimate {
    let t = StudentsT::new(0.0, 1.0, degrees_of_freedom).ok().filter(|_| degrees_of_freedom < 1000.0);
    let margin = t.map_or(Z_95, |t| t.inverse_cdf(0.975)) * variance.sqrt();
    Estimate {
        value,
        variance,
        lower: if value >= 0.0 { (value - margin).max(0.0) } else { value - margin },
        upper: value + margin,
    }
}

/// Limits for a quantity that cannot be below 0, from a normal estimate `raw` that can.
///
/// Feldman and Cousins (1998), section IV.B: they cover 95% and never shrink to nothing. Each limit has its own SE.
pub fn limits_above_zero(raw: f64, se_below: f64, se_above: f64) -> (f64, f64) {
    let lower = match raw / se_below {
        ses if ses >= 2.0 * Z_95 || se_below == 0.0 => raw - Z_95 * se_below,
        ses => se_below * settle(|excess| ses - excess),
    };
    let upper = match raw / se_above {
        ses if ses >= 0.0 || se_above == 0.0 => raw + Z_95 * se_above,
        ses => se_above * settle(|excess| ses + ses.hypot(excess)),
    };
    (lower.max(0.0), upper.max(0.0))
}

/// The truth whose accepted excess `step` turns into that truth again.
fn settle(step: impl Fn(f64) -> f64) -> f64 {
    (0..4).fold(Z_95, |truth, _| step(accepted_excess(truth)).max(0.0))
}

/// How many SEs an estimate may lie above a truth of `truth` SEs: from 1.645 at 0 to 1.96.
fn accepted_excess(truth: f64) -> f64 {
    const STEPS: usize = 64;
    static EXCESSES: LazyLock<[f64; STEPS + 1]> = LazyLock::new(|| {
        std::array::from_fn(|step| {
            let truth = (Z_95 * step as f64 / STEPS as f64).max(1e-9);
            let covered = |excess: f64| {
                Normal::standard().cdf(excess)
                    - Normal::standard().cdf(-(truth * truth + excess * excess) / (2.0 * truth))
            };
            bisect(1.0, 2.0, |excess| covered(excess) < 0.95)
        })
    });
    let position = (truth * (STEPS as f64 / Z_95)).min(STEPS as f64);
    let (excesses, step) = (&*EXCESSES, (position as u8).min(STEPS as u8 - 1));
    let [before, after] = [0, 1].map(|next| excesses[usize::from(step) + next]);
    before + (after - before) * (position - f64::from(step))
}

/// Where `is_low` stops holding.
fn bisect(mut low: f64, mut high: f64, is_low: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..30 {
        let middle = (low + high) / 2.0;
        if is_low(middle) { low = middle } else { high = middle }
    }
    low
}

#[derive(Clone, Copy)]
struct Moments {
    mean: f64,
    variance: f64,
}

impl Moments {
    fn plus(self, other: Self, times: f64) -> Self {
        Self { mean: self.mean + times * other.mean, variance: self.variance + times * other.variance }
    }

    /// The quantile at `probability`, whose standard normal quantile is `z`.
    fn gamma_quantile(self, probability: f64, z: f64) -> f64 {
        if self.mean <= 0.0 || self.variance <= 0.0 {
            return self.mean;
        }
        let shape = (self.mean * self.mean / self.variance).max(1e-9);
        // Wilson and Hilferty's cube, within 0.02% from a shape of 30 up.
        let ninth = 1.0 / (9.0 * shape);
        let cube = (1.0 - ninth + z * ninth.sqrt()).powi(3);
        if shape >= 30.0 {
            return self.mean * cube;
        }
        standard_gamma_quantile(shape, probability, shape * cube) * self.variance / self.mean
    }
}

/// By Newton's method on the logarithms, in which the distribution function is concave, so that it cannot go astray.
/// Halley's correction, where it is small, halves the steps.
fn standard_gamma_quantile(shape: f64, probability: f64, guess: f64) -> f64 {
    let (log_gamma, log_probability) = (ln_gamma(shape), probability.ln());
    // The first term of the series gives a lower bound, which is exact near 0.
    let mut quantile = ((log_probability + log_gamma + shape.ln()) / shape).exp().max(guess);
    for _ in 0..30 {
        if !(1e-9..f64::MAX).contains(&quantile) {
            break;
        }
        let below = gamma_lr(shape, quantile);
        let slope = (shape * quantile.ln() - quantile - log_gamma).exp() / below;
        let step = ((log_probability - below.ln()) / slope).clamp(-2.0, 2.0);
        let correction = step * (shape - quantile - slope) / 2.0;
        let step = if correction.abs() < 0.5 { step / (1.0 + correction) } else { step };
        quantile *= step.exp();
        if step.abs() < 2e-4 {
            break;
        }
    }
    quantile
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::assert_close;

    fn limits(tags: f64, weight: f64) -> (f64, f64) {
        let fish = tags * weight;
        count_limits(&ExpandedCount { fish, variance: fish * (weight - 1.0), seen: tags, missed_tag_fish: weight })
    }

    #[test]
    fn gamma_quantiles_have_their_probabilities() {
        for shape in [0.003, 0.02, 0.3, 1.0, 2.5, 11.0, 29.9] {
            for (probability, z) in [(0.025, -Z_95), (0.975, Z_95)] {
                let quantile = Moments { mean: shape, variance: shape }.gamma_quantile(probability, z);
                if quantile > 1e-9 {
                    assert_close(gamma_lr(shape, quantile), probability, 1e-8);
                } else {
                    assert!(gamma_lr(shape, 1e-9) > probability, "{shape} {probability}");
                }
            }
        }
    }

    #[test]
    fn no_tags_still_give_an_upper_bound() {
        let (lower, upper) = limits(0.0, 1e6);
        assert_eq!(lower, 0.0);
        assert_close(upper / 1e6, -(0.025f64.ln()), 1e-4);
    }

    #[test]
    fn one_tag_is_close_to_the_exact_poisson_interval() {
        let (lower, upper) = limits(1.0, 1e6);
        assert_close(lower / 1e6, 0.0253, 0.001);
        assert_close(upper / 1e6, 5.5716, 0.01);
    }

    #[test]
    fn a_census_of_a_fully_tagged_group_has_no_width() {
        assert_eq!(limits(12.0, 1.0), (12.0, 12.0));
    }

    #[test]
    fn limits_above_zero_match_feldman_and_cousins_table_x() {
        for (raw, lower, upper) in
            [(-3.0, 0.0, 0.42), (-1.0, 0.0, 1.10), (0.0, 0.0, 1.96), (2.0, 0.35, 3.96), (3.0, 1.14, 4.96)]
        {
            let limits = limits_above_zero(raw, 1.0, 1.0);
            assert_close(limits.0, lower, 0.01);
            assert_close(limits.1, upper, 0.01);
        }
    }

    #[test]
    fn quantiles_match_chi_square_tables_on_both_sides_of_the_switch() {
        let chi_square = |df: f64| Moments { mean: df, variance: 2.0 * df };
        assert_close(chi_square(50.0).gamma_quantile(0.975, Z_95), 71.420, 0.001);
        assert_close(chi_square(60.0).gamma_quantile(0.025, -Z_95), 40.482, 0.01);
    }
}
