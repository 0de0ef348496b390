//! How many fish each survey's new carcasses stand for, beside the other surveys'. It matters where the stocks of a run
//! die at different times.

use super::escapement::Escapement;

#[derive(Debug, Clone, Default)]
pub struct SurveyWeights {
    /// By period, averaged over the models.
    pub fish_per_carcass: Vec<f64>,
    /// Of each, if their errors were independent.
    pub relative_variance: f64,
    /// The share of the evidence that is for models by period.
    pub evidence_of_change: f64,
}

/// The geometric mean over `fits`, each with its share of the evidence. The best model alone would often miss a flood,
/// which few recaptures cannot prove.
pub(super) fn averaged<'a>(fits: impl Iterator<Item = (&'a Escapement, f64)>, periods: usize) -> Vec<f64> {
    let mut logs = vec![0.0; periods];
    for (escapement, share) in fits {
        logs.iter_mut().zip(&escapement.fish_per_carcass).for_each(|(log, fish)| *log += share * fish.ln());
    }
    logs.into_iter().map(f64::exp).collect()
}

/// Neighbouring surveys share their errors. This is the one variance that, given to each apart, leaves the middle of the run
/// as uncertain as the bootstrap's `draws` do. `new` are the carcasses first handled at each.
pub(super) fn relative_variance(weights: &[f64], draws: &[Vec<f64>], new: &[f64]) -> f64 {
    let shares = |weights: &[f64]| {
        let all: f64 = weights.iter().zip(new).map(|(weight, new)| weight * new).sum();
        Vec::from_iter(weights.iter().zip(new).map(|(weight, new)| weight * new / all))
    };
    let (own, mut before) = (shares(weights), -0.5);
    let ranks = Vec::from_iter(own.iter().map(|share| {
        before += share;
        before - share / 2.0
    }));
    let shift = |draw: &Vec<f64>| shares(draw).iter().zip(&ranks).map(|(share, rank)| share * rank).sum::<f64>();
    let mut squares = Vec::from_iter(draws.iter().map(|draw| shift(draw).powi(2)).filter(|square| square.is_finite()));
    squares.sort_by(f64::total_cmp);
    // A refit that runs to a bound gives one survey all the fish.
    let most = squares.get(squares.len() * 99 / 100).copied().unwrap_or(0.0);
    let variance = squares.iter().map(|square| square.min(most)).sum::<f64>() / squares.len().max(1) as f64;
    let if_apart: f64 = own.iter().zip(&ranks).map(|(share, rank)| (share * rank).powi(2)).sum();
    if if_apart > 0.0 { variance / if_apart } else { 0.0 }
}
