//! Two sheets that both have a record: a copy, a new version, other fish, or a question.

use std::collections::BTreeMap;

use super::agreement::{Agreement, are_of_two_crews, difference, have_same_rows, once_had};
use super::block::Block;
use super::copies::{Copies, Held};
use super::evidence::{are_other_fish, are_recognisable, are_same_fish, variety};
use super::history::History;
use super::question::{Asker, Doubt, Question};
use super::save::Save;
use crate::event::{Reply, name_key};

/// This many unlike rows do not agree by chance, copy for copy.
const TELLING_VARIETY: usize = 4;

/// Whether `later` is all of `earlier` and then some more days, as when a sheet is saved under a new name each day.
fn has_grown_from(later: &Save, earlier: &Save) -> bool {
    let holds = |block: &&Block| later.blocks.iter().any(|own| own.digest == block.digest);
    let first = |save: &Save| save.span().map(|[first, _]| first);
    later.laptop == earlier.laptop
        && first(later) == first(earlier)
        && later.last_day() > earlier.last_day()
        && earlier.blocks.iter().all(holds)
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

struct Slot<'a, 'b, 'c> {
    sheets: &'b [History<'a>],
    agreement: &'c Agreement,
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
        counting.extend(slot.counting);
    }
    (counting, agreement)
}

impl<'a, 'b> Slot<'a, 'b, '_> {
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
