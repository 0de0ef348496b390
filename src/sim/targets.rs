//! The sums of fish that an experiment estimates and scores.

use serde_json::{Map, Value};

use super::population::RecordedYear;
use super::stocks::Stocks;
use crate::estimate::production::{Component, Selection, WildEstimator};

pub const LABELS: [&str; 4] = ["estimator", "rearing", "stock", "component"];

/// The years of recoveries on each side of a year whose incidental mortality can be estimated.
pub const YEARS_EACH_SIDE: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    Production,
    Of(Component),
    IncidentalMortality,
}

impl Quantity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Production => "production",
            Self::Of(component) => component.name(),
            Self::IncidentalMortality => "incidental_mortality",
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Target {
    /// Hatchery, wild or all.
    pub rearing: &'static str,
    pub stock: String,
    pub quantity: Quantity,
    pub hatcheries: Vec<usize>,
    pub wild_stocks: Vec<usize>,
}

impl Target {
    /// Each sum over all stocks, then each stock.
    pub fn list(stocks: &Stocks, quantities: &[Quantity]) -> Vec<Self> {
        let (hatcheries, wild) = (Vec::from_iter(0..stocks.hatcheries.len()), stocks.wild_stocks());
        let mut sums = vec![("hatchery", "all hatchery", hatcheries.clone(), Vec::new())];
        if !wild.is_empty() {
            sums.insert(0, ("wild", "all wild", Vec::new(), wild.clone()));
            sums.push(("all", "all", hatcheries.clone(), wild.clone()));
        }
        sums.extend(
            wild.into_iter().map(|index| ("wild", &*stocks.world.watersheds[index].name, Vec::new(), vec![index])),
        );
        sums.extend(
            hatcheries.into_iter().map(|index| ("hatchery", &*stocks.hatcheries[index].name, vec![index], Vec::new())),
        );
        let mut targets = Vec::new();
        for (rearing, stock, hatcheries, wild_stocks) in sums {
            let target =
                Self { rearing, stock: stock.to_owned(), quantity: Quantity::Production, hatcheries, wild_stocks };
            targets.extend(quantities.iter().map(|quantity| Self { quantity: *quantity, ..target.clone() }));
        }
        targets
    }

    pub fn labels(&self, estimator: WildEstimator) -> Map<String, Value> {
        let values = [estimator.name(), self.rearing, &self.stock, self.quantity.name()];
        LABELS.into_iter().zip(values).map(|(label, value)| (label.to_owned(), value.into())).collect()
    }

    pub fn selection(&self) -> Selection<'_> {
        let component = if let Quantity::Of(component) = self.quantity { Some(component) } else { None };
        Selection { component, ..Selection::of(&self.hatcheries, &self.wild_stocks) }
    }

    /// Its stocks' true figures in `year`.
    pub fn truths<'a>(
        &'a self,
        stocks: &Stocks,
        year: &'a RecordedYear,
    ) -> impl Iterator<Item = &'a super::population::Truth> + use<'a> {
        let hatcheries = stocks.hatcheries.len();
        let indices =
            self.hatcheries.iter().copied().chain(self.wild_stocks.iter().map(move |watershed| hatcheries + watershed));
        indices.map(|index| &year.truth[index])
    }

    pub fn truth(&self, stocks: &Stocks, year: &RecordedYear) -> f64 {
        let of_stock = |truth: &super::population::Truth| match self.quantity {
            Quantity::Production => truth.fish.iter().sum(),
            Quantity::Of(component) => truth.fish[component as usize],
            Quantity::IncidentalMortality => truth.incidental,
        };
        self.truths(stocks, year).map(of_stock).sum()
    }
}
