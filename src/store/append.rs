//! Adds messages to the log in one transaction, and says what became of each.

use std::borrow::Cow;
use std::collections::BTreeMap;

use jiff::Timestamp;
use sqlx::{QueryBuilder, Sqlite, SqliteConnection};

use super::known_reads::KnownReads;
use super::stored_versions::{amendments_of, relabelled_from, stored_versions};
use super::{Store, rejects, sheets};
use crate::event::batch::{Batch, BatchId};
use crate::event::reads::{self, Reads};
use crate::event::version::{StoredVersion, Verdict, judge};
use crate::event::{Body, Clues, Day, LocalTime, Receipt, Record, Reject, RowCounts, RowLabels, json};
use crate::words::counted;

/// Rows in one INSERT. One at a time is some twenty times slower.
const ROWS_PER_STATEMENT: usize = 100;

/// One message to commit.
#[derive(Debug)]
pub struct Submission {
    pub device: String,
    pub batch_id: Option<BatchId>,
    pub batch: Batch,
}

impl Store {
    /// Commits all of `submissions` or none, and gives a receipt for each.
    pub async fn append(&self, submissions: &[Submission], now: Timestamp) -> anyhow::Result<Vec<Receipt>> {
        let mut known = self.known_reads.lock().await;
        let has_reads = submissions
            .iter()
            .flat_map(|submission| &submission.batch.records)
            .any(|record| record.detection().is_some());
        // If the commit fails, what it learnt is dropped with it.
        let mut own = if has_reads { std::mem::take(&mut *known) } else { KnownReads::default() };
        // A transaction that reads first fails at once if another process writes before it does.
        let mut transaction = self.pool.begin_with("BEGIN IMMEDIATE").await?;
        let ends = "SELECT (SELECT received_at FROM messages ORDER BY id DESC LIMIT 1), (SELECT ifnull(max(position), 0) FROM events),
                           EXISTS (SELECT 1 FROM quarantine WHERE NOT is_gone)";
        let (last, position, mut has_quarantine): (Option<i64>, i64, bool) =
            sqlx::query_as(ends).fetch_one(&mut *transaction).await?;
        let first = now.as_microsecond().max(last.map_or(0, |last| last + 1));
        if has_reads && own.position < position {
            own.catch_up(&mut transaction).await?;
            own.position = position;
        }
        let mut receipts = Vec::new();
        for (received_at, submission) in (first..).zip(submissions) {
            let received_at = Timestamp::from_microsecond(received_at)?;
            receipts.push(append_one(&mut transaction, &mut own, submission, received_at, &mut has_quarantine).await?);
        }
        transaction.commit().await?;
        if has_reads {
            *known = own;
        }
        Ok(receipts)
    }

    /// Does now what the first detection to arrive would otherwise wait for, and everything behind it.
    pub async fn learn_reads(&self) -> anyhow::Result<()> {
        let mut known = KnownReads::default();
        known.catch_up(&mut *self.pool.acquire().await?).await?;
        *self.known_reads.lock().await = known;
        Ok(())
    }
}

