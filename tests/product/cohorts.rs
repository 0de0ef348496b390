//! Cohort reconstruction against an outside answer, and against simulated truth.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::support::*;

/// The rows of the winter-run season, by brood, age and quantity.
struct Broods(BTreeMap<[String; 3], Value>);

impl Broods {
    fn of(files: &[&str]) -> Self {
        let folder =
            Folder::with_imported(&Vec::from_iter(files.iter().map(|name| shared(&format!("cohorts/{name}.csv")))));
        let rows = folder.estimate(&["cohorts", "--by", "brood_year,age"]);
        let keyed =
            |row: Value| (["brood_year", "age", "quantity"].map(|key| row[key].as_str().unwrap().to_owned()), row);
        Self(rows.into_iter().map(keyed).collect())
    }

    fn row(&self, brood: &str, age: &str, quantity: &str) -> &Value {
        self.0.get(&[brood, age, quantity].map(str::to_owned)).unwrap_or_else(|| panic!("no {brood} {age} {quantity}"))
    }

    /// Returns the number of figures compared.
    fn assert_figures(&self, brood: &str, age: &str, expected: &Value) -> usize {
        let mut compared = 0;
        for (name, figure) in expected.as_object().unwrap().iter().filter(|(name, _)| !name.starts_with("monthly")) {
            if name == "ages" {
                let ages = figure.as_object().unwrap();
                compared += ages.iter().map(|(age, figures)| self.assert_figures(brood, age, figures)).sum::<usize>();
                continue;
            }
            let (quantity, column) = name.strip_suffix("_se").map_or((&name[..], "estimate"), |name| (name, "se"));
            let found = &self.row(brood, age, quantity)[column];
            match figure.as_f64() {
                Some(figure) => assert_close(found, figure, 1e-5 * figure.abs().max(0.01)),
                None => assert!(found.is_null(), "{brood} {age} {name}"),
            }
            compared += 1;
        }
        compared
    }

    fn assert_all(&self, expected: &Value) {
        let broods = expected.as_object().unwrap();
        assert!(broods.iter().map(|(brood, figures)| self.assert_figures(brood, "", figures)).sum::<usize>() > 100);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn sacramento_winter_run_gives_the_expected_cohorts() {
    let expected: Value = serde_json::from_slice(&std::fs::read(shared("cohorts/expected.json")).unwrap()).unwrap();
    let files = ["releases", "recoveries", "spawning_ground", "fishery_rules", "length_at_age"];
    Broods::of(&files[..3]).assert_all(&expected["landed_only"]);
    let broods = Broods::of(&files);
    broods.assert_all(&expected["standard"]);
    // The river fishery and Oregon found a tag or two in other years, which makes no hole in this brood's.
    assert_eq!(broods.row("2002", "", "smolt_to_adult")["status"], "complete");

    for (brood, figures) in expected["incomplete"]["broods"].as_object().unwrap() {
        for (age, quantity, name) in [
            ("", "left_at_sea", "left_at_sea"),
            ("", "survival_to_age_2", "survival_to_age_2"),
            ("2", "maturation_rate", "maturation_rate_2"),
        ] {
            let (row, figure) = (broods.row(brood, age, quantity), figures["projected"][name].as_f64().unwrap());
            assert_close(&row["estimate"], figure, 1e-5 * figure);
            assert_eq!(row["status"], "provisional");
            assert!(row["lower"].as_f64().unwrap() <= figure && figure < row["upper"].as_f64().unwrap(), "{row}");
        }
    }
}

#[test]
fn simulated_rates_are_covered() {
    let (folder, scenario) = (Folder::new(), std::fs::read_to_string(in_project("examples/two-rivers.toml")).unwrap());
    folder.write("broods.toml", scenario.replace("years = 1 ", "years = 4 "));
    let scores = folder.run(&["simulate", "broods.toml", "--cohorts", "--format", "json"]);
    let scores = scores.succeeded().json();
    assert!(scores.as_array().unwrap().len() >= 9);
    for row in scores.as_array().unwrap() {
        assert!((0.92..=0.97).contains(&row["coverage"].as_f64().unwrap()), "{row}");
    }
}
