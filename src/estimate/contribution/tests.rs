use statrs::function::factorial::binomial;

use super::*;
use crate::estimate::assert_close;
use crate::estimate::expansion::{SampleCounts, VarianceForm, counts};

fn group(tag_code: &str, tags: u64, tagged_fraction: f64) -> GroupTags<'_> {
    GroupTags { tag_code, tags, tagged_fraction, fraction_relative_variance: 0.0 }
}

fn expansion(total: f64, counts: SampleCounts, form: VarianceForm) -> Expansion {
    Expansion::new(Abundance::known(total), counts, form).unwrap()
}

fn sum(strata: &[(Expansion, &[GroupTags])]) -> Estimate {
    let (mut sum, mut prospects) = (ContributionSum::default(), Prospects::new(1.0));
    for (expansion, groups) in strata {
        sum.add_stratum(expansion, groups.iter().copied());
        prospects.add_stratum(expansion, Some(expansion.total));
    }
    sum.estimate(&prospects)
}

#[test]
fn two_groups_in_one_stratum() {
    let stratum = expansion(12000.0, counts(2600, 140, 131, 118, 116), VarianceForm::Exact);
    let (a, b) = (group("A", 14, 0.25), group("B", 9, 0.98));
    let (only_a, only_b, both) = (sum(&[(stratum, &[a])]), sum(&[(stratum, &[b])]), sum(&[(stratum, &[a, b])]));
    assert_close(stratum.factor, 5.0175, 5e-5);
    assert_close(only_a.value, 280.9808, 5e-5);
    assert_close(only_a.variance, 5289.1481, 5e-5);
    assert_close(only_b.value, 46.0792, 5e-5);
    assert_close(only_b.variance, 188.0615, 5e-5);
    assert_close((both.variance - only_a.variance - only_b.variance) / 2.0, -12.2165, 5e-5);
    assert_close(both.variance, 5452.7765, 5e-5);
}

/// Clark and Bernard's eq. 7: the chance of reading each number of tags of a group of `fish`.
fn tags_read_distribution(fish: u64, tagged_fraction: f64, stages: [(u64, u64); 3]) -> Vec<f64> {
    let tagged =
        |x: u64| binomial(fish, x) * tagged_fraction.powi(x as i32) * (1.0 - tagged_fraction).powi((fish - x) as i32);
    stages.iter().fold((0..=fish).map(tagged).collect(), |before: Vec<f64>, &(of, kept)| {
        let keep = |x: u64, y: u64| binomial(x, y) * binomial(of - x, kept - y) / binomial(of, kept);
        (0..=fish).map(|y| (y..=fish).map(|x| before[x as usize] * keep(x, y)).sum()).collect()
    })
}

#[test]
fn the_variance_estimator_is_exactly_unbiased_under_eq_7() {
    let chances = tags_read_distribution(5, 0.4, [(30, 12), (8, 7), (6, 5)]);
    for (chance, expected) in chances.iter().zip([0.527590, 0.371563, 0.091143]) {
        assert_close(*chance, expected, 5e-7);
    }
    let stratum = expansion(30.0, counts(12, 8, 7, 6, 5), VarianceForm::Exact);
    let mean = |of: &dyn Fn(Estimate) -> f64| -> f64 {
        (0..).zip(&chances).map(|(m, chance)| chance * of(sum(&[(stratum, &[group("A", m, 0.4)])]))).sum()
    };
    assert_close(mean(&|estimate| estimate.value), 5.0, 1e-9);
    assert_close(mean(&|estimate| (estimate.value - 5.0).powi(2)), 35.692470, 5e-7);
    assert_close(mean(&|estimate| estimate.variance), 35.692470, 5e-7);
}

#[test]
fn chilkat_coho_with_an_estimated_tagged_fraction() {
    let stratum = expansion(33666.0, counts(7618, 140, 138, 116, 116), VarianceForm::LargeSample);
    let wild = GroupTags { fraction_relative_variance: 102.15 * 0.01886f64.powi(2), ..group("A", 1, 0.01886) };
    let estimate = sum(&[(stratum, &[wild])]);
    assert_close(estimate.value, 237.715670, 5e-7);
    assert_close(estimate.variance, 56279.6616, 5e-5);
    assert!(estimate.lower >= 1.0, "a normal interval would start below zero");
}

#[test]
fn geigers_first_example() {
    let stratum = expansion(1000.0, counts(200, 10, 10, 10, 10), VarianceForm::LargeSample);
    let estimate = sum(&[(stratum, &[group("A", 10, 0.5)])]);
    assert_eq!((estimate.value, estimate.variance), (100.0, 900.0));
}

#[test]
fn sums_keep_the_covariances_from_n_and_from_theta() {
    let total = Abundance { fish: 1000.0, se: 200.0 };
    let stratum = Expansion::new(total, counts(200, 30, 30, 30, 30), VarianceForm::LargeSample).unwrap();
    let a = GroupTags { fraction_relative_variance: 0.01, ..group("A", 10, 0.5) };
    let b = group("B", 20, 1.0);
    let (only_a, only_b) = (sum(&[(stratum, &[a])]).variance, sum(&[(stratum, &[b])]).variance);
    assert_close(only_a, 1e4 * (1.0 - 0.91 * 0.96 * 0.99), 1e-9);
    assert_close(sum(&[(stratum, &[a, b])]).variance, only_a + only_b + 2.0 * 1e4 * 0.04, 1e-9);
    assert_close(sum(&[(stratum, &[a]), (stratum, &[a])]).variance, 2.0 * only_a + 2.0 * 1e4 * 0.01, 1e-9);
}

#[test]
fn a_small_sample_of_nothing_but_tags_is_not_taken_for_a_census() {
    let stratum = expansion(1000.0, counts(10, 10, 10, 10, 10), VarianceForm::Exact);
    let estimate = sum(&[(stratum, &[group("A", 10, 1.0)])]);
    // The exact binomial limit for 10 of 10 is 0.6915.
    assert_close(estimate.lower, 691.5, 25.0);
    assert_eq!(estimate.upper, 1000.0);
}

proptest::proptest! {
    #![proptest_config(crate::seeded_cases(2000))]

    #[test]
    fn any_counts_give_a_finite_estimate_inside_its_interval(
        fish in 0.0..1e6f64, cv in 0.0..2.0f64, sample in [0..40u64, 0..9, 0..9, 0..9, 0..9],
        tags in 0..9u64, tagged_fraction in 1e-4..=1.0f64, fraction_relative_variance in 0.0..2.0f64,
    ) {
        let counts = counts(sample[0], sample[1], sample[2], sample[3], sample[4]);
        for fish in [fish, fish.sqrt().sqrt()] {
            if let Ok(stratum) = Expansion::new(Abundance { fish, se: cv * fish }, counts, VarianceForm::Exact) {
                let group = GroupTags { fraction_relative_variance, ..group("A", tags, tagged_fraction) };
                for estimate in [sum(&[(stratum, &[group])]), stratum.estimate()] {
                    assert!(estimate.variance >= 0.0 && estimate.upper.is_finite(), "{estimate:?}");
                    assert!(0.0 <= estimate.lower && estimate.lower <= estimate.value, "{estimate:?}");
                    assert!(estimate.value <= estimate.upper, "{estimate:?}");
                }
            }
        }
    }
}
