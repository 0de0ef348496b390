//! A row's keys in words.

use crate::event::rmis_codes::fishery_name;
use crate::tables::Row;

/// What a row is of, in words.
pub fn title(row: &Row) -> String {
    keys_in_words(row.keys.iter())
}

pub fn keys_in_words<'a>(keys: impl Iterator<Item = &'a (&'static str, String)>) -> String {
    let labels = keys.filter(|(key, text)| !text.is_empty() && *key != "quantity");
    let label = |(key, text): &(&str, String)| match *key {
        "run" | "component" => text.replace('_', " "),
        "age" | "brood_year" | "case" => format!("{} {text}", key.replace('_', " ")),
        "fishery" if let Ok(code) = text.parse() => {
            fishery_name(code).map_or_else(|| format!("fishery {text}"), |name| format!("{name} ({text})"))
        }
        _ => text.clone(),
    };
    labels.map(label).collect::<Vec<_>>().join(" · ")
}
