//! A factorial experiment: its treatments, and many runs of them on many threads.

use anyhow::{Context, ensure};
use rayon::prelude::*;
use serde_json::{Map, Value};

use super::model::Model;
use super::performance::Score;
use super::random::Luck;
use super::results::{Results, Row};
use super::run::Run;
use super::scenario::{self, Factor};
use super::targets::{Quantity, Target, YEARS_EACH_SIDE};
use crate::estimate::production::Component;

pub const MOST_RUNS: usize = 1_000_000;
const MOST_SCENARIO_BYTES: usize = 1 << 20;
const MOST_ROWS: usize = 100_000;

/// Runs are summed in blocks of this many and the blocks in order, so that rounding is the same on any threads.
const RUNS_PER_BLOCK: usize = 20;

/// Bounds on memory: the scores of unmerged blocks, and the single runs' MAEs kept for their median.
const MOST_PENDING_SCORES: usize = 100_000;
const MOST_KEPT_MAES: usize = 16_000_000;

pub struct Treatment {
    /// Its level of each factor.
    pub levels: Vec<usize>,
    pub model: Model,
}

pub struct Experiment {
    pub name: Option<String>,
    pub runs: usize,
    pub seed: u64,
    pub factors: Vec<Factor>,
    pub treatments: Vec<Treatment>,
    pub targets: Vec<Target>,
    /// The first target has an interval in every run, and the rest in one run of this many.
    stock_intervals_every: usize,
    /// The treatments, in sets that share their fish.
    sharing: Vec<Vec<usize>>,
}

/// What some runs add up to.
struct Block {
    scores: Vec<Score>,
    /// By run, then row. NaN where there is none.
    maes: Vec<f32>,
    /// By treatment: heads read and fish aged, each in an average year.
    lab_work: Vec<[f64; 2]>,
}

impl Experiment {
    /// Reads a scenario. `by_component` also scores each catch and the escapement.
    pub fn parse(text: &str, by_component: bool) -> anyhow::Result<Self> {
        ensure!(text.len() <= MOST_SCENARIO_BYTES, "it is larger than 1 MiB; is it a scenario?");
        let (base, scenarios) = scenario::read(text)?;
        let (mut treatments, mut sharing) = (Vec::<Treatment>::new(), Vec::<Vec<usize>>::new());
        let mut efforts = Vec::new();
        for scenario in scenarios {
            let (levels, scenario) = scenario?;
            let mut model = Model::new(&scenario)?;
            for survey in &mut model.surveys {
                survey.effort_number =
                    efforts.iter().position(|effort| *effort == survey.effort).unwrap_or_else(|| {
                        efforts.push(survey.effort);
                        efforts.len() - 1
                    });
            }
            let outline = |model: &Model| {
                (
                    Target::list(&model.stocks, &[Quantity::Production]),
                    Vec::from_iter(model.designs.iter().map(|design| design.estimator)),
                )
            };
            let first = treatments.first().map_or(&model, |first| &first.model);
            ensure!(
                outline(first) == outline(&model),
                "factors: every treatment must have the same stocks and estimators"
            );
            ensure!(
                (treatments.len() + 1) * model.stocks.lineages.len() <= MOST_ROWS,
                "there would be too many results; use fewer treatments or stocks"
            );
            match sharing.iter_mut().find(|set| treatments[set[0]].model.stocks == model.stocks) {
                Some(set) => set.push(treatments.len()),
                None => sharing.push(vec![treatments.len()]),
            }
            treatments.push(Treatment { levels, model });
        }
        let mut quantities = vec![Quantity::Production];
        quantities.extend(Component::ALL.map(Quantity::Of).into_iter().filter(|_| by_component));
        let has_incidental = |Treatment { model, .. }: &Treatment| {
            model.stocks.scheme.is_selective() && model.stocks.world.years > 2 * YEARS_EACH_SIDE
        };
        quantities.extend(treatments.iter().any(has_incidental).then_some(Quantity::IncidentalMortality));
        let experiment = Self {
            name: base.name.as_deref().map(str::to_owned),
            runs: base.runs.unwrap_or(1000),
            seed: base.seed.unwrap_or(1),
            stock_intervals_every: base.stock_intervals_every.map_or(1, std::num::NonZero::get),
            factors: base.factors,
            targets: Target::list(&treatments[0].model.stocks, &quantities),
            treatments,
            sharing,
        };
        ensure!((1..=MOST_RUNS).contains(&experiment.runs), "runs: must be from 1 to {MOST_RUNS}");
        ensure!(
            experiment.rows() <= MOST_ROWS,
            "there would be more than {MOST_ROWS} results; use fewer treatments or stocks"
        );
        for (index, factor) in experiment.factors.iter().enumerate() {
            let is_taken = super::results::is_column(factor.name());
            ensure!(
                !is_taken,
                "factors[{index}].name: {} is a column of the results; give the factor another name",
                factor.name()
            );
        }
        Ok(experiment)
    }

