//! A study's marks, catches and recaptures by day or week, and the tables that the estimators take.

use std::collections::{BTreeMap, BTreeSet};

use crate::abundance::petersen_report::NamedTable;
use crate::abundance::smoothed_report::NamedSeason;
use crate::estimate::petersen::RecaptureTable;
use crate::estimate::smoothed::{Hatchery, Stratum, TrapSeason};
use crate::event::Day;
use crate::finding::{Code, Finding};
use crate::settings::Marks;

/// Each lag adds an unknown to every release, so the slowest fish are given the lag that this share are within.
const SHARE_WITHIN_LAGS: f64 = 0.99;
const LONGEST_LAG: i64 = 14;
const FEWEST_DAYS: usize = 7;
/// Three days in a row each week give two thirds, and two give a half.
const SHARE_IN_A_ROW: f64 = 0.55;

/// By the first day of each period.
#[derive(Clone, Default)]
pub struct TrapCounts {
    pub is_daily: bool,
    pub marked: BTreeMap<Day, f64>,
    /// A period that is not here is unknown.
    pub unmarked: BTreeMap<Day, f64>,
    pub clipped: BTreeMap<Day, f64>,
    /// By period of release, then of recapture.
    pub recaptured: BTreeMap<(Day, Day), f64>,
    /// Where it is under 1: the share of a period for which unmarked fish were counted, and that for which marks could be seen.
    pub catch_effort: BTreeMap<Day, f64>,
    pub recapture_effort: BTreeMap<Day, f64>,
    /// Whether the marking site is known to have been out.
    pub has_outage: bool,
    /// The releases that are set aside. Their fish still passed.
    pub set_aside: BTreeMap<Day, f64>,
}

fn summed<K: Ord>(counts: impl Iterator<Item = (K, f64)>) -> BTreeMap<K, f64> {
    let mut sums = BTreeMap::new();
    counts.for_each(|(key, fish)| *sums.entry(key).or_default() += fish);
    sums
}

impl TrapCounts {
    pub fn start_of(&self, day: Day) -> Day {
        if self.is_daily { day } else { day.week_start() }
    }

    fn step(&self) -> i64 {
        if self.is_daily { 1 } else { 7 }
    }

    /// The first and last period with a catch.
    pub fn fished(&self) -> Option<[Day; 2]> {
        Some([*self.unmarked.first_key_value()?.0, *self.unmarked.last_key_value()?.0])
    }

    /// Every period from the first record to the last.
    pub fn periods(&self) -> impl ExactSizeIterator<Item = Day> + use<> {
        let days = || {
            self.marked
                .keys()
                .chain(self.unmarked.keys())
                .chain(self.recaptured.keys().map(|(_, seen)| seen))
                .map(|day| day.number())
        };
        let (first, step) = (days().min().unwrap_or(0), self.step());
        let count = days().max().map_or(0, |last| (last - first) / step + 1);
        (0..count as usize).map(move |place| Day::from_number(first + step * place as i64))
    }

    /// Whether catches are mostly of days in a row, so that a day with none was not fished. A trap that is emptied
    /// every second day, or a sheet of weekly sums, has no such days.
    pub fn is_kept_daily(&self) -> bool {
        let days = Vec::from_iter(self.unmarked.keys().map(|day| day.number()));
        let in_a_row = days.windows(2).filter(|pair| pair[1] - pair[0] == 1).count();
        days.len() >= FEWEST_DAYS && in_a_row as f64 > SHARE_IN_A_ROW * days.len() as f64
    }

    /// `is_one_trap` if a trial shows the efficiency of the days fished, and not that of its whole week.
    pub fn by_week(&self, is_one_trap: bool) -> Self {
        let weekly = |counts: &BTreeMap<Day, f64>| summed(counts.iter().map(|(day, fish)| (day.week_start(), *fish)));
        let recaptured =
            self.recaptured.iter().map(|((released, seen), fish)| ((released.week_start(), seen.week_start()), *fish));
        let mut catch_effort = BTreeMap::new();
        if let Some([first, last]) = self.fished().filter(|_| self.is_kept_daily()) {
            for (week, days) in summed(self.unmarked.keys().map(|day| (day.week_start(), 1.0))) {
                let in_season = (week.number() + 6).min(last.number()) - week.number().max(first.number()) + 1;
                catch_effort.extend((days < in_season as f64).then_some((week, days / in_season as f64)));
            }
        }
        Self {
            marked: weekly(&self.marked),
            unmarked: weekly(&self.unmarked),
            clipped: weekly(&self.clipped),
            recaptured: summed(recaptured),
            recapture_effort: if is_one_trap { BTreeMap::new() } else { catch_effort.clone() },
            catch_effort,
            ..Self::default()
        }
    }

    /// Takes out the releases of the periods that hold `days`.
    pub fn set_aside(&mut self, days: &BTreeSet<Day>) {
        let periods = BTreeSet::from_iter(days.iter().map(|day| self.start_of(*day)));
        self.set_aside.extend(self.marked.extract_if(.., |period, _| periods.contains(period)));
        self.recaptured.retain(|(released, _), _| !periods.contains(released));
    }

