//! The ages of unmarked fish, from scales, and the correction for misread ones.

use nalgebra::SMatrix;

use super::{AGES, ByAge};

/// Below this, the ages read say too little about the true ones to be corrected.
const LEAST_DETERMINANT: f64 = 0.01;

/// With fewer, one misread scale would swing the correction.
pub const FEWEST_OF_KNOWN_AGE: f64 = 10.0;

/// A random subsample of a stratum's unmarked fish.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct AgedFish {
    pub(super) shares: ByAge,
    count: f64,
    /// More than 1 where several strata rest on the same scales, which makes their errors add up.
    overuse: f64,
}

impl AgedFish {
    /// From the fish read at each age. With none, every fish is of unknown age.
    pub fn new(fish: ByAge) -> Self {
        let count = fish.sum();
        let shares = if count > 0.0 { fish * count.recip() } else { ByAge::from_fn(|age| f64::from(age == 0)) };
        Self { shares, count, overuse: 1.0 }
    }

    /// The same scales for a stratum of `fish` that has none, among `borrowers` such fish and `lenders` others.
    pub fn borrowed(self, fish: f64, borrowers: f64, lenders: f64) -> Self {
        Self { overuse: (borrowers + 2.0 * lenders) / fish, ..self }
    }

    /// The variance of the sum of `weights`, by age read, over `fish` fish.
    #[inline]
    pub(super) fn variance(&self, weights: ByAge, fish: f64) -> f64 {
        if self.count <= 1.0 {
            return 0.0;
        }
        let weighted = weights * self.shares;
        let spread = (weighted.dot(weights) - weighted.sum().powi(2)).max(0.0);
        spread * (fish * (fish * self.overuse - self.count).max(0.0) / (self.count - 1.0))
    }
}

/// The rows of a matrix that are not all 0, each with its age.
#[derive(Debug, Clone, PartialEq)]
struct Changes(Vec<(usize, ByAge)>);

impl Changes {
    fn new(entry: impl Fn(usize, usize) -> f64) -> Self {
        let rows = (0..AGES).map(|row| (row, ByAge::from_fn(|column| entry(row, column))));
        Self(rows.filter(|(_, row)| *row != ByAge::ZERO).collect())
    }

    #[inline]
    fn added_to(&self, values: ByAge) -> ByAge {
        self.0.iter().fold(values, |sum, (age, row)| sum + *row * values[*age])
    }
}

/// The inverse of a table of the chances of reading each true age as each age.
#[derive(Debug, Clone, PartialEq, serde::Deserialize)]
#[serde(try_from = "Vec<Vec<f64>>")]
pub struct AgeCorrection {
    chances: Vec<Vec<f64>>,
    /// What the correction adds: to the true ages for each age read, and to the ages read for each true age.
    /// Whole rows are quicker to add than single entries, which the processor cannot pass on to the next sum.
    changes_by_read: Changes,
    changes_by_age: Changes,
    /// By true age, the fish that its chances were estimated from. With 0 they are taken as known.
    known_fish: ByAge,
}

impl TryFrom<Vec<Vec<f64>>> for AgeCorrection {
    type Error = String;

    /// A row for each true age and a column for each age read, both from 2.
    fn try_from(chances: Vec<Vec<f64>>) -> Result<Self, Self::Error> {
        Self::check(&chances)?;
        let matrix = SMatrix::<f64, AGES, AGES>::from_fn(|age, read| {
            let given = || chances.get(age.checked_sub(2)?)?.get(read.checked_sub(2)?).copied();
            given().unwrap_or(f64::from(age == read))
        });
        let inverse = matrix.try_inverse().filter(|_| matrix.determinant() > LEAST_DETERMINANT);
        let inverse =
            inverse.ok_or("has so many misread ages that they cannot be corrected; check the order of the rows")?;
        let change = |read: usize, age: usize| {
            Some(inverse[(read, age)] - f64::from(read == age)).filter(|change| change.abs() > 1e-12).unwrap_or(0.0)
        };
        Ok(Self {
            chances,
            known_fish: ByAge::ZERO,
            changes_by_read: Changes::new(change),
            changes_by_age: Changes::new(|age, read| change(read, age)),
        })
    }
}

impl AgeCorrection {
    /// From the `reads` of fish of each known age. An age with too few is taken to be read without error.
    pub fn from_reads(reads: &[ByAge; AGES]) -> Result<Self, String> {
        let fish = ByAge::from_fn(|age| reads[age][2..].iter().sum());
        let known_fish =
            ByAge::from_fn(|age| if age >= 2 && fish[age] >= FEWEST_OF_KNOWN_AGE { fish[age] } else { 0.0 });
        let chance = |age: usize, read: usize| {
            if known_fish[age] > 0.0 { reads[age][read] / fish[age] } else { f64::from(age == read) }
        };
        let chances = (2..AGES).map(|age| (2..AGES).map(|read| chance(age, read)).collect());
        Ok(Self { known_fish, ..Self::try_from(chances.collect::<Vec<_>>())? })
    }

    pub fn known_fish(&self) -> ByAge {
        self.known_fish
    }

    /// The variance that the estimated chances give to a sum: Worlund and Fredin (1962), by the delta method.
    /// `weights` has, for each true age, its fish in the sum times the weight of each age read.
    pub(super) fn variance(&self, weights: &[ByAge; AGES]) -> f64 {
        let of_age = |age: usize| {
            let moment = |power: i32| {
                self.chances[age - 2]
                    .iter()
                    .zip(&weights[age][2..])
                    .map(|(chance, weight)| chance * weight.powi(power))
                    .sum::<f64>()
            };
            (moment(2) - moment(1).powi(2)).max(0.0) / (self.known_fish[age] - 1.0)
        };
        (2..AGES).filter(|age| self.known_fish[*age] > 0.0).map(of_age).sum()
    }

    pub fn chances(&self) -> &[Vec<f64>] {
        &self.chances
    }

    pub fn check(chances: &[Vec<f64>]) -> Result<(), String> {
        if !(2..=AGES - 2).contains(&chances.len()) || chances.iter().any(|row| row.len() != chances.len()) {
            return Err(
                "must have a row for each true age and a column for each age read, from 2 to at most 7".to_owned()
            );
        }
        let is_whole =
            |row: &Vec<f64>| row.iter().all(|chance| *chance >= 0.0) && (row.iter().sum::<f64>() - 1.0).abs() < 1e-6;
        match chances.iter().position(|row| !is_whole(row)) {
            Some(row) => Err(format!("the row of age {} must hold shares that add up to 1", row + 2)),
            None => Ok(()),
        }
    }

    /// Unbiased shares of the true ages. Some may be below 0.
    #[inline]
    pub(super) fn true_shares(&self, as_read: ByAge) -> ByAge {
        self.changes_by_read.added_to(as_read)
    }

    /// The weight of each age read, given that of each true age.
    #[inline]
    pub(super) fn weights_as_read(&self, by_age: ByAge) -> ByAge {
        self.changes_by_age.added_to(by_age)
    }
}
