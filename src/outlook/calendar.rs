//! Which year's run a day belongs to. A winter run spans two calendar years, so a year starts when fewest fish come.

use super::history::Counts;
use crate::estimate::forecast::DAYS;
use crate::event::Day;

/// Fish this many days from a date weigh 1/e against starting the year on it.
const REACH_DAYS: f64 = 15.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Calendar {
    /// In days after 1 January.
    start: i64,
    /// 1 where most of a run comes in the calendar year after its start, which it is then named for.
    named_later: i32,
}

fn new_year(year: i32) -> i64 {
    jiff::civil::Date::new(year as i16, 1, 1).map_or(0, |date| Day::from(date).number())
}

fn day_of_year(day: Day) -> usize {
    ((day.number() - new_year(day.year().into())) as usize).min(DAYS - 2)
}

/// For a common year.
fn by_day_of_year(counts: &Counts) -> [f64; DAYS - 1] {
    let mut fish = [0.0; DAYS - 1];
    counts.iter().for_each(|(day, own)| fish[day_of_year(*day)] += own.max(0.0));
    fish
}

impl Calendar {
    pub fn of(counts: &Counts) -> Self {
        let fish = by_day_of_year(counts);
        let days = fish.len();
        let weights = Vec::from_iter((0..days).map(|apart| (-(apart.min(days - apart) as f64) / REACH_DAYS).exp()));
        let nearby = |start: usize| {
            fish.iter().cycle().skip(start).zip(&weights).map(|(fish, weight)| fish * weight).sum::<f64>()
        };
        let quietest = (0..days).map(|start| (start, nearby(start))).min_by(|one, other| one.1.total_cmp(&other.1));
        Self::from_day_of_year(quietest.map_or(0, |(start, _)| start), &fish)
    }

    /// With years that start on the date of `first`.
    pub fn starting(first: Day, counts: &Counts) -> Self {
        Self::from_day_of_year(day_of_year(first), &by_day_of_year(counts))
    }

    fn from_day_of_year(start: usize, fish: &[f64]) -> Self {
        let (next_year, own_year) = fish.split_at(start);
        Self { start: start as i64, named_later: i32::from(next_year.iter().sum::<f64>() > own_year.iter().sum()) }
    }

    pub fn year_of(&self, day: Day) -> i32 {
        let year = i32::from(day.year());
        year - i32::from(day.number() < new_year(year) + self.start) + self.named_later
    }

    fn first_day(&self, year: i32) -> i64 {
        new_year(year - self.named_later) + self.start
    }

    /// The place of `day` in the run of `year`, held within it.
    pub fn place(&self, year: i32, day: Day) -> usize {
        (day.number() - self.first_day(year)).clamp(0, DAYS as i64 - 1) as usize
    }

    pub fn day(&self, year: i32, place: usize) -> Day {
        Day::from_number(self.first_day(year) + place as i64)
    }
}
