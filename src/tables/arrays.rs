//! The `arrays` table: the share of passing tags that each PIT array read.

use super::Row;
use super::query::{Key, Query};
use crate::event::text_or_blank;
use crate::pit::{ArrayEfficiency, Site};
use crate::season::Season;

/// From the best evidence of which tags passed, or from each kind if that is a key.
pub fn rows(season: &Season, query: &Query) -> Vec<Row> {
    let (pit, is_by_source) = (season.pit(), query.keys.contains(&Key::Source));
    let wanted = pit.efficiencies.iter().flat_map(|own| own.iter().take(if is_by_source { usize::MAX } else { 1 }));
    wanted.map(|efficiency| row(efficiency, &pit.sites[&efficiency.site], is_by_source)).collect()
}

fn row(efficiency: &ArrayEfficiency, site: &Site, is_by_source: bool) -> Row {
    let array = &site.arrays[efficiency.array];
    let mut keys = vec![
        (Key::Species.name(), text_or_blank(efficiency.species)),
        (Key::Site.name(), efficiency.site.to_string()),
        (Key::Array.name(), array.name.clone()),
    ];
    keys.extend(is_by_source.then(|| (Key::Source.name(), efficiency.evidence.to_owned())));
    Row::new(keys, efficiency.outcome.clone(), efficiency.evidence.replace('_', " "), efficiency.findings.clone())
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
        .with("outages", serde_json::to_value(&array.outages).unwrap_or_default())
}
