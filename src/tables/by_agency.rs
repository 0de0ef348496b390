//! An RMIS stratum that has no expansion of ours, in parts by the agency's `estimated_number`.

use std::borrow::Cow;
use std::collections::BTreeMap;

use crate::abundance::{Period, Stratum};
use crate::estimate::Abundance;
use crate::estimate::expansion::{Expansion, SampleCounts};
use crate::event::Event;
use crate::ledger::Catalog;
use crate::tally::TagsByCode;

/// The sample's size is not known. One this much larger than its tags gives each the variance e (e − 1).
const FISH_PER_TAG: u64 = 100;

/// `None` if the agency expands none of its tags. Those that it does not keep the reason that `whole` has.
pub fn parts<'a>(catalog: &Catalog, stratum: &Stratum, whole: &Period<'a>) -> Option<Vec<Period<'a>>> {
    let mut by_factor: BTreeMap<Option<u64>, TagsByCode> = BTreeMap::new();
    for fact in &stratum.tally.facts {
        let Event::Recovery(recovery) = &fact.event else { continue };
        let factor = recovery.usable_expansion();
        // Some agencies expand heads with no tag too, which shows that they were sampled.
        let tags = by_factor.entry(factor.map(f64::to_bits)).or_default();
        let Some(code) = fact.event.code_read() else { continue };
        let counts = tags.entry(catalog.fitting_code(code).unwrap_or(code).clone()).or_default();
        counts.add_recovery(recovery, factor.is_some() || recovery.is_sampled());
    }
    let mut rest = by_factor.remove(&None).unwrap_or_default();
    let has_unexpanded = rest.values().any(|counts| counts.sampled() > 0);
    if !has_unexpanded {
        let first = by_factor.values_mut().next()?;
        std::mem::take(&mut rest).into_iter().for_each(|(code, counts)| first.entry(code).or_default().add(&counts));
    }
    let part = |expansion, tags| {
        let mut part = whole.clone();
        (part.expansion, part.tags, part.total, part.of_sample) = (expansion, Cow::Owned(tags), None, None);
        part
    };
    let expanded = by_factor.into_iter().filter_map(|(factor, tags)| {
        let (factor, read) = (f64::from_bits(factor?), tags.values().map(|counts| counts.sampled()).sum::<u64>());
        let counts = SampleCounts {
            examined: FISH_PER_TAG * read.max(1),
            flagged: read,
            heads_processed: read,
            tags_found: read,
            tags_read: read,
        };
        let total = Abundance::known(factor * counts.examined as f64);
        Some(part(Ok(Expansion { total, counts, factor, second_factor: factor }), tags))
    });
    let mut parts = Vec::from_iter(expanded);
    (!parts.is_empty()).then_some(())?;
    parts.extend(has_unexpanded.then(|| part(whole.expansion.clone(), rest)));
    Some(parts)
}
