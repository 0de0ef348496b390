//! A matrix of recaptures in the layout of SPAS.

use std::path::Path;

use anyhow::{Context, ensure};

use super::cell;
use super::grid::with_grid;
use crate::estimate::petersen::{MOST_STRATA, RecaptureTable};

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
