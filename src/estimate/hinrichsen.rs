//! Hatchery fish when many clipped fish carry no tag.
//!
//! The generalised least squares estimator of Hinrichsen, Sharma and Fisher (2012). It shares the
//! clipped, untagged fish among the groups whose tags were seen.

use super::Abundance;
use super::contribution::ContributionSum;
use super::expansion::Expansion;

/// One hatchery release group, with the paper's symbols.
#[derive(Debug, Clone, Copy)]
pub struct MarkedGroup {
    /// L: the share of the release that was clipped. Above 0.
    pub marked_fraction: f64,
    /// c: the share of those clipped that were also tagged. Above 0.
    pub tagged_among_marked: f64,
    /// x: fish of the group in the sample that were clipped and tagged.
    pub tags: f64,
}

impl MarkedGroup {
    /// w: clipped fish without a tag for each one with.
    fn untagged_odds(&self) -> f64 {
        (1.0 - self.tagged_among_marked) / self.tagged_among_marked
    }
}

/// How 1/L is spread among the clipped, untagged fish of every release that could be present.
#[derive(Debug, Clone, Copy, Default)]
pub struct MarkRates {
    fish: f64,
    clipped_tagged: f64,
    inverses: f64,
    squared_inverses: f64,
}

impl MarkRates {
    pub fn add_release(&mut self, clipped_tagged: f64, clipped_untagged: f64, marked_fraction: f64) {
        if clipped_untagged > 0.0 {
            self.clipped_tagged += clipped_tagged;
            self.fish += clipped_untagged;
            self.inverses += clipped_untagged / marked_fraction;
            self.squared_inverses += clipped_untagged / marked_fraction.powi(2);
        }
    }

    /// The clipped fish with no tag for each one with, among the releases that have any.
    pub fn untagged_odds(&self) -> f64 {
        if self.fish > 0.0 { self.fish / self.clipped_tagged } else { 0.0 }
    }

    /// L, if every release has the same one to within 0.1%.
    fn common(&self) -> Option<f64> {
        let mean = self.inverses / self.fish;
        (self.fish > 0.0 && self.mean_square_from(mean).sqrt() <= 1e-3 * mean).then(|| mean.recip())
    }

    fn mean_square_from(&self, inverse: f64) -> f64 {
        match self.fish > 0.0 {
            true => ((self.squared_inverses - 2.0 * inverse * self.inverses) / self.fish + inverse.powi(2)).max(0.0),
            false => 0.0,
        }
    }
}

/// A sample of spawners.
#[derive(Debug, Clone)]
pub struct MarkedSample {
    /// f: the share of the spawners that was sampled.
    sampled_fraction: f64,
    /// y: clipped fish in the sample that had no tag.
    marked_without_tag: f64,
    groups: Vec<MarkedGroup>,
}

/// What a clipped fish with no tag stands for, before expansion.
#[derive(Debug, Clone, Copy)]
pub struct UntaggedClips {
    /// The hatchery fish that are left for each, once the tagged ones have theirs.
    fish: f64,
    /// What one more would add to the estimate.
    slope: f64,
    /// The variance of that, for the interval alone.
    allowance: f64,
}

/// Hatchery fish, with the variance that the paper gives: each fish sampled independently.
#[derive(Debug, Clone, Copy)]
struct HatcheryFish {
    fish: f64,
    variance: f64,
}

impl MarkedSample {
    /// The sample behind `expansion`, of which `clipped` fish were clipped. `groups` and
    /// `other_clipped_tags` (wild fish, mostly) count the tags read from clipped fish.
    ///
    /// The paper has no losses. Here the sample is thinned to the share whose tags could be read.
    pub fn from_expansion(
        expansion: &Expansion,
        clipped: f64,
        mut groups: Vec<MarkedGroup>,
        other_clipped_tags: f64,
    ) -> Self {
        let kept = expansion.effective_sample() / expansion.counts.examined as f64;
        let sampled_fraction = expansion.effective_sample() / expansion.total.fish;
        let per_tag_read = expansion.tags_per_tag_read();
        groups.iter_mut().for_each(|group| group.tags *= per_tag_read);
        let tagged = other_clipped_tags * per_tag_read + groups.iter().map(|group| group.tags).sum::<f64>();
        let untagged = clipped * kept - tagged;
        Self { sampled_fraction, marked_without_tag: if untagged > 1e-9 { untagged } else { 0.0 }, groups }
    }

