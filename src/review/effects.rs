//! What a stratum's tags come to, for saying what a fault does to them.

use crate::abundance::{Choices, Stratum, mean_expansion};
use crate::estimate::expansion::Expansion;
use crate::event::Name;
use crate::season::Season;

/// The fish that one tag of `code` stands for.
pub(super) fn fish_per_tag(season: &Season, stratum: &Stratum, code: &Name) -> Option<f64> {
    let release = season.ledger().catalog.release(season.ledger().catalog.fitting_code(code).unwrap_or(code))?;
    Some(expansion_of(season, stratum)?.factor / stratum.tally.tagged_fraction(release)?)
}

/// By the methods that `season.toml` chooses.
pub fn expansion_of(season: &Season, stratum: &Stratum) -> Option<Expansion> {
    mean_expansion(stratum, stratum.periods(Choices::usual(stratum, season.config())).periods.iter()).ok()
}

/// The fish of all the tagged groups in `stratum`.
pub fn contribution_of(season: &Season, stratum: &Stratum) -> Option<f64> {
    let fish = stratum.tally.tags.iter().filter_map(|(code, counts)| {
        Some(counts.sampled() as f64 / stratum.tally.tagged_fraction(season.ledger().catalog.release(code)?)?)
    });
    Some(expansion_of(season, stratum)?.factor * fish.fold(0.0, |sum, fish| sum + fish))
}
