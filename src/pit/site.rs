//! One site's tally: which tags passed which array, which way, and when the antennas worked.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use super::outages::{Outage, Watch};
use crate::event::doubtful_days::{Doubtful, doubtful_days};
use crate::event::reads::Place;
use crate::event::{Day, Event, FactRef, LocalTime, Name, PitTag, ReaderStatus, Species};
use crate::finding::Code;
use crate::ledger::{Read, SiteLog};
use crate::settings::{Config, PitConfig, SiteConfig, corrected};

/// The name of the one array at a site that `season.toml` does not describe.
const WHOLE_SITE: &str = "all";

pub type Tags<'a> = BTreeSet<&'a PitTag>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Upstream,
    Downstream,
    /// Only one array read it.
    Undetermined,
}

/// One tag at one site.
#[derive(Debug, Clone, Copy)]
pub struct Passage<'a> {
    pub tag: &'a PitTag,
    pub species: Option<Species>,
    /// When each visit began, and each read by an antenna in no array.
    pub arrivals: &'a [LocalTime],
    /// At each array. Reads close together at one array are one visit.
    pub visits: &'a [u32],
    /// Of its last move between arrays.
    pub direction: Direction,
}

/// A passage, with its lists as places in the site's. Lists of its own would treble its size.
#[derive(Debug, Clone)]
struct Packed {
    tag: PitTag,
    species: Option<Species>,
    direction: Direction,
    arrivals: std::ops::Range<u32>,
    first_visit: u32,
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
    /// In order of tag.
    passages: Vec<Packed>,
    arrivals: Vec<LocalTime>,
    visits: Vec<u32>,
    /// Tags known from their radio tags to have passed.
    pub radio_tagged: BTreeMap<PitTag, Option<Species>>,
    /// Antennas that belong to no array, each with one of its reads.
    pub stray_antennas: BTreeMap<String, Option<FactRef>>,
    /// Reads that still tell which tags passed, but not when.
    pub doubtful_days: Vec<Doubtful>,
    /// The first and last read whose time is not in doubt.
    pub span: Option<[LocalTime; 2]>,
    /// The files and devices that its reads came from.
    pub sources: BTreeSet<Arc<str>>,
    /// The reads that show no fish, in order, by their place among those of its log and then of its other records.
    /// With no code, a later version of the read counts.
    pub left_out: Vec<(u32, Option<Code>)>,
}

impl Site {
    fn unpack<'a>(&'a self, packed: &'a Packed) -> Passage<'a> {
        let Packed { tag, species, direction, arrivals, first_visit } = packed;
        let (arrivals, visits) = (
            &self.arrivals[arrivals.start as usize..arrivals.end as usize],
            &self.visits[*first_visit as usize..][..self.arrays.len()],
        );
        Passage { tag, species: *species, arrivals, visits, direction: *direction }
    }

    pub fn tags(&self) -> usize {
        self.passages.len()
    }

    pub fn passages(&self) -> impl Iterator<Item = Passage<'_>> {
        self.passages.iter().map(|packed| self.unpack(packed))
    }

    pub fn passage(&self, tag: &PitTag) -> Option<Passage<'_>> {
        Some(self.unpack(&self.passages[self.passages.binary_search_by(|packed| packed.tag.cmp(tag)).ok()?]))
    }

    /// `reads` are one tag's, in order of time, each with its array.
    fn add_passage(
        &mut self,
        tag: PitTag,
        species: Option<Species>,
        reads: impl Iterator<Item = (LocalTime, Option<usize>)>,
        visit_minutes: f64,
    ) {
        let (first_arrival, first_visit, mut direction, mut last) =
            (self.arrivals.len() as u32, self.visits.len(), Direction::Undetermined, None);
        self.visits.resize(first_visit + self.arrays.len(), 0);
        for (time, array) in reads {
            if let Some(array) = array {
                match last.replace((time, array)) {
                    Some((before, same)) if same == array && time.hours_since(before) * 60.0 <= visit_minutes => {
                        continue;
                    }
                    Some((_, from)) if from != array => {
                        direction = if from < array { Direction::Upstream } else { Direction::Downstream }
                    }
                    _ => {}
                }
                self.visits[first_visit + array] += 1;
            }
            self.arrivals.push(time);
        }
        self.passages.push(Packed {
            tag,
            species,
            direction,
            arrivals: first_arrival..self.arrivals.len() as u32,
            first_visit: first_visit as u32,
        });
    }
}

