//! RMIS rows into strata. An agency's year is sorted out whole, as any row can bear on which others count.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;
use rayon::prelude::*;

use super::stratum_id::{PoolKey, RowKey, StratumId};
use super::submissions::{History, Standing, judge};
use crate::event::rmis_codes::{Taken, is_fresh_water, present_agency, taken_in};
use crate::event::{Event, Fact, FactRef, Name, Recovery, Species, WholeYear, without_zeros};

/// The rows of one stratum that count.
#[derive(Debug, Default, PartialEq)]
pub struct AgencyStratum {
    /// In order of id, as the recoveries are. None for recoveries whose row has not come.
    pub rows: Vec<FactRef>,
    pub recoveries: Vec<FactRef>,
    /// Those of either that are in doubt.
    pub doubtful: Vec<(FactRef, Standing)>,
    /// How many rows of its agency's year a later submission lacks.
    pub withdrawn_in_year: usize,
    /// Whether that submission lacks so many that it may be only a part of the year.
    pub may_lack_rows: bool,
}

impl AgencyStratum {
    fn agency(&self) -> Option<&Name> {
        match &self.rows.first().or(self.recoveries.first())?.event {
            Event::Recovery(row) => Some(&row.agency),
            Event::CatchSample(row) => Some(&row.agency),
            _ => None,
        }
    }
}

/// The agency by its present name.
type YearKey = (Name, u16, Species);

/// Catch/sample rows or recoveries.
#[derive(Default)]
struct Kind {
    facts: Vec<FactRef>,
    /// What has come or gone since they were last sorted out, in order.
    changes: Vec<(FactRef, bool)>,
    history: History,
}

#[derive(Default)]
struct Year {
    kinds: [Kind; 2],
    has_changed: bool,
    strata: BTreeMap<StratumId, AgencyStratum>,
    /// The stratum of each fishery and catch/sample id.
    homes: HashMap<(u16, Name), StratumId>,
    set_aside: Vec<(FactRef, Standing)>,
    /// As its strata write it.
    agencies: BTreeSet<Name>,
}

#[derive(Default)]
pub struct AgencyYears {
    years: BTreeMap<YearKey, Year>,
    /// The year of each stratum.
    places: HashMap<StratumId, YearKey>,
    /// As they are written.
    agencies: BTreeSet<Name>,
}

fn year_key(agency: &Name, year: u16, species: Species) -> YearKey {
    let in_capitals = agency.bytes().any(|letter| letter.is_ascii_lowercase()).then(|| agency.to_ascii_uppercase());
    let present = present_agency(in_capitals.as_deref().unwrap_or(agency));
    let renamed = (present != &**agency).then(|| Name::try_from(present).ok()).flatten();
    (renamed.unwrap_or_else(|| agency.clone()), year, species)
}

impl AgencyYears {
    fn kind(&mut self, agency: &Name, year: u16, species: Species, is_recovery: bool) -> &mut Kind {
        let year = self.years.entry(year_key(agency, year, species)).or_default();
        year.has_changed = true;
        &mut year.kinds[usize::from(is_recovery)]
    }

    pub fn update(&mut self, fact: &FactRef, is_added: bool) {
        let kind = match &fact.event {
            Event::Recovery(row) => self.kind(&row.agency, row.year, row.species, true),
            Event::CatchSample(row) => self.kind(&row.agency, row.year, row.species, false),
            Event::WholeYear(said) => {
                let whole = &mut self.kind(&said.agency, said.year, said.species, said.recoveries).history.whole;
                _ = if is_added { whole.insert(said.submitted, fact.revised()) } else { whole.remove(&said.submitted) };
                return;
            }
            _ => return,
        };
        match is_added && kind.changes.is_empty() && kind.facts.last().is_none_or(|last| last.id < fact.id) {
            true => kind.facts.push(fact.clone()),
            false => kind.changes.push((fact.clone(), is_added)),
        }
    }

    /// Notes a row that has given way to another version of itself.
    pub fn note_replaced(&mut self, fact: &Fact) {
        if let Some(WholeYear { agency, year, species, recoveries, submitted }) = WholeYear::of(&fact.event) {
            self.kind(&agency, year, species, recoveries)
                .history
                .replaced
                .entry(submitted)
                .or_default()
                .push(fact.id.clone());
        }
    }

