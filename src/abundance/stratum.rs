//! A stratum's tally with its N, and the expansion that the two give.

use std::collections::BTreeMap;

use super::Source;
use super::slow_fits::SlowFits;
use super::source::{CLIPPED_FISH, FISH};
use crate::estimate::Abundance;
use crate::estimate::carcass::{Case, SampleByCondition};
use crate::estimate::expansion::{Expansion, NoExpansion, VarianceForm};
use crate::estimate::shared_error::SharedError;
use crate::event::Day;
use crate::finding::{Code, Finding, Findings};
use crate::ledger::StratumId;
use crate::tally::StratumTally;
use crate::words::counted;

#[derive(Debug, Clone, Default)]
pub struct Stratum {
    /// Boxed, as a map of strata moves its values, and may leave half of its places empty.
    pub tally: Box<StratumTally>,
    pub sources: Vec<Source>,
    /// Which of the sources gives the total.
    pub chosen_source: Option<Result<usize, Finding>>,
    pub slow_fits: SlowFits,
    pub total: Option<Abundance>,
    /// A separate count of the clipped fish, which takes the place of the total in expanding.
    pub clipped_total: Option<Abundance>,
    /// Of the records that are used.
    pub last_day: Option<Day>,
    pub crosschecks: Crosschecks,
}

/// What records outside a stratum say of it.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Crosschecks {
    pub on_all: Findings,
    pub on_tags: Findings,
    /// The places among the quarantine's groups of those that bear on it.
    pub quarantined: Vec<usize>,
}

pub type Strata = BTreeMap<StratumId, Stratum>;

impl From<StratumTally> for Stratum {
    fn from(tally: StratumTally) -> Self {
        Self { tally: tally.into(), ..Self::default() }
    }
}

impl Stratum {
    /// Whether it holds fish of its own, of which none was examined.
    pub fn is_unsampled(&self) -> bool {
        let is_untouched = self.tally.sample.counts(Case::Certain).examined == 0 && self.tally.tags.is_empty();
        is_untouched
            && self.tally.is_for_tags
            && !self.tally.has_no_fish
            && self.total.is_some_and(|total| total.fish > 0.0)
    }

    /// The source chosen for the total, whether or not it has an estimate.
    pub fn chosen(&self) -> Result<&Source, Finding> {
        let missing = || {
            Err(Finding::waiting(
                Code::NoTotal,
                "waiting for a catch or escapement total with this stratum, species and run",
            ))
        };
        self.chosen_source.clone().unwrap_or_else(missing).map(|index| &self.sources[index])
    }

    /// The chosen source, if it has an estimate.
    pub fn source(&self) -> Result<&Source, Finding> {
        self.chosen().and_then(|source| source.figures.as_ref().map(|_| source).map_err(Finding::clone))
    }

    /// The errors that the total which its tags are expanded to shares with other strata.
    pub fn shared_errors(&self) -> Vec<SharedError> {
        let quantity = if self.clipped_total.is_some() { CLIPPED_FISH } else { FISH };
        let chosen = self.chosen_source.iter().flatten().next();
        chosen.map_or(Vec::new(), |index| self.sources[*index].errors_shared_by(quantity))
    }

    /// Why there is no total.
    pub fn missing_total(&self) -> Finding {
        self.source()
            .err()
            .unwrap_or_else(|| Finding::waiting(Code::NoTotal, "waiting for a total of all the fish, clipped or not"))
    }

    /// What bears on the figures of `source`, or on the lack of any.
    pub fn findings_of<'a>(&'a self, source: Option<&'a Source>) -> impl Iterator<Item = &'a Finding> {
        let own = source.into_iter().flat_map(|source| source.findings.iter());
        own.chain(self.tally.record_findings.iter()).chain(self.crosschecks.on_all.iter())
    }

    /// What bears on its estimates from tags, its total included.
    pub fn tag_findings(&self) -> impl Iterator<Item = &Finding> {
        let source = self.source().ok();
        let on_tags =
            source.into_iter().flat_map(|source| source.on_tags.iter()).chain(self.crosschecks.on_tags.iter());
        self.tally.findings.iter().chain(self.findings_of(source)).chain(on_tags)
    }

    /// Every finding of every stage, whether or not an estimate shows it.
    pub fn all_findings(&self) -> impl Iterator<Item = &Finding> {
        let of_sources = self.sources.iter().flat_map(|source| {
            source.figures.as_ref().err().into_iter().chain(source.findings.iter()).chain(source.on_tags.iter())
        });
        let of_tally = self.tally.gap.iter().chain(self.tally.findings.iter());
        of_tally.chain(of_sources).chain(self.findings_of(None)).chain(self.crosschecks.on_tags.iter())
    }

