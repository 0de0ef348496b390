//! Turns the rows of a table into records, given which columns hold which fields.

use std::borrow::Borrow;
use std::collections::{BTreeMap, BTreeSet};

use anyhow::{anyhow, bail};
use serde_json::Value;

use super::date::{self, Order};
use super::hints::Hints;
use super::identify::{Located, identify};
use super::layout::{Column, Fields, Kind, Layout};
use super::subtotals::take_subtotals;
use super::table::{Header, Row};
use super::{Given, Reading, cell};
use crate::event::{Clues, Event, Invalid, Reject, json, normalize, without_point_zero};

const SURVEY_LABELS: [&str; 5] = ["stratum", "species", "run", "date", "crew"];

/// A layout lined up with one file's header.
pub struct Fit<'a> {
    pub layout: &'a Layout,
    pub header: &'a Header,
    /// Each column found, with its position.
    found: Vec<(Column, usize)>,
    /// Values from the sender, for fields that have no column.
    given: Vec<(&'static str, String)>,
}

/// How a file writes its dates and numbers.
#[derive(Clone, Copy)]
pub struct Style {
    pub order: Order,
    has_decimal_commas: bool,
}

/// What the rows of a table have given so far.
#[derive(Default)]
pub struct Found<'a> {
    pub events: Vec<Located<'a>>,
    pub rejects: Vec<Reject>,
    pub hints: Hints,
    columns: BTreeMap<&'static str, BTreeSet<String>>,
}

impl Found<'_> {
    pub fn into_reading(mut self, format: &'static str, mut warnings: Vec<String>) -> Reading {
        take_subtotals(&mut self.events, &mut self.rejects);
        let records = identify(self.events, &mut self.rejects);
        warnings.extend(self.hints.warnings());
        let columns =
            self.columns.into_iter().map(|(kind, fields)| (kind.to_owned(), Vec::from_iter(fields))).collect();
        Reading { columns, ..Reading::new(format, records, self.rejects, warnings) }
    }
}

/// A table that is not even near a layout.
#[derive(Debug, thiserror::Error)]
#[error(
    "its headings are not those of an RMIS file, a PIT export or a fishtally sheet, and it is no reader's log; \
     the page Send or --map reads other layouts, and `fishtally init` writes blank sheets to copy"
)]
pub struct Unknown;

/// Says which layouts come nearest to a file that fits none.
fn no_fit(fits: Vec<Fit>) -> anyhow::Error {
    let most_found = fits.iter().map(|fit| fit.found.len()).max().unwrap_or(0);
    let is_near = |fit: &&Fit| {
        fit.found.len() == most_found
            && most_found > fit.missing(fit.layout.required).len().max(1)
            && fit.layout.unstated.is_empty()
    };
    let is_misspelt = |fit: &&Fit| {
        let resembles = |heading: &&str| {
            fit.header.names.iter().any(|name| strsim::osa_distance(name, &normalize(heading)) <= heading.len() / 4)
        };
        fit.missing(fit.layout.signature).iter().all(resembles)
    };
    let mut near: Vec<_> = fits.iter().filter(is_near).collect();
    if near.iter().any(is_misspelt) {
        near.retain(is_misspelt);
    }
    near.dedup_by_key(|fit| fit.layout.format);
    match near.into_iter().take(4).map(Fit::lacks).collect::<Vec<_>>() {
        near if near.is_empty() => Unknown.into(),
        near if fits.iter().any(|fit| fit.header.position("count").is_some()) => {
            anyhow!("{}; add what is missing. For earlier years' daily counts, give --past-years", near.join(", and "))
        }
        near => anyhow!("{}; add what is missing", near.join(", and ")),
    }
}

impl<'a> Fit<'a> {
    pub fn new(layout: &'a Layout, header: &'a Header) -> Self {
        let column_at = |(position, name): (usize, &String)| {
            Some((*layout.columns.iter().find(|column| !name.is_empty() && column.is_headed(name))?, position))
        };
        Self {
            layout,
            header,
            found: header.names.iter().enumerate().filter_map(column_at).collect(),
            given: Vec::new(),
        }
    }

