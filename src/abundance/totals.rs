//! Abundance as typed in.

use std::sync::Arc;

use super::Source;
use super::context::{Context, Method};
use super::source::{CLIPPED_FISH, FISH, Figure, LONGEST_RUN_DAYS, TOTAL};
use crate::estimate::{Abundance, Z_95};
use crate::event::{Amount, Day, Event, Fact, Total};
use crate::finding::{Cited, Code, Finding};

fn abundance(fish: Option<Amount>, se: Option<Amount>) -> Option<Abundance> {
    Some(Abundance { fish: fish?.get(), se: se.map_or(0.0, Amount::get) })
}

pub const METHOD: Method = Method { name: TOTAL, takes: |event, _| matches!(event, Event::Total(_)), estimate: source };

/// The total with the latest date.
fn source(context: &Context) -> Option<Source> {
    let totals: Vec<&Total> =
        context.events().filter_map(|event| if let Event::Total(total) = event { Some(total) } else { None }).collect();
    let latest = *totals.iter().max_by_key(|total| total.date)?;
    let (all, clipped) = (abundance(latest.fish, latest.se), abundance(latest.clipped_fish, latest.clipped_se));
    let figures =
        [all.map(|total| Figure::of_total(FISH, total)), clipped.map(|total| Figure::of_total(CLIPPED_FISH, total))];
    let mut source = Source { figures: Ok(figures.into_iter().flatten().collect()), ..Source::new("as entered") };
    source.input("as_of", latest.date);

    let mut doubt = |code: Code, text: String| source.findings.add(code, text);
    let examined: Vec<_> =
        context.stratum.tally.facts.iter().filter_map(|fact| fact.event.examination()).map(|(day, _)| day).collect();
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
    let first = totals.iter().map(|total| total.date).chain(examined).min()?;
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
        let is_either = |fact: &&&Arc<Fact>| [earlier.date, latest.date].map(Some).contains(&fact.event.day());
        let cited = context.facts.iter().filter(is_either).map(|fact| Cited::used(fact, "fish", ""));
        source.findings.push(Finding::new(Code::TotalFell, text).citing(cited));
    }
    Some(source)
}

fn last_passage(context: &Context) -> Option<Day> {
    let day = |fact: &Arc<Fact>| match &fact.event {
        Event::PassageCount(count) if count.upstream > 0 => Some(count.date),
        _ => None,
    };
    context.stratum.tally.facts.iter().filter_map(day).max()
}
