//! A table as a page shows it: searched by names, sorted, and cut to a length that a browser can hold.

use std::cmp::Ordering;

use serde::Serialize;

use super::search::Search;
use crate::finding::{Code, Finding};
use crate::season::Season;
use crate::tables::query::{Key, Query, Table};
use crate::tables::{self, Row};

/// A table this long starts with its largest rows.
const LONG: usize = 30;

#[derive(Serialize)]
pub struct Listing {
    pub rows: Vec<Row>,
    /// Those that the search finds, and those of the whole table.
    pub found: usize,
    pub all_rows: usize,
}

/// Which rows, and in what order.
pub struct Choice {
    pub search: String,
    /// A column, and whether its largest values come first.
    pub order: Option<(String, bool)>,
    pub limit: usize,
}

/// The tables in which `season` has something to show.
pub fn tables_with_rows(season: &Season) -> Vec<Table> {
    let has_rows = |table: &Table| match table {
        Table::Forecast => season.has_past_years_or_goals(),
        // These two are slow to make whole, and follow from the tags.
        Table::Production => season.strata().values().any(|own| own.tally.is_for_tags && !own.tally.tags.is_empty()),
        Table::Cohorts => season.strata().values().any(|own| own.tally.is_of_agency && !own.tally.tags.is_empty()),
        _ if table.is_of_pit() => !tables::table(season, &Query::usual(*table)).is_empty(),
        _ => tables::rows_in_turn(season, &Query::new(*table, &[Key::Stratum])).next().is_some(),
    };
    <Table as clap::ValueEnum>::value_variants().iter().copied().filter(has_rows).collect()
}

/// A page shows no sum of strata that may hold the same fish. The commands do, with a note, as they are asked to.
fn without_unlike_sum(mut row: Row) -> Row {
    if let Some(note) = row.findings.iter().find(|finding| finding.code == Code::UnlikeStrata) {
        row.findings = vec![Finding::unavailable(
            note.code,
            format!("not added up: {}", note.text.replace("this adds", "it would add")),
        )];
        (row.estimate, row.details) =
            (None, row.details.iter().map(|(column, _)| (*column, tables::Detail::Number(None))).collect());
    }
    row
}

#[derive(PartialEq, PartialOrd)]
enum Cell {
    Number(f64),
    Text(String),
}

fn cell(row: &Row, column: &str) -> Option<Cell> {
    let text = row.key(column).or_else(|| row.names.iter().find(|(own, _)| *own == column).map(|(_, name)| &**name));
    match (column, text) {
        (_, Some("")) => None,
        (_, Some(text)) => Some(
            text.parse().ok().filter(|own: &f64| own.is_finite()).map_or(Cell::Text(text.to_lowercase()), Cell::Number),
        ),
        ("estimate", _) => Some(Cell::Number(row.estimate?.value)),
        ("se", _) => Some(Cell::Number(row.estimate?.se())),
        ("cv", _) => row.estimate?.cv().map(Cell::Number),
        ("status", _) => Some(Cell::Text(row.status().name().to_owned())),
        _ => row.number(column).map(Cell::Number),
    }
}

/// What is unknown goes last either way.
fn sort(rows: &mut Vec<(Option<Cell>, Row)>, is_falling: bool, limit: usize) {
    rows.sort_by(|(one, _), (other, _)| match (one, other) {
        (Some(one), Some(other)) if is_falling => other.partial_cmp(one).unwrap_or(Ordering::Equal),
        (Some(one), Some(other)) => one.partial_cmp(other).unwrap_or(Ordering::Equal),
        _ => one.is_none().cmp(&other.is_none()),
    });
    rows.truncate(limit);
}

pub fn listing(season: &Season, query: &Query, choice: &Choice) -> Listing {
    let (search, mut all_rows, mut found) = (Search::new(&choice.search), 0, 0);
    let is_found = |row: &Row| {
        search.finds(row.keys.iter().chain(&row.names).map(|(_, text)| text.as_str()).chain([row.status().name()]))
    };
    let rows = tables::rows_in_turn(season, query).inspect(|_| all_rows += 1).map(without_unlike_sum).filter(is_found);
    let (column, is_falling) =
        choice.order.as_ref().map_or(("estimate", true), |(column, is_falling)| (column, *is_falling));
    let mut kept = Vec::new();
    for row in rows {
        found += 1;
        kept.push((cell(&row, column), row));
        // A coast's table is not held whole.
        if kept.len() > choice.limit.saturating_mul(2).max(1000) {
            sort(&mut kept, is_falling, choice.limit);
        }
    }
    if choice.order.is_some() || (found > LONG && !query.table.is_of_pit()) {
        sort(&mut kept, is_falling, choice.limit);
    }
    Listing { rows: kept.into_iter().take(choice.limit).map(|(_, row)| row).collect(), found, all_rows }
}
