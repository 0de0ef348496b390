//! A past state of a season: a time, or the name of a closed version.

use std::str::FromStr;

use jiff::Timestamp;
use jiff::civil::{Date, DateTime, Time};
use jiff::tz::TimeZone;

use crate::event::Name;

#[derive(Debug, Clone, PartialEq)]
pub enum When {
    Now,
    Time(Timestamp),
    Closed(Name),
}

impl When {
    /// `None` for now. A closed version's time is in the store.
    pub fn time(&self) -> Option<Timestamp> {
        if let Self::Time(time) = self { Some(*time) } else { None }
    }
}

impl FromStr for When {
    type Err = String;

    /// A time without an offset is local, and a date alone means the end of that day.
    fn from_str(text: &str) -> Result<Self, String> {
        if text == "now" {
            return Ok(Self::Now);
        }
        let local = || match text.contains(['T', ' ']) {
            true => text.parse::<DateTime>(),
            false => text.parse::<Date>().map(|date| date.to_datetime(Time::MAX)),
        };
        let time = text.parse().or_else(|_| TimeZone::system().to_timestamp(local()?));
        time.map(Self::Time).or_else(|_| {
            Name::try_from(text.to_owned()).map(Self::Closed).map_err(|_| NoSuchTime(text.to_owned()).to_string())
        })
    }
}

#[derive(Debug, thiserror::Error)]
#[error(
    "{0:?} is not a time or a closed version; write 2026-10-15, 2026-10-15T08:00Z, or a name that `fishtally versions` lists"
)]
pub struct NoSuchTime(pub String);

/// The end of the local day before that of `time`.
pub fn end_of_day_before(time: Timestamp) -> Timestamp {
    let zone = TimeZone::system();
    let day_before = zone.to_datetime(time).date().yesterday();
    day_before.and_then(|day| zone.to_timestamp(day.to_datetime(Time::MAX))).unwrap_or(time)
}
