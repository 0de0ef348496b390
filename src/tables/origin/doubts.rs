//! What the releases and the strata of a sum say against its split.

use std::collections::BTreeSet;

use crate::estimate::origin::Origin;
use crate::event::Rearing;
use crate::finding::{Code, Finding, Findings};
use crate::tables::evidence::{self, ByClips, Evidence, stands_for};
use crate::tables::member::Member;
use crate::tables::scope::Scope;
use crate::tally::Keeps;
use crate::words::counted;

/// A sum that lacks more of its fish than this has no share.
const MOST_LEFT_OUT: f64 = 0.25;

/// The count of clips is skewed, so chance gives this in about one sum of a hundred.
const MOST_SES: f64 = 2.6;

/// Few mass-marked releases have more unclipped fish than this for each clipped one.
const UNCLIPPED_PER_CLIP: f64 = 0.1;

/// Fish with no mark may survive half as well as the tagged fish of their brood, or half as well again.
const UNMARKED_ERROR: f64 = 0.5;

fn clips_of<'a>(scope: &'a Scope) -> impl Iterator<Item = &'a ByClips> {
    scope
        .expanded()
        .filter_map(|(member, _)| if let Evidence::Clips(clips) = &member.evidence { Some(&**clips) } else { None })
}

/// The clipped fish that no release explains, or below 0 those that are lacking, if that is more than chance.
fn unexplained_clips(scope: &Scope) -> Option<f64> {
    let (fish, variance) =
        clips_of(scope).fold((0.0, 0.0), |sum, clips| (sum.0 + clips.unexplained.0, sum.1 + clips.unexplained.1));
    // A few tags of groups that clip many more than they tag may have been missed, and a few fish lose the fin by themselves.
    let odds = scope.releases().mark_rates.untagged_odds();
    let missed = scope.expanded().map(|(_, expansion)| expansion.factor).fold(0.0, f64::max) * (1.0 + odds);
    (fish.abs() > MOST_SES * (variance + if fish > 0.0 { missed * missed } else { 0.0 }).sqrt()).then_some(fish)
}

pub struct Unexplained {
    fish: f64,
    clipped: f64,
    /// The unclipped fish that each is taken to stand for.
    ratio: f64,
    /// The hatchery fish that rest on that guess.
    pub at_stake: f64,
}

pub fn of_unexplained_clips(scope: &Scope) -> Option<Unexplained> {
    let fish = unexplained_clips(scope)?;
    let clipped: f64 = clips_of(scope).map(|clips| clips.clipped_fish).sum();
    let ratio =
        clips_of(scope).map(|clips| clips.clipped_fish * clips.unclipped_per_clip).sum::<f64>() / clipped.max(1.0);
    Some(Unexplained { fish, clipped, ratio, at_stake: fish.abs() * ratio.max(UNCLIPPED_PER_CLIP) })
}

/// An agency may give the clipped and the unclipped fish of a place a stratum each. The unclipped need the other's tags.
pub fn join_strata_of_one_mark(scope: &mut Scope) {
    let place = |member: &Member| {
        let labels = &member.stratum.tally.labels;
        (labels.agency.clone(), labels.fishery.clone(), labels.year, labels.location_code.clone())
    };
    let places = |is_clipped: bool| -> BTreeSet<_> {
        scope
            .expanded()
            .filter(|(member, _)| member.stratum.tally.only_clipped == Some(is_clipped))
            .map(|(member, _)| place(member))
            .collect()
    };
    let both = &places(true) & &places(false);
    for member in scope.members.iter_mut().filter(|member| member.period.expansion.is_ok()) {
        let Some(is_clipped) = member.stratum.tally.only_clipped else { continue };
        match (both.contains(&place(member)), &mut member.evidence) {
            (true, Evidence::Clips(clips)) => clips.counted = clips.with_unclipped.unwrap_or(clips.counted),
            (false, _) if !is_clipped => {
                let text = "it holds only unclipped fish, and the tags that say how many of those are hatchery fish are in clipped ones";
                member.period.expansion = Err(Finding::unavailable(Code::LimitedToMarks, text));
            }
            _ => {}
        }
    }
}

