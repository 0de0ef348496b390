//! `--map`: how an agency's own tables become our events. `docs/maps.md` describes the file.

mod rules;

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use anyhow::{Context, anyhow, bail};
use serde::Deserialize;

use super::file::load;
use super::fit::{Fit, Found};
use super::layout::Layout;
use super::sheets::own_layouts;
use super::table::{Header, Row, possible_headers};
use super::{Order, Reading, cell};
use crate::event::{Clues, Reject, normalize};
use rules::{Condition, Field, without_point_zero};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Map {
    /// Fields for every event that has them, unless it sets them itself.
    #[serde(default)]
    common: BTreeMap<String, Field>,
    tables: Vec<Table>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    /// Columns that the file must have, beyond those that the rules use.
    #[serde(default)]
    has_columns: Vec<String>,
    lookup: Option<Lookup>,
    events: Vec<Rule>,
}

/// A second file, whose columns are used as `lookup.COLUMN`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Lookup {
    file: String,
    key: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Rule {
    kind: String,
    #[serde(default)]
    when: Condition,
    #[serde(default)]
    unless: Condition,
    fields: BTreeMap<String, Field>,
}

const LOOKUP: &str = "lookup.";

impl Map {
    pub fn load(path: &Path) -> anyhow::Result<Self> {
        let read = || Self::parse(&load(path)?);
        read().with_context(|| format!("cannot use the map {}", path.display()))
    }

    pub(super) fn parse(text: &str) -> anyhow::Result<Self> {
        let mut map: Self = toml::from_str(text)?;
        for rule in map.tables.iter_mut().flat_map(|table| &mut table.events) {
            let known: Vec<_> = rule.layout()?.columns.iter().map(|column| column.field).collect();
            if let Some(field) = rule.fields.keys().find(|field| !known.contains(&field.as_str())) {
                bail!("a {} has no field {field}; use one of {}", rule.kind, known.join(", "));
            }
            for (name, field) in map.common.iter().filter(|(name, _)| known.contains(&name.as_str())) {
                rule.fields.entry(name.clone()).or_insert_with(|| field.clone());
            }
        }
        Ok(map)
    }

    /// The first table whose columns one of `headers` has.
    fn table_for<'a>(&self, headers: &'a [Header]) -> Option<(&Table, &'a Header)> {
        let fits = |table: &Table, header: &Header| {
            table
                .columns()
                .filter(|column| !column.starts_with(LOOKUP))
                .all(|column| position(header, column).is_some())
        };
        headers.iter().find_map(|header| Some((self.tables.iter().find(|table| fits(table, header))?, header)))
    }

    pub(super) fn fits(&self, headers: &[Header]) -> bool {
        self.table_for(headers).is_some()
    }

    /// Reads `text` if the map fits it. Look-up files are in `folder`.
    pub(super) fn read(&self, text: &str, folder: &Path, dates: Option<Order>) -> anyhow::Result<Option<Reading>> {
        self.table_for(&possible_headers(text)?)
            .map(|(table, header)| table.read(text, header, folder, dates))
            .transpose()
    }
}

fn position(header: &Header, column: &str) -> Option<usize> {
    header
        .titles
        .iter()
        .position(|title| title == column)
        .or_else(|| header.names.iter().position(|name| *name == normalize(column)))
}

impl Rule {
    fn needs_lookup(&self) -> bool {
        self.fields.values().flat_map(Field::columns).any(|column| column.starts_with(LOOKUP))
    }

    fn layout(&self) -> anyhow::Result<&'static Layout> {
        own_layouts().find(|layout| layout.event_kind == self.kind).ok_or_else(|| {
            anyhow!(
                "there is no kind {:?}; use one of {}",
                self.kind,
                own_layouts().map(|layout| layout.event_kind).collect::<Vec<_>>().join(", ")
            )
        })
    }
}

/// The rows of a look-up file by key. `None` where rows that differ share a key.
struct Looked {
    header: Header,
    rows: HashMap<String, Option<csv::StringRecord>>,
}

impl Table {
    fn columns(&self) -> impl Iterator<Item = &str> {
        let of_rules = self.events.iter().flat_map(|rule| {
            rule.when.columns().chain(rule.unless.columns()).chain(rule.fields.values().flat_map(Field::columns))
        });
        self.has_columns.iter().chain(self.lookup.iter().map(|lookup| &lookup.key)).map(String::as_str).chain(of_rules)
    }

