//! Each kind of slip gives the right number or a finding, and its fix gives the clean season's number.

use serde_json::{Value, json};

use super::seasons::{KINDS, Season};
use super::{audit, codes, fish, fix, listed};
use crate::support::*;

fn clean(kind: &str) -> Season {
    Season::of(KINDS.iter().find(|(own, _)| *own == kind).unwrap().1, 1)
}

impl Season {
    /// Sets `column` in the rows of `sheet` for which `change` gives a value. It is given the row's number and cells.
    fn with(mut self, sheet: &str, column: &str, change: impl Fn(usize, &[String]) -> Option<String>) -> Self {
        let sheet = self.sheets.iter_mut().find(|own| own.name == sheet).unwrap();
        let column = sheet.columns.iter().position(|own| *own == column).unwrap();
        for (number, row) in sheet.rows.iter_mut().enumerate() {
            change(number, row).into_iter().for_each(|value| row[column] = value);
        }
        self
    }
}

fn figures(row: &Value) -> Value {
    json!([row["estimate"], row["se"], row["status"]])
}

/// The files and lines that `reconcile` lists under `code`.
fn listed_under(folder: &Folder, code: &str) -> Vec<Value> {
    let exceptions = listed(folder, &["reconcile"]).into_iter().filter(|exception| exception["kind"] == code);
    exceptions.map(|exception| json!([exception["source"], exception["line"]])).collect()
}

#[test]
fn chops_with_no_run_are_found_and_a_merge_gives_the_clean_escapement() {
    let (season, name) = (clean("carcass tags"), "Butte Creek");
    let expected = figures(&fish(&season.imported(), name));
    let folder = season.with("chops.csv", "run", |_, row| (row[0] == name).then(String::new)).imported();
    let short = || folder.estimate(&["abundance", "--where", "stratum=Butte Creek", "--where", "run=fall"]).remove(0);
    assert_eq!((&short()["status"], codes(&short())), (&json!("provisional"), vec!["missing_run"]));
    assert_eq!(fish(&folder, "Upper Mill Creek")["status"], "complete");
    assert_eq!(listed_under(&folder, "missing_run").len(), 9);
    assert_eq!(audit(&folder, &["--where", "file=chops.csv"])[0]["left_out"], 9);

    let merge = fix(&folder, &["--merge", name, "--into", name, "--run", "fall"]);
    assert_eq!(figures(&fish(&folder, name)), expected);
    fix(&folder, &["--undo", &merge]);
    assert_eq!(short()["status"], "provisional");
}

#[test]
fn names_that_differ_in_case_spacing_or_unicode_form_are_one() {
    let renamed = |spellings: [&'static str; 4]| {
        let spell = |number: usize, row: &[String]| (row[0] == "Fir Creek").then(|| spellings[number % 4].to_owned());
        let season = clean("typed totals").with("carcasses.csv", "stratum", spell);
        season.with("totals.csv", "stratum", spell).with("scale-ages.csv", "stratum", spell).imported()
    };
    let origin = |folder: Folder| Vec::from_iter(folder.estimate(&["origin"]).iter().map(figures));
    assert_eq!(
        origin(renamed(["Fr\u{e8}re Creek", "fr\u{e8}re creek", "Fr\u{e8}re\u{a0} Creek", "Fre\u{300}re Creek"])),
        origin(renamed(["Fr\u{e8}re Creek"; 4]))
    );
}

#[test]
fn a_near_spelling_is_a_finding_until_it_is_merged() {
    let share = |folder: &Folder| {
        let rows = folder.estimate(&["origin", "--where", "stratum=Fir Creek"]);
        rows.into_iter().find(|row| row["quantity"] == "hatchery_share").unwrap()
    };
    let misspell =
        |_, row: &[String]| (row[0] == "Fir Creek" && row[3] == "2026-09-23").then(|| "Fir Creeek".to_owned());
    let folder = clean("typed totals").with("carcasses.csv", "stratum", misspell).imported();
    assert_eq!((&share(&folder)["status"], codes(&share(&folder))), (&json!("provisional"), vec!["similar_name"]));
    fix(&folder, &["--merge", "Fir Creeek", "--into", "Fir Creek"]);
    assert_eq!(figures(&share(&folder)), figures(&share(&clean("typed totals").imported())));
}

