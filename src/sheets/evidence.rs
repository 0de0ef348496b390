//! What tags and lengths say about whether two sets of rows are the same fish.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use statrs::distribution::{Binomial, DiscreteCDF};

use super::block::{Row, quick_hash};

/// Lengths are evidence when two unrelated samples would share as many less often than this.
const CHANCE: f64 = 2e-4;

/// Two lengths from a normal spread agree as often as if they were even over 2√π standard deviations.
const WIDTH_IN_DEVIATIONS: f64 = 3.5;
/// No wider spread is credited, as a few fish can overstate it.
const WIDEST_MM: f64 = 150.0;

/// The fields that a file had columns for. `None` stands for all.
pub type Columns<'a> = Option<&'a [u32]>;

/// The `items` that `others` do not hold, copy for copy.
pub fn without<T: Copy, K: Hash + Eq>(items: &[T], others: &[T], key: impl Fn(T) -> K) -> Vec<T> {
    let mut left: HashMap<K, usize> = HashMap::new();
    others.iter().for_each(|other| *left.entry(key(*other)).or_default() += 1);
    let mut is_held = |item: T| left.get_mut(&key(item)).filter(|left| **left > 0).map(|left| *left -= 1).is_some();
    items.iter().copied().filter(|item| !is_held(*item)).collect()
}

/// How a later version differs from an earlier, in the columns that both have.
pub struct Difference<'a> {
    pub lost: Vec<&'a Row>,
    pub gained: Vec<&'a Row>,
}

impl<'a> Difference<'a> {
    pub fn between(earlier: &[&'a Row], later: &[&'a Row], columns: [Columns; 2]) -> Self {
        let is_shared = |field: &u32| columns.iter().all(|columns| columns.is_none_or(|own| own.contains(field)));
        let key = |row: &Row| {
            row.cells.iter().filter(|(field, _)| is_shared(field)).map(quick_hash).fold(0, u64::wrapping_add)
        };
        Self { lost: without(earlier, later, key), gained: without(later, earlier, key) }
    }

    pub fn is_none(&self) -> bool {
        self.lost.is_empty() && self.gained.is_empty()
    }

    /// Whether it only grew, or one row was changed or deleted. `bad_rows` of the later version may be those lost.
    pub fn is_slight(&self, bad_rows: usize) -> bool {
        match self.lost.len().saturating_sub(bad_rows) {
            0 => true,
            1 => self.gained.len() <= 1 || !self.lost.iter().any(|row| row.is_marked()),
            _ => false,
        }
    }
}

pub fn tags_of(rows: &[&Row]) -> Vec<u64> {
    rows.iter().flat_map(|row| row.tags.iter().copied()).collect()
}

fn lengths_of(rows: &[&Row]) -> Vec<u32> {
    rows.iter().filter_map(|row| row.length_mm).collect()
}

/// How many are in both, and how many the shorter list has.
fn overlap<T: Copy + Hash + Eq>(one: &[T], other: &[T]) -> (usize, usize) {
    (one.len() - without(one, other, |item| item).len(), one.len().min(other.len()))
}

pub fn shared_tags(one: &[&Row], other: &[&Row]) -> usize {
    overlap(&tags_of(one), &tags_of(other)).0
}

/// Whether most tags of the one with fewer are in the other.
pub fn share_tags(one: &[&Row], other: &[&Row]) -> bool {
    let (shared, fewer) = overlap(&tags_of(one), &tags_of(other));
    2 * shared > fewer
}

