//! Whose estimates are short of each row in quarantine: by its labels, or else its cells, or its file, or its kind.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use super::field_strata::{FieldStrata, Found, Named, OF_TAGS_ALONE, rows_of};
use super::likeness::{Closeness, Likeness};
use crate::abundance::{Inputs, Stratum};
use crate::event::rmis_codes::present_agency;
use crate::event::{Clues, Hold, Name, RowLabels, Run, StratumName, name_key, without_zeros};
use crate::ledger::{Group, Ledger, RowKey, SetAside, StratumId, findings_of};

/// The kinds that make a stratum of their own, and whether each is recorded for the sake of tags.
const FIELD_KINDS: [(&str, bool); 10] = [
    ("total", true),
    ("tally", true),
    ("fish", true),
    ("carcass", true),
    ("recapture", false),
    ("chops", false),
    ("passage_count", false),
    ("mark_count", false),
    ("test_catch", false),
    ("interview", false),
];
const CREEL_KINDS: &[&str] = &["creel_day", "effort_count", "interview"];

/// The strata that bad rows name in full, and whether each is for tags. One with no good row must still be missed in a sum.
pub fn strata_in_quarantine(ledger: &Ledger) -> BTreeMap<StratumId, bool> {
    let mut strata = BTreeMap::new();
    for clues in ledger.quarantine.groups.iter().map(|group| &group.first().clues) {
        let field = FIELD_KINDS.iter().find(|(kind, _)| clues.labels.is_one_of(&[kind]));
        let named = match field {
            Some((_, is_for_tags)) => named_stratum(clues, ledger).map(|name| (StratumId::Field(name), *is_for_tags)),
            None if clues.labels.is_one_of(&["catch_sample"]) => {
                row_key(clues).map(|key| (StratumId::Unplaced(key), true))
            }
            None => None,
        };
        named.into_iter().for_each(|(id, is_for_tags)| *strata.entry(id).or_default() |= is_for_tags);
    }
    strata
}

fn filed_name(labels: &RowLabels, ledger: &Ledger) -> Option<(Name, Option<Run>)> {
    let (name, run) = ledger.names.place(labels.stratum.as_ref()?, labels.species, labels.run);
    Some((Name::try_from(name).ok()?, run))
}

fn named_stratum(clues: &Clues, ledger: &Ledger) -> Option<StratumName> {
    let (name, run) = filed_name(&clues.labels, ledger).filter(|_| clues.faulty.as_deref() != Some("run"))?;
    Some(StratumName::new(&name, clues.labels.species?, run))
}

fn row_key(clues: &Clues) -> Option<RowKey> {
    let (agency, catch_sample_id) = (clues.agency.clone()?, Some(clues.labels.stratum.clone()?));
    Some(RowKey {
        agency,
        year: clues.year?,
        species: clues.labels.species?,
        fishery: clues.fishery?,
        catch_sample_id,
        apart: None,
    })
}

struct Search<'a> {
    inputs: Inputs<'a>,
    field: &'a FieldStrata<'a>,
    likeness: &'a Likeness,
    /// The strata with records from each file, as far as they have been needed.
    by_file: BTreeMap<Arc<str>, Vec<&'a StratumId>>,
    by_key: OnceCell<HashMap<String, &'a Name>>,
}

pub fn place(inputs: Inputs, field: &FieldStrata, likeness: &Likeness, found: &mut Found) {
    let (groups, mut search) = (
        &inputs.ledger.quarantine.groups,
        Search { inputs, field, likeness, by_file: BTreeMap::new(), by_key: OnceCell::new() },
    );
    // By stratum, by whether they bear on tags alone, and by whether they are surely its own.
    let mut placed: BTreeMap<(StratumId, bool, bool), Vec<usize>> = BTreeMap::new();
    let is_of_strata = |row: &SetAside| row.is_data && !row.is_of_pit() && !row.clues.labels.is_one_of(&["past_count"]);
    for (place, row) in groups.iter().map(Group::first).enumerate().filter(|(_, row)| is_of_strata(row)) {
        let own = search.own_strata(row);
        let others = search.possible_strata(row, &own).into_iter().filter(|id| !own.contains(id)).collect();
        for (ids, are_own) in [(others, false), (own, true)] {
            let is_of_tags = row.clues.labels.is_one_of(OF_TAGS_ALONE);
            ids.into_iter().for_each(|id| placed.entry((id, is_of_tags, are_own)).or_default().push(place));
        }
    }
    for ((id, is_of_tags, are_own), places) in placed {
        let findings = findings_of(&Vec::from_iter(places.iter().map(|place| &groups[*place])), are_own);
        let crosschecks = found.entry(id).or_default();
        if is_of_tags { &mut crosschecks.on_tags } else { &mut crosschecks.on_all }.extend(findings);
        crosschecks.quarantined.extend(places);
    }
}

