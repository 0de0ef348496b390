//! Two sheets that both have a record: a copy, a new version, other fish, or a question.

use std::collections::{BTreeMap, HashMap};

use super::block::Block;
use super::evidence::{Difference, are_other_fish, are_recognisable, are_same_fish, variety};
use super::history::{Claim, History};
use super::question::{Asker, Doubt, Question};
use super::save::Save;
use crate::event::{Reply, name_key};

/// This many unlike rows do not agree by chance, copy for copy.
const TELLING_VARIETY: usize = 4;

/// A claim, with the number of its sheet.
#[derive(Clone, Copy)]
pub struct Held<'a, 'b> {
    pub sheet: usize,
    pub claim: &'b Claim<'a>,
}

/// The claims that are copies of each other, and count once. The earliest is first.
pub struct Copies<'a, 'b> {
    pub held: Vec<Held<'a, 'b>>,
    /// Replaced versions with values that these have no column for.
    pub fuller: Vec<&'a Block>,
    /// Whether a question about it is already open.
    pub is_asked: bool,
}

impl<'a, 'b> Copies<'a, 'b> {
    /// The one that says most, or else the earliest.
    pub fn best(&self) -> Held<'a, 'b> {
        let detail = |held: &&Held| {
            let block = held.claim.block;
            (
                held.claim.besides.len(),
                block.rows.iter().map(|row| row.cells.len()).sum::<usize>(),
                block.crew.is_some(),
            )
        };
        if let [only] = self.held[..] {
            only
        } else {
            self.held.iter().rev().max_by_key(detail).copied().unwrap_or(self.held[0])
        }
    }

    pub fn block(&self) -> &'a Block {
        self.best().claim.block
    }
}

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
    fn of(sheets: &[History], slots: &BTreeMap<&str, Vec<Held>>) -> Self {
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

    fn mostly_differ(&self, one: usize, other: usize) -> bool {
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

fn difference<'a>(earlier: &Claim<'a>, later: &Claim<'a>) -> Difference<'a> {
    Difference::between(
        &earlier.block.all_rows(),
        &later.block.all_rows(),
        [earlier.since.columns(), later.since.columns()],
    )
}

fn have_same_rows(one: &Claim, other: &Claim) -> bool {
    let lacks_columns = || one.since.is_thinner_than(other.block) || other.since.is_thinner_than(one.block);
    let (own, others) = (one.block, other.block);
    own.content == others.content
        || (own.rows.len() == others.rows.len() && lacks_columns() && difference(one, other).is_none())
}

fn once_had(one: &Claim, other: &Claim) -> bool {
    one.past.iter().any(|block| block.content == other.block.content)
}

fn are_of_two_crews(one: &Block, other: &Block) -> bool {
    one.crew.as_ref().zip(other.crew.as_ref()).is_some_and(|(one, other)| one != other)
}

/// Whether `later` is all of `earlier` and then some more days, as when a sheet is saved under a new name each day.
fn has_grown_from(later: &Save, earlier: &Save) -> bool {
    let holds = |block: &&Block| later.blocks.iter().any(|own| own.digest == block.digest);
    let first = |save: &Save| save.span().map(|[first, _]| first);
    later.laptop == earlier.laptop
        && first(later) == first(earlier)
        && later.last_day() > earlier.last_day()
        && earlier.blocks.iter().all(holds)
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

/// What a later claim is to an earlier. Of several copies, the one that comes first here decides.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Relation {
    Copy,
    VersionInDoubt,
    Version,
    OtherFish,
    Unknown,
}

struct Slot<'a, 'b> {
    sheets: &'b [History<'a>],
    agreement: &'b Agreement,
    counting: Vec<Copies<'a, 'b>>,
    replaced: Vec<u64>,
}

/// The claims that count, as far as records with the same labels go.
pub fn sort_out<'a, 'b>(sheets: &'b [History<'a>], asker: &mut Asker<'a, '_>) -> (Vec<Copies<'a, 'b>>, Agreement) {
    let mut slots: BTreeMap<&str, Vec<Held>> = BTreeMap::new();
    for (sheet, history) in sheets.iter().enumerate() {
        history
            .claims
            .values()
            .for_each(|claim| slots.entry(claim.block.slot()).or_default().push(Held { sheet, claim }));
    }
    slots.values_mut().for_each(|slot| slot.sort_by_key(|held| (held.claim.since.saved, held.claim.since.read)));
    let agreement = Agreement::of(sheets, &slots);
    let mut counting = Vec::new();
    for claims in slots.into_values() {
        let mut slot = Slot { sheets, agreement: &agreement, counting: Vec::new(), replaced: Vec::new() };
        claims.into_iter().for_each(|held| slot.take(held, asker));
        counting.extend(slot.counting.into_iter().map(|Copies { held, fuller, is_asked }| {
            Copies {
                held: held
                    .into_iter()
                    .map(|Held { sheet, claim }| Held { sheet, claim: &sheets[sheet].claims[claim.block.id.as_str()] })
                    .collect(),
                fuller,
                is_asked,
            }
        }));
    }
    (counting, agreement)
}

