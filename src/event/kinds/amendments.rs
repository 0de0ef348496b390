//! Corrections, voids, pools, merges and answers: new events that change what earlier records count as.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::event::{Event, Invalid, Kind, Name, Reply, Run, Species, json, require};

pub const QUESTION_ID_START: &str = "question/";
/// What the target of a void starts with, if it undoes all that one `import` or `upload` sent.
pub const IMPORT_ID_START: &str = "import/";

/// Sets some fields of a record. Corrections to one record apply in order of time.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Correction {
    /// The record's id, as `fishtally records` lists it.
    pub target: String,
    /// The new value of each field to change. Null clears a field.
    #[serde(with = "json_even_in_postcard")]
    #[schemars(with = "Map<String, Value>")]
    pub changes: Map<String, Value>,
    pub author: Name,
    pub reason: Name,
    /// When the correction was made.
    #[schemars(with = "String", extend("format" = "date-time"))]
    pub at: Timestamp,
}

impl Correction {
    pub fn apply(&self, event: &Event) -> Result<Event, Invalid> {
        let mut fields = json::event_fields(event);
        fields.extend(self.changes.clone());
        json::event_from_fields(fields)
    }
}

impl Kind for Correction {
    fn validate(&self) -> Result<(), Invalid> {
        check_target(&self.target)?;
        let amends_amendment = self.target.starts_with("correction/") || self.target.starts_with("void/");
        require(!amends_amendment, "target", "is a correction or void, which cannot be corrected; void it instead")?;
        require(!self.changes.is_empty(), "changes", "is empty; name the fields to change")?;
        require(
            !self.changes.contains_key("kind"),
            "changes",
            "cannot change the kind; void the record and send a new one",
        )
    }
}

/// Takes a record out of the estimates. Voiding an earlier correction or void undoes it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Void {
    /// The record's id, as `fishtally records` lists it.
    pub target: String,
    pub author: Name,
    pub reason: Name,
    /// When the record was voided.
    #[schemars(with = "String", extend("format" = "date-time"))]
    pub at: Timestamp,
}

impl Kind for Void {
    fn validate(&self) -> Result<(), Invalid> {
        if self.target.starts_with(IMPORT_ID_START) { Ok(()) } else { check_target(&self.target) }
    }
}

/// Makes thin strata one, for each species, run, year, agency and fishery that two or more of them share.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Pool {
    /// Their names, or for RMIS strata their catch/sample ids.
    pub strata: Vec<Name>,
    /// The name of the pool.
    pub into: Name,
    /// Only the strata of this species.
    pub species: Option<Species>,
    /// Only the strata of this agency.
    pub agency: Option<Name>,
    pub author: Name,
    pub reason: Name,
    /// When they were pooled.
    #[schemars(with = "String", extend("format" = "date-time"))]
    pub at: Timestamp,
}

impl Kind for Pool {
    fn validate(&self) -> Result<(), Invalid> {
        require((2..=1000).contains(&self.strata.len()), "strata", "must name from 2 to 1,000 strata")
    }
}

/// Makes the records of some strata those of one, as if their sheets had named it. It holds for later records too.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Merge {
    /// The names that records have now.
    pub strata: Vec<Name>,
    /// The name that they get. It may be one of those.
    pub into: Name,
    /// Only the records of this species.
    pub species: Option<Species>,
    /// The run that those of the records get that have none.
    pub run: Option<Run>,
    pub author: Name,
    pub reason: Name,
    /// When they were merged.
    #[schemars(with = "String", extend("format" = "date-time"))]
    pub at: Timestamp,
}

impl Kind for Merge {
    fn validate(&self) -> Result<(), Invalid> {
        require((1..=1000).contains(&self.strata.len()), "strata", "must name from 1 to 1,000 strata")
    }
}

/// Settles a question about sheets. Voiding it opens the question again.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Answer {
    /// The question's id, as receipts and `fishtally reconcile` give it.
    pub question: Name,
    pub answer: Reply,
    pub author: Name,
    pub reason: Name,
    /// When it was answered.
    #[schemars(with = "String", extend("format" = "date-time"))]
    pub at: Timestamp,
}

impl Kind for Answer {
    fn validate(&self) -> Result<(), Invalid> {
        require(
            self.question.starts_with(QUESTION_ID_START),
            "question",
            "must be a question's whole id; `fishtally reconcile` lists them",
        )
    }
}

fn check_target(target: &str) -> Result<(), Invalid> {
    let names_a_kind =
        target.split_once('/').is_some_and(|(kind, _)| kind == json::SURVEY || Event::KINDS.contains(&kind));
    require(names_a_kind, "target", "must be a record's whole id, such as carcass/C-17; `fishtally records` lists them")
}

/// Postcard cannot decode values whose type it is not told, so it carries them as JSON text.
mod json_even_in_postcard {
    use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
    use serde_json::{Map, Value};

    pub fn serialize<S: Serializer>(changes: &Map<String, Value>, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            changes.serialize(serializer)
        } else {
            Value::Object(changes.clone()).to_string().serialize(serializer)
        }
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Map<String, Value>, D::Error> {
        if deserializer.is_human_readable() {
            Map::deserialize(deserializer)
        } else {
            serde_json::from_str(&String::deserialize(deserializer)?).map_err(de::Error::custom)
        }
    }
}
