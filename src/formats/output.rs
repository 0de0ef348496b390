//! Rows of named values into JSON, CSV, or a table for the terminal.

use std::io::{self, Write};

use serde_json::{Map, Value};

pub use super::long_lists::{defuse, plain, stream_csv};
use super::terminal::{self, Column};

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Json,
}

/// Rows that all have the same columns.
pub type Rows = [Map<String, Value>];

/// Serialises each item to a row.
pub fn rows_of(items: &[impl serde::Serialize]) -> serde_json::Result<Vec<Map<String, Value>>> {
    items.iter().map(|item| serde_json::from_value(serde_json::to_value(item)?)).collect()
}

/// Gives every row each column that any has. Those from `last_group` on stay last.
pub fn with_all_columns(rows: Vec<Map<String, Value>>, last_group: &str) -> Vec<Map<String, Value>> {
    let (mut blank, mut last) = (Map::new(), Map::new());
    for row in &rows {
        let split = row.keys().position(|column| column == last_group).unwrap_or(row.len());
        for (index, column) in row.keys().enumerate() {
            if index < split { &mut blank } else { &mut last }.entry(column).or_insert(Value::Null);
        }
    }
    blank.extend(last);
    rows.into_iter().map(|row| blank.clone().into_iter().chain(row).collect()).collect()
}

pub fn write(out: &mut impl Write, format: Format, rows: &Rows) -> io::Result<()> {
    match format {
        Format::Json => write_json(out, &rows),
        Format::Csv => stream_csv(out, rows),
        Format::Table => write_table(out, rows, terminal::width()),
    }
}

pub fn write_json(out: &mut impl Write, value: &impl serde::Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, value)?;
    writeln!(out)
}

/// A value for a person, with numbers rounded and each entry of a nested list on its own line.
pub fn readable(value: &Value) -> String {
    let joined =
        |parts: Vec<String>, is_nested: bool, separator: &str| parts.join(if is_nested { "\n" } else { separator });
    match (value, value.as_f64().filter(|_| value.is_f64())) {
        (_, Some(number)) if number.abs() >= 1000.0 || number.fract() == 0.0 => format!("{number:.0}"),
        (_, Some(number)) if number.abs() >= 1.0 => format!("{number:.2}"),
        (_, Some(number)) if (1e-6..1e-3).contains(&number.abs()) => format!("{number:.6}"),
        (_, Some(number)) => format!("{number:.4}"),
        (Value::Array(items), _) => joined(
            items.iter().map(readable).collect(),
            items.iter().any(Value::is_object),
            if items.iter().any(Value::is_string) { " | " } else { "," },
        ),
        (Value::Object(fields), _) => {
            let parts = fields
                .iter()
                .filter(|(_, value)| !value.is_null())
                .map(|(name, value)| format!("{name} {}", readable(value)));
            joined(parts.collect(), fields.values().any(Value::is_object), ", ")
        }
        _ => plain(value),
    }
}

/// Leaves out empty columns.
pub fn write_table(out: &mut impl Write, rows: &Rows, width: Option<usize>) -> io::Result<()> {
    let column = |name: &String| {
        let values = || rows.iter().map(|row| row.get(name).unwrap_or(&Value::Null));
        let cells: Vec<_> =
            std::iter::once(name.clone()).chain(values().map(|value| printable(&readable(value)))).collect();
        (!cells[1..].iter().all(String::is_empty)).then(|| Column::new(cells, values().any(Value::is_number)))
    };
    terminal::write_table(out, rows.first().into_iter().flat_map(Map::keys).filter_map(column).collect(), width)
}

/// Text without the control characters that a terminal would act on.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { ' ' } else { c }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(format: Format) -> String {
        let rows = [
            serde_json::json!({ "stratum": "=SUM(A1)", "run": "", "estimate": 1234.56, "warnings": ["a, b", "c"] }),
            serde_json::json!({ "stratum": "-1", "run": "", "estimate": null, "warnings": ["\u{1b}[2J"] }),
        ];
        let mut out = Vec::new();
        write(&mut out, format, &rows_of(&rows).unwrap()).unwrap();
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn csv_text_cannot_run_as_a_formula() {
        assert_eq!(
            written(Format::Csv),
            "stratum,run,estimate,warnings\n'=SUM(A1),,1234.56,\"a, b | c\"\n-1,,,\u{1b}[2J\n"
        );
    }

    #[test]
    fn a_table_is_aligned_and_holds_no_control_characters() {
        assert_eq!(
            written(Format::Table),
            "stratum   estimate  warnings\n=SUM(A1)      1235  a, b | c\n-1                   [2J\n"
        );
    }
}
