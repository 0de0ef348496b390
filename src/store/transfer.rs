//! The whole log as a file of JSON lines, and that file into an empty season. See [`crate::event::log_file`].

use std::io::{BufRead, Read, Write};

use anyhow::{Context, ensure};
use futures_util::TryStreamExt;
use serde_json::{Value, json};
use sqlx::SqliteConnection;

use super::Store;
use crate::event::log_file::{self, Line};
use crate::event::{Receipt, json, reads};

const MOST_LINE_BYTES: u64 = 256 << 20;
const BYTES_PER_INSERT: usize = 1 << 20;

/// Each table that is copied: the `kind` of its lines, how to read them as JSON, and how to write an array of them.
const TABLES: [(&str, &str, &str); 8] = [
    (
        "log_undone",
        "SELECT json_object('kind', 'log_undone', 'import', import, 'position', position) FROM undone_imports WHERE position <= ?1 AND ?2 IS NOT NULL",
        "INSERT INTO undone_imports SELECT value ->> 'import', value ->> 'position' FROM json_each(?)",
    ),
    (
        "log_message",
        "SELECT json_object('kind', 'log_message', 'id', id, 'received_at', received_at, 'device', device, 'source', source, 'path_digest', path_digest, 'repeats', repeats, 'import', import)
         FROM messages WHERE received_at <= ?2 OR id <= (SELECT message_id FROM events WHERE position = ?1) ORDER BY id",
        "INSERT INTO messages (id, received_at, device, source, path_digest, repeats, import)
         SELECT value ->> 'id', value ->> 'received_at', value ->> 'device', value ->> 'source', value ->> 'path_digest', value ->> 'repeats', value ->> 'import' FROM json_each(?)",
    ),
    (
        "",
        "SELECT json_set(body, '$.log', json_object('position', position, 'message', message_id, 'record', record_id, 'revised', revised, 'lines', json(lines), 'files', files))
         FROM events WHERE position <= ?1 AND ?2 IS NOT NULL ORDER BY position",
        "INSERT INTO events SELECT value ->> 0, value ->> 1, value ->> 2, value ->> 3, value -> 4, value ->> 5, value ->> 6 FROM json_each(?)",
    ),
    (
        "log_sheet_block",
        "SELECT json_object('kind', 'log_sheet_block', 'id', id, 'of_kind', kind, 'sheet', sheet, 'digest', digest, 'file', file, 'record', record_id, 'lines', lines, 'body', body, 'entry', entry)
         FROM sheet_blocks WHERE ifnull(entry, 0) <= ?1 AND id <= (
             SELECT max(runs.atom) FROM sheet_pieces JOIN messages ON messages.id = message_id, json_tree(blocks) AS runs WHERE received_at <= ?2) ORDER BY id",
        "INSERT INTO sheet_blocks SELECT value ->> 'id', value ->> 'of_kind', value ->> 'sheet', value ->> 'digest', value ->> 'file', value ->> 'record', value ->> 'lines', value ->> 'body', value ->> 'entry' FROM json_each(?)",
    ),
    (
        "log_sheet_piece",
        "SELECT json_object('kind', 'log_sheet_piece', 'message', message_id, 'sheet', sheet, 'heading', heading, 'blocks', blocks)
         FROM sheet_pieces JOIN messages ON messages.id = message_id WHERE received_at <= ?2 AND ?1 IS NOT NULL ORDER BY sheet_pieces.id",
        "INSERT INTO sheet_pieces (message_id, sheet, heading, blocks) SELECT value ->> 'message', value ->> 'sheet', value ->> 'heading', value ->> 'blocks' FROM json_each(?)",
    ),
    (
        "log_confirmed",
        "SELECT json_object('kind', 'log_confirmed', 'record', record_id, 'revised', revised) FROM confirmations WHERE revised <= ?2 AND ?1 IS NOT NULL",
        "INSERT INTO confirmations SELECT value ->> 'record', value ->> 'revised' FROM json_each(?)",
    ),
    (
        "log_quarantined",
        "SELECT json_object('kind', 'log_quarantined', 'message', message_id, 'digest', digest, 'line', line, 'column', column_name, 'value', value, 'reason', reason, 'raw', hex(raw), 'is_gone', is_gone AND ifnull(gone_at, 0) <= ?2, 'gone_at', gone_at, 'clues', clues)
         FROM quarantine JOIN messages ON messages.id = message_id WHERE received_at <= ?2 ORDER BY quarantine.id",
        "INSERT INTO quarantine (message_id, digest, line, column_name, value, reason, raw, is_gone, gone_at, clues)
         SELECT value ->> 'message', value ->> 'digest', value ->> 'line', value ->> 'column', value ->> 'value', value ->> 'reason', ifnull(unhex(value ->> 'raw'), x''), value ->> 'is_gone', value ->> 'gone_at', value ->> 'clues' FROM json_each(?)",
    ),
    (
        "log_closed",
        "SELECT json_object('kind', 'log_closed', 'name', name, 'closed_at', closed_at, 'position', position, 'settings', settings, 'program', program, 'digest', digest, 'note', note, 'tables', tables)
         FROM closed_versions WHERE position <= ?1 AND closed_at <= ?2 ORDER BY closed_at",
        "INSERT INTO closed_versions SELECT value ->> 'name', value ->> 'closed_at', value ->> 'position', value ->> 'settings', value ->> 'program', value ->> 'digest', value ->> 'note', value ->> 'tables' FROM json_each(?)",
    ),
];

