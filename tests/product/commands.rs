//! The commands as a biologist meets them.

use serde_json::{Value, json};

use crate::support::*;

#[test]
fn the_demo_ends_on_the_published_figures() {
    let mut demo = Server::ready(Folder::new().start(&["demo", "--http", "0", "--mqtt", "0", "--seconds", "0"]));
    let season = demo.process.wait_for("the season is in ");
    eventually("the last reads", || (demo.api("estimates/origin")[2]["status"] == "complete").then_some(()));
    let column = |path: &str| -> Vec<Value> {
        demo.api(path).as_array().unwrap().iter().map(|row| row["estimate"].clone()).collect()
    };
    // Mohr and Satterthwaite (2013), Table 4.
    for (factor, published) in column("estimates/expansions?by=case&run=fall").iter().zip([11.66, 26.00, 27.21, 27.21])
    {
        assert_close(factor, published, 0.03);
    }
    for (run, published) in [("fall", 0.47), ("late_fall", 0.17)] {
        assert_close(&column(&format!("estimates/origin?run={run}"))[2], published, 0.005);
    }
    assert!(demo.get("/metrics").1.contains("fishtally_events_total{outcome=\"quarantined\"} 0"));
    demo.process.terminate().succeeded();
    assert!(!std::path::Path::new(&season).exists());
}

#[test]
fn init_writes_sheets_that_can_be_filled_in_and_overwrites_nothing() {
    let folder = Folder::new();
    folder.write("totals.csv", "stratum,species,date,fish\nBay,coho,2026-07-01,900\n");
    folder.run(&["init", "."]).succeeded();
    let blank = std::fs::read_to_string(folder.path().join("catch-sample.csv")).unwrap();
    folder.write("catch-sample.csv", &format!("{blank}Bay,coho,,2026-07-01,,,300,0\n"));
    folder
        .run(&[
            "import",
            "totals.csv",
            "catch-sample.csv",
            "carcasses.csv",
            "catch-fish.csv",
            "lab-reads.csv",
            "releases.csv",
        ])
        .succeeded();
    assert_eq!(folder.estimate(&["expansions"])[0]["estimate"], 3.0);
}

#[test]
fn bad_rows_are_reported_and_kept_and_good_rows_are_stored() {
    let folder = Folder::new();
    folder.write("t.csv", "stratum,species,date,fish\nBay,coho,2026-07-01,900\nCove,coho,2026-07-01,lots\n");
    let message = "t.csv, line 3, fish: \"lots\" must be a number";
    let report = folder.run(&["check", "t.csv", "--format", "json"]).failed_with(message).json();
    assert_eq!(
        (&report["format"], &report["events"], &report["rejected"]),
        (&json!("totals"), &json!({ "total": 1 }), &json!(1))
    );
    folder.run(&["estimate", "origin"]).failed_with("there is no season.sqlite");

    let server = folder.serve(None);
    folder
        .start_upload(server.mqtt_port, &["missing.csv", "t.csv"])
        .finish()
        .failed_with(message)
        .failed_with("cannot read missing.csv");
    folder.run(&["import", "t.csv"]).failed_with(message);
    assert_eq!(folder.estimate(&["expansions"])[0]["total"], 900.0);
    let quarantine = folder.run(&["quarantine", "--format", "json"]).succeeded().json();
    assert_eq!((quarantine.as_array().unwrap().len(), &quarantine[0]["raw"]), (1, &json!("Cove,coho,2026-07-01,lots")));
}