/// Where the clips show hatchery fish that no release explains, tags alone would miss those.
pub fn set_aside_strata_without_clips(scope: &mut Scope) {
    let clipped: f64 = clips_of(scope).map(|clips| clips.clipped_fish).sum();
    if unexplained_clips(scope).is_some_and(|fish| fish > UNCLIPPED_PER_CLIP * clipped) {
        let lacks_clips = |member: &&mut Member| {
            matches!(member.evidence, Evidence::TagsWithSiblings) && member.stratum.clipped_total.is_none()
        };
        for member in scope.members.iter_mut().filter(lacks_clips).filter(|member| member.period.expansion.is_ok()) {
            member.period.expansion = Err(Finding::unavailable(
                Code::NoClipCounts,
                "it has no clip counts, and its tags explain too few fish",
            ));
        }
    }
}

/// Why the share of the strata that have one, with `total` fish, is not that of the whole.
pub fn only_a_part(scope: &Scope, total: f64) -> Option<Finding> {
    let left_out = || scope.left_out().filter(|member| !member.period.is_unread());
    let fish: f64 = left_out().filter_map(|member| member.period.total).map(|total| total.fish).sum();
    let tags = |member: &Member| member.period.tags.values().map(|counts| counts.sampled()).sum::<u64>() as f64;
    let uncounted: f64 = left_out().filter(|member| member.period.total.is_none()).map(tags).sum();
    let [of_fish, of_tags] = [fish / (fish + total), uncounted / scope.members.iter().map(tags).sum::<f64>()];
    let lacks_unclipped = left_out().any(|member| member.stratum.tally.only_clipped == Some(false));
    let (share, what) = if of_tags > of_fish { (of_tags, "tags") } else { (of_fish, "fish") };
    let text = format!(
        "{:.0}% of the {what} are in strata that give no share, so that of the rest is not the whole's; `--by stratum` has theirs",
        100.0 * share
    );
    let is_waiting = left_out().any(|member| member.period.expansion.as_ref().is_err_and(Finding::is_waiting));
    (total > 0.0 && (share > MOST_LEFT_OUT || lacks_unclipped))
        .then(|| if is_waiting { Finding::waiting } else { Finding::unavailable }(Code::StrataLeftOut, text))
}

/// Fish that the estimate takes on trust, or leaves to pass for wild.
#[derive(Default)]
struct Unseen {
    /// Of releases with no mark: those that tags of their brood stand for, and a guess at those that nothing does.
    unmarked: f64,
    left_as_wild: f64,
    /// Unclipped, in fisheries that were selective in part.
    perhaps_released: f64,
    /// Tags with no release or recovery row, and the unclipped fish that they might stand for.
    unknown_tags: (u64, f64),
}

impl Unseen {
    fn of(scope: &Scope, wild_share: f64) -> Self {
        let mut unseen = Self::default();
        for (member, expansion) in
            scope.expanded().filter(|(member, _)| !matches!(member.evidence, Evidence::Reads(..)))
        {
            let (tally, total) = (&member.stratum.tally, member.period.total.unwrap_or(expansion.total).fish);
            let has_siblings = !matches!(member.evidence, Evidence::Tags | Evidence::Hinrichsen);
            for (release, tags) in
                member.sampled_releases(scope.season).filter(|(release, _)| release.rearing == Rearing::Hatchery)
            {
                let (fish, each) =
                    (tags as f64 * expansion.factor, stands_for(scope.season, tally, release).unwrap_or_default());
                let own = tally.tagged_fraction(release).map_or(0.0, f64::recip);
                unseen.unmarked += if has_siblings { fish * each.unmarked } else { 0.0 };
                unseen.left_as_wild += if has_siblings { 0.0 } else { fish * (each.fish() - own).max(0.0) };
                unseen.perhaps_released += if tally.keeps == Keeps::Mixed { fish * each.unclipped } else { 0.0 };
            }
            let possible = evidence::possible(scope.season, member.stratum);
            if member.evidence.uses_tags() && tally.keeps != Keeps::Clipped && tally.only_clipped != Some(true) {
                let beyond_tags = if member.evidence.counted().is_some() {
                    0.0
                } else {
                    possible.without_tags.clipped + possible.without_tags.unclipped
                };
                unseen.left_as_wild +=
                    total * wild_share * (possible.unmarked + beyond_tags) / possible.released().max(1.0);
            }
            if let Evidence::Clips(clips) = &member.evidence {
                let unknown = member.tags(scope.season).filter(|(tag, _)| tag.release.is_none());
                let tags = unknown.map(|(_, counts)| counts.sampled()).sum::<u64>() + tally.recoveries_missing;
                let fish = tags as f64 * expansion.factor * clips.usual_ratio.max(1.0);
                unseen.unknown_tags = (unseen.unknown_tags.0 + tags, unseen.unknown_tags.1 + fish);
            }
        }
        unseen
    }
}

