//! Uneven samples small enough to work by hand.

use super::*;

const RELEASES: &str = "tag_code,species,rearing,hatchery,brood_year,clipped_tagged,clipped_untagged,unclipped_untagged
A,coho,hatchery,Early,2021,1000,0,0\nB,coho,hatchery,Late,2021,1000,0,0\n";
/// 200 fish in the week of 2 September, and 1,000 in the next.
const TOTALS: &str =
    "stratum,species,date,fish,fishery\nR,coho,2024-09-08,200,escapement\nR,coho,2024-09-15,1200,escapement\n";
const WEEKS: [&str; 2] = ["2024-09-02", "2024-09-09"];

/// The sample sheet and the lab's, from each day's fish examined, heads, and what the lab made of them.
fn samples(days: &[(&str, usize, usize, &str)]) -> [String; 2] {
    let mut sheets =
        ["stratum,species,date,examined,clipped,head_tags\n", "head_tag,status,tag_code\n"].map(str::to_owned);
    for (day, (date, examined, clipped, result)) in days.iter().enumerate() {
        let heads = Vec::from_iter((0..*clipped).map(|head| format!("H{day}x{head}")));
        sheets[0] += &format!("R,coho,{date},{examined},{clipped},{}\n", heads.join(" "));
        sheets[1].extend(heads.iter().map(|head| format!("{head},{result}\n")));
    }
    sheets
}

/// 100 fish are examined each week: 50 of the first are of A, and 10 of the second are of B.
fn two_weeks(settings: &str, more: &[&str]) -> Folder {
    let [sample, reads] = samples(&[("2024-09-04", 100, 50, "read,A"), ("2024-09-11", 100, 10, "read,B")]);
    season_of(settings, &[&[RELEASES, TOTALS, &sample, &reads], more].concat())
}

fn column<'a>(rows: &'a [Value], key: &str) -> Vec<&'a str> {
    rows.iter().map(|row| row[key].as_str().unwrap()).collect()
}

#[test]
fn each_week_has_its_own_factor_unless_one_is_asked_for() {
    let season = two_weeks("", &[]);
    let rows = season.estimate(&["contributions"]);
    assert_eq!((estimates(&rows), column(&rows, "status")), (vec![100.0, 100.0], vec!["complete"; 2]));
    assert_eq!(estimates(&season.estimate(&["origin"])), [200.0, 1000.0, 0.2]);
    let single = season.estimate(&["contributions", "--periods", "never"]);
    assert_eq!((estimates(&single), codes(&single[0])), (vec![300.0, 60.0], vec!["uneven_sample"]));
    assert_eq!(estimates(&two_weeks("strata.R.periods = 'never'", &[]).estimate(&["contributions"])), [300.0, 60.0]);
}

#[test]
fn every_table_is_given_by_week() {
    let season = two_weeks("", &[]);
    for (table, filter, expected) in [
        ("expansions", "stratum=R", [2.0, 10.0]),
        ("contributions", "species=coho", [100.0, 100.0]),
        ("origin", "quantity=wild_fish", [100.0, 900.0]),
        ("abundance", "quantity=fish", [200.0, 1000.0]),
        ("production", "rearing=wild", [100.0, 900.0]),
    ] {
        let mut rows = season.estimate(&[table, "--by", "week", "--where", filter]);
        rows.retain(|row| row["week"] != "");
        assert_eq!((estimates(&rows), column(&rows, "week")), (expected.to_vec(), WEEKS.to_vec()), "{table}");
    }
}

#[test]
fn an_array_has_an_efficiency_each_week_and_a_missed_tag_is_dated_by_the_travel_time() {
    let mut reads = "site,antenna,pit_tag,time\n".to_owned();
    for tag in 0..20 {
        // Seven days between the sites. The lower one reads 8 of the first 10 tags, and 3 of the next.
        let (day, is_read) = if tag < 10 { (4, tag < 8) } else { (11, tag < 13) };
        let read = |site: &str, day: usize| format!("{site},A1,3DD.00000000{tag:02},2024-09-{day:02} 10:{tag:02}:00\n");
        reads.extend(is_read.then(|| read("LOW", day)).into_iter().chain([read("TOP", day + 7)]));
    }
    let season = season_of("sites.TOP.above = 'LOW'", &[&reads]);
    let rows = season.estimate(&["arrays", "--by", "week", "--where", "site=LOW"]);
    assert_eq!((estimates(&rows), column(&rows, "week")), (vec![0.8, 0.3], WEEKS.to_vec()));
}

