//! What MQTT costs over `import`, and whether the time for one event grows with the season.
//!
//! Each figure is a ratio of two timings from the same run. All data are made up.

#[path = "support/mod.rs"]
mod cost;
#[allow(dead_code, reason = "shared with the tests, which use the rest")]
#[path = "../tests/product/support/mod.rs"]
mod support;

use std::time::{Duration, Instant};

use cost::timed;
use rumqttc::{Client, MqttOptions, QoS};
use support::raw_mqtt::RawClient;
use support::{Folder, Server};

const CARCASSES_PER_STRATUM: usize = 500;
const ROUNDS: usize = 101;
const MESSAGES: u16 = 10_000;
const TOPIC: &str = "fishtally/v1/events/bench";

/// Writes sheets for `strata` strata, in which every tenth carcass has a tag.
fn sheets(folder: &Folder, strata: usize) -> Vec<String> {
    let mut carcasses = String::from("stratum,species,date,condition,clip,head_tag,length_mm\n");
    let (mut reads, mut totals) =
        (String::from("head_tag,status,tag_code\n"), String::from("stratum,species,date,fish\n"));
    for stratum in 0..strata {
        totals += &format!("S{stratum},chinook,2010-10-31,5000\n");
        for fish in 0..CARCASSES_PER_STRATUM {
            let clip = if fish % 10 == 0 { format!("clipped,{stratum}-{fish}") } else { "unclipped,".to_owned() };
            carcasses += &format!("S{stratum},chinook,2010-10-{:02},fresh,{clip},{}\n", fish % 28 + 1, 500 + fish);
            if fish % 10 == 0 {
                reads += &format!("{stratum}-{fish},read,EX010{}\n", fish % 3 + 1);
            }
        }
    }
    let written = [("carcasses.csv", carcasses), ("reads.csv", reads), ("totals.csv", totals)]
        .map(|(name, text)| folder.write(name, &text));
    written.iter().map(|path| path.display().to_string()).chain([support::example_sheets()[0].clone()]).collect()
}

/// The median time from publishing a carcass until the API counts it.
fn latency(server: &Server) -> Duration {
    let (client, mut connection) = Client::new(MqttOptions::new("bench", "127.0.0.1", server.mqtt_port), 1);
    std::thread::spawn(move || connection.iter().take_while(Result::is_ok).count());
    let wait_for = |examined: usize| {
        let start = Instant::now();
        while server.api("estimates/expansions?stratum=S0")[0]["examined"] != examined {
            assert!(start.elapsed() < Duration::from_secs(60), "the carcass never showed");
        }
    };
    wait_for(CARCASSES_PER_STRATUM);
    let round = |fish: usize| {
        let event = format!(
            r#"{{"kind":"carcass","id":"{fish}","stratum":"S0","species":1,"date":"2010-10-01","condition":"f","clip":"n"}}"#
        );
        std::thread::sleep(Duration::from_millis(20));
        let ((), time) = timed(|| {
            client.publish("fishtally/v1/events/bench", QoS::AtLeastOnce, false, event).unwrap();
            wait_for(CARCASSES_PER_STRATUM + fish);
        });
        time
    };
    let mut times: Vec<_> = (1..=ROUNDS).map(round).collect();
    times.sort();
    times[ROUNDS / 2]
}

/// The time for one connection's single-event messages to be committed, with up to `window` unacknowledged.
fn single_events(window: u16) -> Duration {
    let folder = Folder::new();
    let server = folder.serve(None);
    let mut client = RawClient::connect(server.mqtt_port);
    let send = || {
        client.send_carcasses(TOPIC, 1, 1..1 + window);
        for number in 1 + window..=MESSAGES + window {
            assert!(client.next().is_some());
            client.send_carcasses(TOPIC, 1, number..(number + 1).min(MESSAGES + 1));
        }
    };
    timed(send).1
}

fn main() {
    let [alone, twenty, many] = [1, 20, 200].map(|window| f64::from(MESSAGES) / single_events(window).as_secs_f64());
    println!("single-event messages a second, with 1, 20 and 200 in flight: {alone:.0}, {twenty:.0}, {many:.0}");
    println!("200 in flight / one at a time: {:.1}", many / alone);
    let [small, large] = [4, 400].map(|strata| {
        let folder = Folder::new();
        let files = sheets(&folder, strata);
        let (imported, import) = timed(|| Folder::with_imported(&files));
        let server = folder.serve(None);
        let (_, upload) = timed(|| folder.start_upload(server.mqtt_port, &files).finish().succeeded());
        drop(server);
        let (server, start) = timed(|| imported.serve(None));
        let (latency, carcasses) = (latency(&server), strata * CARCASSES_PER_STRATUM);
        println!("{carcasses} carcasses: import {import:.2?}, upload {upload:.2?}, start {start:.2?}, one event to the API {latency:.2?}");
        (upload.div_duration_f64(import), latency)
    });
    println!("upload / import, large season: {:.2}", large.0);
    println!("one event, 100 times the season: {:.2} times as long", large.1.div_duration_f64(small.1));
}
