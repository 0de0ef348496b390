//! An input that an experiment varies, and its levels.

use serde::Deserialize;
use toml::Value;

use super::values::number;
use crate::event::Name;

/// An input that an experiment varies.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Factor {
    /// A field's path, in which `*` stands for every hatchery or watershed.
    pub input: String,
    pub(super) name: Option<Name>,
    pub(super) levels: Vec<Value>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Level {
    pub label: String,
    pub number: Option<f64>,
}

impl Factor {
    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or_else(|| self.input.rsplit('.').next().unwrap_or_default())
    }

    pub fn levels(&self) -> Vec<Level> {
        let label = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        self.levels.iter().map(|value| Level { label: label(value), number: number(value) }).collect()
    }

    /// The path's parts. One in double quotes may hold a dot.
    pub(super) fn path(&self) -> Vec<String> {
        let (mut parts, mut is_quoted) = (vec![String::new()], false);
        for letter in self.input.chars() {
            match (letter, parts.last_mut()) {
                ('"', _) => is_quoted = !is_quoted,
                ('.', _) if !is_quoted => parts.push(String::new()),
                (_, Some(part)) => part.push(letter),
                (_, None) => {}
            }
        }
        parts
    }
}
