//! Files with no submission date that may hold the same fish.

use std::collections::BTreeMap;
use std::hash::Hash;

use foldhash::HashMap;

use super::rows::{Standing, day_caught, lacks_id, particulars};
use crate::event::{Fact, FactRef, Recovery};

/// Two parts of one year seldom have this share of their fish alike.
const MOSTLY: f64 = 0.7;

/// With each row, of those that have one like it. It bounds the work on a year of very many files.
const MOST_FILES_COMPARED: usize = 8;

/// Without submission dates, a later file may be the same year with new ids, or with some codes or fisheries revised.
pub fn compare_undated_files(rows: &[FactRef], standings: &mut [Standing]) {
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
