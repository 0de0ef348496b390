//! The same year, sent again in other ways, and years with rows missing.

use std::io::Write;

use super::*;

const SEPTEMBER: &str = "catch_sample_id=A2 period=09";

fn two_months() -> Folder {
    season(&[""], &["", SEPTEMBER], &[heads("01", 10, ""), heads("02", 10, SEPTEMBER)].concat())
}

#[test]
fn a_year_sent_again_with_new_ids_replaces_the_first() {
    let folder = two_months();
    let [august, september] =
        ["B1", "B2 period=09"].map(|own| format!("submission_date=20250601 catch_sample_id={own}"));
    let recoveries = [heads("X", 10, &august), heads("Y", 10, &september)].concat();
    send(&folder, "june", &[&format!("{august} number_caught=5000 number_estimated=5"), &september], &recoveries, &[]);
    assert_close(&catch(&folder)["estimate"], 9000.0, 1e-9);
    assert_close(&contribution(&folder)["estimate"], 90.0, 1e-9);
}

#[test]
fn rows_that_a_small_later_file_lacks_are_in_doubt_unless_it_is_the_whole_year() {
    for (flags, fish) in [(&[][..], 9000.0), (&["--whole"], 1000.0)] {
        let folder = two_months();
        let october = "submission_date=20250601 catch_sample_id=B3 period=10";
        let stratum = format!("{october} number_caught=1000 number_sampled=250");
        send(&folder, "june", &[&stratum], &heads("X", 10, october), flags);
        let row = catch(&folder);
        assert_close(&row["estimate"], fish, 1e-9);
        assert!(has_finding(&row, "resubmitted"), "{row}");
        assert_eq!(row["status"] == "provisional", flags.is_empty(), "{row}");
    }
}

#[test]
fn ids_without_their_zeros_and_an_agencys_old_name_are_the_same_records() {
    let own = "reporting_agency=CDFW catch_sample_id=0071";
    let folder = season(&[""], &[own], &heads("001", 10, own));
    let resaved = "reporting_agency=CDFG catch_sample_id=71";
    send(&folder, "resaved", &[resaved], &heads("1", 10, resaved), &[]);
    assert_close(&catch(&folder)["estimate"], 4000.0, 1e-9);
    assert_close(&contribution(&folder)["estimate"], 40.0, 1e-9);
}

#[test]
fn a_later_part_of_a_year_takes_the_place_of_no_more_heads_than_it_has() {
    let later = |own: &str| format!("submission_date=20250601 {own}");
    let sport = "fishery=40 catch_sample_id=A2";
    // The season has 30 heads of 4 fish each, a third of them in the sport fishery.
    for (recoveries, fish, status) in [
        (heads("01", 1, &later("")), 120.0, "provisional"),
        (heads("X", 3, &later("")), 120.0, "provisional"),
        (heads("X", 20, &later("recovery_location_code=3M2")), 200.0, "provisional"),
        (heads("X", 20, &later("recovery_date=20240816")), 200.0, "provisional"),
        (heads("01", 20, &later("")), 120.0, "provisional"),
        ([heads("01", 12, &later("")), heads("02", 10, &later(sport))].concat(), 88.0, "provisional"),
        ([heads("X", 19, &later("")), heads("Y", 10, &later(sport))].concat(), 116.0, "complete"),
    ] {
        let folder = season(&[""], &[], &[heads("01", 20, ""), heads("02", 10, sport)].concat());
        send(&folder, "june", &[], &recoveries, &[]);
        let row = only(folder.estimate(&["contributions", "--by", "hatchery"]));
        assert_close(&row["estimate"], fish, 1e-9);
        assert!(has_finding(&row, "resubmitted") && row["status"] == status, "{fish}: {row}");
    }
}

