//! What became of each record of a stratum. One is used only if some stage took it and did not leave it out.

use std::collections::{HashMap, HashSet};

use super::Stratum;
use crate::event::{Day, Event, Fact, FactId, FactRef, Name, StratumName};
use crate::finding::{Code, Finding};
use crate::tally::StratumTally;

/// The records that a stage left out, by id.
type LeftOutIds<'a> = HashMap<&'a FactId, Code>;

pub struct Account<'a> {
    stratum: &'a Stratum,
    name: Option<StratumName>,
    has_carcasses: bool,
    /// Those that reached no stage.
    by_ledger: LeftOutIds<'a>,
    by_tally: LeftOutIds<'a>,
    by_source: Vec<LeftOutIds<'a>>,
}

fn ids<'a>(findings: impl Iterator<Item = &'a Finding>) -> LeftOutIds<'a> {
    let mut left_out = LeftOutIds::new();
    for finding in findings {
        for cited in finding.records().iter().filter(|cited| cited.is_left_out) {
            left_out.entry(&cited.fact.id).or_insert(finding.code);
        }
    }
    left_out
}

impl<'a> Account<'a> {
    pub fn of(stratum: &'a Stratum) -> Self {
        let tally = &stratum.tally;
        let name = Name::try_from(tally.labels.stratum.clone()).ok().zip(tally.labels.species);
        Self {
            stratum,
            name: name.map(|(name, species)| StratumName::new(&name, species, tally.labels.run)),
            has_carcasses: tally.facts.iter().any(|fact| matches!(fact.event, Event::Carcass(_))),
            by_ledger: ids(tally.record_findings.iter()),
            by_tally: ids(tally.gap.iter().chain(tally.findings.iter())),
            by_source: stratum.sources.iter().map(|source| ids(source.findings.iter())).collect(),
        }
    }

    /// Each record, with the reason if it was left out.
    pub fn fates(&self) -> impl Iterator<Item = (&'a FactRef, Option<Code>)> {
        let tally = &self.stratum.tally;
        let unfiled = tally.record_findings.left_out().map(|(cited, _)| &cited.fact);
        let facts = tally.facts.iter().chain(&tally.creel_facts).chain(unfiled).filter(|fact| fact.event.is_data());
        facts.map(|fact| (fact, self.why_left_out(fact)))
    }

    fn why_left_out(&self, fact: &Fact) -> Option<Code> {
        if let Some(code) = self.by_ledger.get(&fact.id) {
            return Some(*code);
        }
        let sources = self.stratum.sources.iter().zip(&self.by_source);
        let by_sources =
            sources.filter(|(source, _)| self.name.as_ref().is_some_and(|name| (source.takes)(&fact.event, name)));
        let mut reason = None;
        for left_out in by_sources.map(|(_, ids)| ids).chain(StratumTally::takes(&fact.event).then_some(&self.by_tally))
        {
            reason = reason.or(Some(*left_out.get(&fact.id)?));
        }
        // Crews chop carcasses whether or not the escapement is estimated from them.
        let is_spare = matches!(fact.event, Event::Chops(_)) && self.stratum.total.is_some() && self.has_carcasses;
        reason.or(Some(if is_spare { Code::NotNeeded } else { Code::NoEstimate }))
    }

    /// The first and last day in the field of the records that are used, or failing those of any.
    pub fn days_used(&self) -> Option<[Day; 2]> {
        let widen = |span: Option<[Day; 2]>, day: Day| {
            Some(span.map_or([day; 2], |[first, last]| [first.min(day), last.max(day)]))
        };
        let (mut used, mut any) = (None, None);
        let tally = &self.stratum.tally;
        // One mistyped year must not move the whole stratum into that year.
        let far = tally.record_findings.iter().filter(|finding| finding.code == Code::DatesFarApart);
        let far: HashSet<_> = far.flat_map(Finding::records).map(|cited| &cited.fact.id).collect();
        let facts = tally.facts.iter().chain(&tally.creel_facts).filter(|fact| !far.contains(&fact.id));
        for (fact, day) in facts.filter_map(|fact| Some((fact, fact.event.day()?))) {
            any = widen(any, day);
            if widen(used, day) != used && fact.event.day_in_field().is_some() && self.why_left_out(fact).is_none() {
                used = widen(used, day);
            }
        }
        used.or(any)
    }
}
