//! What the readers' logs have in common: reads and reports among lines of anything else.

use std::collections::BTreeMap;

use super::names::{UNNAMED_SITE, clues_of_read, unnamed_site_warning};
use crate::event::{Event, Invalid, LocalTime, Name, PitDetection, ReaderState, ReaderStatus, Reject};
use crate::formats::date::{self, Order};
use crate::formats::{Given, Reading};
use crate::words::counted;

/// A line, with its number.
pub type Line<'a> = (u32, &'a str);

pub struct Log<'a> {
    given: &'a Given,
    part: Reading,
    /// Most readers put the month first.
    order: Order,
    phantoms: u64,
    /// As the log last named it.
    site: Option<Name>,
    has_unnamed_reads: bool,
    /// Readers repeat an alarm for as long as it lasts, and only a change is news.
    states: BTreeMap<Option<Name>, ReaderState>,
    /// Reports from before the first line that names the site.
    unplaced: Vec<(LocalTime, Option<Name>, ReaderState, u32)>,
    /// Records that the reader itself could not read: how many, and the line of the first.
    unreadable: Option<(u64, u32)>,
}

fn name(field: &str, text: &str) -> Result<Name, (Invalid, String)> {
    Name::try_from(text.to_owned()).map_err(|problem| (Invalid::new(field, problem), text.to_owned()))
}

impl<'a> Log<'a> {
    pub fn new(format: &'static str, given: &'a Given) -> Self {
        let part = Reading { format, ..Reading::default() };
        Self {
            given,
            part,
            order: Order::MonthFirst,
            phantoms: 0,
            site: given.site.clone(),
            has_unnamed_reads: false,
            states: BTreeMap::new(),
            unplaced: Vec::new(),
            unreadable: None,
        }
    }

    pub fn day_first(self) -> Self {
        Self { order: Order::DayFirst, ..self }
    }

    /// `--site` counts before the log's own name for it.
    pub fn name_site(&mut self, site: &str) {
        if self.given.site.is_none() && self.site.as_deref() != Some(site) {
            self.site = name("site", site).ok().or(self.site.take());
        }
    }

    fn site(&mut self) -> Name {
        self.has_unnamed_reads |= self.site.is_none();
        let site = self.site.clone().unwrap_or_else(|| Name::fixed(UNNAMED_SITE));
        for (time, antenna, state, line) in self.unplaced.drain(..) {
            self.part
                .reads
                .push((Event::ReaderStatus(ReaderStatus { time, site: site.clone(), antenna, state }), line));
        }
        site
    }

    fn time(&self, text: &str) -> Result<LocalTime, (Invalid, String)> {
        let time = date::parse_time_strictly(text, self.given.dates.unwrap_or(self.order));
        time.map_err(|problem| (Invalid::new("time", problem), text.to_owned()))
    }

    pub fn detect(&mut self, line: Line, time: &str, tag: &str, antenna: Option<&str>) {
        let read = || {
            let pit_tag = tag.parse().map_err(|problem| (Invalid::new("tag", problem), tag.to_owned()))?;
            Ok((self.time(time)?, pit_tag, antenna.map(|antenna| name("antenna", antenna)).transpose()?))
        };
        match read() {
            Ok((time, pit_tag, antenna)) => {
                // A read ends an outage, so the next alarm is news again.
                [None, antenna.clone()].iter().for_each(|antenna| _ = self.states.remove(antenna));
                let detection =
                    PitDetection { pit_tag, time, site: self.site(), antenna, configuration: None, species: None };
                self.part.reads.push((Event::PitDetection(detection), line.0));
            }
            Err((Invalid { field, problem }, value)) => self.reject(line, Some((field, value)), &problem),
        }
    }

    /// Noise that the reader took for a tag. `check` counts it among the file's reads, and it is not sent.
    pub fn note_phantom(&mut self, time: &str, tag: &str, antenna: Option<&str>) {
        self.phantoms += 1;
        let (Ok(time), Ok(pit_tag)) = (self.time(time), tag.parse()) else { return };
        let antenna = antenna.and_then(|antenna| name("antenna", antenna).ok());
        let phantom = PitDetection { pit_tag, time, site: self.site(), antenna, configuration: None, species: None };
        self.part.phantoms.push(phantom);
    }

    /// A report whose time cannot be read is no loss.
    pub fn report(&mut self, line: Line, time: &str, antenna: Option<&str>, state: ReaderState) {
        let (Ok(time), Ok(antenna)) = (self.time(time), antenna.map(|antenna| name("antenna", antenna)).transpose())
        else {
            return;
        };
        if self.states.insert(antenna.clone(), state) != Some(state) {
            self.unplaced.push((time, antenna, state, line.0));
            if self.site.is_some() {
                self.site();
            }
        }
    }

    pub fn reject(&mut self, (number, line): Line, cell: Option<(String, String)>, reason: &str) {
        let (column, value) = cell.unzip();
        self.part.batch.rejects.push(Reject {
            line: Some(number),
            column,
            value,
            ..Reject::whole(line.as_bytes(), reason).with_clues(clues_of_read(self.site.clone(), None))
        });
    }

    pub fn note_unreadable(&mut self, line: Line) {
        self.unreadable.get_or_insert((0, line.0)).0 += 1;
    }

    pub fn take_part(&mut self, is_last: bool) -> Reading {
        if is_last {
            if !self.unplaced.is_empty() {
                self.site();
            }
            let phantoms = counted(self.phantoms, "read", "reads");
            self.part.warnings.extend(
                (self.phantoms > 0).then(|| {
                    format!("the reader marked {phantoms} as phantoms, which are not fish and are not stored")
                }),
            );
            let unreadable = |(records, line)| {
                format!(
                    "the reader marked {} as unreadable, the first on line {line}",
                    counted(records, "record", "records")
                )
            };
            self.part.warnings.extend(
                self.unreadable.map(unreadable).into_iter().chain(self.has_unnamed_reads.then(unnamed_site_warning)),
            );
        }
        let next = Reading { format: self.part.format, ..Reading::default() };
        std::mem::replace(&mut self.part, next)
    }
}

/// Three numbers with dashes or slashes between them.
pub fn is_date(word: &str) -> bool {
    word.split(['-', '/']).count() == 3
        && word
            .split(['-', '/'])
            .all(|part| (1..=4).contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_digit()))
}
