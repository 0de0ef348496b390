//! Hatchery fish from a stratum's clipped fish, with the unclipped ones from its tags and the releases' clip rates.

use super::per_tag::stands_for;
use super::split::{ByClips, Evidence, Split};
use crate::abundance::{Choices, Period, Periods, Stratum};
use crate::estimate::expansion::{Expansion, SampleCounts};
use crate::estimate::production::Share;
use crate::estimate::shares::{ClipSample, TagWeights, UnclippedPerClip};
use crate::event::Rearing;
use crate::finding::{Code, Findings};
use crate::ledger::{ClipRates, Possible};
use crate::season::Season;
use crate::tally::Keeps;

/// The CV of one brood's survival about that of the others, which decides whose clip rate counts most.
const BROOD_CV: f64 = 0.5;

/// Broods with no tags and fewer of the clipped fish than this are left to the rate of the others.
const FEW_WITHOUT_TAGS: f64 = 0.02;

/// A coast's releases must not outweigh a stratum's own tags.
const MOST_UNTAGGED_ODDS: f64 = 20.0;

pub struct Clips<'a> {
    pub season: &'a Season,
    pub stratum: &'a Stratum,
    pub choices: Choices,
    pub possible: Possible,
}

impl<'a> Clips<'a> {
    /// Whether its heads have been read and its recoveries are here.
    pub fn can_use_tags(&self, periods: &Periods) -> bool {
        let tally = &self.stratum.tally;
        let here: u64 = tally.tags.values().map(|counts| counts.sampled()).sum();
        periods.periods.iter().any(|period| period.any_expansion().is_some()) && tally.recoveries_missing <= here
    }

    /// Whether its tags show clearly more clipped fish than its clip count does, as when 0 was written for "not looked at".
    pub fn are_contradicted(&self) -> bool {
        let (tally, whole) = (&self.stratum.tally, self.stratum.whole_period(self.choices));
        let Some((clipped, _)) = whole.clip_sample(self.choices.case).filter(|_| tally.is_of_agency) else {
            return false;
        };
        let tagged: f64 = self.weights(&whole).iter().map(|group| group.tags * group.in_clipped).sum();
        // Fins grow back, and only a part of the sample may have been looked at.
        (clipped == 0.0 && tagged > 0.9)
            || 0.8 * tagged > clipped + 2.0 + 3.0 * (tagged / (1.0 - tally.clips_unknown)).sqrt()
    }

    /// `None` without clip counts, or without releases to say what a clip stands for.
    pub fn split(&self, periods: Periods<'a>) -> Option<Split<'a>> {
        let (stratum, tally) = (self.stratum, &self.stratum.tally);
        let is_all_clipped = tally.keeps == Keeps::Clipped || tally.only_clipped == Some(true);
        let has_count = stratum.clipped_total.is_some_and(|clipped| clipped.fish > 0.0);
        ((tally.clipped.is_some() || has_count) && (self.possible.all.clipped > 0.0 || is_all_clipped)).then_some(())?;
        let uses_tags = self.can_use_tags(&periods);
        let Periods { periods, mut findings } = match () {
            () if uses_tags => periods,
            () if has_count => self.count_of_clips(),
            () => stratum.periods_without_heads(self.choices, |_| ()),
        };
        periods.iter().find_map(Period::any_expansion)?;
        let weights = Vec::from_iter(periods.iter().map(|period| self.weights(period)));
        let (ratio, rates) = self.ratio(uses_tags.then(|| weights.concat()));
        if rates.is_some() && self.possible.are_of_other_years {
            let text =
                "no release is of a brood that could be here in this year, so the clip rate is that of other broods";
            findings.add(Code::ClipRatesVary, text);
        }
        let with_evidence = |(period, groups): (Period<'a>, Vec<TagWeights>)| {
            let by_clips = self.sample(&period, &groups).map(|sample| self.by_clips(&sample, ratio, rates, uses_tags));
            (period, Evidence::Clips(Box::new(by_clips.unwrap_or(ByClips { uses_tags, ..ByClips::default() }))))
        };
        Some(Split { periods: periods.into_iter().zip(weights).map(with_evidence).collect(), findings })
    }

    /// A separate count of the clipped fish, as a census of those.
    fn count_of_clips(&self) -> Periods<'a> {
        let mut whole = self.stratum.whole_period(self.choices);
        if let Some(total) = self.stratum.clipped_total {
            let counts = SampleCounts { examined: total.fish.ceil() as u64, ..SampleCounts::default() };
            (whole.expansion, whole.tags) =
                (Ok(Expansion { total, counts, factor: 1.0, second_factor: 1.0 }), Default::default());
        }
        Periods { periods: vec![whole], findings: Findings::default() }
    }

