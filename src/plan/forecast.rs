//! The catch of a test fishery, by boat-days and window: the Lower Fraser coho study design, eqs. D4-D19.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, ensure};
use rand::SeedableRng;
use rand_distr::{Distribution, Poisson, StandardNormal};
use serde::Deserialize;
use serde_json::json;

use super::history::Coefficients;
use super::{Amount, Answer, Count, Plot, Rate, Share, Slope, fields, whole};
use crate::estimate::bootstrap::{Rng, binomial};
use crate::event::{Day, Name};

const RUNS: usize = 2_000;
const MOST_LEVELS: usize = 20;

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Scenario {
    pub year: u16,
    /// The year that `peak_day` and the stocks' shares are of.
    base_year: Option<u16>,
    pub boat_days: Vec<Count>,
    pub window_weeks: Vec<u8>,
    #[serde(default)]
    pub seed: u64,
    pub catch: CatchModel,
    #[serde(default)]
    gear: Gear,
    #[serde(default)]
    group: Group,
    #[serde(default)]
    pub stocks: BTreeMap<Name, Stock>,
    pub distant: Option<DistantStudy>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DistantStudy {
    pub run_size: Count,
    pub window_weeks: u8,
    pub count_cv: Option<Share>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CatchModel {
    pub history: Option<PathBuf>,
    pub fishery: Option<String>,
    peak_day: Option<Count>,
    peak_trend: Option<Slope>,
    peak_sd: Option<Amount>,
    peak_catch: Option<Amount>,
    decline: Option<Share>,
    year_sd: Option<Amount>,
    day_sd: Option<Amount>,
}

/// D7: a boat-day's catch for each fish a set in the history.
#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Gear {
    ratio: Amount,
    ratio_per_day: Slope,
    ratio_sd: Amount,
}

/// D9: the stock group whose run is wanted, among all the fish of its species.
#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Group {
    share: Rate,
    log_odds_per_day: Slope,
    /// The SDs between years, as log odds, of the share of no named stock (D13) and of the clip rates (D19).
    other_sd: Amount,
    clip_sd: Amount,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stock {
    share: Rate,
    /// D12: against the fish of no named stock.
    log_odds_per_year: Option<Slope>,
    clip_rate: Option<Rate>,
    /// Of its estimated escapement and catch upstream.
    pub cv: Option<Share>,
    #[serde(default)]
    pub released_alive: bool,
}

impl Default for Gear {
    fn default() -> Self {
        Self { ratio: Amount(1.0), ratio_per_day: Slope(0.0), ratio_sd: Amount(0.0) }
    }
}

impl Default for Group {
    fn default() -> Self {
        Self { share: Rate(1.0), log_odds_per_day: Slope(0.0), other_sd: Amount(0.0), clip_sd: Amount(0.0) }
    }
}

/// `share` with its log odds moved `by` so much.
fn shifted(share: f64, by: f64) -> f64 {
    1.0 / (1.0 + (1.0 - share) / share * (-by.clamp(-500.0, 500.0)).exp())
}

fn normal(rng: &mut Rng) -> f64 {
    StandardNormal.sample(rng)
}

/// One simulated year.
pub struct Year {
    /// A boat-day's expected catch of the species and of the group, for each window.
    pub per_boat_day: Vec<[f64; 2]>,
    /// Each stock's share of the group, and the share of it that is marked.
    pub stocks: Vec<[f64; 2]>,
}

impl Scenario {
    pub fn validate(&self) -> anyhow::Result<()> {
        let is_year = |year: u16| (1900..2199).contains(&year);
        ensure!(is_year(self.year) && self.base_year.is_none_or(is_year), "year and base_year: must have four digits");
        ensure!(
            (1..=MOST_LEVELS).contains(&self.boat_days.len()),
            "boat_days: must list from 1 to {MOST_LEVELS} numbers"
        );
        let are_weeks = self.window_weeks.iter().all(|weeks| (1..=26).contains(weeks));
        ensure!(
            are_weeks && (1..=MOST_LEVELS).contains(&self.window_weeks.len()),
            "window_weeks: must list from 1 to {MOST_LEVELS} numbers, each from 1 to 26"
        );
        ensure!(self.stocks.len() <= MOST_LEVELS, "stocks: there are more than {MOST_LEVELS}");
        ensure!(
            self.stocks.values().map(|stock| stock.share.0).sum::<f64>() <= 1.0 + 1e-9,
            "stocks: their shares add up to more than 1"
        );
        Ok(())
    }

    fn years_on(&self) -> f64 {
        f64::from(self.year) - f64::from(self.base_year.unwrap_or(self.year))
    }

    /// Those that the scenario gives count before any that were `fitted`.
    pub fn coefficients(&self, fitted: Option<Coefficients>) -> anyhow::Result<Coefficients> {
        let given = &self.catch;
        let needed = |name: &str, value: Option<f64>| {
            value.with_context(|| format!("catch.{name}: is missing; give it, or a history to fit it from"))
        };
        let sd =
            |value: Option<Amount>, of: fn(Coefficients) -> f64| value.map(|sd| sd.0).or(fitted.map(of)).unwrap_or(0.0);
        let peak_trend = given.peak_trend.map(|trend| trend.0).or(fitted.map(|fit| fit.peak_trend)).unwrap_or(0.0);
        let coefficients = Coefficients {
            peak_day: needed(
                "peak_day",
                given.peak_day.map(|day| day.0 + peak_trend * self.years_on()).or(fitted.map(|fit| fit.peak_day)),
            )?,
            peak_trend,
            peak_sd: sd(given.peak_sd, |fit| fit.peak_sd),
            peak_catch: needed("peak_catch", given.peak_catch.map(|fish| fish.0).or(fitted.map(|fit| fit.peak_catch)))?,
            decline: needed("decline", given.decline.map(|decline| decline.0).or(fitted.map(|fit| fit.decline)))?,
            year_sd: sd(given.year_sd, |fit| fit.year_sd),
            day_sd: sd(given.day_sd, |fit| fit.day_sd),
        };
        ensure!(
            (1.0..=366.0).contains(&coefficients.peak_day),
            "the peak of {} falls outside that year; check catch.peak_day and its trend",
            self.year
        );
        ensure!(
            coefficients.year_sd.max(coefficients.day_sd) <= 3.0,
            "catch.year_sd and day_sd: are of the logarithm of the catch, and must be at most 3"
        );
        Ok(coefficients)
    }

    /// Windows are centred on the forecast peak, and not on the one that comes.
    pub fn simulate(&self, fit: &Coefficients) -> Vec<Year> {
        let (mut rng, gear) = (Rng::seed_from_u64(self.seed), &self.gear);
        let longest = 7 * i32::from(self.window_weeks.iter().copied().max().unwrap_or(1));
        let year = |_| {
            let (late, size) =
                (fit.peak_sd * normal(&mut rng), fit.peak_catch * (fit.year_sd * normal(&mut rng)).exp());
            let on_day = |index: i32| {
                // 0, 1, -1, 2 and so on, so that each window is the start of the list.
                let day = f64::from((index + 1) / 2 * if index % 2 == 1 { 1 } else { -1 });
                let ratio = (gear.ratio.0 + gear.ratio_per_day.0 * day + gear.ratio_sd.0 * normal(&mut rng)).max(0.0);
                let fish = ratio * size * (fit.day_sd * normal(&mut rng) - fit.decline * (day - late).abs()).exp();
                [fish, fish * shifted(self.group.share.0, self.group.log_odds_per_day.0 * day)]
            };
            let days: Vec<_> = (0..longest).map(on_day).collect();
            let mean = |weeks: &u8| {
                [0, 1].map(|part| {
                    days[..7 * usize::from(*weeks)].iter().map(|day| day[part]).sum::<f64>() / f64::from(7 * weeks)
                })
            };
            let stocks =
                self.stock_shares(self.group.other_sd.0 * normal(&mut rng), self.group.clip_sd.0 * normal(&mut rng));
            Year { per_boat_day: self.window_weeks.iter().map(mean).collect(), stocks }
        };
        (0..RUNS).map(year).collect()
    }

    /// The shifts are in the log odds of the fish of no named stock, and of a clip.
    pub fn stock_shares(&self, other_shift: f64, clip_shift: f64) -> Vec<[f64; 2]> {
        let grown = |share: f64, by: f64| share * by.clamp(-50.0, 50.0).exp();
        let weight = |stock: &Stock| {
            grown(stock.share.0, stock.log_odds_per_year.map_or(0.0, |trend| trend.0) * self.years_on())
        };
        let other = (1.0 - self.stocks.values().map(|stock| stock.share.0).sum::<f64>()).max(0.0);
        let all = grown(other, other_shift) + self.stocks.values().map(weight).sum::<f64>();
        self.stocks
            .values()
            .map(|stock| [weight(stock) / all, stock.clip_rate.map_or(1.0, |rate| shifted(rate.0, clip_shift))])
            .collect()
    }

    /// `target` is a catch of the group to reach in nine years of ten.
    pub fn answer(&self, fit: &Coefficients, target: Option<f64>) -> Answer {
        let (years, mut rng) = (self.simulate(fit), Rng::seed_from_u64(!self.seed));
        let (mut rows, mut designs) = (Vec::new(), Vec::new());
        for (window, weeks) in self.window_weeks.iter().enumerate() {
            for days in self.boat_days.iter().map(|days| days.0) {
                let mut catches: Vec<(String, Vec<u64>)> = Vec::new();
                for year in &years {
                    let drawn = self.draw(year, window, days, &mut rng);
                    catches.resize_with(drawn.len(), Default::default);
                    for ((name, all), (own, fish)) in catches.iter_mut().zip(drawn) {
                        *name = own;
                        all.push(fish);
                    }
                }
                for (index, (of, mut fish)) in catches.into_iter().enumerate() {
                    fish.sort_unstable();
                    let (mean, at) = (fish.iter().map(|fish| *fish as f64).sum::<f64>() / RUNS as f64, |share: f64| {
                        fish[(share * RUNS as f64) as usize] as f64
                    });
                    designs.extend((index == 1).then_some(Design {
                        weeks: *weeks,
                        days,
                        mean,
                        low: at(0.1),
                        limits: [at(0.025), at(0.975)],
                    }));
                    rows.push(fields(json!({ "window_weeks": weeks, "boat_days": days, "catch_of": of, "mean": mean, "median": at(0.5), "lower": at(0.025), "upper": at(0.975) })));
                }
            }
        }
        let enough = designs.iter().filter(|design| target.is_some_and(|target| design.low >= target));
        let enough = enough.min_by(|one, other| one.days.total_cmp(&other.days).then(other.low.total_cmp(&one.low)));
        let chosen =
            enough.or(designs.iter().max_by(|one, other| one.low.total_cmp(&other.low))).unwrap_or(&designs[0]);
        let peak =
            Day::from_number(Day::new(self.year as i16, 1, 1).map_or(0, Day::number) + fit.peak_day.round() as i64 - 1);
        let lead = match (target, enough) {
            (Some(target), None) => format!(
                "No design listed catches {} in nine years of ten, because it has too few boat-days for a poor year. At best,",
                whole(target)
            ),
            (Some(target), _) => format!("To catch {} in nine years of ten,", whole(target)),
            (None, _) => "For the best catch in a poor year,".to_owned(),
        };
        let sentence = format!(
            "The run should peak on {peak}. {lead} fish {} boat-days in a {}-week window round that day: expect {} fish of the group ({} to {}), and {} or more in nine years of ten.",
            chosen.days,
            chosen.weeks,
            whole(chosen.mean),
            whole(chosen.limits[0]),
            whole(chosen.limits[1]),
            whole(chosen.low)
        );
        let plot = |caption: &str, of: fn(&Design) -> f64| {
            let line = |designs: &[Design]| {
                (
                    format!("{}-week window", designs[0].weeks),
                    designs.iter().map(|design| (design.days, of(design))).collect(),
                )
            };
            Plot {
                caption: caption.to_owned(),
                across: ("boat-days", whole),
                up: ("fish of the group", whole),
                lines: designs.chunks(self.boat_days.len()).map(line).collect(),
            }
        };
        let figures = json!({
            "peak_date": peak, "boat_days": chosen.days, "window_weeks": chosen.weeks, "catch": chosen.mean, "catch_in_nine_years_of_ten": chosen.low, "coefficients": fit,
        });
        let is_chosen =
            |row: &&serde_json::Map<_, _>| row["boat_days"] == chosen.days && row["window_weeks"] == chosen.weeks;
        Answer {
            title: "Test-fishery catch",
            sentence,
            is_met: target.is_none() || enough.is_some(),
            figures: fields(figures),
            tables: vec![
                ("chosen", rows.iter().filter(is_chosen).cloned().collect()),
                ("coefficients", vec![fields(json!(fit))]),
                ("designs", rows),
            ],
            plots: vec![
                plot("The mean catch", |design| design.mean),
                plot("The catch in a poor year, one in ten", |design| design.low),
            ],
            warnings: Vec::new(),
        }
    }

    /// The fish caught of the species, of the group, of each stock, and of its clipped ones.
    fn draw(&self, year: &Year, window: usize, days: f64, rng: &mut Rng) -> Vec<(String, u64)> {
        let [species, group] = year.per_boat_day[window];
        let all = Poisson::new((species * days).min(1e12)).map_or(0, |poisson| poisson.sample(rng) as u64);
        let group = binomial(rng, all, group / species);
        let (mut drawn, mut left, mut share_left) =
            (vec![("all".to_owned(), all), ("the group".to_owned(), group)], group, 1.0);
        for ((name, stock), [share, clipped]) in self.stocks.iter().zip(&year.stocks) {
            let own = binomial(rng, left, share / share_left);
            (left, share_left) = (left - own, share_left - share);
            drawn.push((name.to_string(), own));
            drawn.extend(stock.clip_rate.map(|_| (format!("{name}, clipped"), binomial(rng, own, *clipped))));
        }
        drawn
    }
}

/// A design's catch of the group.
struct Design {
    weeks: u8,
    days: f64,
    mean: f64,
    /// Reached in nine years of ten.
    low: f64,
    limits: [f64; 2],
}
