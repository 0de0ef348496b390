//! The stratified Petersen estimate of a population at the time of tagging.
//!
//! The likelihood is that of Plante, Rivest and Tremblay (1998), and the moment estimator that of
//! Darroch (1961). Answers agree with the R package SPAS wherever that finds the highest peak.

mod diagnostics;
mod likelihood;
mod pooling;
mod table;
#[cfg(test)]
mod tests;

use nalgebra::{DMatrix, DVector};

pub use diagnostics::{ChiSquare, PoolingTests};
pub use pooling::Pooling;
pub use table::RecaptureTable;

use super::{Estimate, interval};

/// The most strata on a side. The work grows with the fourth power of the rows.
pub const MOST_STRATA: usize = 60;

/// SPAS advises caution above this condition number.
const DOUBTFUL_CONDITION: f64 = 1000.0;

/// For rows of equal length. Two rows reach it when they are 5 degrees apart.
const PROPORTIONAL_CONDITION: f64 = 500.0;

/// Above this, the rows are proportional to within rounding.
const SINGULAR_CONDITION: f64 = 1e12;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// Maximum likelihood (Plante, Rivest and Tremblay 1998)
    Likelihood,
    /// Darroch's moment estimator, for a square table
    Darroch,
    /// Everything pooled, with an exact interval
    Chapman,
}

/// Why a table gives no estimate. Rows are numbered as in the table given, from 0.
#[derive(Debug, Clone, PartialEq)]
pub enum NoFit {
    NoRecaptures,
    MoreRowsThanColumns {
        rows: usize,
        columns: usize,
    },
    RowsWithoutRecaptures(Vec<usize>),
    ProportionalRows,
    NotSquare,
    /// Darroch's estimate has a stratum with fewer fish than were tagged in it.
    ImpossibleStratum,
}

/// A reason to doubt a fit. Rows and columns are numbered as in the table given, from 0.
#[derive(Debug, Clone, PartialEq)]
pub enum Doubt {
    EveryFishTagged(Vec<usize>),
    NoUntaggedFish,
    ColumnsWithoutTags(Vec<usize>),
    NearlyProportionalRows {
        condition_number: f64,
    },
    SecondPeak {
        fish: f64,
    },
    PoorFit {
        p: f64,
    },
    /// The tests say that pooling everything is unsafe.
    PoolingUnsafe,
    FewRecaptures,
}

/// The fish of one group of release strata.
#[derive(Debug, Clone, PartialEq)]
pub struct ReleaseStratum {
    pub rows: Vec<usize>,
    pub fish: Estimate,
    pub tagging_probability: f64,
}

