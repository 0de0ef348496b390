//! One site's tally: which tags passed which array, which way, and when the antennas worked.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use super::outages::{Outage, Watch};
use super::tag_records::TagRecords;
use super::wiring::{Node, Wiring};
use crate::event::doubtful_days::{Doubtful, doubtful_days};
use crate::event::reads::Place;
use crate::event::{Day, Event, FactRef, LocalTime, Name, PitTag, ReaderStatus, Species};
use crate::finding::Code;
use crate::ledger::{Read, SiteLog};
use crate::settings::{Config, PitConfig, corrected};

/// Marks an arrival at an antenna that is in no array.
const NO_ARRAY: u8 = u8::MAX;

/// A tagging time can be this far off, as when its zone is not known.
const TAGGING_SLACK_HOURS: f64 = 2.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Direction {
    Upstream,
    Downstream,
    /// Only one array read it, or its reads have one time.
    Undetermined,
}

/// One tag at one site.
#[derive(Debug, Clone, Copy)]
pub struct Passage<'a> {
    pub tag: &'a PitTag,
    pub species: Option<Species>,
    /// When each visit began, and each read by an antenna in no array.
    pub arrivals: &'a [LocalTime],
    arrival_arrays: &'a [u8],
    /// At each array. Reads close together at one array are one visit.
    pub visits: &'a [u32],
    /// Of its last move between arrays.
    pub direction: Direction,
}

impl Passage<'_> {
    /// The array of each arrival.
    pub fn arrays_arrived_at(&self) -> impl Iterator<Item = Option<usize>> {
        self.arrival_arrays.iter().map(|array| (*array != NO_ARRAY).then_some(usize::from(*array)))
    }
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

