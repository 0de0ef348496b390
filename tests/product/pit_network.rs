//! The Wenatchee River's spring Chinook of 2018, against answers worked out elsewhere.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::abundance_reference::{assert_absolute, expected, uploaded};
use crate::support::chromium::Chromium;
use crate::support::*;

const FILES: [&str; 4] = ["detections", "nodes", "parent_child", "totals"];

fn file(name: &str) -> String {
    shared(&format!("pit-network/{name}.csv"))
}

/// Holds each row to the reference's posterior, and returns how many it checked.
fn check_posterior(rows: &Value, node: impl Fn(&Value) -> String) -> usize {
    let reference = expected("pit-network/expected.json");
    let links = std::fs::read_to_string(file("parent_child")).unwrap();
    let is_checked = |row: &&Value| {
        let [site, origin] = ["site", "origin"].map(|key| row[key].as_str().unwrap());
        let origin = origin.get(..1).unwrap_or_default().to_uppercase();
        let wanted = match row["quantity"].as_str().unwrap() {
            "fish" => &reference["escapement"][&origin][site],
            "fish_staying" => &reference["escapement"][&origin][format!("{site}_bb")],
            "movement" => {
                let link = links.lines().find(|link| link.ends_with(site)).unwrap();
                &reference["movement"][&origin][link.replace(',', ">")]
            }
            _ => &reference["detection"][node(row)],
        };
        let Some((mean, sd)) = wanted["posterior"]["mean"].as_f64().zip(wanted["posterior"]["sd"].as_f64()) else {
            return false;
        };
        // Nothing shows where fish would go in a branch that none entered.
        if row["quantity"] == "movement" && row["estimate"] == 0.0 {
            return false;
        }
        println!("{site} {origin} {}: {} {} against {mean} {sd}", row["quantity"], row["estimate"], row["se"]);
        // The reference gives fish to one decimal.
        let rounding = if row["quantity"].as_str().unwrap().starts_with("fish") { 0.05 } else { 5e-5 };
        assert_close(&row["estimate"], mean, 0.2 * sd + rounding);
        assert_close(&row["se"], sd, 0.15 * sd + rounding);
        true
    };
    rows.as_array().unwrap().iter().filter(is_checked).count()
}

#[test]
#[ignore = "needs ../shared"]
fn from_the_files_over_mqtt_to_histories_escapement_and_survival() {
    let (season, server, upload) = uploaded("wenatchee-network", "pit-network", &FILES);
    upload.succeeded();
    season.run(&["export", "capture-histories", "--out", "histories.csv"]).succeeded();
    let lines = |text: String| BTreeSet::from_iter(text.lines().map(str::to_owned));
    let (ours, theirs) =
        (lines(season.read("histories.csv")), lines(std::fs::read_to_string(file("capture_histories")).unwrap()));
    assert_eq!((ours.len(), Vec::from_iter(ours.symmetric_difference(&theirs))), (1407, vec![]));

    let node = |row: &Value| {
        let ending = match row["array"].as_str().unwrap() {
            "lower" => "_D",
            "upper" => "_U",
            _ => "",
        };
        format!("{}{ending}", row["site"].as_str().unwrap())
    };
    assert!(check_posterior(&server.api("estimates/network"), node) >= 70);
    let status = |site: &str| {
        server.api(&format!("estimates/network?by=site&quantity=fish&site={site}"))[0]["findings"].to_string()
    };
    assert!(
        status("LNF").contains("minimum")
            && status("PES").contains("no_tags_at_site")
            && !status("CHU").contains("true")
    );

    let (reference, rows) = (expected("pit-network/expected.json"), server.api("estimates/survival?by=site"));
    let cjs = &reference["cjs_along_one_path"]["ml_survival_at_most_1"];
    let wanted = [
        &cjs["survival"]["TUM-UWE"],
        &cjs["detection"]["UWE"],
        &cjs["survival"]["UWE-NAL"],
        &cjs["detection"]["NAL"],
        &cjs["last_reach_survival_times_detection"],
    ];
    assert_eq!(rows.as_array().unwrap().len(), wanted.len());
    for (row, wanted) in rows.as_array().unwrap().iter().zip(wanted) {
        assert_absolute(&row["estimate"], &wanted["estimate"], 1e-4);
        assert_absolute(&row["se"], &wanted["se"], 1e-4);
    }

    let page = Chromium::open(&server.url);
    page.wait_for("#river", "minimum");
    assert_eq!(page.run("return document.querySelectorAll('#river li').length"), 15);
}

#[test]
#[ignore = "needs ../shared"]
fn the_command_fits_prepared_files_alike_on_any_threads() {
    let (folder, [histories, sites, totals]) =
        (Folder::new(), ["capture_histories", "parent_child", "totals"].map(file));
    let fit = |histories: &str, threads: &str| {
        let mut command =
            folder.command(&["network", histories, "--sites", &sites, "--totals", &totals, "--format", "json"]);
        Process::start(command.env("RAYON_NUM_THREADS", threads)).finish()
    };
    let rows = fit(&histories, "1").succeeded().json();
    assert!(check_posterior(&rows, |row| row["node"].as_str().unwrap().to_owned()) >= 70);
    assert_eq!(rows, fit(&histories, "4").json());
    for (text, error) in [
        ("tag,origin,CHL_U,UWE\na,W,1,1\n", "line 2: the tag was seen at CHL and UWE, which are on different branches"),
        ("tag,origin,CHL_U\na,X,1\n", "line 2, origin: X has no total"),
        ("tag,origin,CHL_U\na,W,2\n", "line 2, CHL_U: 2 must be 0 or 1"),
        ("tag,origin,CLH_U\na,W,1\n", "the column CLH_U is of no site above TUM"),
    ] {
        folder.write("bad.csv", text);
        fit("bad.csv", "1").failed_with(error);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_final_site_is_overruled_and_the_fix_undone() {
    let season = Folder::with_imported(&FILES.map(file));
    season.write("season.toml", std::fs::read(in_project("examples/wenatchee-network/season.toml")).unwrap());
    let tags = || {
        season.estimate(&["network", "--by", "site", "--where", "site=NAL", "--where", "quantity=fish"])[0]["tags"]
            .as_u64()
            .unwrap()
    };
    let end_at = |site| {
        season.run(&[
            "correct",
            "--tag",
            "384.3B239AC47B",
            "--final-site",
            site,
            "--author",
            "A",
            "--reason",
            "kelt",
            "--format",
            "json",
        ])
    };
    let before = tags();
    end_at("CHU").failed_with("was not seen at CHU");
    let fix = end_at("UWE").succeeded().json();
    assert_eq!(tags(), before - 1);
    season.run(&["correct", "--undo", fix["fix"].as_str().unwrap(), "--author", "A", "--reason", "slip"]).succeeded();
    assert_eq!(tags(), before);
    let reads =
        season.run(&["records", "--where", "pit_tag=384.3B239AC47B", "--where", "site=NAL", "--format", "json"]).json();
    assert_eq!(reads[0]["event"]["kind"], "pit_detection");
}
