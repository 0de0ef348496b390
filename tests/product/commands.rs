//! The commands as a biologist meets them.

use serde_json::{Value, json};

use crate::support::*;

#[test]
fn the_upper_sacramento_example_gives_the_published_figures() {
    let folder = Folder::with_imported(&example_sheets());
    folder.write("season.toml", include_str!("../../examples/upper-sacramento-2010/season.toml"));
    let server = folder.serve(None);
    let column = |path: &str| -> Vec<Value> {
        server.api(path).as_array().unwrap().iter().map(|row| row["estimate"].clone()).collect()
    };
    // Mohr and Satterthwaite (2013), Table 4.
    for (factor, published) in column("estimates/expansions?by=case&run=fall").iter().zip([11.66, 26.00, 27.21, 27.21])
    {
        assert_close(factor, published, 0.03);
    }
    for (run, published) in [("fall", 0.47), ("late_fall", 0.17)] {
        assert_close(&column(&format!("estimates/origin?run={run}"))[2], published, 0.005);
    }
}

#[test]
fn init_writes_sheets_that_can_be_filled_in_and_overwrites_nothing() {
    let folder = Folder::new();
    folder.write("totals.csv", "stratum,species,date,fish\nBay,coho,2026-07-01,900\n");
    folder.run(&["init", "."]).succeeded();
    let blank = std::fs::read_to_string(folder.path().join("catch-sample.csv")).unwrap();
    folder.write("catch-sample.csv", format!("{blank}Bay,coho,,2026-07-01,,,300,0\n"));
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
    assert!(folder.estimate(&["origin"]).is_empty() && !folder.path().join("season.sqlite").exists());
    folder.run(&["estimate", "origin", "--season", "elsewhere"]).failed_with("there is no season.sqlite");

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
        folder.write(name, format!("stratum,species,crew,date,condition,clip\n{rows}"));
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
    send("b.csv", "", &[stale], &[]).failed_with("Answer both if they are different fish");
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
    folder.write("fix.json", fix.to_string());
    folder.run(&["import", "fix.json"]).succeeded();
    assert!(folder.estimate(&["origin"])[0]["estimate"].as_f64() < before[0]["estimate"].as_f64());
    assert_eq!(folder.estimate(&["origin", "--as-of", &then]), before);
    assert_eq!(folder.estimate(&["origin", "--as-of", "2001-01-01"]), Vec::<Value>::new());
}

