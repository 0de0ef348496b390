//! A season's records by the day on which they are sent, and when in the season fish come.

use std::collections::BTreeMap;

use rand::RngExt;
use serde_json::{Value, json};

use crate::event::Day;
use crate::sim::random::{Rng, multinomial};

/// The run lasts this many weeks from the first Monday of September. Days are counted from then.
pub const WEEKS: usize = 12;
pub const DAYS: usize = 7 * WEEKS;

pub struct Diary {
    pub year: u16,
    pub rng: Rng,
    pub days: BTreeMap<Day, Vec<Value>>,
    serial: u64,
}

impl Diary {
    pub fn new(year: u16, rng: Rng) -> Self {
        Self { year, rng, days: BTreeMap::new(), serial: 0 }
    }

    pub fn date(&self, day: usize) -> Day {
        let first = Day::new(self.year as i16, 9, 7).map_or(0, |date| date.week_start().number());
        Day::from_number(first + day as i64)
    }

    /// A number that nothing else in the season has.
    pub fn serial(&mut self) -> String {
        self.serial += 1;
        format!("{:06}", self.serial)
    }

    pub fn send(&mut self, day: usize, event: Value) {
        self.days.entry(self.date(day)).or_default().push(event);
    }

    /// An event of `stratum` on `day`, with its other `fields`.
    pub fn of_stratum(&self, kind: &str, stratum: &str, day: usize, fields: Value) -> Value {
        merged(
            json!({ "kind": kind, "stratum": stratum, "species": "chinook", "run": "fall", "date": self.date(day) }),
            fields,
        )
    }

    /// Sends `event` under a new id, and returns that.
    pub fn send_with_id(&mut self, day: usize, event: Value) -> String {
        let id = self.serial();
        self.send(day, merged(event, json!({ "id": id })));
        id
    }

    /// A crew's record, sent on the day.
    pub fn record(&mut self, kind: &str, stratum: &str, day: usize, fields: Value) -> String {
        self.send_with_id(day, self.of_stratum(kind, stratum, day, fields))
    }

    /// The day on which a lab sends its result for a fish of `day`. One in twenty waits much longer.
    pub fn after_lab(&mut self, day: usize) -> usize {
        day + self.rng.random_range(5..21) + if self.rng.random_bool(0.05) { 25 } else { 0 }
    }

    /// The fish of each of `periods` equal parts of the run.
    pub fn spread(&mut self, fish: u64, periods: usize) -> Vec<u64> {
        let mut counts = vec![0; periods];
        multinomial(&mut self.rng, fish, timing(periods), |_, period, fish| counts[period] = fish);
        counts
    }
}

/// The share of the run in each of `periods`: a bell that peaks in the middle.
pub fn timing(periods: usize) -> Vec<f64> {
    let heights: Vec<_> = (0..periods)
        .map(|period| (-0.5 * (((period as f64 + 0.5) / periods as f64 - 0.5) / 0.17).powi(2)).exp())
        .collect();
    heights.iter().map(|height| height / heights.iter().sum::<f64>()).collect()
}

pub fn merged(mut event: Value, fields: Value) -> Value {
    if let (Some(event), Value::Object(fields)) = (event.as_object_mut(), fields) {
        event.extend(fields.into_iter().filter(|(_, value)| !value.is_null()));
    }
    event
}
