//! What both ends of MQTT share: topic names, broker addresses, and a connection that can be retried.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{anyhow, bail};
use rumqttc::{
    AsyncClient, ConnectReturnCode, ConnectionError, Event, MqttOptions, NetworkOptions, Packet, QoS, SubscribeFilter,
    SubscribeReasonCode, TlsConfiguration, TlsError, Transport,
};
use tokio::sync::mpsc;
use tokio::task::JoinSet;

const DEFAULT_PORT: u16 = 1883;
const DEFAULT_TLS_PORT: u16 = 8883;

/// MQTT's own limit. With a lower one, a large message would trap a subscriber in a loop of reconnects.
const MOST_PACKET_BYTES: usize = 256 << 20;
const KEEP_ALIVE: Duration = Duration::from_secs(30);
const MOST_QUEUED_REQUESTS: usize = 1024;
const MOST_QUEUED_PACKETS: usize = 64;

/// A broker's address, written `mqtt://HOST:PORT`, or `mqtts://` for TLS.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct BrokerUrl {
    pub host: String,
    pub port: u16,
    pub has_tls: bool,
}

impl BrokerUrl {
    pub fn is_loopback(&self) -> bool {
        let address = self.host.trim_matches(['[', ']']).parse::<std::net::IpAddr>();
        address.map_or(self.host == "localhost", |address| address.is_loopback())
    }
}

impl FromStr for BrokerUrl {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const FORM: &str = "write it as mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS";
        let (scheme, address) =
            text.trim_end_matches('/').split_once("://").unwrap_or(("mqtt", text.trim_end_matches('/')));
        let has_tls = match scheme {
            "mqtt" | "tcp" => false,
            "mqtts" | "ssl" => true,
            _ => return Err(FORM),
        };
        let (host, port) = match address.rsplit_once(':') {
            Some((host, port)) if !address.ends_with(']') => (host, port.parse().map_err(|_| FORM)?),
            _ => (address, if has_tls { DEFAULT_TLS_PORT } else { DEFAULT_PORT }),
        };
        if host.is_empty() || host.contains(['/', '@', ' ']) {
            return Err(FORM);
        }
        Ok(Self { host: host.to_owned(), port, has_tls })
    }
}

impl fmt::Display for BrokerUrl {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "mqtt{}://{}:{}", if self.has_tls { "s" } else { "" }, self.host, self.port)
    }
}

/// The second part of a topic, after the prefix.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Channel {
    /// JSON, from any client.
    Events,
    /// Postcard, from agents.
    Batches,
    Receipts,
    Estimates,
}

const CHANNELS: [(Channel, &str); 4] = [
    (Channel::Events, "events"),
    (Channel::Batches, "batches"),
    (Channel::Receipts, "receipts"),
    (Channel::Estimates, "estimates"),
];

/// The topics of one season, under a prefix that keeps it apart from others on the same broker.
#[derive(Debug, Clone)]
pub struct Topics {
    prefix: String,
}

impl FromStr for Topics {
    type Err = &'static str;

    fn from_str(prefix: &str) -> Result<Self, Self::Err> {
        match prefix.len() <= 100 && prefix.split('/').all(|level| level == escape(level)) {
            true => Ok(Self { prefix: prefix.to_owned() }),
            false => Err("use up to 100 letters, digits, dots, hyphens and underscores, with / between levels"),
        }
    }
}

impl Topics {
    pub const DEFAULT_PREFIX: &str = "fishtally";

    pub fn prefix(&self) -> &str {
        &self.prefix
    }

    /// `rest` must be fit for a topic already.
    pub fn topic(&self, channel: Channel, rest: &str) -> String {
        format!("{}/v1/{}/{rest}", self.prefix, CHANNELS[channel as usize].1)
    }

    /// Whether `topic` is under the prefix.
    pub fn is_ours(&self, topic: &str) -> bool {
        topic.strip_prefix(&self.prefix).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    }

    /// The channel of `topic` and what follows it.
    pub fn parse<'a>(&self, topic: &'a str) -> Option<(Channel, &'a str)> {
        let path = topic.strip_prefix(&self.prefix)?.strip_prefix("/v1/")?;
        let (name, rest) = path.split_once('/').unwrap_or((path, ""));
        CHANNELS.iter().find(|(_, known)| *known == name).map(|(channel, _)| (*channel, rest))
    }
}

