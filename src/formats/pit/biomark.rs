//! Logs and serial captures of Biomark's IS1001 and IS1001-MC readers.
//!
//! A record is its kind, the reader, an antenna on the MC only, a date, a time and the rest:
//! `TAG: 01 03 03/29/2022 14:34:07.380 3DD.003BF6BDA0`.

use super::log::{Line, Log, is_date};
use super::names::antenna_name;
use crate::event::ReaderState;

pub const FORMAT: &str = "biomark-log";

const READ: &str = "TAG:";
const OTHER_KINDS: [&str; 4] = ["ALM:", "MSG:", "SRP:", "NRP:"];

/// The messages that say whether an antenna can read, in lower case.
const STATES: [(&str, ReaderState); 5] = [
    ("vtt test passed", ReaderState::Up),
    ("vtt test failed", ReaderState::Down),
    ("removed from sequence", ReaderState::Down),
    ("not connected", ReaderState::Down),
    ("out of tune or disconnected", ReaderState::Down),
];

struct Record<'a> {
    antenna: Option<String>,
    time: String,
    rest: Vec<&'a str>,
}

/// What follows a record's kind.
fn record(text: &str) -> Option<Record<'_>> {
    let words: Vec<_> = text.split_whitespace().collect();
    let at = words.iter().take(3).position(|word| is_date(word))?;
    // Antenna 00 is the controller itself.
    let antenna = antenna_name(words[..at].first().copied(), words[..at].get(1).copied())
        .filter(|_| words[..at].get(1) != Some(&"00"));
    Some(Record { antenna, time: format!("{} {}", words[at], words.get(at + 1)?), rest: words[at + 2..].to_vec() })
}

/// A terminal may put its own time or a prompt before a record, and a `*` marks one replayed from memory.
fn report(line: &str) -> Option<Record<'_>> {
    OTHER_KINDS.iter().find_map(|kind| record(line.split_once(kind)?.1))
}

/// What an alarm or message says of its antenna.
pub fn state_in(message: &str) -> Option<ReaderState> {
    let message = message.to_lowercase();
    STATES.iter().find(|(words, _)| message.contains(words)).map(|(_, state)| *state)
}

pub fn is_sign(line: &str) -> bool {
    line.split(READ).skip(1).any(|text| record(text).is_some()) || report(line).is_some() || line.starts_with("INF: ")
}

pub fn read(log: &mut Log, number: u32, text: &str) {
    let line: Line = (number, text);
    // A lost line ending can leave several records on one line.
    for read in text.split(READ).skip(1) {
        match record(read) {
            Some(Record { antenna, time, rest }) => {
                log.detect(line, &time, rest.first().unwrap_or(&""), antenna.as_deref())
            }
            None => log.reject(
                line,
                None,
                "is a read with no date and time, or was cut off; download it from the reader again",
            ),
        }
    }
    match report(text) {
        Some(Record { antenna, time, rest }) => {
            state_in(&rest.join(" ")).into_iter().for_each(|state| log.report(line, &time, antenna.as_deref(), state));
        }
        None if !text.contains(READ)
            && text.split_whitespace().any(is_date)
            && text.split_whitespace().any(super::oregon::is_tag) =>
        {
            log.reject(
                line,
                None,
                "holds a tag and a date, but its start is damaged; download it from the reader again",
            );
        }
        None => {}
    }
}
