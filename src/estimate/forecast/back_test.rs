//! How the forecast would have done on one river's own past years, each from the years before it alone.

use super::past::PastRuns;
use super::{Seen, by_mean_proportion, forecast};

/// The shares of the usual run at which each year is tried.
const STAGES: [f64; 4] = [0.1, 0.25, 0.5, 0.75];
const MOST_YEARS: usize = 15;

/// The forecasts of one day of the year.
#[derive(Debug, Clone, PartialEq)]
pub struct Stage {
    pub share_passed: f64,
    /// The last day whose count was known.
    pub day: usize,
    pub years: usize,
    /// The median of |forecast / final run - 1|.
    pub median_error: f64,
    pub median_error_by_mean_proportion: Option<f64>,
    /// The years whose final run lay within the 80% interval, and within the 95%.
    pub within_80: usize,
    pub within_95: usize,
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_unstable_by(f64::total_cmp);
    Some((values.get(values.len() / 2)? + values[(values.len() - 1) / 2]) / 2.0)
}

/// Empty unless some year has enough before it.
pub fn back_test(past: &PastRuns) -> Vec<Stage> {
    let with_earlier = |place: usize| Some((&past.runs[place], PastRuns::new(past.runs[..place].to_vec())?));
    let years = Vec::from_iter((0..past.runs.len()).rev().filter_map(with_earlier).take(MOST_YEARS));
    let stage = |share_passed: f64| {
        let day = past.curve.day_of(share_passed) as usize;
        let (mut errors, mut usual_errors, mut within) = (Vec::new(), Vec::new(), [0; 2]);
        for (run, earlier) in &years {
            let seen = Seen::of_days(&Vec::from_iter((0..=day).map(|day| run.fish * run.share_between(day, day + 1))));
            let forecast = forecast(earlier, run.year, &seen, None).outcomes.final_run();
            errors.push((forecast.median / run.fish - 1.0).abs());
            usual_errors.extend(by_mean_proportion(earlier, &seen).map(|usual| (usual / run.fish - 1.0).abs()));
            let holds = |lower: f64, upper: f64| usize::from((lower.floor()..=upper.ceil()).contains(&run.fish));
            within[0] += holds(forecast.lower_80, forecast.upper_80);
            within[1] += holds(forecast.lower, forecast.upper);
        }
        Some(Stage {
            share_passed,
            day,
            years: years.len(),
            median_error: median(errors)?,
            median_error_by_mean_proportion: median(usual_errors),
            within_80: within[0],
            within_95: within[1],
        })
    };
    STAGES.into_iter().filter_map(stage).collect()
}
