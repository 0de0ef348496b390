//! More clipped fish without tags than the releases explain: the trace that shed tags leave.

use crate::abundance::{Choices, Stratum};
use crate::estimate::interval::NONE_SEEN_VARIANCE;
use crate::finding::{Code, Finding};
use crate::ledger::Catalog;

/// Chance gives this in about one stratum of a hundred, as the count is skewed.
const MOST_SES: f64 = 2.6;
/// A few fish lose the fin by themselves, and a few tags fall out with the head.
const FEWEST_FISH: f64 = 2.5;

/// For a crew's own sample. An agency's catch/sample rows do not say which of their fish were clipped.
pub fn doubt(catalog: &Catalog, stratum: &Stratum, choices: Choices) -> Option<Finding> {
    let whole = (!stratum.tally.is_of_agency).then(|| stratum.whole_period(choices))?;
    let expansion = whole.any_expansion()?;
    let clipped = match stratum.clipped_total {
        Some(_) => expansion.counts.examined as f64,
        None => whole.clip_sample(choices.case)?.0,
    };
    // Both are of the part of the sample whose tags could be read.
    let (seen, per_tag) =
        (clipped * expansion.effective_sample() / expansion.counts.examined as f64, expansion.tags_per_tag_read());
    let (mut known, mut expected, mut variance) = (0.0, 0.0, 0.0);
    for (code, counts) in &stratum.tally.tags {
        let Some(release) = catalog.release(code) else { continue };
        let Some(found) = Some(stratum.tally.recognisable(release)).filter(|fish| *fish > 0.0) else { continue };
        let (tags, clips) = (counts.sampled() as f64 * per_tag, release.clipped() as f64 / found);
        (known, expected, variance) =
            (known + tags, expected + tags * clips, variance + tags * clips * (clips - 1.0).abs());
    }
    (known > 0.0).then_some(())?;
    // A tag of no known group is taken to be like the rest. A group that clips many more than it tags may give no tag at all.
    let (tags, odds) = (
        expansion.counts.tags_read as f64 * per_tag,
        catalog.releases_of(stratum.tally.labels.species).mark_rates.untagged_odds(),
    );
    let (excess, variance) =
        (seen - expected * tags / known, variance * tags / known + NONE_SEEN_VARIANCE * odds * (1.0 + odds));
    (excess > FEWEST_FISH.max(MOST_SES * variance.sqrt())).then(|| {
        let text = format!(
            "{excess:.0} more of {seen:.0} clipped fish had no tag than the releases explain; if they shed their tags, the tagged groups are {:.0}% too low",
            100.0 * excess / seen
        );
        // The tags have a CV of about 1 over their root.
        Finding::new(Code::ClipsWithoutTags, text).slight_if(excess / seen * tags.sqrt() <= 0.5)
    })
}
