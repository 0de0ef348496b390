//! One record as one sheet had it, in outline: a crew's rows of a day, or a row that has a key of its own.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use serde_json::Value;

use crate::event::{Event, Name, Record, RowLabels, fish_in, json, text_or_blank, without_zeros};

/// What a crew may mend on every row of a record, which gives it a new id.
const LABELS: [&str; 7] = ["kind", "stratum", "species", "run", "crew", "zone", "date"];
const TAGS: [&str; 4] = ["head_tag", "head_tags", "disc_tag", "sample_id"];
pub const MINUTES_PER_DAY: i64 = 24 * 60;

/// Never stored, so it need not be the same in the next release.
pub fn quick_hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

pub fn field_key(field: &str) -> u32 {
    quick_hash(field) as u32
}

/// A row without its labels, and without the leading zeros that a spreadsheet drops.
#[derive(Debug)]
pub struct Row {
    /// Each field that has a value, with a hash of that.
    pub cells: Box<[(u32, u32)]>,
    pub hash: u64,
    pub tags: Box<[u64]>,
    pub length_mm: Option<u32>,
}

impl Row {
    fn of(event: &Event) -> Self {
        let (mut cells, mut tags, mut length_mm) = (Vec::new(), Vec::new(), None);
        for (field, value) in json::event_fields(event).iter().filter(|(field, _)| !LABELS.contains(&field.as_str())) {
            let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
            let hash =
                |item: &Value| item.as_str().map_or_else(|| quick_hash(item), |text| quick_hash(without_zeros(text)));
            if TAGS.contains(&field.as_str()) {
                tags.extend(items.iter().map(|item| quick_hash((field == "disc_tag", hash(item)))));
            } else if field == "length_mm" {
                length_mm = value.as_f64().map(|length| length.round() as u32).filter(|length| *length > 0);
            }
            cells.push((field_key(field), items.iter().map(hash).fold(0, u64::wrapping_add) as u32));
        }
        Self { hash: quick_hash(&cells), cells: cells.into(), tags: tags.into(), length_mm }
    }

    pub fn is_marked(&self) -> bool {
        !self.tags.is_empty() || self.length_mm.is_some()
    }
}

/// The same for the same rows in any order.
pub fn content_of<'a>(rows: impl IntoIterator<Item = &'a Row>) -> u64 {
    rows.into_iter().map(|row| row.hash).fold(0, u64::wrapping_add)
}

#[derive(Debug)]
pub struct Block {
    /// Its place in the store.
    pub number: i64,
    /// Of its id and rows. Questions are named after it.
    pub digest: String,
    pub file: Arc<str>,
    pub line: Option<u32>,
    pub id: String,
    pub labels: RowLabels,
    pub crew: Option<Name>,
    /// Every label but the date, as one text.
    pub series: String,
    /// Its date and any time of day, in minutes.
    pub moment: Option<i64>,
    pub rows: Vec<Row>,
    pub bad_rows: usize,
    pub content: u64,
    pub fish: f64,
    /// Whether counting it twice would change a figure.
    pub has_weight: bool,
    /// Whether another sheet's rows under the same id could be other fish.
    pub is_additive: bool,
    pub is_timed: bool,
    /// Whether a release that kept no saves stored it.
    pub is_adopted: bool,
}

impl Block {
    /// `None` for a record with no rows.
    pub fn of(number: i64, digest: String, file: Arc<str>, record: &Record, is_adopted: bool) -> Option<Self> {
        let events = record.body().events();
        let (first, data) = (events.first()?, || events.iter().filter(|event| event.is_data()));
        let mut labels = RowLabels::of_event(first);
        let (mut crew, mut part, mut time) = (None, None, None);
        if let Some(visit) = first.visit() {
            (labels.species, labels.run, crew) = (visit.species, visit.run, visit.crew.cloned());
        }
        match first {
            Event::BadRow(row) => labels.kind = Some(row.of_kind.clone()),
            Event::PassageCount(count) => (part, time) = (count.zone.as_ref(), count.time),
            Event::CreelDay(day) => part = day.section.as_ref(),
            _ => {}
        }
        let RowLabels { stratum, species, run, day, .. } = &labels;
        let names = [stratum.as_ref(), crew.as_ref(), part].map(text_or_blank).join("\n");
        let minute = time.map_or(0, |time| (60.0 * time.hours()) as i64);
        let rows: Vec<_> = data().map(Row::of).collect();
        Some(Self {
            series: format!("{names}\n{}\n{}", text_or_blank(*species), text_or_blank(*run)),
            moment: day.map(|day| day.number() * MINUTES_PER_DAY + minute),
            line: record.lines.iter().min().copied(),
            id: record.id().to_owned(),
            bad_rows: events.len() - rows.len(),
            content: content_of(&rows),
            fish: data().map(fish_in).sum(),
            has_weight: data().any(has_weight),
            is_additive: first.visit().is_some() || matches!(first, Event::PassageCount(_)),
            is_timed: time.is_some(),
            number,
            digest,
            file,
            labels,
            crew,
            rows,
            is_adopted,
        })
    }

    pub fn day(&self) -> Option<i64> {
        self.moment.map(|moment| moment.div_euclid(MINUTES_PER_DAY))
    }

    /// Its id, whatever its crew.
    pub fn slot(&self) -> &str {
        self.id.rsplit_once('/').filter(|_| self.id.starts_with("survey/")).map_or(&self.id, |(slot, _)| slot)
    }

    pub fn is_of(&self, kind: &str) -> bool {
        self.labels.is_one_of(&[kind])
    }

    pub fn is(&self, other: &Self) -> bool {
        self.number == other.number
    }

    pub fn all_rows(&self) -> Vec<&Row> {
        self.rows.iter().collect()
    }
}

fn has_weight(event: &Event) -> bool {
    match event {
        Event::Total(_) | Event::Interview(_) | Event::ScaleAge(_) | Event::Otolith(_) | Event::SpawnerTag(_) => true,
        Event::EffortCount(effort) => effort.count > 0,
        Event::PassageCount(count) => count.upstream > 0 || count.downstream.unwrap_or(0) > 0,
        _ => fish_in(event) > 0.0,
    }
}
