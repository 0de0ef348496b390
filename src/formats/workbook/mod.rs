//! Each sheet of an XLSX, XLS or ODS workbook as CSV text, with a line for each row.

mod grid;

use std::io::{self, Read, Seek};
use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::{Context, anyhow, bail, ensure};
use calamine::{Data, DataRef, Ods, Range, Reader, SheetType, SheetVisible, Xls, Xlsx};

use super::cell::NO_STORED_VALUE;
use super::text::Bytes;
use crate::words::counted;
use grid::{DAMAGED, Filler, MOST_UNPACKED_BYTES, Size};

const MOST_PARTS: usize = 2_000;
/// An ODS sheet is held whole while it is read, with its empty cells.
const MOST_ODS_CELLS: u64 = 5_000_000;

const ARCHIVE_START: &[u8] = b"PK\x03\x04";
const XLS_START: &[u8] = b"\xd0\xcf\x11\xe0";

pub struct Worksheet {
    pub name: String,
    pub csv: String,
    pub warnings: Vec<String>,
}

pub fn is_workbook(start: &[u8]) -> bool {
    start.starts_with(ARCHIVE_START) || start.starts_with(XLS_START)
}

/// Each sheet that holds anything. `start` is the file's first bytes.
pub fn sheets(bytes: &mut dyn Bytes, start: &[u8], length: u64) -> anyhow::Result<Vec<Worksheet>> {
    let read = || {
        if start.starts_with(XLS_START) {
            ensure!(
                length <= MOST_UNPACKED_BYTES,
                "it is larger than {} MiB; save the sheet as CSV",
                MOST_UNPACKED_BYTES >> 20
            );
            return read_xls(bytes);
        }
        check_size(bytes)?;
        match part(bytes, "content.xml") {
            Some(content) => check_ods_size(&content).and_then(|()| read_ods(bytes)),
            None => read_xlsx(bytes),
        }
    };
    // The library is not ours to keep from panicking on a damaged file.
    let sheets = catch_unwind(AssertUnwindSafe(read)).map_err(|_| anyhow!(DAMAGED))??;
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

fn part(bytes: &mut dyn Bytes, name: &str) -> Option<String> {
    io::read_to_string(zip::ZipArchive::new(bytes).ok()?.by_name(name).ok()?).ok()
}

/// A few bytes can say that a row or cell is repeated a million times.
fn check_ods_size(content: &str) -> anyhow::Result<()> {
    let repeats = |tag: &str, of: &str| {
        let after = tag.split('>').next().and_then(|tag| tag.split_once(of));
        after.and_then(|(_, rest)| rest.split(['"', '\'']).nth(1)?.parse().ok()).unwrap_or(1u64)
    };
    let (mut cells, mut text_bytes) = (0u64, 0u64);
    for table in content.split("</table:table>") {
        let (mut rows, mut last_row, mut width) = (0u64, 0, 0);
        for row in table.split("<table:table-row").skip(1) {
            let (height, mut columns) = (repeats(row, "number-rows-repeated"), 0u64);
            rows = rows.saturating_add(height);
            for cell in row.split("table-cell ").skip(1) {
                let copies = repeats(cell, "number-columns-repeated");
                columns = columns.saturating_add(copies);
                if cell.contains("value") || cell.contains("formula") {
                    (last_row, width) = (rows, width.max(columns));
                    text_bytes =
                        text_bytes.saturating_add(copies.saturating_mul(height).saturating_mul(cell.len() as u64));
                }
            }
        }
        cells = cells.saturating_add(last_row.saturating_mul(width));
    }
    ensure!(
        cells <= MOST_ODS_CELLS && text_bytes <= 4 * MOST_UNPACKED_BYTES,
        "it has more than {MOST_ODS_CELLS} cells; save the sheet as CSV"
    );
    Ok(())
}

/// Reads each worksheet by `fill`, which returns its text and the lines of its formulas that have no value.
fn each_sheet<W: Reader<R>, R: Read + Seek>(
    mut workbook: W,
    mut fill: impl FnMut(&mut W, &str, &mut Size) -> anyhow::Result<(Option<String>, Vec<u32>)>,
) -> anyhow::Result<Vec<Worksheet>> {
    let listed =
        Vec::from_iter(workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).cloned());
    ensure!(listed.len() <= MOST_PARTS, DAMAGED);
    let (mut sheets, mut size) = (Vec::new(), Size::default());
    for sheet in listed {
        let (csv, unworked) = fill(&mut workbook, &sheet.name, &mut size)?;
        let hidden = (sheet.visible != SheetVisible::Visible)
            .then(|| "it is hidden, and is read all the same; delete it if it should not count".to_owned());
        let formulas = unworked.first().map(|line| {
            let cells = counted(unworked.len() as u64, "formula has", "formulas have");
            format!("{cells} no stored value, the first on line {line}; open the workbook in a spreadsheet program and save it")
        });
        sheets.extend(csv.map(|csv| Worksheet {
            name: sheet.name,
            csv,
            warnings: hidden.into_iter().chain(formulas).collect(),
        }));
    }
    Ok(sheets)
}

