//! An experiment's results, as tidy rows.

use serde_json::{Map, Value};

use super::costs::Costs;
use super::experiment::Experiment;
use super::performance::{Performance, fields};
use super::targets::{Quantity, Target};
use crate::estimate::production::WildEstimator;

/// How one estimator did for one target under one treatment.
pub struct Row<'a> {
    pub treatment: usize,
    pub target: &'a Target,
    pub estimator: WildEstimator,
    pub performance: Performance,
}

pub struct Results<'a> {
    pub experiment: &'a Experiment,
    pub rows: Vec<Row<'a>>,
    /// By treatment.
    pub costs: Vec<Costs>,
}

impl Experiment {
    /// A treatment's number, from 1, and its level of each factor.
    pub(super) fn levels(&self, treatment: usize) -> Map<String, Value> {
        let mut columns = Map::from_iter([("treatment".to_owned(), (treatment + 1).into())]);
        for (factor, level) in self.factors.iter().zip(&self.treatments[treatment].levels) {
            let level = factor.levels().swap_remove(*level);
            columns.insert(factor.name().to_owned(), level.number.map_or(level.label.into(), Value::from));
        }
        columns
    }

    pub(super) fn labels(&self, treatment: usize, target: &Target, estimator: WildEstimator) -> Map<String, Value> {
        let mut columns = self.levels(treatment);
        columns.extend(target.labels(estimator));
        columns
    }

    /// Such as "f 0.25, CSR 0.1".
    pub fn describe(&self, treatment: usize) -> String {
        let levels = self.factors.iter().zip(&self.treatments[treatment].levels);
        let named: Vec<_> =
            levels.map(|(factor, level)| format!("{} {}", factor.name(), factor.levels()[*level].label)).collect();
        if named.is_empty() { "the scenario as written".to_owned() } else { named.join(", ") }
    }

    /// The production of the stock or sum called `name`, or unless given of all wild stocks.
    ///
    /// `hatchery:` or `wild:` before a name tells two stocks of one name apart.
    pub fn target(&self, name: Option<&str>) -> anyhow::Result<&Target> {
        let mut targets = self.targets.iter().filter(|target| target.quantity == Quantity::Production);
        let is_named = |target: &&Target| {
            name.is_none_or(|name| target.stock == name || format!("{}:{}", target.rearing, target.stock) == name)
        };
        let stocks: Vec<_> = targets.clone().map(|target| target.stock.as_str()).collect();
        targets.find(is_named).ok_or_else(|| {
            anyhow::anyhow!("there is no stock {:?}; use one of {}", name.unwrap_or_default(), stocks.join(", "))
        })
    }
}

impl Results<'_> {
    pub fn columns(&self, row: &Row) -> Map<String, Value> {
        let mut columns = self.experiment.labels(row.treatment, row.target, row.estimator);
        columns.extend(fields(&row.performance));
        columns.extend(fields(&self.costs[row.treatment]));
        columns
    }

    /// A row for each treatment and item, with tagging by hatchery.
    pub fn cost_rows(&self) -> Vec<Map<String, Value>> {
        let mut rows = Vec::new();
        for (treatment, costs) in self.costs.iter().enumerate() {
            let hatcheries = self.experiment.treatments[treatment].model.stocks.hatcheries.iter();
            let tagging = hatcheries
                .zip(&costs.tagging_by_hatchery)
                .map(|(hatchery, cost)| ("tagging_cost".to_owned(), &*hatchery.name, (*cost).into()));
            let others = fields(costs).into_iter().filter(|(item, _)| item != "tagging_cost" && item != "total_cost");
            for (item, hatchery, cost) in tagging.chain(others.map(|(item, cost)| (item, "", cost))) {
                let mut row = self.experiment.levels(treatment);
                let item = item.trim_end_matches("_cost");
                row.extend(
                    [("component", item.into()), ("stock", hatchery.into()), ("yearly_cost", cost)]
                        .map(|(name, value)| (name.to_owned(), value)),
                );
                rows.push(row);
            }
        }
        rows
    }

    pub fn rows_of(&self, target: &Target, estimator: WildEstimator) -> Vec<&Row<'_>> {
        self.rows.iter().filter(|row| row.target == target && row.estimator == estimator).collect()
    }

    pub fn estimators(&self) -> Vec<WildEstimator> {
        self.experiment.treatments[0].model.designs.iter().map(|design| design.estimator).collect()
    }

    pub fn cost(&self, row: &Row) -> f64 {
        self.costs[row.treatment].total_cost
    }
}
