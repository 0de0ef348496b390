//! The dashboard in a real browser.

use std::process::Command;
use std::time::Instant;

use crate::support::chromium::Chromium;
use crate::support::*;

/// The `mosquitto_pub` command that the manual shows, aimed at `port` and at the upper Sacramento example.
fn documented_carcass(port: u16) -> Process {
    let manual = std::fs::read_to_string(in_project("docs/protocol.md")).unwrap();
    let command =
        manual.split("```sh\n").find(|block| block.starts_with("mosquitto_pub")).unwrap().split("```").next().unwrap();
    assert!(command.contains("-h 127.0.0.1 -p 1883"));
    let command = command.replace("Alder River spawners", "Upper Sacramento").replace("2026-11-25", "2010-12-14");
    Process::start(Command::new("sh").args(["-c", &command.replace("-p 1883", &format!("-p {port}"))]))
}

#[test]
fn the_open_page_follows_the_season() {
    let season = Folder::with_imported(&example_sheets());
    season.write("season.toml", "periods = 'never'");
    let server = season.serve(None);
    let page = Chromium::open(&format!("{}/tables?table=expansions", server.url));
    page.wait_for("#table", "27.23");

    let sent = Instant::now();
    documented_carcass(server.mqtt_port).finish().succeeded();
    page.wait_for("#table", "27.59");
    page.wait_for("#table", "1 of 130 heads still at the lab");
    println!("from mosquitto_pub to the page: {:?}", sent.elapsed());

    page.go_to(&server.url);
    publish(server.mqtt_port, r#"{"kind": "carcass", "id": "#);
    page.wait_for("#attention", "1 row or message is in quarantine");
    page.run("document.querySelector('#attention [data-name=quarantine] summary').click()");
    page.wait_for("#attention", "not valid JSON");

    page.run("document.querySelector('[data-title=Hatchery] a').click()");
    page.wait_for("#counts", "16,370 / 291 × 60 / 58 × 55 / 116 = 27.59");
    page.wait_for("#counts", "four carcass cases");
    page.wait_for("#counts", "Only some of the fish were examined");
    page.run("document.querySelector('#counts button').click()");

    let name = "<img src=x onerror=document.title=1>";
    publish(
        server.mqtt_port,
        &format!(r#"{{"kind":"total","stratum":"{name}","species":"coho","date":"2010-10-01","fish":5}}"#),
    );
    page.wait_for("#sites", name);
    assert_eq!(page.run("return document.images.length"), 0);

    let read = |tag: u8, site: &str| {
        format!(
            r#"{{"kind":"pit_detection","pit_tag":"3DD.000000000{tag}","time":"2010-10-01T08:00:00","site":"{site}"}}"#
        )
    };
    publish(server.mqtt_port, &format!("[{},{}]", read(1, "<script>"), read(2, "Weir")));
    page.wait_for("#uptime", "<script>");
    assert_eq!(page.run("return document.scripts.length"), 1);
    page.wait_for("#sites", "16,370");
    page.wait_for("#sites", "taken as exact");
    assert!(!server.get("/bulletin").1.contains("<img"));

    let address = server.url.trim_start_matches("http://").to_owned();
    server.process.terminate().succeeded();
    page.wait_for("#connection", "may be out of date");
    let _restarted = Server::ready(season.start(&["serve", "--http", &address, "--mqtt", "0"]));
    page.wait_for("#connection", "Live");
}

#[test]
fn the_pages_show_a_site_a_past_day_and_a_closed_version() {
    let demo = Folder::new();
    let mut server = Server::ready(demo.start(&["demo", "--http", "0", "--mqtt", "0", "--seconds", "0"]));
    let folder = server.process.wait_for("the season is in ");
    demo.run(&["close", "final", "--season", &folder]).succeeded();
    let page = Chromium::open(&format!("{}/site?stratum=Alder+River+spawners", server.url));
    for (panel, text) in [
        ("run", "Fish a day"),
        ("trust", "within the 80% interval"),
        ("origin", "wild fish"),
        ("cases", "case 4"),
        ("ages", "age 3"),
        ("petersen", "all pooled"),
        ("timing", "fish handled"),
        ("summary", "15% target"),
    ] {
        page.wait_for(&format!("#{panel}"), text);
    }
    page.go_to(&server.url);
    page.wait_for("#sites", "Alder");

    let choose = |id: &str, value: &str| {
        page.run(&format!("const input = document.getElementById('{id}'); input.value = '{value}'; input.dispatchEvent(new Event('change'))"))
    };
    choose("day", "2026-10-18");
    page.wait_for("#past", "as it stood on 2026-10-18");
    let then = server.api("estimates/abundance?as_of=2026-10-18&stratum=Alder%20River%20spawners")[0]["estimate"]
        .as_f64()
        .unwrap();
    assert!(then < server.api("estimates/abundance?stratum=Alder%20River%20spawners")[0]["estimate"].as_f64().unwrap());
    page.wait_for(
        "#sites",
        page.run(&format!("return ({then}).toLocaleString('en-US', {{maximumFractionDigits: 0}})")).as_str().unwrap(),
    );
    page.run("document.querySelectorAll('#attention details').forEach((details) => details.open = true)");
    page.wait_for("#attention", "at the lab");
    choose("version", "final");
    page.wait_for("#past", "when closed as final");
}

#[test]
#[ignore = "needs ../shared"]
fn a_long_table_is_filtered_sorted_and_downloaded() {
    let season = Folder::with_imported(&crate::reference::chinook_2012());
    let server = season.serve(None);
    let page = Chromium::open(&format!("{}/tables?table=contributions", server.url));
    page.wait_for("#table", "Show more");
    let on = |selector: &str, action: &str| {
        page.run(&format!("const it = document.querySelector('#table {selector}'); {action}"))
    };
    on("select", "it.value = 'agency,fishery,tag_code'; it.dispatchEvent(new Event('change'))");
    let rows = server.api("estimates/contributions").as_array().unwrap().clone();
    page.wait_for("#table", &format!("these 30 of 1,{}", rows.len() - 1000));
    on(".more", "it.click()");
    page.wait_for("#table", "these 120 of");

    on("[data-name=estimate]", "it.click()");
    page.wait_for("#table", "estimate ▼");
    on("[data-name=estimate]", "it.click()");
    on("input", "it.value = '068636'; it.dispatchEvent(new Event('input'))");
    let mut wanted: Vec<_> =
        rows.iter().filter(|row| row["tag_code"] == "068636").filter_map(|row| row["estimate"].as_f64()).collect();
    wanted.sort_by(f64::total_cmp);
    page.wait_for("#table .common", "tag code 068636");
    assert_eq!(on("tbody a", "return it.innerText.replace(',', '')"), format!("{:.0}", wanted[0]));
    let saved = server.get(on(".controls a", "return it.pathname + it.search").as_str().unwrap()).1;
    assert!(saved.lines().nth(1).unwrap().contains(&format!(",068636,{}", wanted[0])), "{saved}");
}

#[test]
fn a_number_that_was_expanded_by_period_shows_its_periods() {
    let season = Folder::with_imported(&example_sheets());
    let server = season.serve(None);
    let page = Chromium::open(&format!("{}/site?stratum=Upper+Sacramento", server.url));
    page.wait_for("#origin", "hatchery share");
    page.run("document.querySelector('#origin a.estimate').click()");
    page.wait_for("#counts", "Each period has its own expansion");
    page.wait_for("#counts", "2010-10-04 to 2010-10-12");
}
