//! One stratum's tallies, whichever kind of record they came from, and its expansion.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::counted;
use super::ledger::Fact;
use crate::estimate::Abundance;
use crate::estimate::carcass::{Case, SampleByCondition};
use crate::estimate::expansion::{Expansion, NoExpansion, VarianceForm};
use crate::event::{Name, Release, Run, Species};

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

/// Fish seen that are not part of n.
#[derive(Debug, Clone, Copy, Default, serde::Serialize)]
pub struct LeftOut {
    pub skeletons: u64,
    pub unknown_clip: u64,
    pub possibly_clipped: u64,
}

/// Something that a reader of this stratum's estimates should know.
#[derive(Debug, Clone)]
pub struct Note {
    /// The same words for every note of a kind, to sum up many strata.
    pub topic: &'static str,
    pub text: String,
    /// Whether data are missing or in doubt.
    pub is_provisional: bool,
}

impl Note {
    pub fn warning(topic: &'static str, text: String) -> Self {
        Self { topic, text, is_provisional: false }
    }

    pub fn provisional(topic: &'static str, text: String) -> Self {
        Self { topic, text, is_provisional: true }
    }
}

/// Why there is no estimate.
#[derive(Debug, Clone)]
pub struct Gap {
    pub reason: String,
    /// Whether records still to come would close it.
    pub is_waiting: bool,
}

impl Gap {
    pub fn waiting(reason: impl Into<String>) -> Self {
        Self { reason: reason.into(), is_waiting: true }
    }

    pub fn unavailable(reason: impl Into<String>) -> Self {
        Self { reason: reason.into(), is_waiting: false }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Stratum {
    pub labels: Labels,
    pub agency_rows: Vec<AgencyRow>,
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
    pub heads_taken: u64,
    pub heads_at_lab: u64,
    pub tags: BTreeMap<Name, TagCounts>,
    /// Tags read that name no release group: unresolved codes and blank wire.
    pub tags_without_group: u64,
    /// Tags that a catch/sample row counts as decoded, but whose recovery rows are not here.
    pub recoveries_missing: u64,
    /// A reason for no expansion that no choice of method gets round.
    pub gap: Option<Gap>,
    /// Whether these records stand for no fish of their own, so that a sum misses nothing without them.
    pub has_no_fish: bool,
    pub notes: Vec<Note>,
    pub facts: Vec<Arc<Fact>>,
}

impl Stratum {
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
        total
            .map(|_| expansion)
            .ok_or_else(|| Gap::waiting("waiting for a catch or escapement total with this stratum, species and run"))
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

    /// Notes a sample larger than the total, which makes the expansion less than 1.
    pub fn check_sample_size(&mut self) {
        let examined = self.sample.counts(Case::Certain).examined;
        if let Some(total) = self.total.filter(|total| total.fish > 0.0 && total.fish < examined as f64) {
            let text = format!("{examined} fish were examined, more than the total of {}", total.fish);
            self.notes.push(Note::provisional("more fish were examined than the total", text));
        }
    }
}
