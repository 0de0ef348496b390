//! Other ways of counting the same fish: carcass tags, a creel, a hatchery rack, traps and a test fishery.

use rand::RngExt;
use serde_json::json;

use super::Truth;
use super::diary::{DAYS, Diary, WEEKS};
use super::names::labels;
use crate::sim::place::Place;
use crate::sim::random::{Urn, binomial};
use crate::sim::stocks::Stocks;

pub const TEST_FISHERY: &str = "Test fishery";

/// In a week, the chance that a carcass is found, and that it stays.
const FINDING: f64 = 0.45;
const STAYING: f64 = 0.6;

/// The day of the week on which the carcass crew goes out.
const CARCASS_DAY: usize = 2;

/// Adds the surveys of each place's `fish`. Returns the watershed whose fish are the test fishery's marks.
pub fn add(diary: &mut Diary, stocks: &Stocks, fish: &[(Place, u64)], truth: &mut Truth) -> Option<usize> {
    let largest_river = fish
        .iter()
        .filter(|(place, _)| matches!(place, Place::River(_)))
        .max_by_key(|(_, fish)| *fish)
        .map(|(place, _)| *place);
    for &(place, fish) in fish {
        let [stratum, ..] = labels(stocks, place);
        match place {
            Place::Terminal(_) => creel(diary, &stratum, fish),
            Place::Hatchery(_) => rack(diary, &stratum, fish),
            _ if Some(place) == largest_river => traps(diary, &stratum, fish),
            _ => {}
        }
    }
    let indicator = largest_river?.watershed()?;
    let fish_where = |is_indicator: bool| -> u64 {
        fish.iter()
            .filter(|(place, _)| place.watershed().is_some_and(|own| (own == indicator) == is_indicator))
            .map(|(_, fish)| fish)
            .sum()
    };
    for (fish, stock) in [(fish_where(true), Some(&stocks.world.watersheds[indicator].name)), (fish_where(false), None)]
    {
        for (week, passing) in diary.spread(fish, WEEKS).into_iter().enumerate() {
            let count = binomial(&mut diary.rng, passing, 0.03);
            diary.record(
                "test_catch",
                TEST_FISHERY,
                7 * week,
                json!({ "stock": stock, "count": count, "released_alive": true }),
            );
        }
    }
    truth.add_figure(
        [("stratum", TEST_FISHERY), ("quantity", "run_size")],
        (fish_where(true) + fish_where(false)) as f64,
    );
    Some(indicator)
}

/// The carcasses examined on each day. The others that the crew finds are chopped.
pub fn find_carcasses(diary: &mut Diary, stratum: &str, fish: u64, examined: u64) -> Vec<u64> {
    let (mut lying, mut found) = (0, Vec::new());
    for arrived in diary.spread(fish, WEEKS) {
        // Some die early in the week, and are gone before the crew comes.
        lying = binomial(&mut diary.rng, lying, STAYING)
            + binomial(&mut diary.rng, arrived, (STAYING - 1.0) / STAYING.ln());
        found.push(binomial(&mut diary.rng, lying, FINDING));
        lying -= found[found.len() - 1];
    }
    // A design may ask for more carcasses than such a crew finds.
    if found.iter().sum::<u64>() < examined {
        found = diary.spread(examined, WEEKS);
    }
    let (mut urn, mut by_day) = (Urn { left: found.iter().sum(), wanted: examined }, vec![0; DAYS]);
    for (week, found) in found.into_iter().enumerate() {
        let day = 7 * week + CARCASS_DAY;
        by_day[day] = urn.draw(&mut diary.rng, found);
        diary.record("chops", stratum, day, json!({ "chops": found - by_day[day] }));
    }
    by_day
}

/// Gives a carcass a disc tag, which may be found again in a later week.
pub fn leave_carcass(diary: &mut Diary, stratum: &str, day: usize) -> String {
    let disc_tag = diary.serial();
    for later in (day + 7..DAYS).step_by(7) {
        if !diary.rng.random_bool(STAYING) {
            break;
        }
        if diary.rng.random_bool(FINDING) {
            diary.record("recapture", stratum, later, json!({ "disc_tag": disc_tag, "chopped": true }));
            break;
        }
    }
    disc_tag
}

/// A roving creel on four days a week. Anglers fish alone, for a third of the day.
fn creel(diary: &mut Diary, stratum: &str, fish: u64) {
    const HOURS: f64 = 12.0;
    const INTERVIEWS: usize = 6;
    for (day, caught) in diary.spread(fish, DAYS).into_iter().enumerate() {
        let date = diary.date(day);
        diary.send(0, json!({ "kind": "creel_day", "stratum": stratum, "date": date, "hours": HOURS }));
        if ![1, 3, 5, 6].contains(&(day % 7)) {
            continue;
        }
        let anglers = diary.rng.random_range(20..40) + 2 * caught;
        for round in 1..=2 {
            let count = binomial(&mut diary.rng, anglers, 1.0 / 3.0);
            diary.send_with_id(day, json!({ "kind": "effort_count", "stratum": stratum, "date": date, "round": round, "counted": "anglers", "count": count }));
        }
        for party in (1..=INTERVIEWS).map(|party| party.to_string()) {
            let kept = binomial(&mut diary.rng, caught, 1.0 / anglers as f64);
            diary.record(
                "interview",
                stratum,
                day,
                json!({ "party": party, "anglers": 1, "complete": true, "hours": HOURS / 3.0, "kept": kept }),
            );
            if diary.rng.random_bool(0.1) {
                diary.record("creel_catch", stratum, day, json!({ "party": party, "fate": "released", "count": 1 }));
            }
        }
    }
}

fn rack(diary: &mut Diary, stratum: &str, fish: u64) {
    for (day, upstream) in diary.spread(fish, DAYS).into_iter().enumerate() {
        diary.send(day, diary.of_stratum("passage_count", stratum, day, json!({ "upstream": upstream })));
    }
}

/// Fish are marked at one trap, and seen at another in the same week or the next.
fn traps(diary: &mut Diary, stratum: &str, fish: u64) {
    let mut unmarked = [0; WEEKS + 1];
    for (week, passing) in diary.spread(fish, WEEKS).into_iter().enumerate() {
        let marked = binomial(&mut diary.rng, passing, 0.08);
        diary.record("mark_count", stratum, 7 * week, json!({ "marked": marked }));
        let [seen, others] = [marked, passing - marked].map(|fish| binomial(&mut diary.rng, fish, 0.2));
        let [seen_late, others_late] = [seen, others].map(|fish| binomial(&mut diary.rng, fish, 0.3));
        for (when, recaptured, others) in
            [(week, seen - seen_late, others - others_late), (week + 1, seen_late, others_late)]
        {
            unmarked[when] += others;
            let marked_on = diary.date(7 * week);
            diary.record(
                "mark_count",
                stratum,
                7 * when + 4,
                json!({ "recaptured": recaptured, "marked_on": marked_on }),
            );
        }
    }
    for (week, unmarked) in unmarked.into_iter().enumerate() {
        diary.record("mark_count", stratum, 7 * week + 4, json!({ "unmarked": unmarked }));
    }
}
