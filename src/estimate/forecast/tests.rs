use proptest::prelude::{Strategy, prop, prop_assert, proptest};
use rand::RngExt;
use rand_distr::{Distribution, Poisson, StandardNormal};

use super::*;
use crate::estimate::assert_close;

const YEAR: i32 = 2026;
const PEAK: f64 = 180.0;

/// A made-up river whose runs are skewed bells that come in pulses.
#[derive(Clone, Copy)]
struct River {
    fish: f64,
    size_sd: f64,
    timing_sd: f64,
    /// The SD of the bell, in days.
    width: f64,
    years: i32,
}

const USUAL: River = River { fish: 20_000.0, size_sd: 0.35, timing_sd: 3.5, width: 11.0, years: 15 };

fn normal(rng: &mut Rng) -> f64 {
    rng.sample(StandardNormal)
}

impl River {
    fn run(self, rng: &mut Rng, times_usual: f64, days_late: f64) -> [f64; DAYS] {
        let (fish, peak) = (
            times_usual * self.fish * (self.size_sd * normal(rng)).exp(),
            PEAK + days_late + self.timing_sd * normal(rng),
        );
        let (width, mut pulse) = (self.width * (0.12 * normal(rng)).exp(), 0.0);
        let heights: [f64; DAYS] = std::array::from_fn(|day| {
            pulse = 0.7 * pulse + 0.35 * normal(rng);
            let from_peak = (day as f64 - peak) / width / if day as f64 > peak { 1.25 } else { 0.8 };
            (pulse - 0.5 * from_peak * from_peak).exp()
        });
        let sum: f64 = heights.iter().sum();
        heights.map(|height| Poisson::new(fish * height / sum + 1e-12).unwrap().sample(rng))
    }

    fn past(self, rng: &mut Rng) -> PastRuns {
        PastRuns::new(
            (YEAR - self.years..YEAR).filter_map(|year| PastRun::new(year, &self.run(rng, 1.0, 0.0))).collect(),
        )
        .unwrap()
    }
}

/// The shares of the seasons whose 80% and 95% intervals hold the truth, and the median error.
fn score(name: &str, mut season: impl FnMut(&mut Rng, usize) -> (Quantiles, f64)) -> [f64; 3] {
    const SEASONS: usize = 400;
    let rng = &mut Rng::seed_from_u64(2010);
    let days = [-12.0, -6.0, 0.0, 8.0].map(|days| (PEAK + days) as usize);
    let all = Vec::from_iter((0..SEASONS).map(|place| season(rng, days[place % days.len()])));
    let share = |holds: &dyn Fn(&Quantiles, f64) -> bool| {
        all.iter().filter(|(own, truth)| holds(own, *truth)).count() as f64 / SEASONS as f64
    };
    let within_80 = share(&|own, truth| (own.lower_80..=own.upper_80).contains(&truth));
    let within_95 = share(&|own, truth| (own.lower..=own.upper).contains(&truth));
    let error = Quantiles::of(all.iter().map(|(own, truth)| (own.median / truth - 1.0).abs()).collect()).median;
    println!("{name:36} 80%: {within_80:.3}, 95%: {within_95:.3}, median error {error:.3}");
    [within_80, within_95, error]
}

fn score_counts(name: &str, river: River, times_usual: f64, days_late: f64) -> [f64; 3] {
    score(name, |rng, day| {
        let (past, run) = (river.past(rng), river.run(rng, times_usual, days_late));
        (forecast(&past, YEAR, &Seen::of_days(&run[..day]), None).outcomes.final_run(), run.iter().sum())
    })
}

#[track_caller]
fn assert_covers([within_80, within_95, _]: [f64; 3]) {
    assert!((0.76..=0.92).contains(&within_80) && within_95 >= 0.92, "{within_80} {within_95}");
}

#[test]
fn simulation_of_rivers_of_other_sizes_and_shapes() {
    assert_covers(score_counts("a usual river", USUAL, 1.0, 0.0));
    assert_covers(score_counts("three past years", River { years: 3, ..USUAL }, 1.0, 0.0));
    assert_covers(score_counts("a run of 150 fish", River { fish: 150.0, ..USUAL }, 1.0, 0.0));
    assert_covers(score_counts("a long run", River { width: 30.0, timing_sd: 7.0, ..USUAL }, 1.0, 0.0));
    assert_covers(score_counts("sizes that swing", River { size_sd: 0.9, ..USUAL }, 1.0, 0.0));
}

#[test]
fn simulation_of_weekly_estimates_with_error() {
    let with_error = |is_allowed_for: bool| {
        score(if is_allowed_for { "weekly, CV 25%" } else { "the same, taken as exact" }, |rng, day| {
            let (past, run, common) = (USUAL.past(rng), USUAL.run(rng, 1.0, 0.0), (0.25 * normal(rng)).exp());
            let week = |end: usize| {
                let fish = common * (0.2 * normal(rng)).exp() * run[end.saturating_sub(7)..end].iter().sum::<f64>();
                Step { end, fish, variance: (0.2 * fish).powi(2) }
            };
            let mut seen =
                Seen { steps: ((day + 8) % 7..=day + 8).step_by(7).skip(1).map(week).collect(), ..Seen::default() };
            seen.se = if is_allowed_for { 0.27 * seen.total().fish } else { 0.0 };
            (forecast(&past, YEAR, &seen, None).outcomes.final_run(), run.iter().sum())
        })
    };
    assert_covers(with_error(true));
    assert!(with_error(false)[1] < 0.85);
}

