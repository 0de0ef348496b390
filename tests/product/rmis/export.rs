//! Exported files against the rules of the format.

use super::validator::faults;
use super::*;
use crate::reference::chinook_2012;

/// The text of each file, and what the command said.
fn export(folder: &Folder) -> (Vec<String>, String) {
    let said = folder.run(&["export", "rmis", "--out", "out", "--agency", "CDFW"]).succeeded();
    let files = ["recoveries", "catch-sample", "releases"].map(|name| folder.read(&format!("out/{name}.csv")));
    (files.to_vec(), said.out + &said.errors)
}

#[test]
fn field_sheets_are_exported_by_the_rules() {
    let (files, said) = export(&Folder::with_imported(&example_sheets()));
    assert_eq!(faults(&files, &said), [].into());
    assert!(faults(&files, "").contains("coordinator is required"));

    for (right, wrong, rule) in [
        ("\"5000\"", "\"500\"", "form of recorded_mark"),
        ("\"4.1\"", "4.1", "quoting"),
        ("\"54\"", "\"50\"", "fishery is the stratum's"),
    ] {
        let spoilt = [files[0].replacen(right, wrong, 1), files[1].clone()];
        assert!(faults(&spoilt, &said).contains(rule), "{rule}");
    }
}

#[test]
fn untagged_and_unclipped_releases_are_exported_by_the_rules() {
    let untagged = "record_code=N tag_code_or_release_id=!0401 cwt_1st_mark= cwt_1st_mark_count= non_cwt_1st_mark=0000 non_cwt_1st_mark_count=9";
    let releases = ["", "tag_code_or_release_id=630002 cwt_1st_mark=0000", untagged];
    let (files, said) = export(&season(&releases, &["mark_rate=0.333333333"], &heads("01", 10, "")));
    assert_eq!(faults(&files, &said), [].into());
}

#[test]
#[ignore = "needs ../shared"]
fn real_files_are_exported_by_the_rules_with_the_formats_columns() {
    let (files, said) = export(&Folder::with_imported(&chinook_2012()));
    // The agencies' own files break these two, and their values are not ours to change.
    let inherited = ["a recovery's stratum is there", "detection_method is the stratum's"].map(str::to_owned).into();
    assert_eq!(faults(&files, &said), inherited);
    let sources = Vec::from_iter(chinook_2012().iter().map(|path| std::fs::read_to_string(path).unwrap()));
    assert!(faults(&sources, &said).is_superset(&inherited));
    for (written, real) in files.iter().zip(chinook_2012().iter().rev()) {
        let real = std::fs::read_to_string(real).unwrap();
        let [written, real] = [written, &real].map(|text| text.lines().next().unwrap().replace('"', ""));
        // A query export adds names and the like after the format's own columns.
        let of_format = real.split(',').take_while(|column| !column.ends_with("_name") && *column != "record_origin");
        assert!(written.starts_with(&Vec::from_iter(of_format).join(",")), "{written}\n{real}");
    }
}
