//! How far sheets repeat each other, which tells a copy from a coincidence.

use std::collections::{BTreeMap, HashMap};

use super::block::Block;
use super::copies::Held;
use super::evidence::{Difference, are_same_fish};
use super::history::{Claim, History};

#[derive(Default, Clone, Copy)]
struct Score {
    agreeing: usize,
    differing: usize,
    is_marked: bool,
}

impl Score {
    fn shows_copying(self) -> bool {
        self.agreeing >= 2 && self.agreeing > if self.is_marked { 1 } else { 2 } * self.differing
    }

    fn add(&mut self, agrees: bool, is_marked: bool) {
        *if agrees { &mut self.agreeing } else { &mut self.differing } += 1;
        self.is_marked |= is_marked;
    }
}

/// How far the sheets repeat each other's days. One like day can be chance, and several are not.
pub struct Agreement {
    pairs: HashMap<[usize; 2], Score>,
    with_any: Vec<Score>,
}

impl Agreement {
    pub fn of(sheets: &[History], slots: &BTreeMap<&str, Vec<Held>>) -> Self {
        let mut agreement = Self { pairs: HashMap::new(), with_any: vec![Score::default(); sheets.len()] };
        let mut found: Vec<Vec<_>> = Vec::new();
        for slot in slots.values().filter(|slot| slot.len() > 1) {
            // In a long chain of copies, each need only be held against those just before it.
            let pairs =
                (1..slot.len()).flat_map(|later| (later.saturating_sub(8)..later).map(move |earlier| [earlier, later]));
            let compared =
                pairs.filter_map(|pair| Some((pair.map(|at| slot[at].sheet), agree(slot[pair[0]], slot[pair[1]])?)));
            found.push(compared.collect());
        }
        // What a sheet has since deleted still shows who copied it.
        for (sheet, dropped) in sheets
            .iter()
            .enumerate()
            .flat_map(|(sheet, history)| history.dropped.values().map(move |dropped| (sheet, dropped.block)))
        {
            let copies = slots
                .get(dropped.slot())
                .into_iter()
                .flatten()
                .filter(|held| held.sheet != sheet && held.claim.block.content == dropped.content);
            found.push(copies.map(|held| ([sheet, held.sheet], (true, false))).collect());
        }
        for ([one, other], (agrees, is_marked)) in found.iter().flatten() {
            agreement.pairs.entry([*one.min(other), *one.max(other)]).or_default().add(*agrees, *is_marked);
        }
        for slot in found {
            let mut by_sheet: BTreeMap<usize, bool> = BTreeMap::new();
            for ([one, other], (agrees, _)) in
                slot.into_iter().filter(|([one, other], (agrees, _))| *agrees || !agreement.are_kin(*one, *other))
            {
                [one, other].into_iter().for_each(|sheet| *by_sheet.entry(sheet).or_insert(true) &= agrees);
            }
            by_sheet.into_iter().for_each(|(sheet, agrees)| agreement.with_any[sheet].add(agrees, false));
        }
        agreement
    }

    /// Whether two sheets have the same rows on most of the days that both have.
    pub fn are_kin(&self, one: usize, other: usize) -> bool {
        self.pairs.get(&[one.min(other), one.max(other)]).is_some_and(|score| score.shows_copying())
    }

    pub fn mostly_differ(&self, one: usize, other: usize) -> bool {
        self.pairs.get(&[one.min(other), one.max(other)]).is_some_and(|score| score.differing > score.agreeing)
    }

    pub fn kin(&self) -> Vec<[usize; 2]> {
        let mut kin: Vec<_> =
            self.pairs.iter().filter(|(_, score)| score.shows_copying()).map(|(pair, _)| *pair).collect();
        kin.sort_unstable();
        kin
    }

    /// Whether like rows in these two are a copy, as when one is a master sheet made from daily files.
    pub fn vouches_for(&self, one: usize, other: usize) -> bool {
        self.are_kin(one, other) || [one, other].iter().any(|sheet| self.with_any[*sheet].shows_copying())
    }
}

pub fn difference<'a>(earlier: &Claim<'a>, later: &Claim<'a>) -> Difference<'a> {
    Difference::between(
        &earlier.block.all_rows(),
        &later.block.all_rows(),
        [earlier.since.columns(), later.since.columns()],
    )
}

pub fn have_same_rows(one: &Claim, other: &Claim) -> bool {
    let lacks_columns = || one.since.is_thinner_than(other.block) || other.since.is_thinner_than(one.block);
    let (own, others) = (one.block, other.block);
    own.content == others.content
        || (own.rows.len() == others.rows.len() && lacks_columns() && difference(one, other).is_none())
}

pub fn once_had(one: &Claim, other: &Claim) -> bool {
    one.past.iter().any(|block| block.content == other.block.content)
}

pub fn are_of_two_crews(one: &Block, other: &Block) -> bool {
    one.crew.as_ref().zip(other.crew.as_ref()).is_some_and(|(one, other)| one != other)
}

/// Whether they agree, and whether tags or lengths show it. `None` if that says nothing about their sheets.
fn agree(one: Held, other: Held) -> Option<(bool, bool)> {
    let (own, others) = (one.claim.block, other.claim.block);
    if one.sheet == other.sheet
        || are_of_two_crews(own, others)
        || (own.is_additive && !own.has_weight && !others.has_weight)
    {
        return None;
    }
    let is_alike =
        have_same_rows(one.claim, other.claim) || once_had(one.claim, other.claim) || once_had(other.claim, one.claim);
    let is_marked = match own.content == others.content {
        true => {
            own.rows.iter().any(|row| !row.tags.is_empty())
                || own.rows.iter().filter(|row| row.is_marked()).count() >= 3
        }
        false => are_same_fish(&own.all_rows(), &others.all_rows()),
    };
    (is_alike || is_marked || own.id == others.id).then_some((is_alike || is_marked, is_marked))
}
