//! The precision of a run estimate from a test fishery: the Lower Fraser coho study design, Appendix C.
//!
//! The forecast's median catch goes through the live estimator and its bootstrap.

use anyhow::{Context, ensure};
use serde_json::json;

use super::forecast::Scenario;
use super::history::Coefficients;
use super::{Answer, CV, Plot, fields, percent, whole};
use crate::estimate::Abundance;
use crate::estimate::bootstrap::Resampling;
use crate::estimate::distant::{Stock, TestFishery};

const DRAWS: usize = 5_000;
const INPUT_CVS: [f64; 7] = [0.0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3];

struct Study<'a> {
    scenario: &'a Scenario,
    run_size: f64,
    per_boat_day: f64,
    periods: usize,
}

impl Study<'_> {
    /// `cvs` are those of each stock, and last of the counts.
    fn cv(&self, boat_days: f64, cvs: &[f64]) -> Option<f64> {
        let catch = Some(boat_days * self.per_boat_day).filter(|catch| *catch < self.run_size)?;
        let by_period = |share: f64| vec![catch * share / self.periods as f64; self.periods];
        let marked =
            Vec::from_iter(self.scenario.stock_shares(0.0, 0.0).iter().map(|[share, clipped]| share * clipped));
        let stock = |((settings, share), cv): ((&super::forecast::Stock, &f64), &f64)| {
            let released = if settings.released_alive { catch * share } else { 0.0 };
            let fish = (self.run_size - catch) * share + released;
            Stock { upstream: Abundance { fish, se: cv * fish }, caught: by_period(*share), released }
        };
        let stocks = self.scenario.stocks.values().zip(&marked).zip(cvs).map(stock).collect();
        let fishery = TestFishery {
            shared_ses: Vec::new(),
            stocks,
            unmarked: by_period((1.0 - marked.iter().sum::<f64>()).max(0.0)),
            count_cv: *cvs.last()?,
        };
        // As for Chapman's estimate, too few marks give a CV that is too low.
        let resampling = (catch * marked.iter().sum::<f64>() >= 7.0)
            .then_some(Resampling { draws: DRAWS, seed: self.scenario.seed })?;
        fishery.estimate(resampling).ok()?.bootstrap.estimate?.cv()
    }
}

pub fn answer(scenario: &Scenario, fit: &Coefficients, target: f64) -> anyhow::Result<Answer> {
    let settings = scenario.distant.as_ref().context("distant: is missing; give its run_size and window_weeks")?;
    ensure!(!scenario.stocks.is_empty(), "stocks: needs an indicator stock");
    let window = scenario
        .window_weeks
        .iter()
        .position(|weeks| *weeks == settings.window_weeks)
        .context("distant.window_weeks: must be one of window_weeks")?;
    let mut catches: Vec<_> = scenario.simulate(fit).iter().map(|year| year.per_boat_day[window][1]).collect();
    catches.sort_by(f64::total_cmp);
    // The live estimate takes a period to be two weeks.
    let study = Study {
        scenario,
        run_size: settings.run_size.0,
        per_boat_day: catches[catches.len() / 2],
        periods: usize::from(settings.window_weeks).div_ceil(2),
    };
    let poor_year = Study { per_boat_day: catches[catches.len() / 10], ..study };
    let stock_cv = |(name, stock): (_, &super::forecast::Stock)| {
        stock.cv.map(|cv| cv.0).with_context(|| format!("stocks.{name}.cv: is missing; give the CV of its escapement"))
    };
    let cvs = scenario
        .stocks
        .iter()
        .map(stock_cv)
        .chain([Ok(settings.count_cv.map_or(0.0, |cv| cv.0))])
        .collect::<anyhow::Result<Vec<_>>>()?;

    let mut efforts: Vec<_> =
        scenario.boat_days.iter().map(|days| (days.0, study.cv(days.0, &cvs), poor_year.cv(days.0, &cvs))).collect();
    efforts.sort_by(|one, other| one.0.total_cmp(&other.0));
    let known = || efforts.iter().filter_map(|(days, cv, _)| Some((*days, (*cv)?)));
    let enough = known().find(|(_, cv)| *cv <= target);
    let (days, cv) = enough
        .or(known().next_back())
        .context("no design catches 7 marked fish and less than the run; change boat_days or distant.run_size")?;

    let names = scenario.stocks.keys().map(ToString::to_string).chain(["the counts".to_owned()]);
    let with = |input: usize, value: f64| {
        study.cv(days, &Vec::from_iter(cvs.iter().enumerate().map(|(own, cv)| if own == input { value } else { *cv })))
    };
    let lines: Vec<(String, Vec<_>)> = names
        .enumerate()
        .map(|(input, name)| {
            (name, INPUT_CVS.iter().filter_map(|value| Some((*value, with(input, *value)?))).collect())
        })
        .collect();
    let exact = |(name, points): &(String, Vec<(f64, f64)>)| Some((name.clone(), points.first()?.1));
    let (weakest, without) =
        lines.iter().filter_map(exact).min_by(|one, other| one.1.total_cmp(&other.1)).unwrap_or_default();
    let floor = study.cv(0.9 * study.run_size / study.per_boat_day, &cvs).unwrap_or(0.0);
    let lead = match enough {
        Some(_) => format!("To reach a CV of {}, fish", percent(target)),
        None if floor > target => format!(
            "A CV of {} cannot be reached, because the inputs' own errors give {} however much is caught. At best, fish",
            percent(target),
            percent(floor)
        ),
        None => format!(
            "A CV of {} cannot be reached with the boat-days listed, because too few marked fish are caught. At best, fish",
            percent(target)
        ),
    };
    let sentence = format!(
        "{lead} {days} boat-days: a middling year gives {} fish and a CV of {}. It rests most on {weakest}, and would be {} with no error there.",
        whole(days * study.per_boat_day),
        percent(cv),
        percent(without)
    );
    let effort_row = |(days, cv, poor): &(f64, _, _)| {
        fields(json!({ "boat_days": days, "catch": days * study.per_boat_day, "cv": cv, "cv_in_a_poor_year": poor }))
    };
    let sensitivity = lines
        .iter()
        .flat_map(|(input, points)| {
            points.iter().map(move |(own, cv)| fields(json!({ "input": input, "input_cv": own, "cv": cv })))
        })
        .collect();
    let by_effort = vec![
        ("a middling year".to_owned(), known().collect()),
        (
            "a poor year, one in ten".to_owned(),
            efforts.iter().filter_map(|(days, _, cv)| Some((*days, (*cv)?))).collect(),
        ),
    ];
    Ok(Answer {
        title: "Distant-fishery design",
        sentence,
        is_met: enough.is_some(),
        figures: fields(
            json!({ "cv": cv, "boat_days": days, "catch": days * study.per_boat_day, "target_cv": target }),
        ),
        tables: vec![("efforts", efforts.iter().map(effort_row).collect()), ("sensitivity", sensitivity)],
        plots: vec![
            Plot { caption: "The run estimate".to_owned(), across: ("boat-days", whole), up: CV, lines: by_effort },
            Plot {
                caption: format!("With one input's CV changed, at {days} boat-days"),
                across: ("the input's CV", percent),
                up: CV,
                lines,
            },
        ],
        warnings: Vec::from_iter(efforts.iter().find(|(days, ..)| days * study.per_boat_day > study.run_size / 2.0).map(|(days, ..)| {
            format!("{days} boat-days would catch over half the run, and the forecast does not allow for a catch that thins it")
        })),
    })
}
