//! How estimates compare with the truth, over years and runs.
//!
//! Newman, Hicks and Hankin (2004), eqs. 23-25, and Hicks and Newman (2001), eqs. 8, 9 and 11.

use serde_json::{Map, Value};

use crate::estimate::production::Production;

/// One year's estimate and what it should have been.
#[derive(Debug, Clone, Copy)]
pub struct Outcome {
    pub year: usize,
    pub production: Production,
    pub truth: f64,
    pub has_interval: bool,
}

impl Outcome {
    pub fn figures(&self) -> impl Iterator<Item = (String, serde_json::Value)> + use<> {
        let Production { estimate, raw, .. } = self.production;
        let figures = [
            ("truth", self.truth),
            ("estimate", estimate.value),
            ("raw_estimate", raw),
            ("se", estimate.se()),
            ("lower", estimate.lower),
            ("upper", estimate.upper),
        ];
        figures.into_iter().map(|(name, figure)| (name.to_owned(), figure.into()))
    }
}

/// A mean over runs.
#[derive(Debug, Clone, Copy, Default)]
struct Mean {
    runs: f64,
    sum: f64,
    squares: f64,
}

impl Mean {
    fn add(&mut self, value: f64) {
        self.merge(&Self { runs: 1.0, sum: value, squares: value * value });
    }

    fn merge(&mut self, other: &Self) {
        *self = Self { runs: self.runs + other.runs, sum: self.sum + other.sum, squares: self.squares + other.squares };
    }

    fn value(&self) -> Option<f64> {
        (self.runs > 0.0).then(|| self.sum / self.runs)
    }

    fn sd(&self) -> Option<f64> {
        (self.runs > 1.0)
            .then(|| ((self.squares - self.sum * self.sum / self.runs).max(0.0) / (self.runs - 1.0)).sqrt())
    }

    /// The Monte Carlo error.
    fn se(&self) -> Option<f64> {
        self.sd().map(|sd| sd / self.runs.sqrt())
    }
}

#[derive(Clone, Copy)]
enum Measure {
    Truth,
    Estimate,
    Error,
    AbsoluteError,
    SquaredError,
    Negatives,
    // These are of the runs that have intervals.
    Variance,
    Covered,
    // These are of the years whose truth is above 0.
    RelativeError,
    RelativeAbsoluteError,
    Risk,
    // These are of a whole run.
    TrueGrowth,
    EstimatedGrowth,
}

const MEASURES: usize = Measure::EstimatedGrowth as usize + 1;

/// Sums for one stock under one treatment and estimator.
#[derive(Debug, Clone, Default)]
pub struct Score {
    means: [Mean; MEASURES],
    mae_range: Option<[f64; 2]>,
}

impl Score {
    /// Adds the years of one run. Returns its MAE.
    pub fn add_run(&mut self, years: &[Outcome]) -> Option<f64> {
        self.add_means(Measure::Truth, years, |Outcome { production, truth, .. }| {
            let error = production.estimate.value - truth;
            Some([
                *truth,
                production.estimate.value,
                error,
                error.abs(),
                error * error,
                f64::from(production.negative_parts),
            ])
        });
        self.add_means(
            Measure::Variance,
            years,
            |Outcome { production: Production { estimate, .. }, truth, has_interval, .. }| {
                // A census is off by a rounding error.
                has_interval.then(|| {
                    [estimate.variance, f64::from(estimate.lower - 1e-6 <= *truth && *truth <= estimate.upper + 1e-6)]
                })
            },
        );
        if let [first, .., last] = years {
            let ends = [
                (Measure::TrueGrowth, first.truth, last.truth),
                (Measure::EstimatedGrowth, first.production.estimate.value, last.production.estimate.value),
            ];
            ends.into_iter()
                .filter(|(_, first, _)| *first > 0.0)
                .for_each(|(measure, first, last)| self.means[measure as usize].add(last / first));
        }
        let [_, mae, _] = self.add_means(Measure::RelativeError, years, |Outcome { production, truth, .. }| {
            let relative = production.estimate.value / truth - 1.0;
            (*truth > 0.0)
                .then(|| [relative, relative.abs(), 2.0 * f64::from(relative > 0.2) + f64::from(relative < -0.1)])
        })?;
        self.widen_range([mae, mae]);
        Some(mae)
    }

