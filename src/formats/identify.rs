//! From a file's events to records that can be told from the same events sent again.

use std::collections::BTreeMap;

use super::sheets::rmis::has_damaged_id;
use crate::event::{Body, Clues, Event, Name, Record, Reject, content_hash};

/// An event with its line and the text of its row.
pub type Located<'a> = (Event, u32, &'a str);

/// Gives each event its identity: sheet rows by their survey, the rest by their own fields.
pub fn identify(events: Vec<Located>, rejects: &mut Vec<Reject>) -> Vec<Record> {
    let mut refuse = |line: u32, raw: &str, reason: String, event: Option<&Event>| {
        rejects.push(Reject {
            line: Some(line),
            ..Reject::whole(raw.as_bytes(), reason).with_clues(event.map(Clues::of_event))
        })
    };
    let mut surveys: BTreeMap<String, Vec<Located>> = BTreeMap::new();
    let mut counts: BTreeMap<String, Vec<Located>> = BTreeMap::new();
    let mut versions: BTreeMap<_, Vec<(Record, u32, &str)>> = BTreeMap::new();
    let mut copies: BTreeMap<String, u32> = BTreeMap::new();
    for (event, line, raw) in events {
        if let Some(survey_id) = Record::survey_id(&event) {
            surveys.entry(survey_id).or_default().push((event, line, raw));
            continue;
        }
        if let Some(count_id) = Record::count_id(&event) {
            counts.entry(count_id).or_default().push((event, line, raw));
            continue;
        }
        let given_id = has_damaged_id(&event).then(|| content_hash(&event)).and_then(|hash| {
            let copy = copies.entry(hash.clone()).or_default();
            *copy += 1;
            Name::try_from(format!("{hash}-{copy}")).ok()
        });
        let submitted = event.submitted();
        match Record::event(event, given_id, Some(line)) {
            Ok(record) => versions.entry((record.id().to_owned(), submitted)).or_default().push((record, line, raw)),
            Err(invalid) => refuse(line, raw, invalid.to_string(), None),
        }
    }

    let mut records = Vec::new();
    // Counts with one date and time are added, as when each row is a fish. One on its own stays a single event.
    for (id, rows) in counts {
        match <[_; 1]>::try_from(rows) {
            Ok([(event, line, raw)]) => match Record::event(event, None, Some(line)) {
                Ok(record) => records.push(record),
                Err(invalid) => refuse(line, raw, invalid.to_string(), None),
            },
            Err(rows) => _ = surveys.insert(id, rows),
        }
    }
    for rows in surveys.into_values() {
        let (events, (lines, raws)): (Vec<_>, (Vec<_>, Vec<_>)) =
            rows.into_iter().map(|(event, line, raw)| (event, (line, raw))).unzip();
        match Record::survey(events, &lines) {
            Ok(record) => records.push(record),
            Err(invalid) => {
                lines.iter().zip(raws).for_each(|(line, raw)| refuse(*line, raw, invalid.to_string(), None))
            }
        }
    }
    for ((id, _), rows) in versions {
        // Which of two rows came later says nothing once a sheet is sorted, so neither is trusted.
        let differs_from =
            |body: &Body| rows.iter().find(|(record, ..)| record.body() != body).map(|(_, line, _)| *line);
        match differs_from(rows[0].0.body()) {
            None => records.extend(rows.into_iter().map(|(record, ..)| record)),
            Some(first_other) => {
                for (record, line, raw) in &rows {
                    let other = if record.body() == rows[0].0.body() { first_other } else { rows[0].1 };
                    refuse(
                        *line,
                        raw,
                        format!("line {other} is also {id}, with other values; keep the right one"),
                        record.body().events().first(),
                    );
                }
            }
        }
    }
    records
}
