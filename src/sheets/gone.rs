//! What it means that a save lacks records which the one before it had.

use std::collections::{BTreeMap, HashSet};

use super::block::{Block, MINUTES_PER_DAY};
use super::evidence::are_recognisable;
use super::gains::{Gains, is_beyond_chance};
use super::save::{MICROSECONDS_PER_HOUR, Save};
use crate::event::name_key;

/// A file that jumps further than this may have had its month or year mended.
const LONGEST_PAUSE_DAYS: i64 = 31;
const ROLLS_OF_A_HABIT: usize = 3;

/// How a sheet's saves follow each other.
#[derive(Clone, Copy, Default)]
pub struct Habit {
    /// How often it lost its oldest day as it gained a new one, if it mostly does.
    rolls: usize,
}

impl Habit {
    pub fn of(saves: &[&Save]) -> Self {
        let spans: Vec<_> = saves.iter().filter(|save| save.is_listed).filter_map(|save| save.span()).collect();
        let advances = spans.windows(2).filter(|pair| pair[1][1] > pair[0][1]).map(|pair| pair[1][0] > pair[0][0]);
        let since_first_roll: Vec<_> = advances.skip_while(|rolls| !rolls).collect();
        let rolls = since_first_roll.iter().filter(|rolls| **rolls).count();
        Self { rolls: if 2 * rolls > since_first_roll.len() { rolls } else { 0 } }
    }
}

/// A record that a save lacks.
#[derive(Clone, Copy)]
pub struct Lacking<'a> {
    pub block: &'a Block,
    /// Whether it has been in the sheet as long as any record that was kept.
    pub is_among_first: bool,
    /// Whether it took the place of other rows that may have been another day's.
    pub overwrote: bool,
}

#[derive(Default)]
pub struct Verdicts<'a> {
    /// They are there under a new date or label.
    pub moved: Vec<&'a Block>,
    pub deleted: Vec<&'a Block>,
    /// The save has nothing of their stratum, species or crew, and so says nothing of them.
    pub unmentioned: Vec<&'a Block>,
    pub missing: Vec<&'a Block>,
    /// They are missing from its end.
    pub cut_off: Vec<&'a Block>,
    pub alike: Vec<Vec<[&'a Block; 2]>>,
}

/// One save after another.
pub struct Step<'a, 'b> {
    pub earlier: &'a Save<'a>,
    pub later: &'a Save<'a>,
    pub gains: &'b Gains<'a>,
    pub habit: Habit,
    /// Whether some record is in both unchanged.
    pub keeps_a_record: bool,
    /// Whether some id is in both.
    pub overlaps: bool,
    pub repeats_an_older_save: bool,
}

fn rows_in(blocks: &[&Block]) -> usize {
    blocks.iter().map(|block| block.rows.len()).sum()
}

/// Whether only the spelling differs, or a crew was filled in or blanked.
fn is_same_place([old, new]: [&Block; 2]) -> bool {
    name_key(&old.id) == name_key(&new.id) || (old.slot() == new.slot() && (old.crew.is_none() || new.crew.is_none()))
}

