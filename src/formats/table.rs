//! Delimited text into a header and rows, past title rows, blank rows and repeated headers.

use anyhow::ensure;

use crate::event::{Reject, normalize};

/// How far down the header may be.
const MOST_TITLE_LINES: usize = 50;
const MOST_LINE_BYTES: usize = 64 << 10;
const DELIMITERS: [u8; 4] = [b',', b'\t', b';', b'|'];

/// A line that might be the header.
pub struct Header {
    /// As written.
    pub titles: Vec<String>,
    /// In lower case, with only letters and digits.
    pub names: Vec<String>,
    pub delimiter: u8,
    line: u32,
    end: usize,
}

#[derive(Clone)]
pub struct Row<'a> {
    pub line: u32,
    pub raw: &'a str,
    pub cells: csv::StringRecord,
}

impl Row<'_> {
    pub fn reject(&self, reason: String) -> Reject {
        Reject { line: Some(self.line), ..Reject::whole(self.raw.as_bytes(), reason) }
    }
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes())
}

/// Each of the first lines, split by each delimiter.
pub fn possible_headers(text: &str) -> anyhow::Result<Vec<Header>> {
    let mut headers = Vec::new();
    let mut end = 0;
    for (index, line) in text.split_inclusive('\n').enumerate() {
        ensure!(
            line.len() <= MOST_LINE_BYTES,
            "line {} is longer than {} KiB; is this a table?",
            index + 1,
            MOST_LINE_BYTES >> 10
        );
        end += line.len();
        for delimiter in
            DELIMITERS.into_iter().filter(|delimiter| index < MOST_TITLE_LINES && line.as_bytes().contains(delimiter))
        {
            let cells = reader(line, delimiter).into_records().next().and_then(Result::ok).unwrap_or_default();
            let titles: Vec<_> = cells.iter().map(|title| title.trim().to_owned()).collect();
            let names = titles.iter().map(|title| normalize(title)).collect();
            headers.push(Header { titles, names, delimiter, line: index as u32 + 1, end });
        }
    }
    Ok(headers)
}

/// The top of a table that may have no header, with the delimiter that splits its lines most.
pub fn headerless(text: &str) -> anyhow::Result<Header> {
    let lines = possible_headers(text)?;
    // Where decimal commas are written, commas can outnumber the real delimiter.
    let lines_split_by =
        |delimiter: &u8| (lines.iter().filter(|line| line.delimiter == *delimiter).count(), *delimiter != b',');
    let delimiter = DELIMITERS.into_iter().max_by_key(lines_split_by).unwrap_or(b',');
    Ok(Header { titles: Vec::new(), names: Vec::new(), delimiter, line: 0, end: 0 })
}

impl Header {
    /// A header for rows made from those under `self`, whose cells are `fields` and came from `titles`.
    pub fn derived(&self, fields: &[&str], titles: Vec<String>) -> Self {
        Self { titles, names: fields.iter().map(|field| normalize(field)).collect(), ..*self }
    }

    /// The rows below this header in `text`.
    pub fn rows<'a>(&'a self, text: &'a str) -> impl Iterator<Item = Row<'a>> {
        let body = &text[self.end..];
        let mut reader = reader(body, self.delimiter);
        let (mut line, mut start) = (self.line + 1, 0);
        let next = move || {
            let mut cells = csv::StringRecord::new();
            // Text in memory, split at ASCII bytes, cannot fail to read.
            reader.read_record(&mut cells).ok().filter(|has_record| *has_record)?;
            let end = reader.position().byte() as usize;
            let span = &body[start..end];
            let raw = span.trim_start_matches('\n');
            let row = Row { line: line + (span.len() - raw.len()) as u32, raw: raw.trim_end_matches('\n'), cells };
            (line, start) = (line + span.matches('\n').count() as u32, end);
            Some(row)
        };
        std::iter::from_fn(next)
            .filter(|row| !row.cells.iter().all(|cell| cell.trim().is_empty()) && !self.is_repeated_in(row))
    }

    fn is_repeated_in(&self, row: &Row) -> bool {
        row.cells.len() == self.names.len()
            && row.cells.iter().zip(&self.names).all(|(cell, name)| normalize(cell) == *name)
    }

    /// Why `row` cannot be lined up with this header, if so.
    pub fn misfit(&self, row: &Row, may_be_short: bool) -> Option<String> {
        let (cells, columns) = (row.cells.len(), self.titles.len());
        let delimiters = |line: &str| line.bytes().filter(|byte| *byte == self.delimiter).count();
        // A stray quote swallows the rows after it, which would otherwise vanish into one cell.
        let holds_rows = |cell: &str| cell.lines().skip(1).any(|line| delimiters(line) >= (columns / 2).max(1));
        if row.raw.contains('\n') && (row.raw.matches('"').count() % 2 == 1 || row.cells.iter().any(holds_rows)) {
            let lines = row.raw.lines().count();
            Some(format!(
                "a quotation mark opens here and runs over {lines} lines, none of which can be read; remove or close it"
            ))
        } else if row.cells.iter().skip(columns).any(|cell| !cell.trim().is_empty()) {
            Some(format!(
                "has {cells} cells under {columns} headings; put quotes round any value that holds the separator"
            ))
        } else if cells < columns && !may_be_short && self.names[cells..].iter().any(|name| !name.is_empty()) {
            Some(format!("has {cells} cells under {columns} headings; the row may have been cut off"))
        } else {
            None
        }
    }
}
