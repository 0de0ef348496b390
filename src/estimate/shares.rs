//! Hatchery fish from the shares of a sample that were clipped, or whose otoliths were marked.
//!
//! Both are weighted counts of a random sample, whose variances follow Cochran (1977), chapters 3 and 12.

use super::Z_95;
use super::production::Share;

/// The hatchery fish of one period of a stratum, its total being known.
#[derive(Debug, Clone, Copy, Default)]
pub struct Counted {
    pub fish: f64,
    pub variance: f64,
    /// The SE of an error that every stratum has alike.
    pub common_se: f64,
    /// Hatchery fish in hand.
    pub seen: f64,
    pub proportions: [Proportions; 2],
}

/// A sum of proportions, each times the fish that it would give at 1.
#[derive(Debug, Clone, Copy, Default)]
pub struct Proportions {
    fish: f64,
    most_fish: f64,
    variance: f64,
    /// The variance for each unit of p(1 − p).
    spread: f64,
}

impl Proportions {
    /// `share` is a sample of `among` fish.
    fn of(share: Share, among: f64, most_fish: f64) -> Self {
        let (value, unsampled) = (share.part / share.of, (1.0 - share.of / among).max(0.0));
        // One fish cannot show its own variance.
        let each = if share.of >= 2.0 { value * (1.0 - value) / (share.of - 1.0) } else { 0.25 };
        let square = most_fish * most_fish * unsampled;
        Self { fish: most_fish * value, most_fish, variance: square * each, spread: square / share.of }
    }

    pub fn add(&mut self, more: &Self) {
        (self.fish, self.most_fish) = (self.fish + more.fish, self.most_fish + more.most_fish);
        (self.variance, self.spread) = (self.variance + more.variance, self.spread + more.spread);
    }

    /// What Wilson's (1927) limits add to the squares of the normal margins, below and above.
    pub fn skew(&self) -> [f64; 2] {
        if self.spread <= 0.0 {
            return [0.0; 2];
        }
        let (share, square) = ((self.fish / self.most_fish).clamp(0.0, 1.0), self.most_fish.powi(2));
        // The size of the simple random sample that would be as good.
        let sample =
            if self.variance > 0.0 { share * (1.0 - share) * square / self.variance } else { square / self.spread };
        let (pull, z) = (Z_95 * Z_95 / sample, Z_95 / sample.sqrt());
        let (middle, half) = (share + pull / 2.0, z * (share * (1.0 - share) + pull / 4.0).sqrt());
        [-half, half]
            .map(|half| ((middle + half) / (1.0 + pull) - share).powi(2) * square - Z_95 * Z_95 * self.variance)
    }
}

/// Every marked fish is from a hatchery, and so is the share `of_unmarked` of a subsample of the rest.
pub fn by_reads(total: f64, marked: Share, of_unmarked: Option<Share>) -> Counted {
    let unmarked = total * (1.0 - marked.part / marked.of);
    let hidden = of_unmarked.map_or(0.0, |reads| reads.part / reads.of);
    let proportions = [
        Proportions::of(marked, total, total * (1.0 - hidden)),
        of_unmarked.map(|reads| Proportions::of(reads, unmarked, unmarked)).unwrap_or_default(),
    ];
    Counted {
        fish: total - unmarked * (1.0 - hidden),
        variance: proportions[0].variance + proportions[1].variance,
        common_se: 0.0,
        seen: marked.part + of_unmarked.map_or(0.0, |reads| reads.part),
        proportions,
    }
}

/// The tags read of one group, and the fish that each stands for before expansion.
#[derive(Debug, Clone, Copy)]
pub struct TagWeights {
    pub tags: f64,
    /// The share of those tags that are in clipped fish.
    pub in_clipped: f64,
    pub clipped: f64,
    /// 0 for a wild group.
    pub unclipped: f64,
    pub is_hatchery: bool,
}

/// The unclipped hatchery fish for each clipped one that the tags do not explain.
#[derive(Debug, Clone, Copy, Default)]
pub struct UnclippedPerClip {
    pub value: f64,
    pub se: f64,
}

