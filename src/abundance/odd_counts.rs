//! Counts that are likelier a slip than a run: a typo, a running total among the days, or a code for a missing value.

use std::collections::BTreeSet;

use super::source::Step;
use crate::event::Day;
use crate::finding::{Code, Finding};
use crate::words::{money, some_of};

/// A day stands out with this many times the fish of the rest, and at least so many fish.
const OUTLYING_TIMES: f64 = 6.0;
const FEWEST_FISH: f64 = 50.0;
/// A freshet can give a few such days, so several stand out only above the peak of a usual year.
const MOST_OUTLIERS: usize = 3;
/// Fewer days with fish do not show what a run's days are like.
const FEWEST_DAYS: usize = 14;
/// A run can rise day after day, but hardly to this many times the peak of a usual year.
const TIMES_USUAL_PEAK: f64 = 3.0;
/// Nor by fits and starts without once falling. Rounding moves a rise by no more than this.
const ROUNDING: f64 = 2.0;
/// Longer codes, as -999, are refused when they are read.
const MISSING_VALUE_CODE: f64 = -99.0;

/// The days of a slip, and what is odd about them.
type Slip = (Vec<Day>, String);

/// `usual_peak` is the best day of a usual year, if past years show it. The `checked` days are known to be right.
pub fn odd_counts(steps: &[Step], usual_peak: Option<f64>, checked: &BTreeSet<Day>) -> Option<Finding> {
    let counted = Vec::from_iter(steps.iter().filter(|step| !step.is_filled));
    let slips = [
        running_total(&counted),
        usual_peak.and_then(|peak| endless_rise(&counted, peak)),
        outliers(&counted, usual_peak),
        dip(&counted),
    ];
    let (_, text) = slips.into_iter().flatten().find(|(days, _)| days.iter().any(|day| !checked.contains(day)))?;
    Some(Finding::new(Code::OutlyingCount, text))
}

fn outliers(steps: &[&Step], usual_peak: Option<f64>) -> Option<Slip> {
    let mut by_size = steps.to_vec();
    by_size.sort_by(|one, other| other.per_day().total_cmp(&one.per_day()));
    let has_shape = steps.iter().filter(|step| step.fish > 0.0).count() >= FEWEST_DAYS;
    let most = match usual_peak {
        Some(_) if has_shape => MOST_OUTLIERS,
        Some(_) => 1,
        None => usize::from(has_shape),
    };
    let least = usual_peak.unwrap_or(0.0).max(FEWEST_FISH);
    let stands_out = |pair: &[&Step]| pair[0].per_day() > least.max(OUTLYING_TIMES * pair[1].per_day());
    let (large, rest) = by_size.split_at(by_size.windows(2).take(most).position(stands_out)? + 1);
    let each = some_of(large.iter().map(|step| format!("{} has {} fish", step.last, money(step.fish))));
    let text = format!("{each}, and the next largest count of that run is {}", money(rest[0].fish));
    Some((large.iter().map(|step| step.last).collect(), text))
}

/// Three days in a row, or the last two, that each hold all the fish before them and an ordinary day's more.
fn running_total(steps: &[&Step]) -> Option<Slip> {
    let (mut sum, mut peak) = (0.0, 0.0);
    let place = (0..steps.len().saturating_sub(1)).find(|place| {
        let days = &steps[*place..steps.len().min(place + 3)];
        let before = std::iter::once(sum).chain(days.iter().map(|step| step.fish));
        let follows = |(before, step): (f64, &&Step)| (0.0..=2.0 * peak).contains(&(step.fish - before));
        let is_total = sum > FEWEST_FISH.max(4.0 * peak) && before.zip(days).all(follows);
        (sum, peak) = (sum + days[0].fish, days[0].fish.max(peak));
        is_total
    })?;
    let day = steps[place].last;
    Some((vec![day], format!("from {day} the counts look like running totals; give each day's own fish")))
}

fn endless_rise(steps: &[&Step], usual_peak: f64) -> Option<Slip> {
    let (first, last) = (steps.iter().position(|step| step.fish > 0.0)?, steps.last()?);
    let is_endless = steps.len() - first >= FEWEST_DAYS && steps.is_sorted_by_key(|step| step.fish);
    let text = format!(
        "the counts have never fallen since {}, and look like running totals; give each day's own fish",
        steps[first].last
    );
    let rises = Vec::from_iter(steps.windows(2).map(|pair| pair[1].fish - pair[0].fish));
    let is_fitful = rises.windows(3).any(|own| own[1] + ROUNDING < own[0].min(own[2]));
    (is_endless && (is_fitful || last.per_day() > TIMES_USUAL_PEAK * usual_peak))
        .then(|| (vec![steps[first].last], text))
}

/// A day on which more went down than ever came up in one.
fn dip(steps: &[&Step]) -> Option<Slip> {
    let peak = steps.iter().map(|step| step.fish).fold(0.0, f64::max);
    let below_zero = || steps.iter().filter(|step| step.fish < 0.0);
    let lowest = below_zero().min_by(|one, other| one.fish.total_cmp(&other.fish))?;
    let is_code = below_zero().all(|step| step.fish == MISSING_VALUE_CODE);
    let text = format!("{} has a net count of {:.0}; leave it out if it was not counted", lowest.last, lowest.fish);
    (is_code || (peak > 0.0 && -lowest.fish > peak.max(FEWEST_FISH))).then(|| (vec![lowest.last], text))
}
