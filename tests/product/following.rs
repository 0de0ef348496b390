//! `upload --follow`, left alone. All data are made up.

use serde_json::Value;

use crate::support::*;

fn read(tag: u32) -> String {
    format!("TAG: 01 01 05/20/2026 10:00:00.000 3DD.{tag:010X}\r\n")
}

fn status(folder: &Folder) -> Value {
    let finished = folder.run(&["status", "--outbox", "outbox", "--format", "json"]);
    if finished.status.success() { finished.json()[0].clone() } else { Value::Null }
}

fn await_status(folder: &Folder, key: &str, count: u64) {
    eventually(&format!("{count} {key}"), || (status(folder)[key] == count).then_some(()));
}

#[test]
fn a_log_is_followed_through_rotation_a_half_line_a_restart_and_an_outage() {
    let (laptop, season, port) = (Folder::new(), Folder::new(), free_port());
    let follow = || laptop.start_upload(port, &["--follow", "reader.log", "--site", "A"]);
    let (half, rest) = (&read(3)[..42], &read(3)[42..]);
    let agent = follow();
    laptop.append("reader.log", &(read(1) + &read(2) + half));
    await_status(&laptop, "queued", 2);
    laptop.append("reader.log", rest);
    await_status(&laptop, "queued", 3);

    drop(agent);
    laptop.append("reader.log", &read(4));
    std::fs::rename(laptop.path().join("reader.log"), laptop.path().join("reader.log.1")).unwrap();
    laptop.append("reader.log", &read(5));
    let agent = follow();
    await_status(&laptop, "queued", 5);
    eventually("the reason for the wait", || status(&laptop)["stalled"].as_str().map(drop));

    let _server = Server::ready(season.start(&["serve", "--http", "0", "--mqtt", &port.to_string()]));
    await_status(&laptop, "stored", 5);
    std::fs::write(laptop.path().join("reader.log"), read(6) + "TAG: 01 01 05/20/2026 10:00:00.000 3DD.06\r\n")
        .unwrap();
    await_status(&laptop, "refused", 1);
    agent.terminate();
    let last = status(&laptop);
    assert_eq!(["queued", "stored", "repeated"].map(|key| last[key].as_u64().unwrap()), [0, 6, 0], "{last:#}");
    assert_eq!(season.estimate(&["arrays"])[0]["tags"], 6);
    assert!(laptop.run(&["status", "--outbox", "outbox"]).out.contains("line 2, tag: \"3DD.06\""));
}

#[test]
fn a_folder_is_followed_as_sheets_appear_and_change() {
    let (laptop, season) = (Folder::new(), Folder::new());
    let server = season.serve(None);
    std::fs::create_dir(laptop.path().join("drop")).unwrap();
    let _agent = laptop.start_upload(server.mqtt_port, &["--follow", "drop"]);
    let sheet = |fish: usize| {
        format!("stratum,species,date,condition,clip\n{}", "Creek,coho,2026-10-14,fresh,n\n".repeat(fish))
    };
    laptop.write("drop/~$a.xlsx", "a spreadsheet's lock");
    for fish in [4, 6, 5] {
        laptop.write("drop/a.csv", sheet(fish));
        eventually("the sheet's rows", || (server.api("estimates/expansions")[0]["examined"] == fish).then_some(()));
    }
    laptop.write("drop/photo.jpg", [0xff; 2000]);
    eventually("the photo to be named", || {
        status(&laptop)["unreadable"].to_string().contains("photo.jpg").then_some(())
    });
}

#[test]
fn standard_input_is_sent_as_it_comes_and_to_its_end() {
    let folder = Folder::new();
    let server = folder.serve(None);
    let mut agent = folder.start_upload(server.mqtt_port, &["--follow", "-", "--site", "A"]);
    agent.type_in(&read(1));
    await_status(&folder, "stored", 1);
    agent.type_in(read(2).trim_end());
    assert!(agent.finish().succeeded().out.starts_with("2 stored"));
}

#[test]
fn a_restored_or_new_season_gets_all_that_is_followed_again() {
    let (laptop, season, port) = (Folder::new(), Folder::with_imported(&example_sheets()), free_port());
    let serve = |season: &Folder| Server::ready(season.start(&["serve", "--http", "0", "--mqtt", &port.to_string()]));
    let mut server = serve(&season);
    season.run(&["backup", "copy"]).succeeded();
    let _agent = laptop.start_upload(port, &["--follow", "reader.log", "--site", "A"]);
    let another = Folder::new();
    for (tags, next) in [(1, &season), (2, &another), (3, &another)] {
        laptop.append("reader.log", &read(tags));
        eventually("every tag", || (server.api("estimates/arrays")[0]["tags"] == tags).then_some(()));
        await_status(&laptop, "queued", 0);
        drop(server);
        season.run(&["restore", "copy"]).succeeded();
        server = serve(next);
    }
}
