//! Made-up RMIS files with the habits of real ones.

mod broods;
mod downloads;
mod export;
mod origin;
mod validator;

use std::collections::BTreeMap;

use serde_json::Value;

use crate::support::*;

const RELEASE: &str = "record_code=T submission_date=20230110 reporting_agency=WDFW release_agency=WDFW \
    tag_code_or_release_id=630001 species=1 run=3 brood_year=2021 release_location_code=3F10101R \
    hatchery_location_code=3F10101H stock_location_code= rearing_type=H related_group_type= related_group_id= \
    cwt_1st_mark=5000 cwt_1st_mark_count=100000 cwt_2nd_mark= cwt_2nd_mark_count= \
    non_cwt_1st_mark= non_cwt_1st_mark_count= non_cwt_2nd_mark= non_cwt_2nd_mark_count=";

/// 4,000 fish, of which 1,000 were examined and 10 had tags: 40 tagged fish.
const STRATUM: &str = "record_code=S submission_date=20250120 reporting_agency=WDFW catch_sample_id=A1 species=1 \
    catch_year=2024 period_type=5 period=08 first_period= last_period= fishery=10 adclip_selective_fishery=N \
    estimation_level=4 catch_location_code=3M10101 detection_method=E sample_type=1 sampled_maturity= sampled_run= \
    sampled_sex= sampled_mark= number_caught=4000 number_sampled=1000 number_estimated=4 number_recovered_decoded=10 \
    number_recovered_no_cwts= number_recovered_lost_cwts= number_recovered_unreadable= number_recovered_unresolved= \
    number_recovered_not_processed= number_recovered_pseudotags= mark_rate=0.01";

const HEAD: &str = "record_code=R submission_date=20250120 reporting_agency=WDFW recovery_id= species=1 run_year=2024 \
    recovery_date=20240815 period_type=5 period=08 fishery=10 adclip_selective_fishery=N recovery_location_code=3M10101 \
    recorded_mark=5000 detection_method=E tag_status=1 tag_code=630001 catch_sample_id=A1 sample_type=1 estimated_number=4";

/// A file of rows like `usual`, each but for its own `column=value` pairs.
fn file(usual: &str, rows: &[impl AsRef<str>]) -> String {
    let pairs = |text: &str| {
        Vec::from_iter(
            text.split_whitespace()
                .map(|pair| pair.split_once('=').unwrap())
                .map(|(a, b)| (a.to_owned(), b.to_owned())),
        )
    };
    let columns = Vec::from_iter(pairs(usual).into_iter().map(|(column, _)| column));
    let line = |own: &str| {
        let cells = BTreeMap::from_iter(pairs(usual).into_iter().chain(pairs(own)));
        assert_eq!(cells.len(), columns.len(), "{own}");
        Vec::from_iter(columns.iter().map(|column| cells[column].as_str())).join(",") + "\n"
    };
    columns.join(",") + "\n" + &String::from_iter(rows.iter().map(|own| line(own.as_ref())))
}

/// So many recoveries, with ids that start with `series`.
fn heads(series: &str, count: usize, own: &str) -> Vec<String> {
    (0..count).map(|number| format!("recovery_id={series}{number:03} {own}")).collect()
}

fn season(releases: &[&str], strata: &[&str], recoveries: &[String]) -> Folder {
    let folder = Folder::new();
    folder.write("season.toml", "complete = true\n");
    folder.write("releases.csv", file(RELEASE, releases));
    folder.run(&["import", "releases.csv"]).succeeded();
    send(&folder, "first", strata, recoveries, &[]);
    folder
}

fn send(folder: &Folder, name: &str, strata: &[&str], recoveries: &[String], flags: &[&str]) {
    let files = [
        ("strata", STRATUM, Vec::from_iter(strata.iter().map(|row| row.to_string()))),
        ("heads", HEAD, recoveries.to_vec()),
    ];
    let paths = files.into_iter().filter(|(.., rows)| !rows.is_empty()).map(|(kind, usual, rows)| {
        folder.write(&format!("{name}-{kind}.csv"), file(usual, &rows)).display().to_string()
    });
    folder.run(&with_files(&[&["import"], flags].concat(), &Vec::from_iter(paths))).succeeded();
}

#[track_caller]
fn only(rows: Vec<Value>) -> Value {
    assert_eq!(rows.len(), 1, "{rows:#?}");
    rows[0].clone()
}

#[track_caller]
fn contribution(folder: &Folder) -> Value {
    only(folder.estimate(&["contributions", "--by", "tag_code", "--where", "tag_code=630001"]))
}

#[track_caller]
fn catch(folder: &Folder) -> Value {
    only(folder.estimate(&["abundance", "--by", "fishery", "--where", "quantity=fish"]))
}

fn has_finding(row: &Value, code: &str) -> bool {
    row["findings"].as_array().unwrap().iter().any(|finding| finding["code"] == code)
}
