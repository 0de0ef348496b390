//! Creels small enough to work by hand.

use super::*;

/// Monday 2 to Friday 6 September are open for ten hours, but for the Wednesday.
const CALENDAR: &str = "stratum,date,last_date,open,hours\nR,2024-09-02,2024-09-06,yes,10\nR,2024-09-04,,no,\n";
const RELEASES: &str =
    "tag_code,species,rearing,clipped_tagged,clipped_untagged,unclipped_untagged\nA,coho,hatchery,1000,0,0\n";
const ANGLERS: &str = "stratum,date,round,counted,count\nR,2024-09-02,1,anglers,10\nR,2024-09-03,1,anglers,10\n";
const INTERVIEWS: &str = "stratum,species,date,party,anglers,complete,hours,kept,kept_clipped,head_tags
R,coho,2024-09-02,1,2,yes,5,4,2,H1 H2\nR,coho,2024-09-03,1,2,yes,5,4,0,\n";
const READS: &str = "head_tag,status,tag_code\nH1,read,A\nH2,read,A\n";

fn figure(season: &Folder, quantity: &str) -> Value {
    season.estimate(&["abundance", "--where", &format!("quantity={quantity}")]).remove(0)
}

#[test]
fn the_interviews_are_the_tag_sample_once_however_often_their_fish_are_typed() {
    // Four days of 100 hours at 0.4 fish an hour, and 2 of the 8 fish seen had the tag.
    let typed_again =
        "stratum,species,date,examined,clipped,head_tags\nR,coho,2024-09-02,4,2,H1 H2\nR,coho,2024-09-03,4,0,\n";
    let blank_for_none = INTERVIEWS.replace(",4,0,", ",4,,");
    let parties =
        "stratum,species,date,party,anglers,complete,hours\nR,coho,2024-09-02,1,2,yes,5\nR,coho,2024-09-03,1,2,yes,5\n";
    let fish = "stratum,species,date,party,fate,clip,count,head_tag\nR,coho,2024-09-02,1,kept,clipped,1,H1
R,coho,2024-09-02,1,kept,clipped,1,H2\nR,coho,2024-09-02,1,kept,unclipped,2,\nR,coho,2024-09-02,1,released,clipped,3,
R,coho,2024-09-03,1,kept,unclipped,4,\n";
    for sheets in [&[INTERVIEWS][..], &[INTERVIEWS, typed_again], &[&blank_for_none], &[parties, fish]] {
        let season = season_of("", &[&[CALENDAR, RELEASES, ANGLERS, READS], sheets].concat());
        assert_eq!(estimates(&[figure(&season, "fish")]), [160.0]);
        assert_eq!(estimates(&season.estimate(&["contributions"])), [40.0], "{sheets:?}");
        assert_eq!(season.estimate(&["expansions"])[0]["examined"], 8);
    }
}

#[test]
fn boats_hold_the_mean_party_and_anglers_beside_them_are_on_the_bank() {
    let counts = "stratum,date,round,counted,count\nR,2024-09-02,1,boats,4\nR,2024-09-02,1,anglers,5
R,2024-09-03,1,boats,4\nR,2024-09-03,1,anglers,5\n";
    let interviews = "stratum,species,date,angler_type,anglers,complete,hours,kept\nR,coho,2024-09-02,boat,2,yes,5,2
R,coho,2024-09-03,boat,3,yes,5,3\nR,coho,2024-09-02,bank,1,yes,10,1\nR,coho,2024-09-03,bank,1,yes,10,1\n";
    let season = season_of("", &[CALENDAR, counts, interviews]);
    // 40 hours of 4 × 2.5 anglers in boats at 0.2 fish an hour, and of 5 on the bank at 0.1.
    let rows = ["angler_hours", "fish"].map(|quantity| figure(&season, quantity));
    assert_eq!(estimates(&rows), [600.0, 100.0]);
    // All the error is that of the party's size, whose CV is 0.2.
    assert!((rows[0]["se"].as_f64().unwrap() - 80.0).abs() < 1e-6);
}

#[test]
fn a_bus_route_counts_the_share_of_each_wait_that_vehicles_were_there() {
    let by_minutes =
        "stratum,date,round,time,counted,minutes_present,minutes_waited\nR,2024-09-02,1,08:00,vehicles,45,30
R,2024-09-02,1,14:00,vehicles,15,60\nR,2024-09-03,1,08:00,vehicles,0,30\nR,2024-09-03,1,14:00,vehicles,135,60\n";
    let by_fractions = "stratum,date,round,counted,count\nR,2024-09-02,1,vehicles,1.75\nR,2024-09-03,1,vehicles,2.25\n";
    let interviews = "stratum,species,date,anglers,vehicles,complete,hours,kept\nR,coho,2024-09-02,2,1,yes,5,1\nR,coho,2024-09-03,2,1,yes,5,1\n";
    for counts in [by_minutes, by_fractions] {
        let season = season_of("strata.R.creel.design = 'bus-route'", &[CALENDAR, counts, interviews]);
        let row = figure(&season, "angler_hours");
        assert_eq!((estimates(std::slice::from_ref(&row)), codes(&row)), (vec![160.0], vec![]));
    }
}

/// Each day's section, anglers counted, and the code of the 10 tagged fish among the 20 that its one party kept.
fn tag_sample(days: &[(&str, &str, usize, &str)]) -> Folder {
    let mut counts = "stratum,date,section,round,counted,count\n".to_owned();
    let mut interviews = "stratum,species,date,section,anglers,complete,hours,kept,kept_clipped,head_tags\n".to_owned();
    let mut reads = "head_tag,status,tag_code\n".to_owned();
    for (row, (date, section, anglers, code)) in days.iter().enumerate() {
        let heads = Vec::from_iter((0..10).map(|head| format!("H{row}x{head}")));
        counts += &format!("R,{date},{section},1,anglers,{anglers}\n");
        interviews += &format!("R,coho,{date},{section},4,yes,5,20,10,{}\n", heads.join(" "));
        reads.extend(heads.iter().map(|head| format!("{head},read,{code}\n")));
    }
    let calendar =
        "stratum,date,last_date,open,hours\nR,2024-09-02,2024-09-06,yes,10\nR,2024-09-09,2024-09-13,yes,10\n";
    season_of("", &[calendar, &format!("{RELEASES}B,coho,hatchery,1000,0,0\n"), &counts, &interviews, &reads])
}

#[test]
fn one_expansion_for_unlike_sections_or_weeks_that_were_sampled_unevenly_is_a_finding() {
    let [first, second] = ["2024-09-03", "2024-09-10"];
    for (busy, late_code, is_doubted) in [(100, "B", true), (100, "A", false), (10, "B", false)] {
        let by_week = vec![(first, "Upper", 10, "A"), (second, "Upper", busy, late_code)];
        let by_section =
            [first, second].map(|date| [(date, "Upper", 10, "A"), (date, "Lower", busy, late_code)]).concat();
        for days in [by_week, by_section] {
            let rows = tag_sample(&days).estimate(&["contributions", "--by", "tag_code,week"]);
            assert_eq!(
                (codes(&rows[0]).contains(&"uneven_sample"), &rows[0]["week"]),
                (is_doubted, &"2024-09".into()),
                "{days:?}"
            );
        }
    }
}