#[derive(Debug, Clone)]
pub struct Array {
    pub node: Node,
    /// Whether it had antennas in this season.
    pub is_wired: bool,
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
    arrival_arrays: Vec<u8>,
    visits: Vec<u32>,
    /// Tags known from their radio tags to have passed.
    pub radio_tagged: BTreeMap<PitTag, LocalTime>,
    /// Tags that were read only before they were put in a fish.
    pub read_too_early: usize,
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
        let arrival_arrays = &self.arrival_arrays[packed.arrivals.start as usize..][..arrivals.len()];
        Passage { tag, species: *species, arrivals, arrival_arrays, visits, direction: *direction }
    }

    pub fn tags(&self) -> usize {
        self.passages.len()
    }

    pub fn passages(&self) -> impl Iterator<Item = Passage<'_>> {
        self.passages.iter().map(|packed| self.unpack(packed))
    }

    pub fn passage_at(&self, place: usize) -> Passage<'_> {
        self.unpack(&self.passages[place])
    }

    pub fn passage(&self, tag: &PitTag) -> Option<Passage<'_>> {
        Some(self.unpack(&self.passages[self.passages.binary_search_by(|packed| packed.tag.cmp(tag)).ok()?]))
    }

    /// `reads` are one tag's, in order of time, each with its array. Those of one time show no order.
    fn add_passage(&mut self, tag: PitTag, species: Option<Species>, reads: &[(LocalTime, u8)], visit_minutes: f64) {
        let (first_arrival, first_visit, mut direction) =
            (self.arrivals.len() as u32, self.visits.len(), Direction::Undetermined);
        self.visits.resize(first_visit + self.arrays.len(), 0);
        let mut before: &[(LocalTime, u8)] = &[];
        for at_once in reads.chunk_by(|one, next| one.0 == next.0) {
            for (place, &(time, array)) in at_once.iter().enumerate() {
                let is_same_visit = |&(earlier, own): &(LocalTime, u8)| {
                    own == array && time.hours_since(earlier) * 60.0 <= visit_minutes
                };
                if array == NO_ARRAY || !before.iter().chain(&at_once[..place]).any(is_same_visit) {
                    self.arrivals.push(time);
                    self.arrival_arrays.push(array);
                    self.visits[first_visit..].get_mut(usize::from(array)).into_iter().for_each(|visits| *visits += 1);
                }
            }
            let Some(now) = position(at_once) else { continue };
            direction = match position(std::mem::replace(&mut before, at_once)) {
                Some(then) if then < now => Direction::Upstream,
                Some(then) if then > now => Direction::Downstream,
                _ => direction,
            };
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

/// How far up the site some reads of one time are: the sum of their lowest and highest array.
fn position(reads: &[(LocalTime, u8)]) -> Option<u16> {
    let arrays = || reads.iter().filter(|(_, array)| *array != NO_ARRAY).map(|(_, array)| u16::from(*array));
    Some(arrays().min()? + arrays().max()?)
}

pub struct Inputs<'a> {
    pub wiring: &'a Wiring,
    pub tags: &'a TagRecords,
    pub config: &'a Config,
    /// Later reads are left out.
    pub last_day: Option<Day>,
}

/// `facts` are the site's records other than those in `log`.
pub fn tally(name: &Name, mut log: SiteLog, facts: &[FactRef], inputs: Inputs) -> Option<Site> {
    let Inputs { wiring: layout, tags, config, last_day } = inputs;
    let array = |node: &Node| Array { node: node.clone(), is_wired: false, test_tag_reads: 0, outages: Vec::new() };
    let (pit, arrays) = (&config.pit, layout.nodes.iter().map(array).collect());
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
                site.radio_tagged.insert(passage.pit_tag.clone(), in_season_time(passage.time));
            }
            _ => {}
        }
    }
    let antennas =
        Vec::from_iter(log.origins.values.iter().map(|(place, _)| place.antenna.as_ref()).collect::<BTreeSet<_>>());
    let wired = |(place, _): &(Place, _)| {
        (
            antennas.partition_point(|antenna| *antenna < place.antenna.as_ref()),
            layout.node_of(place).filter(|array| *array < usize::from(NO_ARRAY)),
        )
    };
    let wiring: Vec<_> = log.origins.values.iter().map(wired).collect();
    let of_copies = put_in_order(&mut reads, name, &log, &wiring, pit, &mut site.left_out);
    site.sources = log.origins.values.iter().map(|(_, source)| source.clone()).collect();

    let mut by_day = HashMap::new();
    reads.iter().for_each(|read| *by_day.entry(read.time.day_number()).or_default() += 1);
    let doubtful = doubtful_days(&by_day.into_iter().collect(), None);
    let is_timed = |time: LocalTime| !doubtful.iter().any(|days| days.holds(time));
    reports.retain(|status| is_timed(status.time));
    let (mut watch, mut stray_reads) = (Watch::new(&antennas, reports), vec![None; antennas.len()]);
    let (mut counted, mut is_origin_used) = (Vec::new(), vec![false; wiring.len()]);
    for own in reads.chunk_by(|one, other| one.tag == other.tag) {
        let tag = log.tag(&own[0]);
        let is_test = tag.is_virtual_test_tag() || pit.test_tags.contains(&tag);
        let put_in = tags.tagging(&tag, pit).map(|(_, time)| time).filter(|_| !config.by_earlier_rules);
        let mut is_read_early = false;
        counted.clear();
        for (read, (antenna, array)) in own.iter().map(|read| (read, wiring[read.origin as usize])) {
            // A read outside the window still ends an outage.
            if is_timed(read.time) {
                watch.read(antenna, read.time, is_test);
            }
            if !pit.covers(read.time) {
                site.left_out.push((place_of(read), Some(Code::OutsideWindow)));
                continue;
            }
            if is_timed(read.time) {
                site.span =
                    Some(site.span.map_or([read.time; 2], |[first, last]| [first.min(read.time), last.max(read.time)]));
            }
            is_origin_used[read.origin as usize] = true;
            stray_reads[antenna] = stray_reads[antenna].or(array.is_none().then(|| place_of(read)));
            array.into_iter().for_each(|array| site.arrays[array].test_tag_reads += u64::from(is_test));
            let is_early =
                is_timed(read.time) && put_in.is_some_and(|time| time.hours_since(read.time) > TAGGING_SLACK_HOURS);
            is_read_early |= is_early;
            match (is_test, is_early) {
                (true, _) => site.left_out.push((place_of(read), Some(Code::TestTag))),
                (_, true) => site.left_out.push((place_of(read), Some(Code::ReadBeforeTagging))),
                _ => counted.push((read.time, array.map_or(NO_ARRAY, |array| array as u8))),
            }
        }
        site.read_too_early += usize::from(is_read_early && !is_test && counted.is_empty());
        if !counted.is_empty() {
            let of_reads = || own.iter().find_map(|read| log.origins.values[read.origin as usize].0.species);
            let species = tags.species(&tag).or_else(of_reads).or_else(|| of_copies.get(&tag).copied());
            site.add_passage(tag, species, &counted, pit.visit_minutes);
        }
    }
    let used = || {
        log.origins.values.iter().zip(&wiring).zip(&is_origin_used).filter(|(_, is_used)| **is_used).map(|(own, _)| own)
    };
    let configurations = used().filter_map(|((place, _), _)| place.configuration).collect();
    for (index, array) in site.arrays.iter_mut().enumerate() {
        let has_reads = used().any(|(_, (_, own))| *own == Some(index));
        array.is_wired = has_reads || layout.is_wired(index, &configurations) || layout.nodes.len() == 1;
    }
    drop(reads);
    site.passages.sort_unstable_by(|one, other| one.tag.cmp(&other.tag));
    site.passages.shrink_to_fit();
    site.left_out.sort_unstable();
    for (antenna, place) in antennas.iter().zip(stray_reads).filter_map(|(antenna, place)| Some((antenna, place?))) {
        let read = log.reads(0).nth(place as usize).and_then(|read| log.fact(read));
        site.stray_antennas.insert(antenna.map_or("none given".to_owned(), Name::to_string), read.map(Into::into));
    }
    for outage in watch.outages(pit.silent_hours).into_iter().filter_map(|outage| outage.within(pit)) {
        let is_out = |index: usize| outage.antenna.as_deref().is_none_or(|antenna| layout.has(index, antenna));
        let arrays = site.arrays.iter_mut().enumerate().filter(|(index, _)| is_out(*index));
        arrays.for_each(|(_, array)| array.outages.push(outage.clone()));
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

pub type Sites = BTreeMap<Name, Arc<Site>>;
