//! What the server says once a message is committed, and what it could not accept.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Clues, Hold};

/// The most notes or problems that one receipt lists. Its counts are always whole.
const MOST_LISTED: usize = 50;

/// Sent after a message is committed. Counts are of events, so a survey counts its rows.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Receipt {
    /// The id of the postcard batch. Null for a JSON message.
    pub batch: Option<String>,
    /// For a JSON message, the id of each record that was read.
    pub records: Vec<String>,
    /// Events that now count and did not before.
    pub stored: u64,
    /// Events that the server already had, in this version or a later one.
    pub repeated: u64,
    /// Events that no longer count, because a new version took their place.
    pub replaced: u64,
    /// Events, or pieces that could not be read, now in quarantine.
    pub quarantined: u64,
    /// What was replaced or passed over, in words.
    pub notes: Vec<String>,
    /// Why things were quarantined, in words.
    pub problems: Vec<String>,
    /// It changes when the server has another season, or a restored one, which may lack what had receipts before.
    pub season: Option<i32>,
    /// The first value that `season` had. A restored season keeps it.
    pub first_season: Option<i32>,
    /// When the season took its first message, in microseconds since 1970.
    pub season_started: Option<i64>,
    /// True if the batch was meant for another season. Nothing of it was stored.
    pub is_refused: bool,
    /// The questions about the sheet that are open. Its strata are provisional until they are answered.
    pub questions: Vec<OpenQuestion>,
    /// The ids of the questions that this message settled.
    pub settled: Vec<String>,
}

/// A doubt about a sheet that only a person can settle.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct OpenQuestion {
    pub id: String,
    pub text: String,
    /// The message's rows that do not count until it is answered. `quarantined` includes them.
    pub rows: u64,
}

impl fmt::Display for OpenQuestion {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}: {}", self.id, self.text)
    }
}

impl Receipt {
    pub fn note(&mut self, note: String) {
        if self.notes.len() < MOST_LISTED {
            self.notes.push(note);
        }
    }

    pub(crate) fn note_outdated(&mut self, id: &str) {
        self.note(format!("{id} is older than the version stored, which still counts; --replace overrides that"));
    }

    pub fn problem(&mut self, problem: String) {
        if self.problems.len() < MOST_LISTED {
            self.problems.push(problem);
        }
    }

    pub fn question(&mut self, question: OpenQuestion) {
        let has_room = self.questions.len() < MOST_LISTED;
        match self.questions.iter_mut().find(|known| known.id == question.id) {
            Some(known) => *known = OpenQuestion { rows: known.rows + question.rows, ..question },
            None => self.questions.extend(has_room.then_some(question)),
        }
    }

    /// Adds the counts and words of `other`.
    pub fn absorb(&mut self, other: Self) {
        self.stored += other.stored;
        self.repeated += other.repeated;
        self.replaced += other.replaced;
        self.quarantined += other.quarantined;
        other.notes.into_iter().for_each(|note| self.note(note));
        other.problems.into_iter().for_each(|problem| self.problem(problem));
        // A later file can settle what an earlier one raised.
        for settled in self.questions.extract_if(.., |question| other.settled.contains(&question.id)) {
            (self.quarantined, self.repeated) =
                (self.quarantined.saturating_sub(settled.rows), self.repeated + settled.rows);
        }
        other.questions.into_iter().for_each(|question| self.question(question));
    }
}

/// Input that cannot be counted, kept whole with the reason. Its fields are frozen on the wire.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Reject {
    pub line: Option<u32>,
    /// The column of a sheet, or the field of an event.
    pub column: Option<String>,
    pub value: Option<String>,
    /// What is wrong and how to fix it.
    pub reason: String,
    pub raw: Vec<u8>,
    /// A batch carries these apart from the frozen fields.
    #[serde(skip)]
    pub clues: Option<Box<Clues>>,
}

impl Reject {
    pub fn whole(raw: &[u8], reason: impl Into<String>) -> Self {
        Self { line: None, column: None, value: None, reason: reason.into(), raw: raw.to_vec(), clues: None }
    }

    pub fn with_clues(self, clues: impl Into<Option<Clues>>) -> Self {
        Self { clues: clues.into().map(Box::new), ..self }
    }

    /// False for a doubt about a file's columns, whose rows are all counted.
    pub fn is_bad_row(&self) -> bool {
        self.clues.as_ref().is_none_or(|clues| clues.hold != Hold::Columns)
    }

    /// The reject in words, with the name of its file where it has one.
    pub fn in_source(&self, source: &str) -> String {
        match (source.is_empty(), self.line) {
            (true, _) => self.to_string(),
            (false, Some(_)) => format!("{source}, {self}"),
            (false, None) => format!("{source}: {self}"),
        }
    }
}

impl fmt::Display for Reject {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(formatter, "line {line}{} ", if self.column.is_some() { "," } else { ":" })?;
        }
        // The precisions keep outside text from swelling a receipt or a log line.
        if let Some(column) = &self.column {
            write!(formatter, "{column:.80}: ")?;
        }
        if let Some(value) = &self.value {
            write!(formatter, "\"{:.80}\" ", value.escape_debug().to_string())?;
        }
        write!(formatter, "{:.600}", self.reason)
    }
}