#[test]
fn two_whole_studies_with_like_names_are_two_places() {
    let rename = |_, row: &[String]| Some(if row[0] == "Butte Creek" { "Bear Creek" } else { "Beer Creek" }.to_owned());
    let sheets = ["carcasses.csv", "recaptures.csv", "chops.csv"];
    let folder =
        sheets.iter().fold(clean("carcass tags"), |season, sheet| season.with(sheet, "stratum", rename)).imported();
    assert_eq!(["Bear Creek", "Beer Creek"].map(|name| fish(&folder, name)["status"].clone()), ["complete"; 2]);
}

#[test]
fn reaches_that_tags_drift_between_are_merged_into_one_fit() {
    let (season, name) = (clean("carcass tags"), "Butte Creek");
    let expected = figures(&fish(&season.imported(), name));
    let downstream =
        |number: usize, row: &[String]| (row[0] == name && number.is_multiple_of(2)).then(|| "Canyon".to_owned());
    let folder =
        season.with("carcasses.csv", "stratum", downstream).with("recaptures.csv", "stratum", downstream).imported();
    for reach in [name, "Canyon"] {
        let row = fish(&folder, reach);
        assert!(row["status"] == "provisional" && codes(&row).contains(&"disc_tag_in_other_stratum"), "{row}");
    }
    fix(&folder, &["--merge", "Canyon", "--into", name]);
    assert_eq!(figures(&fish(&folder, name)), expected);
}

#[test]
fn stray_disc_tags_are_listed_and_matter_by_their_number() {
    for (strays, status) in [(1, "complete"), (20, "provisional")] {
        let garble = |number, _: &[String]| (number < strays).then(|| format!("X{number}"));
        let folder = clean("carcass tags").with("recaptures.csv", "disc_tag", garble).imported();
        let row = fish(&folder, "Upper Mill Creek");
        assert!(row["status"] == status && codes(&row).contains(&"stray_disc_tag"), "{row}");
        let mut lines = listed_under(&folder, "stray_disc_tag");
        lines.sort_by_key(|place| place[1].as_u64());
        assert_eq!(lines, Vec::from_iter((0..strays).map(|number| json!(["recaptures.csv", number + 2]))));
    }
}

#[test]
fn a_week_that_does_not_fit_its_date_is_sized_by_the_other_fit() {
    let right = fish(&clean("carcass tags").imported(), "Upper Mill Creek");
    let folder =
        clean("carcass tags").with("chops.csv", "week", |number, _| (number == 3).then(|| "9".to_owned())).imported();
    let row = fish(&folder, "Upper Mill Creek");
    let finding =
        row["findings"].as_array().unwrap().iter().find(|finding| finding["code"] == "week_contradicts_date").unwrap();
    assert_close(
        &finding["fish"],
        (right["estimate"].as_f64().unwrap() - row["estimate"].as_f64().unwrap()).abs(),
        1e-6,
    );
    assert_eq!(row["status"], "provisional");
    assert_eq!(listed_under(&folder, "week_contradicts_date"), [json!(["chops.csv", 5])]);
}

#[test]
fn an_impossible_trip_is_left_out_and_a_whole_partys_hours_are_not() {
    let with_hours = |anglers: &'static str, hours: &'static str| {
        let season = clean("roving creel").with("interviews.csv", "anglers", |_, _| Some(anglers.to_owned()));
        season.with("interviews.csv", "hours", |number, _| (number == 0).then(|| hours.to_owned())).imported()
    };
    for (anglers, hours, status, fate) in [
        ("2", "450", "provisional", "left_out"),
        ("1", "450", "provisional", "left_out"),
        ("2", "28", "provisional", "left_out"),
        ("1", "28", "complete", "used"),
        ("1", "65", "provisional", "used"),
    ] {
        let folder = with_hours(anglers, hours);
        let first = &audit(&folder, &["--rows", "--where", "file=interviews.csv"])[0];
        assert_eq!(
            [&fish(&folder, "Skagit River")["status"], &first["fate"]],
            [status, fate],
            "{anglers} for {hours} hours"
        );
    }
}

