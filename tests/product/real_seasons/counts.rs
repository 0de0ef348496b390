//! Weirs that flood or go in late, and sonars that see schools.

use rand::RngExt;
use rand_distr::{Distribution, Geometric, Normal, Poisson};

use super::*;

/// Each day's fish in a run of about 5,000, with good and bad spells. With `skew` it has a long tail.
fn run(rng: &mut Rng, skew: f64) -> Vec<f64> {
    let (spread, mut spell) = (rng.random_range(0.1..0.4), 0.0);
    let day = |day: usize| {
        spell = 0.5 * spell + Normal::new(0.0, spread).unwrap().sample(rng);
        let from_peak = (day as f64 - 35.0) / 10.0;
        let from_peak = if skew > 0.0 { (1.0 + skew * from_peak).max(1e-3).ln() / skew } else { from_peak };
        Poisson::new(200.0 * f64::exp(spell - from_peak.powi(2) / 2.0) + 1e-9).unwrap().sample(rng)
    };
    (0..90).map(day).collect()
}

fn weir(name: &str, code: &str, skew: f64, is_counted: fn(usize) -> bool) -> Performance {
    simulate(name, "fish", code, 300, |rng, sheets| {
        let days = run(rng, skew);
        (0..days.len())
            .filter(|day| is_counted(*day))
            .for_each(|day| sheets.add("species,upstream", day, format!("coho,{}", days[day])));
        days.iter().sum()
    })
}

#[test]
fn a_weir_under_water() {
    weir("weir, two peak weeks lost", "", 0.0, |day| !(28..42).contains(&day)).assert_right();
    weir("weir, two peak weeks of a skewed run lost", "", 0.2, |day| !(28..42).contains(&day)).assert_right();
    weir("weir, four days lost as the run builds", "", 0.0, |day| !(22..26).contains(&day)).assert_right();
}

#[test]
fn a_weir_that_misses_an_end_of_the_run_says_so_and_one_that_does_not_is_quiet() {
    assert!(weir("weir, in at a quarter of the run", "counts_cut_off", 0.0, |day| day >= 28).missed_in_silence <= 0.1);
    assert!(weir("weir, out at three quarters", "counts_cut_off", 0.0, |day| day <= 42).missed_in_silence <= 0.1);
    let whole = weir("weir, whole run", "", 0.2, |_| true);
    assert!(whole.bias == 0.0 && whole.unremarked >= 0.9);
}

/// Ten minutes of each hour for six days.
fn sonar(name: &str, fish: f64, school: f64) -> Performance {
    simulate(name, "fish", "", 500, |rng, sheets| {
        let (mut seen, mut truth) = ([0; 144], 0.0);
        while truth < fish {
            let size = 1 + Geometric::new(1.0 / school).unwrap().sample(rng);
            seen[rng.random_range(0..144)] += if rng.random_range(0..6) == 0 { size } else { 0 };
            truth += size as f64;
        }
        (0..144).for_each(|hour| {
            sheets.add(
                "species,time,minutes,upstream",
                hour / 24,
                format!("coho,{:02}:00,10,{}", hour % 24, seen[hour]),
            )
        });
        truth
    })
}

#[test]
fn a_sonar_with_and_without_schools() {
    sonar("sonar, 200 fish in schools of 4", 200.0, 4.0).assert_right();
    sonar("sonar, 3,000 single fish", 3000.0, 1.0).assert_sound_and_quiet();
}
