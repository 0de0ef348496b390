//! Abundance as typed in.

use super::Source;
use super::context::{Context, Method};
use super::source::{CLIPPED_FISH, FISH, Figure, LONGEST_RUN_DAYS, TOTAL};
use crate::estimate::{Abundance, Z_95, interval};
use crate::event::{Amount, Day, Event, FactRef, Total};
use crate::finding::{Cited, Code, Finding};

/// More than the rounding of SEs can give.
const LEAST_FALL_IN_SQUARED_CV: f64 = 1.25;

fn abundance(fish: Option<Amount>, se: Option<Amount>) -> Option<Abundance> {
    Some(Abundance { fish: fish?.get(), se: se.map_or(0.0, Amount::get) })
}

pub const METHOD: Method =
    Method { name: TOTAL, fish_yet_to: "come", takes: |event, _| matches!(event, Event::Total(_)), estimate: source };

/// The total with the latest date.
fn source(context: &Context) -> Option<Source> {
    let totals: Vec<&Total> =
        context.events().filter_map(|event| if let Event::Total(total) = event { Some(total) } else { None }).collect();
    let latest = *totals.iter().max_by_key(|total| total.date)?;
    let (all, clipped) = (abundance(latest.fish, latest.se), abundance(latest.clipped_fish, latest.clipped_se));
    let figures =
        [all.map(|total| Figure::of_total(FISH, total)), clipped.map(|total| Figure::of_total(CLIPPED_FISH, total))];
    let examined = &context.stratum.tally.days_examined;
    let first_examined = examined.iter().min().copied();
    let by_period = [
        increments(&totals, first_examined, FISH, |total| abundance(total.fish, total.se)),
        increments(&totals, first_examined, CLIPPED_FISH, |total| abundance(total.clipped_fish, total.clipped_se)),
    ];
    let figures = figures.into_iter().flatten().chain(by_period.into_iter().flatten());
    let mut source = Source { figures: Ok(figures.collect()), ..Source::new("as entered") };
    source.input("as_of", latest.date);

    let mut doubt = |code: Code, text: String| source.findings.add(code, text);
    if latest.complete == Some(false) {
        doubt(Code::RunOpen, format!("the run is under way; the total is as of {}", latest.date));
    } else if let Some(day) = examined.iter().max().filter(|day| **day > latest.date) {
        doubt(Code::TotalOutOfDate, format!("the total is as of {}, but fish were examined up to {day}", latest.date));
    } else if let Some(day) = last_passage(context).filter(|day| *day > latest.date) {
        doubt(Code::TotalOutOfDate, format!("the total is as of {}, but fish were counted up to {day}", latest.date));
    }
    // A winter run is named for either of its years.
    let fits = |year: u16, day: &Day| {
        let [from, until] = [-1, 1].map(|years| Day::new((year as i16).saturating_add(years), 7, 1));
        (from..until).contains(&Some(*day))
    };
    if let Some(year) = latest.year.filter(|year| !examined.is_empty() && !examined.iter().any(|day| fits(*year, day)))
    {
        doubt(
            Code::DatesFarApart,
            format!("the total's year is {year}, and its fish were examined in {}", examined[0].year()),
        );
    }
    let first = totals.iter().map(|total| total.date).chain(first_examined).min()?;
    if latest.date.number() - first.number() > LONGEST_RUN_DAYS {
        doubt(Code::DatesFarApart, format!("the records run from {first} to {}; check the years", latest.date));
    }
    // A running total cannot fall by more than its error, so these are probably figures that were meant to be added.
    let is_clearly_larger = |total: &&&Total| {
        abundance(total.fish, total.se)
            .zip(all)
            .is_some_and(|(then, now)| then.fish - now.fish > Z_95 * then.se.hypot(now.se))
    };
    if let Some(earlier) = totals.iter().find(is_clearly_larger) {
        let text = format!(
            "the total of {} is larger than the latest; totals are running totals and are not added up",
            earlier.date
        );
        let is_either = |fact: &&&FactRef| [earlier.date, latest.date].map(Some).contains(&fact.event.day());
        let cited = context.facts.iter().filter(is_either).map(|fact| Cited::used(fact, "fish", ""));
        source.findings.push(Finding::new(Code::TotalFell, text).citing(cited));
    }
    Some(source)
}

/// The fish that each week's last running total adds. None unless there are several.
fn increments(
    totals: &[&Total],
    first_examined: Option<Day>,
    quantity: &'static str,
    of: fn(&Total) -> Option<Abundance>,
) -> Vec<Figure> {
    let mut steps: Vec<(Day, Abundance)> = Vec::new();
    let mut newest_first = totals.to_vec();
    newest_first.sort_by_key(|total| std::cmp::Reverse(total.date));
    for total in newest_first {
        match (of(total), steps.last()) {
            (None, None) => return Vec::new(),
            // A total that is above a later one has been revised, and says nothing of its own date.
            (Some(then), Some((day, later))) if then.fish > later.fish || total.date >= day.week_start() => {}
            (then, _) => steps.extend(then.map(|then| (total.date, then))),
        }
    }
    steps.reverse();
    let [(first_day, first), .., (_, last)] = steps[..] else { return Vec::new() };
    // Errors that are independent from week to week make the SE grow and the CV fall. Otherwise one error scales them all.
    let add_up = steps.windows(2).all(|pair| pair[0].1.se <= pair[1].1.se)
        && first.relative_variance() > LEAST_FALL_IN_SQUARED_CV * last.relative_variance();
    let start = first_examined.map_or(first_day.week_start(), |day| day.min(first_day.week_start()));
    let mut before = (Day::from_number(start.number() - 1), Abundance::known(0.0));
    let figure = |(day, total): (Day, Abundance)| {
        let (last_day, so_far) = std::mem::replace(&mut before, (day, total));
        let fish = total.fish - so_far.fish;
        let variance =
            if add_up { total.variance() - so_far.variance() } else { fish * fish * last.relative_variance() };
        Figure::of_days(
            quantity,
            [Day::from_number(last_day.number() + 1), day],
            interval::student(fish, variance, f64::INFINITY),
        )
    };
    steps.into_iter().map(figure).collect()
}

fn last_passage(context: &Context) -> Option<Day> {
    let day = |fact: &FactRef| match &fact.event {
        Event::PassageCount(count) if count.upstream > 0 => Some(count.date),
        _ => None,
    };
    context.stratum.tally.notable.iter().filter_map(day).max()
}
