//! 95% intervals that suit counts: never below what was seen, and wide when tags are few.

use statrs::distribution::{ContinuousCDF, StudentsT};
use statrs::function::gamma::gamma_lr;

use super::Estimate;

/// The standard normal quantile of a two-sided 95% interval.
pub const Z_95: f64 = 1.959_963_984_540_054;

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
        if shape >= 30.0 {
            // Wilson and Hilferty's cube, within 0.02% from here up.
            let ninth = 1.0 / (9.0 * shape);
            return self.mean * (1.0 - ninth + z * ninth.sqrt()).powi(3);
        }
        let (mut low, mut high) = (0.0, 2.0 * shape + 4.0);
        for _ in 0..30 {
            let middle = (low + high) / 2.0;
            if gamma_lr(shape, middle) < probability { low = middle } else { high = middle }
        }
        low * self.variance / self.mean
    }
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
    fn quantiles_match_chi_square_tables_on_both_sides_of_the_switch() {
        let chi_square = |df: f64| Moments { mean: df, variance: 2.0 * df };
        assert_close(chi_square(50.0).gamma_quantile(0.975, Z_95), 71.420, 0.001);
        assert_close(chi_square(60.0).gamma_quantile(0.025, -Z_95), 40.482, 0.01);
    }
}
