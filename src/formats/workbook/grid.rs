//! A worksheet's cells, as they come row by row, into CSV text.

use std::collections::{BTreeMap, HashMap};

use anyhow::ensure;
use calamine::{Data, Dimensions, ExcelDateTime};

use crate::formats::table::{MOST_CELLS, MOST_COLUMNS};

pub const MOST_UNPACKED_BYTES: u64 = 128 << 20;
pub const DAMAGED: &str = "it is a damaged workbook, or another kind of archive; save it again as .xlsx or CSV";

/// Excel's own limit.
const MOST_ROWS: u32 = 1 << 20;

/// What a workbook's sheets have taken so far.
#[derive(Default)]
pub struct Size {
    cells: usize,
    text_bytes: u64,
}

pub struct Filler<'a> {
    name: &'a str,
    size: &'a mut Size,
    grid: Grid,
    /// The last row of each area that is merged down a column, by its first cell.
    last_rows: HashMap<(u32, u32), u32>,
    row: u32,
    /// The cells of that row by column, each with the last row that it covers.
    filled: BTreeMap<u32, (String, u32)>,
}

impl<'a> Filler<'a> {
    pub fn new(name: &'a str, merged: &[Dimensions], size: &'a mut Size) -> Self {
        let last_rows =
            merged.iter().filter(|area| area.end.0 > area.start.0).map(|area| (area.start, area.end.0)).collect();
        Self { name, size, grid: Grid::default(), last_rows, row: 0, filled: BTreeMap::new() }
    }

    pub fn put(&mut self, place @ (row, column): (u32, u32), value: Data) -> anyhow::Result<()> {
        // A label merged down a column is meant for each row. A number would count again in each.
        let (is_label, text) = (!matches!(value, Data::Int(_) | Data::Float(_)), text_of(value));
        if text.is_empty() {
            return Ok(());
        }
        if row != self.row {
            self.end_row()?;
        }
        ensure!(
            (column as usize) < MOST_COLUMNS,
            "sheet {:?} has more than {MOST_COLUMNS} columns; delete those that are not needed",
            self.name
        );
        self.row = row;
        self.filled.insert(column, (text, self.last_rows.get(&place).copied().filter(|_| is_label).unwrap_or(row)));
        Ok(())
    }

    fn end_row(&mut self) -> anyhow::Result<()> {
        for (column, (text, _)) in self.filled.iter().filter(|(_, (_, last))| *last >= self.row) {
            ensure!(self.row < MOST_ROWS && self.grid.put(self.row, *column, text), DAMAGED);
            // One long text can fill any number of cells.
            self.size.text_bytes += text.len() as u64;
            ensure!(
                self.size.cells + self.grid.cells() <= MOST_CELLS && self.size.text_bytes <= MOST_UNPACKED_BYTES,
                "it has more than {MOST_CELLS} cells or {} MiB of text; split it",
                MOST_UNPACKED_BYTES >> 20
            );
        }
        self.filled.retain(|_, (_, last)| *last > self.row);
        Ok(())
    }

    /// `None` for a sheet with nothing on it.
    pub fn into_csv(mut self) -> anyhow::Result<Option<String>> {
        self.end_row()?;
        self.size.cells += self.grid.cells();
        Ok((self.grid.width > 0).then(|| self.grid.into_csv()))
    }
}

/// Rows of CSV that are filled in order.
#[derive(Default)]
struct Grid {
    /// Each row's text, and how many cells that has.
    rows: Vec<(String, u32)>,
    width: u32,
}

impl Grid {
    /// Returns false for a cell that is out of order.
    fn put(&mut self, row: u32, column: u32, text: &str) -> bool {
        self.rows.resize_with(self.rows.len().max(row as usize + 1), Default::default);
        let (line, filled) = &mut self.rows[row as usize];
        if column < *filled {
            return false;
        }
        line.extend(std::iter::repeat_n(',', (column + 1 - (*filled).max(1)) as usize));
        *line += &format!("\"{}\"", text.replace('"', "\"\"").replace(['\n', '\r'], " "));
        (*filled, self.width) = (column + 1, self.width.max(column + 1));
        true
    }

    fn cells(&self) -> usize {
        self.rows.len() * self.width as usize
    }

    /// A workbook leaves out empty cells, and a short row would look cut off.
    fn into_csv(self) -> String {
        let mut csv = String::new();
        for (line, filled) in self.rows {
            csv += &line;
            csv.extend(std::iter::repeat_n(',', (self.width - filled.max(1)) as usize).chain(['\n']));
        }
        csv
    }
}

fn text_of(value: Data) -> String {
    match value {
        Data::Empty => String::new(),
        Data::Int(whole) => whole.to_string(),
        // Excel shows 15 digits, and a sum such as 0.1 + 0.2 has noise beyond them.
        Data::Float(number) => format!("{number:.14e}").parse().unwrap_or(number).to_string(),
        Data::Bool(truth) => truth.to_string(),
        Data::String(text) => text,
        Data::DateTimeIso(text) => text.strip_suffix("T00:00:00").unwrap_or(&text).to_owned(),
        // OpenDocument writes a time of day as PT08H15M00S.
        Data::DurationIso(text) => text.parse::<jiff::SignedDuration>().map_or(text, |time| {
            format!("{:02}:{:02}:{:02}", time.as_hours(), time.as_mins() % 60, time.as_secs() % 60)
        }),
        Data::DateTime(time) => time_text(&time),
        Data::Error(error) => error.to_string(),
    }
}

fn time_text(time: &ExcelDateTime) -> String {
    // The last day that Excel can show is 2,958,465.
    if !(0.0..3e6).contains(&time.as_f64()) {
        return time.as_f64().to_string();
    }
    let (year, month, day, hour, minute, second, millisecond) = time.to_ymd_hms_milli();
    let (date, clock) =
        (format!("{year}-{month:02}-{day:02}"), format!("{hour:02}:{minute:02}:{second:02}.{millisecond:03}"));
    match time.as_f64() {
        ..1.0 => clock,
        days if days.fract() == 0.0 => date,
        _ => format!("{date} {clock}"),
    }
}
