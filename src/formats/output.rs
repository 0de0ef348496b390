//! Rows of named values into JSON, CSV, or a table for the terminal.

use std::borrow::Borrow;
use std::io::{self, Write};

use rayon::prelude::*;
use serde_json::{Map, Value};

use super::terminal::{self, Column};

const ROWS_PER_TASK: usize = 256;
const TASKS_PER_TURN: usize = 16;
/// Room for most results in JSON.
const BYTES_PER_ROW: usize = 800;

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

/// Writes what `encode` makes of `items`, a few at a time and in order. It is told whether they are the first.
fn write_in_turns<T: Send>(
    out: &mut impl Write,
    mut items: impl Iterator<Item = T>,
    encode: impl Fn(Vec<T>, bool) -> io::Result<Vec<u8>> + Sync,
) -> io::Result<bool> {
    let mut tasks = std::iter::from_fn(|| Some(Vec::from_iter(items.by_ref().take(ROWS_PER_TASK))))
        .take_while(|rows| !rows.is_empty())
        .enumerate()
        .peekable();
    let has_items = tasks.peek().is_some();
    while tasks.peek().is_some() {
        let turn = Vec::from_iter(tasks.by_ref().take(TASKS_PER_TURN));
        // A single task stays on this thread.
        let texts =
            turn.into_par_iter().map(|(place, rows)| encode(rows, place == 0)).collect::<io::Result<Vec<_>>>()?;
        texts.iter().try_for_each(|text| out.write_all(text))?;
    }
    Ok(has_items)
}

/// A list, written as its items come.
pub fn stream_json(out: &mut impl Write, items: impl Iterator<Item = impl serde::Serialize + Send>) -> io::Result<()> {
    let has_items = write_in_turns(out, items, |items, are_first| {
        let mut list = Vec::with_capacity(items.len() * BYTES_PER_ROW);
        serde_json::to_writer_pretty(&mut list, &items)?;
        list[0] = if are_first { b'[' } else { b',' };
        list.truncate(list.len() - "\n]".len());
        Ok(list)
    })?;
    writeln!(out, "{}", if has_items { "\n]" } else { "[]" })
}

/// The same as CSV, from the `columns` of each.
pub fn stream_csv_of<T: Send, R: Borrow<Map<String, Value>>>(
    out: &mut impl Write,
    items: impl Iterator<Item = T>,
    columns: impl Fn(T) -> R + Sync,
) -> io::Result<()> {
    let encode = |items: Vec<T>, are_first: bool| {
        let mut writer = csv::Writer::from_writer(Vec::new());
        for (index, row) in items.into_iter().map(&columns).enumerate() {
            if are_first && index == 0 {
                writer.write_record(row.borrow().keys().cloned().map(defuse))?;
            }
            writer.write_record(row.borrow().values().map(|value| defuse(plain(value))))?;
        }
        writer.into_inner().map_err(csv::IntoInnerError::into_error)
    };
    write_in_turns(out, items, encode)?;
    out.flush()
}

pub fn stream_csv(
    out: &mut impl Write,
    rows: impl IntoIterator<Item = impl Borrow<Map<String, Value>> + Send>,
) -> io::Result<()> {
    stream_csv_of(out, rows.into_iter(), |row| row)
}

/// Keeps a spreadsheet from running text as a formula.
pub fn defuse(text: String) -> String {
    let could_run = text.starts_with(['=', '+', '-', '@', '\t', '\r']) && text.parse::<f64>().is_err();
    if could_run { format!("'{text}") } else { text }
}

pub fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        // A finding's text is in the cell of warnings.
        Value::Object(finding) if finding.contains_key("text") => finding.get("code").map(plain).unwrap_or_default(),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(" | "),
        other => other.to_string(),
    }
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
    fn a_list_that_is_written_in_turns_is_the_same_as_one_written_whole() {
        for length in [0, 1, ROWS_PER_TASK, ROWS_PER_TASK * TASKS_PER_TURN + 1] {
            let rows =
                rows_of(&Vec::from_iter((0..length).map(|fish| serde_json::json!({ "fish": fish, "notes": [] }))))
                    .unwrap();
            let [mut whole, mut json, mut csv] = [const { Vec::new() }; 3];
            write_json(&mut whole, &rows).unwrap();
            stream_json(&mut json, rows.iter()).unwrap();
            assert_eq!(json, whole);
            stream_csv(&mut csv, &rows).unwrap();
            let lines = (length > 0)
                .then(|| "fish,notes\n".to_owned())
                .into_iter()
                .chain((0..length).map(|fish| format!("{fish},\n")));
            assert_eq!(String::from_utf8(csv).unwrap(), String::from_iter(lines));
        }
    }

    #[test]
    fn a_table_is_aligned_and_holds_no_control_characters() {
        assert_eq!(
            written(Format::Table),
            "stratum   estimate  warnings\n=SUM(A1)      1235  a, b | c\n-1                   [2J\n"
        );
    }
}
