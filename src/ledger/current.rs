//! The version of each record that counts, by its id. A map would take twice the room, and there can be millions.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::{HashTable, hash_table};

use super::entry::Entry;

/// Few enough that the processor keeps their places in the table.
const HASHED_AHEAD: usize = 256;

#[derive(Default)]
pub struct Current {
    /// In the order that their records first came.
    entries: Vec<Entry>,
    places: HashTable<u32>,
    hasher: RandomState,
}

impl Current {
    pub fn reserve(&mut self, more: usize) {
        let Self { entries, places, hasher } = self;
        places.reserve(more, |place| hasher.hash_one(entries[*place as usize].record_id().as_str()));
        entries.reserve(more);
    }

    fn place_of(&self, id: &str) -> Option<usize> {
        let is_its = |place: &u32| self.entries[*place as usize].record_id() == id;
        self.places.find(self.hasher.hash_one(id), is_its).map(|place| *place as usize)
    }

    pub fn get(&self, id: &str) -> Option<&Entry> {
        self.place_of(id).map(|place| &self.entries[place])
    }

    /// Returns the version that it takes the place of.
    pub fn insert(&mut self, entry: Entry) -> Option<Entry> {
        match self.place_of(entry.record_id()) {
            Some(place) => Some(std::mem::replace(&mut self.entries[place], entry)),
            None => {
                self.insert_new(entry);
                None
            }
        }
    }

    /// For a record that it does not have.
    pub fn insert_new(&mut self, entry: Entry) {
        let Self { entries, places, hasher } = self;
        let hash_of = |place: &u32| hasher.hash_one(entries[*place as usize].record_id().as_str());
        places.insert_unique(hasher.hash_one(entry.record_id().as_str()), entries.len() as u32, hash_of);
        entries.push(entry);
    }

    /// Takes from the front of `more` until one is of a record that it has, or not `is_plain`. Returns those taken.
    pub fn insert_while_new(
        &mut self,
        more: &mut std::vec::IntoIter<Entry>,
        is_plain: impl Fn(&Entry) -> bool,
    ) -> &[Entry] {
        let (Self { entries, places, hasher }, mut hashes) = (self, Vec::new());
        let (first, hash_of) = (entries.len(), |entry: &Entry| hasher.hash_one(entry.record_id().as_str()));
        // Each look at a large table waits for memory. In a short loop of their own, many wait at once.
        loop {
            hashes.extend(more.as_slice().iter().take(HASHED_AHEAD).take_while(|entry| is_plain(entry)).map(hash_of));
            hashes.iter().for_each(|hash| _ = std::hint::black_box(places.iter_hash(*hash).next().copied()));
            if hashes.is_empty() {
                return &entries[first..];
            }
            for hash in hashes.drain(..) {
                let is_its = |place: &u32| entries[*place as usize].record_id() == more.as_slice()[0].record_id();
                match places.entry(hash, is_its, |place| hash_of(&entries[*place as usize])) {
                    hash_table::Entry::Vacant(place) => _ = place.insert(entries.len() as u32),
                    hash_table::Entry::Occupied(_) => return &entries[first..],
                }
                entries.extend(more.next());
            }
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::{prop, prop_assert_eq, proptest};

    use super::*;
    use crate::event::Body;

    proptest! {
        #![proptest_config(crate::seeded_cases(50))]

        #[test]
        fn entries_are_taken_up_to_the_first_that_is_known_or_not_plain(ids in prop::collection::vec(0..200_000u32, 0..700), refused in 0..900usize) {
            // Past 32 bits, as a position need not be small.
            let position = |place: usize| (1 << 40) + place as i64;
            let entry = |(place, id): (usize, &u32)| {
                Entry::of_event(position(place), id.to_string(), Body::Survey(Vec::new()), Default::default(), "".into())
            };
            let (mut current, mut more) = (Current::default(), Vec::from_iter(ids.iter().enumerate().map(entry)).into_iter());
            let taken = current.insert_while_new(&mut more, |entry| entry.position() != position(refused)).len();
            let expected = (0..ids.len()).take_while(|place| *place != refused && !ids[..*place].contains(&ids[*place])).count();
            prop_assert_eq!((taken, more.len()), (expected, ids.len() - expected));
            for (place, id) in ids[..taken].iter().enumerate() {
                prop_assert_eq!(current.get(&id.to_string()).map(Entry::position), Some(position(place)));
            }
        }
    }
}