/// Any text as one topic level: percent-encoded, with a lone `%` for nothing.
pub fn escape(text: &str) -> String {
    let byte = |byte: u8| match byte.is_ascii_alphanumeric() || b"-_.".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    if text.is_empty() { "%".to_owned() } else { text.bytes().map(byte).collect() }
}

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
    #[error("the broker's certificate is not trusted ({0}); check the host's name, this computer's clock and --ca")]
    Certificate(rustls::CertificateError),
}

fn explain(error: ConnectionError, has_login: bool) -> anyhow::Error {
    match &error {
        ConnectionError::ConnectionRefused(
            ConnectReturnCode::BadUserNamePassword | ConnectReturnCode::NotAuthorized,
        ) => if has_login { Refused::Login } else { Refused::NoLogin }.into(),
        ConnectionError::Tls(TlsError::Io(cause))
            if let Some(rustls::Error::InvalidCertificate(fault)) =
                cause.get_ref().and_then(|cause| cause.downcast_ref()) =>
        {
            Refused::Certificate(fault.clone()).into()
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

impl Connection {
    /// Starts to connect and to subscribe to `filters`. A `SubAck` from [`Self::next`] means that both are done.
    pub fn open(broker: &Endpoint, client_id: &str, session: Session, filters: &[String]) -> anyhow::Result<Self> {
        let mut options = MqttOptions::new(client_id, &broker.url.host, broker.url.port);
        if let Some((name, secret)) = &broker.login {
            options.set_credentials(name, secret);
        }
        if let Some(tls) = broker.tls.clone() {
            options.set_transport(Transport::Tls(TlsConfiguration::Rustls(tls)));
        }
        let has_login = broker.login.is_some();
        options.set_keep_alive(KEEP_ALIVE).set_max_packet_size(MOST_PACKET_BYTES, MOST_PACKET_BYTES);
        options.set_clean_session(session == Session::Clean).set_manual_acks(session == Session::Durable);
        let (client, mut event_loop) = AsyncClient::new(options, MOST_QUEUED_REQUESTS);
        let mut network = NetworkOptions::new();
        network.set_tcp_nodelay(true);
        network.set_connection_timeout(KEEP_ALIVE.as_secs());
        event_loop.set_network_options(network);
        client
            .try_subscribe_many(filters.iter().map(|filter| SubscribeFilter::new(filter.clone(), QoS::AtLeastOnce)))?;

        // Polling has a task of its own because it is not safe to cancel.
        let (sender, packets) = mpsc::channel(MOST_QUEUED_PACKETS);
        let mut polling = JoinSet::new();
        polling.spawn(async move {
            loop {
                let packet = match event_loop.poll().await {
                    Ok(Event::Outgoing(_)) => continue,
                    Ok(Event::Incoming(packet)) => Ok(packet),
                    Err(error) => Err(explain(error, has_login)),
                };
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn broker_addresses() {
        let parsed = |text: &str| text.parse::<BrokerUrl>().map(|url| url.to_string()).ok();
        assert_eq!(parsed("mqtt://localhost").as_deref(), Some("mqtt://localhost:1883"));
        assert_eq!(parsed("127.0.0.1:99/").as_deref(), Some("mqtt://127.0.0.1:99"));
        assert_eq!(parsed("mqtt://[::1]").as_deref(), Some("mqtt://[::1]:1883"));
        assert_eq!(parsed("mqtts://localhost").as_deref(), Some("mqtts://localhost:8883"));
        for text in ["", "https://localhost:8883", "mqtt://me:secret@localhost:1", "localhost:port"] {
            assert_eq!(parsed(text), None, "{text}");
        }
    }

    #[test]
    fn names_cannot_become_levels_or_wildcards() {
        assert_eq!(escape("Río +/#"), "R%C3%ADo%20%2B%2F%23");
        assert!("a/#".parse::<Topics>().is_err() && "a//b".parse::<Topics>().is_err());
    }
}
