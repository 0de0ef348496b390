//! Estimates through the season, each from what was known of the days up to its own.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use crate::event::{Day, Event, Fact, FactRef, LabRead, Name, name_key};
use crate::ledger::{SetAside, SiteLog, StratumId};
use crate::outlook::History;
use crate::season::Season;
use crate::settings::Config;
use crate::tables::query::{Key, Query, Table};
use crate::tables::{self, Row};

const MOST_STEPS: usize = 16;

/// A season's records, held apart from it so that replaying them holds nothing up.
pub struct Replay {
    config: Config,
    history: History,
    /// In order of day. Those with none count throughout.
    facts: Vec<(Option<Day>, FactRef)>,
    reads: BTreeMap<Name, SiteLog>,
    quarantine: Vec<SetAside>,
}

pub struct Trend {
    replay: Replay,
    query: Query,
    /// As the season stands.
    last_rows: Vec<Row>,
}

#[derive(Serialize)]
pub struct Step {
    day: Day,
    #[serde(flatten)]
    row: Row,
}

/// A head cannot be read before it is taken. One that no record lists may have been taken as late as any.
fn day_of_read(season: &Season, fact: &Fact, read: &LabRead) -> Option<Day> {
    let index = &season.ledger().index;
    let home = index.home_of_read(&fact.id);
    let unlisted = || {
        let id = StratumId::Field(home.filter(|_| read.date.is_none())?.clone());
        let tally = &season.strata().get(&id).or(season.pooled().get(&id))?.tally;
        tally.guessed_days.get(&read.head_tag).or(tally.days_examined.iter().max()).copied()
    };
    home.and_then(|home| index.day_of_head(&read.head_tag, home)).or_else(unlisted).max(read.date)
}

fn day_of(season: &Season, fact: &Fact) -> Option<Day> {
    match &fact.event {
        Event::PitDetection(read) => Some(read.time.day()),
        Event::PitRecapture(found) => Some(found.time.day()),
        Event::ReaderStatus(status) => Some(status.time.day()),
        Event::RadioPassage(passage) => Some(passage.time.day()),
        Event::LabRead(read) => day_of_read(season, fact, read),
        event => event.day(),
    }
}

impl Replay {
    /// Of the records that `query` could need.
    pub fn new(season: &Season, query: &Query) -> Self {
        let mut config = season.config().clone();
        let needs_reads =
            query.table.is_of_pit() || config.strata.values().any(|own| own.pit.is_some() || own.network.is_some());
        let is_alone =
            query.table != Table::Production && config.derived_strata().is_empty() && season.pooled().is_empty();
        let only =
            query.filters.iter().find(|(key, _)| is_alone && *key == Key::Stratum).map(|(_, name)| name_key(name));
        let is_needed = |fact: &FactRef| match (&fact.event, &only) {
            (Event::PastCount(_), _) => false,
            (event, Some(only)) if event.stratum().is_some_and(|own| name_key(own) != *only) => false,
            (event, _) => needs_reads || !event.kind().starts_with("pit_"),
        };
        let mut facts =
            Vec::from_iter(season.ledger().filed().filter(is_needed).map(|fact| (day_of(season, &fact), fact)));
        facts.sort_by_key(|(day, _)| *day);
        // Nobody knew then that the run was over.
        config.complete = config.complete.filter(|is_over| !is_over);
        config.strata.values_mut().for_each(|own| own.complete = own.complete.filter(|is_over| !is_over));
        Self {
            quarantine: season.ledger().quarantine.open().map(|row| SetAside::clone(row)).collect(),
            config,
            history: season.history.clone(),
            reads: if needs_reads { season.ledger().site_logs() } else { BTreeMap::new() },
            facts,
        }
    }

    fn days_with_records(&self) -> Vec<Day> {
        let mut numbers = BTreeSet::new();
        numbers.extend(self.reads.values().flat_map(|log| log.reads(0)).map(|read| read.time.day_number()));
        // A creel's calendar is written ahead, and would draw a level line into the future.
        let seen = self.facts.iter().filter(|(_, fact)| !matches!(fact.event, Event::CreelDay(_)));
        let days = numbers.into_iter().map(Day::from_number).chain(seen.filter_map(|(day, _)| *day));
        Vec::from_iter(days.collect::<BTreeSet<_>>())
    }

    /// Shows `look` the season at the end of each of `days`, and returns it as of the last.
    fn through(self, days: impl IntoIterator<Item = Day>, mut look: impl FnMut(Day, &Season)) -> Season {
        let (mut season, mut facts) = (Season::of_reads(self.config, self.reads), self.facts.into_iter().peekable());
        season.history = self.history;
        season.set_aside(self.quarantine, true);
        for day in days {
            let up_to_day = std::iter::from_fn(|| facts.next_if(|(own, _)| *own <= Some(day)));
            season.replay_through(day, up_to_day.map(|(_, fact)| fact));
            look(day, &season);
        }
        season
    }

    /// The season from its records dated up to `day`.
    pub fn on(self, day: Day) -> Season {
        self.through([day], |_, _| ())
    }
}

impl Trend {
    pub fn new(season: &Season, query: &Query) -> Self {
        Self { replay: Replay::new(season, query), query: query.clone(), last_rows: tables::table(season, query) }
    }

    /// Each row on up to 16 days, of which the last is the last with data for it.
    pub fn steps(self) -> Vec<Step> {
        let Self { replay, query, last_rows } = self;
        let days = replay.days_with_records();
        let chosen =
            (1..=MOST_STEPS).filter_map(|step| days.get((step * days.len()).div_ceil(MOST_STEPS).checked_sub(1)?));
        let mut chosen = BTreeSet::from_iter(chosen.copied());
        let Some(last_day) = chosen.pop_last() else { return Vec::new() };
        // The lab's results can move an estimate from tags after its last day in the field.
        let uses_lab = !(query.table.is_of_pit() || matches!(query.table, Table::Abundance | Table::Forecast));
        let of_lab = replay.facts.iter().filter(|(_, fact)| uses_lab && matches!(fact.event, Event::LabRead(_)));
        let lab_days = BTreeSet::from_iter(of_lab.filter_map(|(day, _)| *day));

        let mut series: BTreeMap<_, Vec<Step>> = BTreeMap::new();
        let mut add = |day: Day, rows: Vec<Row>| {
            for row in rows {
                let own = series.entry(row.keys.clone()).or_default();
                let has_moved = own.last().is_none_or(|last| last.row.estimate != row.estimate);
                let latest_read = lab_days.range(..=day).next_back().copied().filter(|_| has_moved);
                let of_data =
                    row.through.map_or(day, |through| day.min(latest_read.map_or(through, |read| read.max(through))));
                let day = own.pop_if(|last| last.day >= of_data).map_or(of_data, |last| last.day);
                let details = if query.table == Table::Forecast { row.details.clone() } else { Vec::new() };
                own.push(Step { day, row: Row { details, ..row } });
            }
        };
        replay.through(chosen, |day, season| add(day, tables::table(season, &query)));
        add(last_day, last_rows);
        let mut steps = Vec::from_iter(series.into_values().flatten());
        steps.sort_by_key(|step| step.day);
        steps
    }
}
