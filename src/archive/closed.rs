//! Closing the books, and working a closed version out again.

use anyhow::Context;
use serde_json::{Map, Value};

use super::replay::load_to;
use crate::event::Name;
use crate::finding::{Code, Finding};
use crate::season::Season;
use crate::settings::Config;
use crate::store::{ClosedVersion, Store, When};
use crate::tables;
use crate::tables::query::{Query, Table};

/// An estimate and its SE.
pub type Figure = [f64; 2];

const ROUNDING: f64 = 1e-9;

pub fn usual_tables(season: &Season) -> serde_json::Result<String> {
    let table = |table: Table| {
        Ok((table.name().to_owned(), serde_json::to_value(tables::table(season, &Query::usual(table)))?))
    };
    Ok(Value::Object(Table::ALL.into_iter().map(table).collect::<serde_json::Result<Map<_, _>>>()?).to_string())
}

/// Every estimate and SE, and nothing that a new column or wording would change.
pub fn figures(tables: &str) -> serde_json::Result<Vec<Figure>> {
    let tables: Map<String, Value> = serde_json::from_str(tables)?;
    Ok(tables
        .values()
        .filter_map(Value::as_array)
        .flatten()
        .filter_map(|row| Some([row["estimate"].as_f64()?, row["se"].as_f64().unwrap_or(0.0)]))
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
        config.by_earlier_rules = true;
        let as_it_was = load_to(store, config, version.position, &closed_at).await?;
        if gives_all(&as_it_was, &closed)? {
            return Ok(as_it_was);
        }
        season.doubt = Some(Finding::new(
            Code::ClosedVersionDiffers,
            format!(
                "these records no longer give the figures that fishtally {} closed as {name}; `export frozen --as-of` writes those",
                version.program
            ),
        ));
    }
    Ok(season)
}

/// A later release may sort its rows otherwise, and have estimates where the one that closed it had none.
fn gives_all(season: &Season, closed: &[Figure]) -> serde_json::Result<bool> {
    Ok(holds_all(figures(&usual_tables(season)?)?, closed))
}

/// Whether each of `wanted` has one of `figures` to itself. Another release or machine may round the last digits otherwise.
pub fn holds_all(mut figures: Vec<Figure>, wanted: &[Figure]) -> bool {
    let margin = |figure: f64| ROUNDING * figure.abs().max(1.0);
    let in_order = |one: &Figure, other: &Figure| one[0].total_cmp(&other[0]).then(one[1].total_cmp(&other[1]));
    figures.sort_by(in_order);
    let mut counts = Vec::from_iter(figures.chunk_by(|one, next| one == next).map(|alike| (alike[0], alike.len())));
    wanted.iter().all(|figure @ [estimate, se]| {
        let exact = counts.binary_search_by(|(own, _)| in_order(own, figure)).ok().filter(|place| counts[*place].1 > 0);
        let first = exact.unwrap_or_else(|| counts.partition_point(|(own, _)| own[0] < estimate - margin(*estimate)));
        let mut near = counts[first..].iter_mut().take_while(|(own, _)| own[0] <= estimate + margin(*estimate));
        // An SE is a root, so one near 0 has lost half its digits.
        let is_same =
            |own: f64| (own * own - se * se).abs() <= margin(se * se).max(ROUNDING * margin(estimate * estimate));
        near.find(|(own, left)| *left > 0 && is_same(own[1])).map(|(_, left)| *left -= 1).is_some()
    })
}

#[cfg(test)]
mod tests {
    use super::holds_all;

    #[test]
    fn figures_agree_up_to_rounding_and_one_for_one() {
        let now = || vec![[5.0, 1.0], [1200.5, 30.0], [1200.5, 31.0]];
        assert!(holds_all(now(), &[[1200.5 + 1e-10, 31.0 - 1e-12], [5.0, 1.0], [1200.5, 30.0]]));
        for other in [vec![[1200.501, 30.0]], vec![[1200.5, 30.001]], vec![[5.0, 1.0]; 2]] {
            assert!(!holds_all(now(), &other), "{other:?}");
        }
    }
}
