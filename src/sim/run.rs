//! One run of every treatment: fish, samples, and the live estimators' answers.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::model::Model;
use super::performance::Outcome;
use super::place::Place;
use super::population::{Cell, Population};
use super::random::{Luck, Purpose};
use super::scenario::{AGE_CLASSES, YOUNGEST};
use super::stocks::{Origin, Stocks};
use super::survey::Found;
use super::targets::{Quantity, Target, YEARS_EACH_SIDE};
use crate::estimate::Abundance;
use crate::estimate::production::incidental::{Brood, Seasons};
use crate::estimate::production::{AGES, Design, Group, Production, Stratum, Year};

/// One place in one year, with every sample that has been drawn from its fish.
#[derive(Default)]
struct Sampled {
    cells: Vec<Cell>,
    samples: Vec<Found>,
    /// The number of the effort of each, apart from them so that a search reads no sample.
    efforts: Vec<usize>,
    /// Which of them the present treatment takes.
    taken: usize,
    deviate: f64,
}

/// The fish and samples of one run, kept for as long as treatments share them.
pub struct Run<'a> {
    luck: Luck,
    stocks: Option<&'a Stocks>,
    pub population: Population,
    /// By year, then place.
    sampled: Vec<Vec<Sampled>>,
}

impl<'a> Run<'a> {
    pub fn new(luck: Luck) -> Self {
        Self { luck, stocks: None, population: Population::default(), sampled: Vec::new() }
    }

    /// Starts another run in the same memory.
    pub fn restart(&mut self, luck: Luck) {
        (self.luck, self.stocks) = (luck, None);
    }

    pub fn grow(&mut self, stocks: &'a Stocks) {
        let previous = self.stocks.replace(stocks);
        self.population.simulate(stocks, previous, self.luck);
        let is_fresh = previous.is_none_or(|previous| previous.world.years != stocks.world.years);
        self.sampled.resize_with(stocks.world.years, Vec::new);
        for (year, (sampled, recorded)) in self.sampled.iter_mut().zip(&self.population.years).enumerate() {
            sampled.resize_with(recorded.cells.len(), Sampled::default);
            for (place, (sampled, cells)) in sampled.iter_mut().zip(&recorded.cells).enumerate() {
                // A sample of hatchery fish depends on how they were marked, even if their numbers are the same.
                let is_all_wild =
                    cells.first().is_none_or(|cell| matches!(stocks.lineages[cell.lineage].origin, Origin::Wild(_)));
                if is_fresh || !is_all_wild || sampled.cells != *cells {
                    sampled.samples.clear();
                    sampled.efforts.clear();
                    sampled.cells.clone_from(cells);
                }
                if is_fresh {
                    sampled.deviate = self.luck.stream(Purpose::Total, year, place).sample(StandardNormal);
                }
            }
        }
    }

    /// Samples the fish last grown, which are those of `model`.
    pub fn sample(&mut self, model: &Model) {
        for (year, sampled) in self.sampled.iter_mut().enumerate() {
            for (place, (sampled, survey)) in
                sampled.iter_mut().zip(&model.surveys).enumerate().filter(|(_, (sampled, _))| !sampled.cells.is_empty())
            {
                let known = sampled.efforts.iter().position(|effort| *effort == survey.effort_number);
                sampled.taken = known.unwrap_or(sampled.samples.len());
                if known.is_none() {
                    let (stocks, place) = (&model.stocks, Place::at(place));
                    sampled.samples.push(Found::draw(stocks, &self.population, year, place, &survey.effort, self.luck));
                    sampled.efforts.push(survey.effort_number);
                }
            }
        }
    }

    /// Those of every place and year.
    pub fn samples(&self) -> impl Iterator<Item = &Found> {
        let with_fish = self.sampled.iter().flatten().filter(|sampled| !sampled.cells.is_empty());
        with_fish.map(|sampled| &sampled.samples[sampled.taken])
    }

