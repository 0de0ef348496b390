//! Trying an import first, and taking one back.

use super::*;

fn id_of(done: Finished) -> String {
    done.json()["import"].as_str().unwrap().to_owned()
}

#[test]
fn a_dry_run_says_what_the_import_does_and_stores_nothing() {
    let season = finished_season();
    assert!(
        import(&season, "a.csv", weir("Mill", 1, &[5, 6]), 50.0, &["--dry-run"])
            .succeeded()
            .out
            .starts_with("2 stored")
    );
    assert!(!season.path().join("season.sqlite").exists());
    season.run(&["import", "a.csv"]).succeeded();
    import(&season, "b.csv", weir("Mill", 1, &[9]), 60.0, &["--dry-run"]).failed_with("a.csv has 1 row with 5 fish");
    let tried = import(&season, "a.csv", weir("Mill", 1, &[5, 7, 8]), 80.0, &["--dry-run"]).succeeded();
    assert_eq!(run_of(&season), "11 complete");
    assert_accounted_for(&season, 2, 2);
    assert_eq!(tried.out, season.run(&["import", "a.csv"]).out);
}

#[test]
fn an_import_of_every_sort_of_file_is_undone_under_a_running_server() {
    let season = finished_season();
    let read = |tag: u32| format!("pit_tag,time,site,antenna\n3DD.000000000{tag},2024-10-05 08:00,A,1\n");
    season.write("reads.csv", read(1));
    season.write("total.json", total("Bay"));
    import(&season, "weir.csv", weir("Mill", 1, &[5, 6]), 50.0, &["reads.csv", "total.json"]).succeeded();
    let (server, before) = (season.serve(None), season.all_estimates());

    season.write("reads.csv", read(2));
    season.write("total.json", total("Bay").replace("90", "900"));
    let flags = ["reads.csv", "total.json", "--format", "json"];
    let id =
        id_of(import(&season, "weir.csv", weir("Mill", 1, &[5, 60, 7]) + "Mill,coho,2024-10-04,x\n", 99.0, &flags));
    let (mistaken, then) = (season.all_estimates(), jiff::Timestamp::now().to_string());
    server.catch_up(&mistaken);
    correct(&season, &["--undo", &id]).succeeded();
    assert_eq!(season.all_estimates(), before);
    server.catch_up(&before);
    assert_eq!(season.estimate(&["abundance", "--as-of", &then]), mistaken[3]);
    assert_eq!(table(&season, &["history", "--imports"])[1]["is_undone"], true);
    assert_eq!(table(&season, &["audit"]).iter().map(|row| row["rows"].as_u64().unwrap()).sum::<u64>(), 10);
    correct(&season, &["--undo", &id]).failed_with("already undone");

    season.run(&["export", "events", "--out", "log.jsonl"]).succeeded();
    let copy = Folder::with_imported(&[season.path().join("log.jsonl").to_str().unwrap()]);
    assert_eq!((copy.all_estimates(), table(&copy, &["audit"])), (before, table(&season, &["audit"])));

    season.start_upload(server.mqtt_port, &["reads.csv", "total.json"]).finish().succeeded();
    season.run(&["import", "weir.csv"]).failed_with("line 5");
    assert_eq!(season.all_estimates(), mistaken);
}

#[test]
fn undoing_an_import_keeps_what_a_later_one_repeated() {
    let season = finished_season();
    let first = id_of(import(&season, "a.csv", weir("Mill", 1, &[5, 6]), 50.0, &["--format", "json"]));
    import(&season, "b.csv", weir("Mill", 1, &[5, 6, 7]), 80.0, &[]).succeeded();
    correct(&season, &["--undo", &first]).succeeded();
    assert_eq!(run_of(&season), "18 complete");

    let first = id_of(import(&season, "a.json", total("Bay"), 0.0, &["--format", "json"]));
    import(&season, "b.json", total("Bay"), 0.0, &[]).succeeded();
    correct(&season, &["--undo", &first]).failed_with("may have sent some of the same records since");
}
