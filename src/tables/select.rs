//! The rows that a query asks for.

use super::outsiders::{Outsiders, is_only_in_quarantine};
use super::query::{Key, Methods, Query, Table};
use super::replicates::FailedReplicates;
use super::scope::{Scope, label};
use super::{Row, abundance, arrays, cohorts, contributions, evidence, expansions, origin, production, weeks};
use crate::abundance::Stratum;
use crate::estimate::carcass::Case;
use crate::event::rmis_codes::fishery_name;
use crate::event::text_or_blank;
use crate::finding::{Code, Finding};
use crate::ledger::StratumId;
use crate::season::Season;

/// The rows of a table.
pub fn table(season: &Season, query: &Query) -> Vec<Row> {
    rows(season, query, &season.strata().values().collect::<Vec<_>>())
}

/// The rows that one stratum gives on its own. None once it has no records.
pub fn stratum_table(season: &Season, id: &StratumId, query: &Query) -> Vec<Row> {
    rows(season, query, season.strata().get(id).as_slice())
}

/// The groups of `strata` that `query` asks for, in order.
fn scopes<'a>(season: &'a Season, query: &'a Query, strata: &[&'a Stratum]) -> Vec<Scope<'a>> {
    let cases = match query.methods.case {
        None if query.keys.contains(&Key::Case) => Case::ALL.map(Some).to_vec(),
        chosen => vec![chosen],
    };
    let mut scopes: Vec<_> = cases
        .into_iter()
        .flat_map(|case| Scope::group(season, query, Methods { case, ..query.methods }, strata))
        .collect();
    scopes.sort_by(|one, other| one.keys.cmp(&other.keys));
    // A stratum that only has an abundance matters to tag estimates only as a gap in a sum.
    scopes.retain(|scope| {
        let has_sample = |stratum: &Stratum| {
            stratum.tally.is_for_tags || (query.table == Table::Origin && evidence::needs_no_tags(season, stratum))
        };
        query.table == Table::Abundance || scope.members.iter().any(|member| has_sample(member.stratum))
    });
    let has_place = |stratum: &Stratum| query.table == Table::Abundance && !stratum.tally.facts.is_empty();
    scopes.retain(|scope| {
        scope.members.iter().any(|member| has_place(member.stratum) || !is_only_in_quarantine(member.stratum))
    });
    scopes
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

fn rows(season: &Season, query: &Query, strata: &[&Stratum]) -> Vec<Row> {
    let outsiders = Outsiders::among(season, query, strata);
    let replicates = FailedReplicates::of(season, query.table);
    let of_scopes = |rows_of: fn(Scope) -> Vec<Row>| {
        let with_doubt = |scope: Scope| {
            let doubt = Vec::from_iter(outsiders.of(&scope).into_iter().chain(replicates.doubts(&scope)));
            let names = names_of(&scope);
            let mut rows = rows_of(scope);
            for row in &mut rows {
                row.findings.extend(doubt.clone());
                row.names.clone_from(&names);
            }
            rows
        };
        scopes(season, query, strata).into_iter().flat_map(with_doubt).collect()
    };
    let mut rows: Vec<_> = match query.table {
        Table::Expansions => of_scopes(expansions::rows),
        Table::Contributions => of_scopes(contributions::rows),
        Table::Origin => of_scopes(origin::rows),
        Table::Abundance => of_scopes(abundance::rows),
        Table::Arrays => arrays::rows(season, query),
        Table::Production => production::rows(season, query),
        Table::Cohorts => cohorts::rows(season, query),
    };
    if query.runs_by_release {
        rows.sort_by(|one, other| one.keys.iter().take(2).cmp(other.keys.iter().take(2)));
    }
    let is_of_several_strata = !query.keys.contains(&Key::Stratum) && query.table != Table::Arrays;
    if query.keys.contains(&Key::Week) && is_of_several_strata {
        weeks::doubt_overlaps(&mut rows);
    }
    // Filters on strata and tags have been applied already.
    for (key, wanted) in query
        .filters
        .iter()
        .filter(|(key, _)| !query.table.is_by_stratum() || !(key.is_of_stratum() || key.is_of_release()))
    {
        rows.retain(|row| row.keys.iter().any(|(name, value)| *name == key.name() && value == wanted));
    }
    let doubt = season.doubt.iter().map(|doubt| Finding::new(Code::ClosedVersionDiffers, doubt));
    rows.iter_mut().for_each(|row| row.findings.extend(doubt.clone()));
    rows
}
