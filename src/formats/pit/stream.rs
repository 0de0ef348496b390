//! Recognising a file of PIT reads, and reading it a piece at a time.

use rayon::prelude::*;

use super::log::Log;
use super::sheet::Sheet;
use super::tables::{LAYOUTS, Table};
use super::{biomark, hand_reader, m5, minimon, oregon, p4};
use crate::formats::fit::Fit;
use crate::formats::layout::Layout;
use crate::formats::sheets::own_layouts;
use crate::formats::text::{Piece, Text};
use crate::formats::{Given, Reading};

/// Enough to keep the cores of a laptop busy.
const PIECES_AT_ONCE: usize = 8;

pub fn is_format(format: &str) -> bool {
    [biomark::FORMAT, oregon::FORMAT, hand_reader::FORMAT, minimon::FORMAT, m5::FORMAT, p4::FORMAT].contains(&format)
        || LAYOUTS.iter().any(|layout| layout.format == format)
}

pub enum Stream<'a> {
    Table(Box<Table<'a>>),
    Sheet(Sheet<'a>),
    /// With what reads each line.
    Lines(Log<'a>, fn(&mut Log, u32, &str)),
    Oregon(Log<'a>, oregon::Columns),
}

impl<'a> Stream<'a> {
    /// `None` for a table that is not of PIT reads.
    pub fn of_table(fit: &Fit, text: &mut Text, given: &'a Given) -> anyhow::Result<Option<Self>> {
        let is_fitted = |layout: &&Layout| layout.format == fit.layout.format;
        Ok(match own_layouts().filter(|layout| layout.event_kind == "pit_detection").find(is_fitted) {
            Some(layout) => Some(Self::Sheet(Sheet::new(fit, layout, text, given)?)),
            None if is_format(fit.layout.format) => Some(Self::Table(Box::new(Table::new(fit, None, text, given)?))),
            None => None,
        })
    }

    /// For a text that starts with `start`, and has no header that a delimiter splits.
    pub fn of_log(start: &Piece, text: &mut Text, given: &'a Given) -> anyhow::Result<Option<Self>> {
        text.rewind()?;
        Ok(match Table::of_fixed_widths(start, text, given)? {
            Some(table) => Some(Self::Table(Box::new(table))),
            None if start.text.lines().any(minimon::is_sign) => {
                Some(Self::Lines(Log::new(minimon::FORMAT, given), minimon::read))
            }
            None if start.text.lines().any(hand_reader::is_sign) => {
                Some(Self::Lines(Log::new(hand_reader::FORMAT, given).day_first(), hand_reader::read))
            }
            None if start.text.lines().any(biomark::is_sign) => {
                Some(Self::Lines(Log::new(biomark::FORMAT, given), biomark::read))
            }
            None if start.text.lines().any(oregon::is_sign) => {
                Some(Self::Oregon(Log::new(oregon::FORMAT, given), oregon::Columns::default()))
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
            Self::Lines(log, read) => {
                lines.for_each(|(number, line)| read(log, number, line));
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