    /// The first of `layouts` that one of `headers` fits.
    pub fn first(headers: &'a [Header], layouts: &[&'a Layout], given: &Given) -> anyhow::Result<Self> {
        let labels = [
            ("stratum", given.stratum.as_ref().map(ToString::to_string)),
            ("species", given.species.map(|species| species.to_string())),
            ("run", given.run.map(|run| run.to_string())),
            ("site", given.site.as_ref().map(ToString::to_string)),
        ];
        let fit = |layout: &'a Layout, header| {
            let is_taken = |field: &str| {
                (layout.is_typed || (field == "species" && layout.is_of_rmis()))
                    && layout.columns.iter().any(|column| column.field == field)
            };
            let given = labels
                .iter()
                .filter(|(field, _)| is_taken(field))
                .filter_map(|(field, value)| Some((*field, value.clone()?)));
            Self { given: given.collect(), ..Self::new(layout, header) }
        };
        let fits_of = |header| layouts.iter().map(move |layout| fit(layout, header));
        let has_signature = |fit: &Self| fit.missing(fit.layout.signature).is_empty();
        let fits = || headers.iter().flat_map(fits_of);
        let first = fits().find(has_signature).ok_or_else(|| no_fit(fits().collect()))?;
        // One stray heading, such as "fish" on a carcass sheet, must not make it another kind of sheet.
        let is_better = |other: &Self| {
            let is_rival = first.layout.is_typed && other.layout.unstated.is_empty() && other.layout.is_typed;
            is_rival && other.found.len() > first.found.len()
        };
        let fit = fits_of(first.header).filter(has_signature).find(is_better).unwrap_or(first);
        fit.check()?;
        Ok(fit)
    }

    /// Reads the rows below the header in `text`.
    pub fn read(&self, text: &str, dates: Option<Order>) -> anyhow::Result<Reading> {
        self.header.check_size(text)?;
        let unstated = self.unstated().map(|(field, value)| {
            format!("it has no {field}, so its rows go under {value:?}; give one with --{field}")
        });
        let mut reading = self.read_rows(text, 1, dates)?;
        reading.warnings.splice(..0, self.warnings().into_iter().chain(unstated));
        Ok(reading)
    }

    /// Reads a part of a table, which starts on `first_line`.
    pub fn read_rows(&self, text: &str, first_line: u32, dates: Option<Order>) -> anyhow::Result<Reading> {
        let rows = || self.header.rows_from(text, first_line);
        Ok(self.take_all(rows(), self.style(rows(), dates)?).into_reading(self.layout.format, Vec::new()))
    }

    pub fn take_all<'t>(&self, rows: impl Iterator<Item = impl Borrow<Row<'t>>>, style: Style) -> Found<'t> {
        let mut found = Found::default();
        for row in rows {
            let row = row.borrow();
            match self.header.misfit(row, self.layout.is_typed) {
                Some(misfit) => found.rejects.push(row.reject_misfit(misfit, Some(self.layout.event_kind))),
                None => self.take(row, style, None, &mut found),
            }
        }
        found
    }

    pub fn position(&self, field: &str) -> Option<usize> {
        self.found.iter().find(|(column, _)| column.field == field).map(|(_, position)| *position)
    }

    fn has(&self, field: &str) -> bool {
        self.position(field).is_some() || self.given.iter().any(|(given, _)| *given == field)
    }

    fn unstated(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        self.layout.unstated.iter().copied().filter(|(field, _)| !self.has(field))
    }

    fn missing(&self, fields: &[&str]) -> Vec<&'static str> {
        let is_missing = |column: &&Column| {
            fields.contains(&column.field)
                && !self.has(column.field)
                && self.unstated().all(|(field, _)| field != column.field)
        };
        self.layout.columns.iter().filter(is_missing).map(Column::heading).collect()
    }

    fn lacks(&self) -> String {
        let missing = self.missing(&[self.layout.signature, self.layout.required].concat());
        let flag = if self.layout.is_of_rmis() && missing.contains(&"species") {
            " (--species can stand for that column)"
        } else {
            ""
        };
        format!("as a {} file it has no column {}{flag}", self.layout.format, missing.join(" or "))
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

    /// The doubt that unread columns, with something in them, make it one of `others` as well.
    pub fn rival(&self, others: &[&Layout], text: &str) -> Option<Reject> {
        let is_filled = |position: &usize| {
            self.header.rows(text).any(|row| row.cells.get(*position).and_then(cell::content).is_some())
        };
        let is_unread = |position: &usize| self.found.iter().all(|(_, read)| read != position);
        others.iter().filter(|other| self.layout.is_typed && other.is_typed && other.unstated.is_empty()).find_map(|layout| {
            let other = Fit { given: self.given.clone(), ..Fit::new(layout, self.header) };
            other.missing(layout.signature).is_empty().then_some(())?;
            let unread = layout.signature.iter().filter_map(|field| other.position(field)).filter(is_unread).filter(is_filled);
            let titles: Vec<_> = unread.map(|position| self.header.titles[position].as_str()).collect();
            let reason = format!("belongs on a {} sheet, and this one is read as {}, without it; move it to a sheet of its own, or rename it if it holds nothing that counts", layout.format, self.layout.format);
            (!titles.is_empty()).then(|| self.header.doubt(&titles, self.layout.event_kind, reason))
        })
    }

    pub fn warnings(&self) -> Vec<String> {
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

    /// What `rows` show of their style. `dates` is the order that the sender gave.
    pub fn style<'t>(
        &self,
        rows: impl Iterator<Item = impl Borrow<Row<'t>>>,
        dates: Option<Order>,
    ) -> anyhow::Result<Style> {
        let mut has_decimal_commas = self.header.delimiter == b';';
        let mut dates_of = |row: &Row| {
            let mut dates = Vec::new();
            for (kind, position, text) in self
                .found
                .iter()
                .filter(|(column, _)| {
                    matches!(column.kind, Kind::Date | Kind::Time | Kind::Number | Kind::Signed | Kind::Hours)
                })
                .filter_map(|(column, at)| Some((column.kind, *at, cell::content(row.cells.get(*at)?)?)))
            {
                match kind {
                    Kind::Date | Kind::Time => dates.push(((row.line, position), text.to_owned())),
                    Kind::Number | Kind::Signed | Kind::Hours => has_decimal_commas |= cell::shows_decimal_comma(text),
                    _ => {}
                }
            }
            dates
        };
        let shown = date::order_of(rows.flat_map(|row| dates_of(row.borrow())));
        let order = dates
            .map_or(shown, Ok)
            .map_err(|((line, position), date)| date::unsettled(line, &self.header.titles[position], &date))?;
        Ok(Style { order, has_decimal_commas })
    }

    /// Adds the event of `row` to `found`, or its reject. `other` are further columns to keep with it.
    pub fn take<'t>(&self, row: &Row<'t>, style: Style, other: Option<Value>, found: &mut Found<'t>) {
        let (mut fields, first_problem) = self.fields(row, style, &mut found.hints);
        other.into_iter().for_each(|other| fields.set("other", other));
        if self.layout.is_typed {
            let columns = found.columns.entry(self.layout.event_kind).or_default();
            // Fields can be made from other columns. A clip is filled in even where there is none.
            let made = fields.names().chain(["kind"]).filter(|field| *field != "clip");
            for field in self.found.iter().map(|(column, _)| column.field).chain(made) {
                if !columns.contains(field) {
                    columns.insert(field.to_owned());
                }
            }
        }
        match first_problem.map_or_else(|| fields.to_event(self.layout.event_kind), Err) {
            Ok(event) => found.events.push((event, row.line, row.raw)),
            Err(invalid) => {
                // Bad rows are few, so reading them twice costs less than keeping a copy of every row.
                let (fields, _) = self.fields(row, style, &mut Hints::default());
                let labels = SURVEY_LABELS.map(|label| fields.get(label).cloned());
                found.events.extend(self.placeholder(labels).map(|event| (event, row.line, row.raw)));
                let clues = Clues::of_fields(&fields.to_map(self.layout.event_kind), invalid.field.split('[').next());
                found.rejects.push(self.reject(row, invalid).with_clues(clues));
            }
        }
    }

    /// The fields that can be read, and the first that cannot.
    fn fields(&self, row: &Row, style: Style, hints: &mut Hints) -> (Fields, Option<Invalid>) {
        let given = self
            .given
            .iter()
            .map(|(field, value)| (*field, value.as_str()))
            .chain(self.unstated().map(|(field, value)| (field, value as &str)));
        let (mut fields, mut first_problem) = (Fields::with_capacity(self.found.len() + 4), None);
        given.for_each(|(field, value)| fields.set(field, value));
        for (column, position) in &self.found {
            let value = match row.cells.get(*position).and_then(cell::content) {
                Some(text) if matches!(column.field, "run" | "condition") && cell::is_unrecorded(text) => continue,
                Some(cell::NO_STORED_VALUE) => Err(cell::NO_STORED_VALUE_ADVICE.to_owned()),
                Some(text) => {
                    // An agency's ids stay as it has them, since its next file must match them.
                    let text = if self.layout.is_typed && matches!(column.kind, Kind::Code | Kind::Codes) {
                        without_point_zero(text)
                    } else {
                        text
                    };
                    hints.look_at(column, &self.header.titles[*position], row.line, text);
                    value(column.kind, text, style)
                }
                None if self.layout.is_typed
                    && column.kind == Kind::Whole
                    && self.layout.required.contains(&column.field) =>
                {
                    Err("is blank; write 0 for none".to_owned())
                }
                None => continue,
            };
            match value {
                Ok(value) => fields.set(column.field, value),
                Err(problem) => drop(first_problem.get_or_insert(Invalid::new(column.field, problem))),
            }
        }
        if self.layout.event_kind == "release" && first_problem.is_none() {
            hints.look_at_marks(&fields, row.line);
        }
        let finished = (self.layout.finish)(&mut fields);
        (fields, first_problem.or(finished.err()))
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
}

