//! A source's fish through the season, as finely as it knows them.

use std::collections::BTreeMap;

use super::source::{FISH, Figure, Source, Step};
use crate::event::{Day, period_days};

/// Periods that miss the whole by more than this share do not tell when its fish came.
const MOST_UNPLACED: f64 = 0.25;

impl Step {
    pub fn new([first, last]: [Day; 2], fish: f64, variance: f64) -> Self {
        Self { first, last, fish, variance, is_filled: false }
    }

    pub fn days(&self) -> std::ops::RangeInclusive<i64> {
        self.first.number()..=self.last.number()
    }

    pub fn per_day(&self) -> f64 {
        self.fish / self.days().count() as f64
    }

    fn of_figure(figure: &Figure, through: Day) -> Option<Self> {
        let of_name = || {
            let name = figure.period.as_deref()?;
            // Pooled weeks are named by the Mondays of the first and the last.
            let (first, last) = name.split_once("..").unwrap_or((name, name));
            Some([period_days(first)?[0], period_days(last)?[1]])
        };
        let [first, last] = figure.days.or_else(of_name)?;
        Some(Self::new([first.min(through), last.min(through)], figure.estimate.value, figure.estimate.variance))
    }

    /// Its weeks, which share its fish as the `sampled` days do.
    fn by_week(self, sampled: &BTreeMap<Day, f64>) -> Vec<Self> {
        let near = |day: i64| {
            let weight = |other: &Day| 0.5f64.powi((other.number() - day).abs() as i32);
            let own = sampled.range(self.first..=self.last).map(|(other, fish)| (weight(other), weight(other) * fish));
            let (weights, fish) = own.fold((0.0, 0.0), |sums, own| (sums.0 + own.0, sums.1 + own.1));
            fish / weights
        };
        let days = Vec::from_iter(self.days().map(|day| (Day::from_number(day), near(day))));
        let all: f64 = days.iter().map(|(_, fish)| fish).sum();
        let week = |days: &[(Day, f64)]| {
            let share = days.iter().map(|(_, fish)| fish).sum::<f64>() / all;
            Self::new([days[0].0, days[days.len() - 1].0], share * self.fish, share * self.variance)
        };
        if all > 0.0 {
            days.chunk_by(|one, next| one.0.week_start() == next.0.week_start()).map(week).collect()
        } else {
            vec![self]
        }
    }
}

impl Source {
    /// In order, and adding up to its whole. One alone where it cannot tell when the fish came.
    pub fn steps(&self) -> Vec<Step> {
        let Some((whole, through)) = self.whole(FISH).zip(self.through) else { return Vec::new() };
        let mut steps = if self.own_steps.is_empty() { self.steps_of_periods(through) } else { self.own_steps.clone() };
        // A fit can give a period fewer than no fish. A count does so only when fish went down.
        steps.iter_mut().filter(|step| step.variance > 0.0).for_each(|step| step.fish = step.fish.max(0.0));
        let sum: f64 = steps.iter().map(|step| step.fish).sum();
        let is_sound = steps.is_sorted_by(|one, next| one.last < next.first)
            && (sum - whole.value).abs() <= MOST_UNPLACED * whole.value.abs();
        if steps.is_empty() || !is_sound || (steps.len() == 1 && !self.catch_by_day.is_empty()) {
            let starts = steps.iter().map(|step| step.first).chain(self.catch_by_day.keys().copied());
            let first = starts.fold(through, Day::min);
            return Step::new([first, through], whole.value, whole.variance).by_week(&self.catch_by_day);
        }
        let scale = if sum == 0.0 { 1.0 } else { whole.value / sum };
        steps.into_iter().map(|step| Step { fish: scale * step.fish, ..step }).collect()
    }

    fn steps_of_periods(&self, through: Day) -> Vec<Step> {
        let periods = self.figures.iter().flatten().filter(|figure| figure.quantity == FISH && figure.period.is_some());
        let periods: Option<Vec<_>> = periods.map(|figure| Step::of_figure(figure, through)).collect();
        let mut steps = Vec::from_iter(periods.into_iter().flatten().flat_map(|step| step.by_week(&self.fish_by_day)));
        steps.sort_by_key(|step| step.first);
        // A creel's calendar can run on after its last sample.
        steps.dedup_by(|next, kept| {
            let is_beyond = next.first == through && kept.last == through;
            if is_beyond {
                (kept.fish, kept.variance) = (kept.fish + next.fish, kept.variance + next.variance);
            }
            is_beyond
        });
        steps
    }
}
