//! The rows that a query asks for.

use super::query::{Key, Methods, Query, Table};
use super::scope::{Scope, label};
use super::{Row, abundance, arrays, contributions, expansions, origin, production};
use crate::abundance::Stratum;
use crate::estimate::carcass::Case;
use crate::finding::{Code, Finding};
use crate::ledger::StratumId;
use crate::season::Season;
use crate::words::some_of;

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
        query.table == Table::Abundance || scope.members.iter().any(|member| member.stratum.tally.is_for_tags)
    });
    let has_place = |stratum: &Stratum| query.table == Table::Abundance && !stratum.tally.facts.is_empty();
    scopes.retain(|scope| {
        scope.members.iter().any(|member| has_place(member.stratum) || !is_only_in_quarantine(member.stratum))
    });
    scopes
}

/// Its name may be the slip, so it has no tag estimates of its own. A sum still misses it.
fn is_only_in_quarantine(stratum: &Stratum) -> bool {
    let tally = &stratum.tally;
    let has_records = tally.facts.iter().chain(&tally.creel_facts).any(|fact| fact.event.is_data())
        || !tally.agency_rows.is_empty()
        || !tally.tags.is_empty();
    let is_missed = !tally.facts.is_empty() || !stratum.crosschecks.quarantined.is_empty();
    !has_records && is_missed && stratum.sources.is_empty()
}

fn is_of_field(stratum: &Stratum) -> bool {
    !stratum.tally.facts.is_empty() && stratum.tally.agency_rows.is_empty()
}

fn lacks_total(stratum: &Stratum) -> bool {
    let is_missed = is_only_in_quarantine(stratum) || (is_of_field(stratum) && stratum.tally.is_for_tags);
    is_missed && stratum.total.is_none() && !stratum.tally.has_no_fish
}

/// A typed total names its stratum's fishery, agency and watershed, so a stratum without one could be of any.
fn may_belong(scope: &Scope, without_total: &[&Stratum]) -> Option<Finding> {
    let keys = || scope.query.keys.iter().chain(scope.query.filters.iter().map(|(key, _)| key)).copied();
    (!without_total.is_empty() && keys().all(|key| key != Key::Stratum)).then_some(())?;
    let own = scope.members.iter().map(|member| member.stratum).find(|stratum| is_of_field(stratum))?;
    let could_be_here = |other: &&&Stratum| {
        let is_unnamed = |key: Key| match key {
            Key::Fishery | Key::Agency => label(scope.season, other, key).is_empty(),
            Key::Watershed => other.tally.labels.watershed.is_none() && own.tally.labels.watershed.is_some(),
            _ => false,
        };
        let differs = |key: &Key| label(scope.season, other, *key) != label(scope.season, own, *key);
        keys().any(|key| differs(&key)) && keys().filter(differs).all(is_unnamed)
    };
    let names = Vec::from_iter(without_total.iter().filter(could_be_here).map(|other| &other.tally.labels.stratum));
    let text =
        format!("may leave out {}: no total says which fishery, agency or watershed that is in", some_of(&names));
    (!names.is_empty()).then(|| Finding::new(Code::StrataLeftOut, text))
}

fn rows(season: &Season, query: &Query, strata: &[&Stratum]) -> Vec<Row> {
    let without_total = Vec::from_iter(strata.iter().copied().filter(|stratum| lacks_total(stratum)));
    let of_scopes = |rows_of: fn(Scope) -> Vec<Row>| {
        let with_doubt = |scope: Scope| {
            let doubt = may_belong(&scope, &without_total);
            let mut rows = rows_of(scope);
            rows.iter_mut().for_each(|row| row.findings.extend(doubt.clone()));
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
    };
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
