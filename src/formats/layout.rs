//! Turns the rows of a table into records, given which columns hold which fields.

use anyhow::{anyhow, bail};
use serde_json::{Map, Value};

use super::date::{self, Order};
use super::identify::{Located, identify};
use super::table::{Header, Row, possible_headers};
use super::{Reading, cell};
use crate::event::{Event, Invalid, Reject, json, normalize};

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
    /// A date and a time of day.
    Time,
    /// The same, where the format is known to put the month first.
    MonthFirstTime,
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

const SURVEY_LABELS: [&str; 5] = ["stratum", "species", "run", "date", "crew"];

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
pub struct Fit<'a> {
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
    let order = fit.date_order(fit.header.rows(text))?;
    let mut found = Found::default();
    for row in fit.header.rows(text) {
        match fit.header.misfit(&row, fit.layout.is_typed) {
            Some(misfit) => found.rejects.push(row.reject(misfit)),
            None => fit.take(&row, order, &mut found),
        }
    }
    Ok(found.into_reading(fit.layout.format, fit.warnings()))
}

/// What the rows of a table have given so far.
#[derive(Default)]
pub struct Found<'a> {
    events: Vec<Located<'a>>,
    pub rejects: Vec<Reject>,
}

impl Found<'_> {
    pub fn into_reading(mut self, format: &'static str, warnings: Vec<String>) -> Reading {
        let records = identify(self.events, &mut self.rejects);
        Reading::new(format, records, self.rejects, warnings)
    }
}

/// Says which layouts come nearest to a file that fits none.
fn no_fit(fits: Vec<Fit>) -> anyhow::Error {
    let most_found = fits.iter().map(|fit| fit.found.len()).max().unwrap_or(0);
    let is_near =
        |fit: &&Fit| fit.found.len() == most_found && most_found > fit.missing(fit.layout.required).len().max(1);
    match fits.iter().filter(is_near).map(Fit::lacks).collect::<Vec<_>>() {
        near if near.is_empty() => anyhow!(
            "its headings are not those of an RMIS file, a PTAGIS export or a fishtally sheet; --map reads other layouts, and `fishtally init` writes blank sheets to copy"
        ),
        near => anyhow!("{}; add what is missing", near.join(", and ")),
    }
}

impl<'a> Fit<'a> {
    pub fn new(layout: &'a Layout, header: &'a Header) -> Self {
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
        // Only the condition column tells a carcass sheet from this one, and it may be misspelt.
        if let Some(warning) = self.warnings().pop().filter(|_| self.layout.event_kind == "fish") {
            bail!("{warning}. For carcasses, name a column condition; for a catch, move them into notes");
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

    pub fn date_order<'t>(&self, rows: impl Iterator<Item = Row<'t>>) -> anyhow::Result<Order> {
        let columns: Vec<_> = self
            .found
            .iter()
            .filter(|(column, _)| matches!(column.kind, Kind::Date | Kind::Time))
            .map(|(_, position)| *position)
            .collect();
        let dates_of = |row: Row| {
            let date =
                |position: &usize| Some(((row.line, *position), cell::content(row.cells.get(*position)?)?.to_owned()));
            columns.iter().filter_map(date).collect::<Vec<_>>()
        };
        date::order_of(rows.take_while(|_| !columns.is_empty()).flat_map(dates_of)).map_err(|((line, position), date)| {
            let title = &self.header.titles[position];
            anyhow!("line {line}, {title}: {date:?} could be day first or month first, and the other dates do not settle it; write dates as YYYY-MM-DD")
        })
    }

    /// Adds the event of `row` to `found`, or its reject.
    pub fn take<'t>(&self, row: &Row<'t>, order: Order, found: &mut Found<'t>) {
        let (mut fields, mut first_problem) =
            (Fields::from_iter([("kind".to_owned(), self.layout.event_kind.into())]), None);
        for (column, position) in &self.found {
            let value = match row.cells.get(*position).and_then(cell::content) {
                Some(text) => self.value(column.kind, text, order),
                None if self.layout.is_typed
                    && column.kind == Kind::Whole
                    && self.layout.required.contains(&column.field) =>
                {
                    Err("is blank; write 0 for none".to_owned())
                }
                None => continue,
            };
            match value {
                Ok(value) => drop(fields.insert(column.field.to_owned(), value)),
                Err(problem) => drop(first_problem.get_or_insert(Invalid::new(column.field, problem))),
            }
        }
        let labels = SURVEY_LABELS.map(|label| fields.get(label).cloned());
        (self.layout.finish)(&mut fields);
        match first_problem.map_or_else(|| json::event_from_fields(fields), Err) {
            Ok(event) => found.events.push((event, row.line, row.raw)),
            Err(invalid) => {
                found.events.extend(self.placeholder(labels).map(|event| (event, row.line, row.raw)));
                found.rejects.push(self.reject(row, invalid));
            }
        }
    }

    /// What stands for a bad row in its survey, if its labels can be read.
    fn placeholder(&self, labels: [Option<Value>; 5]) -> Option<Event> {
        let labels =
            SURVEY_LABELS.into_iter().zip(labels).filter_map(|(label, value)| Some((label.to_owned(), value?)));
        let kinds = [("kind", "bad_row"), ("of_kind", self.layout.event_kind)]
            .map(|(field, kind)| (field.to_owned(), kind.into()));
        let is_surveyed = ["carcass", "fish", "tally", "recapture", "chops", "mark_count", "test_catch"]
            .contains(&self.layout.event_kind);
        json::event_from_fields(labels.chain(kinds).collect()).ok().filter(|_| is_surveyed)
    }

    fn reject(&self, row: &Row, Invalid { field, problem }: Invalid) -> Reject {
        let field = field.split('[').next().unwrap_or_default();
        let position = self.position(field);
        let value = position.and_then(|position| cell::content(row.cells.get(position)?)).map(str::to_owned);
        let column = position.map_or(field.to_owned(), |position| self.header.titles[position].clone());
        Reject { column: Some(column), value, ..row.reject(problem) }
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
            Kind::Time => date::parse_time(text, order)?.to_string().into(),
            Kind::MonthFirstTime => date::parse_time(text, Order::MonthFirst)?.to_string().into(),
            Kind::Clock => date::parse_clock(text)?.to_string().into(),
            Kind::DateIfClear => {
                let [one, other] = [Order::DayFirst, Order::MonthFirst].map(|order| date::parse(text, order).ok());
                one.filter(|_| one == other).map(|day| day.to_string()).into()
            }
        })
    }
}
