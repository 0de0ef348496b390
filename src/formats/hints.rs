//! Cells that were read, but that a spreadsheet may have damaged or that could mean something else.

use std::collections::BTreeMap;

use super::date;
use super::layout::{Column, Fields, Kind};
use super::sheets::rmis::MARKED_COUNTS;
use crate::event::normalize;
use crate::words::counted;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Doubt {
    BecameDate,
    LostZero,
    FinOrClip,
    YesForFin,
    MarkWithoutCount,
    CountWithoutMark,
}

/// For each doubt and column: how many cells, and the line and text of the first.
#[derive(Default)]
pub struct Hints(BTreeMap<(Doubt, String), (u64, u32, String)>);

impl Hints {
    pub fn look_at(&mut self, column: &Column, title: &str, line: u32, text: &str) {
        let is_one_of = |words: [&str; 2]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
        let is_of_fin = || ["adipose", "adiposefin"].contains(&normalize(title).as_str());
        let doubt = match column.field {
            // Tag codes have an even number of digits.
            "tag_code" if [5, 9].contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit()) => {
                Doubt::LostZero
            }
            "clip" if is_one_of(["absent", "present"]) && !is_of_fin() => Doubt::FinOrClip,
            "clip" if (is_one_of(["y", "yes"]) || is_one_of(["t", "true"])) && is_of_fin() => Doubt::YesForFin,
            field if (column.kind == Kind::Code || field == "recovery_id") && date::could_be_from_spreadsheet(text) => {
                Doubt::BecameDate
            }
            _ => return,
        };
        self.note(doubt, title, line, text);
    }

    /// RMIS gives each count of a release with its mark.
    pub fn look_at_marks(&mut self, fields: &Fields, line: u32) {
        for (count, mark, _) in MARKED_COUNTS {
            match (fields.get(count), fields.get(mark)) {
                (None, Some(own)) => {
                    self.note(Doubt::MarkWithoutCount, mark, line, &format!("{:0>4}", own.to_string()))
                }
                (Some(fish), None) if *fish != 0 => self.note(Doubt::CountWithoutMark, count, line, &fish.to_string()),
                _ => {}
            }
        }
    }

    fn note(&mut self, doubt: Doubt, title: &str, line: u32, text: &str) {
        self.0.entry((doubt, title.to_owned())).or_insert_with(|| (0, line, text.to_owned())).0 += 1;
    }

    /// Adds those of the lines that follow.
    pub fn add(&mut self, later: Self) {
        for (doubt, (cells, line, text)) in later.0 {
            self.0.entry(doubt).or_insert((0, line, text)).0 += cells;
        }
    }

    pub fn warnings(self) -> impl Iterator<Item = String> {
        self.0.into_iter().map(|((doubt, title), (cells, line, text))| {
            let (what, advice) = match doubt {
                Doubt::BecameDate => (
                    "an id that a spreadsheet turned into a date",
                    "they are kept as they are; export the file again with that column as text",
                ),
                Doubt::LostZero => {
                    ("a tag code that lost its leading zero", "each is matched if only one release fits")
                }
                Doubt::FinOrClip => ("absent or present", "that is read as the fin, so absent means clipped"),
                Doubt::YesForFin => ("yes", "that is read as clipped; if it means that the fin was there, use a map"),
                Doubt::MarkWithoutCount => {
                    ("a mark with no count", "that is read as no fish; if there were some, give their number")
                }
                Doubt::CountWithoutMark => (
                    "a count with no mark",
                    "those fish are read as unclipped; if they were clipped, give the mark 5000",
                ),
            };
            format!(
                "{title}: {} {what}, the first {text:?} on line {line}; {advice}",
                counted(cells, "cell holds", "cells hold")
            )
        })
    }
}
