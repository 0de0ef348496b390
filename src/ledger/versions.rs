//! From log entries to the facts that count: the current version of each record, as corrected.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use arcstr::ArcStr;
use foldhash::{HashMap, HashSet};
use jiff::Timestamp;

use super::current::Current;
use super::entry::{Entry, Origin};
use super::outdated_fixes;
use super::set_aside::SetAside;
use crate::event::version::{Rank, is_filled_in, rank_of};
use crate::event::{Correction, Event, Fact, FactRef, IMPORT_ID_START, RowCounts, record_of};

/// How the facts differ after some entries.
#[derive(Default)]
pub struct Changes {
    pub is_amended: bool,
    pub removed: Vec<FactRef>,
    pub added: Vec<FactRef>,
}

/// A correction or void that changes nothing.
#[derive(Debug, PartialEq, serde::Serialize)]
pub struct UnappliedAmendment {
    pub id: String,
    pub reason: String,
}

impl Entry {
    fn is_amendment(&self) -> bool {
        matches!(self, Self::Event(_, fact) if matches!(fact.event, Event::Correction(_) | Event::Void(_)))
    }

    /// Those that can be amended.
    fn rows(&self) -> &[FactRef] {
        if self.is_amendment() { &[] } else { self.facts() }
    }

    fn rank(&self) -> Rank {
        rank_of(self.first_event(), self.revised())
    }

    fn first_event(&self) -> Option<&Event> {
        self.facts().first().map(|fact| &fact.event)
    }

    fn outranks(&self, next: &Self) -> bool {
        self.rank() > next.rank() && !is_filled_in(self.first_event(), next.first_event())
    }
}

#[derive(Debug, Clone, PartialEq)]
struct Amendment {
    id: String,
    at: Timestamp,
    position: i64,
    target: String,
    /// `None` for a void.
    correction: Option<Correction>,
}

/// The rows of versions that do not count.
#[derive(Default)]
pub struct Superseded {
    /// Those that the version that counts lacks.
    pub replaced: Vec<FactRef>,
    /// Those that it has too, by file. A growing sheet repeats most of itself each time, so they are only counted.
    pub repeated: BTreeMap<Arc<str>, RowCounts>,
}

impl Superseded {
    fn add(&mut self, loser: &Entry, winner: &Entry) {
        // The store accounts for the rows of sheets, which can come to count again.
        if loser.origin() != Origin::Event && winner.origin() == Origin::Sheets {
            return;
        }
        let kept: HashMap<_, _> = winner.facts().iter().map(|fact| (&fact.id, &fact.event)).collect();
        for fact in loser.facts().iter().filter(|fact| fact.event.is_data()) {
            match kept.get(&fact.id) == Some(&&fact.event) {
                true => self.repeated.entry(fact.source().clone()).or_default().add_event(&fact.event),
                false => self.replaced.push(fact.clone()),
            }
        }
    }
}

#[derive(Default)]
pub struct Versions {
    current: Current,
    /// The versions that counted before, in order.
    earlier: HashMap<ArcStr, Vec<Entry>>,
    amendments: BTreeMap<String, Amendment>,
    /// The amendments that are not themselves voided, by record, in order of time.
    in_force: BTreeMap<String, Vec<Amendment>>,
    pub undone: BTreeSet<String>,
    pub superseded: Superseded,
}

impl Versions {
    pub fn reserve(&mut self, records: usize) {
        self.current.reserve(records);
    }

