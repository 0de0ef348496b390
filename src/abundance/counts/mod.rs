//! Weir, hatchery, video and sonar counts into a run.

mod overlaps;
mod series;

use std::collections::{BTreeMap, BTreeSet};

use super::Source;
use super::context::{Context, Method};
use super::odd_counts::odd_counts;
use super::source::{CLIPPED_FISH, FISH, Figure, LONGEST_RUN_DAYS, Step};
use crate::estimate::passage::{self, StepSum};
use crate::estimate::shared_error::SharedError;
use crate::event::{Day, Event, FactRef, Name, PassageCount, week_of};
use crate::finding::{Cited, Code, Finding, Findings};
use crate::words::counted;

/// More checks in a day than a crew makes at a trap.
const FEWEST_HOURLY_ROWS: usize = 6;

/// A bell-shaped run has 5% of its fish beyond the day that is at this share of its peak.
const HIGH_SHARE_OF_PEAK: f64 = 0.25;
const FEWEST_DAYS_OF_A_RUN: usize = 14;
const FEWEST_FISH_AT_A_PEAK: f64 = 10.0;

pub const METHOD: Method = Method {
    name: "counts",
    fish_yet_to: "pass",
    takes: |event, _| matches!(event, Event::PassageCount(_)),
    estimate: source,
};

