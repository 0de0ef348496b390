//! The `origin` table: hatchery fish, wild fish and the hatchery share.
//!
//! Wild fish are whatever the evidence does not explain, so a missing record would turn hatchery fish into wild ones.
//! [`tag_checks`] and [`doubts`] guard against that.

mod doubts;
mod hinrichsen;
mod tag_checks;

pub use tag_checks::check_subtraction;

use super::Row;
use super::evidence::{Evidence, stands_for};
use super::member::Member;
use super::scope::Scope;
use crate::estimate::contribution::{ContributionSum, GroupTags};
use crate::estimate::expansion::Expansion;
use crate::estimate::origin::{Origin, StratumOrigin, origin};
use crate::estimate::{Estimate, Z_95};
use crate::event::Rearing;
use crate::finding::{Code, Finding, Findings};
use crate::season::Season;
use crate::words::counted;
use tag_checks::{TagOrigins, check_against_clips, doubtful_tags, is_random_sample_of_tags};

/// With fewer tags than this, Hinrichsen's estimate is noticeably biased.
const FEW_TAGS: u64 = 10;

const QUANTITIES: [&str; 3] = ["hatchery_fish", "wild_fish", "hatchery_share"];

pub fn rows(mut scope: Scope) -> Vec<Row> {
    let mut lacking = set_aside_strata_without_totals(&mut scope);
    scope.require_tag_codes();
    doubts::join_strata_of_one_mark(&mut scope);
    let has_hatchery_fish_only = lacking[2].is_some();
    let refutation = |scope: &mut Scope| {
        let (sum, _) = add_up(scope, is_random_sample_of_tags);
        let advice = "send the releases that have no tags, or try the clips method";
        check_against_clips(scope, &sum.estimate(&scope.prospects()), advice).err().filter(|_| !has_hatchery_fish_only)
    };
    let refuted = refutation(&mut scope).and_then(|_| {
        scope.members.iter_mut().for_each(Member::fall_back_on_clips);
        refutation(&mut scope)
    });
    doubts::set_aside_strata_without_clips(&mut scope);

    let (mut sum, hatchery_fish) = add_up(&mut scope, |_| true);
    sum.widen_by_common_error(doubts::of_unexplained_clips(&scope).map_or(0.0, |doubt| doubt.at_stake / Z_95));
    let strata =
        Vec::from_iter(scope.expanded().zip(hatchery_fish).map(|((member, expansion), hatchery_fish)| StratumOrigin {
            total: member.period.total.unwrap_or(expansion.total),
            hatchery_fish,
            scales_with_total: member.period.clipped_total.is_none(),
            shared_errors: &member.period.shared_errors,
        }));
    let mut findings = scope.findings();
    let (tags, by_tags) =
        (TagOrigins::count(&scope, |_| true), TagOrigins::count(&scope, |evidence| evidence.counted().is_none()));
    let split = scope
        .gap()
        .map_or(Ok(()), Err)
        .and_then(|()| by_tags.check(&mut findings))
        .map(|()| origin(&sum, &scope.prospects(), &strata));
    if let Ok(split) = &split {
        findings.extend(
            doubtful_tags(&scope, &by_tags, &split.hatchery).into_iter().chain(doubts::of_split(&scope, split)),
        );
    }
    let uses_hinrichsen = scope.members.iter().any(|member| matches!(member.evidence, Evidence::Hinrichsen));
    if uses_hinrichsen && tags.hatchery < FEW_TAGS && split.is_ok() {
        findings.add(
            Code::FewTags,
            format!("Hinrichsen's estimate can be biased with only {}", counted(tags.hatchery, "tag", "tags")),
        );
    }
    let total: f64 = strata.iter().map(|stratum| stratum.total.fish).sum();
    let raw = split.as_ref().ok().map(|split| [split.hatchery.value, split.wild.value, split.share.value]);
    let outcomes = split.and_then(|split| match refuted {
        _ if has_hatchery_fish_only => Ok([split.hatchery; 3]),
        Some(refuted) => Err(refuted),
        None => within_bounds(split, total, &scope, &mut findings),
    });
    if lacking[0].is_some() && outcomes.is_ok() {
        findings.add(Code::NoTotal, "there is no total yet, so the share is that of the fish examined so far");
    }
    lacking[2] = lacking[2]
        .take()
        .or_else(|| doubts::only_a_part(&scope, total).filter(|_| !scope.season.config().by_earlier_rules));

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
    match (is_alone && first.total.is_none(), scope.members[0].period.clipped_total) {
        (true, Some(_)) => [None, missing(), missing()],
        (true, None) => {
            for period in scope.members.iter_mut().map(|member| &mut member.period) {
                period.expansion = period.of_sample.as_deref().copied().map_or(period.expansion.clone(), Ok);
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

/// Sums the hatchery fish of the members that are wanted, and gives those of each that is expanded.
/// A stratum that its method cannot handle is set aside.
fn add_up<'a>(scope: &mut Scope<'a>, is_wanted: fn(&Evidence) -> bool) -> (ContributionSum<'a>, Vec<f64>) {
    let (mut sum, mut all_fish, season) = (ContributionSum::default(), Vec::new(), scope.season);
    for members in scope.members.chunk_by_mut(Member::is_beside).filter(|members| is_wanted(&members[0].evidence)) {
        let expanded: Vec<_> =
            members.iter().filter_map(|member| Some((member, member.period.expansion.as_ref().ok()?))).collect();
        let fish = match members[0].evidence {
            Evidence::Hinrichsen => hinrichsen::add(season, &expanded, &mut sum),
            _ => {
                Ok(expanded.iter().map(|(member, expansion)| add_period(season, member, expansion, &mut sum)).collect())
            }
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

fn add_period<'a>(
    season: &'a Season,
    member: &Member<'a>,
    expansion: &Expansion,
    sum: &mut ContributionSum<'a>,
) -> f64 {
    if let Some(counted) = member.evidence.counted() {
        sum.add_counted(expansion.total, counted);
        return counted.fish;
    }
    let hatchery = member.sampled_releases(season).filter(|(release, _)| release.rearing == Rearing::Hatchery);
    let groups = hatchery.filter_map(|(release, tags)| {
        let own = member.group_tags(release, tags)?;
        let fish = stands_for(season, &member.stratum.tally, release)?.fish();
        match member.evidence {
            // Without siblings the two are one, but for rounding.
            _ if matches!(member.evidence, Evidence::Tags) || (fish * own.tagged_fraction - 1.0).abs() < 1e-9 => {
                Some(own)
            }
            _ => (fish > 0.0).then(|| GroupTags { tagged_fraction: fish.recip(), ..own }),
        }
    });
    sum.add_stratum(expansion, groups)
}

/// Holds the estimates to what is possible, or withholds them if even the interval is impossible.
fn within_bounds(split: Origin, total: f64, scope: &Scope, findings: &mut Findings) -> Result<[Estimate; 3], Finding> {
    let Origin { mut hatchery, mut wild, mut share } = split;
    // Where every fish is clipped, rounding must neither find a wild one nor exceed the total.
    for figure in
        [&mut share.value, &mut share.lower, &mut share.upper].into_iter().filter(|own| (**own - 1.0).abs() < 1e-12)
    {
        *figure = 1.0;
    }
    if share.value == 1.0 {
        (hatchery.value, wild.value) = (total, 0.0);
        (hatchery.upper, wild.lower) = (hatchery.upper.max(total), 0.0);
    }
    let (percent, prospects) = (100.0 * share.value, scope.prospects());
    let evidence =
        if scope.expanded().any(|(member, _)| member.evidence.counted().is_some()) { "marks" } else { "tags" };
    if share.lower > 1.0 {
        let reason = format!(
            "the {evidence} expand to {percent:.0}% of the total, so the sample is not random or a count is wrong"
        );
        return Err(Finding::unavailable(Code::TagsExceedTotal, reason));
    }
    if share.value > 1.0 {
        findings.push(
            Finding::new(
                Code::TagsExceedTotal,
                format!(
                    "the {evidence} expand to {percent:.1}% of the total; the share is held at 100% and wild fish at 0"
                ),
            )
            .slight(),
        );
    }
    (hatchery.value, hatchery.lower) = (hatchery.value.min(total), hatchery.lower.min(total));
    hatchery.upper = hatchery.upper.min(prospects.most_fish());
    (share.value, share.upper) = (share.value.min(1.0), share.upper.min(1.0));
    for estimate in [&mut hatchery, &mut share] {
        (estimate.value, estimate.lower, estimate.upper) =
            (estimate.value.max(0.0), estimate.lower.max(0.0), estimate.upper.max(0.0));
    }
    wild.value = wild.value.min(total);
    (wild.value, wild.lower, wild.upper) = (wild.value.max(0.0), wild.lower.max(0.0), wild.upper.max(0.0));
    Ok([hatchery, wild, share])
}
