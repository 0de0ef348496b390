//! The sample expansion factor: how many tagged fish one tag read stands for.
//!
//! Clark and Bernard (1987), eqs. 10 and 15. The carcass cases of Mohr and Satterthwaite (2013)
//! have the same three stages, filled from different subsets of the survey.

use super::{Abundance, Estimate, interval};

/// The counts between a stratum's fish and its tag codes, with Clark and Bernard's symbols.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize)]
pub struct SampleCounts {
    /// n: fish examined.
    pub examined: u64,
    /// a1: those that should give a head, being clipped or setting off the detector.
    pub flagged: u64,
    /// a2: heads that the lab has processed.
    pub heads_processed: u64,
    /// m1: tags found in those heads.
    pub tags_found: u64,
    /// m2: tags read.
    pub tags_read: u64,
}

impl std::ops::Add for SampleCounts {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            examined: self.examined + other.examined,
            flagged: self.flagged + other.flagged,
            heads_processed: self.heads_processed + other.heads_processed,
            tags_found: self.tags_found + other.tags_found,
            tags_read: self.tags_read + other.tags_read,
        }
    }
}

/// Which variance formula to use.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum VarianceForm {
    /// Clark and Bernard (1987), eq. 15: exactly unbiased
    #[default]
    Exact,
    /// Bernard and Clark (1996), the form that most agencies use
    LargeSample,
}

/// Why counts give no expansion.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NoExpansion {
    NoFishExamined,
    TotalIsZero,
    NoHeadProcessed,
    NoTagRead,
    /// Every tag read came from fish that these counts leave out, so the factor would be 0.
    TagsOnlyOutsideSample,
}

/// A stratum's expansion, with what the variance of a contribution needs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Expansion {
    pub total: Abundance,
    pub counts: SampleCounts,
    /// 1/C1.
    pub factor: f64,
    /// 1/C2: the factor for a second tag, once one fish is taken from every count.
    pub second_factor: f64,
}

impl Expansion {
    #[inline]
    pub fn new(total: Abundance, counts: SampleCounts, form: VarianceForm) -> Result<Self, NoExpansion> {
        if counts.examined == 0 {
            return Err(NoExpansion::NoFishExamined);
        }
        if total.fish <= 0.0 {
            return Err(NoExpansion::TotalIsZero);
        }
        if counts.flagged > 0 && counts.heads_processed == 0 {
            return Err(NoExpansion::NoHeadProcessed);
        }
        if counts.tags_read > 0 && (counts.flagged == 0 || counts.tags_found == 0) {
            return Err(NoExpansion::TagsOnlyOutsideSample);
        }
        if counts.flagged > 0 && counts.tags_found > 0 && counts.tags_read == 0 {
            return Err(NoExpansion::NoTagRead);
        }
        let [heads, tags] = lab_stages(&counts);
        let stages = [Stage { of: total.fish, kept: counts.examined as f64 }, heads, tags];
        let factor: f64 = stages.iter().map(Stage::ratio).product();
        // Where tags are borrowed from outside the sample, C2 = C1 would leave out the error in
        // the sample's own tag rate, which is most of the variance.
        let borrows = heads.borrows() || tags.borrows();
        let large_sample = form == VarianceForm::LargeSample || stages.iter().any(Stage::keeps_one_of_several);
        let second_factor =
            if large_sample && !borrows { factor } else { stages.iter().map(Stage::second_ratio).product() };
        Ok(Self { total, counts, factor, second_factor })
    }

    /// 1 − C1/C2: the covariance of two groups' contributions over their product, N being known.
    pub fn relative_covariance(&self) -> f64 {
        1.0 - self.second_factor / self.factor
    }

    /// The fish examined, less the share that was lost at the lab.
    pub fn effective_sample(&self) -> f64 {
        let kept: f64 = lab_stages(&self.counts).iter().map(|stage| stage.ratio().max(1.0).recip()).product();
        self.counts.examined as f64 * kept
    }

    /// The tags in the effective sample for each tag read: 1, unless the mix of codes borrows tags from outside it.
    pub fn tags_per_tag_read(&self) -> f64 {
        self.effective_sample() / self.total.fish * self.factor
    }

