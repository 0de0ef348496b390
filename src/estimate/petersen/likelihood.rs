//! The Poisson likelihood of Plante, Rivest and Tremblay (1998), profiled down to one number a row.
//!
//! That number is b, the row's untagged fish per tagged one. For fixed b each column has a
//! multiplier L, with fitted recaptures m / (1 − b L) and fitted untagged fish u / (1 + L).

use nalgebra::{DMatrix, DVector};

use super::pooling::Pooled;
use super::{ChiSquare, ModelFit, RecaptureTable};

const MOST_STEPS: usize = 200;

/// A second peak matters if it is this near the first in log-likelihood and this far in N.
const RIVAL_LOG_LIKELIHOOD: f64 = 2.0;
const RIVAL_DIFFERENCE: f64 = 0.1;

/// Cells fitted at no more than this are left out of the goodness of fit.
const SMALLEST_FITTED: f64 = 0.1;

pub struct Peak {
    pub odds: DVector<f64>,
    height: f64,
}

/// One column at its best for given b.
struct Column {
    multiplier: f64,
    /// Recaptures fitted to an empty cell of the row with the largest b, and that row.
    slack: Option<(usize, f64)>,
}

impl Column {
    fn solve(recaptured: &[f64], untagged: f64, odds: &[f64]) -> Self {
        if untagged == 0.0 {
            return Self { multiplier: -1.0, slack: None };
        }
        let cells = || recaptured.iter().zip(odds).filter(|(m, _)| **m > 0.0);
        // Untagged fish that the recaptures imply, and its slope in L.
        let implied = |multiplier: f64| {
            cells().fold((0.0, 0.0), |(sum, slope), (m, b)| {
                let ratio = b / (1.0 - b * multiplier);
                (sum + m * ratio, slope + m * ratio * ratio)
            })
        };
        let top = (0..odds.len())
            .max_by(|i, j| odds[*i].total_cmp(&odds[*j]).then(recaptured[*i].total_cmp(&recaptured[*j])))
            .unwrap_or(0);
        let limit = 1.0 / odds[top];
        if recaptured[top] == 0.0 {
            let shortfall = untagged / (1.0 + limit) - implied(limit).0;
            if shortfall >= 0.0 {
                return Self { multiplier: limit, slack: Some((top, shortfall * limit)) };
            }
        }
        // In reciprocals the equation is nearly a straight line, so Newton's method needs few steps.
        let (mut low, mut high, mut multiplier) = (-1.0, limit, 0.0);
        for _ in 0..MOST_STEPS {
            let (sum, slope) = implied(multiplier);
            let excess = (1.0 + multiplier) / untagged - 1.0 / sum;
            if (excess * sum).abs() < 1e-12 {
                break;
            }
            *if excess > 0.0 { &mut high } else { &mut low } = multiplier;
            let next = multiplier - excess / (1.0 / untagged + slope / (sum * sum));
            multiplier = if low < next && next < high { next } else { (low + high) / 2.0 };
        }
        Self { multiplier, slack: None }
    }
}

/// The profile log-likelihood, up to a constant, with its slope and its negative second derivatives.
struct Surface {
    height: f64,
    slope: DVector<f64>,
    information: DMatrix<f64>,
    /// Each row's cross derivative with the multiplier of the column in hand.
    cross: Vec<f64>,
}

impl Surface {
    fn new(rows: usize) -> Self {
        Self {
            height: 0.0,
            slope: DVector::zeros(rows),
            information: DMatrix::zeros(rows, rows),
            cross: vec![0.0; rows],
        }
    }

    fn evaluate(&mut self, table: &RecaptureTable, odds: &[f64]) {
        let rows = odds.len();
        self.height = 0.0;
        self.slope.fill(0.0);
        self.information.fill(0.0);
        for (recaptured, &untagged) in table.recaptured.as_slice().chunks(rows).zip(&table.untagged) {
            let Column { multiplier, slack } = Column::solve(recaptured, untagged, odds);
            let mut curvature = 0.0;
            for (row, (&m, &b)) in recaptured.iter().zip(odds).enumerate() {
                self.cross[row] = 0.0;
                if m > 0.0 {
                    let scale = 1.0 / (1.0 - b * multiplier);
                    self.cross[row] = m * scale * scale;
                    self.height += m * scale.ln();
                    self.slope[row] += m * scale * multiplier;
                    self.information[(row, row)] -= self.cross[row] * multiplier * multiplier;
                    curvature += self.cross[row] * b * b;
                }
            }
            if untagged == 0.0 {
                continue;
            }
            self.height -= untagged * multiplier.ln_1p();
            curvature += untagged / (1.0 + multiplier).powi(2);
            self.add_multiplier_terms(multiplier, slack, curvature);
        }
    }

    /// What follows from L moving with b: freely, or held at 1 / the largest b.
    fn add_multiplier_terms(&mut self, multiplier: f64, slack: Option<(usize, f64)>, curvature: f64) {
        let square = multiplier * multiplier;
        let Some((top, fitted)) = slack else {
            for (column, across) in self.information.as_mut_slice().chunks_mut(self.cross.len()).zip(&self.cross) {
                column.iter_mut().zip(&self.cross).for_each(|(cell, down)| *cell += down * across / curvature);
            }
            return;
        };
        self.slope[top] += fitted * multiplier;
        self.information[(top, top)] += square * (2.0 * fitted - curvature * square);
        for (row, cross) in self.cross.iter().enumerate() {
            self.information[(row, top)] += cross * square;
            self.information[(top, row)] += cross * square;
        }
    }
}

