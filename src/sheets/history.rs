//! One sheet's saves, in order, into what it claims now.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::block::{Block, quick_hash};
use super::evidence::{Difference, are_same_fish, shared_tags};
use super::gains::{Gain, Gains};
use super::gone::{Habit, Lacking, Step, Verdicts};
use super::question::{Asker, Doubt, Question};
use super::save::{Save, put_in_order};
use crate::event::Reply;

/// What a sheet says of one record.
#[derive(Clone)]
pub struct Claim<'a> {
    pub block: &'a Block,
    /// The save that first had it so.
    pub since: &'a Save<'a>,
    /// What the sheet said before.
    pub past: Vec<&'a Block>,
    /// Earlier versions with values that this one has no column for.
    pub fuller: Vec<&'a Block>,
    /// Earlier fillings of its day that were answered to be other fish.
    pub besides: Vec<&'a Block>,
    /// The sheet's latest rows, if they are in question or were withdrawn.
    set_aside: Option<(&'a Block, &'a Save<'a>)>,
    /// The rows that it replaced with nothing to show that they were the same fish.
    overwrote: Option<(&'a Block, &'a Save<'a>)>,
    /// The number of the save that first had its id, and of the last that added it.
    first_step: usize,
    last_step: usize,
}

/// A record that a sheet has given up.
pub struct Dropped<'a> {
    pub block: &'a Block,
    pub by: &'a Save<'a>,
    pub has_moved: bool,
}

pub struct History<'a> {
    pub claims: BTreeMap<&'a str, Claim<'a>>,
    pub dropped: BTreeMap<&'a str, Dropped<'a>>,
    /// The last save that was taken.
    pub last: &'a Save<'a>,
    previous: Option<&'a Save<'a>>,
    /// The records of series that later saves have had nothing of.
    unmentioned: HashMap<&'a str, Vec<&'a Block>>,
    seen: HashSet<u64>,
    /// Each with the number of its save.
    doubts: Vec<(Question<'a>, usize)>,
    step: usize,
}

/// The blocks of `one` that `other` lacks. Both are in order of number.
fn only_in<'a>(one: &[&'a Block], other: &[&Block]) -> Vec<&'a Block> {
    let mut others = other.iter().peekable();
    let mut is_in_other = |block: &Block| {
        while others.next_if(|other| other.number < block.number).is_some() {}
        others.peek().is_some_and(|other| other.is(block))
    };
    one.iter().copied().filter(|block| !is_in_other(block)).collect()
}

impl<'a> History<'a> {
    /// There is at least one save.
    pub fn of(mut saves: Vec<&'a Save<'a>>, asker: &mut Asker<'a, '_>) -> Self {
        put_in_order(&mut saves);
        let (claims, dropped, unmentioned, seen, doubts) = Default::default();
        let mut history = Self { claims, dropped, last: saves[0], previous: None, unmentioned, seen, doubts, step: 0 };
        let habit = Habit::of(&saves);
        for (step, save) in saves.iter().enumerate() {
            history.step = step;
            history.take(save, saves.get(step + 1).copied(), habit, asker);
        }
        history.ask_what_is_still_in_doubt(asker);
        history
    }

