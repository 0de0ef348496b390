//! Disc tags, recaptures and chops into capture histories, and those into an escapement.

use std::collections::{BTreeMap, BTreeSet};

use super::Source;
use super::context::Context;
use super::source::{FISH, Figure};
use crate::estimate::bootstrap::Resampling;
use crate::estimate::cjs::{Histories, MOST_PERIODS, NoEscapement, Sighting};
use crate::event::{Day, Event, Name, without_zeros};
use crate::finding::{Code, Finding};
use crate::words::{counted, some_of};

const RESAMPLING: Resampling = Resampling { draws: 1000, seed: 1 };

/// The last period is not part of the estimate, which matters if it holds this share of the carcasses.
const LARGE_LAST_PERIOD: f64 = 0.05;

enum Handling<'a> {
    Tagged(&'a Name),
    Found(&'a Name, Sighting),
    Chopped(u64),
}

/// Disc tags that do not fit a history.
#[derive(Default)]
struct Strays<'a> {
    reused: Vec<&'a Name>,
    never_put_on: Vec<&'a Name>,
    after_chop: Vec<&'a Name>,
}

pub fn source(context: &Context) -> Option<Source> {
    let records: Vec<_> = context.events().filter_map(handling).collect();
    records.iter().find(|(.., handling)| !matches!(handling, Handling::Chopped(_)))?;
    let unfitted = Source::new(METHOD);
    let numbered = records.iter().filter(|(_, week, _)| week.is_some()).count();
    if numbered != 0 && numbered != records.len() {
        let reason = format!(
            "{} no week while others have one; fill it in on all or none",
            counted((records.len() - numbered) as u64, "record has", "records have")
        );
        return Some(unfitted.without_estimate(Finding::waiting(Code::WeekMissing, reason)));
    }
    let period_of = |day: Day, week: Option<u16>| week.map_or(day.week_start().number().div_euclid(7), i64::from);
    let periods = Vec::from_iter(records.iter().map(|(day, week, _)| period_of(*day, *week)).collect::<BTreeSet<_>>());
    if periods.len() > MOST_PERIODS {
        return Some(unfitted.without_estimate(Finding::unavailable(
            Code::DatesFarApart,
            format!("there are more than {MOST_PERIODS} survey periods; check the dates"),
        )));
    }

    let mut handlings: Vec<_> = records
        .iter()
        .map(|(day, week, handling)| (periods.partition_point(|period| *period < period_of(*day, *week)), handling))
        .collect();
    handlings.sort_by_key(|(period, handling)| (*period, !matches!(handling, Handling::Tagged(_))));
    let gaps: Vec<_> = periods.windows(2).map(|pair| (pair[1] - pair[0]) as f64).collect();
    let longest_gap = gaps.iter().copied().fold(0.0, f64::max);
    let (histories, strays) = build(&handlings, Histories::new(gaps));
    let mut source = context.slow_fits.borrow_mut().get_or_fit(histories, |histories| report(histories, RESAMPLING));
    source.input("periods", periods.len());
    if longest_gap > 4.0 {
        source.findings.add(Code::DatesFarApart, format!("two surveys are {longest_gap} weeks apart; check the dates"));
    }
    let found = records.iter().filter(|(.., handling)| matches!(handling, Handling::Found(..))).count();
    for (code, tags, what) in [
        (Code::ReusedDiscTag, &strays.reused, "put on a second carcass, which counts as chopped"),
        (
            Code::StrayDiscTag,
            &strays.never_put_on,
            "found with no record of being put on by then, and left out; check for lost leading zeros",
        ),
        (Code::FoundAfterChop, &strays.after_chop, "found after a chop, and left out"),
    ] {
        let text =
            format!("{} {what} ({})", counted(tags.len() as u64, "disc tag was", "disc tags were"), some_of(tags));
        // A few are slips. More would move the estimate.
        match tags.len() {
            0 => {}
            count => source.findings.push(Finding::new(code, text).slight_if(50 * count <= found)),
        }
    }
    Some(source)
}

