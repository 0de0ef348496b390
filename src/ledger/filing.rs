//! The collection that the index and the catalog are made of.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::event::Fact;

/// Facts filed under keys, each key's in order of id.
pub struct Filing<K>(BTreeMap<K, BTreeMap<String, Arc<Fact>>>);

impl<K> Default for Filing<K> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<K: Ord> Filing<K> {
    pub fn update(&mut self, key: K, fact: &Arc<Fact>, is_added: bool) {
        if is_added {
            self.0.entry(key).or_default().insert(fact.id.clone(), fact.clone());
        } else if let Some(facts) = self.0.get_mut(&key) {
            facts.remove(&fact.id);
            if facts.is_empty() {
                self.0.remove(&key);
            }
        }
    }

    pub fn get(&self, key: &K) -> impl Iterator<Item = &Arc<Fact>> + use<'_, K> {
        self.0.get(key).into_iter().flat_map(BTreeMap::values)
    }

    pub fn keys(&self) -> impl Iterator<Item = &K> {
        self.0.keys()
    }

    pub fn all(&self) -> impl Iterator<Item = &Arc<Fact>> {
        self.0.values().flat_map(BTreeMap::values)
    }
}
