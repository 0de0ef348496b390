//! Rows into a workbook. Text is always a text cell, so codes keep their zeros and nothing runs as a formula.

use anyhow::ensure;
use rust_xlsxwriter::{Format, Workbook};
use serde_json::Value;

use super::output::{Rows, plain};

/// Excel's limits.
const MOST_ROWS: usize = (1 << 20) - 1;
const MOST_CELL_CHARACTERS: usize = 32_767;

pub fn workbook<'a>(sheets: impl IntoIterator<Item = (&'a str, &'a Rows)>) -> anyhow::Result<Vec<u8>> {
    // A cell formatted as text stays text when someone types in it.
    let (mut book, bold, as_text) = (Workbook::new(), Format::new().set_bold(), Format::new().set_num_format("@"));
    for (name, rows) in sheets {
        ensure!(rows.len() <= MOST_ROWS, "{name} has more rows than a workbook can hold; write it as .csv");
        let sheet = book.add_worksheet().set_name(name)?.set_freeze_panes(1, 0)?;
        for (column, heading) in (0..).zip(rows.first().into_iter().flat_map(serde_json::Map::keys)) {
            sheet.write_string_with_format(0, column, heading, &bold)?;
            for (line, value) in (1..).zip(rows.iter().map(|row| row.get(heading).unwrap_or(&Value::Null))) {
                match (value, value.as_f64()) {
                    (Value::Null, _) => continue,
                    (_, Some(number)) => sheet.write_number(line, column, number),
                    (Value::Bool(truth), _) => sheet.write_boolean(line, column, *truth),
                    _ => sheet.write_string_with_format(
                        line,
                        column,
                        String::from_iter(plain(value).chars().take(MOST_CELL_CHARACTERS)),
                        &as_text,
                    ),
                }?;
            }
        }
        sheet.set_autofit_max_width(400).autofit();
    }
    Ok(book.save_to_buffer()?)
}