fn source(context: &Context) -> Option<Source> {
    let design = &context.settings.counts;
    // The share stands for every fish outside the window, counted or not.
    let is_needed = |count: &PassageCount| {
        design.share_in_window.is_none() || count.time.is_none_or(|time| design.holds_hour(time.hours() as i64))
    };
    let (facts, outside): (Vec<_>, Vec<_>) =
        context.facts.iter().partition(|fact| matches!(&fact.event, Event::PassageCount(count) if is_needed(count)));
    let counts: Vec<_> = facts
        .iter()
        .filter_map(|fact: &&FactRef| if let Event::PassageCount(count) = &fact.event { Some(count) } else { None })
        .collect();
    let (first, last) = (counts.iter().map(|count| count.date).min()?, counts.iter().map(|count| count.date).max()?);
    let is_subsampled = counts.iter().any(|count| series::is_timed(count));
    let mut source = Source::new(if is_subsampled { "counts expanded by the hour" } else { "daily counts" });
    source.input("first_day", first);
    source.input("last_day", last);
    source.input("counts", counts.len());
    source.input("upstream", counts.iter().map(|count| u64::from(count.upstream)).sum::<u64>());
    source.input("downstream", counts.iter().map(|count| u64::from(count.downstream.unwrap_or(0))).sum::<u64>());
    if last.number() - first.number() > LONGEST_RUN_DAYS {
        return Some(source.without_estimate(Finding::unavailable(
            Code::DatesFarApart,
            format!("the counts run from {first} to {last}; check the years, and send earlier years' counts with --past-years"),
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

    source.findings.leave_out(Code::NotNeeded, outside);
    overlaps::look_for(&facts, &mut source.findings);
    doubt_hourly_rows(&counts, &mut source.findings);
    if let Some([start, end]) = design.window {
        source.input("window", format!("{start:02}:00 to {end:02}:00"));
    }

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
        let mut sums: BTreeMap<Option<Day>, StepSum> = BTreeMap::new();
        let mut days: BTreeMap<i64, Step> = BTreeMap::new();
        let (mut filled_fish, mut filled_days) = (0.0, 0.0);
        for counts in zones.values() {
            let expand = |series: series::Series| {
                Ok((passage::steps(&series.steps, series.per_day).map_err(never_counted)?, series))
            };
            let (steps, series::Series { per_day, part_days, .. }) =
                match series::of(counts, design, net_of(counts, quantity)).and_then(expand) {
                    Ok(expanded) => expanded,
                    Err(gap) => return Some(source.without_estimate(gap)),
                };
            if quantity == FISH && part_days.0 > 0 {
                let text = format!(
                    "{} counted only in part, and {:.0} fish are added for the rest at the same rate",
                    counted(part_days.0, "day was", "days were"),
                    part_days.1
                );
                source.findings.add(Code::PartDays, text);
            }
            for (at, step) in steps {
                for week in [None, Some(Day::from_number(at.div_euclid(per_day)).week_start())] {
                    sums.entry(week).or_default().add(&step);
                }
                let number = at.div_euclid(per_day);
                let unseen = || Step { is_filled: true, ..Step::new([Day::from_number(number); 2], 0.0, 0.0) };
                let day = days.entry(number).or_insert_with(unseen);
                (day.fish, day.variance) = (day.fish + step.fish, day.variance + step.variance);
                day.is_filled &= step.is_filled || (per_day > 1 && !design.holds_hour(at));
                if step.is_filled {
                    filled_fish += step.fish;
                    filled_days += 1.0 / per_day as f64;
                }
            }
        }
        if quantity == FISH {
            doubt_high_ends(
                &Vec::from_iter(days.values().map(|day| day.fish)),
                [!design.checked_days.contains(&first), context.is_complete && !design.checked_days.contains(&last)],
                &mut source.findings,
            );
            let in_window = design.share_in_window.unwrap_or(1.0);
            let whole_day =
                |day: Step| Step { fish: day.fish / in_window, variance: day.variance / in_window.powi(2), ..day };
            source.own_steps = days.into_values().map(whole_day).collect();
            source.findings.extend(odd_counts(&source.own_steps, None, &design.checked_days));
        }
        if quantity == FISH && sums[&None].fish < 0.0 {
            source.findings.add(Code::MoreDownThanUp, "more fish have gone down than up");
        }
        if quantity == FISH && filled_days > 0.0 {
            source.findings.add(Code::CountGap, format!("gaps of {filled_days:.1} days in all were filled with {filled_fish:.0} fish; enter a 0 for any time when none passed"));
        }
        let (share, share_se) = (design.share_in_window.unwrap_or(1.0), design.share_se.unwrap_or(0.0));
        let figure = |(week, sum): (Option<Day>, StepSum)| {
            let estimate = sum.estimate(share, share_se);
            week.map_or(Figure::whole(quantity, estimate), |week| Figure::of_days(quantity, week_of(week), estimate))
        };
        // Two ladders with the very same share and SE have them from one study.
        let study = SharedError::new(format!("window {share} {share_se}"), share_se / share);
        source.shared_errors.extend((share_se > 0.0).then_some((quantity, study)));
        figures.extend(sums.into_iter().map(figure));
    }
    Some(Source { figures: Ok(figures), ..source })
}

fn never_counted(hour: i64) -> Finding {
    Finding::waiting(
        Code::CountGap,
        format!(
            "no day has a count at {:02}:00, so the fish of that hour are unknown; enter a 0 if none can pass, or give the counting window in season.toml",
            hour.rem_euclid(24)
        ),
    )
}

/// Fish going down are taken to be clipped at the season's rate among those going up.
fn net_of(counts: &[&PassageCount], quantity: &str) -> impl Fn(&PassageCount) -> f64 + use<> {
    let sum = |of: fn(&PassageCount) -> u32| counts.iter().map(|count| f64::from(of(count))).sum::<f64>();
    let (is_all, clipped_share) =
        (quantity == FISH, sum(|count| count.clipped.unwrap_or(0)) / sum(|count| count.upstream).max(1.0));
    move |count| match f64::from(count.downstream.unwrap_or(0)) {
        down if is_all => f64::from(count.upstream) - down,
        down => f64::from(count.clipped.unwrap_or(0)) - clipped_share * down,
    }
}

/// A run that has a peak and a tail, and whose counts begin or end well up its side, had more fish than were counted.
fn doubt_high_ends(days: &[f64], [doubts_start, doubts_end]: [bool; 2], findings: &mut Findings) {
    let means: Vec<_> = days.windows(3).map(|three| three.iter().sum::<f64>() / 3.0).collect();
    let (peak, lowest) =
        means.iter().fold((0.0, f64::INFINITY), |(peak, lowest), mean| (mean.max(peak), mean.min(lowest)));
    if days.len() < FEWEST_DAYS_OF_A_RUN || peak < FEWEST_FISH_AT_A_PEAK || lowest > HIGH_SHARE_OF_PEAK * peak {
        return;
    }
    let ends = [
        ("begin", "before", days[0], means[0], doubts_start),
        ("end", "after", days[days.len() - 1], means[means.len() - 1], doubts_end),
    ];
    for (verb, when, _, mean, _) in
        ends.into_iter().filter(|(_, _, own, mean, is_end)| *is_end && *own > 0.0 && *mean > HIGH_SHARE_OF_PEAK * peak)
    {
        let text = format!(
            "the counts {verb} at {mean:.0} fish a day, against {peak:.0} at the peak, so fish passed {when} them and this is a minimum"
        );
        findings.add(Code::CountsCutOff, text);
    }
}

/// A count of ten minutes in each hour would pass for the whole hour if it did not say so.
fn doubt_hourly_rows(counts: &[&PassageCount], findings: &mut Findings) {
    let mut hours: BTreeMap<_, BTreeSet<i64>> = BTreeMap::new();
    let mut times = BTreeSet::new();
    for (count, time) in
        counts.iter().filter(|count| count.minutes.is_none()).filter_map(|count| Some((count, count.time?)))
    {
        let minute = (60.0 * time.hours()).round() as i64;
        times.insert((count.date, minute));
        hours.entry((count.date, minute % 60)).or_default().insert(minute / 60);
    }
    let on_the_hour: usize = hours.values().map(BTreeSet::len).filter(|hours| *hours >= FEWEST_HOURLY_ROWS).sum();
    if 2 * on_the_hour > times.len() && counts.iter().any(|count| count.upstream > 1) {
        findings.add(
            Code::MinutesNotGiven,
            "the counts are hourly and do not say how many minutes each covers, so they are added as they are",
        );
    }
}