async fn append_one(
    database: &mut SqliteConnection,
    known: &mut KnownReads,
    submission: &Submission,
    received_at: Timestamp,
    has_quarantine: &mut bool,
) -> anyhow::Result<Receipt> {
    let (batch, batch_id) = (&submission.batch, submission.batch_id.map(|id| id.to_string()));
    if let Some(batch_id) = &batch_id {
        let earlier = sqlx::query_scalar::<_, String>("SELECT receipt FROM messages WHERE batch_id = ?").bind(batch_id);
        if let Some(receipt) = earlier.fetch_optional(&mut *database).await? {
            return Ok(serde_json::from_str(&receipt)?);
        }
    }

    let mut outcome = Outcome {
        receipt: Receipt { batch: batch_id.clone(), ..Receipt::default() },
        rows: Vec::new(),
        rejects: Vec::new(),
        counting: Vec::new(),
        repeats: RowCounts::default(),
    };
    batch.rejects.iter().for_each(|reject| outcome.quarantine(batch, reject.clone(), 1));
    let mut reads =
        Reads::of(batch.records.iter().filter_map(|record| Some((record.detection()?, record.lines.first().copied()))));
    let (sent, others) =
        (reads.reads.len() as u64, || batch.records.iter().filter(|record| record.detection().is_none()));
    let mut repeated: BTreeMap<_, u64> = BTreeMap::new();
    for (time, _, place, _) in known.keep_new(&mut reads) {
        *repeated.entry((place, LocalTime::from_milliseconds(time).day_number())).or_default() += 1;
    }
    for ((place, day), rows) in repeated {
        outcome.repeats.add(RowLabels::of_reads(&reads.places[place as usize].site, Day::from_number(day)), rows, 0.0);
    }
    (outcome.receipt.stored, outcome.receipt.repeated) = (reads.reads.len() as u64, sent - reads.reads.len() as u64);
    let mut versions = stored_versions(database, others().map(Record::id)).await?;
    if let Some(sheet) = &batch.sheet {
        for (id, revised) in sheets::take(database, batch, sheet, received_at, &mut outcome.receipt).await? {
            let withdrawal = Record::withdrawal(id);
            let version = StoredVersion {
                body: withdrawal.body().clone(),
                revised,
                path_digest: batch.source.path_digest.clone(),
            };
            versions.entry(withdrawal.id().to_owned()).or_default().push(version);
            outcome.rows.push((Cow::Owned(withdrawal), revised));
        }
    }
    let has_surveys = batch.records.iter().any(|record| matches!(record.body(), Body::Survey(_)));
    let same_sheet = match batch.source.path_digest.as_ref().filter(|_| has_surveys || batch.sheet.is_some()) {
        Some(path_digest) => sheets::paths_of(database, path_digest).await?,
        None => Vec::new(),
    };
    if let Some(sheet) = batch.sheet.as_ref().filter(|_| *has_quarantine) {
        rejects::clear_sheet(database, batch, sheet, &same_sheet, received_at).await?;
    }
    for record in others() {
        // A laptop whose clock runs ahead must not block later versions.
        let revised = record.revised.filter(|_| !batch.replace).map_or(received_at, |revised| revised.min(received_at));
        let revised = Timestamp::from_microsecond(revised.as_microsecond())?;
        let stored = versions.entry(record.id().to_owned()).or_default();
        let verdict = judge(record, revised, batch, &same_sheet, stored);
        if let Verdict::Counts { removed, .. } = verdict {
            for (earlier, events) in
                if removed == 0 { relabelled_from(database, batch, record, revised).await? } else { Vec::new() }
            {
                if outcome.rows.iter().any(|(withdrawn, _)| withdrawn.id() == earlier) {
                    continue;
                }
                outcome.receipt.replaced += events;
                outcome.receipt.note(format!("{} replaces {earlier}, which had the same rows", record.id()));
                outcome.rows.push((Cow::Owned(Record::withdrawal(earlier)), revised));
            }
            for amendment in if stored.is_empty() { Vec::new() } else { amendments_of(database, record.id()).await? } {
                let unless = match record.body() {
                    Body::Survey(_) => "its row was edited or it has been voided",
                    Body::Event(_) => "it has been voided",
                };
                outcome
                    .receipt
                    .note(format!("{amendment} still applies to the new version of {}, unless {unless}", record.id()));
            }
        }
        if outcome.take(batch, record, verdict) {
            stored.push(StoredVersion {
                body: record.body().clone(),
                revised,
                path_digest: batch.source.path_digest.clone(),
            });
            outcome.rows.push((Cow::Borrowed(record), revised));
        }
    }

    if *has_quarantine {
        let of_records = outcome
            .counting
            .iter()
            .filter(|record| matches!(record.body(), Body::Event(_)))
            .flat_map(|record| record.lines.iter().copied());
        let lines: Vec<_> = of_records.chain(reads.reads.iter().map(|(.., line)| *line)).collect();
        rejects::clear_mended(database, batch, &outcome.counting, &lines, received_at).await?;
    }
    rejects::count_repeats(database, &outcome.rejects, &batch.source.name, &mut outcome.repeats).await?;
    *has_quarantine |= !outcome.rejects.is_empty();

    let message_id = sqlx::query(
        "INSERT INTO messages (received_at, device, batch_id, source, path_digest, receipt, repeats) VALUES (?, ?, ?, ?, ?, ?, ?)",
    )
    .bind(received_at.as_microsecond())
    .bind(&submission.device)
    .bind(&batch_id)
    .bind(&batch.source.name)
    .bind(&batch.source.path_digest)
    .bind(serde_json::to_string(&outcome.receipt)?).bind(serde_json::to_string(&outcome.repeats.list())?)
    .execute(&mut *database)
    .await?
    .last_insert_rowid();
    insert_events(database, message_id, &outcome.rows).await?;
    if !reads.reads.is_empty() {
        let insert =
            sqlx::query("INSERT INTO events (message_id, record_id, revised, lines, body) VALUES (?, ?, ?, '[]', ?)");
        let inserted = insert
            .bind(message_id)
            .bind(reads::KIND)
            .bind(received_at.as_microsecond())
            .bind(reads.encode())
            .execute(&mut *database)
            .await?;
        known.position = inserted.last_insert_rowid();
    }
    rejects::insert(database, message_id, &outcome.rejects, &batch.source.name).await?;
    Ok(outcome.receipt)
}

