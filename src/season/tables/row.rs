//! One result: its keys, its estimate or the reason for none, and the counts beside it.

use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::Value;

use crate::estimate::Estimate;
use crate::season::stratum::Gap;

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
