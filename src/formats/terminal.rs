//! Rows as a table that fits the terminal. Nothing is cut off: what does not fit is said once above, wrapped, or
//! carried on in a second table below.

use std::io::{self, Write};

use console::{Alignment, Term, measure_text_width, pad_str};

const GAP: &str = "  ";
const NARROWEST_TERMINAL: usize = 40;
/// Text is not wrapped to less than this.
const NARROWEST_TEXT: usize = 24;
/// Where there is no limit, one long cell should not push every row apart.
const WIDEST_PADDING: usize = 60;

/// `COLUMNS`, or else that of the terminal. `None` for a file or a pipe.
pub fn width() -> Option<usize> {
    let given = std::env::var("COLUMNS").ok().and_then(|columns| columns.parse().ok());
    let of_terminal = || Term::stdout().size_checked().map(|(_, columns)| usize::from(columns));
    given.or_else(of_terminal).map(|width| width.max(NARROWEST_TERMINAL))
}

#[derive(Clone)]
pub struct Column {
    /// Its heading, then a cell for each row.
    cells: Vec<String>,
    is_numeric: bool,
    width: usize,
}

impl Column {
    pub fn new(cells: Vec<String>, is_numeric: bool) -> Self {
        Self { width: cells.iter().map(|cell| measure_text_width(cell)).max().unwrap_or(0), cells, is_numeric }
    }

    fn is_constant(&self) -> bool {
        !self.is_numeric && self.cells[1..].iter().all(|cell| *cell == self.cells[1])
    }
}

/// Broken between words. Only a word that is longer than a line is itself broken.
pub fn wrapped(text: &str, width: usize) -> Vec<String> {
    let mut lines = vec![String::new()];
    for word in text.split(' ') {
        let room = width.saturating_sub(measure_text_width(&lines[lines.len() - 1]));
        match lines.last_mut().filter(|line| line.is_empty() || measure_text_width(word) < room) {
            Some(line) => line.extend((!line.is_empty()).then_some(' ')),
            None => lines.push(String::new()),
        }
        for letter in word.chars() {
            let last = lines.len() - 1;
            lines[last].push(letter);
            if measure_text_width(&lines[last]) > width && lines[last].chars().count() > 1 {
                lines[last].pop();
                lines.push(letter.into());
            }
        }
    }
    lines
}

/// `text` after `label`, with its later lines set in under its first.
pub fn write_hanging(out: &mut impl Write, label: &str, text: &str, width: usize) -> io::Result<()> {
    let indent = measure_text_width(label);
    for (place, line) in wrapped(text, width.saturating_sub(indent).max(1)).iter().enumerate() {
        writeln!(out, "{:indent$}{line}", if place == 0 { label } else { "" })?;
    }
    Ok(())
}

fn width_of(columns: &[Column]) -> usize {
    columns.iter().map(|column| column.width + GAP.len()).sum::<usize>().saturating_sub(GAP.len())
}

fn write_lines(out: &mut impl Write, columns: &[Column], wraps: bool) -> io::Result<()> {
    for row in 0..columns.first().map_or(0, |column| column.cells.len()) {
        let lines_of = |column: &Column| match &column.cells[row] {
            cell if wraps && measure_text_width(cell) > column.width => wrapped(cell, column.width),
            cell => vec![cell.clone()],
        };
        let cells = Vec::from_iter(columns.iter().map(lines_of));
        for line in 0..cells.iter().map(Vec::len).max().unwrap_or(0) {
            let padded = columns.iter().zip(&cells).map(|(column, cell)| {
                let side = if column.is_numeric { Alignment::Right } else { Alignment::Left };
                pad_str(cell.get(line).map_or("", String::as_str), column.width, side, None)
            });
            writeln!(out, "{}", Vec::from_iter(padded).join(GAP).trim_end())?;
        }
    }
    Ok(())
}

/// Narrows the widest text until the table fits or no text can give more. Ids and codes stay whole if they can.
fn wrap_text(columns: &mut [Column], width: usize) {
    let narrowest = |column: &Column| {
        let longest_word = column.cells.iter().flat_map(|cell| cell.split(' ')).map(measure_text_width).max();
        longest_word.unwrap_or(0).max(NARROWEST_TEXT).min(width * 3 / 4).min(column.width)
    };
    let least =
        Vec::from_iter(columns.iter().map(|column| if column.is_numeric { column.width } else { narrowest(column) }));
    columns.iter_mut().for_each(|column| column.width = column.width.min(width));
    for _ in width..width_of(columns) {
        let can_give = columns.iter_mut().zip(&least).filter(|(column, least)| column.width > **least);
        let Some((widest, _)) = can_give.max_by_key(|(column, _)| column.width) else { break };
        widest.width -= 1;
    }
}

