//! The ways in which a run may go on, all equally likely, and what is read off them.

use std::collections::BTreeSet;
use std::ops::Range;

use super::past::Curve;
use crate::estimate::{Estimate, sample_variance};

/// The median, with the middle 80% and 95%.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
pub struct Quantiles {
    pub lower: f64,
    pub lower_80: f64,
    pub median: f64,
    pub upper_80: f64,
    pub upper: f64,
}

impl Quantiles {
    pub(super) fn of(mut values: Vec<f64>) -> Self {
        values.sort_unstable_by(f64::total_cmp);
        let [lower, lower_80, median, upper_80, upper] =
            [0.025, 0.1, 0.5, 0.9, 0.975].map(|share| values[(share * values.len() as f64) as usize]);
        Self { lower, lower_80, median, upper_80, upper }
    }
}

pub(super) struct Path {
    /// The true fish so far, which an estimate leaves in doubt.
    pub so_far: f64,
    /// By block.
    pub to_come: Vec<f64>,
    pub days_late: f64,
}

impl Path {
    fn final_run(&self) -> f64 {
        self.so_far + self.to_come.iter().sum::<f64>()
    }
}

pub struct Outcomes {
    pub(super) paths: Vec<Path>,
    /// The first day of each block to come, and the end of the year.
    pub(super) edges: Vec<usize>,
    pub(super) curve: Curve,
}

impl Outcomes {
    /// Stretches each path until its final run is the weighted geometric mean of its own and the one of its rank in `others`.
    pub(super) fn blended(mut self, others: &[f64], weight: f64) -> Self {
        self.paths.sort_unstable_by(|one, other| one.final_run().total_cmp(&other.final_run()));
        for (path, other) in self.paths.iter_mut().zip(others) {
            let own = path.final_run();
            let blend = match own.min(*other) {
                1.0.. => own * (other / own).powf(weight),
                _ => own + weight * (other - own),
            };
            let rest = own - path.so_far;
            path.so_far = path.so_far.min(blend);
            match rest > 0.0 {
                true => path.to_come.iter_mut().for_each(|fish| *fish *= (blend - path.so_far) / rest),
                false => path.to_come[0] = blend - path.so_far,
            }
        }
        self
    }

    /// With the fish of each stretch of days multiplied by its `effort`, which is 0 where a fishery is closed.
    pub fn with_effort(self, effort: &[(Range<usize>, f64)]) -> Self {
        let (first, end) = (self.edges[0], self.edges[self.edges.len() - 1]);
        if effort.iter().all(|(_, times)| *times == 1.0) || first == end {
            return self;
        }
        let ends = effort.iter().flat_map(|(days, _)| [days.start, days.end]).map(|day| day.clamp(first, end));
        let edges = Vec::from_iter(BTreeSet::from_iter(ends.chain(self.edges.iter().copied())));
        let of_day = |day: &usize| effort.iter().find(|(days, _)| days.contains(day)).map_or(1.0, |(_, times)| *times);
        let times = Vec::from_iter(edges.iter().map(of_day));
        let path = |path: &Path| {
            let before = Vec::from_iter(edges.iter().map(|day| self.fish_before(path, *day)));
            let to_come = before.windows(2).zip(&times).map(|(ends, times)| times * (ends[1] - ends[0]).max(0.0));
            Path { to_come: to_come.collect(), ..*path }
        };
        Self { paths: self.paths.iter().map(path).collect(), edges, ..self }
    }

    fn final_runs(&self) -> Vec<f64> {
        self.paths.iter().map(Path::final_run).collect()
    }

    pub fn final_run(&self) -> Quantiles {
        Quantiles::of(self.final_runs())
    }

    /// The median, with the middle 95%.
    pub fn estimate(&self) -> Estimate {
        let Quantiles { lower, median, upper, .. } = self.final_run();
        Estimate { value: median, variance: sample_variance(&self.final_runs()), lower, upper }
    }

    /// That the final run is at least `fish`.
    pub fn chance_of(&self, fish: f64) -> f64 {
        self.paths.iter().filter(|path| path.final_run() >= fish).count() as f64 / self.paths.len() as f64
    }

    /// The fish of `path` before `day`. Within a block they follow the curve.
    fn fish_before(&self, path: &Path, day: usize) -> f64 {
        let block = self.edges.partition_point(|edge| *edge <= day).clamp(1, self.edges.len() - 1) - 1;
        let (first, end) = (self.edges[block], self.edges[block + 1]);
        let [before, now, after] =
            [first, day.clamp(first, end), end].map(|day| self.curve.shifted(day, path.days_late));
        let part = if after > before { (now - before) / (after - before) } else { f64::from(day > first) };
        path.so_far + path.to_come[..block].iter().sum::<f64>() + part * path.to_come[block]
    }

    pub fn before(&self, day: usize) -> Quantiles {
        Quantiles::of(self.paths.iter().map(|path| self.fish_before(path, day)).collect())
    }

    /// The day on which the run reaches `fish`: infinite where it never does, and the last day seen where it has.
    pub fn day_reaching(&self, fish: f64) -> Quantiles {
        self.days_reaching(|_, _| fish)
    }

    /// The same for a second count, which stands at `share` of its limit and grows in step with the run.
    /// `errors` are factors by which that share may be wrong.
    pub fn day_reaching_limit(&self, share: f64, errors: &[f64]) -> Quantiles {
        self.days_reaching(|place, path| path.so_far / (share * errors[place % errors.len()]))
    }

    fn days_reaching(&self, fish_of: impl Fn(usize, &Path) -> f64) -> Quantiles {
        let days = Vec::from_iter(self.edges[0]..=self.edges[self.edges.len() - 1]);
        let day = |(place, path): (usize, &Path)| {
            let fish = fish_of(place, path);
            let after = days.partition_point(|day| self.fish_before(path, *day) < fish);
            days.get(after).map_or(f64::INFINITY, |day| *day as f64 - 1.0)
        };
        Quantiles::of(self.paths.iter().enumerate().map(day).collect())
    }
}