    /// The day that its estimates from tags run through: that of its total, or else of its sample.
    pub fn through(&self) -> Option<Day> {
        self.source().ok().and_then(|source| source.through).or(self.last_day)
    }

    pub fn is_provisional(&self) -> bool {
        self.tally.heads_at_lab > 0 || self.tag_findings().any(Finding::is_material)
    }

    pub fn expansion(&self, case: Case, form: VarianceForm) -> Result<Expansion, Finding> {
        self.expansion_to(self.total, case, form)
    }

    /// The expansion if the stratum held `total` fish.
    pub fn expansion_to(&self, total: Option<Abundance>, case: Case, form: VarianceForm) -> Result<Expansion, Finding> {
        if let Some(gap) = &self.tally.gap {
            return Err(gap.clone());
        }
        let counts = if self.clipped_total.is_some() {
            self.tally.sample.counts_among_clipped(case)
        } else {
            self.tally.sample.counts(case)
        };
        let total = self.clipped_total.or(total);
        // What the sample lacks is said first, as it is what a crew can act on.
        let expansion = Expansion::new(total.unwrap_or(Abundance::known(1.0)), counts, form)
            .map_err(|why| self.explain(why, case))?;
        total.map(|_| expansion).ok_or_else(|| self.missing_total())
    }

    pub(super) fn explain(&self, why: NoExpansion, case: Case) -> Finding {
        let all = self.tally.sample.counts(Case::Certain);
        let fresh_only = format!("case {} needs fresh carcasses", case.number());
        let or_waiting = |reason: String| match self.tally.heads_at_lab {
            0 => Finding::unavailable(Code::NoUsableTags, reason),
            _ => Finding::waiting(Code::NoUsableTags, reason),
        };
        let heads = counted(self.tally.heads_taken, "head", "heads");
        match why {
            NoExpansion::TotalIsZero => Finding::unavailable(
                Code::Oversampled,
                format!("the total is 0, yet {} examined", counted(all.examined, "fish was", "fish were")),
            ),
            NoExpansion::NoFishExamined | NoExpansion::NoHeadProcessed
                if all.heads_processed == 0 && self.tally.heads_at_lab > 0 =>
            {
                Finding::waiting(Code::HeadsAtLab, format!("waiting for the lab: {heads} taken, none read yet"))
            }
            NoExpansion::NoFishExamined if self.clipped_total.is_some() && all.heads_processed == 0 => {
                Finding::waiting(Code::RecordsNeeded, "waiting for heads from the clipped fish")
            }
            NoExpansion::NoFishExamined if all.examined == 0 && self.clipped_total.is_none() => {
                let none = if self.tally.agency_rows.is_empty() { Finding::waiting } else { Finding::unavailable };
                none(Code::Unsampled, "no fish examined with this stratum, species and run")
            }
            NoExpansion::NoFishExamined => {
                Finding::waiting(Code::NoUsableTags, format!("{fresh_only}, and there is none yet"))
            }
            NoExpansion::NoHeadProcessed if all.heads_processed == 0 => Finding::unavailable(
                Code::NoUsableTags,
                format!(
                    "{} clipped or signalling, but no head was processed",
                    counted(all.flagged, "fish was", "fish were")
                ),
            ),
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
        if self.clipped_total.is_some() && self.tally.detector_share > 0.0 {
            self.clipped_total = None;
            let text = "the count of clipped fish is not used, because a detector also takes heads from unclipped fish"
                .to_owned();
            self.tally.findings.add(Code::ClippedCountUnused, text);
        }
        let is_untouched = self.tally.sample == SampleByCondition::default() && self.tally.heads_taken == 0;
        if is_untouched && self.total.is_some_and(|total| total.fish == 0.0) && !self.is_provisional() {
            (self.tally.gap, self.tally.has_no_fish) =
                (Some(Finding::unavailable(Code::NoFish, "the total is 0")), true);
        }
        self.check_sample_size();
    }

    /// Notes a sample larger than the total, which makes the total too low and the expansion less than 1.
    pub fn check_sample_size(&mut self) {
        let all = self.tally.sample.counts(Case::Certain);
        for (seen, total, what) in
            [(all.examined, self.total, "fish"), (all.flagged, self.clipped_total, "clipped fish")]
        {
            if let Some(total) = total.filter(|total| total.fish < seen as f64) {
                let text = format!("{seen} {what} were examined, more than the total of {:.0}", total.fish);
                self.tally.record_findings.add(Code::Oversampled, text);
            }
        }
    }
}
