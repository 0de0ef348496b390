//! The pages as a manager meets them: whole at a desk and on a phone, open to everyone, and live.
//!
//! `SCREENSHOTS` names a folder to keep a picture of each in.

use std::time::Instant;

use serde_json::json;

use crate::forecast::{started, weir};
use crate::support::chromium::Chromium;
use crate::support::page_checks::assert_sound;
use crate::support::*;

#[test]
fn the_demo_and_an_empty_season_are_whole_and_accessible() {
    let mut demo = Server::ready(Folder::new().start(&["demo", "--http", "0", "--mqtt", "0", "--seconds", "0"]));
    demo.process.wait_for("the season is in ");
    let page = Chromium::open(&demo.url);
    for (name, path, awaited) in [
        ("today", "?as_of=2026-10-18", ["#uptime", "h out"]),
        ("weir", "site?stratum=Dogwood+Creek+weir&as_of=2026-10-18", ["#trust", "The last 7 years"]),
        ("spawners", "site?stratum=Alder+River+spawners", ["#timing", "fish handled"]),
        ("tables", "tables", ["#table", "Alder"]),
        (
            "why",
            "tables?table=origin#table=origin&stratum=Alder+River+spawners&quantity=wild_fish",
            ["#counts", "four carcass cases"],
        ),
        ("bulletin", "bulletin?as_of=2026-10-18", ["main", "Needs attention"]),
    ] {
        assert_sound(&page, name, &format!("{}/{path}", demo.url), awaited);
    }
    assert_eq!(page.printed_pages(), 1);
    let season = Folder::new();
    let empty = season.serve(None);
    assert_sound(&page, "empty", &empty.url, ["#empty", "No records yet"]);
    assert_sound(&page, "empty-tables", &format!("{}/tables", empty.url), ["#empty", "No tables yet"]);
}

#[test]
#[ignore = "needs ../shared"]
fn a_season_of_rmis_files_is_too_and_is_found_by_names() {
    let season = Folder::with_imported(&crate::reference::chinook_2012());
    let server = season.serve(None);
    let page = Chromium::open(&server.url);
    for (name, path, awaited) in [
        ("rmis-today", "", ["#sites", "ocean troll"]),
        ("rmis-fishery", "site?agency=CDFW&fishery=54", ["#ages", "age 3"]),
        ("rmis-tables", "tables?table=expansions&search=feather", ["#table", "FEATHER"]),
    ] {
        assert_sound(&page, name, &format!("{}/{path}", server.url), awaited);
    }
    let found = server.api("today?search=feather");
    assert!(
        found["all_rows"] != 0
            && found["rows"].as_array().unwrap().iter().all(|row| row["name"].as_str().unwrap().contains("FEATHER"))
    );
}

#[test]
fn a_count_moves_its_row_its_forecast_and_its_chance() {
    let season = weir("[[goals]]\nstratum = 'Bear weir'\nescapement = 10500", started(28), 28, 10_000.0);
    let server = season.serve(None);
    let page = Chromium::open(&server.url);
    page.wait_for("#sites", "chance");
    let figures = || {
        let cells =
            "['To date', 'Forecast', 'Outlook'].map((title) => document.querySelector(`[data-title='${title}']`))";
        page.run(&format!("return {cells}.map((cell) => cell.querySelector('a, b').innerText)"))
            .as_array()
            .unwrap()
            .clone()
    };
    let (before, sent) = (figures(), Instant::now());
    let count = json!({ "kind": "passage_count", "stratum": "Bear weir", "species": "coho", "date": started(0).to_string(), "upstream": 1234 });
    publish(server.mqtt_port, &count.to_string());
    page.wait_for("#sites", "1,234");
    println!("from mosquitto_pub to the page: {:?}", sent.elapsed());
    let fish = |figure: &serde_json::Value| {
        figure.as_str().unwrap().replace(|letter: char| !letter.is_ascii_digit(), "").parse::<u32>().unwrap()
    };
    let after = figures();
    assert_eq!(fish(&after[0]), fish(&before[0]) + 1234);
    assert!(fish(&after[1]) > fish(&before[1]) && fish(&after[2]) > fish(&before[2]), "{before:?} {after:?}");
}
