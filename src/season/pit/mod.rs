//! PIT detections by site: which tags passed which array, which way, and when the antennas worked.

mod outages;

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

pub use outages::Outage;

use super::clock::{Doubtful, corrected, doubtful_days};
use super::config::{Config, PitConfig, SiteConfig};
use super::index::Index;
use crate::event::{
    Event, LocalTime, Name, PitDetection, PitTag, PitTagging, RadioPassage, ReaderStatus, Species, normalize,
};

/// The name of the one array at a site that `season.toml` does not describe.
const WHOLE_SITE: &str = "all";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Upstream,
    Downstream,
    /// Only one array read it.
    Undetermined,
}

/// One tag at one site.
#[derive(Debug, Clone)]
pub struct Passage {
    pub species: Option<Species>,
    /// When each visit began, and each read by an antenna in no array.
    pub arrivals: Vec<LocalTime>,
    /// At each array. Reads close together at one array are one visit.
    pub visits: Vec<u32>,
    /// Of its last move between arrays.
    pub direction: Direction,
}

#[derive(Debug, Clone, Default)]
pub struct Array {
    pub name: String,
    pub test_tag_reads: u64,
    pub outages: Vec<Outage>,
}

#[derive(Debug, Clone, Default)]
pub struct Site {
    /// From downstream to upstream.
    pub arrays: Vec<Array>,
    pub passages: BTreeMap<PitTag, Passage>,
    /// Tags known from their radio tags to have passed.
    pub radio_tagged: BTreeMap<PitTag, Option<Species>>,
    /// Antennas with reads that belong to no array.
    pub stray_antennas: BTreeSet<String>,
    /// Reads that still tell which tags passed, but not when.
    pub doubtful_days: Vec<Doubtful>,
    /// The first and last read whose time is not in doubt.
    pub span: Option<[LocalTime; 2]>,
}

/// The earliest tagging record of `tag`.
pub fn tagging<'a>(index: &'a Index, tag: &PitTag) -> Option<&'a PitTagging> {
    index
        .taggings
        .get(tag)
        .find_map(|fact| if let Event::PitTagging(tagging) = &fact.event { Some(tagging) } else { None })
}

/// Says so if some of a site's records are filed under another spelling of its name.
pub fn split_site_note(sites: &BTreeMap<Name, Site>, name: &Name) -> Option<String> {
    let bare = normalize(name);
    let other = sites.keys().find(|other| *other != name && normalize(other) == bare)?;
    Some(format!("{name} and {other} are counted as two sites; if they are one, correct the spelling"))
}

pub fn tally(name: &Name, index: &Index, config: &Config) -> Option<Site> {
    index.sites.get(name).next()?;
    let (pit, layout) = (&config.pit, config.sites.get(&**name).cloned().unwrap_or_default());
    let mut site = Site {
        arrays: array_names(&layout).into_iter().map(|name| Array { name, ..Array::default() }).collect(),
        ..Site::default()
    };
    let species_of = |tag: &PitTag| tagging(index, tag).and_then(|tagging| tagging.species);
    let mut reads: BTreeMap<&PitTag, Vec<(&PitDetection, Option<usize>)>> = BTreeMap::new();
    let mut watch = outages::Watch::default();
    let events = in_season_time(name, index, pit);
    let mut by_day = BTreeMap::new();
    for event in &events {
        if let Event::PitDetection(read) = &**event {
            *by_day.entry(read.time.day_number()).or_default() += 1;
        }
    }
    let doubtful = doubtful_days(&by_day, None);
    let is_timed = |time: LocalTime| !doubtful.iter().any(|days| days.holds(time));
    for event in &events {
        match &**event {
            Event::PitDetection(read) if pit.covers(read.time) => {
                let (array, is_test) = (
                    array_of(&layout, &site, read),
                    read.pit_tag.is_virtual_test_tag() || pit.test_tags.contains(&read.pit_tag),
                );
                if is_timed(read.time) {
                    watch.read(read, is_test);
                    site.span = Some([site.span.map_or(read.time, |[first, _]| first), read.time]);
                }
                match (is_test, array) {
                    (true, Some(array)) => site.arrays[array].test_tag_reads += 1,
                    (true, None) => {}
                    (false, _) => reads.entry(&read.pit_tag).or_default().push((read, array)),
                }
                site.stray_antennas
                    .extend(array.is_none().then(|| read.antenna.as_deref().unwrap_or("none given").to_owned()));
            }
            Event::RadioPassage(passage) if pit.covers(passage.time) => {
                site.radio_tagged.insert(passage.pit_tag.clone(), species_of(&passage.pit_tag));
            }
            Event::ReaderStatus(status) if is_timed(status.time) => watch.status(status),
            _ => {}
        }
    }
    for (tag, reads) in reads {
        let passage = fold_into_visits(&reads, site.arrays.len(), pit.visit_minutes);
        site.passages.insert(tag.clone(), Passage { species: species_of(tag).or(passage.species), ..passage });
    }
    for outage in watch.outages(pit.silent_hours) {
        let listed = |array: &Array| {
            layout.arrays.iter().any(|wiring| {
                wiring.name == array.name && outage.antenna.as_deref().is_some_and(|antenna| wiring.has(antenna))
            })
        };
        for array in
            site.arrays.iter_mut().filter(|array| outage.antenna.is_none() || layout.arrays.is_empty() || listed(array))
        {
            array.outages.push(outage.clone());
        }
    }
    Some(Site { doubtful_days: doubtful, ..site })
}

