//! Seasons and outboxes that earlier versions wrote. See `tests/fixtures`.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::support::*;

#[test]
fn every_stored_season_opens_whole_and_every_outbox_is_delivered() {
    let (stored, queued) = (in_project("tests/fixtures/files/stored"), in_project("tests/fixtures/files/queued"));
    let names = std::fs::read_dir(in_project("tests/fixtures")).unwrap().map(|entry| entry.unwrap().path());
    let fixtures: Vec<_> = names.filter(|path| path.join("season").exists()).collect();
    let migrations = std::fs::read_dir(in_project("migrations")).unwrap().count();
    assert!(fixtures.iter().any(|path| path.ends_with(format!("schema-{migrations}"))), "add a fixture of this schema");

    for fixture in fixtures {
        let (season, clean) = (Folder::new(), Folder::new());
        let copy = |from: &Path| Command::new("cp").arg("-r").arg(from.join(".")).arg(season.path()).status().unwrap();
        assert!(copy(&fixture).success() && copy(&fixture.join("season")).success());
        clean.write("season.toml", season.read("season.toml"));
        clean.run(&["import", &stored]).failed_with("many");

        let figures =
            |rows: Vec<Value>| Vec::from_iter(rows.iter().map(|row| [row["estimate"].clone(), row["se"].clone()]));
        assert_eq!(
            figures(season.estimate(&["origin"])),
            figures(serde_json::from_str(&season.read("origin.json")).unwrap())
        );
        assert_eq!(season.all_estimates(), clean.all_estimates());
        assert_eq!(season.run(&["quarantine", "--format", "json"]).json()[0]["value"], "many");
        assert!(season.run(&["import", &stored]).out.starts_with("0 stored"));

        let server = season.serve(None);
        let login = if fixture.join("made-up.login").exists() { &["--login", "made-up.login"][..] } else { &[] };
        let sent = season.start_upload(server.mqtt_port, login).finish().succeeded();
        assert!(sent.out.starts_with("3 stored, 1 already there"), "{sent:?}");
        clean.run(&["import", &queued]).succeeded();
        server.catch_up(&clean.all_estimates());
        assert_close(&season.estimate(&["contributions", "--where", "tag_code=060101"])[0]["estimate"], 120.0, 1e-9);
        assert_eq!(season.estimate(&["arrays", "--where", "site=Weir"])[0]["tags"], 3);
        season.run(&["verify"]).succeeded();
    }
}
