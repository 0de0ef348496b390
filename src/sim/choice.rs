//! Choosing among designs: the best for a budget, the cheapest that meets a target, and the frontier.

use std::str::FromStr;

use super::results::{Results, Row};
use crate::words::money;

/// What makes one design better than another. Less is better.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Criterion {
    #[default]
    Risk,
    /// Without its sign
    Rmee,
    Mae,
}

impl Criterion {
    pub fn name(self) -> &'static str {
        ["RISK", "RMEE", "MAE"][self as usize]
    }

    /// Its value and Monte Carlo error.
    pub fn of(self, row: &Row) -> Option<(f64, f64)> {
        let performance = &row.performance;
        let (value, error) = match self {
            Self::Risk => (performance.risk, performance.risk_mc),
            Self::Rmee => (performance.rmee, performance.rmee_mc),
            Self::Mae => (performance.mae, performance.mae_mc),
        };
        Some((value?, error.unwrap_or(0.0)))
    }

    fn size(self, row: &Row) -> f64 {
        self.of(row).map_or(f64::INFINITY, |(value, _)| value.abs())
    }

    pub fn show(self, value: f64) -> String {
        if self == Self::Risk { format!("{value:.3}") } else { format!("{:.1}%", 100.0 * value) }
    }
}

/// The most that a criterion may be.
#[derive(Debug, Clone, Copy)]
pub struct Ceiling(Criterion, f64);

impl FromStr for Ceiling {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let read = || {
            let (name, most) = text.split_once(['<', '='])?;
            let criterion = clap::ValueEnum::from_str(name.trim(), true).ok()?;
            let most = most.trim_start_matches('=').trim();
            let most = most
                .strip_suffix('%')
                .map_or(most.parse().ok(), |percent| Some(percent.trim().parse::<f64>().ok()? / 100.0))?;
            (0.0..=2.0).contains(&most).then_some(Self(criterion, most))
        };
        read().ok_or("write it as risk=0.3, rmee=4% or mae=0.1")
    }
}

#[derive(Debug, Clone, Default)]
pub struct Question {
    pub budget: Option<f64>,
    pub best_by: Criterion,
    pub ceilings: Vec<Ceiling>,
}

pub struct Answer<'a> {
    /// The design chosen, or if none will do, the nearest.
    pub row: &'a Row<'a>,
    pub is_met: bool,
    pub sentence: String,
}

impl Question {
    /// With ceilings, the cheapest of `rows` that meets them all. Otherwise the best within the budget.
    pub fn answer<'a>(&self, results: &Results, rows: &[&'a Row<'a>]) -> Option<Answer<'a>> {
        let least = |rows: &[&'a Row<'a>], by: &dyn Fn(&Row) -> f64| {
            rows.iter().copied().min_by(|one, other| {
                by(one).total_cmp(&by(other)).then(results.cost(one).total_cmp(&results.cost(other)))
            })
        };
        let cost = |row: &Row| results.cost(row);
        let affordable: Vec<_> =
            rows.iter().copied().filter(|row| self.budget.is_none_or(|budget| cost(row) <= budget)).collect();
        let within = self.budget.map_or(String::new(), |budget| format!(" within {}", money(budget)));
        let ceilings: Vec<_> = self
            .ceilings
            .iter()
            .map(|Ceiling(criterion, most)| format!("{} at most {}", criterion.name(), criterion.show(*most)))
            .collect();
        let excess = |row: &Row| {
            self.ceilings
                .iter()
                .map(|Ceiling(criterion, most)| criterion.size(row) / most.max(1e-12))
                .fold(0.0, f64::max)
        };
        let good: Vec<_> = affordable.iter().copied().filter(|row| excess(row) <= 1.0).collect();
        let (row, is_met, lead) = match (affordable.is_empty(), ceilings.join(" and "), good.is_empty()) {
            (true, ..) => (least(rows, &cost)?, false, format!("no design is{within}. The cheapest is")),
            (_, ceilings, true) => {
                (least(&affordable, &excess)?, false, format!("no design{within} has {ceilings}. The nearest is"))
            }
            (_, ceilings, _) if !ceilings.is_empty() => {
                (least(&good, &cost)?, true, format!("the cheapest design{within} with {ceilings} is"))
            }
            _ => (
                least(&good, &|row| self.best_by.size(row))?,
                true,
                format!("the lowest {}{within} is with", self.best_by.name()),
            ),
        };
        let criteria = if self.ceilings.is_empty() {
            vec![self.best_by]
        } else {
            self.ceilings.iter().map(|ceiling| ceiling.0).collect()
        };
        let figure = |criterion: &Criterion| {
            let (value, error) = criterion.of(row)?;
            Some(format!("{} {} ± {}", criterion.name(), criterion.show(value), criterion.show(error)))
        };
        let mut sentence = format!(
            "For {} by the {} estimator, {lead} {}. It costs {} a year, with {}.",
            row.target.stock,
            row.estimator.name(),
            results.experiment.describe(row.treatment),
            money(cost(row)),
            criteria.iter().filter_map(figure).collect::<Vec<_>>().join(" and "),
        );
        let is_as_good = |other: &&&Row| {
            let is_close = |criterion: &Criterion| {
                criterion.size(other) <= criterion.size(row) + 2.0 * criterion.of(row).map_or(0.0, |(_, error)| error)
            };
            cost(other) < cost(row) && criteria.iter().all(is_close)
        };
        if let Some(rival) = least(&rows.iter().filter(is_as_good).copied().collect::<Vec<_>>(), &cost) {
            let design = results.experiment.describe(rival.treatment);
            sentence += &format!(" Within Monte Carlo error, {design} does as well for {}.", money(cost(rival)));
        }
        Some(Answer { row, is_met, sentence })
    }
}

/// The designs that nothing cheaper beats, from the cheapest.
pub fn frontier<'a>(results: &Results, rows: &[&'a Row<'a>], criterion: Criterion) -> Vec<&'a Row<'a>> {
    let (mut rows, mut best) = (rows.to_vec(), f64::INFINITY);
    rows.sort_by(|one, other| {
        results.cost(one).total_cmp(&results.cost(other)).then(criterion.size(one).total_cmp(&criterion.size(other)))
    });
    rows.retain(|row| {
        let is_better = criterion.size(row) < best;
        best = best.min(criterion.size(row));
        is_better
    });
    rows
}
