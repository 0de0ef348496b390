//! Files of PIT reads: exports in [`tables`], our own [`sheet`], and the logs of [`biomark`] and [`oregon`] readers.
//!
//! They can hold millions of lines, so they are read a piece at a time.

mod biomark;
mod log;
mod oregon;
mod sheet;
mod tables;
#[cfg(test)]
pub(super) mod tests;

use rayon::prelude::*;

use super::layout::{Fit, Layout};
use super::sheets::own_layouts;
use super::text::{Piece, Text};
use super::{Options, Reading};
use log::Log;
use sheet::Sheet;
use tables::Table;

pub use tables::LAYOUTS;

/// Enough to keep the cores of a laptop busy.
const PIECES_AT_ONCE: usize = 8;

pub fn is_format(format: &str) -> bool {
    [biomark::FORMAT, oregon::FORMAT].contains(&format) || LAYOUTS.iter().any(|layout| layout.format == format)
}

pub enum Stream<'a> {
    Table(Box<Table<'a>>),
    Sheet(Sheet<'a>),
    Biomark(Log<'a>),
    Oregon(Log<'a>, oregon::Columns),
}

impl<'a> Stream<'a> {
    /// `None` for a table that is not of PIT reads.
    pub fn of_table(fit: &Fit, text: &mut Text, options: &'a Options) -> anyhow::Result<Option<Self>> {
        let is_fitted = |layout: &&Layout| layout.format == fit.layout.format;
        Ok(match own_layouts().filter(|layout| layout.event_kind == "pit_detection").find(is_fitted) {
            Some(layout) => Some(Self::Sheet(Sheet::new(fit, layout, text, options)?)),
            None if is_format(fit.layout.format) => Some(Self::Table(Box::new(Table::new(fit, None, text, options)?))),
            None => None,
        })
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
        matches!(self, Self::Table(_) | Self::Sheet(_))
    }

    /// The next part, and whether it is the last.
    pub fn next_part(&mut self, text: &mut Text) -> anyhow::Result<(Reading, bool)> {
        let pieces =
            std::iter::from_fn(|| text.next_piece().transpose()).take(PIECES_AT_ONCE).collect::<Result<Vec<_>, _>>()?;
        let (is_last, lines) = (pieces.len() < PIECES_AT_ONCE, pieces.iter().flat_map(Piece::lines));
        let part = match self {
            Self::Table(table) => {
                table.start_part(is_last).joined(pieces.par_iter().map(|piece| table.read(piece)).collect())
            }
            Self::Sheet(sheet) => {
                let parts: Vec<_> = pieces.par_iter().map(|piece| sheet.read(piece)).collect();
                sheet.start_part(is_last)?.joined(parts.into_iter().collect::<anyhow::Result<_>>()?)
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
