//! After the season: fixes, closed versions, the report and exports.

use calamine::{Data, Reader};
use serde_json::{Value, json};

use crate::abundance_reference::{FEATHER, uploaded};
use crate::support::*;

const WHO: [&str; 4] = ["--author", "survey lead", "--reason", "checked the sheet"];

fn json_of(season: &Folder, arguments: &[&str]) -> Value {
    season.run(&[arguments, &["--format", "json"]].concat()).succeeded().json()
}

fn correct(season: &Folder, arguments: &[&str]) -> Finished {
    season.run(&[&["correct", "--format", "json"], arguments, &WHO].concat())
}

fn as_of(season: &Folder, version: &str) -> Vec<Vec<Value>> {
    TABLES.iter().map(|table| season.estimate(&[table, "--as-of", version])).collect()
}

/// Exports `what`, and imports it into an empty season.
fn copy(season: &Folder, what: &str) -> Folder {
    season.run(&["export", what, "--out", what]).succeeded();
    Folder::with_imported(&[season.path().join(what).to_str().unwrap()])
}

#[track_caller]
fn assert_rmis_gives_the_same_contributions(season: &Folder) {
    let figures = |season: &Folder| {
        let mut rows = season.estimate(&["contributions", "--by", "tag_code"]);
        rows.retain(|row| row["tags"] != 0);
        Vec::from_iter(rows.iter().map(|row| {
            format!(
                "{} {} {:.6} {:.6}",
                row["run"],
                row["tag_code"],
                row["estimate"].as_f64().unwrap(),
                row["se"].as_f64().unwrap()
            )
        }))
    };
    assert!(!figures(season).is_empty());
    assert_eq!(figures(&copy(season, "rmis")), figures(season));
}

#[test]
#[ignore = "needs ../shared"]
fn the_feather_rivers_heads_are_joined_and_the_closed_version_stays() {
    let (season, server, _) = uploaded("feather-river", "carcass/feather_2011", &FEATHER);
    let before = season.all_estimates();
    json_of(&season, &["close", "provisional"]);
    let exceptions = json_of(&season, &["reconcile"]);
    let of_kind = |kind: &str| {
        Vec::from_iter(exceptions.as_array().unwrap().iter().filter(|exception| exception["kind"] == kind))
    };
    assert_eq!((of_kind("likely_match").len(), of_kind("head_without_read").len()), (116, 2));
    assert!(of_kind("likely_match").iter().all(|fix| {
        fix["record"].as_str().unwrap().starts_with(&format!("lab_read/{}2/", fix["value"].as_str().unwrap()))
    }));

    season.run(&["reconcile", "--out", "exceptions.xlsx"]).succeeded();
    assert_eq!(correct(&season, &["exceptions.xlsx", "--accept-proposed"]).succeeded().json()["changes"], 116);
    assert_eq!(season.estimate(&["expansions"])[0]["heads_joined"], 1630);
    assert_eq!(as_of(&season, "provisional"), before);
    server.catch_up(&season.all_estimates());
    assert_eq!(server.api("estimates/origin?as_of=provisional"), json!(before[2]));
    // Those reads named their stratum, so they counted before they were joined.
    assert!(of_kind("likely_match").iter().all(|fix| fix["fish"] == 0.0));
    assert_eq!(json_of(&season, &["compare", "provisional", "--table", "origin"]), json!([]));

    assert_rmis_gives_the_same_contributions(&season);
    let copy = copy(&season, "events");
    assert_eq!((copy.all_estimates(), as_of(&copy, "provisional")), (season.all_estimates(), before.to_vec()));
}

#[test]
#[ignore = "needs ../shared"]
fn chinook_2012_comes_back_from_its_rmis_export() {
    let season = Folder::with_imported(&crate::reference::chinook_2012());
    assert_eq!(copy(&season, "rmis").all_estimates(), season.all_estimates());
    let exceptions = json_of(&season, &["reconcile"]);
    assert!(
        exceptions
            .as_array()
            .unwrap()
            .iter()
            .any(|exception| exception["kind"] == "expansion_differs" && exception["fish"].is_f64())
    );
}