#[test]
fn season_toml_chooses_methods_and_labels() {
    let folder = Folder::with_imported(&example_sheets());
    folder.write(
        "season.toml",
        "year = 2011\n[strata.\"Upper Sacramento\"]\nperiods = \"never\"\ncarcass_case = 1\nagency = \"Us\"\n",
    );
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

#[test]
fn a_sheet_mended_or_relabelled_takes_the_place_of_its_old_self() {
    let folder = Folder::new();
    folder.write("t.csv", "stratum,species,date,fish\nBay,coho,2026-07-01,900\n");
    folder.run(&["import", "t.csv"]).succeeded();
    let send = |crew: &str, second: &str| {
        folder.write("a.csv", format!("stratum,species,date,crew,examined,clipped\nBay,coho,2026-07-01,{crew},100,0\nBay,coho,2026-07-01,{crew},{second},0\n"));
        let finished = folder.run(&["import", "a.csv"]);
        let row = &folder.estimate(&["expansions"])[0];
        (finished, format!("{} {}", row["examined"], row["status"]))
    };
    assert_eq!(send("", "4O").1, "100 \"provisional\"");
    assert_eq!(send("", "40").1, "140 \"complete\"");
    let (finished, state) = send("Anne", "40");
    assert!(finished.succeeded().errors.contains("is no longer in a.csv") && state == "140 \"complete\"", "{state}");
    assert_eq!(send("", "40").1, "140 \"complete\"");

    let fix = json!({
        "kind": "correction", "id": "1", "target": "total/Bay/coho//2026-07-01", "changes": { "fish": 950 },
        "author": "A", "reason": "R", "at": "2026-07-02T00:00:00Z",
    });
    folder.write("fix.json", fix.to_string());
    folder.write("t.csv", "stratum,species,date,fish\nBay,coho,2026-07-01,990\n");
    assert!(folder.run(&["import", "fix.json", "t.csv"]).succeeded().errors.contains("correction/1 still applies"));
}

#[test]
fn a_detection_is_corrected_voided_and_brought_back_like_any_record() {
    let folder = Folder::new();
    folder.write(
        "r.csv",
        "pit_tag,time,site,antenna\n3DD.0000000001,2026-10-05 08:00,A,1\n3DD.0000000002,2026-10-05 09:00,A,1\n",
    );
    folder.run(&["import", "r.csv"]).succeeded();
    let tags = || {
        Vec::from_iter(folder.estimate(&["arrays"]).iter().map(|row| format!("{}={}", row["site"], row["tags"])))
            .join(" ")
    };
    let correct =
        |more: &[&str]| folder.run(&[&["correct", "--author", "A", "--reason", "R"], more].concat()).succeeded();
    correct(&["--record", "pit_detection/2026-10-05T08:00:00/3DD.0000000001/A/1", "--set", "site=B"]);
    assert_eq!(tags(), r#""A"=1 "B"=1"#);
    correct(&["--record", "pit_detection/2026-10-05T09:00:00/3DD.0000000002/A/1", "--void"]);
    assert!(folder.run(&["import", "r.csv"]).out.starts_with("0 stored, 2 already there"));
    assert_eq!(tags(), r#""B"=1"#);
    let void = folder.run(&["history", "--format", "json"]).json()[1]["id"].clone();
    correct(&["--undo", void.as_str().unwrap()]);
    assert_eq!(tags(), r#""A"=1 "B"=1"#);
}

#[test]
fn a_fix_to_a_row_that_has_since_been_edited_is_shown_to_have_no_effect() {
    let folder = Folder::new();
    let send = |examined: u32| {
        folder.write(
            "a.csv",
            format!(
                "stratum,species,date,examined,clipped\nBay,coho,2026-07-01,{examined},0\nBay,coho,2026-07-01,500,0\n"
            ),
        );
        folder.run(&["import", "a.csv"]).succeeded()
    };
    send(100);
    let records = folder.run(&["records", "--format", "json"]).json();
    let row = records.as_array().unwrap().iter().find(|record| record["line"] == 2).unwrap()["id"].as_str().unwrap();
    folder.run(&["correct", "--record", row, "--set", "examined=110", "--author", "A", "--reason", "R"]).succeeded();
    assert!(send(120).errors.contains("unless its row was edited"));
    assert!(folder.run(&["history", "--format", "json"]).json()[0]["no_effect"].is_string());
    assert!(folder.run(&["close", "final"]).errors.contains("1 fix had no effect"));
    folder.run(&["report"]).succeeded();
    assert!(folder.read("report.html").contains("1 with no effect"));
}

#[test]
fn petersen_meets_hard_inputs() {
    const BASE: &str = "40,10,2,400\n5,50,12,500\n1,8,45,450\n600,900,800,0\n";
    let folder = Folder::new();
    let fit = |matrix: &str, flags: &[&str]| {
        folder.write("m.csv", matrix);
        folder.run(&[&["petersen", "m.csv", "--format", "json"], flags].concat())
    };
    for (matrix, fish, se, warning) in [
        (BASE.replace("5,50,12,500", "0,0,0,0"), 21_787.0, 1985.0, "no fish were tagged in row 2"),
        (BASE.replace("2,400", "2,0"), 16_183.0, 1398.0, ""),
        ("40,0,10,2,400\n5,0,50,12,500\n1,0,8,45,450\n600,0,900,800,NA\n".to_owned(), 21_785.5, 1509.3, ""),
        (BASE.replace("800,0", "800,1000"), 21_785.5, 1509.3, "was ignored"),
        (BASE.replace("800,0", "800,"), 21_785.5, 1509.3, ""),
        (format!("Title\n\n{}", BASE.replace(',', ";").replace("40;", "40,0;")), 21_785.5, 1509.3, ""),
        (BASE.replace("600,900,800", "0,0,0"), 1523.0, 0.0, "no untagged fish"),
    ] {
        let result = fit(&matrix, &[]).succeeded().json();
        assert_close(&result["estimate"], fish, 0.5);
        assert_close(&result["se"], se, 0.5);
        assert!(result["warnings"].to_string().contains(warning), "{result}");
    }
    for (matrix, warning) in [
        ("40,10,0,400\n5,50,0,500\n600,900,800,0\n", "no tag was recaptured in column 3"),
        ("160,120,72,3592\n79,61,36,532\n7960,9720,6264,0\n", "pooled Chapman gives"),
        (&BASE.replace("600,", "20,"), "every fish of row 1 tagged"),
    ] {
        let result = fit(matrix, &[]).succeeded().json();
        assert!(result["status"] == "provisional" && result["warnings"].to_string().contains(warning), "{result}");
    }
    for (matrix, message) in [
        (BASE.replace("5,50,12,500", "0,0,0,567"), "no tag of row 2 was recaptured"),
        ("40,0,2,400\n5,0,12,500\n1,0,45,450\n600,0,800,0\n".to_owned(), "3 release strata and only 2 recovery strata"),
        (BASE.replace("5,50,12", "80,20,4"), "proportional"),
    ] {
        let refusal = fit(&matrix, &[]).failed_with(message);
        let offer: Vec<_> = refusal.errors.split_once("; --").unwrap().1.split(' ').collect();
        assert!(
            refusal.json()["estimate"].is_null()
                && fit(&matrix, &["--rows", offer[1], "--cols", offer[3]]).succeeded().json()["estimate"].is_f64()
        );
    }
    fit("0,0,400\n0,0,500\n600,900,0\n", &["--auto"])
        .failed_with("no tagged fish has been recaptured; the run is probably above");
    fit(&BASE.replace("50,12", "-50,12"), &[]).failed_with("line 2, column 2: \"-50\" must be a number, 0 or more");
    fit(&BASE.replace("50,12", "50,"), &[]).failed_with("line 2, column 3: is missing");
    fit(BASE, &["--rows", "1,2"]).failed_with("--rows needs 3 labels");
    assert!(
        fit(&BASE.replace("40,", "40.5,"), &["--method", "chapman"]).succeeded().json()["upper"]
            .as_f64()
            .unwrap()
            .fract()
            > 0.0
    );
}

#[test]
fn the_live_petersen_estimate_is_that_of_the_command() {
    let (folder, matrix) = (Folder::new(), [[40, 10, 2, 400], [0, 50, 12, 500], [0, 0, 5, 45], [600, 900, 800, 0]]);
    let week = |number: usize| format!("2026-06-{:02}", 1 + 7 * number);
    let mut sheet = "stratum,species,date,marked,unmarked,recaptured,marked_on\n".to_owned();
    for (row, counts) in matrix[..3].iter().enumerate() {
        sheet += &format!("Trap,coho,{},{},{},,\n", week(row), counts.iter().sum::<u32>(), matrix[3][row]);
        (row..3)
            .for_each(|column| sheet += &format!("Trap,coho,{},,,{},{}\n", week(column), counts[column], week(row)));
    }
    folder.write("marks.csv", &sheet);
    folder.write("m.csv", matrix.map(|row| row.map(|count| count.to_string()).join(",")).join("\n"));
    let server = folder.serve(None);
    folder.start_upload(server.mqtt_port, &["marks.csv"]).finish().succeeded();
    let live = eventually("the estimate", || server.api("estimates/abundance").get(0).cloned());
    let command = folder.run(&["petersen", "m.csv", "--auto", "--format", "json"]).succeeded().json();
    for field in ["estimate", "se", "lower", "upper", "method"] {
        assert_eq!(live[field], command[field]);
    }
    assert_eq!(live["method"], "stratified Petersen, rows 1,2,3, columns 1,2,3");
    assert!(live["warnings"].to_string().contains("in transit"), "{live}");
}

#[test]
fn cjs_does_not_lose_or_double_chops() {
    let folder = Folder::new();
    let rows = ["1,1,0,0", "1,0,2,0", "0,1,2,0", "0,1,0,0", "0,1,1,2", "1,0,0,0", "0,0,1,0"].repeat(10);
    folder.write("h.csv", format!("tag,1,2,3,4\n{}", rows.iter().map(|row| format!("t,{row}\n")).collect::<String>()));
    let fit = |chops: &str| {
        folder.write("c.csv", chops);
        folder.run(&["cjs", "h.csv", "--chops", "c.csv", "--format", "json"])
    };
    assert_eq!(fit("week,1,2,3,4\nx,10,20,30,0\ny,1,1,1,0\n").succeeded().json()["carcasses"], 133);
    fit("x,10,20,30,0\ny,1,1,1,0\n").failed_with("line 1 must be a header");
    fit("week,1,2,3,4\nx,10,20,30,0\nTotal,10,20,30,0\n").failed_with("line 3 is a total");
    fit("week,1,2,3\nx,10,20,30\n").failed_with("it has 3 periods after its label, and the histories have 4");
}
