//! A number for each age, with arithmetic age by age.

use std::ops::{Add, AddAssign, Deref, DerefMut, Mul, Sub};

use wide::f64x2;

/// Ages are 1 to 7. Fish of unknown age are kept at 0.
pub const AGES: usize = 8;

pub(super) const ALL_PAIRS: usize = AGES / 2;
/// Ages 2 to 5. Where no tag is of another, sums over tags take these alone, to the same digits with less work.
pub(super) const USUAL_PAIRS: usize = 2;

/// Ages two by two. Left to itself, the compiler does much of their arithmetic one number at a time.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pairs<const N: usize>([f64x2; N]);

impl<const N: usize> Pairs<N> {
    pub const ZERO: Self = Self([f64x2::ZERO; N]);

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let every_other =
            |first: usize| (first + 2..N).step_by(2).fold(self.0[first], |sum, place| sum + self.0[place]);
        (every_other(0) + every_other(1)).reduce_add()
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> f64 {
        (self * other).sum()
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ByAge(pub [f64; AGES]);

impl ByAge {
    pub const ZERO: Self = Self([0.0; AGES]);

    pub fn from_fn(at: impl FnMut(usize) -> f64) -> Self {
        Self(std::array::from_fn(at))
    }

    #[inline]
    pub fn sum(self) -> f64 {
        self.pairs::<ALL_PAIRS>().sum()
    }

    #[inline]
    pub fn not_below_zero(self) -> Self {
        Self(self.0.map(|number| if number > 0.0 { number } else { 0.0 }))
    }

    /// Its `N` middle pairs of ages.
    #[inline(always)]
    pub(super) fn pairs<const N: usize>(&self) -> Pairs<N> {
        let first = ALL_PAIRS - N;
        Pairs(std::array::from_fn(|place| f64x2::from_array([self[first + 2 * place], self[first + 2 * place + 1]])))
    }

    /// Whether it is 0 but for the [`USUAL_PAIRS`].
    #[inline]
    pub(super) fn is_of_usual_ages(&self) -> bool {
        let [young, .., old] = self.pairs::<ALL_PAIRS>().0;
        (young.abs() + old.abs()).reduce_add() == 0.0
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
        impl<const N: usize> $operator for Pairs<N> {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for place in 0..N {
                    self.0[place] = self.0[place].$method(other.0[place]);
                }
                self
            }
        }

        impl<const N: usize> $operator<f64> for Pairs<N> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, number: f64) -> Self {
                self.$method(Self([f64x2::splat(number); N]))
            }
        }

        impl $operator for ByAge {
            type Output = Self;

            #[inline]
            fn $method(self, other: Self) -> Self {
                let [a, b, c, d] = self.pairs::<ALL_PAIRS>().$method(other.pairs()).0;
                let ([a, b], [c, d], [e, f], [g, h]) = (a.to_array(), b.to_array(), c.to_array(), d.to_array());
                Self([a, b, c, d, e, f, g, h])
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
