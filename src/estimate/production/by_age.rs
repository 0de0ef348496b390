//! A number for each age, with arithmetic age by age.

use std::ops::{Add, AddAssign, Deref, DerefMut, Mul, Sub};

/// Ages are 1 to 7. Fish of unknown age are kept at 0.
pub const AGES: usize = 8;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ByAge(pub [f64; AGES]);

impl ByAge {
    pub const ZERO: Self = Self([0.0; AGES]);

    pub fn from_fn(at: impl FnMut(usize) -> f64) -> Self {
        Self(std::array::from_fn(at))
    }

    pub fn sum(self) -> f64 {
        // Pairwise, which the compiler can do several at a time.
        ((self[0] + self[4]) + (self[2] + self[6])) + ((self[1] + self[5]) + (self[3] + self[7]))
    }

    pub fn dot(self, other: Self) -> f64 {
        (self * other).sum()
    }
}

impl Deref for ByAge {
    type Target = [f64; AGES];

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for ByAge {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

impl AddAssign for ByAge {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

macro_rules! age_by_age {
    ($($operator:ident $method:ident),+) => {$(
        impl $operator for ByAge {
            type Output = Self;

            #[inline]
            fn $method(self, other: Self) -> Self {
                Self::from_fn(|age| self.0[age].$method(other.0[age]))
            }
        }

        impl $operator<f64> for ByAge {
            type Output = Self;

            #[inline]
            fn $method(self, number: f64) -> Self {
                Self::from_fn(|age| self.0[age].$method(number))
            }
        }
    )+};
}

age_by_age!(Add add, Sub sub, Mul mul);
