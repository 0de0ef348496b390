//! Real RMIS files against answers worked out elsewhere.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::delivery::kill_the_server_mid_upload;
use crate::support::*;

fn cwt(name: &str) -> String {
    shared(&format!("cwt/{name}"))
}

pub fn chinook_2012() -> Vec<String> {
    ["releases", "catch_sample", "recoveries"].map(|kind| cwt(&format!("chinook2012_{kind}.csv"))).to_vec()
}

type Expected = BTreeMap<String, String>;

fn expected(name: &str) -> Vec<Expected> {
    csv::Reader::from_path(cwt(name)).unwrap().deserialize().map(Result::unwrap).collect()
}

fn by_keys(rows: &Value, keys: &[&str]) -> BTreeMap<Vec<String>, Value> {
    let keyed = |row: &Value| (keys.iter().map(|key| row[key].as_str().unwrap().to_owned()).collect(), row.clone());
    let found: BTreeMap<_, _> = rows.as_array().unwrap().iter().map(keyed).collect();
    assert_eq!(found.len(), rows.as_array().unwrap().len(), "keys repeat");
    found
}

/// Equal to the last printed digit.
#[track_caller]
fn assert_printed(actual: &Value, printed: &str) {
    let decimals = printed.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    assert_close(actual, printed.parse().unwrap(), 0.501 * 0.1f64.powi(decimals as i32));
}

#[test]
#[ignore = "needs ../shared"]
fn chinook_2012_over_mqtt_gives_the_expected_figures() {
    let season = Folder::new();
    let server = season.serve(None);
    let files = [chinook_2012(), vec![cwt("adfg_coho2012_catch_sample.csv")]].concat();
    season.start_upload(server.mqtt_port, &files).finish().succeeded();
    server.catch_up(&season.all_estimates());

    let expansions = by_keys(&server.api("estimates/expansions"), &["agency", "fishery", "stratum"]);
    let strata = expected("expected_strata.csv");
    for stratum in &strata {
        let row = &expansions[&["reporting_agency", "fishery", "catch_sample_id"].map(|key| stratum[key].clone())[..]];
        assert_printed(&row["estimate"], &stratum["computed"]);
        assert_printed(&row["reported"], &stratum["agency"]);
        assert_eq!(row["differs"], stratum["agrees"] == "0", "{row}");
    }
    assert_eq!(strata.len(), 412);

    for (file, keys, count) in
        [("expected_tag_codes.csv", "agency,fishery,tag_code", 1552), ("expected_totals.csv", "agency,fishery", 5)]
    {
        let (key_names, mut by_agency) = (Vec::from_iter(keys.split(',')), Vec::new());
        let table = |form: &str| {
            by_keys(&server.api(&format!("estimates/contributions?species=chinook&by={keys}{form}")), &key_names)
        };
        let (exact, large_sample, sums) = (table(""), table("&variance=large-sample"), expected(file));
        for sum in &sums {
            let key: Vec<_> =
                key_names.iter().map(|name| sum[&name.replace("agency", "reporting_agency")].clone()).collect();
            let row = &large_sample[&key];
            assert_eq!(row["not_expandable"], 0);
            // The reference leaves out the tags that have no usable stratum, which we expand as their agency does.
            if sum["not_expandable"] != "0" {
                let more = row["tagged_fish"].as_f64().unwrap() - sum["computed_sum"].parse::<f64>().unwrap();
                by_agency.push(more);
                continue;
            }
            assert_printed(&exact[&key]["estimate"], &sum["production"]);
            assert_printed(&row["variance"], &sum["production_variance"]);
            assert_printed(&row["tagged_fish"], &sum["computed_sum"]);
            assert_printed(&row["reported_tagged_fish"], &sum["agency_sum"]);
        }
        assert_eq!(sums.len(), count);
        // The six of those, by their estimated_number in the file.
        assert_close(&by_agency.iter().sum::<f64>().into(), 76.45, 0.01);
        let sum_of =
            |rows: &BTreeMap<_, Value>, field: &str| rows.values().filter_map(|row| row[field].as_f64()).sum::<f64>();
        assert!(sum_of(&exact, "variance") < sum_of(&large_sample, "variance"));
        // Every decoded recovery in the file.
        assert_eq!(
            ["tags", "not_expandable", "outside_sample"].map(|field| sum_of(&exact, field)).iter().sum::<f64>(),
            16_954.0
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn order_repeats_and_route_do_not_matter() {
    let (season, mut files) = (Folder::new(), chinook_2012());
    let expected = Folder::with_imported(&files).all_estimates();
    let server = season.serve(None);
    files.reverse();
    assert!(season.start_upload(server.mqtt_port, &files).finish().succeeded().out.starts_with("19353 stored"));
    assert!(
        season
            .start_upload(server.mqtt_port, &files)
            .finish()
            .succeeded()
            .out
            .starts_with("0 stored, 19353 already there")
    );
    server.catch_up(&expected);
}

#[test]
#[ignore = "needs ../shared"]
fn chinook_2012_survives_a_killed_server_on_either_broker() {
    kill_the_server_mid_upload(None, &chinook_2012());
    kill_the_server_mid_upload(Some(&Mosquitto::start()), &chinook_2012());
}

#[test]
#[ignore = "needs ../shared"]
fn every_rmis_file_is_read_whole() {
    for (name, rows) in [
        ("nmfs_catch_sample_raw.txt", 384),
        ("locations_raw.txt", 165),
        ("format50_recoveries_2024.csv", 551),
        ("format50_releases.csv", 28),
        ("excel_damaged_recoveries.csv", 305),
        ("excel_damaged_releases.csv", 308),
    ] {
        assert_eq!(
            Folder::new().run(&["import", &cwt(name), "--format", "json"]).succeeded().json()["stored"],
            rows,
            "{name}"
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn recoveries_without_their_strata_keep_the_agencys_figure() {
    let season = Folder::with_imported(&[cwt("excel_damaged_recoveries.csv"), cwt("excel_damaged_releases.csv")]);
    let row = &season.estimate(&["contributions", "--by", ""])[0];
    assert_eq!(row["estimate"], row["reported"]);
    assert_printed(&row["tagged_fish"], "304.84");
    assert_eq!(row["tags"].as_u64().unwrap() + row["outside_sample"].as_u64().unwrap(), 305);
    assert_printed(&row["reported_tagged_fish"], "304.84");
    // A brood year comes from the release, so each recovery that has one was matched.
    let broods = season.estimate(&["contributions", "--by", "brood_year"]);
    assert!(broods.iter().all(|row| row["brood_year"].as_str().unwrap().parse::<u16>().is_ok()), "{broods:#?}");
}

#[test]
#[ignore = "needs ../shared"]
fn locations_put_strata_in_watersheds() {
    let season = Folder::with_imported(&[chinook_2012(), vec![cwt("locations_raw.txt")]].concat());
    let rows = season.estimate(&["expansions", "--by", "watershed,location", "--where", "stratum=FEA54312"]);
    assert_eq!([&rows[0]["watershed"], &rows[0]["location"]], ["FEA", "FEATHER RIVER"]);
}