    /// Takes note of all the rows that are voided or corrected, as they were sent.
    pub fn note_fixed<'a>(&mut self, facts: impl Iterator<Item = &'a FactRef>) {
        let mut fixed = BTreeMap::<YearKey, [Vec<FactRef>; 2]>::new();
        for fact in facts {
            let (key, kind) = match &fact.event {
                Event::CatchSample(row) => (year_key(&row.agency, row.year, row.species), 0),
                Event::Recovery(row) => (year_key(&row.agency, row.year, row.species), 1),
                _ => continue,
            };
            self.years.entry(key.clone()).or_default();
            fixed.entry(key).or_default()[kind].push(fact.clone());
        }
        for (key, year) in &mut self.years {
            for (kind, now) in year.kinds.iter_mut().zip(fixed.remove(key).unwrap_or_default()) {
                year.has_changed |= std::mem::replace(&mut kind.history.fixed, now) != kind.history.fixed;
            }
        }
    }

    /// Sorts out the years that have changed. Returns the strata that differ.
    pub fn settle(&mut self) -> Vec<StratumId> {
        let changed = Vec::from_iter(self.years.iter_mut().filter(|(_, year)| year.has_changed));
        if changed.is_empty() {
            return Vec::new();
        }
        let by_year: Vec<_> = changed.into_par_iter().map(|(key, year)| (key.clone(), year.settle())).collect();
        let mut touched = Vec::new();
        self.places.reserve(by_year.iter().map(|(_, [_, differing])| differing.len()).sum());
        for (key, [gone, differing]) in by_year {
            // A row that is corrected into another year or species keeps its id.
            for id in &gone {
                if self.places.get(id) == Some(&key) {
                    self.places.remove(id);
                }
            }
            self.places.extend(differing.iter().map(|id| (id.clone(), key.clone())));
            touched.extend(gone.into_iter().chain(differing));
        }
        self.agencies = self.years.values().flat_map(|year| &year.agencies).cloned().collect();
        touched
    }

    pub fn stratum(&self, id: &StratumId) -> Option<&AgencyStratum> {
        self.years.get(self.places.get(id)?)?.strata.get(id)
    }

    /// The stratum that the recoveries with `key` are in.
    pub fn stratum_of_row(&self, key: RowKey) -> StratumId {
        let year = self.years.get(&year_key(&key.agency, key.year, key.species));
        let home = year.zip(key.catch_sample_id.clone()).and_then(|(year, id)| year.homes.get(&(key.fishery, id)));
        home.cloned().unwrap_or(StratumId::Unplaced(key))
    }

    /// The rows that are in no stratum.
    pub fn set_aside(&self) -> impl Iterator<Item = &(FactRef, Standing)> {
        self.years.values().flat_map(|year| &year.set_aside)
    }

    /// An agency is shown under its present name, and in capitals, once any row has that.
    pub fn name_of<'a>(&'a self, agency: &'a str) -> &'a str {
        if present_agency(agency) == agency && !agency.bytes().any(|letter| letter.is_ascii_lowercase()) {
            return agency;
        }
        let in_capitals = agency.to_ascii_uppercase();
        let known = |name: &str| self.agencies.iter().find(|known| ***known == *name);
        known(present_agency(&in_capitals)).or_else(|| known(&in_capitals)).map_or(agency, |name| name)
    }
}

impl Kind {
    fn take_changes(&mut self) {
        if self.changes.is_empty() {
            return;
        }
        let mut all =
            Vec::from_iter(self.facts.drain(..).map(|fact| (fact, true)).chain(std::mem::take(&mut self.changes)));
        all.sort_by(|one, other| one.0.id.cmp(&other.0.id));
        let latest = all.chunk_by(|one, next| one.0.id == next.0.id).filter_map(<[_]>::last);
        self.facts.extend(latest.filter(|(_, is_added)| *is_added).map(|(fact, _)| fact.clone()));
    }
}

