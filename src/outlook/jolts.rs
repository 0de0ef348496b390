//! Sudden changes from one day's count to the next, which a freshet gives on some rivers and only a slip on others.

use super::daily::MOST_GAPS;
use crate::abundance::Step;

/// A day has many fish at this share of the peak and this number, and next to none at this share.
const HIGH_SHARE_OF_PEAK: f64 = 0.3;
const FEWEST_FISH: f64 = 20.0;
const LOW_SHARE_OF_PEAK: f64 = 0.005;
/// No run stops dead for so many days.
const LONG_LULL: usize = 3;
/// A spike has this many times the fish of the two days on each side, and this many times those of any other.
const TIMES_NEIGHBOURS: f64 = 5.0;
const TIMES_ANY_OTHER: f64 = 1.5;
/// A river is steady if no more than this share of its years have a lull or a spike.
const MOST_JOLTED_YEARS: f64 = 0.2;

struct Levels {
    low: f64,
    high: f64,
}

impl Levels {
    fn of(steps: &[Step]) -> Self {
        let peak = steps.iter().map(Step::per_day).fold(0.0, f64::max);
        Self { low: LOW_SHARE_OF_PEAK * peak, high: (HIGH_SHARE_OF_PEAK * peak).max(FEWEST_FISH) }
    }

    fn is_low(&self, step: &Step) -> bool {
        step.fish.abs() <= self.low && step.first == step.last && !step.is_filled
    }
}

/// Each stretch of days with next to no fish that comes straight after a day of many, with that day's fish.
/// Unless the river `is_steady`, only long ones, and none if they are so many as to be a fishery's closed days.
pub fn lulls(steps: &[Step], is_steady: bool) -> Vec<(&[Step], f64)> {
    let levels = Levels::of(steps);
    let stretches = Vec::from_iter(steps.chunk_by(|one, next| levels.is_low(one) == levels.is_low(next)));
    let sudden = Vec::from_iter(stretches.windows(2).filter_map(|pair| {
        let (before, lull) = (pair[0].last()?.per_day(), pair[1]);
        (before >= levels.high && (is_steady || lull.len() >= LONG_LULL)).then_some((lull, before))
    }));
    if is_steady || sudden.len() <= MOST_GAPS { sudden } else { Vec::new() }
}

/// A day of many fish, with next to none on every day before it.
pub fn sudden_start(steps: &[Step]) -> Option<&Step> {
    let levels = Levels::of(steps);
    let first = steps.iter().position(|step| !levels.is_low(step)).filter(|place| *place > 0)?;
    Some(&steps[first]).filter(|step| step.per_day() >= levels.high)
}

pub fn spike(steps: &[Step]) -> Option<&Step> {
    let (place, step) = steps.iter().enumerate().max_by(|one, other| one.1.per_day().total_cmp(&other.1.per_day()))?;
    let times = |other: usize| if other.abs_diff(place) <= 2 { TIMES_NEIGHBOURS } else { TIMES_ANY_OTHER };
    let is_above = |(other, own): (usize, &Step)| other == place || step.per_day() > times(other) * own.per_day();
    (place >= 2 && step.per_day() >= TIMES_NEIGHBOURS * FEWEST_FISH && steps.iter().enumerate().all(is_above))
        .then_some(step)
}

/// Whether the `years` were counted by day, have enough fish to tell, and seldom have a lull or a spike.
pub fn is_steady(years: &[&[Step]]) -> bool {
    let is_jolted = |steps: &&&[Step]| {
        let can_tell = Levels::of(steps).high > FEWEST_FISH && steps.iter().all(|step| step.first == step.last);
        !can_tell || !lulls(steps, true).is_empty() || spike(steps).is_some() || sudden_start(steps).is_some()
    };
    years.iter().filter(is_jolted).count() as f64 <= MOST_JOLTED_YEARS * years.len() as f64
}
