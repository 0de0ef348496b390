//! The variance of a sum of production, and its interval.
//!
//! To first order, any such sum gives a weight to each fish of each stratum. Its error then comes from
//! which fish were examined (Clark and Bernard 1987, eq. 15), which were tagged, which were aged, and
//! the stratum's total (Goodman 1960).

use super::by_age::Pairs;
use super::sample::Unmarked;
use super::tags::{Counted, Moments, TagSet};
use super::{ByAge, Design, Share, Stratum};
use crate::estimate::interval::{ExpandedCount, NONE_SEEN_VARIANCE, count_limits, limits_above_zero};
use crate::estimate::shared_error::Covariances;
use crate::estimate::{Estimate, Z_95};

/// What one wild fish adds to a sum, by its true age and by its age as read.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct WildWeights {
    by_age: ByAge,
    pub as_read: ByAge,
}

impl WildWeights {
    pub fn new(by_age: ByAge, design: &Design) -> Self {
        Self { by_age, as_read: design.correction().map_or(by_age, |correction| correction.weights_as_read(by_age)) }
    }
}

/// One stratum's wild fish in a sum.
pub(super) struct CountedWild {
    pub watershed: usize,
    /// The sum, if there were no tags.
    fish: f64,
    /// From counting clips and reading scales and otoliths.
    variance: f64,
    /// The covariance of the clips counted with the tags, over the tags' part of the sum.
    with_tags: f64,
    doubt_below: f64,
    doubt_above: f64,
    /// What a hatchery fish takes from them, if it is marked and if not.
    displaced: (f64, ByAge),
}

impl CountedWild {
    #[inline(always)]
    pub fn new(stratum: &Stratum, unmarked: &Unmarked, weights: &WildWeights, design: &Design) -> Self {
        let (sample, total, fish) = (stratum.sample, stratum.total().fish, unmarked.fish.max(0.0));
        let per_unmarked = weights.by_age.dot(unmarked.shares);
        let mut wild = Self {
            watershed: unmarked.watershed,
            fish: per_unmarked * total,
            variance: sample.aged.variance(weights.as_read, fish * sample.otoliths.map_or(1.0, Share::value)),
            with_tags: 0.0,
            doubt_below: per_unmarked.powi(2) * unmarked.doubt_below,
            doubt_above: per_unmarked.powi(2) * unmarked.doubt_above,
            displaced: (per_unmarked, weights.by_age),
        };
        if let Some(otoliths) = sample.otoliths {
            let (square, is_alone) =
                (weights.as_read.dot(sample.aged.shares).powi(2), design.watersheds[unmarked.watershed].is_alone);
            wild.displaced.1 = ByAge::ZERO;
            wild.variance += square * fish * otoliths.value() * otoliths.spread(fish);
            wild.doubt_above += square * otoliths.doubt(fish);
            wild.doubt_below += if is_alone { 0.0 } else { square * otoliths.rest().doubt(fish) };
        }
        if let Some(marks) = unmarked.marks_seen {
            wild.displaced.0 = 0.0;
            wild.fish = per_unmarked * unmarked.fish;
            wild.variance += per_unmarked.powi(2) * total * marks.value() * marks.spread(total);
            // Tags are among the marked fish, so the two counts rise together.
            wild.with_tags = -per_unmarked * marks.spread(total);
        }
        wild
    }
}

/// One stratum's part in a sum, as its tags are added. `N` is the number of pairs of ages that are looked at.
pub(super) struct Part<'a, const N: usize> {
    stratum: &'a Stratum<'a>,
    wild: Option<&'a CountedWild>,
    /// Sums over the tags: of those counted, of their weights, and of the squares of those.
    tags_counted: f64,
    weights: f64,
    squares: f64,
    /// The part of the squares that is no error, as the true sum holds those fish too.
    in_truth: f64,
}

impl<'a, const N: usize> Part<'a, N> {
    #[inline(always)]
    pub fn new(stratum: &'a Stratum<'a>, wild: Option<&'a CountedWild>) -> Self {
        Self { stratum, wild, tags_counted: 0.0, weights: 0.0, squares: 0.0, in_truth: 0.0 }
    }

