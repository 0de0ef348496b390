//! One stratum's tallies, whichever kind of record they came from, and its expansion.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::abundance::{SlowFits, Source};
use super::ages::AgeReads;
use crate::estimate::Abundance;
use crate::estimate::carcass::{Case, SampleByCondition};
use crate::estimate::expansion::{Expansion, NoExpansion, VarianceForm};
use crate::event::{Name, Release, Run, Species, text_or_blank};
use crate::finding::{Gap, Note};
use crate::ledger::{Catalog, Fact};
use crate::settings::Config;
use crate::words::{counted, some_of};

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
}

/// An RMIS catch/sample row within a stratum.
#[derive(Debug, Clone)]
pub struct AgencyRow {
    pub id: String,
    pub reported_expansion: Option<f64>,
}

/// The tags of one code read in one stratum.
#[derive(Debug, Clone, Copy, Default)]
pub struct TagCounts {
    /// From the random sample.
    pub sampled: u64,
    /// Volunteered, hand-picked, or from a catch of unknown size.
    pub outside_sample: u64,
    /// The sum of the agency's own expansions over the sampled tags, if it gave any.
    pub reported: Option<f64>,
}

impl TagCounts {
    pub fn add(&mut self, more: &Self) {
        self.sampled += more.sampled;
        self.outside_sample += more.outside_sample;
        self.reported = self.reported.into_iter().chain(more.reported).reduce(|one, other| one + other);
    }
}

/// Fish seen that are not part of n.
#[derive(Debug, Clone, Copy, Default, serde::Serialize)]
pub struct LeftOut {
    pub skeletons: u64,
    pub unknown_clip: u64,
    pub possibly_clipped: u64,
}

#[derive(Debug, Clone, Default)]
pub struct Stratum {
    pub labels: Labels,
    pub agency_rows: Vec<AgencyRow>,
    /// The names of the strata that it pools.
    pub members: Vec<String>,
    pub sources: Vec<Source>,
    /// Which of the sources gives the total.
    pub chosen_source: Option<Result<usize, Gap>>,
    pub slow_fits: SlowFits,
    pub total: Option<Abundance>,
    /// A separate count of the clipped fish, which takes the place of the total in expanding.
    pub clipped_total: Option<Abundance>,
    pub sample: SampleByCondition,
    pub records_freshness: bool,
    /// Clipped fish among the fresh and the non-fresh examined, unless some were not looked at.
    pub clipped: Option<[f64; 2]>,
    /// The share of the sample in which an unclipped fish's tag would be found.
    pub detector_share: f64,
    pub left_out: LeftOut,
    pub age_reads: AgeReads,
    pub heads_taken: u64,
    pub heads_at_lab: u64,
    /// Heads with reads that differ, as those reads spell them.
    pub heads_in_doubt: Vec<Name>,
    pub tags: BTreeMap<Name, TagCounts>,
    /// Whether any of those codes differs in its leading zeros from the code as read.
    pub has_mended_codes: bool,
    /// Tags read that name no release group: unresolved codes and blank wire.
    pub tags_without_group: u64,
    /// Tags that a catch/sample row counts as decoded, but whose recovery rows are not here.
    pub recoveries_missing: u64,
    /// A reason for no expansion that no choice of method gets round.
    pub gap: Option<Gap>,
    /// Whether these records stand for no fish of their own, so that a sum misses nothing without them.
    pub has_no_fish: bool,
    /// Whether anything has been recorded for the sake of tag estimates.
    pub is_for_tags: bool,
    /// Rows of its sheets that are in quarantine.
    pub bad_rows: u64,
    pub notes: Vec<Note>,
    pub facts: Vec<Arc<Fact>>,
}

impl Stratum {
    pub const OVERSAMPLED: &str = "more fish were examined than the total";

    /// Enough to tell it from the others in a message.
    pub fn name(&self) -> String {
        let Labels { agency, stratum, species, run, .. } = &self.labels;
        let kind = format!("{} {}", text_or_blank(*run).replace('_', " "), text_or_blank(*species));
        let agency = if self.agency_rows.is_empty() { "" } else { agency };
        format!("{agency} {stratum} {}", kind.trim()).trim().to_owned()
    }

