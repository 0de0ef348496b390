//! Tags that are on record and cannot be given an age or a fate, and spawner tags that may count twice or not at all.

use std::collections::BTreeMap;

use crate::event::{Day, Name};

/// Two rivers' sheets seldom have this share of their tags alike in code and day.
const MOSTLY: f64 = 0.7;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Why {
    NoComponent,
    ImpossibleAge,
    /// It is in RMIS, and not on the survey's sheet that takes the place of those.
    NotOnSheet,
    OnTwoSheets,
    /// A code with no release is one slip from its own.
    Miscoded,
}

/// Its tags by code and day.
type Sheet<'a> = BTreeMap<(&'a Name, Day), f64>;

#[derive(Default)]
pub struct LeftOut<'a> {
    /// By code, reason and run year. Tags on a sheet count against those that it replaces.
    tags: BTreeMap<(&'a Name, Why, u16), f64>,
    /// By run year and file.
    sheets: BTreeMap<u16, BTreeMap<&'a str, Sheet<'a>>>,
}

impl<'a> LeftOut<'a> {
    pub fn add(&mut self, code: &'a Name, why: Why, year: u16, tags: f64) {
        *self.tags.entry((code, why, year)).or_default() += tags;
    }

    pub fn add_spawners(&mut self, sheet: &'a str, year: u16, (code, day): (&'a Name, Day), tags: f64) {
        self.add(code, Why::NotOnSheet, year, -tags);
        *self.sheets.entry(year).or_default().entry(sheet).or_default().entry((code, day)).or_default() += tags;
    }

    /// A sheet that is saved under a new name with every expansion revised has no row that the first had.
    pub fn compare_sheets(&mut self) {
        for (year, sheets) in std::mem::take(&mut self.sheets) {
            let sheets = Vec::from_iter(sheets.values());
            for (index, one) in sheets.iter().enumerate() {
                for other in &sheets[..index] {
                    let shared = || one.iter().filter_map(|(key, tags)| Some((key.0, other.get(key)?.min(*tags))));
                    let smaller = f64::min(one.values().sum(), other.values().sum());
                    if shared().map(|(_, tags)| tags).sum::<f64>() >= MOSTLY * smaller {
                        shared().for_each(|(code, tags)| self.add(code, Why::OnTwoSheets, year, tags));
                    }
                }
            }
        }
    }

    /// By run year.
    pub fn of(&self, code: &'a Name, why: Why) -> impl Iterator<Item = (u16, f64)> {
        let all = self.tags.range((code, why, 0)..=(code, why, u16::MAX));
        all.map(|((.., year), tags)| (*year, *tags)).filter(|(_, tags)| *tags > 0.0)
    }
}