    /// Some hatchery fish, and nothing else.
    #[inline(always)]
    pub fn counting(stratum: &'a Stratum<'a>, Counted { tags, fish, squares }: Counted) -> Self {
        Self { tags_counted: tags, weights: fish, squares, in_truth: fish, ..Self::new(stratum, None) }
    }

    /// Adds tags that have no other part in the sum than to stand in a ratio.
    #[inline(always)]
    pub fn add_ratio(&mut self, set: &TagSet, slope: Pairs<N>) {
        let weights = slope * set.tags.pairs();
        self.weights += weights.sum();
        self.squares += weights.dot(slope);
    }

    /// The weights of a marked and of an unmarked hatchery fish, which is `counted` itself and may displace a wild one.
    #[inline(always)]
    fn weights_of(&self, counted: Pairs<N>) -> (Pairs<N>, Pairs<N>) {
        self.wild.map_or((counted, counted), |wild| (counted - wild.displaced.0, counted - wild.displaced.1.pairs()))
    }

    /// Adds tags whose fish of each age have the weight `counted`.
    #[inline(always)]
    pub fn add(&mut self, tags: &Moments, counted: Pairs<N>) {
        let (marked, unmarked) = self.weights_of(counted);
        let (of_marked, of_unmarked) = (marked * tags.all.marked.pairs(), unmarked * tags.all.unmarked.pairs());
        let squares = marked * (marked * tags.marked_squares.pairs() + unmarked * tags.cross_products.pairs())
            + unmarked * unmarked * tags.unmarked_squares.pairs();
        self.tags_counted += counted.dot(tags.all.tags.pairs());
        self.weights += (of_marked + of_unmarked).sum();
        self.squares += squares.sum();
        self.in_truth += (marked * (of_marked + of_unmarked * 2.0) - unmarked * of_unmarked).sum();
    }

    /// Gives some of the tags that were added a further weight, as they also stand in a ratio. No tag may come twice.
    #[inline(always)]
    pub fn add_to_ratio(&mut self, set: &TagSet, slope: Pairs<N>, counted: Pairs<N>) {
        let ((marked, unmarked), in_ratio) = (self.weights_of(counted), slope * set.tags.pairs());
        self.weights += in_ratio.sum();
        self.squares += slope.dot(in_ratio + (marked * set.marked.pairs() + unmarked * set.unmarked.pairs()) * 2.0);
        self.in_truth += 2.0 * marked.dot(in_ratio);
    }
}

/// Allows for a tag that would have added `fish`, and that a sample with `tags` others just missed.
pub(super) fn missed_tag_doubt(fish: f64, tags: f64) -> f64 {
    NONE_SEEN_VARIANCE * fish * fish / (1.0 + tags)
}

#[derive(Debug, Clone, Default)]
pub(super) struct Error {
    from_samples: f64,
    within_totals: f64,
    between_totals: Option<Box<Covariances>>,
    /// What those two count twice. The variance leaves it out to be unbiased, and the interval keeps it.
    overlap: f64,
    /// Variances for one limit alone, for doubts that a small sample cannot show.
    doubt_below: f64,
    doubt_above: f64,
    tags_counted: f64,
    fish_searched: f64,
    fish_times_factor: f64,
}

impl Error {
    pub fn add_chance(&mut self, variance: f64) {
        self.from_samples += variance;
    }

    pub fn add_doubt_above(&mut self, variance: f64) {
        self.doubt_above += variance;
    }

    /// Notes a stratum in which the sum's hatchery fish could have been found.
    #[inline]
    pub fn add_prospect(&mut self, stratum: &Stratum) {
        self.fish_searched += stratum.expansion.total.fish;
        self.fish_times_factor += stratum.expansion.total.fish * stratum.expansion.factor;
    }

