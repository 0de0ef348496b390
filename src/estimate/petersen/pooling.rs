//! Joining release or recovery strata, by hand or automatically.

use std::collections::BTreeMap;

use super::{NoFit, RecaptureTable, SINGULAR_CONDITION, diagnostics};

/// SPAS's rule: a group closes above this many releases, or fish examined.
const ENOUGH_RELEASES: f64 = 100.0;
const ENOUGH_EXAMINED: f64 = 50.0;
/// With no more recaptures than this, all rows are one group.
const TOO_FEW_RECAPTURES: f64 = 50.0;

/// A label for each row and column of a table. Equal labels form a group.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Pooling {
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
    /// Whether a group's rows stay apart and share one tagging probability. That gives the same N,
    /// with fit statistics that can be compared between row poolings.
    pub is_logical: bool,
}

/// A table after pooling, without its empty rows and columns.
pub struct Pooled {
    pub row_groups: Vec<Vec<usize>>,
    pub column_groups: Vec<Vec<usize>>,
    /// One row a group.
    pub grouped: RecaptureTable,
    /// Under logical pooling, the rows as they stay, with the group of each.
    pub logical: Option<(RecaptureTable, Vec<usize>)>,
}

impl Pooling {
    pub fn none(table: &RecaptureTable) -> Self {
        Self { rows: (1..=table.rows()).collect(), columns: (1..=table.columns()).collect(), is_logical: false }
    }

    /// SPAS's automatic pooling: inward from each end, until each group is large enough.
    pub(super) fn by_sample_size(table: &RecaptureTable) -> Self {
        let released: Vec<_> = (0..table.rows()).map(|row| table.released(row)).collect();
        let examined: Vec<_> = (0..table.columns()).map(|column| table.examined(column)).collect();
        let rows = match table.recaptured.sum() > TOO_FEW_RECAPTURES {
            true => group_from_both_ends(&released, ENOUGH_RELEASES),
            false => vec![1; released.len()],
        };
        Self { rows, columns: group_from_both_ends(&examined, ENOUGH_EXAMINED), is_logical: false }
    }

    /// Joins the two neighbouring groups that the recaptures tell apart least. There must be two.
    pub(super) fn join_two_rows(&mut self, table: &RecaptureTable) {
        let Pooled { row_groups, grouped, .. } = self.apply(table);
        let likeness = |row: &usize| {
            let (one, next) = (grouped.recaptured.row(*row), grouped.recaptured.row(row + 1));
            // A row with no recaptures is like any other.
            if one.sum() == 0.0 || next.sum() == 0.0 { 2.0 } else { one.dot(&next) / (one.norm() * next.norm()) }
        };
        let first =
            (0..row_groups.len() - 1).max_by(|one, other| likeness(one).total_cmp(&likeness(other))).unwrap_or(0);
        let (kept, dropped) = (self.rows[row_groups[first][0]], self.rows[row_groups[first + 1][0]]);
        for label in self.rows.iter_mut().filter(|label| **label > kept) {
            *label = kept.max(label.saturating_sub(dropped - kept));
        }
    }

    pub(super) fn apply(&self, table: &RecaptureTable) -> Pooled {
        let row_groups = groups(&self.rows, |row| table.released(row));
        let column_groups = groups(&self.columns, |column| table.examined(column));
        let logical = self.is_logical.then(|| {
            let (owners, rows): (Vec<_>, Vec<_>) = row_groups
                .iter()
                .enumerate()
                .flat_map(|(group, rows)| rows.iter().map(move |row| (group, vec![*row])))
                .unzip();
            (table.summed(&rows, &column_groups), owners)
        });
        Pooled { grouped: table.summed(&row_groups, &column_groups), row_groups, column_groups, logical }
    }
}

impl Pooled {
    /// The condition number, if the model can be fitted at all.
    pub fn check(&self) -> Result<f64, NoFit> {
        let recaptured = &self.grouped.recaptured;
        let (rows, columns) = recaptured.shape();
        if recaptured.sum() == 0.0 {
            return Err(NoFit::NoRecaptures);
        }
        if rows > columns {
            return Err(NoFit::MoreRowsThanColumns { rows, columns });
        }
        let without = self.row_groups.iter().zip(recaptured.row_iter()).filter(|(_, tags)| tags.sum() == 0.0);
        let without: Vec<_> = without.flat_map(|(rows, _)| rows.clone()).collect();
        if !without.is_empty() {
            return Err(NoFit::RowsWithoutRecaptures(without));
        }
        Some(diagnostics::condition_number(recaptured))
            .filter(|condition| *condition < SINGULAR_CONDITION)
            .ok_or(NoFit::ProportionalRows)
    }
}

/// The members of each group in order of label, leaving out those of no size.
fn groups(labels: &[usize], size: impl Fn(usize) -> f64) -> Vec<Vec<usize>> {
    let mut by_label: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for (index, label) in labels.iter().enumerate().filter(|(index, _)| size(*index) > 0.0) {
        by_label.entry(*label).or_default().push(index);
    }
    by_label.into_values().collect()
}

/// Labels from 1. The two halves never join, and an odd middle stratum stays alone.
fn group_from_both_ends(sizes: &[f64], enough: f64) -> Vec<usize> {
    let filled: Vec<_> = (0..sizes.len()).filter(|index| sizes[*index] > 0.0).collect();
    let half = filled.len() / 2;
    let mut starts_group = vec![false; sizes.len()];
    for is_from_end in [false, true] {
        let mut total = 0.0;
        for step in 0..half {
            let at = if is_from_end { filled.len() - 1 - step } else { step };
            total += sizes[filled[at]];
            if total > enough || step + 1 == half {
                starts_group[filled[if is_from_end { at } else { at + 1 }]] = true;
                total = 0.0;
            }
        }
    }
    let label = |label: &mut usize, starts: &bool| {
        *label += usize::from(*starts);
        Some(*label)
    };
    starts_group.iter().scan(1, label).collect()
}
