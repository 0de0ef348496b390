//! Hands out the entries of the log.

use std::sync::Arc;

use anyhow::Context;
use futures_util::TryStreamExt;
use jiff::Timestamp;
use rayon::iter::Either;
use rayon::prelude::*;
use sqlx::Row;
use sqlx::sqlite::SqliteRow;

use super::{Store, When};
use crate::event::json;
use crate::event::reads::{self, Reads};
use crate::ledger::{ENTRIES_PER_TASK, Entry, LogPart, Origin};

const ENTRIES_PER_READ: i64 = 5_000;
const BYTES_PER_READ: usize = 8 << 20;

fn decode(row: SqliteRow) -> anyhow::Result<Either<Entry, (Reads, Arc<str>)>> {
    let (record_id, body, source): (&str, &str, &str) = (row.try_get(1)?, row.try_get(4)?, row.try_get(5)?);
    // Skipping it would give estimates that silently lack a record.
    let unreadable = || {
        format!(
            "cannot read {record_id}; if a newer fishtally stored it, upgrade this one, and if not, restore a backup"
        )
    };
    if record_id == reads::KIND {
        return Ok(Either::Right((Reads::decode(body).with_context(unreadable)?, source.into())));
    }
    let files = row.try_get::<Option<&str>, _>(6)?.map(serde_json::from_str::<Vec<String>>).transpose()?;
    let origin = match (&files, row.try_get(7)?) {
        (Some(_), _) => Origin::Sheets,
        (None, true) => Origin::Adopted,
        (None, false) => Origin::Event,
    };
    let mut files: Vec<Arc<str>> = files.into_iter().flatten().map(Arc::from).collect();
    Ok(Either::Left(Entry {
        position: row.try_get(0)?,
        record_id: record_id.to_owned(),
        body: json::decode_body(body).with_context(unreadable)?,
        revised: Timestamp::from_microsecond(row.try_get(2)?)?,
        source: if files.len() == 1 { files.remove(0) } else { source.into() },
        lines: serde_json::from_str(row.try_get(3)?)?,
        files,
        origin,
    }))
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
        let rows = sqlx::query(
            "SELECT position, record_id, revised, lines, body, iif(source = '', device, source), files,
                    files IS NULL AND EXISTS (SELECT 1 FROM sheet_blocks WHERE entry = position)
             FROM events CROSS JOIN messages ON messages.id = message_id
             WHERE position > ?1 AND position <= ?2
               AND (import IS NULL OR files IS NOT NULL OR import NOT IN (SELECT import FROM undone_imports WHERE position <= ?2))
             ORDER BY position LIMIT ?3",
        );
        let mut rows = rows.bind(position).bind(last).bind(ENTRIES_PER_READ).fetch(&self.pool);
        let (mut taken, mut bytes) = (Vec::new(), 0);
        while bytes < BYTES_PER_READ
            && let Some(row) = rows.try_next().await?
        {
            bytes += row.try_get::<&[u8], _>(4)?.len();
            taken.push(row);
        }
        let position = taken.last().map_or(Ok(position), |row| row.try_get(0))?;
        let decoded: Vec<_> =
            taken.into_par_iter().with_min_len(ENTRIES_PER_TASK).map(decode).collect::<Result<_, _>>()?;
        let mut part = LogPart { position, ..LogPart::default() };
        decoded
            .into_iter()
            .for_each(|one| one.either(|entry| part.entries.push(entry), |reads| part.reads.push(reads)));
        Ok(part)
    }
}
