//! The wrong season, a thin link, a backlog, a hasty client, and a folder or terminal that goes away. All data are made up.

use crate::support::link::Link;
use crate::support::raw_mqtt::RawClient;
use crate::support::*;

const TOPIC: &str = "fishtally/v1/events/trap";

fn records(season: &Folder) -> usize {
    season.run(&["records", "--format", "json"]).succeeded().json().as_array().unwrap().len()
}

fn sonar_sheet(hours: usize) -> String {
    let row = |hour: usize| {
        format!(
            "Sonar,coho,2024-{:02}-{:02},{:02}:00,10,{}\n",
            4 + hour / 24 / 28,
            1 + hour / 24 % 28,
            hour % 24,
            hour * 7 % 50
        )
    };
    format!("stratum,species,date,time,minutes,upstream\n{}", (0..hours).map(row).collect::<String>())
}

#[test]
fn another_season_takes_nothing_and_leaves_the_outbox_full() {
    let (laptop, this_year, other, port) = (Folder::new(), Folder::new(), Folder::new(), free_port());
    let upload = |season: &Folder, name: &str, flags: &[&str]| {
        let _server = Server::ready(season.start(&["serve", "--http", "0", "--mqtt", &port.to_string()]));
        laptop.write(name, total(name));
        laptop.start_upload(port, &[&[name], flags].concat()).finish()
    };
    upload(&this_year, "a", &[]).succeeded();
    this_year.run(&["backup", "copy"]).succeeded();
    upload(&other, "b", &[]).failed_with("another season answers");
    assert_eq!((records(&other), laptop.batches_in_outbox()), (0, 1));
    this_year.run(&["restore", "copy"]).succeeded();
    upload(&this_year, "c", &[]).succeeded();
    upload(&other, "d", &["--new-season"]).succeeded();
    assert_eq!([&this_year, &other].map(records), [3, 1]);
}

/// `RATE=1000` plays it at the speed of the link that it stands for, in some six minutes.
#[test]
fn a_long_sheet_crosses_a_thin_link_that_keeps_dropping() {
    let (laptop, season) = (Folder::new(), Folder::new());
    let server = season.serve(None);
    let link = Link::choked(server.mqtt_port, i64::MAX);
    link.throttle(std::env::var("RATE").map_or(100_000, |rate| rate.parse().unwrap()));
    link.cut_after(30_000);
    laptop.write("sonar.csv", sonar_sheet(4400));
    let (mut upload, mut drops) = (laptop.start_upload(link.port, &["sonar.csv"]), 0);
    while upload.is_running() {
        if link.was_cut() {
            link.cut_after(30_000);
            drops += 1;
            assert!(drops < 40, "it is getting nowhere");
        }
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    assert!(upload.finish().succeeded().out.starts_with("4400 stored") && drops >= 4, "{drops} drops");
    assert_eq!(season.run(&["quarantine", "--format", "json"]).json(), serde_json::json!([]));
}

#[test]
fn a_sheet_that_has_come_in_part_does_not_count_and_says_so() {
    let (laptop, season) = (Folder::new(), Folder::new());
    let server = season.serve(None);
    let link = Link::choked(server.mqtt_port, 20_000);
    laptop.write("sonar.csv", sonar_sheet(4400));
    let upload = laptop.start_upload(link.port, &["sonar.csv"]);
    eventually("the finding", || server.api("overview").to_string().contains("unfinished_sheet").then_some(()));
    assert_eq!(records(&season), 0);
    link.open_to(server.mqtt_port);
    upload.finish().succeeded();
    assert!(
        records(&season) == 4400
            && !serde_json::json!(season.estimate(&["abundance"])).to_string().contains("unfinished_sheet")
    );
}

#[test]
fn a_backlog_in_mosquitto_is_stored_over_one_connection() {
    let (season, mosquitto) =
        (Folder::new(), Mosquitto::with(free_port(), "allow_anonymous true\nmax_queued_messages 100000"));
    season.serve(Some(&mosquitto)).process.terminate().succeeded();
    let mut client = RawClient::connect(mosquitto.port);
    client.send_carcasses(TOPIC, 1, 1..5001);
    assert!((0..5000).all(|_| client.next() == Some(0x40)));
    let server = season.serve(Some(&mosquitto));
    eventually("the backlog", || (server.api("status")["position"] == 5000).then_some(()));
    assert!(!server.process.terminate().errors.contains("no connection"));
}

#[test]
fn many_messages_in_flight_are_all_stored_before_they_are_acknowledged() {
    for (quality, acknowledgement) in [(1, 0x40), (2, 0x50)] {
        let season = Folder::new();
        let server = season.serve(None);
        let mut client = RawClient::connect(server.mqtt_port);
        client.send_carcasses(TOPIC, quality, 1..2001);
        assert!((0..1000).all(|_| client.next() == Some(acknowledgement)));
        drop(server);
        assert!(records(&season) >= 1000);
    }
}

#[test]
fn a_message_under_a_mistyped_prefix_is_logged_and_counted() {
    let season = Folder::new();
    let mut server = season.serve(None);
    RawClient::connect(server.mqtt_port).send_carcasses("fishtaly/v1/events/trap", 1, 1..2);
    assert!(server.process.wait_for("a message was not stored").contains("fishtaly/v1/events/trap"));
    assert!(server.get("/metrics").1.contains("refusals_total{outcome=\"prefix\"} 1"));
}

#[test]
fn a_server_whose_folder_is_replaced_acknowledges_nothing_and_stops() {
    let folder = Folder::new();
    let server = Server::ready(folder.start(&["serve", "--season", "s", "--http", "0", "--mqtt", "0"]));
    let mut client = RawClient::connect(server.mqtt_port);
    folder.run(&["backup", "copy", "--season", "s"]).succeeded();
    std::fs::remove_dir_all(folder.path().join("s"))
        .and_then(|()| std::fs::rename(folder.path().join("copy"), folder.path().join("s")))
        .unwrap();
    client.send_carcasses(TOPIC, 1, 1..2);
    assert_eq!(client.next(), None);
    server.process.finish().failed_with("was moved, deleted or replaced");
    folder.run(&["verify", "--season", "s"]).succeeded();
}

#[test]
fn a_hang_up_leaves_one_whole_file_unless_it_is_to_be_ignored() {
    let season = Folder::new();
    let serve = |shell: &str| {
        let mut command = std::process::Command::new("env");
        Server::ready(Process::start(
            command.args([shell, &program(), "serve", "--http", "0", "--mqtt", "0"]).current_dir(season.path()),
        ))
    };
    let server = serve("--default-signal=HUP");
    publish(server.mqtt_port, &total("Bay"));
    server.process.signal("HUP");
    server.process.finish().succeeded();
    assert!(!season.path().join("season.sqlite-wal").exists() && records(&season) == 1);

    let server = serve("--ignore-signal=HUP");
    server.process.signal("HUP");
    publish(server.mqtt_port, &total("Cove"));
    assert_eq!(records(&season), 2);
}
