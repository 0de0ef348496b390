//! Reads back the sheet that `reconcile` wrote, once someone has edited it.

use std::path::Path;

use anyhow::Context;

use super::cell;
use super::file::load;
use super::table::Header;

/// A row that its editor may have accepted.
pub struct FixRow {
    pub line: u32,
    /// Blank, or as typed.
    pub accept: String,
    pub record: String,
    pub field: String,
    pub value: Option<String>,
    pub reason: Option<String>,
}

pub fn read(path: &Path) -> anyhow::Result<Vec<FixRow>> {
    let text = load(path)?;
    let header = Header::with_columns(&text, &["accept", "record", "field", "value"])?.context(
        "it needs the columns accept, record, field and value; `fishtally reconcile --out` writes such a sheet",
    )?;
    header.check_size(&text)?;
    let row = |row: super::table::Row| {
        header.misfit(&row, true).map_or(Ok(()), |misfit| Err(anyhow::anyhow!("line {}: {misfit}", row.line)))?;
        let text = |name: &str| header.content(&row, name).map(str::to_owned);
        let [accept, record, field] = ["accept", "record", "field"].map(|name| text(name).unwrap_or_default());
        Ok(FixRow { line: row.line, accept, record, field, value: text("value"), reason: text("reason") })
    };
    header.rows(&text).map(row).collect()
}

impl FixRow {
    /// `None` if it is left blank.
    pub fn is_accepted(&self) -> Result<Option<bool>, String> {
        match self.accept.to_lowercase().as_str() {
            "" => Ok(None),
            "void" => Ok(Some(true)),
            word => {
                cell::yes_or_no(word).map(Some).map_err(|_| format!("accept: {word:?} must be yes, no, void or blank"))
            }
        }
    }
}
