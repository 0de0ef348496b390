//! The rows that count under one id, as one record for the log.

use std::sync::Arc;

use serde_json::{Map, Value};

use super::block::field_key;
use super::outcome::Counted;
use crate::event::{Body, Event, Record, content_hash, json};

/// A record's rows, each with its file and line.
pub struct Filed {
    pub body: Body,
    pub lines: Vec<u32>,
    pub files: Vec<Arc<str>>,
}

/// `record_of` gives a block's rows by its number.
pub fn merged<'a>(counted: &[Counted], record_of: impl Fn(i64) -> &'a Record) -> Filed {
    let (mut rows, mut is_one_event) = (Vec::new(), false);
    for Counted { block, since, fuller } in counted {
        let record = record_of(block.number);
        let mut events = record.body().events().to_vec();
        let has_column = |field: &str| since.columns().is_none_or(|columns| columns.contains(&field_key(field)));
        fuller.iter().rev().for_each(|earlier| fill_in(&mut events, record_of(earlier.number).body(), has_column));
        is_one_event = counted.len() == 1 && matches!(record.body(), Body::Event(_));
        let located = |(at, event)| (event, record.lines.get(at).copied(), block.file.clone());
        rows.extend(events.into_iter().enumerate().map(located));
    }
    if counted.len() > 1 || counted.iter().any(|own| !own.fuller.is_empty()) {
        rows.sort_by_cached_key(|(event, ..)| content_hash(event));
    }
    let lines = rows.iter().map(|(_, line, _)| *line).collect::<Option<_>>().unwrap_or_default();
    let mut files: Vec<_> = rows.iter().map(|(.., file)| file.clone()).collect();
    if files.iter().all(|file| *file == files[0]) {
        files.truncate(1);
    }
    let mut events: Vec<_> = rows.into_iter().map(|(event, ..)| event).collect();
    Filed { body: if is_one_event { Body::Event(events.remove(0)) } else { Body::Survey(events) }, lines, files }
}

/// Gives each row the values that its file has no column for, from the `earlier` row that it matches.
fn fill_in(rows: &mut [Event], earlier: &Body, has_column: impl Fn(&str) -> bool) {
    let is_shown = |field: &str| has_column(field) && field != "crew";
    let shown = |fields: &Map<String, Value>| {
        Value::from_iter(fields.clone().into_iter().filter(|(field, _)| is_shown(field))).to_string()
    };
    let mut by_shown: std::collections::HashMap<String, Vec<_>> = Default::default();
    // A record with a key of its own is the same row whatever its values.
    let key = |fields: &Map<String, Value>, is_keyed: bool| if is_keyed { String::new() } else { shown(fields) };
    let is_keyed = rows.len() == 1 && matches!(earlier, Body::Event(_));
    for fields in earlier.events().iter().filter(|event| event.is_data()).map(json::event_fields) {
        by_shown.entry(key(&fields, is_keyed)).or_default().push(fields);
    }
    for row in rows.iter_mut().filter(|row| row.is_data()) {
        let mut fields = json::event_fields(row);
        let Some(earlier) = by_shown.get_mut(&key(&fields, is_keyed)).and_then(Vec::pop) else { continue };
        for (field, value) in
            earlier.into_iter().filter(|(field, _)| !has_column(field) && !["crew", "run"].contains(&field.as_str()))
        {
            // A file with no clip column reads as unknown.
            if fields.get(&field).is_none_or(|own| own == "unknown") {
                fields.insert(field, value);
            }
        }
        if let Ok(filled) = json::event_from_fields(fields) {
            *row = filled;
        }
    }
}
