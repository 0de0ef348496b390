//! A run's timing and size from past test-fishery catches, by least squares in two stages.
//!
//! The Lower Fraser coho study design, eqs. D1-D5, fits mixed models. Here each year's peak is found first, and the
//! trend and decline are then fitted as if those peaks were known. A peak is that of D5's own shape, a straight fall in
//! log catch on each side, because D1's parabola moves it whenever fishing was not centred on it.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, ensure};

use super::regression::Regression;
use crate::event::Day;
use crate::formats::planning::DailyCatch;
use crate::words::{counted, some_of};

const MOST_TURNS: usize = 20;
const MOST_YEARS: usize = 100;
const MOST_FISHERIES: usize = 20;

/// A clear peak has this many days of catches on each side.
const FEWEST_ON_A_SIDE: usize = 3;

/// For the year that is forecast.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
pub struct Coefficients {
    /// A day of the year, from 1.
    pub peak_day: f64,
    pub peak_trend: f64,
    pub peak_sd: f64,
    /// The catch a set at the peak, in a middling year on a middling day.
    pub peak_catch: f64,
    /// The fall in its logarithm for each day from the peak.
    pub decline: f64,
    pub year_sd: f64,
    pub day_sd: f64,
}

struct Point {
    day: f64,
    /// From 0, which is the fishery that is forecast.
    fishery: usize,
    log_catch: f64,
}

fn day_of_year(date: Day) -> f64 {
    (date.number() - Day::new(date.year() as i16, 1, 1).map_or(0, Day::number) + 1) as f64
}

fn peak(points: &[Point], offsets: &[f64]) -> Option<f64> {
    let days = Vec::from_iter(points.iter().map(|point| point.day as u32).collect::<BTreeSet<_>>());
    let (first, last) = (*days.get(FEWEST_ON_A_SIDE - 1)?, days[days.len().checked_sub(FEWEST_ON_A_SIDE)?]);
    let fit_at = |peak: f64| {
        let fit = Regression::of(
            points.iter().map(|point| (vec![1.0, (point.day - peak).abs()], point.log_catch - offsets[point.fishery])),
        )?;
        (fit.coefficients[1] < -2.0 * fit.se(1)).then_some((peak, fit.residual_variance))
    };
    let (peak, _) = (2 * first..=2 * last)
        .filter_map(|half_days| fit_at(f64::from(half_days) / 2.0))
        .min_by(|one, other| one.1.total_cmp(&other.1))?;
    // Catches that only rise ever more slowly also fit a peak near their end.
    let each_side = |point: &Point| {
        (vec![1.0, (peak - point.day).max(0.0), (point.day - peak).max(0.0)], point.log_catch - offsets[point.fishery])
    };
    let sides = Regression::of(points.iter().map(each_side))?;
    (1..=2).all(|side| sides.coefficients[side] < -sides.se(side)).then_some(peak)
}

/// The coefficients for `year` in `fishery`, with warnings.
pub fn fit(catches: &[DailyCatch], fishery: Option<&str>, year: u16) -> anyhow::Result<(Coefficients, Vec<String>)> {
    let caught = || catches.iter().filter(|catch| catch.per_set > 0.0);
    let mut fisheries = Vec::from_iter(caught().map(|catch| catch.fishery.as_str()).collect::<BTreeSet<_>>());
    let own = fisheries.iter().position(|name| fishery.map_or(fisheries.len() == 1, |wanted| wanted == *name));
    let own = own.with_context(|| format!("set catch.fishery to one that has catches: {}", fisheries.join(", ")))?;
    fisheries.swap(0, own);
    let mut years: BTreeMap<u16, Vec<Point>> = BTreeMap::new();
    ensure!(fisheries.len() <= MOST_FISHERIES, "it has more than {MOST_FISHERIES} fisheries");
    for catch in caught() {
        let fishery = fisheries.iter().position(|name| *name == catch.fishery).unwrap_or(0);
        years.entry(catch.date.year()).or_default().push(Point {
            day: day_of_year(catch.date),
            fishery,
            log_catch: catch.per_set.ln(),
        });
    }
    ensure!(years.len() <= MOST_YEARS, "it has more than {MOST_YEARS} years; check the dates");
    let is_in_winter = |point: &Point| !(15.0..350.0).contains(&point.day);
    ensure!(
        !years.values().flatten().any(is_in_winter),
        "it has catches within two weeks of New Year, and a run must lie within one year; move all its dates by six months"
    );

    // The fisheries' offsets need the peaks, and the peaks need the offsets.
    let (mut decline, mut peaks) = fit_decline(&years, &vec![0.0; fisheries.len()])?;
    for _ in 0..if fisheries.len() > 1 { MOST_TURNS } else { 0 } {
        let offsets =
            Vec::from_iter([0.0].into_iter().chain(decline.coefficients.iter().skip(1 + peaks.len()).copied()));
        let before = peaks;
        (decline, peaks) = fit_decline(&years, &offsets)?;
        if peaks == before {
            break;
        }
    }
    let timing = Regression::of(peaks.iter().map(|(own, peak)| (vec![1.0, f64::from(*own) - f64::from(year)], *peak)))
        .context(TOO_FEW)?;
    let sizes =
        Regression::of((1..=peaks.len()).map(|index| (vec![1.0], decline.coefficients[index]))).context(TOO_FEW)?;
    let coefficients = Coefficients {
        peak_day: timing.coefficients[0],
        peak_trend: timing.coefficients[1],
        peak_sd: timing.prediction_sd(&[1.0, 0.0]),
        peak_catch: sizes.coefficients[0].exp(),
        decline: -decline.coefficients[0],
        year_sd: sizes.prediction_sd(&[1.0]),
        day_sd: decline.residual_variance.sqrt(),
    };
    let unclear: Vec<_> = years.keys().filter(|year| !peaks.contains_key(year)).collect();
    let zeros = (catches.len() - caught().count()) as u64;
    let warnings = [
        (!unclear.is_empty()).then(|| {
            format!(
                "{} no clear peak, and left out ({})",
                counted(unclear.len() as u64, "year has", "years have"),
                some_of(&unclear)
            )
        }),
        (zeros > 0).then(|| {
            format!(
                "{} left out, so catches far from the peak are forecast too high",
                counted(zeros, "day with no catch is", "days with no catch are")
            )
        }),
    ];
    Ok((coefficients, warnings.into_iter().flatten().collect()))
}

const TOO_FEW: &str =
    "it needs three years with a clear peak, and each fishery in a year with another; or give the coefficients";

/// The coefficients are the decline, each year's size, and each further fishery's offset.
fn fit_decline(years: &BTreeMap<u16, Vec<Point>>, offsets: &[f64]) -> anyhow::Result<(Regression, BTreeMap<u16, f64>)> {
    let peaks: BTreeMap<_, _> =
        years.iter().filter_map(|(year, points)| Some((*year, peak(points, offsets)?))).collect();
    let points = peaks
        .iter()
        .enumerate()
        .flat_map(|(index, (year, peak))| years[year].iter().map(move |point| (index, *peak, point)));
    let predictors = |(index, peak, point): (usize, f64, &Point)| {
        let indicators =
            (0..peaks.len()).map(|own| own == index).chain((1..offsets.len()).map(|own| own == point.fishery));
        ([(point.day - peak).abs()].into_iter().chain(indicators.map(f64::from)).collect(), point.log_catch)
    };
    Ok((Regression::of(points.map(predictors)).context(TOO_FEW)?, peaks))
}
