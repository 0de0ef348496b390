//! Which of an agency's rows count, when its year has come more than once.
//!
//! In RMIS a submission is all of an agency's year, and replaces the one before. But a download can be any part of one,
//! so an earlier row goes only on evidence that the later files would have had it.

mod copies;
mod fixes;
mod rows;
mod undated;

pub use rows::{History, Standing};

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};

use crate::event::{Day, Fact, FactRef, Recovery, without_zeros};
use copies::{compare_heads_without_ids, find_copies, find_doubled_files, find_twins};
use fixes::find_unfixed;
use rows::{agency_and_id, cover, day_caught};
use undated::compare_undated_files;

/// A later file that lacks the tag codes of more of the recoveries than this was a query for other codes.
const MOST_OF_DROPPED_CODES: f64 = 0.1;

/// An agency seldom withdraws more of a year's rows than this, so a later file that lacks more may be only a large part of it.
const MOST_WITHDRAWN: f64 = 0.05;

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
    find_doubled_files(rows, &mut standings);
    find_unfixed(rows, history, &mut standings);
    standings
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