    /// The factor as an estimate of 1 / (chance that a tagged fish has its tag read).
    ///
    /// It is exact unless N is an estimate or tags are borrowed. The share of the tags that came
    /// from the sample is then a binomial proportion.
    pub fn estimate(&self) -> Estimate {
        let borrowing: f64 = lab_stages(&self.counts)
            .iter()
            .filter(|stage| stage.borrows())
            .map(|stage| stage.of.recip() - stage.kept.recip())
            .sum();
        let total = self.total.relative_variance();
        interval::log_normal(self.factor, self.factor.powi(2) * (total + borrowing - total * borrowing).max(total))
    }
}

/// One step of subsampling: `kept` drawn from `of`.
#[derive(Clone, Copy)]
struct Stage {
    of: f64,
    kept: f64,
}

fn lab_stages(counts: &SampleCounts) -> [Stage; 2] {
    let stage = |of: u64, kept: u64| {
        if of == 0 || kept == 0 { Stage { of: 1.0, kept: 1.0 } } else { Stage { of: of as f64, kept: kept as f64 } }
    };
    [stage(counts.flagged, counts.heads_processed), stage(counts.tags_found, counts.tags_read)]
}

impl Stage {
    fn ratio(&self) -> f64 {
        self.of / self.kept
    }

    fn second_ratio(&self) -> f64 {
        if self.kept <= 1.0 { self.ratio() } else { (self.of - 1.0).max(0.0) / (self.kept - 1.0) }
    }

    fn keeps_one_of_several(&self) -> bool {
        self.kept == 1.0 && self.of > 1.0
    }

    fn borrows(&self) -> bool {
        self.kept > self.of
    }
}

#[cfg(test)]
pub fn counts(examined: u64, flagged: u64, heads_processed: u64, tags_found: u64, tags_read: u64) -> SampleCounts {
    SampleCounts { examined, flagged, heads_processed, tags_found, tags_read }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::assert_close;

    fn expand(total: f64, counts: SampleCounts) -> Result<Expansion, NoExpansion> {
        Expansion::new(Abundance::known(total), counts, VarianceForm::Exact)
    }

    #[test]
    fn matches_wdfw_stratum_121428() {
        assert_close(expand(3078.0, counts(826, 71, 70, 69, 68)).unwrap().factor, 3.8352, 5e-5);
    }

    #[test]
    fn a_stage_without_loss_is_a_factor_of_one() {
        let one_head = expand(100.0, counts(20, 1, 1, 1, 1)).unwrap();
        assert_eq!((one_head.factor, one_head.second_factor), (5.0, 99.0 / 19.0));
        assert_eq!(expand(100.0, counts(20, 0, 0, 0, 0)).unwrap().factor, 5.0);
    }

    #[test]
    fn a_stage_keeping_one_of_several_takes_the_large_sample_form() {
        let expansion = expand(100.0, counts(20, 3, 1, 1, 1)).unwrap();
        assert_eq!((expansion.factor, expansion.second_factor), (15.0, 15.0));
    }

    #[test]
    fn says_why_there_is_no_factor() {
        assert_eq!(expand(9.0, counts(0, 0, 0, 0, 0)), Err(NoExpansion::NoFishExamined));
        assert_eq!(expand(0.0, counts(5, 0, 0, 0, 0)), Err(NoExpansion::TotalIsZero));
        assert_eq!(expand(99.0, counts(50, 14, 0, 0, 0)), Err(NoExpansion::NoHeadProcessed));
        assert_eq!(expand(99.0, counts(50, 2, 2, 2, 0)), Err(NoExpansion::NoTagRead));
        assert_eq!(expand(99.0, counts(50, 0, 0, 0, 3)), Err(NoExpansion::TagsOnlyOutsideSample));
    }

    #[test]
    fn carries_the_cv_of_the_total() {
        let total = Abundance { fish: 1000.0, se: 150.0 };
        let expansion = Expansion::new(total, counts(200, 10, 9, 9, 8), VarianceForm::Exact).unwrap();
        assert_close(expansion.estimate().cv().unwrap(), 0.15, 1e-12);
    }
}
