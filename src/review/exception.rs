//! A row of the exceptions sheet.

use serde::Serialize;

use crate::abundance::Stratum;
use crate::event::{Fact, RowLabels, text_or_blank};
use crate::finding::Code;

/// A row of the exceptions sheet. `record`, `field` and `value` make a fix.
#[derive(Debug, Clone, Serialize)]
pub struct Exception {
    /// Left blank for the reader.
    pub accept: String,
    pub kind: Code,
    pub species: String,
    pub run: String,
    pub agency: String,
    pub stratum: String,
    pub problem: String,
    pub fish: Option<f64>,
    /// What `fish` is.
    pub effect: &'static str,
    pub record: String,
    pub field: &'static str,
    /// Blank unless a fix is proposed.
    pub value: String,
    pub source: String,
    pub line: Option<u32>,
    /// What to do about it.
    pub advice: &'static str,
}

impl Exception {
    pub(super) fn new(kind: Code, stratum: &Stratum, problem: String) -> Self {
        let labels = &stratum.tally.labels;
        let (species, run) = (text_or_blank(labels.species), text_or_blank(labels.run));
        Self {
            species,
            run,
            agency: labels.agency.clone(),
            stratum: labels.stratum.clone(),
            ..Self::labelled(kind, &RowLabels::default(), problem)
        }
    }

    /// For a row that is in no stratum.
    pub(super) fn labelled(kind: Code, labels: &RowLabels, problem: String) -> Self {
        Self {
            accept: String::new(),
            kind,
            species: text_or_blank(labels.species),
            run: text_or_blank(labels.run),
            agency: String::new(),
            stratum: text_or_blank(labels.stratum.as_ref()),
            problem,
            fish: None,
            effect: "",
            record: String::new(),
            field: "",
            value: String::new(),
            source: String::new(),
            line: None,
            advice: kind.advice(),
        }
    }

    pub(super) fn of(self, fact: &Fact, field: &'static str) -> Self {
        Self { record: fact.id.to_string(), field, source: fact.source().to_string(), line: fact.line, ..self }
    }

    pub(super) fn with_effect(self, fish: Option<f64>, effect: &'static str) -> Self {
        Self { fish, effect: if fish.is_some() { effect } else { "" }, ..self }
    }
}
