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
    let page = Chromium::open(&server.url);
    page.wait_for("#expansions", "27.23");
    assert_eq!(page.run("return document.querySelectorAll('#origin svg.interval circle').length"), 6);

    let sent = Instant::now();
    documented_carcass(server.mqtt_port).finish().succeeded();
    page.wait_for("#expansions", "27.59");
    page.wait_for("#origin", "1 of 130 heads still at the lab");
    println!("from mosquitto_pub to the page: {:?}", sent.elapsed());

    publish(server.mqtt_port, r#"{"kind": "carcass", "id": "#);
    page.wait_for("#attention", "1 row or message is in quarantine");
    page.run("document.querySelector('#attention summary').click()");
    page.wait_for("#attention", "not valid JSON");

    page.run("document.querySelector('#origin a.estimate').click()");
    page.wait_for("#counts", "16,370 / 291 × 60 / 58 × 55 / 116 = 27.59");
    page.wait_for("#counts", "four carcass cases");
    page.wait_for("#counts", "Only some of the fish were examined");
    page.run("document.querySelector('#counts button').click()");

    let name = "<img src=x onerror=document.title=1>";
    publish(
        server.mqtt_port,
        &format!(r#"{{"kind":"total","stratum":"{name}","species":"coho","date":"2010-10-01","fish":5}}"#),
    );
    page.wait_for("#origin", name);
    assert_eq!(page.run("return document.images.length"), 0);

    let read = |tag: u8, site: &str| {
        format!(
            r#"{{"kind":"pit_detection","pit_tag":"3DD.000000000{tag}","time":"2010-10-01T08:00:00","site":"{site}"}}"#
        )
    };
    publish(server.mqtt_port, &format!("[{},{}]", read(1, "<script>"), read(2, "Weir")));
    page.wait_for("#arrays", "<script>");
    page.wait_for("#uptime", "<script>");
    assert_eq!(page.run("return document.scripts.length"), 1);
    page.wait_for("#abundance", "16,370");
    page.wait_for("#abundance", "taken as exact");

    let address = server.url.trim_start_matches("http://").to_owned();
    server.process.terminate().succeeded();
    page.wait_for("#connection", "may be out of date");
    let _restarted = Server::ready(season.start(&["serve", "--http", &address, "--mqtt", "0"]));
    page.wait_for("#connection", "Live");
}

#[test]
fn the_page_shows_a_past_day_and_a_closed_version_and_fits_a_phone() {
    let demo = Folder::new();
    let mut server = Server::ready(demo.start(&["demo", "--http", "0", "--mqtt", "0", "--seconds", "0"]));
    let folder = server.process.wait_for("the season is in ");
    demo.run(&["close", "final", "--season", &folder]).succeeded();
    let page = Chromium::open(&server.url);
    for (panel, text) in [
        ("trend", "Alder"),
        ("timing", "fish handled"),
        ("rivers", "wild"),
        ("ages", "age 3"),
        ("cases", "case 4"),
        ("petersen", "all pooled"),
        ("prospects", "narrows by"),
        ("uptime", "h out"),
    ] {
        page.wait_for(&format!("#{panel}"), text);
    }
    page.wait_for("#headlines", "15% target");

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
        "#headlines",
        page.run(&format!("return ({then}).toLocaleString('en-US', {{maximumFractionDigits: 0}})")).as_str().unwrap(),
    );
    page.wait_for("#headlines", "since yesterday");
    page.wait_for("#attention", "at the lab");
    choose("version", "final");
    page.wait_for("#past", "when closed as final");

    page.resize(375, 700);
    assert_eq!(page.run("return document.documentElement.scrollWidth <= innerWidth && innerWidth <= 500"), true);
}

#[test]
#[ignore = "needs ../shared"]
fn a_long_table_is_filtered_sorted_and_downloaded() {
    let season = Folder::with_imported(&crate::reference::chinook_2012());
    let server = season.serve(None);
    let page = Chromium::open(&server.url);
    page.wait_for("#contributions", "Show all");
    let on = |selector: &str, action: &str| {
        page.run(&format!("const it = document.querySelector('#contributions {selector}'); {action}"))
    };
    on("select", "it.value = 'agency,fishery,tag_code'; it.dispatchEvent(new Event('change'))");
    let rows = server.api("estimates/contributions").as_array().unwrap().clone();
    page.wait_for("#contributions", &format!("Show all 1,{} rows", rows.len() - 1000));
    let timed = "const start = performance.now(); it.click(); document.body.offsetHeight; return Math.round(performance.now() - start)";
    println!(
        "milliseconds to show every row: {}, and to sort them: {}",
        on(".more", timed),
        on("[data-name=CV]", timed)
    );
    assert_eq!(on("tbody", "return it.rows.length"), rows.len());

    on("input", "it.value = '068636'; it.dispatchEvent(new Event('input'))");
    on("[data-name=estimate]", "it.click()");
    let mut wanted: Vec<_> =
        rows.iter().filter(|row| row["tag_code"] == "068636").filter_map(|row| row["estimate"].as_f64()).collect();
    wanted.sort_by(|one, other| other.total_cmp(one));
    assert_eq!(on("tbody a", "return it.innerText.replace(',', '')"), format!("{:.0}", wanted[0]));
    let keep = "const make = URL.createObjectURL; URL.createObjectURL = (blob) => { window.saved = blob; return ''; }; HTMLAnchorElement.prototype.click = () => {};";
    let saved = on(".controls button", &format!("{keep} it.click(); return window.saved.text()"));
    assert!(saved.as_str().unwrap().lines().nth(1).unwrap().contains(&format!("\"068636\",{}", wanted[0])), "{saved}");
}

#[test]
fn a_number_that_was_expanded_by_period_shows_its_periods() {
    let season = Folder::with_imported(&example_sheets());
    let server = season.serve(None);
    let page = Chromium::open(&server.url);
    page.wait_for("#origin", "hatchery share");
    page.run("document.querySelector('#origin a.estimate').click()");
    page.wait_for("#counts", "Each period has its own expansion");
    page.wait_for("#counts", "2010-10-04 to 2010-10-12");
}
