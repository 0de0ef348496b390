//! Tables of PIT reads: PTAGIS query exports, BioLogic downloads and Biomark Device Manager exports.
//!
//! Users pick their own columns, so most may be absent.

use std::ops::Range;

use super::names::{UNNAMED_SITE, antenna_name, clues_of_read, of_species_name, unnamed_site_warning};
use crate::event::{Clues, Event, LocalTime, Name, PitDetection, PitRecapture, PitTagging, Rearing, Reject, Word};
use crate::formats::date::{self, Order};
use crate::formats::fit::Fit;
use crate::formats::layout::Kind::{Code, Text, Time, Whole};
use crate::formats::layout::{Column, Layout, column};
use crate::formats::table::{Header, Row, Rows};
use crate::formats::text::{self, Piece};
use crate::formats::{Given, Reading, cell};

/// How far into a file to look for a date that shows whether the day or the month comes first.
const PIECES_TO_SETTLE_DATES: usize = 16;

const PIT_TAG: Column = column("pit_tag", Code, &["tag_code", "tag"]);
const ANTENNA: Column = column("antenna", Text, &["antenna_id", "antenna"]);
const CONFIGURATION: Column =
    column("configuration", Whole, &["antenna_group_configuration_value", "configuration_id"]);
const SPECIES: Column = column("species", Text, &["mark_species_name", "species_name"]);
const REARING: Column = column("rearing", Text, &["mark_rear_type_name", "rear_type_name"]);

const EVENT_TIME: Column = column("time", Time, &["event_date_time_value", "event_date_time"]);
const EVENT_SITE: Column = column("site", Text, &["event_site_code_value", "event_site_code"]);
const EVENT_SITE_NAME: Column = column("site_name", Text, &["event_site_name", "event_site"]);
const TAG_HISTORY: &str = "ptagis-tag-history";

/// How the headings start, once normalised, that only a file of detections has.
const HEADINGS_OF_READS: [&str; 9] =
    ["antenna", "obsdate", "obstime", "eventdate", "firsttime", "lasttime", "firstobs", "lastobs", "firstdate"];

const EXPORT: Layout = Layout {
    format: "",
    event_kind: "",
    columns: &[],
    signature: &[],
    required: &[],
    is_typed: false,
    unstated: &[],
    finish: |_| Ok(()),
};

pub const LAYOUTS: &[Layout] = &[
    Layout {
        format: TAG_HISTORY,
        event_kind: "pit_recapture",
        columns: &[
            PIT_TAG,
            ANTENNA,
            CONFIGURATION,
            SPECIES,
            REARING,
            column("how", Text, &["event_type_name", "event_type"]),
            EVENT_TIME,
            EVENT_SITE,
            EVENT_SITE_NAME,
            column(
                "release_site",
                Text,
                &["event_release_site_code_code", "event_release_site_code_value", "event_release_site_code"],
            ),
            column("release_time", Time, &["event_release_date_time_value", "event_release_date_time"]),
        ],
        signature: &["pit_tag", "how"],
        required: &["time"],
        ..EXPORT
    },
    // Without its event types, a tag history still tells a read by its antenna.
    Layout {
        format: TAG_HISTORY,
        event_kind: "pit_detection",
        columns: &[PIT_TAG, ANTENNA, CONFIGURATION, SPECIES, EVENT_TIME, EVENT_SITE, EVENT_SITE_NAME],
        signature: &["pit_tag", "time", "antenna"],
        ..EXPORT
    },
    Layout {
        format: "ptagis-interrogation-detail",
        event_kind: "pit_detection",
        columns: &[
            PIT_TAG,
            ANTENNA,
            CONFIGURATION,
            SPECIES,
            column("time", Time, &["obs_time_value", "obs_time"]),
            column("site", Text, &["site_code_value", "site_code"]),
            column("site_name", Text, &["site_name", "site"]),
        ],
        signature: &["pit_tag", "time"],
        ..EXPORT
    },
    Layout {
        format: "ptagis-recapture-detail",
        event_kind: "pit_recapture",
        columns: &[
            PIT_TAG,
            column("time", Time, &["recap_date_mmddyyyy", "recap_date"]),
            column("site_name", Text, &["recap_site_name", "recap_site"]),
        ],
        signature: &["pit_tag", "time"],
        ..EXPORT
    },
    Layout {
        format: "ptagis-tagging-detail",
        event_kind: "pit_tagging",
        columns: &[
            PIT_TAG,
            SPECIES,
            REARING,
            column("time", Time, &["mark_date_mmddyyyy", "mark_date"]),
            column("site", Text, &["mark_site_code_value", "mark_site_code"]),
            column("site_name", Text, &["mark_site_name", "mark_site"]),
            column("release_site", Text, &["release_site_code_value", "release_site_code"]),
            column("release_site_name", Text, &["release_site_name"]),
            column("release_time", Time, &["release_date_mmddyyyy", "release_date"]),
        ],
        signature: &["pit_tag", "time"],
        ..EXPORT
    },
    Layout {
        format: BIOLOGIC,
        event_kind: "pit_detection",
        columns: &[PIT_TAG, ANTENNA, READER, column("time", Time, &["detected"]), column("site", Text, &[])],
        signature: &["pit_tag", "time"],
        ..EXPORT
    },
    DEVICE_MANAGER,
];

