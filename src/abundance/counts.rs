//! Weir, hatchery, video and sonar counts into a run.

use std::collections::BTreeMap;

use super::Source;
use super::context::{Context, Method};
use super::source::{CLIPPED_FISH, FISH, Figure, LONGEST_RUN_DAYS};
use crate::estimate::interval;
use crate::estimate::passage::{self, Files};
use crate::event::{Day, Event, Name, PassageCount};
use crate::finding::{Cited, Code, Finding};
use crate::words::counted;

pub const METHOD: Method =
    Method { name: "counts", takes: |event, _| matches!(event, Event::PassageCount(_)), estimate: source };

fn source(context: &Context) -> Option<Source> {
    let counts: Vec<_> = context
        .events()
        .filter_map(|event| if let Event::PassageCount(count) = event { Some(count) } else { None })
        .collect();
    let (first, last) = (counts.iter().map(|count| count.date).min()?, counts.iter().map(|count| count.date).max()?);
    let is_subsampled = counts.iter().any(|count| count.time.is_some());
    let mut source = Source::new(if is_subsampled { "counts expanded by the hour" } else { "daily counts" });
    source.input("first_day", first);
    source.input("last_day", last);
    source.input("counts", counts.len());
    source.input("upstream", counts.iter().map(|count| u64::from(count.upstream)).sum::<u64>());
    source.input("downstream", counts.iter().map(|count| u64::from(count.downstream.unwrap_or(0))).sum::<u64>());
    if last.number() - first.number() > LONGEST_RUN_DAYS {
        return Some(source.without_estimate(Finding::unavailable(
            Code::DatesFarApart,
            format!("the counts run from {first} to {last}; check the years"),
        )));
    }
    let mut zones: BTreeMap<Option<&Name>, Vec<&PassageCount>> = BTreeMap::new();
    counts.iter().for_each(|count| zones.entry(count.zone.as_ref()).or_default().push(count));
    for (zone, counts) in &zones {
        if let Some(zone) =
            zone.filter(|_| [first, last].iter().any(|day| counts.iter().all(|count| count.date != *day)))
        {
            source
                .findings
                .add(Code::CountGap, format!("the zone {zone} was not counted for the whole of {first} to {last}"));
        }
    }

    super::count_overlaps::look_for(&context.facts, &mut source.findings);

    let mut figures = Vec::new();
    let has_clips = counts.iter().any(|count| count.clipped.is_some())
        && counts.iter().all(|count| count.clipped.is_some() || count.upstream == 0);
    let blank = context.facts.iter().filter(
        |fact| matches!(&fact.event, Event::PassageCount(count) if count.clipped.is_none() && count.upstream > 0),
    );
    if counts.iter().any(|count| count.clipped.is_some()) {
        let cited = blank.map(|fact| Cited::used(fact, "clipped", "")).collect();
        source.findings.cite(Code::ClippedCountUnused, cited, |blank| {
            format!(
                "the clipped fish are not estimated, as {} them blank",
                counted(blank.len() as u64, "count leaves", "counts leave")
            )
        });
    }
    for quantity in [FISH, CLIPPED_FISH].into_iter().filter(|quantity| *quantity == FISH || has_clips) {
        let mut sums: BTreeMap<Option<Day>, (f64, f64)> = BTreeMap::new();
        let (mut filled_fish, mut filled_days) = (0.0, 0.0);
        for counts in zones.values() {
            let per_day = if counts[0].time.is_some() { 24 } else { 1 };
            let steps = match series(counts, per_day, quantity)
                .and_then(|series| passage::steps(&series, per_day).map_err(never_counted))
            {
                Ok(steps) => steps,
                Err(gap) => return Some(source.without_estimate(gap)),
            };
            for (at, step) in steps {
                for week in [None, Some(Day::from_number(at.div_euclid(per_day)).week_start())] {
                    let sum = sums.entry(week).or_default();
                    *sum = (sum.0 + step.fish, sum.1 + step.variance);
                }
                if step.is_filled {
                    filled_fish += step.fish;
                    filled_days += 1.0 / per_day as f64;
                }
            }
        }
        if quantity == FISH && sums[&None].0 < 0.0 {
            source.findings.add(Code::MoreDownThanUp, "more fish have gone down than up");
        }
        if quantity == FISH && filled_days > 0.0 {
            source.findings.add(Code::CountGap, format!("gaps of {filled_days:.1} days in all were filled with {filled_fish:.0} fish; enter a 0 for any time when none passed"));
        }
        let figure = |(week, (fish, variance)): (Option<Day>, _)| Figure {
            quantity,
            period: week.map(|week| week.to_string()),
            estimate: interval::student(fish, variance, f64::INFINITY),
        };
        figures.extend(sums.into_iter().map(figure));
    }
    Some(Source { figures: Ok(figures), ..source })
}

fn never_counted(hour: i64) -> Finding {
    Finding::waiting(
        Code::CountGap,
        format!(
            "no day has a count at {:02}:00, so the fish of that hour are unknown; enter a 0 if none can pass",
            hour.rem_euclid(24)
        ),
    )
}

/// One zone's counts by hour or by day.
fn series(counts: &[&PassageCount], per_day: i64, quantity: &str) -> Result<BTreeMap<i64, Files>, Finding> {
    let sum = |of: fn(&PassageCount) -> u32| counts.iter().map(|count| f64::from(of(count))).sum::<f64>();
    // Fish going down are taken to be clipped at the season's rate among those going up.
    let clipped_share = sum(|count| count.clipped.unwrap_or(0)) / sum(|count| count.upstream).max(1.0);
    let mut series: BTreeMap<i64, Files> = BTreeMap::new();
    for count in counts {
        if count.time.is_some() != (per_day == 24) {
            return Err(Finding::unavailable(
                Code::CannotCombine,
                "whole days and timed files are mixed; use one or the other, or give each its own zone",
            ));
        }
        let net = f64::from(count.upstream) - f64::from(count.downstream.unwrap_or(0));
        let clipped = f64::from(count.clipped.unwrap_or(0)) - clipped_share * f64::from(count.downstream.unwrap_or(0));
        let files =
            series.entry(count.date.number() * per_day + count.time.map_or(0, |time| time.hours() as i64)).or_default();
        files.push((
            if quantity == FISH { net } else { clipped },
            count.minutes.map_or(1.0, |minutes| minutes.get() / 60.0),
        ));
        if files.iter().map(|(_, share)| share).sum::<f64>() > 1.001 {
            return Err(Finding::unavailable(
                Code::CannotCombine,
                format!(
                    "the files of one hour of {} cover more than 60 minutes; give each part of the river a zone",
                    count.date
                ),
            ));
        }
    }
    Ok(series)
}
