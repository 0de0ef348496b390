//! Sheets that are saved, mended and sent again. All data are made up.

mod counts;
mod habits;
mod histories;
mod orders;
mod resending;
mod rule;
mod undoing;
mod workbooks;

use std::time::{Duration, SystemTime};

use serde_json::Value;

use crate::support::*;

/// The start of 1 October 2024, from which the tests count hours.
const SEASON_START: u64 = 1_727_740_800;

fn save(folder: &Folder, path: &str, content: impl AsRef<[u8]>, hour: f64) {
    std::fs::create_dir_all(folder.path().join(path).parent().unwrap()).unwrap();
    let file = std::fs::File::options().write(true).open(folder.write(path, content)).unwrap();
    file.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs_f64(SEASON_START as f64 + 3600.0 * hour)).unwrap();
}

fn table(folder: &Folder, command: &[&str]) -> Vec<Value> {
    serde_json::from_value(folder.run_quickly(&[command, &["--format", "json"]].concat()).succeeded().json()).unwrap()
}

/// Saves a file at `hour` and imports it.
fn import(folder: &Folder, path: &str, content: impl AsRef<[u8]>, hour: f64, flags: &[&str]) -> Finished {
    save(folder, path, content, hour);
    folder.run_quickly(&[&["import", path], flags].concat())
}

fn finished_season() -> Folder {
    let season = Folder::new();
    season.write("season.toml", "complete = true\n");
    season
}

/// The fish of the whole season, to the nearest tenth, and the status.
fn run_of(folder: &Folder) -> String {
    let rows = folder.estimate(&["abundance", "--by", "year", "--where", "quantity=fish"]);
    rows.first().map_or("nothing".to_owned(), |row| {
        format!(
            "{} {}",
            (10.0 * row["estimate"].as_f64().unwrap_or(f64::NAN)).round() / 10.0,
            row["status"].as_str().unwrap()
        )
    })
}

/// A weir's sheet, with a count for each day from `first_day` of October.
fn weir(stratum: &str, first_day: usize, counts: &[u32]) -> String {
    let rows = (first_day..).zip(counts).map(|(day, fish)| format!("{stratum},coho,2024-10-{day:02},{fish}\n"));
    format!("stratum,species,date,upstream\n{}", rows.collect::<String>())
}

/// The id and text of each open question, as the office sees them.
fn questions(folder: &Folder) -> Vec<(String, String)> {
    let open = table(folder, &["reconcile"]).into_iter().filter(|row| row["kind"] == "in_question");
    let mut open: Vec<_> =
        open.map(|row| ["record", "problem"].map(|key| row[key].as_str().unwrap().to_owned()).into()).collect();
    open.sort();
    open
}

fn correct(folder: &Folder, arguments: &[&str]) -> Finished {
    folder.run_quickly(&[&["correct", "--author", "office", "--reason", "asked the crew"], arguments].concat())
}

fn answer(folder: &Folder, question: &str, answer: &str) {
    correct(folder, &["--question", question, "--answer", answer]).succeeded();
}

/// The carcass rows that count, as a sheet has them, in order.
fn rows_counted(folder: &Folder) -> Vec<String> {
    let cell = |value: &Value| {
        value.as_f64().map_or(value.as_str().unwrap_or_default().to_owned(), |number| number.to_string())
    };
    let row = |record: &Value| habits::COLUMNS.map(|column| cell(&record["event"][column])).join(",");
    let mut rows: Vec<_> =
        table(folder, &["records"]).iter().filter(|record| record["event"]["kind"] == "carcass").map(row).collect();
    rows.sort();
    rows
}

/// Every row received has one fate, and those that count are the ones that `records` lists.
#[track_caller]
fn assert_accounted_for(folder: &Folder, sent: usize, counted: usize) {
    let audit = table(folder, &["audit"]);
    let sum = |key: &str| audit.iter().map(|row| row[key].as_u64().unwrap() as usize).sum::<usize>();
    assert_eq!((sum("rows"), sum("used") + sum("left_out")), (sent, counted), "{audit:#?}");
}
