//! Fixes that were made for one version of a record, and may be wrong for the version that has come since.

use serde_json::{Map, Value};

use crate::event::{Correction, Event, FactRef, content_hash, json};

/// The rows of a record when it was fixed, and as they are now.
pub struct Versions<'a> {
    pub then: &'a [FactRef],
    pub now: &'a [FactRef],
}

fn unlabelled(event: &Event) -> Map<String, Value> {
    let mut fields = json::event_fields(event);
    fields.retain(|field, _| !["stratum", "species", "run", "date", "crew", "zone"].contains(&field.as_str()));
    fields
}

/// The row whose estimate is in doubt, and why. `correction` is `None` for a void. `all` gives every row that counts.
pub fn doubt<I: Iterator<Item = FactRef>>(
    target: &str,
    is_whole_record: bool,
    correction: Option<&Correction>,
    Versions { then, now }: Versions,
    all: impl FnOnce() -> I,
) -> Option<(FactRef, &'static str)> {
    let fixed = then.iter().find(|fact| is_whole_record || fact.id.is(target))?;
    let values = |event: &Event| {
        let fields = json::event_fields(event);
        Vec::from_iter(correction.iter().flat_map(|own| own.changes.keys()).map(|field| fields.get(field).cloned()))
    };
    let is_mended =
        |fact: &FactRef| correction.is_some_and(|own| own.apply(&fact.event).is_ok_and(|event| event == fact.event));
    if now.is_empty() {
        let is_moved = |fact: &FactRef| {
            let is_near = fact.event.stratum() == fixed.event.stratum() || fact.event.day() == fixed.event.day();
            is_near
                && fact.source() == fixed.source()
                && fact.revised() > fixed.revised()
                && unlabelled(&fact.event) == unlabelled(&fixed.event)
                && !is_mended(fact)
        };
        return all()
            .find(is_moved)
            .map(|fact| (fact, "no longer applies, as the row has moved to another date, name or crew unmended"));
    }
    if is_whole_record {
        let is_as_it_was = |fact: &FactRef| match correction {
            // A fix to a whole survey is about its labels, and suits any row of it.
            Some(_) => {
                target.starts_with("survey/")
                    || is_mended(fact)
                    || (now.len() == then.len() && values(&fact.event) == values(&fixed.event))
            }
            None => {
                !fact.event.is_data() || then.iter().any(|own| content_hash(&own.event) == content_hash(&fact.event))
            }
        };
        return now
            .iter()
            .find(|fact| !is_as_it_was(fact))
            .map(|fact| (fact.clone(), "also applies to values that were sent after it"));
    }
    let copies =
        |rows: &[FactRef]| rows.iter().filter(|fact| content_hash(&fact.event) == content_hash(&fixed.event)).count();
    match now.iter().find(|fact| fact.id.is(target)) {
        Some(fact) => (copies(now) < copies(then))
            .then(|| (fact.clone(), "may now be made twice, as the sheet has since lost a row just like this one")),
        None => {
            let mut new_rows = now.iter().filter(|fact| then.iter().all(|own| own.id != fact.id));
            let unmended =
                new_rows.clone().find(|fact| correction.is_some() && values(&fact.event) == values(&fixed.event));
            unmended
                .filter(|_| !new_rows.any(is_mended))
                .map(|fact| (fact.clone(), "no longer applies, as the row has been edited and still has the old value"))
        }
    }
}
