//! Records that came under two names and are filed under one.
//!
//! The store tells a repeat by its id, which holds the name as it was written. So a sheet that is sent again with its
//! stratum respelt could count twice here.

use std::collections::{BTreeMap, BTreeSet};

use crate::event::{Event, Fact, FactRef, Name, Record, Spelling, content_hash, name_key};
use crate::finding::{Cited, Code, Finding, Findings};
use crate::words::some_of;

const READ_AHEAD: usize = 128;

/// One record's rows, by the record's id.
type Versions<'a> = BTreeMap<&'a str, Vec<&'a FactRef>>;

/// The `facts` of one stratum, less second copies. What it has to say goes in `findings`.
pub fn sort_out<'a>(facts: impl Iterator<Item = &'a FactRef>, findings: &mut Findings) -> Vec<FactRef> {
    let (all, mut days) = (Vec::from_iter(facts), BTreeSet::new());
    let mut facts = Vec::with_capacity(all.len());
    // Sharing a fact waits until it has come from memory. So some are read first, which wait for it together.
    for some in all.chunks(READ_AHEAD) {
        days.extend(some.iter().filter(|fact| fact.written_as().is_some()).map(|fact| fact.event.day()));
        facts.extend(some.iter().copied().cloned());
    }
    if days.is_empty() {
        return facts;
    }
    let mut by_identity: BTreeMap<String, Versions> = BTreeMap::new();
    for fact in facts.iter().filter(|fact| fact.event.is_data() && days.contains(&fact.event.day())) {
        if let Some(identity) = identity(fact) {
            by_identity.entry(identity).or_default().entry(fact.id.record()).or_default().push(fact);
        }
    }
    let (mut copies, mut rivals) = (Vec::new(), Vec::new());
    for versions in by_identity.into_values().filter(|versions| versions.len() > 1) {
        let mut versions: Vec<_> = versions.into_values().collect();
        versions.sort_by_key(|rows| std::cmp::Reverse(rows[0].revised()));
        for (index, earlier) in versions.iter().enumerate().skip(1) {
            compare(earlier, &versions[..index], &mut copies, &mut rivals);
        }
    }
    let left_out = copies.iter().chain(&rivals).filter(|cited| cited.is_left_out);
    let left_out: BTreeSet<_> = left_out.map(|cited| cited.fact.id.clone()).collect();
    let days =
        |records: &[Cited]| some_of(BTreeSet::from_iter(records.iter().filter_map(|cited| cited.fact.event.day())));
    findings.cite(Code::SecondCopy, copies, |records| {
        format!("the records of {} came twice, under two spellings, and count once", days(records))
    });
    findings.cite(Code::SentTwice, rivals, |records| {
        format!(
            "the records of {} came under two names that are now one, and differ; void those that are wrong",
            days(records)
        )
    });
    note_names(&facts, findings);
    facts.retain(|fact| !left_out.contains(&fact.id));
    facts
}

/// The id that its record would have had under the names that it is filed by.
fn identity(fact: &Fact) -> Option<String> {
    match fact.id.is_of_survey() {
        true => Record::survey_id(&fact.event),
        false => Some(Record::event(fact.event.clone(), None, None).ok()?.id().to_owned()),
    }
}

fn written(fact: &Fact) -> &str {
    fact.written_as().or(fact.event.stratum()).map_or("", |name| name)
}

/// Unlike names that a fix has merged are two places, each with its own fish.
fn is_one_place(one: &str, other: &str) -> bool {
    name_key(one) == name_key(other) || Spelling::of(one).is_near(&Spelling::of(other))
}

fn compare(earlier: &[&FactRef], later: &[Vec<&FactRef>], copies: &mut Vec<Cited>, rivals: &mut Vec<Cited>) {
    let (first, is_survey) = (earlier[0], earlier[0].id.is_of_survey());
    let content = |rows: &[&FactRef]| {
        let mut hashes: Vec<_> = rows.iter().map(|fact| content_hash(&fact.event)).collect();
        hashes.sort();
        hashes
    };
    let is_same_sheet = |rows: &[&FactRef]| {
        let shares_a_line = rows.iter().any(|fact| earlier.iter().any(|other| other.line == fact.line));
        rows[0].source() == first.source() && (rows[0].revised() == first.revised() || !shares_a_line)
    };
    let is_one_place =
        |rows: &[&FactRef]| is_one_place(written(first), written(rows[0])) || matches!(first.event, Event::CreelDay(_));
    let mut others = later.iter().filter(|rows| !is_survey || (is_one_place(rows) && !is_same_sheet(rows)));
    if others.clone().any(|rows| is_one_place(rows) && content(rows) == content(earlier)) {
        copies.extend(earlier.iter().map(|fact| Cited::left_out(fact, "stratum", "")));
    } else if let Some(rows) = others.next() {
        let outcome = if is_survey { "both count" } else { "that one counts" };
        let problem = format!(
            "{} has the same day under {:?}, with other values, and {outcome}",
            rows[0].source(),
            written(rows[0])
        );
        rivals.extend(
            earlier.iter().map(|fact| Cited { is_left_out: !is_survey, ..Cited::used(fact, "stratum", &problem) }),
        );
    }
}

fn note_names(facts: &[FactRef], findings: &mut Findings) {
    let Some(filed_as) = facts.iter().find_map(|fact| fact.event.stratum()) else { return };
    let names: BTreeSet<_> =
        facts.iter().filter_map(|fact| fact.written_as()).filter(|name| *name != filed_as).collect();
    let (respelt, merged): (Vec<_>, Vec<_>) = names.into_iter().partition(|name| name_key(name) == name_key(filed_as));
    let quoted = |names: &[&Name]| some_of(names.iter().map(|name| format!("\"{name}\"")));
    if !respelt.is_empty() {
        findings
            .add(Code::NamesJoined, format!("records under {} are taken to be of \"{filed_as}\"", quoted(&respelt)));
    }
    if !merged.is_empty() {
        findings.add(Code::StrataMerged, format!("the records of {} are merged into it", quoted(&merged)));
    }
    let totals: Vec<_> = facts.iter().filter(|fact| matches!(fact.event, Event::Total(_))).collect();
    if totals.iter().any(|total| !is_one_place(written(total), written(totals[0]))) {
        let text = "the merged strata each had totals, and only the latest counts; send one for the whole and void these, or pool the strata";
        findings.push(
            Finding::new(Code::MergedTotals, text).citing(totals.iter().map(|fact| Cited::used(fact, "fish", ""))),
        );
    }
}
