//! What the sizes of past runs, and any pre-season forecast, say of this run's before a fish is counted.

use super::past::{PastRuns, weighted_mean};

/// The prior for the logarithm of the size is Student's t on this many degrees of freedom.
pub(super) const DEGREES_OF_FREEDOM: f64 = 6.0;

/// Of the exponentially smoothed level, and its share beside the long-term mean.
const SMOOTHING_RATE: f64 = 0.65;
const SHARE_OF_LEVEL: f64 = 0.8;
/// What is assumed of a river before its own years are seen: an SD of the logarithm, which counts for so many years.
const USUAL_SD: f64 = 0.4;
const YEARS_OF_USUAL_SD: f64 = 5.0;
/// A pre-season forecast takes this share of the centre, and leaves this share of the SD.
const SHARE_OF_PRESEASON: f64 = 0.75;
const SD_LEFT_BY_PRESEASON: f64 = 0.8;
/// For each year that is missing since the last, the variance grows by this share, up to twice its size.
const VARIANCE_PER_MISSING_YEAR: f64 = 0.25;
/// Odd and even years are taken for two lines, as in pink salmon, if that cuts the squared errors to this share.
const ERRORS_OF_TWO_LINES: f64 = 0.25;
const FEWEST_YEARS_FOR_TWO_LINES: usize = 5;

pub(super) struct Prior {
    pub log_size: f64,
    pub scale: f64,
    /// What would have been expected of each past year, from those before it.
    pub past_log_sizes: Vec<f64>,
}

/// Each past year's expected logarithm, then this year's. `None` for the first of a line.
struct Expected(Vec<Option<f64>>);

impl Expected {
    /// `lines` is 2 if a year follows only those of its own parity.
    fn new(past: &PastRuns, year: i32, lines: i32) -> Self {
        let from_earlier = |year: i32| {
            let all = past.runs.iter().zip(&past.weights);
            let earlier = all.filter(|(run, _)| run.year < year && (year - run.year) % lines == 0);
            let (logs, weights): (Vec<_>, Vec<_>) = earlier.map(|(run, weight)| (run.fish.ln(), *weight)).unzip();
            let level = logs.iter().copied().reduce(|level, next| level + SMOOTHING_RATE * (next - level))?;
            Some(SHARE_OF_LEVEL * level + (1.0 - SHARE_OF_LEVEL) * weighted_mean(&weights, logs.into_iter()))
        };
        Self(past.runs.iter().map(|run| run.year).chain([year]).map(from_earlier).collect())
    }

    /// The weighted sum of the squared errors, and of the weights.
    fn squared_errors(&self, past: &PastRuns) -> (f64, f64) {
        let all = self.0.iter().zip(&past.runs).zip(&past.weights);
        let errors = all.filter_map(|((expected, run), weight)| Some((run.fish.ln() - (*expected)?, weight)));
        errors.fold((0.0, 0.0), |sums, (error, weight)| (sums.0 + weight * error * error, sums.1 + weight))
    }
}

impl Prior {
    pub fn new(past: &PastRuns, year: i32, preseason: Option<f64>) -> Self {
        let [one_line, two_lines] = [1, 2].map(|lines| Expected::new(past, year, lines));
        let mean_square = |expected: &Expected| {
            let (squares, years) = expected.squared_errors(past);
            squares / years
        };
        let alternates = past.runs.len() >= FEWEST_YEARS_FOR_TWO_LINES
            && two_lines.0[past.runs.len()].is_some()
            && mean_square(&two_lines) < ERRORS_OF_TWO_LINES * mean_square(&one_line);
        let (expected, lines) = if alternates { (two_lines, 2) } else { (one_line, 1) };

        let (squares, years) = expected.squared_errors(past);
        let [before_last, last] = [2, 1].map(|back| past.runs[past.runs.len() - back].year);
        let missing_years = f64::from(year - last - (last - before_last).min(2)).max(0.0);
        let variance = (squares + YEARS_OF_USUAL_SD * USUAL_SD.powi(2)) / (years + YEARS_OF_USUAL_SD)
            * (1.0 + VARIANCE_PER_MISSING_YEAR * missing_years).min(2.0);
        let scale = (variance * (DEGREES_OF_FREEDOM - 2.0) / DEGREES_OF_FREEDOM).sqrt();

        // The first year of a line has none before it, so it goes by the next few.
        let from_later = |place: usize| {
            let later = past.runs[place..].iter().step_by(lines).skip(1).take(3).map(|run| run.fish.ln());
            Some(weighted_mean(&[1.0; 3], later)).filter(|mean| mean.is_finite())
        };
        let past_log_sizes = Vec::from_iter(
            (0..past.runs.len())
                .map(|place| expected.0[place].or_else(|| from_later(place)).unwrap_or(past.runs[place].fish.ln())),
        );
        let usual = expected.0[past.runs.len()].unwrap_or(past.runs[past.runs.len() - 1].fish.ln());
        match preseason {
            Some(fish) => Self {
                log_size: usual + SHARE_OF_PRESEASON * (fish.ln() - usual),
                scale: SD_LEFT_BY_PRESEASON * scale,
                past_log_sizes,
            },
            None => Self { log_size: usual, scale, past_log_sizes },
        }
    }
}
