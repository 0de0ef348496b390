//! Whether carcasses are found again as the model says.

use nalgebra::DVector;
use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::histories::Row;
use super::likelihood::{Chance, Counts, Design};

/// A chi-square is not to be trusted with fewer in a margin or expected in a cell.
const FEWEST: f64 = 5.0;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Test {
    pub chi_square: f64,
    pub df: usize,
}

impl Test {
    /// The variance seen over that of the model, and at least 1.
    pub fn c_hat(self) -> f64 {
        if self.df == 0 { 1.0 } else { (self.chi_square / self.df as f64).max(1.0) }
    }

    pub fn p(self) -> Option<f64> {
        Some(ChiSquared::new(self.df as f64).ok()?.sf(self.chi_square))
    }

    /// Adds a table of two rows, if its margins are large enough.
    fn add(&mut self, columns: &[[f64; 2]]) {
        let rows = [0, 1].map(|row| columns.iter().map(|column| column[row]).sum::<f64>());
        if rows.into_iter().chain(columns.iter().map(|[one, other]| one + other)).all(|margin| margin >= FEWEST) {
            for (column, row) in columns.iter().flat_map(|column| [(column, 0), (column, 1)]) {
                let expected = rows[row] * (column[0] + column[1]) / (rows[0] + rows[1]);
                self.chi_square += (column[row] - expected).powi(2) / expected;
            }
            self.df += columns.len() - 1;
        }
    }
}

/// Whether a carcass's past bears on its future, whatever the period: tests 2 and 3 of Burnham and others (1987),
/// in the form that California takes its c-hat from.
pub fn of_histories(rows: &[Row], periods: usize) -> Test {
    let mut test = Test::default();
    for period in 1..periods - 1 {
        let (mut next_left, mut seen_again, mut left_at_once) =
            (vec![[0.0; 2]; periods - period - 1], [[0.0; 2]; 2], [[0.0; 2]; 2]);
        for Row { sightings, carcasses, .. } in rows {
            let left = || sightings.iter().filter(|(_, is_left)| *is_left).map(|(period, _)| *period);
            let (is_left_now, next) = (left().any(|own| own == period), left().find(|own| *own > period));
            if let Some(next) = next.filter(|_| left().any(|own| own <= period)) {
                next_left[next - period - 1][usize::from(is_left_now)] += carcasses;
            }
            if is_left_now {
                let (was_seen, is_seen_later) =
                    (usize::from(sightings[0].0 < period), sightings[sightings.len() - 1].0 > period);
                seen_again[usize::from(is_seen_later)][was_seen] += carcasses;
                left_at_once[usize::from(next == Some(period + 1))][was_seen] +=
                    if is_seen_later { *carcasses } else { 0.0 };
            }
        }
        test.add(&seen_again);
        if period < periods - 2 {
            test.add(&next_left);
            test.add(&left_at_once);
        }
    }
    test
}

/// Pearson's test of the fit at `at`: when the carcasses left in each period were next found, against when they should be.
/// Unlike the tests above, it works where every recapture is chopped.
pub fn of_fit(design: &Design, at: &DVector<f64>, rows: &[Row], counts: &Counts) -> Test {
    let periods = design.periods();
    // By the period of release and then of recapture: the number seen and expected.
    let (mut table, mut released) = (vec![vec![[0.0; 2]; periods]; periods], vec![0.0; periods]);
    for row in rows {
        row.sightings
            .windows(2)
            .filter(|pair| pair[0].1)
            .for_each(|pair| table[pair[0].0][pair[1].0][0] += row.carcasses);
    }
    let mut chances = vec![[Chance::default(); 2]; periods];
    for (class, cells) in counts.cells.chunks(periods).enumerate() {
        design.chances(at, class, &mut chances);
        for (release, cell) in cells.iter().enumerate().filter(|(_, cell)| cell.left > 0.0) {
            let mut unseen = cell.left;
            released[release] += cell.left;
            for found in release + 1..periods {
                unseen *= chances[found - 1][1].over(design.gaps[found - 1]);
                table[release][found][1] += unseen * chances[found][0].value;
                unseen *= 1.0 - chances[found][0].value;
            }
        }
    }
    let (mut chi_square, mut free_cells) = (0.0, 0);
    for (later, released) in table.into_iter().zip(released) {
        // Small cells join those after them, and the last are with the carcasses never found.
        let (mut cells, mut open, mut rest) = (Vec::new(), [0.0; 2], [released; 2]);
        for [seen, expected] in later {
            open = [open[0] + seen, open[1] + expected];
            if open[1] >= FEWEST && rest[1] - open[1] >= FEWEST {
                rest = [rest[0] - open[0], rest[1] - open[1]];
                cells.push(std::mem::take(&mut open));
            }
        }
        free_cells += cells.len();
        cells.extend((!cells.is_empty()).then_some(rest));
        chi_square += cells.iter().map(|[seen, expected]| (seen - expected).powi(2) / expected).sum::<f64>();
    }
    Test { chi_square, df: free_cells.saturating_sub(design.parameters()) }
}