impl<'a, 'b> Slot<'a, 'b> {
    fn take(&mut self, later: Held<'a, 'b>, asker: &mut Asker<'a, '_>) {
        let relations: Vec<_> = self.counting.iter().map(|copies| self.relation_to(copies, later)).collect();
        if let Some(at) = relations.iter().position(|relation| *relation == Relation::Copy) {
            return self.counting[at].held.push(later);
        }
        let (mut is_replaced, mut open) = (Vec::new(), Vec::new());
        for (copies, relation) in self.counting.iter().zip(relations) {
            let doubt = match relation {
                Relation::VersionInDoubt => Doubt::WhichVersion,
                Relation::Unknown => Doubt::SameDay,
                _ => {
                    is_replaced.push(relation == Relation::Version);
                    continue;
                }
            };
            let question = self.question(doubt, copies.held[0], later);
            match asker.answer_to(&question) {
                Some(Reply::Withdraw) => return,
                None if doubt == Doubt::SameDay => return asker.leave_open(question),
                Some(reply) => is_replaced.push(reply == Reply::Replace),
                None => {
                    is_replaced.push(true);
                    open.push(question);
                }
            }
        }
        open.into_iter().for_each(|question| asker.leave_open(question));
        let (mut is_replaced, mut fuller) = (is_replaced.into_iter(), Vec::new());
        for copies in self.counting.extract_if(.., |_| is_replaced.next() == Some(true)) {
            let best = copies.best().claim;
            self.replaced.push(best.block.content);
            let versions = copies.fuller.iter().chain(&best.fuller).chain([&best.block]);
            fuller.extend(versions.filter(|block| later.claim.since.is_thinner_than(block)));
        }
        self.counting.push(Copies { held: vec![later], fuller, is_asked: false });
    }

