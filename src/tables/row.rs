//! One result: its keys, its estimate or the reason for none, and the counts beside it.

use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::Value;

use crate::abundance::{FISH, Source};
use crate::estimate::Estimate;
use crate::finding::{Caveats, Gap};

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

#[derive(Debug, Clone, PartialEq)]
pub struct Row {
    pub keys: Vec<(&'static str, String)>,
    pub estimate: Option<Estimate>,
    pub method: String,
    pub status: Status,
    /// When there is no estimate, the first says why.
    pub warnings: Vec<String>,
    /// Further columns, the same for every row of a table.
    pub details: Vec<(&'static str, Value)>,
}

impl Row {
    pub fn new(
        keys: Vec<(&'static str, String)>,
        outcome: Result<Estimate, Gap>,
        method: String,
        caveats: Caveats,
    ) -> Self {
        let Caveats { mut warnings, is_provisional } = caveats;
        let status = match &outcome {
            Ok(_) if is_provisional => Status::Provisional,
            Ok(_) => Status::Complete,
            Err(gap) => {
                warnings.insert(0, gap.reason.clone());
                if gap.is_waiting { Status::Waiting } else { Status::Unavailable }
            }
        };
        Self { keys, estimate: outcome.ok(), method, status, warnings, details: Vec::new() }
    }

    /// The one result of a fit that belongs to no season.
    pub fn of_source(source: &Source) -> Self {
        let warnings = source.notes.iter().map(|note| note.text.clone()).collect();
        let caveats = Caveats { warnings, is_provisional: source.notes.iter().any(|note| note.is_provisional) };
        let outcome = source
            .whole(FISH)
            .ok_or_else(|| Gap::unavailable(source.figures.as_ref().err().map_or("", |gap| &gap.reason)));
        Self::new(Vec::new(), outcome, source.method.clone(), caveats)
    }

    /// Whether more records could still settle it.
    pub fn is_unsettled(&self) -> bool {
        matches!(self.status, Status::Provisional | Status::Waiting)
    }

    pub fn key(&self, name: &str) -> Option<&str> {
        self.keys.iter().find(|(key, _)| *key == name).map(|(_, text)| text.as_str())
    }

    pub fn with(mut self, column: &'static str, value: impl Into<Value>) -> Self {
        self.details.push((column, value.into()));
        self
    }

    /// Every column with its value, in the order of JSON and CSV output. What is unknown is null.
    pub fn columns(&self) -> Vec<(&'static str, Value)> {
        let of = |figure: fn(&Estimate) -> f64| Value::from(self.estimate.as_ref().map(figure));
        let result = [
            ("estimate", of(|estimate| estimate.value)),
            ("se", of(Estimate::se)),
            ("cv", self.estimate.and_then(|estimate| estimate.cv()).into()),
            ("lower", of(|estimate| estimate.lower)),
            ("upper", of(|estimate| estimate.upper)),
            ("variance", of(|estimate| estimate.variance)),
            ("method", self.method.as_str().into()),
            ("status", self.status.name().into()),
            ("warnings", self.warnings.clone().into()),
        ];
        self.keys
            .iter()
            .map(|(key, text)| (*key, text.as_str().into()))
            .chain(result)
            .chain(self.details.iter().cloned())
            .collect()
    }
}

impl Serialize for Row {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        self.columns().iter().try_for_each(|(column, value)| map.serialize_entry(column, value))?;
        map.end()
    }
}
