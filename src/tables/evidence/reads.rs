//! Hatchery fish from what was read in single fish: their otoliths, or the origin that the crew recorded.

use super::per_tag::stands_for;
use super::split::{Evidence, Split};
use crate::abundance::{Choices, Period, Periods, Stratum};
use crate::estimate::Estimate;
use crate::estimate::carcass::{Case, SampleByCondition};
use crate::estimate::production::Share;
use crate::estimate::shares::by_reads;
use crate::event::Rearing;
use crate::finding::{Code, Finding};
use crate::ledger::Possible;
use crate::season::Season;
use crate::tally::{LeftOut, Origins, Subsample};

/// Fewer scales or otoliths than this are not used, unless they are all the fish that there were.
pub const FEWEST_READS: f64 = 10.0;

/// The method that needs neither heads nor clips.
pub const RECORDED: &str = "recorded origin";

/// With more of the fish blank than this, origins that are nearly all alike may be only those that the crew thought worth noting.
const MOST_BLANK: f64 = 0.02;
const NEARLY_NONE: f64 = 0.05;

/// With more origins than this written as something else, that may be a word for one of the two.
const MOST_UNKNOWN: f64 = 0.05;

pub fn has_otoliths(season: &Season, stratum: &Stratum) -> bool {
    season.config().production.otoliths != Some(false)
        && stratum.tally.age_reads.as_ref().is_some_and(|reads| reads.otoliths >= FEWEST_READS)
}

pub fn by_otoliths(season: &Season, stratum: &Stratum, choices: Choices, possible: Possible) -> Option<Split<'static>> {
    has_otoliths(season, stratum).then_some(())?;
    if has_clip_sample(stratum, choices) {
        let of_hatcheries = 1.0 - wild_share_of_clips(season, stratum, choices);
        let recast = |day: &mut Subsample| day.clipped = day.clipped.map(|fish| fish * of_hatcheries);
        let mut split = split(stratum, choices, "clips and otoliths", recast);
        split.findings.extend(otoliths_of_clipped_fish(stratum));
        return Some(split);
    }
    // The otoliths of clipped fish are not counted, so these are a sample of the whole only if there are no such fish.
    let has_clipped_fish = stratum.clipped_total.is_some_and(|clipped| clipped.fish > 0.0)
        || possible.all.clipped > 0.02 * possible.released();
    let mut split = split(stratum, Choices { case: Case::Certain, ..choices }, "otoliths", reads_as_sample);
    if has_clipped_fish || stratum.tally.findings.iter().any(|finding| finding.code == Code::NotNeeded) {
        split.findings.add(
            Code::NoClipCounts,
            "the otoliths are of unclipped fish, and with no clip counts the clipped ones are left out",
        );
    }
    Some(split)
}

/// An otolith with no clip given is taken to be from an unclipped fish. A clipped one among them would count twice.
fn otoliths_of_clipped_fish(stratum: &Stratum) -> Option<Finding> {
    let (tally, otoliths) = (&stratum.tally, stratum.tally.age_reads.as_ref()?.otoliths);
    let (examined, clipped) = (tally.sample.counts(Case::Certain).examined, tally.clipped?.iter().sum::<f64>());
    let LeftOut { skeletons, unknown_clip, possibly_clipped } = tally.left_out;
    let unclipped = (examined + skeletons + unknown_clip + possibly_clipped) as f64 - clipped;
    let text = format!(
        "{otoliths} otoliths are taken to be of unclipped fish, and only {unclipped:.0} such fish were examined; give each otolith's clip"
    );
    (otoliths > unclipped.ceil() && otoliths <= unclipped + clipped + 0.5)
        .then(|| Finding::new(Code::NoClipCounts, text))
}

pub fn as_recorded(stratum: &Stratum, choices: Choices) -> Option<Split<'static>> {
    let origins = origins_of(stratum);
    let [recorded, unsorted, unclipped] =
        [origins.all(), origins.unsorted, origins.unclipped].map(|fish| fish[0] + fish[1]);
    (recorded >= FEWEST_READS.min(stratum.total.map_or(f64::MAX, |total| total.fish)).max(1.0)).then_some(())?;
    let as_reads = |day: &mut Subsample, [hatchery, wild]: [f64; 2]| {
        (day.age_reads.otoliths, day.age_reads.wild_otoliths) = (hatchery + wild, wild);
    };
    let examined = stratum.tally.sample.counts(Case::Certain).examined as f64;
    if recorded >= examined || unsorted > 0.5 * recorded || !has_clip_sample(stratum, choices) {
        let recast = |day: &mut Subsample| {
            as_reads(day, day.origins.all());
            reads_as_sample(day);
        };
        let mut split = split(stratum, Choices { case: Case::Certain, ..choices }, RECORDED, recast);
        split.findings.extend(origins_lacking(stratum));
        return Some(split);
    }
    // Where only some fish have an origin, the clipped and the unclipped need not be among them alike.
    (unclipped >= FEWEST_READS).then_some(())?;
    let of_hatcheries = 1.0 - origins.clipped[1] / (origins.clipped[0] + origins.clipped[1]).max(1.0);
    let mut split = split(stratum, choices, "clips and recorded origin", |day| {
        as_reads(day, day.origins.unclipped);
        day.clipped = day.clipped.map(|fish| fish * of_hatcheries);
    });
    split.findings.extend(origins_lacking(stratum));
    Some(split)
}

