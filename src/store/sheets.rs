//! Matches a sheet with its earlier versions, and withdraws the records that it has lost.

use std::collections::{BTreeSet, HashSet};

use jiff::Timestamp;
use sqlx::SqliteConnection;

use super::stored_versions::stored_versions;
use crate::event::Receipt;
use crate::event::batch::Batch;
use crate::event::sheet::{Member, Relation, Sheet, compare, rows_in};
use crate::event::version::rank;
use crate::words::{counted, some_of};

struct Known {
    id: i64,
    saved: i64,
    paths: BTreeSet<String>,
    members: Vec<Member>,
    in_doubt: BTreeSet<String>,
}

/// The path digests of every file that is the same sheet as the one at `path_digest`.
pub async fn paths_of(database: &mut SqliteConnection, path_digest: &str) -> sqlx::Result<Vec<String>> {
    let query = "SELECT DISTINCT value FROM sheets, json_each(paths) WHERE EXISTS (SELECT 1 FROM json_each(paths) WHERE value = ?)";
    sqlx::query_scalar(query).bind(path_digest).fetch_all(database).await
}

/// Remembers `sheet`. Returns the records to withdraw, each with the time of the version that lacks it.
pub async fn take(
    database: &mut SqliteConnection,
    batch: &Batch,
    sheet: &Sheet,
    received_at: Timestamp,
    receipt: &mut Receipt,
) -> anyhow::Result<Vec<(String, Timestamp)>> {
    let now = received_at.as_microsecond();
    let saved = if batch.replace { now } else { sheet.saved_microseconds.clamp(0, now) };
    let path = batch.source.path_digest.clone().unwrap_or_default();
    let mut merged =
        Known { id: 0, saved, paths: [path.clone()].into(), members: sheet.members.clone(), in_doubt: BTreeSet::new() };
    let (mut withdrawn, mut held_elsewhere) = (Vec::new(), HashSet::new());
    for known in known_sheets(database, &sheet.kinds()).await? {
        let is_later = saved >= known.saved;
        let (earlier, later) =
            if is_later { (&known.members, &sheet.members) } else { (&sheet.members, &known.members) };
        let Some(gone) = compare(
            earlier,
            later,
            Relation { is_same_file: known.paths.contains(&path), is_whole: sheet.is_whole && is_later },
        ) else {
            held_elsewhere.extend(known.members.into_iter().map(|member| member.id));
            continue;
        };
        withdrawn.extend(gone.withdrawn.iter().map(|member| (member.id.clone(), saved.max(known.saved))));
        if !gone.in_doubt.is_empty() && is_later {
            let (rows, ids) = (
                counted(rows_in(&gone.in_doubt) as u64, "row", "rows"),
                some_of(gone.in_doubt.iter().map(|member| &member.id)),
            );
            receipt.note(format!(
                "{} lacks {rows} that an earlier version had ({ids}), which still count; if they were deleted or mended, send it again with --whole",
                batch.source.name
            ));
        }
        merged.in_doubt.extend(gone.in_doubt.iter().map(|member| member.id.clone()).chain(known.in_doubt));
        merged.paths.extend(known.paths);
        if known.saved > merged.saved {
            (merged.saved, merged.members) = (known.saved, known.members);
        }
        sqlx::query("DELETE FROM sheets WHERE id = ?").bind(known.id).execute(&mut *database).await?;
    }
    merged.members.iter().for_each(|member| _ = merged.in_doubt.remove(&member.id));
    if sheet.is_whole && saved == merged.saved {
        withdrawn.extend(std::mem::take(&mut merged.in_doubt).into_iter().map(|id| (id, saved)));
    }
    sqlx::query("INSERT INTO sheets (kinds, saved, paths, members, in_doubt) VALUES (?, ?, ?, ?, ?)")
        .bind(sheet.kinds())
        .bind(merged.saved)
        .bind(serde_json::to_string(&merged.paths)?)
        .bind(serde_json::to_string(&merged.members)?)
        .bind(serde_json::to_string(&merged.in_doubt)?)
        .execute(&mut *database)
        .await?;

    withdrawn.sort();
    withdrawn.dedup_by(|one, other| one.0 == other.0);
    withdrawn.retain(|(id, _)| !held_elsewhere.contains(id));
    let versions = stored_versions(database, withdrawn.iter().map(|(id, _)| id.as_str())).await?;
    let mut withdrawals = Vec::new();
    for (id, at) in withdrawn {
        let at = Timestamp::from_microsecond(at)?;
        match versions
            .get(&id)
            .and_then(|versions| versions.iter().max_by_key(|version| rank(&version.body, version.revised)))
        {
            // It has been sent again since, from somewhere else.
            Some(current) if current.revised > at || current.body.events().is_empty() => continue,
            Some(current) => {
                receipt.replaced += current.body.event_count();
                receipt.note(format!("{id} is no longer in {}, so it no longer counts", batch.source.name));
            }
            None => {}
        }
        withdrawals.push((id, at));
    }
    Ok(withdrawals)
}

async fn known_sheets(database: &mut SqliteConnection, kinds: &str) -> anyhow::Result<Vec<Known>> {
    let rows: Vec<(i64, i64, String, String, String)> =
        sqlx::query_as("SELECT id, saved, paths, members, in_doubt FROM sheets WHERE kinds = ? ORDER BY id")
            .bind(kinds)
            .fetch_all(database)
            .await?;
    let known = |(id, saved, paths, members, in_doubt): (i64, i64, String, String, String)| {
        Ok(Known {
            id,
            saved,
            paths: serde_json::from_str(&paths)?,
            members: serde_json::from_str(&members)?,
            in_doubt: serde_json::from_str(&in_doubt)?,
        })
    };
    rows.into_iter().map(known).collect()
}
