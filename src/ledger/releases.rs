//! The releases, by their codes without leading zeros. A decade has over a million, so the index holds only their places.

use std::hash::BuildHasher;
use std::sync::OnceLock;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::event::{Event, Fact, FactRef, without_zeros};

#[derive(Default)]
pub struct ReleaseFacts {
    /// Nearly as they came. A file is stored in order of id, so they are quick to sort.
    facts: Vec<FactRef>,
    /// Each place with the hash of its code, so that the table can grow without fetching them all.
    places: HashTable<(u32, u32)>,
    hasher: RandomState,
    /// It is made when it is first asked for.
    in_order: OnceLock<Vec<u32>>,
}

pub fn code_of(fact: &Fact) -> &str {
    if let Event::Release(release) = &fact.event { &release.tag_code } else { "" }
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
        let hash = self.hash_of(code_of(fact));
        let is_it = |(place, own): &(u32, u32)| *own == hash && self.facts[*place as usize].id == fact.id;
        if let Ok(entry) = self.places.find_entry(widened(hash), is_it) {
            let ((place, _), _) = entry.remove();
            self.facts.swap_remove(place as usize);
            if let Some(hash) = self.facts.get(place as usize).map(|moved| self.hash_of(code_of(moved))) {
                let moved = self.places.find_mut(widened(hash), |(was, _)| *was as usize == self.facts.len());
                moved.into_iter().for_each(|moved| moved.0 = place);
            }
        }
        if is_added {
            self.places.insert_unique(widened(hash), (self.facts.len() as u32, hash), |(_, hash)| widened(*hash));
            self.facts.push(fact.clone());
        }
    }

    /// Those whose codes differ from `code` at most in leading zeros, in no order.
    pub fn like<'a>(&'a self, code: &str) -> impl Iterator<Item = &'a FactRef> {
        let hash = self.hash_of(code);
        let places = self.places.iter_hash(widened(hash)).filter(move |(_, own)| *own == hash);
        let facts = places.map(|(place, _)| &self.facts[*place as usize]);
        facts.filter(move |fact| without_zeros(code_of(fact)) == without_zeros(code))
    }

    /// By code, and then by id.
    pub fn in_order(&self) -> impl Iterator<Item = &FactRef> {
        let places = self.in_order.get_or_init(|| {
            let mut places = Vec::from_iter(0..self.facts.len() as u32);
            places.sort_by_key(|place| (code_of(&self.facts[*place as usize]), &self.facts[*place as usize].id));
            places
        });
        places.iter().map(|place| &self.facts[*place as usize])
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::{any, prop, prop_assert_eq, proptest};

    use super::*;
    use crate::event::{FactId, Provenance, json};

    proptest! {
        #![proptest_config(crate::seeded_cases(100))]

        #[test]
        fn it_holds_what_was_added_and_not_taken_out(changes in prop::collection::vec((0..2usize, 1..9u8, any::<bool>()), 0..60)) {
            let (mut releases, mut expected) = (ReleaseFacts::default(), BTreeSet::new());
            for (zeros, number, is_added) in changes {
                let code = format!("{}{number}", "0".repeat(zeros));
                let record = json::record(&format!(r#"{{"kind":"release","tag_code":"{code}","species":1,"rearing":"hatchery","clipped_tagged":1}}"#));
                let (id, provenance) = (FactId::of_record(record.id().into()), Provenance::as_sent("".into(), Default::default()));
                releases.update(&Fact { id, event: record.body().events()[0].clone(), line: None, provenance }.into(), is_added);
                if is_added { expected.insert(code.clone()) } else { expected.remove(&code) };
                prop_assert_eq!(Vec::from_iter(releases.in_order().map(|fact| code_of(fact))), Vec::from_iter(&expected));
                let alike = expected.iter().filter(|known| known.ends_with(&number.to_string()));
                prop_assert_eq!(releases.like(&code).count(), alike.count());
            }
        }
    }
}