fn handling(event: &Event) -> Option<(Day, Option<u16>, Handling<'_>)> {
    Some(match event {
        Event::Carcass(carcass) => {
            let chopped = Handling::Chopped(carcass.count.unwrap_or(1).into());
            (carcass.date, carcass.week, carcass.disc_tag.as_ref().map_or(chopped, Handling::Tagged))
        }
        Event::Recapture(found) => (
            found.date,
            found.week,
            Handling::Found(&found.disc_tag, if found.chopped { Sighting::Chopped } else { Sighting::Left }),
        ),
        Event::Chops(tally) => (tally.date, tally.week, Handling::Chopped(tally.chops.into())),
        _ => return None,
    })
}

/// Fills `histories` from handlings in order of period, taggings first.
fn build<'a>(handlings: &[(usize, &Handling<'a>)], mut histories: Histories) -> (Histories, Strays<'a>) {
    // One sheet may have been through a spreadsheet and another not.
    let mut tagged: BTreeMap<&str, Vec<Sighting>> = BTreeMap::new();
    let (mut chops, mut strays) = (vec![0; histories.periods()], Strays::default());
    for &(period, handling) in handlings {
        match *handling {
            Handling::Chopped(count) => chops[period] += count,
            Handling::Tagged(tag) if tagged.contains_key(without_zeros(tag)) => {
                chops[period] += 1;
                strays.reused.push(tag);
            }
            Handling::Tagged(tag) => {
                tagged.entry(without_zeros(tag)).or_insert(vec![Sighting::NotSeen; chops.len()])[period] =
                    Sighting::Left
            }
            Handling::Found(tag, sighting) => {
                match tagged.get_mut(without_zeros(tag)) {
                    Some(history) if history[..period].contains(&Sighting::Chopped) => strays.after_chop.push(tag),
                    // Of two sightings in one period, the chop counts.
                    Some(history) => history[period] = history[period].max(sighting),
                    None => strays.never_put_on.push(tag),
                }
            }
        }
    }
    tagged.into_values().for_each(|history| histories.add(history, 1));
    chops.into_iter().enumerate().for_each(|(period, count)| histories.add_chops(period, count));
    (histories, strays)
}

const METHOD: &str = "superpopulation Cormack-Jolly-Seber";

/// The escapement of `histories`, with its bootstrap interval and warnings.
pub fn report(histories: &Histories, resampling: Resampling) -> Source {
    let mut source = Source::new(METHOD);
    source.input("carcasses", histories.carcasses());
    let fit = match histories.escapement() {
        Ok(fit) => fit,
        Err(NoEscapement::TooFewPeriods) => {
            return source.without_estimate(Finding::waiting(Code::RecordsNeeded, "waiting for a third survey period"));
        }
        Err(NoEscapement::NoRecaptures) => {
            return source.without_estimate(Finding::waiting(
                Code::FewRecaptures,
                "no tagged carcass has been found again in a later period",
            ));
        }
        Err(NoEscapement::NotDetermined) => {
            return source.without_estimate(Finding::waiting(
                Code::FewRecaptures,
                "the recaptures are too few to determine an escapement",
            ));
        }
    };
    let bootstrap = histories.bootstrap(&fit, resampling);
    source.input("recaptures", fit.recaptures);
    source.input("capture_probability", fit.capture_probability);
    source.input("staying_probability", fit.staying_probability);
    source.input("log_likelihood", fit.log_likelihood);
    source.input("handled_by_period", &fit.handled);
    source.input("entries_by_period", &fit.entries);
    let estimate =
        match source.take_bootstrap(bootstrap, resampling.draws, "the recaptures are too few for an interval") {
            Ok(estimate) => estimate,
            Err(gap) => return source.without_estimate(gap),
        };
    if fit.capture_probability.max(fit.staying_probability) > 0.999 {
        source
            .findings
            .add(Code::FewRecaptures, "a fitted probability is 1, so the recaptures are too few to trust the estimate");
    }
    let in_last_period = fit.handled.last().map_or(0.0, |last| last / fit.handled.iter().sum::<f64>());
    if in_last_period > LARGE_LAST_PERIOD {
        source.findings.add(
            Code::LastPeriodLarge,
            format!(
                "{:.0}% of the carcasses were handled in the last period, whose new fish are not part of the estimate",
                100.0 * in_last_period
            ),
        );
    }
    Source { figures: Ok(vec![Figure::whole(FISH, estimate)]), ..source }
}
