//! `demo`: a server in a scratch folder, and an agent that sends it the example season day by day.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::path::Path;
use std::time::Duration;

use anyhow::ensure;
use jiff::Timestamp;

use super::serve::{DEFAULT_HTTP, DEFAULT_MQTT, announce, listen_for_http, parse_address, stop_signal};
use super::tell;
use crate::agent::{Outbox, deliver};
use crate::event::batch::{Batch, Source};
use crate::event::{Day, Event};
use crate::formats::read_bytes;
use crate::mqtt::{BrokerUrl, Topics};
use crate::season::config;
use crate::server::{Broker, Server};

macro_rules! example {
    ($name:literal) => {
        ($name, include_str!(concat!("../../examples/upper-sacramento-2010/", $name)))
    };
}

const SETTINGS: (&str, &str) = example!("season.toml");
const SHEETS: [(&str, &str); 4] =
    [example!("releases.csv"), example!("totals.csv"), example!("carcasses.csv"), example!("lab-reads.csv")];

#[derive(clap::Args)]
pub struct Demo {
    /// The address of the dashboard [default: 127.0.0.1:8080, or any free port]
    #[arg(long, value_name = "ADDR", value_parser = parse_address)]
    http: Option<SocketAddr>,
    /// The address of the broker [default: 127.0.0.1:1883, or any free port]
    #[arg(long, value_name = "ADDR", value_parser = parse_address)]
    mqtt: Option<SocketAddr>,
    /// How long the replay takes
    #[arg(long, default_value_t = 40)]
    seconds: u32,
}

impl Demo {
    pub async fn run(self) -> anyhow::Result<()> {
        let stop = stop_signal()?;
        let folder = tempfile::Builder::new().prefix("fishtally-demo-").tempdir()?;
        std::fs::write(folder.path().join(config::FILE_NAME), SETTINGS.1)?;
        let server = Server::open(folder.path()).await?;
        let http = listen_for_http(self.http.map_or_else(|| usual_or_free(DEFAULT_HTTP), Ok)?).await?;
        let broker = Broker::listen(self.mqtt.map_or_else(|| usual_or_free(DEFAULT_MQTT), Ok)?)?;
        announce(&http, &broker)?;
        tell(format!("Replaying the upper Sacramento River's 2010 carcass surveys over {} seconds.", self.seconds));
        tell("The counts are published ones; the dates, tag codes and release groups are made up.");

        let (url, topics) = (broker.url()?, Topics::DEFAULT_PREFIX.parse::<Topics>().map_err(anyhow::Error::msg)?);
        let mut serving = std::pin::pin!(server.run(http, broker, topics.clone(), stop));
        tokio::select! {
            ended = &mut serving => return ended,
            replayed = replay(folder.path(), &url, &topics, Duration::from_secs(self.seconds.into())) => replayed?,
        }
        tell(format!("The replay is done. Until you press Ctrl-C, the season is in {}", folder.path().display()));
        serving.await
    }
}

/// The `usual` address, with port 0 if something else has its port.
fn usual_or_free(usual: &str) -> anyhow::Result<SocketAddr> {
    let mut address: SocketAddr = usual.parse()?;
    if std::net::TcpListener::bind(address).is_err() {
        address.set_port(0);
    }
    Ok(address)
}

async fn replay(folder: &Path, broker: &BrokerUrl, topics: &Topics, duration: Duration) -> anyhow::Result<()> {
    let outbox = Outbox::open(&folder.join("outbox"), || ())?;
    let days = batches_by_day()?;
    let pause = duration.div_f64(days.len() as f64);
    for batches in days.into_values() {
        batches.into_values().try_for_each(|batch| outbox.queue(batch))?;
        let receipt = deliver(&outbox, broker, topics, |_| ()).await?;
        ensure!(receipt.problems.is_empty(), "the example was not accepted: {}", receipt.problems.join("; "));
        tokio::time::sleep(pause).await;
    }
    Ok(())
}

/// Each day's batch from each sheet. Releases have no day, and come first.
fn batches_by_day() -> anyhow::Result<BTreeMap<Option<Day>, BTreeMap<&'static str, Batch>>> {
    let mut days: BTreeMap<_, BTreeMap<_, Batch>> = BTreeMap::new();
    for (name, text) in SHEETS {
        let sheet = read_bytes(text.as_bytes(), Timestamp::now())?.batch;
        ensure!(sheet.rejects.is_empty(), "the example {name} has bad rows");
        for record in sheet.records {
            let day = match &record.body().events()[0] {
                Event::Total(total) => Some(total.date),
                Event::LabRead(read) => read.date,
                other => other.visit().map(|visit| visit.date),
            };
            let source = Source { name: name.to_owned(), path_digest: None };
            days.entry(day)
                .or_default()
                .entry(name)
                .or_insert_with(|| Batch { source, ..Batch::default() })
                .records
                .push(record);
        }
    }
    Ok(days)
}