    /// Applies `entries`, which are in log order.
    pub fn apply(&mut self, entries: Vec<Entry>) -> Changes {
        // Nearly every record comes once and is never fixed. Those skip the comparison of before and after.
        let is_plain = |entry: &Entry| !entry.is_amendment() && !self.in_force.contains_key(entry.record_id().as_str());
        let (mut before, mut entries) = (BTreeMap::<ArcStr, Vec<_>>::new(), entries.into_iter());
        let mut fresh = Vec::with_capacity(entries.len());
        fresh.extend(self.current.insert_while_new(&mut entries, is_plain).iter().flat_map(Entry::rows).cloned());
        let (mut amended, mut has_amended_record) = (false, false);
        for entry in entries {
            let amendment = Amendment::of(&entry);
            let (id, version) = (entry.record_id().clone(), entry);
            let is_fixed = self.in_force.contains_key(id.as_str());
            match self.current.get(&id) {
                None if amendment.is_none() && !is_fixed => {
                    fresh.extend_from_slice(version.rows());
                    self.current.insert_new(version);
                    continue;
                }
                Some(current) if current.outranks(&version) => {
                    self.superseded.add(&version, current);
                    continue;
                }
                Some(current) => self.superseded.add(current, &version),
                None => {}
            }
            if let Some(amendment) = amendment {
                self.amendments.insert(id.to_string(), amendment);
                amended = true;
            } else {
                before.entry(id.clone()).or_insert_with(|| self.facts(&id));
            }
            has_amended_record |= is_fixed;
            if let Some(earlier) = self.current.insert(version) {
                self.earlier.entry(id).or_default().push(earlier);
            }
        }
        if amended {
            let (in_force, undone) = self.amendments_in_force();
            for id in
                in_force.keys().chain(self.in_force.keys()).filter(|id| in_force.get(*id) != self.in_force.get(*id))
            {
                before.entry(id.into()).or_insert_with(|| self.facts(id));
            }
            (self.in_force, self.undone) = (in_force, undone);
        }
        if !before.is_empty() {
            // What came and changed again within these entries was never filed.
            let unfiled: HashSet<_> = fresh
                .extract_if(.., |fact| before.contains_key(fact.id.record()))
                .map(|fact| fact.id.clone())
                .collect();
            before.values_mut().for_each(|facts| facts.retain(|fact| !unfiled.contains(&fact.id)));
        }
        fresh.extend(before.keys().flat_map(|id| self.facts(id)));
        let removed = before.into_values().flatten().collect();
        Changes { is_amended: amended || has_amended_record, removed, added: fresh }
    }

    pub fn unapplied(&self) -> Vec<UnappliedAmendment> {
        let mut unapplied = Vec::new();
        // A row in quarantine or a whole import can be voided, and neither is a record.
        let is_no_record = |id: &str| SetAside::is_id(id) || id.starts_with(IMPORT_ID_START);
        for (record_id, amendments) in self.in_force.iter().filter(|(id, _)| !(is_no_record(id) && self.is_voided(id)))
        {
            let mut report =
                |amendment: &Amendment, reason| unapplied.push(UnappliedAmendment { id: amendment.id.clone(), reason });
            let as_sent = self.current.get(record_id).map_or(&[][..], Entry::rows);
            for amendment in
                amendments.iter().filter(|amendment| !as_sent.iter().any(|fact| amendment.covers(record_id, fact)))
            {
                report(amendment, format!("no earlier record has the id {}", amendment.target));
            }
            as_sent.iter().for_each(|fact| drop(amend(record_id, fact, amendments, &mut report)));
        }
        unapplied.dedup();
        unapplied
    }

    /// Each fix that a later version of its record has put in doubt: its id, the row, and why.
    pub fn outdated_fixes(&self) -> Vec<(&str, FactRef, &'static str)> {
        let doubt = |id: &String, amendment: &Amendment| {
            let now = self.current.get(id).filter(|now| now.position() > amendment.position)?;
            let then =
                self.earlier.get(id.as_str())?.iter().rfind(|version| version.position() < amendment.position)?;
            let versions = outdated_fixes::Versions { then: then.rows(), now: now.rows() };
            outdated_fixes::doubt(
                &amendment.target,
                amendment.target == *id,
                amendment.correction.as_ref(),
                versions,
                || self.all_facts(),
            )
        };
        let fixes =
            self.in_force.iter().flat_map(|(id, amendments)| amendments.iter().map(move |amendment| (id, amendment)));
        fixes
            .filter_map(|(id, amendment)| doubt(id, amendment).map(|(fact, why)| (amendment.id.as_str(), fact, why)))
            .collect()
    }

    /// The ids that start so, that an amendment names and no record has.
    pub fn missing_targets(&self, start: &str) -> Vec<String> {
        let ids = self.in_force.range(start.to_owned()..).map(|(id, _)| id).take_while(|id| id.starts_with(start));
        ids.filter(|id| self.current.get(id).is_none()).cloned().collect()
    }

