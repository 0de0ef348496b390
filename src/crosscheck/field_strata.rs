//! The strata of crews' own records, by name.

use std::collections::BTreeMap;

use crate::abundance::{Crosschecks, Strata, Stratum};
use crate::event::{FactRef, Name, StratumName};
use crate::ledger::StratumId;

pub type Found = BTreeMap<StratumId, Crosschecks>;
pub type Named<'a> = (&'a StratumName, &'a Stratum);

/// The kinds of record that bear on tags and origin, and on no total.
pub const OF_TAGS_ALONE: &[&str] = &["release", "lab_read", "recovery", "scale_age", "otolith", "location"];

pub struct FieldStrata<'a>(BTreeMap<&'a Name, Vec<Named<'a>>>);

impl<'a> FieldStrata<'a> {
    pub fn of(strata: &'a Strata) -> Self {
        let mut by_name: BTreeMap<_, Vec<_>> = BTreeMap::new();
        // They sort before the others, of which there can be a great many.
        let field = strata
            .iter()
            .map_while(|(id, stratum)| if let StratumId::Field(name) = id { Some((name, stratum)) } else { None });
        field.for_each(|(name, stratum)| by_name.entry(&name.stratum).or_default().push((name, stratum)));
        Self(by_name)
    }

    pub fn names(&self) -> impl Iterator<Item = &'a Name> {
        self.0.keys().copied()
    }

    pub fn all(&self) -> impl Iterator<Item = Named<'a>> {
        self.0.values().flatten().copied()
    }

    /// Every species and run under `name`.
    pub fn called(&self, name: &Name) -> impl Iterator<Item = Named<'a>> + use<'_, 'a> {
        self.0.get(name).into_iter().flatten().copied()
    }
}

/// Its records, without placeholders.
pub fn rows_of(stratum: &Stratum) -> impl Iterator<Item = &FactRef> {
    stratum.tally.facts.iter().chain(&stratum.tally.creel_facts).filter(|fact| fact.event.is_data())
}
