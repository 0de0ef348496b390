//! Rows into JSON or CSV a batch at a time, so that each batch can be encoded by the thread that made it.

use std::collections::BTreeSet;
use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Map, Value};

use crate::turns::{batches, map_in_turns};

pub const ROWS_PER_BATCH: usize = 256;
const BATCHES_PER_TURN: usize = 16;
/// Room for most results in JSON.
const BYTES_PER_ROW: usize = 800;

pub trait Columns {
    /// Each name once. CSV needs the same ones in every row.
    fn columns(&self) -> impl Iterator<Item = (&str, impl Serialize)>;
}

impl Columns for Map<String, Value> {
    fn columns(&self) -> impl Iterator<Item = (&str, impl Serialize)> {
        self.iter().map(|(name, value)| (name.as_str(), value))
    }
}

impl<T: Columns> Columns for &T {
    fn columns(&self) -> impl Iterator<Item = (&str, impl Serialize)> {
        T::columns(self)
    }
}

/// Some rows as text. `None` if there were none.
pub type Batch = io::Result<Option<Encoded>>;

pub struct Encoded {
    /// What goes before `text` if it is the first of its list, and if it is not.
    first: Vec<u8>,
    later: &'static [u8],
    text: Vec<u8>,
}

pub fn as_csv(rows: &[impl Columns]) -> Batch {
    let Some(first) = rows.first() else { return Ok(None) };
    debug_assert_eq!(BTreeSet::from_iter(first.columns().map(|(name, _)| name)).len(), first.columns().count());
    let [mut heading, mut body] = [0, 1].map(|_| csv::Writer::from_writer(Vec::new()));
    heading.write_record(first.columns().map(|(name, _)| defuse(name.to_owned())))?;
    for row in rows {
        for (_, cell) in row.columns() {
            body.write_field(defuse(plain(&serde_json::to_value(cell)?)))?;
        }
        body.write_record(None::<&[u8]>)?;
    }
    let [first, text] = [heading, body].map(|writer| writer.into_inner().map_err(csv::IntoInnerError::into_error));
    Ok(Some(Encoded { first: first?, later: b"", text: text? }))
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

/// Laid out as `serde_json` would. That spends most of its time on the names, which here are written out once.
pub fn as_json(rows: &[impl Columns]) -> Batch {
    let (mut text, mut names) = (Vec::with_capacity(rows.len() * BYTES_PER_ROW), Vec::<(&str, String)>::new());
    for row in rows {
        text.extend_from_slice(b"\n  {");
        row.columns().enumerate().try_for_each(|(place, (name, cell))| {
            if names.get(place).is_none_or(|(known, _)| !std::ptr::eq(*known, name) && *known != name) {
                names.truncate(place);
                let comma = if place == 0 { "" } else { "," };
                names.push((name, format!("{comma}\n    {}: ", serde_json::to_string(name)?)));
            }
            text.extend_from_slice(names[place].1.as_bytes());
            push_value(&mut text, &cell)
        })?;
        text.extend_from_slice(b"\n  },");
    }
    Ok(text.pop().map(|_| Encoded { first: b"[".into(), later: b",", text }))
}

fn push_value(text: &mut Vec<u8>, value: &impl Serialize) -> io::Result<()> {
    let start = text.len();
    serde_json::to_writer_pretty(&mut *text, value)?;
    if matches!(text[start..], [b'[' | b'{', b'\n', ..]) {
        for line in text.split_off(start).split_inclusive(|byte| *byte == b'\n') {
            text.extend_from_slice(line);
            text.extend_from_slice(if line.ends_with(b"\n") { b"    " } else { b"" });
        }
    }
    Ok(())
}

/// Returns whether there were any rows.
pub fn write_batches(out: &mut impl Write, batches: impl Iterator<Item = Batch>) -> io::Result<bool> {
    let mut has_rows = false;
    for batch in batches.filter_map(Result::transpose) {
        let Encoded { first, later, text } = batch?;
        out.write_all(if std::mem::replace(&mut has_rows, true) { later } else { &first })?;
        out.write_all(&text)?;
    }
    Ok(has_rows)
}

/// For batches from [`as_json`].
pub fn write_json(out: &mut impl Write, batches: impl Iterator<Item = Batch>) -> io::Result<()> {
    let end = if write_batches(out, batches)? { "\n]" } else { "[]" };
    writeln!(out, "{end}")
}

/// It is written as its rows come.
pub fn stream_csv(out: &mut impl Write, rows: impl IntoIterator<Item = impl Columns + Send>) -> io::Result<()> {
    let batches = batches(rows.into_iter(), ROWS_PER_BATCH);
    write_batches(out, map_in_turns(batches, BATCHES_PER_TURN, true, |rows| as_csv(&rows)))?;
    out.flush()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::formats::output::{self, rows_of};

    #[test]
    fn rows_of_json_may_differ_in_their_columns() {
        let rows = rows_of(&[json!({ "a": 1, "b": 2 }), json!({ "a": 3, "c": 4, "b": 5 }), json!({ "b": 6 })]).unwrap();
        let [mut whole, mut json] = [const { Vec::new() }; 2];
        output::write_json(&mut whole, &rows).unwrap();
        write_json(&mut json, std::iter::once(as_json(&rows))).unwrap();
        assert_eq!(String::from_utf8(json), String::from_utf8(whole));
    }

    #[test]
    fn a_list_that_is_written_in_batches_is_the_same_as_one_written_whole() {
        for length in [0, 1, ROWS_PER_BATCH, ROWS_PER_BATCH * BATCHES_PER_TURN + 1] {
            let notes = |fish: usize| vec![json!({ "code": "a", "text": "[\n\"b\"", "of": [1, {}] }); fish % 3];
            let row = |fish| json!({ "fish": fish, "\"notes\"": notes(fish) });
            let rows = rows_of(&Vec::from_iter((0..length).map(row))).unwrap();
            let [mut whole, mut json, mut csv] = [const { Vec::new() }; 3];
            output::write_json(&mut whole, &rows).unwrap();
            let with_empty_ones = rows.chunks(ROWS_PER_BATCH).flat_map(|rows| [&[], rows]);
            write_json(&mut json, with_empty_ones.map(as_json)).unwrap();
            assert_eq!(String::from_utf8(json), String::from_utf8(whole));
            stream_csv(&mut csv, &rows).unwrap();
            let heading = (length > 0).then(|| "fish,\"\"\"notes\"\"\"\n".to_owned());
            let lines = (0..length).map(|fish| format!("{fish},{}\n", ["", "a", "a | a"][fish % 3]));
            assert_eq!(String::from_utf8(csv).unwrap(), String::from_iter(heading.into_iter().chain(lines)));
        }
    }
}
