//! A stratum's hatchery fish from its clips as well as its tags, by Hinrichsen's method.

use crate::estimate::contribution::{ContributionSum, GroupTags};
use crate::estimate::expansion::Expansion;
use crate::estimate::hinrichsen::{MarkedGroup, MarkedSample};
use crate::event::Rearing;
use crate::finding::{Code, Finding};
use crate::season::Season;
use crate::tables::member::Member;

/// Adds the `periods` of one stratum to `sum`, and returns the hatchery fish of each.
pub fn add<'a>(
    season: &'a Season,
    periods: &[(&Member<'a>, &Expansion)],
    sum: &mut ContributionSum<'a>,
) -> Result<Vec<f64>, Finding> {
    let Some((first, _)) = periods.first() else { return Ok(Vec::new()) };
    let rates = season.ledger().catalog.releases_of(first.stratum.tally.labels.species).mark_rates;
    let samples = periods.iter().map(|(member, expansion)| sample_of(season, member, expansion));
    let (samples, unclipped_groups): (Vec<_>, Vec<_>) = samples.collect::<Result<_, _>>()?;
    let totals: Vec<_> = periods.iter().map(|(_, expansion)| expansion.total).collect();
    let from_clips = match &samples[..] {
        [only] => only.add_to(sum, totals[0], &rates).map(|fish| vec![fish]),
        _ => MarkedSample::of_periods(&samples, &totals).untagged_clips(&rates).map(|clips| {
            samples.iter().zip(&totals).map(|(sample, total)| sample.add_period_to(sum, *total, &clips)).collect()
        }),
    };
    let from_clips = from_clips.ok_or_else(|| {
        Finding::unavailable(
            Code::ClipsUnexplained,
            "some clipped fish had no tag, and no group seen here was released with such fish; use the tags method",
        )
    })?;
    let with_unclipped = from_clips.into_iter().zip(periods).zip(unclipped_groups);
    Ok(with_unclipped.map(|((fish, (_, expansion)), groups)| fish + sum.add_stratum(expansion, groups)).collect())
}

/// The clipped fish of one period, with every clipped group of its stratum; and the tags of groups that have no clips.
fn sample_of<'a>(
    season: &'a Season,
    member: &Member<'a>,
    expansion: &Expansion,
) -> Result<(MarkedSample, Vec<GroupTags<'a>>), Finding> {
    let clipped = match member.stratum.clipped_total {
        Some(_) => Some(expansion.counts.examined as f64),
        None => member.period.clip_sample(member.case).map(|(clipped, _)| clipped),
    };
    let clipped = clipped.ok_or_else(|| {
        Finding::unavailable(Code::NoClipCounts, "Hinrichsen's method needs the clip status of every fish examined")
    })?;
    let (mut marked, mut unmarked, mut other_clipped_tags) = (Vec::new(), Vec::new(), 0.0);
    for (tag_code, _) in member.stratum.tally.tags.iter().filter(|(_, counts)| counts.sampled() > 0) {
        let tags = member.period.tags.get(tag_code).map_or(0, |counts| counts.sampled());
        let Some(release) = season.ledger().catalog.release(tag_code) else { continue };
        let Some(group) = member.group_tags(release, tags) else { continue };
        // A detector also finds tags in unclipped fish, which this method does not use.
        let clipped_tags = tags as f64 * f64::from(release.clipped_tagged) / member.stratum.tally.recognisable(release);
        match (release.rearing, release.clipped_tagged) {
            (Rearing::Hatchery, 0) => unmarked.push(group),
            (Rearing::Hatchery, clipped_tagged) => marked.push(MarkedGroup {
                marked_fraction: release.clipped() as f64 / member.stratum.tally.catchable(release),
                tagged_among_marked: f64::from(clipped_tagged) / release.clipped() as f64,
                tags: clipped_tags,
            }),
            _ => other_clipped_tags += clipped_tags,
        }
    }
    Ok((MarkedSample::from_expansion(expansion, clipped, marked, other_clipped_tags), unmarked))
}
