use nalgebra::{DMatrix, DVector};
use proptest::prelude::*;

use super::envelope::Envelope;
use super::model::Precisions;
use super::*;
use crate::estimate::assert_close;

#[test]
fn a_spline_with_no_inner_knot_is_the_bernstein_cubic() {
    let basis = spline::basis(3, &[]);
    assert_eq!(
        (basis[1], basis[0].1.map(|weight| 64.0 * weight)),
        ((0, [0.125, 0.375, 0.375, 0.125]), [27.0, 27.0, 9.0, 1.0])
    );
    spline::basis(20, &[5.0, 9.0, 13.0, 17.0])
        .iter()
        .for_each(|(_, weights)| assert_close(weights.iter().sum(), 1.0, 1e-12));
}

#[test]
fn an_envelope_solves_as_a_dense_matrix_does() {
    let first_columns = vec![0, 0, 2, 1, 3, 0];
    let (mut envelope, mut dense) = (Envelope::new(first_columns.clone()), DMatrix::zeros(6, 6));
    for (row, column) in (0..6).flat_map(|row| (first_columns[row]..=row).map(move |column| (row, column))) {
        let value = if row == column { 9.0 } else { ((3 * row + column) as f64).sin() };
        envelope.add(row, column, value);
        (dense[(row, column)], dense[(column, row)]) = (value, value);
    }
    assert_close(2.0 * envelope.factor().unwrap(), dense.clone().lu().determinant().ln(), 1e-12);
    let mut solved = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0];
    envelope.solve(&mut solved);
    (dense * DVector::from_row_slice(&solved))
        .iter()
        .zip(1..)
        .for_each(|(own, wanted)| assert_close(*own, f64::from(wanted), 1e-12));
}

/// Up to 12 strata with blanks, zeros and counts of any size.
fn seasons() -> impl Strategy<Value = TrapSeason> {
    let count = || prop_oneof![Just(0.0), (0.0..12.0_f64).prop_map(|log| log.exp().round())];
    let stratum = (
        count(),
        prop::collection::vec(prop::option::weighted(0.8, 0.0..0.33_f64), 3),
        prop::option::weighted(0.8, count()),
        0.0..1.0_f64,
    );
    (prop::collection::vec(stratum, 2..12), 1..=3_usize, prop::option::of(0..6_usize), prop::option::of(0..2_usize))
        .prop_map(|(rows, lags, jump, first)| {
            let strata = Vec::from_iter(rows.iter().enumerate().map(|(place, (marked, shares, unmarked, clipped))| {
                let at_lag =
                    |lag: usize| shares[lag].filter(|_| place + lag < rows.len()).map(|share| (share * marked).floor());
                Stratum {
                    clipped: unmarked.map(|fish| (fish * clipped).floor()),
                    ..Stratum::new(*marked, (0..lags).map(at_lag).collect(), *unmarked)
                }
            }));
            let jumps_after = Vec::from_iter(jump.filter(|place| *place < strata.len()));
            TrapSeason {
                strata,
                jumps_after,
                hatchery: first.map(|first| Hatchery { first, clip_rate: 0.5 }),
                has_trend: jump.is_none(),
            }
        })
}

proptest! {
    #![proptest_config(crate::seeded_cases(60))]

    #[test]
    fn the_slope_is_that_of_the_posterior(season in seasons()) {
        prop_assume!(season.strata.iter().any(|stratum| stratum.recaptures() > 0.0));
        let (model, precisions) = (Model::new(&season), Precisions { spline: 2.0, run: 3.0, efficiency: 4.0, travel: 0.5 });
        let (at, mut slope) = (model.first_guess(), vec![0.0; model.size()]);
        model.evaluate(&at, precisions, &mut (&mut slope[..], &mut Envelope::new(vec![0; at.len()])));
        for axis in 0..at.len() {
            let [below, above] = [-1e-5, 1e-5].map(|step| {
                let mut near = at.clone();
                near[axis] += step;
                model.evaluate(&near, precisions, &mut ())
            });
            assert_close((above - below) / 2e-5, slope[axis], 1e-3 * (1.0 + slope[axis].abs()));
        }
    }

    #[test]
    fn any_season_gives_at_least_its_catch_or_a_reason(season in seasons()) {
        let Ok(Run { unmarked, .. }) = season.estimate(&vec![Some(0); season.strata.len()]) else { return Ok(()) };
        let caught: f64 = season.strata.iter().filter_map(|stratum| stratum.unmarked).sum();
        prop_assert!(caught <= unmarked.lower && unmarked.lower <= unmarked.value && unmarked.value <= unmarked.upper && unmarked.variance.is_finite());
    }
}
