//! Clients that send too much, or read too little.

use std::io::{Read, Write};
use std::net::TcpStream;

use crate::support::*;

#[test]
fn a_message_past_a_limit_is_refused_and_the_next_is_taken() {
    let season = Folder::new();
    let server = season.serve(None);
    let send = |content: String| {
        let file = season.write("message", content).display().to_string();
        mqtt_client("mosquitto_pub", server.mqtt_port, "events/test", &["-f", &file]).finish()
    };
    assert!(!send(" ".repeat(9 << 20)).status.success());
    send("{\"a\":1}\n".repeat(150_001)).succeeded();
    send(total("Bay")).succeeded();
    let quarantine = server.api("quarantine");
    assert_eq!(quarantine.as_array().unwrap().len(), 1);
    assert_eq!(quarantine[0]["reason"], "more than 150000 events; send fewer in each message");
    assert_eq!(season.estimate(&["expansions"]).len(), 1);
}

#[test]
fn a_full_quarantine_stops_growing_and_good_records_still_count() {
    let season = Folder::new();
    let server = season.serve(None);
    for message in 0..20 {
        let junk = format!("{{\"kind\":\"{message}\",\"x\":\"{}\"}}\n", "x".repeat(60_000)).repeat(120);
        let file = season.write("message", junk + &total(&format!("Bay {message}"))).display().to_string();
        mqtt_client("mosquitto_pub", server.mqtt_port, "events/test", &["-f", &file]).finish().succeeded();
    }
    assert!(server.api("quarantine?limit=1")[0]["reason"].as_str().unwrap().contains("has filled its 100 MiB"));
    server.process.terminate().succeeded();
    assert!(std::fs::metadata(season.path().join("season.sqlite")).unwrap().len() < 110 << 20);
    assert_eq!(season.estimate(&["expansions"]).len(), 20);
}

#[test]
fn connections_past_the_limit_are_closed_at_once() {
    let season = Folder::new();
    let server = season.serve(None);
    let connect = || TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
    let idle: Vec<_> = (0..500).map(|_| connect()).collect();
    assert_eq!(connect().read(&mut [0]).unwrap(), 0);
    publish(server.mqtt_port, &total("Bay"));
    drop(idle);
    let metrics = eventually("room", || http().get(format!("{}/metrics", server.url)).call().ok());
    assert!(!metrics.into_body().read_to_string().unwrap().contains("outcome=\"connections\"} 0"));
}

#[test]
fn a_subscriber_and_a_browser_that_read_nothing_hold_nothing_up() {
    let season = Folder::new();
    let server = season.serve(None);
    let mut subscriber = mqtt_client("mosquitto_sub", server.mqtt_port, "#", &["-d"]);
    subscriber.wait_for("SUBACK");
    subscriber.signal("STOP");
    let mut browser = TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
    browser.write_all("GET /app.js HTTP/1.1\r\nHost: x\r\n\r\n".repeat(2_000).as_bytes()).unwrap();

    // Every batch is passed on to the subscriber too, and these are more than its socket holds.
    let rows: String = (0..400_000).map(|tag| format!("3DD.{tag:010X},2010-10-01T08:00:00,Weir,1\n")).collect();
    season.write("many.csv", format!("pit_tag,time,site,antenna\n{rows}"));
    season.start_upload(server.mqtt_port, &["many.csv"]).finish().succeeded();
    eventually("every tag", || (server.api("estimates/arrays")[0]["tags"] == 400_000).then_some(()));
    server.process.terminate().succeeded();
}
