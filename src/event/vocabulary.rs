//! The closed lists of the field, each word with the other spellings that crews and RMIS use.
//!
//! A word's position is its number on the wire, so new words go at the end.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, Deserializer};

/// One of a closed list of words.
pub trait Word: Copy + 'static {
    /// Each word with its spellings, the usual one first.
    const SPELLINGS: &[(Self, &[&str])];

    /// Reads any spelling, ignoring case, spaces, hyphens and underscores.
    fn parse(text: &str) -> Result<Self, String> {
        fn letters(text: &str) -> impl Iterator<Item = char> {
            text.chars().filter(|c| !matches!(c, ' ' | '-' | '_')).map(|c| c.to_ascii_lowercase())
        }
        // As data frames write a code.
        let text = text.strip_suffix(".0").unwrap_or(text);
        let spelled =
            |(_, spellings): &&(Self, &[&str])| spellings.iter().any(|known| letters(known).eq(letters(text)));
        let is_exact =
            |(_, spellings): &&(Self, &[&str])| spellings.iter().any(|known| known.eq_ignore_ascii_case(text));
        match Self::SPELLINGS.iter().find(is_exact).or_else(|| Self::SPELLINGS.iter().find(spelled)) {
            Some((word, _)) => Ok(*word),
            None => Err(format!("must be one of {}", Self::words().join(", "))),
        }
    }

    /// The spelling of RMIS files, which is the second where there is one.
    fn rmis_code(text: &str) -> Option<String> {
        let (_, spellings) = Self::SPELLINGS.iter().find(|(_, spellings)| spellings[0] == text)?;
        spellings.get(1).map(|code| code.to_uppercase())
    }

    fn words() -> Vec<&'static str> {
        Self::SPELLINGS.iter().map(|(_, spellings)| spellings[0]).collect()
    }
}

struct WordVisitor<W>(PhantomData<W>);

impl<W: Word> de::Visitor<'_> for WordVisitor<W> {
    type Value = W;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "one of {}", W::words().join(", "))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<W, E> {
        W::parse(text).map_err(E::custom)
    }

    fn visit_u64<E: de::Error>(self, code: u64) -> Result<W, E> {
        self.visit_str(&code.to_string())
    }
}

fn deserialize_word<'de, W: Word, D: Deserializer<'de>>(deserializer: D) -> Result<W, D::Error> {
    if deserializer.is_human_readable() {
        return deserializer.deserialize_any(WordVisitor(PhantomData));
    }
    let position: u8 = serde::Deserialize::deserialize(deserializer)?;
    W::SPELLINGS.get(usize::from(position)).map(|(word, _)| *word).ok_or_else(|| de::Error::custom("unknown word"))
}

macro_rules! vocabulary {
    ($(#[$about:meta])* $name:ident { $($(#[$note:meta])* $word:ident = [$($spelling:literal),+],)+ }) => {
        $(#[$about])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $name { $($(#[$note])* $word,)+ }

        impl Word for $name {
            const SPELLINGS: &[(Self, &[&str])] = &[$((Self::$word, &[$($spelling),+])),+];
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str(Self::SPELLINGS[*self as usize].1[0])
            }
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                if serializer.is_human_readable() { serializer.collect_str(self) } else { serializer.serialize_u8(*self as u8) }
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserialize_word(deserializer)
            }
        }

        impl schemars::JsonSchema for $name {
            fn inline_schema() -> bool {
                true
            }

            fn schema_name() -> Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
                schemars::json_schema!({ "type": "string", "enum": Self::words() })
            }
        }
    };
}

vocabulary! {
    /// The numbers are RMIS codes.
    Species {
        Chinook = ["chinook", "1", "chinook salmon", "king"],
        Coho = ["coho", "2", "coho salmon"],
        Steelhead = ["steelhead", "3"],
        Sockeye = ["sockeye", "4", "sockeye salmon"],
        Chum = ["chum", "5", "chum salmon"],
        Pink = ["pink", "6", "pink salmon"],
        Masu = ["masu", "7"],
        Cutthroat = ["cutthroat", "8"],
        Atlantic = ["atlantic", "9"],
        Other = ["other"],
        BullTrout = ["bull_trout"],
        RainbowTrout = ["rainbow_trout"],
        BrookTrout = ["brook_trout"],
        BrownTrout = ["brown_trout"],
        Lamprey = ["lamprey"],
        Whitefish = ["whitefish"],
        Sturgeon = ["sturgeon"],
        Pikeminnow = ["pikeminnow"],
        Shad = ["shad"],
    }
}