    pub fn check(&self) -> Result<(), Finding> {
        let recaptured = summed(self.recaptured.iter().map(|((released, _), fish)| (*released, *fish)));
        let Some((released, _)) =
            recaptured.iter().find(|(released, fish)| *fish > self.marked.get(released).unwrap_or(&0.0))
        else {
            return Ok(());
        };
        let period = if self.is_daily { "" } else { "the week of " };
        let text = format!("more fish of {period}{released} were recaptured than are recorded as marked");
        Err(Finding::waiting(Code::MoreRecapturesThanMarks, text))
    }

    /// The release and recovery periods that have records.
    pub fn rows_and_columns(&self) -> [Vec<Day>; 2] {
        let marked = self.marked.iter().filter(|(_, fish)| **fish > 0.0).map(|(week, _)| *week);
        let rows = BTreeSet::from_iter(marked.chain(self.recaptured.keys().map(|(released, _)| *released)));
        let columns =
            BTreeSet::from_iter(self.unmarked.keys().copied().chain(self.recaptured.keys().map(|(_, seen)| *seen)));
        [rows, columns].map(Vec::from_iter)
    }

    pub fn table(&self) -> NamedTable {
        let [rows, columns] = self.rows_and_columns();
        let mut table = RecaptureTable::zeros(rows.len(), columns.len());
        for (row, released) in rows.iter().enumerate() {
            for (column, seen) in columns.iter().enumerate() {
                table.recaptured[(row, column)] = self.recaptured.get(&(*released, *seen)).copied().unwrap_or(0.0);
                table.untagged[column] = self.unmarked.get(seen).copied().unwrap_or(0.0);
            }
            table.never_recovered[row] = self.marked.get(released).unwrap_or(&0.0) - table.recaptured.row(row).sum();
        }
        let names = |weeks: &[Day]| weeks.iter().map(Day::to_string).collect();
        NamedTable { table, rows: names(&rows), columns: names(&columns) }
    }

    fn lag(&self, (released, seen): &(Day, Day)) -> i64 {
        ((seen.number() - released.number()) / self.step()).max(0)
    }

    fn longest_lag(&self) -> i64 {
        let by_lag = summed(self.recaptured.iter().map(|(periods, fish)| (self.lag(periods), *fish)));
        let mut rest = SHARE_WITHIN_LAGS * by_lag.values().sum::<f64>();
        let holds_most = by_lag.into_iter().find(|(_, fish)| {
            rest -= fish;
            rest <= 0.0
        });
        holds_most.map_or(0, |(lag, _)| lag.min(LONGEST_LAG))
    }

    /// The run is from the first period with a catch to the last, and is reported by week.
    pub fn season(&self, settings: &Marks) -> NamedSeason {
        let (periods, lags) = (Vec::from_iter(self.periods()), self.longest_lag());
        let recaptured = summed(self.recaptured.iter().map(|(own, fish)| ((own.0, self.lag(own).min(lags)), *fish)));
        let with_recaptures = BTreeSet::from_iter(self.recaptured.keys().map(|(_, seen)| *seen));
        let recapture_effort = |period: &Day| self.recapture_effort.get(period).copied().unwrap_or(1.0);
        let stratum = |period: &Day| {
            let at_lag = |lag: i64| {
                let later = Day::from_number(period.number() + lag * self.step());
                let was_watched = (self.unmarked.contains_key(&later) || with_recaptures.contains(&later))
                    && recapture_effort(&later) > 0.0;
                recaptured.get(&(*period, lag)).copied().or(was_watched.then_some(0.0))
            };
            let marked = self.marked.get(period).copied().unwrap_or(0.0);
            Stratum {
                clipped: self.clipped.get(period).copied(),
                catch_effort: self.catch_effort.get(period).copied().unwrap_or(1.0),
                recapture_effort: recapture_effort(period).max(0.01),
                ..Stratum::new(marked, (0..=lags).map(at_lag).collect(), self.unmarked.get(period).copied())
            }
        };
        let place_of = |day: &Day| periods.binary_search(&self.start_of(*day)).ok();
        let first_clip = self.clipped.iter().find(|(_, fish)| **fish > 0.0).and_then(|(day, _)| place_of(day));
        let mut jumps_after = Vec::from_iter(settings.jump_after.iter().filter_map(place_of));
        jumps_after.dedup();
        let hatchery = first_clip.zip(settings.clip_rate).map(|(first, clip_rate)| Hatchery { first, clip_rate });
        let (fished, mut weeks) = (self.fished(), Vec::<(String, f64)>::new());
        let mut week_of = |period: &Day| {
            fished.filter(|[first, last]| (first..=last).contains(&period))?;
            let name = period.week_start().to_string();
            weeks.extend(weeks.last().is_none_or(|(last, _)| *last != name).then_some((name, 0.0)));
            Some(weeks.len() - 1)
        };
        let period_of = Vec::from_iter(periods.iter().map(&mut week_of));
        for (day, marked) in self.marked.iter().chain(&self.set_aside).filter(|_| !settings.one_trap) {
            let week = weeks.partition_point(|(name, _)| *name <= day.to_string()).saturating_sub(1);
            weeks.get_mut(week).into_iter().for_each(|(_, sum)| *sum += marked);
        }
        let season =
            TrapSeason { strata: periods.iter().map(stratum).collect(), jumps_after, hatchery, has_trend: false };
        NamedSeason { season, names: periods.iter().map(Day::to_string).collect(), period_of, periods: weeks }
    }
}