fn read_xlsx(bytes: &mut dyn Bytes) -> anyhow::Result<Vec<Worksheet>> {
    // Programs that cannot work out formulas store a 0, and ask the next one to do it.
    let has_stand_ins = part(bytes, "xl/workbook.xml").is_some_and(|text| text.contains("fullCalcOnLoad=\"1\""));
    bytes.rewind()?;
    each_sheet(Xlsx::new(io::BufReader::new(bytes)).context(DAMAGED)?, |workbook, name, size| {
        let (mut filler, mut unworked) =
            (Filler::new(name, &workbook.merge_cells_by_sheet_name(name).context(DAMAGED)?, size), Vec::new());
        let mut reader = workbook.worksheet_cells_reader(name).context(DAMAGED)?;
        while let Some(cell) = reader.next_cell_with_formula_metadata().context(DAMAGED)? {
            let is_unworked = cell.formula.is_some()
                && (cell.value == DataRef::Empty || (has_stand_ins && cell.value == DataRef::Float(0.0)));
            unworked.extend(is_unworked.then(|| cell.pos.0.saturating_add(1)));
            filler.put(
                cell.pos,
                if is_unworked { Data::String(NO_STORED_VALUE.to_owned()) } else { cell.value.into() },
            )?;
        }
        Ok((filler.into_csv()?, unworked))
    })
}

fn fill_from(range: &Range<Data>, mut filler: Filler) -> anyhow::Result<Option<String>> {
    let (top, left) = range.start().unwrap_or_default();
    range
        .used_cells()
        .try_for_each(|(row, column, value)| filler.put((top + row as u32, left + column as u32), value.clone()))?;
    filler.into_csv()
}

fn read_xls(bytes: &mut dyn Bytes) -> anyhow::Result<Vec<Worksheet>> {
    bytes.rewind()?;
    let Ok(workbook) = Xls::new(io::BufReader::new(bytes)) else {
        bail!("it is a password-protected or damaged workbook; save it as .xlsx with no password, or as CSV")
    };
    each_sheet(workbook, |workbook, name, size| {
        let filler = Filler::new(name, &workbook.merge_cells_by_sheet_name(name).context(DAMAGED)?, size);
        Ok((fill_from(&workbook.worksheet_range(name).context(DAMAGED)?, filler)?, Vec::new()))
    })
}

fn read_ods(bytes: &mut dyn Bytes) -> anyhow::Result<Vec<Worksheet>> {
    bytes.rewind()?;
    each_sheet(Ods::new(io::BufReader::new(bytes)).context(DAMAGED)?, |workbook, name, size| {
        let (values, formulas) =
            (workbook.worksheet_range(name).context(DAMAGED)?, workbook.worksheet_formula(name).context(DAMAGED)?);
        let (top, left) = formulas.start().unwrap_or_default();
        let places = formulas.used_cells().map(|(row, column, _)| (top + row as u32, left + column as u32));
        let (unworked, worked): (Vec<_>, Vec<_>) =
            places.partition(|place| values.get_value(*place).is_none_or(|value| *value == Data::Empty));
        // A formula that gives empty text is stored the same way, by a program that has worked out the others.
        let lines = unworked.into_iter().filter(|_| worked.is_empty()).map(|(row, _)| row + 1).collect();
        Ok((fill_from(&values, Filler::new(name, &[], size))?, lines))
    })
}
