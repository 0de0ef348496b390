//! One zone's rows, however they were written, into counts by hour or by day.

use std::collections::{BTreeMap, BTreeSet};

use crate::estimate::passage::Files;
use crate::event::PassageCount;
use crate::finding::{Code, Finding};
use crate::settings::Counts;

pub struct Series {
    /// 24 for hours, or 1 for days.
    pub per_day: i64,
    pub steps: BTreeMap<i64, Files>,
    /// The days that were counted only in part, and the fish that expanding them adds.
    pub part_days: (u64, f64),
}

fn minutes(count: &PassageCount) -> Option<f64> {
    count.minutes.map(|minutes| minutes.get())
}

/// Whether it is a file of a known part of the clock.
pub fn is_timed(count: &PassageCount) -> bool {
    count.time.is_some() && count.minutes.is_some()
}

/// `net` gives a row's fish upstream, less those downstream.
pub fn of(counts: &[&PassageCount], design: &Counts, net: impl Fn(&PassageCount) -> f64) -> Result<Series, Finding> {
    if counts.iter().all(|count| is_timed(count)) {
        return by_hour(counts, design, net);
    }
    if counts.iter().any(|count| is_timed(count) && minutes(count) <= Some(60.0)) {
        let text = "timed files are mixed with counts that have no time or no minutes; fill those in, or give each its own zone";
        return Err(Finding::unavailable(Code::CannotCombine, text));
    }
    let mut days: BTreeMap<i64, Vec<&PassageCount>> = BTreeMap::new();
    counts.iter().for_each(|count| days.entry(count.date.number()).or_default().push(count));
    let mut series = Series { per_day: 1, steps: BTreeMap::new(), part_days: (0, 0.0) };
    for (day, rows) in days {
        // Rows by clip or size class each repeat the hours of their shift.
        let shifts: BTreeSet<_> = rows.iter().filter_map(|row| Some((row.time, minutes(row)?.to_bits()))).collect();
        let counted: f64 = shifts.iter().map(|(_, minutes)| f64::from_bits(*minutes)).sum();
        let share = if shifts.is_empty() { 1.0 } else { (counted / (60 * design.hours()) as f64).min(1.0) };
        let fish: f64 = rows.iter().map(|row| net(row)).sum();
        if share < 1.0 {
            series.part_days = (series.part_days.0 + 1, series.part_days.1 + fish / share - fish);
        }
        series.steps.insert(day, vec![(fish, share)]);
    }
    if design.absent_days_are_zero {
        fill_with_zeros(&mut series.steps, |_| true);
    }
    Ok(series)
}

fn by_hour(counts: &[&PassageCount], design: &Counts, net: impl Fn(&PassageCount) -> f64) -> Result<Series, Finding> {
    // Rows with one start and length are parts of one file, such as its size classes.
    let mut files: BTreeMap<_, (&PassageCount, f64)> = BTreeMap::new();
    for count in counts {
        files.entry((count.date, count.time, minutes(count).map(f64::to_bits))).or_insert((count, 0.0)).1 += net(count);
    }
    let mut steps: BTreeMap<i64, Files> = BTreeMap::new();
    for (count, fish) in files.into_values() {
        let (start, hours) = (count.time.map_or(0.0, |time| time.hours()), minutes(count).unwrap_or(60.0) / 60.0);
        // A long count is spread evenly over its hours.
        let parts: Vec<_> = match hours <= 1.0 {
            true => vec![(start as i64, hours)],
            false => (start as i64..(start + hours - 1e-9).ceil() as i64)
                .map(|hour| (hour, (start + hours).min(hour as f64 + 1.0) - start.max(hour as f64)))
                .collect(),
        };
        for (hour, share) in parts {
            let files = steps.entry(count.date.number() * 24 + hour).or_default();
            files.push((if hours <= 1.0 { fish } else { fish * share / hours }, share));
            if files.iter().map(|(_, share)| share).sum::<f64>() > 1.001 {
                let text = format!(
                    "the files of one hour of {} cover more than 60 minutes; give each part of the river a zone",
                    count.date
                );
                return Err(Finding::unavailable(Code::CannotCombine, text));
            }
        }
    }
    let days: BTreeSet<_> = steps.keys().map(|hour| hour.div_euclid(24)).collect();
    fill_with_zeros(&mut steps, |hour| {
        !design.holds_hour(hour) || (design.absent_days_are_zero && !days.contains(&hour.div_euclid(24)))
    });
    Ok(Series { per_day: 24, steps, part_days: (0, 0.0) })
}

/// Between the first and last step, says that no fish passed in those with no count that are `shut`.
fn fill_with_zeros(steps: &mut BTreeMap<i64, Files>, is_shut: impl Fn(i64) -> bool) {
    let ends = steps.keys().next().copied().zip(steps.keys().next_back().copied());
    for at in ends.into_iter().flat_map(|(first, last)| first..last).filter(|at| is_shut(*at)) {
        steps.entry(at).or_insert_with(|| vec![(0.0, 1.0)]);
    }
}
