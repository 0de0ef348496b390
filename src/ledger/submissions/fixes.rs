//! Rows that have come again without the fix that was made to them.

use foldhash::{HashMap, HashSet};
use jiff::Timestamp;

use super::rows::{History, Standing, agency_and_id, cover, lacks_id, particulars};
use crate::event::{Fact, FactRef, json, without_point_zero, without_zeros};

/// A fix names one id, and so misses the same row when that comes again under another.
pub fn find_unfixed(rows: &[FactRef], history: &History, standings: &mut [Standing]) {
    if history.fixed.is_empty() {
        return;
    }
    let mut by_cover = HashMap::<_, Vec<usize>>::default();
    for (place, fact) in rows.iter().enumerate().filter(|(_, fact)| fact.corrected_by().is_empty()) {
        by_cover.entry(cover(&fact.event)).or_default().push(place);
    }
    let kept_ids = HashSet::from_iter(history.replaced.values().flatten());
    for sent in &history.fixed {
        let of_cover = by_cover.get(&cover(&sent.event)).map_or(&[][..], Vec::as_slice);
        let mut again = Vec::from_iter(of_cover.iter().copied().filter(|place| is_respelt(&rows[*place], sent)));
        let (mut unfixed, mut by_file) = (0, HashMap::<_, Vec<usize>>::default());
        for place in of_cover.iter().copied().filter(|place| could_be_one(&rows[*place], sent)) {
            match &rows[place] {
                row if kept_ids.contains(&row.id) => {}
                row if may_be_renumbered(row, sent) => by_file.entry(file_of(row)).or_default().push(place),
                _ => unfixed += 1,
            }
        }
        // The agency has made the same fix if a file has no more such rows than were left unfixed.
        for (file, alike) in by_file.into_iter().filter(|(_, alike)| alike.len() > unfixed) {
            // Heads with no ids are told from copies only by their number, so any of them may be the one that counts.
            let stands_in = |place: &usize| lacks_id(&rows[*place]) && file_of(&rows[*place]) == file;
            match alike.iter().any(|place| standings[*place].counts()) {
                true => again.extend(alike),
                false => again.extend(of_cover.iter().copied().filter(stands_in)),
            }
        }
        let corrected = rows.binary_search_by(|row| row.id.cmp(&sent.id)).ok().map(|place| &rows[place]);
        for place in again {
            if standings[place].counts() && corrected.is_none_or(|corrected| lacks_fix(&rows[place], sent, corrected)) {
                standings[place] = Standing::LacksFix;
            }
        }
    }
}

fn file_of(row: &Fact) -> (&str, Timestamp) {
    (row.source(), row.revised())
}

/// Where the damaged or the later one was fixed, it was for being a copy.
fn is_respelt(row: &Fact, sent: &Fact) -> bool {
    let [(own_agency, own_id), (agency, id)] = [row, sent].map(|fact| agency_and_id(&fact.event));
    match own_id == id {
        true => own_agency != agency && row.revised() > sent.revised(),
        false => {
            without_zeros(own_id) == without_zeros(id)
                && (own_id != without_point_zero(own_id) || own_id.len() < without_point_zero(id).len())
        }
    }
}

/// For rows of one cover. A column that either lacks says nothing.
fn could_be_one(row: &Fact, sent: &Fact) -> bool {
    fn agree<T: PartialEq>(one: Option<T>, other: Option<T>) -> bool {
        one.is_none() || other.is_none() || one == other
    }
    let [own, other] = [row, sent].map(|fact| particulars(&fact.event).1.unwrap_or_default());
    agree(own.0, other.0) && agree(own.1, other.1) && agree(own.2, other.2)
}

/// Within one submission, two ids are two fish.
fn may_be_renumbered(row: &Fact, sent: &Fact) -> bool {
    match row.event.submitted().zip(sent.event.submitted()) {
        Some((own, other)) if own != other || !(lacks_id(row) || lacks_id(sent)) => own > other,
        _ => row.line.is_some() && row.revised() > sent.revised(),
    }
}

/// Whether `row` still has a value that was corrected in `sent`.
fn lacks_fix(row: &Fact, sent: &Fact, corrected: &Fact) -> bool {
    let [own, sent, corrected] = [row, sent, corrected].map(|fact| json::event_fields(&fact.event));
    let mut changed = sent.keys().chain(corrected.keys()).filter(|field| sent.get(*field) != corrected.get(*field));
    changed.any(|field| own.get(field) != corrected.get(field))
}
