//! The `origin` table: hatchery fish, wild fish and the hatchery share.
//!
//! Wild fish are whatever the tags do not explain, so a missing record would turn hatchery fish
//! into wild ones. Most of this file guards against that.

use super::Row;
use super::by_clips;
use super::member::Member;
use super::misfit_tags::Misfits;
use super::scope::Scope;
use crate::estimate::contribution::{ContributionSum, Prospects};
use crate::estimate::expansion::Expansion;
use crate::estimate::origin::{Origin, StratumOrigin, origin};
use crate::estimate::{Estimate, Z_95};
use crate::event::Rearing;
use crate::finding::{Code, Finding, Findings};
use crate::settings::ShareMethod;
use crate::words::counted;

/// The largest share of the tags whose origin may be unknown before the split is withheld.
const MOST_UNKNOWN_TAGS: f64 = 0.1;

/// With fewer tags than this, Hinrichsen's estimate is noticeably biased.
const FEW_TAGS: u64 = 10;

const QUANTITIES: [&str; 3] = ["hatchery_fish", "wild_fish", "hatchery_share"];

pub fn rows(mut scope: Scope) -> Vec<Row> {
    let lacking = set_aside_strata_without_totals(&mut scope);
    scope.require_tag_codes();
    let (sum, hatchery_fish) = add_up(&mut scope);
    let strata =
        Vec::from_iter(scope.expanded().zip(hatchery_fish).map(|((member, expansion), hatchery_fish)| StratumOrigin {
            total: member.period.total.unwrap_or(expansion.total),
            hatchery_fish,
            scales_with_total: member.stratum.clipped_total.is_none(),
            shared_errors: &member.period.shared_errors,
        }));
    let mut findings = scope.findings();
    let tags = TagOrigins::count(&scope);
    let split = scope
        .gap()
        .map_or(Ok(()), Err)
        .and_then(|()| tags.check(&mut findings))
        .map(|()| origin(&sum, &scope.prospects(), &strata));
    if let Ok(split) = &split {
        findings.extend(doubtful_tags(&scope, &tags, &split.hatchery));
    }
    let uses_hinrichsen = scope.members.iter().any(|member| member.share_method == ShareMethod::Hinrichsen);
    if uses_hinrichsen && tags.hatchery < FEW_TAGS && split.is_ok() {
        findings.add(
            Code::FewTags,
            format!("Hinrichsen's estimate can be biased with only {}", counted(tags.hatchery, "tag", "tags")),
        );
    }
    if scope.expanded().any(|(member, _)| member.stratum.tally.clipped.is_none()) {
        findings.add(
            Code::NoClipCounts,
            "there are no clip counts to check the tags against; untagged hatchery releases would pass for wild",
        );
    }
    let total: f64 = strata.iter().map(|stratum| stratum.total.fish).sum();
    let raw = split.as_ref().ok().map(|split| [split.hatchery.value, split.wild.value, split.share.value]);
    let outcomes = split.and_then(|split| match lacking[2] {
        Some(_) => Ok([split.hatchery; 3]),
        None => check_against_clips(&scope, &split.hatchery, "try the hinrichsen method")
            .and_then(|()| within_bounds(split, total, &scope.prospects(), &mut findings)),
    });
    if lacking[0].is_some() && outcomes.is_ok() {
        findings.add(Code::NoTotal, "there is no total yet, so the share is that of the fish examined so far");
    }

    let method = if uses_hinrichsen { format!("Hinrichsen; {}", scope.method()) } else { scope.method() };
    let row = |index: usize| {
        let outcome = outcomes.clone().and_then(|estimates| lacking[index].clone().map_or(Ok(estimates[index]), Err));
        let keys = scope.keys.iter().cloned().chain([("quantity", QUANTITIES[index].to_owned())]).collect();
        Row::new(keys, outcome, method.clone(), findings.clone())
            .through(scope.through())
            .with("raw_estimate", raw.filter(|_| lacking[index].is_none()).map(|raw| raw[index]))
            .with("total", (lacking[1].is_none() && !strata.is_empty()).then_some(total))
            .with("hatchery_tags", tags.hatchery)
            .with("wild_tags", tags.wild)
            .with("heads_at_lab", scope.heads_at_lab())
            .with("fish_left_out", scope.fish_left_out())
    };
    (0..QUANTITIES.len()).map(row).collect()
}

/// A stratum on its own still gives a share without a total, or hatchery fish from a count of
/// clipped fish. In a sum it is left out. Returns why each quantity is then lacking.
fn set_aside_strata_without_totals(scope: &mut Scope) -> [Option<Finding>; 3] {
    let (first, is_alone) = (scope.members[0].stratum, scope.strata().count() == 1);
    let missing = || Some(first.missing_total());
    match (is_alone && first.total.is_none(), first.clipped_total) {
        (true, Some(_)) => [None, missing(), missing()],
        (true, None) => {
            for period in scope.members.iter_mut().map(|member| &mut member.period) {
                period.expansion = period.of_sample.map_or(period.expansion.clone(), Ok);
            }
            [missing(), missing(), None]
        }
        (false, _) => {
            for member in scope
                .members
                .iter_mut()
                .filter(|member| member.period.expansion.is_ok() && member.stratum.total.is_none())
            {
                member.period.expansion = Err(member.stratum.missing_total());
            }
            [None, None, None]
        }
    }
}

