//! A connection to a broker that can be retried.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{anyhow, bail};
use rumqttc::{
    AsyncClient, ConnectReturnCode, ConnectionError, Event, MqttOptions, NetworkOptions, Packet, QoS, StateError,
    SubscribeFilter, SubscribeReasonCode, TlsConfiguration, TlsError, Transport,
};
use rustls::CertificateError;
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use super::BrokerUrl;

/// MQTT's own limit. With a lower one, a large message would trap a subscriber in a loop of reconnects.
const MOST_PACKET_BYTES: usize = 256 << 20;
const KEEP_ALIVE: Duration = Duration::from_secs(30);
/// The slowest link that an upload must get across.
const SLOWEST_BYTES_PER_SECOND: u64 = 1000;
const MOST_QUEUED_REQUESTS: usize = 1024;
const MOST_QUEUED_PACKETS: usize = 64;

/// A broker, and what it takes to get in.
#[derive(Clone)]
pub struct Endpoint {
    pub url: BrokerUrl,
    /// The name and the secret.
    pub login: Option<(String, String)>,
    pub tls: Option<Arc<rustls::ClientConfig>>,
}

/// A failure that someone must mend, unlike a lost link.
#[derive(Debug, thiserror::Error)]
pub enum Refused {
    #[error("the broker needs a login; give one with --login")]
    NoLogin,
    #[error("the broker refused the login, which is wrong or revoked")]
    Login,
    #[error("the broker refused a subscription; check its access rules, and that the login is a device's")]
    Subscription,
    #[error("the broker's certificate is not trusted: {0}")]
    Certificate(String),
}

fn in_words(fault: &CertificateError) -> String {
    match fault {
        CertificateError::NotValidForNameContext { .. } => fault.to_string(),
        CertificateError::ExpiredContext { .. } | CertificateError::NotValidYetContext { .. } => {
            "it is out of date, or this computer's clock is wrong".to_owned()
        }
        CertificateError::Other(_) => format!("a server's own must be of version 3 and have CA:FALSE ({fault})"),
        _ => "no known authority signed it; give the server's certificate, or its authority's, with --ca".to_owned(),
    }
}

fn explain(error: ConnectionError, broker: &Endpoint, was_greeted: bool) -> anyhow::Error {
    match &error {
        ConnectionError::ConnectionRefused(
            ConnectReturnCode::BadUserNamePassword | ConnectReturnCode::NotAuthorized,
        ) => if broker.login.is_some() { Refused::Login } else { Refused::NoLogin }.into(),
        ConnectionError::Tls(TlsError::Io(cause))
            if let Some(rustls::Error::InvalidCertificate(fault)) =
                cause.get_ref().and_then(|cause| cause.downcast_ref()) =>
        {
            Refused::Certificate(in_words(fault)).into()
        }
        ConnectionError::Tls(_) => anyhow!("{error}; if that port has no TLS, write mqtt://"),
        ConnectionError::NotConnAck(_) | ConnectionError::MqttState(StateError::Deserialization(_)) if !was_greeted => {
            anyhow!(
                "what answers is not MQTT; check the port{}",
                if broker.url.has_tls { "" } else { ", and whether it needs mqtts://" }
            )
        }
        _ => anyhow!("{error}"),
    }
}

/// One connection to a broker. After any error, drop it and open another: rumqttc's own reconnect
/// silently forgets subscriptions and pending messages.
pub struct Connection {
    pub client: AsyncClient,
    packets: mpsc::Receiver<anyhow::Result<Packet>>,
    _polling: JoinSet<()>,
}

/// Whether the broker keeps messages for a client that is away, until that client acknowledges each itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Session {
    Clean,
    Durable,
}

/// Both ends hang up if a ping takes longer than this, and it queues behind whatever was sent before it.
pub fn keep_alive_for(bytes_in_flight: u64) -> Duration {
    KEEP_ALIVE.max(Duration::from_secs((bytes_in_flight * 5 / 4 / SLOWEST_BYTES_PER_SECOND).min(u16::MAX.into())))
}

impl Connection {
    /// Starts to connect and to subscribe to `filters`. A `SubAck` from [`Self::next`] means that both are done.
    ///
    /// `bytes_in_flight` is the most that will be sent ahead of any answer.
    pub fn open(
        broker: &Endpoint,
        client_id: &str,
        session: Session,
        filters: &[String],
        bytes_in_flight: u64,
    ) -> anyhow::Result<Self> {
        let mut options = MqttOptions::new(client_id, &broker.url.host, broker.url.port);
        if let Some((name, secret)) = &broker.login {
            options.set_credentials(name, secret);
        }
        if let Some(tls) = broker.tls.clone() {
            options.set_transport(Transport::Tls(TlsConfiguration::Rustls(tls)));
        }
        let keep_alive = keep_alive_for(bytes_in_flight);
        options.set_keep_alive(keep_alive).set_max_packet_size(MOST_PACKET_BYTES, MOST_PACKET_BYTES);
        options.set_clean_session(session == Session::Clean).set_manual_acks(session == Session::Durable);
        let (client, mut event_loop) = AsyncClient::new(options, MOST_QUEUED_REQUESTS);
        let mut network = NetworkOptions::new();
        network.set_tcp_nodelay(true);
        // rumqttc allows a write no longer than this either.
        network.set_connection_timeout(keep_alive.as_secs());
        event_loop.set_network_options(network);
        client
            .try_subscribe_many(filters.iter().map(|filter| SubscribeFilter::new(filter.clone(), QoS::AtLeastOnce)))?;

        // Polling has a task of its own because it is not safe to cancel.
        let (sender, packets) = mpsc::channel(MOST_QUEUED_PACKETS);
        let (mut polling, broker, mut was_greeted) = (JoinSet::new(), broker.clone(), false);
        polling.spawn(async move {
            loop {
                let packet = match event_loop.poll().await {
                    Ok(Event::Outgoing(_)) => continue,
                    Ok(Event::Incoming(packet)) => Ok(packet),
                    Err(error) => Err(explain(error, &broker, was_greeted)),
                };
                was_greeted = true;
                let is_last = packet.is_err();
                if sender.send(packet).await.is_err() || is_last {
                    return;
                }
            }
        });
        Ok(Self { client, packets, _polling: polling })
    }

    /// The next packet from the broker. Safe to cancel.
    pub async fn next(&mut self) -> anyhow::Result<Packet> {
        match self.packets.recv().await {
            Some(Ok(Packet::SubAck(answer))) if answer.return_codes.contains(&SubscribeReasonCode::Failure) => {
                Err(Refused::Subscription.into())
            }
            Some(packet) => packet,
            None => bail!("the connection closed"),
        }
    }
}

/// Waits between attempts that double up to a ceiling, with jitter so that laptops do not return together.
pub struct Backoff {
    first: Duration,
    ceiling: Duration,
    next: Duration,
}

impl Backoff {
    pub fn new(first: Duration, ceiling: Duration) -> Self {
        Self { first, ceiling, next: first }
    }

    pub fn for_reconnects() -> Self {
        Self::new(Duration::from_millis(100), Duration::from_secs(5))
    }

    pub fn reset(&mut self) {
        self.next = self.first;
    }

    pub fn next_wait(&mut self) -> Duration {
        let wait = self.next.mul_f64(rand::random_range(0.75..=1.0));
        self.next = (self.next * 2).min(self.ceiling);
        wait
    }
}