/// Each part starts with the columns that name a row, or with the rows' numbers if those would take most of the room.
fn in_parts(mut columns: Vec<Column>, width: usize) -> Vec<Vec<Column>> {
    let naming = columns.iter().take_while(|column| !column.is_numeric).count();
    let widest = columns[naming..].iter().map(|column| column.width).max().unwrap_or(width);
    let labels = match width_of(&columns[..naming]) {
        own @ 1.. if 2 * own <= width && own + GAP.len() + widest <= width => Vec::from_iter(columns.drain(..naming)),
        _ => {
            let numbers = (1..columns[0].cells.len()).map(|row| row.to_string());
            vec![Column::new(std::iter::once("row".to_owned()).chain(numbers).collect(), true)]
        }
    };
    let mut parts = vec![labels.clone()];
    for column in columns {
        match parts
            .last_mut()
            .filter(|part| part.len() == labels.len() || width_of(part) + GAP.len() + column.width <= width)
        {
            Some(part) => part.push(column),
            None => parts.push([&labels[..], &[column]].concat()),
        }
    }
    parts
}

pub fn write_table(out: &mut impl Write, mut columns: Vec<Column>, width: Option<usize>) -> io::Result<()> {
    let Some(width) = width else {
        columns.iter_mut().for_each(|column| column.width = column.width.min(WIDEST_PADDING));
        return write_lines(out, &columns, false);
    };
    if width_of(&columns) <= width {
        return write_lines(out, &columns, false);
    }
    let is_one_row = columns[0].cells.len() == 2;
    let common = Vec::from_iter(columns.extract_if(.., |column| is_one_row || column.is_constant()));
    let longest_name = common.iter().map(|column| measure_text_width(&column.cells[0])).max().unwrap_or(0);
    for column in &common {
        write_hanging(out, &format!("{:longest_name$}{GAP}", column.cells[0]), &column.cells[1], width)?;
    }
    if columns.is_empty() {
        return Ok(());
    }
    wrap_text(&mut columns, width);
    let parts = if width_of(&columns) <= width { vec![columns] } else { in_parts(columns, width) };
    for (place, part) in parts.iter().enumerate() {
        if place > 0 || !common.is_empty() {
            writeln!(out)?;
        }
        write_lines(out, part, true)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::{prop, prop_assert, proptest};

    use super::*;

    fn written(columns: Vec<Column>, width: usize) -> String {
        let mut out = Vec::new();
        write_table(&mut out, columns, Some(width)).unwrap();
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn what_rows_share_is_said_once_and_the_rest_goes_on_below() {
        let column = |cells: [&str; 3], is_numeric| Column::new(cells.map(str::to_owned).into(), is_numeric);
        let columns = vec![
            column(["species", "coho", "coho"], false),
            column(["stratum", "Bear weir", "Elk weir"], false),
            column(["estimate", "12000", "684"], true),
            column(["standard_error", "310", "25"], true),
            column(["chance_of_goal", "0.9100", "0.0400"], true),
        ];
        let expected = "species  coho\n\nstratum    estimate  standard_error\nBear weir     12000             310\n\
            Elk weir        684              25\n\nstratum    chance_of_goal\nBear weir          0.9100\nElk weir           0.0400\n";
        assert_eq!(written(columns, 40), expected);
    }

    proptest! {
        #![proptest_config(crate::seeded_cases(200))]

        #[test]
        fn no_line_is_too_long_and_no_number_is_lost(
            rows in prop::collection::vec((prop::collection::vec("[a-z鮭 ]{1,90}", 3), prop::collection::vec(0..10_000_000_000u64, 9)), 1..5),
            width in 40..140usize,
        ) {
            let column = |cells: Vec<String>, is_numeric| Column::new([vec!["heading".to_owned()], cells].concat(), is_numeric);
            let text = (0..3).map(|place| column(rows.iter().map(|row| row.0[place].clone()).collect(), false));
            let numbers = (0..9).map(|place| column(rows.iter().map(|row| row.1[place].to_string()).collect(), true));
            let table = written(text.chain(numbers).collect(), width);
            prop_assert!(table.lines().all(|line| measure_text_width(line) <= width), "{table}");
            for number in rows.iter().flat_map(|row| &row.1) {
                prop_assert!(table.split_whitespace().any(|word| word == number.to_string()), "{table}");
            }
        }
    }
}
