//! Settings, fixes, heads and reads that have not met the records that they are for.

use crate::abundance::pooling;
use crate::event::{Event, Name};
use crate::finding::Finding;
use crate::ledger::{StratumId, UnappliedAmendment};
use crate::outlook::{self, stray_goals};
use crate::season::Season;
use crate::tables;
use crate::tables::query::Key;
use crate::words::some_of;

/// Strata and sites that `season.toml` names and no record does, as a slip of the pen would leave.
pub fn unused_settings(season: &Season) -> Vec<String> {
    let strata = season.config().strata.keys().filter(|name| {
        season.strata().values().chain(season.pooled().values()).all(|stratum| stratum.tally.labels.stratum != **name)
    });
    let has_reads = |name: &str| {
        let pit = season.pit();
        pit.sites.keys().any(|site| **site == *name)
            || pit.river.stations.iter().any(|own| *own.name == *name && !own.codes.is_empty())
    };
    let sites = season.config().sites.keys().filter(|name| !has_reads(name));
    let is_watershed =
        |name: &String| season.strata().values().any(|stratum| tables::label(season, stratum, Key::Watershed) == *name);
    let watersheds = season.config().production.watersheds.keys().filter(|name| !is_watershed(name));
    let clocks = season
        .config()
        .pit
        .clocks
        .iter()
        .filter_map(|clock| clock.site.as_ref())
        .filter(|name| season.pit().sites.keys().all(|site| **site != ***name));
    let codes = season
        .config()
        .production
        .surrogate_codes
        .iter()
        .filter(|code| season.ledger().catalog.release(code).is_none());
    let goals = stray_goals(season.inputs(), &season.history).into_iter().map(|goal| &goal.stratum);
    strata
        .chain(sites)
        .chain(watersheds)
        .chain(clocks)
        .cloned()
        .chain(codes.chain(goals).map(Name::to_string))
        .collect()
}

pub fn misplaced_goals(season: &Season) -> Vec<Finding> {
    outlook::misplaced_goals(season.inputs(), &season.history)
}

/// Corrections and voids that have no effect, and why.
pub fn unapplied_amendments(season: &Season) -> Vec<UnappliedAmendment> {
    let pools = season.ledger().index.poolings.all().filter_map(|fact| {
        let Event::Pool(pool) = &fact.event else { return None };
        let left_out = Some(pooling::left_out_of(season.strata(), pool)).filter(|names| !names.is_empty())?;
        Some(UnappliedAmendment {
            id: fact.id.to_string(),
            reason: format!("{} cannot be pooled with the others", some_of(left_out)),
        })
    });
    season.ledger().unapplied().into_iter().chain(pools).collect()
}

/// Heads sent to the lab with no result yet.
pub fn heads_at_lab(season: &Season) -> u64 {
    season.strata().values().map(|stratum| stratum.tally.heads_at_lab).sum()
}

/// Lab reads that no field record accounts for.
pub fn unmatched_lab_reads(season: &Season) -> usize {
    season.strata().get(&StratumId::UnmatchedReads).map_or(0, |stratum| stratum.tally.facts.len())
}