    /// Adds the hatchery fish among `total` to `sum` and returns them, or `None` if there is no estimate.
    pub fn add_to(&self, sum: &mut ContributionSum, total: Abundance, possible: &MarkRates) -> Option<f64> {
        let hatchery =
            self.hatchery_fish().or(possible.common().map(|fraction| self.hatchery_fish_from_clips(fraction)))?;
        let variance = hatchery.variance_given_sample_size(self.sampled_fraction * total.fish, total.fish);
        sum.add_estimate(total, hatchery.fish, variance, self.marked());
        sum.widen_interval(self.unseen_groups_allowance(hatchery.fish, possible));
        Some(hatchery.fish)
    }

    /// One sample for all the `periods` of a stratum, each weighted by the fish that it stands for.
    /// Every period lists the same groups.
    pub fn of_periods(periods: &[Self], totals: &[Abundance]) -> Self {
        let sampled: f64 = periods.iter().zip(totals).map(|(own, total)| own.sampled_fraction * total.fish).sum();
        let sampled_fraction = sampled / totals.iter().map(|total| total.fish).sum::<f64>();
        let weighted = |count: &dyn Fn(&Self) -> f64| {
            periods.iter().map(|own| count(own) * sampled_fraction / own.sampled_fraction).sum::<f64>()
        };
        let group = |(index, group): (usize, &MarkedGroup)| MarkedGroup {
            tags: weighted(&|own| own.groups[index].tags),
            ..*group
        };
        let groups = periods.iter().take(1).flat_map(|first| first.groups.iter().enumerate()).map(group).collect();
        Self { sampled_fraction, marked_without_tag: weighted(&|own| own.marked_without_tag), groups }
    }

    /// What a clipped fish with no tag stands for, by this sample. `None` if there is no estimate.
    pub fn untagged_clips(&self, possible: &MarkRates) -> Option<UntaggedClips> {
        let Some(fish) = self.fish_by_group() else {
            return possible.common().map(|fraction| UntaggedClips {
                fish: fraction.recip(),
                slope: fraction.recip(),
                allowance: 0.0,
            });
        };
        let weighted: f64 = self.groups.iter().zip(&fish).map(|(group, fish)| fish * group.untagged_odds()).sum();
        let slope = if weighted > 0.0 {
            weighted * self.sampled_fraction / self.expected_untagged(fish.iter().copied())
        } else {
            0.0
        };
        let all: f64 = fish.iter().sum();
        let by_clips = all * self.sampled_fraction
            - self.groups.iter().map(|group| group.tags / group.marked_fraction).sum::<f64>();
        let allowance =
            self.unseen_groups_allowance(all, possible) / (self.marked_without_tag / self.sampled_fraction).powi(2);
        Some(match self.marked_without_tag > 0.0 {
            true => UntaggedClips { fish: by_clips / self.marked_without_tag, slope, allowance },
            false => UntaggedClips { fish: slope, slope, allowance: 0.0 },
        })
    }

