//! This year's fish so far, set beside earlier years and carried on to the end of the run.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::calendar::Calendar;
use super::history::Counts;
use super::past_years::{self, WholeRuns};
use crate::abundance::Step;
use crate::estimate::forecast::{self, DAYS, FEWEST_PAST_YEARS, Forecast, PastRuns, Seen};
use crate::estimate::{Estimate, mean};
use crate::event::Day;
use crate::finding::{Code, Finding, Findings};
use crate::words::{counted, money};

/// Counts began late if this share of a usual run had passed, and their first days had this share of the usual fish.
const LATE_START: f64 = 0.05;
const RATE_OF_A_RUN_UNDER_WAY: f64 = 0.3;
const FIRST_STEPS: usize = 3;
/// A pre-season forecast this many times the largest past run, or the smallest over it, is likelier a slip.
const UNLIKELY_PRESEASON: f64 = 4.0;
/// Of the days so far. Fewer are a few openings, and say little of a day's catch.
const LEAST_SHARE_OPEN: f64 = 0.25;
/// Of a usual catch, after the last day of a calendar.
const SHARE_WORTH_A_NOTE: f64 = 0.05;

/// This year's run, as far as it is known.
#[derive(Debug, Clone)]
pub struct SoFar {
    pub fish: Estimate,
    pub steps: Vec<Step>,
    /// Whether its first step has all the fish that came before it, as a running total does and a weir's count does not.
    pub holds_earlier_fish: bool,
    /// Whether it should go on to the end of the run, as an escapement does and a catch need not.
    pub is_of_whole_run: bool,
    /// A creel's days, each with the catch of its type against that of any. 0 where it is closed.
    pub calendar: BTreeMap<Day, f64>,
}

impl SoFar {
    pub fn through(&self) -> Option<Day> {
        self.steps.last().map(|step| step.last)
    }
}

/// Earlier years, on the calendar that this year is placed in.
pub struct Past {
    pub calendar: Calendar,
    /// This run's.
    pub year: i32,
    pub runs: PastRuns,
    /// The fish of the best day of a usual year.
    pub(super) usual_peak: f64,
    /// Whether its counts seldom leap or stop from one day to the next.
    pub(super) is_steady: bool,
    pub(super) checked_days: BTreeSet<Day>,
}

/// The calendar for `counts` in which all of this year's `steps` with fish are of one run.
pub fn calendar_for(counts: &Counts, steps: &[Step]) -> Calendar {
    let usual = Calendar::of(counts);
    let first_fish = steps.iter().find(|step| step.fish > 0.0);
    match first_fish.zip(steps.last()) {
        Some((first, last)) if usual.year_of(first.last) != usual.year_of(last.last) => {
            Calendar::starting(first.first, counts)
        }
        _ => usual,
    }
}

impl Past {
    /// `years` may hold this `year` and later ones, which are left out.
    pub fn new(
        mut years: BTreeMap<i32, Counts>,
        calendar: Calendar,
        year: i32,
        checked_days: BTreeSet<Day>,
        findings: &mut Findings,
    ) -> Result<Self, Finding> {
        let later: usize = years.split_off(&year).values().map(Counts::len).sum();
        if later > 0 {
            let rows = counted(later as u64, "past count is", "past counts are");
            findings.add(Code::PastYearLeftOut, format!("{rows} dated in this run or after it, and not used"));
        }
        let WholeRuns { runs, usual_peak, is_steady } =
            past_years::whole_runs(&years, &calendar, &checked_days, findings);
        let too_few = Finding::waiting(
            Code::FewPastYears,
            format!(
                "a forecast needs {FEWEST_PAST_YEARS} past years of daily counts, and there {}",
                match runs.len() {
                    0 => "are none".to_owned(),
                    1 => "is 1".to_owned(),
                    years => format!("are {years}"),
                }
            ),
        );
        Ok(Self { calendar, year, runs: PastRuns::new(runs).ok_or(too_few)?, usual_peak, is_steady, checked_days })
    }

    pub fn day(&self, place: usize) -> Day {
        self.calendar.day(self.year, place)
    }

    pub fn place(&self, day: Day) -> usize {
        self.calendar.place(self.year, day)
    }

    /// The mean fish of the last ten years before the day at `place`.
    pub fn mean_before(&self, place: usize) -> f64 {
        let recent = self.runs.recent();
        recent.iter().map(|run| run.fish * run.share_between(0, place)).sum::<f64>() / recent.len() as f64
    }

    /// Of a usual run.
    pub fn share_after(&self, day: Day) -> f64 {
        1.0 - self.runs.curve.at(self.place(day) as f64 + 1.0)
    }

