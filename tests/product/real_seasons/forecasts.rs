//! Forecasts from each kind of source, a little past the middle of a run that is like its past years.

use rand::RngExt;
use rand_distr::{Binomial, Distribution, StandardNormal};

use super::*;

const DAYS: usize = 98;
const TODAY: usize = 56;
const REPLICATES: usize = 100;

fn binomial(rng: &mut Rng, fish: u64, chance: f64) -> u64 {
    Binomial::new(fish, chance).unwrap().sample(rng)
}

fn run(rng: &mut Rng) -> Vec<u64> {
    let mut normal = || rng.sample::<f64, _>(StandardNormal);
    let (fish, peak, mut pulse) = (2500.0 * (0.35 * normal()).exp(), 48.0 + 4.0 * normal(), 0.0);
    let heights = Vec::from_iter((0..DAYS).map(|day| {
        pulse = 0.7 * pulse + 0.25 * normal();
        (pulse - 0.5 * ((day as f64 - peak) / 12.0).powi(2)).exp()
    }));
    heights.iter().map(|height| (fish * height / heights.iter().sum::<f64>()).round() as u64).collect()
}

/// The past years' counts are `lag` days earlier than this year's source would have seen those fish.
fn forecasts(name: &str, lag: usize, survey: impl Fn(&mut Rng, &mut Sheets, &[u64])) -> Performance {
    let seasons = Seasons::new(REPLICATES, |rng, sheets| {
        sheets.is_under_way = true;
        for year in 1..=5 {
            for (day, fish) in run(rng).into_iter().enumerate().filter(|(_, fish)| *fish > 0) {
                let date = date(day) - jiff::Span::new().years(year).days(lag as i64);
                sheets.add_row("stratum,species,date,past_count", format!("{},coho,{date},{fish}", sheets.stratum));
            }
        }
        sheets.settings += &format!("[[goals]]\nstratum = '{}'\nlag_days = {lag}\n", sheets.stratum);
        let run = run(rng);
        survey(rng, sheets, &run[..=TODAY]);
        run.iter().sum::<u64>() as f64
    });
    seasons.score(name, &["forecast"], "stratum", "", |truth| *truth)
}

#[track_caller]
fn assert_sound(performance: &Performance) {
    assert!(performance.bias.abs() < 0.07 && performance.coverage >= 0.9, "{performance:?}");
}

#[test]
fn from_a_weir_that_was_out_for_four_days() {
    assert_sound(&forecasts("weir", 0, |_, sheets, run| {
        let counted = run.iter().enumerate().filter(|(day, _)| !(45..49).contains(day));
        counted.for_each(|(day, fish)| sheets.add("species,upstream", day, format!("coho,{fish}")));
    }));
}

#[test]
fn from_carcasses_that_die_two_weeks_after_the_past_years_were_counted() {
    assert_sound(&forecasts("carcasses", 14, |rng, sheets, run| {
        let (mut chops, mut discs) = ([0; TODAY / 7 + 1], 0..);
        for (day, fish) in run.iter().enumerate().flat_map(|(day, fish)| (0..*fish).map(move |fish| (day, fish))) {
            let (mut since, mut disc) = (day as f64 - 0.5, None);
            for survey in (day.next_multiple_of(7)..=TODAY).step_by(7) {
                if !rng.random_bool(0.65f64.powf((survey as f64 - since) / 7.0)) {
                    break;
                }
                since = survey as f64;
                match (rng.random_bool(0.4), disc) {
                    (false, _) => {}
                    (true, Some(disc)) => sheets.add("species,disc_tag,chopped", survey, format!("coho,{disc},no")),
                    (true, None) if fish % 2 == 0 => {
                        disc = discs.next();
                        sheets.add(
                            "species,condition,clip,disc_tag",
                            survey,
                            format!("coho,fresh,unclipped,{}", disc.unwrap()),
                        );
                    }
                    (true, None) => {
                        chops[survey / 7] += 1;
                        break;
                    }
                }
            }
        }
        chops
            .iter()
            .enumerate()
            .for_each(|(week, chops)| sheets.add("species,chops", 7 * week, format!("coho,{chops}")));
    }));
}

#[test]
fn from_a_smoothed_trap() {
    assert_sound(&forecasts("trap", 0, |rng, sheets, run| {
        sheets.settings += &format!("[strata.{}.marks]\none_trap = true\n", sheets.stratum);
        let columns = "species,marked,unmarked,recaptured,marked_on";
        for (week, days) in run[..TODAY].chunks(7).enumerate() {
            let efficiency = rng.random_range(0.08..0.14);
            for (day, fish) in (7 * week..).zip(days) {
                sheets.add(columns, day, format!("coho,,{},,", binomial(rng, *fish, efficiency)));
            }
            sheets.add(columns, 7 * week, "coho,100,,,".to_owned());
            sheets.add(columns, 7 * week + 1, format!("coho,,,{},{}", binomial(rng, 100, efficiency), date(7 * week)));
        }
    }));
}

#[test]
fn from_a_creel_on_four_days_a_week() {
    assert_sound(&forecasts("creel", 0, |rng, sheets, run| {
        sheets.add("last_date,open,hours", 0, format!("{},yes,10", date(DAYS - 1)));
        for (day, caught) in run.iter().enumerate().filter(|(day, _)| [0, 2, 5, 6].contains(&(day % 7))) {
            let anglers = 40 + 2 * caught;
            for round in 1..=2 {
                sheets.add("round,counted,count", day, format!("{round},anglers,{}", binomial(rng, anglers, 0.4)));
            }
            for party in 0..10 {
                let kept = binomial(rng, *caught, 1.0 / anglers as f64);
                sheets.add("species,party,anglers,complete,hours,kept", day, format!("coho,{party},1,yes,4,{kept}"));
            }
        }
    }));
}
