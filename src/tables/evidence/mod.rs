//! What tells a stratum's hatchery fish from its wild ones, and which of that to go by.

mod clips;
mod per_tag;
mod reads;
mod split;

pub use per_tag::stands_for;
pub use reads::{FEWEST_READS, RECORDED, has_otoliths};
pub use split::{ByClips, Evidence, Split};

use crate::abundance::{Choices, Periods, Stratum};
use crate::estimate::expansion::Expansion;
use crate::finding::{Code, Finding};
use crate::ledger::{Possible, Whence};
use crate::season::Season;
use crate::settings::ShareMethod;
use crate::tally::Keeps;
use clips::Clips;

/// Where more of the clipped fish released have no tag, their clips say more than their tags.
const MASS_MARKED: f64 = 0.2;

/// An agency's expansion that is less than this share of ours shows that its sample held more than a random one.
const FAR_LOWER: f64 = 0.75;

/// Chance alone gives this in one comparison of two hundred.
const MOST_SES_APART: f64 = 2.8;

/// The hatchery fish that `stratum` could hold.
pub fn possible(season: &Season, stratum: &Stratum) -> Possible {
    let (tally, labels) = (&stratum.tally, &stratum.tally.labels);
    let Some(species) = labels.species else { return Possible::default() };
    season.ledger().catalog.broods().possible(Whence {
        species,
        run: labels.run,
        year: labels.year,
        location: labels.location_code.clone().filter(|_| labels.is_fresh_water == Some(true)),
        hatcheries: season.config().strata.get(&labels.stratum).map(|own| own.hatcheries.clone()).unwrap_or_default(),
        has_detector: tally.detector_share > 0.0,
    })
}

/// Whether a stratum that took no sample for tags has something else to go by.
pub fn needs_no_tags(season: &Season, stratum: &Stratum) -> bool {
    let is_counted_by_clip = stratum.clipped_total.is_some() && stratum.total.is_some();
    reads::has_otoliths(season, stratum) || (is_counted_by_clip && possible(season, stratum).all.clipped > 0.0)
}

pub fn split<'a>(season: &'a Season, stratum: &'a Stratum, choices: Choices, method: ShareMethod) -> Split<'a> {
    let possible = possible(season, stratum);
    let by_clips = || Clips { season, stratum, choices, possible }.split(stratum.periods(choices));
    let lacking = |code, text| Split::lacking(stratum.whole_period(choices), Finding::unavailable(code, text), method);
    let mut split = match method {
        ShareMethod::Auto => best(season, stratum, choices, possible),
        ShareMethod::Tags => Split::of(stratum.periods(choices), Evidence::Tags),
        ShareMethod::Hinrichsen => Split::of(stratum.periods(choices), Evidence::Hinrichsen),
        ShareMethod::Clips => by_clips().unwrap_or_else(|| {
            lacking(Code::NoClipCounts, "this method needs clip counts, and releases with clipped fish")
        }),
        ShareMethod::Otoliths => reads::by_otoliths(season, stratum, choices, possible).unwrap_or_else(|| {
            lacking(
                Code::RecordsNeeded,
                "this method needs ten or more otoliths, and clip counts if any releases were clipped",
            )
        }),
        ShareMethod::Recorded => reads::as_recorded(stratum, choices).unwrap_or_else(|| {
            lacking(Code::RecordsNeeded, "this method needs the recorded origin of ten or more fish")
        }),
    };
    let listed = season.config().strata.get(&stratum.tally.labels.stratum).map_or(&[][..], |own| &own.hatcheries);
    if let Some(name) = possible.unknown_hatchery.and_then(|place| listed.get(place)).filter(|_| split.is_by_releases())
    {
        let text = format!(
            "its `hatcheries` name {name:?}, and no release of these broods does; check the spelling, or send its releases"
        );
        split.findings.add(Code::SettingNeeded, text);
    }
    split
}

