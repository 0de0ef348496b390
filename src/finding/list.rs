//! The findings of one result, and whether it has earned `complete`.

use std::collections::BTreeMap;

use super::Code;
use super::code::Effect;
use super::one::{Cited, Finding, Severity};
use crate::event::FactRef;
use crate::words::some_of;

/// A bias of this share of the SE costs a 95% interval under one point of its coverage.
pub const MATERIAL_SHARE_OF_SE: f64 = 0.25;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Findings(Vec<Finding>);

impl Findings {
    pub fn add(&mut self, code: Code, text: impl Into<String>) {
        self.push(Finding::new(code, text));
    }

    pub fn push(&mut self, finding: Finding) {
        self.0.push(finding);
    }

    /// Adds a finding about `records`, if there are any.
    pub fn cite(&mut self, code: Code, records: Vec<Cited>, text: impl FnOnce(&[Cited]) -> String) {
        if !records.is_empty() {
            self.push(Finding::new(code, text(&records)).citing(records));
        }
    }

    /// Accounts for records that need no more said of them than `code` does, and that no estimate need mention.
    pub fn leave_out<'a>(&mut self, code: Code, facts: impl IntoIterator<Item = &'a FactRef>) {
        let records: Vec<_> = facts.into_iter().map(|fact| Cited::left_out(fact, "", "")).collect();
        if !records.is_empty() {
            let mut quiet = Finding::new(code, code.meaning()).citing(records);
            quiet.severity = Severity::Quiet;
            self.push(quiet);
        }
    }

    pub fn iter(&self) -> std::slice::Iter<'_, Finding> {
        self.0.iter()
    }

    /// Those that an estimate shows.
    pub fn shown(&self) -> impl Iterator<Item = &Finding> {
        self.iter().filter(|finding| finding.severity > Severity::Quiet)
    }

    pub fn left_out(&self) -> impl Iterator<Item = (&Cited, Code)> {
        self.iter().flat_map(|finding| {
            finding.records().iter().filter(|cited| cited.is_left_out).map(|cited| (cited, finding.code))
        })
    }

    pub fn is_provisional(&self) -> bool {
        self.iter().any(Finding::is_material)
    }

    /// Judges those that have a size against the `se` of their estimate. Small ones add up, so they stand or fall together.
    pub fn weigh(&mut self, se: f64) {
        let is_sized = |finding: &&mut Finding| finding.fish.is_some() && finding.code.effect() == Effect::BySize;
        let sized: Vec<_> = self.0.iter_mut().filter(is_sized).collect();
        let fish: f64 = sized.iter().filter_map(|finding| finding.fish).sum();
        let severity = if fish <= MATERIAL_SHARE_OF_SE * se { Severity::Note } else { Severity::Doubt };
        sized.into_iter().for_each(|finding| finding.severity = severity);
    }

    /// As told by an estimate that needs `stratum`.
    pub fn in_stratum(self, stratum: &str) -> Self {
        self.into_iter().map(|finding| finding.in_stratum(stratum)).collect()
    }

    /// Adds the findings of a sum over `strata` strata. What many strata share is said once.
    pub fn add_of_strata<'a>(&mut self, findings: impl Iterator<Item = (&'a str, Finding)>, strata: usize) {
        let mut by_code: BTreeMap<Code, Vec<(&str, Finding)>> = BTreeMap::new();
        for (stratum, finding) in findings.filter(|(_, finding)| finding.severity > Severity::Quiet) {
            by_code.entry(finding.code).or_default().push((stratum, finding));
        }
        for (code, alike) in by_code {
            let mut names: Vec<_> = alike.iter().map(|(stratum, _)| *stratum).collect();
            names.dedup();
            let alike = alike.into_iter().map(|(_, finding)| finding);
            match names[..] {
                [_] if strata == 1 => self.extend(alike),
                [name] => self.extend(alike.map(|finding| finding.in_stratum(name))),
                _ => {
                    let text = format!("in {} strata {} ({})", names.len(), code.meaning(), some_of(names));
                    self.extend(alike.reduce(joined).map(|finding| finding.reworded(text)));
                }
            }
        }
    }
}

/// One that has no size leaves the whole without one, unless it is known to be slight.
fn joined(mut one: Finding, other: Finding) -> Finding {
    let is_unbounded = |finding: &Finding| finding.fish.is_none() && finding.is_material();
    let fish = one.fish.into_iter().chain(other.fish).reduce(|one, other| one + other);
    one.fish = fish.filter(|_| !is_unbounded(&one) && !is_unbounded(&other));
    one.severity = one.severity.max(other.severity);
    one
}

impl Extend<Finding> for Findings {
    fn extend<I: IntoIterator<Item = Finding>>(&mut self, findings: I) {
        self.0.extend(findings);
    }
}

impl FromIterator<Finding> for Findings {
    fn from_iter<I: IntoIterator<Item = Finding>>(findings: I) -> Self {
        Self(findings.into_iter().collect())
    }
}

impl IntoIterator for Findings {
    type Item = Finding;
    type IntoIter = std::vec::IntoIter<Finding>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}