/// Sums the hatchery fish, and gives those of each member that is expanded. A stratum that its method cannot handle is set aside.
fn add_up<'a>(scope: &mut Scope<'a>) -> (ContributionSum<'a>, Vec<f64>) {
    let (mut sum, mut all_fish, season) = (ContributionSum::default(), Vec::new(), scope.season);
    for members in scope.members.chunk_by_mut(Member::is_beside) {
        let expanded: Vec<_> =
            members.iter().filter_map(|member| Some((member, member.period.expansion.as_ref().ok()?))).collect();
        let by_tags = |(member, expansion): &(&Member<'a>, &Expansion)| {
            let hatchery = member.sampled_releases(season).filter(|(release, _)| release.rearing == Rearing::Hatchery);
            sum.add_stratum(expansion, hatchery.filter_map(|(release, tags)| member.group_tags(release, tags)))
        };
        let fish = match members[0].share_method {
            ShareMethod::Tags => Ok(expanded.iter().map(by_tags).collect()),
            ShareMethod::Hinrichsen => by_clips::add(season, &expanded, &mut sum),
        };
        match fish {
            Ok(fish) => {
                expanded
                    .iter()
                    .zip(&fish)
                    .for_each(|((member, _), fish)| sum.share_errors(&member.period.shared_errors, *fish));
                all_fish.extend(fish);
            }
            Err(gap) => members.iter_mut().for_each(|member| member.period.expansion = Err(gap.clone())),
        }
    }
    (sum, all_fish)
}

/// The sampled tags of the expanded strata, by what is known of where their fish grew up.
#[derive(Default)]
struct TagOrigins {
    hatchery: u64,
    wild: u64,
    /// No release record, or no recovery row.
    records_missing: u64,
    /// Mixed or unknown rearing, unresolved codes and blank wire.
    unknowable: u64,
}

impl TagOrigins {
    fn count(scope: &Scope) -> Self {
        let mut tags = Self::default();
        for (member, _) in scope.expanded() {
            tags.records_missing += member.stratum.tally.recoveries_missing;
            tags.unknowable += member.period.tags_without_group;
            for (tag_code, counts) in member.period.tags.iter() {
                *match scope.season.ledger().catalog.release(tag_code) {
                    None => &mut tags.records_missing,
                    Some(release) if release.rearing == Rearing::Wild => &mut tags.wild,
                    Some(release)
                        if release.rearing == Rearing::Hatchery
                            && member.stratum.tally.tagged_fraction(release).is_some() =>
                    {
                        &mut tags.hatchery
                    }
                    Some(_) => &mut tags.unknowable,
                } += counts.sampled;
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

    fn check(&self, findings: &mut Findings) -> Result<(), Finding> {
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
fn doubtful_tags(scope: &Scope, tags: &TagOrigins, hatchery: &Estimate) -> Findings {
    let mut misfits = Misfits::default();
    for (member, expansion) in scope.expanded() {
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
    let tags = TagOrigins::count(scope);
    tags.check(findings)?;
    findings.extend(doubtful_tags(scope, &tags, hatchery));
    check_against_clips(scope, hatchery, advice)
}

/// Withholds a split that the clips refute: there cannot be more clipped fish than hatchery fish
/// and tagged wild fish together.
fn check_against_clips(scope: &Scope, hatchery: &Estimate, advice: &str) -> Result<(), Finding> {
    let (mut clipped_fish, mut variance) = (0.0, 0.0);
    for (member, expansion) in scope.expanded().filter(|(member, _)| member.stratum.clipped_total.is_none()) {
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

/// Holds the estimates to what is possible, or withholds them if even the interval is impossible.
fn within_bounds(
    split: Origin,
    total: f64,
    prospects: &Prospects,
    findings: &mut Findings,
) -> Result<[Estimate; 3], Finding> {
    let Origin { mut hatchery, mut wild, mut share } = split;
    let percent = 100.0 * share.value;
    if share.lower > 1.0 {
        let reason =
            format!("the tags expand to {percent:.0}% of the total, so the sample is not random or a count is wrong");
        return Err(Finding::unavailable(Code::TagsExceedTotal, reason));
    }
    if share.value > 1.0 {
        findings.push(
            Finding::new(
                Code::TagsExceedTotal,
                format!("the tags expand to {percent:.1}% of the total; the share is held at 100% and wild fish at 0"),
            )
            .slight(),
        );
    }
    (hatchery.value, hatchery.lower) = (hatchery.value.min(total), hatchery.lower.min(total));
    hatchery.upper = hatchery.upper.min(prospects.most_fish());
    (share.value, share.upper) = (share.value.min(1.0), share.upper.min(1.0));
    (wild.value, wild.lower, wild.upper) = (wild.value.max(0.0), wild.lower.max(0.0), wild.upper.max(0.0));
    Ok([hatchery, wild, share])
}
