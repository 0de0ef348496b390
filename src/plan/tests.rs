//! The calculators against the papers, against brute force, and against made-up fish through the live estimators.

use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, Normal};

use super::allocation::{Catch, Effort, Programme, Rates};
use super::history::fit;
use super::recoveries::{Path, chance_of_at_least};
use super::*;
use crate::estimate::carcass::{Case, SampleByCondition};
use crate::estimate::chapman::TwoSamples;
use crate::estimate::contribution::{ContributionSum, GroupTags, Prospects};
use crate::estimate::expansion::{Expansion, SampleCounts, VarianceForm, counts};
use crate::estimate::origin::{StratumOrigin, origin};
use crate::estimate::tests::simulation::{Rng, binomial};
use crate::estimate::{Abundance, assert_close};
use crate::event::Day;
use crate::formats::planning::{DailyCatch, Set};

/// Two releases in two catches.
fn programme(sizes: [f64; 2], costs: [f64; 4]) -> Programme {
    let effort = |fish, cost_per_fish| Effort { fish, cost_per_fish, fixed_rate: None };
    let catch = |fish, cost, tags_read, contributions: [f64; 2]| Catch {
        sampling: effort(fish, cost),
        tags_read,
        cv: 0.0,
        contributions: contributions.into(),
    };
    Programme {
        releases: vec![effort(sizes[0], costs[0]), effort(sizes[1], costs[1])],
        catches: vec![
            catch(150_000.0, costs[2], 0.9, [9000.0, 500.0]),
            catch(30_000.0, costs[3], 1.0, [1500.0, 900.0]),
        ],
    }
}

/// The part of eq. 38 that the rates change.
fn eq_38(programme: &Programme, rates: &Rates) -> f64 {
    let of_catch = |(catch, sampled): (&Catch, &f64)| {
        catch
            .contributions
            .iter()
            .zip(&rates.tagging)
            .map(|(fish, tagged)| fish / (catch.tags_read * sampled * tagged))
            .sum::<f64>()
    };
    programme.catches.iter().zip(&rates.sampling).map(of_catch).sum()
}

#[test]
fn with_no_bound_the_split_is_half_and_half_and_as_eqs_42_and_44() {
    let programme = programme([4e6, 6e5], [0.15, 0.2, 2.5, 9.0]);
    let rates = programme.for_budget(200_000.0);
    programme.costs(&rates).into_iter().for_each(|cost| assert_close(cost, 100_000.0, 1e-3));
    let (catches, releases) = (&programme.catches, &programme.releases);
    let spent = |effort: &Effort, rate: f64| effort.cost_per_fish * effort.fish * rate;
    let eq_42 = |catch: &Catch| {
        spent(&catch.sampling, 1.0) / catch.tags_read
            * (0..2).map(|j| catch.contributions[j] / rates.tagging[j]).sum::<f64>()
    };
    assert_close(
        spent(&catches[0].sampling, rates.sampling[0]) / spent(&catches[1].sampling, rates.sampling[1]),
        (eq_42(&catches[0]) / eq_42(&catches[1])).sqrt(),
        1e-9,
    );
    let eq_44 = |j: usize| {
        spent(&releases[j], 1.0)
            * (0..2).map(|i| catches[i].contributions[j] / (catches[i].tags_read * rates.sampling[i])).sum::<f64>()
    };
    assert_close(
        spent(&releases[0], rates.tagging[0]) / spent(&releases[1], rates.tagging[1]),
        (eq_44(0) / eq_44(1)).sqrt(),
        1e-9,
    );
    assert_close(programme.cost(&programme.for_cv(programme.cv(&rates))), 200_000.0, 1e-3);
}

