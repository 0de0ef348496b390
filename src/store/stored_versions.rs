//! What the log already holds that bears on a record just arrived.

use std::collections::HashMap;

use anyhow::Context;
use jiff::Timestamp;
use sqlx::SqliteConnection;

use crate::event::json;
use crate::event::version::StoredVersion;

/// The versions that the log holds of each of `ids`, in log order.
pub async fn stored_versions(
    database: &mut SqliteConnection,
    ids: impl Iterator<Item = &str>,
) -> anyhow::Result<HashMap<String, Vec<StoredVersion>>> {
    let ids: Vec<_> = ids.collect();
    if ids.is_empty() {
        return Ok(HashMap::new());
    }
    let ids = serde_json::to_string(&ids)?;
    type Version = (String, i64, String, Option<String>, Option<i64>);
    let rows: Vec<Version> = sqlx::query_as(
        "SELECT record_id, standing_events.revised, body, files, confirmations.revised FROM standing_events LEFT JOIN confirmations USING (record_id)
         WHERE record_id IN (SELECT value FROM json_each(?)) ORDER BY record_id, position",
    )
    .bind(ids)
    .fetch_all(database)
    .await?;
    let mut versions: HashMap<String, Vec<StoredVersion>> = HashMap::new();
    for (record_id, revised, body, files, confirmed) in rows {
        let body = json::decode_body(&body).with_context(|| format!("cannot read the stored record {record_id}"))?;
        versions.entry(record_id).or_default().push(StoredVersion {
            body,
            revised: Timestamp::from_microsecond(revised)?,
            confirmed: confirmed.map(Timestamp::from_microsecond).transpose()?,
            files,
        });
    }
    Ok(versions)
}

/// The versions of the records of some messages: those stored, and those that the messages have added so far.
pub struct Known<'a> {
    stored: HashMap<String, Vec<StoredVersion>>,
    /// Whether each id comes only once.
    are_unique: foldhash::HashMap<&'a str, bool>,
}

impl<'a> Known<'a> {
    pub async fn of(database: &mut SqliteConnection, ids: &[&'a str]) -> anyhow::Result<Self> {
        let mut are_unique = foldhash::HashMap::with_capacity_and_hasher(ids.len(), Default::default());
        ids.iter().for_each(|id| _ = are_unique.entry(*id).and_modify(|is_unique| *is_unique = false).or_insert(true));
        Ok(Self { stored: stored_versions(database, ids.iter().copied()).await?, are_unique })
    }

    /// `None` for a record that is new, and that nothing else will be judged against.
    pub fn versions_of(&mut self, id: &str) -> Option<&mut Vec<StoredVersion>> {
        let is_new = self.are_unique.get(id) == Some(&true) && !self.stored.contains_key(id);
        (!is_new).then(|| self.stored.entry(id.to_owned()).or_default())
    }
}

/// The ids of corrections and voids aimed at the record `id` or one of its rows.
pub async fn amendments_of(database: &mut SqliteConnection, id: &str) -> sqlx::Result<Vec<String>> {
    sqlx::query_scalar(
        "SELECT DISTINCT record_id FROM standing_events
         WHERE (record_id BETWEEN 'correction/' AND 'correction0' OR record_id BETWEEN 'void/' AND 'void0')
           AND instr((body ->> 'target') || '/', ? || '/') = 1",
    )
    .bind(id)
    .fetch_all(database)
    .await
}
