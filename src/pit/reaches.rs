//! The sites along one path at which each tag was seen, by release group: what survival is estimated from.

use std::collections::BTreeMap;

use super::histories::history;
use super::journeys::{DAYS_AT_SEA, How, Journey, Journeys, Runs, Sighting};
use crate::event::{Day, Name, Species};
use crate::settings::{MOST_REACHES, Travel};

/// The bits of a tag's trip to sea and back: released, read at the first of the adult sites, and read at a later one.
pub const RETURN_OCCASIONS: [u32; 3] = [0, 1, 2];

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Release {
    pub species: Option<Species>,
    /// Blank for tags with no tagging record.
    pub group: String,
    pub site: Option<Name>,
}

/// Numbers of tags, by their histories.
#[derive(Debug, Clone, Default)]
pub struct Histories {
    /// The first bit is a release away from the path, and the others are its sites.
    pub on_path: BTreeMap<u64, usize>,
    pub to_sea_and_back: BTreeMap<u64, usize>,
    pub last_release: Option<Day>,
}

#[derive(Debug, Default)]
pub struct Reaches {
    /// Stations, in the order that fish pass them.
    pub path: Vec<usize>,
    pub adult_sites: Vec<usize>,
    pub releases: BTreeMap<Release, Histories>,
    pub through: Option<Day>,
    pub last_adult: Option<Day>,
    /// For each site of the path, the tags that came to it before the next one at which they were seen, and after.
    pub in_order: Vec<[usize; 2]>,
}

/// The settings' path, or else that of smolts down a river with no fork.
fn path(journeys: &Journeys, runs: &Runs) -> Vec<usize> {
    let (river, pit) = (journeys.river, &journeys.config.pit);
    let linked = Vec::from_iter((0..river.stations.len()).rev().filter(|station| river.is_linked(*station)));
    let is_one_path = linked.len() <= MOST_REACHES && linked.windows(2).all(|pair| river.is_above(pair[0], pair[1]));
    match pit.reaches.is_empty() && is_one_path && runs.values().any(|run| run.travel == Some(Travel::Downstream)) {
        true => linked,
        false => pit.reaches.iter().filter_map(|site| river.place_of(site)).collect(),
    }
}

pub fn reaches(journeys: &Journeys, runs: &Runs) -> Reaches {
    let (river, pit) = (journeys.river, &journeys.config.pit);
    let adult_sites = pit.adult_sites.iter().filter_map(|site| river.place_of(site)).collect();
    let mut reaches = Reaches { path: path(journeys, runs), adult_sites, ..Reaches::default() };
    if reaches.path.is_empty() && reaches.adult_sites.is_empty() {
        return reaches;
    }
    let goes = |is_next: &dyn Fn(&[usize]) -> bool| reaches.path.len() > 1 && reaches.path.windows(2).all(is_next);
    let is_up_a_tree = goes(&|pair| river.is_above(pair[1], pair[0]));
    let is_down = goes(&|pair| river.is_above(pair[0], pair[1]))
        || pit.travel() == Some(Travel::Downstream)
        || !reaches.adult_sites.is_empty();
    reaches.in_order = vec![[0; 2]; reaches.path.len()];
    journeys.each(|journey| {
        if journeys.tags.has_list && !journey.is_listed() {
            return;
        }
        let run = runs.get(&journey.species).copied().unwrap_or_default();
        let on_path = match is_up_a_tree.then(|| history(river, reaches.path[0], journey, &run, pit)).flatten() {
            Some(history) => reaches.bits(history.nodes.iter().map(|(station, _)| *station)),
            None if is_down && !is_up_a_tree => reaches.of_smolt(journey),
            None => reaches.bits(journey.leg(&run).iter().filter(|own| pit.covers(own.time)).map(|own| own.station)),
        };
        let (to_sea_and_back, released) =
            (reaches.of_return(journey), journey.tagging.map(|(own, time)| own.release_time.unwrap_or(time).day()));
        let last_read = journey.sightings.iter().rfind(|own| own.how != How::Tagged);
        reaches.through = reaches.through.max(last_read.map(|own| own.time.day()));
        reaches.note_order(journey.leg(&run));
        let as_adult =
            journey.sightings.iter().rfind(|own| to_sea_and_back > 1 && reaches.adult_sites.contains(&own.station));
        reaches.last_adult = reaches.last_adult.max(as_adult.map(|own| own.time.day()));
        let own = reaches.releases.entry(release(journey, released)).or_default();
        own.last_release = own.last_release.max(released);
        *own.on_path.entry(on_path).or_default() += 1;
        *own.to_sea_and_back.entry(to_sea_and_back).or_default() += 1;
    });
    reaches
}

/// Unless its group is named, that is its release site and year.
fn release(journey: &Journey, day: Option<Day>) -> Release {
    let tagging = journey.tagging.map(|(tagging, _)| tagging);
    let site = tagging.and_then(|own| own.release_site.clone().or(own.site.clone()));
    let usual = day.map(|day| site.as_ref().map_or(day.year().to_string(), |site| format!("{site} {}", day.year())));
    let named = tagging.and_then(|own| own.release_group.as_ref()).map(Name::to_string);
    Release { species: journey.species, group: named.or(usual).unwrap_or_default(), site }
}

impl Reaches {
    fn note_order(&mut self, leg: &[Sighting]) {
        let arrival =
            |(place, station): (usize, &usize)| Some((place, leg.iter().find(|own| own.station == *station)?.time));
        let arrivals = Vec::from_iter(self.path.iter().enumerate().filter_map(arrival));
        for pair in arrivals.windows(2).filter(|pair| pair[0].1 != pair[1].1) {
            self.in_order[pair[0].0][usize::from(pair[0].1 > pair[1].1)] += 1;
        }
    }

    fn bits(&self, stations: impl Iterator<Item = usize>) -> u64 {
        stations
            .filter_map(|station| self.path.iter().position(|own| *own == station))
            .fold(0, |bits, place| bits | 2 << place)
    }

    /// Its reads as an adult say nothing of the arrays that smolts pass.
    fn of_smolt(&self, journey: &Journey) -> u64 {
        let released = journey.tagging.map(|(tagging, time)| tagging.release_time.unwrap_or(time));
        let leg = journey.legs().find(|leg| leg.iter().any(|own| own.how != How::Tagged)).unwrap_or_default();
        let is_adult = |station: &usize| self.adult_sites.contains(station) && !self.path.contains(station);
        let is_at_sea = released
            .zip(leg.first())
            .is_some_and(|(released, first)| first.time.hours_since(released) > 24.0 * DAYS_AT_SEA);
        let has_been_to_sea = is_at_sea && leg.iter().any(|own| self.adult_sites.contains(&own.station));
        let seen = leg.iter().filter(|own| own.how != How::Tagged && !has_been_to_sea).map(|own| own.station);
        let put_in = self.bits(journey.sightings.iter().filter(|own| own.how == How::Tagged).map(|own| own.station));
        self.bits(seen.filter(|station| !is_adult(station)))
            | if put_in == 0 { u64::from(released.is_some()) } else { put_in }
    }

    fn of_return(&self, journey: &Journey) -> u64 {
        let Some(released) = journey.tagging.map(|(tagging, time)| tagging.release_time.unwrap_or(time)) else {
            return 0;
        };
        let as_adult = journey.sightings.iter().filter(|own| own.time.hours_since(released) > 24.0 * DAYS_AT_SEA);
        let places = as_adult.filter_map(|own| self.adult_sites.iter().position(|site| *site == own.station));
        places.fold(1, |bits, place| bits | if place == 0 { 2 } else { 4 })
    }
}
