//! Brings the log into line with what the sheets of one kind now come to.

use std::collections::{BTreeSet, HashSet};

use jiff::Timestamp;
use sqlx::SqliteConnection;

use super::entries::{self, Message, NewEntry};
use super::shelf::records_of;
use super::stored_versions::{amendments_of, stored_versions};
use crate::event::version::{StoredVersion, current};
use crate::event::{Body, Receipt, Record, survey_row_ids};
use crate::sheets::{Block, Counted, Filed, Outcome, merged};
use crate::words::counted;

fn numbers(counted: &[Counted]) -> Vec<i64> {
    counted.iter().flat_map(|own| own.fuller.iter().chain([&own.block])).map(|block| block.number).collect()
}

fn rows_in_common(one: &Body, other: &Body) -> u64 {
    let row_ids = |body: &Body| -> BTreeSet<_> {
        let rows = survey_row_ids("", body.events()).into_iter().zip(body.events());
        rows.filter(|(_, event)| event.is_data()).map(|(id, _)| id).collect()
    };
    row_ids(one).intersection(&row_ids(other)).count() as u64
}

/// Logs each record that differs between two outcomes, or is among those `sent`. Returns those that now count.
pub async fn log_changes(
    database: &mut SqliteConnection,
    message: Message<'_>,
    [before, after]: [&Outcome<'_>; 2],
    sent: &[&Block],
    receipt: &mut Receipt,
) -> anyhow::Result<Vec<Record>> {
    let of = |outcome: &Outcome, id: &str| outcome.counted.get(id).map(|counted| numbers(counted));
    let ids = before.counted.keys().chain(after.counted.keys()).copied().filter(|id| of(before, id) != of(after, id));
    let sent_ids: HashSet<_> = sent.iter().map(|block| block.id.as_str()).collect();
    let ids: BTreeSet<_> = ids.chain(sent_ids.iter().copied()).collect();
    let records = records_of(database, Vec::from_iter(ids.iter().filter_map(|id| of(after, id)).flatten())).await?;
    let stored = stored_versions(database, ids.iter().copied()).await?;
    let (mut entries, mut counting) = (Vec::new(), Vec::new());
    for id in ids {
        let (versions, rows) = (stored.get(id).map_or(&[][..], Vec::as_slice), after.counted.get(id));
        let (now, was_of_sheets) = (current(versions), before.counted.contains_key(id));
        let Filed { body, lines, files } = merged(rows.map_or(&[], Vec::as_slice), |number| &records[&number]);
        let saved = rows
            .into_iter()
            .flatten()
            .map(|own| own.since.saved)
            .max()
            .map_or(Ok(message.received), Timestamp::from_microsecond);
        // A laptop whose clock runs ahead must not block later events.
        let saved = saved.unwrap_or(message.received).min(message.received);
        let is_single_event =
            |version: &&StoredVersion| version.files.is_none() && matches!(version.body, Body::Event(_));
        let is_outranked =
            now.filter(is_single_event).is_some_and(|now| now.revised > saved && now.body != body && !was_of_sheets);
        let is_unchanged = now
            .map_or(rows.is_none(), |now| now.body == body && (was_of_sheets || now.files.is_some() || rows.is_none()));
        if is_unchanged || (rows.is_none() && !was_of_sheets) {
            continue;
        }
        let revised = now.filter(|_| !is_outranked).map_or(saved, |now| now.revised.max(saved));
        let record = Record::stored(id.to_owned(), body, lines);
        entries.push(NewEntry {
            files: Some(serde_json::to_string(&Vec::from_iter(files.iter().map(|file| &**file)))?),
            ..NewEntry::of(message.id, &record, revised)
        });
        if is_outranked {
            receipt.note_outdated(id);
            continue;
        }
        tell_change(database, &record, now.map(|now| &now.body), message.file, receipt).await?;
        counting.extend(rows.is_some().then_some(record));
    }
    entries::insert(database, &entries).await?;
    Ok(counting)
}

async fn tell_change(
    database: &mut SqliteConnection,
    record: &Record,
    earlier: Option<&Body>,
    file: &str,
    receipt: &mut Receipt,
) -> sqlx::Result<()> {
    let (id, body) = (record.id(), record.body());
    let kept = earlier.map_or(0, |earlier| rows_in_common(body, earlier));
    let (added, removed) = (body.event_count() - kept, earlier.map_or(0, Body::event_count) - kept);
    (receipt.stored, receipt.replaced) = (receipt.stored + added, receipt.replaced + removed);
    match body {
        _ if removed == 0 => {}
        Body::Event(_) => receipt.note(format!("{id} replaces its earlier version")),
        Body::Survey(rows) if rows.is_empty() && file.starts_with("fix-") => {
            receipt.note(format!("{id} no longer counts"))
        }
        Body::Survey(rows) if rows.is_empty() => {
            receipt.note(format!("{id} is no longer in {file}, so it no longer counts"))
        }
        Body::Survey(_) => receipt
            .note(format!("{id} replaces its earlier version: {} out, {added} in", counted(removed, "row", "rows"))),
    }
    if earlier.is_some() && added > 0 {
        note_amendments(database, record, receipt).await?;
    }
    Ok(())
}

pub async fn note_amendments(
    database: &mut SqliteConnection,
    record: &Record,
    receipt: &mut Receipt,
) -> sqlx::Result<()> {
    let unless = match record.body() {
        Body::Survey(_) => "its row was edited or it has been voided",
        Body::Event(_) => "it has been voided",
    };
    for amendment in amendments_of(database, record.id()).await? {
        receipt.note(format!("{amendment} still applies to the new version of {}, unless {unless}", record.id()));
    }
    Ok(())
}