    #[inline(always)]
    pub fn add<const N: usize>(&mut self, part: &Part<N>) {
        let (stratum, factor) = (part.stratum, part.stratum.expansion.factor);
        let from_tags = factor * part.weights;
        let of_tags = from_tags.powi(2) * stratum.shared
            + factor * (part.squares * stratum.expansion.second_factor - part.in_truth);
        let (mut variance, mut fish) = (of_tags, from_tags);
        if let Some(wild) = part.wild {
            (variance, fish) = (of_tags + wild.variance + 2.0 * wild.with_tags * from_tags, from_tags + wild.fish);
            self.doubt_below += wild.doubt_below;
            self.doubt_above += wild.doubt_above;
        }
        // An unbiased variance can fall below 0 when more fish were examined than caught.
        let variance = if variance > 0.0 { variance } else { 0.0 };
        self.from_samples += variance;
        self.overlap += variance * if stratum.total_error < 1.0 { stratum.total_error } else { 1.0 };
        if !stratum.shared_errors.is_empty() {
            self.between_totals.get_or_insert_default().add(stratum.shared_errors, fish);
        }
        self.within_totals += match stratum.whole.zip(part.wild) {
            None => fish.powi(2) * stratum.total_error,
            Some((whole, wild)) => {
                from_tags.powi(2) * stratum.total_error + wild.fish.powi(2) * whole.relative_variance()
            }
        };
        self.tags_counted += part.tags_counted;
    }

    fn variance_of_totals(&self) -> f64 {
        (self.within_totals + self.between_totals.as_deref().map_or(0.0, Covariances::added_variance)).max(0.0)
    }

    pub fn variance(&self) -> f64 {
        (self.from_samples - self.overlap).max(0.0) + self.variance_of_totals()
    }

    /// For hatchery fish alone. The skewed error of the tags and that of the totals are combined limit by limit.
    pub fn of_tags(&self, value: f64, design: &Design) -> Estimate {
        let missed_tag_fish =
            design.production_expansion * self.fish_times_factor / self.fish_searched.max(f64::MIN_POSITIVE);
        let (lower, upper) = count_limits(&ExpandedCount {
            fish: value,
            variance: self.from_samples,
            seen: self.tags_counted,
            missed_tag_fish,
        });
        let margin = |sampling: f64| (sampling.powi(2) + Z_95.powi(2) * self.variance_of_totals()).sqrt();
        let lower = (value - margin(value - lower)).max(self.tags_counted.min(value));
        Estimate { value, variance: self.variance(), lower, upper: value + margin(upper - value) }
    }

    /// For a sum that holds wild fish. The interval is that of `raw`, which setting parts to 0 has not raised.
    pub fn of_wild(&self, value: f64, raw: f64) -> Estimate {
        let se = |doubt: f64| (self.from_samples + self.variance_of_totals() + doubt).sqrt();
        let (lower, upper) = limits_above_zero(raw, se(self.doubt_below), se(self.doubt_above));
        Estimate {
            value,
            variance: self.variance(),
            lower: lower.min(value),
            upper: (upper + self.skew(raw.max(0.0))).max(value),
        }
    }

    /// How far the upper limit of `fish` must rise because a low estimate has a low SE.
    fn skew(&self, fish: f64) -> f64 {
        let (samples, totals) = (self.from_samples, self.variance_of_totals());
        if samples <= 0.0 {
            return 0.0;
        }
        // The second-order term in the likelihood limit of a total times a share, and about one more fish seen.
        Z_95.powi(2) * (totals * self.overlap * samples).sqrt() / (samples + totals)
            + samples * fish / (fish * fish + samples)
    }
}

impl Share {
    /// The variance of its part of `fish`, over that part.
    fn spread(self, fish: f64) -> f64 {
        (1.0 - self.value()) * (fish - self.of).max(0.0) / (self.of - 1.0).max(1.0)
    }

    /// A part near 0 has almost no variance, though the `fish` that were not sampled may hold more.
    pub(super) fn doubt(self, fish: f64) -> f64 {
        NONE_SEEN_VARIANCE * fish * (fish - self.of).max(0.0) / (self.of.powi(2) * (1.0 + self.part.max(0.0)))
    }
}
