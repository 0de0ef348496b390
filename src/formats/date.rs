//! Dates as people and spreadsheets write them.

use jiff::ToSpan;

use crate::event::{Clock, Day, LocalTime};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// Which of day and month comes first in a date like 3/4/2010.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Order {
    DayFirst,
    MonthFirst,
}

/// The days that `text` could mean, day first and month first. Most spellings give one day twice.
fn readings(text: &str) -> [Option<Day>; 2] {
    let parts = date_parts(text);
    let number = |part: &str| part.parse::<i16>().ok();
    let day = |year: &str, month: Option<i16>, day: &str| {
        let year = match (year.len(), number(year)?) {
            (2, year @ ..70) => year + 2000,
            (2, year) => year + 1900,
            (_, year) => year,
        };
        Day::new(year, month?.try_into().ok()?, number(day)?.try_into().ok()?)
    };
    let only = match parts[..] {
        [packed] if packed.len() == 8 && packed.is_ascii() => day(&packed[..4], number(&packed[4..6]), &packed[6..]),
        [serial] => serial.parse().ok().and_then(excel_serial),
        [year, month, date] if year.len() == 4 && month_named(year).is_none() => {
            day(year, number(month).or(month_named(month)), date)
        }
        [month, date, year] | [date, month, year] if month_named(month).is_some() => {
            day(year, month_named(month), date)
        }
        [first, second, year] => return [day(year, number(second), first), day(year, number(first), second)],
        _ => None,
    };
    [only; 2]
}

/// The parts of the date, without any time of day after it.
fn date_parts(text: &str) -> Vec<&str> {
    let before_time = match text.find(':') {
        Some(colon) => text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).trim_end_matches(['T', ' ']),
        None => text,
    };
    before_time.split(['-', '/', '.', ',', ' ']).filter(|part| !part.is_empty()).collect()
}

fn month_named(text: &str) -> Option<i16> {
    let name = text.to_ascii_lowercase();
    (1..).zip(MONTHS).find(|(_, month)| name.len() >= 3 && month.starts_with(&name)).map(|(number, _)| number)
}

/// Days since 30 December 1899, for the years 1954 to 2119.
fn excel_serial(days: i64) -> Option<Day> {
    let days = (20_000..80_000).contains(&days).then_some(days)?;
    let date = jiff::civil::date(1899, 12, 30).checked_add(days.days()).ok()?;
    Day::new(date.year(), date.month(), date.day())
}

/// A serial whose fraction is the time of day, to the nearest second.
fn excel_serial_time(text: &str) -> Option<LocalTime> {
    const DAY_SECONDS: i64 = 86_400;
    let seconds = (text.replace(',', ".").parse::<f64>().ok()? * DAY_SECONDS as f64).round() as i64;
    let day = excel_serial(seconds / DAY_SECONDS)?;
    Some(LocalTime::new(day, Clock(jiff::civil::Time::midnight().wrapping_add((seconds % DAY_SECONDS).seconds()))))
}

/// The order that a column's dates show, or the first that needs one when they do not show it.
pub fn order_of<T>(column: impl Iterator<Item = (T, String)>) -> Result<Order, (T, String)> {
    let (mut day_first, mut month_first, mut ambiguous) = (false, false, None);
    for (place, text) in column {
        match readings(&text) {
            [Some(_), None] => day_first = true,
            [None, Some(_)] => month_first = true,
            [one, other] if one != other => drop(ambiguous.get_or_insert((place, text))),
            _ => {}
        }
    }
    match ambiguous {
        Some(date) if day_first == month_first => Err(date),
        _ if day_first => Ok(Order::DayFirst),
        _ => Ok(Order::MonthFirst),
    }
}

pub fn parse(text: &str, order: Order) -> Result<Day, String> {
    let [day_first, month_first] = readings(text);
    let day = if order == Order::DayFirst { day_first.or(month_first) } else { month_first.or(day_first) };
    day.ok_or_else(|| "is not a date; write it as YYYY-MM-DD".to_owned())
}

