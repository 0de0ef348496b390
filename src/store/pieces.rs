//! Puts the batches of sheets in the store, whatever they come to.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use jiff::Timestamp;
use sqlx::{QueryBuilder, Sqlite, SqliteConnection};

use super::entries::ROWS_PER_STATEMENT;
use super::shelf::{Shelf, runs_of, sheet_key};
use crate::event::batch::Batch;
use crate::event::sheet::{Sheet, is_sheet_record};
use crate::event::{Body, Event, Record, json};

/// Whether `record` goes by the rule for sheets, and not as a single event.
pub fn is_of_sheet(batch: &Batch, record: &Record) -> bool {
    // Only the first of an older agent's batches says that it is of a sheet.
    let could_follow_one = batch.import.is_none() && batch.source.path_digest.is_some() && record.revised.is_some();
    is_sheet_record(record) && (batch.sheet.is_some() || could_follow_one || matches!(record.body(), Body::Survey(_)))
}

pub fn kind_of(record: &Record) -> &str {
    match record.body().events().first() {
        Some(Event::BadRow(row)) => &row.of_kind,
        first => first.map_or("", Event::kind),
    }
}

/// Some records of one save.
pub struct Piece<'a> {
    pub sheet: String,
    pub heading: Sheet,
    pub records: Vec<&'a Record>,
}

/// Records that came with no heading make a save for each time of writing.
pub fn pieces_of<'a>(batch: &'a Batch, device: &str, received: Timestamp, shelf: &Shelf) -> Vec<Piece<'a>> {
    let mut by_time: BTreeMap<_, Vec<&Record>> = BTreeMap::new();
    by_time.extend(batch.sheet.as_ref().map(|sheet| (sheet.saved, Vec::new())));
    for record in batch.records.iter().filter(|record| is_of_sheet(batch, record)) {
        let saved =
            batch.sheet.as_ref().map_or(record.revised.unwrap_or(received).as_microsecond(), |sheet| sheet.saved);
        by_time.entry(saved).or_default().push(record);
    }
    let piece = |(saved, records): (i64, _)| {
        let mut heading =
            Sheet { insists: batch.replace, is_in_doubt: false, ..batch.sheet.clone().unwrap_or_default() };
        let sheet = shelf.known_as(sheet_key(device, batch.source.path_digest.as_deref(), &heading), &heading);
        heading.saved = saved.clamp(0, Timestamp::MAX.as_microsecond());
        if batch.replace {
            // All the batches of an older agent must still be known as one sending.
            heading.sending = heading.sending.or_else(|| format!("replacing {saved}").try_into().ok());
            let latest = shelf
                .sendings
                .iter()
                .filter(|sending| sending.sheet == sheet)
                .map(|sending| sending.heading.saved)
                .max();
            heading.saved = received.as_microsecond().max(latest.map_or(0, |latest| latest.saturating_add(1)));
        }
        Piece { sheet, heading, records }
    };
    by_time.into_iter().map(piece).collect()
}

fn digest(id: &str, body: &str) -> String {
    blake3::Hasher::new().update(id.as_bytes()).update(b"\n").update(body.as_bytes()).finalize().to_hex()[..24]
        .to_owned()
}

/// Whether the sheet has had `record` before, just so.
pub async fn is_known(database: &mut SqliteConnection, sheet: &str, record: &Record) -> sqlx::Result<bool> {
    let query = sqlx::query_scalar("SELECT EXISTS (SELECT 1 FROM sheet_blocks WHERE sheet = ? AND digest = ?)");
    query.bind(sheet).bind(digest(record.id(), &json::encode_body(record.body()))).fetch_one(database).await
}

/// `entries` are the positions in the log of records that are there already, by id.
pub async fn insert(
    database: &mut SqliteConnection,
    message_id: i64,
    file: &str,
    piece: &Piece<'_>,
    entries: &HashMap<String, i64>,
) -> anyhow::Result<()> {
    let bodies: Vec<_> = piece.records.iter().map(|record| json::encode_body(record.body())).collect();
    let digests: Vec<_> = piece.records.iter().zip(&bodies).map(|(record, body)| digest(record.id(), body)).collect();
    let query = "SELECT digest, id FROM sheet_blocks WHERE sheet = ? AND digest IN (SELECT value FROM json_each(?))";
    let known: Vec<(String, i64)> = sqlx::query_as(query)
        .bind(&piece.sheet)
        .bind(serde_json::to_string(&digests)?)
        .fetch_all(&mut *database)
        .await?;
    let mut numbers = HashMap::<_, _>::from_iter(known);
    let mut last: i64 =
        sqlx::query_scalar("SELECT ifnull(max(id), 0) FROM sheet_blocks").fetch_one(&mut *database).await?;
    let (mut new, mut blocks) = (Vec::new(), BTreeSet::new());
    for ((record, body), digest) in piece.records.iter().zip(&bodies).zip(&digests) {
        let number = *numbers.entry(digest.clone()).or_insert_with(|| {
            last += 1;
            new.push((last, record, body, digest));
            last
        });
        blocks.insert((kind_of(record).to_owned(), number));
    }
    for chunk in new.chunks(ROWS_PER_STATEMENT) {
        let mut insert = QueryBuilder::<Sqlite>::new(
            "INSERT INTO sheet_blocks (id, kind, sheet, digest, file, record_id, lines, body, entry) ",
        );
        insert.push_values(chunk, |mut values, (number, record, body, digest)| {
            values
                .push_bind(number)
                .push_bind(kind_of(record))
                .push_bind(&piece.sheet)
                .push_bind(*digest)
                .push_bind(file)
                .push_bind(record.id());
            values
                .push_bind(serde_json::Value::from(record.lines.as_slice()).to_string())
                .push_bind(*body)
                .push_bind(entries.get(record.id()));
        });
        insert.build().execute(&mut *database).await?;
    }
    sqlx::query("INSERT INTO sheet_pieces (message_id, sheet, heading, blocks) VALUES (?, ?, ?, ?)")
        .bind(message_id)
        .bind(&piece.sheet)
        .bind(serde_json::to_string(&piece.heading)?)
        .bind(serde_json::to_string(&runs_of(blocks))?)
        .execute(database)
        .await?;
    Ok(())
}
