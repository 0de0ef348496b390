//! One thing in quarantine.

use std::sync::Arc;

use crate::event::{BadRow, Clues, Fact, Hold, Reject, RowLabels, name_key, normalize};
use crate::finding::Code;

/// Its id is that of a placeholder, which any release can void.
const ID_START: &str = "bad_row/";
const DIGEST_LENGTH: usize = 32;

#[derive(Debug, Clone, PartialEq)]
pub struct SetAside {
    /// Its place in the store's quarantine.
    pub number: i64,
    pub id: String,
    /// Its file, or else its device.
    pub source: Arc<str>,
    pub line: Option<u32>,
    /// What is wrong with it, and how to mend it.
    pub problem: String,
    pub clues: Clues,
    /// Whether it may be a record at all. Any client can send any bytes.
    pub is_data: bool,
    /// The keys of its cells, where it is known by nothing better than that one of them is its stratum.
    pub cells: Vec<String>,
}

impl SetAside {
    pub fn new(number: i64, digest: &str, file: Option<&str>, device: &str, mut reject: Reject) -> Self {
        let (clues, raw) = (*reject.clues.take().unwrap_or_default(), String::from_utf8_lossy(&reject.raw));
        let has_whole_stratum = reject.column.as_deref().is_none_or(|column| normalize(column) != "stratum");
        let is_told_by_cells = clues.labels.stratum.is_none()
            && clues.faulty.is_none()
            && clues.rows() == 1
            && has_whole_stratum
            && !clues.labels.is_one_of(&["pit_detection"]);
        let cells = raw.split([',', ';', '\t', '|', '"']).take(if is_told_by_cells { 200 } else { 0 });
        Self {
            number,
            id: clues.question.clone().unwrap_or_else(|| format!("{ID_START}{digest}")),
            source: clues.file.as_deref().or(file).unwrap_or(device).into(),
            line: reject.line,
            is_data: file.is_some()
                || clues.labels.kind.is_some()
                || clues.labels.stratum.is_some()
                || raw.contains("\"stratum\""),
            cells: cells.map(name_key).filter(|key| !key.is_empty()).collect(),
            problem: if clues.question.is_some() { reject.reason } else { Reject { line: None, ..reject }.to_string() },
            clues,
        }
    }

    /// For a placeholder whose row is no longer in the store's quarantine, or never was.
    pub fn of_placeholder(fact: &Fact, row: &BadRow) -> Self {
        let labels = RowLabels { kind: Some(row.of_kind.clone()), ..RowLabels::of_event(&fact.event) };
        Self {
            number: 0,
            id: fact.id.to_string(),
            source: fact.source().clone(),
            line: fact.line,
            problem: "this row could not be read; mend it and send its sheet again".to_owned(),
            clues: Clues { labels, ..Clues::default() },
            is_data: true,
            cells: Vec::new(),
        }
    }

    pub fn of_outdated_fix(id: &str, fact: &Fact, why: &str) -> Self {
        Self {
            number: 0,
            id: id.to_owned(),
            source: fact.source().clone(),
            line: fact.line,
            problem: format!("the fix {id} {why}"),
            clues: Clues {
                hold: Hold::OutdatedFix,
                labels: RowLabels::of_event(&fact.event),
                rows: Some(0),
                fish: None,
                ..Clues::of_event(&fact.event)
            },
            is_data: true,
            cells: Vec::new(),
        }
    }

    pub fn is_id(id: &str) -> bool {
        id.strip_prefix(ID_START).is_some_and(|digest| digest.len() == DIGEST_LENGTH)
    }

    pub fn code(&self) -> Code {
        match self.clues.hold {
            Hold::BadRow if self.is_of_pit() => Code::QuarantinedReads,
            Hold::BadRow => Code::Quarantined,
            Hold::Question => Code::InQuestion,
            Hold::Unfinished => Code::UnfinishedSheet,
            Hold::OutdatedFix => Code::FixOutdated,
            Hold::Columns => Code::ColumnsOfAnotherSheet,
        }
    }

    pub fn is_of_pit(&self) -> bool {
        self.clues.labels.is_one_of(&[
            "pit_detection",
            "pit_tagging",
            "pit_recapture",
            "reader_status",
            "radio_passage",
            "pit_node",
            "pit_link",
            "pit_valid_tag",
            "pit_total",
            "pit_flow",
        ])
    }

    /// "totals.csv line 3".
    pub fn place(&self) -> String {
        self.line.map_or(self.source.to_string(), |line| format!("{} line {line}", self.source))
    }
}
