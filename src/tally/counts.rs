//! One stratum's sample of tags, whichever kind of record it came from.

use std::collections::BTreeMap;

use super::ages::AgeReads;
use super::subsample::{Subsample, TagsByCode};
use crate::estimate::Abundance;
use crate::estimate::carcass::{Case, SampleByCondition};
use crate::event::rmis_codes::{Taken, taken_in};
use crate::event::{Day, Event, FactRef, Name, Release, Run, Species, text_or_blank};
use crate::finding::{Code, Finding, Findings};
use crate::ledger::Catalog;
use crate::settings::Config;
use crate::words::some_of;

/// What a stratum is called, and what it can be grouped by.
#[derive(Debug, Clone, Default)]
pub struct Labels {
    pub agency: String,
    pub fishery: String,
    pub year: Option<u16>,
    pub stratum: String,
    pub species: Option<Species>,
    pub run: Option<Run>,
    pub watershed: Option<String>,
    pub location_code: Option<Name>,
    pub location_name: Option<Name>,
    /// As its RMIS location says.
    pub is_fresh_water: Option<bool>,
}

/// The fish that could be in a stratum.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Keeps {
    #[default]
    All,
    /// A clip-selective fishery.
    Clipped,
    /// One that was selective in part, or whose records leave that in doubt.
    Mixed,
}

/// In a group with fewer of its tagged fish unclipped, RMIS's agencies count those as found by eye: they are poor clips.
const MOST_POOR_CLIPS: f64 = 0.05;

/// An RMIS catch/sample row within a stratum.
#[derive(Debug, Clone)]
pub struct AgencyRow {
    pub id: String,
    pub reported_expansion: Option<f64>,
}

/// Fish seen that are not part of n.
#[derive(Debug, Clone, Copy, Default, serde::Serialize)]
pub struct LeftOut {
    pub skeletons: u64,
    pub unknown_clip: u64,
    pub possibly_clipped: u64,
}

#[derive(Debug, Clone, Default)]
pub struct StratumTally {
    pub labels: Labels,
    pub agency_rows: Vec<AgencyRow>,
    /// The names of the strata that it pools.
    pub members: Vec<String>,
    /// The catch that an agency's catch/sample rows give, and any separate count of its clipped fish.
    pub reported_total: Option<Abundance>,
    pub reported_clipped_total: Option<Abundance>,
    pub sample: SampleByCondition,
    pub records_freshness: bool,
    /// Clipped fish among the fresh and the non-fresh examined, unless too few were looked at.
    pub clipped: Option<[f64; 2]>,
    /// The share of the fish examined whose clips were not looked at. They are taken to be like the rest.
    pub clips_unknown: f64,
    pub keeps: Keeps,
    /// For an RMIS stratum of fish with one mark: whether that is a clip.
    pub only_clipped: Option<bool>,
    pub is_of_agency: bool,
    /// False for an export of ours that has come back, which says how it was sampled.
    pub has_agencys_rules: bool,
    /// The share of the sample in which an unclipped fish's tag would be found.
    pub detector_share: f64,
    pub left_out: LeftOut,
    /// Fish with no clip whose origin was written as something other than hatchery or wild.
    pub unknown_origins: u64,
    /// `None` where there are none, as in nearly all of a coast's strata.
    pub age_reads: Option<Box<AgeReads>>,
    pub heads_taken: u64,
    pub heads_at_lab: u64,
    /// Heads with reads that differ, as those reads spell them.
    pub heads_in_doubt: Vec<Name>,
    pub tags: TagsByCode,
    /// The same sample by the day that it was taken. Reads of heads that no record lists have none, unless they are few.
    pub by_day: BTreeMap<Option<Day>, Subsample>,
    /// The days on which fish were examined for tags, in the order of their records.
    pub days_examined: Vec<Day>,
    /// The days that those few were given.
    pub guessed_days: BTreeMap<Name, Day>,
    /// Whether any of those codes differs in its leading zeros from the code as read.
    pub has_mended_codes: bool,
    /// Tags read that name no release group: unresolved codes and blank wire.
    pub tags_without_group: u64,
    /// Tags that a catch/sample row counts as decoded, but whose recovery rows are not here.
    pub recoveries_missing: u64,
    /// A reason for no expansion that no choice of method gets round.
    pub gap: Option<Finding>,
    /// Whether these records stand for no fish of their own, so that a sum misses nothing without them.
    pub has_no_fish: bool,
    /// Whether anything has been recorded for the sake of tag estimates.
    pub is_for_tags: bool,
    /// Flagged fish that were recorded singly and have no head number of their own.
    pub fish_without_head: u64,
    /// What bears on its estimates from tags.
    pub findings: Findings,
    /// What bears on all its estimates.
    pub record_findings: Findings,
    pub facts: Vec<FactRef>,
    /// Of a crew's records, all but the lab reads and the plain fish, which the counts tell in full.
    pub notable: Vec<FactRef>,
    /// Those of its creel, which it shares with the other species caught.
    pub creel_facts: Vec<FactRef>,
    /// Those of them whose fish are a part of its sample.
    pub interview_sample: Vec<FactRef>,
}

impl StratumTally {
    /// Whether a tally takes records like this one.
    pub fn takes(event: &Event) -> bool {
        event.examination().is_some()
            || matches!(
                event,
                Event::LabRead(_) | Event::ScaleAge(_) | Event::Otolith(_) | Event::CatchSample(_) | Event::Recovery(_)
            )
    }

