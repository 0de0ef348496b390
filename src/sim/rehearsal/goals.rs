//! What the demo adds for a manager: past years, goals and a quota, and a weir whose records go wrong and are mended.

use std::fmt::Write;

use rand::RngExt;
use rand_distr::StandardNormal;
use serde_json::{Value, json};

use super::Rehearsal;
use super::diary::{DAYS, Diary, merged};
use crate::event::Day;
use crate::sim::random::{Luck, Purpose, Rng};

const PAST_YEARS: i16 = 10;
const WEIR: &str = "Dogwood Creek weir";
const USUAL_WEIR_RUN: f64 = 4200.0;
/// This year's, with the days by which it is late. It looks poor at first, and makes its goal.
const WEIR_RUN: (f64, f64) = (5200.0, 6.0);
const WEIR_GOAL: [u32; 2] = [4500, 7000];
/// The days on which the weir is under water, and the day on which their video has been read.
const FLOOD: std::ops::Range<usize> = 33..36;
const VIDEO_READ: usize = 44;
/// A count gains a digit, and is mended.
const TYPO: [usize; 2] = [55, 59];

/// The fish of each day of a bell-shaped run that comes in pulses.
fn daily_fish(rng: &mut Rng, fish: f64, days_late: f64) -> Vec<f64> {
    let mut pulse = 0.0;
    let height = |day: usize| {
        pulse = 0.6 * pulse + 0.25 * rng.sample::<f64, _>(StandardNormal);
        (pulse - 0.5 * ((day as f64 - DAYS as f64 / 2.0 - days_late) / (0.15 * DAYS as f64)).powi(2)).exp()
    };
    let heights = Vec::from_iter((0..DAYS).map(height));
    heights.iter().map(|height| (fish * height / heights.iter().sum::<f64>()).round()).collect()
}

/// `labels` are the stratum, species and run.
fn send_past_years(diary: &mut Diary, labels: &Value, usual_fish: f64) {
    let first = diary.date(0);
    for years_ago in 1..=PAST_YEARS {
        let [size, timing] = [(); 2].map(|()| diary.rng.sample::<f64, _>(StandardNormal));
        let start = first.number() - (365.25 * f64::from(years_ago)).round() as i64;
        for (day, fish) in (start..).zip(daily_fish(&mut diary.rng, usual_fish * (0.25 * size).exp(), 4.0 * timing)) {
            diary.send(
                0,
                merged(json!({ "kind": "past_count", "date": Day::from_number(day), "fish": fish }), labels.clone()),
            );
        }
    }
}

/// Returns the true run.
fn send_weir(diary: &mut Diary) -> f64 {
    let labels = json!({ "stratum": WEIR, "species": "coho" });
    send_past_years(diary, &labels, USUAL_WEIR_RUN);
    let days = daily_fish(&mut diary.rng, WEIR_RUN.0, WEIR_RUN.1);
    for (day, fish) in days.iter().enumerate() {
        let (date, fish) = (diary.date(day), *fish as u32);
        let count = |fish: u32, sent: Day| {
            let fields = json!({ "kind": "passage_count", "date": date, "upstream": fish, "revised": format!("{sent}T12:00:00Z") });
            merged(fields, labels.clone())
        };
        let sent = match day {
            _ if FLOOD.contains(&day) => VIDEO_READ,
            _ if day == TYPO[0] => {
                diary.send(day, count(100 * fish + 11, date));
                TYPO[1]
            }
            _ => day,
        };
        diary.send(sent, count(fish, diary.date(sent)));
    }
    days.iter().sum()
}

/// To two figures, as goals are.
fn rounded(fish: f64) -> f64 {
    let unit = 10f64.powf((fish.log10().floor() - 1.0).max(0.0));
    ((fish / unit).round() * unit).max(1.0)
}

impl Rehearsal {
    pub fn with_goals(mut self, seed: u64) -> Self {
        let mut diary = Diary::new(self.year, Luck::new(seed, 0).stream(Purpose::FieldWork, 0, 1));
        let mut goals = format!("\n[[goals]]\nstratum = {WEIR:?}\nescapement = {WEIR_GOAL:?}\n");
        let weir_run = send_weir(&mut diary);
        self.truth.add_figure([("stratum", WEIR), ("species", "coho")], weir_run);

        let finals = self.days.values().flatten().filter(|event| event["kind"] == "total" && event["complete"] == true);
        // One river falls short, so that a goal is at risk.
        let mut shares_wanted = [0.8f64, 1.25].into_iter().chain(std::iter::repeat(0.9));
        for total in finals {
            let Some(fish) = total["fish"].as_f64().filter(|fish| *fish >= 10.0) else { continue };
            let (setting, share) = match total["fishery"].as_str() {
                Some("spawning ground") => ("escapement", shares_wanted.next().unwrap_or(1.0)),
                Some("terminal") => ("quota", 0.92),
                _ => continue,
            };
            let labels = json!({ "stratum": total["stratum"], "species": total["species"], "run": total["run"] });
            send_past_years(&mut diary, &labels, fish * share.max(0.95));
            let stratum = toml::Value::from(total["stratum"].as_str().unwrap_or_default());
            let _ = write!(goals, "\n[[goals]]\nstratum = {stratum}\n{setting} = {}\n", rounded(share * fish));
        }
        diary.days.into_iter().for_each(|(day, events)| self.days.entry(day).or_default().extend(events));
        self.settings += &goals;
        self
    }
}