    /// Adds the hatchery fish of one period, whose `clips` are judged from the whole stratum, and returns them.
    ///
    /// At its solution the paper's estimate is a weighted count of the sample, so its variance is that of Clark and
    /// Bernard (1987), eq. 15, with those weights.
    pub fn add_period_to(&self, sum: &mut ContributionSum, total: Abundance, clips: &UntaggedClips) -> f64 {
        let by_tags = |weight: &dyn Fn(&MarkedGroup) -> f64| {
            self.groups.iter().map(|group| group.tags * weight(group)).sum::<f64>()
        };
        let (factor, sampled) = (self.sampled_fraction.recip(), self.sampled_fraction * total.fish);
        let fish = factor * (by_tags(&|group| group.marked_fraction.recip()) + self.marked_without_tag * clips.fish);
        let weight = |group: &MarkedGroup| {
            1.0 / (group.marked_fraction * group.tagged_among_marked) - clips.slope * group.untagged_odds()
        };
        let [linear, squares] = [1, 2].map(|power| {
            by_tags(&|group| weight(group).powi(power)) + self.marked_without_tag * clips.slope.powi(power)
        });
        let second_factor = if sampled > 2.0 { (total.fish - 1.0) / (sampled - 1.0) } else { factor };
        let variance = factor * (linear * linear * (factor - second_factor) + second_factor * squares - linear);
        sum.add_estimate(total, fish, variance, self.marked());
        sum.widen_by_common_error(clips.allowance.sqrt() * factor * self.marked_without_tag);
        fish
    }

    /// The paper's variance takes the groups seen to be all that are present. With few tags the
    /// untagged clips may belong to others, so the interval allows for one more tag of any release.
    fn unseen_groups_allowance(&self, fish: f64, possible: &MarkRates) -> f64 {
        let by_tags =
            |of: &dyn Fn(&MarkedGroup) -> f64| self.groups.iter().map(|group| group.tags * of(group)).sum::<f64>();
        let squares = by_tags(&|group| group.untagged_odds().powi(2));
        if self.marked_without_tag == 0.0 || squares == 0.0 {
            return 0.0;
        }
        // The share of the untagged clips that one tag carries: one of those seen, or the next.
        let odds = by_tags(&MarkedGroup::untagged_odds);
        let influence = (squares / odds.powi(2)).max(possible.fish / (possible.fish + odds * possible.clipped_tagged));
        let fish_per_clip =
            (fish * self.sampled_fraction - by_tags(&|group| group.marked_fraction.recip())) / self.marked_without_tag;
        (self.marked_without_tag / self.sampled_fraction * influence).powi(2) * possible.mean_square_from(fish_per_clip)
    }

    /// The estimate, or `None` when there are clipped fish without tags and no group to give them to.
    fn hatchery_fish(&self) -> Option<HatcheryFish> {
        Some(self.sum(&self.fish_by_group()?))
    }

    /// The estimate when every release that could be present has the same `marked_fraction`,
    /// so that the clips alone suffice.
    fn hatchery_fish_from_clips(&self, marked_fraction: f64) -> HatcheryFish {
        let chance = self.sampled_fraction * marked_fraction;
        let fish = self.marked() / chance;
        HatcheryFish { fish, variance: fish * (1.0 - chance) / chance }
    }

    /// Clipped hatchery fish in the sample.
    fn marked(&self) -> f64 {
        self.marked_without_tag + self.groups.iter().map(|group| group.tags).sum::<f64>()
    }

    fn recovery_chance(&self, group: &MarkedGroup) -> f64 {
        self.sampled_fraction * group.marked_fraction * group.tagged_among_marked
    }

    /// Solves H = H0 + H w λ, with λ = (y − Σ x w) / S. Bisecting on λ finds the fixed point of
    /// the paper's iteration, and also works where that iteration oscillates.
    fn fish_by_group(&self) -> Option<Vec<f64>> {
        let fish_at = |lambda: f64| {
            self.groups.iter().map(move |group| match group.tags > 0.0 {
                true => group.tags / self.recovery_chance(group) / (1.0 - group.untagged_odds() * lambda),
                false => 0.0,
            })
        };
        let seen = self.groups.iter().filter(|group| group.tags > 0.0);
        let highest_odds = seen.map(MarkedGroup::untagged_odds).fold(0.0, f64::max);
        if highest_odds == 0.0 {
            return (self.marked_without_tag == 0.0).then(|| fish_at(0.0).collect());
        }
        let expected: f64 = self.groups.iter().map(|group| group.tags * group.untagged_odds()).sum();
        let surplus = self.marked_without_tag - expected;
        // y = 0 gives λ = −1, and H grows without bound as λ nears 1/w.
        let (mut low, mut high) = (-1.0, 1.0 / highest_odds);
        for _ in 0..100 {
            let lambda = (low + high) / 2.0;
            if lambda * self.expected_untagged(fish_at(lambda)) < surplus { low = lambda } else { high = lambda }
        }
        Some(fish_at(low).collect())
    }

