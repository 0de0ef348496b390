//! The part of a stratum's sample that was taken on one day, or in one period.

use litemap::LiteMap;

use super::ages::AgeReads;
use crate::estimate::carcass::{Case, SampleByCondition};
use crate::event::{Amount, Name, Recovery};

/// The tags of one code read in one stratum. A coast has millions of these, so its counts are kept narrow.
#[derive(Debug, Clone, Copy, Default)]
pub struct TagCounts {
    sampled: u32,
    outside_sample: u32,
    /// The sum of the agency's own expansions over the tags of every sample type, if it gave any.
    pub reported: Option<Amount>,
}

/// A sorted list, in a third of the room of a tree.
pub type TagsByCode = LiteMap<Name, TagCounts>;

impl TagCounts {
    /// From the random sample.
    pub fn sampled(&self) -> u64 {
        self.sampled.into()
    }

    /// Volunteered, hand-picked, or from a catch of unknown size.
    pub fn outside_sample(&self) -> u64 {
        self.outside_sample.into()
    }

    pub fn add_tag(&mut self, is_sampled: bool) {
        *if is_sampled { &mut self.sampled } else { &mut self.outside_sample } += 1;
    }

    /// Outside the sample, an expansion of 0 means that the agency gives none.
    pub fn add_recovery(&mut self, recovery: &Recovery, is_sampled: bool) {
        self.add_tag(is_sampled);
        let reported = recovery.reported_expansion.filter(|factor| is_sampled || factor.get() > 0.0);
        reported.into_iter().for_each(|fish| self.add_reported(fish));
    }

    pub fn add(&mut self, more: &Self) {
        self.sampled += more.sampled;
        self.outside_sample += more.outside_sample;
        more.reported.into_iter().for_each(|fish| self.add_reported(fish));
    }

    fn add_reported(&mut self, fish: Amount) {
        self.reported = Some(self.reported.map_or(fish, |sum| sum + fish));
    }
}

#[derive(Debug, Clone, Default)]
pub struct Subsample {
    pub counts: SampleByCondition,
    /// Clipped fish among the fresh and the non-fresh examined.
    pub clipped: [f64; 2],
    pub tags: TagsByCode,
    pub tags_without_group: u64,
    pub age_reads: AgeReads,
    pub origins: Origins,
}

/// The hatchery and the wild fish, as the crew recorded them.
#[derive(Debug, Clone, Copy, Default)]
pub struct Origins {
    pub clipped: [f64; 2],
    pub unclipped: [f64; 2],
    /// Where the record does not say which of them were clipped.
    pub unsorted: [f64; 2],
}

impl Origins {
    pub fn add(&mut self, more: &Self) {
        for (own, more) in [
            (&mut self.clipped, more.clipped),
            (&mut self.unclipped, more.unclipped),
            (&mut self.unsorted, more.unsorted),
        ] {
            *own = [own[0] + more[0], own[1] + more[1]];
        }
    }

    pub fn all(&self) -> [f64; 2] {
        [0, 1].map(|origin| self.clipped[origin] + self.unclipped[origin] + self.unsorted[origin])
    }
}

impl Subsample {
    pub fn add(&mut self, more: &Self) {
        self.counts = self.counts + more.counts;
        self.clipped = [self.clipped[0] + more.clipped[0], self.clipped[1] + more.clipped[1]];
        more.tags.iter().for_each(|(code, counts)| self.tags.entry(code.clone()).or_default().add(counts));
        self.tags_without_group += more.tags_without_group;
        self.age_reads.add(&more.age_reads);
        self.origins.add(&more.origins);
    }

    /// Fish that should have given a head, and whose head the lab has not processed.
    pub fn unread_heads(&self) -> u64 {
        let all = self.counts.counts(Case::Certain);
        all.flagged.saturating_sub(all.heads_processed)
    }
}
