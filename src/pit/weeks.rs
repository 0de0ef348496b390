//! The week in which each tag passed a site.

use std::collections::BTreeMap;

use super::site::{Site, Tags};
use crate::event::{Day, LocalTime, PitTag, Species};

/// By the Monday of its first read there. A tag that was missed passed the usual travel time before its first read `above`.
pub fn tags_by_week<'a>(site: &'a Site, above: &[&'a Site], species: Option<Species>) -> BTreeMap<Day, Tags<'a>> {
    let first_reads = |site: &'a Site| {
        let own = site.passages().filter(move |passage| passage.species == species);
        own.filter_map(|passage| Some((passage.tag, *passage.arrivals.first()?)))
    };
    let read_here: BTreeMap<&PitTag, LocalTime> = first_reads(site).collect();
    let mut passed = read_here.clone();
    for other in above {
        let travel = |(tag, there): (_, LocalTime)| Some(there.hours_since(*read_here.get(tag)?));
        let mut hours: Vec<_> = first_reads(other).filter_map(travel).collect();
        hours.sort_by(f64::total_cmp);
        let usual_hours = hours.get(hours.len() / 2).copied().unwrap_or(0.0);
        for (tag, there) in first_reads(other) {
            passed.entry(tag).or_insert(there.later_by(-usual_hours).unwrap_or(there));
        }
    }
    let mut weeks: BTreeMap<Day, Tags> = BTreeMap::new();
    passed.into_iter().for_each(|(tag, time)| _ = weeks.entry(time.day().week_start()).or_default().insert(tag));
    weeks
}
