//! What the log already holds that bears on a record just arrived.

use std::collections::HashMap;

use anyhow::Context;
use jiff::Timestamp;
use sqlx::SqliteConnection;

use crate::event::batch::Batch;
use crate::event::version::{StoredVersion, is_relabelled, rank};
use crate::event::{Body, Record, json};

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
    let rows: Vec<(String, i64, String, Option<String>)> = sqlx::query_as(
        "SELECT record_id, revised, body, path_digest FROM events JOIN messages ON messages.id = message_id
         WHERE record_id IN (SELECT value FROM json_each(?)) ORDER BY record_id, position",
    )
    .bind(ids)
    .fetch_all(database)
    .await?;
    let mut versions: HashMap<String, Vec<StoredVersion>> = HashMap::new();
    for (record_id, revised, body, path_digest) in rows {
        let body = json::decode_body(&body).with_context(|| format!("cannot read the stored record {record_id}"))?;
        versions.entry(record_id).or_default().push(StoredVersion {
            body,
            revised: Timestamp::from_microsecond(revised)?,
            path_digest,
        });
    }
    Ok(versions)
}

/// Surveys that the same file held before with the rows of `record` under other labels, and no
/// longer holds. Each comes with its number of events.
pub async fn relabelled_from(
    database: &mut SqliteConnection,
    batch: &Batch,
    record: &Record,
    revised: Timestamp,
) -> anyhow::Result<Vec<(String, u64)>> {
    let (Body::Survey(_), Some(path_digest)) = (record.body(), &batch.source.path_digest) else {
        return Ok(Vec::new());
    };
    // "survey/DATE/KIND/". The character after a slash is 0.
    let same_day: String = record.id().split_inclusive('/').take(3).collect();
    let ids: Vec<String> = sqlx::query_scalar(
        "SELECT DISTINCT record_id FROM events JOIN messages ON messages.id = message_id
         WHERE record_id > ?1 AND record_id < rtrim(?1, '/') || '0' AND path_digest = ?2",
    )
    .bind(&same_day)
    .bind(path_digest)
    .fetch_all(&mut *database)
    .await?;
    let gone: Vec<_> =
        ids.iter().map(String::as_str).filter(|id| batch.records.iter().all(|record| record.id() != *id)).collect();
    if gone.is_empty() {
        return Ok(Vec::new());
    }
    let relabelled = |(id, versions): (String, Vec<StoredVersion>)| {
        let current = versions.into_iter().max_by_key(|version| rank(&version.body, version.revised))?;
        (current.revised < revised && is_relabelled(&current.body, record.body()))
            .then(|| (id, current.body.event_count()))
    };
    Ok(stored_versions(database, gone.into_iter()).await?.into_iter().filter_map(relabelled).collect())
}

/// The ids of corrections and voids aimed at the record `id` or one of its rows.
pub async fn amendments_of(database: &mut SqliteConnection, id: &str) -> sqlx::Result<Vec<String>> {
    sqlx::query_scalar(
        "SELECT DISTINCT record_id FROM events
         WHERE (record_id BETWEEN 'correction/' AND 'correction0' OR record_id BETWEEN 'void/' AND 'void0')
           AND instr((body ->> 'target') || '/', ? || '/') = 1",
    )
    .bind(id)
    .fetch_all(database)
    .await
}
