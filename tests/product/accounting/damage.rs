//! Clean seasons end complete, and one slip in them never moves a complete estimate by half its SE.
//!
//! `DAMAGES=200 SEED=2 cargo test --release accounting::damage -- --nocapture` deals more.

use std::collections::BTreeMap;

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use super::seasons::{KINDS, Season, Sheet};
use super::{FATES, audit};
use crate::support::*;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Damage {
    Quarantine,
    Misspell,
    BreakKey,
    Blank,
}

const LABELS: [&str; 8] = ["stratum", "fishery", "site", "section", "zone", "stock", "hatchery", "reporting_agency"];
const KEYS: [&str; 7] = ["head_tag", "head_tags", "disc_tag", "tag_code", "party", "pit_tag", "catch_sample_id"];
/// Any text will do in these, so they cannot send a row to quarantine.
const FREE_TEXT: [&str; 4] = ["sample_id", "antenna", "recovery_id", "catch_location_code"];

/// Cells that a valid record may leave blank, and whose blank nothing else contradicts.
const MAY_BE_BLANK: [(&str, &str); 12] = [
    ("totals.csv", "se"),
    ("totals.csv", "fishery"),
    ("releases.csv", "hatchery"),
    ("releases.csv", "brood_year"),
    ("releases.csv", "run"),
    ("carcasses.csv", "condition"),
    ("carcasses.csv", "clip"),
    ("scale-ages.csv", "age"),
    ("sonar.csv", "downstream"),
    ("interviews.csv", "kept"),
    ("test-catch.csv", "stock"),
    ("tagging.csv", "species"),
];

fn from_environment(name: &str, usual: u64) -> u64 {
    std::env::var(name).map_or(usual, |text| text.parse().unwrap())
}

/// The estimate, SE and status of every row of every table, by its table and keys.
type Figures = BTreeMap<String, (Option<f64>, Option<f64>, String)>;

fn figures(folder: &Folder) -> Figures {
    let _ = std::fs::remove_dir_all(folder.path().join("tables"));
    folder.run(&["export", "estimates", "--out", "tables"]).succeeded();
    let mut figures = Figures::new();
    for table in TABLES {
        let Ok(mut sheet) = csv::Reader::from_path(folder.path().join(format!("tables/{table}.csv"))) else { continue };
        let columns = sheet.headers().unwrap().clone();
        let [estimate, se, status] =
            ["estimate", "se", "status"].map(|name| columns.iter().position(|own| own == name).unwrap());
        for row in sheet.records().map(Result::unwrap) {
            let keys = Vec::from_iter(row.iter().take(estimate)).join("/").to_lowercase();
            figures.insert(
                format!("{table}/{keys}"),
                (row[estimate].parse().ok(), row[se].parse().ok(), row[status].to_owned()),
            );
        }
    }
    figures
}

fn misspelt(name: &str, rng: &mut StdRng) -> String {
    let mut letters: Vec<_> = name.chars().collect();
    let at = rng.random_range(0..letters.len() - 1);
    match rng.random_range(0..6) {
        0 => return name.to_uppercase(),
        1 => return name.replace(' ', ""),
        2 => _ = letters.remove(at),
        3 => letters.swap(at, at + 1),
        4 => letters.insert(at, letters[at]),
        _ => letters[at] = 'q',
    }
    String::from_iter(letters)
}

impl Damage {
    fn can_strike(self, column: &str) -> bool {
        match self {
            Self::Quarantine => ![&LABELS[..], &KEYS, &FREE_TEXT].concat().contains(&column),
            Self::Misspell => LABELS.contains(&column),
            Self::BreakKey => KEYS.contains(&column),
            Self::Blank => true,
        }
    }

    /// Damages one cell. Returns its sheet and column, and what was done in words.
    fn strike(self, season: &mut Season, rng: &mut StdRng) -> Option<((&'static str, &'static str), String)> {
        let filled = |sheet: &Sheet, column: usize| {
            Vec::from_iter((0..sheet.rows.len()).filter(|row| !sheet.rows[*row][column].is_empty()))
        };
        let mut targets = Vec::new();
        for (index, sheet) in season.sheets.iter().enumerate() {
            let columns = (0..sheet.columns.len()).filter(|column| self.can_strike(sheet.columns[*column]));
            targets.extend(
                columns.map(|column| (index, column, filled(sheet, column))).filter(|(.., rows)| !rows.is_empty()),
            );
        }
        let (index, column, rows) = targets.choose(rng)?;
        // The first and last rows are where a loss leaves no gap.
        let row = *[rows[0], rows[rows.len() - 1], *rows.choose(rng)?, *rows.choose(rng)?].choose(rng)?;
        let sheet = &mut season.sheets[*index];
        let was = sheet.rows[row][*column].clone();
        sheet.rows[row][*column] = match self {
            Self::Quarantine => [format!("~{was}?"), format!("{was},shifted,by,a,comma")].choose(rng)?.clone(),
            Self::Misspell => misspelt(&was, rng),
            Self::BreakKey => {
                [format!("{was}9"), format!("{}8{}", &was[..was.len() - 1], &was[was.len() - 1..]), "X".to_owned()]
                    .choose(rng)?
                    .clone()
            }
            Self::Blank => String::new(),
        };
        let what = format!(
            "{} line {}: {} {was:?} became {:?}",
            sheet.name,
            row + 2,
            sheet.columns[*column],
            sheet.rows[row][*column]
        );
        Some(((sheet.name, sheet.columns[*column]), what))
    }
}

