//! Marks and recaptures at traps into a Petersen estimate, stratified or smoothed.

mod counts;
mod fit;

pub use counts::TrapCounts;

use std::collections::BTreeMap;

use super::Source;
use super::context::{Context, Method};
use crate::event::{Day, Event};
use crate::settings::{Marks, MarksMethod, TrapPeriod};

pub const METHOD: Method = Method {
    name: "marks",
    fish_yet_to: "pass",
    takes: |event, _| matches!(event, Event::MarkCount(_)),
    estimate: source,
};

fn source(context: &Context) -> Option<Source> {
    context.facts.first()?;
    let mut daily = TrapCounts { is_daily: true, ..TrapCounts::default() };
    for count in
        context.events().filter_map(|event| if let Event::MarkCount(count) = event { Some(count) } else { None })
    {
        let add = |sums: &mut BTreeMap<Day, f64>, fish: Option<u32>| {
            fish.into_iter().for_each(|fish| *sums.entry(count.date).or_default() += f64::from(fish))
        };
        add(&mut daily.marked, count.marked);
        add(&mut daily.unmarked, count.unmarked);
        add(&mut daily.clipped, count.unmarked_clipped);
        if let Some((fish, marked_on)) = count.recaptured.zip(count.marked_on) {
            *daily.recaptured.entry((marked_on, count.date)).or_default() += f64::from(fish);
        }
    }
    let settings = &context.settings.marks;
    Some(if is_by_day(&daily, settings) { daily } else { daily.by_week(settings.one_trap) }.fit(context))
}

/// Days serve better than weeks where some were not fished and each day's release has a mark of its own.
fn is_by_day(daily: &TrapCounts, settings: &Marks) -> bool {
    let recaptured = || daily.recaptured.iter().filter(|(_, fish)| **fish > 0.0).map(|(days, _)| *days);
    let mut releases = Vec::from_iter(recaptured().map(|(released, _)| released));
    releases.dedup();
    let has_daily_marks = 2 * releases.chunk_by(|one, next| one.week_start() == next.week_start()).count()
        < releases.len()
        && recaptured().all(|(released, seen)| released <= seen)
        && daily.check().is_ok();
    let has_gaps =
        daily.fished().is_some_and(|[first, last]| last.number() - first.number() >= daily.unmarked.len() as i64);
    let suits = settings.method != MarksMethod::Petersen && has_gaps && has_daily_marks && daily.is_kept_daily();
    settings.period.map_or(suits, |period| period == TrapPeriod::Day)
}
