//! Runs of which only a part has come.

use rand::RngExt;
use rand_distr::{Binomial, Distribution, Normal};

use super::*;

#[test]
fn carcasses_at_the_peak_say_which_fish_are_still_to_come() {
    let seasons = Seasons::new(100, |rng, sheets| {
        sheets.is_under_way = true;
        for fish in 0..1000 {
            let mut is_tagged = false;
            for week in Normal::new(5.0, 2.0).unwrap().sample(rng) as usize..=5 {
                if rng.random_bool(0.35) {
                    if is_tagged {
                        sheets.add(
                            "species,disc_tag,chopped",
                            7 * week,
                            format!("chinook,{}D{fish},yes", sheets.stratum),
                        );
                        break;
                    }
                    let cells = format!("chinook,fresh,unclipped,{}D{fish}", sheets.stratum);
                    sheets.add("species,condition,clip,disc_tag", 7 * week, cells);
                    is_tagged = true;
                }
                if rng.random_bool(0.3) {
                    break;
                }
            }
        }
        1000.0
    });
    let performance = seasons.score("carcasses at the peak", &["abundance"], "stratum", "run_open", |fish| *fish);
    assert!(performance.bias < -0.1 && performance.missed_in_silence == 0.0);
    let warnings = seasons.folder.estimate(&["abundance"])[0]["warnings"].to_string();
    assert!(warnings.contains("fish that die after 2024-08-05 are not yet included"), "{warnings}");
}

/// 4,000 wild fish and 2,000 of their surrogate, of which half are caught at sea. `share_back` of the rest have come.
fn wild_stocks(share_back: f64) -> Seasons<f64> {
    Seasons::new(60, |rng, sheets| {
        let river = sheets.stratum.clone();
        let mut draw = |fish: u64, chance: f64| Binomial::new(fish, chance).unwrap().sample(rng);
        let columns =
            "tag_code,species,rearing,brood_year,hatchery,group,clipped_tagged,clipped_untagged,unclipped_untagged";
        sheets.add_row(columns, format!("T{river},coho,hatchery,2021,H{river},surrogate,100000,0,0"));
        sheets.settings += &format!("production.watersheds.{river}.surrogate = 'H{river}'\n");
        sheets.is_under_way = true;
        let caught = [2000, 4000].map(|fish| draw(fish, 0.5));
        let back = [2000 - caught[0], 4000 - caught[1]].map(|fish| draw(fish, share_back));
        for (place, fishery, fish) in
            [(format!("Sea off {river}"), "ocean", caught), (river.clone(), "escapement", back)]
        {
            let [tagged, wild] = fish.map(|fish| draw(fish, 0.05));
            let complete = if fishery == "ocean" || share_back == 1.0 { "yes" } else { "no" };
            sheets.stratum.clone_from(&place);
            sheets.add("species,fish,fishery,complete", 1, format!("coho,{},{fishery},{complete}", fish[0] + fish[1]));
            sheets.add("species,examined,clipped", 0, format!("coho,{},{tagged}", tagged + wild));
            for head in 0..tagged {
                sheets.add_row(
                    "head_tag,status,tag_code,stratum,species",
                    format!("{place}{head},read,T{river},{place},coho"),
                );
            }
        }
        (0..20).for_each(|fish| sheets.add("species,sample_id,age", 0, format!("coho,F{fish},3")));
        4000.0
    })
}

#[test]
fn wild_production_waits_for_the_whole_return() {
    let wild = ["production", "--where", "rearing=wild", "--by", "stock"];
    wild_stocks(1.0).score("wild production, all back", &wild, "stock", "", |fish| *fish).assert_right();
    let half = wild_stocks(0.5);
    for row in half.folder.estimate(&wild) {
        assert_eq!((&row["estimate"], codes(&row)[0]), (&Value::Null, "return_unfinished"));
    }
    let so_far = [&wild[..], &["--where", "component=escapement"]].concat();
    assert!(half.score("wild escapement, half back", &so_far, "stock", "", |fish| fish / 4.0).bias.abs() < 0.05);
}
