//! Every stock's fish through the years of one run, and the truth about them.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::cohort::{Cohort, WARM_UP_YEARS, Weather};
use super::place::Place;
use super::random::{Luck, Purpose};
use super::scenario::{AGE_CLASSES, MOST_FISH, SpawnerRecruit};
use super::stocks::{Origin, Recruits, Stocks};
use crate::estimate::production::{Component, Group, Marking};

/// The fish of one lineage and age class in one place.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cell {
    pub lineage: usize,
    pub class: usize,
    pub fish: u64,
}

/// One stock's true figures in one year.
#[derive(Debug, Clone, Copy, Default)]
pub struct Truth {
    /// By component.
    pub fish: [f64; 4],
    /// The escapement that its unclipped fish lost to fishing: the manual's eq. 10.
    pub incidental: f64,
    pub shakers: [u64; 3],
    /// The young that reach age 2 this year.
    pub recruits: u64,
}

#[derive(Debug, Clone, Default)]
pub struct RecordedYear {
    /// By place.
    pub cells: Vec<Vec<Cell>>,
    /// Each hatchery's, and then the wild stock's of each watershed.
    pub truth: Vec<Truth>,
}

/// A hatchery's groups of one brood, in the order of [`Group`].
pub type Brood = [Marking; 4];

#[derive(Default)]
pub struct Population {
    /// By the year in which they reach age 2, then by lineage or hatchery.
    cohorts: Vec<Vec<Cohort>>,
    broods: Vec<Vec<Brood>>,
    pub years: Vec<RecordedYear>,
}

impl Population {
    /// Simulates `stocks`. Cohorts that are as in `previous`, simulated last with the same luck, are kept.
    pub fn simulate(&mut self, stocks: &Stocks, previous: Option<&Stocks>, luck: Luck) {
        let world = &stocks.world;
        let weather: Vec<_> = (0..world.years + WARM_UP_YEARS)
            .map(|year| Weather::draw(&mut luck.stream(Purpose::Weather, year, 0)))
            .collect();
        let previous = previous.filter(|previous| previous.world == *world);
        let is_kept: Vec<_> = stocks
            .lineages
            .iter()
            .enumerate()
            .map(|(index, lineage)| previous.and_then(|previous| previous.lineages.get(index)) == Some(lineage))
            .collect();
        self.cohorts.resize_with(weather.len(), Vec::new);
        self.broods.resize_with(weather.len(), Vec::new);
        self.years.resize_with(world.years, RecordedYear::default);
        for year in 0..weather.len() {
            self.broods[year] =
                (0..stocks.hatcheries.len()).map(|hatchery| brood(stocks, hatchery, luck, year)).collect();
            self.cohorts[year].resize_with(stocks.lineages.len(), Cohort::default);
            for (index, lineage) in stocks.lineages.iter().enumerate() {
                let released = self.released(stocks, lineage.origin, luck, year);
                let cohort = &mut self.cohorts[year][index];
                if !is_kept[index] || cohort.released != released {
                    cohort.live(&mut luck.stream(Purpose::Life, year, index), lineage, released, year, world, &weather);
                }
            }
            if year >= WARM_UP_YEARS {
                self.record(stocks, year);
            }
        }
    }

    /// By lineage, those that reach age 2 in a recorded year.
    pub fn cohorts(&self, year: usize) -> &[Cohort] {
        &self.cohorts[year + WARM_UP_YEARS]
    }

    /// The brood of `hatchery` that is in `class` in a recorded year.
    pub fn brood(&self, year: usize, hatchery: usize, class: usize) -> &Brood {
        &self.broods[year + WARM_UP_YEARS - class][hatchery]
    }

