//! Binomial and hypergeometric draws. The simulator never makes two with the same inputs, so these need little setting up,
//! where those of `rand_distr` spend most of their time on that.

use std::sync::LazyLock;

use rand::RngExt;

use super::random::Rng;

/// With a lower mean, it is quickest to add up the chances from 0. Hörmann's method needs at least 10.
const MOST_INVERTED_MEAN: f64 = 16.0;

/// Past this, what is left of a uniform number is a rounding error.
const LEAST_CHANCE: f64 = 1e-16;

pub fn binomial(rng: &mut Rng, trials: u64, chance: f64) -> u64 {
    if trials == 0 || chance.is_nan() || chance <= 0.0 {
        return 0;
    }
    if chance >= 1.0 {
        return trials;
    }
    let (all, rarer) = (real(trials), chance.min(1.0 - chance));
    let found = if all * rarer < MOST_INVERTED_MEAN {
        let odds = rarer / (1.0 - rarer);
        let chance_of_none = || (all * (-rarer).ln_1p()).exp();
        by_inversion(rng, all * rarer, chance_of_none, |found| odds * (all - found) / (found + 1.0))
    } else {
        by_transformed_rejection(rng, all, rarer)
    };
    if chance > 0.5 { trials - found } else { found }
}

/// How many of the `marked` among `all` fish are in a simple random sample of `drawn`.
pub fn hypergeometric(rng: &mut Rng, all: u64, marked: u64, drawn: u64) -> u64 {
    if 2 * marked > all {
        return drawn - hypergeometric(rng, all, all - marked, drawn);
    }
    if 2 * drawn > all {
        return marked - hypergeometric(rng, all, marked, all - drawn);
    }
    if marked == 0 || drawn == 0 {
        return 0;
    }
    let (all, few, many) = (real(all), real(marked.min(drawn)), real(marked.max(drawn)));
    let (mean, neither) = (few * many / all, all - few - many);
    if mean >= MOST_INVERTED_MEAN {
        return by_ratio_of_uniforms(rng, all, few, many);
    }
    let step = |found: f64| (few - found) * (many - found) / ((found + 1.0) * (neither + found + 1.0));
    by_inversion(rng, mean, || chance_of_none(all, few, many), step)
}

/// The processor converts a signed number in one step.
fn real(fish: u64) -> f64 {
    fish.cast_signed() as f64
}

/// `step` gives the chance of one more than a number, over the chance of that number.
#[inline(always)]
fn by_inversion(rng: &mut Rng, mean: f64, chance_of_none: impl Fn() -> f64, step: impl Fn(f64) -> f64) -> u64 {
    let mut luck: f64 = rng.random();
    // The chance of none is at least 1 less the mean.
    if luck < 1.0 - mean {
        return 0;
    }
    let (mut chance, mut found) = (chance_of_none(), 0u32);
    while luck >= chance {
        luck -= chance;
        chance *= step(found.into());
        if chance < LEAST_CHANCE {
            break;
        }
        found += 1;
    }
    found.into()
}

fn chance_of_none(all: f64, few: f64, many: f64) -> f64 {
    if 50.0 * few > all {
        let log =
            ln_factorial(all - few) + ln_factorial(all - many) - ln_factorial(all) - ln_factorial(all - few - many);
        return log.exp();
    }
    // The product of `few` factors, from the middle one and their curvature. It is good to 1e-7.
    let middle = all - (few - 1.0) / 2.0;
    let curvature = (middle * middle).recip() - (middle - many).powi(2).recip();
    (few * (-many / middle).ln_1p() + curvature * few * (few * few - 1.0) / 24.0).exp()
}

/// Hörmann (1993), algorithm BTRS, for a `chance` of at most a half.
fn by_transformed_rejection(rng: &mut Rng, trials: f64, chance: f64) -> u64 {
    let sd = (trials * chance * (1.0 - chance)).sqrt();
    let b = 1.15 + 2.53 * sd;
    let a = -0.0873 + 0.0248 * b + 0.01 * chance;
    loop {
        let (u, v): (f64, f64) = (rng.random::<f64>() - 0.5, rng.random());
        let margin = 0.5 - u.abs();
        let point = (2.0 * a / margin + b) * u + trials * chance + 0.5;
        if !(0.0..trials + 1.0).contains(&point) {
            continue;
        }
        let is_under_curve = || {
            let (found, mode) = (whole(point), whole((trials + 1.0) * chance));
            let ways = |found: f64| -ln_factorial(found) - ln_factorial(trials - found);
            let height = v * (2.83 + 5.1 / b) * sd / (a / (margin * margin) + b);
            height.ln() <= ways(found) - ways(mode) + (found - mode) * (chance / (1.0 - chance)).ln()
        };
        if (margin >= 0.07 && v * b <= 0.92 * b - 4.2) || is_under_curve() {
            return (point as i64).cast_unsigned();
        }
    }
}

