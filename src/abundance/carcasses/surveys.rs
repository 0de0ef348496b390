//! Which survey each day belongs to, where crews do not come once a calendar week.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::handlings::{Act, Handling};
use crate::event::{Day, without_zeros};

/// Calendar weeks serve unless they misjudge the time that more than this share of the recaptures were out.
const MOST_MISJUDGED: f64 = 0.2;
/// Fewer recaptures than this say too little of how often a crew comes back.
const FEWEST_RECAPTURES: usize = 5;

/// Numbers the surveys by their middle days, if the dates call for that. Returns the numbers to a week.
pub fn number_by_dates(handlings: &mut [Handling]) -> f64 {
    let trips = first_recaptures(handlings);
    let is_misjudged = |[tagged, found]: &&[Day; 2]| {
        let by_weeks = found.week_start().number() - tagged.week_start().number();
        by_weeks == 0 || (found.number() - tagged.number() - by_weeks).abs() > 2
    };
    let is_weekly = trips.iter().filter(is_misjudged).count() as f64 <= MOST_MISJUDGED * trips.len() as f64;
    if is_weekly || trips.len() < FEWEST_RECAPTURES || handlings.iter().any(|handling| handling.week.is_some()) {
        return 1.0;
    }
    let mut days_out: Vec<_> = trips.iter().map(|[tagged, found]| found.number() - tagged.number()).collect();
    days_out.sort_unstable();
    // The quick recaptures are of the next survey, and a round takes less time than there is between two.
    let longest_round = (0.7 * days_out[days_out.len() / 4] as f64).ceil() as i64;
    let mut tagged_by_day: BTreeMap<Day, Vec<Day>> = BTreeMap::new();
    trips.iter().for_each(|[tagged, found]| tagged_by_day.entry(*found).or_default().push(*tagged));
    let mut surveys: Vec<Vec<Day>> = Vec::new();
    for day in BTreeSet::from_iter(handlings.iter().map(|handling| handling.day)) {
        let is_return = |start: Day| {
            tagged_by_day
                .get(&day)
                .is_some_and(|tagged| 3 * tagged.iter().filter(|own| **own >= start).count() > tagged.len() + 2)
        };
        match surveys.last_mut().filter(|days| day.number() - days[0].number() < longest_round && !is_return(days[0])) {
            Some(days) => days.push(day),
            None => surveys.push(vec![day]),
        }
    }
    let middles: BTreeMap<_, _> =
        surveys.iter().flat_map(|days| days.iter().map(|day| (*day, days[days.len() / 2]))).collect();
    handlings.iter_mut().for_each(|handling| handling.by_date = middles[&handling.day].number());
    7.0
}

/// The days on which each carcass was tagged and next found, if that was later.
fn first_recaptures(handlings: &[Handling]) -> Vec<[Day; 2]> {
    let tagged = handlings
        .iter()
        .filter_map(|own| if let Act::Tagged(tag) = own.act { Some((without_zeros(tag), own.day)) } else { None });
    let (tagged, mut trips): (HashMap<_, _>, BTreeMap<&str, [Day; 2]>) = (tagged.collect(), BTreeMap::new());
    for handling in handlings {
        if let Act::Found(tag, _) = handling.act
            && let Some(day) = tagged.get(without_zeros(tag)).filter(|day| **day < handling.day)
        {
            let [_, found] = trips.entry(without_zeros(tag)).or_insert([*day, handling.day]);
            *found = handling.day.min(*found);
        }
    }
    trips.into_values().collect()
}

/// The middle day of each period's rows.
pub fn middle_days(handlings: &[Handling]) -> BTreeMap<i64, Day> {
    let mut days: BTreeMap<i64, Vec<Day>> = BTreeMap::new();
    handlings.iter().for_each(|handling| days.entry(handling.period()).or_default().push(handling.day));
    let middle = |(period, mut days): (i64, Vec<Day>)| {
        let middle = days.len() / 2;
        (period, *days.select_nth_unstable(middle).1)
    };
    days.into_iter().map(middle).collect()
}

/// Weeks of the year that begin again at 1 are numbered on from 52 or 53.
pub fn number_on_after_new_year(handlings: &mut [Handling]) {
    let days = middle_days(handlings);
    let Some((&last, &last_day)) = days.range(40..=54).next_back() else { return };
    let Some((first, first_day)) = days.range(..=26).find(|(_, day)| **day > last_day) else { return };
    let weeks_in_year = last + (first_day.number() - last_day.number() + 3).div_euclid(7) - first;
    for week in handlings.iter_mut().filter_map(|handling| handling.week.as_mut()) {
        if (51..=54).contains(&weeks_in_year) && *week <= 26 && days[&i64::from(*week)] > last_day {
            *week += weeks_in_year as u16;
        }
    }
}