    pub fn sheet(&self) -> &'a str {
        self.last.sheet
    }

    fn take(&mut self, save: &'a Save<'a>, next: Option<&Save>, habit: Habit, asker: &mut Asker<'a, '_>) {
        let earlier = self.previous.filter(|_| save.is_listed);
        let added = earlier.map_or_else(|| save.blocks.clone(), |earlier| only_in(&save.blocks, &earlier.blocks));
        let keeps_a_record = added.len() < save.blocks.len();
        let repeats_an_older_save =
            !self.seen.insert(save.blocks.iter().fold(0, |sum, block| quick_hash(block.number) ^ sum));
        let lacking = earlier.map_or_else(Vec::new, |earlier| self.lacking(earlier, save, &added));
        let mut verdicts = match earlier.filter(|_| !lacking.is_empty()) {
            None => Verdicts::default(),
            Some(earlier) => {
                let overlaps = keeps_a_record || self.shares_an_id(earlier, &added);
                let gains = Gains::new(added.iter().map(|block| self.gain(block)).collect());
                let step = Step {
                    earlier,
                    later: save,
                    gains: &gains,
                    habit,
                    keeps_a_record,
                    overlaps,
                    repeats_an_older_save,
                };
                let mut verdicts = step.judge(&lacking);
                if save.is_whole {
                    let had: HashSet<_> = earlier.blocks.iter().map(|block| block.id.as_str()).collect();
                    let deleted = lacking.iter().map(|gone| gone.block).filter(|block| had.contains(block.id.as_str()));
                    verdicts = Verdicts { deleted: deleted.collect(), moved: verdicts.moved, ..Verdicts::default() };
                }
                if overlaps && !save.insists && !self.goes_on_with(save, next, &added, &mut verdicts, asker) {
                    return;
                }
                verdicts
            }
        };
        for block in if save.insists { &save.blocks } else { &added } {
            self.claim(block, save, keeps_a_record, asker);
        }
        if save.is_in_doubt {
            verdicts.missing.clone_from(&save.blocks);
        }
        self.carry_out(verdicts, save, asker);
        self.last = save;
        self.previous = save.is_listed.then_some(save).or(self.previous);
    }

    fn shares_an_id(&self, earlier: &Save, added: &[&Block]) -> bool {
        let ids: HashSet<_> = added.iter().map(|block| block.id.as_str()).collect();
        earlier.blocks.iter().any(|block| ids.contains(block.id.as_str()))
    }

    fn lacking(&mut self, earlier: &'a Save<'a>, save: &'a Save<'a>, added: &[&'a Block]) -> Vec<Lacking<'a>> {
        let mut gone = only_in(&earlier.blocks, &save.blocks);
        if !self.unmentioned.is_empty() {
            gone.extend(added.iter().filter_map(|block| self.unmentioned.remove(block.series.as_str())).flatten());
        }
        if gone.is_empty() {
            return Vec::new();
        }
        let ids: HashSet<_> = added.iter().map(|block| block.id.as_str()).collect();
        gone.retain(|block| !ids.contains(block.id.as_str()));
        // Whatever order they were stored in.
        gone.sort_by_key(|block| &block.id);
        let first_kept = std::cell::LazyCell::new(|| {
            save.blocks.iter().filter_map(|block| Some(self.claims.get(block.id.as_str())?.first_step)).min()
        });
        let lacking = |block: &'a Block| {
            let claim = self.claims.get(block.id.as_str())?;
            let is_among_first = first_kept.is_none_or(|first| claim.first_step <= first);
            Some(Lacking { block, is_among_first, overwrote: claim.overwrote.is_some() || claim.set_aside.is_some() })
        };
        gone.into_iter().filter_map(lacking).collect()
    }

    fn gain(&self, block: &'a Block) -> Gain<'a> {
        let had = self.claims.get(block.id.as_str()).map_or_else(Vec::new, |claim| claim.block.all_rows());
        Gain { block, rows: Difference::between(&had, &block.all_rows(), [None; 2]).gained }
    }

    /// Whether `save` is to be taken. One that stops short of the last may be an old copy, and undo other edits too.
    fn goes_on_with(
        &mut self,
        save: &'a Save<'a>,
        next: Option<&Save>,
        added: &[&'a Block],
        verdicts: &mut Verdicts<'a>,
        asker: &mut Asker<'a, '_>,
    ) -> bool {
        if verdicts.cut_off.is_empty() {
            return true;
        }
        let gone = [&verdicts.cut_off[..], &verdicts.missing].concat();
        let question = Question::new(Doubt::GoesBack, gone.clone(), added.to_vec(), [save.sheet; 2], save.file);
        let question = question.named(gone.iter().map(|block| block.digest.as_str()).chain([save.sheet]), added);
        let reply = asker.answer_to(&question);
        match reply {
            Some(Reply::Replace) => verdicts.deleted.extend(gone),
            Some(_) => {}
            // The next save shows whether they were deleted.
            None if next.is_some_and(|next| self.shares_an_id(next, &save.blocks)) => {}
            None => asker.leave_open(question),
        }
        (verdicts.cut_off, verdicts.missing) = Default::default();
        matches!(reply, Some(Reply::Replace | Reply::Both))
    }

    fn claim(&mut self, block: &'a Block, save: &'a Save<'a>, keeps_a_record: bool, asker: &Asker<'a, '_>) {
        self.dropped.remove(block.id.as_str());
        let (past, fuller, besides) = Default::default();
        let fresh = Claim {
            block,
            since: save,
            past,
            fuller,
            besides,
            set_aside: None,
            overwrote: None,
            first_step: self.step,
            last_step: self.step,
        };
        let claim = self.claims.entry(&block.id).or_insert(fresh);
        (claim.last_step, claim.set_aside) = (self.step, None);
        if claim.block.is(block) {
            claim.since = if save.insists { save } else { claim.since };
            return;
        }
        let (old, new) = (claim.block.all_rows(), block.all_rows());
        let difference = Difference::between(&old, &new, [claim.since.columns(), save.columns()]);
        let is_evident =
            keeps_a_record || !block.is_additive || shared_tags(&old, &new) > 0 || are_same_fish(&old, &new);
        // With one clock wrong, nothing says which of two saves of one day came last.
        let is_in_order =
            claim.since.clock == save.clock || self.last.clock == save.clock || self.last.last_day() != save.last_day();
        let is_edit = save.insists
            || save.is_whole
            || difference.is_none()
            || (is_in_order && (is_evident || difference.is_slight(block.bad_rows)));
        match if is_edit { Some(Reply::Replace) } else { asker.answer_to(&rewritten(claim.block, block, save)) } {
            None | Some(Reply::Withdraw) => return claim.set_aside = Some((block, save)),
            Some(Reply::Both) => claim.besides.push(claim.block),
            Some(Reply::Replace) => {
                claim.overwrote =
                    (is_edit && !is_evident && claim.block.bad_rows == 0 && !save.is_whole && !save.insists)
                        .then_some((claim.block, claim.since));
                claim.fuller.push(claim.block);
                claim.fuller.retain(|earlier| save.is_thinner_than(earlier));
                claim.past.push(claim.block);
            }
        }
        (claim.block, claim.since) = (block, save);
    }

    fn carry_out(&mut self, verdicts: Verdicts<'a>, save: &'a Save<'a>, asker: &Asker<'a, '_>) {
        let Verdicts { moved, deleted, unmentioned, missing, cut_off, alike } = verdicts;
        moved.into_iter().for_each(|block| self.drop(block, save, true, asker));
        deleted.into_iter().for_each(|block| self.drop(block, save, false, asker));
        unmentioned.into_iter().for_each(|block| self.unmentioned.entry(&block.series).or_default().push(block));
        for pairs in alike {
            let [old, new] = [0, 1].map(|side| pairs.iter().map(|pair| pair[side]).collect());
            self.doubt(Question::new(Doubt::LookAlike, old, new, [save.sheet; 2], save.file), save, asker);
        }
        let gone = [missing, cut_off].concat();
        if !gone.is_empty() {
            self.doubt(Question::new(Doubt::Gone, gone, Vec::new(), [save.sheet; 2], save.file), save, asker);
        }
    }

    fn doubt(&mut self, question: Question<'a>, save: &'a Save<'a>, asker: &Asker<'a, '_>) {
        let question = question.named_by_old(save.sheet);
        match asker.answer_to(&question) {
            None => self.doubts.push((question, self.step)),
            Some(Reply::Both) => {}
            Some(Reply::Replace) => {
                question.old.iter().for_each(|block| self.drop(block, save, question.doubt == Doubt::LookAlike, asker))
            }
            Some(Reply::Withdraw) => question.new.iter().for_each(|block| self.drop(block, save, false, asker)),
        }
    }

    /// Rows that have moved to another day give back what they had taken the place of.
    fn drop(&mut self, block: &'a Block, by: &'a Save<'a>, has_moved: bool, asker: &Asker<'a, '_>) {
        let Some(claim) = self.claims.get_mut(block.id.as_str()) else { return };
        if claim.set_aside.take().is_some_and(|(latest, _)| latest.is(block)) && has_moved {
            return;
        }
        if !claim.block.is(block) && has_moved {
            return;
        }
        if let Some(other_fish) = claim.besides.pop().filter(|_| has_moved) {
            claim.block = other_fish;
        } else if let Some((earlier, since)) =
            claim.overwrote.take().filter(|_| has_moved && by.blocks.iter().all(|own| own.day() != block.day()))
        {
            (claim.block, claim.since) = (earlier, since);
            self.doubt(Question::new(Doubt::Gone, vec![earlier], Vec::new(), [by.sheet; 2], by.file), by, asker);
        } else {
            self.claims.remove(block.id.as_str());
            self.dropped.insert(&block.id, Dropped { block, by, has_moved });
        }
    }

    /// A doubt ends by itself if the rows come back.
    fn ask_what_is_still_in_doubt(&mut self, asker: &mut Asker<'a, '_>) {
        for (mut question, step) in std::mem::take(&mut self.doubts) {
            question
                .old
                .retain(|block| self.claims.get(block.id.as_str()).is_some_and(|claim| claim.last_step <= step));
            if !question.old.is_empty() {
                asker.leave_open(question);
            }
        }
        for claim in self.claims.values() {
            claim.set_aside.into_iter().for_each(|(block, save)| _ = asker.ask(rewritten(claim.block, block, save)));
        }
    }
}

fn rewritten<'a>(old: &'a Block, new: &'a Block, save: &'a Save<'a>) -> Question<'a> {
    Question::new(Doubt::Rewritten, vec![old], vec![new], [save.sheet; 2], save.file)
        .named([save.sheet, &old.digest, "rewritten"], &[new])
}