    /// S.
    fn expected_untagged(&self, fish: impl Iterator<Item = f64>) -> f64 {
        let by_group = self.groups.iter().zip(fish);
        self.sampled_fraction
            * by_group.map(|(group, fish)| group.marked_fraction * fish * group.untagged_odds()).sum::<f64>()
    }

    fn sum(&self, fish: &[f64]) -> HatcheryFish {
        self.sum_of(fish, 0..fish.len())
    }

    fn sum_of(&self, fish: &[f64], members: std::ops::Range<usize>) -> HatcheryFish {
        let (mut sum, mut simple_variance, mut weighted) = (0.0, 0.0, 0.0);
        for (group, fish) in self.groups[members.clone()].iter().zip(&fish[members]) {
            sum += fish;
            simple_variance += fish * (1.0 / self.recovery_chance(group) - 1.0);
            weighted += fish * group.untagged_odds();
        }
        let gain =
            if weighted > 0.0 { weighted * weighted / self.expected_untagged(fish.iter().copied()) } else { 0.0 };
        HatcheryFish { fish: sum, variance: simple_variance - gain }
    }
}

impl HatcheryFish {
    /// The variance once the sample's size is fixed at `sampled` of `spawners`: var(pHOS) × E².
    fn variance_given_sample_size(&self, sampled: f64, spawners: f64) -> f64 {
        self.variance - self.fish.powi(2) * (1.0 - sampled / spawners) / sampled
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::assert_close;

    /// Checks H, W and pHOS, each with its SE.
    fn assert_published(sample: &MarkedSample, examined: f64, expected: [f64; 6], tolerances: [f64; 3]) {
        let (f, hatchery) = (sample.sampled_fraction, sample.hatchery_fish().unwrap());
        let spawners = examined / f;
        let wild_variance = hatchery.variance + (spawners - 2.0 * hatchery.fish) * (1.0 - f) / f;
        let share_se = hatchery.variance_given_sample_size(examined, spawners).sqrt() / spawners;
        let found = [
            hatchery.fish,
            hatchery.variance.sqrt(),
            spawners - hatchery.fish,
            wild_variance.sqrt(),
            hatchery.fish / spawners,
            share_se,
        ];
        for (index, (found, expected)) in found.into_iter().zip(expected).enumerate() {
            assert_close(found, expected, tolerances[index / 2]);
        }
    }

    #[test]
    fn hanford_reach_2010() {
        // Clipped and tagged, clipped only, not clipped; tags in the sample; the group's H and its SE.
        let releases = [
            (448_145.0, 1_354_029.0, 0.0, 1.0, 45.1295, 39.5181),
            (199_445.0, 1_628_614.0, 5_048_231.0, 3.0, 2100.2604, 738.2657),
            (202_568.0, 813.0, 4_344_925.0, 7.0, 1397.2277, 526.7047),
            (222_706.0, 0.0, 3_179_824.0, 2.0, 271.5628, 191.3155),
            (221_951.0, 2_230_190.0, 645_308.0, 7.0, 2818.4067, 289.6208),
            (231_534.0, 1_673.0, 226_426.0, 1.0, 17.6516, 17.1397),
            (279_480.0, 0.0, 0.0, 2.0, 17.7746, 11.8404),
        ];
        let groups = releases.map(|(both, clipped, unclipped, tags, ..)| MarkedGroup {
            marked_fraction: (both + clipped) / (both + clipped + unclipped),
            tagged_among_marked: both / (both + clipped),
            tags,
        });
        let sample = MarkedSample { sampled_fraction: 0.11252, marked_without_tag: 308.0, groups: groups.to_vec() };
        let published = [6668.013, 788.875, 80347.63, 1097.02, 0.076630, 0.009036];
        assert_published(&sample, 9791.0, published, [5e-4, 5e-3, 5e-7]);
        let fish = sample.fish_by_group().unwrap();
        for (index, (.., expected, se)) in releases.into_iter().enumerate() {
            let group = sample.sum_of(&fish, index..index + 1);
            assert_close(group.fish, expected, 5e-5);
            assert_close(group.variance.sqrt(), se, 5e-5);
        }
    }

    fn two_groups(marked: [f64; 2], tagged: [f64; 2], tags: [f64; 2], marked_without_tag: f64) -> MarkedSample {
        let group =
            |i: usize| MarkedGroup { marked_fraction: marked[i], tagged_among_marked: tagged[i], tags: tags[i] };
        MarkedSample { sampled_fraction: 0.25, marked_without_tag, groups: vec![group(0), group(1)] }
    }

    #[test]
    fn the_authors_second_example() {
        let sample = two_groups([0.75, 0.25], [0.5, 0.9], [40.0, 23.0], 40.0);
        let published = [820.966163, 90.632475, 391.033837, 83.213272, 0.677365, 0.066755];
        assert_published(&sample, 303.0, published, [5e-7; 3]);
    }

    #[test]
    fn equal_mark_rates_reduce_to_counting_clips() {
        for marked_without_tag in [0.0, 3.0, 400.0] {
            let sample = two_groups([0.5, 0.5], [0.1, 0.9], [4.0, 23.0], marked_without_tag);
            let (general, from_clips) = (sample.hatchery_fish().unwrap(), sample.hatchery_fish_from_clips(0.5));
            assert_close(from_clips.fish, (27.0 + marked_without_tag) / 0.125, 1e-9);
            assert_close(general.fish, from_clips.fish, 1e-6);
            assert_close(general.variance, from_clips.variance, 1e-5);
        }
    }

    #[test]
    fn periods_that_were_sampled_alike_give_the_papers_estimate() {
        let whole = two_groups([0.75, 0.25], [0.5, 0.9], [40.0, 23.0], 40.0);
        let halves = [([30.0, 3.0], 28.0), ([10.0, 20.0], 12.0)]
            .map(|(tags, untagged)| two_groups([0.75, 0.25], [0.5, 0.9], tags, untagged));
        let (totals, rates) = ([Abundance::known(606.0); 2], MarkRates::default());
        let clips = MarkedSample::of_periods(&halves, &totals).untagged_clips(&rates).unwrap();
        let (mut by_period, mut at_once) = (ContributionSum::default(), ContributionSum::default());
        let fish: f64 = halves.iter().map(|half| half.add_period_to(&mut by_period, totals[0], &clips)).sum();
        assert_close(fish, 820.966163, 1e-5);
        whole.add_to(&mut at_once, Abundance::known(1212.0), &rates);
        assert_close(by_period.variance_given_totals() / at_once.variance_given_totals(), 1.0, 0.05);
    }

    #[test]
    fn clips_that_no_group_explains_give_no_estimate() {
        assert!(two_groups([0.75, 0.25], [0.5, 0.9], [0.0, 0.0], 5.0).hatchery_fish().is_none());
        assert!(two_groups([0.75, 0.25], [1.0, 1.0], [3.0, 2.0], 5.0).hatchery_fish().is_none());
        let all_tagged = two_groups([0.75, 0.25], [1.0, 1.0], [3.0, 2.0], 0.0);
        assert_close(all_tagged.hatchery_fish().unwrap().fish, 48.0, 1e-9);
    }
}
