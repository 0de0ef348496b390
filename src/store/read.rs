//! Hands out the entries of the log.

use std::borrow::Cow;
use std::collections::HashMap;

use anyhow::Context;
use jiff::Timestamp;
use rayon::prelude::*;
use serde::Deserialize;

use super::logged::{Content, Logged, Stretch, unreadable};
use super::{Store, When};
use crate::event::{json, reads};
use crate::ledger::{ENTRIES_PER_TASK, LogPart, Origin};

const ENTRIES_PER_READ: i64 = 5_000;
const BYTES_PER_READ: i64 = 2 << 20;

/// Some entries as the log has them. They come as one text, since fetching each row costs more than decoding it.
pub struct Fetched {
    position: i64,
    /// For each entry a [`Heading`] in JSON, and then its body.
    text: String,
    sources: Vec<(i64, String)>,
}

/// Position, message, record id, time of writing, lines, files, whether it was adopted, and the bytes of the body.
#[derive(Deserialize)]
struct Heading<'a>(i64, i64, #[serde(borrow)] Cow<'a, str>, i64, Vec<u32>, Option<Vec<String>>, u8, usize);

impl Fetched {
    pub fn position(&self) -> i64 {
        self.position
    }

    pub fn decode(&self) -> anyhow::Result<Stretch<'_>> {
        let mut stretch = Stretch { position: self.position, ..Stretch::default() };
        let mut places = HashMap::new();
        let mut place_of = |source: String| {
            *places.entry(source).or_insert_with_key(|source: &String| {
                stretch.sources.push(source.clone());
                stretch.sources.len() - 1
            })
        };
        let of_messages: foldhash::HashMap<_, _> =
            self.sources.iter().map(|(message, source)| (*message, place_of(source.clone()))).collect();
        let (mut rest, mut entries) = (self.text.as_str(), Vec::new());
        while let Some((heading, after)) = rest.split_once('\n') {
            let damaged = || unreadable("the log");
            let Heading(position, message, record_id, revised, lines, files, is_adopted, bytes) =
                serde_json::from_str(heading).with_context(damaged)?;
            let (body, source);
            ((body, rest), source) =
                after.split_at_checked(bytes).zip(of_messages.get(&message).copied()).with_context(damaged)?;
            if record_id == reads::KIND {
                stretch.reads.push((body, source));
                continue;
            }
            let origin = match (&files, is_adopted) {
                (Some(_), _) => Origin::Sheets,
                (None, 0) => Origin::Event,
                (None, _) => Origin::Adopted,
            };
            let mut files = Vec::from_iter(files.into_iter().flatten().map(&mut place_of));
            let source = if files.len() == 1 { files.remove(0) } else { source };
            let content = Content::Survey(Vec::new(), Vec::new());
            entries.push((Logged { position, record_id, revised, origin, source, files, lines, content }, body));
        }
        let bytes_per_entry = self.text.len() / entries.len().max(1);
        let entries = entries.into_par_iter().with_min_len(if bytes_per_entry > 4_000 { 1 } else { ENTRIES_PER_TASK });
        stretch.entries = entries.map(|(entry, body)| with_content(entry, body)).collect::<Result<_, _>>()?;
        Ok(stretch)
    }
}

fn with_content<'a>(entry: Logged<'a>, body: &str) -> anyhow::Result<Logged<'a>> {
    let content = json::decode_body(body).with_context(|| unreadable(&entry.record_id))?.into();
    Ok(Logged { content, ..entry })
}

impl Store {
    /// The position of the last entry that had come by then.
    pub async fn position_at(&self, when: &When) -> anyhow::Result<i64> {
        let time = match when {
            When::Now => i64::MAX,
            When::Time(time) => time.as_microsecond(),
            When::Closed(name) => return Ok(self.closed_version(name).await?.position),
        };
        let query = "SELECT position FROM events CROSS JOIN messages ON messages.id = message_id WHERE received_at <= ? ORDER BY position DESC LIMIT 1";
        Ok(sqlx::query_scalar(query).bind(time).fetch_optional(&self.pool).await?.unwrap_or(0))
    }

