//! What a simulated season's estimates should be, once all its records are in.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Context;
use serde::{Deserialize, Serialize};

use super::names::{AGENCY, labels, tag_code};
use crate::estimate::production::Group;
use crate::sim::place::Place;
use crate::sim::population::RecordedYear;
use crate::sim::scenario::YOUNGEST;
use crate::sim::stocks::{Origin, Stocks};
use crate::tables::Row;
use crate::tables::query::Table;

/// A number with its value for each of the tables' keys.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Labelled {
    keys: BTreeMap<String, String>,
    value: f64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Truth {
    /// Every fish landed or come back, which rows are sums of.
    fish: Vec<Labelled>,
    /// Figures that are no such sum.
    figures: Vec<Labelled>,
}

impl Labelled {
    fn new<'a>(keys: impl IntoIterator<Item = (&'a str, &'a str)>, value: f64) -> Self {
        Self { keys: keys.into_iter().map(|(key, text)| (key.to_owned(), text.to_owned())).collect(), value }
    }

    fn is_hatchery(&self) -> bool {
        self.keys.get("rearing").is_some_and(|rearing| rearing == "hatchery")
    }
}

impl Truth {
    pub const FILE_NAME: &str = "truth.json";
    pub const UNKNOWN: &str = "the truth is known only in a season that the simulator wrote";

    pub(super) fn of_fish(stocks: &Stocks, recorded: &RecordedYear, year: u16) -> Self {
        let mut truth = Self::default();
        for (place, cell) in recorded
            .cells
            .iter()
            .enumerate()
            .flat_map(|(place, cells)| cells.iter().map(move |cell| (Place::at(place), cell)))
        {
            let ([stratum, fishery, watershed], age) = (labels(stocks, place), (YOUNGEST + cell.class) as u16);
            let (rearing, stock, code) = match stocks.lineages[cell.lineage].origin {
                Origin::Tagged(hatchery, group) => {
                    ("hatchery", &stocks.hatcheries[hatchery].name, tag_code(hatchery, group, year - age))
                }
                Origin::Remainder(hatchery) => {
                    ("hatchery", &stocks.hatcheries[hatchery].name, tag_code(hatchery, Group::Fractional, year - age))
                }
                Origin::Wild(watershed) => ("wild", &stocks.world.watersheds[watershed].name, String::new()),
            };
            let (brood_year, age) = ((year - age).to_string(), age.to_string());
            let keys = [
                ("species", "chinook"),
                ("run", "fall"),
                ("agency", AGENCY),
                ("fishery", &fishery),
                ("watershed", &watershed),
                ("stratum", &stratum),
                ("component", place.component().name()),
                ("rearing", rearing),
                ("stock", stock),
                ("hatchery", stock),
                ("brood_year", &brood_year),
                ("age", &age),
                ("tag_code", &code),
            ];
            truth.fish.push(Labelled::new(keys, cell.fish as f64));
        }
        truth
    }

    pub(super) fn add_figure(&mut self, keys: [(&str, &str); 2], value: f64) {
        self.figures.push(Labelled::new(keys, value));
    }

    /// The truth kept in a season's folder, if it is a simulated one.
    pub fn load(folder: &Path) -> anyhow::Result<Option<Self>> {
        let path = folder.join(Self::FILE_NAME);
        let read = || anyhow::Ok(serde_json::from_slice(&std::fs::read(&path)?)?);
        path.exists()
            .then(read)
            .transpose()
            .with_context(|| format!("cannot read {}; remove it if the season is not simulated", path.display()))
    }

    /// Gives each row the column `truth`, which is null where it is not known.
    pub fn add_to(&self, table: Table, row: Row) -> Row {
        let truth = self.of(table, &row);
        row.with("truth", truth)
    }

    fn of(&self, table: Table, row: &Row) -> Option<f64> {
        let key = |name: &str| row.keys.iter().find(|(key, _)| *key == name).map(|(_, text)| text.as_str());
        if let Some(figure) =
            self.figures.iter().find(|figure| figure.keys.iter().all(|(name, text)| key(name) == Some(text)))
        {
            return Some(figure.value).filter(|_| key("week").is_none_or(str::is_empty));
        }
        let is_in_row = |fish: &&Labelled| {
            row.keys.iter().all(|(key, text)| match *key {
                "week" | "location" => false,
                "watershed" if text.is_empty() => true,
                _ => fish.keys.get(*key).is_none_or(|own| own == text),
            })
        };
        let sum = |is_wanted: fn(&Labelled) -> bool| {
            self.fish.iter().filter(is_in_row).filter(|fish| is_wanted(fish)).fold(0.0, |sum, fish| sum + fish.value)
        };
        let (all, hatchery) = (sum(|_| true), sum(Labelled::is_hatchery));
        match (table, key("quantity")) {
            (Table::Production, _) if key("component") != Some("incidental_mortality") => Some(all),
            _ if all == 0.0 => None,
            (Table::Abundance, Some("fish")) | (Table::Forecast, _) => Some(all),
            (Table::Contributions, _) | (Table::Origin, Some("hatchery_fish")) => Some(hatchery),
            (Table::Origin, Some("wild_fish")) => Some(all - hatchery),
            (Table::Origin, _) => Some(hatchery / all),
            _ => None,
        }
    }
}