fn value(kind: Kind, text: &str, Style { order, has_decimal_commas }: Style) -> Result<Value, String> {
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
        Kind::Signed => cell::signed_number(text, has_decimal_commas)?.into(),
        Kind::Net => match cell::refuse_missing_value_code(text).map(|()| text.strip_prefix(['-', '−']))? {
            Some(size) => (-(cell::whole_number(size, has_decimal_commas)? as i64)).into(),
            None => cell::whole_number(text, has_decimal_commas)?.into(),
        },
        Kind::Count => match (cell::whole_number(text, has_decimal_commas), cell::number(text, has_decimal_commas)) {
            (Err(_), Ok(number)) if number > 0.0 => number.into(),
            (whole, _) => whole?.into(),
        },
        Kind::Hours => cell::hours(text, has_decimal_commas)?.into(),
        Kind::YesNo => cell::yes_or_no(text)?.into(),
        Kind::Date => date::parse(text, order)?.to_string().into(),
        Kind::Time => date::parse_time(text, order)?.to_string().into(),
        Kind::Clock => date::parse_clock(text)?.to_string().into(),
        Kind::DateIfClear => {
            let day = date::parse(text, Order::DayFirst).ok();
            let is_clear =
                text.bytes().all(|byte| byte.is_ascii_digit()) || day == date::parse(text, Order::MonthFirst).ok();
            day.filter(|_| is_clear).map(|day| day.to_string()).into()
        }
    })
}
