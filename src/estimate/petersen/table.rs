//! The counts of a stratified mark-recapture study.

use nalgebra::{DMatrix, DVector};

use crate::estimate::chapman::TwoSamples;

/// Rows are release strata and columns recovery strata. Counts are 0 or more, and need not be whole.
#[derive(Debug, Clone, PartialEq)]
pub struct RecaptureTable {
    /// m: tagged in a row and recovered in a column.
    pub recaptured: DMatrix<f64>,
    /// a: tagged in a row and never recovered.
    pub never_recovered: DVector<f64>,
    /// u: untagged fish seen in a column.
    pub untagged: DVector<f64>,
}

impl RecaptureTable {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self {
            recaptured: DMatrix::zeros(rows, columns),
            never_recovered: DVector::zeros(rows),
            untagged: DVector::zeros(columns),
        }
    }

    /// From SPAS's layout, at least 2 by 2: the last column is a, the last row u, and the corner unused.
    pub fn from_matrix(cells: &[Vec<f64>]) -> Self {
        let (rows, columns) = (cells.len() - 1, cells[0].len() - 1);
        Self {
            recaptured: DMatrix::from_fn(rows, columns, |row, column| cells[row][column]),
            never_recovered: DVector::from_fn(rows, |row, _| cells[row][columns]),
            untagged: DVector::from_fn(columns, |column, _| cells[rows][column]),
        }
    }

    pub fn to_matrix(&self) -> Vec<Vec<f64>> {
        let row = |row: usize| self.recaptured.row(row).iter().copied().chain([self.never_recovered[row]]).collect();
        (0..self.rows()).map(row).chain([self.untagged.iter().copied().chain([0.0]).collect()]).collect()
    }

    pub fn rows(&self) -> usize {
        self.recaptured.nrows()
    }

    pub fn columns(&self) -> usize {
        self.recaptured.ncols()
    }

    pub fn released(&self, row: usize) -> f64 {
        self.recaptured.row(row).sum() + self.never_recovered[row]
    }

    pub fn examined(&self, column: usize) -> f64 {
        self.recaptured.column(column).sum() + self.untagged[column]
    }

    /// Every fish that was handled.
    pub fn seen(&self) -> f64 {
        self.recaptured.sum() + self.never_recovered.sum() + self.untagged.sum()
    }

    /// N, given each row's untagged fish per tagged one.
    pub(super) fn population(&self, odds: &DVector<f64>) -> f64 {
        self.seen() + odds.dot(&self.never_recovered)
    }

    pub fn samples(&self) -> TwoSamples {
        let recaptured = self.recaptured.sum();
        TwoSamples {
            marked: recaptured + self.never_recovered.sum(),
            examined: recaptured + self.untagged.sum(),
            recaptured,
        }
    }

    /// The table with the rows of each group added together, and likewise the columns.
    pub(super) fn summed(&self, rows: &[Vec<usize>], columns: &[Vec<usize>]) -> Self {
        let block = |i: usize, j: usize| {
            rows[i].iter().flat_map(|row| columns[j].iter().map(|column| self.recaptured[(*row, *column)])).sum()
        };
        let sums = |counts: &DVector<f64>, groups: &[Vec<usize>]| {
            DVector::from_fn(groups.len(), |group, _| groups[group].iter().map(|at| counts[*at]).sum())
        };
        Self {
            recaptured: DMatrix::from_fn(rows.len(), columns.len(), block),
            never_recovered: sums(&self.never_recovered, rows),
            untagged: sums(&self.untagged, columns),
        }
    }
}
