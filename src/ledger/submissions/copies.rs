//! Rows that came twice, with a damaged id or none.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::rows::{History, Standing, agency_and_id, cover, day_caught, lacks_id, particulars};
use crate::event::rmis_codes::present_agency;
use crate::event::{Event, Fact, FactRef, Recovery, json, without_zeros};

/// Fewer heads can each have a twin by chance.
const FEWEST_TWINS: usize = 8;

/// Whether `later` gives other figures than `earlier`. A column that it lacks says nothing.
fn revises(later: &Fact, earlier: &Fact) -> bool {
    let figures = |fact: &Fact| {
        let mut fields = json::event_fields(&fact.event);
        fields.retain(|field, value| {
            value.is_number() || ["status", "detection", "clip", "selective"].contains(&field.as_str())
        });
        fields
    };
    let own = figures(earlier);
    later.revised() > earlier.revised()
        && earlier.corrected_by().is_empty()
        && figures(later).iter().any(|(field, value)| own.get(field).is_some_and(|own| own != value))
}

pub fn find_copies(rows: &[FactRef], history: &History, standings: &mut [Standing]) {
    let mut counting = Vec::from_iter((0..rows.len()).filter(|place| standings[*place].counts()));
    let as_sent = HashMap::from_iter(history.fixed.iter().map(|fact| (&fact.id, &fact.event)));
    // The corrected and the least damaged first.
    counting.sort_by_cached_key(|place| {
        let (fact, (agency, id)) = (&rows[*place], agency_and_id(&rows[*place].event));
        let is_old_name = present_agency(agency) != agency || agency.bytes().any(|letter| letter.is_ascii_lowercase());
        (lacks_id(fact), fact.corrected_by().is_empty(), id.ends_with(".0"), std::cmp::Reverse(id.len()), is_old_name)
    });
    let (mut by_id, mut by_cover) = (HashMap::default(), HashMap::<_, HashMap<_, usize>>::default());
    for place in counting {
        let (fact, (agency, id)) = (&rows[place], agency_and_id(&rows[place].event));
        let covers = [&fact.event, as_sent.get(&fact.id).unwrap_or(&&fact.event)].map(cover);
        let (file, cover) = ((fact.source(), agency), covers[0]);
        let is_copy = match &fact.event {
            // Each numbered head of another file stands for one of these.
            Event::Recovery(_) if lacks_id(fact) => {
                let mut others = by_cover
                    .get_mut(&cover)
                    .into_iter()
                    .flatten()
                    .filter(|(other, heads)| **other != file && **heads > 0);
                others.next().map(|(_, heads)| *heads -= 1).is_some()
            }
            _ if lacks_id(fact) => false,
            _ => {
                // A copy of a corrected row can have the old values or the new.
                by_id.entry((without_zeros(id), covers[1])).or_insert((file, place));
                let (kept_file, kept) = by_id.entry((without_zeros(id), cover)).or_insert((file, place));
                if *kept_file != file && revises(fact, &rows[*kept]) {
                    standings[*kept] = Standing::Replaced;
                    (*kept_file, *kept) = (file, place);
                }
                *kept_file != file
            }
        };
        if is_copy {
            standings[place] = Standing::Copy;
        } else if !lacks_id(fact) {
            *by_cover.entry(cover).or_default().entry(file).or_default() += 1;
        }
    }
}

/// Downloads with no ids: a later head of the same code and day replaces an earlier, and without days they may be the same.
pub fn compare_heads_without_ids(rows: &[FactRef], standings: &mut [Standing]) {
    let mut by_cover = BTreeMap::<_, BTreeMap<_, Vec<(usize, &Recovery)>>>::new();
    for (place, fact) in rows.iter().enumerate().filter(|(place, fact)| standings[*place].counts() && lacks_id(fact)) {
        if let Event::Recovery(head) = &fact.event {
            let sendings = by_cover.entry(cover(&fact.event)).or_default();
            sendings.entry((fact.revised(), fact.source())).or_default().push((place, head));
        }
    }
    for sendings in by_cover.values().filter(|sendings| sendings.len() > 1) {
        if sendings.values().flatten().any(|(_, head)| day_caught(head).is_none()) {
            sendings.values().flatten().for_each(|(place, _)| standings[*place] = Standing::MayBeTwice);
            continue;
        }
        let mut later = HashMap::<_, Vec<&Recovery>>::default();
        for heads in sendings.values().rev() {
            for (place, head) in heads {
                let Some(others) = later.get_mut(&day_caught(head)) else { continue };
                // Rows that are the same in every cell were told apart when they were stored.
                let is_version = |other: &&Recovery| {
                    let is_elsewhere =
                        other.location.is_some() && head.location.is_some() && other.location != head.location;
                    let is_other_fish =
                        other.length_mm.is_some() && head.length_mm.is_some() && other.length_mm != head.length_mm;
                    other != head && !is_elsewhere && !is_other_fish
                };
                if let Some(version) = others.iter().position(is_version) {
                    others.swap_remove(version);
                    standings[*place] = Standing::Replaced;
                }
            }
            heads.iter().for_each(|(_, head)| later.entry(day_caught(head)).or_default().push(head));
        }
    }
}

/// Catch/sample rows that differ in their ids and files, and in nothing that says which fish they are of.
pub fn find_twins(rows: &[FactRef], standings: &mut [Standing]) {
    let mut alike: BTreeMap<_, Vec<usize>> = BTreeMap::new();
    for (place, fact) in rows.iter().enumerate().filter(|(place, _)| standings[*place].counts()) {
        if let Event::CatchSample(row) = &fact.event
            && row.location.is_some()
            && row.period.is_some()
            && fact.line.is_some()
        {
            alike.entry((row.pool_key(), row.period, row.sample_type)).or_default().push(place);
        }
    }
    for places in alike.values() {
        let file = |place: &usize| (rows[*place].source(), rows[*place].revised());
        if places.iter().any(|place| file(place) != file(&places[0])) {
            places.iter().for_each(|place| standings[*place] = Standing::MayBeTwice);
        }
    }
}

/// A file with no ids in which every head has a twin, down to its length, was pasted together twice.
pub fn find_doubled_files(rows: &[FactRef], standings: &mut [Standing]) {
    let mut by_file = HashMap::<_, HashMap<_, Vec<usize>>>::default();
    let is_unnumbered = |head: &Recovery| head.length_mm.is_some() && &*head.recovery_id == Recovery::NO_ID;
    // Their ids sort after those of numbered heads.
    let unnumbered = rows.iter().enumerate().rev().take_while(|(_, fact)| lacks_id(fact));
    for (place, fact) in unnumbered {
        if standings[place].counts() && Recovery::of(&fact.event).is_some_and(is_unnumbered) {
            by_file.entry(fact.source()).or_default().entry(particulars(&fact.event)).or_default().push(place);
        }
    }
    for alike in
        by_file.values().filter(|alike| alike.len() >= FEWEST_TWINS && alike.values().all(|heads| heads.len() % 2 == 0))
    {
        alike.values().flatten().for_each(|place| standings[*place] = Standing::Doubled);
    }
}
