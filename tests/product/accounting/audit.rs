//! The fates of rows that come again, are mended or are voided.

use serde_json::{Value, json};

use super::{FATES, audit, codes, fish, fix, listed};
use crate::support::*;

const WEIR: &str = "stratum,species,run,date,upstream\n\
    Mill Creek,chinook,fall,2026-10-01,3\n\
    Mill Creek,chinook,fall,2026-10-02,5\n\
    Mill Creek,chinook,fall,2026-10-03,4OO\n\
    Deer Creek,chinook,fall,2026-10-01,7\n";

fn fates(folder: &Folder, arguments: &[&str]) -> [u64; 6] {
    let all = &audit(folder, &[&["--by", ""], arguments].concat())[0];
    let fates = FATES.map(|fate| all[fate].as_u64().unwrap());
    assert_eq!(all["rows"], fates.iter().sum::<u64>());
    fates
}

fn weir_with_a_bad_last_row() -> Folder {
    let folder = Folder::new();
    folder.write("season.toml", "complete = true\n");
    folder.write("weir.csv", WEIR);
    folder.run(&["import", "weir.csv"]).failed_with("4OO");
    folder
}

#[test]
fn a_row_in_quarantine_holds_back_its_own_stratum_until_it_is_mended() {
    let folder = weir_with_a_bad_last_row();
    let short = fish(&folder, "Mill Creek");
    assert_eq!([&short["estimate"], &short["status"]], [&json!(8.0), &json!("provisional")]);
    assert_eq!((codes(&short), &short["through"]), (vec!["quarantined"], &json!("2026-10-02")));
    assert_eq!(fish(&folder, "Deer Creek")["status"], "complete");
    assert_eq!(fates(&folder, &[]), [3, 0, 0, 0, 1, 0]);
    let exception = &listed(&folder, &["reconcile"])[0];
    assert_eq!(
        json!([exception["kind"], exception["source"], exception["line"]]),
        json!(["quarantined", "weir.csv", 4])
    );
    assert!(folder.run(&["close", "early"]).succeeded().errors.contains("quarantine"));

    folder.write("weir (mended).csv", WEIR.replace("4OO", "400"));
    folder.run(&["import", "weir (mended).csv"]).succeeded();
    let whole = fish(&folder, "Mill Creek");
    assert_eq!(json!([whole["estimate"], whole["status"], whole["through"]]), json!([408.0, "complete", "2026-10-03"]));
    assert_eq!(fates(&folder, &[]), [4, 3, 1, 0, 0, 0]);
    assert_eq!(fates(&folder, &["--as-of", "early"]), [3, 0, 0, 0, 1, 0]);
    assert_eq!(listed(&folder, &["estimate", "abundance", "--as-of", "early"])[1], short);
}

#[test]
fn a_file_name_that_is_used_again_for_later_days_mends_nothing() {
    let folder = weir_with_a_bad_last_row();
    folder.write("weir.csv", "stratum,species,run,date,upstream\nMill Creek,chinook,fall,2026-10-04,2\n");
    folder.run(&["import", "weir.csv"]);
    assert!(codes(&fish(&folder, "Mill Creek")).contains(&"quarantined"));
}

#[test]
fn a_row_in_quarantine_that_is_no_record_can_be_voided_and_brought_back() {
    let folder = weir_with_a_bad_last_row();
    let record = listed(&folder, &["quarantine"])[0]["record"].as_str().unwrap().to_owned();
    let void = fix(&folder, &["--record", &record, "--void"]);
    assert_eq!(fish(&folder, "Mill Creek")["status"], "complete");
    assert_eq!(fates(&folder, &[]), [3, 0, 0, 1, 0, 0]);
    fix(&folder, &["--undo", &void]);
    assert_eq!(fish(&folder, "Mill Creek")["status"], "provisional");
}

#[test]
fn a_row_whose_stratum_cannot_be_read_holds_back_the_strata_of_its_file_alone() {
    let folder = Folder::new();
    folder.write("season.toml", "complete = true\n");
    folder.write("mill.csv", "stratum,species,date,upstream\nMill Creek,coho,2026-10-01,3\n,coho,2026-10-02,400\n");
    folder.write("deer.csv", "stratum,species,date,upstream\nDeer Creek,coho,2026-10-01,7\n");
    folder.run(&["import", "mill.csv", "deer.csv"]).failed_with("stratum");
    assert_eq!(
        ["Mill Creek", "Deer Creek"].map(|name| fish(&folder, name)["status"].clone()),
        ["provisional", "complete"]
    );
}

