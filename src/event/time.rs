//! Days and times as the field's clocks show them, with no zone.

use std::fmt;
use std::num::NonZeroI8;

use jiff::Timestamp;
use jiff::civil::{Date, DateTime, Time, Weekday};
use jiff::tz::{Offset, TimeZone};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

const MILLISECONDS_PER_DAY: i64 = 86_400_000;

/// By this computer's clock.
pub fn local_day(time: Timestamp) -> Day {
    TimeZone::system().to_datetime(time).date().into()
}

/// A date from 1900 to 2199, written as YYYY-MM-DD.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, schemars::JsonSchema)]
#[schemars(inline, with = "String", extend("format" = "date"))]
// A month is never 0, so an optional day takes no more room.
pub struct Day {
    year: i16,
    month: NonZeroI8,
    day: i8,
}

impl From<Date> for Day {
    fn from(date: Date) -> Self {
        Self { year: date.year(), month: NonZeroI8::new(date.month()).unwrap_or(NonZeroI8::MAX), day: date.day() }
    }
}

impl Day {
    pub fn new(year: i16, month: i8, day: i8) -> Option<Self> {
        Date::new(year, month, day).ok().filter(|_| (1900..2200).contains(&year)).map(Self::from)
    }

    /// The day of `time` in UTC.
    pub fn of(time: Timestamp) -> Self {
        Offset::UTC.to_datetime(time).date().into()
    }

    fn date(self) -> Date {
        jiff::civil::date(self.year, self.month.get(), self.day)
    }

    pub fn year(self) -> u16 {
        self.year.unsigned_abs()
    }

    /// From 1 to 12.
    pub fn month_number(self) -> u8 {
        self.month.get().unsigned_abs()
    }

    /// Days since 1970.
    pub fn number(self) -> i64 {
        self.date().duration_since(jiff::civil::date(1970, 1, 1)).as_hours() / 24
    }

    pub fn from_number(number: i64) -> Self {
        LocalTime(number * MILLISECONDS_PER_DAY).day()
    }

    /// The Monday on or before this day.
    pub fn week_start(self) -> Self {
        Self::from_number(self.number() - i64::from(self.date().weekday().since(Weekday::Monday)))
    }

    /// YYYY-MM.
    pub fn month(self) -> String {
        self.date().strftime("%Y-%m").to_string()
    }

    /// As "Oct 5".
    pub fn month_and_day(self) -> String {
        self.date().strftime("%b %-d").to_string()
    }

    /// In lower case.
    pub fn weekday(self) -> String {
        self.date().strftime("%A").to_string().to_lowercase()
    }
}

impl TryFrom<&str> for Day {
    type Error = &'static str;

    fn try_from(text: &str) -> Result<Self, Self::Error> {
        let is_usual = matches!(text.as_bytes(), [b'1' | b'2', _, _, _, b'-', b'0' | b'1', _, b'-', b'0'..=b'3', _]);
        let usual =
            || Self::new(text.get(..4)?.parse().ok()?, text.get(5..7)?.parse().ok()?, text.get(8..)?.parse().ok()?);
        let in_any_form = || text.parse().ok().and_then(|date: Date| Self::new(date.year(), date.month(), date.day()));
        is_usual
            .then(usual)
            .unwrap_or_else(in_any_form)
            .ok_or("must be a date from 1900 to 2199, written as YYYY-MM-DD")
    }
}

impl TryFrom<String> for Day {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.as_str().try_into()
    }
}

impl<'de> Deserialize<'de> for Day {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        super::values::from_text(deserializer, |text| text.try_into())
    }
}

impl Serialize for Day {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let digit = |number: i16, place: i16| b'0' + (number / place).rem_euclid(10) as u8;
        let [year, month, day] = [self.year, self.month.get().into(), self.day.into()];
        let [a, b, c, d] = [1000, 100, 10, 1].map(|place| digit(year, place));
        let text = [a, b, c, d, b'-', digit(month, 10), digit(month, 1), b'-', digit(day, 10), digit(day, 1)];
        match str::from_utf8(&text) {
            Ok(text) if year >= 0 => serializer.serialize_str(text),
            _ => serializer.collect_str(self),
        }
    }
}

