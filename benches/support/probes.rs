//! How long a live server takes to show a record.

use std::time::{Duration, Instant};

use rumqttc::{Client, MqttOptions, QoS};

use crate::support::Server;

pub const PROBES: usize = 600;

pub fn connect(server: &Server, name: &str) -> Client {
    let mut options = MqttOptions::new(name, "127.0.0.1", server.mqtt_port);
    options.set_inflight(20);
    let (client, mut connection) = Client::new(options, 1);
    let mut network = rumqttc::NetworkOptions::new();
    network.set_tcp_nodelay(true);
    connection.eventloop.set_network_options(network);
    std::thread::spawn(move || connection.iter().take_while(Result::is_ok).count());
    client
}

/// The times, in order, from publishing a carcass or its lab read until the API counts it.
pub fn latencies(server: &Server) -> Vec<Duration> {
    let client = connect(server, "boat");
    let shown =
        |column: &str| server.api("estimates/expansions?stratum=Probe")[0][column].as_u64().unwrap_or(0) as usize;
    let before = ["examined", "tags_read"].map(shown);
    let probe = |probe: usize| {
        let (fish, place) = (probe / 2 + 1, r#""stratum":"Probe","species":"chinook""#);
        let (column, event) = match probe % 2 {
            0 => (
                "examined",
                format!(
                    r#"{{"kind":"carcass","id":"{fish}",{place},"date":"2010-10-01","condition":"f","clip":"y","head_tag":"P{fish}"}}"#
                ),
            ),
            _ => (
                "tags_read",
                format!(r#"{{"kind":"lab_read","head_tag":"P{fish}","status":"read","tag_code":"EX0101"}}"#),
            ),
        };
        std::thread::sleep(Duration::from_millis(40));
        let start = Instant::now();
        client.publish("fishtally/v1/events/boat", QoS::AtLeastOnce, false, event).unwrap();
        while shown(column) != before[probe % 2] + fish {
            assert!(start.elapsed() < Duration::from_secs(60), "it never showed");
            std::thread::sleep(Duration::from_millis(2));
        }
        start.elapsed()
    };
    let mut times: Vec<_> = (0..PROBES).map(probe).collect();
    times.sort();
    times
}
