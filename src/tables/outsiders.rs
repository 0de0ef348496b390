//! Strata that a sum does not hold and perhaps should, as their fishery, agency, watershed or year is unknown or misspelt.

use std::collections::BTreeMap;

use super::query::{Key, Query};
use super::scope::{Scope, label};
use crate::abundance::Stratum;
use crate::event::Spelling;
use crate::finding::{Code, Finding};
use crate::season::Season;
use crate::words::some_of;

/// Its name may be the slip, so it has no tag estimates of its own. A sum still misses it.
pub fn is_only_in_quarantine(stratum: &Stratum) -> bool {
    let tally = &stratum.tally;
    let has_records = tally.facts.iter().chain(&tally.creel_facts).any(|fact| fact.event.is_data())
        || !tally.agency_rows.is_empty()
        || !tally.tags.is_empty();
    let is_missed = !tally.facts.is_empty() || !stratum.crosschecks.quarantined.is_empty();
    !has_records && is_missed && stratum.sources.is_empty()
}

fn is_of_field(stratum: &Stratum) -> bool {
    !stratum.tally.facts.is_empty() && stratum.tally.agency_rows.is_empty()
}

fn lacks_total(stratum: &Stratum) -> bool {
    let is_missed = is_only_in_quarantine(stratum) || (is_of_field(stratum) && stratum.tally.is_for_tags);
    is_missed && stratum.total.is_none() && !stratum.tally.has_no_fish
}

pub struct Outsiders<'a> {
    keys: Vec<Key>,
    /// Field strata by whether they lack a total, and by their labels for those keys.
    groups: BTreeMap<(bool, Vec<String>), Vec<&'a Stratum>>,
}

impl<'a> Outsiders<'a> {
    pub fn among(season: &Season, query: &Query, strata: &[&'a Stratum]) -> Self {
        let keys = query.keys.iter().chain(query.filters.iter().map(|(key, _)| key)).copied();
        let keys: Vec<_> = keys.filter(|key| key.is_of_stratum()).collect();
        let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for stratum in strata
            .iter()
            .filter(|stratum| !keys.contains(&Key::Stratum) && (is_of_field(stratum) || lacks_total(stratum)))
        {
            groups.entry((lacks_total(stratum), given_labels(season, stratum, &keys))).or_default().push(*stratum);
        }
        Self { keys, groups }
    }

    pub fn of(&self, scope: &Scope) -> Option<Finding> {
        self.groups.first_key_value()?;
        let own = scope.members.iter().map(|member| member.stratum).find(|stratum| is_of_field(stratum))?;
        let (labels, mut names) = (given_labels(scope.season, own, &self.keys), Vec::new());
        for ((lacks_total, others), strata) in self.groups.iter().filter(|((_, others), _)| *others != labels) {
            let could_be_one = |((key, label), other): ((&Key, &String), &String)| {
                let is_named = [Key::Fishery, Key::Agency, Key::Watershed].contains(key);
                // A typed total gives these labels, so a stratum without one could have any.
                let is_unknown = *lacks_total && other.is_empty() && (is_named || *key == Key::Year);
                // RMIS has checked its codes, and WDFW is no slip for ODFW.
                let is_typed = || {
                    let pair = [own, strata[0]];
                    pair.iter()
                        .any(|stratum| !stratum.tally.is_of_agency && !is_in_settings(scope.season, stratum, *key))
                };
                label == other
                    || is_unknown
                    || (is_named
                        && !label.is_empty()
                        && !other.is_empty()
                        && is_typed()
                        && Spelling::of(label).is_near(&Spelling::of(other)))
            };
            if self.keys.iter().zip(&labels).zip(others).all(could_be_one) {
                names.extend(strata.iter().map(|stratum| &stratum.tally.labels.stratum));
            }
        }
        let text = format!(
            "may leave out {}, whose fishery, agency, watershed or year is missing or spelt nearly alike; give it in the total or season.toml",
            some_of(&names)
        );
        (!names.is_empty()).then(|| Finding::new(Code::StrataLeftOut, text))
    }
}

/// Blank where none was given, though a stratum with no watershed is shown as one of its own.
fn given_labels(season: &Season, stratum: &Stratum, keys: &[Key]) -> Vec<String> {
    let given = |key: &Key| match key {
        Key::Watershed => stratum.tally.labels.watershed.clone().unwrap_or_default(),
        _ => label(season, stratum, *key),
    };
    keys.iter().map(given).collect()
}

fn is_in_settings(season: &Season, stratum: &Stratum, key: Key) -> bool {
    season.config().strata.get(&stratum.tally.labels.stratum).is_some_and(|settings| match key {
        Key::Fishery => settings.fishery.is_some(),
        Key::Agency => settings.agency.is_some(),
        _ => settings.watershed.is_some(),
    })
}
