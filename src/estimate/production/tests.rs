use proptest::prelude::*;

use super::incidental::{Brood, Seasons};
use super::*;
use crate::estimate::contribution::{ContributionSum, GroupTags, Prospects};
use crate::estimate::expansion::{Expansion, VarianceForm, counts};
use crate::estimate::{Abundance, assert_close};

fn design(scheme: Scheme, estimator: WildEstimator) -> Design {
    let watersheds = vec![WildStock { surrogate: Some(0), is_alone: false }; 2];
    Design { scheme, estimator, hatcheries: 2, watersheds, age_correction: None, production_expansion: 4.0 }
}

fn tags(age: usize, group: Group, count: f64, unmarked: f64) -> Tags {
    Tags { hatchery: 0, age, group, count, untagged: Untagged { clipped: 0.0, unmarked } }
}

fn aged(tags: &[Tags], [three, four]: [f64; 2]) -> Sample {
    let mut sample = Sample::new(tags.to_vec());
    sample.aged = AgedFish::new(ByAge([0.0, 0.0, 0.0, three, four, 0.0, 0.0, 0.0]));
    sample
}

fn stratum(component: Component, total: Abundance, examined: u64, sample: &Sample) -> Stratum<'_> {
    let expansion = Expansion::new(total, counts(examined, 0, 0, 0, 0), VarianceForm::Exact).unwrap();
    Stratum::new(component, (!component.is_mixed()).then_some(0), expansion, sample)
}

/// A fifth of the ocean catch and a tenth of the escapement, with a quarter of the production release tagged.
fn worked_example(design: &Design, change: impl Fn(&mut Sample), selection: &Selection) -> Production {
    let ocean = Sample::new(vec![
        tags(3, Group::Surrogate, 40.0, 0.0),
        tags(4, Group::Surrogate, 8.0, 0.0),
        tags(3, Group::Fractional, 50.0, 3.0),
    ]);
    let mut river = aged(
        &[
            tags(3, Group::Surrogate, 10.0, 0.0),
            tags(4, Group::Surrogate, 5.0, 0.0),
            tags(3, Group::Fractional, 15.0, 3.0),
        ],
        [30.0, 10.0],
    );
    change(&mut river);
    let strata = [
        stratum(Component::Ocean, Abundance::known(10_000.0), 2000, &ocean),
        stratum(Component::Escapement, Abundance::known(2300.0), 230, &river),
    ];
    Year::new(design, &strata).estimate(selection)
}

#[test]
fn the_published_equations_by_hand() {
    let design = design(Scheme::Ns2, WildEstimator::Published);
    let value = |selection: Selection| worked_example(&design, |_| (), &selection).estimate.value;
    // Eq. 8: 5 × (48 + 50 × 4) and 10 × (15 + 15 × 4).
    assert_close(value(Selection::of(&[0], &[])), 1240.0 + 750.0, 1e-9);
    // Eq. 10: 2300 − 750. Eq. 14: 2000 × 3/4 − 450 at age 3, and 500 at age 4.
    let wild = Selection::of(&[], &[0]);
    assert_close(value(Selection { component: Some(Component::Escapement), ..wild }), 1550.0, 1e-9);
    assert_close(value(Selection { component: Some(Component::Escapement), age: Some(3), ..wild }), 1050.0, 1e-9);
    // Eq. 11: 200 × 1050 / 100 and 40 × 500 / 50.
    assert_close(value(Selection { component: Some(Component::Ocean), ..wild }), 2500.0, 1e-9);
    assert_close(value(Selection::of(&[0], &[0])), 1990.0 + 1550.0 + 2500.0, 1e-9);
}

#[test]
fn clips_and_otoliths_take_the_place_of_subtraction() {
    let escapement = Selection { component: Some(Component::Escapement), ..Selection::of(&[], &[0]) };
    // Section 2.3 of the report: 2300 × 200/230 × 30/40.
    let with_otoliths = |river: &mut Sample| river.otoliths = Some(Share { part: 30.0, of: 40.0 });
    assert_close(
        worked_example(&design(Scheme::Ns2, WildEstimator::Published), with_otoliths, &escapement).raw,
        1500.0,
        1e-9,
    );
    // The manual's eq. 14: 10 × 160 unclipped fish, with a hypergeometric variance.
    let all_clipped = |river: &mut Sample| {
        *river = Sample::new(vec![]);
        river.marks_seen = Some(Share { part: 70.0, of: 230.0 });
    };
    let wild = worked_example(&design(Scheme::Ns1, WildEstimator::Published), all_clipped, &escapement).estimate;
    assert_close(wild.value, 1600.0, 1e-9);
    assert_close(wild.variance, 2300f64.powi(2) * 0.9 * (70.0 / 230.0) * (160.0 / 230.0) / 229.0, 1e-6);
}

