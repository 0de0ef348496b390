//! Dates that are far from a stratum's others, as a slip in the year or the month leaves.

use std::collections::{BTreeMap, BTreeSet};

use crate::event::{Day, Event, Fact, FactRef};
use crate::finding::{Cited, Code, Finding};
use crate::words::some_of;

/// A fishery can be closed for most of this long, and open again.
const LONGEST_PAUSE_DAYS: i64 = 180;

/// A total can be dated long after its run, so it is not looked at.
fn day(fact: &Fact) -> Option<Day> {
    fact.event.day().filter(|_| fact.event.is_data() && !matches!(fact.event, Event::Total(_)))
}

/// Runs of rows with one day. A survey's rows come together.
#[derive(Default)]
pub struct RowsByDay(Vec<(Day, usize)>);

impl RowsByDay {
    pub fn add(&mut self, fact: &Fact) {
        match (day(fact), self.0.last_mut()) {
            (Some(day), Some((last, rows))) if day == *last => *rows += 1,
            (day, _) => self.0.extend(day.map(|day| (day, 1))),
        }
    }

    /// Those of its `facts` that are on the thin side of a long pause.
    pub fn far_dates(self, facts: &[FactRef]) -> Option<Finding> {
        let mut rows: BTreeMap<Day, usize> = BTreeMap::new();
        self.0.into_iter().for_each(|(day, more)| *rows.entry(day).or_default() += more);
        let days = Vec::from_iter(rows);
        let spells: Vec<_> =
            days.chunk_by(|one, next| next.0.number() - one.0.number() <= LONGEST_PAUSE_DAYS).collect();
        let size = |spell: &[(Day, usize)]| spell.iter().map(|(_, rows)| rows).sum::<usize>();
        let main = *spells.iter().max_by_key(|spell| size(spell))?;
        let is_stray =
            |spell: &&&[(Day, usize)]| **spell != main && (spell.len() == 1 || 10 * size(spell) <= size(main));
        let strays: BTreeSet<_> =
            spells.iter().filter(is_stray).flat_map(|spell| spell.iter().map(|(day, _)| *day)).collect();
        let rest = format!("the others run from {} to {}; check the years", main[0].0, main[main.len() - 1].0);
        let cited = facts.iter().filter_map(|fact| {
            day(fact)
                .filter(|day| strays.contains(day))
                .map(|day| Cited::used(fact, "date", format!("it is dated {day}, and {rest}")))
        });
        (!strays.is_empty()).then(|| {
            Finding::new(Code::DatesFarApart, format!("some records are dated {}, and {rest}", some_of(&strays)))
                .citing(cited)
        })
    }
}
