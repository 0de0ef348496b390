//! The running season: follows the log, and tells the page and the broker what changed.
//!
//! It reads the log like any other client, so a slow tally never holds up a commit, and what
//! `import` adds from another process shows up too.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use tokio::sync::{Notify, RwLock, watch};

use crate::metrics::Metrics;
use crate::season::config::Config;
use crate::season::{Season, StratumId};
use crate::sim::Truth;
use crate::store::{Store, When};

/// How often to look for commits by other processes.
const POLL_INTERVAL: Duration = Duration::from_millis(250);

/// How far the log and the quarantine have got. It changes whenever there is something new to show.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
pub struct Progress {
    pub position: i64,
    pub quarantined: i64,
    pub broker_connected: bool,
}

pub struct Live {
    pub store: Store,
    pub metrics: Metrics,
    /// Known only of a simulated season.
    pub truth: Option<Arc<Truth>>,
    season: Arc<RwLock<Season>>,
    /// The past state last asked for, by its position and name, as a page asks many things of one.
    past: tokio::sync::Mutex<Option<((i64, When), Arc<Season>)>>,
    progress: watch::Sender<Progress>,
    unpublished: Mutex<BTreeSet<StratumId>>,
}

impl Live {
    pub async fn load(store: Store, config: Config, truth: Option<Truth>) -> anyhow::Result<Self> {
        let season = store.load(config, &When::Now).await?;
        let quarantined = store.quarantine_size().await?;
        let progress =
            watch::Sender::new(Progress { position: season.position(), quarantined, broker_connected: false });
        Ok(Self {
            store,
            metrics: Metrics::new()?,
            truth: truth.map(Arc::new),
            season: Arc::new(RwLock::new(season)),
            past: Default::default(),
            progress,
            unpublished: Mutex::default(),
        })
    }

    /// Runs `query` on the season, off the threads that serve connections.
    pub async fn with_season<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Season) -> T + Send + 'static,
    ) -> anyhow::Result<T> {
        let season = self.season.clone().read_owned().await;
        Ok(tokio::task::spawn_blocking(move || query(&season)).await?)
    }

    /// The same on the season as it stood.
    pub async fn with_season_at<T: Send + 'static>(
        &self,
        when: &When,
        query: impl FnOnce(&Season) -> T + Send + 'static,
    ) -> anyhow::Result<T> {
        if *when == When::Now {
            return self.with_season(query).await;
        }
        let name = if matches!(when, When::Closed(_)) { when.clone() } else { When::Now };
        let (key, mut past) = ((self.store.position_at(when).await?, name), self.past.lock().await);
        let season = match past.take().filter(|(known, _)| *known == key) {
            Some((_, season)) => season,
            None => {
                self.look_back(self.with_season(|season| season.config().clone()).await?, when.clone(), Arc::new)
                    .await?
            }
        };
        *past = Some((key, season.clone()));
        drop(past);
        Ok(tokio::task::spawn_blocking(move || query(&season)).await?)
    }

    /// Loads a past state for `take`, off the threads that serve connections.
    pub async fn look_back<T: Send + 'static>(
        &self,
        config: Config,
        when: When,
        take: impl FnOnce(Season) -> T + Send + 'static,
    ) -> anyhow::Result<T> {
        let (store, runtime) = (self.store.clone(), tokio::runtime::Handle::current());
        tokio::task::spawn_blocking(move || runtime.block_on(store.load(config, &when)).map(take)).await?
    }

    pub fn watch(&self) -> watch::Receiver<Progress> {
        self.progress.subscribe()
    }

    /// The strata whose estimates may have moved since the last call.
    pub fn take_unpublished(&self) -> BTreeSet<StratumId> {
        std::mem::take(&mut self.unpublished.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Keeps up with the log. It fails if the log cannot be read, as stale estimates would pass for live ones.
    pub async fn follow(&self, committed: &Notify) -> anyhow::Result<()> {
        loop {
            let mut position = self.progress.borrow().position;
            let entries = self.store.entries_after(position, i64::MAX).await?;
            let has_caught_up = entries.is_empty();
            if !has_caught_up {
                let mut season = self.season.clone().write_owned().await;
                let _timer = self.metrics.update_seconds.start_timer();
                let update = move || {
                    season.absorb(entries);
                    (season.tally(), season.position())
                };
                let touched;
                (touched, position) = tokio::task::spawn_blocking(update).await?;
                self.unpublished.lock().unwrap_or_else(PoisonError::into_inner).extend(touched);
            }
            let broker_connected = self.metrics.broker_connected.get() == 1;
            let now = Progress { position, quarantined: self.store.quarantine_size().await?, broker_connected };
            self.metrics.log_position.set(now.position);
            self.metrics.quarantine_size.set(now.quarantined);
            self.progress.send_if_modified(|progress| std::mem::replace(progress, now) != now);
            if has_caught_up {
                let _ = tokio::time::timeout(POLL_INTERVAL, committed.notified()).await;
            }
        }
    }
}