impl<'a> Step<'a, '_> {
    pub fn judge(&self, lacking: &[Lacking<'a>]) -> Verdicts<'a> {
        let mut by_series: BTreeMap<&str, Vec<Lacking>> = BTreeMap::new();
        lacking.iter().for_each(|gone| by_series.entry(&gone.block.series).or_default().push(*gone));
        let (later, mut verdicts, mut rolled_off) = (Later::of(self.later), Verdicts::default(), Vec::new());
        for gone in by_series.into_values() {
            for gone in self.untraced(&gone, &later, &mut verdicts) {
                self.judge_untraced(gone, &later, &mut verdicts, &mut rolled_off);
            }
        }
        // A first row that was deleted looks like a file of the last few days, until the habit shows.
        let rolls_by_habit = self.habit.rolls >= if self.overlaps { ROLLS_OF_A_HABIT } else { 1 };
        let is_in_doubt = rows_in(&rolled_off) == 1 && rolled_off[0].has_weight && !rolls_by_habit;
        let is_one_row = rows_in(&verdicts.missing) + rows_in(&verdicts.cut_off) <= 1;
        let could_be_old_copy = self.repeats_an_older_save && !verdicts.cut_off.is_empty();
        if is_one_row && self.overlaps && !could_be_old_copy {
            verdicts.deleted.extend(verdicts.missing.drain(..).chain(verdicts.cut_off.drain(..)));
        }
        verdicts.missing.extend(rolled_off.into_iter().filter(|_| is_in_doubt));
        verdicts
    }

    fn has_rolled_off(&self, gone: &Lacking, later: &Later) -> bool {
        let has_advanced = !self.overlaps || later.span.map(|[_, last]| last) > later.earlier_last(self.earlier);
        let is_before = gone.block.moment.zip(later.span).is_some_and(|(moment, [first, _])| moment < first);
        has_advanced && is_before && gone.is_among_first
    }

    /// Of one series' records, those that are not found again among the gains.
    fn untraced(&self, gone: &[Lacking<'a>], later: &Later, verdicts: &mut Verdicts<'a>) -> Vec<Lacking<'a>> {
        let blocks: Vec<_> = gone.iter().map(|gone| gone.block).collect();
        let (pairs, weighed) = (self.gains.best_match(&blocks), blocks.iter().filter(|block| block.has_weight).count());
        let known: HashSet<_> =
            blocks.iter().filter(|block| self.gains.hold_fish_of(block)).map(|block| block.number).collect();
        // The same file, read again with other flags, has not changed.
        let is_relabelled = is_beyond_chance(&pairs, weighed)
            || pairs.iter().any(|[old, _]| known.contains(&old.number))
            || (self.earlier.saved == self.later.saved && pairs.len() == blocks.len());
        let is_renamed =
            is_relabelled && pairs.first().is_some_and(|[old, new]| old.day() == new.day() && old.series != new.series);
        let paired: HashSet<_> = pairs.iter().map(|[old, _]| old.number).collect();
        let mut untraced = Vec::new();
        for gone in gone {
            let (block, has_rolled_off) = (gone.block, self.has_rolled_off(gone, later));
            let has_one_change = |new: &Block| new.series == block.series || new.day() == block.day();
            let is_edit =
                |new| is_same_place([block, new]) || (self.keeps_a_record && !has_rolled_off && has_one_change(new));
            let has_moved = known.contains(&block.number)
                || (is_relabelled && paired.contains(&block.number))
                || (is_renamed && later.days.contains(&(pairs[0][1].series.as_str(), block.day())))
                || self.gains.alike(block).any(is_edit);
            match has_moved && !self.loses_its_run(block) {
                true => verdicts.moved.push(block),
                false => untraced.push(*gone),
            }
        }
        let all_match = untraced.iter().all(|gone| paired.contains(&gone.block.number) || !gone.block.has_weight);
        let alike: Vec<_> =
            pairs.into_iter().filter(|[old, _]| untraced.iter().any(|gone| gone.block.is(old))).collect();
        if all_match && alike.iter().any(|[old, _]| old.has_weight) && !self.is_next_day(&untraced, &alike, later) {
            untraced.retain(|gone| !paired.contains(&gone.block.number));
            verdicts.alike.push(alike);
        }
        untraced
    }

    /// A file with no column for the run says nothing about it.
    fn loses_its_run(&self, block: &Block) -> bool {
        let has_no_column =
            self.later.columns().is_some_and(|columns| !columns.contains(&super::block::field_key("run")));
        block.labels.run.is_some() && has_no_column && self.later.blocks.iter().all(|new| new.labels.run.is_none())
    }

    /// Whether like counts are just the next day's, in a file that is filled anew each day.
    fn is_next_day(&self, gone: &[Lacking], pairs: &[[&Block; 2]], later: &Later) -> bool {
        let is_usual = self.habit.rolls >= ROLLS_OF_A_HABIT
            && self.later.saved.abs_diff(self.earlier.saved) >= 12 * MICROSECONDS_PER_HOUR as u64;
        pairs.iter().all(|[old, new]| old.series == new.series && (is_usual || old.is_of("total")))
            && gone
                .iter()
                .all(|gone| self.has_rolled_off(gone, later) && (!gone.overwrote || gone.block.is_of("total")))
    }

    fn judge_untraced(
        &self,
        gone: Lacking<'a>,
        later: &Later,
        verdicts: &mut Verdicts<'a>,
        rolled_off: &mut Vec<&'a Block>,
    ) {
        let block = gone.block;
        let has_series = later.series.contains(block.series.as_str());
        let is_other_batch = !self.overlaps
            && (block.moment.is_none()
                || (are_recognisable(&block.all_rows(), 1) && !self.later.is_thinner_than(block)));
        let has_other_crew = later.slots.contains(block.slot()) && (block.crew.is_none() || later.has_blank_crew);
        let is_long_ago = block.moment.zip(later.span).is_some_and(|(_, [first, _])| {
            later.earlier_last(self.earlier).is_some_and(|last| first - last > LONGEST_PAUSE_DAYS * MINUTES_PER_DAY)
        });
        let is_of_other_species = !later.species.contains(&block.labels.species);
        let list = match () {
            () if is_other_batch && has_series => return,
            () if self.has_rolled_off(&gone, later) => match () {
                // A running total takes the place of those before it.
                () if block.is_of("total") => return,
                () if !self.overlaps && has_series && is_long_ago && block.has_weight => &mut verdicts.missing,
                () if has_series => rolled_off,
                () => &mut verdicts.unmentioned,
            },
            () if !has_series && has_other_crew && !is_other_batch => &mut verdicts.missing,
            () if !has_series
                && (!self.keeps_a_record
                    || (is_of_other_species && later.earlier_rows_like(self.earlier, block) > 1)) =>
            {
                &mut verdicts.unmentioned
            }
            () if block.moment.is_some()
                && self.overlaps
                && later.days.contains(&(block.series.as_str(), block.day()))
                && later.covers(block) =>
            {
                &mut verdicts.deleted
            }
            () if has_series && block.moment > later.span.map(|[_, last]| last) => &mut verdicts.cut_off,
            () => &mut verdicts.missing,
        };
        list.push(block);
    }
}

/// What the later save has, for looking up.
struct Later<'a> {
    span: Option<[i64; 2]>,
    series: HashSet<&'a str>,
    days: HashSet<(&'a str, Option<i64>)>,
    slots: HashSet<&'a str>,
    species: HashSet<Option<crate::event::Species>>,
    has_blank_crew: bool,
    earlier_last: std::cell::OnceCell<Option<i64>>,
}

impl<'a> Later<'a> {
    fn of(save: &'a Save<'a>) -> Self {
        let blocks = || save.blocks.iter();
        Self {
            span: save.span(),
            series: blocks().map(|block| block.series.as_str()).collect(),
            days: blocks().map(|block| (block.series.as_str(), block.day())).collect(),
            slots: blocks().map(|block| block.slot()).collect(),
            species: blocks().map(|block| block.labels.species).collect(),
            has_blank_crew: blocks().any(|block| block.crew.is_none()),
            earlier_last: Default::default(),
        }
    }

    fn earlier_last(&self, earlier: &Save) -> Option<i64> {
        *self.earlier_last.get_or_init(|| earlier.span().map(|[_, last]| last))
    }

    /// Up to two of the earlier save's rows that are of the species of `block`.
    fn earlier_rows_like(&self, earlier: &Save, block: &Block) -> usize {
        let of_species = earlier.blocks.iter().filter(|own| own.labels.species == block.labels.species);
        of_species.flat_map(|own| &own.rows).take(2).count()
    }

    fn covers(&self, block: &Block) -> bool {
        block.moment.zip(self.span).is_some_and(|(moment, [first, last])| (first..=last).contains(&moment))
    }
}