#[test]
fn a_revision_counts_though_its_ids_have_lost_their_zeros() {
    let folder = season(&[""], &[], &heads("001", 10, ""));
    send(&folder, "revised", &[], &heads("1", 10, "estimated_number=8"), &[]);
    assert_close(&contribution(&folder)["estimate"], 80.0, 1e-9);
}

#[test]
fn a_voided_head_that_comes_again_without_its_zeros_is_in_doubt() {
    let folder = season(&[""], &[], &["recovery_id=001", "recovery_id=002"].map(str::to_owned));
    let void = |id: &str| {
        let record = format!("recovery/WDFW/2024/{id}");
        folder.run(&["correct", "--record", &record, "--void", "--author", "a", "--reason", "b"]).succeeded();
    };
    void("001");
    send(&folder, "resaved", &[], &["recovery_id=1", "recovery_id=2"].map(str::to_owned), &[]);
    assert_eq!(contribution(&folder)["status"], "provisional");
    void("1");
    let row = contribution(&folder);
    assert!(row["estimate"] == 4.0 && row["status"] == "complete", "{row}");
}

#[test]
fn the_latest_record_of_a_release_counts_with_or_without_the_zeros_of_its_code() {
    let half_tagged = "submission_date=20250601 non_cwt_1st_mark=5000 non_cwt_1st_mark_count=100000";
    for [first, revised, read] in [
        ["050910", "50910", "050910"],
        ["050910", "050910.0", "50910"],
        ["50910", "050910", "50910"],
        ["050910", "50910.0", "050910"],
    ] {
        let folder =
            season(&[&format!("tag_code_or_release_id={first}")], &[], &heads("01", 10, &format!("tag_code={read}")));
        folder.write("revised.csv", file(RELEASE, &[format!("tag_code_or_release_id={revised} {half_tagged}")]));
        folder.run(&["import", "revised.csv"]).succeeded();
        let row = only(folder.estimate(&["contributions", "--by", "tag_code"]));
        assert!(row["tag_code"] == "050910" && row["estimate"] == 80.0, "{first} {revised}: {row}");
        let files = folder.run(&["audit", "--format", "json"]).json();
        let replaced: u64 = files.as_array().unwrap().iter().filter_map(|file| file["replaced"].as_u64()).sum();
        assert_eq!(replaced, 1);
    }
}

#[test]
fn agencies_with_like_names_are_no_slips() {
    let folder = season(&[""], &[], &[heads("01", 10, ""), heads("02", 10, "reporting_agency=ODFW")].concat());
    let rows = folder.estimate(&["contributions", "--by", "agency,fishery"]);
    assert!(rows.len() == 2 && rows.iter().all(|row| row["status"] == "complete"), "{rows:#?}");
}

