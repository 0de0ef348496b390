//! What the log already holds that bears on a record just arrived.

use std::collections::HashMap;

use anyhow::Context;
use jiff::Timestamp;
use sqlx::SqliteConnection;

use crate::event::json;
use crate::event::version::StoredVersion;

const IDS_PER_RANGE: usize = 200;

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
    /// The ids that come more than once.
    repeated: foldhash::HashSet<&'a str>,
}

impl<'a> Known<'a> {
    pub async fn of(database: &mut SqliteConnection, ids: &[&'a str]) -> anyhow::Result<Self> {
        let mut sorted = ids.to_vec();
        sorted.sort();
        let repeated = sorted.windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0]).collect();
        let doubtful = if ids.len() > IDS_PER_RANGE { among_stored(database, &sorted).await? } else { sorted };
        Ok(Self { stored: stored_versions(database, doubtful.into_iter()).await?, repeated })
    }

    /// `None` for a record that is new, and that nothing else will be judged against.
    pub fn versions_of(&mut self, id: &str) -> Option<&mut Vec<StoredVersion>> {
        let is_new = !self.repeated.contains(id) && !self.stored.contains_key(id);
        (!is_new).then(|| self.stored.entry(id.to_owned()).or_default())
    }
}

/// Those of the `sorted` ids that the log may have. It seldom has any between two of a new file, and then one search clears many.
async fn among_stored<'a>(database: &mut SqliteConnection, sorted: &[&'a str]) -> anyhow::Result<Vec<&'a str>> {
    let ranges = Vec::from_iter(sorted.chunks(IDS_PER_RANGE));
    let ends = Vec::from_iter(ranges.iter().map(|ids| [ids.first(), ids.last()]));
    let query = "SELECT key FROM json_each(?) WHERE EXISTS (SELECT 1 FROM events WHERE record_id BETWEEN value ->> 0 AND value ->> 1)";
    let places: Vec<u32> = sqlx::query_scalar(query).bind(serde_json::to_string(&ends)?).fetch_all(database).await?;
    Ok(places.into_iter().flat_map(|place| ranges[place as usize]).copied().collect())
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
