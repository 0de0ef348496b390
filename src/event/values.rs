//! Values that are checked when they are made, whichever encoding they came in.

use std::cell::RefCell;
use std::fmt;
use std::hash::BuildHasher;
use std::num::{NonZeroU8, NonZeroU64};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use arcstr::ArcStr;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// More than the tag codes of a coast's year.
const REMEMBERED_NAMES: usize = 1 << 15;

/// A name in this many records is never freed, as counting its uses from two threads would be a tenth of the time to load.
/// The limit holds what that can cost to 14 MB.
const USES_TO_LAST: usize = 32;
const MOST_LASTING_NAMES: usize = 1 << 16;
static LASTING: AtomicUsize = AtomicUsize::new(0);

/// A name or code: 1 to 200 characters on one line. Spaces at its ends are dropped.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, schemars::JsonSchema)]
#[schemars(inline, extend("minLength" = 1, "maxLength" = 200))]
pub struct Name(#[schemars(with = "String")] ArcStr);

impl TryFrom<&str> for Name {
    type Error = &'static str;

    fn try_from(text: &str) -> Result<Self, Self::Error> {
        // Most names are short and plain, and there can be millions.
        let is_plain = text.bytes().fold(true, |is_plain, byte| is_plain & (b' '..=b'~').contains(&byte));
        if is_plain && (1..=200).contains(&text.len()) && !text.starts_with(' ') && !text.ends_with(' ') {
            return Ok(Self::shared(text));
        }
        let trimmed = text.trim();
        if trimmed.is_empty() {
            Err("is empty; fill it in or leave it out")
        } else if trimmed.chars().count() > 200 {
            Err("is longer than 200 characters; shorten it")
        } else if trimmed.chars().any(char::is_control) {
            Err("holds a line break or control character; remove it")
        } else {
            // A pasted no-break space looks the same, and would make a second stratum.
            Ok(Self::shared(&trimmed.replace(char::is_whitespace, " ")))
        }
    }
}

impl TryFrom<String> for Name {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.as_str().try_into()
    }
}

impl Name {
    /// For a name that is written in the program, and known to be valid.
    pub fn fixed(text: &'static str) -> Self {
        Self::shared(text)
    }

    /// Most records repeat a few names, so each thread keeps its recent ones and hands out the same text again.
    fn shared(text: &str) -> Self {
        thread_local!(static RECENT: RefCell<Vec<Recent>> = RefCell::new(vec![Recent::default(); REMEMBERED_NAMES]));
        let hash = foldhash::fast::FixedState::default().hash_one(text);
        let (place, mark) = (hash as usize % REMEMBERED_NAMES, (hash >> 32) as u32);
        RECENT.with_borrow_mut(|recent| match &mut recent[place] {
            Recent { kept: Some(known), kept_mark, .. } if *kept_mark == mark && *known == *text => {
                let has_room = |lasting: usize| (lasting < MOST_LASTING_NAMES).then_some(lasting + 1);
                if ArcStr::strong_count(known).is_some_and(|uses| uses >= USES_TO_LAST)
                    && LASTING.try_update(Relaxed, Relaxed, has_room).is_ok()
                {
                    // Only a text with no other owner stops counting.
                    *known = text.into();
                    known.leak();
                }
                Self(known.clone())
            }
            Recent { kept, kept_mark, last_mark } if *last_mark == mark => {
                *kept_mark = mark;
                Self(kept.insert(text.into()).clone())
            }
            Recent { last_mark, .. } => {
                *last_mark = mark;
                Self(text.into())
            }
        })
    }
}

/// A name is kept only when it comes a second time, so that ids, which come once, push none out.
#[derive(Clone, Default)]
struct Recent {
    kept: Option<ArcStr>,
    /// Parts of the hashes of that name and of the last other.
    kept_mark: u32,
    last_mark: u32,
}

impl Serialize for Name {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self)
    }
}

impl<'de> Deserialize<'de> for Name {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        from_text(deserializer, |text| text.try_into())
    }
}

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

impl std::ops::Deref for Name {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Name {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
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
