//! The choice between the stratified Petersen and the smoothed one, and what must be said of either.

use std::collections::BTreeSet;

use super::counts::TrapCounts;
use crate::abundance::context::Context;
use crate::abundance::petersen_report::NamedTable;
use crate::abundance::smoothed_report::{self, NamedSeason, doubt_trials};
use crate::abundance::source::{FISH, Figure, Source};
use crate::estimate::Estimate;
use crate::estimate::evenness::{PeriodShare, trend_p, unevenness_p};
use crate::estimate::petersen::{self, Method, Pooling};
use crate::estimate::smoothed;
use crate::event::Day;
use crate::finding::{Code, Finding};
use crate::settings::{Marks, MarksMethod};
use crate::words::{counted, some_of};

/// Periods with a catch. With fewer a spline has nothing to go on, and a study is too short to gain from another method.
const FEWEST_TO_SMOOTH: usize = 3;
const FEWEST_TO_CHOOSE: usize = 5;
/// A period is thin if its catch should hold this many recaptures, and it has at most one.
const MANY_EXPECTED: f64 = 5.0;
const LARGE_SHARE: f64 = 0.02;
/// Once the run is over, recaptures still to come are not worth a word below this share.
const NEGLIGIBLE_SHARE: f64 = 0.005;
/// The likelihood is too high by about its rows over its recaptures, as each row is a small Petersen estimate.
const MOST_BIAS: f64 = 0.02;
/// Pooling everything needs more than the lack of proof against it.
const EVEN_P: f64 = 0.2;
/// A run that begins or ends above this share of its peak was cut off.
const HIGH_END: f64 = 0.25;

enum Choice {
    Stratified,
    Pooled,
    Smoothed { has_trend: bool },
}

impl TrapCounts {
    pub fn fit(mut self, context: &Context) -> Source {
        let settings = &context.settings.marks;
        self.set_aside(&settings.set_aside);
        let refuse = |gap: Finding| Source::new("stratified Petersen").without_estimate(gap);
        let (most, unit) =
            if self.is_daily { (smoothed::MOST_STRATA, "days") } else { (petersen::MOST_STRATA, "weeks") };
        if self.periods().len() > most {
            return refuse(Finding::unavailable(
                Code::DatesFarApart,
                format!("the records cover more than {most} {unit}; check the dates"),
            ));
        }
        if let Err(gap) = self.check() {
            return refuse(gap);
        }
        let mut named = self.season(settings);
        let is_kept =
            |place: usize| settings.keep.iter().any(|day| self.start_of(*day).to_string() == named.names[place]);
        let doubts =
            doubt_trials(&named.season, &named.names, is_kept, "list that date under set_aside in season.toml");
        let mut source = match self.choose(settings) {
            Choice::Smoothed { has_trend } => {
                named.season.has_trend = has_trend;
                let mut source = context.fit_slowly(smoothed_report::DESCRIPTION, named, NamedSeason::report);
                source.method += if self.is_daily { ", by day" } else { ", by week" };
                if self.is_daily { self.by_week(false).table() } else { self.table() }.add_table(&mut source);
                source.findings.extend(self.cut_off(&source, context.is_complete));
                source
            }
            choice => self.stratified(matches!(choice, Choice::Pooled), settings, context.is_complete),
        };
        source.findings.extend(doubts);
        if !self.set_aside.is_empty() {
            source
                .findings
                .add(Code::TrialSetAside, format!("the marks of {} are set aside", some_of(self.set_aside.keys())));
        }
        let is_known = |day: &&Day| self.set_aside.contains_key(&self.start_of(**day));
        let within = BTreeSet::from_iter(self.periods());
        let unknown = settings.set_aside.iter().filter(|day| !is_known(day));
        let unknown = Vec::from_iter(unknown.chain(
            settings.jump_after.iter().filter(|day| context.is_complete && !within.contains(&self.start_of(**day))),
        ));
        if !unknown.is_empty() {
            source.findings.add(
                Code::SettingNeeded,
                format!("no release or catch has the date {} of set_aside or jump_after", some_of(unknown)),
            );
        }
        source
    }

    /// The periods between the first catch and the last that have none.
    fn gaps(&self) -> Vec<Day> {
        let is_within = |period: &Day| self.fished().is_some_and(|[first, last]| (first..=last).contains(period));
        let has_recaptures =
            |period: &Day| self.recaptured.iter().any(|((_, seen), fish)| seen == period && *fish > 0.0);
        self.periods()
            .filter(|period| (is_within(period) || has_recaptures(period)) && !self.unmarked.contains_key(period))
            .collect()
    }

    fn choose(&self, settings: &Marks) -> Choice {
        let with_catch = self.unmarked.values().filter(|fish| **fish > 0.0).count();
        let is_asked = settings.one_trap || settings.clip_rate.is_some() || !settings.jump_after.is_empty();
        let is_part_fished = !self.catch_effort.is_empty() || !self.recapture_effort.is_empty();
        let has_gaps = self.has_outage || is_part_fished || !self.gaps().is_empty();
        match settings.method {
            MarksMethod::Petersen => Choice::Stratified,
            MarksMethod::Smoothed => Choice::Smoothed { has_trend: false },
            MarksMethod::Auto if self.is_daily || ((is_asked || has_gaps) && with_catch >= FEWEST_TO_SMOOTH) => {
                Choice::Smoothed { has_trend: false }
            }
            MarksMethod::Auto if with_catch >= FEWEST_TO_CHOOSE => self.choose_by_recaptures(),
            MarksMethod::Auto => Choice::Stratified,
        }
    }

