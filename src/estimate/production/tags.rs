//! Tags read, and the sums of them that every estimate and variance is made of.

use super::{ByAge, Untagged, WildEstimator};

/// What a tagged group was released for. The remainder is the untagged part of a fractional group.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Group {
    AdHoc,
    Surrogate,
    Fractional,
    Stealth,
}

/// The tags read of one hatchery group.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tags {
    pub hatchery: usize,
    pub age: usize,
    pub group: Group,
    pub count: f64,
    pub untagged: Untagged,
}

/// Tags, and the marked and unmarked fish that they stand for before expansion.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct TagSet {
    pub tags: ByAge,
    /// The tagged fish themselves, and clipped fish with no tag.
    pub marked: ByAge,
    pub unmarked: ByAge,
}

/// One hatchery's tags in one sample.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct HatcheryTags {
    pub hatchery: usize,
    pub all: TagSet,
    pub surrogate: TagSet,
    pub clipped: TagSet,
    pub stealth: TagSet,
    /// Over all its tags, the squares of their marked and unmarked fish, and twice the product.
    pub marked_squares: ByAge,
    pub unmarked_squares: ByAge,
    pub cross_products: ByAge,
}

impl HatcheryTags {
    pub fn add(&mut self, Tags { age, group, count, untagged, .. }: Tags) {
        let (marked, unmarked) = (1.0 + untagged.clipped, untagged.unmarked);
        let add_to = |set: &mut TagSet| {
            set.tags[age] += count;
            set.marked[age] += count * marked;
            set.unmarked[age] += count * unmarked;
        };
        add_to(&mut self.all);
        add_to(if group == Group::Stealth { &mut self.stealth } else { &mut self.clipped });
        if group == Group::Surrogate {
            add_to(&mut self.surrogate);
        }
        self.marked_squares[age] += count * marked * marked;
        self.unmarked_squares[age] += count * unmarked * unmarked;
        self.cross_products[age] += 2.0 * count * marked * unmarked;
    }

    /// The tags that stand for wild fish in the ocean and mainstem.
    pub fn indicators(&self, estimator: WildEstimator) -> &TagSet {
        match estimator {
            WildEstimator::Published => &self.surrogate,
            WildEstimator::Pooled => &self.clipped,
        }
    }

    /// The fish that its tags stand for, before expansion.
    pub fn fish(&self) -> ByAge {
        self.all.marked + self.all.unmarked
    }

    /// The sum over its tags of the square of the fish that each stands for.
    pub fn fish_squares(&self) -> ByAge {
        self.marked_squares + self.cross_products + self.unmarked_squares
    }
}
