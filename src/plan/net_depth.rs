//! A shallower net's catch and bycatch in the same hours: the Lower Fraser coho study design, Appendix E.
//!
//! Sets are resampled within weeks. Each set's pick time is scaled by eq. E2 from what it was, so that it keeps its
//! own day's error, which a mixed model would otherwise have to estimate.

use std::collections::BTreeMap;

use anyhow::Context;
use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, StandardNormal};
use serde_json::json;

use super::regression::Regression;
use super::{Answer, Plot, fields, percent};
use crate::estimate::bootstrap::Rng;
use crate::formats::planning::Set;

const DRAWS: usize = 1_000;

const NETS: [&str; 3] = ["the top third", "the top two thirds", "the whole net"];

impl Set {
    /// The wanted fish and the bycatch in the top `depth` + 1 positions.
    fn catch(&self, depth: usize) -> [f64; 2] {
        [self.wanted, self.bycatch].map(|fish| fish[..=depth].iter().sum())
    }

    fn root_catch(&self, depth: usize) -> f64 {
        self.catch(depth).iter().sum::<f64>().sqrt()
    }
}

/// For each net, the season's wanted fish, bycatch and sets, if each week is fished for as long as it was.
fn season(weeks: &[(f64, Vec<&Set>)], slope: f64) -> [[f64; 3]; 3] {
    std::array::from_fn(|depth| {
        let mut sums = [0.0; 3];
        for (minutes, sets) in weeks {
            let time = |set: &&Set| {
                set.other_minutes + set.pick_minutes * (slope * (set.root_catch(depth) - set.root_catch(2))).exp()
            };
            let repeats = minutes / sets.iter().map(time).sum::<f64>();
            for [wanted, bycatch] in sets.iter().map(|set| set.catch(depth)) {
                sums = [sums[0] + repeats * wanted, sums[1] + repeats * bycatch, sums[2] + repeats];
            }
        }
        sums
    })
}

/// `cut` is the share of the bycatch to be spared.
pub fn answer(sets: &[Set], species: &str, cut: Option<f64>) -> anyhow::Result<Answer> {
    let fit = |has_length: bool| {
        let predictors =
            |set: &Set| [1.0, set.root_catch(2)].into_iter().chain(set.net_length.filter(|_| has_length)).collect();
        Regression::of(sets.iter().map(|set| (predictors(set), set.pick_minutes.ln())))
    };
    let picking = sets.iter().all(|set| set.net_length.is_some()).then(|| fit(true)).flatten().or_else(|| fit(false));
    let picking = picking
        .context("pick time cannot be fitted to the catch; it needs at least three sets, with catches that differ")?;
    let mut by_week: BTreeMap<_, Vec<_>> = BTreeMap::new();
    sets.iter().for_each(|set| by_week.entry(set.date.week_start()).or_default().push(set));
    let weeks: Vec<(f64, _)> = by_week
        .into_values()
        .map(|sets| (sets.iter().map(|set| set.pick_minutes + set.other_minutes).sum(), sets))
        .collect();

    let (slope, mut rng) = (picking.coefficients[1], Rng::seed_from_u64(1));
    let expected = season(&weeks, slope);
    anyhow::ensure!(expected[2][0] > 0.0 && expected[2][1] > 0.0, "the sets must hold some {species} and some bycatch");
    let draw = |_| {
        let again = weeks
            .iter()
            .map(|(minutes, sets)| (*minutes, sets.iter().map(|_| sets[rng.random_range(0..sets.len())]).collect()));
        let (again, error): (Vec<_>, f64) = (again.collect(), StandardNormal.sample(&mut rng));
        season(&again, slope + picking.se(1) * error)
    };
    let draws: Vec<_> = (0..DRAWS).map(draw).collect();
    let change = |season: &[[f64; 3]; 3], depth: usize, part: usize| season[depth][part] / season[2][part] - 1.0;
    let limits = |depth: usize, part: usize| {
        let mut changes: Vec<_> =
            draws.iter().map(|season| change(season, depth, part)).filter(|change| change.is_finite()).collect();
        changes.sort_by(f64::total_cmp);
        [0.025, 0.975].map(|share| changes.get((share * changes.len() as f64) as usize).copied())
    };
    let row = |depth: usize| {
        let ([lower, upper], [bycatch_lower, bycatch_upper]) = (limits(depth, 0), limits(depth, 1));
        fields(json!({
            "net": NETS[depth], "sets": expected[depth][2], "catch": expected[depth][0], "catch_change": change(&expected, depth, 0), "lower": lower, "upper": upper,
            "bycatch": expected[depth][1], "bycatch_change": change(&expected, depth, 1), "bycatch_lower": bycatch_lower, "bycatch_upper": bycatch_upper,
        }))
    };
    let spares_enough = |depth: &usize| cut.is_none_or(|cut| -change(&expected, *depth, 1) >= cut);
    let best = (0..3).filter(spares_enough).max_by(|one, other| expected[*one][0].total_cmp(&expected[*other][0]));
    let depth = best.or((0..3).min_by(|one, other| expected[*one][1].total_cmp(&expected[*other][1]))).unwrap_or(0);
    let lead = match (cut, best) {
        (Some(cut), None) => {
            format!("Bycatch cannot be cut by {}, because too much of it swims near the top. At best", percent(cut))
        }
        (Some(cut), _) => format!("To cut bycatch by {}", percent(cut)),
        (None, _) => format!("For the most {species}"),
    };
    let signed = |change: f64| format!("{}{}", if change > 0.0 { "+" } else { "" }, percent(change));
    let in_words = |part: usize| {
        format!(
            "{} ({})",
            signed(change(&expected, depth, part)),
            limits(depth, part).map(|limit| limit.map(signed).unwrap_or_default()).join(" to ")
        )
    };
    let outcome = if depth == 2 {
        "as now".to_owned()
    } else {
        format!("which in the same hours changes {species} by {} and bycatch by {}", in_words(0), in_words(1))
    };
    let line = |part: usize, name: &str| {
        (
            name.to_owned(),
            (0..3).map(|depth| ((depth + 1) as f64 / 3.0, 1.0 + change(&expected, depth, part))).collect(),
        )
    };
    let mut figures = row(depth);
    figures.insert("pick_time_slope".to_owned(), slope.into());
    Ok(Answer {
        title: "Net depth and bycatch",
        sentence: format!("{lead}, fish {}, {outcome}.", NETS[depth]),
        is_met: best.is_some(),
        figures,
        tables: vec![("nets", (0..3).map(row).collect())],
        plots: vec![Plot {
            caption: "In the same hours".to_owned(),
            across: ("depth fished", percent),
            up: ("share of the whole net's catch", percent),
            lines: vec![line(0, species), line(1, "bycatch")],
        }],
        warnings: Vec::from_iter(
            (sets.len() < 5 * weeks.len())
                .then(|| "with under five sets a week, the intervals are too narrow".to_owned()),
        ),
    })
}
