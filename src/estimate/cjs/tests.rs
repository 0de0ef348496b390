use proptest::prelude::*;
use rand::RngExt;

use super::likelihood::Design;
use super::shedding::{Refound, log_retention};
use super::*;
use crate::estimate::assert_close;
use crate::estimate::bootstrap::Resampling;
use crate::estimate::tests::simulation::assert_sound;

#[test]
fn simulation_of_a_run_that_tails_off_before_the_surveys_end() {
    let (p, phi): (f64, f64) = (0.35, 0.6);
    assert_sound("carcass CJS", 1000, |rng| {
        let mut histories = Histories::new(vec![1.0; 9]);
        for (first_survey, fish) in [(1, 100), (2, 300), (3, 600), (4, 600), (5, 300), (6, 100)] {
            for _ in 0..fish {
                let (mut history, mut is_tagged) = (vec![Sighting::NotSeen; 10], false);
                let mut stays = phi.powf(rng.random());
                for sighting in &mut history[first_survey..] {
                    if !rng.random_bool(std::mem::replace(&mut stays, phi)) {
                        break;
                    }
                    if rng.random_bool(p) {
                        let is_chopped = rng.random_bool(if is_tagged { 0.5 } else { 0.3 });
                        (*sighting, is_tagged) = (if is_chopped { Sighting::Chopped } else { Sighting::Left }, true);
                        if is_chopped {
                            break;
                        }
                    }
                }
                histories.add(history, Some(Traits::default()), 1);
            }
        }
        let (choice, resampling) = (
            histories.choose(Candidates::Only(Model::default()), Sum::California).ok()?,
            Resampling { draws: 199, seed: rng.random() },
        );
        Some((histories.bootstrap(&choice, Sum::California, 1.0, resampling).whole.estimate?, 2000.0))
    });
}

#[test]
fn says_why_there_is_no_escapement() {
    let why = |histories: &Histories, name: &str| histories.choose(name.parse().unwrap(), Sum::Whole).err();
    assert_eq!(why(&Histories::new(vec![1.0]), "1"), Some(NoEscapement::TooFewPeriods));
    let mut histories = Histories::new(vec![1.0; 2]);
    histories.add_chops(1, None, 50);
    assert_eq!(why(&histories, "auto"), Some(NoEscapement::NoRecaptures));
    for (last, carcasses) in [(Sighting::Chopped, 5), (Sighting::NotSeen, 15)] {
        histories.add(
            vec![Sighting::Left, Sighting::NotSeen, last],
            Some(Traits::new(Some(true), None, None)),
            carcasses,
        );
    }
    assert_eq!(why(&histories, "sex/constant"), Some(NoEscapement::AllAlike(Covariate::Sex)));
    assert_eq!(why(&histories, "period"), Some(NoEscapement::TooFewForPeriods));
}

#[test]
fn twice_as_many_with_both_discs_as_with_one_means_that_a_fifth_are_shed() {
    let with = |had_two, has_two| Refound { periods_out: 1.0, had_two, has_two };
    let double = [[with(true, Some(true)); 2].as_slice(), &[with(true, Some(false))]].concat();
    assert_close(log_retention(&double).unwrap().value.exp(), 0.96, 1e-9);
    let mostly_single = [double, vec![with(false, None); 3]].concat();
    assert_close(log_retention(&mostly_single).unwrap().value.exp(), (0.96_f64 * 0.8).sqrt(), 1e-9);
}

/// Up to 40 kinds of carcass over five periods.
fn surveys() -> impl Strategy<Value = Histories> {
    let sighting = prop_oneof![3 => Just(Sighting::NotSeen), 2 => Just(Sighting::Left), 1 => Just(Sighting::Chopped)];
    let row = (prop::collection::vec(sighting, 5), any::<Option<bool>>(), prop::option::of(400.0..1000.0), 1..30_u64);
    prop::collection::vec(row, 1..40).prop_map(|rows| {
        let mut histories = Histories::new(vec![1.0, 0.5, 2.0, 1.0]);
        rows.into_iter().for_each(|(history, sex, length, count)| {
            histories.add(history, Some(Traits::new(sex, length, Some(600.0))), count)
        });
        histories
    })
}

proptest! {
    #![proptest_config(crate::seeded_cases(100))]

    #[test]
    fn the_slope_is_that_of_the_likelihood(histories in surveys(), at in prop::collection::vec(-2.0..2.0, 8)) {
        let (rows, at) = (histories.rows(), nalgebra::DVector::from_vec(at));
        let design = Design::new(Model::california()[5].by_period()[2], &histories.gaps, &rows, &[0, 0, 0, 1, 1]);
        let counts = design.count(&rows, &Vec::from_iter(rows.iter().map(|row| row.carcasses)));
        let (height, slope) = design.log_likelihood(&counts, &at);
        for axis in 0..at.len() {
            let mut near = at.clone();
            near[axis] += 1e-7;
            assert_close((design.log_likelihood(&counts, &near).0 - height) / 1e-7, slope[axis], 1e-2);
        }
    }

    #[test]
    fn any_survey_gives_parts_that_add_up_or_a_reason(histories in surveys()) {
        let Ok(choice) = histories.choose(Candidates::All, Sum::Whole) else { return Ok(()) };
        let (fish, intervals) = (choice.fits[0].escapement.fish, histories.bootstrap(&choice, Sum::Whole, 2.0, Resampling { draws: 20, seed: 1 }));
        for parts in intervals.kinds.iter().flatten().map(|parts| &parts[..]).chain(intervals.whole.estimate.map(|_| &intervals.entries[..])) {
            assert_close(parts.iter().map(|part| part.value).sum(), fish, 1e-6 * fish);
            prop_assert!(parts.iter().all(|part| 0.0 <= part.lower && part.lower <= part.value && part.value <= part.upper));
        }
    }
}
