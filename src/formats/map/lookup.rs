//! A second file that a map's table is joined to.

use std::collections::HashMap;
use std::path::Path;

use anyhow::{anyhow, bail, ensure};
use serde::Deserialize;

use crate::event::without_point_zero;
use crate::formats::cell;
use crate::formats::file::load;
use crate::formats::table::{Header, possible_headers};

/// Its columns are used as `lookup.COLUMN`.
pub const LOOKUP: &str = "lookup.";

#[derive(Deserialize)]
#[serde(untagged, expecting = "a column's name, or a list of them")]
pub enum Names {
    One(String),
    Several(Vec<String>),
}

impl Names {
    pub fn list(&self) -> &[String] {
        match self {
            Self::One(name) => std::slice::from_ref(name),
            Self::Several(names) => names,
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Lookup {
    pub file: String,
    pub key: Names,
    /// What the second file calls those columns, if that differs.
    their_key: Option<Names>,
}

pub struct Looked {
    pub header: Header,
    /// `None` where rows that differ share a key.
    rows: HashMap<Vec<String>, Option<csv::StringRecord>>,
}

/// `None` if any part is blank.
fn key_of<'a>(parts: impl Iterator<Item = Option<&'a str>>) -> Option<Vec<String>> {
    parts.map(|part| Some(without_point_zero(part?).to_owned())).collect()
}

impl Lookup {
    /// `needed` are the columns that the rules take from it.
    pub fn load<'a>(&'a self, folder: &Path, needed: impl Iterator<Item = &'a str>) -> anyhow::Result<Looked> {
        let (text, key) = (load(&folder.join(&self.file))?, self.their_key.as_ref().unwrap_or(&self.key).list());
        ensure!(
            !key.is_empty() && key.len() == self.key.list().len(),
            "key and their_key must name as many columns, and at least one"
        );
        let needed: Vec<_> = needed.chain(key.iter().map(String::as_str)).collect();
        let lacking =
            |header: &Header| Vec::from_iter(needed.iter().copied().filter(|column| header.position(column).is_none()));
        let header = possible_headers(&text)?.into_iter().min_by_key(|header| lacking(header).len());
        let header = header.ok_or_else(|| anyhow!("it needs the columns {}", needed.join(", ")))?;
        ensure!(lacking(&header).is_empty(), "it has no column {}", lacking(&header).join(" or "));
        header.check_size(&text)?;
        let (mut rows, places) = (HashMap::new(), Vec::from_iter(key.iter().map(|column| header.position(column))));
        for row in header.rows(&text) {
            if let Some(misfit) = header.misfit(&row, true) {
                bail!("line {}: {misfit}", row.line);
            }
            if let Some(key) = key_of(places.iter().map(|at| cell::content(row.cells.get((*at)?)?))) {
                let earlier: &mut Option<_> = rows.entry(key).or_insert_with(|| Some(row.cells.clone()));
                earlier.take_if(|earlier| *earlier != row.cells);
            }
        }
        Ok(Looked { header, rows })
    }
}

impl Looked {
    pub fn row<'a>(&self, key: impl Iterator<Item = Option<&'a str>>) -> Option<&csv::StringRecord> {
        self.rows.get(&key_of(key)?)?.as_ref()
    }
}
