//! Made-up seasons, fish by fish, under the conditions that crews meet. Each replicate is a stratum of one import.

mod carcasses;
mod counts;
mod creel;
mod creel_designs;
mod forecasts;
mod known_ages;
mod mass_marking;
mod mid_season;
mod periods;
mod sums;
mod tags;
mod traps;

use std::collections::BTreeMap;

use rand::SeedableRng;
use serde_json::Value;

use crate::support::*;

type Rng = rand::rngs::Xoshiro256PlusPlus;

/// The text of each sheet, by its header.
#[derive(Default)]
struct Sheets {
    stratum: String,
    texts: BTreeMap<&'static str, String>,
    settings: String,
    is_under_way: bool,
}

/// Day 0 is Monday 1 July 2024.
fn date(day: usize) -> jiff::civil::Date {
    jiff::civil::date(2024, 7, 1) + jiff::Span::new().days(day as i64)
}

impl Sheets {
    /// For a sheet with no stratum or date.
    fn add_row(&mut self, columns: &'static str, cells: String) {
        *self.texts.entry(columns).or_insert_with(|| format!("{columns}\n")) += &(cells + "\n");
    }

    fn add(&mut self, columns: &'static str, day: usize, cells: String) {
        let text = self.texts.entry(columns).or_insert_with(|| format!("stratum,date,{columns}\n"));
        *text += &format!("{},{},{cells}\n", self.stratum, date(day));
    }
}

#[derive(Debug)]
struct Performance {
    bias: f64,
    coverage: f64,
    mean_se: f64,
    /// The share of seasons that are complete with no finding.
    unremarked: f64,
    complete: f64,
    /// The share that miss the truth with no finding of the code that was asked about.
    missed_in_silence: f64,
}

/// The made-up records of many replicates, imported, with the truths of each by its stratum.
struct Seasons<T> {
    folder: Folder,
    truths: BTreeMap<String, T>,
}

impl<T> Seasons<T> {
    /// `season` writes one replicate's sheets and returns its truths.
    fn new(replicates: usize, season: impl Fn(&mut Rng, &mut Sheets) -> T) -> Self {
        let seed = std::env::var("SEED").map_or(2010, |seed| seed.parse().unwrap());
        let (mut rng, mut sheets, folder) = (Rng::seed_from_u64(seed), Sheets::default(), Folder::new());
        let mut truths = BTreeMap::new();
        for replicate in 0..replicates {
            sheets.stratum = format!("S{replicate}");
            truths.insert(sheets.stratum.clone(), season(&mut rng, &mut sheets));
        }
        let complete = if sheets.is_under_way { "" } else { "complete = true" };
        folder.write("season.toml", format!("{complete}\n{}", sheets.settings));
        sheets.texts.values().enumerate().for_each(|(number, text)| drop(folder.write(&format!("{number}.csv"), text)));
        folder.run(&["import", "."]).succeeded();
        Self { folder, truths }
    }

    /// Of the rows that `arguments` give, one for each replicate, named in the column `key`.
    fn score(&self, name: &str, arguments: &[&str], key: &str, code: &str, truth: impl Fn(&T) -> f64) -> Performance {
        let rows = self.folder.estimate(arguments);
        let rows =
            Vec::from_iter(rows.iter().filter_map(|row| Some((row, truth(self.truths.get(row[key].as_str()?)?)))));
        assert_eq!(rows.len(), self.truths.len());
        let covers = |row: &Value, truth: f64| {
            row["lower"]
                .as_f64()
                .zip(row["upper"].as_f64())
                .is_some_and(|(lower, upper)| (lower..=upper).contains(&truth))
        };
        let share = |test: &dyn Fn(&Value, f64) -> bool| {
            rows.iter().filter(|(row, truth)| test(row, *truth)).count() as f64 / rows.len() as f64
        };
        let given = || rows.iter().filter(|(row, _)| !row["estimate"].is_null());
        let sum = |column: &str| given().map(|(row, _)| row[column].as_f64().unwrap()).sum::<f64>();
        let performance = Performance {
            bias: sum("estimate") / given().map(|(_, truth)| truth).sum::<f64>() - 1.0,
            coverage: share(&covers),
            mean_se: sum("se") / given().count() as f64,
            unremarked: share(&|row, _| row["status"] == "complete" && row["findings"] == serde_json::json!([])),
            complete: share(&|row, _| row["status"] == "complete"),
            missed_in_silence: share(&|row, truth| {
                !covers(row, truth) && row["findings"].as_array().unwrap().iter().all(|finding| finding["code"] != code)
            }),
        };
        println!("{name}: {performance:.3?}");
        performance
    }
}

/// For one quantity of the abundance table.
fn simulate(
    name: &str,
    quantity: &str,
    code: &str,
    replicates: usize,
    season: impl Fn(&mut Rng, &mut Sheets) -> f64,
) -> Performance {
    let arguments = ["abundance", "--where", &format!("quantity={quantity}")];
    Seasons::new(replicates, season).score(name, &arguments, "stratum", code, |truth| *truth)
}

/// A finished season of these made-up sheets.
fn season_of(settings: &str, sheets: &[&str]) -> Folder {
    let folder = Folder::new();
    folder.write("season.toml", format!("complete = true\n{settings}"));
    sheets.iter().enumerate().for_each(|(number, text)| drop(folder.write(&format!("{number}.csv"), text)));
    folder.run(&["import", "."]).succeeded();
    folder
}

/// The estimate of each row, to a tenth of a fish.
fn estimates(rows: &[Value]) -> Vec<f64> {
    rows.iter().map(|row| (10.0 * row["estimate"].as_f64().unwrap_or(f64::NAN)).round() / 10.0).collect()
}

fn codes(row: &Value) -> Vec<&str> {
    row["findings"].as_array().unwrap().iter().map(|finding| finding["code"].as_str().unwrap()).collect()
}

impl Performance {
    #[track_caller]
    fn assert_right(&self) {
        assert!(self.bias.abs() < 0.05 && self.coverage >= 0.9, "{self:?}");
    }

    #[track_caller]
    fn assert_sound_and_quiet(&self) {
        assert!(self.bias.abs() < 0.02 && (0.93..=0.97).contains(&self.coverage) && self.unremarked >= 0.9, "{self:?}");
    }

    /// Against the same seasons by the simpler method that `before` is of.
    #[track_caller]
    fn assert_sound_and_as_precise(&self, before: &Self) {
        assert!(self.bias.abs() < 0.02 && (0.93..=0.97).contains(&self.coverage) && self.complete >= 0.9, "{self:?}");
        assert!(self.mean_se < 1.15 * before.mean_se, "{self:?} {before:?}");
    }
}