/// A site's events with their clocks corrected, each kind in order of time.
fn in_season_time<'a>(name: &Name, index: &'a Index, pit: &PitConfig) -> Vec<Cow<'a, Event>> {
    // Ids start with the time as written.
    if pit.clocks.is_empty() {
        return index.sites.get(name).map(|fact| Cow::Borrowed(&fact.event)).collect();
    }
    let mut events = Vec::new();
    for fact in index.sites.get(name) {
        let mut event = fact.event.clone();
        if let Event::PitDetection(PitDetection { time, .. })
        | Event::ReaderStatus(ReaderStatus { time, .. })
        | Event::RadioPassage(RadioPassage { time, .. }) = &mut event
        {
            *time = corrected(&pit.clocks, &pit.zone, name, &fact.source, *time);
            events.push((*time, event));
        }
    }
    events.sort_by_key(|(time, _)| *time);
    events.into_iter().map(|(_, event)| Cow::Owned(event)).collect()
}

/// An array is listed once for each wiring that it has had.
fn array_names(layout: &SiteConfig) -> Vec<String> {
    let mut seen = BTreeSet::new();
    let names: Vec<_> =
        layout.arrays.iter().map(|wiring| wiring.name.clone()).filter(|name| seen.insert(name.clone())).collect();
    if names.is_empty() { vec![WHOLE_SITE.to_owned()] } else { names }
}

fn array_of(layout: &SiteConfig, site: &Site, read: &PitDetection) -> Option<usize> {
    if layout.arrays.is_empty() {
        return Some(0);
    }
    let antenna = read.antenna.as_deref()?;
    let is_then = |wired: Option<u16>| wired.is_none() || wired == read.configuration;
    let wiring = layout.arrays.iter().find(|wiring| is_then(wiring.configuration) && wiring.has(antenna))?;
    site.arrays.iter().position(|array| array.name == wiring.name)
}

/// `reads` are one tag's, in order of time, each with its array.
fn fold_into_visits(reads: &[(&PitDetection, Option<usize>)], arrays: usize, visit_minutes: f64) -> Passage {
    let species = reads.iter().find_map(|(read, _)| read.species);
    let mut passage =
        Passage { species, arrivals: Vec::new(), visits: vec![0; arrays], direction: Direction::Undetermined };
    let mut last = None;
    for (time, array) in reads.iter().map(|(read, array)| (read.time, *array)) {
        let Some(array) = array else {
            passage.arrivals.push(time);
            continue;
        };
        match last.replace((time, array)) {
            Some((before, same)) if same == array && time.hours_since(before) * 60.0 <= visit_minutes => continue,
            Some((_, from)) if from != array => {
                passage.direction = if from < array { Direction::Upstream } else { Direction::Downstream }
            }
            _ => {}
        }
        passage.visits[array] += 1;
        passage.arrivals.push(time);
    }
    passage
}