impl Store {
    /// Writes the log up to `position`, and what else had come by `time`.
    pub async fn export_log(
        &self,
        out: &mut impl Write,
        settings: &str,
        position: i64,
        time: jiff::Timestamp,
    ) -> anyhow::Result<()> {
        writeln!(
            out,
            "{}",
            json!({ "kind": log_file::START, "format": 1, "program": env!("CARGO_PKG_VERSION"), "settings": settings })
        )?;
        let mut snapshot = self.pool.begin().await?;
        for (_, select, _) in TABLES {
            let mut lines = sqlx::query_scalar::<_, String>(select)
                .bind(position)
                .bind(time.as_microsecond())
                .fetch(&mut *snapshot);
            while let Some(line) = lines.try_next().await? {
                writeln!(out, "{line}")?;
            }
        }
        Ok(writeln!(out, "{}", json!({ "kind": log_file::END }))?)
    }

    /// Copies an exported log whole, and returns its settings. `None` if this season is not empty.
    pub async fn restore_log(&self, mut file: impl BufRead) -> anyhow::Result<Option<(String, Receipt)>> {
        let mut transaction = self.pool.begin_with("BEGIN IMMEDIATE").await?;
        if sqlx::query_scalar("SELECT EXISTS (SELECT 1 FROM messages UNION SELECT 1 FROM closed_versions)")
            .fetch_one(&mut *transaction)
            .await?
        {
            return Ok(None);
        }
        let (mut settings, mut receipt, mut pending, mut table) = (String::new(), Receipt::default(), Vec::new(), 0);
        let (mut text, mut bytes) = (String::new(), 0);
        for number in 1.. {
            text.clear();
            ensure!(file.by_ref().take(MOST_LINE_BYTES).read_line(&mut text)? > 0, log_file::CUT_OFF);
            let (kind, value) = match Line::parse(&text).with_context(|| format!("line {number}"))? {
                Line::Start(own) => {
                    settings = own;
                    continue;
                }
                Line::End => break,
                Line::Entry { record, position, message, files } => {
                    receipt.stored += record.body().event_count();
                    let revised = record.revised.map(jiff::Timestamp::as_microsecond);
                    (
                        String::new(),
                        json!([
                            position,
                            message,
                            record.id(),
                            revised,
                            record.lines,
                            json::encode_body(record.body()),
                            files
                        ]),
                    )
                }
                Line::Reads { reads, position, message, revised } => {
                    receipt.stored += reads.reads.len() as u64;
                    (String::new(), json!([position, message, reads::KIND, revised, [], reads.encode()]))
                }
                Line::Other(kind, value) => (kind, value),
            };
            let own = TABLES.iter().position(|(known, ..)| *known == kind);
            let own = own
                .with_context(|| format!("line {number} is of a kind that this fishtally does not know; upgrade it"))?;
            if own != table || bytes > BYTES_PER_INSERT {
                bytes = 0;
                insert(&mut transaction, std::mem::replace(&mut table, own), &mut pending).await?;
            }
            pending.push(value);
            bytes += text.len();
        }
        insert(&mut transaction, table, &mut pending).await?;
        // An older release's log has no saves of sheets.
        if sqlx::query_scalar("SELECT NOT EXISTS (SELECT 1 FROM sheet_pieces)").fetch_one(&mut *transaction).await? {
            super::adoption::adopt_sheets(&mut transaction).await?;
        }
        transaction.commit().await?;
        Ok(Some((settings, receipt)))
    }
}

async fn insert(database: &mut SqliteConnection, table: usize, pending: &mut Vec<Value>) -> anyhow::Result<()> {
    let rows = Value::Array(std::mem::take(pending)).to_string();
    sqlx::query(TABLES[table].2).bind(rows).execute(database).await.context("it is damaged; export it again").map(drop)
}