const BIOLOGIC: &str = "biologic";
const READER: Column = column("reader", Text, &["reader", "reader_id"]);

const DEVICE_MANAGER: Layout = Layout {
    format: "biomark-device-manager",
    event_kind: "pit_detection",
    columns: &[
        ANTENNA,
        READER,
        column("pit_tag", Code, &["hex_tag_id"]),
        column("decimal_tag", Code, &["dec_tag_id"]),
        column("time", Time, &["scan_date"]),
        column("clock", Text, &["scan_time"]),
    ],
    signature: &["time", "clock"],
    ..EXPORT
};

/// The position of each field's column.
struct Positions {
    pit_tag: usize,
    time: usize,
    clock: Option<usize>,
    how: Option<usize>,
    site: Option<usize>,
    site_name: Option<usize>,
    reader: Option<usize>,
    antenna: Option<usize>,
    configuration: Option<usize>,
    species: Option<usize>,
    rearing: Option<usize>,
    release_site: Option<usize>,
    release_time: Option<usize>,
}

pub struct Table<'a> {
    given: &'a Given,
    format: &'static str,
    event_kind: &'static str,
    header: Header,
    /// The characters of each column, where they are lined up and have no delimiter.
    widths: Option<Vec<Range<usize>>>,
    at: Positions,
    order: Order,
}

/// A problem, and the position of its cell.
type Fault = (usize, String);

impl<'a> Table<'a> {
    pub fn new(
        fit: &Fit,
        widths: Option<Vec<Range<usize>>>,
        text: &mut text::Text,
        given: &'a Given,
    ) -> anyhow::Result<Self> {
        text.refuse_zero_bytes()?;
        let (format, event_kind) = (fit.layout.format, fit.layout.event_kind);
        let Some((pit_tag, time)) = fit.position("pit_tag").or(fit.position("decimal_tag")).zip(fit.position("time"))
        else {
            anyhow::bail!("as a {format} file it has no column of tags; export it again with one");
        };
        let [clock, how, site, site_name, reader, antenna, configuration, species, rearing] =
            ["clock", "how", "site", "site_name", "reader", "antenna", "configuration", "species", "rearing"]
                .map(|field| fit.position(field));
        let (release_site, release_time) =
            (fit.position("release_site").or(fit.position("release_site_name")), fit.position("release_time"));
        let at = Positions {
            pit_tag,
            time,
            clock,
            how,
            site,
            site_name,
            reader,
            antenna,
            configuration,
            species,
            rearing,
            release_site,
            release_time,
        };
        let mut table =
            Self { given, format, event_kind, header: fit.header.clone(), widths, at, order: Order::MonthFirst };
        table.order = given.dates.map_or_else(|| table.date_order(text), Ok)?;
        text.rewind()?;
        Ok(table)
    }

    /// Device Manager's text has a row of dashes under its headings, which gives the width of each column.
    pub fn of_fixed_widths(start: &Piece, text: &mut text::Text, given: &'a Given) -> anyhow::Result<Option<Self>> {
        let is_rule = |line: &str| line.contains("- ") && line.chars().all(|c| c == '-' || c == ' ');
        let Some(((_, titles), (line, rule))) =
            start.lines().zip(start.lines().skip(1)).take(50).find(|(_, (_, line))| is_rule(line))
        else {
            return Ok(None);
        };
        let starts: Vec<_> = (0..rule.len())
            .filter(|at| rule[*at..].starts_with('-') && !rule[..*at].ends_with('-'))
            .take(100)
            .collect();
        let widths: Vec<_> =
            starts.iter().zip(starts.iter().skip(1).chain([&usize::MAX])).map(|(start, end)| *start..*end).collect();
        let headers = [Header::of_titles(cut(titles, &widths).iter().map(str::to_owned).collect(), line)];
        Fit::first(&headers, &[&DEVICE_MANAGER], given)
            .ok()
            .map(|fit| Self::new(&fit, Some(widths), text, given))
            .transpose()
    }