#[test]
fn a_sheet_in_question_is_counted_by_its_rows_and_holds_back_its_stratum() {
    let folder = Folder::new();
    let sheet = |heads: std::ops::Range<u32>, crew: &str| {
        let rows: String =
            heads.map(|head| format!("Fir Creek,coho,2026-10-01,fresh,clipped,{head},{crew}\n")).collect();
        format!("stratum,species,date,condition,clip,head_tag,crew\n{rows}")
    };
    folder.write("totals.csv", "stratum,species,date,fish\nFir Creek,coho,2026-10-02,100\n");
    folder.write("boat.csv", sheet(1..7, ""));
    // One head number is on both, so they could be one sheet or two.
    folder.write("bank.csv", sheet(6..10, ""));
    folder.run(&["import", "totals.csv", "boat.csv"]).succeeded();
    folder.run(&["import", "bank.csv"]).failed_with("question/");
    assert_eq!(fates(&folder, &[]), [7, 0, 0, 0, 0, 4]);
    assert!(codes(&folder.estimate(&["expansions"])[0]).contains(&"in_question"));

    folder.write("bank.csv", sheet(6..10, "bank"));
    folder.run(&["import", "bank.csv"]).succeeded();
    let expansion = &folder.estimate(&["expansions"])[0];
    assert_eq!(expansion["examined"], 10);
    assert!(!codes(expansion).contains(&"in_question"));
}

#[test]
fn rows_and_fish_can_be_ticked_by_day_and_listed_behind_a_figure() {
    let folder = weir_with_a_bad_last_row();
    let cells = |rows: Vec<Value>, columns: &[&str]| {
        json!(Vec::from_iter(rows.iter().map(|row| Vec::from_iter(columns.iter().map(|column| &row[column])))))
    };
    assert_eq!(
        cells(
            audit(&folder, &["--by", "day", "--where", "stratum=Mill Creek"]),
            &["day", "rows", "fish", "quarantined"]
        ),
        json!([["2026-10-01", 1, 3, 0], ["2026-10-02", 1, 5, 0], ["2026-10-03", 1, 0, 1]])
    );
    assert_eq!(
        cells(
            audit(&folder, &["--rows", "--table", "abundance", "--where", "stratum=Deer Creek"]),
            &["file", "line", "fate"]
        ),
        json!([["weir.csv", 5, "used"]])
    );
    folder.run(&["audit", "--by", "colour"]).failed_with("colour");
}

#[test]
fn a_copy_of_the_log_has_the_same_account_and_findings() {
    let (folder, copy) = (weir_with_a_bad_last_row(), Folder::new());
    folder.run(&["import", "weir.csv"]);
    let log = copy.path().join("log.jsonl");
    folder.run(&["export", "events", "--out", log.to_str().unwrap()]).succeeded();
    copy.run(&["import", "log.jsonl"]).succeeded();
    assert_eq!(audit(&copy, &[]), audit(&folder, &[]));
    assert_eq!(copy.all_estimates(), folder.all_estimates());
}

#[test]
fn a_server_takes_bad_rows_and_their_mending_as_an_import_does() {
    let (imported, live) = (weir_with_a_bad_last_row(), Folder::new());
    live.write("season.toml", "complete = true\n");
    let server = live.serve(None);
    for sheet in [WEIR.to_owned(), WEIR.replace("4OO", "400")] {
        live.write("weir.csv", &sheet);
        live.start_upload(server.mqtt_port, &["weir.csv"]).finish();
        if sheet != WEIR {
            imported.write("weir.csv", &sheet);
            imported.run(&["import", "weir.csv"]).succeeded();
        }
        server.catch_up(&imported.all_estimates());
        let attention = server.api("overview")["attention"].to_string();
        assert_eq!(attention.contains("quarantine"), sheet == WEIR, "{attention}");
    }
    let account = &server.api("audit?by=file")[0];
    assert_eq!(json!([account["used"], account["quarantined"], account["fish"]]), json!([4, 0, 415]));
}
