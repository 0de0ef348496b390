//! The releases, by their codes without leading zeros. A decade has over a million, so the index holds only their places.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};
use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::OnceLock;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use crate::event::{Event, Fact, FactId, FactRef, Release, without_zeros};

#[derive(Default)]
pub struct ReleaseFacts {
    /// Nearly as they came. A file is stored in order of id, so they are quick to sort.
    facts: Vec<FactRef>,
    /// Each place with the hash of its code, so that the table can grow without fetching them all.
    places: HashTable<(u32, u32)>,
    /// Those added since the last call of [`Self::enter_all`], with their hashes.
    unentered: Vec<(FactRef, u32)>,
    hasher: RandomState,
    /// For each length of a code without its zeros, the lengths that such codes have had with them, or 0 for one that ends in `.0`.
    lengths: BTreeSet<(usize, usize)>,
    /// It is made when it is first asked for.
    in_order: OnceLock<Vec<u32>>,
}

pub fn release_of(fact: &Fact) -> Option<&Release> {
    if let Event::Release(release) = &fact.event { Some(release) } else { None }
}

pub fn code_of(fact: &Fact) -> &str {
    release_of(fact).map_or("", |release| &release.tag_code)
}

/// The table takes bits from both ends.
fn widened(hash: u32) -> u64 {
    u64::from(hash) << u32::BITS | u64::from(hash)
}

impl ReleaseFacts {
    fn hash_of(&self, code: &str) -> u32 {
        self.hasher.hash_one(without_zeros(code)) as u32
    }

    pub fn update(&mut self, fact: &FactRef, is_added: bool) {
        self.in_order.take();
        let (code, hash) = (code_of(fact), self.hash_of(code_of(fact)));
        if is_added {
            self.lengths.insert((without_zeros(code).len(), if code.ends_with(".0") { 0 } else { code.len() }));
            self.unentered.push((fact.clone(), hash));
            return;
        }
        self.enter_all();
        let is_it = |(place, own): &(u32, u32)| *own == hash && self.facts[*place as usize].id == fact.id;
        let Ok(entry) = self.places.find_entry(widened(hash), is_it) else { return };
        let ((place, _), _) = entry.remove();
        self.facts.swap_remove(place as usize);
        if let Some(hash) = self.facts.get(place as usize).map(|moved| self.hash_of(code_of(moved))) {
            let moved = self.places.find_mut(widened(hash), |(was, _)| *was as usize == self.facts.len());
            moved.into_iter().for_each(|moved| moved.0 = place);
        }
    }

    /// Call it before asking for any. Each look at a large table waits for memory, and in this short loop many wait at once.
    pub fn enter_all(&mut self) {
        let hash_of = |(_, hash): &(u32, u32)| widened(*hash);
        self.places.reserve(self.unentered.len(), hash_of);
        for (fact, hash) in self.unentered.drain(..) {
            let is_it = |(place, own): &(u32, u32)| *own == hash && self.facts[*place as usize].id == fact.id;
            match self.places.entry(widened(hash), is_it, hash_of) {
                Entry::Occupied(earlier) => self.facts[earlier.get().0 as usize] = fact,
                Entry::Vacant(place) => {
                    place.insert((self.facts.len() as u32, hash));
                    self.facts.push(fact);
                }
            }
        }
    }

