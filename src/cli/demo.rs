//! `demo`: a server in a scratch folder, and an agent that sends it a simulated season day by day.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, ensure};
use jiff::tz::TimeZone;
use tokio::time::Instant;

use super::rehearse::write_settings;
use super::serve::{DEFAULT_HTTP, DEFAULT_MQTT, Openness, announce, listen_for_http, parse_address, stop_signal};
use super::simulate::read_scenario;
use super::tell;
use crate::access::Accounts;
use crate::agent::{IfRefused, Outbox, deliver};
use crate::event::batch::{Batch, Source};
use crate::event::{Receipt, json};
use crate::ingest::embedded::Sockets;
use crate::mqtt::{Endpoint, Topics};
use crate::server::{Broker, Server};
use crate::sim::{Experiment, Rehearsal};
use crate::store::Store;

const EXAMPLE: &str = include_str!("../../examples/two-rivers.toml");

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
    /// Replay the first treatment of this scenario, which must be of one year
    #[arg(long, value_name = "SCENARIO.toml")]
    scenario: Option<PathBuf>,
    /// Another seed gives another season
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    #[command(flatten)]
    openness: Openness,
}

impl Demo {
    pub async fn run(self) -> anyhow::Result<()> {
        let stop = stop_signal()?;
        let folder = tempfile::Builder::new().prefix("fishtally-demo-").tempdir()?;
        let season = self.season()?;
        write_settings(&season, folder.path())?;
        let server = Server::open(folder.path()).await?;
        let (http, mqtt) = (
            self.http.map_or_else(|| usual_or_free(DEFAULT_HTTP), Ok)?,
            self.mqtt.map_or_else(|| usual_or_free(DEFAULT_MQTT), Ok)?,
        );
        self.openness.check(&Accounts::default(), http, mqtt)?;
        let (http, broker) = (listen_for_http(http, None).await?, Broker::Embedded(Sockets::bind(mqtt, None).await?));
        announce(&http, &broker)?;
        tell(format!(
            "Replaying a season of made-up fish over {} seconds. The dashboard can show the truth.",
            self.seconds
        ));

        let endpoint = Endpoint { url: broker.url()?, login: None, tls: None };
        let topics = Topics::DEFAULT_PREFIX.parse::<Topics>().map_err(anyhow::Error::msg)?;
        let store = server.store();
        let mut serving = std::pin::pin!(server.run(http, broker, topics.clone(), stop));
        tokio::select! {
            ended = &mut serving => return ended,
            replayed = replay(&season, &store, folder.path(), &endpoint, &topics, Duration::from_secs(self.seconds.into())) => replayed?,
        }
        tell(format!("The replay is done. Until you press Ctrl-C, the season is in {}", folder.path().display()));
        serving.await
    }

    fn season(&self) -> anyhow::Result<Rehearsal> {
        let mut experiment = match &self.scenario {
            Some(path) => read_scenario(path, false)?.1,
            None => Experiment::parse(EXAMPLE, false)?,
        };
        experiment.seed = self.seed.unwrap_or(experiment.seed);
        let mut seasons = experiment.rehearse(0)?;
        seasons
            .next()
            .map(|season| season.with_goals(experiment.seed))
            .filter(|_| seasons.next().is_none())
            .context("a demo is of one season; set years = 1, or use simulate --rehearse")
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

async fn replay(
    season: &Rehearsal,
    store: &Store,
    folder: &Path,
    broker: &Endpoint,
    topics: &Topics,
    duration: Duration,
) -> anyhow::Result<()> {
    let (outbox, start) = (Outbox::open(&folder.join("outbox"), || ())?, Instant::now());
    for (index, (day, events)) in season.days.iter().enumerate() {
        tokio::time::sleep_until(start + duration.mul_f64(index as f64 / season.days.len() as f64)).await;
        // The page can then show what changed since yesterday, and any past day.
        store.stop_clock_at(TimeZone::system().to_timestamp(format!("{day}T12:00").parse()?)?);
        let (records, rejects) = json::decode(&serde_json::to_vec(events)?);
        outbox.queue(Batch {
            source: Source { name: format!("made-up {day}"), path_digest: None },
            records,
            rejects,
            ..Batch::default()
        })?;
        let mut receipt = Receipt::default();
        deliver(&outbox, broker, topics, IfRefused::Fail, &mut receipt, |_| ()).await?;
        ensure!(receipt.problems.is_empty(), "the season was not accepted: {}", receipt.problems.join("; "));
    }
    Ok(())
}