/// Whether most lengths of the one with fewer are in the other, and more than chance allows.
pub fn share_lengths(one: &[&Row], other: &[&Row]) -> bool {
    let (one, other) = (lengths_of(one), lengths_of(other));
    let (shared, fewer) = overlap(&one, &other);
    if 2 * shared <= fewer {
        return false;
    }
    let all = || one.iter().chain(&other).copied();
    let step = [50, 10, 5].into_iter().find(|step| all().all(|length| length % step == 0)).unwrap_or(1);
    let count = all().count() as f64;
    let mean = all().map(f64::from).sum::<f64>() / count;
    let deviation = (all().map(|length| (f64::from(length) - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt();
    let of_one_pair = (f64::from(step) / (WIDTH_IN_DEVIATIONS * deviation).min(WIDEST_MM)).min(1.0);
    let of_one_fish = 1.0 - (1.0 - of_one_pair).powf(count - fewer as f64);
    // Large samples fill every length, and then only their agreeing copy for copy says anything.
    let variety = HashSet::<u32>::from_iter(all()).len();
    let is_whole_copy = shared == one.len().max(other.len()) && variety >= 5;
    is_whole_copy
        || Binomial::new(of_one_fish, fewer as u64).is_ok_and(|matches| matches.sf(shared as u64 - 1) < CHANCE)
}

pub fn are_same_fish(one: &[&Row], other: &[&Row]) -> bool {
    let lengths_disagree = || {
        let (shared, fewer) = overlap(&lengths_of(one), &lengths_of(other));
        fewer >= 3 && 2 * shared < fewer
    };
    // Two crews can both number their heads from 1.
    (share_tags(one, other) && !lengths_disagree()) || share_lengths(one, other)
}

/// Whether each has several tagged or measured fish that the other lacks.
pub fn are_other_fish(one: &[&Row], other: &[&Row]) -> bool {
    let (shared_tags, fewer_tags) = overlap(&tags_of(one), &tags_of(other));
    let (shared_lengths, fewer_lengths) = overlap(&lengths_of(one), &lengths_of(other));
    let by_lengths = fewer_lengths >= 2 + shared_lengths && 2 * shared_lengths < fewer_lengths;
    // As many rows could be one sheet typed again, in other units or with a prefix on each tag.
    one.len() != other.len() && shared_tags == 0 && (fewer_tags >= 2 || by_lengths) && !share_lengths(one, other)
}

/// Whether a copy of these rows would be known by them anywhere.
pub fn are_recognisable(rows: &[&Row], fewest_tags: usize) -> bool {
    tags_of(rows).len() >= fewest_tags || share_lengths(rows, rows)
}

/// How many rows differ from each other.
pub fn variety(rows: &[&Row]) -> usize {
    rows.iter().map(|row| row.hash).collect::<HashSet<_>>().len()
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_distr::{Distribution, Normal};

    use super::*;
    use crate::estimate::tests::simulation::Rng;

    fn measured(lengths: impl Iterator<Item = u32>) -> Vec<Row> {
        lengths
            .map(|length| Row { cells: [].into(), hash: length.into(), tags: [].into(), length_mm: Some(length) })
            .collect()
    }

    #[test]
    fn unrelated_samples_are_not_taken_for_the_same_fish_and_a_copy_of_six_is() {
        let mut rng = Rng::seed_from_u64(2010);
        for (mean, deviation, step) in [(750.0, 80.0, 1), (750.0, 80.0, 10), (600.0, 40.0, 5), (100.0, 8.0, 1)] {
            let lengths = Normal::<f64>::new(mean, deviation).unwrap();
            let (mut mistaken, mut missed) = (0, 0);
            for _ in 0..5000 {
                let [one, other] = [(); 2].map(|()| {
                    let fish = rng.random_range(2..=25);
                    measured((0..fish).map(|_| lengths.sample(&mut rng) as u32 / step * step))
                });
                let (one, other) = (Vec::from_iter(&one), Vec::from_iter(&other));
                mistaken += u32::from(are_same_fish(&one, &other));
                missed += u32::from(variety(&one) >= 6 && !are_same_fish(&one, &one));
            }
            assert!(mistaken <= 1 && missed == 0, "{mistaken} and {missed} at {mean} by {step}");
        }
    }
}
