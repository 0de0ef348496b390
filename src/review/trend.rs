//! Estimates through the season, from the records dated up to each of several days.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use crate::event::{Day, Event, FactRef, Name};
use crate::ledger::{SetAside, SiteLog};
use crate::season::Season;
use crate::settings::Config;
use crate::tables::query::{Query, Table};
use crate::tables::{self, Row};

const MOST_STEPS: usize = 16;

/// A season's records, held apart from it so that replaying them holds nothing up.
pub struct Replay {
    config: Config,
    facts: Vec<(Option<Day>, FactRef)>,
    reads: BTreeMap<Name, SiteLog>,
    quarantine: Vec<SetAside>,
}

#[derive(Serialize)]
pub struct Step {
    day: Day,
    #[serde(flatten)]
    row: Row,
}

/// The fish that crews handled, or the tags that a site first read, in one week.
#[derive(Serialize)]
pub struct WeekCount {
    of: String,
    counted: &'static str,
    week: Day,
    count: u64,
}

pub fn replay(season: &Season, table: Table) -> Replay {
    let needs_reads =
        table.is_of_pit() || season.config().strata.values().any(|own| own.pit.is_some() || own.network.is_some());
    let facts = season.ledger().filed().filter(|fact| needs_reads || !fact.event.kind().starts_with("pit_"));
    Replay {
        quarantine: season.ledger().quarantine.open().map(|row| SetAside::clone(row)).collect(),
        config: season.config().clone(),
        reads: if needs_reads { season.ledger().site_logs() } else { BTreeMap::new() },
        facts: facts.map(|fact| (day_of(&fact.event), fact)).collect(),
    }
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

fn day_of(event: &Event) -> Option<Day> {
    match event {
        Event::PitDetection(read) => Some(read.time.day()),
        Event::ReaderStatus(status) => Some(status.time.day()),
        Event::RadioPassage(passage) => Some(passage.time.day()),
        _ => event.day(),
    }
}

impl Replay {
    /// The rows of `query` on up to 16 days that have records, the last among them. Undated records count throughout.
    pub fn steps(mut self, query: &Query) -> Vec<Step> {
        self.facts.sort_by_key(|(day, _)| *day);
        let mut numbers = BTreeSet::new();
        numbers.extend(self.reads.values().flat_map(|log| log.reads(0)).map(|read| read.time.day_number()));
        // A creel's calendar is written ahead, and would draw a level line into the future.
        let seen = self.facts.iter().filter(|(_, fact)| !matches!(fact.event, Event::CreelDay(_)));
        let days = numbers.into_iter().map(Day::from_number).chain(seen.filter_map(|(day, _)| *day));
        let days = Vec::from_iter(days.collect::<BTreeSet<_>>());
        let chosen: BTreeSet<_> = (1..=MOST_STEPS)
            .filter_map(|step| days.get((step * days.len()).div_ceil(MOST_STEPS).checked_sub(1)?))
            .collect();
        let (mut season, mut facts, mut steps) =
            (Season::of_reads(self.config, self.reads), self.facts.into_iter().peekable(), Vec::new());
        season.set_aside(self.quarantine, true);
        for day in chosen {
            let up_to_day =
                std::iter::from_fn(|| facts.next_if(|(own, _)| *own <= Some(*day) || days.last() == Some(day)));
            season.replay_through(*day, up_to_day.map(|(_, fact)| fact));
            steps.extend(
                tables::table(&season, query)
                    .into_iter()
                    .map(|row| Step { day: *day, row: Row { details: Vec::new(), ..row } }),
            );
        }
        steps
    }
}