pub fn of_split(scope: &Scope, split: &Origin) -> Findings {
    let (unseen, se) = (Unseen::of(scope, (1.0 - split.share.value).clamp(0.0, 1.0)), split.share.se());
    let total: f64 =
        scope.expanded().map(|(member, expansion)| member.period.total.unwrap_or(expansion.total).fish).sum();
    let (mut findings, percent) = (Findings::default(), |fish: f64| 100.0 * fish / total);
    let mut add = |code, fish: f64, text: String| {
        findings.extend((fish > 0.0005 * total).then(|| Finding::new(code, text).of_size(fish)))
    };
    add(
        Code::UnmarkedReleases,
        UNMARKED_ERROR * unseen.unmarked,
        format!(
            "{:.1}% of the fish are put down to releases with neither tags nor clips, which are taken to survive as their brood's tagged fish do",
            percent(unseen.unmarked)
        ),
    );
    add(
        Code::UnmarkedReleases,
        unseen.left_as_wild,
        "some hatchery fish were released with no tags that this sample could find, and any that came here are counted as wild".to_owned(),
    );
    add(
        Code::PartlySelective,
        0.5 * unseen.perhaps_released,
        "the fishery was selective in part, or its records do not say, so this may count unclipped hatchery fish that were put back".to_owned(),
    );
    let (tags, fish) = unseen.unknown_tags;
    add(
        Code::NoRelease,
        fish,
        format!(
            "{} no release record or recovery row, so those fish count by their clips alone",
            counted(tags, "tag has", "tags have")
        ),
    );
    if let Some(Unexplained { fish, clipped, ratio, at_stake: size }) = of_unexplained_clips(scope) {
        match fish > 0.0 {
            true => add(
                Code::ClipsUnexplained,
                size,
                format!(
                    "the tags and releases account for {:.0}% of the clipped fish; the rest are taken to be from releases that were {:.0}% clipped",
                    100.0 * (1.0 - fish / clipped),
                    100.0 / (1.0 + ratio)
                ),
            ),
            false => add(
                Code::MethodsDisagree,
                size,
                format!(
                    "the tags stand for {:.0}% of the fish as clipped, and the clip counts give {:.0}%",
                    percent(clipped - fish),
                    percent(clipped)
                ),
            ),
        }
    }
    findings.weigh(se * total);
    let of_mix: f64 = clips_of(scope).map(|clips| clips.of_mix).sum();
    // The SE already allows for the usual differences in survival.
    if of_mix > (se * total).max(0.01 * total) {
        let text = format!(
            "the releases' clip rates differ, and which of them are present could move the share by about {:.0} points",
            percent(of_mix)
        );
        findings.push(Finding::new(Code::ClipRatesVary, text).of_size(of_mix));
    }
    let unchecked = || {
        scope
            .expanded()
            .filter(|(member, _)| member.evidence.counted().is_none() && member.stratum.tally.clipped.is_none())
    };
    if unchecked().next().is_some() {
        // An agency's strata hold fish of the whole coast, whose untagged releases the season is unlikely to have.
        let of_agencies: f64 = unchecked()
            .filter(|(member, _)| member.stratum.tally.is_of_agency)
            .map(|(_, expansion)| expansion.total.fish)
            .sum();
        let text = "there are no clip counts to check the tags against; untagged hatchery releases would pass for wild";
        findings.push(Finding::new(Code::NoClipCounts, text).slight_if(of_agencies <= 0.25 * se * total));
    }
    findings
}