/// Past years cannot foretell these, so the forecast must follow the counts or say that it is out of its depth.
#[test]
fn simulation_of_a_year_unlike_any_before() {
    for (name, times_usual, days_late) in
        [("ten times", 10.0, 0.0), ("a tenth", 0.1, 0.0), ("16 days early", 1.0, -16.0), ("16 days late", 1.0, 16.0)]
    {
        let mut missed_in_silence = 0;
        score(name, |rng, _| {
            let (past, run) = (USUAL.past(rng), USUAL.run(rng, times_usual, days_late));
            let own = forecast(&past, YEAR, &Seen::of_days(&run[..PEAK as usize + 8]), None);
            let (final_run, truth) = (own.outcomes.final_run(), run.iter().sum::<f64>());
            let is_flagged = own.has_unusual_size || own.has_unusual_timing;
            missed_in_silence += usize::from(!is_flagged && !(final_run.lower..=final_run.upper).contains(&truth));
            (final_run, truth)
        });
        println!("{name}: {missed_in_silence} of 400 are missed with no finding");
        assert!(missed_in_silence <= 40, "{name}: {missed_in_silence} of 400");
    }
}

#[test]
fn simulation_of_the_day_that_a_quota_is_reached() {
    let [within_80, within_95, _] = score("the day of a quota", |rng, day| {
        let (past, run, mut sum) = (USUAL.past(rng), USUAL.run(rng, 1.0, 0.0), 0.0);
        let quota = run[..day].iter().sum::<f64>() + 0.25 * USUAL.fish;
        let reached = run.iter().position(|fish| {
            sum += fish;
            sum >= quota
        });
        let days = forecast(&past, YEAR, &Seen::of_days(&run[..day]), None).outcomes.day_reaching(quota);
        (days, reached.map_or(f64::INFINITY, |day| day as f64))
    });
    // Whole days make an interval hold more than its share.
    assert!((0.76..=0.95).contains(&within_80) && within_95 >= 0.93);
}

#[test]
fn odd_and_even_lines_are_told_apart() {
    let (rng, steady) = (&mut Rng::seed_from_u64(1), River { size_sd: 0.2, ..USUAL });
    let of_year = |year: i32| PastRun::new(year, &steady.run(rng, if year % 2 == 0 { 20.0 } else { 1.0 }, 0.0));
    let past = PastRuns::new((YEAR - 8..YEAR).filter_map(of_year).collect()).unwrap();
    let times_usual = forecast(&past, YEAR, &Seen::default(), None).outcomes.final_run().median / USUAL.fish;
    assert!((13.0..30.0).contains(&times_usual), "{times_usual}");
}

#[test]
fn the_usual_expansion_divides_by_the_mean_share_passed() {
    let run = |year: i32, early: f64| {
        PastRun::new(year, &std::array::from_fn(|day| [early, 100.0 - early].get(day).copied().unwrap_or(0.0)))
    };
    let past =
        PastRuns::new([run(2023, 10.0), run(2024, 20.0), run(2025, 30.0)].into_iter().flatten().collect()).unwrap();
    assert_close(by_mean_proportion(&past, &Seen::of_days(&[50.0])).unwrap(), 250.0, 1e-9);
}

proptest! {
    #![proptest_config(crate::seeded_cases(150))]

    #[test]
    fn any_counts_give_ordered_limits_above_the_fish_so_far(
        years in prop::collection::vec(prop::collection::vec((0..DAYS, -3.0..1e6f64), 1..40), 3..7),
        days in prop::collection::vec((-2.0..3e5f64).prop_map(|fish| if fish > 1e5 { 0.0 } else { fish }), 0..=DAYS),
        preseason in prop::option::of(1.0..1e10f64),
    ) {
        let run = |(year, counts): (i32, &Vec<(usize, f64)>)| {
            let mut days = [0.0; DAYS];
            counts.iter().for_each(|(day, fish)| days[*day] += fish);
            PastRun::new(year, &days)
        };
        if let Some(past) = PastRuns::new((2015..).zip(&years).filter_map(run).collect()) {
            let seen = Seen::of_days(&days);
            let outcomes = forecast(&past, YEAR, &seen, preseason).outcomes;
            let Quantiles { lower, lower_80, median, upper_80, upper } = outcomes.final_run();
            prop_assert!([seen.total().fish * (1.0 - 1e-6), lower, lower_80, median, upper_80, upper, f64::MAX].is_sorted());
            prop_assert!(outcomes.chance_of(median) >= 0.5 && outcomes.before(seen.end() + 9).median <= median * (1.0 + 1e-9));
        }
    }
}
