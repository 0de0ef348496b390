//! What was done to each carcass, and the disc tags that fit no capture history.
//!
//! One sheet may have been through a spreadsheet and another not, so tags are compared without leading zeros.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use crate::abundance::context::Context;
use crate::estimate::cjs::{Histories, Sighting};
use crate::event::{Day, Event, Fact, Name, text_or_blank, without_zeros};
use crate::finding::{Cited, Code, Findings};
use crate::words::{counted, some_of};

#[derive(Clone, Copy)]
pub enum Act<'a> {
    Tagged(&'a Name),
    Found(&'a Name, Sighting),
    Chopped(u64),
}

#[derive(Clone)]
pub struct Handling<'a> {
    pub fact: &'a Arc<Fact>,
    pub day: Day,
    pub week: Option<u16>,
    pub act: Act<'a>,
}

impl<'a> Handling<'a> {
    pub fn of(fact: &'a Arc<Fact>) -> Option<Self> {
        let (day, week, act) = match &fact.event {
            Event::Carcass(carcass) => {
                let chopped = Act::Chopped(carcass.count.unwrap_or(1).into());
                (carcass.date, carcass.week, carcass.disc_tag.as_ref().map_or(chopped, Act::Tagged))
            }
            Event::Recapture(found) => {
                let sighting = if found.chopped { Sighting::Chopped } else { Sighting::Left };
                (found.date, found.week, Act::Found(&found.disc_tag, sighting))
            }
            Event::Chops(tally) => (tally.date, tally.week, Act::Chopped(tally.chops.into())),
            _ => return None,
        };
        Some(Self { fact, day, week, act })
    }

    pub fn period(&self) -> i64 {
        self.week.map_or(self.day.week_start().number().div_euclid(7), i64::from)
    }
}

/// "2 disc tags were `what` (17, 40)".
fn report(faults: &mut Findings, code: Code, records: Vec<Cited>, what: &str) {
    faults.cite(code, records, |records| {
        let tags = some_of(records.iter().filter_map(|cited| cited.fact.event.disc_tag()));
        format!("{} {what} ({tags})", counted(records.len() as u64, "disc tag was", "disc tags were"))
    });
}

/// Takes out the recaptures of tags that no carcass of the stratum was given.
pub fn leave_out_unknown_tags(handlings: &mut Vec<Handling>, context: &Context, faults: &mut Findings) {
    let discs = &context.inputs.ledger.index.discs;
    let (mut drifted, mut unknown) = (Vec::new(), Vec::new());
    handlings.retain(|handling| {
        let Act::Found(tag, _) = handling.act else { return true };
        let homes = discs.put_on_in(tag);
        match homes.first() {
            _ if homes.contains(context.name) => return true,
            Some(home) => drifted.push(Cited::left_out(
                handling.fact,
                "stratum",
                format!("disc tag {tag} was put on in {home}, and found here"),
            )),
            None => unknown.push(Cited::left_out(
                handling.fact,
                "disc_tag",
                format!("disc tag {tag} was found, and no carcass was given it"),
            )),
        }
        false
    });
    report(faults, Code::DiscTagInOtherStratum, drifted, "put on in another stratum, and left out");
    report(faults, Code::StrayDiscTag, unknown, "found with no record of being put on, and left out");
}

/// The recaptures that this stratum lost to others.
pub fn found_elsewhere(context: &Context) -> Findings {
    let cite = |fact: &Arc<Fact>| {
        let problem =
            format!("disc tag {} was put on in {}, and found here", text_or_blank(fact.event.disc_tag()), context.name);
        Cited::used(fact, "stratum", problem)
    };
    let mut faults = Findings::default();
    let lost = context.inputs.ledger.index.discs.found_away_from(context.name).map(cite).collect();
    report(
        &mut faults,
        Code::DiscTagInOtherStratum,
        lost,
        "found in another stratum, which makes this estimate too high",
    );
    faults
}