fn ids<'a>(strata: impl Iterator<Item = Named<'a>>) -> BTreeSet<StratumId> {
    strata.map(|(name, _)| StratumId::Field(name.clone())).collect()
}

impl<'a> Search<'a> {
    /// Those that the row itself names.
    fn own_strata(&mut self, row: &SetAside) -> BTreeSet<StratumId> {
        let (clues, Inputs { ledger, strata, .. }) = (&row.clues, self.inputs);
        let labels = &clues.labels;
        let mut own = match (labels.kind.as_deref(), &clues.tag_code, &clues.head_tag) {
            _ if clues.hold == Hold::Columns => self.of_file(row),
            (Some("release"), Some(code), _) => {
                let is_found =
                    |stratum: &Stratum| stratum.tally.tags.keys().any(|own| without_zeros(own) == without_zeros(code));
                strata.iter().filter(|(_, stratum)| is_found(stratum)).map(|(id, _)| id.clone()).collect()
            }
            (Some("recovery" | "catch_sample"), ..) => {
                row_key(clues).map(|key| ledger.index.agencies.stratum_of_row(key)).into_iter().collect()
            }
            (Some("lab_read"), _, Some(head)) if labels.stratum.is_none() => {
                ledger.index.strata_with_head(head).into_iter().map(StratumId::Field).collect()
            }
            _ if labels.stratum.is_none() => self.in_cells(row),
            _ => {
                let (exact, Some((name, _))) = (named_stratum(clues, ledger), filed_name(labels, ledger)) else {
                    return BTreeSet::new();
                };
                let is_own = |(own, stratum): &Named| {
                    let shares_effort = labels.is_one_of(CREEL_KINDS) && !stratum.tally.creel_facts.is_empty();
                    let is_named = exact
                        .as_ref()
                        .map_or(labels.species.is_none_or(|species| species == own.species), |exact| exact == *own);
                    shares_effort || (is_named && !labels.is_one_of(&CREEL_KINDS[..2]))
                };
                ids(self.field.called(&name).filter(is_own))
            }
        };
        own.retain(|id| strata.contains_key(id));
        own
    }

    /// For a recovery that names no catch/sample row.
    fn of_agencys_fishery(&self, clues: &Clues) -> BTreeSet<StratumId> {
        let is_unplaced = clues.labels.is_one_of(&["recovery"]) && clues.labels.stratum.is_none();
        let Some((agency, fishery)) = clues.agency.as_ref().zip(clues.fishery).filter(|_| is_unplaced) else {
            return BTreeSet::new();
        };
        let wanted = (present_agency(agency), &*fishery.to_string(), clues.year, clues.labels.species);
        let is_of_it = |(_, Stratum { tally, .. }): &(&StratumId, &Stratum)| {
            let own = &tally.labels;
            tally.is_of_agency && (present_agency(&own.agency), &*own.fishery, own.year, own.species) == wanted
        };
        self.inputs.strata.iter().filter(is_of_it).map(|(id, _)| id.clone()).collect()
    }

