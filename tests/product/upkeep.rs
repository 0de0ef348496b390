//! Full disks, damaged files, backups, and checking the figures against the log.

use std::process::Command;

use crate::support::*;

/// Runs the program with no room for a file to grow past `kibibytes`.
fn start_cramped(season: &Folder, kibibytes: u32, arguments: &[&str]) -> Process {
    let mut command = Command::new("bash");
    command.args(["-c", &format!("trap '' XFSZ; ulimit -S -f {kibibytes}; exec \"$@\""), "-"]);
    Process::start(command.arg(program()).args(arguments).current_dir(season.path()))
}

#[test]
fn a_full_disk_gives_no_receipt_and_the_server_carries_on_once_there_is_room() {
    let (season, laptop) = (Folder::new(), Folder::new());
    let files = large_season(&laptop);
    let mut server = Server::ready(start_cramped(&season, 1_000, &["serve", "--http", "0", "--mqtt", "0"]));
    let mut upload = laptop.start_upload(server.mqtt_port, &files);
    server.process.wait_for("disk is full");
    eventually("the fault to show", || (server.get("/healthz").0 == 503).then_some(()));
    assert!(upload.is_running() && laptop.batches_in_outbox() > 0);

    let room = ["--fsize=unlimited", "--pid", &server.process.id().to_string()];
    Process::start(Command::new("prlimit").args(room)).finish().succeeded();
    assert!(upload.finish().succeeded().out.contains(" stored, 0 already there"));
    server.catch_up(&Folder::with_imported(&files).all_estimates());
    assert_eq!(server.get("/healthz").0, 200);
}

#[test]
fn a_full_disk_stops_an_import_an_upload_or_a_backup_with_nothing_half_done() {
    let season = Folder::new();
    let files = large_season(&season);
    start_cramped(&season, 1_000, &with_files(&["import"], &files)).finish().failed_with("disk is full");
    season.run(&["verify"]).succeeded();
    season.run(&with_files(&["import"], &files)).succeeded();
    let expected = Folder::with_imported(&files).all_estimates();
    assert_eq!(season.all_estimates(), expected);
    start_cramped(&season, 1_000, &["backup", "copy"]).finish().failed_with("disk is full");
    assert!(!season.path().join("copy").exists());

    let (laptop, empty) = (Folder::new(), Folder::new());
    let server = empty.serve(None);
    let broker = format!("mqtt://127.0.0.1:{}", server.mqtt_port);
    let upload = with_files(&["upload", "--outbox", "outbox", "--broker", &broker], &files);
    start_cramped(&laptop, 8, &upload).finish().failed_with("outbox");
    laptop.run(&upload).succeeded();
    server.catch_up(&expected);
}

#[test]
fn a_damaged_database_is_refused_and_a_backup_made_while_serving_mends_it() {
    let [releases, totals, carcasses, reads] = example_sheets();
    let season = Folder::with_imported(&[&releases, &totals, &carcasses]);
    let server = season.serve(None);
    season.run(&["backup", "copy"]).succeeded();
    season.run(&["backup", "copy"]).failed_with("already there");
    season.run(&["restore", "copy"]).failed_with("stop it first");
    let backed_up = season.all_estimates();
    season.start_upload(server.mqtt_port, &[&reads]).finish().succeeded();
    server.process.terminate().succeeded();

    let whole = std::fs::read(season.path().join("season.sqlite")).unwrap();
    let (mut overwritten, half) = (whole.clone(), whole.len() / 2);
    overwritten[half..].fill(0x55);
    for damaged in [&overwritten[..], &whole[..half], b"stratum,species\n", b""] {
        season.write("season.sqlite", damaged);
        season.run(&["serve", "--http", "0", "--mqtt", "0"]).failed_with("fishtally restore");
        season.run(&["verify"]).failed_with("fishtally restore");
        season.run(&["backup", "spoilt"]).failed_with("fishtally restore");
        assert_eq!(std::fs::read(season.path().join("season.sqlite")).unwrap(), damaged);
        assert!(season.run(&["restore", "copy"]).succeeded().errors.contains("before-restore"));
        assert_eq!(season.all_estimates(), backed_up);
    }
    season.run(&with_files(&["import"], &example_sheets())).succeeded();
    assert_eq!(season.all_estimates(), Folder::with_imported(&example_sheets()).all_estimates());
}

fn run_sql(season: &Folder, statements: &str) {
    Process::start(Command::new("sqlite3").arg(season.path().join("season.sqlite")).arg(statements))
        .finish()
        .succeeded();
}

#[test]
fn a_database_from_a_newer_version_is_left_alone() {
    let season = Folder::with_imported(&example_sheets());
    run_sql(&season, "INSERT INTO _sqlx_migrations VALUES (9999, 'later', CURRENT_TIMESTAMP, 1, x'00', 0)");
    let before = std::fs::read(season.path().join("season.sqlite")).unwrap();
    for command in
        [&["serve", "--http", "0", "--mqtt", "0"][..], &["estimate", "origin"], &["import", &example_sheets()[0]]]
    {
        season.run(command).failed_with("a newer fishtally wrote it");
    }
    assert!(std::fs::read(season.path().join("season.sqlite")).unwrap() == before);
}

#[test]
fn verify_rebuilds_what_was_shown_and_closed_and_notices_an_edited_log() {
    let season = Folder::new();
    let server = season.serve(None);
    season.start_upload(server.mqtt_port, &example_sheets()).finish().succeeded();
    season.run(&["close", "final"]).succeeded();
    let checks = || season.run(&["verify", "--format", "json"]);
    eventually("the server's figures", || {
        let checks = checks().succeeded().json();
        (checks[2].is_object() && checks[1]["position"] == checks[0]["position"]).then_some(())
    });
    drop(server);
    run_sql(
        &season,
        "DROP TRIGGER events_are_never_changed; UPDATE events SET body = json_set(body, '$.fish', 9999) WHERE record_id LIKE 'total/%'",
    );
    let finished = checks();
    let holds = [0, 1, 2].map(|check| finished.json()[check]["holds"] == true);
    assert_eq!((holds, finished.status.code()), ([true, false, false], Some(1)));
}
