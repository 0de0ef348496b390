//! Made-up rivers of PIT sites through every stage.

use std::ops::Range;

use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use super::made_up::{assert_row, entries, merged, rows};
use crate::estimate::assert_close;
use crate::estimate::tests::simulation::{Performance, Rng};
use crate::event::{Day, LocalTime};
use crate::season::Season;
use crate::settings::Config;
use crate::tables::query::Table;

const PAIR: &str = "arrays = [{ name = 'lower', antennas = ['03'] }, { name = 'upper', antennas = ['01'] }]";

fn season(settings: &str, parts: &[Vec<Value>]) -> Season {
    let mut season = Season::new(Config::parse(&format!("complete = true\n{settings}")).unwrap());
    season.absorb(entries(&parts.concat()));
    season.tally();
    season
}

#[track_caller]
fn first(season: &Season, table: Table, filters: &[(&str, &str)]) -> Value {
    serde_json::to_value(&rows(season, table, filters)[0]).unwrap()
}

/// Counted from the start of 1 June 2020.
fn time(days: f64) -> String {
    LocalTime::end_of(Day::new(2020, 5, 31).unwrap()).later_by(24.0 * days).unwrap().to_string()
}

fn of_tags(tags: Range<u32>, fields: Value) -> Vec<Value> {
    tags.map(|tag| merged(json!({ "pit_tag": format!("3DD.{tag:010X}") }), fields.clone())).collect()
}

fn reads(tags: Range<u32>, site: &str, antenna: &str, days: f64) -> Vec<Value> {
    of_tags(tags, json!({ "kind": "pit_detection", "site": site, "antenna": antenna, "time": time(days) }))
}

fn tagged(tags: Range<u32>, site: &str, days: f64) -> Vec<Value> {
    of_tags(
        tags,
        json!({ "kind": "pit_tagging", "site": site, "time": time(days), "species": "chinook", "rearing": "wild" }),
    )
}

fn links(pairs: &[[&str; 2]]) -> Vec<Value> {
    pairs.iter().map(|[parent, child]| json!({ "kind": "pit_link", "parent": parent, "child": child })).collect()
}

#[test]
fn arrays_that_fail_together_go_by_the_site_above() {
    let reads = [reads(0..20, "LOW", "03", 40.0), reads(0..20, "LOW", "01", 40.1), reads(10..70, "TOP", "01", 45.0)];
    let row = first(&season(&format!("[sites.LOW]\n{PAIR}\n[sites.TOP]\nabove = 'LOW'"), &reads), Table::Arrays, &[]);
    assert_row(&row, Some(10.0 / 60.0), "provisional", "fail together");
    assert!(row["tags_passing"].as_f64() >= Some(70.0) && row["tags_passing_se"].as_f64() > Some(0.0));
}

#[test]
fn smolts_are_known_to_have_passed_from_the_sites_below_and_give_survival() {
    let river = "[sites.TOP]\nabove = 'MID'\n[sites.MID]\nabove = 'LOW'";
    let events = [
        tagged(0..250, "POND", 0.0),
        reads(0..200, "TOP", "01", 1.0),
        reads(10..90, "MID", "01", 2.0),
        reads(0..50, "LOW", "01", 3.0),
    ];
    let season = season(river, &events);
    assert_row(&first(&season, Table::Arrays, &[("site", "MID")]), Some(0.8), "complete", "");
    let survival = |site| first(&season, Table::Survival, &[("site", site)]);
    assert_row(&survival("TOP"), Some(0.8), "complete", "");
    assert_row(&survival("MID"), Some(0.5), "complete", "");
    assert_eq!(
        (&survival("LOW")["quantity"], &survival("TOP")["release_group"]),
        (&json!("survival_times_detection"), &json!("POND 2020"))
    );
}

#[test]
fn a_tag_counts_only_from_when_and_where_it_was_put_in() {
    let events = [
        tagged(0..30, "SEA", -400.0),
        tagged(30..300, "TRAP", 1.0),
        reads(0..30, "DAM", "01", 0.5),
        reads(30..32, "DAM", "01", -5.0),
        reads(0..300, "TOP", "01", 9.0),
    ];
    let ladder = |codes| {
        first(
            &season(&format!("[sites.TOP]\nabove = 'DAM'\n[sites.DAM]\ncodes = [{codes}]"), &events),
            Table::Arrays,
            &[],
        )
    };
    assert_row(&ladder("'TRAP'"), Some(1.0), "provisional", "2 tags were read only before");
    assert_row(&ladder(""), Some(0.1), "provisional", "0 of the 270 tags put in at TRAP");
}

