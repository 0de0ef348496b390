//! Which tags are known to have passed each site, by what evidence, and which of its arrays read them.

use std::collections::BTreeMap;

use super::bins::{Bin, Bins};
use super::journeys::{DAYS_AT_SEA, How, Journey, Journeys, Run, Runs, Sighting, first_move};
use super::river::River;
use super::site::Direction;
use crate::event::{Name, Species};
use crate::settings::Travel;

/// What shows that a tag passed an array, other than its own reads.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Evidence {
    RadioTags,
    PairedArray,
    UpstreamSites,
    DownstreamSites,
    Recaptures,
}

impl Evidence {
    pub const fn bit(self) -> u8 {
        1 << self as u8
    }

    pub fn name(self) -> &'static str {
        ["radio_tags", "paired_array", "upstream_sites", "downstream_sites", "recaptures"][self as usize]
    }
}

/// What the tags of one class have in common at a site.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Class<'a> {
    /// A bit for each array that read them.
    pub read: u64,
    /// A bit for each kind of evidence. That of a paired array says only that one may count.
    pub known: u8,
    pub direction: Direction,
    /// Where they were tagged, if that was on this migration and at no site of the river.
    pub tagged_at: Option<&'a Name>,
}

#[derive(Debug, Default)]
pub struct Tags {
    pub tags: usize,
    /// At each array.
    pub visits: Vec<u64>,
}

pub type Classes<'a> = BTreeMap<Class<'a>, Tags>;

/// By station, species and bin.
pub type Passes<'a> = BTreeMap<(usize, Option<Species>, Option<Bin>), Classes<'a>>;

pub fn passes<'a>(journeys: &Journeys<'a>, runs: &Runs, bins: Option<&Bins>) -> Passes<'a> {
    let (river, is_as_before) = (journeys.river, journeys.config.by_earlier_rules);
    let (mut passes, mut stations, mut visits) = (Passes::new(), Vec::new(), Vec::new());
    journeys.each(|journey| {
        let run = runs.get(&journey.species).copied().unwrap_or_default();
        let leg = if is_as_before { &journey.sightings } else { journey.leg(&run) };
        stations.clear();
        for station in journey.sightings.chunk_by(|one, next| one.station == next.station).map(|own| own[0].station) {
            let above = river.unbranched_above(station).filter(|_| run.travel != Some(Travel::Upstream));
            stations.extend(river.below(station).chain([station]).chain(above));
        }
        stations.extend(journey.by_radio.iter().map(|(station, _)| *station));
        stations.sort_unstable();
        stations.dedup();
        for &station in &stations {
            visits.clear();
            visits.resize(river.stations[station].arrays.len(), 0);
            let direction = add_visits(journey, station, &mut visits);
            let read = visits.iter().rev().fold(0, |bits, visits| bits << 1 | u64::from(*visits > 0));
            let by_radio = journey.by_radio.iter().any(|(own, _)| *own == station);
            let known = match is_as_before {
                true if leg.iter().any(|own| river.is_above(own.station, station)) => {
                    Evidence::PairedArray.bit() | Evidence::UpstreamSites.bit()
                }
                true => Evidence::PairedArray.bit(),
                false => evidence(river, leg, &run, station),
            } | if by_radio { Evidence::RadioTags.bit() } else { 0 };
            if read == 0 && known & !Evidence::PairedArray.bit() == 0 {
                continue;
            }
            let class = Class { read, known, direction, tagged_at: tagged_elsewhere(journey, leg) };
            let bin = bins.map(|bins| bins.of(journey, leg, station));
            let tags = passes.entry((station, journey.species, bin)).or_default().entry(class).or_default();
            tags.tags += 1;
            tags.visits.resize(visits.len(), 0);
            tags.visits.iter_mut().zip(&visits).for_each(|(sum, visits)| *sum += visits);
        }
    });
    passes
}

/// Returns the direction that the station's own arrays show.
fn add_visits(journey: &Journey, station: usize, visits: &mut [u64]) -> Direction {
    let mut direction = Direction::Undetermined;
    for (passage, nodes) in &journey.passages {
        for (node, own) in nodes.iter().zip(passage.visits) {
            let Some((_, array)) = node.filter(|(own, _)| *own == station) else { continue };
            visits[array] += u64::from(*own);
            direction = direction.min(passage.direction);
        }
    }
    direction
}

fn tagged_elsewhere<'a>(journey: &Journey<'a>, leg: &[Sighting]) -> Option<&'a Name> {
    let ((tagging, time), first) = (journey.tagging?, leg.first()?);
    let is_recent = first.time.hours_since(time) < 24.0 * DAYS_AT_SEA;
    tagging.release_site.as_ref().or(tagging.site.as_ref()).filter(|_| is_recent && first.how != How::Tagged)
}

/// A tag has passed a site if it was on one side and later on the other. The site's own reads have no say, as that
/// would favour the tags that it read.
fn evidence(river: &River, leg: &[Sighting], run: &Run, station: usize) -> u8 {
    let is_of_tree = |own: &&Sighting| river.stations[own.station].mouth == river.stations[station].mouth;
    let elsewhere = leg.iter().filter(is_of_tree).filter(|own| own.station != station || own.how != How::Read);
    let start = elsewhere.clone().find(|own| own.how == How::Tagged).map(|own| own.station);
    let paired = if start == Some(station) { 0 } else { Evidence::PairedArray.bit() };
    let sightings = elsewhere.filter(|own| own.how != How::Tagged || own.station != station);
    let (mut known, top) = (0, river.stations[station].arrays.len().checked_sub(1));
    match run.travel.or_else(|| first_move(river, sightings.clone())) {
        Some(Travel::Upstream) => {
            let mut was_below = start.is_none_or(|start| !river.is_at_or_above(start, station));
            for own in sightings {
                was_below |= !river.is_at_or_above(own.station, station);
                if was_below && river.is_above(own.station, station) {
                    known |= Evidence::UpstreamSites.bit();
                } else if was_below && own.station == station && own.array == top {
                    known |= Evidence::Recaptures.bit();
                }
            }
        }
        Some(Travel::Downstream) => {
            // A smolt of unknown origin may have come down any fork.
            let is_only_way = |first: &Sighting| river.unbranched_above(first.station).any(|own| own == station);
            let mut was_above = start.is_none() && sightings.clone().next().is_some_and(is_only_way);
            for own in sightings {
                was_above |= river.is_above(own.station, station);
                if was_above && river.is_above(station, own.station) {
                    known |= Evidence::DownstreamSites.bit();
                }
            }
        }
        None => {}
    }
    known | paired
}
