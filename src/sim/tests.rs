//! Whole experiments. `cargo test --lib sim::tests -- --nocapture` prints their figures.

use proptest::prelude::*;

use super::choice::{Criterion, Question, frontier};
use super::performance::Performance;
use super::*;
use crate::estimate::assert_close;
use crate::estimate::production::WildEstimator::{self, Pooled, Published};

const CENTRAL_VALLEY: &str = include_str!("../../examples/central-valley.toml");
const TWO_RIVERS: &str = include_str!("../../examples/two-rivers.toml");
const SCHEMES: (&str, &str) = ("scheme", r#""NS1", "NS2", "S1", "S2""#);

/// The example's text with more factors, each an input and its levels.
pub fn two_rivers_with(factors: &[(&str, &str)]) -> String {
    let factor = |(index, (input, levels)): (usize, &(&str, &str))| {
        format!("[[factors]]\nname = \"x{index}\"\ninput = '{input}'\nlevels = [{levels}]\n")
    };
    TWO_RIVERS.to_owned() + &factors.iter().enumerate().map(factor).collect::<String>()
}

fn experiment(text: &str, runs: usize, by_component: bool) -> Experiment {
    let mut experiment = Experiment::parse(text, by_component).unwrap();
    experiment.runs = runs;
    experiment
}

fn run(experiment: &Experiment) -> Results<'_> {
    experiment.run(2, |_| ()).unwrap()
}

fn of_stock<'a>(results: &'a Results, stock: &str, estimator: WildEstimator) -> Vec<&'a Performance> {
    results
        .rows_of(results.experiment.target(Some(stock)).unwrap(), estimator)
        .into_iter()
        .map(|row| &row.performance)
        .collect()
}

/// Asserts that a figure is within 3.5 of its Monte Carlo errors, and `other_error`, of `expected`.
#[track_caller]
fn assert_agrees(figure: Option<f64>, error: Option<f64>, expected: f64, other_error: f64) {
    assert_close(figure.unwrap(), expected, 3.5 * error.unwrap().hypot(other_error) + 1e-9);
}

#[test]
fn the_central_valley_agrees_with_the_numpy_baseline() {
    let without_factors = CENTRAL_VALLEY.split_once("[[factors]]").unwrap().0.to_owned()
        + &CENTRAL_VALLEY[CENTRAL_VALLEY.find("[marking]").unwrap()..];
    // Its figures from 30,000 runs, whose own errors are under 0.12% and 0.005.
    for (levels, rmee, risk) in [
        (["0.05", "0.1", "0.025", "0.2"], 0.142, 0.67),
        (["0.25", "0.1", "0.05", "0.4"], 0.090, 0.68),
        (["'1/3'", "0.2", "0.1", "0.2"], 0.064, 0.23),
        (["1", "0.2", "0.1", "0.2"], 0.045, 0.20),
    ] {
        let inputs = ["marking.cfm_rate", "sampling.catch_rate", "sampling.escapement_rate", "sampling.escapement_cv"];
        let factors: String = inputs
            .iter()
            .zip(levels)
            .map(|(input, level)| format!("[[factors]]\ninput = '{input}'\nlevels = [{level}]\n"))
            .collect();
        let experiment = experiment(&(without_factors.clone() + &factors), 4000, false);
        let results = run(&experiment);
        let ours = of_stock(&results, "all wild", Published)[0];
        assert_agrees(ours.true_mean, ours.true_mean_mc, 414_650.0, 650.0);
        assert_agrees(ours.rmee, ours.rmee_mc, rmee, 0.0012);
        assert_agrees(ours.risk, ours.risk_mc, risk, 0.005);
    }
}

