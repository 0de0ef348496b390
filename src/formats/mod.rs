//! People's files into records, and tables into text.
//!
//! A file is recognised by its content. [`table`] reads every tabular format, and [`sheets`],
//! [`abundance_sheets`], [`rmis`], [`ptagis`] and a user's [`Map`] only say which columns mean what.

mod abundance_sheets;
mod cell;
mod date;
mod identify;
mod layout;
mod map;
pub mod matrix;
pub mod output;
mod ptagis;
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

pub use map::Map;
pub use text::decode as decode_text;

use crate::event::batch::{Batch, Source};
use crate::event::{Event, Record, Reject, json};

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

    /// Adds what holds for any table read from `bytes`, which were last saved at `saved`.
    fn of_table(mut self, bytes: &[u8], saved: Timestamp) -> Self {
        if text::is_guessed(bytes) {
            self.warnings.push("it is not UTF-8, so it was read as Windows-1252; check any accented names".to_owned());
        }
        // A detection is all identity, so it has no versions to put in order.
        let has_versions = |record: &&mut Record| !matches!(record.body().events(), [Event::PitDetection(_)]);
        self.batch.records.iter_mut().filter(has_versions).for_each(|record| record.revised = Some(saved));
        self
    }

    /// For a file about PIT tags: its reads of tags other than virtual test tags, and how many tags those are.
    pub fn detections_and_tags(&self) -> Option<(usize, usize)> {
        let events = self.batch.records.iter().flat_map(|record| record.body().events());
        let tags =
            events.filter_map(|event| if let Event::PitDetection(read) = event { Some(&read.pit_tag) } else { None });
        let tags: Vec<_> = tags.filter(|tag| !tag.is_virtual_test_tag()).collect();
        let is_pit_file = self.events_by_kind().keys().any(|kind| kind.starts_with("pit_"));
        is_pit_file.then(|| (tags.len(), tags.iter().collect::<std::collections::BTreeSet<_>>().len()))
    }

    pub fn events_by_kind(&self) -> BTreeMap<&'static str, u64> {
        let mut counts = BTreeMap::new();
        for event in self.batch.records.iter().flat_map(|record| record.body().events()).filter(|event| event.is_data())
        {
            *counts.entry(event.kind()).or_default() += 1;
        }
        counts
    }
}

/// Reads a file, through `map` if that fits it. Bad rows come back as rejects; an error means that none of it can be used.
pub fn read_file(path: &Path, map: Option<&Map>) -> anyhow::Result<Reading> {
    let read = || {
        let (bytes, saved) = load(path)?;
        let mapped =
            map.map(|map| map.read(&text::decode(&bytes)?, path.parent().unwrap_or(path))).transpose()?.flatten();
        let mut reading = match mapped {
            Some(reading) => reading.of_table(&bytes, saved),
            None if map.is_some() => {
                read_bytes(&bytes, saved).context("no table of the map has all its columns in this file")?
            }
            None => read_bytes(&bytes, saved)?,
        };
        let full_path = std::fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        reading.batch.source = Source {
            name: path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            path_digest: Some(blake3::hash(full_path.as_os_str().as_encoded_bytes()).to_hex()[..16].to_owned()),
        };
        anyhow::Ok(reading)
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

/// A file's content, and when it was last saved.
fn load(path: &Path) -> anyhow::Result<(Vec<u8>, Timestamp)> {
    let file = std::fs::File::open(path)?;
    let metadata = file.metadata()?;
    let mut bytes = Vec::new();
    if metadata.len() > MOST_FILE_BYTES
        || file.take(MOST_FILE_BYTES + 1).read_to_end(&mut bytes)? as u64 > MOST_FILE_BYTES
    {
        bail!("it is larger than {} MiB; split it", MOST_FILE_BYTES >> 20);
    }
    Ok((bytes, metadata.modified().ok().and_then(|time| Timestamp::try_from(time).ok()).unwrap_or_else(Timestamp::now)))
}

/// Reads the content of a file that was last saved at `saved`.
pub fn read_bytes(bytes: &[u8], saved: Timestamp) -> anyhow::Result<Reading> {
    let text = text::decode(bytes)?;
    if looks_like_json(&text) {
        let (records, rejects) = json::decode(text.as_bytes());
        return Ok(Reading::new("json-events", records, rejects, Vec::new()));
    }
    let layouts: Vec<_> = rmis::LAYOUTS.iter().chain(ptagis::LAYOUTS).chain(own_layouts()).collect();
    Ok(layout::read(&text, &layouts)?.of_table(bytes, saved))
}

fn own_layouts() -> impl Iterator<Item = &'static layout::Layout> {
    sheets::LAYOUTS.iter().chain(abundance_sheets::LAYOUTS)
}

/// The path and header row of each of our own sheets.
pub fn blank_sheets() -> impl Iterator<Item = (String, String)> {
    [("", sheets::LAYOUTS), ("abundance/", abundance_sheets::LAYOUTS)].into_iter().flat_map(|(folder, layouts)| {
        layouts.iter().map(move |layout| {
            let headings: Vec<_> = layout.columns.iter().map(layout::Column::heading).collect();
            (format!("{folder}{}.csv", layout.format), format!("{},notes\n", headings.join(",")))
        })
    })
}

fn looks_like_json(text: &str) -> bool {
    let text = text.trim_start();
    text.starts_with('{') || text.strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with(['{', ']']))
}
