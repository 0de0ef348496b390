//! Values that are checked when they are made, whichever encoding they came in.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A name or code: 1 to 200 characters on one line. Spaces at its ends are dropped.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(try_from = "String")]
#[schemars(inline, extend("minLength" = 1, "maxLength" = 200))]
pub struct Name(String);

impl TryFrom<String> for Name {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        // Most names are short and plain, and there can be millions.
        if (1..=200).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Ok(Self(text));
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
            Ok(Self(trimmed.replace(char::is_whitespace, " ")))
        }
    }
}

impl Name {
    /// For a name that is written in the program, and known to be valid.
    pub fn fixed(text: &'static str) -> Self {
        Self(text.to_owned())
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

/// Columns that no estimate uses, by their headings.
pub type OtherColumns = std::collections::BTreeMap<Name, Name>;

/// A quantity that need not be whole: 0, or from a millionth to a million million.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(try_from = "f64")]
#[schemars(inline, extend("minimum" = 0, "maximum" = 1e12))]
pub struct Amount(f64);

impl Amount {
    pub fn get(self) -> f64 {
        self.0
    }
}

impl TryFrom<f64> for Amount {
    type Error = &'static str;

    fn try_from(value: f64) -> Result<Self, Self::Error> {
        if value == 0.0 || (1e-6..=1e12).contains(&value) {
            Ok(Self(value.abs()))
        } else {
            Err("must be 0, or from 0.000001 to 1,000,000,000,000")
        }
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
    let code = without_point_zero(code);
    match code.bytes().all(|byte| byte.is_ascii_digit()) {
        true => &code[code.len() - code.trim_start_matches('0').len().max(1).min(code.len())..],
        false => code,
    }
}
