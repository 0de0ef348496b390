//! Downloads from Oregon RFID readers, as terminal captures or as tidied tables.
//!
//! Old firmware writes `D` for a detection. New firmware writes `S` for a visit and `I` for each of its
//! reads, in columns that the operator chooses. Those carry the visit's time, so they are one record.

use super::log::{Line, Log, is_date};
use crate::event::{PitTag, ReaderState};

pub const FORMAT: &str = "oregon-rfid";

/// The events that say whether the reader is listening, in lower case.
const STATES: [(&str, ReaderState); 4] = [
    ("reader started", ReaderState::Up),
    ("starting reader", ReaderState::Up),
    ("reader stopped", ReaderState::Down),
    ("stopping reader", ReaderState::Down),
];

/// What an event says of an antenna that cannot read.
const ALARMS: [&str; 5] = ["disconnected", "not connected", "not detected", "no antenna", "out of tune"];

/// The names in the last header of new firmware.
#[derive(Default)]
pub struct Columns(Vec<String>);

/// A line's cells. A date and the time after it are one, as are the parts of `563 / 680`.
fn cells(line: &str) -> Vec<String> {
    let line = line.trim();
    let after_kind = line.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || "\"/-".contains(c)).chars().next();
    let delimiter = if line.contains('\t') { Some('\t') } else { after_kind.filter(|c| [',', ';'].contains(c)) };
    let words: Vec<_> =
        delimiter.map_or_else(|| line.split_whitespace().collect(), |delimiter| line.split(delimiter).collect());
    let mut cells: Vec<String> = Vec::new();
    for word in words.into_iter().map(|word| word.trim_matches([' ', '"'])) {
        match cells.last_mut() {
            Some(last) if is_date(last) && word.contains(':') => *last += &format!(" {word}"),
            Some(last) if delimiter.is_none() && (word.starts_with('/') || last.ends_with('/')) => *last += word,
            _ => cells.push(word.to_owned()),
        }
    }
    cells
}

fn is_antenna(cell: &&str) -> bool {
    matches!(cell.as_bytes(), [b'A', b'0'..=b'9'])
}

fn is_time(cell: &str) -> bool {
    is_date(cell.split([' ', 'T']).next().unwrap_or_default())
}

pub fn is_tag(cell: &str) -> bool {
    (cell.contains(['_', '.']) || is_hex(cell)) && cell.parse::<PitTag>().is_ok()
}

fn is_hex(cell: &str) -> bool {
    cell.len() == 16 && cell.starts_with("8000")
}

fn is_header(cells: &[String]) -> bool {
    cells.first().is_some_and(|first| first.eq_ignore_ascii_case("DTY"))
        && cells.iter().any(|cell| cell.eq_ignore_ascii_case("TAG"))
}

pub fn is_sign(line: &str) -> bool {
    let cells = cells(line);
    let has_tag = || cells.iter().any(|cell| (cell.contains('_') || is_hex(cell)) && is_tag(cell));
    let is_read = match &cells[..] {
        [kind, time, ..] if ["D", "S", "I"].contains(&kind.as_str()) => is_time(time) && has_tag(),
        [time, duration, ..] => is_time(time) && duration.contains(':') && has_tag(),
        _ => false,
    };
    let is_power_report =
        matches!(&cells[..], [time, volts, amps, ..] if is_time(time) && volts.ends_with('V') && amps.ends_with('A'));
    is_read || is_power_report || is_header(&cells) || line.starts_with("Oregon RFID") || site_named_in(line).is_some()
}

fn site_named_in(line: &str) -> Option<&str> {
    Some(line.strip_prefix("Reader:")?.rsplit_once("Site:")?.1.trim())
}

pub fn read(log: &mut Log, columns: &mut Columns, number: u32, text: &str) {
    let (line, cells): (Line, _) = ((number, text), cells(text));
    let time = cells.iter().find(|cell| is_time(cell));
    match cells.first().map_or("", String::as_str) {
        _ if is_header(&cells) => columns.0 = cells.iter().map(|name| name.to_uppercase()).collect(),
        "E" => {
            let message = cells.join(" ").to_lowercase();
            let state = STATES.iter().find(|(words, _)| message.contains(words));
            let antenna = cells.iter().map(|cell| cell.trim_end_matches(':')).find(is_antenna);
            let alarm = message.contains("antenna") && ALARMS.iter().any(|words| message.contains(words));
            time.into_iter().filter(|_| alarm).for_each(|time| log.report(line, time, antenna, ReaderState::Down));
            time.zip(state).into_iter().for_each(|(time, (_, state))| log.report(line, time, None, *state));
        }
        "B" if cells.len() > 2 => log.note_unreadable(line),
        kind @ ("D" | "S" | "I") if cells.iter().any(|cell| cell.contains([':', '_'])) => {
            detect(log, columns, line, &cells, kind != "D")
        }
        _ if cells.iter().any(|cell| is_tag(cell)) => detect(log, columns, line, &cells, false),
        _ => site_named_in(text).into_iter().for_each(|site| log.name_site(site)),
    }
}

fn detect(log: &mut Log, columns: &Columns, line: Line, cells: &[String], is_new_firmware: bool) {
    let in_column = |name: &str| {
        Some(cells.get(columns.0.iter().position(|own| own == name)?)?.as_str())
            .filter(|cell| !["", "NA"].contains(cell))
    };
    let tag_at =
        cells.iter().position(|cell| is_tag(cell)).or_else(|| cells.iter().position(|cell| cell.contains('_')));
    let Some((tag_at, time)) = tag_at.zip(cells.iter().find(|cell| is_time(cell))) else {
        return log.reject(line, None, "is a read with no tag or no date; download it from the reader again");
    };
    let after_tag = || cells[tag_at + 1..].iter().map(String::as_str);
    let (time, site, antenna) = match is_new_firmware && !columns.0.is_empty() {
        true if cells.len() < columns.0.len()
            && columns.0[cells.len()..].iter().any(|name| ["SCD", "ANT"].contains(&name.as_str())) =>
        {
            return log.reject(line, None, "was cut off before its site or antenna; download it from the reader again");
        }
        true => (in_column("ARR").unwrap_or(time), in_column("SCD"), in_column("ANT")),
        // With no header, the site code comes straight after the tag.
        false => (
            time.as_str(),
            after_tag().next().filter(|cell| is_new_firmware && !is_antenna(cell) && cell.parse::<f64>().is_err()),
            after_tag().find(is_antenna),
        ),
    };
    site.into_iter().for_each(|site| log.name_site(site));
    // Old firmware writes the tag's type after H for half duplex.
    let kind = in_column("TTY").or(tag_at.checked_sub(1).map(|before| cells[before].as_str()));
    match kind {
        Some("P" | "HP") => log.note_phantom(time, &cells[tag_at], antenna),
        _ => log.detect(line, time, &cells[tag_at], antenna),
    }
}
