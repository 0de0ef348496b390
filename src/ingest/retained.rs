//! Estimates as retained messages: a summary of each table, each stratum's own rows, and the thresholds crossed.
//!
//! Only messages whose content changed are sent.

use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

use jiff::Timestamp;

use super::{Ingest, Outgoing};
use crate::finding::Code;
use crate::ledger::StratumId;
use crate::mqtt::{Channel, Topics, escape};
use crate::review::{THRESHOLDS, watches};
use crate::season::Season;
use crate::tables::query::{Key, Query, Table};
use crate::tables::{self, Row};

/// The shortest time between two rounds, so that a burst of events gives few messages.
const PAUSE: Duration = Duration::from_millis(200);

/// A site falls silent without any event, so the thresholds are looked at this often whatever comes.
const LONGEST_WAIT: Duration = Duration::from_secs(60);

/// Strata rendered under one hold of the season's lock.
const STRATA_PER_TURN: usize = 100;

/// Publishes every estimate, clears the topics in `left_over` that have none, then follows changes.
pub async fn publish<F: Future<Output = anyhow::Result<()>>>(
    ingest: &Ingest,
    left_over: Vec<String>,
    send: impl Fn(Outgoing) -> F,
) -> anyhow::Result<()> {
    let (live, mut progress) = (&ingest.live, ingest.live.watch());
    let mut published: HashMap<String, blake3::Hash> = HashMap::new();
    let mut left_over: BTreeSet<_> = left_over.into_iter().collect();
    live.take_unpublished();
    let mut strata = live.with_season(Season::stratum_ids).await?;
    let mut are_estimates_due = true;
    loop {
        // The last turn, with no strata, is the summaries'.
        for turn in strata.chunks(STRATA_PER_TURN).chain([&[][..]]) {
            let (topics, turn, now) = (ingest.topics.clone(), turn.to_vec(), live.store.now());
            let render = move |season: &Season| {
                let mut messages = if are_estimates_due { render(season, &topics, &turn)? } else { Vec::new() };
                messages.extend(if turn.is_empty() { thresholds(season, &topics, now)? } else { Vec::new() });
                serde_json::Result::Ok(messages)
            };
            for message in live.with_season(render).await?? {
                let digest = blake3::hash(&message.payload);
                left_over.remove(&message.topic);
                if published.insert(message.topic.clone(), digest) != Some(digest) {
                    send(message).await?;
                }
            }
        }
        for topic in std::mem::take(&mut left_over) {
            send(Outgoing { topic, payload: Vec::new() }).await?;
        }
        tokio::time::sleep(PAUSE).await;
        are_estimates_due = tokio::time::timeout(LONGEST_WAIT, progress.changed()).await.ok().transpose()?.is_some();
        strata = if are_estimates_due { live.take_unpublished().into_iter().collect() } else { Vec::new() };
    }
}

/// A list for each kind, under the estimates so that every viewer's login already reaches it. An empty one is removed.
fn thresholds(season: &Season, topics: &Topics, now: Timestamp) -> serde_json::Result<Vec<Outgoing>> {
    let watches = watches(season, now);
    let of_kind = |kind: Code| {
        let alerts = Vec::from_iter(watches.iter().flat_map(|watch| &watch.alerts).filter(|alert| alert.kind == kind));
        let payload = if alerts.is_empty() { Vec::new() } else { serde_json::to_vec(&alerts)? };
        Ok(Outgoing { topic: topics.topic(Channel::Estimates, &format!("alerts/{}", kind.name())), payload })
    };
    THRESHOLDS.into_iter().map(of_kind).collect()
}

fn render(season: &Season, topics: &Topics, strata: &[StratumId]) -> serde_json::Result<Vec<Outgoing>> {
    let mut messages = Vec::new();
    let mut add = |path: String, rows: Vec<Row>| {
        // An empty payload removes a retained message.
        let payload = if rows.is_empty() { Vec::new() } else { serde_json::to_vec(&rows)? };
        messages.push(Outgoing { topic: topics.topic(Channel::Estimates, &path), payload });
        serde_json::Result::Ok(())
    };
    if strata.is_empty() {
        let has_any = season.has_past_years_or_goals();
        let rows = if has_any { tables::table(season, &Query::usual(Table::Forecast)) } else { Vec::new() };
        add(Table::Forecast.name().to_owned(), rows)?;
    }
    for table in Table::ALL {
        // Expansions do not add up, so they have no summary.
        if strata.is_empty() && table != Table::Expansions {
            let by: &[Key] = if table == Table::Production { &[Key::Stock] } else { &[Key::Agency, Key::Fishery] };
            add(table.name().to_owned(), tables::table(season, &Query::new(table, by)))?;
        }
        let query = Query::new(
            table,
            if table == Table::Contributions { &[Key::Stratum, Key::TagCode] } else { &[Key::Stratum] },
        );
        for id in strata.iter().filter(|_| table.is_by_stratum()) {
            let levels: Vec<_> = id.path().iter().map(|part| escape(part)).collect();
            add(format!("{}/{}", table.name(), levels.join("/")), tables::stratum_table(season, id, &query))?;
        }
    }
    Ok(messages)
}
