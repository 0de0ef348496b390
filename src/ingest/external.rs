//! An agency's own broker, with the server as two clients: one takes events, one publishes estimates.
//!
//! They are apart so that a backlog of estimates cannot delay an acknowledgement.

use std::time::Duration;

use anyhow::Context;
use rumqttc::{Packet, Publish, QoS};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, timeout};

use super::{Ingest, Outgoing, retained};
use crate::mqtt::{Backoff, Channel, Connection, Endpoint, Session};

/// The silence after which the broker is taken to have sent all its retained messages.
const RETAINED_SILENCE: Duration = Duration::from_millis(200);

/// A connection that lasts this long starts the backoff afresh.
const STEADY: Duration = Duration::from_secs(10);

/// Works through `broker` until dropped, reconnecting as need be.
pub async fn run(broker: Endpoint, ingest: Ingest) -> anyhow::Result<()> {
    let events = keep_connected(&broker, "events", || async {
        let ended = take_events(&broker, &ingest).await;
        ingest.live.metrics.broker_connected.set(0);
        ended
    });
    tokio::join!(events, keep_connected(&broker, "estimates", || publish_estimates(&broker, &ingest)));
    Ok(())
}

async fn keep_connected<F: Future<Output = anyhow::Result<()>>>(
    broker: &Endpoint,
    role: &str,
    connection: impl Fn() -> F,
) {
    let mut backoff = Backoff::for_reconnects();
    loop {
        let started = Instant::now();
        if let Err(error) = connection().await {
            tracing::warn!(broker = %broker.url, role, "no connection to the broker: {error:#}");
        }
        if started.elapsed() > STEADY {
            backoff.reset();
        }
        sleep(backoff.next_wait()).await;
    }
}

async fn take_events(broker: &Endpoint, ingest: &Ingest) -> anyhow::Result<()> {
    let filters = [Channel::Events, Channel::Batches].map(|channel| ingest.topics.topic(channel, "#"));
    // The same id each time gets back what the broker kept while the server was away.
    let client_id = format!("{}-server", ingest.topics.prefix());
    let mut connection = Connection::open(broker, &client_id, Session::Durable, &filters, 0)?;
    // Acknowledgements must go in the order that messages came. They wait apart from the reading, as a broker with a
    // backlog sends far ahead of them, and its answers to the receipts come only after all that.
    let ((begun, mut commits), client) = (mpsc::unbounded_channel(), connection.client.clone());
    let (committed, mut answers) = mpsc::unbounded_channel::<(Publish, Outgoing)>();
    let reading = async {
        loop {
            match connection.next().await? {
                Packet::SubAck(_) => {
                    ingest.live.metrics.broker_connected.set(1);
                    tracing::info!(broker = %broker.url, "subscribed");
                }
                Packet::Publish(mut message) => {
                    let commit = ingest.submit(&message.topic, &std::mem::take(&mut message.payload)).await;
                    drop(begun.send((message, commit)));
                }
                _ => {}
            }
        }
    };
    let committing =
        async {
            while let Some((message, commit)) = commits.recv().await {
                drop(committed.send((
                    message,
                    commit.await.context("a message was not stored, so the broker must send it again")?,
                )));
            }
            Ok(())
        };
    let answering = async {
        while let Some((message, receipt)) = answers.recv().await {
            client.ack(&message).await?;
            client.publish(receipt.topic, QoS::AtLeastOnce, false, receipt.payload).await?;
        }
        Ok(())
    };
    tokio::select! {
        ended = reading => ended,
        ended = committing => ended,
        ended = answering => ended,
    }
}

async fn publish_estimates(broker: &Endpoint, ingest: &Ingest) -> anyhow::Result<()> {
    let (client_id, filter) =
        (format!("{}-estimates", ingest.topics.prefix()), ingest.topics.topic(Channel::Estimates, "#"));
    let mut connection = Connection::open(broker, &client_id, Session::Clean, std::slice::from_ref(&filter), 0)?;
    while !matches!(connection.next().await?, Packet::SubAck(_)) {}
    // The broker may still hold estimates of strata that have since been voided.
    let mut left_over = Vec::new();
    while let Ok(packet) = timeout(RETAINED_SILENCE, connection.next()).await {
        if let Packet::Publish(message) = packet? {
            left_over.push(message.topic);
        }
    }
    let client = connection.client.clone();
    client.try_unsubscribe(filter)?;
    let send =
        |message: Outgoing| async { Ok(client.publish(message.topic, QoS::AtLeastOnce, true, message.payload).await?) };
    let until_closed = async {
        loop {
            connection.next().await?;
        }
    };
    tokio::select! {
        ended = retained::publish(ingest, left_over, send) => ended,
        ended = until_closed => ended,
    }
}
