//! The `network` table: the fish past each site of a river of PIT arrays, with movement and detection.

use std::collections::BTreeSet;

use super::Row;
use super::query::{Key, Query};
use super::scope::Scope;
use crate::abundance::{FISH, NETWORK_METHOD, NetworkView};
use crate::estimate::Estimate;
use crate::estimate::network::Part;
use crate::event::text_or_blank;
use crate::finding::{Code, Finding, Findings, open_run};
use crate::pit::{Network, ORIGINS};
use crate::season::Season;
use crate::settings::{PitSite, RootTotal};

pub fn rows(season: &Season, query: &Query) -> Vec<Row> {
    season.pit().networks.iter().flat_map(|network| rows_of(season, query, network)).collect()
}

fn rows_of(season: &Season, query: &Query, network: &Network) -> Vec<Row> {
    let (view, fit, stations) =
        (NetworkView::new(season.inputs(), network), &network.fit, &season.pit().river.stations);
    let is_by_origin = query.keys.contains(&Key::Origin);
    let origins = if is_by_origin {
        Vec::from_iter((0..ORIGINS.len()).filter(|origin| view.has(*origin)).map(Some))
    } else {
        vec![None]
    };
    let is_wanted =
        |quantity: &str| query.filters.iter().all(|(key, wanted)| *key != Key::Quantity || wanted == quantity);
    let mut rows = Vec::new();
    for (site, station) in stations[network.root..stations[network.root].end].iter().enumerate() {
        let mut add = |origin: Option<usize>,
                       array: &str,
                       quantity: &str,
                       tags: u64,
                       (outcome, mut findings): (Result<Estimate, Finding>, Findings)| {
            let mut keys = vec![
                (Key::Species.name(), text_or_blank(network.species)),
                (Key::Site.name(), station.name.to_string()),
            ];
            keys.push((Key::Array.name(), array.to_owned()));
            keys.extend(
                is_by_origin.then(|| (Key::Origin.name(), text_or_blank(origin.map(|origin| ORIGINS[origin])))),
            );
            keys.push((Key::Quantity.name(), quantity.to_owned()));
            findings.extend((season.config().complete != Some(true)).then(open_run));
            let parent = station.parent.filter(|_| site > 0).map(|parent| stations[parent].name.to_string());
            let row = Row::new(keys, outcome, NETWORK_METHOD.to_owned(), findings).through(network.notes.through);
            rows.push(row.with("parent", parent).with("tags", tags));
        };
        let of_share = |share: Option<Estimate>| {
            (
                share.ok_or_else(|| Finding::waiting(Code::RecordsNeeded, "waiting for tags")),
                view.findings_of_share(site),
            )
        };
        let has_children = fit.counts.children(site).next().is_some();
        for &origin in &origins {
            let tags = view.tags(origin, site);
            if is_wanted(FISH) {
                add(origin, "", FISH, tags, view.fish(origin, site, Part::Past));
            }
            if has_children && is_wanted("fish_staying") {
                let onward: u64 = fit.counts.children(site).map(|child| view.tags(origin, child)).sum();
                add(origin, "", "fish_staying", tags - onward, view.fish(origin, site, Part::Staying));
            }
            if let Some(own) = origin.filter(|_| site > 0 && is_wanted("movement")) {
                add(
                    origin,
                    "",
                    "movement",
                    tags,
                    of_share(fit.movement(own, site).filter(|_| view.tags(origin, 0) > 0)),
                );
            }
        }
        for (array, own) in station.arrays.iter().enumerate().filter(|_| site > 0 && is_wanted("detection")) {
            let tags = fit.counts.read_by(site, 1 << array);
            if tags > 0 || (own.has_antennas && view.tags(None, site) > 0) {
                add(None, &own.name, "detection", tags, of_share(fit.detection(site, array)));
            }
        }
    }
    rows
}

/// For a sum over strata of which one is a site of a network, and another is below it or is the total at its root.
pub fn same_fish(scope: &Scope) -> Option<Finding> {
    let (config, river) = (scope.season.config(), &scope.season.pit().river);
    config.strata.values().any(|stratum| stratum.network.is_some()).then_some(())?;
    let names: BTreeSet<&str> = scope.members.iter().map(|member| &*member.stratum.tally.labels.stratum).collect();
    let site = |name: &str| config.strata.get(name)?.network.as_ref();
    let holds = |lower: &PitSite, upper: &PitSite| {
        let stations = river.place_of(&upper.site).zip(river.place_of(&lower.site));
        lower.origin.zip(upper.origin).is_none_or(|(one, other)| one == other)
            && stations.is_some_and(|(above, below)| above == below || (!lower.staying && river.is_above(above, below)))
    };
    let is_total = |name: &str| config.pit.total.iter().flat_map(RootTotal::strata).any(|total| total == name);
    let (lower, upper) = names.iter().filter_map(|upper| Some((upper, site(upper)?))).find_map(|(upper, own)| {
        let holds_it =
            |lower: &&&str| *lower != upper && (is_total(lower) || site(lower).is_some_and(|lower| holds(lower, own)));
        Some((names.iter().find(holds_it)?, upper))
    })?;
    Some(Finding::new(
        Code::SameFish,
        format!("the fish of {upper} are also among those of {lower}, so this sum counts them twice"),
    ))
}
