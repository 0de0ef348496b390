//! Days of PIT reads that cannot be right, as after a reader's clock has been reset.

use std::collections::BTreeMap;
use std::fmt;

use super::{Day, LocalTime};
use crate::words::counted;

/// A reader that has lost its clock starts again on 1 January of one of these years.
const RESTART_YEARS: [i16; 5] = [1970, 2000, 2012, 2016, 2017];

/// Such a run of days ends at the first longer gap.
const MOST_QUIET_DAYS: i64 = 14;

/// A restart is suspected when the next read is this much later, and any lone date when it is this far from the rest.
const RESTART_GAP_DAYS: i64 = 2 * 365;
const WILD_GAP_DAYS: i64 = 5 * 365;

/// Reads whose dates are probably wrong.
#[derive(Debug, Clone, PartialEq)]
pub struct Doubtful {
    first: i64,
    last: i64,
    reads: u64,
    is_restart: bool,
}

impl Doubtful {
    pub fn holds(&self, time: LocalTime) -> bool {
        (self.first..=self.last).contains(&time.day_number())
    }
}

impl fmt::Display for Doubtful {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (first, last) = (Day::from_number(self.first), Day::from_number(self.last));
        write!(
            formatter,
            "{} dated {first}{}, {}; they are kept, and [[pit.clocks]] in season.toml can correct them",
            counted(self.reads, "read is", "reads are"),
            if first == last { String::new() } else { format!(" to {last}") },
            if self.is_restart { "as when a reader's clock has been reset" } else { "which cannot be right" }
        )
    }
}

/// From the reads on each day, by its number. `today` is its number, and whether the reads should be recent.
pub fn doubtful_days(reads: &BTreeMap<i64, u64>, today: Option<(i64, bool)>) -> Vec<Doubtful> {
    let mut runs: Vec<Doubtful> = Vec::new();
    for (&day, &count) in reads {
        match runs.last_mut().filter(|run| day - run.last <= MOST_QUIET_DAYS) {
            Some(run) => (run.last, run.reads) = (day, run.reads + count),
            None => runs.push(Doubtful { first: day, last: day, reads: count, is_restart: false }),
        }
    }
    let Some(busiest) = runs.iter().max_by_key(|run| run.reads).cloned() else { return Vec::new() };
    let (all, restarts) =
        (reads.values().sum::<u64>(), RESTART_YEARS.map(|year| Day::new(year, 1, 1).map_or(0, Day::number)));
    let recently = today.filter(|(_, is_recent)| *is_recent).map(|(today, _)| today);
    let next_days: Vec<_> = runs.iter().skip(1).map(|run| Some(run.first)).chain([recently]).collect();
    let is_doubtful = |(run, next): (Doubtful, Option<i64>)| {
        let is_restart = restarts.iter().any(|restart| (0..=MOST_QUIET_DAYS).contains(&(run.first - restart)))
            && run.last - run.first < 180
            && next.is_some_and(|next| next - run.last > RESTART_GAP_DAYS);
        let is_lone =
            20 * run.reads <= all.max(20) && (run.first - busiest.last).max(busiest.first - run.last) > WILD_GAP_DAYS;
        let is_future = today.is_some_and(|(today, _)| run.first > today + 1);
        (is_restart || is_lone || is_future).then_some(Doubtful { is_restart, ..run })
    };
    runs.into_iter().zip(next_days).filter_map(is_doubtful).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn time(text: &str) -> LocalTime {
        serde_json::from_value(text.into()).unwrap()
    }

    fn doubts(days: &[(&str, u64)], today: Option<(&str, bool)>) -> Vec<String> {
        let number = |day: &str| time(day).day_number();
        let doubtful = doubtful_days(
            &days.iter().map(|(day, reads)| (number(day), *reads)).collect(),
            today.map(|(day, is_recent)| (number(day), is_recent)),
        );
        doubtful.iter().map(|doubt| doubt.to_string().split(';').next().unwrap().to_owned()).collect()
    }

    #[test]
    fn restarts_and_wild_dates_are_doubted_and_old_runs_are_not() {
        let days = [("2012-01-01", 40), ("2012-01-08", 9), ("2022-03-29", 60), ("2066-12-22", 1)];
        assert_eq!(
            doubts(&days, None),
            [
                "49 reads are dated 2012-01-01 to 2012-01-08, as when a reader's clock has been reset",
                "1 read is dated 2066-12-22, which cannot be right"
            ]
        );
        assert!(
            doubts(&[("2016-01-03", 5), ("2016-04-01", 90), ("2018-07-01", 900), ("2021-06-01", 1)], None).is_empty()
        );
        assert!(doubts(&days[..2], Some(("2026-12-21", false))).is_empty());
        assert_eq!(doubts(&days[..2], Some(("2026-12-21", true))).len(), 1);
        assert_eq!(doubts(&[("2026-12-25", 7)], Some(("2026-12-21", false))).len(), 1);
    }
}
