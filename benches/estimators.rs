//! The time of the slow fits, on the reference tables in `../shared`.

// The estimators are not public, and depend on nothing else in the crate.
#[allow(unused, reason = "only a few estimators are timed")]
#[path = "../src/estimate/mod.rs"]
mod estimate;

use std::collections::HashMap;
use std::hint::black_box;
use std::time::{Duration, Instant};

use estimate::Abundance;
use estimate::bootstrap::Resampling;
use estimate::cjs::{Candidates, Histories, Model, Sighting, Sum, Traits};
use estimate::distant::{Stock, TestFishery};
use estimate::forecast::{PastRun, PastRuns, Seen, forecast};
use estimate::petersen::{Method, Pooling, RecaptureTable, fit};
use estimate::smoothed::{Stratum, TrapSeason};

/// The numbers of a CSV file, after its first `labels` rows and columns.
fn numbers(path: &str, labels: usize) -> Option<Vec<Vec<f64>>> {
    let text = std::fs::read_to_string(format!("{}/../shared/data/{path}", env!("CARGO_MANIFEST_DIR"))).ok()?;
    text.lines().skip(labels).map(|line| line.split(',').skip(labels).map(|cell| cell.parse().ok()).collect()).collect()
}

/// The rows of a CSV file under its header.
fn cells(path: &str) -> Option<Vec<Vec<String>>> {
    let text = std::fs::read_to_string(format!("{}/../shared/data/{path}", env!("CARGO_MANIFEST_DIR"))).ok()?;
    Some(text.lines().skip(1).map(|line| line.split(',').map(str::to_owned).collect()).collect())
}

/// Every fit is on one thread, so this is its CPU time too.
fn median_time<T>(rounds: usize, work: impl Fn() -> T) -> Duration {
    let time = |_| {
        let start = Instant::now();
        black_box(work());
        start.elapsed()
    };
    let mut times: Vec<_> = (0..rounds).map(time).collect();
    times.sort();
    times[rounds / 2]
}

fn report(what: &str, time: Duration, against: &str, baseline: Duration) {
    println!("{what}: {time:.2?}, {:.0} times {against} ({baseline:.2?})", time.div_duration_f64(baseline));
}

fn harrison() -> Option<()> {
    let table = RecaptureTable::from_matrix(&numbers("petersen/harrison_2011_female.csv", 0)?);
    let (unpooled, one_row) = (Pooling::none(&table), Pooling { rows: vec![1; 6], ..Pooling::none(&table) });
    let [full, pooled] =
        [unpooled, one_row].map(|pooling| median_time(501, || fit(black_box(&table), &pooling, Method::Likelihood)));
    report("Harrison 6x6, all starts", full, "the closed-form fit of one row", pooled);
    Some(())
}

fn american_river() -> Option<()> {
    let (mut histories, files) = (Histories::new(vec![1.0; 11]), "carcass-covariates/cjs/AR_2021");
    let measured = |row: Vec<String>| (row[0].clone(), Traits::new(Some(row[1] == "F"), row[2].parse().ok(), None));
    let traits: HashMap<_, _> = cells(&format!("{files}_Covariates.csv"))?.into_iter().map(measured).collect();
    for row in cells(&format!("{files}_CH.csv"))? {
        let history = row[1..]
            .iter()
            .map(|code| [Sighting::NotSeen, Sighting::Left, Sighting::Chopped][code.parse().unwrap_or(0)]);
        histories.add(history.collect(), traits.get(&row[0]).copied(), 1);
    }
    for (period, chops) in numbers(&format!("{files}_Chops.csv"), 1)?[0].iter().enumerate() {
        histories.add_chops(period, None, *chops as u64);
    }
    let one_fit = median_time(101, || histories.choose(Candidates::Only(Model::default()), Sum::California));
    for (name, candidates) in [("nine models", Candidates::California), ("those and six by period", Candidates::All)] {
        let all = || {
            let choice = histories.choose(candidates, Sum::California).ok()?;
            Some(histories.bootstrap(&choice, Sum::California, 1.0, Resampling { draws: 1000, seed: 1 }))
        };
        report(
            &format!("American River, {name} with 1,000 bootstraps"),
            median_time(5, all),
            "one constant fit",
            one_fit,
        );
    }
    Some(())
}

fn smoothed_seasons() -> Option<()> {
    let time = |file: &str, jumps_after: Vec<usize>| {
        let stratum = |row: Vec<String>| {
            let mut counts = Vec::from_iter(row[1..].iter().map(|cell| cell.parse().ok()));
            let unmarked = counts.pop().flatten();
            Stratum::new(counts[0].unwrap_or(0.0), counts[1..].to_vec(), unmarked)
        };
        let strata: Vec<_> = cells(&format!("smoothing/{file}.csv"))?.into_iter().map(stratum).collect();
        let (periods, season) = (
            Vec::from_iter((0..strata.len()).map(Some)),
            TrapSeason { strata, jumps_after, hatchery: None, has_trend: false },
        );
        assert!(season.estimate(&periods).is_ok());
        Some(median_time(7, || season.estimate(&periods)))
    };
    let (daily, weekly) = (time("conne_1987", Vec::new())?, time("junction_city_2003_chinook", vec![13, 30])?);
    report("smoothed Petersen, Conne's 48 days with travel", daily, "Junction City's 38 weeks", weekly);
    Some(())
}

/// Made-up catches of the size that the Lower Fraser design expects.
fn distant_fishery() {
    let stock = |fish: f64, caught: [f64; 3]| Stock {
        upstream: Abundance { fish, se: 0.15 * fish },
        caught: caught.to_vec(),
        released: 0.0,
    };
    let stocks = vec![
        stock(12_000.0, [150.0, 50.0, 10.0]),
        stock(13_000.0, [40.0, 140.0, 45.0]),
        stock(3000.0, [4.0, 14.0, 36.0]),
    ];
    let fishery = TestFishery { stocks, unmarked: vec![140.0, 150.0, 90.0], count_cv: 0.1, shared_ses: Vec::new() };
    let estimate = |draws| fishery.estimate(Resampling { draws, seed: 1 });
    assert_eq!(estimate(0).map(|estimate| estimate.fit.release_strata.len()), Ok(3));
    report(
        "distant fishery, 5,000 refits of 3x3",
        median_time(5, || estimate(5000)),
        "one fit",
        median_time(101, || estimate(0)),
    );
}

/// Made-up runs of a hundred days, at the peak.
fn run_forecast() {
    let days = |year: i32| {
        let (peak, fish) = (f64::from(180 + year % 7), f64::from(500 + year * 37 % 400));
        std::array::from_fn(|day| {
            (fish
                * (-0.5 * ((day as f64 - peak) / 15.0).powi(2)).exp()
                * (1.0 + 0.3 * (day as f64 * f64::from(year)).sin()))
            .round()
        })
    };
    let from = |years: i32| {
        let past = PastRuns::new((2026 - years..2026).filter_map(|year| PastRun::new(year, &days(year))).collect());
        past.map(|past| forecast(&past, 2026, &Seen::of_days(&days(2026)[..180]), None).outcomes.estimate())
    };
    report("a forecast from 45 past years", median_time(101, || from(45)), "one from 3", median_time(101, || from(3)));
}

fn main() {
    distant_fishery();
    run_forecast();
    if harrison().and_then(|()| american_river()).and_then(|()| smoothed_seasons()).is_none() {
        println!("skipped the reference tables, which are not in ../shared");
    }
}
