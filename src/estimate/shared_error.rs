//! Errors that several totals have in common, and the covariances that they give to a sum.

use std::collections::BTreeMap;
use std::sync::Arc;

/// The part of a total's error that comes from an input which other totals use too.
#[derive(Debug, Clone, PartialEq)]
pub struct SharedError {
    pub input: Arc<str>,
    /// The share by which the total moves for one SE of the input.
    pub cv: f64,
    /// True for the parts of a fixed whole, where what one gains the others lose.
    pub is_opposed: bool,
}

impl SharedError {
    pub fn new(input: impl Into<Arc<str>>, cv: f64) -> Self {
        Self { input: input.into(), cv, is_opposed: false }
    }

    /// The covariance of two totals that both have it, over their product.
    pub fn relative_covariance(&self) -> f64 {
        if self.is_opposed { -self.cv.powi(2) } else { self.cv.powi(2) }
    }
}

/// Twice the sum of the covariances between the terms of a sum.
#[derive(Debug, Clone, Default)]
pub struct Covariances {
    so_far: BTreeMap<Arc<str>, f64>,
    twice: f64,
}

impl Covariances {
    /// Adds a term, of which `fish` are in proportion to a total that has `errors`.
    #[inline]
    pub fn add(&mut self, errors: &[SharedError], fish: f64) {
        for error in errors {
            let (others, change) = (self.so_far.entry(error.input.clone()).or_default(), error.cv * fish);
            self.twice += if error.is_opposed { -2.0 } else { 2.0 } * *others * change;
            *others += change;
        }
    }

    /// The change in the sum for one SE of each input.
    pub fn ses(&self) -> impl Iterator<Item = (&Arc<str>, f64)> {
        self.so_far.iter().map(|(input, se)| (input, *se))
    }

    pub fn added_variance(&self) -> f64 {
        self.twice
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::assert_close;

    #[test]
    fn one_calibration_adds_the_ses_and_a_fixed_whole_cancels_them() {
        let mut together = Covariances::default();
        [100.0, 300.0].into_iter().for_each(|fish| together.add(&[SharedError::new("census", 0.1)], fish));
        assert_close(10.0 * 10.0 + 30.0 * 30.0 + together.added_variance(), 40.0 * 40.0, 1e-9);
        let (mut apart, split) =
            (Covariances::default(), SharedError { is_opposed: true, ..SharedError::new("n", 0.1) });
        [200.0, 200.0].into_iter().for_each(|fish| apart.add(std::slice::from_ref(&split), fish));
        assert_close(2.0 * 20.0 * 20.0 + apart.added_variance(), 0.0, 1e-9);
    }
}
