//! What a file holds, added up part by part in little memory.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use jiff::Timestamp;
use serde_json::{Map, Value, json};

use super::Reading;
use crate::event::doubtful_days::doubtful_days;
use crate::event::{Day, Event, LocalTime, Name, PitTag, text_or_blank};
use crate::words::counted;

/// The most strata, sites or antennas that are listed.
const MOST_NAMES: usize = 200;

/// A tag read this often, and in this share of a file's reads, is seldom a fish.
const MARKER_READS: u32 = 100;
const MARKER_SHARE: f64 = 0.25;

#[derive(Default)]
pub struct Summary {
    pub formats: Vec<&'static str>,
    pub events: BTreeMap<&'static str, u64>,
    pub rejected: u64,
    strata: BTreeSet<String>,
    days: Option<(Day, Day)>,
    /// Fish and carcasses by condition and clip.
    fish: BTreeMap<(String, String), u64>,
    reads: Reads,
}

#[derive(Default)]
struct Reads {
    /// Of tags other than virtual test tags. Nearly all are ISO codes, which take less room as numbers.
    by_number: HashMap<u64, u32>,
    by_other_code: HashMap<PitTag, u32>,
    detections: u64,
    of_test_tags: u64,
    span: Option<(LocalTime, LocalTime)>,
    antennas: BTreeMap<Name, BTreeSet<Name>>,
    by_day_number: BTreeMap<i64, u64>,
}

fn widen<T: Ord + Copy>(span: &mut Option<(T, T)>, value: T) {
    *span = Some(span.map_or((value, value), |(first, last)| (first.min(value), last.max(value))));
}

impl Summary {
    pub fn add(&mut self, part: &Reading) {
        if !self.formats.contains(&part.format) {
            self.formats.push(part.format);
        }
        self.rejected += part.rejects().len() as u64;
        part.phantoms.iter().for_each(|read| self.reads.add(read));
        for event in part.events() {
            *self.events.entry(event.kind()).or_default() += 1;
            let mut count_fish = |condition: String, clip: String, count: Option<u32>| {
                *self.fish.entry((condition, clip)).or_default() += u64::from(count.unwrap_or(1))
            };
            match event {
                Event::PitDetection(read) => self.reads.add(read),
                Event::Carcass(carcass) => {
                    count_fish(text_or_blank(carcass.condition), carcass.clip.to_string(), carcass.count)
                }
                Event::Fish(fish) => count_fish(String::new(), fish.clip.to_string(), fish.count),
                _ => {}
            }
            event.day().into_iter().for_each(|day| widen(&mut self.days, day));
            if let Some(name) = event.stratum_name().filter(|_| self.strata.len() < MOST_NAMES) {
                self.strata.insert(format!(
                    "{} ({})",
                    name.stratum,
                    format!("{} {}", text_or_blank(name.run), name.species).trim()
                ));
            }
        }
    }

    /// What is known beyond the count of each kind of event. `markers` are tags that are not fish.
    pub fn contents(&self, markers: &[PitTag]) -> Map<String, Value> {
        let (reads, mut contents) = (&self.reads, Map::new());
        let mut put = |name: &str, value: Value| drop(contents.insert(name.to_owned(), value));
        if self.formats.iter().any(|format| super::pit::is_format(format))
            || self.events.keys().any(|kind| kind.starts_with("pit_"))
        {
            let tags = reads.by_number.len() + reads.by_other_code.len();
            put("detections", reads.detections.into());
            put("distinct_tags", tags.into());
            put("virtual_test_tag_reads", reads.of_test_tags.into());
            if !markers.is_empty() {
                let found: Vec<_> = BTreeSet::from_iter(markers).into_iter().filter_map(|tag| reads.of(tag)).collect();
                put(
                    "detections_without_marker_tags",
                    (reads.detections - found.iter().copied().map(u64::from).sum::<u64>()).into(),
                );
                put("distinct_tags_without_marker_tags", (tags - found.len()).into());
            }
            put("antennas", json!(reads.antennas));
        }
        let span = reads
            .span
            .map(|(first, last)| [json!(first), json!(last)])
            .or(self.days.map(|(first, last)| [json!(first), json!(last)]));
        ["first", "last"].into_iter().zip(span.into_iter().flatten()).for_each(|(name, value)| put(name, value));
        if !self.strata.is_empty() {
            put("strata", json!(self.strata));
        }
        if !self.fish.is_empty() {
            put("fish", self.fish.values().sum::<u64>().into());
            let class = |((condition, clip), fish): (&(String, String), &u64)| json!({ "condition": (!condition.is_empty()).then_some(condition), "clip": clip, "fish": fish });
            put("fish_by_condition_and_clip", self.fish.iter().map(class).collect());
        }
        contents
    }

    /// Doubts that only the whole file can raise.
    pub fn warnings(&self, markers: &[PitTag], now: Timestamp) -> Vec<String> {
        let reads = &self.reads;
        // An export from PTAGIS can be of any year, but a reader's own log is recent.
        let today = Day::of(now).number();
        let is_recent = self.formats.iter().all(|format| !format.starts_with("ptagis"));
        let mut warnings: Vec<_> =
            doubtful_days(&reads.by_day_number, Some((today, is_recent))).iter().map(ToString::to_string).collect();
        if let Some((_, last)) =
            self.days.filter(|(_, last)| last.number() > today + 1 && !self.events.contains_key("creel_day"))
        {
            warnings.push(format!("its last date, {last}, is in the future; check it"));
        }
        let tags = reads
            .by_number
            .iter()
            .map(|(number, reads)| (PitTag::from_number(*number), *reads))
            .chain(reads.by_other_code.iter().map(|(tag, reads)| (tag.clone(), *reads)));
        let is_often = |(tag, count): &(PitTag, u32)| {
            *count >= MARKER_READS
                && f64::from(*count) >= MARKER_SHARE * reads.detections as f64
                && !markers.contains(tag)
        };
        for (tag, count) in tags.filter(is_often).collect::<BTreeSet<_>>() {
            warnings.push(format!(
                "{tag} has {count} of the {}; if it is a marker tag, list it under test_tags in season.toml",
                counted(reads.detections, "read", "reads")
            ));
        }
        warnings
    }
}

impl Reads {
    fn add(&mut self, read: &crate::event::PitDetection) {
        *self.by_day_number.entry(read.time.day_number()).or_default() += 1;
        if !self.antennas.contains_key(&read.site) && self.antennas.len() < MOST_NAMES {
            self.antennas.insert(read.site.clone(), BTreeSet::new());
        }
        if let Some((known, antenna)) = self.antennas.get_mut(&read.site).zip(read.antenna.as_ref())
            && !known.contains(antenna)
            && known.len() < MOST_NAMES
        {
            known.insert(antenna.clone());
        }
        if read.pit_tag.is_virtual_test_tag() {
            self.of_test_tags += 1;
            return;
        }
        self.detections += 1;
        widen(&mut self.span, read.time);
        *match read.pit_tag.number() {
            Some(number) => self.by_number.entry(number).or_default(),
            None => self.by_other_code.entry(read.pit_tag.clone()).or_default(),
        } += 1;
    }

    fn of(&self, tag: &PitTag) -> Option<u32> {
        tag.number().map_or_else(|| self.by_other_code.get(tag), |number| self.by_number.get(&number)).copied()
    }
}
