//! Which carcasses to trust when a missing fin is hard to see.
//!
//! Mohr and Satterthwaite (2013), eqs. 11-23 and 27. Each case picks the counts for the same
//! three-stage expansion. Given the counts of the stages before it, each stage is still a random
//! sample, so Clark and Bernard's variance stays unbiased in every case.

use super::expansion::SampleCounts;
use super::fisher::{self, Proportion};

/// How clips on non-fresh carcasses may be misread.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Deserialize)]
#[serde(try_from = "u8")]
pub enum Case {
    Certain = 1,
    FalseNegatives = 2,
    FalsePositives = 3,
    BothErrors = 4,
}

impl Case {
    pub const ALL: [Self; 4] = [Self::Certain, Self::FalseNegatives, Self::FalsePositives, Self::BothErrors];

    pub fn number(self) -> u8 {
        self as u8
    }
}

impl TryFrom<u8> for Case {
    type Error = &'static str;

    fn try_from(number: u8) -> Result<Self, Self::Error> {
        Self::ALL.into_iter().find(|case| case.number() == number).ok_or("the carcass case must be 1, 2, 3 or 4")
    }
}

/// A sample split by the condition of its fish. Fish in a catch are all fresh.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize)]
pub struct SampleByCondition {
    pub fresh: SampleCounts,
    pub non_fresh: SampleCounts,
    /// Tags read from skeletons and from fish that were not plainly clipped.
    pub other_tags_read: u64,
}

impl std::ops::Add for SampleByCondition {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            fresh: self.fresh + other.fresh,
            non_fresh: self.non_fresh + other.non_fresh,
            other_tags_read: self.other_tags_read + other.other_tags_read,
        }
    }
}

impl SampleByCondition {
    /// The counts that `case` expands by. The mix of codes always uses every tag read.
    pub fn counts(&self, case: Case) -> SampleCounts {
        let all = self.fresh + self.non_fresh;
        let (for_clips, for_tags) = match case {
            Case::Certain => (all, all),
            Case::FalseNegatives => (self.fresh, all),
            Case::FalsePositives | Case::BothErrors => (self.fresh, self.fresh),
        };
        SampleCounts {
            examined: for_clips.examined,
            flagged: for_clips.flagged,
            heads_processed: for_tags.heads_processed,
            tags_found: for_tags.tags_found,
            tags_read: all.tags_read + self.other_tags_read,
        }
    }

    /// The counts of eq. 27, where the clipped fish were counted and the heads are a sample of them.
    pub fn counts_among_clipped(&self, case: Case) -> SampleCounts {
        let counts = self.counts(case);
        SampleCounts { examined: counts.heads_processed, flagged: counts.heads_processed, ..counts }
    }

    /// The two-tailed p-value for equal clip rates in fresh and non-fresh carcasses.
    pub fn clip_rates_p(&self) -> Option<f64> {
        let rate = |counts: SampleCounts| Proportion { hits: counts.flagged, trials: counts.examined };
        fisher::differ(rate(self.fresh), rate(self.non_fresh))
    }

    /// The one-tailed p-value for fewer tags per head in non-fresh carcasses: a sign of false positives.
    pub fn tags_per_head_p(&self) -> Option<f64> {
        let rate = |counts: SampleCounts| Proportion { hits: counts.tags_found, trials: counts.heads_processed };
        fisher::first_is_higher(rate(self.fresh), rate(self.non_fresh))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::expansion::{Expansion, VarianceForm, counts};
    use crate::estimate::{Abundance, assert_close};

    // Table 3 of the paper: the upper Sacramento River in 2010.
    fn fall() -> SampleByCondition {
        SampleByCondition {
            fresh: counts(290, 59, 58, 55, 55),
            non_fresh: counts(1124, 70, 70, 61, 61),
            other_tags_read: 0,
        }
    }

    fn late_fall() -> SampleByCondition {
        SampleByCondition {
            fresh: counts(187, 28, 27, 27, 27),
            non_fresh: counts(622, 17, 17, 14, 14),
            other_tags_read: 0,
        }
    }

    fn factor(total: f64, counts: SampleCounts) -> f64 {
        Expansion::new(Abundance::known(total), counts, VarianceForm::Exact).unwrap().factor
    }

    #[test]
    fn clipped_and_tagged_shares_and_their_ratios() {
        for (survey, shares, r2, r3) in [
            (fall(), [0.082678, 0.184375, 0.192925, 0.192925], 2.2300, 2.3335),
            (late_fall(), [0.051832, 0.139524, 0.149733, 0.149733], 2.6919, 2.8888),
        ] {
            // Eq. 5 solved for p.
            let found =
                Case::ALL.map(|case| factor(1e4, survey.counts(case)) * survey.counts(case).tags_read as f64 / 1e4);
            for (share, expected) in found.into_iter().zip(shares) {
                assert_close(share, expected, 5e-7);
            }
            assert_close(found[1] / found[0], r2, 5e-5);
            assert_close(found[2] / found[0], r3, 5e-5);
        }
    }

    #[test]
    fn table_4_fall_expansions() {
        for (case, expected) in Case::ALL.into_iter().zip([11.66, 26.00, 27.21, 27.21]) {
            assert_close(factor(16370.0, fall().counts(case)), expected, 0.03);
        }
    }

    #[test]
    fn fisher_tests() {
        let both = SampleByCondition {
            fresh: fall().fresh + late_fall().fresh,
            non_fresh: fall().non_fresh + late_fall().non_fresh,
            other_tags_read: 0,
        };
        assert_close(fall().tags_per_head_p().unwrap(), 0.118, 5e-4);
        assert_close(late_fall().tags_per_head_p().unwrap(), 0.051, 5e-4);
        assert_close(both.tags_per_head_p().unwrap(), 0.0156, 5e-5);
        assert!(fall().clip_rates_p().unwrap() < 1e-4 && late_fall().clip_rates_p().unwrap() < 1e-4);
    }

    #[test]
    fn eq_27_expands_a_count_of_clipped_fish() {
        let counts = fall().counts_among_clipped(Case::Certain);
        assert_close(factor(820.0, counts), 820.0 * (116.0 / 128.0) / 116.0, 1e-12);
    }
}
