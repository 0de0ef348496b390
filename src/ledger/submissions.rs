//! Which of an agency's rows count, when its year has come more than once.
//!
//! In RMIS a submission is all of an agency's year, and replaces the one before. But a download can be any part of one,
//! so an earlier row goes only on evidence that the later files would have had it.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};

use crate::event::rmis_codes::present_agency;
use crate::event::{Day, Event, Fact, FactId, FactRef, Recovery, json, without_point_zero, without_zeros};

/// A later file that lacks the tag codes of more of the recoveries than this was a query for other codes.
const MOST_OF_DROPPED_CODES: f64 = 0.1;

/// An agency seldom withdraws more of a year's rows than this, so a later file that lacks more may be only a large part of it.
const MOST_WITHDRAWN: f64 = 0.05;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    Counts,
    /// It counts, though a later submission has come, as that may be only another part of the year.
    Outdated,
    /// It counts, and so does a row from another file that may be the same stratum.
    MayBeTwice,
    /// It counts, though a row that differs only in the zeros of its id has been voided.
    MayBeVoided,
    /// A later submission has a row in its place.
    Replaced,
    /// A later submission of the whole year lacks it.
    Withdrawn,
    /// The same, but that submission lacks so many that it may not be the whole year.
    MayBeWithdrawn,
    /// It came again with a damaged id, or under the agency's other name.
    Copy,
}

impl Standing {
    pub fn counts(self) -> bool {
        matches!(self, Self::Counts | Self::Outdated | Self::MayBeTwice | Self::MayBeVoided)
    }
}

/// What else is known of the submissions of one kind of row.
#[derive(Default)]
pub struct History {
    /// The days of those that the sender said were whole.
    pub whole: BTreeSet<Day>,
    /// The rows of each that have given way to a version with the same id.
    pub replaced: BTreeMap<Day, Vec<FactId>>,
    pub voided: Vec<FactRef>,
}

/// What a download would have all of or none of: a fishery's tag code, or its place and period.
fn cover(event: &Event) -> (u16, &str, Option<u16>) {
    match event {
        Event::Recovery(row) => (row.fishery, row.tag_code.as_deref().map_or("", without_zeros), None),
        Event::CatchSample(row) => (row.fishery, row.location.as_deref().unwrap_or_default(), row.period),
        _ => (0, "", None),
    }
}

fn agency_and_id(event: &Event) -> (&str, &str) {
    match event {
        Event::Recovery(row) => (&row.agency, &row.recovery_id),
        Event::CatchSample(row) => (&row.agency, &row.catch_sample_id),
        _ => ("", ""),
    }
}

/// Its record's id then has a further part, made from its values.
fn lacks_id(fact: &Fact) -> bool {
    fact.id.record().split('/').count() > 4
}

/// For `rows` of one kind, agency, year and species, in order of id.
pub fn judge(rows: &[FactRef], history: &History) -> Vec<Standing> {
    let mut standings = vec![Standing::Counts; rows.len()];
    let sending = |fact: &Fact| (fact.event.submitted(), fact.revised());
    let is_alike = |fact: &FactRef| {
        sending(fact) == sending(&rows[0])
            && fact.source() == rows[0].source()
            && agency_and_id(&fact.event).0 == agency_and_id(&rows[0].event).0
    };
    if !rows.iter().all(is_alike) {
        follow_submissions(rows, history, &mut standings);
        find_copies(rows, &mut standings);
        compare_heads_without_ids(rows, &mut standings);
        find_twins(rows, &mut standings);
    }
    find_voided(rows, history, &mut standings);
    standings
}

fn day_caught(head: &Recovery) -> Option<String> {
    Some(head.date.as_ref()?.replace('-', "")).filter(|day| day.len() == "YYYYMMDD".len())
}

