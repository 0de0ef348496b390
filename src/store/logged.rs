//! A stretch of the log between its text and the facts that a season is made of. The cache holds it in this form.

use std::sync::Arc;

use anyhow::Context;
use arcstr::ArcStr;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::event::reads::Reads;
use crate::event::{Body, Event, Provenance, RowMark, name_list, row_marks};
use crate::ledger::{Entry, LogPart, Origin, Stamp};

#[derive(Default)]
pub struct Stretch<'a> {
    /// The position that it ends at.
    pub position: i64,
    /// The files and devices that the rest refer to by their places here.
    pub sources: Vec<String>,
    pub entries: Vec<Logged<'a>>,
    /// Packed PIT reads, as the log has them.
    pub reads: Vec<(&'a str, usize)>,
}

#[derive(Serialize, Deserialize)]
pub struct Logged<'a> {
    pub position: i64,
    #[serde(borrow)]
    pub record_id: std::borrow::Cow<'a, str>,
    /// In microseconds.
    pub revised: i64,
    pub origin: Origin,
    pub source: usize,
    /// The source of each row, if they are from several.
    pub files: Vec<usize>,
    pub lines: Vec<u32>,
    pub content: Content,
}

#[derive(Serialize, Deserialize)]
pub enum Content {
    Event(Event),
    Survey(Vec<Event>, Vec<RowMark>),
}

impl From<Body> for Content {
    fn from(body: Body) -> Self {
        match body {
            Body::Event(event) => Self::Event(event),
            Body::Survey(rows) => {
                let marks = row_marks(&rows);
                Self::Survey(rows, marks)
            }
        }
    }
}

/// Skipping it would give estimates that silently lack a record.
pub fn unreadable(record_id: &str) -> String {
    format!("cannot read {record_id}; if a newer fishtally stored it, upgrade this one, and if not, restore a backup")
}

impl Stretch<'_> {
    /// The events of its entries.
    pub fn rows(&self) -> usize {
        let rows = |entry: &Logged| if let Content::Survey(rows, _) = &entry.content { rows.len() } else { 1 };
        self.entries.iter().map(rows).sum()
    }

    /// In postcard: all but its entries, then their number, and then each of them.
    pub fn pack(&self) -> postcard::Result<Vec<u8>> {
        let start = postcard::to_stdvec(&(self.position, &self.sources, &self.reads, self.entries.len()))?;
        name_list::writing(|| self.entries.iter().try_fold(start, |bytes, entry| postcard::to_extend(entry, bytes)))
    }

    /// The part that was packed. Each entry becomes facts as it is read, while the processor still has it.
    pub fn unpack(bytes: &[u8]) -> anyhow::Result<LogPart> {
        let mut decoder = postcard::Deserializer::from_bytes(bytes);
        let (position, sources, reads, entries): (_, _, _, usize) = Deserialize::deserialize(&mut decoder)?;
        let entries = (0..entries).map(|_| Logged::deserialize(&mut decoder));
        name_list::reading(|| Stretch { position, sources, reads, entries: Vec::new() }.part_with(entries))
    }

    pub fn into_part(mut self) -> anyhow::Result<LogPart> {
        let entries = std::mem::take(&mut self.entries);
        self.part_with(entries.into_iter().map(Ok))
    }

    fn part_with<'a>(
        self,
        entries: impl ExactSizeIterator<Item = postcard::Result<Logged<'a>>>,
    ) -> anyhow::Result<LogPart> {
        let sources: Vec<Arc<str>> = self.sources.into_iter().map(Arc::from).collect();
        let mut latest = vec![None::<Arc<Provenance>>; sources.len()];
        let mut part =
            LogPart { position: self.position, entries: Vec::with_capacity(entries.len()), reads: Vec::new() };
        for entry in entries {
            let Logged { position, record_id, revised, origin, source, files, lines, content } = entry?;
            let (record_id, revised) = (ArcStr::from(record_id), Timestamp::from_microsecond(revised)?);
            let (body, marks) = match content {
                Content::Event(event) => (Body::Event(event), Vec::new()),
                Content::Survey(rows, marks) => (Body::Survey(rows), marks),
            };
            let entry = Entry::of(&record_id, Stamp::new(position, origin), body, &marks, revised, |index| {
                let source = files.get(index).copied().unwrap_or(source);
                latest[source].take_if(|known| known.revised != revised);
                let provenance =
                    latest[source].get_or_insert_with(|| Provenance::as_sent(sources[source].clone(), revised));
                (lines.get(index).copied(), provenance.clone())
            });
            part.entries.push(entry);
        }
        for (text, source) in self.reads {
            part.reads
                .push((Reads::decode(text).with_context(|| unreadable("some PIT reads"))?, sources[source].clone()));
        }
        Ok(part)
    }
}