impl fmt::Display for Day {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.date().fmt(formatter)
    }
}

/// A time of day, written as HH:MM or HH:MM:SS.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, schemars::JsonSchema)]
#[schemars(inline)]
pub struct Clock(#[schemars(with = "String")] pub Time);

impl Clock {
    /// Hours since midnight.
    pub fn hours(self) -> f64 {
        self.0.duration_since(Time::MIN).as_secs_f64() / 3600.0
    }
}

impl fmt::Display for Clock {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// A time on the site's own clock, to the millisecond, written as YYYY-MM-DDTHH:MM:SS.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, schemars::JsonSchema)]
#[schemars(inline)]
pub struct LocalTime(#[schemars(with = "String")] i64);

impl LocalTime {
    /// The milliseconds of the years 1900 to 2199.
    pub const RANGE: std::ops::Range<i64> = -25_567 * MILLISECONDS_PER_DAY..84_006 * MILLISECONDS_PER_DAY;

    pub fn milliseconds(self) -> i64 {
        self.0
    }

    /// They must be in [`Self::RANGE`].
    pub fn from_milliseconds(milliseconds: i64) -> Self {
        Self(milliseconds)
    }

    /// The first moment after `day`.
    pub fn end_of(day: Day) -> Self {
        Self((day.number() + 1) * MILLISECONDS_PER_DAY)
    }

    pub fn new(day: Day, clock: Clock) -> Self {
        Self(day.number() * MILLISECONDS_PER_DAY + clock.0.duration_since(Time::MIN).as_millis() as i64)
    }

    fn civil(self) -> DateTime {
        Offset::UTC.to_datetime(Timestamp::from_millisecond(self.0).unwrap_or(Timestamp::MAX))
    }

    pub fn day(self) -> Day {
        self.civil().date().into()
    }

    /// Days since 1970.
    pub fn day_number(self) -> i64 {
        self.0.div_euclid(MILLISECONDS_PER_DAY)
    }

    fn of(civil: DateTime) -> Option<Self> {
        Some(Self::new(Day::new(civil.year(), civil.month(), civil.day())?, Clock(civil.time())))
    }

    /// `None` outside the years that a day can have.
    pub fn later_by(self, hours: f64) -> Option<Self> {
        Self::of(Self(self.0.saturating_add((hours * 3_600_000.0).round() as i64)).civil())
    }

    /// What a clock in the zone `to` showed when one in the zone `from` showed this.
    pub fn moved(self, from: &TimeZone, to: &TimeZone) -> Option<Self> {
        Self::of(to.to_datetime(from.to_timestamp(self.civil()).ok()?))
    }

    pub fn hours_since(self, earlier: Self) -> f64 {
        (self.0 - earlier.0) as f64 / 3_600_000.0
    }
}

impl fmt::Display for LocalTime {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.civil().fmt(formatter)
    }
}

/// A number on the wire, where detections are many.
impl Serialize for LocalTime {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() { serializer.collect_str(self) } else { serializer.serialize_i64(self.0) }
    }
}

impl<'de> Deserialize<'de> for LocalTime {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let time = match deserializer.is_human_readable() {
            true => String::deserialize(deserializer)?.parse::<DateTime>().ok().and_then(Self::of),
            false => Some(Self(i64::deserialize(deserializer)?)).filter(|time| Self::RANGE.contains(&time.0)),
        };
        time.ok_or_else(|| {
            de::Error::custom("must be the site's own time with no zone, written as YYYY-MM-DDTHH:MM:SS")
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_range_of_times_is_that_of_days() {
        assert_eq!(
            [LocalTime::RANGE.start, LocalTime::RANGE.end - 1].map(|time| LocalTime(time).day().to_string()),
            ["1900-01-01", "2199-12-31"]
        );
    }

    #[test]
    fn weeks_start_on_monday_on_both_sides_of_1970() {
        for (day, monday) in
            [((2011, 11, 20), "2011-11-14"), ((2011, 11, 21), "2011-11-21"), ((1969, 12, 31), "1969-12-29")]
        {
            assert_eq!(Day::new(day.0, day.1, day.2).unwrap().week_start().to_string(), monday);
        }
    }
}
