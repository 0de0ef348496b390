//! The server's end of MQTT: messages in, receipts and retained estimates out.
//!
//! [`embedded`] and [`external`] differ only in how messages reach them. Both acknowledge a
//! message only after it is committed.

mod allowance;
pub mod embedded;
pub mod external;
mod gate;
mod guard;
mod retained;

use std::sync::Arc;
use std::time::Instant;

use tokio::sync::Semaphore;

use crate::event::batch::{Addressee, Batch, BatchId, MOST_ITEMS, MOST_PAYLOAD_BYTES};
use crate::event::{Clues, Receipt, Reject, json};
use crate::live::Live;
use crate::metrics::Refusal;
use crate::mqtt::{Channel, Topics, escape};
use crate::store::{Marks, Submission, Writer};
use allowance::Allowance;

/// How much of a message over the limit is kept in quarantine.
const KEPT_OF_OVERSIZE_BYTES: usize = 64 << 10;
const MOST_DEVICE_BYTES: usize = 200;
const MOST_WAITING_BYTES: usize = 4 * MOST_PAYLOAD_BYTES;

const MESSAGES_AT_ONCE: f64 = 50_000.0;
const MESSAGES_PER_SECOND: f64 = 10_000.0;
const QUARANTINE_MIB_PER_DAY: u32 = 100;

/// What a row of the quarantine takes besides its text.
const REJECT_OVERHEAD_BYTES: usize = 100;

/// A message for the broker to pass on.
pub struct Outgoing {
    pub topic: String,
    pub payload: Vec<u8>,
}

#[derive(Clone)]
pub struct Ingest {
    topics: Topics,
    writer: Writer,
    live: Arc<Live>,
    marks: Arc<Marks>,
    /// In bytes of messages that are not yet committed.
    room: Arc<Semaphore>,
    messages: Arc<Allowance>,
    quarantine_bytes: Arc<Allowance>,
}

impl Ingest {
    pub fn new(topics: Topics, writer: Writer, live: Arc<Live>, marks: Marks) -> Self {
        let daily_bytes = f64::from(QUARANTINE_MIB_PER_DAY << 20);
        let messages = Arc::new(Allowance::new(MESSAGES_AT_ONCE, MESSAGES_PER_SECOND));
        Self {
            topics,
            writer,
            live,
            marks: Arc::new(marks),
            room: Arc::new(Semaphore::new(MOST_WAITING_BYTES)),
            messages,
            quarantine_bytes: Arc::new(Allowance::new(daily_bytes, daily_bytes / 86_400.0)),
        }
    }

    /// Queues a message. What it gives resolves with the receipt once it is committed, or with `None` if it was not.
    async fn submit(&self, topic: &str, payload: &[u8]) -> impl Future<Output = Option<Outgoing>> + use<> {
        let timer = self.live.metrics.commit_seconds.start_timer();
        let room = self.room.clone().acquire_many_owned(payload.len().min(MOST_PAYLOAD_BYTES) as u32).await;
        let mut submission = self.decode(topic, payload);
        let (device, batch_id) = (submission.device.clone(), submission.batch_id);
        let records =
            batch_id.is_none().then(|| submission.batch.records.iter().map(|record| record.id().to_owned()).collect());
        let commit = match batch_id.and(Addressee::of(payload)).is_none_or(|addressee| self.is(addressee)) {
            true => {
                self.ration_quarantine(&mut submission);
                Some(self.writer.submit(submission).await)
            }
            false => None,
        };
        let ingest = self.clone();
        async move {
            let (metrics, _room) = (&ingest.live.metrics, room);
            let receipt = match commit {
                Some(commit) => commit.await.inspect(|receipt| ingest.account_for(&device, receipt)),
                None => {
                    metrics.refusals(Refusal::Season).inc();
                    tracing::warn!(device, "refused a batch that is meant for another season");
                    Some(Receipt { batch: batch_id.map(|id| id.to_string()), is_refused: true, ..Receipt::default() })
                }
            };
            metrics.storing.set(receipt.is_some().into());
            let Some(mut receipt) = receipt else {
                metrics.messages.with_label_values(&["not_stored"]).inc();
                return None;
            };
            timer.observe_duration();
            let Marks { numbers, started } = &*ingest.marks;
            (receipt.records, receipt.season) = (records.unwrap_or_default(), numbers.last().copied());
            (receipt.first_season, receipt.season_started) = (numbers.first().copied(), Some(*started));
            Some(Outgoing {
                topic: ingest.topics.topic(Channel::Receipts, &device),
                payload: serde_json::to_vec(&receipt).ok()?,
            })
        }
    }