fn follow_submissions(rows: &[FactRef], history: &History, standings: &mut [Standing]) {
    let mut by_day: BTreeMap<Day, Vec<usize>> = BTreeMap::new();
    for (place, fact) in rows.iter().enumerate() {
        fact.event.submitted().into_iter().for_each(|day| by_day.entry(day).or_default().push(place));
    }
    // A download may lack a column, which then tells no rows apart.
    let each_has = |has: fn(&Recovery) -> bool| {
        by_day.values().all(|places| places.iter().any(|place| Recovery::of(&rows[*place].event).is_some_and(has)))
    };
    let has_months = each_has(|head| head.month().is_some());
    let (has_days, has_places) =
        (each_has(|head| day_caught(head).is_some()), each_has(|head| head.location.is_some()));
    let likeness = |place: usize| {
        let own = Recovery::of(&rows[place].event).map(|head| {
            let day = has_days.then(|| day_caught(head));
            (head.month().filter(|_| has_months), day, head.location.as_ref().filter(|_| has_places))
        });
        (cover(&rows[place].event), own)
    };
    let code = |place: &usize| rows[*place].event.code_read().map(|code| without_zeros(code));
    let fishery = |place: &usize| cover(&rows[*place].event).0;
    let (mut later, mut codes, mut fisheries) =
        (HashMap::<_, usize>::default(), HashSet::default(), HashSet::default());
    for (day, places) in by_day.iter().rev() {
        let ids = history.replaced.get(day).into_iter().flatten();
        let successors = ids.filter_map(|id| rows.binary_search_by(|row| row.id.cmp(id)).ok());
        let by_id = BTreeSet::from_iter(successors.filter(|place| rows[*place].event.submitted() > Some(*day)));
        // Each later row takes the place of one at most, and of that with its own id first.
        let mut taken = HashMap::<_, usize>::default();
        by_id.iter().for_each(|place| *taken.entry(likeness(*place)).or_default() += 1);
        let (again, lacking): (Vec<usize>, Vec<usize>) = places.iter().partition(|place| {
            let (own, all) = (likeness(**place), later.get(&likeness(**place)).copied().unwrap_or(0));
            *taken.entry(own).and_modify(|rows| *rows += 1).or_insert(1) <= all
        });
        let (replaced, earlier) = (again.len() + by_id.len(), (places.len() + by_id.len()) as f64);
        let of_other_codes = lacking.iter().filter(|place| !codes.contains(&code(place))).count();
        let looks_whole = replaced >= lacking.len() && of_other_codes as f64 <= MOST_OF_DROPPED_CODES * earlier;
        again.iter().for_each(|place| standings[*place] = Standing::Replaced);
        for place in lacking.iter().filter(|_| !later.is_empty()) {
            standings[*place] = match () {
                () if history.whole.last().is_some_and(|whole| whole > day) => Standing::Withdrawn,
                () if !looks_whole || !fisheries.contains(&fishery(place)) => Standing::Outdated,
                () if lacking.len() as f64 > MOST_WITHDRAWN * earlier => Standing::MayBeWithdrawn,
                () => Standing::Withdrawn,
            };
        }
        let counting = places.iter().filter(|place| standings[**place].counts());
        counting.for_each(|place| *later.entry(likeness(*place)).or_default() += 1);
        codes.extend(places.iter().map(code));
        fisheries.extend(places.iter().map(fishery));
    }
}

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

fn find_voided(rows: &[FactRef], history: &History, standings: &mut [Standing]) {
    fn key(fact: &Fact) -> (&str, (u16, &str, Option<u16>)) {
        (without_zeros(agency_and_id(&fact.event).1), cover(&fact.event))
    }
    let voided = HashMap::from_iter(history.voided.iter().map(|fact| (key(fact), agency_and_id(&fact.event).1)));
    for (fact, standing) in rows.iter().zip(standings).filter(|(_, standing)| !voided.is_empty() && standing.counts()) {
        let id = agency_and_id(&fact.event).1;
        // Where the damaged one was voided, it was for being a copy.
        let is_damaged =
            |other: &&str| id != *other && (id != without_point_zero(id) || id.len() < without_point_zero(other).len());
        if voided.get(&key(fact)).is_some_and(is_damaged) {
            *standing = Standing::MayBeVoided;
        }
    }
}

fn find_copies(rows: &[FactRef], standings: &mut [Standing]) {
    let mut counting = Vec::from_iter((0..rows.len()).filter(|place| standings[*place].counts()));
    // The least damaged first.
    counting.sort_by_cached_key(|place| {
        let (fact, (agency, id)) = (&rows[*place], agency_and_id(&rows[*place].event));
        (lacks_id(fact), id.ends_with(".0"), std::cmp::Reverse(id.len()), present_agency(agency) != agency)
    });
    let (mut by_id, mut by_cover) = (HashMap::default(), HashMap::<_, HashMap<_, usize>>::default());
    for place in counting {
        let (fact, (agency, id)) = (&rows[place], agency_and_id(&rows[place].event));
        let (file, cover) = ((fact.source(), agency), cover(&fact.event));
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
fn compare_heads_without_ids(rows: &[FactRef], standings: &mut [Standing]) {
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
fn find_twins(rows: &[FactRef], standings: &mut [Standing]) {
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