vocabulary! {
    /// The numbers are RMIS codes.
    Run {
        Spring = ["spring", "1"],
        Summer = ["summer", "2"],
        Fall = ["fall", "3", "autumn"],
        Winter = ["winter", "4"],
        Hybrid = ["hybrid", "5"],
        Landlocked = ["landlocked", "6"],
        LateFall = ["late_fall", "7"],
        LateFallUpriverBright = ["late_fall_upriver_bright", "8"],
    }
}

vocabulary! {
    /// Where a release group grew up. A tag does not imply a hatchery fish.
    Rearing {
        Hatchery = ["hatchery", "h", "hatchery reared"],
        Wild = ["wild", "w", "natural", "wild fish or natural production"],
        Mixed = ["mixed", "m"],
        Unknown = ["unknown", "u"],
    }
}

vocabulary! {
    /// How fish were checked for tags.
    Detection {
        /// By eye: only clipped fish give heads.
        Visual = ["visual", "v", "eye"],
        /// By detector: any fish that signals gives a head.
        Electronic = ["electronic", "e", "detector", "wand"],
    }
}

vocabulary! {
    /// The adipose fin.
    Clip {
        Clipped = ["clipped", "y", "yes", "true", "ad", "t", "1", "absent", "ad clipped"],
        Unclipped = ["unclipped", "n", "no", "false", "intact", "not clipped", "f", "0", "present"],
        PossiblyClipped = ["possibly_clipped", "possibly", "possible"],
        Unknown = ["unknown", "uk", "unk"],
    }
}

vocabulary! {
    /// How far a carcass has decayed.
    Condition {
        Fresh = ["fresh", "f"],
        NonFresh = ["non_fresh", "nf", "not fresh", "decayed", "d"],
        Skeleton = ["skeleton"],
    }
}

vocabulary! {
    /// What the lab found in a head. The numbers are RMIS codes.
    TagStatus {
        Read = ["read", "1", "decoded"],
        NoTag = ["no_tag", "2"],
        TagLost = ["tag_lost", "3"],
        Unreadable = ["unreadable", "4"],
        Unresolved = ["unresolved", "7"],
        NotProcessed = ["not_processed", "8", "head lost"],
        BlankWire = ["blank_wire", "9", "pseudotag"],
    }
}

vocabulary! {
    /// What became of a fish that an angler caught.
    Fate {
        Kept = ["kept", "harvested"],
        Released = ["released"],
    }
}

vocabulary! {
    /// What an effort count is of.
    Counted {
        Anglers = ["anglers", "angler"],
        Vehicles = ["vehicles", "vehicle"],
        Trailers = ["trailers", "trailer"],
        Boats = ["boats", "boat"],
    }
}

vocabulary! {
    ReaderState {
        Up = ["up", "on"],
        Down = ["down", "off"],
    }
}

vocabulary! {
    /// What a tagged group was released for.
    ReleaseGroup {
        AdHoc = ["ad_hoc", "experimental"],
        /// It stands for wild fish.
        Surrogate = ["surrogate", "indicator"],
        /// A fixed share of a production release, whose other fish are the remainder.
        Fractional = ["fractional", "cfm", "production"],
        /// Tagged and not clipped.
        Stealth = ["stealth", "double index", "dit"],
    }
}

vocabulary! {
    /// An answer to a question about two sets of rows.
    Reply {
        /// They are different fish, and both count.
        Both = ["both"],
        /// The later rows count, and the earlier do not.
        Replace = ["replace"],
        /// The earlier rows count, and the later do not.
        Withdraw = ["withdraw"],
    }
}
