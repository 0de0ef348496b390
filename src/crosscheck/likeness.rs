//! Which names of strata are alike. Each new name is compared once with the others.

use std::collections::BTreeMap;

use crate::event::{Name, Spelling};

/// With more names than this, numbered strata have so many neighbours that a slip in a number points nowhere.
const MOST_NUMBERED: usize = 500;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Closeness {
    Same,
    /// One slip or an abbreviation apart.
    Near,
    /// Two slips apart.
    Further,
    /// Apart in a number or a short word.
    Numbered,
}

#[derive(Default)]
pub struct Likeness {
    spellings: BTreeMap<Name, Spelling>,
    alike: BTreeMap<Name, BTreeMap<Name, Closeness>>,
}

impl Likeness {
    pub(super) fn learn<'a>(&mut self, names: impl Iterator<Item = &'a Name>) {
        for name in names {
            if self.spellings.contains_key(name) {
                continue;
            }
            let (own, are_few) = (Spelling::of(name), self.spellings.len() < MOST_NUMBERED);
            for (other_name, other) in &self.spellings {
                let closeness = match () {
                    () if own.is_near(other) => Closeness::Near,
                    () if own.is_somewhat_near(other, false) => Closeness::Further,
                    () if are_few && own.is_somewhat_near(other, true) => Closeness::Numbered,
                    () => continue,
                };
                self.alike.entry(name.clone()).or_default().insert(other_name.clone(), closeness);
                self.alike.entry(other_name.clone()).or_default().insert(name.clone(), closeness);
            }
            self.spellings.insert(name.clone(), own);
        }
    }

    /// `name` itself, and those like it.
    pub(super) fn around<'a>(&'a self, name: &'a Name) -> impl Iterator<Item = (&'a Name, Closeness)> {
        let has_few_names = self.spellings.len() <= MOST_NUMBERED;
        let alike = self.alike.get(name).into_iter().flatten().map(|(other, closeness)| (other, *closeness));
        let alike = alike.filter(move |(_, closeness)| has_few_names || *closeness != Closeness::Numbered);
        [(name, Closeness::Same)].into_iter().chain(alike)
    }
}
