//! The week, period or class of flow in which each tag passed a site (Lower Fraser coho study design, section 2.3.3).

use std::collections::{BTreeMap, HashMap};

use super::journeys::{How, Journey, Journeys, Runs, Sighting};
use super::outages::Outage;
use crate::event::{Day, Event, FactRef, LocalTime};

/// An outage is looked through for this many days at most.
const LONGEST_OUTAGE_DAYS: i64 = 400;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Binning {
    Week,
    Period,
    Flow,
}

/// Its place in order, and its name.
pub type Bin = (usize, String);

pub struct Bins {
    binning: Binning,
    first_days: Vec<Day>,
    /// By station, or for the whole river.
    flows: BTreeMap<Option<usize>, BTreeMap<Day, f64>>,
    flow_breaks: Vec<f64>,
    /// The median, from a read at one station to the first sighting at another.
    travel_hours: HashMap<[usize; 2], f64>,
}

fn first_read(sightings: &[Sighting], station: usize) -> Option<LocalTime> {
    sightings.iter().find(|own| own.station == station && own.how == How::Read).map(|own| own.time)
}

impl Bins {
    pub fn new(binning: Binning, journeys: &Journeys, runs: &Runs, river_facts: &[FactRef]) -> Self {
        let (pit, mut flows) = (&journeys.config.pit, BTreeMap::<_, BTreeMap<_, _>>::new());
        for fact in river_facts {
            let Event::PitFlow(row) = &fact.event else { continue };
            let station = row.site.as_ref().map(|site| journeys.river.place_of(site).unwrap_or(usize::MAX));
            flows.entry(station).or_default().insert(row.date, row.flow.get());
        }
        let mut hours: HashMap<_, Vec<f64>> = HashMap::new();
        journeys.each(|journey| {
            let mut firsts = journey.leg(&runs.get(&journey.species).copied().unwrap_or_default()).to_vec();
            firsts.sort_by_key(|own| own.station);
            firsts.dedup_by_key(|own| own.station);
            for (here, there) in firsts.iter().flat_map(|here| firsts.iter().map(move |there| (here, there))) {
                hours.entry([here.station, there.station]).or_default().push(there.time.hours_since(here.time));
            }
        });
        let median = |(stations, mut hours): (_, Vec<f64>)| {
            hours.sort_by(f64::total_cmp);
            (stations, hours[hours.len() / 2])
        };
        let mut first_days = pit.periods.clone();
        first_days.sort();
        let travel_hours = hours.into_iter().map(median).collect();
        Self { binning, first_days, flows, flow_breaks: pit.flow_breaks.clone(), travel_hours }
    }

    /// A tag that was missed is dated by its radio tag, or else by the usual travel time from where it was seen nearest in time.
    pub fn of(&self, journey: &Journey, leg: &[Sighting], station: usize) -> Bin {
        let by_radio = journey.by_radio.iter().find(|(own, _)| *own == station).map(|(_, time)| *time);
        let by_travel = || {
            let seen = || leg.iter().filter(|own| own.how != How::Tagged);
            let timed = seen().filter_map(|own| Some((own.time, *self.travel_hours.get(&[station, own.station])?)));
            let nearest = timed.min_by(|one, other| one.1.abs().total_cmp(&other.1.abs()));
            nearest.and_then(|(time, hours)| time.later_by(-hours)).or(seen().next().map(|own| own.time))
        };
        let read = first_read(leg, station).or_else(|| first_read(&journey.sightings, station));
        read.or(by_radio)
            .or_else(by_travel)
            .map_or((usize::MAX, String::new()), |time| self.of_day(time.day(), station))
    }

    fn of_day(&self, day: Day, station: usize) -> Bin {
        match (self.binning, self.first_days.partition_point(|first| *first <= day)) {
            (Binning::Week, _) => (0, day.week_start().to_string()),
            (Binning::Period, _) if self.first_days.is_empty() => (0, day.month()),
            (Binning::Period, 0) => (0, format!("before {}", self.first_days[0])),
            (Binning::Period, place) => (place, format!("from {}", self.first_days[place - 1])),
            (Binning::Flow, _) => self.of_flow(day, station).unwrap_or((usize::MAX, "not recorded".to_owned())),
        }
    }

    /// With no breaks given, the days fall into thirds.
    fn of_flow(&self, day: Day, station: usize) -> Option<Bin> {
        let flows = self.flows.get(&Some(station)).or(self.flows.get(&None))?;
        let (flow, mut breaks) = (flows.get(&day)?, self.flow_breaks.clone());
        if breaks.is_empty() {
            let mut all = Vec::from_iter(flows.values().copied());
            breaks.extend([1, 2].map(|third| *all.select_nth_unstable_by(third * flows.len() / 3, f64::total_cmp).1));
        }
        let place = breaks.partition_point(|least| least <= flow);
        Some(match (place.checked_sub(1).map(|below| breaks[below]), breaks.get(place)) {
            (Some(least), Some(next)) => (place, format!("{least} to {next}")),
            (Some(least), None) => (place, format!("{least} and over")),
            (None, _) => (place, format!("under {}", breaks[0])),
        })
    }

    pub fn holds(&self, bin: &Bin, station: usize, outage: &Outage) -> bool {
        let first = outage.from.day_number();
        let last = outage.to.map_or(i64::MAX, LocalTime::day_number).min(first + LONGEST_OUTAGE_DAYS);
        (first..=last).any(|day| self.of_day(Day::from_number(day), station) == *bin)
    }
}
