//! A name or code. Most come again and again, so their text is shared.

use std::cell::RefCell;
use std::fmt;
use std::hash::BuildHasher;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use arcstr::ArcStr;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::name_list::{self, Mention};
use super::values::from_text;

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

    /// For a text that was a name, and is not expected again.
    pub(super) fn unshared(text: &str) -> Self {
        Self(text.into())
    }

    pub(super) fn is_shared(&self) -> bool {
        ArcStr::strong_count(&self.0) != Some(1)
    }

    /// Most records repeat a few names, so each thread keeps its recent ones and hands out the same text again.
    pub(super) fn shared(text: &str) -> Self {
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
        match (!serializer.is_human_readable()).then(|| Mention::of(self)).flatten() {
            Some(mention) => mention.serialize(serializer),
            None => serializer.serialize_str(self),
        }
    }
}

impl<'de> Deserialize<'de> for Name {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if !deserializer.is_human_readable() && name_list::is_being_read() {
            return Mention::deserialize(deserializer)?.name().ok_or_else(|| de::Error::custom("is not in the list"));
        }
        from_text(deserializer, |text| text.try_into())
    }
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
