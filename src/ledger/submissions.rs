//! Which of an agency's rows count, when its year has come more than once.
//!
//! In RMIS a submission is all of an agency's year, and replaces the one before. But a download can be any part of one,
//! so an earlier row goes only on evidence that the later files would have had it.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::Hash;

use foldhash::{HashMap, HashSet};
use jiff::Timestamp;

use crate::event::rmis_codes::present_agency;
use crate::event::{Day, Event, Fact, FactId, FactRef, Name, Recovery, json, without_point_zero, without_zeros};

/// A later file that lacks the tag codes of more of the recoveries than this was a query for other codes.
const MOST_OF_DROPPED_CODES: f64 = 0.1;

/// An agency seldom withdraws more of a year's rows than this, so a later file that lacks more may be only a large part of it.
const MOST_WITHDRAWN: f64 = 0.05;

/// Two parts of one year seldom have this share of their fish alike.
const MOSTLY: f64 = 0.7;

/// With each row, of those that have one like it. It bounds the work on a year of very many files.
const MOST_FILES_COMPARED: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    Counts,
    /// It counts, though a later submission has come, as that may be only another part of the year.
    Outdated,
    /// It counts, and so does a row from another file that may be the same stratum.
    MayBeTwice,
    /// It counts as it came, though the same row has been voided or corrected under another id.
    LacksFix,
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
        matches!(self, Self::Counts | Self::Outdated | Self::MayBeTwice | Self::LacksFix)
    }
}

/// What else is known of the submissions of one kind of row.
#[derive(Default)]
pub struct History {
    /// The days of those that the sender said were whole, and when their files were written.
    pub whole: BTreeMap<Day, Timestamp>,
    /// The rows of each that have given way to a version with the same id.
    pub replaced: BTreeMap<Day, Vec<FactId>>,
    /// Those that are voided or corrected, as they were sent and in order of id.
    pub fixed: Vec<FactRef>,
}

/// What a download would have all of or none of: a fishery's tag code, or its place and period.
type Cover<'a> = (u16, &'a str, Option<u16>);

fn cover(event: &Event) -> Cover<'_> {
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
        find_copies(rows, history, &mut standings);
        compare_heads_without_ids(rows, &mut standings);
        compare_undated_files(rows, &mut standings);
        find_twins(rows, &mut standings);
    }
    find_unfixed(rows, history, &mut standings);
    standings
}

fn day_caught(head: &Recovery) -> Option<String> {
    Some(head.date.as_ref()?.replace('-', "")).filter(|day| day.len() == "YYYYMMDD".len())
}