    /// Those whose codes differ from `code` at most in leading zeros, in no order.
    pub fn like<'a>(&'a self, code: &str) -> impl Iterator<Item = &'a FactRef> {
        debug_assert!(self.unentered.is_empty());
        let hash = self.hash_of(code);
        let places = self.places.iter_hash(widened(hash)).filter(move |(_, own)| *own == hash);
        let facts = places.map(|(place, _)| &self.facts[*place as usize]);
        facts.filter(move |fact| without_zeros(code_of(fact)) == without_zeros(code))
    }

    /// False if those that are like `code` can only be that very code. It needs no search.
    pub fn may_differ_from(&self, code: &str) -> bool {
        let digits = without_zeros(code).len();
        code.ends_with(".0")
            || self.lengths.range((digits, 0)..(digits + 1, 0)).any(|(_, length)| *length != code.len())
    }

    /// Brings the releases of `codes` from memory. A search waits for four places in turn, and here many searches wait at once.
    pub fn fetch<'a>(&self, codes: impl Iterator<Item = &'a str>) {
        let hashes = Vec::from_iter(codes.map(|code| self.hash_of(code)));
        let first_place = |hash: &u32| self.places.iter_hash(widened(*hash)).next().map(|(place, _)| *place);
        let places = Vec::from_iter(hashes.iter().filter_map(first_place));
        std::hint::black_box(places.iter().map(|place| code_of(&self.facts[*place as usize]).len()).sum::<usize>());
    }

    /// By code, and then by id.
    pub fn in_order(&self) -> impl Iterator<Item = &FactRef> {
        debug_assert!(self.unentered.is_empty());
        self.in_order.get_or_init(|| self.sorted_places()).iter().map(|place| &self.facts[*place as usize])
    }

    /// Files give long runs that are in order and barely overlap, so each is taken up to the start of the next in one search.
    fn sorted_places(&self) -> Vec<u32> {
        fn key(fact: &FactRef) -> (&str, &FactId) {
            (code_of(fact), &fact.id)
        }
        let run_of = |places: Range<usize>| Reverse((key(&self.facts[places.start]), places.start, places.end));
        let (mut runs, mut end, mut sorted) = (BinaryHeap::new(), 0, Vec::with_capacity(self.facts.len()));
        for run in self.facts.chunk_by(|one, next| key(one) < key(next)) {
            end += run.len();
            runs.push(run_of(end - run.len()..end));
        }
        while let Some(Reverse((_, start, end))) = runs.pop() {
            let is_next = |fact: &FactRef| runs.peek().is_none_or(|Reverse((other, ..))| key(fact) < *other);
            let rest = &self.facts[start + 1..end];
            let stop = start + 1 + if rest.first().is_some_and(is_next) { rest.partition_point(is_next) } else { 0 };
            sorted.extend(start as u32..stop as u32);
            runs.extend((stop < end).then(|| run_of(stop..end)));
        }
        sorted
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::{any, prop, prop_assert, prop_assert_eq, proptest};

    use super::*;
    use crate::event::{Provenance, json};

    proptest! {
        #![proptest_config(crate::seeded_cases(100))]

        #[test]
        fn it_holds_what_was_added_and_not_taken_out(changes in prop::collection::vec((0..4usize, 1..9u8, any::<bool>()), 0..60)) {
            let (mut releases, mut expected) = (ReleaseFacts::default(), BTreeSet::new());
            for (zeros, number, is_added) in changes {
                let code = if zeros == 3 { format!("{number}.0") } else { format!("{}{number}", "0".repeat(zeros)) };
                let record = json::record(&format!(r#"{{"kind":"release","tag_code":"{code}","species":1,"rearing":"hatchery","clipped_tagged":1}}"#));
                let (id, provenance) = (FactId::of_record(record.id().into()), Provenance::as_sent("".into(), Default::default()));
                releases.update(&Fact { id, event: record.body().events()[0].clone(), line: None, provenance }.into(), is_added);
                releases.enter_all();
                if is_added { expected.insert(code.clone()) } else { expected.remove(&code) };
                prop_assert_eq!(Vec::from_iter(releases.in_order().map(|fact| code_of(fact))), Vec::from_iter(&expected));
                let mut alike = expected.iter().filter(|known| known.contains(&number.to_string()));
                prop_assert_eq!(releases.like(&code).count(), alike.clone().count());
                prop_assert!(releases.may_differ_from(&code) || alike.all(|known| *known == code));
            }
        }
    }
}