/// Crews often write only the exception, or have their own word for one kind. The fish that have an origin are then no random sample.
fn origins_lacking(stratum: &Stratum) -> Option<Finding> {
    let (origins, examined) = (origins_of(stratum), stratum.tally.sample.counts(Case::Certain).examined as f64);
    let ([hatchery, wild], unknown) = (origins.all(), stratum.tally.unknown_origins as f64);
    // The clipped fish need no origin.
    let clipped = stratum.tally.clipped.map_or(0.0, |[fresh, non_fresh]| fresh + non_fresh);
    let blank = examined - (hatchery + wild).max(origins.unclipped[0] + origins.unclipped[1] + clipped);
    let text = if hatchery.min(wild) <= NEARLY_NONE * (hatchery + wild) && blank > MOST_BLANK * examined {
        let (written, other) = if wild < hatchery { ("hatchery", "wild") } else { ("wild", "hatchery") };
        let nearly = if hatchery.min(wild) == 0.0 { "" } else { "nearly " };
        format!(
            "{nearly}every origin recorded is {written}, and {blank:.0} fish have none or an unknown word; if those are {other}, write that"
        )
    } else if unknown > MOST_UNKNOWN * (hatchery + wild + unknown) {
        format!(
            "{unknown} fish have an origin that is neither hatchery nor wild, and are taken to be like the rest; write one of those, or leave it blank"
        )
    } else {
        return None;
    };
    Some(Finding::new(Code::OriginsLeftBlank, text))
}

/// Origins that are too few to go by can still refute another method's `share`.
pub fn against_few_origins(stratum: &Stratum, share: &Estimate) -> Option<Finding> {
    let [hatchery, wild] = origins_of(stratum).unclipped;
    let most = (share.value + 2.0 * share.se()).clamp(0.0, 1.0);
    let expected = most * (hatchery + wild);
    (hatchery > expected + 2.0 * (expected * (1.0 - most)).sqrt() + 0.5).then(|| {
        let text = format!(
            "{hatchery:.0} of {:.0} unclipped fish were recorded as hatchery fish, which is more than this share allows; with ten or more origins, those are used",
            hatchery + wild
        );
        Finding::new(Code::MethodsDisagree, text)
    })
}

/// Whether the crew may have called every unclipped fish wild, so that its origins say no more than its clips.
pub fn only_repeat_clips(stratum: &Stratum) -> bool {
    let (origins, clipped) = (origins_of(stratum), stratum.tally.clipped.map(|[fresh, non_fresh]| fresh + non_fresh));
    origins.unclipped[0] == 0.0
        && clipped.is_some_and(|clipped| clipped > 0.0 && origins.clipped[0] + origins.unsorted[0] <= clipped)
}

fn origins_of(stratum: &Stratum) -> Origins {
    let mut origins = Origins::default();
    stratum.tally.by_day.values().for_each(|day| origins.add(&day.origins));
    origins
}

fn has_clip_sample(stratum: &Stratum, choices: Choices) -> bool {
    stratum.tally.clipped.is_some() && stratum.tally.sample.counts(choices.case).examined > 0
}

fn wild_share_of_clips(season: &Season, stratum: &Stratum, choices: Choices) -> f64 {
    let whole = stratum.whole_period(choices);
    let wild_clips = stratum.tally.tags.iter().filter_map(|(code, counts)| {
        let release = season.ledger().catalog.release(code).filter(|release| release.rearing == Rearing::Wild)?;
        Some(counts.sampled() as f64 * stands_for(season, &stratum.tally, release)?.clipped)
    });
    let share = whole.any_expansion().zip(whole.clip_sample(choices.case)).map(|(expansion, (clipped, examined))| {
        let per_fish = if whole.clipped_total.is_some() { 1.0 } else { clipped / examined as f64 };
        wild_clips.sum::<f64>() * expansion.factor / (per_fish * expansion.total.fish).max(1.0)
    });
    share.unwrap_or(0.0).min(1.0)
}

/// Makes the fish that were read the whole sample, with the hatchery fish as its marked ones.
fn reads_as_sample(day: &mut Subsample) {
    let reads = std::mem::take(&mut day.age_reads);
    day.counts = SampleByCondition::default();
    (day.counts.fresh.examined, day.clipped) = (reads.otoliths as u64, [reads.otoliths - reads.wild_otoliths, 0.0]);
}

fn split(stratum: &Stratum, choices: Choices, name: &'static str, recast: impl Fn(&mut Subsample)) -> Split<'static> {
    let is_in_two_steps = name.starts_with("clips");
    let choices = Choices { fewest_otoliths: is_in_two_steps.then_some(FEWEST_READS), ..choices };
    let Periods { periods, findings } = stratum.periods_without_heads(choices, recast);
    let with_evidence = |period: Period<'static>| {
        let reads = period.age_reads();
        let counted =
            period.any_expansion().zip(period.clip_sample(choices.case)).map(|(expansion, (marked, examined))| {
                let of_unmarked = (reads.otoliths > 0.0)
                    .then_some(Share { part: reads.otoliths - reads.wild_otoliths, of: reads.otoliths });
                by_reads(expansion.total.fish, Share { part: marked, of: examined as f64 }, of_unmarked)
            });
        (period, Evidence::Reads(Box::new(counted.unwrap_or_default()), name))
    };
    Split { periods: periods.into_iter().map(with_evidence).collect(), findings }
}
