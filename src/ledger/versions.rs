//! From log entries to the facts that count: the current version of each record, as corrected.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use jiff::Timestamp;
use rayon::prelude::*;

use super::entry::{ENTRIES_PER_TASK, Entry, Origin};
use super::outdated_fixes;
use super::set_aside::SetAside;
use crate::event::version::{Rank, rank};
use crate::event::{Body, Correction, Event, Fact, IMPORT_ID_START, RowCounts, survey_row_ids};

/// How the facts differ after some entries.
#[derive(Default)]
pub struct Changes {
    pub is_amended: bool,
    pub removed: Vec<Arc<Fact>>,
    pub added: Vec<Arc<Fact>>,
}

/// A correction or void that changes nothing.
#[derive(Debug, PartialEq, serde::Serialize)]
pub struct UnappliedAmendment {
    pub id: String,
    pub reason: String,
}

struct Current {
    rank: Rank,
    as_sent: Vec<Arc<Fact>>,
    is_amendment: bool,
    origin: Origin,
    position: i64,
}

impl Current {
    /// Those that can be amended.
    fn rows(&self) -> &[Arc<Fact>] {
        if self.is_amendment { &[] } else { &self.as_sent }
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
    pub replaced: Vec<Arc<Fact>>,
    /// Those that it has too, by file. A growing sheet repeats most of itself each time, so they are only counted.
    pub repeated: BTreeMap<Arc<str>, RowCounts>,
}

impl Superseded {
    fn add(&mut self, loser: &Current, winner: &Current) {
        // The store accounts for the rows of sheets, which can come to count again.
        if loser.origin != Origin::Event && winner.origin == Origin::Sheets {
            return;
        }
        let kept: HashMap<_, _> = winner.as_sent.iter().map(|fact| (&fact.id, &fact.event)).collect();
        for fact in loser.as_sent.iter().filter(|fact| fact.event.is_data()) {
            match kept.get(&fact.id) == Some(&&fact.event) {
                true => self.repeated.entry(fact.source.clone()).or_default().add_event(&fact.event),
                false => self.replaced.push(fact.clone()),
            }
        }
    }
}

#[derive(Default)]
pub struct Versions {
    current: HashMap<String, Current>,
    /// The versions that counted before, in order.
    earlier: HashMap<String, Vec<Current>>,
    amendments: BTreeMap<String, Amendment>,
    /// The amendments that are not themselves voided, by record, in order of time.
    in_force: BTreeMap<String, Vec<Amendment>>,
    pub undone: BTreeSet<String>,
    pub superseded: Superseded,
}

impl Versions {
    /// Applies `entries`, which are in log order.
    pub fn apply(&mut self, entries: Vec<Entry>) -> Changes {
        let mut before: BTreeMap<String, Vec<Arc<Fact>>> = BTreeMap::new();
        let (mut amended, mut has_amended_record) = (false, false);
        let prepare = |entry: Entry| {
            let (id, rank, amendment) =
                (entry.record_id.clone(), rank(&entry.body, entry.revised), Amendment::of(&entry));
            let (origin, position) = (entry.origin, entry.position);
            (
                id,
                Current { rank, as_sent: facts_as_sent(entry), is_amendment: amendment.is_some(), origin, position },
                amendment,
            )
        };
        let prepared: Vec<_> = entries.into_par_iter().with_min_len(ENTRIES_PER_TASK).map(prepare).collect();
        for (id, version, amendment) in prepared {
            match self.current.get(&id) {
                Some(current) if current.rank > version.rank => {
                    self.superseded.add(&version, current);
                    continue;
                }
                Some(current) => self.superseded.add(current, &version),
                None => {}
            }
            if let Some(amendment) = amendment {
                self.amendments.insert(id.clone(), amendment);
                amended = true;
            } else {
                before.entry(id.clone()).or_insert_with(|| self.facts(&id));
            }
            has_amended_record |= self.in_force.contains_key(&id);
            if let Some(earlier) = self.current.insert(id.clone(), version) {
                self.earlier.entry(id).or_default().push(earlier);
            }
        }
        if amended {
            let (in_force, undone) = self.amendments_in_force();
            for id in
                in_force.keys().chain(self.in_force.keys()).filter(|id| in_force.get(*id) != self.in_force.get(*id))
            {
                before.entry(id.clone()).or_insert_with(|| self.facts(id));
            }
            (self.in_force, self.undone) = (in_force, undone);
        }
        let added = before.keys().flat_map(|id| self.facts(id)).collect();
        Changes { is_amended: amended || has_amended_record, removed: before.into_values().flatten().collect(), added }
    }