    fn choose_by_recaptures(&self) -> Choice {
        let NamedTable { table, .. } = self.table();
        let recaptured = table.recaptured.sum();
        let is_thin = |column: usize| {
            let by_its_catch = recaptured * table.untagged[column] / table.untagged.sum();
            by_its_catch >= MANY_EXPECTED && table.recaptured.column(column).sum() <= 1.0
        };
        let has_thin_period = (0..table.columns()).any(is_thin) || self.is_marking_broken();
        let is_sound = petersen::fit_automatically(&table).1.is_ok_and(|fit| {
            fit.doubts.is_empty()
                && !fit.release_strata.is_empty()
                && fit.release_strata.len() as f64 <= MOST_BIAS * recaptured
        });
        let share = |row: usize| PeriodShare { part: table.recaptured.row(row).sum(), of: table.released(row) };
        let shares = Vec::from_iter((0..table.rows()).map(share));
        match (has_thin_period, is_sound) {
            (false, true) => Choice::Stratified,
            (false, false) if unevenness_p(&shares) > EVEN_P => Choice::Pooled,
            _ => Choice::Smoothed { has_trend: trend_p(&shares) < EVEN_P },
        }
    }

    /// Whether a week with no marks lies between two that have many.
    fn is_marking_broken(&self) -> bool {
        let weeks = Vec::from_iter(self.marked.iter().filter(|(_, fish)| **fish > 0.0));
        let many = LARGE_SHARE * self.marked.values().sum::<f64>();
        weeks.windows(2).any(|pair| pair[1].0.number() - pair[0].0.number() > 7 && pair[0].1.min(*pair[1].1) > many)
    }

    fn stratified(&self, is_pooled: bool, settings: &Marks, is_run_over: bool) -> Source {
        let named = self.table();
        let mut source = match is_pooled {
            true => {
                let pooling = Pooling {
                    rows: vec![1; named.table.rows()],
                    columns: vec![1; named.table.columns()],
                    is_logical: false,
                };
                named.report(&pooling, &petersen::fit(&named.table, &pooling, Method::Chapman))
            }
            false => named.fit_automatically(),
        };
        let change = if settings.one_trap { -self.marked.values().sum::<f64>() } else { self.set_aside.values().sum() };
        if let Some(whole) = source.whole(FISH).filter(|_| change != 0.0) {
            let [value, lower, upper] =
                [whole.value, whole.lower, whole.upper].map(|fish| (fish + change).max(named.table.untagged.sum()));
            source.figures = Ok(vec![Figure::whole(FISH, Estimate { value, lower, upper, ..whole })]);
        }
        if let Some((warning, share)) = self.in_transit().filter(|(_, share)| !is_run_over || *share > NEGLIGIBLE_SHARE)
        {
            let (whole, finding) =
                (source.main_figure().filter(|_| is_run_over), Finding::new(Code::TagsInTransit, warning));
            source
                .findings
                .push(whole.into_iter().fold(finding, |finding, whole| finding.of_size(share * whole.value)));
        }
        let gaps = self.gaps();
        if !gaps.is_empty() {
            let weeks = counted(gaps.len() as u64, "week has", "weeks have");
            source
                .findings
                .add(Code::TrapGap, format!("{weeks} no catch ({}), and their fish may be left out", some_of(gaps)));
        }
        source
    }

    /// The smoothed run is only that of the time between the first catch and the last.
    fn cut_off(&self, source: &Source, is_run_over: bool) -> Option<Finding> {
        let weeks = source.figures.as_ref().ok()?.iter().filter(|figure| figure.period.is_some());
        let (weeks, [first, last]) = (Vec::from_iter(weeks.map(|figure| figure.estimate.value)), self.fished()?);
        let is_high =
            |fish: Option<&f64>| fish.is_some_and(|fish| *fish > HIGH_END * weeks.iter().copied().fold(0.0, f64::max));
        let (when, day) = match (is_high(weeks.first()), is_high(weeks.last()) && is_run_over) {
            (true, _) => ("begin", first),
            (_, true) => ("end", last),
            _ => return None,
        };
        let text = format!("the catches {when} on {day} while many fish are passing, so the run is a minimum");
        Some(Finding::new(Code::CountsCutOff, text))
    }

    /// Warns of tags released too recently for the recovery site to have seen them.
    /// With the recaptures still to be expected, as a share of those there are.
    fn in_transit(&self) -> Option<(String, f64)> {
        let [rows, columns] = self.rows_and_columns();
        let days_out = |week: &Day| columns.last().map_or(-1, |last| last.number() - week.number());
        let lag = |(released, seen): &(Day, Day)| seen.number() - released.number();
        let slowest =
            self.recaptured.iter().filter(|(_, fish)| **fish > 0.0).map(|(weeks, _)| lag(weeks)).max().unwrap_or(0);
        let since = rows.iter().find(|week| days_out(week) <= slowest)?;
        let marked = |holds: &dyn Fn(i64) -> bool| -> f64 {
            self.marked.iter().filter(|(week, _)| holds(days_out(week))).map(|(_, fish)| fish).sum()
        };
        let back: f64 =
            self.recaptured.iter().filter(|((released, _), _)| released >= since).map(|(_, fish)| fish).sum();
        let tags = marked(&|days| days <= slowest) - back;
        // Each recapture stands for as many more, at its lag, among the marks that have not been out that long.
        let to_come = |(weeks, fish): (&(Day, Day), &f64)| {
            fish * marked(&|days| days < lag(weeks)) / marked(&|days| days >= lag(weeks)).max(1.0)
        };
        let share = self.recaptured.iter().map(to_come).sum::<f64>() / self.recaptured.values().sum::<f64>().max(1.0);
        let text = format!(
            "{tags} tags released since {since} may still be in transit; the fit takes them as never recovered"
        );
        (tags > 0.0).then_some((text, share))
    }
}