#[test]
fn a_sum_by_fishery_misses_a_stratum_whose_total_has_not_come() {
    let mut season = clean("typed totals");
    season.sheets.iter_mut().filter(|sheet| sheet.name == "totals.csv").for_each(|sheet| _ = sheet.rows.pop());
    let rows = season.imported().estimate(&["contributions", "--where", "fishery=spawning ground"]);
    assert!(!rows.is_empty() && rows.iter().all(|row| codes(row).contains(&"strata_left_out")), "{rows:?}");
}

#[test]
fn a_sum_misses_a_stratum_whose_only_row_is_in_quarantine() {
    let folder = Folder::new();
    folder.write(
        "totals.csv",
        "stratum,species,date,fish,fishery\nCove,coho,2026-07-01,lots,net\nBay,coho,2026-07-01,900,net\n",
    );
    folder.run(&["import", "totals.csv"]).failed_with("lots");
    assert_eq!(fish(&folder, "Bay")["status"], "complete");
    for by in ["year", "fishery"] {
        let sums = folder.estimate(&["abundance", "--by", by]);
        assert!(!sums.is_empty() && sums.iter().all(|sum| sum["status"] != "complete"), "{sums:?}");
    }
}

#[test]
fn a_run_that_the_settings_call_open_holds_back_typed_totals() {
    let season = Season {
        settings: "complete = false\nstrata.'Area 8 net'.complete = true\n".to_owned(),
        ..clean("catch sample")
    };
    let folder = season.imported();
    assert_eq!(codes(&fish(&folder, "Area 7 net")), ["run_open"]);
    for row in folder.estimate(&["origin"]) {
        assert_eq!(row["status"], if row["stratum"] == "Area 7 net" { "provisional" } else { "complete" });
    }
}

#[test]
fn recoveries_under_another_agency_name_are_listed() {
    let season = clean("RMIS").with("recoveries.csv", "reporting_agency", |_, _| Some("USFWS".to_owned()));
    let (folder, recoveries) = (season.imported(), season.sheets.last().unwrap().rows.len());
    assert_eq!(listed_under(&folder, "recovery_without_sample").len(), recoveries);
    assert_eq!(listed_under(&folder, "recoveries_disagree").len(), 4);
    assert!(folder.estimate(&["contributions"]).iter().all(|row| row["status"] != "complete"));
}

#[test]
fn a_sheet_with_the_columns_of_another_is_a_finding() {
    let mut season = clean("carcass tags");
    season.sheets.retain(|sheet| sheet.name != "chops.csv");
    let carcasses = season.sheets.iter_mut().find(|sheet| sheet.name == "carcasses.csv").unwrap();
    carcasses.columns.push("chops");
    carcasses.rows.iter_mut().for_each(|row| row.push("1".to_owned()));
    let row = fish(&season.imported(), "Butte Creek");
    assert!(row["status"] == "provisional" && codes(&row).contains(&"columns_of_another_sheet"), "{row}");
}

#[test]
fn ptagis_reads_that_have_the_date_of_marking_do_not_pass_for_taggings() {
    let folder = Folder::new();
    let check = |text: &str| {
        folder.write("export.csv", text);
        folder.run(&["check", "export.csv", "--format", "json"]).json()
    };
    let history = check(
        "Tag Code,Mark Date MMDDYYYY,Event Site Code Value,Event Date Time Value,Antenna ID\n\
         3DD.0077B2C101,4/2/2024,LWE,8/30/2026 4:10:00 AM,B1\n",
    );
    assert_eq!(history["detections"], 1);
    let summary = check(
        "Tag Code,Mark Date MMDDYYYY,Site Name,First Time Value\n3DD.0077B2C101,4/2/2024,LWE,8/30/2026 4:10:00 AM\n",
    );
    assert!(summary["warnings"].to_string().contains("First Time Value"), "{summary}");
}

/// Whether the first row of `table` for `stratum` is held back by `code`.
#[track_caller]
fn assert_held_back(season: &Season, table: &str, stratum: &str, code: &str) {
    let row = season.imported().estimate(&[table, "--where", &format!("stratum={stratum}")]).remove(0);
    assert!(row["status"] == "provisional" && codes(&row).contains(&code), "{row}");
}