    fn question(&self, doubt: Doubt, earlier: Held<'a, 'b>, later: Held<'a, 'b>) -> Question<'a> {
        let (old, new) = (earlier.claim.block, later.claim.block);
        let sheets = [earlier, later].map(|held| self.sheets[held.sheet].sheet());
        Question::new(doubt, vec![old], vec![new], sheets, later.claim.since.file)
            .named([sheets[0], sheets[1], old.slot()], &[old, new])
    }

    fn relation_to(&self, copies: &Copies, later: Held) -> Relation {
        // A sheet that lists both says that they are different fish.
        if copies.held.iter().any(|held| held.sheet == later.sheet) {
            return Relation::OtherFish;
        }
        let mut closest = Relation::Unknown;
        for earlier in copies.held.iter().rev() {
            closest = closest.min(self.relation(*earlier, later));
            if closest == Relation::Copy {
                break;
            }
        }
        closest
    }

    fn relation(&self, earlier: Held, later: Held) -> Relation {
        let (old, new) = (earlier.claim.block, later.claim.block);
        if later.claim.since.insists {
            return if old.id == new.id { Relation::Version } else { Relation::OtherFish };
        }
        let lists = |held: Held, block: &Block| self.sheets[held.sheet].claims.contains_key(block.id.as_str());
        if old.id != new.id && (lists(earlier, new) || lists(later, old) || (old.is_adopted && new.is_adopted)) {
            return Relation::OtherFish;
        }
        let (old_rows, new_rows) = (old.all_rows(), new.all_rows());
        let (old_save, new_save) = (earlier.claim.since, later.claim.since);
        let is_kin = self.agreement.are_kin(earlier.sheet, later.sheet);
        if are_of_two_crews(old, new) {
            let [one, other] = [old, new].map(|block| block.crew.as_deref().map(name_key).unwrap_or_default());
            return match old.content == new.content && old.has_weight {
                true if are_recognisable(&old_rows, 2) => Relation::Version,
                true if one.contains(&other) || other.contains(&one) || variety(&old_rows) >= TELLING_VARIETY => {
                    Relation::Unknown
                }
                _ => Relation::OtherFish,
            };
        }
        // An event with no file is known by its id alone.
        let is_event = |held: Held| !held.claim.since.is_listed && !held.claim.block.is_adopted;
        let is_vouched = self.agreement.vouches_for(earlier.sheet, later.sheet) || is_event(earlier) || is_event(later);
        if have_same_rows(earlier.claim, later.claim) {
            let is_telling = are_same_fish(&old_rows, &new_rows) || variety(&new_rows) >= TELLING_VARIETY;
            let is_copy = !new.is_additive
                || !new.has_weight
                || is_vouched
                || is_telling
                || self.is_one_file(earlier, later)
                || has_grown_from(new_save, old_save)
                || (new.is_timed && !self.agreement.mostly_differ(earlier.sheet, later.sheet));
            return if is_copy { Relation::Copy } else { Relation::Unknown };
        }
        if old.rows.is_empty() {
            return Relation::Version;
        }
        let change = difference(earlier.claim, later.claim);
        let is_mended = is_vouched && once_had(later.claim, earlier.claim);
        let is_stale = once_had(earlier.claim, later.claim)
            && (is_vouched || !new.is_additive || are_same_fish(&old_rows, &new_rows));
        let is_resaved = is_kin && old_save.laptop == new_save.laptop && change.is_slight(new.bad_rows);
        if !new.is_additive || is_mended || is_stale || is_resaved || are_same_fish(&old_rows, &new_rows) {
            let is_behind = self.sheets[later.sheet].last.last_day() < self.sheets[earlier.sheet].last.last_day();
            let goes_back = self.replaced.contains(&new.content) && is_behind;
            let has_shrunk = change.lost.len() > change.gained.len() + new.bad_rows + 1;
            let is_in_order = old_save.clock == new_save.clock && old_save.saved != new_save.saved;
            let is_sure = is_mended || (is_in_order && !is_stale && !goes_back && !has_shrunk);
            return if is_sure { Relation::Version } else { Relation::VersionInDoubt };
        }
        let is_other = match old.id == new.id {
            true => are_other_fish(&old_rows, &new_rows),
            // A later sheet with no crews may hold all of theirs.
            false => new.crew.is_some() || are_other_fish(&old_rows, &new_rows),
        };
        if is_other && !is_kin { Relation::OtherFish } else { Relation::Unknown }
    }

    /// Renaming or copying a file keeps its time. So do the sheets of one workbook, which have their own names.
    fn is_one_file(&self, one: Held, other: Held) -> bool {
        let worksheet =
            |file: &'a str| file.strip_suffix(']').and_then(|file| file.rsplit_once(" [")).map(|(_, name)| name);
        let saves = |held: Held| {
            [self.sheets[held.sheet].last, self.sheets[held.sheet].claims[held.claim.block.id.as_str()].since]
        };
        saves(one).iter().any(|own| {
            saves(other).iter().any(|save| own.saved == save.saved && worksheet(own.file) == worksheet(save.file))
        })
    }
}
