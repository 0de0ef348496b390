//! All that is known of each tag, from every site and file, in order of time.

use std::collections::BTreeMap;

use super::river::{NodeId, River};
use super::site::{Direction, Passage, Site, Sites};
use super::tag_records::TagRecords;
use crate::event::{Day, Event, FactRef, LocalTime, Name, PitTag, PitTagging, Species};
use crate::settings::{Config, LifeStage, Travel};

/// A tag that goes unseen for this long has been to sea, or is lying loose.
pub const DAYS_AT_SEA: f64 = 300.0;

/// A run has one direction unless more of its tags than this go the other way.
const MOST_GOING_BACK: f64 = 0.2;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum How {
    Tagged,
    Read,
    Recaptured,
    FoundDead,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Sighting {
    pub time: LocalTime,
    pub station: usize,
    /// `None` for an antenna that is in no array.
    pub array: Option<usize>,
    pub how: How,
}

/// One tag.
pub struct Journey<'a> {
    pub tag: &'a PitTag,
    pub species: Option<Species>,
    pub records: &'a [(PitTag, FactRef)],
    /// Its first, with the time in the season's zone.
    pub tagging: Option<(&'a PitTagging, LocalTime)>,
    /// Those in the window, and its tagging whenever that was. Those of one time show no order.
    pub sightings: Vec<Sighting>,
    /// Each with the nodes of its site code's arrays.
    pub passages: Vec<(Passage<'a>, &'a [Option<NodeId>])>,
    /// The stations that its radio tag passed.
    pub by_radio: Vec<(usize, LocalTime)>,
}

/// How one species moves in this season.
#[derive(Debug, Clone, Copy, Default)]
pub struct Run {
    /// `None` if its tags go both ways.
    pub travel: Option<Travel>,
    middle_day: i64,
    stage: Option<LifeStage>,
}

pub type Runs = BTreeMap<Option<Species>, Run>;

/// Where something of a tag is kept.
#[derive(Clone, Copy)]
enum Entry {
    Passage { site: u32, place: u32 },
    Radio { site: u32 },
    Records,
}

pub struct Journeys<'a> {
    pub river: &'a River,
    pub config: &'a Config,
    pub tags: &'a TagRecords,
    sites: Vec<(&'a Site, &'a [Option<NodeId>])>,
    entries: Vec<(&'a PitTag, Entry)>,
    /// Later records are left out.
    last_day: Option<Day>,
}

impl<'a> Journeys<'a> {
    pub fn new(
        sites: &'a Sites,
        river: &'a River,
        tags: &'a TagRecords,
        config: &'a Config,
        last_day: Option<Day>,
    ) -> Self {
        let sites = Vec::from_iter(sites.iter().map(|(code, site)| (&**site, river.nodes_of(code))));
        let mut entries = Vec::from_iter(tags.tags().map(|tag| (tag, Entry::Records)));
        for (site, (tallied, _)) in (0..).zip(&sites) {
            entries.extend((0..).zip(tallied.passages()).map(|(place, own)| (own.tag, Entry::Passage { site, place })));
            entries.extend(tallied.radio_tagged.keys().map(|tag| (tag, Entry::Radio { site })));
        }
        // Each list is in order already, which this sort makes use of.
        entries.sort_by_key(|(tag, _)| *tag);
        Self { river, config, tags, sites, entries, last_day }
    }

    /// In order of tag.
    pub fn each(&self, mut visit: impl FnMut(&Journey<'a>)) {
        let mut spare = (Vec::new(), Vec::new());
        for entries in self.entries.chunk_by(|one, next| one.0 == next.0) {
            let (tag, (sightings, passages)) = (entries[0].0, spare);
            let mut journey =
                Journey { tag, species: None, records: &[], tagging: None, sightings, passages, by_radio: Vec::new() };
            entries.iter().for_each(|(_, entry)| self.add(*entry, &mut journey));
            journey.sightings.sort_unstable();
            if !self.config.pit.test_tags.contains(tag) {
                visit(&journey);
            }
            journey.sightings.clear();
            journey.passages.clear();
            spare = (journey.sightings, journey.passages);
        }
    }

    fn add(&self, entry: Entry, journey: &mut Journey<'a>) {
        let station_of = |nodes: &[Option<NodeId>]| nodes.iter().flatten().next().map(|(station, _)| *station);
        match entry {
            Entry::Records => self.add_records(journey),
            Entry::Radio { site } => {
                let (site, nodes) = self.sites[site as usize];
                journey.by_radio.extend(station_of(nodes).zip(site.radio_tagged.get(journey.tag).copied()));
            }
            Entry::Passage { site, place } => {
                let (site, nodes) = self.sites[site as usize];
                let passage = site.passage_at(place as usize);
                for (time, array) in passage.arrivals.iter().zip(passage.arrays_arrived_at()) {
                    let node = array.and_then(|array| nodes[array]);
                    let Some(station) = node.map(|(station, _)| station).or_else(|| station_of(nodes)) else {
                        continue;
                    };
                    journey.sightings.push(Sighting {
                        time: *time,
                        station,
                        array: node.map(|node| node.1),
                        how: How::Read,
                    });
                }
                journey.species = journey.species.or(passage.species);
                journey.passages.push((passage, nodes));
            }
        }
    }

    fn add_records(&self, journey: &mut Journey<'a>) {
        let pit = &self.config.pit;
        journey.records = self.tags.of(journey.tag);
        journey.species = self.tags.species(journey.tag);
        let is_past = |time: LocalTime| self.last_day.is_none_or(|last| time.day() <= last);
        journey.tagging = self.tags.tagging(journey.tag, pit).filter(|(_, time)| is_past(*time));
        let mut see = |site: Option<&Name>, time: LocalTime, how: How| {
            let node = site.and_then(|site| self.river.node_in_hand(site)).filter(|_| !self.config.by_earlier_rules);
            journey.sightings.extend(node.map(|(station, array)| Sighting { time, station, array: Some(array), how }));
        };
        if let Some((tagging, time)) = journey.tagging {
            let is_placed = |site: &&Name| self.river.node_in_hand(site).is_some();
            let released = tagging.release_site.as_ref().filter(is_placed);
            // Fish that are trucked from a hatchery start where they are let go.
            let is_moved = tagging.release_time.is_some_and(|release| release.hours_since(tagging.time) > 48.0);
            let site = released.filter(|_| is_moved).or(tagging.site.as_ref().filter(is_placed)).or(released);
            see(site, time, How::Tagged);
        }
        for (_, fact) in journey.records {
            let Event::PitRecapture(found) = &fact.event else { continue };
            let time = pit.in_season_zone(found.time, found.is_local_time);
            if pit.covers(time) && is_past(time) {
                see(found.site.as_ref(), time, if found.is_of_dead_fish() { How::FoundDead } else { How::Recaptured });
            }
        }
    }

    /// Each species' direction, as declared or as its tags show.
    pub fn runs(&self) -> Runs {
        #[derive(Default)]
        struct Seen {
            /// Up and down: first moves between sites, and last moves within one.
            between: [u32; 2],
            within: [u32; 2],
            last_days: BTreeMap<i64, u32>,
        }
        let mut seen: BTreeMap<Option<Species>, Seen> = BTreeMap::new();
        self.each(|journey| {
            let own = seen.entry(journey.species).or_default();
            let first_move = journey.legs().find_map(|leg| first_move(self.river, leg.iter()));
            first_move.into_iter().for_each(|travel| own.between[travel as usize] += 1);
            for (passage, _) in journey.passages.iter().filter(|(own, _)| own.direction != Direction::Undetermined) {
                own.within[usize::from(passage.direction == Direction::Downstream)] += 1;
            }
            let last = journey.sightings.iter().rfind(|sighting| sighting.how != How::Tagged);
            last.into_iter().for_each(|last| *own.last_days.entry(last.time.day_number()).or_default() += 1);
        });
        let run = |seen: Seen| {
            let [up, down] = if seen.between == [0; 2] { seen.within } else { seen.between }.map(f64::from);
            let evident = if down > up { Travel::Downstream } else { Travel::Upstream };
            let evident = (up.min(down) <= MOST_GOING_BACK * (up + down)).then_some(evident);
            let mut left = i64::from(seen.last_days.values().sum::<u32>() / 2);
            let middle = seen.last_days.into_iter().find(|(_, tags)| {
                left -= i64::from(*tags);
                left < 0
            });
            let travel = self.config.pit.travel().or(evident);
            Run { travel, middle_day: middle.map_or(0, |(day, _)| day), stage: self.config.pit.life_stage }
        };
        seen.into_iter().map(|(species, seen)| (species, run(seen))).collect()
    }
}

/// The way of the first move between a site and one that is above or below it.
pub fn first_move<'a>(river: &River, sightings: impl Iterator<Item = &'a Sighting> + Clone) -> Option<Travel> {
    let linked = sightings.filter(|sighting| river.is_linked(sighting.station));
    linked.clone().zip(linked.skip(1)).filter(|(from, to)| from.time < to.time).find_map(|(from, to)| {
        let up = river.is_above(to.station, from.station).then_some(Travel::Upstream);
        up.or(river.is_above(from.station, to.station).then_some(Travel::Downstream))
    })
}

impl Journey<'_> {
    /// Its sightings, split wherever it has been to sea.
    pub fn legs(&self) -> impl Iterator<Item = &[Sighting]> {
        self.sightings.chunk_by(|one, next| next.time.hours_since(one.time) < 24.0 * DAYS_AT_SEA)
    }

    /// The leg that belongs to `run`: a juvenile's first, and otherwise the one nearest the middle of the run.
    pub fn leg(&self, run: &Run) -> &[Sighting] {
        let mut legs = self.legs().filter(|leg| leg.iter().any(|sighting| sighting.how != How::Tagged));
        let days_off = |leg: &&[Sighting]| leg.iter().map(|own| (own.time.day_number() - run.middle_day).abs()).min();
        let leg = if run.stage == Some(LifeStage::Juvenile) { legs.next() } else { legs.min_by_key(days_off) };
        leg.or(self.legs().next()).unwrap_or_default()
    }
}