    fn look_up(&self, lookup: &Lookup, folder: &Path) -> anyhow::Result<Looked> {
        let text = load(&folder.join(&lookup.file))?;
        let needed: Vec<_> =
            self.columns().filter_map(|column| column.strip_prefix(LOOKUP)).chain([lookup.key.as_str()]).collect();
        let header = possible_headers(&text)?
            .into_iter()
            .find(|header| needed.iter().all(|column| position(header, column).is_some()));
        let header = header.ok_or_else(|| anyhow!("it needs the columns {}", needed.join(", ")))?;
        header.check_size(&text)?;
        let mut rows = HashMap::new();
        for row in header.rows(&text) {
            if let Some(misfit) = header.misfit(&row, true) {
                bail!("line {}: {misfit}", row.line);
            }
            let key = position(&header, &lookup.key)
                .and_then(|at| cell::content(row.cells.get(at)?))
                .map_or("", without_point_zero)
                .to_owned();
            let earlier: &mut Option<_> = rows.entry(key).or_insert_with(|| Some(row.cells.clone()));
            earlier.take_if(|earlier| *earlier != row.cells);
        }
        rows.remove("");
        Ok(Looked { header, rows })
    }

    fn read(&self, text: &str, header: &Header, folder: &Path, dates: Option<Order>) -> anyhow::Result<Reading> {
        header.check_size(text)?;
        let look_up = |lookup: &Lookup| {
            self.look_up(lookup, folder).with_context(|| format!("cannot use the look-up file {}", lookup.file))
        };
        let looked = self.lookup.as_ref().map(look_up).transpose()?;
        let place = |column: &str| match (column.strip_prefix(LOOKUP), &looked) {
            (Some(column), Some(looked)) => Ok((true, position(&looked.header, column))),
            (Some(_), None) => Err(anyhow!("the map uses {column}, but its table has no lookup")),
            (None, _) => Ok((false, position(header, column))),
        };
        let places: HashMap<_, _> =
            self.columns().map(|column| Ok((column, place(column)?))).collect::<anyhow::Result<_>>()?;

        let (mut found, mut skipped) = (Found::default(), Vec::new());
        let mut rows_by_rule: Vec<Vec<Row>> = self.events.iter().map(|_| Vec::new()).collect();
        for row in header.rows(text) {
            if let Some(misfit) = header.misfit(&row, true) {
                found.rejects.push(row.reject_misfit(misfit, None));
                continue;
            }
            let key =
                self.lookup.as_ref().and_then(|lookup| cell::content(row.cells.get(places[lookup.key.as_str()].1?)?));
            let other =
                looked.as_ref().zip(key).and_then(|(looked, key)| looked.rows.get(without_point_zero(key))?.as_ref());
            let cells = |column: &str| match places[column] {
                (true, at) => cell::content(other?.get(at?)?),
                (false, at) => cell::content(row.cells.get(at?)?),
            };
            let rules = self.events.iter().zip(&mut rows_by_rule);
            let mut rules =
                rules.filter(|(rule, _)| rule.when.all_hold(&cells) && !rule.unless.holds_in_full(&cells)).peekable();
            skipped.extend(rules.peek().is_none().then_some(row.line));
            for (rule, rows) in rules {
                let made = match self.lookup.as_ref().filter(|_| other.is_none() && rule.needs_lookup()) {
                    Some(Lookup { file, key: column }) => {
                        let reason = format!("does not match exactly one row of {file}; fix it there or here");
                        Err((column.clone(), key.unwrap_or_default().to_owned(), reason))
                    }
                    None => {
                        rule.fields.values().map(|field| field.value(&cells)).collect::<Result<csv::StringRecord, _>>()
                    }
                };
                match made {
                    Ok(cells) => rows.push(Row { cells, ..row }),
                    Err((column, value, reason)) => {
                        let clues = Clues {
                            faulty: Some(format!("{column:.40}")),
                            ..Clues::of_kind(rule.layout()?.event_kind)
                        };
                        found.rejects.push(Reject {
                            column: Some(column),
                            value: Some(value),
                            ..row.reject(reason).with_clues(clues)
                        })
                    }
                }
            }
        }
        for (rule, rows) in self.events.iter().zip(rows_by_rule) {
            let titles =
                rule.fields.iter().map(|(name, field)| field.columns().next().unwrap_or(name).to_owned()).collect();
            let header = header.derived(&rule.fields.keys().map(String::as_str).collect::<Vec<_>>(), titles);
            let fit = Fit::new(rule.layout()?, &header);
            let style = fit.style(rows.iter().cloned(), dates)?;
            rows.iter().for_each(|row| fit.take(row, style, &mut found));
        }
        let warning = skipped
            .first()
            .map(|line| format!("rows that no rule of the map takes: {}, the first on line {line}", skipped.len()));
        Ok(found.into_reading("mapped", warning.into_iter().collect()))
    }
}

#[cfg(test)]
mod tests;
