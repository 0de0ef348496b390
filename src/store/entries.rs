//! Writes entries of the log.

use jiff::Timestamp;
use sqlx::{QueryBuilder, Sqlite, SqliteConnection};

use crate::event::{Record, json};

/// Rows in one INSERT. One at a time is some twenty times slower.
pub const ROWS_PER_STATEMENT: usize = 100;

/// The message that is being committed.
#[derive(Clone, Copy)]
pub struct Message<'a> {
    pub id: i64,
    pub received: Timestamp,
    pub device: &'a str,
    pub file: &'a str,
}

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
        let lines = serde_json::Value::from(record.lines.as_slice()).to_string();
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

pub async fn insert(database: &mut SqliteConnection, entries: &[NewEntry]) -> sqlx::Result<()> {
    for chunk in entries.chunks(ROWS_PER_STATEMENT) {
        let mut insert =
            QueryBuilder::<Sqlite>::new("INSERT INTO events (message_id, record_id, revised, lines, body, files) ");
        insert.push_values(chunk, |mut values, entry| {
            values.push_bind(entry.message_id).push_bind(&entry.record_id).push_bind(entry.revised.as_microsecond());
            values.push_bind(&entry.lines).push_bind(&entry.body).push_bind(&entry.files);
        });
        insert.build().execute(&mut *database).await?;
    }
    Ok(())
}
