//! Capture histories as a table: a row for each tag, and a column of 0 and 1 for each node of the river.

use anyhow::{Context, ensure};
use serde_json::{Map, Value};

use crate::event::{Rearing, Species};
use crate::season::Season;

/// `species` and `root` choose among several networks.
pub fn capture_histories(
    season: &Season,
    species: Option<Species>,
    root: Option<&str>,
) -> anyhow::Result<Vec<Map<String, Value>>> {
    let (pit, stations) = (season.pit(), &season.pit().river.stations);
    let mut wanted = pit.networks.iter().filter(|network| {
        species.is_none_or(|species| network.species == Some(species))
            && root.is_none_or(|root| *stations[network.root].name == *root)
    });
    let network = wanted
        .next()
        .context("no tag has passed the root of a river; send its parent-child table, or give root under [pit]")?;
    ensure!(
        wanted.next().is_none(),
        "there are several species or roots; choose one with --where species=NAME or --where site=ROOT"
    );
    let arrays = |station: usize| {
        stations[station].arrays.iter().enumerate().map(move |(array, own)| (own.label.clone(), (station, array)))
    };
    let mut columns = Vec::from_iter((network.root + 1..stations[network.root].end).flat_map(arrays));
    columns.sort();
    columns.insert(0, (stations[network.root].name.to_string(), (network.root, 0)));
    let histories =
        pit.capture_histories(network.root, season.config()).into_iter().filter(|own| own.species == network.species);
    let rows = histories.map(|history| {
        let origin = if history.origin == Rearing::Hatchery { "H" } else { "W" };
        let labels = [("tag".to_owned(), history.tag.to_string().into()), ("origin".to_owned(), origin.into())];
        labels
            .into_iter()
            .chain(columns.iter().map(|(label, node)| (label.clone(), u8::from(history.nodes.contains(node)).into())))
            .collect()
    });
    Ok(rows.collect())
}
