//! Disc tags across strata, to tell a carcass that drifted, or a row under the wrong name, from a slip in the number.

use std::collections::BTreeSet;

use super::filing::CodeFiling;
use crate::event::{Event, FactRef, StratumName, without_zeros};

/// By tag, without its leading zeros.
#[derive(Default)]
pub struct Discs {
    put_on: CodeFiling,
    found: CodeFiling,
    /// Tags found in some stratum in which they were not put on.
    strays: BTreeSet<String>,
}

impl Discs {
    /// Returns the strata that it bears on, besides its own.
    pub fn update(&mut self, fact: &FactRef, is_added: bool) -> Vec<StratumName> {
        let Some(tag) = fact.event.disc_tag() else { return Vec::new() };
        let key = without_zeros(tag).to_owned();
        let filing = if matches!(fact.event, Event::Recapture(_)) { &mut self.found } else { &mut self.put_on };
        filing.update(tag, fact, is_added);
        let is_stray = self.strays_of(&key).next().is_some();
        let was_stray = if is_stray { !self.strays.insert(key.clone()) } else { self.strays.remove(&key) };
        // Crews often number their tags alike, and that alone should not have every stratum tallied again.
        let sharing = self.put_on.get(&key).chain(self.found.get(&key)).filter(|_| is_stray || was_stray);
        sharing.filter_map(|fact| fact.event.stratum_name()).collect()
    }

    pub fn put_on_in(&self, tag: &str) -> BTreeSet<StratumName> {
        self.put_on.get(tag).filter_map(|fact| fact.event.stratum_name()).collect()
    }

    fn strays_of(&self, key: &str) -> impl Iterator<Item = &FactRef> + use<'_> {
        // Most tags are never found again.
        let homes = self.found.get(key).next().map(|_| self.put_on_in(key)).unwrap_or_default();
        self.found.get(key).filter(move |fact| fact.event.stratum_name().is_none_or(|own| !homes.contains(&own)))
    }

    /// The recaptures of tags put on in `home`, in strata that put on no such tag.
    pub fn found_away_from(&self, home: &StratumName) -> impl Iterator<Item = &FactRef> {
        self.strays.iter().filter(|key| self.put_on_in(key).contains(home)).flat_map(|key| self.strays_of(key))
    }
}
