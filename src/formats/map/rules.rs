//! The parts of a map's rule: which rows it takes, and where each field comes from.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::formats::cell;

/// Gives a row's cell in a column, or `None` if it is blank.
pub type Cells<'a> = dyn Fn(&str) -> Option<&'a str> + 'a;

/// Columns, each with the values that it may have. `""` is blank, and `"*"` is anything else.
#[derive(Default, Deserialize)]
pub struct Condition(BTreeMap<String, Vec<String>>);

impl Condition {
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub fn all_hold(&self, cells: &Cells) -> bool {
        let allows = |value: &String, cell: Option<&str>| {
            cell.map_or(value.is_empty(), |cell| {
                value == "*" || without_point_zero(value).eq_ignore_ascii_case(without_point_zero(cell))
            })
        };
        self.0.iter().all(|(column, values)| values.iter().any(|value| allows(value, cells(column))))
    }

    /// The same, but false where there is no condition.
    pub fn holds_in_full(&self, cells: &Cells) -> bool {
        !self.0.is_empty() && self.all_hold(cells)
    }
}

/// A column's name, or a table of settings.
#[derive(Clone, Deserialize)]
#[serde(try_from = "toml::Value")]
pub struct Field(Settings);

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    column: Option<String>,
    /// Several columns, joined by `join`.
    columns: Vec<String>,
    join: String,
    /// A constant, or what a blank cell stands for.
    value: Option<toml::Value>,
    strip_prefix: String,
    /// The first of these that the cell ends in is dropped.
    strip_suffixes: Vec<String>,
    /// The agency's codes with our words. `"*"` stands for any other.
    codes: BTreeMap<String, toml::Value>,
    scale: Option<f64>,
}

impl TryFrom<toml::Value> for Field {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        let settings = match value {
            toml::Value::String(column) => Settings { column: Some(column), ..Settings::default() },
            table @ toml::Value::Table(_) => {
                table.try_into().map_err(|error: toml::de::Error| error.message().to_owned())?
            }
            other => {
                return Err(format!(
                    "a field is a column's name or a table; for a constant write {{ value = {other} }}"
                ));
            }
        };
        match (&settings.column, settings.columns.is_empty(), &settings.value) {
            (None, true, None) => Err("a field needs column, columns or value".to_owned()),
            _ => Ok(Self(settings)),
        }
    }
}

fn as_text(value: &toml::Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

impl Field {
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.0.column.iter().chain(&self.0.columns).map(String::as_str)
    }

    /// The text for this field, or the column, value and reason that stand in the way.
    pub fn value(&self, cells: &Cells) -> Result<String, (String, String, String)> {
        let Settings { join, value, strip_prefix, strip_suffixes, codes, scale, .. } = &self.0;
        let mut parts: Vec<_> = self.columns().filter_map(cells).collect();
        if parts.len() > 1 {
            parts.iter_mut().for_each(|part| *part = without_point_zero(part));
        }
        let found = parts.join(join);
        if found.is_empty() {
            return Ok(value.as_ref().map(as_text).unwrap_or_default());
        }
        let fail = |reason: String| (self.columns().next().unwrap_or_default().to_owned(), found.clone(), reason);
        let text = found.strip_prefix(strip_prefix).unwrap_or(&found);
        let text = strip_suffixes.iter().find_map(|suffix| text.strip_suffix(suffix)).unwrap_or(text);
        let word_for =
            |text: &str| codes.iter().find(|(code, _)| code.eq_ignore_ascii_case(text)).map(|(_, word)| word);
        let coded = word_for(text).or_else(|| word_for(without_point_zero(text))).or(codes.get("*"));
        match (coded, scale) {
            (Some(word), _) => Ok(as_text(word)),
            (None, _) if !codes.is_empty() => Err(fail(format!(
                "is not among the map's codes ({}); fix it or add it",
                codes.keys().cloned().collect::<Vec<_>>().join(", ")
            ))),
            // Six decimals cannot be mistaken for a group of thousands.
            (None, Some(scale)) => {
                cell::number(text, false).map(|number| format!("{:.6}", number * scale)).map_err(fail)
            }
            (None, None) => Ok(text.to_owned()),
        }
    }
}

/// Data frames write a whole number as 4.0 once its column has a gap.
pub fn without_point_zero(text: &str) -> &str {
    text.strip_suffix(".0").filter(|digits| digits.parse::<u32>().is_ok()).unwrap_or(text)
}