#[test]
fn a_zip_file_gives_what_its_tables_do() {
    let (folder, mut archive) = (Folder::new(), zip::ZipWriter::new(std::io::Cursor::new(Vec::new())));
    let tables = [file(RELEASE, &[""]), file(STRATUM, &[""]), file(HEAD, &heads("01", 10, ""))];
    for (name, text) in ["RL.csv", "data/CS.csv", "../RC.csv"].into_iter().zip(tables) {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    let bytes = archive.finish().unwrap().into_inner();
    folder.write("cut.zip", &bytes[..bytes.len() / 2]);
    assert!(!folder.run(&["import", "cut.zip"]).status.success());
    folder.write("download.zip", bytes);
    folder.run(&["import", "download.zip"]).succeeded();
    assert_close(&contribution(&folder)["estimate"], 40.0, 1e-9);
}

#[test]
fn recoveries_with_no_catch_sample_row_use_the_agencys_expansion() {
    let folder = season(&["non_cwt_1st_mark=5000 non_cwt_1st_mark_count=100000"], &[], &heads("01", 10, ""));
    let row = contribution(&folder);
    assert_close(&row["estimate"], 80.0, 1e-9);
    // Each tag stands for 8 fish, and adds 8 × 7 to the variance.
    assert_close(&row["se"], 560f64.sqrt(), 0.01 * 560f64.sqrt());
    assert_eq!(row["method"], "agency's estimated_number");
    assert!(has_finding(&row, "agency_expansion"));
}

#[test]
fn an_export_of_chosen_columns_keeps_heads_that_are_alike() {
    let folder = season(&[""], &[""], &[]);
    let row = "WDFW,2024,10,630001,A1,4\n";
    let header = "reporting_agency,run_year,fishery,tag_code,catch_sample_id,estimated_number\n";
    folder.write("query.csv", header.to_owned() + &row.repeat(10));
    for _ in 0..2 {
        folder.run(&["import", "query.csv", "--species", "chinook"]).succeeded();
        assert_close(&contribution(&folder)["estimate"], 40.0, 1e-9);
    }
}

#[test]
fn volunteered_tags_are_in_the_agencys_total_and_not_in_ours() {
    let volunteered = heads("V", 5, "sample_type=3 catch_sample_id= estimated_number=2");
    let row = contribution(&season(&[""], &[""], &[heads("01", 10, ""), volunteered].concat()));
    assert_close(&row["reported_tagged_fish"], 50.0, 1e-9);
}

#[test]
fn a_run_is_that_of_the_release_and_fisheries_can_be_grouped() {
    let sport = "catch_sample_id=A2 fishery=40";
    let folder = season(&[""], &["", sport], &[heads("01", 10, ""), heads("02", 10, sport)].concat());
    let fall = only(folder.estimate(&["contributions", "--by", "hatchery", "--where", "run=fall"]));
    assert_close(&fall["estimate"], 80.0, 1e-9);

    folder.append("season.toml", "[fishery_groups]\nCoast = [\"WDFW 10\", \"WDFW 40\"]\n");
    let group = only(folder.estimate(&["contributions", "--by", "fishery_group"]));
    assert_eq!(group["fishery_group"], "Coast");
    assert_close(&group["estimate"], 80.0, 1e-9);
}

#[test]
fn river_nets_are_no_ocean_catch_and_juveniles_are_no_catch() {
    let [river, juvenile] = ["A2 fishery=23", "A3 fishery=70"].map(|own| format!("catch_sample_id={own}"));
    let strata = ["", &format!("{river} catch_location_code=3F10101"), &juvenile];
    let in_river = format!("{river} recovery_location_code=3F10101");
    let folder =
        season(&[""], &strata, &[heads("01", 10, ""), heads("02", 10, &in_river), heads("03", 10, &juvenile)].concat());
    let rows = folder.estimate(&["production", "--by", "rearing,component", "--where", "rearing=hatchery"]);
    let fish = |is_ocean: bool| -> f64 {
        rows.iter()
            .filter(|row| (row["component"] == "ocean") == is_ocean && row["component"] != "total")
            .filter_map(|row| row["estimate"].as_f64())
            .sum()
    };
    assert_eq!([fish(true), fish(false)].map(f64::round), [40.0, 40.0], "{rows:#?}");
}

#[test]
fn downloads_with_no_ids_lose_no_heads_and_count_none_twice_in_silence() {
    let header = "species,reporting_agency,run_year,fishery,tag_code,estimated_number,recovery_date\n";
    // Each has 20 heads of 5 fish first, and then so many of so many fish.
    for (first_date, (count, factor, date), fish, is_in_doubt) in [
        ("20240715", (20, 6, "20240715"), 120.0, false),
        ("20240715", (25, 5, "20240715"), 125.0, false),
        ("20240715", (10, 5, "20240815"), 150.0, false),
        ("", (10, 5, ""), 150.0, true),
        ("", (20, 5, "20240715"), 200.0, true),
    ] {
        let folder = season(&[""], &["catch_sample_id=A9 fishery=40 number_recovered_decoded=0"], &[]);
        for (name, count, factor, date) in [("a.csv", 20, 5, first_date), ("b.csv", count, factor, date)] {
            folder.write(name, header.to_owned() + &format!("1,WDFW,2024,10,630001,{factor},{date}\n").repeat(count));
            folder.run(&["import", name]).succeeded();
        }
        let row = contribution(&folder);
        assert_close(&row["estimate"], fish, 1e-9);
        assert_eq!(has_finding(&row, "resubmitted"), is_in_doubt, "{row}");
    }
}

#[test]
fn a_later_query_for_another_month_or_code_withdraws_nothing() {
    let [other, later] = ["tag_code=630002", "submission_date=20250601"];
    for recoveries in
        [heads("03", 10, &format!("{later} recovery_date=20240915")), heads("02", 20, &format!("{later} {other}"))]
    {
        let fish = if recoveries.len() == 10 { 80.0 } else { 40.0 };
        let first = [heads("01", 10, ""), heads("02", 20, other)].concat();
        let folder = season(&["", "tag_code_or_release_id=630002"], &[], &first);
        send(&folder, "june", &[], &recoveries, &[]);
        let row = contribution(&folder);
        assert_close(&row["estimate"], fish, 1e-9);
        assert!(has_finding(&row, "resubmitted"), "{row}");
    }
}

#[test]
fn recoveries_expanded_anew_put_their_old_row_in_doubt() {
    let row = contribution(&season(&[""], &[""], &heads("01", 10, "submission_date=20250601 estimated_number=8")));
    assert!(has_finding(&row, "expansion_differs") && row["status"] == "provisional", "{row}");
}

#[test]
fn a_report_gives_a_long_table_as_a_file() {
    let strata =
        Vec::from_iter((0..250).map(|number| format!("catch_sample_id=S{number} catch_location_code=3M{number}")));
    let folder = season(&[""], &Vec::from_iter(strata.iter().map(String::as_str)), &[]);
    folder.run(&["report", "--out", "coast.html"]).succeeded();
    assert!(folder.read("coast.html").contains("coast-tables/expansion-factors.csv"));
    assert_eq!(folder.read("coast-tables/expansion-factors.csv").lines().count(), 251);
}

#[test]
fn a_fix_is_kept_or_named_when_its_row_comes_again_under_another_id() {
    let (void, recode) = (&["--void"][..], &["--set", "tag_code=630002"][..]);
    let (first, later) = ("reporting_agency=CDFG", "reporting_agency=CDFG submission_date=20250601");
    let mended = [heads("X", 9, later), heads("Y", 1, &format!("{later} tag_code=630002"))].concat();
    // Nine of the ten heads of 4 fish are left.
    for (fix, again, is_kept) in [
        (recode, heads("1", 10, first), true),
        (recode, mended, true),
        (void, heads("X", 9, later), true),
        (recode, heads("X", 10, later), false),
        (void, heads("X", 10, later), false),
        (void, heads("001", 10, "reporting_agency=CDFW"), false),
    ] {
        let folder = season(&["", "tag_code_or_release_id=630002"], &[], &heads("001", 10, first));
        let correct = ["correct", "--record", "recovery/CDFG/2024/001003", "--author", "a", "--reason", "b"];
        folder.run(&[&correct, fix].concat()).succeeded();
        send(&folder, "again", &[], &again, if again[0].contains(later) { &["--whole"] } else { &[] });
        let row = contribution(&folder);
        assert_eq!(
            (row["estimate"] == 36.0, row["status"] == "complete"),
            (is_kept, is_kept),
            "{fix:?} {again:?} {row}"
        );
    }
}

#[test]
fn files_with_no_submission_date_that_hold_the_same_fish_are_in_doubt() {
    let columns = "species,reporting_agency,run_year,estimated_number,recovery_date,length,fishery,tag_code";
    // Ten heads, with any ids in a series, and lengths from the one given.
    let file = |(series, length, labels): (&str, u32, &str)| {
        let id = |number: u32| if series.is_empty() { String::new() } else { format!(",{series}{number}") };
        let rows = (0..10).map(|number| format!("1,WDFW,2024,5,20240715,{},{labels}{}\n", length + number, id(number)));
        format!("{columns}{}\n{}", if series.is_empty() { "" } else { ",recovery_id" }, String::from_iter(rows))
    };
    for (first, later, status) in [
        ("A", ("B", 600, "10,630001"), "provisional"),
        ("A", ("B", 608, "10,630001"), "complete"),
        ("A", ("B", 600, "10,630002"), "complete"),
        ("", ("", 600, "10,630002"), "provisional"),
        ("", ("", 600, "15,630001"), "provisional"),
        ("", ("", 608, "10,630002"), "complete"),
    ] {
        let folder = season(&["", "tag_code_or_release_id=630002"], &["fishery=40 number_recovered_decoded=0"], &[]);
        for (name, rows) in [("a.csv", (first, 600, "10,630001")), ("b.csv", later)] {
            folder.write(name, file(rows));
            folder.run(&["import", name]).succeeded();
        }
        let row = only(folder.estimate(&["contributions", "--by", "hatchery"]));
        assert_eq!((&row["estimate"], &row["status"]), (&100.0.into(), &status.into()), "{later:?} {row}");
    }
}

#[test]
fn undated_rows_that_a_later_whole_year_lacks_are_in_doubt() {
    let folder = season(&[""], &[], &heads("01", 10, "submission_date="));
    send(&folder, "whole", &[], &heads("01", 7, ""), &["--whole"]);
    let row = contribution(&folder);
    assert!(has_finding(&row, "resubmitted") && row["status"] == "provisional", "{row}");
}

#[test]
fn a_download_without_tag_status_resolves_no_tag() {
    let folder = season(&[""], &[], &[heads("01", 7, ""), heads("02", 3, "tag_status=7")].concat());
    let rows = String::from_iter((0..3).map(|number| format!("WDFW,0200{number},1,2024,10,630001,4\n")));
    folder.write(
        "query.csv",
        "reporting_agency,recovery_id,species,run_year,fishery,tag_code,estimated_number\n".to_owned() + &rows,
    );
    folder.run(&["import", "query.csv"]).succeeded();
    assert_close(&contribution(&folder)["estimate"], 28.0, 1e-9);
}

#[test]
fn an_agency_in_small_letters_is_the_same_agency() {
    let folder = season(&[""], &[""], &heads("01", 6, "reporting_agency=wdfw"));
    send(&folder, "again", &[], &heads("01", 10, ""), &[]);
    let row = only(folder.estimate(&["contributions", "--where", "fishery=ocean troll"]));
    assert_eq!((&row["agency"], &row["estimate"]), (&"WDFW".into(), &40.0.into()), "{row}");
}

#[test]
fn two_values_of_one_filter_are_refused() {
    let filters = ["estimate", "contributions", "--where", "tag_code=630001", "--where", "tag_code=630002"];
    two_months().run(&filters).failed_with("tag_code cannot be both");
}

/// A query of heads with no ids, one on each of these `days` of August.
fn query(days: impl Iterator<Item = u32>) -> String {
    let rows = days.map(|day| format!("1,WDFW,2024,10,630001,4,202408{day:02},{}\n", 600 + day));
    "species,reporting_agency,run_year,fishery,tag_code,estimated_number,recovery_date,length\n".to_owned()
        + &String::from_iter(rows)
}

#[test]
fn a_voided_head_that_comes_again_with_no_id_is_named() {
    for voided in ["01", "05", "09"] {
        let heads = Vec::from_iter((1..10).map(|day| format!("recovery_id=0{day} recovery_date=2024080{day}")));
        let folder = season(&[""], &[], &heads);
        let record = format!("recovery/WDFW/2024/{voided}");
        folder.run(&["correct", "--record", &record, "--void", "--author", "a", "--reason", "b"]).succeeded();
        folder.write("query.csv", query(1..10));
        folder.run(&["import", "query.csv"]).succeeded();
        assert_eq!(contribution(&folder)["status"], "provisional", "{voided}");
    }
}

#[test]
fn a_year_that_is_pasted_twice_is_in_doubt() {
    for (last_twin, status) in [(3, "complete"), (12, "provisional")] {
        let folder = season(&[""], &["fishery=40 number_recovered_decoded=0"], &[]);
        folder.write("query.csv", query((1..=12).chain(1..=last_twin)));
        folder.run(&["import", "query.csv"]).succeeded();
        assert_eq!(contribution(&folder)["status"], status);
    }
}

/// A quarter of it is clipped, and all of those are tagged.
const MOSTLY_UNMARKED: &str = "non_cwt_1st_mark=0000 non_cwt_1st_mark_count=300000";

#[test]
fn recoveries_say_whether_a_fishery_was_selective_where_its_row_does_not() {
    for (of_row, of_heads, fish, status) in [
        (Some(""), "S", 40.0, "complete"),
        (Some("N"), "S", 160.0, "provisional"),
        (Some("N"), "", 160.0, "complete"),
        (None, "S", 40.0, "complete"),
        (None, "N", 160.0, "complete"),
        (None, "M", 160.0, "provisional"),
        (None, "", 160.0, "provisional"),
    ] {
        let stratum = of_row.map(|flag| format!("fishery=45 mark_rate= adclip_selective_fishery={flag}"));
        let all = heads("01", 10, &format!("fishery=45 adclip_selective_fishery={of_heads}"));
        let row = contribution(&season(&[MOSTLY_UNMARKED], stratum.as_deref().as_slice(), &all));
        assert_eq!((&row["estimate"], &row["status"]), (&fish.into(), &status.into()), "{of_row:?} {of_heads} {row}");
    }
}

#[test]
fn recoveries_say_how_tags_were_found_where_their_row_does_not() {
    let release = "cwt_2nd_mark=0000 cwt_2nd_mark_count=100000";
    for (method, fish) in [("V", 80.0), ("E", 40.0)] {
        let all = heads("01", 10, &format!("detection_method={method}"));
        assert_eq!(contribution(&season(&[release], &["detection_method="], &all))["estimate"], fish);
    }
}

#[test]
fn a_full_download_adds_its_columns_to_an_undated_query() {
    let folder = season(&[MOSTLY_UNMARKED], &[], &heads("01", 10, "submission_date= adclip_selective_fishery="));
    send(&folder, "full", &[], &heads("01", 10, "adclip_selective_fishery=S"), &["--whole"]);
    let row = contribution(&folder);
    assert_eq!((&row["estimate"], &row["status"]), (&40.0.into(), &"complete".into()), "{row}");
    folder.run(&["verify"]).succeeded();
}

#[test]
fn a_hatchery_is_one_whether_or_not_a_file_has_its_name() {
    let all = [heads("01", 5, ""), heads("02", 5, "tag_code=630002")].concat();
    let folder = season(&[""], &[""], &all);
    let usual = format!("{RELEASE} hatchery_location_name=ALDER");
    folder.write("named.csv", file(&usual, &["tag_code_or_release_id=630002"]));
    folder.run(&["import", "named.csv"]).succeeded();
    let row = only(folder.estimate(&["contributions", "--by", "hatchery"]));
    assert_eq!((&row["hatchery"], &row["estimate"]), (&"ALDER".into(), &40.0.into()));
}

#[test]
fn half_of_a_mark_and_its_count_is_warned_of() {
    for (own, warning) in [("non_cwt_1st_mark=5000", "a mark with no count"), ("cwt_1st_mark=", "a count with no mark")]
    {
        let folder = Folder::new();
        folder.write("releases.csv", file(RELEASE, &[own]));
        let said = folder.run(&["import", "releases.csv"]).succeeded();
        assert!(said.errors.contains(warning), "{}", said.errors);
    }
}
