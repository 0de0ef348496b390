//! One saved version of a sheet, and the order of a sheet's saves.

use super::block::{Block, MINUTES_PER_DAY};
use super::evidence::Columns;

pub const MICROSECONDS_PER_HOUR: i64 = 3_600_000_000;
const MICROSECONDS_PER_DAY: i64 = 24 * MICROSECONDS_PER_HOUR;

/// What a file's time shows of the clock that gave it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum ClockState {
    /// It was saved before the first day in it.
    Behind,
    Sound,
    /// It was saved after it arrived.
    Ahead,
}

impl ClockState {
    /// Times are in microseconds. A day is allowed for time zones.
    pub fn of(saved: i64, received: i64, blocks: &[&Block]) -> Self {
        // A calendar is written ahead.
        let first_day = blocks.iter().filter(|block| !block.is_of("creel_day")).filter_map(|block| block.day()).min();
        match () {
            () if saved > received.saturating_add(MICROSECONDS_PER_DAY) => Self::Ahead,
            () if first_day.is_some_and(|day| saved / MICROSECONDS_PER_DAY < day - 1) => Self::Behind,
            () => Self::Sound,
        }
    }
}

pub struct Save<'a> {
    pub sheet: &'a str,
    pub laptop: &'a str,
    pub file: &'a str,
    /// In microseconds, by the sender's clock.
    pub saved: i64,
    /// When the file was read, which orders two readings of one save.
    pub read: i64,
    pub clock: ClockState,
    /// In order of number.
    pub blocks: Vec<&'a Block>,
    pub columns: Option<Vec<u32>>,
    /// False for records that came with no list of their sheet, which says nothing of any others.
    pub is_listed: bool,
    /// `--whole`: what it lacks was deleted.
    pub is_whole: bool,
    /// `--replace`: its records take the place of any others with their ids.
    pub insists: bool,
    /// Rows that an earlier release saw go from their sheet.
    pub is_in_doubt: bool,
    /// For a sheet of a workbook that was later saved without it.
    pub deletion: Option<Deletion<'a>>,
}

/// A later save of a workbook, by one of the sheets that it still has.
#[derive(Clone, Copy)]
pub struct Deletion<'a> {
    pub sheet: &'a str,
    pub file: &'a str,
    pub is_whole: bool,
    /// The first day in any of its sheets.
    pub first_day: Option<i64>,
    /// Whether it has another sheet just as it was.
    pub keeps_others: bool,
}

impl Save<'_> {
    pub fn field_keys(fields: &[String]) -> Vec<u32> {
        // With no count, a row is one fish.
        fields.iter().map(String::as_str).chain(["count"]).map(super::block::field_key).collect()
    }

    pub fn columns(&self) -> Columns<'_> {
        self.columns.as_deref().filter(|_| !self.is_whole && !self.insists)
    }

    /// Whether `block` has values that this file has no column for.
    pub fn is_thinner_than(&self, block: &Block) -> bool {
        let mut cells = block.rows.iter().flat_map(|row| &row.cells);
        self.columns().is_some_and(|columns| cells.any(|(field, _)| !columns.contains(field)))
    }

    /// Its first and last moment.
    pub fn span(&self) -> Option<[i64; 2]> {
        let moments = || self.blocks.iter().filter_map(|block| block.moment);
        Some([moments().min()?, moments().max()?])
    }

    pub fn last_day(&self) -> Option<i64> {
        self.span().map(|[_, last]| last.div_euclid(MINUTES_PER_DAY))
    }

    /// Whether it plainly comes before `other`, which is dated earlier by a clock that was wrong for one of them.
    fn is_misdated_after(&self, other: &Self) -> bool {
        if self.clock <= other.clock || self.insists {
            return false;
        }
        let Some(([first, last], [other_first, other_last])) = self.span().zip(other.span()) else { return false };
        // With no day in common, a mistyped date looks just like a wrong clock.
        first == other_first && last < other_last
    }
}

/// By time of saving, or by their days where a clock is known to have been wrong.
pub fn put_in_order(saves: &mut [&Save]) {
    saves.sort_by_key(|save| (save.saved, save.read));
    for next in 1..saves.len() {
        let mut at = next;
        while at > 0 && saves[at].is_misdated_after(saves[at - 1]) {
            saves.swap(at, at - 1);
            at -= 1;
        }
    }
}
