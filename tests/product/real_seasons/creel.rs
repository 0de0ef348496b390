//! A roving creel of two months, angler by angler.

use rand::RngExt;
use rand::seq::index::sample;
use rand_distr::{Distribution, Poisson};

use super::*;

const DAYS: usize = 62;

#[derive(Clone, Copy)]
struct Design {
    /// The chance that a day has one count, and not three.
    one_count: f64,
    /// Days with fewer anglers than this have no interviews.
    too_quiet: usize,
    /// How many times as many anglers come in the fourth week, and whether the clerk works then.
    peak: f64,
    samples_peak: bool,
}

const USUAL: Design = Design { one_count: 0.0, too_quiet: 0, peak: 1.0, samples_peak: true };

/// Returns the angler-hours and the fish kept.
fn season(rng: &mut Rng, sheets: &mut Sheets, design: Design) -> [f64; 2] {
    // Three weekdays and one day of each weekend.
    let sampled: Vec<_> = (0..9)
        .flat_map(|week| {
            sample(rng, 5, 3)
                .into_iter()
                .chain([rng.random_range(5..7)])
                .map(move |day| 7 * week + day)
                .collect::<Vec<_>>()
        })
        .collect();
    let mut truth = [0.0; 2];
    for day in 0..DAYS {
        sheets.add("open,hours", day, "yes,12".to_owned());
        let (is_peak, rate) = (day / 7 == 3, rng.random_range(0.15..0.35));
        let crowd = rng.random_range(15.0..70.0) * if is_peak { design.peak } else { 1.0 };
        let angler = |_| {
            let hours = rng.random_range(1.0..6.0);
            (rng.random_range(0.0..12.0 - hours), hours)
        };
        let anglers: Vec<(f64, f64)> = (0..crowd as usize).map(angler).collect();
        let fish_at: Vec<Vec<f64>> = anglers
            .iter()
            .map(|(start, hours)| {
                (0..Poisson::new(rate * hours).unwrap().sample(rng) as usize)
                    .map(|_| start + rng.random_range(0.0..*hours))
                    .collect()
            })
            .collect();
        truth =
            [truth[0] + anglers.iter().map(|(_, hours)| hours).sum::<f64>(), truth[1] + fish_at.concat().len() as f64];
        if !sampled.contains(&day) || (is_peak && !design.samples_peak) {
            continue;
        }
        let present = |time: f64| {
            Vec::from_iter(
                anglers.iter().zip(&fish_at).filter(move |((start, hours), _)| (*start..start + hours).contains(&time)),
            )
        };
        for round in 1..=if rng.random_bool(design.one_count) { 1 } else { 3 } {
            sheets.add(
                "round,counted,count",
                day,
                format!("{round},anglers,{}", present(rng.random_range(0.0..12.0)).len()),
            );
        }
        let time = rng.random_range(4.0..8.0);
        for ((start, _), fish_at) in present(time).into_iter().filter(|_| anglers.len() >= design.too_quiet).take(8) {
            let kept = fish_at.iter().filter(|caught| **caught < time).count();
            sheets.add(
                "species,anglers,complete,hours,kept",
                day,
                format!("coho,1,no,{:.2},{kept}", (time - start).max(0.01)),
            );
        }
    }
    truth
}

fn creel(name: &str, quantity: &str, code: &str, design: Design) -> Performance {
    simulate(name, quantity, code, 300, |rng, sheets| season(rng, sheets, design)[usize::from(quantity == "fish")])
}

#[test]
fn a_creel_that_goes_to_plan() {
    creel("creel, catch", "fish", "", USUAL).assert_sound_and_quiet();
}

#[test]
fn one_count_on_most_days() {
    creel("creel, one count on most days: effort", "angler_hours", "", Design { one_count: 0.9, ..USUAL })
        .assert_right();
}

#[test]
fn no_interviews_on_quiet_days() {
    creel("creel, quiet days with no interview", "fish", "", Design { too_quiet: 35, ..USUAL }).assert_right();
}

#[test]
fn the_peak_week_unsampled() {
    assert!(
        creel(
            "creel, peak week unsampled",
            "fish",
            "unsampled_stretch",
            Design { peak: 8.0, samples_peak: false, ..USUAL }
        )
        .missed_in_silence
            <= 0.1
    );
}

/// The fish kept by month, on four days of July and two of August that each have these rows.
fn small_creel(
    counts: impl Fn(usize) -> Vec<&'static str>,
    interviews: impl Fn(usize) -> Vec<&'static str>,
) -> Vec<serde_json::Value> {
    let (mut sheets, folder) = (Sheets { stratum: "S".to_owned(), ..Sheets::default() }, Folder::new());
    for day in [0, 1, 2, 3, 35, 36] {
        sheets.add("open,hours", day, "yes,10".to_owned());
        counts(day).into_iter().for_each(|cells| sheets.add("round,counted,count", day, cells.to_owned()));
        let columns = "species,party,anglers,vehicles,trailers,angler_type,complete,hours,kept,released";
        interviews(day).into_iter().for_each(|cells| sheets.add(columns, day, format!("coho,{cells}")));
    }
    sheets.texts.values().enumerate().for_each(|(number, text)| drop(folder.write(&format!("{number}.csv"), text)));
    folder.run(&["import", "."]).succeeded();
    folder.estimate(&["abundance", "--by", "stratum,week", "--where", "quantity=fish"])
}

#[test]
fn a_party_on_two_rows_fished_once() {
    let rows = small_creel(|_| vec!["1,anglers,10"], |_| vec!["A,2,,,,yes,5,1,0", "A,2,,,,yes,5,0,3"]);
    assert_close(&rows[0]["estimate"], 40.0, 1e-9);
}

#[test]
fn vehicles_that_were_not_counted_are_missing() {
    let counts = |day| if day == 1 { vec!["1,trailers,2"] } else { vec!["1,vehicles,10", "1,trailers,2"] };
    let rows = small_creel(counts, |_| vec!["A,2,1,1,boat,yes,5,1,0", "B,2,1,0,bank,yes,5,1,0"]);
    assert_close(&rows[0]["estimate"], 80.0, 1e-9);
}

#[test]
fn each_period_has_the_catch_rate_that_suits_its_own_trips() {
    let interviews = |day| {
        if day < 31 {
            vec!["A,1,,,,no,1,1,0", "B,1,,,,no,9,0,0"]
        } else {
            vec!["A,1,,,,yes,1,1,0", "B,1,,,,yes,3,0,0", "C,1,,,,yes,2,0,0", "D,1,,,,yes,2,0,0", "E,1,,,,yes,2,0,0"]
        }
    };
    let rows = small_creel(|_| vec!["1,anglers,10"], interviews);
    assert_close(&rows[0]["estimate"], 200.0, 1e-9);
    assert_close(&rows[1]["estimate"], 20.0, 1e-9);
    assert_eq!(
        rows[0]["inputs"]["catch_rate"],
        serde_json::json!({ "2024-07": "mean-of-ratios", "2024-08": "ratio-of-means" })
    );
}
