//! The collection that the index and the catalog are made of.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use rayon::iter::Either;

use crate::event::{FactRef, Name, Unpadded, without_zeros};

/// Facts filed under keys, each key's in order of id.
pub struct Filing<K>(BTreeMap<K, Filed>);

/// Most head tags and tag codes have one fact, which a set would hold in ten times the room.
enum Filed {
    One(FactRef),
    #[expect(clippy::box_collection, reason = "it keeps the usual variant small")]
    Several(Box<BTreeSet<ById>>),
}

struct ById(FactRef);

impl Ord for ById {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.0.id.cmp(&other.0.id)
    }
}

impl PartialOrd for ById {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for ById {
    fn eq(&self, other: &Self) -> bool {
        self.0.id == other.0.id
    }
}

impl Eq for ById {}

impl Filed {
    fn add(&mut self, fact: FactRef) {
        match self {
            Self::One(only) if only.id == fact.id => *only = fact,
            Self::One(only) => *self = Self::Several(Box::new([only.clone(), fact].map(ById).into())),
            Self::Several(facts) => _ = facts.replace(ById(fact)),
        }
    }

    /// Returns whether that leaves none.
    fn remove(&mut self, fact: &FactRef) -> bool {
        match self {
            Self::One(only) => only.id == fact.id,
            Self::Several(facts) => facts.remove(&ById(fact.clone())) && facts.is_empty(),
        }
    }

    fn iter(&self) -> impl Iterator<Item = &FactRef> {
        match self {
            Self::One(only) => Either::Left(std::iter::once(only)),
            Self::Several(facts) => Either::Right(facts.iter().map(|fact| &fact.0)),
        }
    }
}

impl<K> Default for Filing<K> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<K: Ord> Filing<K> {
    pub fn update(&mut self, key: K, fact: &FactRef, is_added: bool) {
        match (self.0.entry(key), is_added) {
            (Entry::Vacant(place), true) => _ = place.insert(Filed::One(fact.clone())),
            (Entry::Occupied(mut filed), true) => filed.get_mut().add(fact.clone()),
            (Entry::Occupied(mut filed), false) => _ = filed.get_mut().remove(fact).then(|| filed.remove()),
            (Entry::Vacant(_), false) => {}
        }
    }

    pub fn get(&self, key: &K) -> impl Iterator<Item = &FactRef> + use<'_, K> {
        self.0.get(key).into_iter().flat_map(Filed::iter)
    }

    pub fn keys(&self) -> impl Iterator<Item = &K> {
        self.0.keys()
    }

    pub fn all(&self) -> impl Iterator<Item = &FactRef> {
        self.0.values().flat_map(Filed::iter)
    }
}

/// The same by a code without its leading zeros, which a spreadsheet may have dropped. Its keys have no order.
#[derive(Default)]
pub struct CodeFiling(foldhash::HashMap<Unpadded, Filed>);

impl CodeFiling {
    pub fn update(&mut self, code: &Name, fact: &FactRef, is_added: bool) {
        if is_added {
            let filed = self.0.entry(Unpadded(code.clone()));
            filed.and_modify(|filed| filed.add(fact.clone())).or_insert_with(|| Filed::One(fact.clone()));
        } else if self.0.get_mut(without_zeros(code)).is_some_and(|filed| filed.remove(fact)) {
            self.0.remove(without_zeros(code));
        }
    }

    pub fn get(&self, code: &str) -> impl Iterator<Item = &FactRef> + use<'_> {
        self.0.get(without_zeros(code)).into_iter().flat_map(Filed::iter)
    }
}
