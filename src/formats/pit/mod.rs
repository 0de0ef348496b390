//! Files of PIT reads: exports in [`tables`], and the logs of [`biomark`] and [`oregon`] readers.
//!
//! They can hold millions of lines, so they are read a piece at a time.

mod biomark;
mod log;
mod oregon;
mod tables;
#[cfg(test)]
pub(super) mod tests;

use rayon::prelude::*;

pub use tables::LAYOUTS;

use super::layout::Fit;
use super::text::{Piece, Text};
use super::{Options, Reading};
use log::Log;
use tables::Table;

/// Enough to keep the cores of a laptop busy.
const PIECES_AT_ONCE: usize = 8;

pub fn is_format(format: &str) -> bool {
    [biomark::FORMAT, oregon::FORMAT].contains(&format) || LAYOUTS.iter().any(|layout| layout.format == format)
}

pub enum Stream<'a> {
    Table(Box<Table<'a>>),
    Biomark(Log<'a>),
    Oregon(Log<'a>, oregon::Columns),
}

impl<'a> Stream<'a> {
    pub fn of_table(fit: &Fit, text: &mut Text, options: &'a Options) -> anyhow::Result<Self> {
        Table::new(fit, None, text, options).map(Box::new).map(Self::Table)
    }

    /// For a text that starts with `start`, and has no header that a delimiter splits.
    pub fn of_log(start: &Piece, text: &mut Text, options: &'a Options) -> anyhow::Result<Option<Self>> {
        text.rewind()?;
        Ok(match Table::of_fixed_widths(start, text, options)? {
            Some(table) => Some(Self::Table(Box::new(table))),
            None if start.text.lines().any(biomark::is_sign) => Some(Self::Biomark(Log::new(biomark::FORMAT, options))),
            None if start.text.lines().any(oregon::is_sign) => {
                Some(Self::Oregon(Log::new(oregon::FORMAT, options), oregon::Columns::default()))
            }
            None => None,
        })
    }

    pub fn is_table(&self) -> bool {
        matches!(self, Self::Table(_))
    }

    /// The next part, and whether it is the last.
    pub fn next_part(&mut self, text: &mut Text) -> anyhow::Result<(Reading, bool)> {
        let pieces =
            std::iter::from_fn(|| text.next_piece().transpose()).take(PIECES_AT_ONCE).collect::<Result<Vec<_>, _>>()?;
        let (is_last, lines) = (pieces.len() < PIECES_AT_ONCE, pieces.iter().flat_map(Piece::lines));
        let part = match self {
            Self::Table(table) => {
                let mut whole = table.start_part(is_last);
                for part in pieces.par_iter().map(|piece| table.read(piece)).collect::<Vec<_>>() {
                    whole.reads.extend(part.reads);
                    whole.batch.rejects.extend(part.batch.rejects);
                }
                whole
            }
            Self::Biomark(log) => {
                lines.for_each(|(number, line)| biomark::read(log, number, line));
                log.take_part(is_last)
            }
            Self::Oregon(log, columns) => {
                lines.for_each(|(number, line)| oregon::read(log, columns, number, line));
                log.take_part(is_last)
            }
        };
        Ok((part, is_last))
    }
}

/// An antenna's name. A site's first reader is 01 and is left out, and a spreadsheet drops leading zeros.
fn antenna_name(reader: Option<&str>, antenna: Option<&str>) -> Option<String> {
    match (reader, antenna) {
        (Some(reader), Some(antenna)) if !["1", "01"].contains(&reader) => Some(format!("{reader:0>2}-{antenna:0>2}")),
        (_, Some(only)) | (Some(only), None) => {
            Some(if only.len() == 1 { format!("0{only}") } else { only.to_owned() })
        }
        (None, None) => None,
    }
}

/// The site of reads whose file does not name one.
const UNNAMED_SITE: &str = "unnamed site";

fn unnamed_site_warning() -> String {
    format!("it does not name its site, so its reads go under {UNNAMED_SITE:?}; name it with --site")
}
