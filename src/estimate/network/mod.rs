//! Escapement through a branching river of PIT arrays: the patch-occupancy model of Waterhouse and others (2020).
//!
//! A fish that has passed a site goes on past one of the next sites or stays, and each array that it passes reads it by
//! its own chance. [`counts`] holds what the tags showed, and [`sampler`] draws from the posterior.

mod counts;
mod sampler;
#[cfg(test)]
mod tests;

pub use counts::{Counts, Support};

use super::bootstrap::percentiles;
use super::{Abundance, Estimate, mean, sample_variance};
use sampler::Draws;

/// Enough to keep the error of a mean under a tenth of its SD.
pub const SWEEPS: usize = 20_000;

/// The one-sided normal score at which a site's arrays may be failing together.
const DOUBTED_SCORE: f64 = 1.645;

/// Such a site's arrays are taken as one once that moves its fish by this many SDs.
const MATERIAL_SHIFT: f64 = 1.5;

/// Whether the arrays of one site miss fish independently.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Pairs {
    /// As the tags seen further up show
    #[default]
    Auto,
    /// Always, as DABOM takes them
    Independent,
    /// Never: a site's arrays are one wherever tags were seen further up
    Together,
}

/// The fish that passed the root.
#[derive(Debug, Clone, PartialEq)]
pub enum Totals {
    /// `None` for an origin whose total is not known.
    ByOrigin(Vec<Option<Abundance>>),
    /// Shared out among the origins as their tags are.
    Whole(Abundance),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Past,
    /// Past the site and none of the next.
    Staying,
}

#[derive(Debug)]
pub struct Fit {
    pub counts: Counts,
    /// The sites whose arrays are taken as one.
    pub pooled: Vec<usize>,
    /// Those whose arrays may fail together. Intervals hold the answers of both ways.
    pub doubted: Vec<usize>,
    draws: Draws,
    with_doubted_pooled: Option<Draws>,
}

impl Fit {
    pub fn new(counts: Counts, pairs: Pairs, sweeps: usize) -> Self {
        let scoring = |least: f64| {
            Vec::from_iter((1..counts.sites()).filter(|site| counts.dependence(*site).is_some_and(|z| z > least)))
        };
        let (mut pooled, mut doubted) = match pairs {
            Pairs::Auto => (Vec::new(), scoring(DOUBTED_SCORE)),
            Pairs::Independent => (Vec::new(), Vec::new()),
            Pairs::Together => (scoring(f64::NEG_INFINITY), Vec::new()),
        };
        let mut draws = sampler::draw(&counts, &pooled, sweeps);
        let with_doubted_pooled = (!doubted.is_empty()).then(|| sampler::draw(&counts, &doubted, sweeps));
        if let Some(other) = &with_doubted_pooled {
            let is_moved = |site: &mut usize| {
                let [own, other] = [&draws, other].map(|draws| draws.share_of_tags(*site));
                mean(&other) - mean(&own) > MATERIAL_SHIFT * sample_variance(&own).sqrt()
            };
            pooled = doubted.extract_if(.., is_moved).collect();
            if !pooled.is_empty() {
                draws = sampler::draw(&counts, &pooled, sweeps);
            }
        }
        Self { counts, pooled, doubted, draws, with_doubted_pooled }
    }

    /// The fish of one origin, or of all. `None` if a total that it needs is missing.
    pub fn fish(&self, totals: &Totals, origin: Option<usize>, site: usize, part: Part) -> Option<Estimate> {
        self.widened(|draws| {
            let (mut of_known_totals, mut fish, mut of_totals) = (vec![0.0; draws.len], vec![0.0; draws.len], 0.0);
            let mut shares_of_whole = vec![0.0; draws.len];
            for own in (0..self.counts.origins()).filter(|own| origin.is_none_or(|origin| origin == *own)) {
                let shares = draws.shares(own, site, part);
                match totals {
                    Totals::Whole(_) => {
                        let parts = shares.iter().zip(&draws.origin_shares[own]);
                        shares_of_whole.iter_mut().zip(parts).for_each(|(sum, (share, part))| *sum += share * part);
                    }
                    Totals::ByOrigin(totals) => match (totals[own], self.counts.tags(own)) {
                        (None, 0) => {}
                        (Some(total), 0) if total.fish == 0.0 => {}
                        (None, _) | (_, 0) => return None,
                        (Some(total), _) => {
                            of_totals += expand(total, shares, &draws.noise[own], &mut of_known_totals, &mut fish);
                        }
                    },
                }
            }
            if let Totals::Whole(total) = totals {
                of_totals = expand(*total, &shares_of_whole, &draws.noise[0], &mut of_known_totals, &mut fish);
            }
            let limits = percentiles(mean(&of_known_totals), fish)?;
            Some(Estimate { variance: sample_variance(&of_known_totals) + of_totals, ..limits })
        })
    }

    /// The share of an origin's fish past the site before that go on past this one.
    pub fn movement(&self, origin: usize, site: usize) -> Option<Estimate> {
        self.widened(|draws| summary(draws.movement[origin][site].clone()))
    }

    /// The chance that an array reads a passing tag.
    pub fn detection(&self, site: usize, array: usize) -> Option<Estimate> {
        self.widened(|draws| summary(draws.detection[site][array].clone()))
    }

    fn widened(&self, of: impl Fn(&Draws) -> Option<Estimate>) -> Option<Estimate> {
        let own = of(&self.draws)?;
        let other = self.with_doubted_pooled.as_ref().and_then(&of).unwrap_or(own);
        Some(Estimate { lower: own.lower.min(other.lower), upper: own.upper.max(other.upper), ..own })
    }
}

/// Adds `shares` of `total` to each draw, without and with its error. Returns the variance that the error adds (Goodman 1960).
fn expand(total: Abundance, shares: &[f64], noise: &[f64], of_known_total: &mut [f64], fish: &mut [f64]) -> f64 {
    for (draw, share) in shares.iter().enumerate() {
        of_known_total[draw] += total.fish * share;
        fish[draw] += (total.fish + total.se * noise[draw]).max(0.0) * share;
    }
    total.variance() * (mean(shares).powi(2) + sample_variance(shares))
}

fn summary(draws: Vec<f64>) -> Option<Estimate> {
    percentiles(mean(&draws), draws)
}
