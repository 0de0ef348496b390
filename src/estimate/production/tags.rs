//! Tags read, and the sums of them that every estimate and variance is made of.

use std::ops::Range;
use std::sync::OnceLock;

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

impl TagSet {
    fn add(&mut self, Tags { age, count, untagged, .. }: &Tags) {
        self.tags[*age] += count;
        self.marked[*age] += count * (1.0 + untagged.clipped);
        self.unmarked[*age] += count * untagged.unmarked;
    }
}

/// What the variance needs of some tags that all count alike in a sum.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Moments {
    pub all: TagSet,
    /// Over all the tags, the squares of their marked and unmarked fish, and twice the product.
    pub marked_squares: ByAge,
    pub unmarked_squares: ByAge,
    pub cross_products: ByAge,
}

impl Moments {
    pub fn add(&mut self, tags: &Tags) {
        let (marked, unmarked) = (1.0 + tags.untagged.clipped, tags.untagged.unmarked);
        self.all.add(tags);
        self.marked_squares[tags.age] += tags.count * marked * marked;
        self.unmarked_squares[tags.age] += tags.count * unmarked * unmarked;
        self.cross_products[tags.age] += 2.0 * tags.count * marked * unmarked;
    }
}

/// Some tags, the fish that they stand for before expansion, and the sum of the squares of each tag's fish.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Counted {
    pub tags: f64,
    pub fish: f64,
    pub squares: f64,
}

impl Counted {
    pub fn of<'a>(tags: impl IntoIterator<Item = &'a Tags>) -> Self {
        tags.into_iter().fold(Self::default(), |sum, Tags { count, untagged, .. }| {
            let each = 1.0 + untagged.clipped + untagged.unmarked;
            Self { tags: sum.tags + count, fish: sum.fish + count * each, squares: sum.squares + count * each * each }
        })
    }
}

/// One hatchery's tags in one sample.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct HatcheryTags {
    pub hatchery: usize,
    /// Their places among the sample's.
    pub places: Range<usize>,
    pub counted: Counted,
    /// Made when first asked for, as few of a coast's hatcheries stand for wild fish.
    pub by_group: OnceLock<Box<ByGroup>>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct ByGroup {
    pub surrogate: TagSet,
    pub clipped: TagSet,
    pub stealth: TagSet,
}

impl ByGroup {
    pub fn of(tags: &[Tags]) -> Box<Self> {
        let mut sets = Box::<Self>::default();
        for tags in tags {
            if tags.group == Group::Stealth { &mut sets.stealth } else { &mut sets.clipped }.add(tags);
            if tags.group == Group::Surrogate {
                sets.surrogate.add(tags);
            }
        }
        sets
    }

    /// The tags that stand for wild fish in the ocean and mainstem.
    pub fn indicators(&self, estimator: WildEstimator) -> &TagSet {
        match estimator {
            WildEstimator::Published => &self.surrogate,
            WildEstimator::Pooled => &self.clipped,
        }
    }
}