/// Sorts by period, takes out the recaptures from before a tagging or after a chop, and makes a reused tag a chop.
pub fn leave_out_misfits(handlings: &mut Vec<Handling>, faults: &mut Findings) {
    handlings.sort_by_key(|handling| (handling.period(), !matches!(handling.act, Act::Tagged(_))));
    let mut chopped_in: HashMap<&str, Option<i64>> = HashMap::new();
    let (mut reused, mut too_early, mut after_chop) = (Vec::new(), Vec::new(), Vec::new());
    handlings.retain_mut(|handling| {
        let (fact, period) = (handling.fact, handling.period());
        match handling.act {
            Act::Tagged(tag) if chopped_in.contains_key(without_zeros(tag)) => {
                reused.push(Cited::used(fact, "disc_tag", ""));
                handling.act = Act::Chopped(1);
            }
            Act::Tagged(tag) => _ = chopped_in.insert(without_zeros(tag), None),
            Act::Found(tag, sighting) => match chopped_in.get_mut(without_zeros(tag)) {
                Some(Some(earlier)) if *earlier < period => {
                    after_chop.push(Cited::left_out(
                        fact,
                        "disc_tag",
                        format!("disc tag {tag} was found after its carcass was chopped"),
                    ));
                    return false;
                }
                Some(chopped) => *chopped = chopped.or((sighting == Sighting::Chopped).then_some(period)),
                None => {
                    too_early.push(Cited::left_out(
                        fact,
                        "disc_tag",
                        format!("disc tag {tag} was found in a period before it was put on"),
                    ));
                    return false;
                }
            },
            Act::Chopped(_) => {}
        }
        true
    });
    report(faults, Code::ReusedDiscTag, reused, "put on a second carcass, which counts as chopped");
    report(faults, Code::StrayDiscTag, too_early, "found with no record of being put on by then, and left out");
    report(faults, Code::FoundAfterChop, after_chop, "found after a chop, and left out");
}

/// A sighting in the period of tagging adds no recapture, so a sheet with the day of tagging for its date loses them all.
pub fn doubt_same_day(handlings: &[Handling], faults: &mut Findings) {
    let when = |handling: &Handling| (handling.day, handling.period());
    let tagged = handlings.iter().filter_map(|handling| {
        if let Act::Tagged(tag) = handling.act { Some((without_zeros(tag), when(handling))) } else { None }
    });
    let tagged: HashMap<_, _> = tagged.collect();
    let is_same_day = |handling: &&Handling| matches!(handling.act, Act::Found(tag, _) if tagged.get(without_zeros(tag)) == Some(&when(handling)));
    let found = handlings.iter().filter(is_same_day).map(|handling| Cited::used(handling.fact, "date", "")).collect();
    report(faults, Code::FoundSameDay, found, "found on the day of tagging, which is no recapture");
}

/// Fills `histories` from handlings that all fit one.
pub fn histories(handlings: &[Handling], periods: &[i64], mut histories: Histories) -> Histories {
    let mut tagged: BTreeMap<&str, Vec<Sighting>> = BTreeMap::new();
    let mut chops = vec![0; periods.len()];
    for handling in handlings {
        let period = periods.partition_point(|period| *period < handling.period());
        let (tag, sighting) = match handling.act {
            Act::Tagged(tag) => (tag, Sighting::Left),
            Act::Found(tag, sighting) => (tag, sighting),
            Act::Chopped(count) => {
                chops[period] += count;
                continue;
            }
        };
        let seen =
            &mut tagged.entry(without_zeros(tag)).or_insert_with(|| vec![Sighting::NotSeen; periods.len()])[period];
        // Of two sightings in one period, the chop counts.
        *seen = sighting.max(*seen);
    }
    tagged.into_values().for_each(|history| histories.add(history, 1));
    chops.into_iter().enumerate().for_each(|(period, count)| histories.add_chops(period, count));
    histories
}