/// The complete rows that are half an SE or more from the clean season's, or that it does not have.
fn wrong_and_complete(clean: &Figures, damaged: &Figures) -> Vec<String> {
    let is_wrong = |(keys, (estimate, se, status)): &(&String, &(Option<f64>, Option<f64>, String))| {
        let is_near = |(was, was_se, _): &(Option<f64>, Option<f64>, String)| {
            was.zip(*estimate).is_some_and(|(was, is)| (was - is).abs() < (0.5 * was_se.unwrap_or(0.0)).max(1e-9))
        };
        // A row under a new name is unchanged if it has the figures of one that is gone.
        let is_renamed =
            || clean.iter().any(|(old, was)| !damaged.contains_key(old) && (was.0, was.1) == (*estimate, *se));
        status == "complete" && !clean.get(*keys).map_or_else(is_renamed, is_near)
    };
    damaged.iter().filter(is_wrong).map(|(keys, is)| format!("{keys} is {is:?} for {:?}", clean.get(keys))).collect()
}

/// Voids every row that is reported as left out, and gives the estimates that moved.
fn moved_by_voiding_what_is_left_out(folder: &Folder, before: &Figures) -> Vec<String> {
    let void = |(id, row): (usize, &Value)| json!({ "kind": "void", "id": id.to_string(), "target": row["record"], "author": "A", "reason": "R", "at": "2026-12-01T00:00:00Z" });
    let voids: Vec<_> = audit(folder, &["--rows", "--where", "fate=left_out"]).iter().enumerate().map(void).collect();
    folder.write("voids.json", json!(voids).to_string());
    folder.run(&["import", "voids.json"]).succeeded();
    let after = figures(folder);
    let has_moved = |keys: &&String| {
        let [was, is] =
            [before, &after].map(|figures| figures.get(*keys).and_then(|(estimate, se, _)| estimate.zip(*se)));
        // A species that only left-out rows name has a row of 0.
        was != is
            && (is.is_some() || was.is_some_and(|(estimate, _)| estimate > 0.0 && !keys.ends_with("angler_hours")))
    };
    before.keys().chain(after.keys()).filter(has_moved).cloned().collect()
}

#[test]
fn one_slip_moves_no_complete_estimate_and_every_row_has_one_fate() {
    let (damages, seed, mut faults) = (from_environment("DAMAGES", 16), from_environment("SEED", 1), Vec::new());
    for (kind, maker) in KINDS {
        let (clean, mut rng) = (Season::of(maker, seed), StdRng::seed_from_u64(seed));
        let (expected, mut dealt, mut still_complete) = (figures(&clean.imported()), 0, 0);
        assert!(expected.values().any(|(.., status)| status == "complete"), "{kind} has nothing to damage");
        for damage in [Damage::Quarantine, Damage::Misspell, Damage::BreakKey, Damage::Blank]
            .into_iter()
            .cycle()
            .take(damages as usize)
        {
            let mut season = clean.clone();
            let Some((cell, what)) = damage.strike(&mut season, &mut rng) else { continue };
            let folder = season.imported();
            let (account, damaged) = (&audit(&folder, &["--by", ""])[0], figures(&folder));
            let fates: u64 = FATES.iter().map(|fate| account[fate].as_u64().unwrap()).sum();
            assert_eq!([account["rows"].as_u64().unwrap(), fates], [season.rows(); 2], "{kind}, {what}: {account}");

            // A hatchery or an agency is whatever its one row calls it.
            let is_valid = (damage == Damage::Blank && MAY_BE_BLANK.contains(&cell)) || cell.1 == "hatchery";
            let mut wrong = if is_valid { Vec::new() } else { wrong_and_complete(&expected, &damaged) };
            if account["left_out"] != 0 {
                wrong.extend(
                    moved_by_voiding_what_is_left_out(&folder, &damaged)
                        .iter()
                        .map(|keys| format!("a left-out row moves {keys}")),
                );
            }
            faults.extend(wrong.first().map(|first| format!("{kind}, {what}: {first}")));
            dealt += 1;
            still_complete +=
                u64::from(damaged.iter().all(|(keys, row)| expected.get(keys).is_none_or(|clean| clean.2 == row.2)));
        }
        println!("{kind}: {dealt} slips, of which {still_complete} changed no status");
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn nine_in_ten_clean_seasons_of_each_kind_end_complete() {
    let (seasons, mut short) = (from_environment("SEASONS", 20), Vec::new());
    for (kind, maker) in KINDS {
        let is_complete = |seed: &u64| {
            let figures = figures(&Season::of(maker, *seed).imported());
            // Production needs both the ocean catch and an escapement, which only the first kind has.
            let rows = figures.iter().filter(|(keys, _)| kind == KINDS[0].0 || !keys.starts_with("production"));
            let unsettled: Vec<_> =
                rows.filter(|(_, (.., status))| status != "complete").map(|(keys, _)| keys).collect();
            unsettled.first().inspect(|keys| println!("{kind}, seed {seed}: {keys} is not complete")).is_none()
        };
        let complete = (0..seasons).filter(is_complete).count() as u64;
        println!("{kind}: {complete} of {seasons} end complete");
        short.extend((10 * complete < 9 * seasons).then_some(kind));
    }
    assert!(short.is_empty(), "{short:?}");
}