proptest! {
    #![proptest_config(crate::seeded_cases(30))]

    #[test]
    fn with_a_bound_it_beats_a_search_of_every_split(small in 2e3..2e4, costs in [0.05..0.5, 0.05..0.5, 0.5..9.0, 0.1..9.0], share in 0.3..0.9) {
        let programme = programme([4e6, small], costs);
        let budget = share * programme.cost(&programme.rates_at(0.0));
        let found = programme.for_budget(budget);
        prop_assert!(found.tagging[1] == 1.0 && programme.cost(&found) <= budget && found.sampling.iter().all(|rate| *rate <= 1.0));
        for cell in 0..40 * 40 * 40 {
            let [one, two, three] = [cell % 40, cell / 40 % 40, cell / 1600].map(|step| f64::from(step + 1) / 40.0);
            let mut rates = Rates { tagging: vec![0.0, one], sampling: vec![two, three] };
            rates.tagging[0] = ((budget - programme.cost(&rates)) / (4e6 * costs[0])).min(1.0);
            prop_assert!(rates.tagging[0] <= 0.0 || eq_38(&programme, &found) <= eq_38(&programme, &rates) * (1.0 + 1e-9));
        }
    }
}

#[test]
fn the_chance_of_tags_is_that_of_eq_7() {
    let path = || Path { fish: 5, tagged: 0.4, stages: vec![[30, 12], [8, 7], [6, 5]] };
    for (tags, chance) in [0.527590, 0.371563, 0.091143].into_iter().enumerate() {
        assert_close(path().distribution()[&(tags as u64)], chance, 1e-6);
    }
    assert_close(chance_of_at_least(2, &[path(), path()]), 1.0 - 0.527590 * (0.527590 + 2.0 * 0.371563), 2e-6);
    let rare = Path { fish: 100_000_000, tagged: 0.5, stages: vec![[1_000_000_000, 20]] };
    assert_close(chance_of_at_least(1, &[rare]), 1.0 - 0.95f64.powi(20), 1e-4);
}

fn pit(to_hatchery: f64) -> pit::Design {
    let (return_rate, harvest_rate) = (Rate(0.0338), Share(8079.0 / 34_709.0));
    pit::Design {
        smolts: Count(1e4),
        return_rate,
        harvest_rate,
        to_hatchery: Rate(to_hatchery),
        efficiency: None,
        hatchery_count: Count(26_630.0),
        target_cv: None,
    }
}

#[test]
fn the_pit_design_gives_appendix_fs_cases() {
    assert_close(pit(0.5).cv(0.2), 0.1474, 5e-5);
    assert_close(pit(0.8).cv(0.08), 0.1415, 5e-5);
    let least = pit(0.5).answer().unwrap().figures["least_efficiency"].as_f64().unwrap();
    assert_close(pit(0.5).cv(least), 0.15, 1e-9);
}

#[track_caller]
fn assert_planned(name: &str, planned: f64, mut estimate: impl FnMut(&mut Rng) -> f64) {
    let mut rng = Rng::seed_from_u64(7);
    let values: Vec<_> = (0..10_000).map(|_| estimate(&mut rng)).collect();
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let seen = (values.iter().map(|value| (value / mean - 1.0).powi(2)).sum::<f64>() / values.len() as f64).sqrt();
    println!("{name}: planned CV {planned:.4}, seen {seen:.4}, ratio {:.3}", planned / seen);
    assert_close(planned / seen, 1.0, 0.1);
}

/// The fish of each class among `sample` drawn from `total`.
fn draw(rng: &mut Rng, mut total: u64, classes: &[u64], mut sample: u64) -> Vec<u64> {
    let take = |class: &u64| {
        let drawn = crate::sim::hypergeometric(rng, total, *class, sample);
        (total, sample) = (total - class, sample - drawn);
        drawn
    };
    classes.iter().map(take).collect()
}

#[test]
fn simulation_of_tagging_plans() {
    for (budget, catch_cv) in [(30_000.0, 0.0), (200_000.0, 0.0), (900_000.0, 0.0), (50_000.0, 0.1)] {
        let mut programme = programme([4e6, 6e5], [0.15, 0.2, 2.5, 9.0]);
        programme.catches[0].cv = catch_cv;
        let rates = programme.for_budget(budget);
        assert_planned("tagging", programme.cv(&rates), |rng| {
            let mut sum = ContributionSum::default();
            for (catch, sampled) in programme.catches.iter().zip(&rates.sampling) {
                let (total, tagged) = (
                    catch.sampling.fish,
                    [0, 1].map(|j| binomial(rng, catch.contributions[j] as u64, rates.tagging[j])),
                );
                let heads = draw(rng, total as u64, &tagged, (total * sampled) as u64);
                let read = [0, 1].map(|j| binomial(rng, heads[j], catch.tags_read));
                let (taken, all_read) = (heads[0] + heads[1], read[0] + read[1]);
                let abundance =
                    Abundance { fish: Normal::new(total, catch.cv * total).unwrap().sample(rng), se: catch.cv * total };
                let groups = [0, 1].map(|j| GroupTags {
                    tag_code: ["A", "B"][j],
                    tags: read[j],
                    tagged_fraction: rates.tagging[j],
                    fraction_relative_variance: 0.0,
                });
                let sample = counts((total * sampled) as u64, taken, all_read, all_read, all_read);
                Expansion::new(abundance, sample, VarianceForm::Exact)
                    .iter()
                    .for_each(|expansion| _ = sum.add_stratum(expansion, groups));
            }
            sum.estimate(&Prospects::new(1.0)).value
        });
    }
}

