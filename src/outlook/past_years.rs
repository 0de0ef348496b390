//! Earlier years' counts into the whole runs that a forecast can learn from, with what was wrong with the rest.

use std::collections::{BTreeMap, BTreeSet};

use super::calendar::Calendar;
use super::history::Counts;
use super::{daily, jolts};
use crate::abundance::{Step, odd_counts};
use crate::estimate::forecast::{DAYS, PastRun};
use crate::event::Day;
use crate::finding::{Code, Finding, Findings};
use crate::words::some_of;

/// Fewer rows give no curve.
const FEWEST_ROWS: usize = 3;
/// A year is cut short if the days from its first row to its last hold less than this of other years' runs,
/// and it starts or stops above this share of its peak. With under half it is so whatever its ends are.
const LEAST_COVERED: f64 = 0.8;
const HIGH_END: f64 = 0.25;
/// With more of its fish than this share filled in, a year is more guess than count.
const MOST_FILLED: f64 = 0.4;
const ONLY_A_PART: &str = "counts of only a part of the run";

pub fn by_year(counts: &Counts, calendar: &Calendar) -> BTreeMap<i32, Counts> {
    let mut years: BTreeMap<i32, Counts> = BTreeMap::new();
    counts.iter().for_each(|(day, fish)| _ = years.entry(calendar.year_of(*day)).or_default().insert(*day, *fish));
    years
}

struct Year {
    run: PastRun,
    steps: Vec<Step>,
    /// The places of its first day and of the day after its last.
    span: [usize; 2],
    /// The place of the day after its last fish. A weir that is washed out is often written as zeros.
    end_of_fish: usize,
}

impl Year {
    fn new(year: i32, counts: &Counts, calendar: &Calendar) -> Result<Self, &'static str> {
        if counts.len() < FEWEST_ROWS {
            return Err("too few days to show its timing");
        }
        if counts.values().is_sorted() && counts.values().next() < counts.values().next_back() {
            return Err("counts that never fall, as running totals do");
        }
        let (steps, mut days) = (daily::steps(counts), [0.0; DAYS]);
        for step in &steps {
            step.days().for_each(|day| days[calendar.place(year, Day::from_number(day))] += step.per_day());
        }
        let span = [calendar.place(year, steps[0].first), calendar.place(year, steps[steps.len() - 1].last) + 1];
        let run = PastRun::new(year, &days).ok_or("no fish")?;
        let end_of_fish = days.iter().rposition(|fish| *fish > 0.0).map_or(span[1], |place| place + 1);
        match steps.iter().filter(|step| step.is_filled).map(|step| step.fish).sum::<f64>() > MOST_FILLED * run.fish {
            true => Err(ONLY_A_PART),
            false => Ok(Self { run, steps, span, end_of_fish }),
        }
    }

    fn is_cut_short(&self, all: &[Self]) -> bool {
        let covers_under = |end: usize, least: f64| {
            let others = all.iter().filter(|other| other.run.year != self.run.year);
            let mut covered = Vec::from_iter(others.map(|other| other.run.share_between(self.span[0], end)));
            covered.sort_by(f64::total_cmp);
            covered.get(covered.len() / 2).is_some_and(|covered| *covered < least)
        };
        let with_fish = self.steps.iter().rposition(|step| step.fish > 0.0).map_or(0, |place| place + 1);
        let steps = &self.steps[..with_fish.max(FEWEST_ROWS)];
        let means = Vec::from_iter(steps.windows(FEWEST_ROWS).map(|own| own.iter().map(Step::per_day).sum::<f64>()));
        let peak = means.iter().copied().fold(0.0, f64::max);
        match means[0].max(means[means.len() - 1]) > HIGH_END * peak {
            true => covers_under(self.end_of_fish, LEAST_COVERED),
            false => covers_under(self.span[1], LEAST_COVERED / 2.0),
        }
    }
}

pub struct WholeRuns {
    pub runs: Vec<PastRun>,
    /// The fish of the best day of a usual year.
    pub usual_peak: f64,
    pub is_steady: bool,
}

pub fn whole_runs(
    years: &BTreeMap<i32, Counts>,
    calendar: &Calendar,
    checked_days: &BTreeSet<Day>,
    findings: &mut Findings,
) -> WholeRuns {
    let (mut all, mut left_out) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
    for (year, counts) in years {
        match Year::new(*year, counts, calendar) {
            Ok(own) => all.push(own),
            Err(why) => left_out.entry(why).or_default().push(*year),
        }
    }
    let cut_short = Vec::from_iter(all.iter().filter(|own| own.is_cut_short(&all)).map(|own| own.run.year));
    all.retain(|own| !cut_short.contains(&own.run.year));
    left_out.entry(ONLY_A_PART).or_default().extend(cut_short);
    for (why, years) in left_out.into_iter().filter(|(_, years)| !years.is_empty()) {
        findings.add(Code::PastYearLeftOut, format!("the forecast leaves out {}, with {why}", some_of(years)));
    }
    let mut note = |has: &dyn Fn(&Year) -> bool, what: &str| {
        let years = Vec::from_iter(all.iter().filter(|own| has(own)).map(|own| own.run.year));
        findings.extend(
            (!years.is_empty()).then(|| Finding::new(Code::PastCountsFilled, format!("in {} {what}", some_of(years)))),
        );
    };
    note(
        &|own| own.steps.iter().any(|step| step.is_filled),
        "days with no count at the height of the run are filled in from those beside them",
    );
    note(
        &|own| daily::spacing(&years[&own.run.year]).is_some(),
        "the rows are several days apart, and each is taken as the total of the days up to its date",
    );
    note(
        &|own| daily::has_closed_days(&years[&own.run.year]),
        "many days at the height of the run have no row, and are taken as closed, with no fish",
    );

    let peak_of = |own: &Year| own.steps.iter().map(Step::per_day).fold(0.0, f64::max);
    let mut peaks = Vec::from_iter(all.iter().map(peak_of));
    peaks.sort_by(f64::total_cmp);
    let usual_peak = peaks.get(peaks.len() / 2).copied().unwrap_or(0.0);
    for odd in all.iter().filter_map(|own| odd_counts(&own.steps, Some(2.0 * usual_peak), checked_days)) {
        findings.add(Code::OutlyingPastCount, odd.text);
    }
    let is_steady = jolts::is_steady(&Vec::from_iter(all.iter().map(|own| &own.steps[..])));
    WholeRuns { runs: all.into_iter().map(|own| own.run).collect(), usual_peak, is_steady }
}