#[test]
fn reads_of_one_time_show_no_direction_and_outages_count_in_the_window() {
    let down = |days| vec![json!({ "kind": "reader_status", "site": "A", "time": time(days), "state": "down" })];
    let events = [
        reads(0..30, "A", "03", 9.0),
        reads(0..30, "A", "01", 9.0),
        down(-90.0),
        reads(99..100, "A", "03", -89.0),
        down(150.0),
    ];
    let settings = format!(
        "pit = {{ first_day = '2020-06-01', last_day = '2020-09-30' }}\n[sites.A]\n{PAIR}\n[sites.B]\nabove = 'A'"
    );
    let season = season(&settings, &events);
    let row = first(&season, Table::Arrays, &[]);
    assert_row(&row, Some(1.0), "complete", "");
    assert_eq!([&row["going_upstream"], &row["going_downstream"], &row["outages"]], [&json!(0), &json!(0), &json!([])]);
    assert_row(&first(&season, Table::Arrays, &[("site", "B")]), None, "waiting", "nothing has come from B");
}

#[test]
fn efficiency_by_flow_dates_the_missed_tags_by_their_travel() {
    let flow = |day: u32| json!({ "kind": "pit_flow", "date": time(day.into())[..10], "flow": if day < 10 { 50 } else { 400 } });
    let events = [
        reads(0..36, "A", "01", 8.5),
        reads(0..40, "B", "01", 11.5),
        reads(40..50, "A", "01", 14.5),
        reads(40..80, "B", "01", 17.5),
        (0..30).map(flow).collect(),
    ];
    let season = season("pit = { flow_breaks = [100], periods = ['2020-06-11'] }\n[sites.B]\nabove = 'A'", &events);
    for (key, bin, efficiency) in
        [("flow", "under 100", 0.9), ("flow", "100 and over", 0.25), ("period", "from 2020-06-11", 0.25)]
    {
        assert_row(&first(&season, Table::Arrays, &[("site", "A"), (key, bin)]), Some(efficiency), "complete", "");
    }
}

#[test]
fn ptagis_antenna_groups_make_arrays_and_old_wirings_are_not_dead() {
    let node = |(configuration, antenna, group)| json!({ "kind": "pit_node", "site": "A", "configuration": configuration, "antenna": antenna, "antenna_group": group });
    let nodes =
        [(100, "01", "In-stream Array"), (110, "01", "Upstream Array"), (110, "02", "DOWNSTREAM ARRAY")].map(node);
    let season = season("", &[nodes.into(), reads(0..40, "A", "2", 1.0), reads(10..50, "A", "1", 1.1)]);
    let arrays = Vec::from_iter(
        rows(&season, Table::Arrays, &[])
            .iter()
            .map(|row| (row.key("array").unwrap().to_owned(), row.estimate.unwrap().value)),
    );
    assert_eq!(arrays, [("lower".to_owned(), 0.75), ("upper".to_owned(), 0.75)]);
}

#[test]
fn a_site_gives_a_stratum_its_fish_from_a_total_with_error() {
    let settings = format!(
        "pit.total = 'Dam'\n[sites.A]\n{PAIR}\n[strata.Creek]\nspecies = 'chinook'\nnetwork = {{ site = 'A' }}"
    );
    let total = json!({ "kind": "total", "stratum": "Dam", "species": "chinook", "date": "2020-09-01", "fish": 10_000, "se": 1000 });
    let mut events = vec![
        links(&[["R", "A"]]),
        tagged(0..1000, "R", 0.0),
        reads(0..320, "A", "03", 5.0),
        reads(64..384, "A", "01", 5.1),
        vec![total],
    ];
    let creek = |events: &[Vec<Value>]| first(&season(&settings, events), Table::Abundance, &[("stratum", "Creek")]);
    let row = creek(&events);
    assert_close(row["estimate"].as_f64().unwrap(), 4000.0, 25.0);
    assert_close(row["cv"].as_f64().unwrap(), 0.108, 0.003);
    assert_eq!(row["status"], "complete");
    events.push(of_tags(200..700, json!({ "kind": "pit_valid_tag" })));
    assert_eq!(creek(&events)["inputs"]["tags"], 184);
    events.push(links(&[["A", "R"]]));
    assert_ne!(creek(&events)["status"], "complete");
}

#[test]
fn smolt_to_adult_return_allows_for_missed_adults_and_waits_for_the_oldest() {
    let mut events = vec![
        tagged(0..5000, "POND", 0.0),
        reads(900..1400, "DAM", "01", 9.0),
        reads(0..80, "DAM", "01", 730.0),
        reads(20..100, "WEIR", "01", 750.0),
    ];
    let sar = |events: &[Vec<Value>]| first(&season("pit.adult_sites = ['DAM', 'WEIR']", events), Table::Survival, &[]);
    assert_row(&sar(&events), Some((80.0 + 80.0 * 20.0 / 60.0) / 5000.0), "provisional", "adults return until 2023");
    events.push(reads(100..101, "WEIR", "01", 1100.0));
    assert_eq!(sar(&events)["status"], "complete");
}

