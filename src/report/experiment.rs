//! The report of a simulated experiment.

use maud::{Markup, html};

use super::page::{page, table};
use super::plot::{Axis, Point, Series, figure};
use crate::estimate::production::WildEstimator;
use crate::sim::choice::{Answer, Criterion, frontier};
use crate::sim::{Results, Row, Target};
use crate::words::{counted, money};

/// A measure with its heading, and how to show it.
type Measure = (&'static str, fn(&Row) -> Option<f64>, fn(f64) -> String);

const MEASURES: [Measure; 9] = [
    ("true mean", |row| row.performance.true_mean, money),
    ("MEE", |row| row.performance.mee, money),
    ("RMEE", |row| row.performance.rmee, percent),
    ("MAE", |row| row.performance.mae, percent),
    ("RISK", |row| row.performance.risk, hundredths),
    ("coverage", |row| row.performance.coverage, percent),
    ("negative estimates", |row| row.performance.negative_estimates, hundredths),
    ("true last to first", |row| row.performance.true_last_to_first, hundredths),
    ("estimated last to first", |row| row.performance.last_to_first, hundredths),
];

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

fn hundredths(value: f64) -> String {
    format!("{value:.2}")
}

/// `target` is the stock to plot, and `scenario` the text of the scenario's file.
pub fn experiment(results: &Results, target: &Target, answers: &[Answer], scenario: &str) -> String {
    let experiment = results.experiment;
    let has_choice = experiment.treatments.len() > 1;
    let rows: Vec<_> = results.rows.iter().filter(|row| row.target == target).collect();
    let largest = |of: fn(&Row) -> Option<f64>| rows.iter().filter_map(|row| of(row)).reduce(f64::max);
    let body = html! {
        p {
            (money(experiment.runs as f64)) " simulated runs of " (counted(experiment.treatments.len() as u64, "design", "designs"))
            ", from seed " (experiment.seed) ", by fishtally " (env!("CARGO_PKG_VERSION")) ". "
            "The fish are made up. Unless a table says otherwise, figures are for the production of " b { (target.stock) } ". "
            @if let Some((rmee, risk)) = largest(|row| row.performance.rmee_mc).zip(largest(|row| row.performance.risk_mc)) {
                "Their Monte Carlo standard errors are at most " (percent(rmee)) " for RMEE and " (format!("{risk:.3}")) " for RISK."
            }
        }
        @for answer in answers { p.answer { (answer.sentence) } }
        @if has_choice && results.costs.iter().any(|costs| costs.total_cost > 0.0) { (cost_and_risk(results, target)) }
        @if has_choice {
            h2 { "How the factors interact" }
            p.hint { "Each point is the mean over the levels of the factors not shown. Lines that are not parallel show an interaction." }
            @for criterion in [Criterion::Risk, Criterion::Rmee] { (interactions(results, target, criterion)) }
        }
        h2 { "Each stock" }
        @if has_choice { p.hint { "Means over all the designs." } }
        (stocks(results))
        h2 { "Each design" }
        details open[!has_choice] { summary { "Every design and estimator" } (designs(results, &rows)) }
        (definitions())
        details { summary { "The scenario" } pre { (scenario) } }
    };
    page(experiment.name.as_deref().unwrap_or("Simulated marking and sampling designs"), &body)
}

fn cost_and_risk(results: &Results, target: &Target) -> Markup {
    let point = |row: &&Row| {
        let (cost, risk) = (results.cost(row), row.performance.risk?);
        Some(Point {
            x: cost,
            y: risk,
            note: format!("{}: RISK {risk:.2} for {}", results.experiment.describe(row.treatment), money(cost)),
        })
    };
    let (mut series, mut best) = (Vec::new(), Vec::new());
    for estimator in results.estimators() {
        let rows = results.rows_of(target, estimator);
        let frontier = frontier(results, &rows, Criterion::Risk);
        series.push(Series {
            name: estimator.name().to_owned(),
            points: frontier.iter().filter_map(point).collect(),
            others: rows.iter().filter_map(point).collect(),
        });
        best.extend(frontier);
    }
    let points = || series.iter().flat_map(|series| &series.others);
    let across = Axis::around("cost a year", points().map(|point| point.x), |cost| {
        if cost >= 1e6 { format!("{} M", cost / 1e6) } else { money(cost) }
    });
    let up = Axis::around("RISK", points().map(|point| point.y).chain([0.0]), hundredths);
    html! {
        h2 { "Cost and risk" }
        p.hint { "Each mark is a design. The line joins those that no cheaper design beats." }
        div.wide { (figure("The cost-risk frontier", [720.0, 360.0], &across, &up, &series)) }
        (designs(results, &best))
    }
}

/// For each estimator and pair of factors, a line for each level of the one with fewer.
fn interactions(results: &Results, target: &Target, criterion: Criterion) -> Markup {
    let experiment = results.experiment;
    let mut factors: Vec<_> =
        (0..experiment.factors.len()).filter(|factor| experiment.factors[*factor].levels().len() > 1).collect();
    factors.sort_by_key(|factor| std::cmp::Reverse(experiment.factors[*factor].levels().len()));
    let mut pairs: Vec<_> = factors
        .iter()
        .enumerate()
        .flat_map(|(index, one)| factors[index + 1..].iter().map(|other| (*one, Some(*other))))
        .collect();
    pairs.extend(factors.first().filter(|_| factors.len() == 1).map(|only| (*only, None)));

    let lines = |estimator: WildEstimator, (across, split): (usize, Option<usize>)| {
        let rows = results.rows_of(target, estimator);
        let names = split.map_or(vec![estimator.name().to_owned()], |split| {
            let factor = &experiment.factors[split];
            factor.levels().iter().map(|level| format!("{} {}", factor.name(), level.label)).collect()
        });
        let line = |(line, name): (usize, String)| {
            let point = |level: usize| {
                let is_here = |row: &&&Row| {
                    let levels = &experiment.treatments[row.treatment].levels;
                    levels[across] == level && split.is_none_or(|split| levels[split] == line)
                };
                let y = mean(rows.iter().filter(is_here).filter_map(|row| Some(criterion.of(row)?.0)))?;
                Some(Point { x: level as f64, y, note: criterion.show(y) })
            };
            Series {
                name,
                points: (0..experiment.factors[across].levels().len()).filter_map(point).collect(),
                others: Vec::new(),
            }
        };
        (across, names.into_iter().enumerate().map(line).collect::<Vec<_>>())
    };
    let panels: Vec<(_, Vec<_>)> = results
        .estimators()
        .into_iter()
        .map(|estimator| (estimator, pairs.iter().map(|pair| lines(estimator, *pair)).collect()))
        .collect();
    // One scale, so that the estimators can be compared by eye.
    let points =
        panels.iter().flat_map(|(_, panels)| panels).flat_map(|(_, series)| series).flat_map(|series| &series.points);
    let up = Axis::around(
        criterion.name(),
        points.map(|point| point.y).chain([0.0]),
        if criterion == Criterion::Risk { hundredths } else { percent },
    );
    html! {
        @for (estimator, panels) in &panels {
            h3 { (criterion.name()) " of the " (estimator.name()) " estimator" }
            div.panels {
                @for (across, series) in panels {
                    @let factor = &experiment.factors[*across];
                    @let levels = factor.levels().into_iter().map(|level| level.label).collect();
                    (figure("", [360.0, 210.0], &Axis::of_levels(factor.name(), levels), &up, series))
                }
            }
        }
    }
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

/// A table with a line for each set of `rows`: its labels, the mean of each measure, and what follows them.
fn measures(headings: [&[&str]; 2], lines: Vec<([Vec<String>; 2], Vec<&Row>)>) -> Markup {
    let is_known = |(_, of, _): &&Measure| lines.iter().flat_map(|(_, rows)| rows).any(|row| of(row).is_some());
    let shown: Vec<_> = MEASURES.iter().filter(is_known).collect();
    let all_headings =
        [headings[0], &shown.iter().map(|(heading, ..)| *heading).collect::<Vec<_>>(), headings[1]].concat();
    let cells = |([before, after], rows): ([Vec<String>; 2], Vec<&Row>)| {
        let figures =
            shown.iter().map(|(_, of, show)| mean(rows.iter().filter_map(|row| of(row))).map(show).unwrap_or_default());
        before.into_iter().chain(figures).chain(after).collect()
    };
    table(&all_headings, headings[0].len(), lines.into_iter().map(cells))
}

fn designs(results: &Results, rows: &[&Row]) -> Markup {
    let experiment = results.experiment;
    let headings: Vec<_> =
        std::iter::once("estimator").chain(experiment.factors.iter().map(|factor| factor.name())).collect();
    let labels = |row: &Row| {
        let levels = experiment.factors.iter().zip(&experiment.treatments[row.treatment].levels);
        let levels = levels.map(|(factor, level)| factor.levels().swap_remove(*level).label);
        [std::iter::once(row.estimator.name().to_owned()).chain(levels).collect(), vec![money(results.cost(row))]]
    };
    measures([&headings, &["cost a year"]], rows.iter().map(|row| (labels(row), vec![*row])).collect())
}

fn stocks(results: &Results) -> Markup {
    let mut lines = Vec::new();
    for target in &results.experiment.targets {
        // The estimators differ only for wild fish.
        for estimator in results.estimators().into_iter().take(if target.wild_stocks.is_empty() { 1 } else { 2 }) {
            let name = if target.wild_stocks.is_empty() { "" } else { estimator.name() };
            let labels =
                [&target.stock, target.rearing, &target.quantity.name().replace('_', " "), name].map(str::to_owned);
            lines.push(([labels.to_vec(), Vec::new()], results.rows_of(target, estimator)));
        }
    }
    measures([&["stock", "rearing", "", "estimator"], &[]], lines)
}

fn definitions() -> Markup {
    html! {
        h2 { "What the figures mean" }
        dl {
            dt { "Production" } dd { "A stock's landed catch plus its escapement in one year." }
            dt { "MEE and RMEE" } dd { "The mean of the estimate less the truth: in fish, and as a share of the truth." }
            dt { "MAE" } dd { "The mean size of that error, as a share of the truth." }
            dt { "RISK" } dd { "Twice the chance of being more than 20% high, plus the chance of being more than 10% low." }
            dt { "Coverage" } dd { "How often the 95% interval holds the truth." }
            dt { "Negative estimates" } dd { "How many wild stocks' catches and escapements come out below 0 in a year." }
            dt { "Published" } dd { "The estimator of Newman, Hicks and Hankin (2004), which takes wild ocean catch from the surrogate group alone." }
            dt { "Pooled" }
            dd { "It uses every clipped tag group of the surrogate's hatchery, and corrects for bias. It assumes that those groups share the wild stock's harvest and maturation rates." }
        }
    }
}