    /// The rows that a void has taken out, as they were sent.
    pub fn voided(&self) -> impl Iterator<Item = &FactRef> {
        self.in_force.iter().flat_map(|(id, amendments)| {
            let rows = self.current.get(id).map_or(&[][..], Entry::rows);
            rows.iter().filter(|fact| amendments.iter().any(|own| own.correction.is_none() && own.covers(id, fact)))
        })
    }

    /// The records that are voided or corrected, as they were sent.
    pub fn fixed(&self) -> impl Iterator<Item = &FactRef> {
        self.in_force.keys().filter_map(|id| self.current.get(id)?.single())
    }

    /// Whether a void stands against `id`, which need not be in the log.
    pub fn is_voided(&self, id: &str) -> bool {
        self.in_force.get(id).is_some_and(|amendments| amendments.iter().any(|own| own.correction.is_none()))
    }

    /// The corrections and voids themselves.
    pub fn amendments(&self) -> impl Iterator<Item = &FactRef> {
        self.amendments.keys().filter_map(|id| self.current.get(id)).flat_map(|current| current.facts())
    }

    pub fn all_facts(&self) -> impl Iterator<Item = FactRef> {
        self.current.iter().flat_map(|entry| self.amended(entry.record_id(), entry))
    }

    pub fn facts(&self, record_id: &str) -> Vec<FactRef> {
        self.current.get(record_id).into_iter().flat_map(|version| self.amended(record_id, version)).collect()
    }

    fn amended<'a>(&'a self, record_id: &'a str, version: &'a Entry) -> impl Iterator<Item = FactRef> {
        let amendments = self.in_force.get(record_id).map_or(&[][..], Vec::as_slice);
        version.rows().iter().filter_map(move |fact| amend(record_id, fact, amendments, &mut |_, _| ()))
    }

    /// Walks back in time, so a void undoes only what came before it and two cannot undo each other.
    fn amendments_in_force(&self) -> (BTreeMap<String, Vec<Amendment>>, BTreeSet<String>) {
        let mut latest_first: Vec<_> = self.amendments.values().collect();
        latest_first.sort_by_key(|amendment| std::cmp::Reverse((amendment.at, &amendment.id)));
        let mut undone = BTreeSet::new();
        let mut in_force: BTreeMap<String, Vec<Amendment>> = BTreeMap::new();
        for amendment in latest_first {
            if undone.contains(&amendment.id) {
                continue;
            }
            match self.amendments.get(&amendment.target) {
                Some(earlier) if (earlier.at, &earlier.id) < (amendment.at, &amendment.id) => {
                    undone.insert(earlier.id.clone());
                }
                _ => in_force.entry(record_of(&amendment.target).to_owned()).or_default().insert(0, amendment.clone()),
            }
        }
        (in_force, undone)
    }
}

impl Amendment {
    fn of(entry: &Entry) -> Option<Self> {
        let (at, target, correction) = match &entry.single()?.event {
            Event::Correction(correction) => (correction.at, &correction.target, Some(Correction::clone(correction))),
            Event::Void(void) => (void.at, &void.target, None),
            _ => return None,
        };
        let (id, position) = (entry.record_id().to_string(), entry.position());
        Some(Self { id, at, position, target: target.clone(), correction })
    }

    /// An amendment to a whole survey covers each of its rows.
    fn covers(&self, record_id: &str, fact: &Fact) -> bool {
        fact.id.is(&self.target) || self.target == record_id
    }
}

/// `fact` after its amendments, or `None` if it is voided. A correction that would make it invalid is skipped.
fn amend(
    record_id: &str,
    fact: &FactRef,
    amendments: &[Amendment],
    report: &mut impl FnMut(&Amendment, String),
) -> Option<FactRef> {
    let mut amended = fact.clone();
    for amendment in amendments.iter().filter(|amendment| amendment.covers(record_id, fact)) {
        match amendment.correction.as_ref()?.apply(&amended.event) {
            Ok(event) => {
                let corrected = FactRef::make_mut(&mut amended);
                corrected.event = event;
                Arc::make_mut(&mut corrected.provenance).corrected_by.push(amendment.id.clone());
            }
            Err(invalid) => report(amendment, format!("it would make {} invalid: {invalid}", amendment.target)),
        }
    }
    Some(amended)
}
