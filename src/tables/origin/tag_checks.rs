//! Whether the fish that tags do not explain can be called wild.

use crate::estimate::{Estimate, Z_95};
use crate::event::Rearing;
use crate::finding::{Code, Finding, Findings};
use crate::tables::evidence::Evidence;
use crate::tables::misfit_tags::Misfits;
use crate::tables::scope::Scope;

/// The largest share of the tags whose origin may be unknown before the split is withheld.
const MOST_UNKNOWN_TAGS: f64 = 0.1;

pub fn is_random_sample_of_tags(evidence: &Evidence) -> bool {
    evidence.counted().is_none() && !matches!(evidence, Evidence::AgencysExpansion)
}

/// The sampled tags of the expanded strata, by what is known of where their fish grew up.
#[derive(Default)]
pub struct TagOrigins {
    pub hatchery: u64,
    pub wild: u64,
    /// No release record, or no recovery row.
    records_missing: u64,
    /// Mixed or unknown rearing, unresolved codes and blank wire.
    unknowable: u64,
}

impl TagOrigins {
    /// Of the members that are wanted.
    pub fn count(scope: &Scope, is_wanted: fn(&Evidence) -> bool) -> Self {
        let mut tags = Self::default();
        for (member, _) in scope.expanded().filter(|(member, _)| is_wanted(&member.evidence)) {
            tags.records_missing += member.stratum.tally.recoveries_missing;
            tags.unknowable += member.period.tags_without_group;
            for (tag, counts) in member.tags(scope.season) {
                *match tag.release {
                    None => &mut tags.records_missing,
                    Some(release) if release.rearing == Rearing::Wild => &mut tags.wild,
                    Some(release)
                        if release.rearing == Rearing::Hatchery
                            && member.stratum.tally.tagged_fraction(release).is_some() =>
                    {
                        &mut tags.hatchery
                    }
                    Some(_) => &mut tags.unknowable,
                } += counts.sampled();
            }
        }
        tags
    }

    fn all(&self) -> u64 {
        self.hatchery + self.wild + self.records_missing + self.unknowable
    }

    fn untraceable(&self) -> String {
        format!("{} of {} tags cannot be traced to a hatchery or a wild group", self.unknowable, self.all())
    }

    pub fn check(&self, findings: &mut Findings) -> Result<(), Finding> {
        let all = self.all();
        let missing = format!("{} of {all} tags have no release record or recovery row yet", self.records_missing);

        if (self.records_missing + self.unknowable) as f64 > MOST_UNKNOWN_TAGS * all as f64 {
            return Err(if self.records_missing >= self.unknowable {
                Finding::waiting(Code::NoRelease, missing)
            } else {
                Finding::unavailable(Code::UntraceableTags, self.untraceable())
            });
        }
        if self.records_missing > 0 {
            findings.add(Code::NoRelease, missing + "; their fish count as wild");
        }

        Ok(())
    }
}

/// Tags that may have put fish on the wrong side of the split, weighed against its SE.
pub fn doubtful_tags(scope: &Scope, tags: &TagOrigins, hatchery: &Estimate) -> Findings {
    let mut misfits = Misfits::default();
    for (member, expansion) in scope.expanded().filter(|(member, _)| member.evidence.uses_tags()) {
        for (release, tags) in
            member.sampled_releases(scope.season).filter(|(release, _)| release.rearing == Rearing::Hatchery)
        {
            let fraction = member.stratum.tally.tagged_fraction(release);
            misfits.look_at(
                release,
                member.stratum,
                fraction.map_or(0.0, |fraction| tags as f64 * expansion.factor / fraction),
            );
        }
    }
    let mut findings = misfits.findings();
    if tags.unknowable > 0 {
        let text = format!("{}; their fish count as wild", tags.untraceable());
        findings.push(
            Finding::new(Code::UntraceableTags, text)
                .of_size(tags.unknowable as f64 * hatchery.value / tags.hatchery.max(1) as f64),
        );
    }
    findings.weigh(hatchery.se());
    findings
}

/// Whether the fish that `hatchery` does not account for can be called wild. If not, `advice` says what to do.
pub fn check_subtraction(
    scope: &Scope,
    hatchery: &Estimate,
    advice: &str,
    findings: &mut Findings,
) -> Result<(), Finding> {
    let tags = TagOrigins::count(scope, |_| true);
    tags.check(findings)?;
    findings.extend(doubtful_tags(scope, &tags, hatchery));
    check_against_clips(scope, hatchery, advice)
}

/// Withholds a split that the clips refute: there cannot be more clipped fish than hatchery fish
/// and tagged wild fish together.
pub fn check_against_clips(scope: &Scope, hatchery: &Estimate, advice: &str) -> Result<(), Finding> {
    let (mut clipped_fish, mut variance) = (0.0, 0.0);
    for (member, expansion) in scope
        .expanded()
        .filter(|(member, _)| member.stratum.clipped_total.is_none() && is_random_sample_of_tags(&member.evidence))
    {
        let Some((clipped, examined)) = member.period.clip_sample(member.case).filter(|(_, examined)| *examined > 0)
        else {
            continue;
        };
        let per_fish = expansion.total.fish / examined as f64;
        let wild = member.sampled_releases(scope.season).filter(|(release, _)| release.rearing != Rearing::Hatchery);
        clipped_fish += clipped * per_fish - wild.map(|(_, tags)| tags as f64).sum::<f64>() * expansion.factor;
        variance += clipped * per_fish * per_fish;
    }
    if clipped_fish - Z_95 * variance.sqrt() <= hatchery.upper {
        return Ok(());
    }
    let explained = 100.0 * hatchery.value / clipped_fish;
    Err(Finding::unavailable(
        Code::ClipsUnexplained,
        format!(
            "the tags account for only {explained:.0}% of the clipped fish, so untagged hatchery releases would pass for wild; {advice}"
        ),
    ))
}
