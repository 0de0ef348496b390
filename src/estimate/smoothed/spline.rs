//! Cubic B-splines over strata numbered from 1, by de Boor's recursion.

/// For each of `strata` strata: the first of its four coefficients, and their weights. The end knots are 0 and `strata` + 1.
pub fn basis(strata: usize, inner_knots: &[f64]) -> Vec<(usize, [f64; 4])> {
    let knots = [&[0.0; 4], inner_knots, &[strata as f64 + 1.0; 4]].concat();
    let at = |stratum: usize| {
        let (place, mut weights) = (stratum as f64, [1.0, 0.0, 0.0, 0.0]);
        let span = knots.partition_point(|knot| *knot <= place) - 1;
        for degree in 1..4 {
            let mut carried = 0.0;
            for (term, weight) in weights.iter_mut().enumerate().take(degree) {
                let (left, right) = (knots[span + 1 + term - degree], knots[span + 1 + term]);
                let share = *weight / (right - left);
                (*weight, carried) = (carried + (right - place) * share, (place - left) * share);
            }
            weights[degree] = carried;
        }
        (span - 3, weights)
    };
    (1..=strata).map(at).collect()
}