    pub async fn last_received(&self) -> anyhow::Result<Option<Timestamp>> {
        self.last_received_by(Timestamp::MAX).await
    }

    pub async fn last_received_by(&self, time: Timestamp) -> anyhow::Result<Option<Timestamp>> {
        let last =
            sqlx::query_scalar("SELECT received_at FROM messages WHERE received_at <= ? ORDER BY id DESC LIMIT 1")
                .bind(time.as_microsecond());
        Ok(last.fetch_optional(&self.pool).await?.map(Timestamp::from_microsecond).transpose()?)
    }

    pub async fn time_of(&self, when: &When) -> anyhow::Result<Timestamp> {
        match when {
            When::Now => Ok(self.now().max(self.last_received().await?.unwrap_or_default())),
            When::Time(time) => Ok(*time),
            When::Closed(name) => self.closed_at(name).await,
        }
    }

    /// The next entries of the log, up to `last`. There are no more when it ends at `position`.
    pub async fn entries_after(&self, position: i64, last: i64) -> anyhow::Result<LogPart> {
        self.fetch(position, last, last).await?.decode()?.into_part()
    }

    /// The same undecoded, without what had been undone by the position `as_of`.
    pub(super) async fn fetch(&self, position: i64, last: i64, as_of: i64) -> anyhow::Result<Fetched> {
        let mut fetched = Fetched { position, text: String::new(), sources: Vec::new() };
        let mut end = position;
        // A stretch that was all undone is passed over.
        while fetched.text.is_empty() && end < last {
            let start = end;
            let Some(next) = self.end_of_read(start, last).await? else { break };
            let query = sqlx::query_as(
                "SELECT group_concat(
                          '[' || position || ',' || message_id || ',' || json_quote(record_id) || ',' || revised || ',' || lines || ','
                          || ifnull(files, 'null') || ',' || (files IS NULL AND EXISTS (SELECT 1 FROM sheet_blocks WHERE entry = position))
                          || ',' || octet_length(body) || ']' || char(10) || body, ''),
                        max(position), min(message_id), max(message_id)
                 FROM (SELECT * FROM events
                       WHERE position > ?1 AND position <= ?2 AND (files IS NOT NULL OR message_id NOT IN
                             (SELECT id FROM undone_imports CROSS JOIN messages USING (import) WHERE undone_imports.position <= ?3))
                       ORDER BY position)",
            );
            end = next;
            type Found = (Option<String>, Option<i64>, Option<i64>, Option<i64>);
            let found: Found = query.bind(start).bind(end).bind(as_of).fetch_one(&self.pool).await?;
            let (Some(text), Some(position), first_message, last_message) = found else { continue };
            let sources =
                sqlx::query_as("SELECT id, iif(source = '', device, source) FROM messages WHERE id BETWEEN ? AND ?");
            fetched = Fetched {
                position,
                text,
                sources: sources.bind(first_message).bind(last_message).fetch_all(&self.pool).await?,
            };
        }
        Ok(fetched)
    }

    /// Where one read after `position` should stop, or `None` if there is nothing more.
    async fn end_of_read(&self, position: i64, last: i64) -> sqlx::Result<Option<i64>> {
        let mut entries = ENTRIES_PER_READ;
        loop {
            let query = sqlx::query_as(
                "SELECT max(position), count(*), total(bytes) FROM
                 (SELECT position, octet_length(body) AS bytes FROM events WHERE position > ? AND position <= ? ORDER BY position LIMIT ?)",
            );
            let (end, found, bytes): (Option<i64>, i64, f64) =
                query.bind(position).bind(last).bind(entries).fetch_one(&self.pool).await?;
            if found <= 1 || bytes <= 1.5 * BYTES_PER_READ as f64 {
                return Ok(end);
            }
            entries = (found * BYTES_PER_READ / bytes as i64).max(1);
        }
    }
}