    /// The place of this year's first day, if fish very likely passed before it.
    pub(super) fn late_start(&self, so_far: &SoFar, findings: &mut Findings) -> Option<usize> {
        let first = &so_far.steps[..so_far.steps.len().min(FIRST_STEPS)];
        let (day, end) = (first.first()?.first, self.place(first.last()?.last) + 1);
        let (start, fish) = (self.place(day), first.iter().map(|step| step.fish).sum::<f64>());
        let missed = self.runs.curve.at(start as f64);
        let is_under_way = fish > RATE_OF_A_RUN_UNDER_WAY * (self.mean_before(end) - self.mean_before(start));
        if so_far.holds_earlier_fish || missed <= LATE_START || !is_under_way || self.checked_days.contains(&day) {
            return None;
        }
        let text = format!(
            "this year's records begin on {day}, when {:.0}% of a usual run has passed; fish that came before are not included",
            100.0 * missed
        );
        findings.add(Code::CountsCutOff, text);
        Some(start)
    }

    fn seen(&self, so_far: &SoFar, findings: &mut Findings) -> Seen {
        let step =
            |own: &Step| forecast::Step { end: self.place(own.last) + 1, fish: own.fish, variance: own.variance };
        let start = self.late_start(so_far, findings).unwrap_or(0);
        Seen { start, steps: so_far.steps.iter().map(step).collect(), se: so_far.fish.se() }
    }

    /// The stretches of a creel's calendar that are still to come, each with its catch against that of the days so far.
    fn effort(&self, so_far: &SoFar, findings: &mut Findings) -> Vec<(Range<usize>, f64)> {
        let days = Vec::from_iter(so_far.calendar.iter().map(|(day, weight)| (*day, *weight)));
        let (fished, ahead) = days.split_at(days.partition_point(|(day, _)| Some(*day) <= so_far.through()));
        let fished = Vec::from_iter(fished.iter().map(|(_, weight)| *weight).skip_while(|weight| *weight == 0.0));
        let usual = if fished.is_empty() { 1.0 } else { mean(&fished).max(LEAST_SHARE_OPEN) };
        let open = |days: &[(Day, f64)]| days.iter().filter(|(_, weight)| *weight > 0.0).count();
        if open(ahead) < ahead.len() {
            let text = format!(
                "the calendar has {} of its next {} closed, and no catch is forecast on those",
                ahead.len() - open(ahead),
                counted(ahead.len() as u64, "day", "days")
            );
            findings.add(Code::FisheryCalendar, text);
        }
        if let Some((last, _)) = days.last().filter(|(last, _)| self.share_after(*last) > SHARE_WORTH_A_NOTE) {
            let text = format!("the calendar ends on {last}, and the forecast takes the fishery to be open after it");
            findings.add(Code::FisheryCalendar, text);
        }
        let stretch =
            |own: &[(Day, f64)]| (self.place(own[0].0)..self.place(own[own.len() - 1].0) + 1, own[0].1 / usual);
        ahead.chunk_by(|one, next| one.1 == next.1 && one.0.number() + 1 == next.0.number()).map(stretch).collect()
    }
}

pub struct Projection {
    pub seen: Seen,
    pub forecast: Forecast,
}

impl Projection {
    pub fn new(past: &Past, so_far: Option<&SoFar>, preseason: Option<f64>, findings: &mut Findings) -> Self {
        let seen = so_far.map_or_else(Seen::default, |so_far| past.seen(so_far, findings));
        let mut forecast = forecast::forecast(&past.runs, past.year, &seen, preseason);
        let effort = so_far.map(|so_far| past.effort(so_far, findings));
        forecast.outcomes = forecast.outcomes.with_effort(&effort.unwrap_or_default());
        let sizes = || past.runs.runs.iter().map(|run| run.fish);
        let (least, most) = (sizes().fold(f64::INFINITY, f64::min), sizes().fold(0.0, f64::max));
        let unlike = |what: String| Finding::new(Code::UnlikePastYears, what);
        let range = format!("past runs were from {} to {}", money(least), money(most));
        if let Some(fish) =
            preseason.filter(|fish| !(least / UNLIKELY_PRESEASON..most * UNLIKELY_PRESEASON).contains(fish))
        {
            findings.push(unlike(format!("the pre-season forecast is {}, and {range}; check it", money(fish))));
        } else if forecast.has_unusual_size {
            findings.push(unlike(format!("the fish so far point to a run far from what was expected; {range}")));
        }
        if forecast.has_unusual_timing {
            let days = forecast.days_late.median;
            let way = if days < 0.0 { "early" } else { "late" };
            findings.push(unlike(format!("the run looks {:.0} days {way}, which is unusual for it", days.abs())));
        }
        Self { seen, forecast }
    }

    /// The place of the day by which nearly every outcome has nearly all its fish.
    pub fn end(&self, past: &Past) -> usize {
        let usual = past.runs.curve.day_of(0.995) + self.forecast.days_late.upper_80.max(0.0);
        (usual.ceil() as usize).clamp(self.seen.end(), DAYS)
    }
}