#[test]
fn over_the_84_treatments_costs_are_table_12_and_pooling_halves_the_bias() {
    let experiment = experiment(CENTRAL_VALLEY, 300, false);
    let results = run(&experiment);
    let tagging: Vec<_> = results.costs.iter().step_by(12).map(|costs| costs.tagging_cost).collect();
    assert_eq!(tagging, [983_150.0, 1_277_300.0, 1_865_600.0, 2_159_750.0, 2_630_390.0, 3_630_500.0, 6_572_000.0]);
    assert_eq!(results.costs[48].tagging_by_hatchery, [853_724.0, 786_944.0, 190_694.0, 463_008.0, 336_020.0]);
    assert_eq!(
        (results.costs[0].ocean_sampling_cost, results.costs[0].escapement_survey_cost),
        (339_189.0, 1_201_480.0)
    );

    let [published, pooled] = [Published, Pooled].map(|estimator| of_stock(&results, "all wild", estimator));
    let bias =
        |treatments: &[&Performance]| treatments.iter().map(|treatment| treatment.rmee.unwrap().abs()).sum::<f64>();
    assert!(pooled.len() == 84 && bias(&pooled) <= bias(&published) / 2.0);
    assert!(
        pooled
            .iter()
            .zip(&published)
            .all(|(pooled, published)| pooled.risk.unwrap() <= published.risk.unwrap() + published.risk_mc.unwrap())
    );

    let rows = results.rows_of(experiment.target(None).unwrap(), Pooled);
    let best = Question { budget: Some(4_400_000.0), ..Question::default() }.answer(&results, &rows).unwrap();
    let affordable = || rows.iter().filter(|row| results.cost(row) <= 4_400_000.0);
    assert!(
        best.is_met
            && results.cost(best.row) <= 4_400_000.0
            && affordable().all(|row| row.performance.risk >= best.row.performance.risk)
    );
    let cheapest = Question { ceilings: vec!["risk<=0.2".parse().unwrap()], ..Question::default() }
        .answer(&results, &rows)
        .unwrap();
    let first_good =
        frontier(&results, &rows, Criterion::Risk).into_iter().find(|row| row.performance.risk <= Some(0.2)).unwrap();
    assert_eq!(cheapest.row.treatment, first_good.treatment);
    let impossible = Question { budget: Some(10.0), ..Question::default() }.answer(&results, &rows).unwrap();
    assert!(!impossible.is_met && impossible.sentence.contains("no design is within 10"));
}

#[test]
fn a_census_recovers_the_escapement_under_each_scheme() {
    let census =
        ["catch_rate", "escapement_rate", "hatchery_rate", "ageing_rate"].map(|rate| format!("sampling.{rate}"));
    let mut factors = vec![
        SCHEMES,
        ("marking.cfm_rate", "0.25, 1"),
        ("sampling.exact_totals", "true"),
        ("sampling.otoliths", "false"),
    ];
    factors.extend(census.iter().map(|rate| (rate.as_str(), "1")));
    let experiment = experiment(&two_rivers_with(&factors), 1500, true);
    for row in run(&experiment).rows.iter().filter(|row| row.target.quantity.name() == "escapement") {
        let (stocks, performance) = (&experiment.treatments[row.treatment].model.stocks, &row.performance);
        let is_counted = stocks.scheme.clips_remainder() && row.target.rearing == "wild";
        if stocks.hatcheries[0].cfm_rate == 1.0
            || is_counted
            || row.target.stock == "all" && !stocks.scheme.clips_remainder()
        {
            assert!(performance.rmse.unwrap() < 1e-6, "{:?} {:?}", stocks.scheme, row.target);
        } else {
            // What is left is the chance of which fish were tagged, and the variance knows its size.
            assert_agrees(performance.mee, performance.mee_mc, 0.0, 0.0);
            assert_close(
                performance.typical_se.unwrap(),
                performance.rmse.unwrap(),
                0.07 * performance.rmse.unwrap() + 1e-6,
            );
        }
    }
}

#[track_caller]
fn assert_covers(results: &Results, row: &Row) {
    let (performance, design) = (&row.performance, results.experiment.describe(row.treatment));
    println!(
        "{design}, {}, {}: RMEE {:+.3?}, coverage {:.3?}",
        row.target.stock,
        row.estimator.name(),
        performance.rmee.unwrap(),
        performance.coverage.unwrap()
    );
    assert!((0.92..=0.97).contains(&performance.coverage.unwrap()));
}

#[test]
fn hatchery_estimates_are_unbiased_and_intervals_cover() {
    let experiment = experiment(&two_rivers_with(&[SCHEMES, ("sampling.otoliths", "false, true")]), 3000, false);
    let results = run(&experiment);
    for row in &results.rows {
        assert_covers(&results, row);
        if row.target.rearing == "hatchery" || row.estimator == Pooled {
            assert_agrees(row.performance.mee, row.performance.mee_mc, 0.0, 0.0);
        }
    }
}

