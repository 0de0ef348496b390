//! Weir and sonar counts that are added together, and look like counts of the same fish.

use std::collections::{BTreeMap, BTreeSet};

use crate::event::{Day, Event, FactRef, Name, PassageCount};
use crate::finding::{Cited, Code, Findings};
use crate::words::counted;

/// Two zones that agree to the fish on this many counts, and on nine in ten, are one zone under two names.
const FEWEST_ALIKE: usize = 4;
/// Smaller counts agree by chance.
const FEWEST_FISH: u32 = 5;

type Row<'a> = (&'a FactRef, &'a PassageCount);
/// A zone's counts by day and starting minute.
type Zone<'a> = BTreeMap<(Day, Option<i64>), Row<'a>>;

pub fn look_for(facts: &[&FactRef], findings: &mut Findings) {
    let mut zones: BTreeMap<Option<&Name>, Zone> = BTreeMap::new();
    let mut again = Vec::new();
    for fact in facts {
        let Event::PassageCount(count) = &fact.event else { continue };
        let minute = count.time.map(|time| (60.0 * time.hours()).round() as i64);
        let earlier = zones.entry(count.zone.as_ref()).or_default().insert((count.date, minute), (fact, count));
        again.extend(earlier.map(|earlier| ((*fact, count), earlier)));
    }
    // Where nearly every day or file has one row, a second that is just like it may have been typed twice.
    let is_one_row_each = 5 * again.len() <= zones.values().map(Zone::len).sum();
    let (moved, mut again): (Vec<_>, Vec<_>) =
        again.into_iter().partition(|((fact, _), (earlier, _))| fact.id.record() != earlier.id.record());
    again.retain(|((_, count), (_, earlier))| is_one_row_each && count == earlier && count.upstream >= FEWEST_FISH);
    let mut report = |rows: Vec<Row>, field, what: &str| {
        let cited = rows.iter().map(|(fact, _)| Cited::used(fact, field, "")).collect();
        findings.cite(Code::CountsOverlap, cited, |rows| {
            format!("{} {what}, and both are added", counted(rows.len() as u64, "count", "counts"))
        });
    };
    report(
        again.into_iter().map(|(row, _)| row).collect(),
        "upstream",
        "came twice on a sheet that otherwise has one row for each day or file",
    );
    let corrected = moved.into_iter().flat_map(<[_; 2]>::from).filter(|(fact, _)| !fact.corrected_by().is_empty());
    report(corrected.collect(), "date", "came by a correction to a day and time that had a count already");
    let zoned_days: BTreeSet<_> = zones
        .iter()
        .filter(|(zone, _)| zone.is_some())
        .flat_map(|(_, zone)| zone.keys().map(|(day, _)| *day))
        .collect();
    let unzoned = zones.get(&None).into_iter().flat_map(Zone::values).copied();
    report(
        unzoned.filter(|(_, count)| count.upstream > 0 && zoned_days.contains(&count.date)).collect(),
        "zone",
        "with no zone fell on days that were also counted by zone",
    );
    let named: Vec<_> = zones.iter().filter_map(|(name, zone)| Some(((*name)?, zone))).take(100).collect();
    for (index, (name, zone)) in named.iter().enumerate() {
        for (other_name, other) in &named[..index] {
            report(
                copies(zone, other),
                "zone",
                &format!("of the zone {name} had the same fish as the zone {other_name}"),
            );
        }
    }
    report(zones.values().flat_map(started_early).collect(), "time", "started before the file before had ended");
}

fn copies<'a>(zone: &Zone<'a>, other: &Zone) -> Vec<Row<'a>> {
    let pairs = zone.iter().filter_map(|(when, row)| Some((*row, other.get(when)?.1.upstream)));
    let (same, unlike): (Vec<_>, Vec<_>) = pairs
        .filter(|(row, fish)| row.1.upstream.max(*fish) >= FEWEST_FISH)
        .partition(|(row, fish)| row.1.upstream == *fish);
    let is_copy = same.len() >= FEWEST_ALIKE && same.len() >= 9 * unlike.len();
    same.into_iter().filter(|_| is_copy).map(|(row, _)| row).collect()
}

/// A recorder's clock is good to a minute or so.
fn started_early<'a>(zone: &Zone<'a>) -> Vec<Row<'a>> {
    let files = zone.iter().zip(zone.iter().skip(1));
    let early = files.filter_map(|(((day, start), (_, count)), ((next_day, next_start), next))| {
        let minutes_apart = ((*next_start)? - (*start)?) as f64;
        (day == next_day && minutes_apart < count.minutes?.get() - 1.5).then_some(*next)
    });
    early.collect()
}
