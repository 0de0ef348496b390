//! The rows that a query asks for.

use rayon::iter::Either;
use rayon::prelude::*;

use super::groups::{Group, groups};
use super::outsiders::{Outsiders, is_only_in_quarantine};
use super::query::{Key, Query, Table};
use super::replicates::FailedReplicates;
use super::scope::{Scope, label};
use super::{
    Row, abundance, arrays, cohorts, contributions, evidence, expansions, forecast, network, origin, production,
    survival, unlike_strata, weeks,
};
use crate::abundance::Stratum;
use crate::estimate::carcass::Case;
use crate::event::rmis_codes::fishery_name;
use crate::event::text_or_blank;
use crate::ledger::StratumId;
use crate::season::Season;

/// With fewer strata it stays on its own thread, so that a live update never queues behind a bootstrap.
const FEWEST_STRATA_TO_SHARE: usize = 1024;
const GROUPS_PER_TURN: usize = 512;

/// The rows of a table.
pub fn table(season: &Season, query: &Query) -> Vec<Row> {
    rows_in_turn(season, query).collect()
}

/// The same, made as they are asked for where the table allows.
pub fn rows_in_turn<'a>(season: &'a Season, query: &'a Query) -> impl Iterator<Item = Row> {
    rows_of_strata(season, query, season.strata().values().collect())
}

/// The rows that one stratum gives on its own. None once it has no records.
pub fn stratum_table(season: &Season, id: &StratumId, query: &Query) -> Vec<Row> {
    rows_of_strata(season, query, season.strata().get(id).into_iter().collect()).collect()
}

fn cases_of(query: &Query) -> Vec<Option<Case>> {
    match query.methods.case {
        None if query.keys.contains(&Key::Case) => Case::ALL.map(Some).to_vec(),
        chosen => vec![chosen],
    }
}

fn has_rows(scope: &Scope) -> bool {
    let (table, strata) = (scope.query.table, || scope.members.iter().map(|member| member.stratum));
    // A stratum that only has an abundance matters to tag estimates only as a gap in a sum.
    let has_sample = |stratum: &Stratum| {
        stratum.tally.is_for_tags || (table == Table::Origin && evidence::needs_no_tags(scope.season, stratum))
    };
    let has_place = |stratum: &Stratum| table == Table::Abundance && !stratum.tally.facts.is_empty();
    (table == Table::Abundance || strata().any(has_sample))
        && strata().any(|stratum| has_place(stratum) || !is_only_in_quarantine(stratum))
}

/// Blank for a crew's own strata, whose keys are names already.
fn names_of(scope: &Scope) -> Vec<(&'static str, String)> {
    let (stratum, keys) = (scope.members[0].stratum, &scope.query.keys);
    let fishery = || text_or_blank(stratum.tally.labels.fishery.parse().ok().and_then(fishery_name));
    let names = [
        keys.contains(&Key::Fishery).then(|| ("fishery_name", fishery())),
        keys.contains(&Key::Stratum).then(|| ("location_name", label(scope.season, stratum, Key::Location))),
    ];
    names.into_iter().flatten().collect()
}

fn rows_of_groups<'a>(
    season: &'a Season,
    query: &'a Query,
    strata: &[&'a Stratum],
    rows_of: fn(Scope) -> Vec<Row>,
) -> impl Iterator<Item = Row> + use<'a> {
    let (outsiders, replicates) = (Outsiders::among(season, query, strata), FailedReplicates::of(season, query.table));
    let of_group = move |group: Group<'a>| {
        let Some(scope) = group.into_scope(season, query).filter(has_rows) else { return Vec::new() };
        let doubt = Vec::from_iter(
            outsiders
                .of(&scope)
                .into_iter()
                .chain(replicates.doubts(&scope))
                .chain(network::same_fish(&scope).or_else(|| unlike_strata::note(&scope))),
        );
        let (names, mut rows) = (names_of(&scope), rows_of(scope));
        for row in &mut rows {
            row.findings.extend(doubt.clone());
            row.names.clone_from(&names);
        }
        rows
    };
    let (mut groups, is_large) =
        (groups(season, query, &cases_of(query), strata), strata.len() >= FEWEST_STRATA_TO_SHARE);
    let turn = move || {
        let some = Some(Vec::from_iter(groups.by_ref().take(GROUPS_PER_TURN))).filter(|some| !some.is_empty())?;
        Some(if is_large {
            some.into_par_iter().map(&of_group).collect()
        } else {
            Vec::from_iter(some.into_iter().map(&of_group))
        })
    };
    std::iter::from_fn(turn).flatten().flatten()
}

/// The same from `strata` alone, for a table that is by stratum.
pub fn rows_of_strata<'a>(season: &'a Season, query: &'a Query, strata: Vec<&'a Stratum>) -> impl Iterator<Item = Row> {
    let of_groups = |rows_of| Either::Left(rows_of_groups(season, query, &strata, rows_of));
    let mut rows = match query.table {
        Table::Expansions => of_groups(expansions::rows),
        Table::Contributions => of_groups(contributions::rows),
        Table::Origin => of_groups(origin::rows),
        Table::Abundance => of_groups(abundance::rows),
        Table::Arrays => Either::Right(arrays::rows(season, query).into_iter()),
        Table::Production => Either::Right(production::rows(season, query).into_iter()),
        Table::Network => Either::Right(network::rows(season, query).into_iter()),
        Table::Survival => Either::Right(survival::rows(season, query).into_iter()),
        Table::Forecast => Either::Right(forecast::rows(season, query).into_iter()),
        Table::Cohorts => Either::Right(cohorts::rows(season, query).into_iter()),
    };
    let is_of_several_strata = !query.keys.contains(&Key::Stratum) && query.table != Table::Arrays;
    let weeks_may_overlap = query.keys.contains(&Key::Week) && is_of_several_strata;
    if query.runs_by_release || weeks_may_overlap {
        let mut all = Vec::from_iter(rows);
        if query.runs_by_release {
            all.sort_by(|one, other| one.keys.iter().take(2).cmp(other.keys.iter().take(2)));
        }
        if weeks_may_overlap {
            weeks::doubt_overlaps(&mut all);
        }
        rows = Either::Right(all.into_iter());
    }
    // Filters on strata and tags have been applied already.
    let is_applied = |key: &Key| {
        query.table == Table::Forecast || (query.table.is_by_stratum() && (key.is_of_stratum() || key.is_of_release()))
    };
    let passes = move |row: &Row| {
        query.filters.iter().all(|(key, wanted)| is_applied(key) || row.key(key.name()) == Some(wanted))
    };
    rows.filter(passes).map(|mut row| {
        row.findings.extend(season.doubt.clone());
        row
    })
}
