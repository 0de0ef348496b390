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
    publish(server.mqtt_port, &format!("[{},{}]", read(1, "<b>Mouth</b>"), read(2, "Weir")));
    page.wait_for("#arrays", "<b>Mouth</b>");
    page.wait_for("#abundance", "16,370");
    page.wait_for("#abundance", "taken as exact");

    let address = server.url.trim_start_matches("http://").to_owned();
    server.process.terminate().succeeded();
    page.wait_for("#connection", "may be out of date");
    let _restarted = Server::ready(season.start(&["serve", "--http", &address, "--mqtt", "0"]));
    page.wait_for("#connection", "Live");
}