/// How well the likelihood model fits.
#[derive(Debug, Clone, PartialEq)]
pub struct ModelFit {
    pub log_likelihood: f64,
    pub parameters: usize,
    pub aic: f64,
    pub aicc: Option<f64>,
    pub goodness_of_fit: ChiSquare,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Fit {
    pub method: Method,
    pub fish: Estimate,
    pub release_strata: Vec<ReleaseStratum>,
    /// Darroch's fish by recovery stratum.
    pub recovery_strata: Option<Vec<f64>>,
    pub model: Option<ModelFit>,
    pub condition_number: Option<f64>,
    pub doubts: Vec<Doubt>,
}

/// Fits `table` under `pooling`.
pub fn fit(table: &RecaptureTable, pooling: &Pooling, method: Method) -> Result<Fit, NoFit> {
    if method == Method::Chapman {
        return fit_pooled(table);
    }
    let pooled = pooling.apply(table);
    let (grouped, condition_number) = (&pooled.grouped, pooled.check()?);
    let mut doubts = Vec::new();
    let (odds, covariance, model, recovery_strata) = if method == Method::Darroch {
        let Darroch { odds, covariance, recovery_strata } = darroch(grouped)?;
        (odds, covariance, None, Some(recovery_strata))
    } else {
        let peaks = likelihood::peaks(grouped);
        let model = likelihood::model_fit(&pooled, &peaks[0].odds);
        doubts.extend(likelihood::rival(grouped, &peaks).map(|fish| Doubt::SecondPeak { fish }));
        doubts.extend(model.goodness_of_fit.p.filter(|p| *p < 0.01).map(|p| Doubt::PoorFit { p }));
        (peaks[0].odds.clone(), likelihood::covariance(grouped, &peaks[0].odds), Some(model), None)
    };

    let at_boundary: Vec<_> = pooled
        .row_groups
        .iter()
        .zip(&odds)
        .filter(|(_, odds)| **odds == 0.0)
        .flat_map(|(rows, _)| rows.clone())
        .collect();
    if grouped.untagged.sum() == 0.0 {
        doubts.push(Doubt::NoUntaggedFish);
    } else if !at_boundary.is_empty() {
        doubts.push(Doubt::EveryFishTagged(at_boundary));
    }
    let untagged_only =
        pooled.column_groups.iter().zip(grouped.recaptured.column_iter()).filter(|(_, tags)| tags.sum() == 0.0);
    let untagged_only: Vec<_> = untagged_only.flat_map(|(columns, _)| columns.clone()).collect();
    doubts.extend((!untagged_only.is_empty()).then_some(Doubt::ColumnsWithoutTags(untagged_only)));
    doubts
        .extend((condition_number > DOUBTFUL_CONDITION).then_some(Doubt::NearlyProportionalRows { condition_number }));

    let unseen = &grouped.never_recovered;
    let variance =
        unseen.dot(&(&covariance * unseen)) + unseen.iter().zip(&odds).map(|(a, b)| a * b * (1.0 + b)).sum::<f64>();
    let whole = interval::log_normal_above(grouped.seen(), grouped.population(&odds), variance.max(0.0));
    let release_stratum = |(group, rows): (usize, &Vec<usize>)| {
        let tagged = grouped.released(group);
        let fish = interval::log_normal_above(
            tagged,
            tagged * (1.0 + odds[group]),
            tagged * tagged * covariance[(group, group)].max(0.0),
        );
        // A table of one row has only the whole to estimate.
        let fish = if odds.len() == 1 && !pooling.is_logical { whole } else { fish };
        ReleaseStratum { rows: rows.clone(), fish, tagging_probability: 1.0 / (1.0 + odds[group]) }
    };
    Ok(Fit {
        method,
        fish: whole,
        release_strata: pooled.row_groups.iter().enumerate().map(release_stratum).collect(),
        recovery_strata,
        model,
        condition_number: Some(condition_number),
        doubts,
    })
}

/// Chooses a pooling that has a usable fit whenever there is a recapture, and fits it.
pub fn fit_automatically(table: &RecaptureTable) -> (Pooling, Result<Fit, NoFit>) {
    let mut pooling = Pooling::by_sample_size(table);
    loop {
        let pooled = pooling.apply(table);
        // With one row the likelihood gives Petersen's estimate, and Chapman's is less biased.
        if pooled.row_groups.len() <= 1 {
            return (pooling, fit_pooled(table));
        }
        let outcome =
            (pooled.check().is_ok() && rows_differ(&pooled.grouped)).then(|| fit(table, &pooling, Method::Likelihood));
        if let Some(Ok(fit)) = outcome
            && !fit.doubts.iter().any(|doubt| matches!(doubt, Doubt::SecondPeak { .. }))
        {
            return (pooling, Ok(fit));
        }
        pooling.join_two_rows(table);
    }
}

/// The estimate alone, for a bootstrap to repeat.
pub fn refit(table: &RecaptureTable, pooling: &Pooling, method: Method) -> Option<f64> {
    if method == Method::Chapman {
        return Some(table.samples()).filter(|samples| samples.recaptured > 0.0).map(|samples| samples.fish());
    }
    let pooled = pooling.apply(table);
    pooled.check().ok()?;
    Some(pooled.grouped.population(&likelihood::peaks(&pooled.grouped)[0].odds))
}

/// Rows are compared at equal length, as a small row is not a proportional one.
fn rows_differ(grouped: &RecaptureTable) -> bool {
    let mut shapes = grouped.recaptured.clone();
    shapes.row_iter_mut().for_each(|mut row| row /= row.norm());
    diagnostics::condition_number(&shapes) <= PROPORTIONAL_CONDITION
}

fn fit_pooled(table: &RecaptureTable) -> Result<Fit, NoFit> {
    let samples = Some(table.samples()).filter(|samples| samples.recaptured > 0.0).ok_or(NoFit::NoRecaptures)?;
    let doubts = [
        (samples.examined == samples.recaptured, Doubt::NoUntaggedFish),
        (samples.recaptured < 7.0, Doubt::FewRecaptures),
        (PoolingTests::of(table).forbid_pooling(), Doubt::PoolingUnsafe),
    ];
    Ok(Fit {
        method: Method::Chapman,
        fish: samples.estimate(),
        release_strata: Vec::new(),
        recovery_strata: None,
        model: None,
        condition_number: None,
        doubts: doubts.into_iter().filter_map(|(holds, doubt)| holds.then_some(doubt)).collect(),
    })
}

struct Darroch {
    /// Untagged fish per tagged one in each row.
    odds: DVector<f64>,
    covariance: DMatrix<f64>,
    recovery_strata: Vec<f64>,
}

fn darroch(table: &RecaptureTable) -> Result<Darroch, NoFit> {
    let recaptured = &table.recaptured;
    if !recaptured.is_square() {
        return Err(NoFit::NotSquare);
    }
    let inverse = recaptured.clone().try_inverse().ok_or(NoFit::ProportionalRows)?;
    let odds = inverse.tr_mul(&table.untagged);
    if odds.min() < 0.0 {
        return Err(NoFit::ImpossibleStratum);
    }
    let spread = &table.untagged + recaptured.tr_mul(&odds.component_mul(&odds));
    let covariance = inverse.transpose() * DMatrix::from_diagonal(&spread) * &inverse;
    let fish_per_fish_seen = &inverse * (recaptured.column_sum() + &table.never_recovered);
    let by_recovery = (recaptured.row_sum_tr() + &table.untagged).component_mul(&fish_per_fish_seen);
    Ok(Darroch { odds, covariance, recovery_strata: by_recovery.iter().copied().collect() })
}
