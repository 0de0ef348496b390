//! Carcass models with covariates, and the smoothed Petersen, against answers worked out elsewhere.

use serde_json::Value;

use crate::abundance_reference::{assert_absolute, assert_relative, expected};
use crate::support::*;

fn cjs(survey: &str, flags: &[&str]) -> Finished {
    let [histories, chops, covariates] =
        ["CH", "Chops", "Covariates"].map(|kind| shared(&format!("carcass-covariates/cjs/{survey}_{kind}.csv")));
    let files = ["cjs", &histories, "--chops", &chops, "--covariates", &covariates];
    Folder::new().run(&[&files[..], &["--draws", "100", "--format", "json"], flags].concat())
}

fn listed(numbers: &Value) -> String {
    numbers.to_string().replace(['[', ']'], "")
}

fn has_finding(result: &Value, code: &str) -> bool {
    result["findings"].as_array().unwrap().iter().any(|finding| finding["code"] == code)
}

#[test]
#[ignore = "needs ../shared"]
fn californias_nine_models_reach_their_peaks_and_the_same_is_chosen() {
    let reference = expected("carcass-covariates/expected.json");
    for (name, survey, flags) in [
        ("demo", "demo", &[][..]),
        ("demo_gaps_1_1_1_2", "demo", &["--gaps", "1,1,1,2"]),
        ("AR_2021", "AR_2021", &[]),
        ("SRwinter_2021", "SRwinter_2021", &[]),
    ] {
        let (result, case) = (cjs(survey, flags).succeeded().json(), &reference[name]);
        assert_eq!([&result["model_number"], &result["c_hat_df"]], [&case["best_by_qaicc"], &case["c_hat_df"]]);
        assert_absolute(&result["c_hat"], &case["c_hat"], 1e-4);
        let (ours, theirs) = (result["models"].as_array().unwrap(), case["models"].as_array().unwrap());
        assert_eq!((ours.len(), &ours[0]["escapement"]), (theirs.len(), &result["estimate"]));
        for model in theirs {
            let own = ours.iter().find(|own| own["number"] == model["model"]).unwrap();
            assert_absolute(&own["log_likelihood"], &model["loglik"], 0.001);
            assert_absolute(&own["qaicc"], &model["qaicc"], 0.002);
            assert_relative(&own["escapement"], &model["escapement"], &0.001.into());
        }
    }
    cjs("SRwinter_2021", &["--model", "4"]).failed_with("do not differ in sex");
    let subsampled = &reference["demo_subsampled"];
    for model in subsampled["models"].as_array().unwrap() {
        let flags = ["--model", &model["model"].to_string(), "--subsampled", &listed(&subsampled["one_in"])];
        assert_relative(
            &cjs("demo", &flags).json()["estimate"],
            &model["escapement_subsampled"]["skipped_chopped"],
            &0.001.into(),
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn covariates_are_joined_by_tag_and_those_that_are_missing_are_named() {
    let text = std::fs::read_to_string(shared("carcass-covariates/cjs/demo_Covariates.csv")).unwrap();
    let (folder, mut lines) = (Folder::new(), Vec::from_iter(text.lines()));
    let [histories, chops] = ["CH", "Chops"].map(|kind| shared(&format!("carcass-covariates/cjs/demo_{kind}.csv")));
    let fit = |lines: &[&str]| {
        folder.write("covariates.csv", lines.join("\n"));
        folder.run(&[
            "cjs",
            &histories,
            "--chops",
            &chops,
            "--covariates",
            "covariates.csv",
            "--draws",
            "100",
            "--format",
            "json",
        ])
    };
    lines[1..].reverse();
    assert_close(&fit(&lines).json()["estimate"], 2040.15, 0.1);
    *lines.last_mut().unwrap() = "111,M,";
    assert!(fit(&lines).json()["warnings"].to_string().contains("carcasses with no length: 1 (111)"));
    *lines.last_mut().unwrap() = "111,M,75.5";
    fit(&lines).failed_with("line 154, column 3: a length of 75.5 is far from the usual");
}

fn smoothed(file: &str, flags: &[&str]) -> Value {
    let path = shared(&format!("smoothing/{file}"));
    Folder::new()
        .run(&[&["petersen", &path, "--method", "smoothed", "--format", "json"], flags].concat())
        .succeeded()
        .json()
}

#[track_caller]
fn assert_total(ours: &Value, theirs: &Value, tolerance: &Value) {
    assert_relative(&ours["estimate"], &theirs["median"], &tolerance["median"]);
    ["lower", "upper"]
        .into_iter()
        .for_each(|limit| assert_relative(&ours[limit], &theirs[limit], &tolerance["limits"]));
}

#[test]
#[ignore = "needs ../shared"]
fn every_smoothed_table_agrees_with_its_long_chains() {
    let reference = expected("smoothing/expected.json");
    assert_eq!(reference["cases"].as_object().unwrap().len(), 6);
    for case in reference["cases"].as_object().unwrap().values() {
        let (jumps, tolerance) = (listed(&case["jump_after"]), &case["tolerance"]);
        let flags = match case["model"].as_str().unwrap() {
            "origin" => vec!["--clip-rate", "0.25", "--hatchery-after", "22"],
            "diagonal" => vec!["--jump-after", &jumps],
            _ => Vec::new(),
        };
        let result = smoothed(case["file"].as_str().unwrap(), &flags);
        assert_total(&result, &case["unmarked_total"], tolerance);
        assert!(!has_finding(&result, "far_out_trial"));
        for part in ["wild_total", "hatchery_total"].into_iter().filter(|part| !case[part].is_null()) {
            assert_total(&result[part], &case[part], tolerance);
        }
        for (own, stratum) in result["strata"].as_array().unwrap().iter().zip(case["strata"].as_array().unwrap()) {
            if stratum["unmarked"][1].as_f64() > result["estimate"].as_f64().map(|all| all / 100.0) {
                assert_relative(
                    &own["estimate"],
                    &stratum["unmarked"][1],
                    &tolerance["median_of_stratum_over_1_percent"],
                );
            }
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_failed_trial_is_named_and_can_be_set_aside() {
    let (file, jumps) = ("junction_city_2003_chinook_raw.csv", ["--jump-after", "22,39"]);
    let raw = smoothed(file, &jumps);
    assert!(
        raw["status"] == "provisional"
            && raw["warnings"][0].as_str().unwrap().starts_with("8 of the 2876 fish marked in 41")
    );
    let mended = smoothed(file, &[&jumps[..], &["--set-aside", "41"]].concat());
    assert_eq!(mended["status"], "complete");
    assert_close(&mended["estimate"], 5.7e6, 0.3e6);
}

#[test]
#[ignore = "needs ../shared"]
fn sheets_with_gaps_are_smoothed_live_as_their_tables_are() {
    let reference = expected("smoothing/expected.json");
    let one_trap = "strata.'Junction City'.marks = { one_trap = true, jump_after = ['2003-05-28', '2003-09-24'] }";
    for (name, settings, period) in
        [("junction_city_2003_chinook_gaps", one_trap, "by week"), ("conne_1987_gaps", "", "by day")]
    {
        let (season, case) = (Folder::new(), &reference["cases"][name]);
        season.write("season.toml", format!("complete = true\n{settings}"));
        let server = season.serve(None);
        season.start_upload(server.mqtt_port, &[shared(&format!("smoothing/{name}.marks.csv"))]).finish().succeeded();
        server.catch_up(&season.all_estimates());
        let row = &server.api("estimates/abundance")[0];
        assert!(row["method"].as_str().unwrap().ends_with(period) && has_finding(row, "trap_gap"), "{row}");
        assert_total(&row["inputs"]["unmarked_total"], &case["unmarked_total"], &case["tolerance"]);
        let marked = if settings.is_empty() { case["marked"].as_f64().unwrap() } else { 0.0 };
        assert_close(&row["estimate"], row["inputs"]["unmarked_total"]["estimate"].as_f64().unwrap() + marked, 1e-6);
    }
}
