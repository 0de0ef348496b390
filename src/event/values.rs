//! Values that are checked when they are made, whichever encoding they came in.

use std::fmt;
use std::num::{NonZeroU8, NonZeroU64};

use serde::{Deserialize, Deserializer, Serialize, de};

use super::Name;

/// Reads a value from a string, without making a copy of that.
pub(super) fn from_text<'de, T, D: Deserializer<'de>>(
    deserializer: D,
    parse: impl FnOnce(&str) -> Result<T, &'static str>,
) -> Result<T, D::Error> {
    struct Text<F>(F);

    impl<T, F: FnOnce(&str) -> Result<T, &'static str>> de::Visitor<'_> for Text<F> {
        type Value = T;

        fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
            formatter.write_str("a string")
        }

        fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
            self.0(text).map_err(E::custom)
        }
    }

    deserializer.deserialize_str(Text(parse))
}

/// Columns that no estimate uses, by their headings.
pub type OtherColumns = Box<std::collections::BTreeMap<Name, Name>>;

/// A quantity that need not be whole: 0, or from a millionth to a million million.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(try_from = "f64", into = "f64")]
#[schemars(inline, extend("minimum" = 0, "maximum" = 1e12))]
// Its bits are kept inverted, so that an optional one takes no more room.
pub struct Amount(#[schemars(with = "f64")] NonZeroU64);

impl Amount {
    pub fn get(self) -> f64 {
        f64::from_bits(!self.0.get())
    }
}

/// A sum may pass the limit of a single amount.
impl std::ops::Add for Amount {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        NonZeroU64::new(!(self.get() + other.get()).to_bits()).map_or(self, Self)
    }
}

impl From<Amount> for f64 {
    fn from(amount: Amount) -> Self {
        amount.get()
    }
}

impl fmt::Debug for Amount {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(formatter)
    }
}

impl TryFrom<f64> for Amount {
    type Error = &'static str;

    fn try_from(value: f64) -> Result<Self, Self::Error> {
        let bits = NonZeroU64::new(!value.abs().to_bits()).filter(|_| value == 0.0 || (1e-6..=1e12).contains(&value));
        bits.map(Self).ok_or("must be 0, or from 0.000001 to 1,000,000,000,000")
    }
}

/// A count of at most 254. It is kept one too high, so that an optional one takes no more room.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(from = "u8", into = "u8")]
pub struct Few(NonZeroU8);

impl From<u8> for Few {
    fn from(count: u8) -> Self {
        Self(NonZeroU8::MIN.saturating_add(count))
    }
}

impl From<Few> for u8 {
    fn from(few: Few) -> Self {
        few.0.get() - 1
    }
}

/// A heading or name without its case, spaces and punctuation.
pub fn normalize(text: &str) -> String {
    normal_letters(text).collect()
}

pub fn normal_letters(text: &str) -> impl Iterator<Item = char> {
    text.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase)
}

/// Data frames write a whole number as 4.0 once its column has a gap.
pub fn without_point_zero(text: &str) -> &str {
    text.strip_suffix(".0")
        .filter(|digits| !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()))
        .unwrap_or(text)
}

/// A code as a spreadsheet leaves it, if it takes it for a number.
pub fn without_zeros(code: &str) -> &str {
    if !code.starts_with('0') && !code.ends_with(".0") {
        return code;
    }
    let code = without_point_zero(code);
    match code.bytes().all(|byte| byte.is_ascii_digit()) {
        true => &code[code.len() - code.trim_start_matches('0').len().max(1).min(code.len())..],
        false => code,
    }
}

/// The first eight bytes of a text as a number. Texts sort as their numbers do, where those differ, and numbers are quicker.
pub fn sorting_number(text: &[u8]) -> u64 {
    u64::from_be_bytes(
        text.first_chunk().copied().unwrap_or_else(|| std::array::from_fn(|at| text.get(at).copied().unwrap_or(0))),
    )
}

/// A code as a key that is the same with or without its leading zeros.
#[derive(Debug, Clone)]
pub struct Unpadded(pub Name);

impl std::borrow::Borrow<str> for Unpadded {
    fn borrow(&self) -> &str {
        without_zeros(&self.0)
    }
}

impl Ord for Unpadded {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        without_zeros(&self.0).cmp(without_zeros(&other.0))
    }
}

impl PartialOrd for Unpadded {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Unpadded {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Unpadded {}

impl std::hash::Hash for Unpadded {
    fn hash<H: std::hash::Hasher>(&self, hasher: &mut H) {
        without_zeros(&self.0).hash(hasher);
    }
}
