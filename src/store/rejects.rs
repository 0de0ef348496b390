//! Putting rows in quarantine, and marking those that a later message mends.

use std::collections::HashSet;

use jiff::Timestamp;
use sqlx::{QueryBuilder, Sqlite, SqliteConnection};

use crate::event::batch::Batch;
use crate::event::sheet::Sheet;
use crate::event::{Day, LocalTime, Record, Reject, RowCounts, RowLabels, identities};

const ROWS_PER_STATEMENT: usize = 100;

/// So that a bad row sent daily is kept once.
fn digest(reject: &Reject, source: &str) -> String {
    // The line is part of it because two identical bad rows are two fish.
    let mut hasher = blake3::Hasher::new();
    hasher.update(reject.to_string().as_bytes()).update(&reject.raw);
    // So is whatever tells it from the same text in another file.
    let stratum = reject.clues.as_ref().and_then(|clues| clues.labels.stratum.as_deref());
    let unwritten = stratum.filter(|stratum| memchr::memmem::find(&reject.raw, stratum.as_bytes()).is_none());
    hasher.update(if reject.is_bad_row() { unwritten.unwrap_or_default() } else { source }.as_bytes());
    hasher.finalize().to_hex()[..32].to_owned()
}

/// Counts as `repeats` those that have been in quarantine before.
pub async fn count_repeats(
    database: &mut SqliteConnection,
    rejects: &[Reject],
    source: &str,
    repeats: &mut RowCounts,
) -> anyhow::Result<()> {
    if rejects.is_empty() {
        return Ok(());
    }
    let digests: Vec<_> = rejects.iter().map(|reject| digest(reject, source)).collect();
    let known = sqlx::query_scalar("SELECT digest FROM quarantine WHERE digest IN (SELECT value FROM json_each(?))");
    let known: Vec<String> = known.bind(serde_json::to_string(&digests)?).fetch_all(database).await?;
    let mut known = HashSet::<String>::from_iter(known);
    for (reject, _) in
        rejects.iter().zip(digests).filter(|(reject, digest)| reject.is_bad_row() && !known.insert(digest.clone()))
    {
        let clues = reject.clues.clone().unwrap_or_default();
        repeats.add(clues.labels.clone(), clues.rows(), clues.fish.unwrap_or(0.0));
    }
    Ok(())
}

pub async fn insert(
    database: &mut SqliteConnection,
    message_id: i64,
    rejects: &[Reject],
    source: &str,
) -> sqlx::Result<()> {
    for chunk in rejects.chunks(ROWS_PER_STATEMENT) {
        let mut insert = QueryBuilder::<Sqlite>::new(
            "INSERT INTO quarantine (message_id, digest, line, column_name, value, reason, raw, clues) ",
        );
        insert.push_values(chunk, |mut values, reject| {
            values.push_bind(message_id).push_bind(digest(reject, source)).push_bind(reject.line);
            values.push_bind(&reject.column).push_bind(&reject.value).push_bind(&reject.reason).push_bind(&reject.raw);
            values.push_bind(reject.clues.as_ref().map(|clues| clues.to_json()));
        });
        insert.push(
            " ON CONFLICT (digest) DO UPDATE SET is_gone = 0, gone_at = NULL, clues = ifnull(excluded.clues, clues)",
        );
        insert.build().execute(&mut *database).await?;
    }
    Ok(())
}

/// Marks the rows of earlier versions of `sheet`, which has come as the files `paths`. Those that it still has come again.
///
/// A file that is filled anew each day says nothing of the days before its first, and nor does an older copy of a newer.
pub async fn clear_sheet(
    database: &mut SqliteConnection,
    batch: &Batch,
    sheet: &Sheet,
    paths: &[String],
    now: Timestamp,
) -> anyhow::Result<()> {
    let first_day = sheet.members.iter().filter_map(|member| member.day).min().filter(|_| !sheet.is_whole);
    let first_day =
        first_day.filter(|day| LocalTime::RANGE.contains(&day.saturating_mul(86_400_000))).map(Day::from_number);
    sqlx::query(
        "UPDATE quarantine SET is_gone = 1, gone_at = ?1
         WHERE NOT is_gone AND (SELECT path_digest FROM messages WHERE id = message_id) IN (SELECT value FROM json_each(?2))
           AND ifnull(ifnull(clues ->> '$.labels.day', clues ->> 'sheet_through') >= ?3, 1)
           AND ifnull(min(clues ->> 'saved', (SELECT received_at FROM messages WHERE id = message_id)) <= ?4, 1)",
    )
    .bind(now.as_microsecond())
    .bind(serde_json::to_string(paths)?)
    .bind(first_day.map(|day| day.to_string()))
    .bind((!batch.replace).then_some(sheet.saved_microseconds))
    .execute(database)
    .await?;
    Ok(())
}

/// Marks the rows that `records`, which now count, take the place of. `lines` are theirs, in a file that is no sheet.
pub async fn clear_mended(
    database: &mut SqliteConnection,
    batch: &Batch,
    records: &[&Record],
    lines: &[u32],
    now: Timestamp,
) -> anyhow::Result<()> {
    let identities: Vec<_> = records.iter().flat_map(|record| identities(record)).collect();
    sqlx::query("UPDATE quarantine SET is_gone = 1, gone_at = ? WHERE NOT is_gone AND clues ->> 'identity' IN (SELECT value FROM json_each(?))")
        .bind(now.as_microsecond())
        .bind(serde_json::to_string(&identities)?)
        .execute(&mut *database)
        .await?;
    // Where the row's identity was the fault, only its place in its file is left to know it by.
    let Some(path_digest) = batch.source.path_digest.as_ref().filter(|_| !lines.is_empty()) else { return Ok(()) };
    let days = batch
        .records
        .iter()
        .flat_map(|record| record.body().events())
        .filter_map(|event| RowLabels::of_event(event).day);
    sqlx::query(
        "UPDATE quarantine SET is_gone = 1, gone_at = ?1
         WHERE NOT is_gone AND clues ->> 'identity' IS NULL AND clues ->> 'sheet_through' IS NULL AND line IN (SELECT value FROM json_each(?2))
           AND (SELECT path_digest FROM messages WHERE id = message_id) = ?3 AND ifnull(clues ->> '$.labels.day' >= ?4, 1)",
    )
    .bind(now.as_microsecond())
    .bind(serde_json::to_string(lines)?)
    .bind(path_digest)
    .bind(days.min().map(|day| day.to_string()))
    .execute(database)
    .await?;
    Ok(())
}
