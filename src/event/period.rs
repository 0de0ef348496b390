//! The names of periods, as the `week` column gives them.

use super::Day;

/// The seven days from Monday that hold `day`.
pub fn week_of(day: Day) -> [Day; 2] {
    [day.week_start(), Day::from_number(day.week_start().number() + 6)]
}

/// The calendar month that holds `day`.
fn month_of(day: Day) -> [Day; 2] {
    [-1, 1].map(|step| {
        let days = (0..31).map(|days| Day::from_number(day.number() + step * days));
        days.take_while(|other| other.month() == day.month()).last().unwrap_or(day)
    })
}

/// The Monday of the week that holds most of up to seven days, a month as `2026-09`, or else `FIRST..LAST`.
pub fn period_name(days @ [first, last]: [Day; 2]) -> String {
    match last.number() - first.number() {
        ..7 => Day::from_number((first.number() + last.number()).div_euclid(2)).week_start().to_string(),
        _ if days == month_of(first) => first.month(),
        _ => format!("{first}..{last}"),
    }
}

/// The days that such a name stands for.
pub fn period_days(name: &str) -> Option<[Day; 2]> {
    let day = |text: &str| {
        let mut parts = text.split('-');
        Day::new(parts.next()?.parse().ok()?, parts.next()?.parse().ok()?, parts.next().unwrap_or("1").parse().ok()?)
    };
    match name.split_once("..") {
        Some((first, last)) => Some([day(first)?, day(last)?]),
        None if name.matches('-').count() == 1 => day(name).map(month_of),
        None => day(name).map(week_of),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_give_back_their_days() {
        for name in ["2024-09-02", "2024-02", "2024-12", "2024-09-02..2024-09-15"] {
            assert_eq!(period_name(period_days(name).unwrap()), name);
        }
        let saturday_to_friday = period_days("2024-08-31..2024-09-06").unwrap();
        assert_eq!((period_name(saturday_to_friday).as_str(), period_days("")), ("2024-09-02", None));
    }
}
