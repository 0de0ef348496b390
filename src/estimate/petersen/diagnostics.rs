//! Whether a table's rows can be told apart, and whether pooling them all is safe.

use nalgebra::DMatrix;
use serde::Serialize;
use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::RecaptureTable;

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct ChiSquare {
    pub chi_square: f64,
    pub df: usize,
    /// There is none without degrees of freedom.
    pub p: Option<f64>,
}

impl ChiSquare {
    pub fn new(chi_square: f64, df: usize) -> Self {
        Self { chi_square, df, p: ChiSquared::new(df as f64).ok().map(|distribution| distribution.sf(chi_square)) }
    }

    /// Pearson's test of independence, without empty rows and columns.
    fn of_independence(counts: &DMatrix<f64>) -> Self {
        let (row_sums, column_sums) = (counts.column_sum(), counts.row_sum());
        let expected = &row_sums * &column_sums / counts.sum();
        let statistic = counts
            .iter()
            .zip(&expected)
            .filter(|(_, mean)| **mean > 0.0)
            .map(|(count, mean)| (count - mean).powi(2) / mean)
            .sum();
        let free = |sums: &[f64]| sums.iter().filter(|sum| **sum > 0.0).count().saturating_sub(1);
        Self::new(statistic, free(row_sums.as_slice()) * free(column_sums.as_slice()))
    }
}

/// The pooled estimate is consistent if any one of these holds (Schwarz and Taylor 1998).
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct PoolingTests {
    pub mixing: ChiSquare,
    pub equal_recovery_rate: ChiSquare,
    pub equal_marked_fraction: ChiSquare,
}

impl PoolingTests {
    pub fn of(table: &RecaptureTable) -> Self {
        let mut with_unrecovered = table.recaptured.clone().insert_column(table.columns(), 0.0);
        with_unrecovered.set_column(table.columns(), &table.never_recovered);
        Self {
            mixing: ChiSquare::of_independence(&with_unrecovered),
            equal_recovery_rate: ChiSquare::of_independence(&DMatrix::from_columns(&[
                table.recaptured.column_sum(),
                table.never_recovered.clone(),
            ])),
            equal_marked_fraction: ChiSquare::of_independence(&DMatrix::from_columns(&[
                table.recaptured.row_sum_tr(),
                table.untagged.clone(),
            ])),
        }
    }

    pub(super) fn forbid_pooling(&self) -> bool {
        [self.mixing, self.equal_recovery_rate, self.equal_marked_fraction]
            .iter()
            .all(|test| test.p.is_some_and(|p| p < 0.05))
    }
}

/// The condition number of X X', for a matrix X of recaptures. Infinite if its rows are dependent.
pub fn condition_number(recaptured: &DMatrix<f64>) -> f64 {
    let singular_values = recaptured.singular_values();
    (singular_values.max() / singular_values.min()).powi(2)
}
