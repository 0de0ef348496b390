//! Every row has one fate, and `complete` is earned.

mod audit;
mod damage;
mod findings;
mod seasons;

use serde_json::Value;

use crate::support::*;

const FATES: [&str; 6] = ["used", "repeated", "replaced", "left_out", "quarantined", "in_question"];

#[track_caller]
fn listed(folder: &Folder, arguments: &[&str]) -> Vec<Value> {
    serde_json::from_value(folder.run(&[arguments, &["--format", "json"]].concat()).succeeded().json()).unwrap()
}

#[track_caller]
fn audit(folder: &Folder, arguments: &[&str]) -> Vec<Value> {
    listed(folder, &[&["audit"], arguments].concat())
}

/// The row of a stratum's catch or escapement.
#[track_caller]
fn fish(folder: &Folder, stratum: &str) -> Value {
    let rows = folder.estimate(&["abundance", "--where", &format!("stratum={stratum}")]);
    rows.into_iter().find(|row| row["quantity"] == "fish").unwrap()
}

/// The codes of the findings that keep `row` from being complete, or of its notes if it is.
fn codes(row: &Value) -> Vec<&str> {
    let findings = row["findings"].as_array().unwrap().iter();
    let chosen = findings.filter(|finding| finding["is_material"] == (row["status"] != "complete"));
    chosen.map(|finding| finding["code"].as_str().unwrap()).collect()
}

/// Makes a fix, and gives its id.
#[track_caller]
fn fix(folder: &Folder, arguments: &[&str]) -> String {
    folder.run(&[&["correct", "--author", "A", "--reason", "R"], arguments].concat()).succeeded();
    listed(folder, &["history"]).pop().unwrap()["id"].as_str().unwrap().to_owned()
}