/// `facts` are the site's records other than those in `log`, and `tagged` each tag's species as it was tagged.
pub fn tally(
    name: &Name,
    mut log: SiteLog,
    facts: &[FactRef],
    tagged: &HashMap<PitTag, Species>,
    config: &Config,
    last_day: Option<Day>,
) -> Option<Site> {
    let (pit, layout) = (&config.pit, config.sites.get(&**name).cloned().unwrap_or_default());
    let arrays = array_names(&layout).into_iter().map(|name| Array { name, ..Array::default() }).collect();
    let (mut site, mut reports) = (Site { arrays, ..Site::default() }, Vec::new());
    let mut reads = Vec::with_capacity(log.len());
    reads.extend(log.reads(0).filter(|read| last_day.is_none_or(|last| read.time < LocalTime::end_of(last))));
    if reads.is_empty() && facts.is_empty() {
        return None;
    }
    for fact in facts {
        let in_season_time = |time| corrected(&pit.clocks, &pit.zone, name, fact.source(), time);
        match &fact.event {
            Event::PitDetection(read) => reads.push(log.packed(read, fact.source())),
            Event::ReaderStatus(status) => {
                reports.push(ReaderStatus { time: in_season_time(status.time), ..status.clone() })
            }
            Event::RadioPassage(passage) if pit.covers(in_season_time(passage.time)) => {
                site.radio_tagged.insert(passage.pit_tag.clone(), tagged.get(&passage.pit_tag).copied());
            }
            _ => {}
        }
    }
    let antennas =
        Vec::from_iter(log.origins.values.iter().map(|(place, _)| place.antenna.as_ref()).collect::<BTreeSet<_>>());
    let wired = |(place, _): &(Place, _)| {
        (antennas.partition_point(|antenna| *antenna < place.antenna.as_ref()), array_of(&layout, &site, place))
    };
    let wiring: Vec<_> = log.origins.values.iter().map(wired).collect();
    let of_copies = put_in_order(&mut reads, name, &log, &wiring, pit, &mut site.left_out);
    site.sources = log.origins.values.iter().map(|(_, source)| source.clone()).collect();

    let mut by_day = HashMap::new();
    reads.iter().for_each(|read| *by_day.entry(read.time.day_number()).or_default() += 1);
    let doubtful = doubtful_days(&by_day.into_iter().collect(), None);
    let is_timed = |time: LocalTime| !doubtful.iter().any(|days| days.holds(time));
    site.left_out.extend(
        reads.extract_if(.., |read| !pit.covers(read.time)).map(|read| (place_of(&read), Some(Code::OutsideWindow))),
    );
    reports.retain(|status| is_timed(status.time));
    let (mut watch, mut stray_reads) = (Watch::new(&antennas, reports), vec![None; antennas.len()]);
    for own in reads.chunk_by(|one, other| one.tag == other.tag) {
        let tag = log.tag(&own[0]);
        let is_test = tag.is_virtual_test_tag() || pit.test_tags.contains(&tag);
        for (read, (antenna, array)) in own.iter().map(|read| (read, wiring[read.origin as usize])) {
            if is_timed(read.time) {
                watch.read(antenna, read.time, is_test);
                site.span =
                    Some(site.span.map_or([read.time; 2], |[first, last]| [first.min(read.time), last.max(read.time)]));
            }
            stray_reads[antenna] = stray_reads[antenna].or(array.is_none().then(|| place_of(read)));
            site.left_out.extend(is_test.then(|| (place_of(read), Some(Code::TestTag))));
            array.into_iter().for_each(|array| site.arrays[array].test_tag_reads += u64::from(is_test));
        }
        if !is_test {
            let species = tagged
                .get(&tag)
                .copied()
                .or_else(|| own.iter().find_map(|read| log.origins.values[read.origin as usize].0.species))
                .or_else(|| of_copies.get(&tag).copied());
            site.add_passage(
                tag,
                species,
                own.iter().map(|read| (read.time, wiring[read.origin as usize].1)),
                pit.visit_minutes,
            );
        }
    }
    drop(reads);
    site.passages.sort_unstable_by(|one, other| one.tag.cmp(&other.tag));
    site.passages.shrink_to_fit();
    site.left_out.sort_unstable();
    for (antenna, place) in antennas.iter().zip(stray_reads).filter_map(|(antenna, place)| Some((antenna, place?))) {
        let read = log.reads(0).nth(place as usize).and_then(|read| log.fact(read));
        site.stray_antennas.insert(antenna.map_or("none given".to_owned(), Name::to_string), read.map(Into::into));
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

/// Corrects their clocks, and sorts them by tag, time and antenna. Of two versions of a read, the later stays,
/// unless it lacks a column that the earlier has. Returns the species that the other versions give their tags.
fn put_in_order(
    reads: &mut Vec<Read>,
    site: &Name,
    log: &SiteLog,
    wiring: &[(usize, Option<usize>)],
    pit: &PitConfig,
    replaced: &mut Vec<(u32, Option<Code>)>,
) -> HashMap<PitTag, Species> {
    for (order, read) in (0..).zip(reads.iter_mut()) {
        read.line = u32::MAX - order;
        if !pit.clocks.is_empty() {
            read.time = corrected(&pit.clocks, &pit.zone, site, &log.origins.values[read.origin as usize].1, read.time);
        }
    }
    let antenna = |read: &Read| wiring[read.origin as usize].0;
    let lacks = |read: &Read| {
        let (place, _) = &log.origins.values[read.origin as usize];
        (place.configuration.is_none(), place.species.is_none())
    };
    let rank = |read: &Read| (antenna(read), lacks(read), read.line);
    reads.sort_unstable_by(|one, other| {
        (one.tag, one.time).cmp(&(other.tag, other.time)).then_with(|| rank(one).cmp(&rank(other)))
    });
    let mut species = HashMap::new();
    reads.dedup_by(|read, kept| {
        let is_same = (read.tag, read.time, antenna(read)) == (kept.tag, kept.time, antenna(kept));
        let of_copy = log.origins.values[read.origin as usize].0.species.filter(|_| is_same);
        species.extend(of_copy.map(|of_copy| (log.tag(read), of_copy)));
        replaced.extend(is_same.then(|| (place_of(read), None)));
        is_same
    });
    species
}

/// Where a read was before [`put_in_order`], which keeps that in place of its line.
fn place_of(read: &Read) -> u32 {
    u32::MAX - read.line
}

/// An array is listed once for each wiring that it has had.
fn array_names(layout: &SiteConfig) -> Vec<String> {
    let mut seen = BTreeSet::new();
    let names: Vec<_> =
        layout.arrays.iter().map(|wiring| wiring.name.clone()).filter(|name| seen.insert(name.clone())).collect();
    if names.is_empty() { vec![WHOLE_SITE.to_owned()] } else { names }
}

fn array_of(layout: &SiteConfig, site: &Site, place: &Place) -> Option<usize> {
    if layout.arrays.is_empty() {
        return Some(0);
    }
    let antenna = place.antenna.as_deref()?;
    let is_then = |wired: Option<u16>| wired.is_none() || wired == place.configuration;
    let wiring = layout.arrays.iter().find(|wiring| is_then(wiring.configuration) && wiring.has(antenna))?;
    site.arrays.iter().position(|array| array.name == wiring.name)
}

pub type Sites = BTreeMap<Name, Arc<Site>>;
