//! Closing the books, and working a closed version out again.

use std::collections::HashMap;

use anyhow::Context;
use serde_json::{Map, Value};

use super::replay::load_to;
use crate::event::Name;
use crate::season::Season;
use crate::settings::Config;
use crate::store::{ClosedVersion, Store, When};
use crate::tables;
use crate::tables::query::{Query, Table};

pub fn usual_tables(season: &Season) -> serde_json::Result<String> {
    let table = |table: Table| {
        Ok((table.name().to_owned(), serde_json::to_value(tables::table(season, &Query::usual(table)))?))
    };
    Ok(Value::Object(Table::ALL.into_iter().map(table).collect::<serde_json::Result<Map<_, _>>>()?).to_string())
}

/// Every estimate and SE, and nothing that a new column or wording would change.
pub fn figures(tables: &str) -> serde_json::Result<Vec<(Value, Value)>> {
    let tables: Map<String, Value> = serde_json::from_str(tables)?;
    Ok(tables
        .values()
        .filter_map(Value::as_array)
        .flatten()
        .filter(|row| !row["estimate"].is_null())
        .map(|row| (row["estimate"].clone(), row["se"].clone()))
        .collect())
}

/// Freezes `season` as it was loaded.
pub async fn close_version(store: &Store, name: &Name, season: &Season, note: &str) -> anyhow::Result<ClosedVersion> {
    store.keep_closed(name, season.position(), &season.config().text.0, &usual_tables(season)?, note).await
}

pub async fn load_closed(store: &Store, name: &str) -> anyhow::Result<Season> {
    let (version, frozen) = (store.closed_version(name).await?, store.frozen_tables(name).await?);
    let config = Config::of_folder(&store.frozen_settings(name).await?, store.folder());
    let config = config.with_context(|| format!("cannot use the settings of {name}"))?;
    let (closed_at, closed) = (When::Time(store.closed_at(name).await?), figures(&frozen)?);
    let mut season = load_to(store, config.clone(), version.position, &closed_at).await?;
    if !gives_all(&season, &closed)? {
        let mut config = config;
        config.by_tags_alone = true;
        let as_it_was = load_to(store, config, version.position, &closed_at).await?;
        if gives_all(&as_it_was, &closed)? {
            return Ok(as_it_was);
        }
        season.doubt = Some(format!(
            "these records no longer give the figures that fishtally {} closed as {name}; `export frozen --as-of` writes those",
            version.program
        ));
    }
    Ok(season)
}

/// A later release may sort its rows otherwise, and have estimates where the one that closed it had none.
fn gives_all(season: &Season, closed: &[(Value, Value)]) -> serde_json::Result<bool> {
    let mut now = HashMap::<_, usize>::new();
    figures(&usual_tables(season)?)?.into_iter().for_each(|figure| *now.entry(figure).or_default() += 1);
    Ok(closed.iter().all(|figure| now.get_mut(figure).filter(|left| **left > 0).map(|left| *left -= 1).is_some()))
}
