//! Marks and recaptures at traps into a Petersen estimate, stratified or smoothed.

mod counts;
mod fit;

pub use counts::TrapCounts;

use std::collections::BTreeMap;

use super::Source;
use super::context::{Context, Method};
use crate::event::{Day, Event};
use crate::finding::{Code, Finding};
use crate::settings::{Marks, MarksMethod, TrapPeriod};
use crate::words::some_of;

const MOST_BLANK_SHARE: f64 = 0.02;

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
    let doubts = [blank_clips(&daily, settings), trials_before_closures(&daily, settings)];
    let catch_by_day = daily.unmarked.clone();
    let mut source = if is_by_day(&daily, settings) { daily } else { daily.by_week(settings.one_trap) }.fit(context);
    source.findings.extend(doubts.into_iter().flatten());
    Some(Source { catch_by_day, ..source })
}

/// Once hatchery fish have come, a blank could be none or not looked at.
fn blank_clips(daily: &TrapCounts, settings: &Marks) -> Option<Finding> {
    let (first, _) = daily.clipped.iter().find(|(_, fish)| **fish > 0.0).filter(|_| settings.clip_rate.is_some())?;
    let blank = Vec::from_iter(
        daily.unmarked.range(first..).filter(|(day, fish)| **fish > 0.0 && !daily.clipped.contains_key(day)),
    );
    let fish: f64 = blank.iter().map(|(_, fish)| *fish).sum();
    let text = format!(
        "the clips of {fish} fish are blank ({}), so wild and hatchery fish may be wrongly split",
        some_of(blank.iter().map(|(day, _)| day))
    );
    (fish > MOST_BLANK_SHARE * daily.unmarked.values().sum::<f64>()).then(|| Finding::new(Code::ClipsNotNoted, text))
}

/// Marks that pass while a trap is shut lower its efficiency, and its catch of those days is filled in as well.
/// Only releases that were watched for show how long marks take.
fn trials_before_closures(daily: &TrapCounts, settings: &Marks) -> Option<Finding> {
    let is_unwatched =
        |day: &Day| (1..=2).any(|later| !daily.unmarked.contains_key(&Day::from_number(day.number() + later)));
    let unwatched: f64 = daily.marked.iter().filter(|(day, _)| is_unwatched(day)).map(|(_, fish)| fish).sum();
    let share = unwatched / daily.marked.values().sum::<f64>();
    let text = format!(
        "{:.0}% of the marks were released in the two days before the trap was shut; any that passed it then make the estimate too high",
        100.0 * share
    );
    (settings.one_trap && daily.is_kept_daily() && share > 0.6).then(|| Finding::new(Code::TagsInTransit, text))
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
