//! The rows that a query asks for.

use rayon::iter::Either;

use super::contributions::{RunRows, Sums};
use super::groups::{FEWEST_STRATA_TO_SHARE, Group, groups};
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
use crate::finding::Finding;
use crate::formats::long_lists::ROWS_PER_BATCH;
use crate::ledger::StratumId;
use crate::season::Season;
use crate::turns::{batches, map_all, map_in_turns};

const GROUPS_PER_TURN: usize = 512;
/// Each can have thousands of rows.
const RUNS_PER_THREAD: usize = 2;
const BATCHES_PER_TURN: usize = 16;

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

/// What is added to every row of one scope.
struct Remarks {
    doubts: Vec<Finding>,
    names: Vec<(&'static str, String)>,
}

impl Remarks {
    fn add_to(&self, mut rows: Vec<Row>) -> Vec<Row> {
        for row in &mut rows {
            row.findings.extend(self.doubts.clone());
            row.names.clone_from(&self.names);
        }
        rows
    }
}

/// Gives `take` the scope of each group that has rows, as its results are asked for.
fn map_scopes<'a, T: Send + 'a, F: Fn(Scope<'a>, Remarks) -> T + Send + Sync + 'a>(
    season: &'a Season,
    query: &'a Query,
    strata: &[&'a Stratum],
    take: F,
) -> impl Iterator<Item = T> + use<'a, T, F> {
    let (outsiders, replicates) = (Outsiders::among(season, query, strata), FailedReplicates::of(season, query.table));
    let of_group = move |group: Group<'a>| {
        let scope = group.into_scope(season, query).filter(has_rows)?;
        let of_sum = network::same_fish(&scope).or_else(|| unlike_strata::note(&scope));
        let doubts = outsiders.of(&scope).into_iter().chain(replicates.doubts(&scope)).chain(of_sum).collect();
        let remarks = Remarks { doubts, names: names_of(&scope) };
        Some(take(scope, remarks))
    };
    let groups = groups(season, query, &cases_of(query), strata);
    map_in_turns(groups, GROUPS_PER_TURN, strata.len() >= FEWEST_STRATA_TO_SHARE, of_group).flatten()
}

/// Contributions in order of species and then of the releases' runs. The scopes are held, as they are far smaller than their rows.
fn contributions_by_run<'a, T: Send + 'a, F: Fn(Vec<Row>) -> T + Send + Sync + 'a>(
    season: &'a Season,
    query: &'a Query,
    strata: &[&'a Stratum],
    take: F,
) -> impl Iterator<Item = T> + use<'a, T, F> {
    let with_runs = |mut scope: Scope<'a>, remarks| {
        scope.require_tag_codes();
        (RunRows::of(&scope), scope, remarks)
    };
    let (mut scopes, mut parts) = (Vec::new(), Vec::new());
    for (runs, scope, remarks) in map_scopes(season, query, strata, with_runs) {
        parts.extend(runs.into_iter().map(|run| (run, scopes.len())));
        scopes.push((scope, remarks));
    }
    let species = |place: &usize| scopes[*place].0.keys.first();
    parts.sort_by(|(one, at), (other, other_at)| (species(at), &one.label).cmp(&(species(other_at), &other.label)));
    let shares_threads = strata.len() >= FEWEST_STRATA_TO_SHARE;
    let of_run = move |(run, place): (RunRows, usize)| {
        let (scope, remarks) = &scopes[place];
        run.with_sums(scope, |sums: &Sums| {
            let starts = Vec::from_iter((0..sums.len()).step_by(ROWS_PER_BATCH));
            let batch = |start: usize| remarks.add_to(sums.rows(start..sums.len().min(start + ROWS_PER_BATCH)));
            map_all(starts, shares_threads, |start| take(batch(start)))
        })
    };
    map_in_turns(parts.into_iter(), RUNS_PER_THREAD * rayon::current_num_threads(), shares_threads, of_run).flatten()
}

fn is_by_releases_runs(query: &Query) -> bool {
    query.table == Table::Contributions && query.runs_by_release && query.keys.contains(&Key::Run)
}

/// Whether its rows must be held against each other.
fn has_weeks_of_several_strata(query: &Query) -> bool {
    query.keys.contains(&Key::Week) && !query.keys.contains(&Key::Stratum) && query.table != Table::Arrays
}

/// `None` if a filter leaves it out.
fn finished(season: &Season, query: &Query, mut row: Row) -> Option<Row> {
    // Filters on strata and tags have been applied already.
    let is_applied = |key: &Key| {
        query.table == Table::Forecast || (query.table.is_by_stratum() && (key.is_of_stratum() || key.is_of_release()))
    };
    row.findings.extend(season.doubt.clone());
    query.filters.iter().all(|(key, wanted)| is_applied(key) || row.key(key.name()) == Some(wanted)).then_some(row)
}

/// The rows of a table from `strata` alone, for one that is by stratum.
pub fn rows_of_strata<'a>(season: &'a Season, query: &'a Query, strata: Vec<&'a Stratum>) -> impl Iterator<Item = Row> {
    type Rows<'a> = Box<dyn Iterator<Item = Row> + 'a>;
    let of_groups = |rows_of: fn(Scope) -> Vec<Row>| -> Rows {
        Box::new(map_scopes(season, query, &strata, move |scope, remarks| remarks.add_to(rows_of(scope))).flatten())
    };
    let whole = |rows: Vec<Row>| -> Rows { Box::new(rows.into_iter()) };
    let mut rows = match query.table {
        Table::Expansions => of_groups(expansions::rows),
        _ if is_by_releases_runs(query) => {
            Box::new(contributions_by_run(season, query, &strata, |rows| rows).flatten())
        }
        Table::Contributions => of_groups(contributions::rows),
        Table::Origin => of_groups(origin::rows),
        Table::Abundance => of_groups(abundance::rows),
        Table::Arrays => whole(arrays::rows(season, query)),
        Table::Production => whole(production::rows(season, query)),
        Table::Network => whole(network::rows(season, query)),
        Table::Survival => whole(survival::rows(season, query)),
        Table::Forecast => whole(forecast::rows(season, query)),
        Table::Cohorts => whole(cohorts::rows(season, query)),
    };
    if has_weeks_of_several_strata(query) {
        let mut all = Vec::from_iter(rows);
        weeks::doubt_overlaps(&mut all);
        rows = whole(all);
    }
    rows.filter_map(|row| finished(season, query, row))
}

/// What `take` makes of a table's rows, a batch at a time and in order.
/// The longest tables hand each batch over on the thread that made it, while the processor still has it.
pub fn map_batches<'a, T: Send + 'a>(
    season: &'a Season,
    query: &'a Query,
    take: &'a (dyn Fn(Vec<Row>) -> T + Sync),
) -> impl Iterator<Item = T> {
    if is_by_releases_runs(query) && !has_weeks_of_several_strata(query) {
        let take = |rows: Vec<Row>| take(rows.into_iter().filter_map(|row| finished(season, query, row)).collect());
        return Either::Left(contributions_by_run(season, query, &Vec::from_iter(season.strata().values()), take));
    }
    Either::Right(map_in_turns(batches(rows_in_turn(season, query), ROWS_PER_BATCH), BATCHES_PER_TURN, true, take))
}
