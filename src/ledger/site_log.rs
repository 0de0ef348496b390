//! One site's reads in the order that they came, at 24 bytes each.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::event::reads::{Numbering, Place, Reads, unpack};
use crate::event::{Event, Fact, FactId, LocalTime, Name, PitDetection, PitTag, Provenance, Record, unescape_id_part};

/// Full chunks are shared between copies, so a copy is cheap.
const CHUNK: usize = 2048;

#[derive(Debug, Clone, Copy)]
pub struct Read {
    pub time: LocalTime,
    /// Packed against `other_tags`.
    pub tag: i64,
    pub origin: u32,
    pub line: u32,
}

/// With its site, what makes two reads one.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct ReadKey(LocalTime, PitTag, Option<Name>);

impl ReadKey {
    pub fn of_id(id: &str) -> Option<(Name, Self)> {
        let name = |part: &str| Name::try_from(unescape_id_part(part)).ok();
        let ["pit_detection", time, tag, site, antenna] = id.split('/').collect::<Vec<_>>()[..] else { return None };
        Some((name(site)?, Self(serde_json::from_value(time.into()).ok()?, tag.parse().ok()?, name(antenna))))
    }
}

#[derive(Debug, Clone, Default)]
pub struct SiteLog {
    chunks: Vec<Arc<[Read]>>,
    tail: Vec<Read>,
    /// Each place, with the file or device that its reads came from.
    pub origins: Numbering<(Place, Arc<str>)>,
    pub other_tags: Numbering<PitTag>,
    /// Reads that the ledger holds instead.
    pub taken_out: BTreeSet<ReadKey>,
}

impl SiteLog {
    /// Filing `reads` under their sites, and returns those.
    pub fn add(logs: &mut BTreeMap<Name, Self>, reads: &Reads, source: &Arc<str>) -> BTreeSet<Name> {
        let sites: BTreeSet<_> = reads.places.iter().map(|place| place.site.clone()).collect();
        let mut own: Vec<_> = sites.iter().map(|site| (site, logs.remove(site).unwrap_or_default())).collect();
        let origin = |place: &Place| {
            let index = own.partition_point(|(site, _)| **site < place.site);
            (index, own[index].1.origins.number(&(place.clone(), source.clone())))
        };
        let origins: Vec<_> = reads.places.iter().map(origin).collect();
        for &(time, tag, place, line) in &reads.reads {
            let (index, origin) = origins[place as usize];
            let log = &mut own[index].1;
            let tag = log.other_tags.repack(tag, reads);
            log.push(Read { time: LocalTime::from_milliseconds(time), tag, origin, line });
        }
        logs.extend(own.into_iter().map(|(site, log)| (site.clone(), log)));
        sites
    }

    fn push(&mut self, read: Read) {
        self.tail.push(read);
        if self.tail.len() == CHUNK {
            self.chunks.push(std::mem::take(&mut self.tail).into());
        }
    }

    /// With the reads of `other` after its own.
    pub fn joined(mut self, other: &Self) -> Self {
        let origins: Vec<_> = other.origins.values.iter().map(|origin| self.origins.number(origin)).collect();
        for read in other.reads(0) {
            let tag = if read.tag < 0 { !i64::from(self.other_tags.number(&other.tag(read))) } else { read.tag };
            self.push(Read { tag, origin: origins[read.origin as usize], ..*read });
        }
        self
    }

    pub fn len(&self) -> usize {
        self.chunks.len() * CHUNK + self.tail.len()
    }

    /// All that came after the first `skipped`.
    fn after(&self, skipped: usize) -> impl DoubleEndedIterator<Item = &Read> {
        let chunks = self.chunks.iter().map(|chunk| &chunk[..]).chain([&self.tail[..]]).collect::<Vec<_>>();
        chunks
            .into_iter()
            .enumerate()
            .flat_map(move |(index, chunk)| &chunk[skipped.saturating_sub(index * CHUNK).min(chunk.len())..])
    }

    /// Those of them that count here.
    pub fn reads(&self, skipped: usize) -> impl Iterator<Item = &Read> {
        self.after(skipped).filter(|read| self.taken_out.is_empty() || !self.taken_out.contains(&self.key(read)))
    }

    pub fn tag(&self, read: &Read) -> PitTag {
        unpack(read.tag, &self.other_tags.values)
    }

    fn key(&self, read: &Read) -> ReadKey {
        ReadKey(read.time, self.tag(read), self.origins.values[read.origin as usize].0.antenna.clone())
    }

    /// Its last version, past the first `skipped` reads.
    pub fn find(&self, key: &ReadKey, skipped: usize) -> Option<Fact> {
        self.after(skipped).rfind(|read| read.time == key.0 && self.key(read) == *key).and_then(|read| self.fact(read))
    }

    pub fn fact(&self, read: &Read) -> Option<Fact> {
        let (place, source) = self.origins.values[read.origin as usize].clone();
        let event = Event::PitDetection(place.detection(self.tag(read), read.time));
        let id = FactId::of_record(Record::event(event.clone(), None, None).ok()?.id().into());
        let (line, provenance) =
            ((read.line > 0).then_some(read.line), Provenance::as_sent(source, Default::default()));
        Some(Fact { id, event, line, provenance })
    }

    /// Adds a read that the ledger holds, to a copy that is about to be tallied.
    pub fn packed(&mut self, detection: &PitDetection, source: &Arc<str>) -> Read {
        let reads = Reads::of([(detection, None)].into_iter());
        let origin = self.origins.number(&(reads.places[0].clone(), source.clone()));
        Read { time: detection.time, tag: self.other_tags.repack(reads.reads[0].1, &reads), origin, line: 0 }
    }
}
