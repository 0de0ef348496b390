use proptest::prelude::*;
use rand::RngExt;

use super::*;
use crate::estimate::assert_close;
use crate::estimate::tests::simulation::{Rng, assert_sound, binomial};

fn table(rows: [[u32; 4]; 4]) -> RecaptureTable {
    RecaptureTable::from_matrix(&rows.map(|row| row.map(f64::from).to_vec()))
}

fn unpooled(table: &RecaptureTable) -> Result<Fit, NoFit> {
    fit(table, &Pooling::none(table), Method::Likelihood)
}

const BASE: [[u32; 4]; 4] = [[40, 10, 2, 400], [5, 50, 12, 500], [1, 8, 45, 450], [600, 900, 800, 0]];

fn altered(change: impl FnOnce(&mut [[u32; 4]; 4])) -> RecaptureTable {
    let mut rows = BASE;
    change(&mut rows);
    table(rows)
}

#[test]
fn tables_that_spas_gets_wrong() {
    for (table, fish, se) in [
        (table(BASE), 21_785.5, 1509.3),
        (altered(|rows| rows[1] = [0; 4]), 21_787.0, 1985.0),
        (altered(|rows| rows[0][3] = 0), 16_183.0, 1398.0),
        (altered(|rows| rows[3][3] = 1000), 21_785.5, 1509.3),
    ] {
        let found = unpooled(&table).unwrap().fish;
        assert_close(found.value, fish, 0.5);
        assert_close(found.se(), se, 0.5);
    }
}

#[test]
fn tables_that_do_not_determine_n_are_refused_and_can_be_pooled() {
    for (table, why) in [
        (altered(|rows| rows[1] = [0, 0, 0, 567]), NoFit::RowsWithoutRecaptures(vec![1])),
        (
            altered(|rows| rows.iter_mut().for_each(|row| row[1] = 0)),
            NoFit::MoreRowsThanColumns { rows: 3, columns: 2 },
        ),
        (altered(|rows| rows[1] = [80, 20, 4, 500]), NoFit::ProportionalRows),
    ] {
        assert_eq!(unpooled(&table), Err(why));
        assert_eq!(fit_automatically(&table).1.unwrap().release_strata.len(), 2);
    }
    assert_eq!(
        unpooled(&altered(|rows| rows[..3].iter_mut().for_each(|row| row[..3].fill(0)))),
        Err(NoFit::NoRecaptures)
    );
}

#[test]
fn fits_that_are_not_credible_say_so() {
    let all_tagged = unpooled(&altered(|rows| rows[3] = [0; 4])).unwrap();
    assert_eq!(
        (all_tagged.fish.value, all_tagged.fish.variance, all_tagged.doubts),
        (1523.0, 0.0, vec![Doubt::NoUntaggedFish])
    );
    assert!(unpooled(&altered(|rows| rows[3][0] = 20)).unwrap().doubts.contains(&Doubt::EveryFishTagged(vec![0])));
    let untagged_only = altered(|rows| {
        rows[2] = [0; 4];
        rows[..2].iter_mut().for_each(|row| row[2] = 0);
    });
    assert!(unpooled(&untagged_only).unwrap().doubts.contains(&Doubt::ColumnsWithoutTags(vec![2])));
}

#[test]
fn darroch_agrees_with_the_likelihood_inside_the_boundary() {
    let table = table(BASE);
    let (darroch, likelihood) =
        (fit(&table, &Pooling::none(&table), Method::Darroch).unwrap(), unpooled(&table).unwrap());
    assert_close(darroch.fish.value, likelihood.fish.value, 0.01);
    assert_close(darroch.fish.se(), likelihood.fish.se(), 0.01);
    assert_close(darroch.recovery_strata.unwrap().iter().sum(), darroch.fish.value, 1e-6);
}

/// Each row's fish are tagged at its own rate, move to its own column or the next, and are seen at the column's rate.
fn study(rng: &mut Rng, fish: &[u64], tagged: &[f64], seen: &[f64]) -> RecaptureTable {
    let mut table = RecaptureTable::zeros(fish.len(), seen.len());
    for (row, fish) in fish.iter().enumerate() {
        let late = binomial(rng, *fish, 0.3);
        for (column, fish) in [(row, fish - late), ((row + 1).min(seen.len() - 1), late)] {
            let tags = binomial(rng, fish, tagged[row]);
            let recaptured = binomial(rng, tags, seen[column]);
            table.recaptured[(row, column)] += recaptured as f64;
            table.never_recovered[row] += (tags - recaptured) as f64;
            table.untagged[column] += binomial(rng, fish - tags, seen[column]) as f64;
        }
    }
    table
}

#[test]
fn simulation_of_uneven_tagging_and_recovery() {
    let (fish, tagged) = ([4000, 9000, 8000, 3000], [0.15, 0.05, 0.08, 0.2]);
    for (name, method, seen) in [
        ("Petersen, likelihood", Some(Method::Likelihood), &[0.2, 0.1, 0.15, 0.25, 0.1][..]),
        ("Petersen, automatic pooling", None, &[0.2, 0.1, 0.15, 0.25, 0.1]),
        ("Petersen, Darroch", Some(Method::Darroch), &[0.2, 0.1, 0.15, 0.25]),
        ("Chapman, even recovery", Some(Method::Chapman), &[0.05; 4]),
    ] {
        assert_sound(name, 2000, |rng| {
            let table = study(rng, &fish, &tagged, seen);
            let fit = method
                .map_or_else(|| fit_automatically(&table).1, |method| fit(&table, &Pooling::none(&table), method));
            Some((fit.ok()?.fish, 24_000.0))
        });
    }
}

fn any_table() -> impl Strategy<Value = RecaptureTable> {
    let count = || prop_oneof![2 => Just(0.0), 3 => (0..40u32).prop_map(f64::from), 1 => 0.0..3000.0];
    (2..8usize, 2..8usize)
        .prop_flat_map(move |(rows, columns)| vec![vec![count(); columns]; rows])
        .prop_map(|cells| RecaptureTable::from_matrix(&cells))
}

proptest! {
    #![proptest_config(crate::seeded_cases(1000))]

    #[test]
    fn automatic_pooling_always_ends_in_a_fit_that_its_labels_give_again(table in any_table()) {
        let (pooling, outcome) = fit_automatically(&table);
        prop_assert_eq!(outcome.is_ok(), table.recaptured.sum() > 0.0);
        if let Ok(found) = outcome {
            let Estimate { value, variance, lower, upper } = found.fish;
            prop_assert!(variance >= 0.0 && lower <= value && value <= upper && upper.is_finite(), "{found:?}");
            prop_assert!(value >= table.seen() - 1.0, "{found:?}");
            prop_assert_eq!(fit(&table, &pooling, found.method), Ok(found));
        }
    }
}

#[test]
fn random_starts_find_no_higher_peak() {
    let mut rng: Rng = rand::SeedableRng::seed_from_u64(1998);
    for _ in 0..200 {
        let table = study(&mut rng, &[300, 900, 800, 300], &[0.15, 0.05, 0.08, 0.2], &[0.2, 0.1, 0.15, 0.25, 0.1]);
        let pooled = Pooling::none(&table).apply(&table);
        if pooled.check().is_ok() {
            let best = likelihood::peaks(&pooled.grouped)[0].height();
            for _ in 0..10 {
                let start = DVector::from_fn(4, |_, _| rng.random_range(0.1..60.0));
                assert!(likelihood::climb(&pooled.grouped, start).height() < best + 0.01, "{table:?}");
            }
        }
    }
}
