//! `serve`.

use std::io::Write;
use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};

use anyhow::Context;
use tokio::net::TcpListener;

use super::{SeasonFolder, TopicPrefix};
use crate::mqtt::BrokerUrl;
use crate::server::{Broker, Server};

pub const DEFAULT_HTTP: &str = "127.0.0.1:8080";
pub const DEFAULT_MQTT: &str = "127.0.0.1:1883";

#[derive(clap::Args)]
pub struct Serve {
    /// The address of the dashboard and the API. Port 0 takes any free port
    #[arg(long, value_name = "ADDR", default_value = DEFAULT_HTTP, value_parser = parse_address)]
    http: SocketAddr,
    /// The address of the built-in broker
    #[arg(long, value_name = "ADDR", default_value = DEFAULT_MQTT, value_parser = parse_address)]
    mqtt: SocketAddr,
    /// Use this broker, as mqtt://HOST:PORT, and not the built-in one
    #[arg(long, value_name = "URL", conflicts_with = "mqtt")]
    broker: Option<BrokerUrl>,
    #[command(flatten)]
    prefix: TopicPrefix,
    #[command(flatten)]
    season: SeasonFolder,
}

impl Serve {
    pub async fn run(self) -> anyhow::Result<()> {
        let stop = stop_signal()?;
        let server = Server::open(&self.season.path).await?;
        let http = listen_for_http(self.http).await?;
        if !self.http.ip().is_loopback() || !self.mqtt.ip().is_loopback() {
            tracing::warn!(
                "there are no logins or encryption: anyone who can reach this machine can read and add records"
            );
        }
        let broker = self.broker.map_or_else(|| Broker::listen(self.mqtt), |url| Ok(Broker::External(url)))?;
        announce(&http, &broker)?;
        server.run(http, broker, self.prefix.topics, stop).await
    }
}

/// HOST:PORT, or a port alone for this machine.
pub fn parse_address(text: &str) -> Result<SocketAddr, &'static str> {
    if let Ok(port) = text.parse() {
        return Ok((Ipv4Addr::LOCALHOST, port).into());
    }
    let addresses = text.to_socket_addrs().into_iter().flatten();
    addresses.min_by_key(SocketAddr::is_ipv6).ok_or("write it as HOST:PORT, such as 127.0.0.1:8080")
}

pub async fn listen_for_http(address: SocketAddr) -> anyhow::Result<TcpListener> {
    TcpListener::bind(address)
        .await
        .with_context(|| format!("cannot listen for HTTP on {address}; choose another address with --http"))
}

pub fn announce(http: &TcpListener, broker: &Broker) -> anyhow::Result<()> {
    let addresses = format!("Dashboard: http://{}\nBroker: {}\n", http.local_addr()?, broker.url()?);
    // A service may have nobody reading its output.
    let _ = std::io::stdout().write_all(addresses.as_bytes());
    Ok(())
}

/// Resolves on Ctrl-C or, on Unix, SIGTERM. It listens from this call on, not from the first poll.
#[cfg(unix)]
pub fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(windows)]
pub fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move {
        interrupt.recv().await;
    })
}