/// What one message adds to the log and the quarantine.
struct Outcome<'a> {
    receipt: Receipt,
    rows: Vec<(Cow<'a, Record>, Timestamp)>,
    rejects: Vec<Reject>,
    /// The records that count from now on.
    counting: Vec<&'a Record>,
    /// The rows that leave no other trace.
    repeats: RowCounts,
}

impl<'a> Outcome<'a> {
    fn quarantine(&mut self, batch: &Batch, reject: Reject, events: u64) {
        if reject.is_bad_row() {
            self.receipt.quarantined += events;
            self.receipt.problem(reject.in_source(&batch.source.name));
        }
        self.rejects.push(reject);
    }

    /// Accounts for `record`. Returns whether it belongs in the log.
    fn take(&mut self, batch: &Batch, record: &'a Record, verdict: Verdict) -> bool {
        let (id, events) = (record.id(), record.body().event_count());
        match verdict {
            Verdict::Repeat | Verdict::Outdated { is_known: true } => {
                record.body().events().iter().for_each(|event| self.repeats.add_event(event))
            }
            Verdict::Counts { .. } => self.counting.push(record),
            _ => {}
        }
        match verdict {
            Verdict::Repeat => {
                self.receipt.repeated += events;
                false
            }
            Verdict::Counts { added, removed } => {
                self.receipt.stored += added;
                self.receipt.repeated += events - added;
                self.receipt.replaced += removed;
                match record.body() {
                    _ if removed == 0 => {}
                    Body::Event(_) => self.receipt.note(format!("{id} replaces its earlier version")),
                    Body::Survey(_) => {
                        self.receipt.note(format!(
                            "{id} replaces its earlier version: {} out, {added} in",
                            counted(removed, "row", "rows")
                        ));
                    }
                }
                true
            }
            Verdict::Outdated { is_known } => {
                self.receipt.repeated += events;
                self.receipt.note(format!(
                    "{id} is older than the version stored, which still counts; --replace overrides that"
                ));
                !is_known
            }
            Verdict::Ask(question) => {
                let reject = Reject::whole(json::encode_body(record.body()).as_bytes(), format!("{id}: {question}"));
                self.quarantine(
                    batch,
                    Reject {
                        line: record.lines.iter().min().copied(),
                        ..reject.with_clues(Clues::of_question(record))
                    },
                    events,
                );
                false
            }
        }
    }
}

async fn insert_events(
    database: &mut SqliteConnection,
    message_id: i64,
    rows: &[(Cow<'_, Record>, Timestamp)],
) -> sqlx::Result<()> {
    for chunk in rows.chunks(ROWS_PER_STATEMENT) {
        let mut insert =
            QueryBuilder::<Sqlite>::new("INSERT INTO events (message_id, record_id, revised, lines, body) ");
        insert.push_values(chunk, |mut values, (record, revised)| {
            values.push_bind(message_id).push_bind(record.id()).push_bind(revised.as_microsecond());
            values
                .push_bind(serde_json::Value::from(record.lines.as_slice()).to_string())
                .push_bind(json::encode_body(record.body()));
        });
        insert.build().execute(&mut *database).await?;
    }
    Ok(())
}
