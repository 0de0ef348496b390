//! The estimates do not depend on how a file was saved. All data are made up.

use crate::support::*;

const RELEASES: &str = "record_code,tag_code_or_release_id,species,rearing_type,brood_year,cwt_1st_mark,cwt_1st_mark_count,non_cwt_1st_mark,non_cwt_1st_mark_count,\
cwt_2nd_mark,cwt_2nd_mark_count,non_cwt_2nd_mark,non_cwt_2nd_mark_count
T,060101,1,H,2009,5000,25000,0000,75000,,,,
";

const CATCH: &str = "reporting_agency,catch_year,catch_sample_id,species,fishery,sample_type,detection_method,number_caught,number_sampled,number_recovered_decoded,number_estimated,\
catch_location_code,first_period,last_period,number_recovered_no_cwts,number_recovered_lost_cwts,number_recovered_unreadable,\
number_recovered_unresolved,number_recovered_not_processed,number_recovered_pseudotags
XDFW,2012,55,1,10,1,V,25000,5000,2,5.0,6M,,,0,0,0,0,0,0
";

const RECOVERIES: &str = "reporting_agency,run_year,recovery_id,species,fishery,sample_type,catch_sample_id,tag_status,tag_code,estimated_number,recovery_date
XDFW,2012,A1,1,10,1,55,1,060101,5.0,2012-07-15
XDFW,2012,A2,1,10,1,55,1,060101,,201207
";

fn season(files: &[Vec<u8>]) -> Folder {
    let folder = Folder::new();
    let names: Vec<_> = (0..)
        .zip(files)
        .map(|(index, bytes)| folder.write(&format!("{index}.dat"), bytes).display().to_string())
        .collect();
    folder.run(&with_files(&["import"], &names)).succeeded();
    folder
}

#[test]
fn sheets_and_rmis_files_give_the_clean_files_estimates() {
    let sheets =
        example_sheets().map(|path| std::fs::read_to_string(path).unwrap().split_once('\n').unwrap().1.to_owned());
    let tables: Vec<_> = sheets.iter().map(String::as_str).chain([RELEASES, CATCH, RECOVERIES]).collect();
    let estimates = |files: Vec<Vec<u8>>| {
        let folder = season(&files);
        ["contributions", "origin"].map(|table| folder.estimate(&[table]))
    };
    let clean = estimates(tables.iter().map(|table| table.as_bytes().to_vec()).collect());
    assert!(clean[0].iter().any(|row| row["tag_code"] == "060101" && row["estimate"] == 40.0), "{clean:#?}");
    let saved: Vec<_> = tables.iter().map(|table| forms::forms(table, &["25000", "400000"])).collect();
    for (index, (form, _)) in saved[0].iter().enumerate() {
        assert_eq!(estimates(saved.iter().map(|forms| forms[index].1.clone()).collect()), clean, "{form}");
    }
}

#[test]
fn matrices_give_the_clean_files_fit() {
    let histories = "disc,w1,w2,w3,w4\n1,1,1,0,0\n2,1,0,1,0\n3,1,1,1,2\n4,0,1,1,0\n5,0,1,0,2\n6,0,0,1,2\n7,1,0,0,0\n8,0,0,1,0\n9,0,1,0,0\n";
    for (command, matrix) in
        [("petersen", "40,10,2,400.5\n5,50,12,500\n1,8,45,450\n600,900,1800,0\n"), ("cjs", histories)]
    {
        let folder = Folder::new();
        let fit = |bytes: &[u8]| {
            folder.run(&[command, folder.write("m", bytes).to_str().unwrap(), "--format", "json"]).succeeded().json()["estimate"].clone()
        };
        let clean = fit(matrix.as_bytes());
        assert!(clean.is_f64());
        for (form, bytes) in
            forms::encodings(matrix).into_iter().chain([("thousands", matrix.replace("1800", "\"1,800\"").into())])
        {
            assert_eq!(fit(&bytes), clean, "{command}, {form}");
        }
    }
}

#[test]
fn a_code_that_lost_its_zero_is_matched_only_if_one_release_fits() {
    let damaged = RECOVERIES.replace("060101", "60101");
    let rows = season(&[RELEASES, CATCH, &damaged].map(Into::into)).estimate(&["contributions"]);
    assert_eq!((&rows[0]["tag_code"], rows[0]["estimate"].as_f64()), (&"060101".into(), Some(40.0)));
    assert!(rows[0]["warnings"].to_string().contains("zero"), "{rows:#?}");

    let twin = RELEASES.replace("060101", "0060101");
    let rows = season(&[RELEASES, &twin, CATCH, &damaged].map(Into::into)).estimate(&["contributions"]);
    assert!(rows[0]["estimate"].is_null() && rows[0]["not_expandable"] == 2, "{rows:#?}");
}

#[test]
fn a_readers_clock_is_doubted_and_then_corrected() {
    let folder = Folder::new();
    let read = |tag: u32, antenna: u32, day: &str| format!("TAG: 01 0{antenna} {day} 10:00:00.000 3DD.{tag:010X}\n");
    let log: String = (1..=30)
        .map(|tag| read(tag, 1, "05/20/2026") + &read(tag, 2, if tag <= 10 { "01/01/2012" } else { "05/20/2026" }))
        .collect();
    folder.write("reader.log", log);
    let imported = folder.run(&["import", "reader.log", "--site", "A"]).succeeded();
    assert!(imported.errors.contains("10 reads are dated 2012-01-01, as when a reader's clock has been reset"));
    let site = "[pit]\nfirst_day = '2026-01-01'\nmarker_tags = ['989.000000000030']\n[sites.A]\narrays = [{ name = 'lower', antennas = ['01'] }, { name = 'upper', antennas = ['02'] }]\n";
    let upper = |settings: &str| {
        folder.write("season.toml", format!("{site}{settings}"));
        folder.estimate(&["arrays", "--where", "array=upper"]).remove(0)
    };
    let doubted = upper("");
    assert!(doubted["tags"] == 19 && doubted["warnings"].to_string().contains("clock"), "{doubted:#}");
    let corrected = upper(
        "[[pit.clocks]]\nsite = 'A'\nlast_day = '2012-12-31'\nshowed = '2012-01-01T00:00'\nwas = '2026-05-21T00:00'\n",
    );
    assert!(corrected["tags"] == 29 && !corrected["warnings"].to_string().contains("clock"), "{corrected:#}");
}
