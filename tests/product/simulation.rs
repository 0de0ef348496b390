//! The simulator's commands, and its seasons through the live server.

use serde_json::Value;

use crate::support::chromium::Chromium;
use crate::support::*;

#[test]
fn a_season_sent_through_mqtt_gives_the_simulators_production() {
    let folder = Folder::new();
    folder.run(&["simulate", &in_project("examples/two-rivers.toml"), "--rehearse", "."]).succeeded();
    let kinds = folder.run(&["check", "events.jsonl", "--format", "json"]).succeeded().json()["events"]
        .as_object()
        .unwrap()
        .len();
    let schemas = std::fs::read_dir(in_project("schemas")).unwrap().count();
    let of_many_years = ["whole_year", "past_count", "spawner_tag", "size_limit", "length_at_age"];
    let of_rivers = ["pit_node", "pit_link", "pit_valid_tag", "pit_total", "pit_flow", "pit_final_site"];
    assert_eq!(
        kinds,
        schemas
            - ["event", "survey", "receipt", "bad_row", "pool", "merge", "answer"].len()
            - of_many_years.len()
            - of_rivers.len()
    );

    let server = folder.serve(None);
    folder.start_upload(server.mqtt_port, &["events.jsonl"]).finish().succeeded();
    server.catch_up(&folder.all_estimates());
    let direct = std::fs::read_to_string(folder.path().join("production.csv")).unwrap();
    for estimator in ["published", "pooled"] {
        let rows =
            server.api(&format!("estimates/production?by=stock,component&wild_estimator={estimator}&truth=true"));
        assert_eq!(rows.as_array().unwrap().len(), 18);
        for row in rows.as_array().unwrap() {
            let [rearing, stock, component] = ["rearing", "stock", "component"].map(|key| row[key].as_str().unwrap());
            let figures = direct
                .lines()
                .find_map(|line| line.strip_prefix(&format!("{estimator},{rearing},{stock},{component},")))
                .unwrap();
            for (column, figure) in ["truth", "estimate", "raw_estimate", "se"].into_iter().zip(figures.split(',')) {
                assert_close(&row[column], figure.parse().unwrap(), 1e-6);
            }
            assert_eq!(row["status"], "complete");
        }
    }
    let retained = mqtt_client("mosquitto_sub", server.mqtt_port, "estimates/production", &[]).wait_for("\"stock\":");
    assert!(retained.starts_with("\"Alder Hatchery\""));
    folder
        .run(&["simulate", &in_project("examples/two-rivers.toml"), "--rehearse", "."])
        .failed_with("already holds a season");
}

#[test]
fn the_demo_replays_a_simulated_season_and_can_show_the_truth() {
    let mut demo = Server::ready(Folder::new().start(&["demo", "--http", "0", "--mqtt", "0", "--seconds", "0"]));
    let season = demo.process.wait_for("the season is in ");
    let is_complete = |rows: &Value| rows.as_array().unwrap().iter().all(|row| row["status"] == "complete");
    eventually("the last reads", || {
        (demo.api("status")["heads_at_lab"] == 0 && is_complete(&demo.api("estimates/production"))).then_some(())
    });
    assert!(demo.get("/metrics").1.contains("fishtally_events_total{outcome=\"quarantined\"} 0"));
    assert_eq!(demo.api("status")["unapplied_amendments"], serde_json::json!([]));

    // Every survey of the same fish should come near the truth.
    for table in ["production?", "abundance?by=stratum,source&", "origin?", "arrays?"] {
        let rows = demo.api(&format!("estimates/{table}truth=true"));
        let known: Vec<_> = rows.as_array().unwrap().iter().filter(|row| row["truth"].is_number()).collect();
        assert!(known.len() >= 2);
        known.iter().for_each(|row| {
            assert_close(&row["estimate"], row["truth"].as_f64().unwrap(), 4.0 * row["se"].as_f64().unwrap() + 1e-6)
        });
    }

    // The weir's forecast closes in on the truth, and a flood and a typo are each found and then mended.
    let weir = |day: &str| demo.api(&format!("estimates/forecast?species=coho&truth=true&as_of=2026-{day}"))[0].clone();
    let days = ["09-20", "10-15", "10-25", "11-02", "11-10"].map(weir);
    let error = |row: &Value| (row["estimate"].as_f64().unwrap() / row["truth"].as_f64().unwrap() - 1.0).abs();
    assert!(error(&days[4]) < 0.05 && error(&days[4]) < error(&days[0]), "{days:#?}");
    let has = |code: &str| days.each_ref().map(|row| row["findings"].to_string().contains(code));
    assert_eq!([has("count_gap"), has("outlying_count")], [1, 3].map(|day| std::array::from_fn(|own| own == day)));

    let page = Chromium::open(&format!("{}/tables?table=arrays", demo.url));
    page.wait_for("#table", "1 outage");
    page.go_to(&format!("{}/tables?table=production", demo.url));
    page.wait_for("#table", "Cedar Creek");
    page.run("document.querySelector('#truth').click()");
    page.wait_for("#table", "true final");
    assert_eq!(page.run("return document.querySelectorAll('#table line.truth').length"), 5);
    demo.process.terminate().succeeded();
    assert!(!std::path::Path::new(&season).exists());
}

#[test]
fn an_experiment_writes_the_same_files_on_any_threads_and_answers_for_a_budget() {
    let folder = Folder::new();
    let name = "<script>document.title=1</script>";
    let scenario = std::fs::read_to_string(in_project("examples/central-valley.toml")).unwrap();
    folder.write("s.toml", scenario.replace("Deer Creek", name).replace("Yuba River", "=Yuba"));
    let simulate = |more: &[&str]| folder.run(&[&["simulate", "s.toml", "--runs", "45", "--seed", "7"], more].concat());
    let [one, three] = ["1", "3"]
        .map(|threads| simulate(&["--threads", threads, "--out", threads, "--budget", "4,400,000"]).succeeded().out);
    assert!(one == three && one.contains("the lowest RISK within 4,400,000 is with f "));
    let read = |path: String| std::fs::read_to_string(folder.path().join(path)).unwrap();
    for file in ["results.csv", "costs.csv", "runs.csv", "report.html"] {
        assert!(read(format!("1/{file}")) == read(format!("3/{file}")));
    }
    let results = read("1/results.csv".to_owned());
    assert!(
        results.starts_with("treatment,f,CSR,ESR,ECV,estimator,")
            && results.lines().count() == 1 + 84 * 21 * 2
            && results.contains(",'=Yuba,")
    );

    let answers =
        simulate(&["--target", "rmee=0.01%", "--stock", "Battle Creek", "--format", "json"]).failed_with("").json();
    assert!(answers[0]["is_met"] == false && answers[0]["answer"].as_str().unwrap().contains("The nearest is"));
    simulate(&["--stock", "Nile"]).failed_with("there is no stock \"Nile\"");

    let page = Chromium::open(&format!("file://{}", folder.path().join("1/report.html").display()));
    page.wait_for("main", name);
    assert_eq!(
        page.run("return [document.scripts.length, document.querySelectorAll('svg.plot').length]"),
        serde_json::json!([0, 25])
    );
}