impl Year {
    /// Returns the strata that are gone, and those that differ.
    fn settle(&mut self) -> [Vec<StratumId>; 2] {
        self.kinds.iter_mut().for_each(Kind::take_changes);
        (self.has_changed, self.set_aside, self.homes) = Default::default();
        let [rows, recoveries] =
            self.kinds.each_ref().map(|kind| kind.facts.iter().zip(judge(&kind.facts, &kind.history)));
        let (mut strata, mut places) = (Vec::<AgencyStratum>::new(), BTreeMap::new());
        let mut place_of = |id: StratumId, strata: &mut Vec<AgencyStratum>| {
            *places.entry(id).or_insert_with(|| {
                strata.push(AgencyStratum::default());
                strata.len() - 1
            })
        };
        let (mut by_id, mut by_digits) = (HashMap::default(), HashMap::default());
        for (fact, standing) in rows {
            let Event::CatchSample(row) = &fact.event else { continue };
            if !standing.counts() {
                self.set_aside.push((fact.clone(), standing));
                continue;
            }
            let id = StratumId::Pool(PoolKey::of(fact, row));
            let place = place_of(id.clone(), &mut strata);
            strata[place].rows.push(fact.clone());
            strata[place].doubtful.extend((standing != Standing::Counts).then(|| (fact.clone(), standing)));
            if row.has_id() {
                // A correction can give two rows one id. The first then takes the recoveries.
                self.homes.entry((row.fishery, row.catch_sample_id.clone())).or_insert(id);
                by_id.entry((row.fishery, &*row.catch_sample_id)).or_insert(place);
                by_digits
                    .entry((row.fishery, without_zeros(&row.catch_sample_id)))
                    .and_modify(|only| *only = None)
                    .or_insert(Some(place));
            }
        }
        for (fact, standing) in recoveries {
            let Event::Recovery(recovery) = &fact.event else { continue };
            if !standing.counts() {
                self.set_aside.push((fact.clone(), standing));
                continue;
            }
            let home = recovery.catch_sample_id.as_deref().and_then(|id| {
                by_id
                    .get(&(recovery.fishery, id))
                    .copied()
                    .or_else(|| *by_digits.get(&(recovery.fishery, without_zeros(id)))?)
            });
            let place = home.unwrap_or_else(|| place_of(StratumId::Unplaced(key_of(recovery)), &mut strata));
            strata[place].recoveries.push(fact.clone());
            strata[place].doubtful.extend((standing != Standing::Counts).then(|| (fact.clone(), standing)));
        }
        let with = |wanted: Standing| self.set_aside.iter().filter(|(_, standing)| *standing == wanted).count();
        let (withdrawn_in_year, may_lack_rows) =
            (with(Standing::Withdrawn) + with(Standing::MayBeWithdrawn), with(Standing::MayBeWithdrawn) > 0);
        strata.iter_mut().flat_map(|own| [&mut own.rows, &mut own.recoveries]).for_each(Vec::shrink_to_fit);
        self.kinds.iter_mut().for_each(|kind| kind.facts.shrink_to_fit());
        let stratum = |(id, place): (_, usize)| {
            (id, AgencyStratum { withdrawn_in_year, may_lack_rows, ..std::mem::take(&mut strata[place]) })
        };
        let earlier = std::mem::replace(&mut self.strata, places.into_iter().map(stratum).collect());
        let gone = earlier.keys().filter(|id| !self.strata.contains_key(id));
        let differing = self.strata.iter().filter(|(id, stratum)| earlier.get(id) != Some(stratum)).map(|(id, _)| id);
        self.agencies.clear();
        self.agencies.extend(self.strata.values().filter_map(AgencyStratum::agency).cloned());
        [gone.cloned().collect(), differing.cloned().collect()]
    }
}

fn key_of(recovery: &Recovery) -> RowKey {
    let is_inland = recovery.location.as_ref().and_then(is_fresh_water) == Some(true);
    // Where the code itself says that the fishery is inland, that sets no recovery apart.
    let is_inland = is_inland && matches!(taken_in(recovery.fishery), Taken::AtSea | Taken::Anywhere);
    let apart = match (is_inland, recovery.selective == Some(true)) {
        _ if recovery.catch_sample_id.as_deref().is_some_and(|id| id != "0") => None,
        (false, false) => None,
        (false, true) => Some("selective"),
        (true, false) => Some("fresh water"),
        (true, true) => Some("fresh water, selective"),
    };
    let (agency, catch_sample_id) = (recovery.agency.clone(), recovery.catch_sample_id.clone());
    RowKey { agency, year: recovery.year, species: recovery.species, fishery: recovery.fishery, catch_sample_id, apart }
}
