//! What can be wrong with an estimate, and its words.

use std::collections::BTreeMap;

use crate::words::some_of;

/// Something that a reader of this stratum's estimates should know.
#[derive(Debug, Clone)]
pub struct Note {
    /// The same words for every note of a kind, to sum up many strata.
    pub topic: &'static str,
    pub text: String,
    /// Whether data are missing or in doubt.
    pub is_provisional: bool,
}

impl Note {
    pub fn warning(topic: &'static str, text: String) -> Self {
        Self { topic, text, is_provisional: false }
    }

    pub fn provisional(topic: &'static str, text: String) -> Self {
        Self { topic, text, is_provisional: true }
    }
}

/// Why there is no estimate.
#[derive(Debug, Clone)]
pub struct Gap {
    pub reason: String,
    /// Whether records still to come would close it.
    pub is_waiting: bool,
}

impl Gap {
    pub fn waiting(reason: impl Into<String>) -> Self {
        Self { reason: reason.into(), is_waiting: true }
    }

    pub fn unavailable(reason: impl Into<String>) -> Self {
        Self { reason: reason.into(), is_waiting: false }
    }

    /// The same gap, as told by an estimate that needs `stratum`.
    pub fn in_stratum(self, stratum: &str) -> Self {
        Self { reason: format!("{stratum}: {}", self.reason), ..self }
    }
}

/// Warnings, and whether any of them makes an estimate provisional.
#[derive(Debug, Clone, Default)]
pub struct Caveats {
    pub warnings: Vec<String>,
    pub is_provisional: bool,
}

impl Caveats {
    pub fn warn(&mut self, warning: String) {
        self.warnings.push(warning);
    }

    pub fn doubt(&mut self, warning: String) {
        self.is_provisional = true;
        self.warn(warning);
    }

    pub fn include(&mut self, other: Self) {
        self.is_provisional |= other.is_provisional;
        self.warnings.extend(other.warnings);
    }

    /// The same caveats, as told by an estimate that needs `stratum`.
    pub fn in_stratum(self, stratum: &str) -> Self {
        Self { warnings: self.warnings.iter().map(|warning| format!("{stratum}: {warning}")).collect(), ..self }
    }

    /// Adds the notes of a sum over `strata` strata. Those that many strata share are said once.
    pub fn add_notes<'a>(&mut self, notes: impl Iterator<Item = (&'a str, Note)>, strata: usize) {
        let mut by_topic: BTreeMap<&str, Vec<(&str, Note)>> = BTreeMap::new();
        notes.for_each(|(stratum, note)| by_topic.entry(note.topic).or_default().push((stratum, note)));
        for (topic, notes) in by_topic {
            self.is_provisional |= notes.iter().any(|(_, note)| note.is_provisional);
            let mut names: Vec<_> = notes.iter().map(|(stratum, _)| *stratum).collect();
            names.dedup();
            match names[..] {
                [_] if strata == 1 => self.warnings.extend(notes.into_iter().map(|(_, note)| note.text)),
                [name] => self.warnings.extend(notes.iter().map(|(_, note)| format!("{name}: {}", note.text))),
                _ => self.warn(format!("in {} strata {topic} ({})", names.len(), some_of(names))),
            }
        }
    }
}
