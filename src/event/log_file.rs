//! An exported log: a first line with the settings, a line for each message and each entry, and a last line.
//!
//! An entry is its event as usual, with its place in the log under `log`.

use std::collections::{BTreeMap, HashSet};

use anyhow::{Context, ensure};
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::reads::{self, Reads};
use super::version::rank;
use super::{Event, Record, json};

pub const START: &str = "log";
pub const END: &str = "log_end";
pub const CUT_OFF: &str = "the log has been cut off; export it again";

pub enum Line {
    /// With `season.toml`.
    Start(String),
    Entry {
        record: Box<Record>,
        position: i64,
        message: i64,
        files: Option<String>,
    },
    Reads {
        reads: Reads,
        position: i64,
        message: i64,
        revised: i64,
    },
    /// With its kind.
    Other(String, Value),
    End,
}

#[derive(Deserialize)]
struct Place {
    position: std::num::NonZeroU32,
    message: i64,
    record: String,
    revised: i64,
    lines: Vec<u32>,
    files: Option<String>,
}

pub fn is_start(bytes: &[u8]) -> bool {
    bytes.starts_with(br#"{"kind":"log","#)
}

impl Line {
    pub fn parse(text: &str) -> anyhow::Result<Self> {
        let mut fields: Map<String, Value> =
            serde_json::from_str(text).context("it is damaged or cut off; export it again")?;
        if let Some(place) = fields.shift_remove("log") {
            let Place { position, message, record, revised, lines, files } = serde_json::from_value(place)?;
            if record == reads::KIND {
                return Ok(Self::Reads {
                    reads: Reads::decode(&Value::Object(fields).to_string())?,
                    position: position.get().into(),
                    message,
                    revised,
                });
            }
            let mut record = Record::restored(&record, json::body_from_fields(fields)?)?;
            (record.revised, record.lines) = (Some(Timestamp::from_microsecond(revised)?), lines);
            return Ok(Self::Entry { record: Box::new(record), position: position.get().into(), message, files });
        }
        let fields = Value::Object(fields);
        Ok(match fields["kind"].as_str().context("it has no kind")? {
            START => {
                ensure!(fields["format"] == 1, "a newer fishtally exported it; upgrade this one");
                Self::Start(fields["settings"].as_str().unwrap_or_default().to_owned())
            }
            END => Self::End,
            kind => Self::Other(kind.to_owned(), fields.clone()),
        })
    }
}

/// The version that counts of each record, for a season that has a log of its own.
pub fn current_records(text: &str) -> anyhow::Result<Vec<Record>> {
    let (mut current, mut is_whole) = (BTreeMap::<String, Record>::new(), false);
    let (mut detections, mut undone_imports, mut undone) = (Vec::new(), HashSet::new(), HashSet::new());
    let rank_of = |record: &Record| rank(record.body(), record.revised.unwrap_or_default());
    for (number, line) in (1..).zip(text.lines()) {
        match Line::parse(line).with_context(|| format!("line {number}"))? {
            Line::Other(kind, fields) if kind == "log_undone" => _ = undone_imports.insert(fields["import"].clone()),
            Line::Other(_, fields) if undone_imports.contains(&fields["import"]) => {
                undone.extend(fields["id"].as_i64())
            }
            Line::Entry { message, files: None, .. } | Line::Reads { message, .. } if undone.contains(&message) => {}
            Line::Entry { record, .. }
                if current.get(record.id()).is_none_or(|known| rank_of(known) <= rank_of(&record)) =>
            {
                current.insert(record.id().to_owned(), *record);
            }
            Line::Reads { reads, .. } => {
                for read in &reads.reads {
                    detections.push(Record::event(Event::PitDetection(reads.detection(read)), None, None)?);
                }
            }
            Line::End => is_whole = true,
            _ => {}
        }
    }
    ensure!(is_whole, CUT_OFF);
    Ok(current.into_values().filter(|record| !record.body().events().is_empty()).chain(detections).collect())
}