#[test]
fn a_negative_part_is_zeroed_at_once_or_only_in_the_sum() {
    let (crowded, empty) = (Sample::new(vec![tags(3, Group::Fractional, 30.0, 3.0)]), Sample::new(vec![]));
    let mut strata =
        [&crowded, &empty].map(|sample| stratum(Component::Escapement, Abundance::known(1000.0), 100, sample));
    strata[1].watershed = Some(1);
    for (estimator, both) in [(WildEstimator::Published, 1000.0), (WildEstimator::Pooled, 800.0)] {
        let design = design(Scheme::Ns2, estimator);
        let year = Year::new(&design, &strata);
        let one = year.estimate(&Selection::of(&[], &[0]));
        assert_eq!(
            (one.estimate.value, one.raw.round(), one.negative_parts, one.estimate.lower),
            (0.0, -200.0, 1, 0.0)
        );
        assert!(one.estimate.upper > 100.0);
        assert_close(year.estimate(&Selection::of(&[], &[0, 1])).estimate.value, both, 1e-9);
    }
}

#[test]
fn the_correction_undoes_known_ageing_errors() {
    let correction =
        AgeCorrection::try_from(vec![vec![1.0, 0.0, 0.0], vec![0.0, 1.0, 0.0], vec![0.0, 0.2, 0.8]]).unwrap();
    let design = Design { age_correction: Some(correction), ..design(Scheme::Ns2, WildEstimator::Pooled) };
    let selection = Selection { component: Some(Component::Escapement), age: Some(4), ..Selection::of(&[], &[0]) };
    assert_close(worked_example(&design, |_| (), &selection).raw, 500.0 / 0.8, 1e-9);
    assert!(AgeCorrection::try_from(vec![vec![0.5, 0.5], vec![0.5, 0.5]]).is_err());
}

#[test]
fn under_s2_a_stealth_group_stands_for_every_unclipped_fish() {
    let fractional = Marking { clipped_tagged: 250.0, unclipped_untagged: 750.0, ..Marking::default() };
    let stealth = Marking { unclipped_tagged: 50.0, ..Marking::default() };
    let unmarked = |group: Marking, scheme, component, detector| {
        Some(group.untagged(&[fractional, stealth], scheme, component, detector)?.unmarked)
    };
    assert_eq!(unmarked(fractional, Scheme::Ns2, Component::Ocean, 0.0), Some(3.0));
    assert_eq!(unmarked(fractional, Scheme::S2, Component::Ocean, 1.0), Some(0.0));
    assert_eq!(unmarked(fractional, Scheme::S2, Component::Escapement, 1.0), Some(0.0));
    assert_eq!(unmarked(stealth, Scheme::S2, Component::Escapement, 1.0), Some(15.0));
    assert_eq!(unmarked(stealth, Scheme::S2, Component::Escapement, 0.0), None);
}

#[test]
fn incidental_mortality_of_a_brood_with_no_chance_in_it() {
    // Of 1,000 at age 2, a fifth mature, half the rest survive, and 40% are hooked at age 3. A quarter of the
    // unclipped ones hooked die. So 400 × 0.1 stealth fish are lost, and as many for every 360 wild ones.
    let ocean = Sample::new(vec![tags(3, Group::Surrogate, 160.0, 0.0)]);
    let mut river = aged(
        &[
            tags(2, Group::Surrogate, 200.0, 0.0),
            tags(3, Group::Surrogate, 240.0, 0.0),
            tags(2, Group::Stealth, 200.0, 0.0),
            tags(3, Group::Stealth, 360.0, 0.0),
        ],
        [900.0, 0.0],
    );
    river.marks_seen = Some(Share { part: 1000.0, of: 1900.0 });
    let strata = [
        stratum(Component::Ocean, Abundance::known(160.0), 160, &ocean),
        stratum(Component::Escapement, Abundance::known(1900.0), 1900, &river),
    ];
    let design = design(Scheme::S1, WildEstimator::Published);
    let years = [(); 3].map(|()| Year::new(&design, &strata));
    let broods = [[Brood { surrogate: 50_000.0, stealth: 50_000.0, unclipped: 150_000.0 }; AGES]];
    let seasons = Seasons { years: &years, survival: &[0.5], broods: &broods };
    assert_close(seasons.loss(&Selection::of(&[0], &[])).estimate.value, 3.0 * 40.0, 1e-9);
    assert_close(seasons.loss(&Selection::of(&[], &[0])).estimate.value, 100.0, 1e-9);
}

