//! The version of each record that counts, by its id. A map would take twice the room, and there can be millions.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::entry::Entry;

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

    pub fn iter(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter()
    }
}
