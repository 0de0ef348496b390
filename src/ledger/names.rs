//! The names that records are filed under: one spelling of each, and the strata that fixes have merged.
//!
//! The spelling is that of `season.toml`, or else the commonest, so it does not depend on the order of the records.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;
use jiff::Timestamp;
use serde_json::Value;

use crate::event::{Event, Fact, FactRef, Merge, Name, Provenance, RowLabels, Run, Species, json, name_key};
use crate::settings::Config;

/// Two spellings that `season.toml` gives for one of these are two things.
const KEPT_APART: [&str; 3] = ["stratum", "site", "stock"];

/// A name with the field that it is in.
type InField<T> = (&'static str, T);

struct Uses {
    key: String,
    records: i64,
    /// Whether any record has been filed with it.
    is_filed: bool,
    /// Since the spellings were last chosen.
    has_changed: bool,
}

/// What records are filed under.
#[derive(Clone, Default, PartialEq)]
pub struct Renaming {
    /// For each field, the spellings that give way to another.
    respelt: BTreeMap<&'static str, BTreeMap<Name, Name>>,
    /// In order of time, each with the keys of its strata.
    merges: Vec<(Merge, BTreeSet<String>)>,
}

#[derive(Default)]
pub struct Names {
    in_settings: HashMap<InField<String>, Vec<Name>>,
    uses: BTreeMap<&'static str, HashMap<Name, Uses>>,
    spellings: HashMap<InField<String>, BTreeSet<Name>>,
    changed: BTreeSet<InField<String>>,
    merges: BTreeMap<(Timestamp, String), Merge>,
    have_merges_changed: bool,
    pub renaming: Renaming,
}

impl Names {
    pub fn new(config: &Config) -> Self {
        let mut names = Self::default();
        for (field, text) in config.names() {
            let name = Name::try_from(text.to_owned());
            names.in_settings.entry((field, name_key(text))).or_default().extend(name);
        }
        names
    }

    /// Notes that `fact` has come or gone.
    pub fn count(&mut self, fact: &Fact, is_added: bool) {
        fact.event.names().for_each(|(field, name)| self.count_name(field, name, if is_added { 1 } else { -1 }));
        if let Event::Merge(merge) = &fact.event {
            self.have_merges_changed = true;
            let key = (merge.at, fact.id.to_string());
            if is_added {
                self.merges.insert(key, merge.clone())
            } else {
                self.merges.remove(&key)
            };
        }
    }

    pub fn count_name(&mut self, field: &'static str, name: &Name, records: i64) {
        let of_field = self.uses.entry(field).or_default();
        let uses = of_field.entry(name.clone()).or_insert_with(|| {
            self.spellings.entry((field, name_key(name))).or_default().insert(name.clone());
            Uses { key: name_key(name), records: 0, is_filed: false, has_changed: false }
        });
        uses.records += records;
        if !std::mem::replace(&mut uses.has_changed, true) {
            self.changed.insert((field, uses.key.clone()));
        }
    }

    /// Chooses again. Returns the renaming as it was, if records that are already filed must move.
    pub fn settle(&mut self) -> Option<Renaming> {
        let (mut changes, mut must_move) = (Vec::new(), std::mem::take(&mut self.have_merges_changed));
        for name in std::mem::take(&mut self.changed) {
            let (field, spellings) = (name.0, &self.spellings[&name]);
            let Some(uses) = self.uses.get_mut(field) else { continue };
            let in_settings = self.in_settings.get(&name).map_or(&[][..], Vec::as_slice);
            // Of two that are as common, the one with capitals comes first.
            let Some(chosen) = in_settings.first().or(spellings.iter().rev().max_by_key(|own| uses[*own].records))
            else {
                continue;
            };
            for spelling in spellings {
                let stays = spelling == chosen || (KEPT_APART.contains(&field) && in_settings.contains(spelling));
                let new = (!stays).then_some(chosen);
                let was_filed = uses.get_mut(spelling).is_some_and(|uses| {
                    uses.has_changed = false;
                    std::mem::replace(&mut uses.is_filed, true)
                });
                if self.renaming.respelt(field, spelling) != new {
                    must_move |= was_filed;
                    changes.push((field, spelling.clone(), new.cloned()));
                }
            }
        }
        let earlier = must_move.then(|| self.renaming.clone());
        for (field, spelling, chosen) in changes {
            let respelt = self.renaming.respelt.entry(field).or_default();
            match chosen {
                Some(chosen) => respelt.insert(spelling, chosen),
                None => respelt.remove(&spelling),
            };
        }
        if must_move {
            self.renaming.merges = self.merges.values().map(|merge| self.prepared(merge)).collect();
        }
        earlier
    }

    fn prepared(&self, merge: &Merge) -> (Merge, BTreeSet<String>) {
        let keys = merge.strata.iter().chain([&merge.into]).map(|name| name_key(name)).collect();
        let in_settings = self.in_settings.get(&("stratum", name_key(&merge.into))).and_then(|names| names.first());
        (Merge { into: in_settings.unwrap_or(&merge.into).clone(), ..merge.clone() }, keys)
    }

    /// How records that have `text` in `field` are filed, whether or not there are any.
    pub fn spelling(&self, field: &'static str, text: &str) -> String {
        let key = (field, name_key(text));
        let in_settings = self.in_settings.get(&key).map_or(&[][..], Vec::as_slice);
        if KEPT_APART.contains(&field) && in_settings.iter().any(|name| **name == *text) {
            return text.to_owned();
        }
        let in_records =
            || self.spellings.get(&key)?.first().map(|name| self.renaming.respelt(field, name).unwrap_or(name));
        in_settings.first().or_else(in_records).map_or(text, |name| name).to_owned()
    }

    /// The stratum and run that a record with these is filed under.
    pub fn place(&self, stratum: &str, species: Option<Species>, run: Option<Run>) -> (String, Option<Run>) {
        let (merged, run) = self.renaming.merged(stratum, species, run);
        (merged.map_or_else(|| self.spelling("stratum", stratum), Name::to_string), run)
    }
}

impl Renaming {
    pub fn respelt(&self, field: &str, name: &Name) -> Option<&Name> {
        self.respelt.get(field)?.get(name)
    }

    fn merged(&self, stratum: &str, species: Option<Species>, mut run: Option<Run>) -> (Option<&Name>, Option<Run>) {
        let mut into: Option<&Name> = None;
        for (merge, keys) in self.merges.iter().filter(|(merge, _)| merge.species.is_none() || merge.species == species)
        {
            if keys.contains(&name_key(into.map_or(stratum, |name| name))) {
                (into, run) = (Some(&merge.into), run.or(merge.run.filter(|_| species.is_some())));
            }
        }
        (into, run)
    }

    /// `fact` as it is filed.
    pub fn apply(&self, fact: &FactRef) -> FactRef {
        self.renamed(fact).unwrap_or_else(|| fact.clone())
    }

    pub fn apply_to_all(&self, facts: &mut [FactRef]) {
        facts.iter_mut().for_each(|fact| self.renamed(fact).into_iter().for_each(|renamed| *fact = renamed));
    }

    /// `None` if `fact` is filed as it is.
    fn renamed(&self, fact: &Fact) -> Option<FactRef> {
        if self.respelt.is_empty() && self.merges.is_empty() {
            return None;
        }
        let respelt =
            fact.event.names().filter_map(|(field, name)| Some((field, self.respelt(field, name)?.to_string())));
        let mut changes: BTreeMap<_, _> = respelt.collect();
        if let Some(stratum) = fact.event.stratum().filter(|_| !self.merges.is_empty()) {
            let RowLabels { species, run, .. } = RowLabels::of_event(&fact.event);
            let (into, new_run) = self.merged(stratum, species, run);
            if let Some(into) = into {
                changes.remove("stratum");
                changes.extend((into != stratum).then(|| ("stratum", into.to_string())));
            }
            changes.extend(new_run.filter(|_| run.is_none()).map(|run| ("run", run.to_string())));
        }
        if changes.is_empty() {
            return None;
        }
        let mut fields = json::event_fields(&fact.event);
        fields.extend(changes.into_iter().map(|(field, text)| (field.to_owned(), Value::from(text))));
        let provenance =
            Provenance { written_as: fact.event.stratum().cloned(), ..Provenance::clone(&fact.provenance) };
        let renamed = |event| FactRef::new(Fact { event, provenance: provenance.into(), ..Fact::clone(fact) });
        json::event_from_fields(fields).ok().map(renamed)
    }
}