/// 1,000 tags at R, of which 400 pass A and 200 of those B.
fn two_sites(parents: &[[&str; 2]], more: Vec<Value>) -> Season {
    let total = json!({ "kind": "pit_total", "site": "R", "fish": 10_000 });
    let read = [reads(80..400, "A", "01", 5.0), reads(0..160, "B", "03", 9.0), reads(32..192, "B", "01", 9.1)].concat();
    let strata = "[strata]\nLower = { species = 'chinook', network.site = 'A' }\nUpper = { species = 'chinook', network.site = 'B' }";
    season(
        &format!("[sites.B]\n{PAIR}\n{strata}"),
        &[links(parents), tagged(0..1000, "R", 0.0), read, vec![total], more],
    )
}

#[test]
fn slips_in_a_rivers_tables_are_not_complete() {
    let right = [["R", "A"], ["A", "B"]];
    let report = |site| vec![json!({ "kind": "reader_status", "site": site, "time": time(20.0), "state": "down" })];
    let total = |site| vec![json!({ "kind": "pit_total", "site": site, "species": "chinook", "fish": 7000 })];
    let staying = |season: &Season| first(season, Table::Network, &[("site", "A"), ("quantity", "fish_staying")]);
    assert_eq!(staying(&two_sites(&right, Vec::new()))["status"], "complete");
    for (parents, more, warning) in [
        (&right[..], report("B"), "fish that B missed"),
        (&right, report("BB"), "an outage is reported at BB"),
        (&right, total("R"), "the totals at R disagree"),
        (&right, total("A"), "there are others at A"),
        (&[["R", "A"], ["A", "C"], ["AA", "B"]], Vec::new(), "no place on the river (B)"),
        (&[["R", "A"], ["A", "C"], ["R", "B"]], Vec::new(), "tags seen at B were at A before"),
    ] {
        let row = staying(&two_sites(parents, more));
        assert!(row["status"] == "provisional" && row["warnings"].to_string().contains(warning), "{warning}: {row:#}");
    }
}

#[test]
fn smolts_are_no_part_of_a_run_and_nested_sites_make_no_sum() {
    let season = two_sites(
        &[["R", "A"], ["A", "B"]],
        [tagged(2000..2300, "B", 1.0), reads(2000..2300, "R", "01", 8.0)].concat(),
    );
    assert_eq!(first(&season, Table::Network, &[])["tags"], 1000);
    assert!(first(&season, Table::Abundance, &[("by", "")])["warnings"].to_string().contains("counts them twice"));
}

#[test]
fn reaches_in_the_wrong_order_are_told() {
    let events = [reads(0..90, "A", "01", 1.0), reads(20..70, "B", "01", 2.0), reads(0..50, "C", "01", 3.0)];
    let row = first(&season("pit.reaches = ['B', 'A', 'C']", &events), Table::Survival, &[]);
    assert!(row["status"] == "provisional" && row["warnings"].to_string().contains("check the order"), "{row:#}");
}

/// A tenth of the fish first go up the wrong branch, and fall back.
#[test]
fn simulation_of_fish_that_fall_back() {
    let settings = format!("[sites.A]\n{PAIR}\n[sites.B]\n{PAIR}");
    let (mut rng, mut results) = (Rng::seed_from_u64(17), Vec::new());
    for _ in 0..150 {
        let total = json!({ "kind": "pit_total", "site": "R", "fish": 1_000_000 });
        let mut events = vec![links(&[["R", "A"], ["R", "B"]]), tagged(0..300, "R", 0.0), vec![total]];
        for tag in 0..300 {
            let choice: f64 = rng.random();
            let (home, other) = if choice < 0.5 { ("A", "B") } else { ("B", "A") };
            let detour = rng.random_bool(0.1).then_some([(other, "03"), (other, "01"), (other, "01"), (other, "03")]);
            let path = detour.into_iter().flatten().chain([(home, "03"), (home, "01")]).filter(|_| choice < 0.8);
            for (day, (site, antenna)) in (1..).zip(path) {
                events.extend(rng.random_bool(0.75).then(|| reads(tag..tag + 1, site, antenna, day.into())));
            }
        }
        let season = season(&settings, &events);
        for (site, fish) in [("A", 500_000.0), ("B", 300_000.0)] {
            results.push((
                rows(&season, Table::Network, &[("site", site), ("quantity", "fish")])[0].estimate.unwrap(),
                fish,
            ));
        }
    }
    let performance = Performance::of(&results);
    println!("fish that fall back | {performance}");
    assert!(performance.relative_bias.abs() < 0.03 && (0.92..=0.97).contains(&performance.coverage), "{performance}");
}
