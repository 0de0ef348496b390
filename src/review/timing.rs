//! What crews handled and arrays read, by week.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::event::{Day, Event};
use crate::season::Season;

/// The fish that crews handled, or the tags that a site first read, in one week.
#[derive(Serialize)]
pub struct WeekCount {
    of: String,
    counted: &'static str,
    week: Day,
    count: u64,
}

pub fn timing(season: &Season) -> Vec<WeekCount> {
    let mut counts: BTreeMap<_, u64> = BTreeMap::new();
    for stratum in season.strata().values() {
        let mut own: BTreeMap<Day, u64> = BTreeMap::new();
        for event in stratum.tally.facts.iter().map(|fact| &fact.event) {
            let (day, fish) = match event {
                Event::Carcass(carcass) => (carcass.date, carcass.count.unwrap_or(1)),
                Event::Fish(fish) => (fish.date, fish.count.unwrap_or(1)),
                Event::Tally(tally) => (tally.date, tally.examined),
                Event::Chops(tally) => (tally.date, tally.chops),
                _ => continue,
            };
            *own.entry(day.week_start()).or_default() += u64::from(fish);
        }
        counts.extend(own.into_iter().map(|(week, fish)| ((stratum.tally.name(), "fish handled", week), fish)));
    }
    for (name, site) in &season.pit().sites {
        let is_timed = |time: &&crate::event::LocalTime| !site.doubtful_days.iter().any(|days| days.holds(**time));
        for first in site.passages().filter_map(|passage| passage.arrivals.iter().find(is_timed)) {
            *counts.entry((name.to_string(), "PIT tags arriving", first.day().week_start())).or_default() += 1;
        }
    }
    counts.into_iter().map(|((of, counted, week), count)| WeekCount { of, counted, week, count }).collect()
}