    /// Whether it holds fish of its own, of which none was examined.
    pub fn is_unsampled(&self) -> bool {
        let is_untouched = self.sample.counts(Case::Certain).examined == 0 && self.tags.is_empty();
        is_untouched && self.is_for_tags && !self.has_no_fish && self.total.is_some_and(|total| total.fish > 0.0)
    }

    /// Gives each tag code that has no release the code of the one release that it fits without leading zeros.
    pub fn with_codes_of(mut self, catalog: &Catalog) -> Self {
        let mended: Vec<_> =
            self.tags.keys().filter_map(|read| Some((read.clone(), catalog.fitting_code(read)?))).collect();
        for (read, code) in &mended {
            let more = self.tags.remove(read).unwrap_or_default();
            self.tags.entry((*code).clone()).or_default().add(&more);
        }
        if !mended.is_empty() {
            let topic = "tag codes were matched to releases without their leading zeros";
            let pairs = some_of(mended.iter().map(|(read, code)| format!("{read} as {code}")));
            self.notes.push(Note::warning(topic, format!("{topic} ({pairs})")));
            self.has_mended_codes = true;
        }
        self
    }

    /// The source chosen for the total, whether or not it has an estimate.
    pub fn chosen(&self) -> Result<&Source, Gap> {
        let missing =
            || Err(Gap::waiting("waiting for a catch or escapement total with this stratum, species and run"));
        self.chosen_source.clone().unwrap_or_else(missing).map(|index| &self.sources[index])
    }

    /// The chosen source, if it has an estimate.
    pub fn source(&self) -> Result<&Source, Gap> {
        self.chosen().and_then(|source| source.figures.as_ref().map(|_| source).map_err(Gap::clone))
    }

    /// Why there is no total.
    pub fn missing_total(&self) -> Gap {
        self.source().err().unwrap_or_else(|| Gap::waiting("waiting for a total of all the fish, clipped or not"))
    }

    /// The carcass case in force: `chosen`, or as in `season.toml`, or the default.
    pub fn case(&self, config: &Config, chosen: Option<Case>) -> Case {
        let chosen = chosen.or_else(|| config.strata.get(&self.labels.stratum)?.carcass_case).or(config.carcass_case);
        if self.records_freshness { chosen.unwrap_or(Case::BothErrors) } else { Case::Certain }
    }

    pub fn bad_rows_note(&self) -> Option<Note> {
        let text = format!(
            "{} in quarantine and not counted",
            counted(self.bad_rows, "row of its sheets is", "rows of its sheets are")
        );
        (self.bad_rows > 0).then(|| Note::provisional("rows of the sheets are in quarantine", text))
    }

    /// What bears on its tag estimates, its total included.
    pub fn all_notes(&self) -> impl Iterator<Item = Note> {
        self.notes
            .iter()
            .chain(self.source().into_iter().flat_map(|source| &source.notes))
            .cloned()
            .chain(self.bad_rows_note())
    }

    pub fn is_provisional(&self) -> bool {
        self.heads_at_lab > 0 || self.all_notes().any(|note| note.is_provisional)
    }

    /// θ: the share of `release` that this stratum's samplers could recognise as tagged.
    pub fn tagged_fraction(&self, release: &Release) -> Option<f64> {
        let recognised = f64::from(release.clipped_tagged) + self.detector_share * f64::from(release.unclipped_tagged);
        (recognised > 0.0).then(|| recognised / release.released() as f64)
    }

    /// The clipped fish and the fish examined, among those whose clips `case` trusts.
    pub fn clip_sample(&self, case: Case) -> Option<(f64, u64)> {
        let [fresh, non_fresh] = self.clipped?;
        Some((if case == Case::Certain { fresh + non_fresh } else { fresh }, self.sample.counts(case).examined))
    }

    pub fn expansion(&self, case: Case, form: VarianceForm) -> Result<Expansion, Gap> {
        self.expansion_to(self.total, case, form)
    }

