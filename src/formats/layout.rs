//! Turns the rows of a table into records, given which columns hold which fields.

use std::collections::BTreeMap;

use anyhow::{anyhow, bail};
use serde_json::{Map, Value};

use super::date::{self, Order};
use super::table::{Header, Row, normalize, possible_headers};
use super::{Reading, cell};
use crate::event::{Body, Event, Invalid, Name, Record, Reject, content_hash, json};

/// How a cell is read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Text,
    /// Text that a spreadsheet may have taken for a number.
    Code,
    /// Codes split by spaces, semicolons or commas.
    Codes,
    Whole,
    Number,
    YesNo,
    Date,
    /// Read if it is a whole, unambiguous date, and otherwise left out.
    DateIfClear,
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

pub type Fields = Map<String, Value>;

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
    /// Adjusts a row's fields to those of its event.
    pub finish: fn(&mut Fields),
}

impl Column {
    pub fn heading(&self) -> &'static str {
        self.headings.first().unwrap_or(&self.field)
    }

    fn is_headed(&self, name: &str) -> bool {
        // Archive files cut headings at 30 characters.
        let matches =
            |heading: &str| normalize(heading) == name || normalize(&heading[..heading.len().min(30)]) == name;
        self.headings.iter().any(|heading| matches(heading)) || (self.headings.is_empty() && matches(self.field))
    }
}

/// A layout lined up with one file's header.
struct Fit<'a> {
    layout: &'a Layout,
    header: &'a Header,
    /// Each column found, with its position.
    found: Vec<(Column, usize)>,
}

/// Reads `text` as the first of `layouts` that its header fits.
pub fn read(text: &str, layouts: &[&Layout]) -> anyhow::Result<Reading> {
    let headers = possible_headers(text)?;
    let fits = || headers.iter().flat_map(|header| layouts.iter().map(|layout| Fit::new(layout, header)));
    let fit =
        fits().find(|fit| fit.missing(fit.layout.signature).is_empty()).ok_or_else(|| no_fit(fits().collect()))?;
    fit.check()?;
    let order = fit.date_order(text)?;
    let (mut events, mut rejects) = (Vec::new(), Vec::new());
    for row in fit.header.rows(text) {
        match fit.event(&row, order) {
            Ok(event) => events.push((event, row.line, row.raw)),
            Err(reject) => rejects.push(reject),
        }
    }
    let records = identify(events, &mut rejects);
    Ok(Reading::new(fit.layout.format, records, rejects, fit.warnings()))
}

/// Says which layouts come nearest to a file that fits none.
fn no_fit(fits: Vec<Fit>) -> anyhow::Error {
    let most_found = fits.iter().map(|fit| fit.found.len()).max().unwrap_or(0);
    let is_near =
        |fit: &&Fit| fit.found.len() == most_found && most_found > fit.missing(fit.layout.required).len().max(1);
    match fits.iter().filter(is_near).map(Fit::lacks).collect::<Vec<_>>() {
        near if near.is_empty() => anyhow!(
            "its headings are not those of an RMIS file or a fishtally sheet; `fishtally init` writes blank sheets to copy"
        ),
        near => anyhow!("{}; add what is missing", near.join(", and ")),
    }
}

impl<'a> Fit<'a> {
    fn new(layout: &'a Layout, header: &'a Header) -> Self {
        let column_at = |(position, name): (usize, &String)| {
            Some((*layout.columns.iter().find(|column| column.is_headed(name))?, position))
        };
        Self { layout, header, found: header.names.iter().enumerate().filter_map(column_at).collect() }
    }

    fn position(&self, field: &str) -> Option<usize> {
        self.found.iter().find(|(column, _)| column.field == field).map(|(_, position)| *position)
    }

