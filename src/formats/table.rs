//! Delimited text into a header and rows, past title rows, blank rows and repeated headers.

use anyhow::ensure;

use crate::event::{Clues, Hold, Reject, normal_letters, normalize};

/// How far down the header may be.
const MOST_TITLE_LINES: usize = 50;
pub const MOST_COLUMNS: usize = 1_000;

/// Limits of a table that is held whole.
pub const MOST_CELLS: usize = 50_000_000;
const MOST_ROWS: usize = 1_100_000;

const DELIMITERS: [u8; 4] = [b',', b'\t', b';', b'|'];

/// A line that might be the header.
#[derive(Clone)]
pub struct Header {
    /// As written.
    pub titles: Vec<String>,
    /// In lower case, with only letters and digits.
    pub names: Vec<String>,
    pub delimiter: u8,
    pub line: u32,
}

#[derive(Clone)]
pub struct Row<'a> {
    pub line: u32,
    pub raw: &'a str,
    pub cells: csv::StringRecord,
}

impl Row<'_> {
    /// For a row that cannot be lined up with its header. A stray quotation mark makes one of many.
    pub fn reject_misfit(&self, reason: String, kind: Option<&'static str>) -> Reject {
        let rows = self.raw.lines().filter(|line| !line.trim().is_empty()).count() as u64;
        self.reject(reason).with_clues(Clues { rows: Some(rows), ..kind.map(Clues::of_kind).unwrap_or_default() })
    }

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
    for (line, text) in (1..).zip(text.lines().take(MOST_TITLE_LINES)) {
        for delimiter in DELIMITERS.into_iter().filter(|delimiter| text.as_bytes().contains(delimiter)) {
            let cells = reader(text, delimiter).into_records().next().and_then(Result::ok).unwrap_or_default();
            let is_blank = |cell: &str| cell.trim().is_empty();
            ensure!(
                cells.iter().skip(MOST_COLUMNS).all(is_blank),
                "line {line} has more than {MOST_COLUMNS} cells; delete the columns that are not needed"
            );
            let titles = cells.iter().take(MOST_COLUMNS).map(|title| title.trim().to_owned()).collect();
            headers.push(Header { delimiter, ..Header::of_titles(titles, line) });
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
    Ok(Header { titles: Vec::new(), names: Vec::new(), delimiter, line: 0 })
}

impl Header {
    /// A header for rows made from those under `self`, whose cells are `fields` and came from `titles`.
    pub fn derived(&self, fields: &[&str], titles: Vec<String>) -> Self {
        Self { titles, names: fields.iter().map(|field| normalize(field)).collect(), ..*self }
    }

    pub fn of_titles(titles: Vec<String>, line: u32) -> Self {
        Self { names: titles.iter().map(|title| normalize(title)).collect(), titles, delimiter: b',', line }
    }

    /// The first possible header of `text` that has all of `columns`.
    pub fn with_columns(text: &str, columns: &[&str]) -> anyhow::Result<Option<Self>> {
        let has_all = |header: &Self| columns.iter().all(|name| header.names.contains(&normalize(name)));
        Ok(possible_headers(text)?.into_iter().find(has_all))
    }

    /// A doubt, to be kept with the season, about columns that hold records of `kind` and are not read.
    pub fn doubt(&self, titles: &[&str], kind: &'static str, reason: String) -> Reject {
        let (raw, clues) = (self.titles.join(","), Clues { hold: Hold::Columns, ..Clues::of_kind(kind) });
        Reject {
            line: Some(self.line),
            column: Some(titles.join(", ")),
            ..Reject::whole(raw.as_bytes(), reason).with_clues(clues)
        }
    }

    /// The place of the column that a person calls `title`, or that [`Self::own_title`] does.
    pub fn position(&self, title: &str) -> Option<usize> {
        let headed = |title: &str| Vec::from_iter((0..self.titles.len()).filter(|at| self.titles[*at] == title));
        let place = |number: &str| number.parse::<usize>().ok()?.checked_sub(1);
        let repeated = || {
            let (title, number) = title.strip_suffix(')')?.rsplit_once(" (")?;
            headed(title).get(place(number).filter(|place| *place > 0)?).copied()
        };
        let unheaded = || {
            place(title.strip_prefix("Column ")?)
                .filter(|at| *at < MOST_COLUMNS && self.titles.get(*at).is_none_or(String::is_empty))
        };
        self.titles
            .iter()
            .position(|own| own == title)
            .or_else(repeated)
            .or_else(|| self.names.iter().position(|name| *name == normalize(title)))
            .or_else(unheaded)
    }

    /// A name that no other column has: "Male (2)" for the second under that heading, and "Column 5" for one under none.
    pub fn own_title(&self, at: usize) -> String {
        let title = &self.titles[at];
        match self.titles[..at].iter().filter(|own| *own == title).count() {
            _ if title.is_empty() => format!("Column {}", at + 1),
            0 => title.clone(),
            before => format!("{title} ({})", before + 1),
        }
    }

    /// What `row` holds under the heading `name`.
    pub fn content<'a>(&self, row: &'a Row, name: &str) -> Option<&'a str> {
        super::cell::content(row.cells.get(self.names.iter().position(|own| is_spelt(name, own))?)?)
    }

    /// Refuses a `text` whose rows would not fit in memory.
    pub fn check_size(&self, text: &str) -> anyhow::Result<()> {
        let [rows, delimiters] = [b'\n', self.delimiter].map(|byte| memchr::memchr_iter(byte, text.as_bytes()).count());
        ensure!(rows <= MOST_ROWS, "it has more than {MOST_ROWS} lines; split it");
        ensure!(rows + delimiters <= MOST_CELLS, "it has more than {MOST_CELLS} cells; split it");
        Ok(())
    }

    /// The rows below this header in a whole `text`.
    pub fn rows<'a>(&'a self, text: &'a str) -> impl Iterator<Item = Row<'a>> {
        self.rows_from(text, 1)
    }

    /// The same in a part of a text, which starts on `first_line`.
    pub fn rows_from<'a>(&'a self, text: &'a str, first_line: u32) -> impl Iterator<Item = Row<'a>> {
        let mut rows = Rows::new(self, text, first_line);
        std::iter::from_fn(move || rows.next_row().cloned())
    }

    fn is_repeated_in(&self, row: &Row) -> bool {
        row.cells.len() == self.names.len()
            && row.cells.iter().zip(&self.names).all(|(cell, name)| is_spelt(cell, name))
    }

    /// Why `row` cannot be lined up with this header, if so.
    pub fn misfit(&self, row: &Row, may_be_short: bool) -> Option<String> {
        let (cells, columns) = (row.cells.len(), self.titles.len());
        let delimiters = |line: &str| line.bytes().filter(|byte| *byte == self.delimiter).count();
        // A stray quote swallows the rows after it, which would otherwise vanish into one cell.
        let holds_rows = |cell: &str| cell.lines().skip(1).any(|line| delimiters(line) >= (columns / 2).max(1));
        let spans_lines = memchr::memchr(b'\n', row.raw.as_bytes()).is_some();
        if spans_lines && (row.raw.matches('"').count() % 2 == 1 || row.cells.iter().any(holds_rows)) {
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

/// Whether `text` is `name` once it is normalised.
pub fn is_spelt(text: &str, name: &str) -> bool {
    normal_letters(text).eq(name.chars())
}

/// Reads the rows below a header one by one, into the same memory.
pub struct Rows<'a> {
    header: &'a Header,
    body: &'a str,
    reader: csv::Reader<&'a [u8]>,
    start: usize,
    next_line: u32,
    row: Row<'a>,
}

impl<'a> Rows<'a> {
    /// `text` is whole lines, from `first_line` on.
    pub fn new(header: &'a Header, text: &'a str, first_line: u32) -> Self {
        let above = (header.line + 1).saturating_sub(first_line);
        let body = &text[text.split_inclusive('\n').take(above as usize).map(str::len).sum::<usize>()..];
        let row = Row { line: 0, raw: "", cells: csv::StringRecord::new() };
        Self { header, body, reader: reader(body, header.delimiter), start: 0, next_line: first_line + above, row }
    }

    pub fn next_row(&mut self) -> Option<&Row<'a>> {
        // Text in memory, split at ASCII bytes, cannot fail to read.
        while self.reader.read_record(&mut self.row.cells).is_ok_and(|has_record| has_record) {
            let end = self.reader.position().byte() as usize;
            let span = &self.body[std::mem::replace(&mut self.start, end)..end];
            let raw = span.trim_start_matches('\n');
            (self.row.line, self.row.raw) =
                (self.next_line + (span.len() - raw.len()) as u32, raw.trim_end_matches('\n'));
            self.next_line += memchr::memchr_iter(b'\n', span.as_bytes()).count() as u32;
            if !self.row.cells.iter().all(|cell| cell.trim().is_empty()) && !self.header.is_repeated_in(&self.row) {
                return Some(&self.row);
            }
        }
        None
    }
}