    /// The factors whose levels all give the same `figure` of a treatment, whatever the other factors' levels.
    pub fn factors_without_effect<T: PartialEq>(&self, figure: impl Fn(usize) -> T) -> Vec<&str> {
        let (figures, mut stride) = (Vec::from_iter((0..self.treatments.len()).map(figure)), self.treatments.len());
        let is_idle = |(index, factor): &(usize, &Factor)| {
            let levels = factor.levels().len();
            stride /= levels;
            let first_level = |number: usize| number - stride * self.treatments[number].levels[*index];
            levels > 1 && (0..figures.len()).all(|number| figures[number] == figures[first_level(number)])
        };
        self.factors.iter().enumerate().filter(is_idle).map(|(_, factor)| factor.name()).collect()
    }

    /// What is probably not as the scenario's author meant.
    pub fn warnings(&self) -> Vec<String> {
        let idle = self.factors_without_effect(|number| &self.treatments[number].model);
        let idle = idle.iter().map(|name| {
            format!("the factor {name} changes nothing; does a stock's or watershed's own value override it?")
        });
        let recruits = || {
            self.treatments
                .iter()
                .flat_map(|treatment| &treatment.model.stocks.world.watersheds)
                .flat_map(|watershed| &watershed.recruits)
        };
        let is_unused = recruits().all(|recruits| recruits.model == scenario::SpawnerRecruit::Constant)
            && recruits().any(|recruits| recruits.alpha + recruits.beta > 0.0);
        idle.chain(is_unused.then(|| "alpha and beta are not used; choose a recruitment.model".to_owned())).collect()
    }

    fn estimators(&self) -> usize {
        self.treatments[0].model.designs.len()
    }

    fn rows(&self) -> usize {
        self.treatments.len() * self.targets.len() * self.estimators()
    }

