//! One year's counts as they were written into the fish of every day.

use super::history::Counts;
use crate::abundance::Step;
use crate::event::Day;

/// Where this share of the rows are about the same number of days apart, each is the total of those days.
const REGULAR_SHARE: f64 = 0.6;
const FEWEST_REGULAR_ROWS: usize = 4;
/// An absent day has no fish, unless the days on both sides of it each have this share of the peak and so many fish.
/// For several days in a row, one side with twice that share is enough.
const HIGH_SHARE_OF_PEAK: f64 = 0.2;
const FEWEST_FISH_BESIDE_A_GAP: f64 = 10.0;
const SEVERAL_DAYS: i64 = 4;
/// More such gaps than this in a year may be the closed days of a fishery, and are not filled.
pub const MOST_GAPS: usize = 2;

/// The days from one row to the next, if that is about the same for most and is more than one.
pub fn spacing(counts: &Counts) -> Option<i64> {
    let mut gaps =
        Vec::from_iter(counts.keys().zip(counts.keys().skip(1)).map(|(day, next)| next.number() - day.number()));
    gaps.sort_unstable();
    let usual = *gaps.get(gaps.len() / 2)?;
    // A weekly survey moves by a day or two with the weather.
    let alike = gaps.iter().filter(|gap| 7 * (**gap - usual).abs() <= 2 * usual).count();
    let is_regular = counts.len() >= FEWEST_REGULAR_ROWS && alike as f64 >= REGULAR_SHARE * gaps.len() as f64;
    (is_regular && usual > 1).then_some(usual)
}

/// The last day before each gap in which fish very likely came.
fn gaps(counts: &Counts) -> Vec<i64> {
    let peak = counts.values().copied().fold(0.0, f64::max);
    let is_high = |fish: f64, times: f64| fish >= times * (HIGH_SHARE_OF_PEAK * peak).max(FEWEST_FISH_BESIDE_A_GAP);
    let gap = |((day, before), (next, after)): ((&Day, &f64), (&Day, &f64))| {
        let days = next.number() - day.number() - 1;
        let is_lost = (days > 0 && is_high(before.min(*after), 1.0))
            || (days >= SEVERAL_DAYS && is_high(before.max(*after), 2.0));
        is_lost.then(|| day.number())
    };
    counts.iter().zip(counts.iter().skip(1)).filter_map(gap).collect()
}

/// Whether it has so many gaps at the height of the run that they are taken for closed days.
pub fn has_closed_days(counts: &Counts) -> bool {
    spacing(counts).is_none() && gaps(counts).len() > MOST_GAPS
}

/// In order and with no day between them left out.
pub fn steps(counts: &Counts) -> Vec<Step> {
    let rows = Vec::from_iter(counts.iter().map(|(day, fish)| (day.number(), *fish)));
    let step = |first: i64, last: i64, fish: f64| Step::new([first, last].map(Day::from_number), fish, 0.0);
    if let Some(days) = spacing(counts) {
        let starts = std::iter::once(rows[0].0 - days).chain(rows.iter().map(|(day, _)| *day));
        return starts.zip(&rows).map(|(before, (day, fish))| step(before + 1, *day, *fish)).collect();
    }
    let gaps = Some(gaps(counts)).filter(|gaps| gaps.len() <= MOST_GAPS).unwrap_or_default();
    let mut steps = Vec::from_iter(rows.first().map(|(day, fish)| step(*day, *day, *fish)));
    for pair in rows.windows(2) {
        let [(before, fish_before), (after, fish_after)] = [pair[0], pair[1]];
        steps.extend((before + 1..after).map(|day| match gaps.contains(&before) {
            true => {
                let fish = fish_before + (fish_after - fish_before) * (day - before) as f64 / (after - before) as f64;
                // The days of one gap are wrong together, each by about half.
                Step {
                    variance: (after - before - 1) as f64 * (0.5 * fish).powi(2),
                    is_filled: true,
                    ..step(day, day, fish)
                }
            }
            false => step(day, day, 0.0),
        }));
        steps.push(step(after, after, fish_after));
    }
    steps
}

/// Whether no fish on the day after `step` would be hard to believe.
pub fn is_high(step: &Step, all: &[Step]) -> bool {
    let peak = all.iter().map(Step::per_day).fold(0.0, f64::max);
    step.per_day() >= (HIGH_SHARE_OF_PEAK * peak).max(FEWEST_FISH_BESIDE_A_GAP)
}