    fn weights(&self, period: &Period) -> Vec<TagWeights> {
        let tally = &self.stratum.tally;
        let weights = period.tags.iter().filter(|(_, counts)| counts.sampled() > 0).filter_map(|(code, counts)| {
            let release = self.season.ledger().catalog.release(code)?;
            let is_hatchery = release.rearing == Rearing::Hatchery;
            // The unclipped tags of a clipped group are allowed for with its clipped ones.
            let is_left = tally.only_clipped == Some(false) && release.clipped_tagged > 0;
            let fish = stands_for(self.season, tally, release)
                .filter(|_| !is_left && (is_hatchery || release.rearing == Rearing::Wild))?;
            Some(TagWeights {
                tags: counts.sampled() as f64,
                in_clipped: f64::from(release.clipped_tagged) / tally.recognisable(release),
                clipped: fish.clipped,
                unclipped: if is_hatchery { fish.unclipped } else { 0.0 },
                is_hatchery,
            })
        });
        weights.collect()
    }

    /// With the broods that it is taken from, unless it is from the stratum's own tags.
    fn ratio(&self, groups: Option<Vec<TagWeights>>) -> (UnclippedPerClip, Option<ClipRates>) {
        let Possible { all, without_tags, of_untagged_clips, clipped_tagged, unmarked, .. } = self.possible;
        let of = |rates: ClipRates| {
            let se = BROOD_CV * rates.differences[1] / rates.clipped;
            (UnclippedPerClip { value: rates.unclipped_per_clip(), se }, Some(rates))
        };
        match groups {
            _ if self.stratum.tally.keeps == Keeps::Clipped || all.clipped == 0.0 => {
                (UnclippedPerClip::default(), None)
            }
            None => of(all),
            Some(_) if without_tags.clipped > FEW_WITHOUT_TAGS * (all.clipped + unmarked) => of(without_tags),
            Some(groups) => {
                let odds = (all.clipped / clipped_tagged - 1.0).min(MOST_UNTAGGED_ODDS);
                let value = UnclippedPerClip::of_tags(&groups, of_untagged_clips.unclipped_per_clip(), odds);
                (UnclippedPerClip { value, se: 0.0 }, None)
            }
        }
    }

    fn sample<'g>(&self, period: &Period, groups: &'g [TagWeights]) -> Option<ClipSample<'g>> {
        let expansion = period.any_expansion()?;
        let (examined, flagged) = (expansion.counts.examined as f64, expansion.counts.flagged as f64);
        let clipped = match period.clipped_total {
            // The sample is then of clipped fish, whose number has an error of its own.
            Some(_) => Share { part: expansion.total.fish, of: expansion.total.fish },
            None => {
                let looked_at = (examined * (1.0 - self.stratum.tally.clips_unknown)).max(1.0);
                Share {
                    part: (period.clip_sample(self.choices.case)?.0 / examined).min(1.0) * looked_at,
                    of: looked_at,
                }
            }
        };
        Some(ClipSample { total: expansion.total.fish, examined, clipped, factor: expansion.factor, flagged, groups })
    }

    fn by_clips(
        &self,
        sample: &ClipSample,
        ratio: UnclippedPerClip,
        rates: Option<ClipRates>,
        uses_tags: bool,
    ) -> ByClips {
        let (whole, (beyond_tags, variance)) = (sample.hatchery_fish(ratio), sample.unexplained_clips());
        let only_clipped = (self.stratum.tally.only_clipped == Some(true)).then(|| {
            let groups = Vec::from_iter(sample.groups.iter().map(|group| TagWeights { unclipped: 0.0, ..*group }));
            ClipSample { groups: &groups, ..*sample }.hatchery_fish(UnclippedPerClip::default())
        });
        // Where only clipped fish count, it does not matter whose they are.
        let is_explained = rates.is_some() || only_clipped.is_some() || self.stratum.tally.keeps == Keeps::Clipped;
        ByClips {
            counted: only_clipped.unwrap_or(whole),
            with_unclipped: only_clipped.map(|_| whole),
            uses_tags,
            clipped_fish: sample.clipped_fish(),
            unclipped_per_clip: ratio.value,
            unexplained: if is_explained { (0.0, 0.0) } else { (beyond_tags, variance) },
            of_mix: rates
                .filter(|_| only_clipped.is_none())
                .map_or(0.0, |rates| beyond_tags.max(0.0) * rates.differences[0] / (2.0 * rates.clipped)),
            usual_ratio: self.possible.all.unclipped_per_clip(),
        }
    }
}
