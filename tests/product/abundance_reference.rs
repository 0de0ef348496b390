//! Real surveys and tables against answers worked out elsewhere.

use serde_json::Value;

use crate::support::*;

pub fn expected(path: &str) -> Value {
    serde_json::from_str(&std::fs::read_to_string(shared(path)).unwrap()).unwrap()
}

#[track_caller]
pub fn assert_relative(actual: &Value, expected: &Value, tolerance: &Value) {
    let expected = expected.as_f64().unwrap();
    assert_close(actual, expected, expected.abs() * tolerance.as_f64().unwrap());
}

#[track_caller]
pub fn assert_absolute(actual: &Value, expected: &Value, tolerance: f64) {
    assert_close(actual, expected.as_f64().unwrap(), tolerance);
}

fn petersen(file: &Value, flags: &[&str]) -> Finished {
    Folder::new().run(
        &[&["petersen", &shared(&format!("petersen/{}", file.as_str().unwrap())), "--format", "json"], flags].concat(),
    )
}

#[test]
#[ignore = "needs ../shared"]
fn all_18_spas_fits_hold() {
    let reference = expected("petersen/expected.json");
    assert_eq!(reference["cases"].as_array().unwrap().len(), 18);
    for case in reference["cases"].as_array().unwrap() {
        println!("{}", case["id"]);
        let [rows, columns] = ["row_pool", "col_pool"].map(|labels| case[labels].to_string().replace(['[', ']'], ""));
        let mut flags =
            if case["autopool"] == true { vec!["--auto"] } else { vec!["--rows", &rows, "--cols", &columns] };
        flags.extend((case["row_pooling"] == "logical").then_some("--logical"));
        let (fit, spas, derived) = (petersen(&case["file"], &flags).json(), &case["spas"], &case["derived"]);
        assert_eq!((&fit["row_pooling"], &fit["column_pooling"]), (&case["row_pool"], &case["col_pool"]));
        assert_relative(&fit["chapman"]["estimate"], &spas["chapman_N"], &1e-8.into());
        assert_relative(&fit["chapman"]["se"], &spas["chapman_SE"], &1e-8.into());
        if case["class"] == "ill_determined" {
            assert!(fit["status"] != "complete" && fit["warnings"][0].is_string(), "{fit}");
            assert!(
                fit["estimate"].is_null()
                    || fit["log_likelihood"].as_f64().unwrap() >= spas["loglik"].as_f64().unwrap() - 0.002,
                "{fit}"
            );
            assert_eq!(
                petersen(&case["file"], &["--auto"]).succeeded().json()["release_strata"].as_array().unwrap().len(),
                if rows.len() > 3 { 4 } else { 0 }
            );
            continue;
        }
        let tolerances = &reference["tolerances"][case["class"].as_str().unwrap()];
        assert_relative(&fit["estimate"], &spas["N"], &tolerances["N_rel"]);
        assert_relative(&fit["se"], &spas["SE"], &tolerances["SE_rel"]);
        assert_absolute(&fit["log_likelihood"], &spas["loglik"], 0.002);
        assert_absolute(&fit["goodness_of_fit"]["chi_square"], &spas["gof_chisq"], 0.01);
        assert_relative(&fit["condition_number"], &derived["kappa_exact"], &1e-6.into());
        assert_eq!(case["class"] == "boundary", fit["warnings"].to_string().contains("not credible"), "{fit}");
        if case["id"] == "zero_column" {
            assert_eq!([&fit["parameters"], &fit["goodness_of_fit"]["df"]], [12, 2]);
        } else {
            assert_eq!((&fit["parameters"], &fit["goodness_of_fit"]["df"]), (&spas["np"], &spas["gof_df"]));
            assert_absolute(&fit["aicc"], &derived["AICc_corrected"], 0.004);
        }
        for (group, stratum) in fit["release_strata"].as_array().unwrap().iter().enumerate() {
            // Under logical pooling SPAS lists a group's rows one by one.
            let members: Vec<_> = match case["row_pooling"] == "logical" {
                true => {
                    stratum["rows"].as_array().unwrap().iter().map(|row| row.as_u64().unwrap() as usize - 1).collect()
                }
                false => vec![group],
            };
            let sum = |field: &str| {
                Value::from(members.iter().map(|member| spas[field][member].as_f64().unwrap()).sum::<f64>())
            };
            assert_relative(&stratum["estimate"], &sum("N_stratum"), &tolerances["N_stratum_rel"]);
            assert_absolute(
                &stratum["tagging_probability"],
                &spas["p"][members[0]],
                tolerances["p_abs"].as_f64().unwrap(),
            );
            if case["class"] == "regular" {
                assert_relative(&stratum["se"], &sum("SE_stratum"), &tolerances["SE_stratum_rel"]);
            }
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn darroch_and_the_pooling_tests() {
    let reference = expected("petersen/expected.json");
    let (conne, tolerance) = (&reference["cases"][0], &1e-8.into());
    let (fit, darroch) =
        (petersen(&conne["file"], &["--method", "darroch"]).succeeded().json(), &conne["derived"]["darroch"]);
    assert_relative(&fit["estimate"], &darroch["N"], tolerance);
    assert_relative(&fit["se"], &darroch["SE"], tolerance);
    (0..6).for_each(|column| {
        assert_relative(&fit["recovery_strata"][column], &darroch["N_recovery_stratum"][column], tolerance)
    });
    petersen(&"shuswap_3x3.csv".into(), &["--method", "darroch"]).failed_with("fewer fish than were tagged");
    for (file, tests) in reference["pooling_tests"].as_object().unwrap() {
        let found = &petersen(&file.as_str().into(), &["--auto"]).json()["pooling_tests"];
        for (name, test) in tests.as_object().unwrap() {
            assert_relative(&found[name]["chi_square"], &test["chisq"], tolerance);
            assert_absolute(&found[name]["p"], &test["p"], 1e-8);
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn californias_carcass_matrices() {
    for (name, flags, fish, interval) in [
        ("demo", &[][..], 1724.67, Some([1163.0, 2625.0])),
        ("demo", &["--gaps", "1,1,1,2"], 1634.125, None),
        ("AR_2021", &[], 11_102.42, Some([10_289.0, 12_220.0])),
        ("SRwinter_2021", &[], 6049.29, Some([5851.0, 6280.0])),
    ] {
        let [histories, chops] = ["CH", "Chops"].map(|kind| shared(&format!("carcass/matrices/{name}_{kind}.csv")));
        let fit = Folder::new()
            .run(&[&["cjs", &histories, "--chops", &chops, "--format", "json"], flags].concat())
            .succeeded()
            .json();
        assert_close(&fit["estimate"], fish, 0.005);
        // CDFW's limits are from 500 draws of its own.
        for (limit, theirs) in ["lower", "upper"].into_iter().zip(interval.into_iter().flatten()) {
            assert_close(&fit[limit], theirs, 0.35 * (theirs - fish).abs());
        }
    }
}

/// Uploads `files` from `folder` with the settings and map of `example`, and gives the server once it has them all.
pub fn uploaded(example: &str, folder: &str, files: &[&str]) -> (Folder, Server, Finished) {
    let season = Folder::new();
    let [settings, map] = ["season", "map"].map(|name| in_project(&format!("examples/{example}/{name}.toml")));
    season.write("season.toml", std::fs::read_to_string(settings).unwrap());
    let mut arguments: Vec<_> = files.iter().map(|file| shared(&format!("{folder}/{file}.csv"))).collect();
    arguments.extend(std::path::Path::new(&map).exists().then(|| format!("--map={map}")));
    let server = season.serve(None);
    let upload = season.start_upload(server.mqtt_port, &arguments).finish();
    server.catch_up(&season.all_estimates());
    (season, server, upload)
}

#[test]
#[ignore = "needs ../shared"]
fn wenatchee_arrays_over_mqtt() {
    let (_season, server, upload) = uploaded("wenatchee-pit", "pit/wenatchee", &["TUM_chnk_cth_2018"]);
    upload.succeeded();
    let reference = &expected("pit/expected.json")["wenatchee"]["two_array_sites"]["sites"];
    for site in ["CHU", "NAL", "NAU"] {
        let rows = server.api(&format!("estimates/arrays?site={site}&source=paired_array"));
        for (row, array) in [(&rows[0], &reference[site]["lower_array"]), (&rows[1], &reference[site]["upper_array"])] {
            assert_eq!(
                [&row["tags"], &row["tags_known_passed"], &row["tags_both"]],
                [&array["M"], &array["C"], &array["R"]]
            );
            assert_absolute(&row["tags_passing"], &array["tags_estimate"], 0.5);
            assert_absolute(&row["tags_passing_se"], &array["tags_se"], 0.05);
            assert_absolute(&row["estimate"], &array["plain_ratio_R_over_C"], 1e-6);
            assert_absolute(&row["se"], &array["plain_ratio_binomial_se"], 1e-6);
        }
    }
    let upper = &server.api("estimates/arrays?site=CHL")[1];
    assert!(upper["warnings"][0].as_str().unwrap().starts_with("the lower array at CHL read only 1 of"), "{upper}");
    assert!(
        upper["method"] == "upstream sites" && upper["upper"].as_f64() < Some(0.45),
        "a dead twin must not make it look perfect"
    );
}

#[test]
#[ignore = "needs ../shared"]
fn every_pit_file_gives_its_detections_and_tags() {
    let reference = expected("pit/expected.json");
    let files = reference["files"].as_object().unwrap();
    assert_eq!(files.len(), 19);
    for (name, counts) in files {
        let path = shared(&format!("pit/{name}"));
        let markers =
            counts["marker_tags"].as_object().into_iter().flatten().flat_map(|(tag, _)| ["--marker-tag", tag]);
        let arguments: Vec<_> = ["check", &path, "--format", "json"].into_iter().chain(markers).collect();
        let report = Folder::new().run(&arguments).succeeded().json();
        for key in ["detections", "distinct_tags", "virtual_test_tag_reads", "detections_without_marker_tags"] {
            assert_eq!(report[key], counts[key], "{name}, {key}");
        }
        let time = |of: &Value| of.as_str().map(|time| time.parse::<jiff::civil::DateTime>().unwrap());
        assert_eq!(
            ["first", "last"].map(|key| time(&report[key])),
            ["first", "last"].map(|key| time(&counts[key])),
            "{name}"
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_yuba_survey_gives_its_fish_by_condition_and_clip() {
    let reference = &expected("carcass/expected.json")["yuba_carcass_2009_2015"];
    let report = Folder::new()
        .run(&["check", &shared("carcass/yuba_carcass_2009_2015.csv"), "--format", "json"])
        .succeeded()
        .json();
    assert_eq!(report["fish"], reference["fish"]);
    for class in reference["condition_clip"].as_array().unwrap() {
        let condition = class["condition"].as_str().filter(|word| *word != "NA").map(|word| word.replace(' ', "_"));
        let clip = match class["clip"].as_str().unwrap() {
            "TRUE" => "clipped",
            "FALSE" => "unclipped",
            _ => "unknown",
        };
        let ours = serde_json::json!({ "condition": condition, "clip": clip, "fish": class["fish"] });
        assert!(report["fish_by_condition_and_clip"].as_array().unwrap().contains(&ours), "{ours}");
    }
}

pub const FEATHER: [&str; 4] = ["lab_recoveries", "cwt", "chops", "releases"];

#[test]
#[ignore = "needs ../shared"]
fn feather_river_from_field_sheets_to_hatchery_share() {
    let (_season, server, upload) = uploaded("feather-river", "carcass/feather_2011", &FEATHER);
    upload.succeeded();
    let row =
        |path: &str, index: usize| server.api(&format!("estimates/{path}?stratum=Feather%20River"))[index].clone();
    let (escapement, sample, hatchery, share) =
        (row("abundance", 0), row("expansions", 0), row("origin", 0), row("origin", 2));
    assert_close(&escapement["estimate"], 45_216.6, 0.05);
    assert_eq!(escapement["inputs"]["handled_by_period"][5], 5878.0);
    assert_eq!([&sample["heads_taken"], &sample["heads_joined"]], [1632, 1514]);
    assert_close(&share["estimate"], 0.905, 0.025);
    let [of_total, of_hatchery, of_share] =
        [escapement, hatchery, share].map(|row| row["cv"].as_f64().unwrap().powi(2));
    assert_close(&of_hatchery.into(), of_total + of_share - of_total * of_share, 1e-12);

    let (_season, server, upload) = uploaded("feather-river", "carcass/feather_2013", &FEATHER);
    upload.failed_with("does not match exactly one row of chop_header.csv");
    assert_close(&server.api("estimates/abundance?stratum=Feather%20River")[0]["estimate"], 137_323.59, 0.05);
}

#[test]
#[ignore = "needs ../shared"]
fn creels_over_mqtt() {
    let figure =
        |server: &Server, quantity: &str| server.api(&format!("estimates/abundance?quantity={quantity}"))[0].clone();
    let (_season, server, upload) =
        uploaded("east-canyon-creel", "creel/east_canyon_2016", &["interviews", "counts", "calendar"]);
    upload.succeeded();
    for (quantity, total) in [("angler_hours", 43_813.03), ("caught", 13_270.45), ("fish", 7389.19)] {
        assert_close(&figure(&server, quantity)["estimate"], total, 0.005);
    }
    assert_close(&figure(&server, "angler_hours")["se"], 2228.37, 0.005);

    let (_season, server, upload) =
        uploaded("skagit-creel", "creel/skagit_2021", &["catch", "effort", "interview", "closures", "calendar"]);
    upload.succeeded();
    assert_close(&figure(&server, "angler_hours")["estimate"], 33_639.26, 0.005);
    assert_close(&figure(&server, "released_unclipped")["estimate"], 816.41, 0.005);
    assert!(
        figure(&server, "fish")["warnings"].to_string().contains("changed the angler-hours of past periods: 2021-02")
    );
}

#[test]
#[ignore = "needs ../shared"]
fn a_bus_route_creel() {
    let (season, interviews) = (Folder::new(), shared("creel/bus_route_example/interviews.csv"));
    season.write(
        "season.toml",
        "strata.Lake.creel = { design = 'access', site_probabilities = { North = 0.2, South = 0.175, Pier = 0.125 } }",
    );
    let map = "common = { stratum = { value = 'Lake' }, species = { value = 'other' }, date = 'date' }\n\
        [[tables]]\n[[tables.events]]\nkind = 'creel_day'\nfields = {}\n\
        [[tables.events]]\nkind = 'interview'\nfields = { site = 'site', anglers = { value = 1 }, complete = { value = true }, \
        hours = 'effort_hours', caught = 'catch_count', anglers_counted = 'n_counted', anglers_interviewed = 'n_interviewed' }";
    season.write("map.toml", map);
    season.run(&["import", &interviews, "--map", "map.toml"]).succeeded();
    let rows = season.estimate(&["abundance"]);
    assert_close(&rows[0]["estimate"], 626.25, 1e-6);
    assert_close(&rows[3]["estimate"], 313.190476, 1e-6);
}
