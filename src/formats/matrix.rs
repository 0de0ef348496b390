//! Tables of numbers: a SPAS matrix, and California's capture histories and chops.

use std::path::Path;

use anyhow::{Context, anyhow, bail, ensure};

use super::cell;
use super::file::load;
use super::table::{self, Row};
use crate::estimate::cjs::{Histories, MOST_PERIODS, Sighting};
use crate::estimate::petersen::{MOST_STRATA, RecaptureTable};

const MOST_COUNT: f64 = 1e12;

/// A file's rows, without blank rows or the empty cells that a spreadsheet leaves to their right.
struct Grid<'a> {
    rows: Vec<Row<'a>>,
    width: usize,
    has_decimal_commas: bool,
}

fn with_grid<T>(path: &Path, most_columns: usize, read: impl FnOnce(Grid) -> anyhow::Result<T>) -> anyhow::Result<T> {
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
    fn count(&self, row: &Row, column: usize) -> anyhow::Result<f64> {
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
    fn check_header(&self) -> anyhow::Result<()> {
        let numbers: anyhow::Result<Vec<_>> = (1..self.width).map(|column| self.count(&self.rows[0], column)).collect();
        ensure!(
            numbers.ok().is_none_or(|numbers| numbers.is_sorted_by(|one, next| one < next)),
            "line {} must be a header that names the periods; add one",
            self.rows[0].line
        );
        Ok(())
    }

    /// The rows under the header, as whole numbers after the label.
    fn whole_numbers(&self) -> impl Iterator<Item = anyhow::Result<(u32, Vec<u64>)>> {
        let whole = |row: &Row, column: usize| match self.count(row, column)? {
            count if count.fract() == 0.0 => Ok(count as u64),
            count => bail!("line {}, column {}: {count} must be a whole number", row.line, column + 1),
        };
        self.rows[1..].iter().map(move |row| {
            Ok((row.line, (1..self.width).map(|column| whole(row, column)).collect::<anyhow::Result<_>>()?))
        })
    }
}

/// Reads a matrix in SPAS's layout, with any warnings.
pub fn read_recaptures(path: &Path) -> anyhow::Result<(RecaptureTable, Vec<String>)> {
    with_grid(path, MOST_STRATA, |grid| {
        let (height, width) = (grid.rows.len(), grid.width);
        ensure!(height <= MOST_STRATA + 1, "it has {height} rows, and the limit is {MOST_STRATA} strata");
        let corner = grid.rows[height - 1]
            .cells
            .get(width - 1)
            .and_then(cell::content)
            .filter(|text| cell::number(text, false) != Ok(0.0));
        let warnings =
            corner.map(|text| format!("the last cell, {text:?}, is not used and was ignored")).into_iter().collect();
        let count = |row: usize, column: usize| {
            if (row + 1, column + 1) == (height, width) { Ok(0.0) } else { grid.count(&grid.rows[row], column) }
        };
        let cells: anyhow::Result<Vec<Vec<_>>> =
            (0..height).map(|row| (0..width).map(|column| count(row, column)).collect()).collect();
        Ok((
            RecaptureTable::from_matrix(&cells.context("the matrix must hold only counts, with no headings")?),
            warnings,
        ))
    })
}

/// Reads a header, then a tag and a 0, 1 or 2 for each period; and a header, then a label and the chops of each period.
pub fn read_histories(
    path: &Path,
    chops: Option<&Path>,
    gaps: Option<Vec<f64>>,
) -> anyhow::Result<(Histories, Vec<String>)> {
    let (mut histories, seen_after_chop) = with_grid(path, MOST_PERIODS, |grid| {
        let periods = grid.width - 1;
        grid.check_header()?;
        let gaps = gaps.unwrap_or(vec![1.0; periods - 1]);
        ensure!(gaps.len() == periods - 1, "it has {periods} periods, so --gaps needs {} numbers", periods - 1);
        let (mut histories, mut seen_after_chop) = (Histories::new(gaps), 0);
        for row in grid.whole_numbers() {
            let (line, codes) = row?;
            let sighting = |(index, code): (usize, &u64)| {
                let sighting = [Sighting::NotSeen, Sighting::Left, Sighting::Chopped].get(*code as usize).copied();
                sighting.ok_or_else(|| {
                    anyhow!("line {line}, column {}: {code} must be 0 (not seen), 1 (left) or 2 (chopped)", index + 2)
                })
            };
            seen_after_chop += u64::from(codes.iter().skip_while(|code| **code != 2).skip(1).any(|code| *code != 0));
            histories.add(codes.iter().enumerate().map(sighting).collect::<Result<_, _>>()?, 1);
        }
        Ok((histories, seen_after_chop))
    })?;
    if let Some(chops) = chops {
        with_grid(chops, MOST_PERIODS, |grid| {
            ensure!(
                grid.width - 1 == histories.periods(),
                "it has {} periods after its label, and the histories have {}",
                grid.width - 1,
                histories.periods()
            );
            grid.check_header()?;
            if let Some(total) = grid.rows[1..]
                .iter()
                .find(|row| row.cells[0].to_lowercase().contains("total"))
                .filter(|_| grid.rows.len() > 2)
            {
                bail!("line {} is a total, and the rows are added up here; remove it", total.line);
            }
            grid.whole_numbers().try_for_each(|row| {
                row.map(|(_, counts)| {
                    counts.into_iter().enumerate().for_each(|(period, count)| histories.add_chops(period, count))
                })
            })
        })?;
    }
    let warning = (seen_after_chop > 0)
        .then(|| format!("carcasses seen again after being chopped: {seen_after_chop}; both sightings count"));
    Ok((histories, warning.into_iter().collect()))
}