#[test]
fn a_fix_shows_in_the_history_and_can_be_undone_and_redone() {
    let season = Folder::with_imported(&example_sheets());
    let (before, total) = (season.all_estimates(), json_of(&season, &["records", "--where", "run=fall"]));
    let total = total.as_array().unwrap().iter().rfind(|record| record["event"]["kind"] == "total").unwrap()["id"]
        .as_str()
        .unwrap();
    json_of(&season, &["close", "first"]);
    season.run(&["close", "first"]).failed_with("already closed");
    season.run(&["close", "2026-10-01"]).failed_with("taken for a time");
    season.run(&["estimate", "origin", "--as-of", "frist"]).failed_with("not a time or a closed version");
    correct(&season, &["--record", total, "--set", "fish=many"]).failed_with("fish: invalid type");
    correct(&season, &["--record", "total/none", "--void"]).failed_with("no record that counts");

    let fix = correct(&season, &["--record", total, "--set", "fish=20000", "--set", "se=900"]).succeeded().json();
    let (fixed, moved) =
        (season.all_estimates(), json_of(&season, &["compare", "first", "now", "--table", "abundance"]));
    assert_eq!((moved.as_array().unwrap().len(), moved[0]["change"].as_f64()), (1, Some(20_000.0 - 16_370.0)));
    assert!(moved[0]["records"][0].as_str().unwrap().starts_with(&format!("{total} corrected by")));
    let undo = correct(&season, &["--undo", fix["fix"].as_str().unwrap()]).succeeded().json();
    assert_eq!(season.all_estimates(), before);
    let history = json_of(&season, &["history", total]);
    let steps = Vec::from_iter(
        history.as_array().unwrap().iter().map(|step| (step["what"].as_str().unwrap(), step["is_undone"] == true)),
    );
    assert_eq!(
        (steps, &history[1]["author"]),
        (vec![("sent", false), ("correction", true), ("void", false)], &json!(WHO[1]))
    );
    correct(&season, &["--undo", undo["fix"].as_str().unwrap()]).succeeded();
    assert_eq!(season.all_estimates(), fixed);

    season.write("season.toml", "carcass_case = 1");
    assert_eq!(as_of(&season, "first"), before);
    assert!(json_of(&season, &["compare", "first"]).to_string().contains("season.toml changed"));
}