#[test]
fn ages_are_expanded_in_their_own_week() {
    let scale = |fish: usize| format!("F{fish},R,coho,{}\n", if fish < 20 { "2024-09-04,2" } else { "2024-09-11,3" });
    let scales = format!("sample_id,stratum,species,date,age\n{}", String::from_iter((0..40).map(scale)));
    let rows = two_weeks("", &[&scales]).estimate(&["production", "--by", "age", "--where", "rearing=wild"]);
    assert_eq!(estimates(&rows), [100.0, 900.0]);
}

#[test]
fn a_creels_tags_are_expanded_by_its_own_months() {
    // 300 hours a month at a fish an hour. Half the fish are tagged, and the clerk sees 100 and then 20.
    let (mut counts, mut interviews) = (
        "stratum,date,round,counted,count\n".to_owned(),
        "stratum,species,date,anglers,complete,hours,kept\n".to_owned(),
    );
    for date in ["09", "10"].map(|month| Vec::from_iter((1..=30).map(|day| format!("2024-{month}-{day:02}")))).concat()
    {
        counts += &format!("R,{date},1,anglers,1\n");
        interviews += &format!("R,coho,{date},1,yes,5,5\n");
    }
    let calendar = "stratum,date,last_date,open,hours\nR,2024-09-01,2024-10-30,yes,10\n";
    let [sample, reads] = samples(&[("2024-09-10", 100, 50, "read,A"), ("2024-10-10", 20, 10, "read,B")]);
    let season = season_of("", &[RELEASES, calendar, &counts, &interviews, &sample, &reads]);
    let rows = season.estimate(&["contributions", "--by", "tag_code,week"]);
    assert_eq!((estimates(&rows), column(&rows, "week")), (vec![150.0, 150.0], vec!["2024-09", "2024-10"]));
    assert_eq!(estimates(&season.estimate(&["contributions"])), [150.0, 150.0]);
}

#[test]
fn early_heads_do_not_stand_for_late_ones_that_were_lost() {
    let [sample, reads] = samples(&[("2024-09-04", 400, 40, "read,A"), ("2024-10-09", 400, 40, "not processed,")]);
    let season = season_of("", &[RELEASES, "stratum,species,date,fish\nR,coho,2024-10-31,4000\n", &sample, &reads]);
    let rows = season.estimate(&["contributions"]);
    assert_eq!((estimates(&rows), column(&rows, "status")), (vec![200.0], vec!["provisional"]));
    assert!(codes(&rows[0]).contains(&"unread_heads_differ"));
}

#[test]
fn two_codes_of_one_batch_check_the_variance() {
    let [sample, reads] = samples(&[("2024-09-04", 100, 40, "read,A"), ("2024-09-04", 100, 10, "read,B")]);
    let total = "stratum,species,date,fish\nR,coho,2024-09-08,1000\n";
    let season = season_of("replicates = [['A', 'B']]", &[RELEASES, total, &sample, &reads]);
    let pair = &season.run(&["replicates", "--format", "json"]).succeeded().json()[0];
    for (column, expected) in [("estimate_a", 400.0), ("estimate_b", 100.0), ("empirical_variance", 90_000.0)] {
        assert_close(&pair[column], expected, 1e-9);
    }
    assert!(codes(&season.estimate(&["contributions"])[0]).contains(&"replicates_differ"));
    season.run(&["replicates", "A,Z"]).failed_with("Z");
}

