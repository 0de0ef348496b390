//! Readers' clocks: times as written into the season's own.

use jiff::tz::TimeZone;
use serde::Deserialize;

use crate::event::{Day, LocalTime};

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

impl Zone {
    /// Pacific time, with daylight saving.
    pub(super) fn pacific() -> Self {
        TimeZone::posix("PST8PDT,M3.2.0,M11.1.0").map_or_else(|_| Self::default(), Self)
    }

    /// What a clock in the zone `other` showed when one in this zone showed `time`.
    pub(super) fn to(&self, other: &Self, time: LocalTime) -> LocalTime {
        time.moved(&self.0, &other.0).unwrap_or(time)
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
    own().find_map(|clock| clock.zone.as_ref()).map_or(time, |from| from.to(zone, time))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn time(text: &str) -> LocalTime {
        serde_json::from_value(text.into()).unwrap()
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
