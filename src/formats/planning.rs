//! The tables that the planning calculators read: a history of catches, and a record of sets.

use std::path::Path;

use anyhow::{Context, anyhow, ensure};

use super::cell;
use super::date::{self, Order};
use super::file::load;
use super::table::{Header, Row};
use crate::event::{Day, normalize};

pub struct DailyCatch {
    pub date: Day,
    pub fishery: String,
    pub per_set: f64,
}

pub const POSITIONS: [&str; 3] = ["top", "middle", "bottom"];

#[derive(Debug, Clone)]
pub struct Set {
    pub date: Day,
    pub pick_minutes: f64,
    /// Setting and soaking.
    pub other_minutes: f64,
    pub net_length: Option<f64>,
    /// By position, from the top.
    pub wanted: [f64; 3],
    pub bycatch: [f64; 3],
}

const MOST_ROWS: usize = 50_000;

struct Cells<'a> {
    header: &'a Header,
    row: &'a Row<'a>,
    order: Order,
}

impl Cells<'_> {
    fn text(&self, name: &str) -> Option<&str> {
        self.header.content(self.row, name)
    }

    fn fault(&self, name: &str, problem: &str) -> anyhow::Error {
        anyhow!(
            "line {}, {name}: {}{problem}",
            self.row.line,
            self.text(name).map_or(String::new(), |text| format!("{text:?} "))
        )
    }

    fn number(&self, name: &str) -> anyhow::Result<Option<f64>> {
        let number = self
            .text(name)
            .map(|text| cell::number(text, self.header.delimiter == b';'))
            .transpose()
            .map_err(|problem| self.fault(name, &problem))?;
        ensure!(number.is_none_or(|number| number <= 1e9), self.fault(name, "is more than a billion"));
        Ok(number)
    }

    fn needed(&self, name: &str) -> anyhow::Result<f64> {
        self.number(name)?.ok_or_else(|| self.fault(name, "is missing; add it"))
    }

    fn above_zero(&self, name: &str) -> anyhow::Result<f64> {
        Some(self.needed(name)?)
            .filter(|number| *number > 0.0)
            .ok_or_else(|| self.fault(name, "must be above 0; mend it, or delete the row"))
    }

    fn has(&self, name: &str) -> bool {
        self.header.names.contains(&normalize(name))
    }

    fn date(&self) -> anyhow::Result<Day> {
        date::parse(self.text("date").unwrap_or_default(), self.order).map_err(|problem| self.fault("date", &problem))
    }
}

fn read<T>(path: &Path, columns: &[&str], item: impl Fn(&Cells) -> anyhow::Result<T>) -> anyhow::Result<Vec<T>> {
    let items = || {
        let text = load(path)?;
        let header = Header::with_columns(&text, columns)?;
        let header = header.with_context(|| format!("it needs the columns {}", columns.join(", ")))?;
        let rows: Vec<_> = header.rows(&text).take(MOST_ROWS + 1).collect();
        ensure!((1..=MOST_ROWS).contains(&rows.len()), "it must have from 1 to {MOST_ROWS} rows");
        let cells = |row, order| Cells { header: &header, row, order };
        let dates =
            rows.iter().filter_map(|row| Some((row.line, cells(row, Order::MonthFirst).text("date")?.to_owned())));
        let order = date::order_of(dates).map_err(|(line, date)| {
            anyhow!("line {line}, date: {date:?} could be day first or month first; write dates as YYYY-MM-DD")
        })?;
        let item = |row| {
            header
                .misfit(row, true)
                .map_or_else(|| item(&cells(row, order)), |misfit| Err(anyhow!("line {}: {misfit}", row.line)))
        };
        rows.iter().map(item).collect::<anyhow::Result<Vec<_>>>()
    };
    items().with_context(|| format!("cannot read {}", path.display()))
}

pub fn catches(path: &Path) -> anyhow::Result<Vec<DailyCatch>> {
    read(path, &["date", "catch"], |cells| {
        let sets = if cells.has("sets") { cells.above_zero("sets")? } else { 1.0 };
        Ok(DailyCatch {
            date: cells.date()?,
            fishery: cells.text("fishery").unwrap_or_default().to_owned(),
            per_set: cells.needed("catch")? / sets,
        })
    })
}

/// Each column such as `chum_top` is a catch. Those not of `species` are bycatch.
pub fn sets(path: &Path, species: &str) -> anyhow::Result<Vec<Set>> {
    let own = POSITIONS.map(|position| format!("{species}_{position}"));
    read(path, &["date", "pick_minutes", "other_minutes", &own[0], &own[1], &own[2]], |cells| {
        let (mut wanted, mut bycatch) = ([0.0; 3], [0.0; 3]);
        for (title, name) in cells.header.titles.iter().zip(&cells.header.names) {
            if let Some(position) = POSITIONS.iter().position(|position| name.ends_with(position)) {
                let sums = if *name == normalize(&own[position]) { &mut wanted } else { &mut bycatch };
                sums[position] += cells.number(title)?.unwrap_or(0.0);
            }
        }
        let (pick_minutes, other_minutes) = (cells.above_zero("pick_minutes")?, cells.needed("other_minutes")?);
        Ok(Set {
            date: cells.date()?,
            pick_minutes,
            other_minutes,
            net_length: cells.number("net_length")?,
            wanted,
            bycatch,
        })
    })
}