    /// Does every run. `progress` hears how many more are done.
    pub fn run(&self, threads: usize, progress: impl Fn(usize) + Sync) -> anyhow::Result<Results<'_>> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().context("cannot start the threads")?;
        let (rows, kept_runs) = (self.rows(), self.runs.min(MOST_KEPT_MAES / self.rows()));
        let starts: Vec<_> = (0..self.runs).step_by(RUNS_PER_BLOCK).collect();
        let mut all = Block { maes: Vec::with_capacity(kept_runs * rows), ..self.empty_block() };
        for starts in
            starts.chunks((MOST_PENDING_SCORES / rows).clamp(1, 1000).next_multiple_of(pool.current_num_threads()))
        {
            let block = |start: &usize| {
                let runs = *start..self.runs.min(start + RUNS_PER_BLOCK);
                let block = self.block(runs.clone());
                progress(runs.len());
                block
            };
            for block in pool.install(|| starts.par_iter().with_max_len(1).map(block).collect::<Vec<_>>()) {
                all.scores.iter_mut().zip(&block.scores).for_each(|(score, more)| score.merge(more));
                all.maes.extend(block.maes.iter().take(kept_runs * rows - all.maes.len()));
                all.lab_work
                    .as_flattened_mut()
                    .iter_mut()
                    .zip(block.lab_work.as_flattened())
                    .for_each(|(sum, more)| *sum += more);
            }
        }
        let row = |(index, score): (usize, &Score)| {
            let mut maes: Vec<_> =
                all.maes[index..].iter().step_by(rows).copied().filter(|mae| !mae.is_nan()).collect();
            let (rest, estimator) = (index / self.estimators(), index % self.estimators());
            let (target, mut performance) = (&self.targets[rest % self.targets.len()], score.performance(&mut maes));
            // A loss can be near 0 or below it, so the ratio of two means nothing.
            if target.quantity == Quantity::IncidentalMortality {
                (performance.last_to_first, performance.last_to_first_sd) = (None, None);
                (performance.true_last_to_first, performance.true_last_to_first_sd) = (None, None);
            }
            Row {
                treatment: rest / self.targets.len(),
                target,
                estimator: self.treatments[0].model.designs[estimator].estimator,
                performance,
            }
        };
        let rows = pool.install(|| {
            all.scores.par_iter().enumerate().map(row).filter(|row| row.performance.true_mean.is_some()).collect()
        });
        let costs = |(treatment, [heads, aged]): (&Treatment, &[f64; 2])| {
            treatment.model.prices.costs(heads / self.runs as f64, aged / self.runs as f64)
        };
        Ok(Results { experiment: self, rows, costs: self.treatments.iter().zip(&all.lab_work).map(costs).collect() })
    }

    fn empty_block(&self) -> Block {
        Block {
            scores: vec![Score::default(); self.rows()],
            maes: Vec::new(),
            lab_work: vec![[0.0; 2]; self.treatments.len()],
        }
    }

    fn block(&self, runs: std::ops::Range<usize>) -> Block {
        let mut block = Block { maes: vec![f32::NAN; runs.len() * self.rows()], ..self.empty_block() };
        let mut run = Run::new(Luck::new(self.seed, runs.start));
        for (number, maes) in runs.zip(block.maes.chunks_mut(self.rows())) {
            let with_intervals = if number % self.stock_intervals_every == 0 { usize::MAX } else { 1 };
            self.each_treatment(&mut run, number, |run, treatment, model| {
                let years = model.stocks.world.years;
                for (_, found, _) in (0..years).flat_map(|year| run.found(model, year)) {
                    block.lab_work[treatment][0] += found.tags as f64 / years as f64;
                    block.lab_work[treatment][1] += found.aged.as_flattened().iter().sum::<u64>() as f64 / years as f64;
                }
                run.estimate(model, &self.targets, with_intervals, |estimator, target, outcomes| {
                    let row = (treatment * self.targets.len() + target) * self.estimators() + estimator;
                    maes[row] = block.scores[row].add_run(outcomes).map_or(f32::NAN, |mae| mae as f32);
                });
            });
        }
        block
    }

    fn each_treatment<'a>(&'a self, run: &mut Run<'a>, number: usize, mut visit: impl FnMut(&Run, usize, &Model)) {
        run.restart(Luck::new(self.seed, number));
        for set in &self.sharing {
            run.grow(&self.treatments[set[0]].model.stocks);
            for &treatment in set {
                run.sample(&self.treatments[treatment].model);
                visit(run, treatment, &self.treatments[treatment].model);
            }
        }
    }

    /// Every estimate of one run, year by year, with the truth.
    pub fn trace(&self, number: usize) -> Vec<Map<String, Value>> {
        let mut rows = Vec::new();
        self.each_treatment(&mut Run::new(Luck::new(self.seed, number)), number, |run, treatment, model| {
            run.estimate(model, &self.targets, usize::MAX, |estimator, target, outcomes| {
                let target = &self.targets[target];
                for outcome in outcomes {
                    let truths = || target.truths(&model.stocks, &run.population.years[outcome.year]);
                    let shakers = |fishery: usize| truths().map(|truth| truth.shakers[fishery]).sum::<u64>();
                    let counts = [
                        ("run", number as u64 + 1),
                        ("year", outcome.year as u64 + 1),
                        ("recruits", truths().map(|truth| truth.recruits).sum()),
                        ("ocean_shakers", shakers(0)),
                        ("mainstem_shakers", shakers(1)),
                        ("terminal_shakers", shakers(2)),
                    ];
                    let mut row = self.labels(treatment, target, model.designs[estimator].estimator);
                    row.extend(counts.map(|(name, count)| (name.to_owned(), count.into())));
                    row.extend(outcome.figures());
                    rows.push(row);
                }
            });
        });
        rows
    }
}