    pub fn unapplied(&self) -> Vec<UnappliedAmendment> {
        let mut unapplied = Vec::new();
        // A row in quarantine or a whole import can be voided, and neither is a record.
        let is_no_record = |id: &str| SetAside::is_id(id) || id.starts_with(IMPORT_ID_START);
        for (record_id, amendments) in self.in_force.iter().filter(|(id, _)| !(is_no_record(id) && self.is_voided(id)))
        {
            let mut report =
                |amendment: &Amendment, reason| unapplied.push(UnappliedAmendment { id: amendment.id.clone(), reason });
            let as_sent = self.current.get(record_id).map_or(&[][..], Current::rows);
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
    pub fn outdated_fixes(&self) -> Vec<(&str, Arc<Fact>, &'static str)> {
        let doubt = |id: &String, amendment: &Amendment| {
            let now = self.current.get(id).filter(|now| now.position > amendment.position)?;
            let then = self.earlier.get(id)?.iter().rfind(|version| version.position < amendment.position)?;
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
        ids.filter(|id| !self.current.contains_key(*id)).cloned().collect()
    }

    /// The rows that a void has taken out, as they were sent.
    pub fn voided(&self) -> impl Iterator<Item = &Arc<Fact>> {
        self.in_force.iter().flat_map(|(id, amendments)| {
            let rows = self.current.get(id).map_or(&[][..], Current::rows);
            rows.iter().filter(|fact| amendments.iter().any(|own| own.correction.is_none() && own.covers(id, fact)))
        })
    }

    /// Whether a void stands against `id`, which need not be in the log.
    pub fn is_voided(&self, id: &str) -> bool {
        self.in_force.get(id).is_some_and(|amendments| amendments.iter().any(|own| own.correction.is_none()))
    }

    /// The corrections and voids themselves.
    pub fn amendments(&self) -> impl Iterator<Item = &Arc<Fact>> {
        self.amendments.keys().filter_map(|id| self.current.get(id)).flat_map(|current| &current.as_sent)
    }

    pub fn all_facts(&self) -> impl Iterator<Item = Arc<Fact>> {
        self.current.keys().flat_map(|id| self.facts(id))
    }

    pub fn facts(&self, record_id: &str) -> Vec<Arc<Fact>> {
        let as_sent = self.current.get(record_id).map_or(&[][..], Current::rows);
        let amendments = self.in_force.get(record_id).map_or(&[][..], Vec::as_slice);
        as_sent.iter().filter_map(|fact| amend(record_id, fact, amendments, &mut |_, _| ())).collect()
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
        let (at, target, correction) = match &entry.body {
            Body::Event(Event::Correction(correction)) => (correction.at, &correction.target, Some(correction.clone())),
            Body::Event(Event::Void(void)) => (void.at, &void.target, None),
            _ => return None,
        };
        Some(Self { id: entry.record_id.clone(), at, position: entry.position, target: target.clone(), correction })
    }

    /// An amendment to a whole survey covers each of its rows.
    fn covers(&self, record_id: &str, fact: &Fact) -> bool {
        self.target == fact.id || self.target == record_id
    }
}

/// The record that holds `target`. The id of a survey or a count has seven parts, and its rows' have eight.
pub fn record_of(target: &str) -> &str {
    let has_rows = target.starts_with("survey/") || target.starts_with("passage_count/");
    match target.rsplit_once('/') {
        Some((survey, _)) if has_rows && target.split('/').count() == 8 => survey,
        _ => target,
    }
}

fn facts_as_sent(entry: Entry) -> Vec<Arc<Fact>> {
    let (ids, events) = match entry.body {
        Body::Event(event) => (vec![entry.record_id], vec![event]),
        Body::Survey(rows) => (survey_row_ids(&entry.record_id, &rows), rows),
    };
    let fact = |(index, (id, event))| {
        Arc::new(Fact {
            id,
            event,
            source: entry.files.get(index).unwrap_or(&entry.source).clone(),
            line: entry.lines.get(index).copied(),
            corrected_by: Vec::new(),
            revised: entry.revised,
            written_as: None,
        })
    };
    ids.into_iter().zip(events).enumerate().map(fact).collect()
}

/// `fact` after its amendments, or `None` if it is voided. A correction that would make it invalid is skipped.
fn amend(
    record_id: &str,
    fact: &Arc<Fact>,
    amendments: &[Amendment],
    report: &mut impl FnMut(&Amendment, String),
) -> Option<Arc<Fact>> {
    let mut amended = fact.clone();
    for amendment in amendments.iter().filter(|amendment| amendment.covers(record_id, fact)) {
        match amendment.correction.as_ref()?.apply(&amended.event) {
            Ok(event) => {
                let corrected = Arc::make_mut(&mut amended);
                corrected.event = event;
                corrected.corrected_by.push(amendment.id.clone());
            }
            Err(invalid) => report(amendment, format!("it would make {} invalid: {invalid}", amendment.target)),
        }
    }
    Some(amended)
}
