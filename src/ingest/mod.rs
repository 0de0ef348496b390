//! The server's end of MQTT: messages in, receipts and retained estimates out.
//!
//! [`embedded`] and [`external`] differ only in how messages reach them. Both acknowledge a
//! message only after it is committed.

pub mod embedded;
pub mod external;
mod retained;

use std::sync::Arc;

use crate::event::batch::{Batch, BatchId, MOST_PAYLOAD_BYTES};
use crate::event::{Receipt, json};
use crate::live::Live;
use crate::mqtt::{Channel, Topics, escape};
use crate::store::{Submission, Writer};

/// How much of a message over the limit is kept in quarantine.
const KEPT_OF_OVERSIZE_BYTES: usize = 64 << 10;
const MOST_DEVICE_BYTES: usize = 200;

/// A message for the broker to pass on.
pub struct Outgoing {
    pub topic: String,
    pub payload: Vec<u8>,
}

#[derive(Clone)]
pub struct Ingest {
    pub topics: Topics,
    pub writer: Writer,
    pub live: Arc<Live>,
}

impl Ingest {
    /// Commits a message and returns its receipt. `None` means that it was not stored.
    async fn accept(&self, topic: &str, payload: &[u8]) -> Option<Outgoing> {
        let metrics = &self.live.metrics;
        let timer = metrics.commit_seconds.start_timer();
        let submission = self.decode(topic, payload);
        let device = submission.device.clone();
        let records = submission
            .batch_id
            .is_none()
            .then(|| submission.batch.records.iter().map(|record| record.id().to_owned()).collect());
        let Some(mut receipt) = self.writer.commit(submission).await else {
            metrics.messages.with_label_values(&["not_stored"]).inc();
            return None;
        };
        timer.observe_duration();
        self.account_for(&device, &receipt);
        receipt.records = records.unwrap_or_default();
        Some(Outgoing {
            topic: self.topics.topic(Channel::Receipts, &device),
            payload: serde_json::to_vec(&receipt).ok()?,
        })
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
                let (records, rejects) = json::decode(payload);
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
