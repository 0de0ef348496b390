//! A small file of numbers, held whole: what the commands that fit one table read.

use std::path::Path;

use anyhow::{Context, anyhow, bail, ensure};

use super::cell;
use super::file::load;
use super::table::{self, Row};

const MOST_COUNT: f64 = 1e12;

/// A file's rows, without blank rows or the empty cells that a spreadsheet leaves to their right.
pub struct Grid<'a> {
    pub rows: Vec<Row<'a>>,
    pub width: usize,
    pub has_decimal_commas: bool,
}

pub fn with_grid<T>(
    path: &Path,
    most_columns: usize,
    read: impl FnOnce(Grid) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let open = || {
        let text = load(path)?;
        let top = table::headerless(&text)?;
        top.check_size(&text)?;
        let filled = |row: &Row| {
            row.cells
                .iter()
                .enumerate()
                .filter(|(_, cell)| !cell.trim().is_empty())
                .last()
                .map_or(0, |(last, _)| last + 1)
        };
        // A title is a row with one cell.
        let rows: Vec<_> = top.rows(&text).skip_while(|row| filled(row) < 2).collect();
        let width = rows.iter().map(filled).max().unwrap_or(0);
        ensure!(
            width <= most_columns + 1,
            "it has {width} columns, and the limit is {most_columns} strata or periods; pool some"
        );
        ensure!(rows.len() >= 2 && width >= 2, "it needs at least two rows and two columns");
        let has_decimal_commas = top.delimiter == b';'
            || rows.iter().flat_map(|row| &row.cells).any(|text| cell::shows_decimal_comma(text.trim()));
        read(Grid { rows, width, has_decimal_commas })
    };
    open().with_context(|| format!("cannot read {}", path.display()))
}

impl Grid<'_> {
    pub fn count(&self, row: &Row, column: usize) -> anyhow::Result<f64> {
        let place = || format!("line {}, column {}", row.line, column + 1);
        let text = row
            .cells
            .get(column)
            .and_then(cell::content)
            .ok_or_else(|| anyhow!("{}: is missing; write 0 for none", place()))?;
        let count = cell::number(text, self.has_decimal_commas)
            .map_err(|problem| anyhow!("{}: {text:?} {problem}", place()))?;
        ensure!(
            count == 0.0 || (1e-6..=MOST_COUNT).contains(&count),
            "{}: {text:?} must be 0, or from a millionth to a million million",
            place()
        );
        Ok(count)
    }

    /// Periods are named or numbered in order, so a first row of other numbers is data that would be lost.
    pub fn check_header(&self) -> anyhow::Result<()> {
        let numbers: anyhow::Result<Vec<_>> = (1..self.width).map(|column| self.count(&self.rows[0], column)).collect();
        ensure!(
            numbers.ok().is_none_or(|numbers| numbers.is_sorted_by(|one, next| one < next)),
            "line {} must be a header that names the periods; add one",
            self.rows[0].line
        );
        Ok(())
    }

    /// The rows under the header, as whole numbers after the label.
    pub fn whole_numbers(&self) -> impl Iterator<Item = anyhow::Result<(u32, Vec<u64>)>> {
        let whole = |row: &Row, column: usize| match self.count(row, column)? {
            count if count.fract() == 0.0 => Ok(count as u64),
            count => bail!("line {}, column {}: {count} must be a whole number", row.line, column + 1),
        };
        self.rows[1..].iter().map(move |row| {
            Ok((row.line, (1..self.width).map(|column| whole(row, column)).collect::<anyhow::Result<_>>()?))
        })
    }
}
