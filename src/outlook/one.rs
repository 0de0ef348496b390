//! All that is known of how one run will end.

use super::calendar::Calendar;
use super::history::Counts;
use super::projection::{Past, Projection, SoFar};
use super::{daily, doubts, past_years};
use crate::abundance::Step;
use crate::estimate::{Estimate, interval};
use crate::event::Day;
use crate::finding::{Code, Finding, Findings};
use crate::settings::Goal;
use crate::words::{counted, money};

/// These are of fish that were missed, or only of the forecast.
const NO_CAUSE_OF_EXCESS: [Code; 7] = [
    Code::RunOpen,
    Code::CountsCutOff,
    Code::SurveysCutOff,
    Code::ZerosInDoubt,
    Code::UnlikePastYears,
    Code::OutlyingPastCount,
    Code::PastSeasonUnread,
];

pub struct Outlook {
    pub so_far: Option<SoFar>,
    pub is_over: bool,
    pub goal: Option<Goal>,
    pub preseason: Option<f64>,
    pub wild_released: Option<Estimate>,
    pub past: Result<Past, Finding>,
    /// `None` once the run is over, or without past years.
    pub projection: Option<Projection>,
    /// Those of the fish so far too.
    pub findings: Findings,
}

impl Outlook {
    pub(super) fn new(
        so_far: Option<SoFar>,
        is_over: bool,
        preseason: Option<f64>,
        past: Result<Past, Finding>,
        mut findings: Findings,
    ) -> Self {
        if let (Ok(past), Some(so_far)) = (&past, &so_far) {
            doubts::look_over(past, so_far, is_over, &mut findings);
        }
        let to_project =
            past.as_ref().ok().filter(|_| !is_over && so_far.as_ref().is_none_or(|own| own.through().is_some()));
        let projection = to_project.map(|past| Projection::new(past, so_far.as_ref(), preseason, &mut findings));
        Self { so_far, is_over, goal: None, preseason, wild_released: None, past, projection, findings }
    }

    /// From one series of counts, whose last run is the one under way. Its days up to `through` with no row have no fish.
    pub fn of_counts(counts: &Counts, through: Day, preseason: Option<f64>) -> Self {
        let (calendar, mut findings) = (Calendar::of(counts), Findings::default());
        let (year, mut years) = (calendar.year_of(through), past_years::by_year(counts, &calendar));
        let own = years.remove(&year).unwrap_or_default();
        if daily::has_closed_days(&own) {
            findings.add(Code::CountGap, "many days at the height of this run have no row, and are taken to have no fish; enter a 0 or an estimate for each");
        }
        let mut steps = daily::steps(&own);
        let ahead = doubts::drop_zeros_ahead(&mut steps, doubts::today());
        let next = steps.last().map_or(calendar.day(year, 0).number(), |step| step.last.number() + 1);
        // Counts that come once a week, or that stop at the height of a run, say nothing of the days since.
        let is_known = steps.last().is_none_or(|step| step.first == step.last && !daily::is_high(step, &steps));
        let since = (next..=through.number()).filter(|_| is_known && ahead.is_none());
        steps.extend(since.map(|day| Step::new([Day::from_number(day); 2], 0.0, 0.0)));

        findings.extend(ahead);
        let filled = Vec::from_iter(steps.iter().filter(|step| step.is_filled));
        if !filled.is_empty() {
            let days = counted(filled.len() as u64, "day has", "days have");
            let fish = money(filled.iter().map(|step| step.fish).sum());
            findings.add(
                Code::CountGap,
                format!(
                    "{days} no count at the height of this run, and {fish} fish are filled in; enter a 0 if none passed"
                ),
            );
        }
        let (fish, variance) = steps.iter().fold((0.0, 0.0), |sums, step| (sums.0 + step.fish, sums.1 + step.variance));
        let fish = interval::student(fish, variance, f64::INFINITY);
        let so_far =
            SoFar { fish, steps, holds_earlier_fish: false, is_of_whole_run: true, calendar: Default::default() };
        let last = so_far.through().unwrap_or(through);
        findings.add(Code::RunOpen, format!("the run is under way; this is a forecast from the counts through {last}"));
        let past = Past::new(years, calendar, year, Default::default(), &mut findings);
        Self::new(Some(so_far), false, preseason, past, findings)
    }

    /// Whether anything is wrong with it beyond a run that is under way.
    pub fn is_in_doubt(&self) -> bool {
        self.findings.iter().any(Finding::is_beyond_open_run)
    }

    /// Whether the fish so far may be fewer than their estimate, beyond its interval.
    pub fn may_be_overstated(&self) -> bool {
        self.findings.iter().any(|own| own.is_material() && !NO_CAUSE_OF_EXCESS.contains(&own.code))
    }

    /// The final run: the estimate itself once the run is over.
    pub fn final_run(&self) -> Result<Estimate, Finding> {
        match (&self.projection, &self.so_far, &self.past) {
            (Some(projection), ..) => Ok(projection.forecast.outcomes.estimate()),
            (None, Some(so_far), _) if self.is_over => Ok(so_far.fish),
            (None, _, Err(gap)) => Err(gap.clone()),
            (None, ..) => Err(Finding::waiting(Code::NoTotal, "the run has no estimate with a date")),
        }
    }
}
