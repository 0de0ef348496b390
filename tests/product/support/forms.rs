//! One table in the forms that people and their programs save it.

use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};

type Cells = Vec<Vec<String>>;

fn cells(table: &str) -> Cells {
    table.lines().map(|line| line.split(',').map(str::to_owned).collect()).collect()
}

fn joined(cells: &Cells, delimiter: &str, change: impl Fn(&str) -> String) -> String {
    let line = |row: &Vec<String>| row.iter().map(|cell| change(cell)).collect::<Vec<_>>().join(delimiter) + "\n";
    cells.iter().map(line).collect()
}

fn date(cell: &str) -> Option<jiff::civil::Date> {
    cell.parse().ok().filter(|_| cell.len() == 10 && cell.contains('-'))
}

fn number(cell: &str) -> Option<f64> {
    cell.parse().ok().filter(|number: &f64| number.to_string() == cell)
}

/// With `is_typed`, numbers and dates are cells of those types.
pub fn workbook(table: &str, is_typed: bool) -> Vec<u8> {
    let (mut book, shown) = (Workbook::new(), Format::new().set_num_format("d/m/yy"));
    let sheet = book.add_worksheet();
    for (row, cells) in (0..).zip(cells(table)) {
        for (column, cell) in (0..).zip(cells).filter(|(_, cell)| !cell.is_empty()) {
            let is_date = date(&cell).is_some() || cell.parse::<jiff::civil::DateTime>().is_ok() && cell.contains(':');
            match number(&cell) {
                Some(number) if is_typed => sheet.write_number(row, column, number),
                None if is_typed && is_date => {
                    sheet.write_datetime_with_format(row, column, ExcelDateTime::parse_from_str(&cell).unwrap(), &shown)
                }
                _ => sheet.write_string(row, column, cell),
            }
            .unwrap();
        }
    }
    book.save_to_buffer().unwrap()
}

/// The forms that keep a table's rows and columns in their order. No cell of `table` holds a comma.
pub fn encodings(table: &str) -> Vec<(&'static str, Vec<u8>)> {
    let (cells, tabs) = (cells(table), table.replace(',', "\t"));
    let decimal_comma = |cell: &str| if number(cell).is_some() { cell.replace('.', ",") } else { cell.to_owned() };
    vec![
        ("byte-order mark", format!("\u{feff}{table}").into()),
        ("tabs", tabs.clone().into()),
        ("UTF-16 with tabs", format!("\u{feff}{tabs}").encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("UTF-16, big end first", format!("\u{feff}{table}").encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ("UTF-16 with no mark", table.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("Windows-1252", encoding_rs::WINDOWS_1252.encode(table).0.into_owned()),
        ("CRLF", table.replace('\n', "\r\n").into()),
        ("CR", table.replace('\n', "\r").into()),
        ("no last line ending", table.trim_end().into()),
        ("every cell quoted", joined(&cells, ",", |cell| format!("\"{cell}\"")).into()),
        ("spaces after commas", table.replace(',', ", ").into()),
        ("decimal commas", joined(&cells, ";", decimal_comma).into()),
        ("title and blank rows", format!("Made-up data\n\n{}\n,,\n", table.replacen('\n', "\n\n", 1)).into()),
        ("workbook of text", workbook(table, false)),
        ("workbook of numbers and dates", workbook(table, true)),
        ("workbook with a title", workbook(&format!("Made-up data\n\n{table}"), true)),
    ]
}

/// Those of [`encodings`], and those of a table with headings. In `counts`, thousands get separators.
pub fn forms(table: &str, counts: &[&str]) -> Vec<(&'static str, Vec<u8>)> {
    let (cells, (header, rows)) = (cells(table), table.split_once('\n').unwrap());
    let dated = |pattern: &str| {
        joined(&cells, ",", |cell| date(cell).map_or(cell.to_owned(), |day| day.strftime(pattern).to_string()))
    };
    let serial = |day: jiff::civil::Date| day.duration_since(jiff::civil::date(1899, 12, 30)).as_hours() / 24;
    let thousands = |cell: &str| {
        if counts.contains(&cell) {
            format!("\"{},{}\"", &cell[..cell.len() - 3], &cell[cell.len() - 3..])
        } else {
            cell.to_owned()
        }
    };
    let reversed = cells.iter().map(|row| row.iter().rev().cloned().collect()).collect();
    let texts = [
        ("headings as typed", format!("{}\n{rows}", header.to_uppercase().replace('_', " "))),
        ("columns in another order", joined(&reversed, ",", str::to_owned)),
        ("rows in another order", format!("{header}\n{}", rows.lines().rev().collect::<Vec<_>>().join("\n"))),
        ("header repeated", format!("{table}{header}\n")),
        ("NA", joined(&cells, ",", |cell| if cell.is_empty() { "NA" } else { cell }.to_owned())),
        ("thousands", joined(&cells, ",", thousands)),
        ("US dates", dated("%-m/%-d/%Y")),
        ("short US dates", dated("%m/%d/%y")),
        ("European dates", dated("%d.%m.%Y")),
        ("month names", dated("%d-%b-%y")),
        ("dates in words", dated("\"%B %-d, %Y\"")),
        ("dates in digits", dated("%Y%m%d")),
        (
            "Excel serials",
            joined(&cells, ",", |cell| date(cell).map_or(cell.to_owned(), |day| serial(day).to_string())),
        ),
    ];
    encodings(table).into_iter().chain(texts.map(|(form, text)| (form, text.into()))).collect()
}