#[test]
fn a_sheet_with_one_bad_fix_changes_nothing() {
    let season = Folder::with_imported(&example_sheets());
    let sheet = "accept,record,field,value,reason\nyes,lab_read/L001,tag_code,0007,misread\nvoid,lab_read/L002,,,\nno,lab_read/L003,status,x,\n";
    season.write("fixes.csv", format!("{sheet}yes,lab_read/L004,status,torn,\n"));
    correct(&season, &["fixes.csv"]).failed_with("line 5, status: must be one of");
    assert_eq!(json_of(&season, &["history"]), json!([]));
    season.write("fixes.csv", sheet);
    correct(&season, &["fixes.csv"]).succeeded();
    let history = json_of(&season, &["history"]);
    assert_eq!(
        [&history[0]["changes"], &history[0]["reason"], &history[1]["what"]],
        [r#"{"tag_code":"0007"}"#, "misread", "void"]
    );
}

#[test]
fn a_rehearsed_season_with_a_pool_is_reported_and_comes_back_from_its_exports() {
    let season = Folder::new();
    season.run(&["simulate", &in_project("examples/two-rivers.toml"), "--rehearse", "."]).succeeded();
    season.run(&["import", "events.jsonl"]).succeeded();
    assert_rmis_gives_the_same_contributions(&season);
    let fit = season.estimate(&["abundance", "--where", "source=marks"]).remove(0);
    season.run(&["export", "spas", "--out", "m.csv", "--where", "source=marks"]).succeeded();
    assert_eq!(json_of(&season, &["petersen", "m.csv", "--auto"])["matrix"], fit["inputs"]["matrix"]);

    let pool =
        |other: &str| correct(&season, &["--pool", "Alder River spawners", "--pool", other, "--into", "=Both <b>"]);
    pool("Elsewhere").failed_with("cannot be pooled");
    pool("Birch River spawners").succeeded();
    json_of(&season, &["close", "final", "--note", "made up"]);
    assert_rmis_gives_the_same_contributions(&season);

    let restored = copy(&season, "events");
    assert_eq!(restored.all_estimates(), season.all_estimates());
    for command in ["versions", "history", "records", "quarantine"] {
        assert_eq!(json_of(&restored, &[command]), json_of(&season, &[command]), "{command}");
    }
    let (merged, log) = (Folder::new(), std::fs::read_to_string(season.path().join("events")).unwrap());
    merged.write("cut", &log[..log.trim_end().rfind('\n').unwrap() + 1]);
    merged.run(&["import", "cut"]).failed_with("cut off");
    merged.write("season.toml", std::fs::read(season.path().join("season.toml")).unwrap());
    let server = merged.serve(None);
    season.start_upload(server.mqtt_port, &["events"]).finish().succeeded();
    assert_eq!(merged.all_estimates(), season.all_estimates());

    season.run(&["report", "--as-of", "final"]).succeeded();
    let report = std::fs::read_to_string(season.path().join("report.html")).unwrap();
    for text in
        ["Version <b>final</b>", "=Both &lt;b&gt;", "Informational Leaflet 261", "Newman, K. B.", "checked the sheet"]
    {
        assert!(report.contains(text), "{text}");
    }
    assert!(!report.contains("<script") && !report.contains("://"));
}

#[test]
fn exported_text_stays_text() {
    let season = Folder::new();
    season.write("r.csv", "tag_code,species,rearing,hatchery,clipped_tagged,clipped_untagged,unclipped_untagged\n060101,coho,H,=1+1,5,0,0\n");
    season.write("f.csv", "stratum,species,date,condition,clip,head_tag\n@Mill,coho,2026-10-15,F,Y,007\n");
    season.write("t.csv", "stratum,species,date,fish\n@Mill,coho,2026-10-15,9\n");
    season.write("l.csv", "head_tag,status,tag_code\n007,read,060101\n");
    season.run(&["import", "r.csv", "f.csv", "t.csv", "l.csv"]).succeeded();
    for (what, out) in [("estimates", "all.xlsx"), ("records", "records"), ("contributions", "c.csv")] {
        season.run(&["export", what, "--out", out]).succeeded();
    }
    let mut book: calamine::Xlsx<_> = calamine::open_workbook(season.path().join("all.xlsx")).unwrap();
    let cells = Vec::from_iter(book.worksheet_range("contributions").unwrap().rows().nth(1).unwrap().iter().cloned());
    assert!(
        [Data::String("060101".into()), Data::String("=1+1".into()), Data::Float(9.0)]
            .iter()
            .all(|cell| cells.contains(cell)),
        "{cells:?}"
    );
    assert!(book.worksheet_formula("contributions").unwrap().is_empty());
    let text = |name: &str| std::fs::read_to_string(season.path().join(name)).unwrap();
    assert!(text("c.csv").contains(",'=1+1,") && text("records/carcass.csv").contains("'@Mill"));
    assert_eq!(copy(&season, "rmis").estimate(&["contributions"])[0]["hatchery"], "=1+1");
    season.run(&["export", "origin", "--out", "season.sqlite"]).failed_with("part of a season");
}

#[test]
fn every_route_answers_as_its_description_says() {
    let season = Folder::with_imported(&example_sheets());
    correct(&season, &["--record", "lab_read/L001", "--void"]).succeeded();
    json_of(&season, &["close", "first"]);
    let server = season.serve(None);
    let description = server.api("openapi.json");
    for (path, route) in description["paths"].as_object().unwrap().iter().filter(|(path, _)| !path.ends_with("updates"))
    {
        let (status, body) = server.get(&path.replace("{table}", "origin"));
        assert_eq!(status, 200, "{path}");
        let mut schema = &route["get"]["responses"]["200"]["content"]["application/json"]["schema"];
        let mut answer = serde_json::from_str::<Value>(&body).unwrap_or_default();
        if schema["type"] == "array" {
            (schema, answer) = (&schema["items"], answer[0].clone());
        }
        let schema = schema["$ref"].as_str().map_or(schema, |place| description.pointer(&place[1..]).unwrap());
        for key in schema["required"].as_array().into_iter().flatten().filter(|_| !answer.is_null()) {
            assert!(answer.get(key.as_str().unwrap()).is_some(), "{path} lacks {key}");
        }
    }
}
