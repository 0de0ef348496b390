//! Looking a season over: what needs attention, what does not add up, and what has changed.

mod attention;
mod compare;
mod exceptions;
mod fixes;
mod headlines;
mod heads;
mod matching;
mod rmis_records;
#[cfg(test)]
mod tests;
mod trend;

pub use attention::{Alert, Sender};
pub use fixes::Fix;
pub use headlines::Headline;

use super::Season;
use super::tables::Row;
use crate::abundance::Stratum;
use crate::estimate::expansion::Expansion;

impl Season {
    /// By the methods that `season.toml` chooses.
    fn expansion_of(&self, stratum: &Stratum) -> Option<Expansion> {
        stratum.expansion(stratum.tally.case(&self.config, None), self.config.variance).ok()
    }

    /// The fish of all the tagged groups in `stratum`.
    fn contribution_of(&self, stratum: &Stratum) -> Option<f64> {
        let fish = stratum.tally.tags.iter().filter_map(|(code, counts)| {
            Some(counts.sampled as f64 / stratum.tally.tagged_fraction(self.ledger.catalog.release(code)?)?)
        });
        Some(self.expansion_of(stratum)?.factor * fish.fold(0.0, |sum, fish| sum + fish))
    }
}

/// What a row is of, in words.
pub fn title(row: &Row) -> String {
    keys_in_words(row.keys.iter())
}

pub fn keys_in_words<'a>(keys: impl Iterator<Item = &'a (&'static str, String)>) -> String {
    let labels = keys.filter(|(key, text)| !text.is_empty() && *key != "quantity");
    let label = |(key, text): &(&str, String)| match *key {
        "run" | "component" => text.replace('_', " "),
        "age" | "brood_year" | "case" => format!("{} {text}", key.replace('_', " ")),
        "fishery" if text.parse::<u16>().is_ok() => format!("fishery {text}"),
        _ => text.clone(),
    };
    labels.map(label).collect::<Vec<_>>().join(" · ")
}
