//! What was done to each carcass, and the disc tags that fit no capture history.
//!
//! One sheet may have been through a spreadsheet and another not, so tags are compared without leading zeros.

use std::collections::{BTreeMap, HashMap, HashSet};

use crate::abundance::context::Context;
use crate::estimate::cjs::shedding::{Refound, log_retention};
use crate::estimate::cjs::{Histories, Sighting, Traits};
use crate::event::{Amount, Day, Event, FactRef, Name, text_or_blank, without_zeros};
use crate::finding::{Cited, Code, Finding, Findings};
use crate::words::{counted, some_of};

/// Any other is in centimetres or a slip, and one such carcass could stand for thousands.
const PLAUSIBLE_LENGTHS_MM: std::ops::RangeInclusive<f64> = 200.0..=1600.0;

#[derive(Clone, Copy)]
pub enum Act<'a> {
    Tagged(&'a Name),
    Found(&'a Name, Sighting),
    Chopped(u64),
}

#[derive(Clone)]
pub struct Handling<'a> {
    pub fact: &'a FactRef,
    pub day: Day,
    pub week: Option<u16>,
    /// The number of its survey if it has no `week`: of its calendar week, or of the survey's middle day.
    pub by_date: i64,
    pub act: Act<'a>,
}

impl<'a> Handling<'a> {
    pub fn of(fact: &'a FactRef) -> Option<Self> {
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
        Some(Self { fact, day, week, by_date: day.week_start().number().div_euclid(7), act })
    }

    pub fn period(&self) -> i64 {
        self.week.map_or(self.by_date, i64::from)
    }

    /// `None` unless its sex or length was noted. Lengths are rounded, since a fit takes time for each that differs.
    fn traits(&self, jack_length_mm: Option<f64>) -> Option<Traits> {
        const STEP_MM: f64 = 25.0;
        let Event::Carcass(carcass) = &self.fact.event else { return None };
        let length = carcass.length_mm.map(Amount::get).filter(|length| PLAUSIBLE_LENGTHS_MM.contains(length));
        let rounded = Traits::new(None, length.map(|length| (length / STEP_MM).round() * STEP_MM), None);
        let own = Traits::new(carcass.is_female(), length, jack_length_mm);
        let is_called_jack =
            carcass.sex.as_ref().is_some_and(|sex| ["j", "jack"].iter().any(|word| sex.eq_ignore_ascii_case(word)));
        let is_jack = own.is_jack.or(jack_length_mm.filter(|_| is_called_jack).map(|_| true));
        Some(Traits { length: rounded.length, is_jack, ..own }).filter(|own| *own != Traits::default())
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
    let cite = |fact: &FactRef| {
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

/// Notes tagged carcasses that lack a length where others have one, and lengths that no salmon has.
pub fn doubt_lengths(handlings: &[Handling]) -> Findings {
    let length =
        |handling: &Handling| if let Event::Carcass(carcass) = &handling.fact.event { carcass.length_mm } else { None };
    let is_odd =
        |handling: &&Handling| length(handling).is_some_and(|length| !PLAUSIBLE_LENGTHS_MM.contains(&length.get()));
    let odd = handlings
        .iter()
        .filter(is_odd)
        .map(|own| Cited::used(own.fact, "length_mm", "its length is not from 200 to 1,600 mm, and is not used"));
    let mut findings = Findings::default();
    findings.cite(Code::TraitsMissing, odd.collect(), |odd| {
        format!("{} not from 200 to 1,600 mm, and not used", counted(odd.len() as u64, "length is", "lengths are"))
    });
    let tagged = || handlings.iter().filter(|handling| matches!(handling.act, Act::Tagged(_)));
    let (blank, all) = (tagged().filter(|handling| length(handling).is_none()).count(), tagged().count());
    let text = format!("{blank} of {all} tagged carcasses have no length, and are taken to be average");
    findings.extend((blank < all && 10 * blank > all).then(|| Finding::new(Code::TraitsMissing, text)));
    findings
}

/// Double discs tell nothing unless their recaptures say how many are left.
pub fn doubt_double_discs(handlings: &[Handling]) -> Option<Finding> {
    let events = || handlings.iter().map(|handling| &handling.fact.event);
    let doubles = events().filter_map(|event| match event {
        Event::Carcass(carcass) if carcass.discs == Some(2.into()) => Some(without_zeros(carcass.disc_tag.as_ref()?)),
        _ => None,
    });
    let doubles: HashSet<_> = doubles.collect();
    let found = Vec::from_iter(events().filter_map(|event| match event {
        Event::Recapture(found) if doubles.contains(without_zeros(&found.disc_tag)) => Some(found.discs),
        _ => None,
    }));
    let (blank, has_both) = (found.iter().filter(|discs| discs.is_none()).count(), found.contains(&Some(2)));
    let text = match has_both {
        true => format!(
            "{blank} of {} recaptures of carcasses with two discs do not say how many were still on",
            found.len()
        ),
        false => format!(
            "none of {} recaptures of carcasses with two discs says that both were on, so shedding is not allowed for",
            found.len()
        ),
    };
    (found.len() >= 5 && (!has_both || 2 * blank > found.len())).then(|| Finding::new(Code::DiscsNotNoted, text))
}

/// From handlings that all fit a history, in order of period. `per_week` of the numbers of `periods` make a week.
pub fn histories(handlings: &[Handling], periods: &[i64], per_week: f64, jack_length_mm: Option<f64>) -> Histories {
    let mut histories = Histories::new(periods.windows(2).map(|pair| (pair[1] - pair[0]) as f64 / per_week).collect());
    let mut tagged: BTreeMap<&str, (Vec<Sighting>, &Handling)> = BTreeMap::new();
    let (mut chops, mut refound) = (BTreeMap::<_, u64>::new(), Vec::new());
    for handling in handlings {
        let period = periods.partition_point(|period| *period < handling.period());
        let (tag, sighting) = match handling.act {
            Act::Tagged(tag) => (tag, Sighting::Left),
            Act::Found(tag, sighting) => (tag, sighting),
            Act::Chopped(count) => {
                *chops.entry((period, handling.traits(jack_length_mm))).or_default() += count;
                continue;
            }
        };
        let (history, tagging) =
            tagged.entry(without_zeros(tag)).or_insert_with(|| (vec![Sighting::NotSeen; periods.len()], handling));
        if let (Event::Carcass(carcass), Event::Recapture(found)) = (&tagging.fact.event, &handling.fact.event)
            && tagging.period() < handling.period()
            && history.iter().filter(|seen| **seen != Sighting::NotSeen).count() == 1
        {
            let periods_out = (handling.period() - tagging.period()) as f64 / per_week;
            refound.push(Refound {
                periods_out,
                had_two: carcass.discs == Some(2.into()),
                has_two: found.discs.map(|discs| discs == 2),
            });
        }
        // Of two sightings in one period, the chop counts.
        history[period] = sighting.max(history[period]);
    }
    for (history, tagging) in tagged.into_values() {
        histories.add(history, Some(tagging.traits(jack_length_mm).unwrap_or_default()), 1);
    }
    chops.into_iter().for_each(|((period, traits), count)| histories.add_chops(period, traits, count));
    histories.log_retention = log_retention(&refound).unwrap_or_default();
    histories
}