    fn missing(&self, fields: &[&str]) -> Vec<&'static str> {
        let is_missing = |column: &&Column| fields.contains(&column.field) && self.position(column.field).is_none();
        self.layout.columns.iter().filter(is_missing).map(Column::heading).collect()
    }

    fn lacks(&self) -> String {
        let missing = self.missing(&[self.layout.signature, self.layout.required].concat());
        format!("as a {} file it has no column {}", self.layout.format, missing.join(" or "))
    }

    fn check(&self) -> anyhow::Result<()> {
        if !self.missing(self.layout.required).is_empty() {
            bail!("{}; add what is missing", self.lacks());
        }
        for (column, position) in &self.found {
            if let Some(first) = self.position(column.field).filter(|first| first != position) {
                bail!("columns {} and {} are both {}; remove or rename one", first + 1, position + 1, column.heading());
            }
        }
        Ok(())
    }

    fn warnings(&self) -> Vec<String> {
        let is_unused = |position: &usize| {
            !self.found.iter().any(|(_, found)| found == position)
                && !["", "notes", "note", "comments", "comment"].contains(&self.header.names[*position].as_str())
        };
        let unused: Vec<_> = (0..self.header.titles.len())
            .filter(is_unused)
            .map(|position| format!("{:?}", self.header.titles[position]))
            .collect();
        match self.layout.is_typed && !unused.is_empty() {
            true => vec![format!(
                "these columns are not read: {}; check their spelling if they should be",
                unused.join(", ")
            )],
            false => Vec::new(),
        }
    }

    fn date_order(&self, text: &str) -> anyhow::Result<Order> {
        let Some((_, position)) = self.found.iter().find(|(column, _)| column.kind == Kind::Date) else {
            return Ok(Order::MonthFirst);
        };
        let dates = self
            .header
            .rows(text)
            .filter_map(|row| Some((row.line, cell::content(row.cells.get(*position)?)?.to_owned())));
        date::order_of(dates).map_err(|(line, date)| {
            let title = &self.header.titles[*position];
            anyhow!("line {line}, {title}: {date:?} could be day first or month first, and the other dates do not settle it; write dates as YYYY-MM-DD")
        })
    }

    fn event(&self, row: &Row, order: Order) -> Result<Event, Reject> {
        let whole_row = |reason: String| Reject { line: Some(row.line), ..Reject::whole(row.raw.as_bytes(), reason) };
        if let Some(misfit) = self.header.misfit(row, self.layout.is_typed) {
            return Err(whole_row(misfit));
        }
        let reject = |Invalid { field, problem }| {
            let field = field.split('[').next().unwrap_or_default();
            let position = self.position(field);
            let value = position.and_then(|position| cell::content(row.cells.get(position)?)).map(str::to_owned);
            let column = position.map_or(field.to_owned(), |position| self.header.titles[position].clone());
            Reject { column: Some(column), value, ..whole_row(problem) }
        };
        let mut fields = Fields::from_iter([("kind".to_owned(), self.layout.event_kind.into())]);
        for (column, position) in &self.found {
            if let Some(text) = row.cells.get(*position).and_then(cell::content) {
                let value = self
                    .value(column.kind, text, order)
                    .map_err(|problem| reject(Invalid::new(column.field, problem)))?;
                fields.insert(column.field.to_owned(), value);
            }
        }
        (self.layout.finish)(&mut fields);
        json::event_from_fields(fields).map_err(reject)
    }

    fn value(&self, kind: Kind, text: &str, order: Order) -> Result<Value, String> {
        let has_decimal_commas = self.header.delimiter == b';';
        Ok(match kind {
            Kind::Text => text.into(),
            Kind::Code => cell::code(text)?.into(),
            Kind::Codes => text
                .split([' ', ';', ','])
                .filter(|code| !code.is_empty())
                .map(cell::code)
                .collect::<Result<Vec<_>, _>>()?
                .into(),
            Kind::Whole => cell::whole_number(text, has_decimal_commas)?.into(),
            Kind::Number => cell::number(text, has_decimal_commas)?.into(),
            Kind::YesNo => cell::yes_or_no(text)?.into(),
            Kind::Date => date::parse(text, order)?.to_string().into(),
            Kind::DateIfClear => {
                let [one, other] = [Order::DayFirst, Order::MonthFirst].map(|order| date::parse(text, order).ok());
                one.filter(|_| one == other).map(|day| day.to_string()).into()
            }
        })
    }
}

/// An event with its line and the text of its row.
type Located<'a> = (Event, u32, &'a str);

/// Gives each event its identity: fish examined by their survey, the rest by their own fields.
fn identify(events: Vec<Located>, rejects: &mut Vec<Reject>) -> Vec<Record> {
    let mut refuse = |line: u32, raw: &str, reason: String| {
        rejects.push(Reject { line: Some(line), ..Reject::whole(raw.as_bytes(), reason) })
    };
    let mut surveys: BTreeMap<String, Vec<Located>> = BTreeMap::new();
    let mut versions: BTreeMap<_, Vec<(Record, u32, &str)>> = BTreeMap::new();
    let mut copies: BTreeMap<String, u32> = BTreeMap::new();
    for (event, line, raw) in events {
        if let Some(survey_id) = Record::survey_id(&event) {
            surveys.entry(survey_id).or_default().push((event, line, raw));
            continue;
        }
        let given_id = super::rmis::has_damaged_id(&event).then(|| content_hash(&event)).and_then(|hash| {
            let copy = copies.entry(hash.clone()).or_default();
            *copy += 1;
            Name::try_from(format!("{hash}-{copy}")).ok()
        });
        let submitted = event.submitted();
        match Record::event(event, given_id, Some(line)) {
            Ok(record) => versions.entry((record.id().to_owned(), submitted)).or_default().push((record, line, raw)),
            Err(invalid) => refuse(line, raw, invalid.to_string()),
        }
    }

    let mut records = Vec::new();
    for rows in surveys.into_values() {
        let (events, (lines, raws)): (Vec<_>, (Vec<_>, Vec<_>)) =
            rows.into_iter().map(|(event, line, raw)| (event, (line, raw))).unzip();
        match Record::survey(events, &lines) {
            Ok(record) => records.push(record),
            Err(invalid) => lines.iter().zip(raws).for_each(|(line, raw)| refuse(*line, raw, invalid.to_string())),
        }
    }
    for ((id, _), rows) in versions {
        // Which of two rows came later says nothing once a sheet is sorted, so neither is trusted.
        let differs_from =
            |body: &Body| rows.iter().find(|(record, ..)| record.body() != body).map(|(_, line, _)| *line);
        match differs_from(rows[0].0.body()) {
            None => records.extend(rows.into_iter().map(|(record, ..)| record)),
            Some(first_other) => {
                for (record, line, raw) in &rows {
                    let other = if record.body() == rows[0].0.body() { first_other } else { rows[0].1 };
                    refuse(*line, raw, format!("line {other} is also {id}, with other values; keep the right one"));
                }
            }
        }
    }
    records
}
