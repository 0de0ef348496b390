//! Earlier years' runs, and what they have in common: a mean curve, a usual timing and its spread.

use super::FEWEST_PAST_YEARS;

/// In a run's year.
pub const DAYS: usize = 366;

const RECENT_YEARS: usize = 10;

/// Runs change over the decades, so a year this long ago counts half.
const HALF_LIFE_YEARS: f64 = 10.0;
/// What is assumed of a river before its own years are seen: that timing has an SD of this share of the time that the
/// middle half of a run takes. It counts for so many years.
const USUAL_TIMING_SD: f64 = 0.22;
const YEARS_OF_USUAL_TIMING: f64 = 3.0;

/// The share of a run that had passed at the start of each day. It never falls, and ends at 1.
#[derive(Debug, Clone, PartialEq)]
pub struct Curve(Vec<f64>);

impl Curve {
    pub fn at(&self, day: f64) -> f64 {
        let day = day.clamp(0.0, DAYS as f64);
        let whole = (day as usize).min(DAYS - 1);
        self.0[whole] + (day - whole as f64) * (self.0[whole + 1] - self.0[whole])
    }

    /// The same for a run that is `days_late`. All its fish still come within the year.
    pub fn shifted(&self, day: usize, days_late: f64) -> f64 {
        match day {
            0 => 0.0,
            DAYS.. => 1.0,
            _ => self.at(day as f64 - days_late),
        }
    }

    /// When `share` of the run has passed.
    pub fn day_of(&self, share: f64) -> f64 {
        let after = self.0.partition_point(|own| *own < share).clamp(1, DAYS);
        let rise = (self.0[after] - self.0[after - 1]).max(f64::MIN_POSITIVE);
        (after - 1) as f64 + ((share - self.0[after - 1]) / rise).clamp(0.0, 1.0)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct PastRun {
    pub year: i32,
    pub fish: f64,
    pub curve: Curve,
}

impl PastRun {
    /// From the net fish of each day. `None` unless they add up to at least one.
    pub fn new(year: i32, days: &[f64; DAYS]) -> Option<Self> {
        let fish: f64 = days.iter().sum();
        let (mut sum, mut shares) = (0.0, vec![0.0; DAYS + 1]);
        for (day, own) in days.iter().enumerate() {
            sum += own;
            shares[day + 1] = (sum / fish).clamp(0.0, 1.0).max(shares[day]);
        }
        shares[DAYS] = 1.0;
        (fish >= 1.0 && fish.is_finite()).then_some(Self { year, fish, curve: Curve(shares) })
    }

    pub fn share_between(&self, from: usize, to: usize) -> f64 {
        self.curve.at(to as f64) - self.curve.at(from as f64)
    }

    /// The mean of its quartiles, which one large day moves less than it does the median.
    pub fn timing(&self) -> f64 {
        [0.25, 0.5, 0.75].map(|share| self.curve.day_of(share)).iter().sum::<f64>() / 3.0
    }
}

#[derive(Debug, Clone)]
pub struct PastRuns {
    /// Oldest first.
    pub runs: Vec<PastRun>,
    pub(super) weights: Vec<f64>,
    /// Each run's, against the mean.
    pub(super) days_late: Vec<f64>,
    /// The mean of their curves once each is moved to the mean timing. Unmoved, it would be wider than any run.
    pub curve: Curve,
    /// The days that the middle half of a run takes.
    pub(super) width: f64,
    /// Of a new year's timing, in days.
    pub(super) timing_sd: f64,
}

impl PastRuns {
    /// `None` if they are too few.
    pub fn new(mut runs: Vec<PastRun>) -> Option<Self> {
        runs.sort_by_key(|run| run.year);
        let latest = runs.last().filter(|_| runs.len() >= FEWEST_PAST_YEARS)?.year;
        let weights =
            Vec::from_iter(runs.iter().map(|run| 0.5f64.powf(f64::from(latest - run.year) / HALF_LIFE_YEARS)));
        let timings = Vec::from_iter(runs.iter().map(PastRun::timing));
        let mean_timing = weighted_mean(&weights, timings.iter().copied());
        let days_late = Vec::from_iter(timings.iter().map(|timing| timing - mean_timing));
        let widths = runs.iter().map(|run| run.curve.day_of(0.75) - run.curve.day_of(0.25));
        let width = weighted_mean(&weights, widths).max(1.0);
        let aligned = |day: usize| {
            weighted_mean(&weights, runs.iter().zip(&days_late).map(|(run, late)| run.curve.shifted(day, -late)))
        };
        let curve = Curve((0..=DAYS).map(aligned).collect());

        let years: f64 = weights.iter().sum();
        let squares = years * weighted_mean(&weights, days_late.iter().map(|late| late * late));
        let degrees_of_freedom = years - weighted_mean(&weights, weights.iter().copied());
        let variance = (squares + YEARS_OF_USUAL_TIMING * (USUAL_TIMING_SD * width).powi(2))
            / (degrees_of_freedom + YEARS_OF_USUAL_TIMING);
        Some(Self { runs, weights, days_late, curve, width, timing_sd: (variance * (1.0 + 1.0 / years)).sqrt() })
    }

    /// The last ten, which agencies compare a year with.
    pub fn recent(&self) -> &[PastRun] {
        &self.runs[self.runs.len().saturating_sub(RECENT_YEARS)..]
    }

    /// The sum of the weights.
    pub(super) fn years(&self) -> f64 {
        self.weights.iter().sum()
    }
}

pub(super) fn weighted_mean(weights: &[f64], values: impl Iterator<Item = f64>) -> f64 {
    let (sum, weight) =
        weights.iter().zip(values).fold((0.0, 0.0), |sums, (w, value)| (sums.0 + w * value, sums.1 + w));
    sum / weight
}