/// The releases' method, unless reads of single fish are more precise or need fewer assumptions.
fn best<'a>(season: &'a Season, stratum: &'a Stratum, choices: Choices, possible: Possible) -> Split<'a> {
    let mut chosen = by_releases(season, stratum, choices, possible);
    let recorded = reads::as_recorded(stratum, choices).map(|split| (split, reads::only_repeat_clips(stratum)));
    if recorded.is_none() {
        // A sample with no tags gives a share of 0.
        let share = chosen.rough_share(season, stratum).unwrap_or_default();
        chosen.findings.extend(reads::against_few_origins(stratum, &share));
    }
    let otoliths = reads::by_otoliths(season, stratum, choices, possible).map(|split| (split, false));
    for (mut other, repeats_clips) in otoliths.into_iter().chain(recorded) {
        let [own, others] = [&chosen, &other].map(|split| split.rough_share(season, stratum));
        let (Some(own), Some(others)) = (own, others) else {
            chosen = if own.is_none() && others.is_some() { other } else { chosen };
            continue;
        };
        let is_apart =
            (own.value - others.value).abs() > MOST_SES_APART * (own.variance + others.variance).sqrt() + 0.005;
        let text = format!(
            "the hatchery share is {:.1}% by {} and {:.1}% by {}",
            100.0 * own.value,
            chosen.name(),
            100.0 * others.value,
            other.name()
        );
        let rests_on_unmarked =
            chosen.is_by_releases() && (possible.unmarked > 0.0 || chosen.has_unmarked_fish(season, stratum));
        let is_one_sided = other.findings.iter().any(|finding| finding.code == Code::OriginsLeftBlank);
        if is_one_sided && is_apart {
            chosen.findings.extend(other.findings.into_iter().filter(|finding| finding.code == Code::OriginsLeftBlank));
            continue;
        }
        if !repeats_clips && !is_one_sided && (others.variance < own.variance || rests_on_unmarked) {
            other
                .findings
                .extend(chosen.findings.iter().filter(|finding| finding.code == Code::MethodsDisagree).cloned());
            chosen = other;
        }
        // Those are the usual reasons, and the method chosen is free of them.
        let is_explained = (repeats_clips || rests_on_unmarked) && (own.value > others.value) == repeats_clips;
        chosen.findings.extend(is_apart.then(|| Finding::new(Code::MethodsDisagree, text).slight_if(is_explained)));
    }
    chosen
}

fn by_releases<'a>(season: &'a Season, stratum: &'a Stratum, choices: Choices, possible: Possible) -> Split<'a> {
    let (tally, periods) = (&stratum.tally, stratum.periods(choices));
    if let Some(periods) = as_the_agency_expands(stratum, &periods) {
        return Split::of(periods, Evidence::AgencysExpansion);
    }
    let clips = Clips { season, stratum, choices, possible };
    let is_mass_marked = possible.all.clipped - possible.clipped_tagged > MASS_MARKED * possible.all.clipped;
    let prefers_clips = tally.is_of_agency
        || is_mass_marked
        || tally.keeps == Keeps::Clipped
        || possible.without_tags.clipped > 0.0
        || !clips.can_use_tags(&periods);
    let mut by_tags = Split::of(
        Periods { periods: periods.periods.clone(), findings: periods.findings.clone() },
        Evidence::TagsWithSiblings,
    );
    if clips.are_contradicted() {
        let text = "more fish had tags that were released only in clipped fish than were counted as clipped, so the clip count is not used";
        by_tags.findings.add(Code::MethodsDisagree, text);
        return by_tags;
    }
    match clips.split(periods) {
        Some(by_clips) if prefers_clips => by_clips,
        Some(by_clips) => by_tags.or_else(by_clips),
        None => by_tags,
    }
}

/// California's carcass surveys count the heads of decayed fish as sampled, which their expansions allow for.
fn as_the_agency_expands<'a>(stratum: &Stratum, periods: &Periods<'a>) -> Option<Periods<'a>> {
    let (mut period, theirs) =
        (periods.periods.first()?.clone(), stratum.tally.agency_rows.iter().find_map(|row| row.reported_expansion)?);
    let ours = *period.expansion.as_ref().ok().filter(|ours| (1.0..FAR_LOWER * ours.factor).contains(&theirs))?;
    period.expansion = Ok(Expansion { factor: theirs, second_factor: theirs, ..ours });
    Some(Periods { periods: vec![period], findings: periods.findings.clone() })
}
