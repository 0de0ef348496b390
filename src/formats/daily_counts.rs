//! One run's counts by day over several years, for the `forecast` command.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, anyhow, bail, ensure};

use super::date::{self, Order};
use super::sheets::HEADINGS_OF_FISH;
use super::table::{Header, Row};
use super::{cell, file};
use crate::event::{Day, PastCount};

/// The fish of each day that has a row. `None` where its count is blank.
pub fn read(path: &Path, dates: Option<Order>) -> anyhow::Result<BTreeMap<Day, Option<f64>>> {
    let read = || from_text(&file::load(path)?, dates);
    read().with_context(|| format!("cannot read {}", path.display()))
}

fn header_of(text: &str) -> anyhow::Result<(Header, usize, usize)> {
    for heading in HEADINGS_OF_FISH {
        let Some(header) = Header::with_columns(text, &["date", heading])? else { continue };
        let [date, count] = ["date", heading].map(|title| header.position(title).unwrap_or_default());
        for place in [date, count] {
            let is_twice = header.names.iter().filter(|name| **name == header.names[place]).count() > 1;
            ensure!(!is_twice, "line {} has two columns {}; remove one", header.line, header.titles[place]);
        }
        return Ok((header, date, count));
    }
    bail!("it has no header with the columns date and count; add one")
}

fn from_text(text: &str, dates: Option<Order>) -> anyhow::Result<BTreeMap<Day, Option<f64>>> {
    let (header, date, count) = header_of(text)?;
    header.check_size(text)?;
    let (rows, downstream) = (Vec::from_iter(header.rows(text)), header.position("downstream"));
    let at = |row: &Row, column: usize| row.cells.get(column).and_then(cell::content).map(str::to_owned);
    let shown = date::order_of(rows.iter().filter_map(|row| Some((row.line, at(row, date)?))));
    let order = dates.map_or(shown, Ok).map_err(|(line, text)| date::unsettled(line, &header.titles[date], &text))?;
    let has_decimal_commas = header.delimiter == b';'
        || rows.iter().filter_map(|row| at(row, count)).any(|own| cell::shows_decimal_comma(&own));

    let mut days = BTreeMap::new();
    for row in &rows {
        if let Some(misfit) = header.misfit(row, true) {
            bail!("line {}: {misfit}", row.line);
        }
        let fault = |column: usize, problem: String| {
            anyhow!("line {}, {}: {:?} {problem}", row.line, header.titles[column], at(row, column).unwrap_or_default())
        };
        let fish_in = |column: usize| {
            let Some(text) = at(row, column) else { return Ok(None) };
            match cell::signed_number(&text, has_decimal_commas) {
                Ok(fish) if fish.abs() <= PastCount::MOST_FISH => Ok(Some(fish)),
                Ok(_) => Err(fault(column, "is over 1,000,000,000; check it".to_owned())),
                Err(problem) => Err(fault(column, problem)),
            }
        };
        let day = date::parse(&at(row, date).unwrap_or_default(), order).map_err(|problem| fault(date, problem))?;
        let down = downstream.map(fish_in).transpose()?.flatten().unwrap_or(0.0);
        if let Some((line, _)) = days.insert(day, (row.line, fish_in(count)?.map(|up| up - down))) {
            return Err(fault(date, format!("is also on line {line}; give one row a day, for one site and run")));
        }
    }
    ensure!(!days.is_empty(), "it has no rows under its header");
    Ok(days.into_iter().map(|(day, (_, fish))| (day, fish)).collect())
}
