//! What can still be read of a row that goes to quarantine: enough to say whose estimate is short, and when it is mended.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::record::join_id;
use super::row_labels::{RowLabels, fish_in, readable};
use super::spelling::name_key;
use super::{Day, Event, Name, Record, json, text_or_blank};

/// Why something is in quarantine.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Hold {
    #[default]
    BadRow,
    /// Its rows are sound, and only their sender knows whether they are new.
    Question,
    /// A header with unread columns of another kind of sheet. The rows under it are counted.
    Columns,
    /// Some batches of a sheet have come, and wait for the rest.
    Unfinished,
    /// A row that counts, under a fix that was made for an earlier version. It is never stored.
    #[serde(skip)]
    OutdatedFix,
}

/// JSON on the wire and in the store, so fields can be added.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Clues {
    pub hold: Hold,
    pub labels: RowLabels,
    /// The field that is at fault, if one is.
    pub faulty: Option<String>,
    /// 1 unless given.
    pub rows: Option<u64>,
    pub fish: Option<f64>,
    pub tag_code: Option<Name>,
    pub head_tag: Option<Name>,
    /// With its labels, these tie an RMIS row to its stratum.
    pub agency: Option<Name>,
    pub year: Option<u16>,
    pub fishery: Option<u16>,
    /// One of the [`identities`] of the record that would mend it.
    pub identity: Option<String>,
    /// The last day of its sheet, and when that was saved, in microseconds.
    pub sheet_through: Option<Day>,
    pub saved: Option<i64>,
    /// The store sets the rest: the sheet and the reading of it that the row came with.
    pub sheet: Option<String>,
    pub sending: Option<String>,
    /// For a question about sheets: its id, and the file that it is asked of.
    pub question: Option<String>,
    pub file: Option<String>,
    /// Whether it cannot be answered with "both".
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_either_or: bool,
}

/// The fields, besides its labels, that a mended row shares with the bad one. `None` where they do not tell.
fn identifying_fields(kind: &str) -> Option<&'static [&'static str]> {
    Some(match kind {
        "release" => &["tag_code"],
        "lab_read" => &["head_tag"],
        "total" => &[],
        "passage_count" => &["time", "zone"],
        "creel_day" => &["section"],
        "scale_age" | "otolith" => &["sample_id"],
        "recovery" => &["agency", "year", "recovery_id"],
        "catch_sample" => &["agency", "year"],
        "location" => &["code", "location_type"],
        "tally" | "fish" | "carcass" | "recapture" | "chops" | "mark_count" | "test_catch" | "effort_count"
        | "interview" | "creel_catch" => &["crew"],
        _ => return None,
    })
}

fn identity(fields: &Map<String, Value>, faulty: Option<&str>) -> Option<String> {
    let labels = RowLabels::of_fields(fields);
    let kind = labels.kind.as_deref()?;
    let own = identifying_fields(kind)?;
    let label_fields: &[&str] = match kind {
        "release" | "lab_read" | "recovery" | "location" => &[],
        "catch_sample" => &["catch_sample_id"],
        "interview" | "creel_catch" => &["stratum", "date"],
        _ => &["stratum", "species", "run", "date"],
    };
    let text = |field: &&str| match *field {
        "species" => text_or_blank(labels.species),
        "run" => text_or_blank(labels.run),
        _ => name_key(&fields.get(*field).filter(|value| !value.is_null()).map_or(String::new(), Value::to_string)),
    };
    let all = || label_fields.iter().chain(own);
    all().all(|field| Some(*field) != faulty).then(|| format!("{kind}/{}", Vec::from_iter(all().map(text)).join("/")))
}

/// The same for a survey whatever its crew, which is how older seasons know the surveys that they hold in question.
fn content_identity(record: &Record) -> String {
    let mut rows = Vec::new();
    for event in record.body().events().iter().filter(|event| event.is_data()) {
        let mut fields = json::event_fields(event);
        fields.shift_remove("crew");
        rows.push(Value::Object(fields).to_string());
    }
    rows.sort();
    let id = if record.known_only_by_given_id() { record.id() } else { "rows" };
    format!("{id}/{}", &blake3::hash(rows.concat().as_bytes()).to_hex()[..32])
}

/// What `record` mends by coming to count.
pub fn identities(record: &Record) -> Vec<String> {
    let first = record.body().events().iter().find(|event| event.is_data());
    let by_fields = match record.known_only_by_given_id() {
        true => Some(record.id().to_owned()),
        false => first.and_then(|event| identity(&json::event_fields(event), None)),
    };
    by_fields.into_iter().chain([content_identity(record)]).collect()
}

impl Clues {
    pub fn of_kind(kind: &'static str) -> Self {
        Self { labels: RowLabels { kind: Some(Name::fixed(kind)), ..RowLabels::default() }, ..Self::default() }
    }

    /// From the fields of an event that is invalid at `faulty`.
    pub fn of_fields(fields: &Map<String, Value>, faulty: Option<&str>) -> Self {
        Self {
            labels: RowLabels::of_fields(fields),
            faulty: faulty.map(|field| format!("{field:.40}")),
            tag_code: readable(fields, "tag_code"),
            head_tag: readable(fields, "head_tag"),
            agency: readable(fields, "agency"),
            year: readable(fields, "year"),
            fishery: readable(fields, "fishery"),
            identity: identity(fields, faulty).filter(|identity| identity.len() < 1000),
            ..Self::default()
        }
    }

    pub fn of_event(event: &Event) -> Self {
        Self { fish: Some(fish_in(event)), ..Self::of_fields(&json::event_fields(event), None) }
    }

    /// From the text of a JSON event or survey, if it is an object.
    pub fn of_json(text: &[u8], faulty: Option<&str>) -> Option<Self> {
        let fields: Map<String, Value> = serde_json::from_slice(text).ok()?;
        if let Some(rows) = fields.get("rows").and_then(Value::as_array) {
            let first = rows
                .iter()
                .filter_map(Value::as_object)
                .find(|row| row.get("kind").is_none_or(|kind| kind != "bad_row"))?;
            return Some(Self { rows: Some(rows.len() as u64), ..Self::of_fields(first, faulty) });
        }
        let own = Self::of_fields(&fields, faulty);
        let is_keyed = own.labels.kind.as_deref().and_then(identifying_fields).is_some_and(|fields| fields != ["crew"]);
        let by_id = own
            .labels
            .kind
            .as_ref()
            .zip(readable::<Name>(&fields, "id"))
            .map(|(kind, id)| join_id(kind, &[id.to_string()]));
        Some(if is_keyed { own } else { Self { identity: by_id, ..own } })
    }

    pub fn of_question(record: &Record) -> Self {
        let events = || record.body().events().iter().filter(|event| event.is_data());
        Self {
            hold: Hold::Question,
            rows: Some(record.body().event_count()),
            fish: Some(events().map(fish_in).sum()),
            identity: Some(content_identity(record)),
            saved: record.revised.map(Timestamp::as_microsecond),
            ..events().next().map(Self::of_event).unwrap_or_default()
        }
    }

    /// Without the many fields that are empty.
    pub fn to_json(&self) -> String {
        let mut fields = serde_json::to_value(self).unwrap_or_default();
        fields.as_object_mut().into_iter().for_each(|fields| fields.retain(|_, value| !value.is_null()));
        fields.to_string()
    }

    /// The rows that are not counted because of it.
    pub fn rows(&self) -> u64 {
        // A sender could claim any number, and sums must not overflow.
        if self.hold == Hold::Columns { 0 } else { self.rows.unwrap_or(1).min(u32::MAX.into()) }
    }
}
