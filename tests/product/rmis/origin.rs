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
