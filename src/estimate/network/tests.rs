//! Made-up rivers, fish by fish.

use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, StandardNormal};

use super::*;
use crate::estimate::assert_close;
use crate::estimate::tests::simulation::{Performance, Rng};

/// Each site's parent, the share of the parent's fish that pass it, and its arrays' chances of a read.
const RIVER: [(usize, f64, &[f64]); 7] = [
    (0, 1.0, &[1.0]),
    (0, 0.5, &[0.6, 0.7]),
    (1, 0.5, &[0.7, 0.6]),
    (0, 0.3, &[0.7]),
    (3, 0.5, &[0.6, 0.5]),
    (4, 0.6, &[0.8, 0.7]),
    (0, 0.1, &[0.7, 0.8]),
];
const FISH: usize = 10_000;
const TAGGED: f64 = 0.08;

#[derive(Clone, Copy, Default)]
struct Faults {
    is_first_array_dead: bool,
    /// The share of the run that passes sites 1 and 4 while both of their arrays are under water.
    flooded: f64,
}

/// The counts, and the fish that passed each site.
fn season(rng: &mut Rng, faults: Faults) -> (Counts, Vec<f64>) {
    let mut counts = Counts::new(RIVER.map(|(parent, _, arrays)| (parent, arrays.len())), 1);
    let mut passed = vec![0.0; RIVER.len()];
    for _ in 0..FISH {
        let (is_tagged, mut seen, mut at) = (rng.random_bool(TAGGED), Vec::new(), Some(0));
        while let Some(site) = at {
            passed[site] += 1.0;
            let is_flooded = [1, 4].contains(&site) && rng.random_bool(faults.flooded);
            for (array, chance) in RIVER[site].2.iter().enumerate().filter(|_| is_tagged && !is_flooded) {
                let is_dead = faults.is_first_array_dead && (site, array) == (1, 0);
                seen.extend((!is_dead && rng.random_bool(*chance)).then_some((site, array)));
            }
            let mut choice: f64 = rng.random();
            at = (site + 1..RIVER.len()).filter(|next| RIVER[*next].0 == site).find(|next| {
                choice -= RIVER[*next].1;
                choice < 0.0
            });
        }
        if is_tagged {
            counts.add(0, &seen);
        }
    }
    (counts, passed)
}

/// At each site but the root.
fn performance(name: &str, faults: Faults, pairs: Pairs) -> Vec<Performance> {
    let (mut rng, mut results) = (Rng::seed_from_u64(2018), vec![Vec::new(); RIVER.len()]);
    for _ in 0..400 {
        let (counts, passed) = season(&mut rng, faults);
        let error: f64 = StandardNormal.sample(&mut rng);
        let totals = Totals::Whole(Abundance { fish: FISH as f64 + 200.0 * error, se: 200.0 });
        let fit = Fit::new(counts, pairs, 3000);
        for (site, results) in results.iter_mut().enumerate() {
            results.push((fit.fish(&totals, None, site, Part::Past).unwrap(), passed[site]));
        }
    }
    let by_site = Vec::from_iter(results[1..].iter().map(|results| Performance::of(results)));
    println!("{name:28} {}", Vec::from_iter(by_site.iter().map(ToString::to_string)).join(" | "));
    by_site
}

#[test]
fn simulation_of_a_branching_river() {
    let dead = Faults { is_first_array_dead: true, ..Faults::default() };
    for (name, faults) in
        [("clean", Faults::default()), ("a dead array", dead), ("floods", Faults { flooded: 0.25, ..dead })]
    {
        let sites = performance(name, faults, Pairs::Auto);
        let coverage = mean(&Vec::from_iter(sites.iter().map(|site| site.coverage)));
        assert!((0.92..=0.97).contains(&coverage), "{name}: {coverage}");
        assert!(sites.iter().all(|site| site.relative_bias.abs() < 0.05 && site.coverage > 0.9), "{name}: {sites:?}");
    }
}

#[test]
fn simulation_of_arrays_that_fail_together() {
    let floods = Faults { flooded: 0.3, ..Faults::default() };
    let (blind, heedful) =
        (performance("as independent", floods, Pairs::Independent), performance("auto", floods, Pairs::Auto));
    assert!(blind[0].coverage < 0.6, "{}", blind[0]);
    assert!(heedful.iter().all(|site| (0.92..=0.975).contains(&site.coverage)), "{heedful:?}");
}

#[test]
fn the_parts_add_up_to_the_total_and_a_fit_repeats() {
    let (counts, _) = season(&mut Rng::seed_from_u64(1), Faults::default());
    let totals = Totals::ByOrigin(vec![Some(Abundance::known(1000.0))]);
    let staying =
        |fit: &Fit| Vec::from_iter((0..RIVER.len()).flat_map(|site| fit.fish(&totals, None, site, Part::Staying)));
    let [one, other] = [0, 1].map(|_| staying(&Fit::new(counts.clone(), Pairs::Auto, 1000)));
    assert_close(one.iter().map(|part| part.value).sum(), 1000.0, 1e-9);
    assert_eq!(one, other);
}

#[test]
fn a_site_says_how_far_its_tags_support_it() {
    let mut counts = Counts::new([(0, 1), (0, 1), (0, 2), (0, 2), (0, 1), (4, 1)], 1);
    for seen in [&[(1, 0)][..], &[(2, 0), (2, 1)], &[(5, 0)]] {
        counts.add(0, seen);
    }
    let expected = [Support::Minimum, Support::Estimated, Support::NoTags, Support::Unchecked, Support::Minimum];
    assert_eq!([1, 2, 3, 4, 5].map(|site| counts.support(site)), expected);
}