    /// Adds the measures from `first` on, each as its mean over the years that have it.
    fn add_means<const N: usize>(
        &mut self,
        first: Measure,
        years: &[Outcome],
        of: impl Fn(&Outcome) -> Option<[f64; N]>,
    ) -> Option<[f64; N]> {
        let (mut means, mut count) = ([0.0; N], 0);
        for values in years.iter().filter_map(of) {
            means.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
            count += 1;
        }
        match count {
            0 => return None,
            1 => {}
            _ => means.iter_mut().for_each(|sum| *sum /= f64::from(count)),
        }
        self.means[first as usize..].iter_mut().zip(means).for_each(|(mean, value)| mean.add(value));
        Some(means)
    }

    fn widen_range(&mut self, [least, most]: [f64; 2]) {
        self.mae_range = Some(self.mae_range.map_or([least, most], |known| [known[0].min(least), known[1].max(most)]));
    }

    pub fn merge(&mut self, other: &Self) {
        self.means.iter_mut().zip(&other.means).for_each(|(mean, other)| mean.merge(other));
        other.mae_range.into_iter().for_each(|range| self.widen_range(range));
    }

    /// `maes` are those of single runs, in any order.
    pub fn performance(&self, maes: &mut [f32]) -> Performance {
        let mean = |measure: Measure| &self.means[measure as usize];
        let (error, relative, mae, risk) = (
            mean(Measure::Error),
            mean(Measure::RelativeError),
            mean(Measure::RelativeAbsoluteError),
            mean(Measure::Risk),
        );
        let (true_growth, estimated_growth) = (mean(Measure::TrueGrowth), mean(Measure::EstimatedGrowth));
        Performance {
            true_mean: mean(Measure::Truth).value(),
            true_mean_mc: mean(Measure::Truth).se(),
            estimate_mean: mean(Measure::Estimate).value(),
            mee: error.value(),
            mee_mc: error.se(),
            rmee: relative.value(),
            rmee_mc: relative.se(),
            risk: risk.value(),
            risk_mc: risk.se(),
            mae: mae.value(),
            mae_mc: mae.se(),
            mae_median: (!maes.is_empty())
                .then(|| f64::from(*maes.select_nth_unstable_by(maes.len() / 2, f32::total_cmp).1)),
            mae_sd: mae.sd(),
            mae_min: self.mae_range.map(|range| range[0]),
            mae_max: self.mae_range.map(|range| range[1]),
            mad: mean(Measure::AbsoluteError).value(),
            rmse: mean(Measure::SquaredError).value().map(f64::sqrt),
            typical_se: mean(Measure::Variance).value().map(f64::sqrt),
            coverage: mean(Measure::Covered).value(),
            coverage_mc: mean(Measure::Covered).se(),
            negative_estimates: mean(Measure::Negatives).value(),
            true_last_to_first: true_growth.value(),
            true_last_to_first_sd: true_growth.sd(),
            last_to_first: estimated_growth.value(),
            last_to_first_sd: estimated_growth.sd(),
        }
    }
}

/// `docs/simulate.md` defines each. Those that end in `_mc` are Monte Carlo standard errors.
#[derive(Debug, Clone, serde::Serialize)]
pub struct Performance {
    pub true_mean: Option<f64>,
    pub true_mean_mc: Option<f64>,
    pub estimate_mean: Option<f64>,
    pub mee: Option<f64>,
    pub mee_mc: Option<f64>,
    pub rmee: Option<f64>,
    pub rmee_mc: Option<f64>,
    pub risk: Option<f64>,
    pub risk_mc: Option<f64>,
    pub mae: Option<f64>,
    pub mae_mc: Option<f64>,
    pub mae_median: Option<f64>,
    pub mae_sd: Option<f64>,
    pub mae_min: Option<f64>,
    pub mae_max: Option<f64>,
    pub mad: Option<f64>,
    pub rmse: Option<f64>,
    pub typical_se: Option<f64>,
    pub coverage: Option<f64>,
    pub coverage_mc: Option<f64>,
    pub negative_estimates: Option<f64>,
    pub true_last_to_first: Option<f64>,
    pub true_last_to_first_sd: Option<f64>,
    pub last_to_first: Option<f64>,
    pub last_to_first_sd: Option<f64>,
}

pub fn fields(value: &impl serde::Serialize) -> Map<String, Value> {
    serde_json::to_value(value).ok().and_then(|value| value.as_object().cloned()).unwrap_or_default()
}