fn follow_submissions(rows: &[FactRef], history: &History, standings: &mut [Standing]) {
    let mut by_day: BTreeMap<Day, Vec<usize>> = BTreeMap::new();
    for (place, fact) in rows.iter().enumerate() {
        match fact.event.submitted() {
            Some(day) => by_day.entry(day).or_default().push(place),
            // A whole year lacks it, but nothing says which submission it is from.
            None if history.whole.values().any(|written| *written > fact.revised()) => {
                standings[place] = Standing::Outdated
            }
            None => {}
        }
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
                () if history.whole.keys().any(|whole| whole > day) => Standing::Withdrawn,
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

/// A head's day, place and length.
type Fish<'a> = (Option<String>, Option<&'a Name>, Option<u64>);

/// What tells one head, or one stratum, from most others when ids do not.
fn particulars(event: &Event) -> (Cover<'_>, Option<Fish<'_>>) {
    let length = |head: &Recovery| head.length_mm.map(|length| length.get().to_bits());
    (cover(event), Recovery::of(event).map(|head| (day_caught(head), head.location.as_ref(), length(head))))
}

/// A fix names one id, and so misses the same row when that comes again under another.
fn find_unfixed(rows: &[FactRef], history: &History, standings: &mut [Standing]) {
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

/// Without submission dates, a later file may be the same year with new ids, or with some codes or fisheries revised.
fn compare_undated_files(rows: &[FactRef], standings: &mut [Standing]) {
    let mut by_file = BTreeMap::<_, Vec<usize>>::new();
    let is_caught_on_a_day =
        |fact: &Fact| fact.line.is_some() && Recovery::of(&fact.event).and_then(day_caught).is_some();
    for (place, fact) in
        rows.iter().enumerate().filter(|(place, fact)| standings[*place].counts() && is_caught_on_a_day(fact))
    {
        by_file.entry((fact.revised(), fact.source())).or_default().push(place);
    }
    let files = Vec::from_iter(by_file.values().map(Vec::as_slice));
    let is_undated = |file: &[usize]| rows[file[0]].event.submitted().is_none();
    if !files.iter().any(|file| is_undated(file)) {
        return;
    }
    let lacks_ids = |file: &[usize]| file.iter().all(|place| lacks_id(&rows[*place]));
    let has_lengths = |file: &[usize]| {
        file.iter().all(|place| Recovery::of(&rows[*place].event).is_some_and(|head| head.length_mm.is_some()))
    };
    let renumbered = overlaps(&files, |place| particulars(&rows[place].event)).into_iter();
    let renumbered = renumbered.filter(|own| own.is_large() && !own.files.into_iter().all(lacks_ids));
    let without_ids = Vec::from_iter(files.iter().copied().filter(|file| lacks_ids(file) && has_lengths(file)));
    let recoded = overlaps(&without_ids, |place| particulars(&rows[place].event).1).into_iter();
    let recoded = recoded.filter(|own| own.is_large() && own.tells_fish_apart);
    for overlap in renumbered.chain(recoded).filter(|own| own.files.into_iter().any(is_undated)) {
        overlap.pairs.into_iter().flatten().for_each(|place| standings[place] = Standing::MayBeTwice);
    }
}

/// The rows of two files that are alike, one to one.
struct Overlap<'a> {
    files: [&'a [usize]; 2],
    pairs: Vec<[usize; 2]>,
    /// Whether few fish of the earlier file are alike, so that a match is seldom chance.
    tells_fish_apart: bool,
}

impl Overlap<'_> {
    fn is_large(&self) -> bool {
        let [one, other] = self.files.map(<[_]>::len);
        self.pairs.len() as f64 >= MOSTLY * if self.tells_fish_apart { one.min(other) } else { one.max(other) } as f64
    }
}

fn overlaps<'a, K: Hash + Eq>(files: &[&'a [usize]], likeness: impl Fn(usize) -> K) -> Vec<Overlap<'a>> {
    let mut alike = HashMap::<_, Vec<(usize, usize)>>::default();
    for (file, places) in files.iter().enumerate() {
        places.iter().for_each(|place| alike.entry(likeness(*place)).or_default().push((file, *place)));
    }
    let (mut kinds, mut pairs) = (vec![0.0; files.len()], HashMap::<_, Vec<_>>::default());
    for rows in alike.values() {
        let by_file = Vec::from_iter(rows.chunk_by(|one, next| one.0 == next.0));
        for (index, earlier) in by_file.iter().enumerate() {
            kinds[earlier[0].0] += 1.0;
            for later in by_file[index + 1..].iter().take(MOST_FILES_COMPARED) {
                let own = earlier.iter().zip(*later).map(|(one, other)| [one.1, other.1]);
                pairs.entry([earlier[0].0, later[0].0]).or_default().extend(own);
            }
        }
    }
    let overlap = |(both, pairs): ([usize; 2], _)| Overlap {
        files: both.map(|file| files[file]),
        pairs,
        tells_fish_apart: kinds[both[0]] >= MOSTLY * files[both[0]].len() as f64,
    };
    pairs.into_iter().map(overlap).collect()
}

fn find_copies(rows: &[FactRef], history: &History, standings: &mut [Standing]) {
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