#[test]
fn simulation_of_carcass_plans() {
    for (share, tag_rate, tags_read, escapement) in
        [(0.2, 0.25, 1.0, 16_000), (0.6, 0.25, 0.95, 1_500), (0.5, 1.0, 1.0, 200)]
    {
        let (hatchery_share, total) = (Rate(share), Abundance::known(escapement as f64));
        let survey = carcass::Survey {
            hatchery_share,
            tag_rate: Rate(tag_rate),
            escapement: Some(Count(total.fish)),
            tags_read: Rate(tags_read),
            most_fresh: Rate(1.0),
            target_cv: Rate(0.15),
            margin: None,
            fresh: None,
        };
        let fresh = survey.answer().unwrap().figures["fresh_carcasses"].as_f64().unwrap();
        assert!(survey.cv(fresh) <= 0.15 && survey.cv(fresh - 1.0) > 0.15);
        assert_planned("carcass", survey.cv(fresh), |rng| {
            let tagged = binomial(rng, (share * total.fish) as u64, tag_rate);
            let found = draw(rng, escapement, &[tagged], fresh as u64)[0];
            let (read, rotten) = (binomial(rng, found, tags_read), binomial(rng, tagged - found, 0.1));
            let non_fresh: SampleCounts = counts(fresh as u64, rotten, rotten, rotten, rotten);
            let sample = SampleByCondition {
                fresh: counts(fresh as u64, found, read, read, read),
                non_fresh,
                other_tags_read: 0,
            };
            let (expansion, mut sum) = (
                Expansion::new(total, sample.counts(Case::BothErrors), VarianceForm::Exact).unwrap(),
                ContributionSum::default(),
            );
            let hatchery_fish = sum.add_stratum(
                &expansion,
                [GroupTags {
                    tag_code: "A",
                    tags: read + rotten,
                    tagged_fraction: tag_rate,
                    fraction_relative_variance: 0.0,
                }],
            );
            origin(&sum, &Prospects::new(1.0), &[StratumOrigin::apart(total, hatchery_fish)]).share.value
        });
    }
}

#[test]
fn simulation_of_pit_plans() {
    for (to_hatchery, efficiency) in [(0.5, 0.2), (0.8, 0.08), (0.5, 0.8)] {
        let design = pit(to_hatchery);
        let entering = (1.0 - design.harvest_rate.0) * to_hatchery;
        let run = (design.hatchery_count.0 / entering) as u64;
        assert_planned(
            &format!("PIT, {:.4} by Appendix F", design.cv(efficiency)),
            design.full_cv(efficiency),
            |rng| {
                let marked = binomial(rng, 10_000, design.return_rate.0 * efficiency);
                let recaptured = binomial(rng, marked, entering);
                let examined = recaptured + binomial(rng, run - marked, entering);
                TwoSamples { marked: marked as f64, examined: examined as f64, recaptured: recaptured as f64 }.fish()
            },
        );
    }
}

