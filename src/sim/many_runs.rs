//! Doing the runs of an experiment, on many threads.

use anyhow::Context;
use rayon::prelude::*;
use serde_json::{Map, Value};

use super::experiment::{Experiment, Treatment};
use super::model::Model;
use super::performance::Score;
use super::random::Luck;
use super::results::{Results, Row};
use super::run::Run;
use super::survey::Found;
use super::targets::Quantity;

/// Runs are summed in blocks of this many and the blocks in order, so that rounding is the same on any threads.
pub(super) const RUNS_PER_BLOCK: usize = 20;

/// Bounds on memory: the scores of unmerged blocks, and the single runs' MAEs kept for their median.
const MOST_PENDING_SCORES: usize = 100_000;
const MOST_KEPT_MAES: usize = 16_000_000;

/// What some runs add up to.
struct Block {
    scores: Vec<Score>,
    /// By run, then row. NaN where there is none.
    maes: Vec<f32>,
    /// By treatment: heads read and fish aged, each in an average year.
    lab_work: Vec<[f64; 2]>,
}

impl Experiment {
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
                let work = |found: &Found| [found.tags, found.aged.as_flattened().iter().sum()];
                let [heads, aged] = run.samples().map(work).fold([0; 2], |sum, own| [sum[0] + own[0], sum[1] + own[1]]);
                block.lab_work[treatment][0] += heads as f64 / years as f64;
                block.lab_work[treatment][1] += aged as f64 / years as f64;
                run.estimate(model, &self.targets, with_intervals, |estimator, target, outcomes| {
                    let row = (treatment * self.targets.len() + target) * self.estimators() + estimator;
                    maes[row] = block.scores[row].add_run(outcomes).map_or(f32::NAN, |mae| mae as f32);
                });
            });
        }
        block
    }

    pub(super) fn each_treatment<'a>(
        &'a self,
        run: &mut Run<'a>,
        number: usize,
        mut visit: impl FnMut(&Run, usize, &Model),
    ) {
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
