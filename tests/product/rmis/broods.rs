//! Cohorts from records that are missing, held twice or in question.

use super::*;

const SPAWNERS: &str = "date,tag_code,estimated_number\n";

/// Ten tags of 4 fish each, caught at sea and again on the spawning grounds, in each year of the brood's life.
fn recoveries(is_wanted: impl Fn(u16, u16) -> bool) -> Vec<String> {
    let places = (2023..=2026).flat_map(|year| [(year, 10, "M"), (year, 54, "F")]);
    let own = |(year, fishery, water)| {
        let own = format!(
            "run_year={year} recovery_date={year}0815 fishery={fishery} recovery_location_code=3{water}10101 catch_sample_id="
        );
        heads(&format!("{fishery}"), 10, &own)
    };
    places.filter(|(year, fishery, _)| is_wanted(*year, *fishery)).flat_map(own).collect()
}

fn at_age_3(folder: &Folder, quantity: &str) -> Value {
    only(folder.estimate(&["cohorts", "--where", "age=3", "--where", &format!("quantity={quantity}")]))
}

#[test]
fn a_year_that_two_seasons_hold_counts_once() {
    let [folder, other] = [(); 2].map(|()| season(&[""], &[], &recoveries(|_, _| true)));
    folder.append("season.toml", &format!("[production]\nother_seasons = [{:?}]\n", other.path()));
    let row = at_age_3(&folder, "landed");
    assert_close(&row["estimate"], 40.0, 1e-9);
    assert_eq!(row["status"], "complete");
}

#[test]
fn a_year_with_no_ocean_records_is_named() {
    let row = at_age_3(&season(&[""], &[], &recoveries(|year, fishery| (year, fishery) != (2024, 10))), "impact_rate");
    assert!(has_finding(&row, "year_missing") && row["status"] == "provisional", "{row}");
}

#[test]
fn a_brood_is_not_complete_while_its_stocks_older_fish_are_still_to_come() {
    let own = "tag_code=630002 run_year=2026 recovery_date=20260815 fishery=54 recovery_location_code=3F10101 catch_sample_id=";
    for (brood_year, status) in [(2020, "provisional"), (2022, "complete")] {
        let other = format!("tag_code_or_release_id=630002 brood_year={brood_year}");
        let folder = season(&["", &other], &[], &[recoveries(|_, _| true), heads("old", 20, own)].concat());
        let row =
            only(folder.estimate(&["cohorts", "--where", "brood_year=2021", "--where", "quantity=smolt_to_adult"]));
        assert_eq!(row["status"], status, "{row}");
    }
}

#[test]
fn a_survey_takes_the_place_of_its_rmis_tags_and_a_stray_does_not() {
    for (tags, fish, status) in [(10, 60.0, "complete"), (1, 46.0, "provisional")] {
        let folder = season(&[""], &[], &recoveries(|_, _| true));
        folder.write("spawners.csv", SPAWNERS.to_owned() + &"2024-10-20,630001,6\n".repeat(tags));
        folder.run(&["import", "spawners.csv"]).succeeded();
        let row = at_age_3(&folder, "spawning_ground");
        assert_close(&row["estimate"], fish, 1e-9);
        assert_eq!(row["status"], status);
    }
}

#[test]
fn an_open_question_about_spawner_tags_makes_the_brood_provisional() {
    let folder = season(&[""], &[], &recoveries(|_, _| true));
    for factor in [6, 7] {
        folder.write("spawners.csv", SPAWNERS.to_owned() + &format!("2024-10-20,630001,{factor}\n").repeat(10));
        folder.run(&["import", "spawners.csv"]);
    }
    let row = at_age_3(&folder, "spawning_ground");
    assert!(row["estimate"] == 70.0 || row["status"] == "provisional", "{row}");
}

#[test]
fn unclipped_fish_that_a_selective_fishery_let_go_are_named() {
    let selective =
        Vec::from_iter(recoveries(|_, _| true).iter().map(|own| format!("{own} adclip_selective_fishery=S")));
    let row = at_age_3(&season(&["non_cwt_1st_mark=0000 non_cwt_1st_mark_count=100000"], &[], &selective), "landed");
    assert!(has_finding(&row, "partly_selective") && row["status"] == "provisional", "{row}");
}