    /// The month comes first, unless a spreadsheet has turned the dates round. BioLogic's own start with the year.
    fn date_order(&self, text: &mut text::Text) -> anyhow::Result<Order> {
        text.rewind()?;
        let mut dates = Vec::new();
        for _ in 0..PIECES_TO_SETTLE_DATES {
            let Some(piece) = text.next_piece()? else { break };
            self.each_row(&piece, |row| {
                dates
                    .extend(row.cells.get(self.at.time).and_then(cell::content).map(|date| (row.line, date.to_owned())))
            });
            let day_first = dates
                .iter()
                .filter_map(|(_, date)| date::order_shown(date))
                .map(|order| if order == Order::DayFirst { 1 } else { -1 });
            match day_first.reduce(|sum: i64, vote| sum + vote) {
                Some(votes) => return Ok(if votes > 0 { Order::DayFirst } else { Order::MonthFirst }),
                None => dates = dates.into_iter().find(|(_, date)| date::is_ambiguous(date)).into_iter().collect(),
            }
        }
        match dates.first().filter(|_| self.format == BIOLOGIC) {
            Some((line, date)) => Err(date::unsettled(*line, &self.header.titles[self.at.time], date)),
            None => Ok(Order::MonthFirst),
        }
    }

    fn each_row(&self, piece: &Piece, mut take: impl FnMut(&Row)) {
        let Some(widths) = &self.widths else {
            let mut rows = Rows::new(&self.header, &piece.text, piece.first_line);
            while let Some(row) = rows.next_row() {
                take(row);
            }
            return;
        };
        let is_data =
            |(line, raw): &(u32, &str)| *line > self.header.line && raw.starts_with(|c: char| c.is_ascii_digit());
        piece.lines().filter(is_data).for_each(|(line, raw)| take(&Row { line, raw, cells: cut(raw, widths) }));
    }

    pub fn start_part(&self, is_last: bool) -> Reading {
        let is_unnamed = self.at.site.or(self.at.site_name).is_none()
            && self.given.site.is_none()
            && self.event_kind == "pit_detection";
        Reading {
            format: self.format,
            warnings: (is_unnamed && is_last).then(unnamed_site_warning).into_iter().collect(),
            ..Reading::default()
        }
        .with_doubt(self.doubt_about_reads().filter(|_| is_last))
    }

    /// Users pick their columns, and a file of reads with the date of marking among them would pass for taggings.
    fn doubt_about_reads(&self) -> Option<Reject> {
        let is_of_reads =
            |(name, _): &(&String, &String)| HEADINGS_OF_READS.iter().any(|start| name.starts_with(start));
        let titles: Vec<_> = self
            .header
            .names
            .iter()
            .zip(&self.header.titles)
            .filter(is_of_reads)
            .map(|(_, title)| title.as_str())
            .collect();
        let reason = format!(
            "belongs to detections, and the file is read as {}, which holds none; export interrogation detail with Obs Time Value, or a tag history with Event Type Name",
            self.format
        );
        let has_no_reads = self.event_kind != "pit_detection" && self.at.how.is_none();
        (has_no_reads && !titles.is_empty()).then(|| self.header.doubt(&titles, "pit_detection", reason))
    }

    pub fn read(&self, piece: &Piece) -> Reading {
        let mut part = Reading::default();
        self.each_row(piece, |row| match (self.header.misfit(row, false), self.event(row)) {
            (Some(misfit), _) => part.batch.rejects.push(row.reject_misfit(misfit, Some("pit_detection"))),
            (None, Err(fault)) => part.batch.rejects.push(self.reject(row, fault)),
            (None, Ok(event)) => part.reads.push((event, row.line)),
        });
        part
    }

    fn reject(&self, row: &Row, (position, problem): Fault) -> Reject {
        let value = row.cells.get(position).and_then(cell::content).map(str::to_owned);
        let text = |position: Option<usize>| cell::content(row.cells.get(position?)?);
        let site = text(self.at.site).or_else(|| text(self.at.site_name)?.split(" - ").next());
        let site = site.and_then(|site| Name::try_from(site.to_owned()).ok()).or_else(|| self.given.site.clone());
        let time = text(Some(self.at.time)).and_then(|time| date::parse_time_strictly(time, self.order).ok());
        let clues = if self.event_kind == "pit_tagging" {
            Clues::of_kind(self.event_kind)
        } else {
            clues_of_read(site, time.map(LocalTime::day))
        };
        Reject { column: Some(self.header.titles[position].clone()), value, ..row.reject(problem).with_clues(clues) }
    }