#[test]
fn counts_of_the_same_fish_or_anglers_are_not_added_in_silence() {
    for (column, value) in [(6, "LB"), (6, ""), (4, ":05")] {
        let mut season = clean("sonar");
        let copies = Vec::from_iter(season.sheets[0].rows.iter().filter(|row| row[6] == "near bank").cloned());
        season.sheets[0].rows.extend(copies.into_iter().map(|mut row| {
            row[column] = if column == 4 { row[4].replace(":00", value) } else { value.to_owned() };
            row
        }));
        assert_held_back(&season, "abundance", "Kenai River", "counts_overlap");
    }
    let mut season = clean("roving creel");
    let counts = season.sheets.iter_mut().find(|sheet| sheet.name == "counts.csv").unwrap();
    counts.columns.push("time");
    for row in &mut counts.rows {
        let round = std::mem::replace(&mut row[3], "1".to_owned());
        row.push(if round == "1" { "09:00" } else { "14:00" }.to_owned());
    }
    assert_held_back(&season, "abundance", "Skagit River", "counts_overlap");
}

#[test]
fn rows_under_initials_or_another_kind_of_stratum_are_found() {
    let season =
        clean("roving creel").with("interviews.csv", "stratum", |number, _| (number < 30).then(|| "SK".to_owned()));
    assert_held_back(&season, "abundance", "Skagit River", "similar_name");
    let season = clean("traps").with("marks.csv", "stratum", |number, _| (number == 28).then(|| "CR".to_owned()));
    assert_held_back(&season, "abundance", "Conne River", "similar_name");

    let mut season = clean("carcass tags")
        .with("chops.csv", "stratum", |_, row| (row[0] == "Butte Creek").then(|| "Area 7 net".to_owned()));
    season.sheets.extend(clean("catch sample").sheets.into_iter().filter(|sheet| sheet.name == "totals.csv"));
    assert_held_back(&season, "abundance", "Butte Creek", "similar_name");
}

#[test]
fn recaptures_dated_on_the_day_of_tagging_are_found() {
    let is_moved = |row: &[String]| row[0] == "Butte Creek" && row[4] == "5";
    let season =
        clean("carcass tags").with("recaptures.csv", "date", |_, row| is_moved(row).then(|| "2026-09-30".to_owned()));
    let season = season.with("recaptures.csv", "week", |_, row| is_moved(row).then(|| "4".to_owned()));
    assert_held_back(&season, "abundance", "Butte Creek", "found_same_day");
}

#[test]
fn tagged_fish_that_are_not_recorded_as_clipped_are_found() {
    for clip in ["unclipped", ""] {
        let is_changed = |row: &[String]| row[0] == "Fir Creek" && row[3] == "2026-09-23" && row[5] == "clipped";
        let season =
            clean("typed totals").with("carcasses.csv", "clip", |_, row| is_changed(row).then(|| clip.to_owned()));
        assert_held_back(&season, "origin", "Fir Creek", "tag_without_clip");
    }
}

#[test]
fn one_mistyped_year_leaves_its_stratum_in_the_years_production() {
    let production = |season: Season| season.imported().estimate(&["production"]);
    let slipped = clean("typed totals")
        .with("catch-sample.csv", "date", |number, row| (number == 0).then(|| row[3].replace("2026", "2025")));
    let (right, rows) = (production(clean("typed totals")), production(slipped));
    assert_eq!(rows.len(), right.len());
    for (row, right) in rows.iter().zip(&right) {
        assert!(row["estimate"] == right["estimate"] && codes(row).contains(&"dates_far_apart"), "{row}");
    }
}

#[test]
fn a_typed_total_from_before_the_last_count_is_out_of_date() {
    let folder = clean("weir").imported();
    folder.write("totals.csv", "stratum,species,run,date,fish\nDeer Creek,chinook,fall,2026-09-23,250\n");
    folder.run(&["import", "totals.csv"]).succeeded();
    assert_eq!(codes(&fish(&folder, "Deer Creek")), ["total_out_of_date"]);
}
