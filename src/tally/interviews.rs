//! The fish that a creel's clerks saw kept, as a sample for tags.

use std::collections::{BTreeMap, BTreeSet};

use crate::event::{Clip, Day, Event, FactRef, Fate, Name, StratumName, without_zeros};

/// The kept fish of one row.
pub struct Kept<'a> {
    pub fact: &'a FactRef,
    pub fish: u64,
    /// `None` if nobody looked.
    pub clipped: Option<u64>,
    pub heads: &'a [Name],
}

/// The kept fish of `rows` that have any.
pub fn kept(rows: &[FactRef]) -> Vec<Kept<'_>> {
    // A sheet that never has a 0 leaves the cell blank when no fish was clipped.
    let writes_zeros = rows.iter().any(|fact| match &fact.event {
        Event::Interview(interview) => interview.kept_clipped == Some(0),
        Event::CreelCatch(catch) => catch.clip == Some(Clip::Unclipped),
        _ => false,
    });
    let mut all = Vec::new();
    for fact in rows {
        let (fish, clipped, heads, is_blank) = match &fact.event {
            Event::Interview(row) => (row.kept.unwrap_or(0), row.kept_clipped, row.heads(), true),
            Event::CreelCatch(row) if row.fate == Fate::Kept => {
                let clipped = [(Clip::Clipped, row.count), (Clip::Unclipped, 0)]
                    .into_iter()
                    .find(|(clip, _)| Some(*clip) == row.clip);
                (row.count, clipped.map(|(_, fish)| fish), row.heads(), row.clip.is_none())
            }
            _ => continue,
        };
        let by_heads = ((is_blank && !writes_zeros) || !heads.is_empty()).then_some(heads.len() as u64);
        all.extend((fish > 0).then(|| Kept {
            fact,
            fish: fish.into(),
            clipped: clipped.map(u64::from).or(by_heads),
            heads,
        }));
    }
    all
}

/// The rows of `creel` that are a part of the sample of `name`, whose own records are `facts`.
///
/// They are if they list heads, or if nothing else could have given the lab its heads. A day whose heads are all on a
/// sample sheet too was typed twice, and that sheet counts.
pub fn in_sample(name: &StratumName, creel: &[FactRef], facts: &[FactRef], has_reads: bool) -> Vec<FactRef> {
    let heads_by_day = |facts: &mut dyn Iterator<Item = &FactRef>| {
        let mut days: BTreeMap<Day, BTreeSet<String>> = BTreeMap::new();
        for (day, heads) in facts.filter_map(|fact| fact.event.examination()) {
            days.entry(day).or_default().extend(heads.iter().map(|head| without_zeros(head).to_owned()));
        }
        days
    };
    let own: Vec<_> = creel.iter().filter(|fact| fact.event.stratum_of_fish().as_ref() == Some(name)).collect();
    if own.is_empty() {
        return Vec::new();
    }
    let (listed, on_sheets) = (heads_by_day(&mut own.iter().copied()), heads_by_day(&mut facts.iter()));
    let typed_twice: BTreeSet<_> = on_sheets.values().flatten().collect();
    let is_typed_twice = |day: &Day| match listed.get(day) {
        Some(heads) => {
            heads.iter().all(|head| typed_twice.contains(head)) || on_sheets.get(day).is_some_and(BTreeSet::is_empty)
        }
        None => on_sheets.contains_key(day),
    };
    let gives_clips = || kept(creel).iter().any(|row| row.clipped > Some(0));
    let is_sample =
        listed.keys().any(|day| !is_typed_twice(day)) || (on_sheets.is_empty() && has_reads && gives_clips());
    own.into_iter()
        .filter(|fact| is_sample && fact.event.day().is_some_and(|day| !is_typed_twice(&day)))
        .cloned()
        .collect()
}
