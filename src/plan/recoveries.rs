//! The chance of reading so many tags: the compound distribution of Clark and Bernard (1987), eq. 7.

use std::collections::BTreeMap;

use statrs::function::factorial::ln_binomial;

pub const MOST_TAGS: u64 = 1_000;

/// The path of one release's fish through one stratum.
pub struct Path {
    pub fish: u64,
    /// The chance that a fish carries a tag which, if it is sampled, is not lost by chance.
    pub tagged: f64,
    /// Each subsample in turn: so many drawn from so many.
    pub stages: Vec<[u64; 2]>,
}

type Distribution = BTreeMap<u64, f64>;

/// The counts within ten SDs of `mean`, beyond which the chances add nothing.
fn around(mean: f64, least: u64, most: u64) -> std::ops::RangeInclusive<u64> {
    let reach = 10.0 * mean.sqrt() + 20.0;
    least.max((mean - reach) as u64)..=most.min((mean + reach) as u64)
}

impl Path {
    pub fn expected_tags(&self) -> f64 {
        self.stages.iter().fold(self.fish as f64 * self.tagged, |tags, [of, kept]| tags * *kept as f64 / *of as f64)
    }

    pub fn distribution(&self) -> Distribution {
        let (fish, tagged) = (self.fish, self.tagged.min(1.0 - 1e-15));
        let binomial = |count: u64| {
            (ln_binomial(fish, count) + count as f64 * tagged.ln() + (fish - count) as f64 * (-tagged).ln_1p()).exp()
        };
        let start = around(fish as f64 * tagged, 0, fish).map(|count| (count, binomial(count))).collect();
        self.stages.iter().fold(start, |before: Distribution, &[of, kept]| {
            let (mut after, ways) = (Distribution::new(), ln_binomial(of, kept));
            // Only the bulk matters, and a wide distribution would otherwise take minutes.
            let every = before.len().div_ceil(2_000).max(1);
            for chunk in
                Vec::from_iter(before).chunks(every).filter(|chunk| chunk.iter().any(|(_, chance)| *chance > 1e-18))
            {
                let (tags, chance) =
                    (chunk[chunk.len() / 2].0.min(of), chunk.iter().map(|(_, chance)| chance).sum::<f64>());
                for drawn in
                    around(tags as f64 * kept as f64 / of as f64, (tags + kept).saturating_sub(of), tags.min(kept))
                {
                    *after.entry(drawn).or_default() +=
                        chance * (ln_binomial(tags, drawn) + ln_binomial(of - tags, kept - drawn) - ways).exp();
                }
            }
            after
        })
    }
}

/// The chance that `paths`, which are independent, give at least `wanted` tags in all.
pub fn chance_of_at_least(wanted: u64, paths: &[Path]) -> f64 {
    if *around(paths.iter().map(Path::expected_tags).sum(), 0, u64::MAX).start() > wanted {
        return 1.0;
    }
    let too_few = paths.iter().fold(Distribution::from([(0, 1.0)]), |so_far, path| {
        let (own, mut sums) = (path.distribution(), Distribution::new());
        for (tags, chance) in so_far {
            own.range(..wanted.saturating_sub(tags))
                .for_each(|(more, own)| *sums.entry(tags + more).or_default() += chance * own);
        }
        sums
    });
    (1.0 - too_few.values().sum::<f64>()).clamp(0.0, 1.0)
}
