//! People's files into records, and tables into text.
//!
//! A file is recognised by its content. [`table`] reads every tabular format, and [`sheets`] and
//! [`rmis`] only say which columns mean what.

mod cell;
mod date;
mod layout;
pub mod output;
mod rmis;
mod sheets;
mod table;
#[cfg(test)]
mod tests;
mod text;

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, bail};
use jiff::Timestamp;

pub use sheets::blank_sheets;

use crate::event::batch::{Batch, Source};
use crate::event::{Record, Reject, json};

/// The largest file that is read.
const MOST_FILE_BYTES: u64 = 256 << 20;

/// What a file holds.
#[derive(Debug)]
pub struct Reading {
    pub format: &'static str,
    pub batch: Batch,
    pub warnings: Vec<String>,
}

impl Reading {
    fn new(format: &'static str, records: Vec<Record>, mut rejects: Vec<Reject>, warnings: Vec<String>) -> Self {
        rejects.sort_by_key(|reject| reject.line);
        Self { format, batch: Batch { records, rejects, ..Batch::default() }, warnings }
    }

    pub fn events_by_kind(&self) -> BTreeMap<&'static str, u64> {
        let mut counts = BTreeMap::new();
        for event in self.batch.records.iter().flat_map(|record| record.body().events()) {
            *counts.entry(event.kind()).or_default() += 1;
        }
        counts
    }
}

/// Reads a file. Bad rows come back as rejects; an error means that none of it can be used.
pub fn read_file(path: &Path) -> anyhow::Result<Reading> {
    let read = || {
        let file = std::fs::File::open(path)?;
        let metadata = file.metadata()?;
        let mut bytes = Vec::new();
        if metadata.len() > MOST_FILE_BYTES
            || file.take(MOST_FILE_BYTES + 1).read_to_end(&mut bytes)? as u64 > MOST_FILE_BYTES
        {
            bail!("it is larger than {} MiB; split it", MOST_FILE_BYTES >> 20);
        }
        let saved = metadata.modified().ok().and_then(|time| Timestamp::try_from(time).ok());
        let mut reading = read_bytes(&bytes, saved.unwrap_or_else(Timestamp::now))?;
        let full_path = std::fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        reading.batch.source = Source {
            name: path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            path_digest: Some(blake3::hash(full_path.as_os_str().as_encoded_bytes()).to_hex()[..16].to_owned()),
        };
        anyhow::Ok(reading)
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

/// Reads the content of a file that was last saved at `saved`.
pub fn read_bytes(bytes: &[u8], saved: Timestamp) -> anyhow::Result<Reading> {
    let text = text::decode(bytes)?;
    if looks_like_json(&text) {
        let (records, rejects) = json::decode(text.as_bytes());
        return Ok(Reading::new("json-events", records, rejects, Vec::new()));
    }
    let layouts: Vec<_> = rmis::LAYOUTS.iter().chain(sheets::LAYOUTS).collect();
    let mut reading = layout::read(&text, &layouts)?;
    reading.batch.records.iter_mut().for_each(|record| record.revised = Some(saved));
    Ok(reading)
}

fn looks_like_json(text: &str) -> bool {
    let text = text.trim_start();
    text.starts_with('{') || text.strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with(['{', ']']))
}
