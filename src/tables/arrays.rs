//! The `arrays` table: the share of passing tags that each PIT array read.

use std::collections::BTreeMap;

use super::Row;
use super::query::{Key, Query};
use crate::event::text_or_blank;
use crate::finding::{Findings, open_run};
use crate::pit::{ArrayEfficiency, Site, doubts_of_site, of_arrays};
use crate::season::Season;

/// From the best evidence of which tags passed, or from each kind if that is a key.
pub fn rows(season: &Season, query: &Query) -> Vec<Row> {
    let (pit, is_by_source) = (season.pit(), query.keys.contains(&Key::Source));
    let weekly = query.keys.contains(&Key::Week).then(|| of_arrays(&pit.sites, season.config(), true));
    let wanted = weekly
        .as_ref()
        .unwrap_or(&pit.efficiencies)
        .iter()
        .flat_map(|own| own.iter().take(if is_by_source { usize::MAX } else { 1 }));
    let doubts = |name| (name, doubts_of_site(name, &pit.sites, season.ledger(), season.config()));
    let doubts: BTreeMap<_, _> = pit.sites.keys().map(doubts).collect();
    let row = |efficiency: &ArrayEfficiency| {
        let mut findings = doubts[&efficiency.site].clone();
        // Their sizes are in tags.
        efficiency.outcome.iter().for_each(|share| findings.weigh(share.se() * efficiency.tags_known_passed as f64));
        findings.extend((season.config().complete == Some(false)).then(open_run));
        row(efficiency, &pit.sites[&efficiency.site], findings, query)
    };
    wanted.map(row).collect()
}

fn row(efficiency: &ArrayEfficiency, site: &Site, doubts: Findings, query: &Query) -> Row {
    let findings = efficiency.findings.iter().cloned().chain(doubts).collect();
    let array = &site.arrays[efficiency.array];
    let mut keys = vec![
        (Key::Species.name(), text_or_blank(efficiency.species)),
        (Key::Site.name(), efficiency.site.to_string()),
        (Key::Array.name(), array.name.clone()),
    ];
    let optional = [(Key::Source, efficiency.evidence.to_owned()), (Key::Week, text_or_blank(efficiency.week))];
    keys.extend(
        optional.into_iter().filter(|(key, _)| query.keys.contains(key)).map(|(key, label)| (key.name(), label)),
    );
    let outages = array.outages.iter().filter(|outage| efficiency.week.is_none_or(|week| outage.is_in(week)));
    Row::new(keys, efficiency.outcome.clone(), efficiency.evidence.replace('_', " "), findings)
        .through(site.span.map(|[_, last]| last.day()))
        .with("tags", efficiency.tags)
        .with("tags_known_passed", efficiency.tags_known_passed)
        .with("tags_both", efficiency.tags_both)
        .with("tags_passing", efficiency.tags_passing.map(|estimate| estimate.value))
        .with("tags_passing_se", efficiency.tags_passing.map(|estimate| estimate.se()))
        .with("visits", efficiency.visits)
        .with("going_upstream", efficiency.going_upstream)
        .with("going_downstream", efficiency.going_downstream)
        .with("test_tag_reads", array.test_tag_reads)
        .with("first_read", site.span.map(|[first, _]| first.to_string()))
        .with("last_read", site.span.map(|[_, last]| last.to_string()))
        .with("outages", serde_json::to_value(Vec::from_iter(outages)).unwrap_or_default())
}
