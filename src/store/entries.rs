//! Writes entries of the log.

use jiff::Timestamp;
use sqlx::{QueryBuilder, Sqlite, SqliteConnection};

use crate::event::{Record, json};

/// Rows in one INSERT. One at a time is some twenty times slower.
pub const ROWS_PER_STATEMENT: usize = 1000;

/// The message that is being committed.
#[derive(Clone, Copy)]
pub struct Message<'a> {
    pub id: i64,
    pub received: Timestamp,
    pub device: &'a str,
    pub file: &'a str,
}

#[derive(Clone)]
pub struct NewEntry {
    pub message_id: i64,
    pub record_id: String,
    pub revised: Timestamp,
    pub lines: String,
    pub body: String,
    pub files: Option<String>,
}

impl NewEntry {
    pub fn of(message_id: i64, record: &Record, revised: Timestamp) -> Self {
        let lines = serde_json::to_string(&record.lines).unwrap_or_default();
        Self {
            message_id,
            record_id: record.id().to_owned(),
            revised,
            lines,
            body: json::encode_body(record.body()),
            files: None,
        }
    }
}

/// Logs records, each with its message and time of writing. Returns the position of the last.
pub async fn insert_records(
    database: &mut SqliteConnection,
    records: &[(i64, &Record, Timestamp)],
) -> sqlx::Result<i64> {
    let mut chunks = records.chunks(ROWS_PER_STATEMENT);
    let (mut next, mut last) = (chunks.next().map(statement_of), 0);
    while let Some(mut insert) = next {
        // SQLite has a thread of its own, so the next statement is made while it runs this one.
        let (done, made) =
            futures_util::join!(insert.build().execute(&mut *database), async { chunks.next().map(statement_of) });
        (next, last) = (made, done?.last_insert_rowid());
    }
    Ok(last)
}

pub async fn insert(database: &mut SqliteConnection, entries: &[NewEntry]) -> sqlx::Result<()> {
    for chunk in entries.chunks(ROWS_PER_STATEMENT) {
        statement(chunk.iter().cloned()).build().execute(&mut *database).await?;
    }
    Ok(())
}

fn statement_of(records: &[(i64, &Record, Timestamp)]) -> QueryBuilder<Sqlite> {
    statement(records.iter().map(|(message_id, record, revised)| NewEntry::of(*message_id, record, *revised)))
}

fn statement(entries: impl Iterator<Item = NewEntry>) -> QueryBuilder<Sqlite> {
    let mut insert = QueryBuilder::new("INSERT INTO events (message_id, record_id, revised, lines, body, files) ");
    insert.push_values(entries, |mut values, entry| {
        values.push_bind(entry.message_id).push_bind(entry.record_id).push_bind(entry.revised.as_microsecond());
        values.push_bind(entry.lines).push_bind(entry.body).push_bind(entry.files);
    });
    insert
}
