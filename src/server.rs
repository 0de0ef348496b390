//! Starts the parts of a server, and stops them in order.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail};
use tokio::sync::Notify;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use crate::ingest::{Ingest, embedded, external};
use crate::listener::BoundedListener;
use crate::live::Live;
use crate::mqtt::{BrokerUrl, Endpoint, Topics};
use crate::settings::Config;
use crate::sim::Truth;
use crate::store::{Check, Marks, Store, Writer, lock_for_serving};
use crate::web;

/// How long open HTTP requests get to finish.
const GRACE: Duration = Duration::from_secs(3);

/// Where events come from.
pub enum Broker {
    Embedded(embedded::Sockets),
    External(Endpoint),
}

impl Broker {
    /// The address that agents send to.
    pub fn url(&self) -> anyhow::Result<BrokerUrl> {
        match self {
            Self::Embedded(sockets) => sockets.url(),
            Self::External(broker) => Ok(broker.url.clone()),
        }
    }
}

/// A season that is loaded and ready to serve.
pub struct Server {
    live: Arc<Live>,
    /// Known only of a simulated season.
    truth: Option<Truth>,
    marks: Marks,
    _only_server: File,
}

impl Server {
    pub async fn open(folder: &Path) -> anyhow::Result<Self> {
        let config = Config::load(folder)?;
        let store = Store::create(folder).await?;
        let lock = lock_for_serving(folder)?
            .with_context(|| format!("another fishtally server is running on the season in {}", folder.display()))?;
        let truth = Truth::load(folder)?;
        let (checked, live) = tokio::join!(store.check_file(Check::Pages), Live::load(store.clone(), config));
        let live = Arc::new(checked.and(live)?);
        // Only now, so that nothing is written to a damaged file.
        Ok(Self { live, truth, marks: store.marks().await?, _only_server: lock })
    }

    pub fn store(&self) -> Store {
        self.live.store.clone()
    }

    /// Serves until `stop` resolves or a part fails. Messages already taken in are committed first.
    pub async fn run(
        self,
        http: BoundedListener,
        broker: Broker,
        topics: Topics,
        stop: impl Future<Output = ()>,
    ) -> anyhow::Result<()> {
        let (live, committed, shutdown) = (self.live, Arc::new(Notify::new()), CancellationToken::new());
        let (writer, writing) = Writer::new(live.store.clone(), committed.clone(), shutdown.clone());
        let mut writing = tokio::spawn(writing);
        let pages = tokio::spawn(web::serve(http, live.clone(), self.truth, shutdown.clone()));

        let mut parts = JoinSet::new();
        let ingest = Ingest::new(topics, writer, live.clone(), self.marks);
        match broker {
            Broker::Embedded(sockets) => parts.spawn(embedded::run(sockets, ingest)),
            Broker::External(broker) => parts.spawn(external::run(broker, ingest)),
        };
        let follower = live.clone();
        parts.spawn(async move {
            let (log, sites) = (follower.follow(&committed), follower.follow_sites());
            tokio::try_join!(log, sites, follower.follow_accounts(), follower.keep_shown()).map(drop)
        });
        let store = live.store.clone();
        parts.spawn(async move { store.learn_reads().await.map(|()| std::future::pending())?.await });

        let outcome = tokio::select! {
            () = stop => Ok(()),
            Some(ended) = parts.join_next() => ended.map_err(anyhow::Error::from).flatten(),
            _ = &mut writing => bail!("the writer stopped"),
        };
        tracing::info!("shutting down");
        parts.shutdown().await;
        shutdown.cancel();
        writing.await?;
        if tokio::time::timeout(GRACE, pages).await.is_err() {
            tracing::warn!("cut off HTTP requests that were still open");
        }
        live.store.close().await;
        outcome
    }
}
