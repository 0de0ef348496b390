//! Angler effort and catch from a sample of days.
//!
//! The two-stage estimators of Pollock, Jones and Brown (1994): days within a stratum, then counts
//! and interviews within a day.

use super::interval::{self, ExpandedCount};
use super::{Estimate, mean, sample_variance};

const FEW_FISH: f64 = 10.0;

/// A figure with the variance of its measurement.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Measured {
    pub value: f64,
    pub variance: f64,
}

impl Measured {
    /// The mean of `values`. One value has an unknown variance, taken as 0.
    pub fn mean_of(values: &[f64]) -> Self {
        Self { value: mean(values), variance: sample_variance(values) / values.len() as f64 }
    }

    /// Σy / Σx over `pairs` of (y, x), if Σx is above 0.
    pub fn ratio_of_sums(pairs: &[(f64, f64)]) -> Option<Self> {
        let (count, sum) = (pairs.len() as f64, pairs.iter().map(|(_, x)| x).sum::<f64>());
        let value = pairs.iter().map(|(y, _)| y).sum::<f64>() / sum;
        let residuals: Vec<_> = pairs.iter().map(|(y, x)| y - value * x).collect();
        (sum > 0.0).then(|| Self { value, variance: sample_variance(&residuals) * count / (sum * sum) })
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self { value: self.value * factor, variance: self.variance * factor * factor }
    }

    /// The product of two independent figures, with Goodman's (1960) unbiased variance.
    pub fn times(self, other: Self) -> Self {
        let variance =
            self.value.powi(2) * other.variance + other.value.powi(2) * self.variance - self.variance * other.variance;
        Self { value: self.value * other.value, variance: variance.max(0.0) }
    }

    pub fn relative_variance(self) -> f64 {
        if self.value > 0.0 { self.variance / self.value.powi(2) } else { 0.0 }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum CatchRate {
    /// For finished trips.
    RatioOfMeans,
    /// For trips under way, where long trips are the likeliest to be met.
    MeanOfRatios,
}

impl CatchRate {
    pub fn name(self) -> &'static str {
        match self {
            Self::RatioOfMeans => "ratio-of-means",
            Self::MeanOfRatios => "mean-of-ratios",
        }
    }

    /// Fish an angler-hour from each party's (fish, angler-hours), if anyone fished.
    pub fn of(self, parties: &[(f64, f64)]) -> Option<Measured> {
        match self {
            Self::RatioOfMeans => Measured::ratio_of_sums(parties),
            Self::MeanOfRatios => {
                let rates: Vec<_> =
                    parties.iter().filter(|(_, hours)| *hours > 0.0).map(|(fish, hours)| fish / hours).collect();
                (!rates.is_empty()).then(|| Measured::mean_of(&rates))
            }
        }
    }
}

/// Angler-hours, expanded over their strata, that were given one borrowed catch rate.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Borrowing {
    pub hours: f64,
    /// The hours of the interviewed days in those same strata.
    pub lenders_hours: f64,
    pub rate: Measured,
}

impl Borrowing {
    /// What the spread between days does not show: the rate's error now acts on all the hours, and not the lenders' alone.
    pub fn added_variance(&self) -> f64 {
        ((self.hours + self.lenders_hours).powi(2) - self.lenders_hours.powi(2)) * self.rate.variance
    }
}

/// A running sum over strata of days.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct DaysSum {
    pub value: f64,
    variance: f64,
    /// Σ variance² / df, for Satterthwaite's degrees of freedom.
    weighted_squares: f64,
}

impl DaysSum {
    /// Adds a stratum of `days` days, some of them `sampled`. With `None` for a day's own variance,
    /// the finite-population correction is dropped, so that the spread between days covers it.
    /// Returns the stratum's total.
    pub fn add_stratum(&mut self, days: usize, sampled: &[(f64, Option<f64>)]) -> f64 {
        let (days, count) = (days as f64, sampled.len() as f64);
        let daily = Measured::mean_of(&sampled.iter().map(|(value, _)| *value).collect::<Vec<_>>()).scaled(days);
        let variance = match sampled.iter().map(|(_, variance)| *variance).sum::<Option<f64>>() {
            Some(within) => (1.0 - count / days) * daily.variance + days / count * within,
            None => daily.variance,
        };
        self.value += daily.value;
        self.add_variance(variance, count - 1.0);
        daily.value
    }

    pub fn add_variance(&mut self, variance: f64, degrees_of_freedom: f64) {
        self.variance += variance;
        self.weighted_squares += variance * variance / degrees_of_freedom.max(1.0);
    }

