//! Getting records to the server whatever goes wrong, on both brokers.

use serde_json::{Value, json};

use crate::support::link::Link;
use crate::support::*;

/// Uploads `files`, kills the server with SIGKILL part of the way, and checks that a new one ends with them all.
pub fn kill_the_server_mid_upload(mosquitto: Option<&Mosquitto>, files: &[String]) {
    let season = Folder::new();
    let mut server = season.serve(mosquitto);
    let link = Link::choked(server.mqtt_port, 400_000);
    let mut upload = season.start_upload(link.port, files);
    server.process.wait_for("committed");
    drop(server);
    eventually("a batch with no receipt", || (season.batches_in_outbox() > 0).then_some(()));
    assert!(upload.is_running());

    let server = season.serve(mosquitto);
    link.open_to(server.mqtt_port);
    assert!(upload.finish().succeeded().out.contains(" stored, 0 already there"));
    let expected = Folder::with_imported(files).all_estimates();
    assert_eq!((season.all_estimates(), season.batches_in_outbox()), (expected.clone(), 0));
    server.catch_up(&expected);
}

#[test]
fn a_killed_server_loses_nothing_on_either_broker() {
    let folder = Folder::new();
    kill_the_server_mid_upload(None, &large_season(&folder));
    kill_the_server_mid_upload(Some(&Mosquitto::start()), &large_season(&folder));
}

#[test]
fn an_upload_begun_with_no_server_completes_when_one_appears() {
    let (season, port) = (Folder::new(), free_port());
    let mut upload = season.start_upload(port, &example_sheets());
    upload.wait_for("cannot reach");
    let _server = Server::ready(season.start(&["serve", "--http", "0", "--mqtt", &port.to_string()]));
    upload.finish().succeeded();
    assert_eq!(season.all_estimates(), Folder::with_imported(&example_sheets()).all_estimates());
}

#[test]
fn batches_that_a_broker_acknowledged_and_dropped_are_sent_again() {
    let (season, mosquitto) = (Folder::new(), Mosquitto::start());
    let mut upload = season.start_upload(mosquitto.port, &example_sheets());
    upload.wait_for("no fishtally server is answering");
    let _server = season.serve(Some(&mosquitto));
    upload.finish().succeeded();
    assert_eq!(season.all_estimates(), Folder::with_imported(&example_sheets()).all_estimates());
}

#[test]
fn the_outbox_outlives_a_killed_upload_and_owns_up_to_damage() {
    let season = Folder::new();
    season.start_upload(free_port(), &example_sheets()).wait_for("cannot reach");
    season.write("outbox/0.batch", "");
    let server = season.serve(None);
    season.start_upload(server.mqtt_port, &[] as &[&str]).finish().failed_with("0.damaged is damaged and was not sent");
    assert_eq!(season.all_estimates(), Folder::with_imported(&example_sheets()).all_estimates());
}

#[test]
fn what_a_plain_client_saw_acknowledged_survives_a_kill() {
    let season = Folder::new();
    let server = season.serve(None);
    publish(server.mqtt_port, &total("Bay"));
    drop(server);
    assert_eq!(season.estimate(&["expansions"])[0]["total"], 90.0);
}

#[test]
fn the_server_collects_what_mosquitto_kept_and_survives_its_restart() {
    let (season, mosquitto) = (Folder::new(), Mosquitto::start());
    let port = mosquitto.port;
    drop(season.serve(Some(&mosquitto)));
    publish(port, &total("Bay"));
    let server = season.serve(Some(&mosquitto));
    let wait_for_strata = |count: usize| {
        eventually("a stratum", || (server.api("estimates/expansions").as_array()?.len() == count).then_some(()))
    };
    wait_for_strata(1);
    drop(mosquitto);
    eventually("the loss to show", || (server.get("/healthz").0 == 503).then_some(()));
    let _mosquitto = Mosquitto::on(port);
    season.write("cove.json", total("Cove"));
    season.start_upload(port, &["cove.json"]).finish().succeeded();
    wait_for_strata(2);
}

#[test]
fn malformed_messages_get_a_receipt_with_the_reason_and_the_server_carries_on() {
    for mosquitto in [None, Some(Mosquitto::start())] {
        let season = Folder::new();
        let server = season.serve(mosquitto.as_ref());
        let mut receipts = mqtt_client("mosquitto_sub", server.mqtt_port, "receipts/test", &["-d"]);
        receipts.wait_for("SUBACK");
        publish(server.mqtt_port, &total("Bay").replace("coho", "cod"));
        receipts.wait_for("species: must be one of chinook");
        mqtt_client("mosquitto_pub", server.mqtt_port, "batches/test", &["-V", "5", "-m", "FT?"]).finish().succeeded();
        receipts.wait_for("not a fishtally batch");
        publish(server.mqtt_port, &total("Bay"));
        receipts.wait_for(r#""records":["total/Bay/coho//2026-07-01"],"stored":1"#);
        assert_eq!(server.api("quarantine")[1]["raw"], total("Bay").replace("coho", "cod"));
    }
}

/// The retained message on `topic`, if there is one.
fn retained(port: u16, topic: &str) -> Option<Value> {
    serde_json::from_str(&mqtt_client("mosquitto_sub", port, topic, &["-C", "1", "-W", "1"]).finish().out).ok()
}

#[test]
fn estimates_are_retained_and_cleared_when_their_stratum_goes() {
    for mosquitto in [None, Some(Mosquitto::start())] {
        let season = Folder::with_imported(&example_sheets());
        let server = season.serve(mosquitto.as_ref());
        let (port, odd_topic) = (server.mqtt_port, "estimates/origin/field/A%2FB%20%23/coho/%");
        publish(port, &total("A/B #"));
        eventually("the stratum's topic", || retained(port, odd_topic));
        let expected = json!(season.estimate(&["origin", "--by", "agency,fishery"]));
        eventually("the summary", || (retained(port, "estimates/origin")? == expected).then_some(()));

        server.process.terminate().succeeded();
        let void = json!({ "kind": "void", "id": "1", "target": "total/A%2FB #/coho//2026-07-01", "author": "A", "reason": "R", "at": "2026-07-02T00:00:00Z" });
        season.write("void.json", void.to_string());
        season.run(&["import", "void.json"]).succeeded();
        let server = season.serve(mosquitto.as_ref());
        eventually("the topic to clear", || retained(server.mqtt_port, odd_topic).is_none().then_some(()));
    }
}
