//! From a file's events to records that can be told from the same events sent again.

use std::collections::{BTreeMap, HashMap, HashSet};

use rayon::prelude::*;

use super::sheets::rmis::has_damaged_id;
use crate::event::{Clues, Day, Event, Name, Record, Reject, content_hash, sorting_number};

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
    let (mut singles, mut raws, mut copies) = (Vec::new(), Vec::new(), Copies::default());
    for (event, line, raw) in events {
        if let Some(survey_id) = Record::survey_id(&event) {
            surveys.entry(survey_id).or_default().push((event, line, raw));
            continue;
        }
        if let Some(count_id) = Record::count_id(&event) {
            counts.entry(count_id).or_default().push((event, line, raw));
            continue;
        }
        let given_id = copies.id_for(&event);
        match Record::event(event, given_id, Some(line)) {
            Ok(record) => singles.push(record),
            Err(invalid) => refuse(line, raw, invalid.to_string(), None),
        }
        raws.push((line, raw));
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
    let rivals = take_rivals(&mut singles);
    let raws = if rivals.is_empty() { HashMap::new() } else { HashMap::from_iter(raws) };
    rejects.extend(rivals.into_iter().map(|rival| rival.reject(&raws)));
    records.extend(singles);
    records
}

/// Numbers the rows that have no id of their own, and may be alike.
#[derive(Default)]
pub struct Copies(HashMap<String, u32>);

impl Copies {
    pub fn id_for(&mut self, event: &Event) -> Option<Name> {
        (has_damaged_id(event) || matches!(event, Event::SpawnerTag(_))).then_some(())?;
        let hash = content_hash(event);
        let copy = self.0.entry(hash.clone()).and_modify(|copy| *copy += 1).or_insert(1);
        Name::try_from(format!("{hash}-{copy}")).ok()
    }
}

/// A row that shares its id with another of its file, which has other values.
pub struct Rival {
    pub line: u32,
    reason: String,
    clues: Option<Clues>,
}

impl Rival {
    pub fn reject(self, raws: &HashMap<u32, impl AsRef<str>>) -> Reject {
        let raw = raws.get(&self.line).map_or("", AsRef::as_ref);
        Reject { line: Some(self.line), ..Reject::whole(raw.as_bytes(), self.reason).with_clues(self.clues) }
    }
}

fn submitted(record: &Record) -> Option<Day> {
    record.body().events().first().and_then(Event::submitted)
}

fn line(record: &Record) -> u32 {
    record.lines.first().copied().unwrap_or(0)
}

/// Records are large and their ids lie elsewhere, so they are first sorted by numbers made of the starts of those.
fn sort_by_id(records: &mut [Record]) {
    let kind = records.first().and_then(|first| first.id().split_inclusive('/').next()).unwrap_or_default();
    let skipped = if records.iter().all(|record| record.id().starts_with(kind)) { kind.len() } else { 0 };
    let start = |record: &Record| {
        [0, 8, 16].map(|at| sorting_number(record.id().as_bytes().get(skipped + at..).unwrap_or_default()))
    };
    records.par_sort_by_cached_key(start);
    records.par_chunk_by_mut(|one, next| start(one) == start(next)).for_each(|alike| {
        alike.sort_by(|one, other| {
            (one.id(), submitted(one), line(one)).cmp(&(other.id(), submitted(other), line(other)))
        })
    });
}

/// Puts `records` in order of id. Which of two rows came later says nothing once a sheet is sorted, so neither is trusted.
pub fn take_rivals(records: &mut Vec<Record>) -> Vec<Rival> {
    sort_by_id(records);
    let mut rivals = Vec::new();
    for rows in records.chunk_by(|one, next| one.id() == next.id() && submitted(one) == submitted(next)) {
        let Some(first_other) = rows[1..].iter().find(|record| record.body() != rows[0].body()) else { continue };
        rivals.extend(rows.iter().map(|record| {
            let other = line(if record.body() == rows[0].body() { first_other } else { &rows[0] });
            Rival {
                line: line(record),
                reason: format!("line {other} is also {}, with other values; keep the right one", record.id()),
                clues: record.body().events().first().map(Clues::of_event),
            }
        }));
    }
    if !rivals.is_empty() {
        let lines: HashSet<_> = rivals.iter().map(|rival| rival.line).collect();
        records.retain(|record| !lines.contains(&line(record)));
    }
    rivals
}

#[cfg(test)]
mod tests {
    use proptest::prelude::{prop, prop_assert, prop_assert_eq, proptest};

    use super::*;
    use crate::event::Body;

    proptest! {
        #![proptest_config(crate::seeded_cases(200))]

        #[test]
        fn records_are_sorted_by_their_whole_ids(ids in prop::collection::vec("(a/|a/|ab/)(0{7}|0{23})?[/01é]{0,3}", 0..40)) {
            let record = |(line, id): (u32, &String)| Record::stored(id.clone(), Body::Survey(Vec::new()), vec![99 - line]);
            let mut records = Vec::from_iter((0..).zip(&ids).map(record));
            sort_by_id(&mut records);
            prop_assert!(records.is_sorted_by(|one, next| (one.id(), line(one)) < (next.id(), line(next))));
            prop_assert_eq!(records.len(), ids.len());
        }
    }
}
