//! Rows by week that lack the fish of a stratum whose own periods are longer.

use std::collections::{BTreeMap, BTreeSet};

use super::Row;
use super::query::Key;
use crate::event::period_days;
use crate::finding::{Code, Finding};
use crate::words::some_of;

/// The keys that tell one sum of strata from another.
const GROUP_KEYS: [Key; 10] = [
    Key::Species,
    Key::Run,
    Key::Agency,
    Key::Fishery,
    Key::Year,
    Key::Watershed,
    Key::Location,
    Key::Source,
    Key::Component,
    Key::Case,
];

/// A stratum's thin weeks are joined, and one with no dates has a blank week, so two rows of a sum can share days.
pub fn doubt_overlaps(rows: &mut [Row]) {
    let group_of = |row: &Row| Vec::from_iter(GROUP_KEYS.map(|key| row.key(key.name()).map(str::to_owned)));
    let week_of = |row: &Row| row.key(Key::Week.name()).unwrap_or_default().to_owned();
    let mut weeks: BTreeMap<_, BTreeSet<String>> = BTreeMap::new();
    rows.iter().for_each(|row| _ = weeks.entry(group_of(row)).or_default().insert(week_of(row)));
    for row in rows.iter_mut().filter(|row| row.estimate.is_some()) {
        let own = week_of(row);
        let Some([first, last]) = period_days(&own) else { continue };
        let overlaps =
            |other: &&String| **other != own && period_days(other).is_none_or(|[from, to]| from <= last && first <= to);
        let others: Vec<_> = weeks[&group_of(row)]
            .iter()
            .filter(overlaps)
            .map(|other| if other.is_empty() { "no week" } else { other })
            .collect();
        let text = format!("other strata's fish of these days are in rows of other periods ({})", some_of(&others));
        row.findings.extend((!others.is_empty()).then(|| Finding::new(Code::StrataLeftOut, text)));
    }
}