/// Twenty more tags at the hatchery in each year, those of 2025 being `in_2025`.
fn with_hatchery(in_2025: Option<&str>) -> Vec<String> {
    let of_year = |year: u16| {
        let usual = "fishery=50 recovery_location_code=3F10101H catch_sample_id= estimated_number=1";
        let own = if year == 2025 { in_2025? } else { "" };
        Some(heads("50", 20, &format!("run_year={year} recovery_date={year}1015 {usual} {own}")))
    };
    recoveries(|_, _| true).into_iter().chain((2023..=2026).filter_map(of_year).flatten()).collect()
}

fn smolt_to_adult(folder: &Folder) -> Value {
    only(folder.estimate(&["cohorts", "--where", "brood_year=2021", "--where", "quantity=smolt_to_adult"]))
}

#[test]
fn a_year_that_the_hatchery_has_not_reported_is_no_year_without_fish() {
    let whole = smolt_to_adult(&season(&[""], &[], &with_hatchery(Some(""))));
    for (own, is_whole) in [
        (Some("estimated_number=0"), true),
        (Some("reporting_agency=NWIFC"), true),
        (None, false),
        (Some("tag_code=630010"), false),
        (Some("sample_type=5"), false),
    ] {
        let row = smolt_to_adult(&season(&[""], &[], &with_hatchery(own)));
        assert_eq!(
            (row["status"] == "complete", row["estimate"] == whole["estimate"]),
            (is_whole, is_whole),
            "{own:?} {row}"
        );
    }
}

#[test]
fn a_hatcherys_sample_says_whether_its_tags_are_still_to_come() {
    let rack = "catch_year=2025 fishery=50 catch_location_code=3F10101H number_caught=1000 number_estimated=1";
    let other_rack = format!("{rack} catch_sample_id=A2 catch_location_code=3F2 number_recovered_decoded=0");
    for (decoded, status) in [(0, "complete"), (20, "provisional")] {
        let strata = [&*format!("{rack} number_recovered_decoded={decoded}"), &other_rack];
        let row = smolt_to_adult(&season(&[""], &strata, &with_hatchery(None)));
        assert_eq!(row["status"], status, "{row}");
    }
}

#[test]
fn another_agencys_records_hide_no_missing_year() {
    let other = "reporting_agency=ODFW run_year=2025 recovery_date=20250815 catch_sample_id=";
    for (fishery, stray) in [(10, "tag_code=630002"), (54, "fishery=54 recovery_location_code=5F1")] {
        let own = recoveries(|year, own| (year, own) != (2025, fishery));
        let releases = ["", "tag_code_or_release_id=630002 hatchery_location_code=5F2 brood_year=2022"];
        let row = smolt_to_adult(&season(&releases, &[], &[own, heads("9", 1, &format!("{other} {stray}"))].concat()));
        assert!(has_finding(&row, "year_missing") && row["status"] == "provisional", "{row}");
    }
}

#[test]
fn strays_that_a_surveys_sheet_lacks_are_named() {
    let strays = "reporting_agency=ODFW fishery=54 recovery_location_code=5F1 catch_sample_id=";
    let folder = season(&[""], &[], &[recoveries(|_, _| true), heads("9", 4, strays)].concat());
    folder.write("spawners.csv", SPAWNERS.to_owned() + &"2024-10-20,630001,6\n".repeat(10));
    folder.run(&["import", "spawners.csv"]).succeeded();
    let row = at_age_3(&folder, "spawning_ground");
    assert!(has_finding(&row, "spawners_not_on_sheet") && row["status"] == "provisional", "{row}");
}

#[test]
fn a_sheet_of_spawner_tags_that_is_revised_or_mistyped_puts_the_brood_in_doubt() {
    let usual = "2024-10-20,630001,6\n".repeat(10);
    for (other, status) in [
        ("2024-10-21,630001,7\n", "complete"),
        ("2024-10-20,630001,7\n", "provisional"),
        ("2024-10-21,63OOO1,6\n", "provisional"),
        ("2014-10-21,630001,6\n", "provisional"),
    ] {
        let folder = season(&[""], &[], &recoveries(|_, _| true));
        for (name, rows) in [("spawners.csv", &usual), ("final.csv", &other.repeat(4))] {
            folder.write(name, SPAWNERS.to_owned() + rows);
            folder.run(&["import", name]).succeeded();
        }
        assert_eq!(at_age_3(&folder, "spawning_ground")["status"], status, "{other}");
    }
}

