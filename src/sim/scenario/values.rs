//! The numbers of a scenario, checked as they are read.

use serde::Deserialize;
use toml::Value;

/// The simulated ages are 2 to 5.
pub const AGE_CLASSES: usize = 4;
pub const YOUNGEST: usize = 2;

/// The most fish in one release or one year's recruits.
pub const MOST_FISH: u64 = 1_000_000_000;

/// A number, or a fraction such as "1/3".
pub fn number(value: &Value) -> Option<f64> {
    let number = match value {
        Value::Integer(whole) => *whole as f64,
        Value::Float(number) => *number,
        Value::String(text) => {
            let (above, below) = text.split_once('/')?;
            above.trim().parse::<f64>().ok()? / below.trim().parse::<f64>().ok()?
        }
        _ => return None,
    };
    number.is_finite().then_some(number)
}

macro_rules! checked_number {
    ($(#[$about:meta])* $name:ident, $holds:expr, $rule:literal) => {
        $(#[$about])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
        #[serde(try_from = "Value")]
        pub struct $name(pub f64);

        impl TryFrom<Value> for $name {
            type Error = String;

            fn try_from(value: Value) -> Result<Self, String> {
                number(&value).filter($holds).map(Self).ok_or_else(|| format!("{value} {}", $rule))
            }
        }
    };
}

checked_number!(
    Share,
    |share| (0.0..=1.0).contains(share),
    "must be a share from 0 to 1, such as 0.25 or \"1/4\" for 25%"
);
checked_number!(
    /// The share of some fish that is sampled.
    SamplingRate,
    |rate| (1e-6..=1.0).contains(rate),
    "must be above 0 and at most 1, such as 0.2 for 20%"
);
checked_number!(Cv, |cv| (0.0..=5.0).contains(cv), "must be from 0 to 5, such as 0.2 for a CV of 20%");
checked_number!(Amount, |amount| (0.0..=1e15).contains(amount), "must be a number that is not negative");
checked_number!(
    Fish,
    |fish| fish.fract() == 0.0 && (0.0..=MOST_FISH as f64).contains(fish),
    "must be a whole number of fish from 0 to 1,000,000,000"
);

/// A share that varies from year to year, by a triangular distribution.
#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(try_from = "Value")]
pub struct Rate {
    least: f64,
    mode: f64,
    most: f64,
}

impl Rate {
    pub const fn fixed(share: f64) -> Self {
        Self { least: share, mode: share, most: share }
    }

    /// The value in a year that drew `quantile`.
    pub fn at(&self, quantile: f64) -> f64 {
        let width = self.most - self.least;
        match quantile * width < self.mode - self.least {
            true => self.least + (quantile * width * (self.mode - self.least)).sqrt(),
            false => self.most - ((1.0 - quantile) * width * (self.most - self.mode)).sqrt(),
        }
    }

    pub fn mean(&self) -> f64 {
        (self.least + self.mode + self.most) / 3.0
    }
}

impl TryFrom<Value> for Rate {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let Value::Array(items) = &value else { return Ok(Self::fixed(Share::try_from(value)?.0)) };
        match items.iter().cloned().map(Share::try_from).collect::<Result<Vec<_>, _>>()?[..] {
            [Share(least), Share(mode), Share(most)] if least <= mode && mode <= most => Ok(Self { least, mode, most }),
            _ => Err(format!("{value} must be one share, or [least, mode, most] in rising order")),
        }
    }
}

/// One value for all ages, or `{ age2 = …, age3 = … }` for some of them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(try_from = "Value", bound = "T: Copy + TryFrom<Value, Error = String>")]
pub struct ForAges<T> {
    all: Option<T>,
    each: [Option<T>; AGE_CLASSES],
}

impl<T: Copy> ForAges<T> {
    pub fn at(&self, age: usize) -> Option<T> {
        self.each[age - YOUNGEST].or(self.all)
    }

    pub fn names(&self, age: usize) -> bool {
        self.each[age - YOUNGEST].is_some()
    }
}

impl<T: Copy + TryFrom<Value, Error = String>> TryFrom<Value> for ForAges<T> {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let mut each = [None; AGE_CLASSES];
        let Value::Table(table) = value else { return Ok(Self { all: Some(T::try_from(value)?), each }) };
        for (key, value) in table {
            let class = ["age2", "age3", "age4", "age5"].iter().position(|name| *name == key);
            let class = class.ok_or_else(|| format!("{key} must be age2, age3, age4 or age5"))?;
            each[class] = Some(T::try_from(value).map_err(|problem| format!("{key}: {problem}"))?);
        }
        Ok(Self { all: None, each })
    }
}

/// A cost at some levels of an input, with straight lines between them.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(try_from = "Vec<[Amount; 2]>")]
pub struct Curve(Vec<[f64; 2]>);

impl TryFrom<Vec<[Amount; 2]>> for Curve {
    type Error = &'static str;

    fn try_from(points: Vec<[Amount; 2]>) -> Result<Self, Self::Error> {
        let mut points: Vec<_> = points.into_iter().map(|point| point.map(|amount| amount.0)).collect();
        points.sort_by(|one, other| one[0].total_cmp(&other[0]));
        let is_distinct = points.windows(2).all(|pair| pair[0][0] < pair[1][0]);
        is_distinct.then_some(Self(points)).ok_or("has two costs for one level; remove one")
    }
}

impl Curve {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// `None` outside its points, where a cost would be a guess.
    pub fn at(&self, level: f64) -> Option<f64> {
        let next = self.0.iter().position(|point| point[0] >= level - 1e-12)?;
        let [right, right_cost] = self.0[next];
        if right <= level + 1e-12 {
            return Some(right_cost);
        }
        let [left, left_cost] = self.0[next.checked_sub(1)?];
        Some(left_cost + (right_cost - left_cost) * (level - left) / (right - left))
    }
}
