//! One result: its keys, its estimate or the reason for none, and the counts beside it.

use serde::{Serialize, Serializer};
use serde_json::{Map, Number, Value};

use crate::abundance::{FISH, Source};
use crate::estimate::Estimate;
use crate::event::Day;
use crate::finding::{Code, Finding, Findings};
use crate::formats::long_lists::Columns;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    /// Nothing is known to be missing.
    Complete,
    /// There is an estimate, and data that bear on it are missing or in doubt.
    Provisional,
    /// There is no estimate until more records come.
    Waiting,
    /// The records allow no estimate.
    Unavailable,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Complete => "complete",
            Self::Provisional => "provisional",
            Self::Waiting => "waiting",
            Self::Unavailable => "unavailable",
        }
    }
}

/// A value in a quarter of the room of a JSON one, as a table can have a million.
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
#[serde(untagged)]
pub enum Detail {
    Number(Option<Number>),
    Other(Box<Value>),
}

impl Detail {
    /// One of the inputs that it lists.
    pub fn get(&self, input: &str) -> Option<&Value> {
        if let Self::Other(inputs) = self { inputs.get(input) } else { None }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Row {
    pub keys: Vec<(&'static str, String)>,
    pub estimate: Option<Estimate>,
    pub method: String,
    /// When there is no estimate, the first says why.
    pub findings: Vec<Finding>,
    /// The last day of the records behind it.
    pub through: Option<Day>,
    /// Further columns, the same for every row of a table.
    pub details: Vec<(&'static str, Detail)>,
    /// What the RMIS codes among its keys stand for.
    pub names: Vec<(&'static str, String)>,
}

impl Row {
    pub fn new(
        keys: Vec<(&'static str, String)>,
        outcome: Result<Estimate, Finding>,
        method: String,
        findings: Findings,
    ) -> Self {
        let gap = outcome.as_ref().err();
        let others = findings.shown().filter(|finding| gap.is_none_or(|gap| gap.text != finding.text));
        let findings = gap.into_iter().chain(others).cloned().collect();
        Self { keys, estimate: outcome.ok(), method, findings, through: None, details: Vec::new(), names: Vec::new() }
    }

    pub fn through(self, through: Option<Day>) -> Self {
        Self { through, ..self }
    }

    /// Complete only if there is an estimate and no finding is material.
    pub fn status(&self) -> Status {
        match self.estimate {
            Some(_) if self.findings.iter().any(Finding::is_material) => Status::Provisional,
            Some(_) => Status::Complete,
            None if self.findings.first().is_some_and(Finding::is_waiting) => Status::Waiting,
            None => Status::Unavailable,
        }
    }

    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.findings.iter().map(|finding| finding.text.as_str())
    }

    /// The one result of a fit that belongs to no season.
    pub fn of_source(source: &Source) -> Self {
        let missing = || source.figures.as_ref().err().map_or((Code::NoTotal, ""), |gap| (gap.code, &gap.text));
        let outcome = source.whole(FISH).ok_or_else(|| Finding::unavailable(missing().0, missing().1));
        Self::new(Vec::new(), outcome, source.method.clone(), source.findings.clone())
    }

    /// Whether more records could still settle it.
    pub fn is_unsettled(&self) -> bool {
        matches!(self.status(), Status::Provisional | Status::Waiting)
    }

    pub fn key(&self, name: &str) -> Option<&str> {
        self.keys.iter().find(|(key, _)| *key == name).map(|(_, text)| text.as_str())
    }

    /// One of its further columns.
    pub fn number(&self, column: &str) -> Option<f64> {
        match self.details.iter().find(|(own, _)| *own == column)? {
            (_, Detail::Number(number)) => number.as_ref()?.as_f64(),
            (_, Detail::Other(_)) => None,
        }
    }

    pub fn text(&self, column: &str) -> Option<&str> {
        match self.details.iter().find(|(own, _)| *own == column)? {
            (_, Detail::Other(value)) => value.as_str(),
            (_, Detail::Number(_)) => None,
        }
    }

    pub fn with(mut self, column: &'static str, value: impl Into<Value>) -> Self {
        self.details.reserve_exact(if self.details.len() == self.details.capacity() { 8 } else { 0 });
        let detail = match value.into() {
            Value::Null => Detail::Number(None),
            Value::Number(number) => Detail::Number(Some(number)),
            other => Detail::Other(other.into()),
        };
        self.details.push((column, detail));
        self
    }

    /// Every column with its value.
    pub fn to_map(&self) -> Map<String, Value> {
        if let Ok(Value::Object(columns)) = serde_json::to_value(self) { columns } else { Map::new() }
    }
}

#[derive(serde::Serialize)]
#[serde(untagged)]
enum Cell<'a> {
    Text(&'a str),
    Figure(Option<f64>),
    Warnings(Vec<&'a str>),
    Detail(&'a Detail),
    Day(Option<Day>),
    Findings(&'a [Finding]),
}

/// What is unknown is null.
impl Columns for Row {
    fn columns(&self) -> impl Iterator<Item = (&str, impl Serialize)> {
        fn text<'a>((name, text): &'a (&'static str, String)) -> (&'a str, Cell<'a>) {
            (name, Cell::Text(text))
        }
        let of = |figure: fn(&Estimate) -> f64| Cell::Figure(self.estimate.as_ref().map(figure));
        let result = [
            ("estimate", of(|estimate| estimate.value)),
            ("se", of(Estimate::se)),
            ("cv", Cell::Figure(self.estimate.and_then(|estimate| estimate.cv()))),
            ("lower", of(|estimate| estimate.lower)),
            ("upper", of(|estimate| estimate.upper)),
            ("variance", of(|estimate| estimate.variance)),
            ("method", Cell::Text(&self.method)),
            ("status", Cell::Text(self.status().name())),
            ("warnings", Cell::Warnings(self.warnings().collect())),
        ];
        let details = self.details.iter().map(|(column, detail)| (*column, Cell::Detail(detail)));
        // Last, so that the columns of a CSV file stay where they were.
        let later = [("through", Cell::Day(self.through)), ("findings", Cell::Findings(&self.findings))];
        self.keys.iter().map(text).chain(result).chain(details).chain(later).chain(self.names.iter().map(text))
    }
}

impl Serialize for Row {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.columns())
    }
}