impl UnclippedPerClip {
    /// Weighs each group by the variance of its untagged clips: one step of the iteration of Hinrichsen, Sharma and Fisher
    /// (2012). `usual` is that of the releases, and counts as one more tag with `untagged_odds`.
    pub fn of_tags(groups: &[TagWeights], usual: f64, untagged_odds: f64) -> f64 {
        let of_hatcheries = groups.iter().filter(|group| group.is_hatchery && group.clipped > 1.0);
        let prior = untagged_odds * (1.0 + untagged_odds);
        let (sum, weight) = of_hatcheries.fold((prior * usual, prior), |(sum, weight), group| {
            let untagged = group.tags * (group.clipped - 1.0);
            (sum + untagged * group.unclipped, weight + untagged * group.clipped)
        });
        if weight > 0.0 { sum / weight } else { 0.0 }
    }
}

/// A random sample of a known total.
pub struct ClipSample<'a> {
    pub total: f64,
    pub examined: f64,
    /// Among those whose clip was looked at.
    pub clipped: Share,
    /// The tagged fish for each tag read, and the fish that should have given a head.
    pub factor: f64,
    pub flagged: f64,
    pub groups: &'a [TagWeights],
}

impl ClipSample<'_> {
    /// H = C (1 + ρ) + Σ m F (u − ρ c), with C the clipped fish, and c and u the clipped and unclipped fish for each tag.
    ///
    /// Where every release has tags it is unbiased whatever ρ is. With no tags it is C over the releases' clip rate.
    pub fn hatchery_fish(&self, ratio: UnclippedPerClip) -> Counted {
        let (rho, clipped) = (ratio.value, self.clipped_fish());
        let weight = |group: &TagWeights| group.unclipped - (rho + f64::from(!group.is_hatchery)) * group.clipped;
        let fish = clipped * (1.0 + rho) + self.sum(weight);
        // Each fish adds the square of its weight less 1, or less 0 if it is wild, as it need not have been marked.
        let of_tagged = self.sum(|group| {
            let own = weight(group) - f64::from(group.is_hatchery);
            group.in_clipped * (1.0 + rho + own).powi(2) + (1.0 - group.in_clipped) * own.powi(2)
        });
        let unclipped_tagged = self.sum(|group| f64::from(group.is_hatchery) * (1.0 - group.in_clipped));
        let of_untagged = (clipped - self.sum(|group| group.in_clipped)).max(0.0) * rho * rho
            + (fish - clipped + self.sum(|group| f64::from(!group.is_hatchery) * group.clipped) - unclipped_tagged)
                .max(0.0);
        Counted {
            fish,
            variance: self.sampling_variance(1.0 + rho, weight) + of_tagged + of_untagged,
            common_se: ratio.se * self.unexplained_clips().0.max(0.0),
            seen: self.clipped.part,
            proportions: [Proportions::of(self.clipped, self.total, self.total * (1.0 + rho)), Proportions::default()],
        }
    }

    pub fn clipped_fish(&self) -> f64 {
        self.total * self.clipped.part / self.clipped.of
    }

    /// The clipped fish beyond those that the tags stand for, and the variance of that.
    pub fn unexplained_clips(&self) -> (f64, f64) {
        let of_tagging = self.sum(|group| group.clipped * (group.clipped - 1.0).abs());
        (
            self.clipped_fish() - self.sum(|group| group.clipped),
            self.sampling_variance(1.0, |group| -group.clipped) + of_tagging,
        )
    }

    /// Over the tagged fish of the whole period.
    pub fn sum(&self, of: impl Fn(&TagWeights) -> f64) -> f64 {
        self.factor * self.groups.iter().map(|group| group.tags * of(group)).sum::<f64>()
    }

    /// Of a count that gives `per_clip` to each clipped fish and `weight` to each tag, from the sample and then from the lab.
    fn sampling_variance(&self, per_clip: f64, weight: impl Fn(&TagWeights) -> f64) -> f64 {
        let (tags, squares) = (self.sum(&weight), self.sum(|group| weight(group).powi(2)));
        let (per_fish, clip_rate) = (self.total / self.examined, self.clipped.part / self.clipped.of);
        let with_clips = self.sum(|group| weight(group) * group.in_clipped) - clip_rate * tags;
        let of_sample = (per_fish - 1.0).max(0.0) * self.examined / (self.examined - 1.0).max(1.0)
            * (squares - tags * tags / self.total + 2.0 * per_clip * with_clips);
        let of_lab =
            (self.factor - per_fish).max(0.0) * (squares - tags * tags / (per_fish * self.flagged.max(1.0))).max(0.0);
        (Proportions::of(self.clipped, self.total, self.total * per_clip).variance + of_sample + of_lab).max(0.0)
    }
}