#[test]
fn the_forecast_recovers_the_coefficients_of_a_simulated_history() {
    let (mut rng, mut catches) = (Rng::seed_from_u64(3), Vec::new());
    let mut noise = |sd: f64| Normal::new(0.0, sd).unwrap().sample(&mut rng);
    for year in 1967..2027 {
        let (peak, size) = (275.0 - 0.3 * f64::from(year - 2027) + noise(3.0), 12.0 * noise(0.5).exp());
        // Fishing is not centred on the peak, and the second fishery starts late and catches twice as many.
        for (fishery, times, days) in [("A", 1.0, 240..315), ("B", 2.0, 285..315)] {
            let date = |day: i64| Day::from_number(Day::new(year, 1, 1).unwrap().number() + day - 1);
            let per_set = |day: i64| times * size * (-0.06 * (day as f64 - peak).abs()).exp();
            catches.extend(days.map(|day| DailyCatch {
                date: date(day),
                fishery: fishery.to_owned(),
                per_set: per_set(day) * noise(0.4).exp(),
            }));
        }
    }
    catches.extend((1..20).map(|day| DailyCatch {
        date: Day::new(1960, 9, day).unwrap(),
        fishery: "A".to_owned(),
        per_set: f64::from(day),
    }));
    let (found, warnings) = fit(&catches, Some("A"), 2027).unwrap();
    println!("{found:?}");
    // Each margin is about three standard errors.
    for (fitted, truth, margin) in [
        (found.peak_day, 275.0, 2.5),
        (found.peak_trend, -0.3, 0.07),
        (found.peak_sd, 3.1, 0.9),
        (found.peak_catch, 12.0, 2.4),
        (found.decline, 0.06, 0.002),
        (found.year_sd, 0.5, 0.14),
        (found.day_sd, 0.4, 0.012),
    ] {
        assert_close(fitted, truth, margin);
    }
    assert_eq!(warnings, ["1 year has no clear peak, and left out (1960)"]);
    assert!(fit(&catches[..200], Some("A"), 2027).unwrap_err().to_string().contains("three years"));
}

const STEADY: &str = "year = 2027\nboat_days = [14]\nwindow_weeks = [1]\n[catch]\npeak_day = 280\npeak_catch = 100\ndecline = 0.1\n\
    [group]\nshare = 0.5\n[stocks.A]\nshare = 0.4\nclip_rate = 0.5\ncv = 0.1\n[distant]\nrun_size = 1e6\nwindow_weeks = 1\n";

#[test]
fn a_steady_run_gives_the_catch_and_the_cv_worked_by_hand() {
    let scenario: forecast::Scenario = parse(STEADY).unwrap();
    let coefficients = scenario.coefficients(None).unwrap();
    let all: f64 = (-3..=3).map(|day: i32| 2.0 * 100.0 * (-0.1 * f64::from(day.abs())).exp()).sum();
    let answer = scenario.answer(&coefficients, None);
    for (row, share) in answer.tables[0].1.iter().zip([1.0, 0.5, 0.2, 0.1]) {
        assert_close(row["mean"].as_f64().unwrap() / (all * share), 1.0, 0.01);
    }
    // The marks' own CV, and that of a fifth of the catch being marked.
    let cv = distant::answer(&scenario, &coefficients, 0.15).unwrap().figures["cv"].as_f64().unwrap();
    assert_close(cv, (0.01 + 0.8 / (all * 0.1)).sqrt(), 0.005);
}

#[test]
fn a_shallower_net_saves_the_pick_time_of_its_bycatch() {
    let mut rng = Rng::seed_from_u64(1);
    let set = |index: i8| {
        let chum = [5.0, 12.0, 21.0][rng.random_range(0..3)];
        let pick_minutes = (1.0 + 0.3 * f64::sqrt(4.0 + chum)).exp();
        Set {
            date: Day::new(2026, 10, 5 + index % 5).unwrap(),
            pick_minutes,
            other_minutes: 10.0,
            net_length: None,
            wanted: [1.0, 3.0, 0.0],
            bycatch: [0.0, 0.0, chum],
        }
    };
    let sets: Vec<_> = (0..60).map(set).collect();
    let figures = net_depth::answer(&sets, "coho", None).unwrap().figures;
    let minutes = sets.iter().map(|set| 10.0 + set.pick_minutes).sum::<f64>() / 60.0;
    assert_close(figures["catch_change"].as_f64().unwrap(), minutes / (10.0 + 1.6f64.exp()) - 1.0, 1e-9);
    assert_eq!((figures["net"].as_str(), figures["bycatch_change"].as_f64()), (Some("the top two thirds"), Some(-1.0)));
}
