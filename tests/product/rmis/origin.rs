//! Hatchery shares where most hatchery fish have no tag.

use super::*;
use crate::reference::chinook_2012;

fn share(folder: &Folder) -> Value {
    only(folder.estimate(&["origin", "--by", "fishery", "--where", "quantity=hatchery_share"]))
}

#[test]
fn releases_with_no_tags_count_by_their_clips() {
    let untagged = "record_code=N tag_code_or_release_id=!0401 hatchery_location_code=3F10102H cwt_1st_mark= \
        cwt_1st_mark_count= non_cwt_1st_mark=5000 non_cwt_1st_mark_count=900000 non_cwt_2nd_mark=0000 non_cwt_2nd_mark_count=100000";
    let row = share(&season(&["", untagged], &["mark_rate=0.46"], &heads("01", 10, "")));
    // 1% are of the tagged release, and 45% are the clipped nine tenths of the other.
    assert_close(&row["estimate"], 0.51, 1e-3);
}

#[test]
fn one_stratum_with_no_clip_count_hides_no_clips() {
    let release = "non_cwt_1st_mark=5000 non_cwt_1st_mark_count=100000";
    let blank = "catch_sample_id=A2 period=09 number_caught=1 number_sampled=1 number_estimated=1 number_recovered_decoded=0 mark_rate=";
    let row = share(&season(&[release], &["mark_rate=0.5", blank], &heads("01", 10, "")));
    assert_close(&row["estimate"], 0.5, 1e-3);
    assert!(has_finding(&row, "clips_unexplained") && row["status"] != "complete", "{row}");
}

#[test]
fn a_tag_stands_for_the_fish_that_could_be_kept_and_seen() {
    let release = "cwt_1st_mark_count=20000 cwt_2nd_mark=0000 cwt_2nd_mark_count=20000 \
        non_cwt_1st_mark=5000 non_cwt_1st_mark_count=80000 non_cwt_2nd_mark=0000 non_cwt_2nd_mark_count=80000";
    for (own, fish_per_tag) in [
        ("", 5.0),
        ("detection_method=V", 10.0),
        ("adclip_selective_fishery=S", 5.0),
        ("detection_method=V adclip_selective_fishery=S", 5.0),
    ] {
        let row = contribution(&season(&[release], &[own], &heads("01", 10, own)));
        assert_close(&row["estimate"], 40.0 * fish_per_tag, 1e-6);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn each_fishery_of_2012_has_a_share_that_its_clips_bear_out() {
    let folder = Folder::with_imported(&chinook_2012());
    let shares = folder.estimate(&["origin", "--by", "agency,fishery", "--where", "quantity=hatchery_share"]);
    let mut clips = BTreeMap::<_, [f64; 2]>::new();
    for row in csv::Reader::from_path(&chinook_2012()[1]).unwrap().deserialize::<BTreeMap<String, String>>() {
        let row = row.unwrap();
        if let [Ok(fish), Ok(rate)] = ["number_caught", "mark_rate"].map(|column| row[column].parse::<f64>()) {
            let sum = clips.entry([row["reporting_agency"].clone(), row["fishery"].clone()]).or_default();
            *sum = [sum[0] + fish * rate, sum[1] + fish];
        }
    }
    assert_eq!(shares.len(), 5);
    for row in shares {
        let [clipped, fish] = clips[&["agency", "fishery"].map(|key| row[key].as_str().unwrap().to_owned())];
        let (share, clip_rate) = (row["estimate"].as_f64().unwrap(), clipped / fish);
        // California clips a quarter of its hatchery fish, and the north nine in ten or so.
        let least_clipped = if row["agency"] == "CDFW" { 0.25 } else { 0.8 };
        assert!((clip_rate..=clip_rate / least_clipped).contains(&share), "{clip_rate} {row}");
    }
}

#[test]
fn a_mark_rate_of_0_beside_clipped_tags_is_not_a_share_of_0() {
    let release = "non_cwt_1st_mark=5000 non_cwt_1st_mark_count=400000";
    let row = share(&season(&[release], &["mark_rate=0 number_recovered_decoded=3"], &heads("01", 3, "")));
    assert_close(&row["estimate"], 0.015, 1e-9);
    assert!(has_finding(&row, "methods_disagree"), "{row}");
}

/// A made-up survey of 2026 whose one release was half clipped.
fn survey(brood_year: u16, rows: &[impl AsRef<str>]) -> Folder {
    let folder = Folder::new();
    let columns = "tag_code,species,brood_year,rearing,hatchery,clipped_tagged,clipped_untagged,unclipped_untagged";
    folder.write("releases.csv", format!("{columns}\n!a,chinook,{brood_year},hatchery,Mill,0,50000,50000\n"));
    let rows = String::from_iter(rows.iter().map(|row| format!("Mill,chinook,2026-10-05,fresh,{}\n", row.as_ref())));
    folder.write("carcasses.csv", "stratum,species,date,condition,clip,count,origin\n".to_owned() + &rows);
    folder.write("totals.csv", "stratum,species,date,fish\nMill,chinook,2026-10-30,1000\n");
    folder.run(&["import", "releases.csv", "carcasses.csv", "totals.csv"]).succeeded();
    folder
}

#[test]
fn origins_that_stand_for_one_kind_of_fish_give_no_complete_share() {
    // 120 of the 200 are hatchery fish.
    for (origins, is_right) in [
        (["120,hatchery", "70,wild", "10,wlid"], true),
        (["60,hatchery", "60,hatchary", "80,wild"], true),
        (["120,hatchery", "10,wild", "70,unmarked"], false),
        (["120,hatchery", "2,wild", "78,"], false),
    ] {
        let folder = survey(2023, &origins.map(|own| format!("unclipped,{own}")));
        let row =
            only(folder.estimate(&["origin", "--hatchery-share", "recorded", "--where", "quantity=hatchery_share"]));
        assert_eq!((row["estimate"] == 0.6, row["status"] == "complete"), (is_right, is_right), "{row}");
    }
}

#[test]
fn the_clip_rate_of_a_brood_that_cannot_be_present_is_in_doubt() {
    for (brood_year, status) in [(2023, "complete"), (2015, "provisional"), (2026, "provisional")] {
        assert_eq!(share(&survey(brood_year, &["clipped,60,", "unclipped,140,"]))["status"], status, "{brood_year}");
    }
}

#[test]
fn otoliths_of_every_fish_are_not_taken_for_those_of_the_unclipped() {
    for (hatchery_fish, status) in [(60, "complete"), (120, "provisional")] {
        let folder = survey(2023, &["clipped,60,", "unclipped,140,"]);
        let row =
            |fish: usize| format!("{fish},Mill,chinook,2026-10-05,3,{}\n", if fish < 80 { "wild" } else { "hatchery" });
        let rows = String::from_iter((0..80 + hatchery_fish).map(row));
        folder.write("otoliths.csv", "sample_id,stratum,species,date,age,rearing\n".to_owned() + &rows);
        folder.run(&["import", "otoliths.csv"]).succeeded();
        assert_eq!(share(&folder)["status"], status);
    }
}