/// The peaks reached from the pooled b and from each row in turn raised above the rest, highest first.
pub fn peaks(table: &RecaptureTable) -> Vec<Peak> {
    let (rows, pooled) = (table.rows(), table.untagged.sum() / table.recaptured.sum());
    if rows == 1 || pooled == 0.0 {
        return vec![Peak { odds: DVector::repeat(rows, pooled), height: 0.0 }];
    }
    let raised =
        (0..rows).map(|raised| DVector::from_fn(rows, |row, _| pooled * if row == raised { 4.0 } else { 0.1 }));
    let mut peaks: Vec<_> =
        std::iter::once(DVector::repeat(rows, pooled)).chain(raised).map(|start| climb(table, start)).collect();
    peaks.sort_by(|one, other| other.height.total_cmp(&one.height));
    peaks
}

/// Newton's method with Levenberg's damping, held to b ≥ 0.
pub(super) fn climb(table: &RecaptureTable, mut odds: DVector<f64>) -> Peak {
    let (rows, scale) = (odds.len(), odds.mean());
    let (mut here, mut there) = (Surface::new(rows), Surface::new(rows));
    here.evaluate(table, odds.as_slice());
    let mut damping = 0.1;
    for _ in 0..MOST_STEPS {
        let (mut system, mut step) = (here.information.clone(), here.slope.clone());
        for row in 0..rows {
            if odds[row] == 0.0 && step[row] <= 0.0 {
                system.fill_row(row, 0.0);
                system.fill_column(row, 0.0);
                (system[(row, row)], step[row]) = (1.0, 0.0);
            }
            system[(row, row)] += damping * (here.information[(row, row)].abs() + 1.0 / (scale * scale));
        }
        let Some(factors) = system.cholesky() else {
            damping = (damping * 4.0).max(0.01);
            continue;
        };
        factors.solve_mut(&mut step);
        if step.dot(&here.slope) < 1e-11 {
            break;
        }
        step.zip_apply(&odds, |step, b| *step = (b + *step).max(0.0));
        let is_feasible = step.max() > 0.0;
        if is_feasible {
            there.evaluate(table, step.as_slice());
        }
        if is_feasible && there.height > here.height {
            std::mem::swap(&mut here, &mut there);
            (odds, damping) = (step, damping / 10.0);
        } else {
            damping = (damping * 8.0).max(0.01);
        }
    }
    Peak { odds, height: here.height }
}

#[cfg(test)]
impl Peak {
    pub(super) fn height(&self) -> f64 {
        self.height
    }
}

/// The N of another peak that fits about as well, if there is one.
pub fn rival(table: &RecaptureTable, peaks: &[Peak]) -> Option<f64> {
    let best = table.population(&peaks[0].odds);
    let near = peaks.iter().filter(|peak| peaks[0].height - peak.height < RIVAL_LOG_LIKELIHOOD);
    near.map(|peak| table.population(&peak.odds)).find(|fish| (fish / best - 1.0).abs() > RIVAL_DIFFERENCE)
}

/// The covariance of b from the observed information. A b fitted at 0 is taken as known.
pub fn covariance(table: &RecaptureTable, odds: &DVector<f64>) -> DMatrix<f64> {
    let mut surface = Surface::new(odds.len());
    if odds.max() > 0.0 {
        surface.evaluate(table, odds.as_slice());
    }
    // On the log scale, rows of very different b are comparable and those at 0 drop out.
    let scale = odds * odds.transpose();
    let inverse = surface.information.component_mul(&scale).pseudo_inverse(1e-12);
    inverse.map_or_else(|_| scale.scale(0.0), |inverse| inverse.component_mul(&scale))
}

pub fn model_fit(pooled: &Pooled, odds: &DVector<f64>) -> ModelFit {
    let own_groups: Vec<_> = (0..odds.len()).collect();
    let (table, owners) =
        pooled.logical.as_ref().map_or((&pooled.grouped, &own_groups), |(table, owners)| (table, owners));
    let poisson = |count: f64, mean: f64| if count > 0.0 { count * mean.ln() - mean } else { -mean };
    let (mut log_likelihood, mut pearson) = (table.never_recovered.iter().map(|a| poisson(*a, *a)).sum::<f64>(), 0.0);
    let mut add_cell = |count: f64, mean: f64| {
        log_likelihood += poisson(count, mean);
        pearson += if mean > SMALLEST_FITTED { (count - mean).powi(2) / mean } else { 0.0 };
    };
    for (column, grouped) in pooled.grouped.recaptured.as_slice().chunks(odds.len()).enumerate() {
        let Column { multiplier, slack } = Column::solve(grouped, table.untagged[column], odds.as_slice());
        let mut untagged = 0.0;
        for (count, owner) in table.recaptured.column(column).iter().zip(owners) {
            let fitted = match slack {
                Some((top, fitted)) if top == *owner => {
                    fitted / pooled.logical.as_ref().map_or(1, |_| pooled.row_groups[top].len()) as f64
                }
                _ if *count == 0.0 => 0.0,
                _ => count / (1.0 - odds[*owner] * multiplier),
            };
            add_cell(*count, fitted);
            untagged += odds[*owner] * fitted;
        }
        add_cell(table.untagged[column], untagged);
    }
    let parameters = odds.len() + table.rows() * (table.columns() + 1);
    let (count, aic) = (parameters as f64, 2.0 * (parameters as f64 - log_likelihood));
    let aicc = (table.seen() > count + 1.0).then(|| aic + 2.0 * count * (count + 1.0) / (table.seen() - count - 1.0));
    ModelFit {
        log_likelihood,
        parameters,
        aic,
        aicc,
        goodness_of_fit: ChiSquare::new(pearson, table.columns() - odds.len()),
    }
}
