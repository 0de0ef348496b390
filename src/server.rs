//! Starts the parts of a server, and stops them in order.

use std::fs::{File, TryLockError};
use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use tokio::net::TcpListener;
use tokio::sync::Notify;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use crate::ingest::{Ingest, embedded, external};
use crate::live::Live;
use crate::mqtt::{BrokerUrl, Topics};
use crate::season::config::Config;
use crate::sim::Truth;
use crate::store::{Store, Writer};
use crate::web;

/// How long open HTTP requests get to finish.
const GRACE: Duration = Duration::from_secs(3);

/// Where events come from.
pub enum Broker {
    Embedded(rmqtt::net::Listener),
    External(BrokerUrl),
}

impl Broker {
    pub fn listen(address: SocketAddr) -> anyhow::Result<Self> {
        embedded::bind(address).map(Self::Embedded)
    }

    /// The address that agents send to.
    pub fn url(&self) -> anyhow::Result<BrokerUrl> {
        match self {
            Self::Embedded(listener) => listener.local_addr()?.to_string().parse().map_err(|why| anyhow!("{why}")),
            Self::External(url) => Ok(url.clone()),
        }
    }
}

/// A season that is loaded and ready to serve.
pub struct Server {
    live: Arc<Live>,
    _only_server: File,
}

impl Server {
    pub async fn open(folder: &Path) -> anyhow::Result<Self> {
        let config = Config::load(folder)?;
        let store = Store::create(folder).await?;
        let lock = File::create(folder.join("server.lock"))
            .with_context(|| format!("cannot write in {}", folder.display()))?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => {
                bail!("another fishtally server is running on the season in {}", folder.display())
            }
            taken => taken?,
        }
        Ok(Self { live: Arc::new(Live::load(store, config, Truth::load(folder)?).await?), _only_server: lock })
    }

    pub fn store(&self) -> Store {
        self.live.store.clone()
    }

    /// Serves until `stop` resolves or a part fails. Messages already taken in are committed first.
    pub async fn run(
        self,
        http: TcpListener,
        broker: Broker,
        topics: Topics,
        stop: impl Future<Output = ()>,
    ) -> anyhow::Result<()> {
        let (live, committed, shutdown) = (self.live, Arc::new(Notify::new()), CancellationToken::new());
        let (writer, writing) = Writer::new(live.store.clone(), committed.clone(), shutdown.clone());
        let mut writing = tokio::spawn(writing);
        let pages = axum::serve(http, web::router(live.clone(), shutdown.clone()));
        let pages = tokio::spawn(pages.with_graceful_shutdown(shutdown.clone().cancelled_owned()).into_future());

        let mut parts = JoinSet::new();
        let ingest = Ingest { topics, writer, live: live.clone() };
        match broker {
            Broker::Embedded(listener) => parts.spawn(embedded::run(listener, ingest)),
            Broker::External(url) => parts.spawn(external::run(url, ingest)),
        };
        let follower = live.clone();
        parts.spawn(async move { follower.follow(&committed).await });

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