/// A time of day: 14:05, 14:05:30.2, 2:05 PM or 1405.
pub fn parse_clock(text: &str) -> Result<Clock, String> {
    let upper = text.to_ascii_uppercase();
    let digits = upper.trim_end_matches(['A', 'P', 'M', ' ']);
    let (hour, rest) =
        digits.split_once(':').or_else(|| digits.split_at_checked(digits.len().checked_sub(2)?)).unwrap_or_default();
    let hour = hour.parse::<u8>().ok().and_then(|hour| match (upper[digits.len()..].trim(), hour) {
        ("", _) => Some(hour),
        ("AM", 1..=12) => Some(hour % 12),
        ("PM", 1..=12) => Some(hour % 12 + 12),
        _ => None,
    });
    hour.and_then(|hour| format!("{hour:02}:{rest}").parse().ok())
        .map(Clock)
        .ok_or_else(|| "is not a time of day; write it as HH:MM".to_owned())
}

/// A date with a time of day. A spreadsheet writes midnight as the date alone.
pub fn parse_time(text: &str, order: Order) -> Result<LocalTime, String> {
    if let Some(time) = excel_serial_time(text) {
        return Ok(time);
    }
    let clock = text
        .find(':')
        .map_or("0:00", |colon| &text[text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len()..]);
    let time = parse(text, order).and_then(|day| Ok(LocalTime::new(day, parse_clock(clock)?)));
    time.map_err(|_| "is not a date and time; write it as YYYY-MM-DD HH:MM:SS, with no zone".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_day_in_many_spellings() {
        for text in [
            "2010-10-15",
            "2010/10/15",
            "20101015",
            "10/15/2010",
            "15.10.2010",
            "10/15/10",
            "15-Oct-10",
            "October 15, 2010",
            "40466",
            "2010-10-15T08:30:00",
            "10/15/2010 8:30 AM",
            "2010-Oct-15",
        ] {
            assert_eq!(parse(text, Order::MonthFirst).ok(), Day::new(2010, 10, 15), "{text}");
        }
        assert_eq!(parse("June 5, 2010", Order::DayFirst).ok(), Day::new(2010, 6, 5));
        for text in ["2010-02-30", "Oct-15", "2010", "yesterday", "1/2/3"] {
            assert!(parse(text, Order::MonthFirst).is_err(), "{text}");
        }
    }

    #[test]
    fn times_of_day() {
        let time = |text| parse_time(text, Order::MonthFirst).map(|time| time.to_string()).ok();
        assert_eq!(time("7/1/2018 12:06:16 AM").as_deref(), Some("2018-07-01T00:06:16"));
        assert_eq!(time("8/28/22 9:20 pm").as_deref(), Some("2022-08-28T21:20:00"));
        assert_eq!(time("9/29/21").as_deref(), Some("2021-09-29T00:00:00"));
        assert_eq!((time("2018-07-01T00:06:16Z"), time("7/1/2018 13:00 PM")), (None, None));
        assert_eq!(time("46308.33333").as_deref(), Some("2026-10-13T08:00:00"));
        assert_eq!(time("46308,999999").as_deref(), Some("2026-10-14T00:00:00"));
        assert_eq!((time("1e300"), time("-46308.5"), time("NaN")), (None, None, None));
        assert_eq!(parse_clock("700").map(Clock::hours), Ok(7.0));
    }

    #[test]
    fn the_column_settles_day_and_month_or_nothing_does() {
        let order = |dates: &[&str]| order_of(dates.iter().map(|date| (*date).to_owned()).enumerate());
        assert_eq!(order(&["3/4/2010", "13/4/2010"]), Ok(Order::DayFirst));
        assert_eq!(order(&["3/4/2010", "3/14/2010"]), Ok(Order::MonthFirst));
        assert_eq!(order(&["4/4/2010", "3/4/2010"]), Err((1, "3/4/2010".to_owned())));
        assert!(order(&["13/4/2010", "3/14/2010", "3/4/2010"]).is_err());
    }
}
