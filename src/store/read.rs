//! Reads the log into a season, and lists the quarantine.

use anyhow::{Context, anyhow};
use jiff::Timestamp;
use jiff::civil::{Date, DateTime, Time};
use jiff::tz::TimeZone;

use super::Store;
use crate::event::json;
use crate::season::config::Config;
use crate::season::{Entry, Season};

const ENTRIES_PER_READ: i64 = 5_000;

/// How much of a quarantined message is shown. The database has all of it.
const SHOWN_BYTES: i64 = 2_000;

/// One thing in quarantine.
#[derive(Debug, serde::Serialize, sqlx::FromRow)]
pub struct Quarantined {
    pub id: i64,
    pub received: String,
    pub device: String,
    pub source: String,
    pub line: Option<u32>,
    pub column: Option<String>,
    pub value: Option<String>,
    pub reason: String,
    #[serde(serialize_with = "as_lossy_text")]
    pub raw: Vec<u8>,
}

fn as_lossy_text<S: serde::Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&String::from_utf8_lossy(bytes))
}

impl Store {
    /// The season from everything received, or from what had been received by `as_of`.
    pub async fn load(&self, config: Config, as_of: Option<Timestamp>) -> anyhow::Result<Season> {
        let mut season = self.load_alone(config, as_of).await?;
        for folder in season.config().production.other_seasons.clone() {
            let load_other = async {
                let store = Self::open(&folder).await?;
                let other = store.load_alone(Config::load(&folder)?, as_of).await;
                store.close().await;
                other
            };
            season.add_other(load_other.await.context("cannot use other_seasons in season.toml")?);
        }
        Ok(season)
    }

    async fn load_alone(&self, config: Config, as_of: Option<Timestamp>) -> anyhow::Result<Season> {
        let mut season = Season::new(config);
        loop {
            let entries = self.entries_after(season.position(), as_of).await?;
            if entries.is_empty() {
                season.tally();
                return Ok(season);
            }
            season.absorb(entries);
        }
    }

    /// The next entries of the log. There are no more when this is empty.
    pub async fn entries_after(&self, position: i64, as_of: Option<Timestamp>) -> anyhow::Result<Vec<Entry>> {
        let rows: Vec<(i64, String, i64, String, String, String)> = sqlx::query_as(
            "SELECT position, record_id, revised, lines, body, iif(source = '', device, source)
             FROM events CROSS JOIN messages ON messages.id = message_id
             WHERE position > ? AND received_at <= ? ORDER BY position LIMIT ?",
        )
        .bind(position)
        .bind(as_of.map_or(i64::MAX, Timestamp::as_microsecond))
        .bind(ENTRIES_PER_READ)
        .fetch_all(&self.pool)
        .await?;
        let entry =
            |(position, record_id, revised, lines, body, source): (i64, String, i64, String, String, String)| {
                // Skipping it would give estimates that silently lack a record.
                let body = json::decode_body(&body).with_context(|| {
                    format!("cannot read {record_id}; if a newer fishtally stored it, upgrade this one")
                })?;
                let (revised, lines) = (Timestamp::from_microsecond(revised)?, serde_json::from_str(&lines)?);
                Ok(Entry { position, record_id, body, revised, source: source.into(), lines })
            };
        rows.into_iter().map(entry).collect()
    }

    /// The newest `most` things in quarantine, newest first.
    pub async fn quarantine(&self, most: u32) -> sqlx::Result<Vec<Quarantined>> {
        sqlx::query_as(
            "SELECT quarantine.id, strftime('%FT%TZ', received_at / 1000000, 'unixepoch') AS received, device, source,
                    line, column_name AS column, value, reason, ifnull(substr(raw, 1, ?), x'') AS raw
             FROM quarantine JOIN messages ON messages.id = message_id ORDER BY quarantine.id DESC LIMIT ?",
        )
        .bind(SHOWN_BYTES)
        .bind(most)
        .fetch_all(&self.pool)
        .await
    }

    pub async fn quarantine_size(&self) -> sqlx::Result<i64> {
        // Nothing is deleted, so the last id is the count.
        sqlx::query_scalar("SELECT ifnull(max(id), 0) FROM quarantine").fetch_one(&self.pool).await
    }
}

/// Reads a time. Without an offset it is local, and a date alone means the end of that day.
pub fn parse_as_of(text: &str) -> anyhow::Result<Timestamp> {
    if let Ok(time) = text.parse() {
        return Ok(time);
    }
    let local = if text.contains(['T', ' ']) {
        text.parse::<DateTime>()
    } else {
        text.parse::<Date>().map(|date| date.to_datetime(Time::MAX))
    };
    let time = local.and_then(|local| TimeZone::system().to_timestamp(local));
    time.map_err(|_| anyhow!("{text:?} is not a time; write 2026-10-15, 2026-10-15T08:00 or 2026-10-15T08:00Z"))
}
