//! A kind of table: which columns hold which fields.

pub use super::fields::Fields;
use super::table::is_spelt;
use crate::event::Invalid;

/// How a cell is read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Text,
    /// Text that a spreadsheet may have taken for a number.
    Code,
    /// Codes split by spaces, semicolons or commas.
    Codes,
    Whole,
    /// A whole number that may be below zero.
    Net,
    /// Whole as a rule, and otherwise a number.
    Count,
    Number,
    /// A number that may be below zero.
    Signed,
    /// A number, or hours and minutes as 2:15.
    Hours,
    YesNo,
    Date,
    /// Read if it is a whole, unambiguous date, and otherwise left out.
    DateIfClear,
    /// A date and a time of day.
    Time,
    Clock,
}

#[derive(Debug, Clone, Copy)]
pub struct Column {
    pub field: &'static str,
    pub kind: Kind,
    /// The headings that it may have. None means the field's own name.
    pub headings: &'static [&'static str],
}

pub const fn column(field: &'static str, kind: Kind, headings: &'static [&'static str]) -> Column {
    Column { field, kind, headings }
}

/// One kind of table.
pub struct Layout {
    pub format: &'static str,
    pub event_kind: &'static str,
    pub columns: &'static [Column],
    /// The fields whose columns, all together, tell this table from the layouts after it.
    pub signature: &'static [&'static str],
    /// The other fields that must have a column.
    pub required: &'static [&'static str],
    /// Whether people type it, so that rows may stop short and an unknown heading may be a slip.
    pub is_typed: bool,
    /// What stands for each of these fields if neither the file nor its sender gives it.
    pub unstated: &'static [(&'static str, &'static str)],
    /// Adjusts a row's fields to those of its event.
    pub finish: fn(&mut Fields) -> Result<(), Invalid>,
}

impl Layout {
    pub fn is_of_rmis(&self) -> bool {
        self.format.starts_with("rmis-")
    }
}

impl Column {
    pub fn heading(&self) -> &'static str {
        self.headings.first().unwrap_or(&self.field)
    }

    pub fn is_headed(&self, name: &str) -> bool {
        // Archive files cut headings at 30 characters.
        let matches = |heading: &str| is_spelt(heading, name) || is_spelt(&heading[..heading.len().min(30)], name);
        self.headings.iter().any(|heading| matches(heading)) || (self.headings.is_empty() && matches(self.field))
    }
}
