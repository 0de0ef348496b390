//! Ageing errors that are estimated from fish of known age.

use super::*;

/// A fifth of the fish of age 4 are read as 3, so 60 and 40 scales of 1,000 wild fish mean 500 of each age.
fn season(known_fish: usize) -> Folder {
    let mut scales = "sample_id,stratum,species,date,age,clip,known_age\n".to_owned();
    let mut add = |fish: usize, cells: &str| {
        (0..fish).for_each(|_| scales += &format!("F{},R,chinook,2024-09-04,{cells}\n", scales.len()))
    };
    add(60, "3,unclipped,");
    add(40, "4,unclipped,");
    add(known_fish, "3,clipped,3");
    add(known_fish / 5, "3,clipped,4");
    add(known_fish / 5 * 4, "4,clipped,4");
    let sheets = [
        "stratum,species,date,fish,fishery\nR,chinook,2024-09-30,1000,escapement\n",
        "stratum,species,date,examined,clipped\nR,chinook,2024-09-04,200,0\n",
        &scales,
    ];
    season_of("production.wild_estimator = 'pooled'", &sheets)
}

#[test]
fn misread_ages_are_corrected_and_fewer_known_fish_give_a_wider_interval() {
    let [none, few, many] = [0, 10, 1000].map(|fish| season(fish).estimate(&["production", "--by", "stock,age"]));
    assert_eq!([&none, &few, &many].map(|rows| estimates(rows)), [[600.0, 400.0], [500.0; 2], [500.0; 2]]);
    // The 500 of age 4 are 400 over the 0.8 read right, whose variance is 0.8 × 0.2 / (n - 1).
    let added = few[1]["variance"].as_f64().unwrap() - many[1]["variance"].as_f64().unwrap();
    assert_close(&added.into(), (500.0_f64 / 0.8).powi(2) * 0.16 * (1.0 / 9.0 - 1.0 / 999.0), 1e-6);
}