#[test]
fn tags_that_other_broods_or_places_would_hide_are_missed() {
    let other_brood = |own: &str| {
        let of_year = |year: u16| {
            let usual = "tag_code=630002 fishery=54 recovery_location_code=3F10101 catch_sample_id=";
            heads("7", 10, &format!("run_year={year} recovery_date={year}1015 {usual} {own}"))
        };
        Vec::from_iter((2023..=2026).flat_map(of_year))
    };
    let creek =
        "catch_year=2025 fishery=54 catch_location_code=3F10101 catch_sample_id=2025 number_recovered_decoded=20";
    let in_creek = Vec::from_iter(other_brood("").into_iter().map(|own| match own.contains("run_year=2025") {
        true => own + " catch_sample_id=2025",
        false => own,
    }));
    let without_2025 = || recoveries(|year, fishery| (year, fishery) != (2025, 54));
    let (same_stock, other_stock) = ("brood_year=2022", "brood_year=2022 hatchery_location_code=3F2H");
    for (release, strata, own, others, code) in [
        (same_stock, &[creek][..], without_2025(), in_creek, "recoveries_disagree"),
        (other_stock, &[], without_2025(), other_brood("recovery_location_code=3F2"), "year_missing"),
        (
            same_stock,
            &[],
            recoveries(|_, _| true),
            heads("9", 10, "fishery=99 recovery_location_code= catch_sample_id="),
            "setting_needed",
        ),
    ] {
        let folder =
            season(&["", &format!("tag_code_or_release_id=630002 {release}")], strata, &[own, others].concat());
        let row = smolt_to_adult(&folder);
        assert!(has_finding(&row, code) && row["status"] == "provisional", "{code} {row}");
    }
}

#[test]
fn a_download_that_starts_late_for_one_stock_is_named() {
    let of_brood = |code: u32, years: std::ops::RangeInclusive<u16>| {
        let of_year = move |year: u16| {
            let usual = "fishery=54 recovery_location_code=3F10101 catch_sample_id=";
            heads(&code.to_string(), 10, &format!("tag_code={code} run_year={year} recovery_date={year}1015 {usual}"))
        };
        years.flat_map(of_year)
    };
    let releases = [
        "",
        "tag_code_or_release_id=630002 brood_year=2022",
        "tag_code_or_release_id=630003 hatchery_location_code=3F2H",
    ];
    let all = of_brood(630001, 2025..=2026).chain(of_brood(630002, 2025..=2026)).chain(of_brood(630003, 2023..=2026));
    let filters = ["--where", "tag_code=630001", "--where", "quantity=smolt_to_adult"];
    let row = only(season(&releases, &[], &Vec::from_iter(all)).estimate(&[&["cohorts"][..], &filters].concat()));
    assert!(has_finding(&row, "year_missing"), "{row}");
}

/// A catch/sample row and its ten tags, at sea and on the spawning grounds in each year, but for the rows that `changed` gives.
fn sampled(changed: &[(u16, u16, &str)]) -> Folder {
    let (mut strata, mut all) = (Vec::new(), Vec::new());
    for (year, fishery, water) in (2023..=2027).flat_map(|year| [(year, 10, "M"), (year, 54, "F")]) {
        let shared = format!("fishery={fishery} catch_sample_id={fishery}");
        let own = changed.iter().find(|own| (own.0, own.1) == (year, fishery)).map(|own| own.2);
        strata.push(format!("{shared} catch_year={year} catch_location_code=3{water}1 {}", own.unwrap_or("")));
        let of_year = format!("{shared} run_year={year} recovery_date={year}0815 recovery_location_code=3{water}1");
        for (code, ages) in [(630001, 2023..=2026), (630002, 2024..=2027)].into_iter().filter(|_| own.is_none()) {
            let tags = [[0, 10], [5, 5]][usize::from((2024..=2026).contains(&year))][usize::from(ages.contains(&year))];
            all.extend(heads(&format!("{fishery}{code}"), tags, &format!("{of_year} tag_code={code}")));
        }
    }
    season(
        &["", "tag_code_or_release_id=630002 brood_year=2022"],
        &Vec::from_iter(strata.iter().map(|row| &**row)),
        &all,
    )
}

