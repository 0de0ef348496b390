//! The time of the slow fits, on the reference tables in `../shared`.

// The estimators are not public, and depend on nothing else in the crate.
#[allow(unused, reason = "only a few estimators are timed")]
#[path = "../src/estimate/mod.rs"]
mod estimate;

use std::hint::black_box;
use std::time::{Duration, Instant};

use estimate::Abundance;
use estimate::bootstrap::Resampling;
use estimate::cjs::{Histories, Sighting};
use estimate::distant::{Stock, TestFishery};
use estimate::petersen::{Method, Pooling, RecaptureTable, fit};

/// The numbers of a CSV file, after its first `labels` rows and columns.
fn numbers(path: &str, labels: usize) -> Option<Vec<Vec<f64>>> {
    let text = std::fs::read_to_string(format!("{}/../shared/data/{path}", env!("CARGO_MANIFEST_DIR"))).ok()?;
    text.lines().skip(labels).map(|line| line.split(',').skip(labels).map(|cell| cell.parse().ok()).collect()).collect()
}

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
    let mut histories = Histories::new(vec![1.0; 11]);
    for row in numbers("carcass/matrices/AR_2021_CH.csv", 1)? {
        histories.add(
            row.iter().map(|code| [Sighting::NotSeen, Sighting::Left, Sighting::Chopped][*code as usize]).collect(),
            1,
        );
    }
    numbers("carcass/matrices/AR_2021_Chops.csv", 1)?[0]
        .iter()
        .enumerate()
        .for_each(|(period, chops)| histories.add_chops(period, *chops as u64));
    let escapement = histories.escapement().ok()?;
    let bootstrap = median_time(11, || histories.bootstrap(&escapement, Resampling { draws: 1000, seed: 1 }));
    report("American River, 1,000 bootstraps", bootstrap, "one fit", median_time(101, || histories.escapement()));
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

fn main() {
    distant_fishery();
    if harrison().and_then(|()| american_river()).is_none() {
        println!("skipped the reference tables, which are not in ../shared");
    }
}