    /// The estimate of a catch of which the interviews held `seen` fish, each standing for about `weight`.
    /// With few fish the spread between days understates how high it could be, and with none it is 0.
    pub fn catch_estimate(&self, seen: f64, weight: f64) -> Estimate {
        let estimate = self.estimate();
        if seen >= FEW_FISH || !weight.is_finite() {
            return estimate;
        }
        let (_, upper) = interval::count_limits(&ExpandedCount {
            fish: self.value,
            variance: self.variance,
            seen,
            missed_tag_fish: weight,
        });
        Estimate { lower: estimate.lower.max(seen.min(self.value)), upper: estimate.upper.max(upper), ..estimate }
    }

    pub fn estimate(&self) -> Estimate {
        interval::student(self.value, self.variance, self.variance.powi(2) / self.weighted_squares)
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::{Distribution, Poisson};

    use super::*;
    use crate::estimate::assert_close;
    use crate::estimate::tests::simulation::{Rng, assert_sound, binomial};

    #[test]
    fn a_worked_stratum() {
        let mut sum = DaysSum::default();
        sum.add_stratum(10, &[(20.0, Some(4.0)), (40.0, Some(6.0))]);
        // 10² (1 − 2/10) 200 / 2 + (10/2) 10.
        assert_eq!((sum.estimate().value, sum.estimate().variance), (300.0, 8050.0));
        let parties = [(1.0, 1.0), (0.0, 3.0)];
        assert_close(CatchRate::RatioOfMeans.of(&parties).unwrap().value, 0.25, 0.0);
        assert_close(CatchRate::MeanOfRatios.of(&parties).unwrap().value, 0.5, 0.0);
    }

    /// One 12-hour day: each angler's start, trip length and catch.
    fn anglers(rng: &mut Rng, mean: f64) -> Vec<(f64, f64, f64)> {
        let rate = rng.random_range(0.1..0.4);
        let angler = |rng: &mut Rng| {
            let hours = rng.random_range(1.0..6.0);
            (rng.random_range(0.0..12.0 - hours), hours, Poisson::new(rate * hours).unwrap().sample(rng))
        };
        (0..(mean * rng.random_range(0.5..1.5)) as usize).map(|_| angler(rng)).collect()
    }

    /// What a roving clerk makes of a day: effort from three counts, and catch from trips under way.
    fn rove(rng: &mut Rng, anglers: &[(f64, f64, f64)]) -> [Measured; 2] {
        let (mut counts, mut parties) = (Vec::new(), Vec::new());
        for _ in 0..3 {
            let time = rng.random_range(0.0..12.0);
            let present: Vec<_> =
                anglers.iter().filter(|(start, hours, _)| (*start..start + hours).contains(&time)).collect();
            counts.push(present.len() as f64);
            for (start, hours, fish) in present.into_iter().filter(|(start, ..)| time - start >= 0.5) {
                if rng.random_bool(0.4) {
                    parties.push((binomial(rng, *fish as u64, (time - start) / hours) as f64, time - start));
                }
            }
        }
        let effort = Measured::mean_of(&counts).scaled(12.0);
        [effort, effort.times(CatchRate::MeanOfRatios.of(&parties).unwrap_or_default())]
    }

    #[test]
    fn simulation_of_three_months_of_weekdays_and_weekends() {
        for (name, figure) in
            [("creel, roving effort", 0), ("creel, roving catch", 1), ("creel, access-point catch", 2)]
        {
            assert_sound(name, 1000, |rng| {
                let (mut sum, mut truth) = (DaysSum::default(), 0.0);
                for (days, sampled, mean) in [(21, 6, 50.0), (9, 4, 120.0)].repeat(3) {
                    let all: Vec<_> = (0..days).map(|_| anglers(rng, mean)).collect();
                    truth += all
                        .iter()
                        .flatten()
                        .map(|(_, hours, fish)| if figure == 0 { hours } else { fish })
                        .sum::<f64>();
                    let day = |anglers: &Vec<(f64, f64, f64)>| match figure {
                        2 => (anglers.iter().filter(|_| rng.random_bool(0.2)).map(|(.., fish)| fish / 0.2).sum(), None),
                        _ => Some(rove(rng, anglers)[figure]).map(|day| (day.value, Some(day.variance))).unwrap(),
                    };
                    sum.add_stratum(days, &all[..sampled].iter().map(day).collect::<Vec<_>>());
                }
                Some((sum.estimate(), truth))
            });
        }
    }
}
