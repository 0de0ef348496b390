//! Readers' clocks: days that cannot be right, and times as written into the season's own.

use std::collections::BTreeMap;
use std::fmt;

use jiff::tz::TimeZone;
use serde::Deserialize;

use super::counted;
use crate::event::{Day, LocalTime};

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

/// A time zone, by its name or its fixed offset from UTC.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct Zone(TimeZone);

impl TryFrom<String> for Zone {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let zone = jiff::fmt::temporal::DateTimeParser::new().parse_time_zone(&text);
        zone.map(Self).map_err(|_| format!("{text:?} is not a time zone; write UTC, an offset such as -08:00, or a name such as America/Los_Angeles"))
    }
}

impl Default for Zone {
    /// Pacific Standard Time, which PTAGIS keeps all year.
    fn default() -> Self {
        Self(TimeZone::fixed(jiff::tz::offset(-8)))
    }
}

/// How the clock of some reads differed from the season's.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Clock {
    pub site: Option<String>,
    /// A part of the name of the file that they came in.
    file: Option<String>,
    /// Of the dates as written.
    first_day: Option<Day>,
    last_day: Option<Day>,
    /// What the clock showed at one moment, and what it should have shown.
    showed: Option<LocalTime>,
    was: Option<LocalTime>,
    offset_hours: Option<f64>,
    zone: Option<Zone>,
}

impl Clock {
    pub fn validate(&self) -> anyhow::Result<()> {
        anyhow::ensure!(self.showed.is_some() == self.was.is_some(), "showed and was go together; give both");
        anyhow::ensure!(
            self.showed.is_none() || self.offset_hours.is_none(),
            "give offset_hours, or showed and was, but not both"
        );
        anyhow::ensure!(
            self.offset_hours.is_none_or(|hours| hours.abs() < 2e6),
            "offset_hours must be under 2,000,000"
        );
        anyhow::ensure!(
            self.zone.is_some() || self.showed.is_some() || self.offset_hours.is_some(),
            "it needs a zone or an offset"
        );
        Ok(())
    }

    fn is_for(&self, site: &str, file: &str, written: LocalTime) -> bool {
        self.site.as_ref().is_none_or(|own| own == site)
            && self.file.as_ref().is_none_or(|part| file.contains(part))
            && self.first_day.is_none_or(|first| first <= written.day())
            && self.last_day.is_none_or(|last| written.day() <= last)
    }

    fn offset_hours(&self) -> Option<f64> {
        self.offset_hours.or_else(|| Some(self.was?.hours_since(self.showed?)))
    }
}

/// A time `written` at `site` in `file`, in the season's `zone`. The first offset and the first zone that are for it count.
pub fn corrected(clocks: &[Clock], zone: &Zone, site: &str, file: &str, written: LocalTime) -> LocalTime {
    let own = || clocks.iter().filter(|clock| clock.is_for(site, file, written));
    let time = own().find_map(Clock::offset_hours).and_then(|hours| written.later_by(hours)).unwrap_or(written);
    own().find_map(|clock| clock.zone.as_ref()).and_then(|from| time.moved(&from.0, &zone.0)).unwrap_or(time)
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

    #[test]
    fn an_offset_and_a_zone_both_apply() {
        let clock = |text: &str| toml::from_str::<Clock>(text).unwrap();
        let clocks = [
            clock("site = 'A'\nlast_day = '2012-12-31'\nshowed = '2012-01-01T00:00'\nwas = '2022-03-29T14:00'"),
            clock("file = '.log'\nzone = 'UTC'"),
            clock("site = 'B'\nzone = 'America/Los_Angeles'"),
        ];
        for (site, file, written, expected) in [
            ("A", "a.log", "2012-01-01T00:04", "2022-03-29T06:04"),
            ("A", "a.csv", "2022-07-01T12:00", "2022-07-01T12:00"),
            ("B", "b.csv", "2022-07-01T12:00", "2022-07-01T11:00"),
            ("B", "b.csv", "2022-12-01T12:00", "2022-12-01T12:00"),
        ] {
            assert_eq!(corrected(&clocks, &Zone::default(), site, file, time(written)), time(expected));
        }
    }
}
