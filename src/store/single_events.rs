//! What a message adds to the log and the quarantine, other than the rows of sheets.

use std::collections::BTreeMap;

use jiff::{SignedDuration, Timestamp};
use sqlx::SqliteConnection;

use super::entries::Message;
use super::known_reads::KnownReads;
use super::rejects;
use super::settle::note_amendments;
use super::stored_versions::Known;
use crate::event::batch::Batch;
use crate::event::reads::{self, Reads};
use crate::event::version::{StoredVersion, Verdict, current, judge, rank};
use crate::event::{Clues, Day, Hold, LocalTime, Receipt, Record, Reject, RowCounts, RowLabels, json};

pub struct Singles<'a> {
    batch: &'a Batch,
    message_id: i64,
    received: Timestamp,
    pub receipt: Receipt,
    /// The records to be logged, each with its time of writing.
    pub entries: Vec<(&'a Record, Timestamp)>,
    pub rejects: Vec<Reject>,
    /// The rows that leave no other trace.
    pub repeats: RowCounts,
    /// The records that count from now on.
    counting: Vec<&'a Record>,
    /// The ids of repeats, with their later times of writing.
    confirmed: Vec<(&'a str, i64)>,
    reads: Option<Reads>,
}

impl<'a> Singles<'a> {
    pub fn new(batch: &'a Batch, message: Message) -> Self {
        let (receipt, entries, rejects, repeats, counting, confirmed) = Default::default();
        Self {
            batch,
            message_id: message.id,
            received: message.received,
            receipt,
            entries,
            rejects,
            repeats,
            counting,
            confirmed,
            reads: None,
        }
    }

    /// `sending` is the sheet that they are of, and the reading of it.
    pub fn take_rejects(&mut self, sending: Option<(String, String)>) {
        for mut reject in self.batch.rejects.iter().cloned() {
            if let Some(clues) =
                if sending.is_some() { Some(reject.clues.get_or_insert_default()) } else { reject.clues.as_mut() }
            {
                // These are the store's to say.
                (clues.sheet, clues.sending) = sending.clone().unzip();
                (clues.question, clues.file) = (None, None);
                clues.identity.take_if(|identity| identity.starts_with("question/"));
                clues.hold = if clues.hold == Hold::Unfinished { Hold::BadRow } else { clues.hold };
            }
            self.quarantine(reject);
        }
    }

    fn quarantine(&mut self, reject: Reject) {
        if reject.is_bad_row() {
            self.receipt.quarantined += 1;
            self.receipt.problem(reject.in_source(&self.batch.source.name));
        }
        self.rejects.push(reject);
    }

    fn count_from_now(&mut self, record: &'a Record) {
        self.receipt.stored += record.body().event_count();
        self.counting.push(record);
    }

    pub fn count_as_repeat(&mut self, record: &Record) {
        self.receipt.repeated += record.body().event_count();
        record.body().events().iter().for_each(|event| self.repeats.add_event(event));
    }

    pub async fn take_reads(&mut self, database: &mut SqliteConnection, known: &mut KnownReads) -> anyhow::Result<()> {
        let mut reads = Reads::of(
            self.batch.records.iter().filter_map(|record| Some((record.detection()?, record.lines.first().copied()))),
        );
        if reads.reads.is_empty() {
            return Ok(());
        }
        known.catch_up(database).await?;
        let mut repeated: BTreeMap<_, u64> = BTreeMap::new();
        for (time, _, place, _) in known.keep_new(&mut reads) {
            *repeated.entry((place, LocalTime::from_milliseconds(time).day_number())).or_default() += 1;
        }
        for ((place, day), rows) in repeated {
            self.repeats.add(RowLabels::of_reads(&reads.places[place as usize].site, Day::from_number(day)), rows, 0.0);
            self.receipt.repeated += rows;
        }
        self.receipt.stored += reads.reads.len() as u64;
        self.reads = Some(reads).filter(|reads| !reads.reads.is_empty());
        Ok(())
    }

    /// `versions` has those that are stored of each of `records`, and gains the new ones.
    pub async fn judge(
        &mut self,
        database: &mut SqliteConnection,
        records: impl Iterator<Item = &'a Record>,
        versions: &mut Known<'_>,
    ) -> anyhow::Result<()> {
        for record in records {
            // A laptop whose clock runs ahead must not block later versions.
            let written = record
                .revised
                .filter(|_| !self.batch.replace)
                .map_or(self.received, |revised| revised.min(self.received));
            let written = Timestamp::from_microsecond(written.as_microsecond())?;
            let id = record.id();
            let Some(stored) = versions.versions_of(id) else {
                self.count_from_now(record);
                self.entries.push((record, written));
                continue;
            };
            let may_lack_columns = !self.batch.replace
                && (record.body().events().iter().any(|event| {
                    matches!(event.kind(), "pit_tagging" | "pit_recapture" | "recovery" | "catch_sample")
                        || event.submitted().is_some()
                }))
                && self.batch.source.path_digest.is_some();
            let (verdict, counts) = (
                judge(record, written, may_lack_columns, stored),
                current(stored).map(|version| (rank(&version.body, version.revised), version.revised)),
            );
            // The log's own order must agree with the verdict, which knows of more than the times in the log.
            let revised = match (&verdict, counts) {
                (Verdict::Counts { .. }, Some((_, revised))) => written.max(revised),
                (Verdict::Outdated { .. }, Some((top, revised))) if rank(record.body(), written) >= top => {
                    revised.checked_sub(SignedDuration::from_micros(1))?
                }
                _ => written,
            };
            match verdict {
                Verdict::Repeat => {
                    if record.revised.is_some() && counts.is_some_and(|(_, revised)| written > revised) {
                        self.confirmed.push((id, written.as_microsecond()));
                        stored.iter_mut().for_each(|version| version.confirmed = version.confirmed.max(Some(written)));
                    }
                    self.count_as_repeat(record);
                    continue;
                }
                Verdict::Ask(question) => {
                    let reject =
                        Reject::whole(json::encode_body(record.body()).as_bytes(), format!("{id}: {question}"));
                    self.quarantine(Reject {
                        line: record.lines.first().copied(),
                        ..reject.with_clues(Clues::of_question(record))
                    });
                    continue;
                }
                Verdict::Outdated { is_known } => {
                    self.receipt.note_outdated(id);
                    if is_known {
                        self.count_as_repeat(record);
                        continue;
                    }
                    self.receipt.repeated += record.body().event_count();
                }
                Verdict::Counts { replaces } => {
                    self.count_from_now(record);
                    if replaces {
                        self.receipt.replaced += 1;
                        self.receipt.note(format!("{id} replaces its earlier version"));
                        note_amendments(database, record, &mut self.receipt).await?;
                    }
                }
            }
            stored.push(StoredVersion { body: record.body().clone(), revised, confirmed: None, files: None });
            self.entries.push((record, revised));
        }
        Ok(())
    }

    pub async fn clear_mended(&mut self, database: &mut SqliteConnection) -> anyhow::Result<()> {
        rejects::clear_by_identity(database, &self.counting, self.received).await?;
        let of_reads = self.reads.iter().flat_map(|reads| &reads.reads).map(|(.., line)| *line);
        let lines: Vec<_> =
            self.counting.iter().flat_map(|record| record.lines.iter().copied()).chain(of_reads).collect();
        rejects::clear_by_line(database, self.batch, &lines, self.received).await
    }

    /// Once its message and entries are written.
    pub async fn write_the_rest(
        &mut self,
        database: &mut SqliteConnection,
        known: &mut KnownReads,
    ) -> anyhow::Result<()> {
        if let Some(reads) = &self.reads {
            let insert = sqlx::query(
                "INSERT INTO events (message_id, record_id, revised, lines, body) VALUES (?, ?, ?, '[]', ?)",
            );
            let insert = insert
                .bind(self.message_id)
                .bind(reads::KIND)
                .bind(self.received.as_microsecond())
                .bind(reads.encode());
            known.position = insert.execute(&mut *database).await?.last_insert_rowid();
        }
        if !self.confirmed.is_empty() {
            let upsert = "INSERT INTO confirmations SELECT value ->> 0, value ->> 1 FROM json_each(?) WHERE true
                          ON CONFLICT DO UPDATE SET revised = max(revised, excluded.revised)";
            sqlx::query(upsert).bind(serde_json::to_string(&self.confirmed)?).execute(database).await?;
        }
        Ok(())
    }
}
