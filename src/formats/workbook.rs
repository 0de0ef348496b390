//! Each sheet of an XLSX workbook as CSV text, with a line for each row.

use std::collections::{BTreeMap, HashMap};
use std::io::{self, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::{Context, anyhow, ensure};
use calamine::{DataRef, ExcelDateTime, Reader, SheetType, Xlsx};

use super::table::{MOST_CELLS, MOST_COLUMNS};
use super::text::Bytes;

const MOST_UNPACKED_BYTES: u64 = 128 << 20;
const MOST_PARTS: usize = 2_000;

/// Excel's own limit.
const MOST_ROWS: u32 = 1 << 20;

const DAMAGED: &str = "it is a damaged workbook, or another kind of archive; save it again as .xlsx or CSV";

pub fn is_workbook(start: &[u8]) -> bool {
    start.starts_with(b"PK\x03\x04")
}

/// The name and text of each sheet that holds anything.
pub fn sheets(bytes: &mut dyn Bytes) -> anyhow::Result<Vec<(String, String)>> {
    check_size(bytes)?;
    // The library is not ours to keep from panicking on a damaged file.
    let sheets = catch_unwind(AssertUnwindSafe(|| read(bytes))).map_err(|_| anyhow!(DAMAGED))??;
    ensure!(!sheets.is_empty(), "it is empty");
    Ok(sheets)
}

/// An archive can understate its size, so it is measured by unpacking it into nothing.
fn check_size(bytes: &mut dyn Bytes) -> anyhow::Result<()> {
    let (mut archive, mut room) = (zip::ZipArchive::new(bytes).context(DAMAGED)?, MOST_UNPACKED_BYTES);
    ensure!(archive.len() <= MOST_PARTS, "it has more than {MOST_PARTS} parts; copy the sheet into a new workbook");
    for index in 0..archive.len() {
        let part = archive.by_index(index).context(DAMAGED)?;
        let size = if part.size() > room {
            part.size()
        } else {
            io::copy(&mut part.take(room + 1), &mut io::sink()).context(DAMAGED)?
        };
        room = room.checked_sub(size).with_context(|| {
            format!("it unpacks to more than {} MiB; save the sheet as CSV", MOST_UNPACKED_BYTES >> 20)
        })?;
    }
    Ok(())
}

fn read(bytes: &mut dyn Bytes) -> anyhow::Result<Vec<(String, String)>> {
    bytes.rewind()?;
    let mut workbook = Xlsx::new(io::BufReader::new(bytes)).context(DAMAGED)?;
    let listed: Vec<_> = workbook
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.typ == SheetType::WorkSheet)
        .map(|sheet| sheet.name.clone())
        .collect();
    ensure!(listed.len() <= MOST_PARTS, DAMAGED);
    let (mut sheets, mut cells, mut text_bytes) = (Vec::new(), 0, 0);
    for name in listed {
        let merged = workbook.merge_cells_by_sheet_name(&name).context(DAMAGED)?;
        let last_rows: HashMap<_, _> =
            merged.iter().filter(|area| area.end.0 > area.start.0).map(|area| (area.start, area.end.0)).collect();
        let (mut reader, mut grid) = (workbook.worksheet_cells_reader(&name).context(DAMAGED)?, Grid::default());
        // The cells of one row by column, each with the last row that it covers.
        let (mut row, mut filled) = (0, BTreeMap::<u32, (String, u32)>::new());
        loop {
            let cell = reader.next_cell().context(DAMAGED)?;
            let Some(text) = cell
                .as_ref()
                .map_or(Some(String::new()), |cell| Some(text_of(cell.get_value())).filter(|text| !text.is_empty()))
            else {
                continue;
            };
            if cell.as_ref().is_none_or(|cell| cell.get_position().0 != row) {
                for (column, (text, _)) in filled.iter().filter(|(_, (_, last))| *last >= row) {
                    ensure!(row < MOST_ROWS && grid.put(row, *column, text), DAMAGED);
                    // One long text can fill any number of cells.
                    text_bytes += text.len() as u64;
                    ensure!(
                        cells + grid.cells() <= MOST_CELLS && text_bytes <= MOST_UNPACKED_BYTES,
                        "it has more than {MOST_CELLS} cells or {} MiB of text; split it",
                        MOST_UNPACKED_BYTES >> 20
                    );
                }
                filled.retain(|_, (_, last)| *last > row);
            }
            let Some(cell) = cell else { break };
            let place @ (own_row, column) = cell.get_position();
            ensure!(
                (column as usize) < MOST_COLUMNS,
                "sheet {name:?} has more than {MOST_COLUMNS} columns; delete those that are not needed"
            );
            // A label merged down a column is meant for each row. A number would count again in each.
            let is_label = !matches!(cell.get_value(), DataRef::Int(_) | DataRef::Float(_));
            row = own_row;
            filled.insert(column, (text, last_rows.get(&place).copied().filter(|_| is_label).unwrap_or(row)));
        }
        cells += grid.cells();
        sheets.extend((grid.width > 0).then(|| (name, grid.into_csv())));
    }
    Ok(sheets)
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

fn text_of(value: &DataRef) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::Int(whole) => whole.to_string(),
        // Excel shows 15 digits, and a sum such as 0.1 + 0.2 has noise beyond them.
        DataRef::Float(number) => format!("{number:.14e}").parse().unwrap_or(*number).to_string(),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::DateTime(time) => time_text(time),
        DataRef::Error(error) => error.to_string(),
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
