//! What each day of the calendar is worth to a forecast: a weekend's day has more anglers, and a closed one has none.

use std::collections::BTreeMap;

use super::Survey;
use crate::estimate::mean;
use crate::event::Day;

/// A type of day is taken to be like any other, with the weight of so many sampled days.
const DAYS_OF_USUAL_CATCH: f64 = 2.0;

impl Survey<'_> {
    /// The catch of a day of its type against that of any sampled day, and 0 where every section is closed.
    pub(super) fn weights_of_days(&self, kept_by_day: &BTreeMap<Day, f64>) -> BTreeMap<Day, f64> {
        let mut types: BTreeMap<Day, Option<String>> = BTreeMap::new();
        for (day, section) in self.calendar.keys() {
            let known = types.entry(*day).or_default();
            *known = known.take().or_else(|| self.day_type(*day, section.as_ref()));
        }
        let usual = mean(&Vec::from_iter(kept_by_day.values().copied()));
        let mut sampled: BTreeMap<&String, (f64, f64)> = BTreeMap::new();
        for (day, fish) in kept_by_day.iter().filter(|_| usual > 0.0) {
            let Some(Some(day_type)) = types.get(day) else { continue };
            let (sum, days) = sampled.entry(day_type).or_default();
            (*sum, *days) = (*sum + fish / usual, *days + 1.0);
        }
        let weight = |day_type: &String| {
            let (sum, days) = sampled.get(day_type).copied().unwrap_or_default();
            (sum + DAYS_OF_USUAL_CATCH) / (days + DAYS_OF_USUAL_CATCH)
        };
        types.iter().map(|(day, day_type)| (*day, day_type.as_ref().map_or(0.0, weight))).collect()
    }
}