    /// Its own records, and those of its creel that are its sample.
    pub fn with_interviews(&self) -> impl Iterator<Item = &FactRef> {
        self.facts.iter().chain(&self.interview_sample)
    }

    /// Enough to tell it from the others in a message.
    pub fn name(&self) -> String {
        let Labels { agency, stratum, species, run, .. } = &self.labels;
        let kind = format!("{} {}", text_or_blank(*run).replace('_', " "), text_or_blank(*species));
        let agency = if self.agency_rows.is_empty() { "" } else { agency };
        format!("{agency} {stratum} {}", kind.trim()).trim().to_owned()
    }

    /// Gives each tag code that has no release the code of the one release that it fits without leading zeros.
    pub fn with_codes_of(mut self, catalog: &Catalog) -> Self {
        let mended: Vec<_> =
            self.tags.keys().filter_map(|read| Some((read.clone(), catalog.fitting_code(read)?))).collect();
        for tags in self.by_day.values_mut().map(|day| &mut day.tags).chain([&mut self.tags]) {
            for (read, code) in &mended {
                let Some(more) = tags.remove(read) else { continue };
                tags.entry((*code).clone()).or_default().add(&more);
            }
        }
        if !mended.is_empty() {
            let topic = "tag codes were matched to releases without their leading zeros";
            let pairs = some_of(mended.iter().map(|(read, code)| format!("{read} as {code}")));
            self.findings.add(Code::ZerosRestored, format!("{topic} ({pairs})"));
            self.has_mended_codes = true;
        }
        self
    }

    /// Adds all of `part` but its clips, which may be unknown.
    pub fn add_to_whole(&mut self, part: &Subsample) {
        self.sample = self.sample + part.counts;
        part.tags.iter().for_each(|(code, counts)| self.tags.entry(code.clone()).or_default().add(counts));
        self.tags_without_group += part.tags_without_group;
        self.add_age_reads(&part.age_reads);
    }

    pub fn add_age_reads(&mut self, more: &AgeReads) {
        if *more != AgeReads::default() {
            self.age_reads.get_or_insert_default().add(more);
        }
    }

    /// In order of date.
    pub fn dated_samples(&self) -> impl Iterator<Item = (Day, &Subsample)> {
        self.by_day.iter().filter_map(|(day, sample)| Some(((*day)?, sample)))
    }

    /// The carcass case in force: `chosen`, or as in `season.toml`, or the default.
    pub fn case(&self, config: &Config, chosen: Option<Case>) -> Case {
        let chosen = chosen.or_else(|| config.strata.get(&self.labels.stratum)?.carcass_case).or(config.carcass_case);
        if self.records_freshness { chosen.unwrap_or(Case::BothErrors) } else { Case::Certain }
    }

    /// The share of the unclipped tagged fish of `release` whose tags this stratum's samplers could find.
    pub fn unclipped_tags_found(&self, release: &Release) -> f64 {
        let are_poor_clips = f64::from(release.unclipped_tagged) <= MOST_POOR_CLIPS * release.tagged() as f64;
        match () {
            () if self.keeps == Keeps::Clipped && release.clipped_tagged > 0 => 0.0,
            // An agency expands any such tag that it finds, however it says that it sampled.
            () if self.has_agencys_rules && (are_poor_clips || release.clipped_tagged == 0) => 1.0,
            () => self.detector_share,
        }
    }

    /// The fish of `release` whose tags its samplers could find.
    pub fn recognisable(&self, release: &Release) -> f64 {
        f64::from(release.clipped_tagged) + self.unclipped_tags_found(release) * f64::from(release.unclipped_tagged)
    }

    /// The fish of `release` that could be in it. An unclipped group's tag in a selective catch shows that such fish were kept.
    pub fn catchable(&self, release: &Release) -> f64 {
        (if self.keeps == Keeps::Clipped && release.clipped_tagged > 0 {
            release.clipped()
        } else {
            release.released()
        }) as f64
    }

    /// θ: the share of those whose tags could be found.
    pub fn tagged_fraction(&self, release: &Release) -> Option<f64> {
        Some(self.recognisable(release)).filter(|fish| *fish > 0.0).map(|fish| fish / self.catchable(release))
    }

    /// Lets `season.toml` say whether it is selective. Its scheme speaks only for a stratum whose rows do not.
    pub fn follow_settings(&mut self, config: &Config, rows_say: bool) {
        let Labels { stratum, fishery, is_fresh_water, .. } = &self.labels;
        let is_named = config.strata.get(stratum).is_some_and(|own| own.selective.is_some());
        match config.is_selective(stratum, fishery, *is_fresh_water).filter(|_| is_named || !rows_say) {
            Some(true) => self.keeps = Keeps::Clipped,
            Some(false) => self.keeps = Keeps::All,
            None => {}
        }
        if config.by_earlier_rules {
            (self.keeps, self.detector_share) =
                (Keeps::All, if self.has_agencys_rules { 1.0 } else { self.detector_share });
        }
    }

    /// Whether it is an agency's sample of young fish, which is no catch.
    pub fn is_of_juveniles(&self) -> bool {
        self.is_of_agency && self.labels.fishery.parse().is_ok_and(|code| taken_in(code) == Taken::Juveniles)
    }
}
