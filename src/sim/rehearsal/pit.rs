//! PIT-tagged fish passing a site with two arrays, one of which fails for a week.

use rand::RngExt;
use serde_json::json;

use super::Truth;
use super::diary::{DAYS, Diary};

pub const SITE: &str = "Lower river";

/// From downstream: each array's name, its antenna, and the chance that it reads a tag.
pub const ARRAYS: [(&str, &str, f64); 2] = [("lower", "01", 0.8), ("upper", "02", 0.7)];

const TAGGED_FISH: u64 = 400;

/// The days on which the upper array is down.
const OUTAGE: std::ops::Range<usize> = 35..42;

pub fn add(diary: &mut Diary, truth: &mut Truth) {
    for (day, state) in [(OUTAGE.start, "down"), (OUTAGE.end, "up")] {
        let time = format!("{}T00:00:00", diary.date(day));
        diary.send(
            day,
            json!({ "kind": "reader_status", "time": time, "site": SITE, "antenna": ARRAYS[1].1, "state": state }),
        );
    }
    let days = diary
        .spread(TAGGED_FISH, DAYS)
        .into_iter()
        .enumerate()
        .flat_map(|(day, fish)| std::iter::repeat_n(day, fish as usize));
    let mut read = [0.0; 2];
    for (number, day) in days.enumerate() {
        let (pit_tag, date, hour) =
            (format!("3DD.{:010X}", 0x1000 + number), diary.date(day), diary.rng.random_range(0..24));
        let tagged = format!("{}-04-15T09:00:00", diary.year - 2);
        diary.send(0, json!({ "kind": "pit_tagging", "pit_tag": pit_tag, "time": tagged, "species": "chinook", "rearing": "hatchery" }));
        let time = |minute: usize| format!("{date}T{hour:02}:{minute:02}:00");
        for (index, (_, antenna, efficiency)) in ARRAYS.into_iter().enumerate() {
            if diary.rng.random_bool(efficiency) && !(index == 1 && OUTAGE.contains(&day)) {
                read[index] += 1.0;
                diary.send(day, json!({ "kind": "pit_detection", "pit_tag": pit_tag, "time": time(10 + index), "site": SITE, "antenna": antenna }));
            }
        }
        if number % 4 == 0 {
            diary.send(day, json!({ "kind": "radio_passage", "pit_tag": pit_tag, "time": time(15), "site": SITE, "radio_tag": format!("R{number}") }));
        }
        if number % 10 == 0 {
            let time = format!("{}T12:00:00", diary.date(day + 9));
            diary
                .send(day + 9, json!({ "kind": "pit_recapture", "pit_tag": pit_tag, "time": time, "how": "Recovery" }));
        }
    }
    for ((array, ..), read) in ARRAYS.into_iter().zip(read) {
        truth.add_figure([("site", SITE), ("array", array)], read / TAGGED_FISH as f64);
    }
}