    /// The expansion if the stratum held `total` fish.
    pub fn expansion_to(&self, total: Option<Abundance>, case: Case, form: VarianceForm) -> Result<Expansion, Gap> {
        if let Some(gap) = &self.gap {
            return Err(gap.clone());
        }
        let counts = if self.clipped_total.is_some() {
            self.sample.counts_among_clipped(case)
        } else {
            self.sample.counts(case)
        };
        let total = self.clipped_total.or(total);
        // What the sample lacks is said first, as it is what a crew can act on.
        let expansion = Expansion::new(total.unwrap_or(Abundance::known(1.0)), counts, form)
            .map_err(|why| self.explain(why, case))?;
        total.map(|_| expansion).ok_or_else(|| self.missing_total())
    }

    fn explain(&self, why: NoExpansion, case: Case) -> Gap {
        let all = self.sample.counts(Case::Certain);
        let fresh_only = format!("case {} needs fresh carcasses", case.number());
        let or_waiting = |reason: String| Gap { reason, is_waiting: self.heads_at_lab > 0 };
        let heads = counted(self.heads_taken, "head", "heads");
        match why {
            NoExpansion::TotalIsZero => Gap::unavailable(format!(
                "the total is 0, yet {} examined",
                counted(all.examined, "fish was", "fish were")
            )),
            NoExpansion::NoFishExamined | NoExpansion::NoHeadProcessed
                if all.heads_processed == 0 && self.heads_at_lab > 0 =>
            {
                Gap::waiting(format!("waiting for the lab: {heads} taken, none read yet"))
            }
            NoExpansion::NoFishExamined if self.clipped_total.is_some() && all.heads_processed == 0 => {
                Gap::waiting("waiting for heads from the clipped fish")
            }
            NoExpansion::NoFishExamined if all.examined == 0 && self.clipped_total.is_none() => Gap {
                reason: "no fish examined with this stratum, species and run".to_owned(),
                is_waiting: self.agency_rows.is_empty(),
            },
            NoExpansion::NoFishExamined => Gap::waiting(format!("{fresh_only}, and there is none yet")),
            NoExpansion::NoHeadProcessed if all.heads_processed == 0 => Gap::unavailable(format!(
                "{} clipped or signalling, but no head was processed",
                counted(all.flagged, "fish was", "fish were")
            )),
            NoExpansion::NoHeadProcessed => or_waiting(format!("{fresh_only}, and no head from one has been read")),
            NoExpansion::NoTagRead => {
                or_waiting(format!("{} found, but none could be read", counted(all.tags_found, "tag was", "tags were")))
            }
            NoExpansion::TagsOnlyOutsideSample if case == Case::Certain => {
                or_waiting("every tag read came from fish outside the sample".to_owned())
            }
            NoExpansion::TagsOnlyOutsideSample => or_waiting(format!("{fresh_only}, and no tag has come from one")),
        }
    }

    /// Checks a crew's sample against the total, once that is known.
    pub fn reconcile_with_total(&mut self) {
        if self.clipped_total.is_some() && self.detector_share > 0.0 {
            self.clipped_total = None;
            let text = "the count of clipped fish is not used, because a detector also takes heads from unclipped fish"
                .to_owned();
            self.notes.push(Note::warning("a count of clipped fish cannot expand a detector's sample", text));
        }
        let is_untouched = self.sample == SampleByCondition::default() && self.heads_taken == 0;
        if is_untouched && self.total.is_some_and(|total| total.fish == 0.0) && !self.is_provisional() {
            (self.gap, self.has_no_fish) = (Some(Gap::unavailable("the total is 0")), true);
        }
        self.check_sample_size();
    }

    /// Notes a sample larger than the total, which makes the expansion less than 1.
    pub fn check_sample_size(&mut self) {
        let all = self.sample.counts(Case::Certain);
        for (seen, total, what) in
            [(all.examined, self.total, "fish"), (all.flagged, self.clipped_total, "clipped fish")]
        {
            if let Some(total) = total.filter(|total| total.fish > 0.0 && total.fish < seen as f64) {
                let text = format!("{seen} {what} were examined, more than the total of {:.0}", total.fish);
                self.notes.push(Note::provisional(Self::OVERSAMPLED, text));
            }
        }
    }
}