/// Stadlober (1990), algorithm HRUA, for `few` and `many` of at most half of `all`.
fn by_ratio_of_uniforms(rng: &mut Rng, all: f64, few: f64, many: f64) -> u64 {
    let (mean, neither) = (few * many / all, all - few - many);
    let variance = mean * (all - few) * (all - many) / (all * (all - 1.0));
    // 2√(2/e) and 3 − 2√(3/e).
    let width = 1.715_527_769_921_413_5 * (variance + 0.5).sqrt() + 0.898_916_162_058_898_8;
    let ways = |found: f64| {
        -(ln_factorial(found) + ln_factorial(few - found) + ln_factorial(many - found) + ln_factorial(neither + found))
    };
    let at_mode = ways(whole((few + 1.0) * (many + 1.0) / (all + 2.0)));
    loop {
        let (u, v): (f64, f64) = (1.0 - rng.random::<f64>(), rng.random());
        let point = mean + 0.5 + width * (v - 0.5) / u;
        if (0.0..few + 1.0).contains(&point) && 2.0 * u.ln() <= ways(whole(point)) - at_mode {
            return (point as i64).cast_unsigned();
        }
    }
}

/// Of a number that is not below 0. `floor` is a call to the system's library.
fn whole(number: f64) -> f64 {
    number as i64 as f64
}

#[inline(always)]
fn ln_factorial(number: f64) -> f64 {
    const LISTED: usize = 1024;
    static FIRST: LazyLock<[f64; LISTED]> =
        LazyLock::new(|| std::array::from_fn(|number| statrs::function::factorial::ln_factorial(number as u64)));
    if number < LISTED as f64 {
        return FIRST[number as i32 as usize];
    }
    // Stirling's series. The constant is half the logarithm of 2π.
    (number + 0.5) * number.ln() - number + 0.918_938_533_204_672_7 + 1.0 / (12.0 * number)
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use statrs::distribution::{Binomial, ChiSquared, ContinuousCDF, Discrete, Hypergeometric};

    use super::*;

    /// The p-value of a chi-square test against the `chance` of each number up to `most`.
    fn fit(most: u64, mut draw: impl FnMut(&mut Rng) -> u64, chance: impl Fn(u64) -> f64) -> f64 {
        const DRAWS: u32 = 200_000;
        let (mut rng, mut seen) = (Rng::seed_from_u64(most), vec![0.0; most as usize + 1]);
        (0..DRAWS).for_each(|_| seen[draw(&mut rng) as usize] += 1.0);
        let all = (0..=most).map(|found| (f64::from(DRAWS) * chance(found), seen[found as usize]));
        let (mut classes, rare): (Vec<_>, Vec<_>) = all.partition(|(expected, _)| *expected > 5.0);
        // The tails count too, as one class.
        let tails = rare.into_iter().fold((0.0, 0.0), |sum, own| (sum.0 + own.0, sum.1 + own.1));
        classes.push((tails.0 + 1.0, tails.1 + 1.0));
        let sum = classes.iter().map(|(expected, seen)| (seen - expected).powi(2) / expected).sum();
        ChiSquared::new(classes.len() as f64 - 1.0).unwrap().sf(sum)
    }

    #[test]
    fn binomial_draws_fit_their_distribution_by_either_method() {
        let small = [(1, 0.3), (9, 0.98), (31, 0.5), (2_000_000, 1e-6), (790, 0.02)];
        let large = [(32, 0.5), (810, 0.02), (400, 0.85), (5000, 0.3), (100_000, 0.000_2), (300_000, 0.015)];
        for (trials, chance) in small.into_iter().chain(large) {
            let exact = Binomial::new(chance, trials).unwrap();
            let p = fit(trials.min(300_000), |rng| binomial(rng, trials, chance), |found| exact.ln_pmf(found).exp());
            assert!(p > 0.001, "{trials} {chance}: p = {p}");
        }
    }

    #[test]
    fn hypergeometric_draws_fit_their_distribution_by_either_method() {
        let small = [
            (2000, 100, 150),
            (5_000_000, 1000, 5000),
            (5_000_000, 20, 1_000_000),
            (40, 19, 20),
            (90, 70, 60),
            (60, 3, 4),
        ];
        let large =
            [(64, 32, 32), (900, 300, 200), (400_000, 170, 40_000), (3_000_000, 90_000, 600_000), (9000, 8000, 7000)];
        for (all, marked, drawn) in small.into_iter().chain(large) {
            let (exact, least) =
                (Hypergeometric::new(all, marked, drawn).unwrap(), (marked + drawn).saturating_sub(all));
            let chance = |found: u64| if found < least { 0.0 } else { exact.ln_pmf(found).exp() };
            let p = fit(marked.min(drawn), |rng| hypergeometric(rng, all, marked, drawn), chance);
            assert!(p > 0.001, "{all} {marked} {drawn}: p = {p}");
        }
    }

    #[test]
    fn the_chance_of_none_is_the_product_of_its_factors() {
        for (all, few, many) in [
            (50, 1, 25),
            (100, 2, 50),
            (1550, 31, 775),
            (40_000, 790, 800),
            (9000, 370, 380),
            (4_000_000_000_u32, 30, 2_000_000_000),
        ] {
            let [all, many] = [all, many].map(f64::from);
            let product: f64 = (0..few).map(|taken| 1.0 - many / (all - f64::from(taken))).product();
            crate::estimate::assert_close(chance_of_none(all, f64::from(few), many) / product, 1.0, 3e-7);
        }
    }
}
