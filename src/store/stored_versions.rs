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