    fn is(&self, addressee: Addressee) -> bool {
        self.marks.numbers.contains(&addressee.season) || self.marks.started > addressee.or_started_after
    }

    /// Good records are stored all the same. The sender still has the rest, and the receipt says so.
    fn ration_quarantine(&self, Submission { device, batch, .. }: &mut Submission) {
        let size = |reject: &Reject| {
            let texts = [&reject.column, &reject.value].into_iter().flatten().chain([&reject.reason]);
            reject.clues.as_ref().map_or(0, |clues| clues.to_json().len())
                + reject.raw.len()
                + texts.map(String::len).sum::<usize>()
                + REJECT_OVERHEAD_BYTES
        };
        let bytes: usize = batch.rejects.iter().map(size).sum();
        if let Some(first) = batch.rejects.first()
            && !self.quarantine_bytes.take(device, bytes as f64, Instant::now())
        {
            self.live.metrics.refusals(Refusal::Quarantine).inc();
            let reason = format!(
                "bad rows or events are not kept ({} of them), as {device} has filled its {QUARANTINE_MIB_PER_DAY} MiB of quarantine for the day; fix them and send them again. The first: {first}",
                batch.rejects.len()
            );
            let rows = batch.rejects.iter().map(|reject| reject.clues.as_ref().map_or(1, |clues| clues.rows())).sum();
            batch.rejects = vec![Reject::whole(&[], reason).with_clues(Clues { rows: Some(rows), ..Clues::default() })];
        }
    }

    fn decode(&self, topic: &str, payload: &[u8]) -> Submission {
        let (channel, device) = self.topics.parse(topic).unzip();
        let device = match device.unwrap_or_default() {
            "" => "unnamed".to_owned(),
            // The name goes back into the receipt's topic.
            name if name.len() > MOST_DEVICE_BYTES || name.contains(['+', '#']) || name.contains(char::is_control) => {
                format!("{:.200}", escape(name))
            }
            name => name.to_owned(),
        };
        let batch = match channel {
            _ if payload.len() > MOST_PAYLOAD_BYTES => {
                let reason = format!(
                    "larger than {} MiB, so only its start is kept; send smaller messages",
                    MOST_PAYLOAD_BYTES >> 20
                );
                Batch::refused(&payload[..KEPT_OF_OVERSIZE_BYTES], reason)
            }
            Some(Channel::Batches) => Batch::decode(payload),
            Some(Channel::Events) => {
                let (records, rejects) = json::decode_at_most(payload, MOST_ITEMS);
                Batch { records, rejects, ..Batch::default() }
            }
            _ => Batch::refused(
                payload,
                format!("sent to {topic:.200}; send events to {}", self.topics.topic(Channel::Events, "DEVICE")),
            ),
        };
        Submission { device, batch_id: BatchId::of(payload).filter(|_| channel == Some(Channel::Batches)), batch }
    }

    /// Writes the log line and the metrics together, so that they cannot disagree.
    fn account_for(&self, device: &str, receipt: &Receipt) {
        let metrics = &self.live.metrics;
        let Receipt { stored, repeated, replaced, quarantined, .. } = *receipt;
        metrics.messages.with_label_values(&["committed"]).inc();
        for (outcome, count) in
            [("stored", stored), ("repeated", repeated), ("replaced", replaced), ("quarantined", quarantined)]
        {
            metrics.events.with_label_values(&[outcome]).inc_by(count);
        }
        match receipt.problems.first() {
            Some(first_problem) => tracing::warn!(
                device,
                stored,
                repeated,
                replaced,
                quarantined,
                first_problem,
                "committed with quarantine"
            ),
            None => tracing::info!(device, stored, repeated, replaced, "committed"),
        }
    }
}
