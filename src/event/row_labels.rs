//! Where a row belongs and how many fish it stands for, for counting rows without keeping them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::kinds::{CreelCatch, PastCount, PitDetection, PitRecapture, PitTagging, RadioPassage, ReaderStatus};
use super::time::LocalTime;
use super::{Carcass, Day, Event, Fish, Name, Release, Run, Species};

/// The log stores these as JSON. Each is left out where the row has none, or it cannot be read.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(default)]
pub struct RowLabels {
    pub kind: Option<Name>,
    /// Or the site of a PIT read, or the catch/sample id of an RMIS row.
    pub stratum: Option<Name>,
    pub species: Option<Species>,
    pub run: Option<Run>,
    pub day: Option<Day>,
}

/// Some rows with the same labels.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RowCount {
    pub labels: RowLabels,
    pub rows: u64,
    pub fish: f64,
}

/// The value of `field`, if it has one of the right type.
pub fn readable<T: serde::de::DeserializeOwned>(fields: &Map<String, Value>, field: &str) -> Option<T> {
    T::deserialize(fields.get(field)?).ok()
}

impl RowLabels {
    pub fn of_event(event: &Event) -> Self {
        let own = Self {
            kind: Some(Name::fixed(event.kind())),
            stratum: event.stratum().cloned(),
            day: event.day(),
            ..Self::default()
        };
        match event {
            Event::PitDetection(PitDetection { site, time, .. })
            | Event::ReaderStatus(ReaderStatus { site, time, .. })
            | Event::RadioPassage(RadioPassage { site, time, .. }) => {
                Self { stratum: Some(site.clone()), day: Some(time.day()), ..own }
            }
            Event::PitTagging(PitTagging { time, .. }) | Event::PitRecapture(PitRecapture { time, .. }) => {
                Self { day: Some(time.day()), ..own }
            }
            Event::Recovery(recovery) => {
                Self { stratum: recovery.catch_sample_id.clone(), species: Some(recovery.species), ..own }
            }
            Event::CatchSample(row) => {
                Self { stratum: Some(row.catch_sample_id.clone()), species: Some(row.species), run: row.run, ..own }
            }
            Event::Release(Release { species, run, .. })
            | Event::CreelCatch(CreelCatch { species, run, .. })
            | Event::PastCount(PastCount { species, run, .. }) => Self { species: Some(*species), run: *run, ..own },
            Event::Interview(party) => Self { species: Some(party.species), run: party.run, ..own },
            Event::LabRead(read) => Self { species: read.species, run: read.run, ..own },
            _ => {
                let name = event.stratum_name();
                Self { species: name.as_ref().map(|name| name.species), run: name.and_then(|name| name.run), ..own }
            }
        }
    }

    pub fn of_reads(site: &Name, day: Day) -> Self {
        Self {
            kind: Some(Name::fixed("pit_detection")),
            stratum: Some(site.clone()),
            day: Some(day),
            ..Self::default()
        }
    }

    /// From the fields of an event that may be invalid.
    pub fn of_fields(fields: &Map<String, Value>) -> Self {
        let kind = readable::<Name>(fields, "kind").filter(|kind| Event::KINDS.contains(&&**kind));
        let place = match kind.as_deref() {
            Some("pit_detection" | "reader_status" | "radio_passage") => "site",
            Some("recovery" | "catch_sample") => "catch_sample_id",
            _ => "stratum",
        };
        let day = readable(fields, "date").or_else(|| readable(fields, "time").map(LocalTime::day));
        Self {
            kind,
            stratum: readable(fields, place),
            species: readable(fields, "species"),
            run: readable(fields, "run"),
            day,
        }
    }

    pub fn is_one_of(&self, kinds: &[&str]) -> bool {
        self.kind.as_deref().is_some_and(|kind| kinds.contains(&kind))
    }
}

/// The fish that were seen or handled, as a crew would add them up from its sheet.
pub fn fish_in(event: &Event) -> f64 {
    let sum = |counts: &[Option<u32>]| counts.iter().flatten().fold(0.0, |sum, count| sum + f64::from(*count));
    match event {
        Event::Fish(Fish { count, .. }) | Event::Carcass(Carcass { count, .. }) => count.unwrap_or(1).into(),
        Event::Tally(tally) => tally.examined.into(),
        Event::Chops(tally) => tally.chops.into(),
        Event::Recapture(_) => 1.0,
        Event::PassageCount(count) => count.upstream.into(),
        Event::MarkCount(count) => sum(&[count.marked, count.unmarked, count.recaptured]),
        Event::TestCatch(catch) => catch.count.get(),
        Event::Interview(interview) => sum(&[interview.kept, Some(interview.fish_released())]),
        Event::CreelCatch(catch) => catch.count.into(),
        Event::CatchSample(row) => row.sampled.into(),
        _ => 0.0,
    }
}

/// Adds up rows by their labels.
#[derive(Debug, Default)]
pub struct RowCounts(BTreeMap<RowLabels, (u64, f64)>);

impl RowCounts {
    pub fn add(&mut self, labels: RowLabels, rows: u64, fish: f64) {
        let sum = self.0.entry(labels).or_default();
        *sum = (sum.0 + rows, sum.1 + fish);
    }

    pub fn add_event(&mut self, event: &Event) {
        if event.is_data() {
            self.add(RowLabels::of_event(event), 1, fish_in(event));
        }
    }

    pub fn list(&self) -> Vec<RowCount> {
        self.0
            .iter()
            .map(|(labels, (rows, fish))| RowCount { labels: labels.clone(), rows: *rows, fish: *fish })
            .collect()
    }
}