    fn event(&self, row: &Row) -> Result<Event, Fault> {
        let at = &self.at;
        let cell = |position: Option<usize>| {
            position.and_then(|position| Some((position, cell::content(row.cells.get(position)?)?)))
        };
        let text = |position: Option<usize>| cell(position).map(|(_, text)| text);
        let needed = |position: usize| text(Some(position)).ok_or_else(|| (position, "is missing; add it".to_owned()));
        let name =
            |(position, text): (usize, String)| Name::try_from(text).map_err(|problem| (position, problem.to_owned()));

        let pit_tag = needed(at.pit_tag)?.parse().map_err(|problem: &str| (at.pit_tag, problem.to_owned()))?;
        let time = match at.clock {
            Some(clock) => {
                let day = date::parse_strictly(needed(at.time)?, self.order).map_err(|problem| (at.time, problem))?;
                LocalTime::new(day, date::parse_clock(needed(clock)?).map_err(|problem| (clock, problem))?)
            }
            None => date::parse_time_strictly(needed(at.time)?, self.order).map_err(|problem| (at.time, problem))?,
        };
        // "YFK - Yankee Fork Salmon River".
        let site = cell(at.site)
            .or(cell(at.site_name).map(|(position, name)| (position, name.split(" - ").next().unwrap_or(name))));
        let site = site
            .map(|(position, site)| name((position, site.to_owned())))
            .transpose()?
            .or_else(|| self.given.site.clone());
        let species = text(at.species).and_then(of_species_name).or(self.given.species);
        let how = cell(at.how);
        let is =
            |kind: &str, word: &str| how.map_or(self.event_kind == kind, |(_, how)| how.eq_ignore_ascii_case(word));
        let is_in_hand = self.format == TAG_HISTORY && at.how.is_none() && text(at.antenna).is_none();
        // A date alone is no time of any zone.
        let is_local_time = || (LocalTime::end_of(time.day()).hours_since(time) < 24.0).then_some(true);
        if is("pit_detection", "observation") && !is_in_hand {
            let site = match (site, at.site.or(at.site_name)) {
                (Some(site), _) => site,
                (None, Some(position)) => return Err((position, "is missing; add it".to_owned())),
                (None, None) if at.how.is_some() => {
                    return Err((
                        at.pit_tag,
                        "was read at a site that the file does not name; export it with the site's code".to_owned(),
                    ));
                }
                (None, None) => Name::fixed(UNNAMED_SITE),
            };
            let antenna = antenna_name(text(at.reader), text(at.antenna))
                .map(|antenna| name((at.antenna.or(at.reader).unwrap_or(0), antenna)))
                .transpose()?;
            let configuration = |(position, text): (usize, &str)| {
                let number = text.parse().ok().or_else(|| u16::try_from(cell::whole_number(text, false).ok()?).ok());
                number.ok_or_else(|| (position, "must be a whole number up to 65,535".to_owned()))
            };
            let configuration = cell(at.configuration).map(configuration).transpose()?;
            Ok(Event::PitDetection(PitDetection { pit_tag, time, site, antenna, configuration, species }))
        } else if is("pit_tagging", "mark") {
            let rearing = cell(at.rearing)
                .map(|(position, text)| Rearing::parse(text).map_err(|problem| (position, problem)))
                .transpose()?;
            let code =
                |(position, site): (usize, &str)| name((position, site.split(" - ").next().unwrap_or(site).to_owned()));
            let release_time =
                |(position, text)| date::parse_time_strictly(text, self.order).map_err(|problem| (position, problem));
            Ok(Event::PitTagging(PitTagging {
                pit_tag,
                time,
                site,
                species,
                rearing,
                clip: None,
                release_site: cell(at.release_site).map(code).transpose()?,
                release_time: cell(at.release_time).map(release_time).transpose()?,
                release_group: None,
                is_local_time: is_local_time(),
            }))
        } else {
            let how = how.map(|(position, how)| name((position, how.to_owned()))).transpose()?;
            Ok(Event::PitRecapture(PitRecapture { pit_tag, time, site, how, is_local_time: is_local_time() }))
        }
    }
}

/// The cells of a line whose columns have `widths`.
fn cut(line: &str, widths: &[Range<usize>]) -> csv::StringRecord {
    let letters: Vec<_> = line.chars().collect();
    let cell = |width: &Range<usize>| {
        String::from_iter(&letters[width.start.min(letters.len())..width.end.min(letters.len())]).trim().to_owned()
    };
    widths.iter().map(cell).collect()
}