#[test]
fn incidental_mortality_is_estimated_from_seven_years() {
    // Wild fish meet the same fisheries as their stealth group.
    let factors = [("scheme", r#""S1", "S2""#), ("years", "6, 7"), ("shaker_mortality.terminal", "0")];
    let experiment = experiment(&two_rivers_with(&factors), 3000, false);
    let results = run(&experiment);
    let rows: Vec<_> = results
        .rows
        .iter()
        .filter(|row| row.target.quantity.name() == "incidental_mortality" && row.estimator == Pooled)
        .collect();
    assert!(rows.len() == 16 && rows.iter().all(|row| row.treatment % 2 == 1));
    for row in rows {
        assert_covers(&results, row);
        assert!(row.performance.true_mean > Some(100.0));
        assert_agrees(row.performance.mee, row.performance.mee_mc, 0.0, 0.0);
    }
}

#[test]
fn pooling_fails_where_the_production_release_is_unlike_the_surrogate() {
    let experiment = experiment(include_str!("../../examples/unlike-groups.toml"), 1000, false);
    let results = run(&experiment);
    let [published, pooled] = [Published, Pooled].map(|estimator| of_stock(&results, "all wild", estimator));
    assert!(pooled[0].rmee.unwrap().abs() < 0.015 && published[2].rmee.unwrap().abs() < 0.02);
    assert!(pooled[2].rmee > Some(0.2) && pooled[2].coverage < Some(0.6));
}

#[test]
fn results_depend_on_the_seed_alone() {
    let factors =
        [SCHEMES, ("marking.cfm_rate", "0.1, 0.5"), ("years", "1, 3"), ("sampling.escapement_rate", "0.05, 0.2")];
    let mut whole = experiment(&two_rivers_with(&factors), 90, false);
    let columns = |experiment: &Experiment, threads: usize| {
        let results = experiment.run(threads, |_| ()).unwrap();
        results.rows.iter().map(|row| results.columns(row)).collect::<Vec<_>>()
    };
    let on_one = columns(&whole, 1);
    assert!(on_one == columns(&whole, 2) && on_one == columns(&whole, 7));

    // Sharing fish and samples among treatments changes none of them.
    let last =
        [("scheme", r#""S2""#), ("marking.cfm_rate", "0.5"), ("years", "3"), ("sampling.escapement_rate", "0.2")];
    let mut alone = columns(&experiment(&two_rivers_with(&last), 90, false), 1);
    alone.iter_mut().for_each(|row| row["treatment"] = 32.into());
    assert_eq!(alone, on_one[on_one.len() - alone.len()..]);
    whole.seed += 1;
    assert_ne!(on_one, columns(&whole, 1));
}

#[test]
fn each_spawner_recruit_curve_gives_next_years_smolts() {
    type Curve = fn(f64) -> f64;
    let curves: [(&str, [f64; 2], Curve); 4] = [
        ("constant", [0.0, 0.0], |_| 120_000.0),
        ("linear", [5000.0, 80.0], |spawners| 5000.0 + 80.0 * spawners),
        ("ricker", [300.0, 0.001], |spawners| 300.0 * spawners * (-0.001 * spawners).exp()),
        ("beverton-holt", [180_000.0, 450.0], |spawners| 180_000.0 * spawners / (450.0 + spawners)),
    ];
    for (model, [alpha, beta], curve) in curves {
        let [model, alpha, beta] = [format!("{model:?}"), alpha.to_string(), beta.to_string()];
        let factors = [
            ("recruitment.model", model.as_str()),
            ("watersheds.*.wild.alpha", &alpha),
            ("watersheds.*.wild.beta", &beta),
            ("recruitment.cv", "0"),
            ("recruitment.spawner_weights", "0.5"),
            ("years", "2"),
        ];
        let trace = experiment(&two_rivers_with(&factors), 1, true).trace(0);
        let years: Vec<_> =
            trace.iter().filter(|row| row["stock"] == "Cedar Creek" && row["component"] == "escapement").collect();
        assert_eq!(years[0]["recruits"], 120_000);
        assert_close(years[1]["recruits"].as_f64().unwrap(), curve(0.5 * years[0]["truth"].as_f64().unwrap()), 0.5);
    }
}

#[test]
fn a_bad_scenario_names_its_field() {
    for (good, bad, message) in [
        ("cfm_rate = 0.25", "cfm_rate = 25", "line 16, marking.cfm_rate: 25 must be a share from 0 to 1"),
        ("cfm_rate = 0.25", "cfm_rate = 0", "hatcheries.Alder Hatchery.cfm_rate: would leave"),
        ("catch_rate", "catch_rat", "sampling.catch_rat: unknown field"),
        ("[0.04, 0.06, 0.08]", "[0.06, 0.04, 0.08]", "life.mainstem_harvest: [0.06, 0.04, 0.08] must be one share, or"),
        ("age3 = 0.5, ", "", "life.survival.age3: is missing"),
        ("age3 = 0.5", "age6 = 0.5", "life.survival: age6 must be"),
        ("\"Birch River\" = 0.1", "Birch = 0.1", "hatcheries.Alder Hatchery.strays: there is no watershed \"Birch\""),
        ("release = 800_000", "release = 8000", "hatcheries.Birch Hatchery.release: is fewer than"),
        (
            "surrogate = \"Birch Hatchery\"",
            "surrogate = \"Elm\"",
            "watersheds.Birch River.wild.surrogate: there is no hatchery",
        ),
        (", alpha = 180_000", "", "watersheds.Cedar Creek.wild.alpha: is needed"),
        ("years = 1 ", "years = 101 ", "years: must be from 1 to 100"),
        ("head = 10", "ocean_sampling = [[0.1, 5]]", "costs.ocean_sampling: does not reach 0.2"),
        (
            "[costs]",
            "[[factors]]\ninput = 'hatcheries.Elm.release'\nlevels = [1]\n[costs]",
            "factors[0].input: the hatcheries have no \"Elm\"",
        ),
        (
            "[costs]",
            "[[factors]]\ninput = 'sampling.catch_rate'\nlevels = [0.1, 2]\n[costs]",
            "factors: sampling.catch_rate: 2 must be",
        ),
    ] {
        let error =
            Experiment::parse(&TWO_RIVERS.replacen(good, bad, 1), false).err().map(|error| format!("{error:#}"));
        assert!(error.as_ref().is_some_and(|error| error.contains(message)), "{bad}: {error:?}");
    }
}

proptest! {
    #![proptest_config(crate::seeded_cases(150))]

    #[test]
    fn extreme_numbers_are_refused_or_give_finite_results(
        changes in prop::collection::vec((any::<prop::sample::Index>(), prop::sample::select(&["0", "1", "0.000001", "3", "1000000000"][..])), 1..6),
        scheme in prop::sample::select(&["NS1", "NS2", "S1", "S2"][..]),
    ) {
        let text = TWO_RIVERS.replace("\"NS2\"", &format!("{scheme:?}")).replace("years = 1 ", "years =7 ");
        let mut words: Vec<_> = text.split(' ').collect();
        let numbers: Vec<_> = (1..words.len()).filter(|at| words[at - 1] == "=" && words[*at].starts_with(|c: char| c.is_ascii_digit())).collect();
        let changed: Vec<_> = changes.iter().map(|(at, number)| (*at.get(&numbers), format!("{number}{}", words[*at.get(&numbers)].trim_start_matches(|c: char| c.is_ascii_digit() || "._".contains(c))))).collect();
        changed.iter().for_each(|(at, word)| words[*at] = word);
        for row in Experiment::parse(&words.join(" "), true).iter().flat_map(|experiment| experiment.trace(0)) {
            prop_assert!(["estimate", "se", "lower", "upper"].iter().all(|figure| row[*figure].is_f64()), "{row:?}");
        }
    }
}

#[test]
fn a_factor_that_changes_nothing_is_pointed_out() {
    let factors =
        [("hatcheries.*.cfm_rate", "0.25"), ("marking.cfm_rate", "0.1, 0.5"), ("sampling.catch_rate", "0.1, 0.2")];
    let warnings = Experiment::parse(&two_rivers_with(&factors), false).unwrap().warnings();
    assert!(warnings.len() == 1 && warnings[0].starts_with("the factor x1 changes nothing"), "{warnings:?}");
}
