//! A number for each age, with arithmetic age by age.

use std::ops::{Add, AddAssign, Deref, DerefMut, Mul, Sub};

use wide::f64x2;

/// Ages are 1 to 7. Fish of unknown age are kept at 0.
pub const AGES: usize = 8;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ByAge(pub [f64; AGES]);

impl ByAge {
    pub const ZERO: Self = Self([0.0; AGES]);

    pub fn from_fn(at: impl FnMut(usize) -> f64) -> Self {
        Self(std::array::from_fn(at))
    }

    #[inline]
    pub fn sum(self) -> f64 {
        let [first, second, third, fourth] = self.pairs();
        ((first + third) + (second + fourth)).reduce_add()
    }

    /// Left to itself, the compiler does much of this arithmetic one number at a time.
    #[inline]
    fn pairs(self) -> [f64x2; 4] {
        let pair = |age: usize| f64x2::from_array([self[age], self[age + 1]]);
        [pair(0), pair(2), pair(4), pair(6)]
    }

    #[inline]
    fn pair_by_pair(self, other: Self, operation: impl Fn(f64x2, f64x2) -> f64x2) -> Self {
        let (own, other) = (self.pairs(), other.pairs());
        let pair = |place: usize| operation(own[place], other[place]).to_array();
        let ([a, b], [c, d], [e, f], [g, h]) = (pair(0), pair(1), pair(2), pair(3));
        Self([a, b, c, d, e, f, g, h])
    }

    #[inline]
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
                self.pair_by_pair(other, f64x2::$method)
            }
        }

        impl $operator<f64> for ByAge {
            type Output = Self;

            #[inline]
            fn $method(self, number: f64) -> Self {
                self.$method(Self([number; AGES]))
            }
        }
    )+};
}

age_by_age!(Add add, Sub sub, Mul mul);
