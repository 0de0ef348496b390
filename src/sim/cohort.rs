//! The life of one year's young of one lineage: Hicks and Newman (2001), B.2 and E.1.

use rand::RngExt;

use super::place::Place;
use super::random::{Rng, binomial, multinomial};
use super::scenario::AGE_CLASSES;
use super::stocks::{Lineage, Origin, World};

/// The years before the first recorded one, in which the older age classes grow up.
pub const WARM_UP_YEARS: usize = AGE_CLASSES - 1;

/// A year's quantile of each kind of rate, which all stocks share.
#[derive(Debug, Clone, Copy)]
pub struct Weather {
    survival: f64,
    ocean_harvest: f64,
    freshwater_harvest: f64,
    maturity: f64,
}

impl Weather {
    pub fn draw(rng: &mut Rng) -> Self {
        Self {
            survival: rng.random(),
            ocean_harvest: rng.random(),
            freshwater_harvest: rng.random(),
            maturity: rng.random(),
        }
    }
}

/// What became of the fish of one age.
#[derive(Debug, Clone, Default)]
pub struct Fates {
    /// Each place's index, with the fish landed or come back there.
    pub fish: Vec<(usize, u64)>,
    /// Killed and not landed, in the ocean, mainstem and terminal fisheries.
    pub shakers: [u64; 3],
    /// The escapement to be expected with no fishing.
    pub unfished: f64,
    /// At sea before its fishery, maturing, and staying at sea.
    pub alive: u64,
    pub mature: u64,
    pub left: u64,
}

#[derive(Debug, Clone, Default)]
pub struct Cohort {
    pub released: u64,
    /// Empty for an age that it reaches outside the recorded years.
    pub by_age: [Fates; AGE_CLASSES],
}

impl Cohort {
    /// Follows `released` fish that reach age 2 in the year `first`.
    pub fn live(
        &mut self,
        rng: &mut Rng,
        lineage: &Lineage,
        released: u64,
        first: usize,
        world: &World,
        weather: &[Weather],
    ) {
        self.released = released;
        let (life, mut at_sea, mut unfished) = (&lineage.life, released, released as f64);
        let shaker_mortality = world.shaker_mortality.filter(|_| !lineage.is_clipped);
        // The chance of still being at sea after the years that nobody records, which are drawn as one.
        let mut unrecorded = 1.0;
        for (class, fates) in self.by_age.iter_mut().enumerate() {
            fates.fish.clear();
            (fates.shakers, fates.unfished, fates.alive, fates.mature, fates.left) = Default::default();
            let Some(weather) = weather.get(first + class).filter(|_| released > 0) else { continue };
            let deadly = |rate: f64, place: Place| {
                rate * shaker_mortality.map_or(1.0, |shakers| shakers[place.component() as usize][class])
            };
            // Takes a fishery's toll of `fish`, and returns the rest.
            let fish_for = |rng: &mut Rng, fates: &mut Fates, fish: u64, rate: f64, place: Place| {
                let dead = binomial(rng, fish, deadly(rate, place));
                match shaker_mortality {
                    Some(_) => fates.shakers[place.component() as usize] += dead,
                    None => fates.add(place, dead),
                }
                fish - dead
            };

            let (survival, maturity) =
                (life.survival[class].at(weather.survival), life.maturity[class].at(weather.maturity));
            let harvest = life.ocean_harvest[class].at(weather.ocean_harvest);
            fates.unfished = unfished * survival * maturity;
            unfished *= survival * (1.0 - maturity);
            if first + class < WARM_UP_YEARS {
                unrecorded *= survival * (1.0 - deadly(harvest, Place::Ocean)) * (1.0 - maturity);
                continue;
            }
            at_sea = binomial(rng, at_sea, survival * std::mem::replace(&mut unrecorded, 1.0));
            fates.alive = at_sea;
            at_sea = fish_for(rng, fates, at_sea, harvest, Place::Ocean);
            let mature = binomial(rng, at_sea, maturity);
            at_sea -= mature;
            (fates.mature, fates.left) = (mature, at_sea);
            let rate = life.mainstem_harvest[class].at(weather.freshwater_harvest);
            let past_mainstem = fish_for(rng, fates, mature, rate, Place::Mainstem);
            multinomial(rng, past_mainstem, lineage.returns.iter().map(|(_, share)| *share), |rng, choice, fish| {
                let index = lineage.returns[choice].0;
                let watershed = &world.watersheds[index];
                let rate = watershed.terminal_harvest[class].at(weather.freshwater_harvest);
                let escaped = fish_for(rng, fates, fish, rate, Place::Terminal(index));
                let is_wild = matches!(lineage.origin, Origin::Wild(_));
                let taken = binomial(
                    rng,
                    escaped,
                    if is_wild { watershed.wild_fish_to_hatchery } else { watershed.hatchery_fish_to_hatchery },
                );
                fates.add(Place::Hatchery(index), taken);
                fates.add(Place::River(index), escaped - taken);
            });
        }
    }
}

impl Fates {
    fn add(&mut self, place: Place, fish: u64) {
        if fish > 0 {
            self.fish.push((place.index(), fish));
        }
    }
}
