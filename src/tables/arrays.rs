//! The `arrays` table: the share of passing tags that each PIT array read.

use std::collections::BTreeMap;

use super::Row;
use super::query::{Key, Query};
use crate::event::text_or_blank;
use crate::finding::{Code, Finding, Findings, open_run};
use crate::pit::{ArrayEfficiency, Binning, doubts_of_site};
use crate::season::Season;

const BINNINGS: [(Key, Binning); 3] =
    [(Key::Week, Binning::Week), (Key::Period, Binning::Period), (Key::Flow, Binning::Flow)];

/// From all the evidence of which tags passed, and also from each kind if that is a key.
pub fn rows(season: &Season, query: &Query) -> Vec<Row> {
    let (pit, is_by_source) = (season.pit(), query.keys.contains(&Key::Source));
    let binning = BINNINGS.into_iter().find(|(key, _)| query.keys.contains(key));
    let binned = binning.map(|(_, binning)| pit.efficiencies_by(binning, season.config()));
    let all = binned.as_ref().unwrap_or(&pit.efficiencies);
    let doubts = |name| (name, doubts_of_site(name, &pit.sites, season.ledger(), season.config()));
    let doubts: BTreeMap<_, _> = pit.sites.keys().map(doubts).collect();
    let row = |efficiency: &ArrayEfficiency| {
        let mut findings: Findings = efficiency.codes.iter().flat_map(|code| doubts[code].clone()).collect();
        // Their sizes are in tags.
        efficiency.outcome.iter().for_each(|share| findings.weigh(share.se() * efficiency.tags_known_passed as f64));
        findings.extend(pit.river.faults.iter().map(|fault| Finding::new(Code::RiverFault, fault)));
        if query.keys.contains(&Key::Flow) {
            findings.extend(season.ledger().quarantine.findings_of_kinds(&["pit_flow"]));
        }
        findings.extend((season.config().complete == Some(false)).then(open_run));
        row(efficiency, findings, is_by_source, binning.map(|(key, _)| key))
    };
    all.iter().flat_map(|own| own.iter().take(if is_by_source { usize::MAX } else { 1 })).map(row).collect()
}

fn row(efficiency: &ArrayEfficiency, doubts: Findings, is_by_source: bool, bin: Option<Key>) -> Row {
    let findings = efficiency.findings.iter().cloned().chain(doubts).collect();
    let mut keys = vec![
        (Key::Species.name(), text_or_blank(efficiency.species)),
        (Key::Site.name(), efficiency.site.to_string()),
        (Key::Array.name(), efficiency.array.clone()),
    ];
    keys.extend(is_by_source.then(|| (Key::Source.name(), efficiency.evidence.to_owned())));
    keys.extend(bin.map(|key| (key.name(), text_or_blank(efficiency.bin.as_ref()))));
    Row::new(keys, efficiency.outcome.clone(), efficiency.evidence.replace('_', " "), findings)
        .through(efficiency.span.map(|[_, last]| last.day()))
        .with("tags", efficiency.tags)
        .with("tags_known_passed", efficiency.tags_known_passed)
        .with("tags_both", efficiency.tags_both)
        .with("tags_passing", efficiency.tags_passing.map(|estimate| estimate.value))
        .with("tags_passing_se", efficiency.tags_passing.map(|estimate| estimate.se()))
        .with("visits", efficiency.visits)
        .with("going_upstream", efficiency.going_upstream)
        .with("going_downstream", efficiency.going_downstream)
        .with("test_tag_reads", efficiency.test_tag_reads)
        .with("first_read", efficiency.span.map(|[first, _]| first.to_string()))
        .with("last_read", efficiency.span.map(|[_, last]| last.to_string()))
        .with("outages", serde_json::to_value(&efficiency.outages).unwrap_or_default())
}
