//! Rows that have come again without the fix that was made to them.

use foldhash::{HashMap, HashSet};

use super::rows::{History, Standing, agency_and_id, cover, particulars};
use crate::event::{Fact, FactRef, json, without_point_zero, without_zeros};

/// A fix names one id, and so misses the same row when that comes again under another.
pub fn find_unfixed(rows: &[FactRef], history: &History, standings: &mut [Standing]) {
    if history.fixed.is_empty() {
        return;
    }
    let (mut by_id, mut alike) = (HashMap::<_, Vec<usize>>::default(), HashMap::<_, Vec<usize>>::default());
    for (place, fact) in rows.iter().enumerate().filter(|(_, fact)| fact.corrected_by().is_empty()) {
        by_id.entry((without_zeros(agency_and_id(&fact.event).1), cover(&fact.event))).or_default().push(place);
        alike.entry(particulars(&fact.event)).or_default().push(place);
    }
    let kept_ids = HashSet::from_iter(history.replaced.values().flatten());
    for sent in &history.fixed {
        let (agency, id) = agency_and_id(&sent.event);
        let corrected = rows.binary_search_by(|row| row.id.cmp(&sent.id)).ok().map(|place| &rows[place]);
        let is_respelt = |place: &&usize| {
            let (own_agency, own_id) = agency_and_id(&rows[**place].event);
            // Where the damaged or the later one was fixed, it was for being a copy.
            match own_id == id {
                true => own_agency != agency && rows[**place].revised() > sent.revised(),
                false => own_id != without_point_zero(own_id) || own_id.len() < without_point_zero(id).len(),
            }
        };
        let respelt = by_id.get(&(without_zeros(id), cover(&sent.event))).into_iter().flatten().filter(is_respelt);
        let alike = alike.get(&particulars(&sent.event)).map_or(&[][..], Vec::as_slice);
        let submitted = |place: &&usize| rows[**place].event.submitted();
        let last = alike
            .iter()
            .filter_map(|place| submitted(&place))
            .max()
            .filter(|last| Some(*last) > sent.event.submitted());
        let mut renumbered = Vec::from_iter(alike.iter().filter(|place| last.is_some() && submitted(place) == last));
        // The agency has made the same fix if it now has no more such rows than were left unfixed.
        renumbered.retain(|place| !kept_ids.contains(&rows[**place].id));
        if renumbered.len() <= alike.iter().filter(|place| submitted(place) == sent.event.submitted()).count() {
            renumbered.clear();
        }
        for place in respelt.chain(renumbered) {
            if standings[*place].counts() && corrected.is_none_or(|corrected| lacks_fix(&rows[*place], sent, corrected))
            {
                standings[*place] = Standing::LacksFix;
            }
        }
    }
}

/// Whether `row` still has a value that was corrected in `sent`.
fn lacks_fix(row: &Fact, sent: &Fact, corrected: &Fact) -> bool {
    let [own, sent, corrected] = [row, sent, corrected].map(|fact| json::event_fields(&fact.event));
    let mut changed = sent.keys().chain(corrected.keys()).filter(|field| sent.get(*field) != corrected.get(*field));
    changed.any(|field| own.get(field) != corrected.get(field))
}
