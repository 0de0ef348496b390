//! A stratum's periods, each with the evidence that its hatchery fish are to come from.

use super::per_tag::stands_for;
use crate::abundance::{Period, Periods, Stratum};
use crate::estimate::Estimate;
use crate::estimate::shares::Counted;
use crate::event::Rearing;
use crate::finding::{Finding, Findings};
use crate::season::Season;
use crate::settings::ShareMethod;

#[derive(Debug, Clone, Default)]
pub struct ByClips {
    pub counted: Counted,
    /// For a stratum of clipped fish alone: with the unclipped ones that go with them in another.
    pub with_unclipped: Option<Counted>,
    pub uses_tags: bool,
    pub clipped_fish: f64,
    pub unclipped_per_clip: f64,
    /// The clipped fish that no tag stands for and no brood without tags explains, and the variance of that.
    pub unexplained: (f64, f64),
    /// The fish that it could be off by, if the broods present are not in the mix that they were released in.
    pub of_mix: f64,
    /// The unclipped fish for each clipped one among all the releases.
    pub usual_ratio: f64,
}

#[derive(Debug, Clone)]
pub enum Evidence {
    /// Each tag stands for its own release.
    Tags,
    Hinrichsen,
    /// Each also stands for its share of the releases of its brood that have no tags to find.
    TagsWithSiblings,
    /// The same, where the sample is not the random one that its counts make it.
    AgencysExpansion,
    /// The same unless the clips of a whole sum refute the tags.
    TagsOrClips(Box<ByClips>),
    Clips(Box<ByClips>),
    Reads(Box<Counted>, &'static str),
}

impl Evidence {
    pub fn counted(&self) -> Option<&Counted> {
        match self {
            Self::Clips(clips) => Some(&clips.counted),
            Self::Reads(counted, _) => Some(counted),
            _ => None,
        }
    }

    /// Whether the tags read are any part of it.
    pub fn uses_tags(&self) -> bool {
        match self {
            Self::Clips(clips) => clips.uses_tags,
            Self::Reads(..) => false,
            _ => true,
        }
    }

    /// `None` for the methods that the expansion's own name stands for.
    pub fn name(&self) -> Option<&'static str> {
        match self {
            Self::Clips(clips) if clips.uses_tags => Some("clips and tags"),
            Self::Clips(_) => Some("clips and release clip rates"),
            Self::Reads(_, name) => Some(name),
            Self::AgencysExpansion => Some("tags by the agency's expansion"),
            _ => None,
        }
    }
}

pub struct Split<'a> {
    /// There is at least one.
    pub periods: Vec<(Period<'a>, Evidence)>,
    pub findings: Findings,
}

impl<'a> Split<'a> {
    pub fn of(Periods { periods, findings }: Periods<'a>, evidence: Evidence) -> Self {
        Self { periods: periods.into_iter().map(|period| (period, evidence.clone())).collect(), findings }
    }

    /// For a `method` that was asked for and that the records do not support.
    pub(super) fn lacking(mut period: Period<'a>, reason: Finding, method: ShareMethod) -> Self {
        (period.expansion, period.of_sample) = (Err(reason), None);
        let name = match method {
            ShareMethod::Otoliths => "otoliths",
            ShareMethod::Recorded => "recorded origin",
            _ => "clips",
        };
        Self { periods: vec![(period, Evidence::Reads(Box::default(), name))], findings: Findings::default() }
    }

    /// By tags, with the same periods `by_clips` to fall back on.
    pub(super) fn or_else(mut self, by_clips: Self) -> Self {
        for ((_, evidence), (_, clips)) in self.periods.iter_mut().zip(by_clips.periods) {
            if let Evidence::Clips(clips) = clips {
                *evidence = Evidence::TagsOrClips(clips);
            }
        }
        self
    }

    pub(super) fn name(&self) -> &'static str {
        self.periods.iter().find_map(|(_, evidence)| evidence.name()).unwrap_or("tags")
    }

    pub(super) fn is_by_releases(&self) -> bool {
        self.periods.iter().all(|(_, evidence)| !matches!(evidence, Evidence::Reads(..)))
    }

    /// Whether any of its tags stand for fish that were released with no mark at all.
    pub(super) fn has_unmarked_fish(&self, season: &Season, stratum: &Stratum) -> bool {
        let mut releases = stratum.tally.tags.keys().filter_map(|code| season.ledger().catalog.release(code));
        releases.any(|release| stands_for(season, &stratum.tally, release).is_some_and(|fish| fish.unmarked > 0.0))
    }

    /// The hatchery share and its variance, near enough to compare methods by. `None` if it gives none.
    pub(super) fn rough_share(&self, season: &Season, stratum: &Stratum) -> Option<Estimate> {
        let (mut total, mut fish, mut variance, mut common_se, mut has_releases) = (0.0, 0.0, 0.0, 0.0, false);
        for (period, evidence) in &self.periods {
            let Some(expansion) = period.any_expansion() else { continue };
            total += period.total.unwrap_or(expansion.total).fish;
            if let Some(counted) = evidence.counted() {
                // A share of 0 or 1 in a few reads has no variance, and is no better for that.
                let doubt = counted.proportions.iter().flat_map(|own| own.skew()).fold(0.0, f64::max) / 4.0;
                (fish, variance) = (fish + counted.fish, variance + counted.variance + doubt);
                (common_se, has_releases) = (common_se + counted.common_se, true);
                continue;
            }
            for (code, counts) in period.tags.iter() {
                let release =
                    season.ledger().catalog.release(code).filter(|release| release.rearing == Rearing::Hatchery);
                let Some(each) = release.and_then(|release| stands_for(season, &stratum.tally, release)) else {
                    continue;
                };
                let weight = expansion.factor * each.fish();
                fish += counts.sampled() as f64 * weight;
                variance += counts.sampled() as f64 * weight * (weight - 1.0);
                has_releases = true;
            }
        }
        let variance = (variance + common_se * common_se) / (total * total);
        (total > 0.0 && has_releases).then(|| Estimate { value: fish / total, variance, ..Estimate::default() })
    }
}