#[test]
fn a_sheet_sent_again_counts_once_and_a_strangers_is_questioned() {
    let folder = Folder::new();
    let send = |name: &str, crew: &str, rows: &[&str], flags: &[&str]| {
        let rows: String = rows.iter().map(|row| format!("Creek,coho,{crew},{row}\n")).collect();
        folder.write(name, &format!("stratum,species,crew,date,condition,clip\n{rows}"));
        folder.run(&[&["import", name], flags].concat())
    };
    let examined = || folder.estimate(&["expansions", "--case", "1"])[0]["examined"].clone();
    let (fresh, stale, next_day) = ("2026-10-01,fresh,n", "2026-10-01,non-fresh,n", "2026-10-02,fresh,n");
    send("a.csv", "", &[fresh, fresh, fresh], &[]).succeeded();
    assert!(
        send("renamed.csv", "", &[next_day, fresh, fresh, fresh], &[])
            .succeeded()
            .out
            .starts_with("1 stored, 3 already there")
    );
    assert!(send("a.csv", "", &[fresh, stale, fresh, next_day], &[]).succeeded().errors.contains("1 row out, 1 in"));
    assert_eq!(examined(), 4);
    send("b.csv", "", &[stale], &[]).failed_with("fill in the crew column");
    assert_eq!(examined(), 4);
    send("b.csv", "B", &[stale], &[]).succeeded();
    assert_eq!(examined(), 5);
    send("c.csv", "", &[stale], &["--replace"]).succeeded();
    assert_eq!(examined(), 3);
}

#[test]
fn a_correction_changes_the_present_and_not_the_past() {
    let folder = Folder::with_imported(&example_sheets());
    let (before, then) = (folder.estimate(&["origin"]), jiff::Timestamp::now().to_string());
    let records = folder.run(&["records", "--where", "tag_code=EX0101", "--format", "json"]).succeeded().json();
    let read = records.as_array().unwrap().iter().find(|record| record["event"]["kind"] == "lab_read").unwrap();
    let fix = json!({
        "kind": "correction", "id": "1", "target": read["id"], "changes": { "tag_code": "EX0201" },
        "author": "lab", "reason": "read again", "at": "2011-02-01T00:00:00Z",
    });
    folder.write("fix.json", &fix.to_string());
    folder.run(&["import", "fix.json"]).succeeded();
    assert!(folder.estimate(&["origin"])[0]["estimate"].as_f64() < before[0]["estimate"].as_f64());
    assert_eq!(folder.estimate(&["origin", "--as-of", &then]), before);
    assert_eq!(folder.estimate(&["origin", "--as-of", "2001-01-01"]), Vec::<Value>::new());
}

#[test]
fn season_toml_chooses_methods_and_labels() {
    let folder = Folder::with_imported(&example_sheets());
    folder.write("season.toml", "year = 2011\n[strata.\"Upper Sacramento\"]\ncarcass_case = 1\nagency = \"Us\"\n");
    let row = &folder.estimate(&["contributions", "--by", "agency,age"])[0];
    assert_eq!([&row["agency"], &row["age"], &row["method"]], ["Us", "3", "Mohr-Satterthwaite case 1"]);
    folder.write("season.toml", "carcas_case = 1\n");
    folder.run(&["estimate", "origin"]).failed_with("line 1").failed_with("unknown field `carcas_case`");
}

#[test]
fn the_server_sees_an_import_and_refuses_nonsense_and_a_twin() {
    let folder = Folder::new();
    let server = folder.serve(None);
    folder.run(&with_files(&["import"], &example_sheets())).succeeded();
    server.catch_up(&folder.all_estimates());
    for (path, status, message) in [
        ("estimates/fish", 404, "there is no table"),
        ("estimates/origin?by=tag_code", 400, "origin has no key"),
        ("estimates/origin?as_of=soon", 400, "is not a time"),
    ] {
        let answer = server.get(&format!("/api/v1/{path}"));
        assert!(answer.0 == status && answer.1.contains(message), "{answer:?}");
    }
    folder.run(&["serve", "--http", "0", "--mqtt", "0"]).failed_with("another fishtally server is running");
    server.process.terminate().succeeded();
    assert!(!folder.path().join("season.sqlite-wal").exists(), "a clean shutdown leaves one whole file");
}