    /// Each place that has fish, with its sample and its estimated total.
    pub fn found(&self, model: &Model, year: usize) -> impl Iterator<Item = (Place, &Found, Abundance)> {
        let places = self.sampled[year].iter().zip(&model.surveys).enumerate();
        places.filter(|(_, (sampled, _))| !sampled.cells.is_empty()).map(|(place, (sampled, survey))| {
            let found = &sampled.samples[sampled.taken];
            (Place::at(place), found, survey.total(found, sampled.deviate))
        })
    }

    /// Gives `take` the number of each estimator and target, with its outcome in each year that has one.
    /// Only the first `with_intervals` targets are given intervals.
    pub fn estimate(
        &self,
        model: &Model,
        targets: &[Target],
        with_intervals: usize,
        mut take: impl FnMut(usize, usize, &[Outcome]),
    ) {
        let strata_of = |year: usize| {
            let mut strata: Vec<Stratum> = Vec::with_capacity(model.surveys.len());
            for (place, found, total) in self.found(model, year) {
                if let Some(stratum) = found.stratum(place, total) {
                    strata.push(stratum);
                }
            }
            strata
        };
        let strata: Vec<_> = (0..self.sampled.len()).map(strata_of).collect();
        // Scales are read alike everywhere that they are read.
        let inland = model.surveys.last().zip(model.known_age_fish);
        let checked = inland.map(|(survey, fish)| {
            let correction = survey.effort.check_ageing(&mut self.luck.stream(Purpose::KnownAges, 0, 0), fish);
            Vec::from_iter(
                model.designs.iter().map(|design| Design { age_correction: correction.clone(), ..design.clone() }),
            )
        });
        let by_estimator: Vec<Vec<_>> = checked
            .as_ref()
            .unwrap_or(&model.designs)
            .iter()
            .map(|design| strata.iter().map(|strata| Year::new(design, strata)).collect())
            .collect();
        let mut outcomes = Vec::with_capacity(strata.len());
        for (number, target) in targets.iter().enumerate() {
            for (estimator, years) in by_estimator.iter().enumerate() {
                // The estimators differ only for wild fish.
                if estimator == 0 || !target.wild_stocks.is_empty() {
                    outcomes.clear();
                    for year in 0..years.len() {
                        outcomes.extend(self.outcome(model, years, year, target, number < with_intervals));
                    }
                }
                take(estimator, number, &outcomes);
            }
        }
    }

    fn outcome(
        &self,
        model: &Model,
        years: &[Year],
        year: usize,
        target: &Target,
        has_interval: bool,
    ) -> Option<Outcome> {
        let production = match target.quantity {
            Quantity::Production | Quantity::Of(_) if has_interval => years[year].estimate(&target.selection()),
            Quantity::Production | Quantity::Of(_) => years[year].value(&target.selection()),
            Quantity::IncidentalMortality => {
                let years = years
                    .get(year.checked_sub(YEARS_EACH_SIDE)?..=year + YEARS_EACH_SIDE)
                    .filter(|_| model.stocks.scheme.is_selective())?;
                let broods: Vec<_> =
                    (0..model.stocks.hatcheries.len()).map(|hatchery| self.broods(year, hatchery)).collect();
                let estimate = Seasons { years, survival: &model.assumed_survival, broods: &broods }
                    .loss(&target.selection())
                    .estimate;
                Production { estimate, raw: estimate.value, negative_parts: u32::from(estimate.value < 0.0) }
            }
        };
        Some(Outcome {
            year,
            production,
            has_interval,
            truth: target.truth(&model.stocks, &self.population.years[year]),
        })
    }

    fn broods(&self, year: usize, hatchery: usize) -> [Brood; AGES] {
        let mut broods = [Brood::default(); AGES];
        for class in 0..AGE_CLASSES {
            let groups = self.population.brood(year, hatchery, class);
            broods[YOUNGEST + class] = Brood::of(groups, groups[Group::Surrogate as usize].clipped_tagged);
        }
        broods
    }
}