#[test]
fn a_mistyped_head_does_not_speak_for_the_weeks_still_at_the_lab() {
    let [sample, _] = samples(&[("2024-09-04", 400, 40, ""), ("2024-10-09", 400, 40, "")]);
    let read = |head: usize| format!("{}{head},read,A,R,coho\n", if head < 2 { "slip" } else { "H0x" });
    let reads = format!("head_tag,status,tag_code,stratum,species\n{}", String::from_iter((0..40).map(read)));
    let season = season_of("", &[RELEASES, "stratum,species,date,fish\nR,coho,2024-10-31,4000\n", &sample, &reads]);
    assert_eq!(estimates(&season.estimate(&["contributions"])), [200.0]);
}

fn contributions_of(totals: &str, days: &[(&str, usize, usize, &str)]) -> Vec<Value> {
    let [sample, reads] = samples(days);
    season_of("", &[RELEASES, totals, &sample, &reads]).estimate(&["contributions"])
}

#[test]
fn a_token_sample_of_a_large_week_is_expanded_alone_or_is_a_finding() {
    let first = ("2024-09-04", 100, 50, "read,A");
    let rows = contributions_of(TOTALS, &[first, ("2024-09-11", 8, 4, "read,B")]);
    assert_eq!(estimates(&rows), [100.0, 500.0]);
    let few_heads = [first, ("2024-09-11", 20, 4, "read,B"), ("2024-09-12", 480, 96, "not processed,")];
    assert_eq!(estimates(&contributions_of(TOTALS, &few_heads)), [100.0, 200.0]);
    for second in
        [("2024-09-11", 1, 0, ""), ("2024-09-11", 20, 4, "not processed,"), ("2024-09-11", 500, 50, "tag lost,")]
    {
        assert!(codes(&contributions_of(TOTALS, &[first, second])[0]).contains(&"unsampled_period"), "{second:?}");
    }
}

#[test]
fn tags_that_were_lost_are_like_those_read_in_their_own_week() {
    let days =
        [("2024-09-04", 100, 50, "read,A"), ("2024-09-11", 100, 10, "read,B"), ("2024-09-12", 400, 40, "tag lost,")];
    assert_eq!(estimates(&contributions_of(TOTALS, &days)), [100.0, 100.0]);
}

#[test]
fn a_period_of_several_weeks_is_checked_as_a_whole_season_is() {
    let totals = "stratum,species,date,fish\nR,coho,2024-09-08,200\nR,coho,2024-10-31,2200\n";
    let [first, second] = [("2024-09-04", 20, 10, "read,A"), ("2024-09-11", 100, 50, "read,A")];
    let changing = contributions_of(totals, &[first, second, ("2024-10-16", 100, 10, "read,B")]);
    assert!(codes(&changing[0]).contains(&"mix_changes"));
    let twelve_days = "stratum,species,date,fish\nR,coho,2024-09-15,1200\nR,coho,2024-09-22,1500\n";
    let days = [("2024-09-04", 100, 50, "read,A"), ("2024-09-11", 100, 10, "read,B"), ("2024-09-18", 50, 5, "read,B")];
    assert!(codes(&contributions_of(twelve_days, &days)[0]).contains(&"mix_changes"));
    let unread = contributions_of(totals, &[first, second, ("2024-10-16", 100, 50, "not processed,")]);
    assert_eq!((estimates(&unread), codes(&unread[0]).contains(&"unread_heads_differ")), (vec![600.0], true));
}

#[test]
fn unevenly_sampled_clips_are_not_pooled_to_cover_for_unread_heads() {
    let [sample, reads] = samples(&[("2024-09-04", 100, 50, "read,A"), ("2024-09-11", 100, 10, "not processed,")]);
    let row = season_of("", &[RELEASES, TOTALS, &sample, &reads]).estimate(&["origin"]).remove(0);
    assert_eq!((&row["estimate"], &row["fish_left_out"]), (&100.0.into(), &1000.0.into()));
}

#[test]
fn a_large_week_with_no_ages_is_a_finding() {
    let scales = String::from_iter((0..40).map(|fish| format!("F{fish},R,coho,2024-09-04,2\n")));
    let season = two_weeks("", &[&format!("sample_id,stratum,species,date,age\n{scales}")]);
    let rows = season.estimate(&["production", "--by", "age", "--where", "rearing=wild"]);
    assert!(codes(&rows[0]).contains(&"unsampled_period"));
}