    fn released(&self, stocks: &Stocks, origin: Origin, luck: Luck, year: usize) -> u64 {
        match origin {
            Origin::Tagged(hatchery, group) => {
                let marking = self.broods[year][hatchery][group as usize];
                (marking.clipped_tagged + marking.unclipped_tagged) as u64
            }
            Origin::Remainder(hatchery) => {
                let marking = self.broods[year][hatchery][Group::Fractional as usize];
                (marking.clipped_untagged + marking.unclipped_untagged) as u64
            }
            Origin::Wild(watershed) => stocks.world.watersheds[watershed].recruits.as_ref().map_or(0, |recruits| {
                let last_year = year.checked_sub(WARM_UP_YEARS + 1).map(|last| &self.years[last]);
                last_year.map_or(recruits.initial, |last| {
                    recruits.from(
                        &last.cells[Place::River(watershed).index()],
                        luck.stream(Purpose::Recruits, year, watershed).sample(StandardNormal),
                    )
                })
            }),
        }
    }

    fn record(&mut self, stocks: &Stocks, year: usize) {
        let (recorded, watersheds) = (&mut self.years[year - WARM_UP_YEARS], stocks.world.watersheds.len());
        recorded.cells.resize_with(Place::all(watersheds).count(), Vec::new);
        recorded.cells.iter_mut().for_each(Vec::clear);
        recorded.truth.clear();
        recorded.truth.resize(stocks.hatcheries.len() + watersheds, Truth::default());
        for (index, lineage) in stocks.lineages.iter().enumerate() {
            let truth = &mut recorded.truth[match lineage.origin {
                Origin::Tagged(hatchery, _) | Origin::Remainder(hatchery) => hatchery,
                Origin::Wild(watershed) => stocks.hatcheries.len() + watershed,
            }];
            truth.recruits += self.cohorts[year][index].released;
            for class in 0..AGE_CLASSES {
                let (fates, escaped_before) =
                    (&self.cohorts[year - class][index].by_age[class], truth.fish[Component::Escapement as usize]);
                for &(place, fish) in &fates.fish {
                    recorded.cells[place].push(Cell { lineage: index, class, fish });
                    truth.fish[Place::at(place).component() as usize] += fish as f64;
                }
                if !lineage.is_clipped {
                    truth.incidental += fates.unfished - (truth.fish[Component::Escapement as usize] - escaped_before);
                    truth.shakers = std::array::from_fn(|fishery| truth.shakers[fishery] + fates.shakers[fishery]);
                }
            }
        }
    }
}

fn brood(stocks: &Stocks, index: usize, luck: Luck, year: usize) -> Brood {
    let hatchery = &stocks.hatcheries[index];
    let achieved = hatchery.cfm_rate * stocks.marking_achieved.at(luck.stream(Purpose::Marking, year, index).random());
    // A rate such as 0.29 is stored a little low, which must not cost a fish.
    let tagged = (hatchery.production as f64 * achieved + 1e-6).floor();
    let remainder = hatchery.production as f64 - tagged;
    let (clipped_untagged, unclipped_untagged) =
        if stocks.scheme.clips_remainder() { (remainder, 0.0) } else { (0.0, remainder) };
    let all_tagged = |fish: u64| Marking { clipped_tagged: fish as f64, ..Marking::default() };
    [
        all_tagged(hatchery.ad_hoc),
        all_tagged(hatchery.surrogate),
        Marking { clipped_tagged: tagged, unclipped_tagged: 0.0, clipped_untagged, unclipped_untagged },
        Marking { unclipped_tagged: hatchery.stealth as f64, ..Marking::default() },
    ]
}

impl Recruits {
    /// The young of last year's `spawners` of any origin: the manual's C.2.2 and eq. 47. The error is log-normal with mean 1.
    fn from(&self, spawners: &[Cell], deviate: f64) -> u64 {
        let spawners: f64 = spawners.iter().map(|cell| cell.fish as f64 * self.spawner_weights[cell.class]).sum();
        let expected = match self.model {
            SpawnerRecruit::Constant => return self.initial,
            SpawnerRecruit::Linear => self.alpha + self.beta * spawners,
            SpawnerRecruit::Ricker => self.alpha * spawners * (-self.beta * spawners).exp(),
            SpawnerRecruit::BevertonHolt if spawners > 0.0 => self.alpha * spawners / (self.beta + spawners),
            SpawnerRecruit::BevertonHolt => 0.0,
        };
        let variance = self.cv.powi(2).ln_1p();
        ((expected * (deviate * variance.sqrt() - variance / 2.0).exp()).round() as u64).min(MOST_FISH)
    }
}