    /// Those that it may belong to, given that it names `own`.
    fn possible_strata(&mut self, row: &SetAside, own: &BTreeSet<StratumId>) -> BTreeSet<StratumId> {
        let (labels, strata) = (&row.clues.labels, self.inputs.strata);
        let is_of_species =
            |stratum: &Stratum| labels.species.is_none_or(|species| Some(species) == stratum.tally.labels.species);
        // A missing release or place name shows in the tags or strata that need it.
        if own.iter().any(|id| rows_of(&strata[id]).next().is_some()) || labels.is_one_of(&["release", "location"]) {
            return BTreeSet::new();
        }
        if labels.is_one_of(&["lab_read"]) {
            let lacks_reads = |stratum: &Stratum| stratum.tally.heads_at_lab + stratum.tally.fish_without_head > 0;
            return ids(self.field.all().filter(|(_, stratum)| is_of_species(stratum) && lacks_reads(stratum)));
        }
        let mut possible = BTreeSet::new();
        if let Some((name, _)) = filed_name(labels, self.inputs.ledger) {
            let near = self
                .likeness
                .around(&name)
                .filter(|(_, closeness)| matches!(closeness, Closeness::Same | Closeness::Near));
            let could_be_run = |name: &StratumName| name.run.zip(labels.run).is_none_or(|(own, run)| own == run);
            possible = ids(near
                .flat_map(|(name, _)| self.field.called(name))
                .filter(|(name, stratum)| is_of_species(stratum) && could_be_run(name)));
        }
        // These make no stratum of their own, so labels that fit none are wrong.
        if possible.is_subset(own) && labels.stratum.is_some() && labels.is_one_of(&["chops", "recapture"]) {
            possible = ids(self
                .field
                .all()
                .filter(|(_, stratum)| stratum.sources.iter().any(|source| source.kind == "carcasses")));
        }
        if !own.is_empty() || !possible.is_empty() {
            return possible;
        }
        let of_fishery = self.of_agencys_fishery(&row.clues);
        if !of_fishery.is_empty() {
            return of_fishery;
        }
        let of_file = self.of_file(row);
        if !of_file.is_empty() {
            return of_file;
        }
        // Its whole file is bad. A stratum may have no other sheet of that kind, so having none clears no stratum.
        let is_of_rmis = labels.is_one_of(&["recovery", "catch_sample"]);
        let is_possible = |(id, stratum): &(&StratumId, &Stratum)| {
            let is_alike = if is_of_rmis { stratum.tally.is_of_agency } else { matches!(id, StratumId::Field(_)) };
            let needs_creel = labels.is_one_of(CREEL_KINDS) || labels.is_one_of(&["creel_catch"]);
            labels.kind.is_some()
                && is_alike
                && is_of_species(stratum)
                && (!needs_creel || !stratum.tally.creel_facts.is_empty())
        };
        strata.iter().filter(is_possible).map(|(id, _)| id.clone()).collect()
    }

    fn in_cells(&mut self, row: &SetAside) -> BTreeSet<StratumId> {
        let by_key = self.by_key.get_or_init(|| self.field.names().map(|name| (name_key(name), name)).collect());
        let named = ids(row.cells.iter().filter_map(|cell| by_key.get(cell)).flat_map(|name| self.field.called(name)));
        let in_file = if named.is_empty() { BTreeSet::new() } else { &named & &self.of_file(row) };
        if in_file.is_empty() { named } else { in_file }
    }

    /// Those with rows from its file, and of its species if any of them is.
    fn of_file(&mut self, row: &SetAside) -> BTreeSet<StratumId> {
        let strata = self.inputs.strata;
        let has_rows =
            |(_, stratum): &(&StratumId, &Stratum)| rows_of(stratum).any(|fact| *fact.source() == row.source);
        let all = self
            .by_file
            .entry(row.source.clone())
            .or_insert_with(|| strata.iter().filter(has_rows).map(|(id, _)| id).collect());
        let is_of_species = |id: &StratumId| strata[id].tally.labels.species == row.clues.labels.species;
        let can_narrow = !row.clues.labels.is_one_of(CREEL_KINDS)
            && all.iter().any(|id| is_of_species(id) && row.clues.labels.species.is_some());
        all.iter().copied().filter(|id| !can_narrow || is_of_species(id)).cloned().collect()
    }
}
