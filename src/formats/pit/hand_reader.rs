//! The tag files of Biomark's HPR hand readers, which put the day first.
//!
//! A line is a time, the reader, TAG and the code, with a star if that came from memory, and perhaps a position:
//! `20-09-2025 11:58:02 01 TAG *3DD.00000A0002 47.500000 N 120.500000 W`.

use super::log::{Log, is_date};
use super::oregon::is_tag;

pub const FORMAT: &str = "biomark-hand-reader";

pub fn is_sign(line: &str) -> bool {
    matches!(Vec::from_iter(line.split_whitespace())[..], [date, _, _, "TAG", _, ..] if is_date(date))
}

pub fn read(log: &mut Log, number: u32, text: &str) {
    match Vec::from_iter(text.split_whitespace())[..] {
        [date, clock, reader, "TAG", tag, ..] => {
            log.detect((number, text), &format!("{date} {clock}"), tag.trim_start_matches('*'), Some(reader));
        }
        ref words if words.iter().any(|word| *word == "TAG" || is_tag(word.trim_start_matches('*'))) => {
            log.reject(
                (number, text),
                None,
                "is a read that was cut off or damaged; copy the file from the reader again",
            );
        }
        _ => {}
    }
}
