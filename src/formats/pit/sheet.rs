//! Our own sheet of detections. It reads as any sheet does, but a piece at a time, and plain rows take a short cut.

use std::collections::HashMap;

use crate::event::{Event, Name, PitDetection, Species, Word};
use crate::formats::date::{self, Order};
use crate::formats::fit::Fit;
use crate::formats::layout::Layout;
use crate::formats::table::{Header, Row, Rows};
use crate::formats::text::{Piece, Text};
use crate::formats::{Given, Reading, cell};

pub struct Sheet<'a> {
    given: &'a Given,
    layout: &'static Layout,
    header: [Header; 1],
    /// `None` while no date has needed one.
    order: Option<Order>,
}

impl<'a> Sheet<'a> {
    pub fn new(fit: &Fit, layout: &'static Layout, text: &mut Text, given: &'a Given) -> anyhow::Result<Self> {
        text.refuse_zero_bytes()?;
        let order = given.dates.map_or_else(|| date_order(fit, text), |order| Ok(Some(order)))?;
        text.rewind()?;
        Ok(Self { given, layout, header: [fit.header.clone()], order })
    }

    fn fit(&self) -> anyhow::Result<Fit<'_>> {
        Fit::first(&self.header, &[self.layout], self.given)
    }

    pub fn start_part(&self, is_last: bool) -> anyhow::Result<Reading> {
        let warnings = if is_last { self.fit()?.warnings() } else { Vec::new() };
        Ok(Reading { format: self.layout.format, warnings, ..Reading::default() })
    }

    pub fn read(&self, piece: &Piece) -> anyhow::Result<Reading> {
        let (fit, mut reads) = (self.fit()?, Vec::new());
        let at = ["pit_tag", "time", "site", "antenna", "configuration", "species"].map(|field| fit.position(field));
        let in_full = || fit.read_rows(&piece.text, piece.first_line, self.order);
        let mut rows = Rows::new(fit.header, &piece.text, piece.first_line);
        while let Some(row) = rows.next_row() {
            match self.plain(row, at).filter(|_| fit.header.misfit(row, true).is_none()) {
                Some(read) => reads.push((read, row.line)),
                None => return in_full(),
            }
        }
        // Only the last two columns are no part of a read's identity.
        if at[4..].iter().any(Option::is_some) && disagree(&reads) {
            return in_full();
        }
        Ok(Reading {
            reads: reads.into_iter().map(|(read, line)| (Event::PitDetection(read), line)).collect(),
            ..Reading::default()
        })
    }

    fn plain(&self, row: &Row, at: [Option<usize>; 6]) -> Option<PitDetection> {
        let [pit_tag, time, site, antenna, configuration, species] = at.map(|at| cell::content(row.cells.get(at?)?));
        let name = |text: Option<&str>| text.map(|text| Name::try_from(text.to_owned())).transpose().ok();
        let is_year_first =
            time?.as_bytes().get(4) == Some(&b'-') && time?.as_bytes()[..4].iter().all(u8::is_ascii_digit);
        Some(PitDetection {
            pit_tag: cell::code(pit_tag?).ok()?.parse().ok()?,
            time: date::parse_time(time?, self.order.or(is_year_first.then_some(Order::MonthFirst))?).ok()?,
            site: name(site)?.or_else(|| self.given.site.clone())?,
            antenna: name(antenna)?,
            configuration: configuration.map(str::parse).transpose().ok()?,
            species: species.map(Species::parse).transpose().ok()?.or(self.given.species),
        })
    }
}

/// Whether one read is there twice, with other values.
fn disagree(reads: &[(PitDetection, u32)]) -> bool {
    let mut seen = HashMap::with_capacity(reads.len());
    reads.iter().any(|(read, _)| {
        *seen.entry((&read.pit_tag, read.time.milliseconds(), &read.site, &read.antenna)).or_insert(read) != read
    })
}

/// Reads on for as long as a date waits to be settled.
fn date_order(fit: &Fit, text: &mut Text) -> anyhow::Result<Option<Order>> {
    text.rewind()?;
    let (position, mut waiting) = (fit.position("time").unwrap_or_default(), None);
    while let Some(piece) = text.next_piece()? {
        let date = |row: Row| Some((row.line, cell::content(row.cells.get(position)?)?.to_owned()));
        let dates: Vec<_> = fit.header.rows_from(&piece.text, piece.first_line).filter_map(date).collect();
        let is_shown = dates.iter().any(|(_, date)| date::order_shown(date).is_some());
        match date::order_of(waiting.take().into_iter().chain(dates)) {
            Ok(order) => return Ok(is_shown.then_some(order)),
            Err(date) => waiting = Some(date),
        }
        if is_shown {
            break;
        }
    }
    waiting.map_or(Ok(None), |(line, date)| Err(date::unsettled(line, &fit.header.titles[position], &date)))
}
