//! One message's PIT detections as a single entry of the log. There can be millions, and they are all identity.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::{Invalid, LocalTime, Name, PitDetection, PitTag, Species, require};

/// The record id and `kind` of every such entry.
pub const KIND: &str = "pit_detections";

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Place {
    pub site: Name,
    pub antenna: Option<Name>,
    pub configuration: Option<u16>,
    pub species: Option<Species>,
}

impl Place {
    pub fn detection(self, pit_tag: PitTag, time: LocalTime) -> PitDetection {
        let Self { site, antenna, configuration, species } = self;
        PitDetection { pit_tag, time, site, antenna, configuration, species }
    }
}

/// Milliseconds since 1970 as the clock showed them; an ISO code's number, or −1 − its index in `other_tags`;
/// an index in `places`; and the line in its file, or 0.
pub type Read = (i64, i64, u32, u32);

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Reads {
    kind: String,
    pub places: Vec<Place>,
    pub other_tags: Vec<PitTag>,
    pub reads: Vec<Read>,
}

impl Reads {
    pub fn of<'a>(detections: impl Iterator<Item = (&'a PitDetection, Option<u32>)>) -> Self {
        let (mut packed, mut places) = (Self { kind: KIND.to_owned(), ..Self::default() }, HashMap::new());
        for (PitDetection { pit_tag, time, site, antenna, configuration, species }, line) in detections {
            let place = *places.entry((site, antenna, configuration, species)).or_insert_with(|| {
                packed.places.push(Place {
                    site: site.clone(),
                    antenna: antenna.clone(),
                    configuration: *configuration,
                    species: *species,
                });
                packed.places.len() as u32 - 1
            });
            let tag = pit_tag.number().map_or_else(
                || {
                    packed.other_tags.push(pit_tag.clone());
                    -(packed.other_tags.len() as i64)
                },
                |number| number as i64,
            );
            packed.reads.push((time.milliseconds(), tag, place, line.unwrap_or(0)));
        }
        packed
    }

    pub fn decode(text: &str) -> Result<Self, Invalid> {
        let packed: Self = serde_json::from_str(text).map_err(|error| Invalid::new("body", error.to_string()))?;
        let is_sound = |(time, tag, place, _): &Read| {
            LocalTime::RANGE.contains(time)
                && (-(packed.other_tags.len() as i64)..1 << 48).contains(tag)
                && (*place as usize) < packed.places.len()
        };
        require(packed.reads.iter().all(is_sound), "reads", "are damaged").map(|()| packed)
    }

    pub fn encode(&self) -> String {
        serde_json::to_string(self).expect("it has only text keys")
    }

    pub fn detection(&self, (time, tag, place, _): &Read) -> PitDetection {
        self.places[*place as usize]
            .clone()
            .detection(unpack(*tag, &self.other_tags), LocalTime::from_milliseconds(*time))
    }
}

pub fn unpack(tag: i64, other_tags: &[PitTag]) -> PitTag {
    if tag < 0 { other_tags[!tag as usize].clone() } else { PitTag::from_number(tag as u64) }
}

/// Gives each value a number, in the order that they are first seen.
#[derive(Debug, Clone)]
pub struct Numbering<T> {
    pub values: Vec<T>,
    numbers: HashMap<T, u32>,
}

impl<T> Default for Numbering<T> {
    fn default() -> Self {
        Self { values: Vec::new(), numbers: HashMap::new() }
    }
}

impl<T: Clone + Eq + std::hash::Hash> Numbering<T> {
    pub fn number(&mut self, value: &T) -> u32 {
        self.numbers.get(value).copied().unwrap_or_else(|| {
            self.numbers.insert(value.clone(), self.values.len() as u32);
            self.values.push(value.clone());
            self.values.len() as u32 - 1
        })
    }
}

impl Numbering<PitTag> {
    /// A tag of `reads`, packed against these other tags in place of its own.
    pub fn repack(&mut self, tag: i64, reads: &Reads) -> i64 {
        if tag < 0 { !i64::from(self.number(&reads.other_tags[!tag as usize])) } else { tag }
    }
}