proptest! {
    #![proptest_config(crate::seeded_cases(200))]

    /// Tags of ages 2 to 5 take a short cut, and a year remembers what it has worked out for other sums.
    #[test]
    fn a_sum_is_the_same_at_any_ages_and_whatever_was_asked_before(
        found in prop::collection::vec([1..30u8, 0..30u8, 0..30u8], 3),
        is_pooled: bool,
    ) {
        let design = design(Scheme::Ns2, if is_pooled { WildEstimator::Pooled } else { WildEstimator::Published });
        let sums = |young: usize, old: usize, is_remembered: bool| {
            let sample = |counts: &[u8; 3]| {
                let groups = [(young, Group::Surrogate, 0.0), (old, Group::Surrogate, 0.0), (old, Group::Fractional, 3.0)];
                let mut sample = Sample::new(Vec::from_iter(groups.iter().zip(counts).map(|(own, count)| tags(own.0, own.1, f64::from(*count), own.2))));
                sample.aged = AgedFish::new(ByAge::from_fn(|age| 20.0 * f64::from(age == young) + 9.0 * f64::from(age == old)));
                sample
            };
            let (samples, total) = (Vec::from_iter(found.iter().map(sample)), Abundance { fish: 9000.0, se: 900.0 });
            let components = [Component::Ocean, Component::Terminal, Component::Escapement];
            let strata = Vec::from_iter(components.into_iter().zip(&samples).map(|(component, sample)| stratum(component, total, 900, sample)));
            let (shared, mut all) = (Year::new(&design, &strata), Vec::new());
            for component in components.map(Some).into_iter().chain([None]) {
                for (age, hatcheries) in [Some(young), None, Some(old)].into_iter().flat_map(|age| [&[][..], &[0], &[0, 1]].map(|own| (age, own))) {
                    let (fresh, selection) = (Year::new(&design, &strata), Selection { component, age, ..Selection::of(hatcheries, &[0]) });
                    all.push(if is_remembered { &shared } else { &fresh }.estimate(&selection).estimate);
                }
            }
            all
        };
        let usual = sums(3, 4, true);
        for (own, usual) in [sums(3, 4, false), sums(5, 6, true), sums(1, 7, true)].iter().flat_map(|all| all.iter().zip(&usual)) {
            assert_close(own.value, usual.value, 1e-9 * usual.value + 1e-9);
            assert_close(own.variance, usual.variance, 1e-9 * usual.variance + 1e-9);
            assert_close(own.upper, usual.upper, 1e-9 * usual.upper + 1e-9);
        }
    }

    /// Each stock alone takes a short cut that a sum with a second, empty stock does not.
    #[test]
    fn short_cuts_agree_with_the_general_sum_and_with_clark_and_bernard(
        found in prop::collection::vec([0..30u8, 0..30u8, 0..30u8], 3),
        cv in 0.0..0.3f64,
        is_pooled: bool,
    ) {
        let groups = [(3, Group::Surrogate, 0.0), (3, Group::Fractional, 3.0), (4, Group::Fractional, 9.0)];
        let sample = |counts: &[u8; 3]| aged(&[0, 1, 2].map(|index| tags(groups[index].0, groups[index].1, counts[index].into(), groups[index].2)), [20.0, 9.0]);
        let samples: Vec<_> = found.iter().map(sample).collect();
        let total = Abundance { fish: 9000.0, se: 9000.0 * cv };
        let strata: Vec<_> = [Component::Ocean, Component::Terminal, Component::Escapement].into_iter().zip(&samples).map(|(component, sample)| stratum(component, total, 900, sample)).collect();
        let design = design(Scheme::Ns2, if is_pooled { WildEstimator::Pooled } else { WildEstimator::Published });
        let year = Year::new(&design, &strata);
        for (one, with_empty) in [(Selection::of(&[0], &[]), Selection::of(&[0, 1], &[])), (Selection::of(&[], &[0]), Selection::of(&[], &[0, 1]))] {
            let (one, general) = (year.estimate(&one).estimate, year.estimate(&with_empty).estimate);
            assert_close(one.variance, general.variance, 1e-9 * one.variance);
            prop_assert!(one.value == general.value && 0.0 <= one.lower && one.lower <= one.value && one.value <= one.upper);
        }
        let mut sum = ContributionSum::default();
        for (stratum, counts) in strata.iter().zip(&found) {
            let group = |index: usize| GroupTags { tag_code: "", tags: counts[index].into(), tagged_fraction: 1.0 / (1.0 + groups[index].2), fraction_relative_variance: 0.0 };
            sum.add_stratum(&stratum.expansion, (0..3).map(group));
        }
        let (ours, theirs) = (year.estimate(&Selection::of(&[0], &[])).estimate, sum.estimate(&Prospects::new(4.0)));
        assert_close(ours.value, theirs.value, 1e-6);
        assert_close(ours.variance, theirs.variance, 1e-9 * theirs.variance);
    }
}
