//! PIT tag codes, whichever way they are spelled.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

const SERIAL_BITS: u32 = 38;

/// The maker number of the virtual tags with which a reader tests its antennas.
const TEST_MAKER: u64 = 999;

/// A PIT tag code, in hex as 3DD.003BC80D6C or in decimal as 989.001002966380.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, schemars::JsonSchema)]
#[schemars(inline)]
pub struct PitTag(#[schemars(with = "String")] Code);

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
enum Code {
    /// ISO 11784: a 10-bit maker and a 38-bit serial number.
    Iso(u64),
    /// The 400 kHz tags of older studies, and the tags of some half-duplex readers.
    Other(String),
}

impl PitTag {
    /// The number of an ISO code.
    pub fn number(&self) -> Option<u64> {
        if let Code::Iso(number) = self.0 { Some(number) } else { None }
    }

    pub fn from_number(number: u64) -> Self {
        Self(Code::Iso(number))
    }

    pub fn is_virtual_test_tag(&self) -> bool {
        matches!(self.0, Code::Iso(code) if code >> SERIAL_BITS == TEST_MAKER)
    }
}

impl std::str::FromStr for PitTag {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (prefix, serial) = text.trim().split_once(['.', '_']).unwrap_or(("", text.trim()));
        let is_in = |radix: u32| prefix.chars().chain(serial.chars()).all(|digit| digit.is_digit(radix));
        let iso = |radix: u32| {
            let (maker, serial) = (u64::from_str_radix(prefix, radix).ok()?, u64::from_str_radix(serial, radix).ok()?);
            (maker < 1 << 10 && serial < 1 << SERIAL_BITS).then_some(Code::Iso((maker << SERIAL_BITS) | serial))
        };
        let code = match (prefix.len(), serial.len()) {
            (3, 10) if is_in(16) => iso(16),
            (3, 12) if is_in(10) => iso(10),
            (0, 10) if is_in(16) => Some(Code::Other(serial.to_ascii_uppercase())),
            (4, 12 | 16) if is_in(10) => Some(Code::Other(format!("{prefix}_{serial:0>16}"))),
            // Some firmware pads a prefix of 0 with spaces.
            (1, 12 | 16) if prefix == "0" && is_in(10) => Some(Code::Other(format!("0000_{serial:0>16}"))),
            // Oregon RFID's hex form has all 64 bits, of which the first marks an animal tag.
            (0, 16) | (4, 12) if is_in(16) && text.trim().starts_with("8000") => {
                u64::from_str_radix(&serial[serial.len() - 12..], 16).ok().map(Code::Iso)
            }
            (0, 13) if is_in(16) => return format!("{}.{}", &serial[..3], &serial[3..]).parse(),
            (0, 15) if is_in(10) => return format!("{}.{}", &serial[..3], &serial[3..]).parse(),
            _ => None,
        };
        code.map(Self)
            .ok_or("must be a PIT tag code such as 3DD.003BC80D6C or 989.001002966380; check for a lost digit")
    }
}

impl fmt::Display for PitTag {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Code::Iso(code) => {
                write!(formatter, "{:03X}.{:010X}", code >> SERIAL_BITS, code & ((1 << SERIAL_BITS) - 1))
            }
            Code::Other(code) => code.fmt(formatter),
        }
    }
}

impl Serialize for PitTag {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() { serializer.collect_str(self) } else { self.0.serialize(serializer) }
    }
}

impl<'de> Deserialize<'de> for PitTag {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            return String::deserialize(deserializer)?.parse().map_err(de::Error::custom);
        }
        match Code::deserialize(deserializer)? {
            Code::Iso(code) if code < 1 << (SERIAL_BITS + 10) => Ok(Self(Code::Iso(code))),
            Code::Iso(_) => Err(de::Error::custom("not an ISO 11784 code")),
            Code::Other(text) => text.parse().map_err(de::Error::custom),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_tag_are_one_tag() {
        let spelled = |text: &str| text.parse::<PitTag>().map(|tag| tag.to_string()).ok();
        for (text, usual) in [
            ("989.001002966380", "3DD.003BC80D6C"),
            ("3dd.003bc80d6c", "3DD.003BC80D6C"),
            ("900_226000584318", "384.349EAF3E7E"),
        ] {
            assert_eq!(spelled(text).as_deref(), Some(usual));
        }
        assert_eq!(spelled("0000_000000005189"), spelled("0000_0000000000005189"));
        for text in ["3DD.003D2F96D", "FFF.003BC80D6C", "989.999999999999", "3DD.+03BC80D6C", ""] {
            assert_eq!(spelled(text), None, "{text}");
        }
        assert!("999.000000007425".parse::<PitTag>().unwrap().is_virtual_test_tag());
    }
}