#[test]
fn a_stratum_with_no_sample_or_no_heads_read_is_no_stratum_without_fish() {
    let none = "number_recovered_decoded=0 number_estimated= mark_rate=";
    for (own, status) in [
        ("", "complete"),
        ("number_sampled=0 number_caught=10", "complete"),
        ("number_sampled=0 number_caught=0", "complete"),
        ("number_sampled=0", "provisional"),
        ("number_recovered_not_processed=10", "provisional"),
    ] {
        for fishery in [10, 54] {
            let row = smolt_to_adult(&sampled(&[(2025, fishery, &format!("{none} {own}"))]));
            let is_named = has_finding(&row, "strata_left_out");
            assert_eq!(is_named, status == "provisional", "{fishery} {own} {row}");
        }
    }
}

/// The usual recoveries, with `own` in each of those at sea in 2024.
fn with_catch_of_2024(own: impl Fn(usize) -> String) -> Folder {
    let (changed, others) = (recoveries(|y, f| (y, f) == (2024, 10)), recoveries(|y, f| (y, f) != (2024, 10)));
    let changed = changed.iter().enumerate().map(|(number, usual)| format!("{usual} {}", own(number)));
    season(&[""], &[], &Vec::from_iter(changed.chain(others)))
}

#[test]
fn slips_in_a_code_put_it_and_its_brood_in_doubt_and_other_codes_do_not() {
    for (codes, status) in [
        (["63OOO1", "63000l", "630010", "63001", "680001"], "provisional"),
        (["630002"; 5], "complete"),
        (["210345", "210346", "210347", "210348", "210349"], "complete"),
    ] {
        let folder = with_catch_of_2024(|number| format!("tag_code={}", codes.get(number).unwrap_or(&"630001")));
        for row in [contribution(&folder), smolt_to_adult(&folder)] {
            assert_eq!(row["status"], status, "{row}");
        }
    }
}

#[test]
fn heads_in_quarantine_put_the_broods_of_their_place_in_doubt() {
    let folder = with_catch_of_2024(|_| String::new());
    let own = "tag_code= catch_sample_id=";
    folder.write("blank.csv", file(HEAD, &heads("9", 8, own)));
    folder.run(&["import", "blank.csv"]);
    let row = smolt_to_adult(&folder);
    assert!(has_finding(&row, "recoveries_disagree"), "{row}");
}

#[test]
fn a_catch_keeps_its_age_however_its_date_is_written() {
    for (dates, landed, status) in [
        (["8/25/2024", "8/9/2024"], 40.0, "complete"),
        (["25/8/2024", "8/9/2024"], 20.0, "complete"),
        (["25-Aug-24", "20231115"], 40.0, "complete"),
        (["20230815", "20250815"], 40.0, "provisional"),
    ] {
        let row = at_age_3(&with_catch_of_2024(|number| format!("recovery_date={}", dates[number % 2])), "landed");
        assert_eq!((&row["estimate"], &row["status"]), (&landed.into(), &status.into()), "{dates:?} {row}");
    }
}

#[test]
fn a_release_that_cannot_be_followed_is_named() {
    for fault in ["brood_year=", "cwt_1st_mark_count="] {
        let all = [recoveries(|_, _| true), heads("9", 10, "tag_code=630002 catch_sample_id=")].concat();
        let folder = season(&["", &format!("tag_code_or_release_id=630002 {fault}")], &[], &all);
        for quantity in ["released", "smolt_to_adult", "left_out"] {
            let row = only(folder.estimate(&["cohorts", "--where", &format!("quantity={quantity}")]));
            assert!(has_finding(&row, "untraceable_tags") && row["status"] != "complete", "{row}");
        }
        folder.run(&["estimate", "cohorts", "--by", "hatchery,month", "--format", "csv"]).succeeded();
    }
}

#[test]
fn a_rivers_catch_alone_does_not_end_a_brood() {
    let sport = "run_year=2026 recovery_date=20260915 fishery=46 recovery_location_code=3F1 catch_sample_id=";
    let all = [recoveries(|year, fishery| (year, fishery) != (2026, 54)), heads("9", 2, sport)].concat();
    assert!(has_finding(&smolt_to_adult(&season(&[""], &[], &all)), "brood_unfinished"));
}
