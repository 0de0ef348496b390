//! The fish of one treatment, with names resolved and every rule that spans fields checked.

use std::collections::BTreeMap;

use anyhow::{Context, anyhow, ensure};

use super::scenario::{self, AGE_CLASSES, ForAges, Rate, Scenario, Share, SpawnerRecruit, YOUNGEST};
use crate::estimate::production::{Group, Scheme, WildEstimator};
use crate::event::Name;

const MOST_YEARS: usize = 100;

pub type Rates = [Rate; AGE_CLASSES];

/// The first survival is from release to age 2.
#[derive(Debug, Clone, PartialEq)]
pub struct Life {
    pub survival: Rates,
    pub ocean_harvest: Rates,
    pub maturity: Rates,
    pub mainstem_harvest: Rates,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Tagged(usize, Group),
    Remainder(usize),
    /// With its watershed.
    Wild(usize),
}

/// Fish that share their marks and their rates.
#[derive(Debug, Clone, PartialEq)]
pub struct Lineage {
    pub origin: Origin,
    pub is_clipped: bool,
    pub life: Life,
    /// The share that goes to each watershed.
    pub returns: Vec<(usize, f64)>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Hatchery {
    pub name: Name,
    pub ad_hoc: u64,
    pub surrogate: u64,
    pub stealth: u64,
    /// The fractional group and the remainder.
    pub production: u64,
    pub cfm_rate: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Watershed {
    pub name: Name,
    pub terminal_harvest: Rates,
    pub hatchery_fish_to_hatchery: f64,
    pub wild_fish_to_hatchery: f64,
    pub recruits: Option<Recruits>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Recruits {
    pub initial: u64,
    pub model: SpawnerRecruit,
    pub alpha: f64,
    pub beta: f64,
    pub cv: f64,
    pub spawner_weights: [f64; AGE_CLASSES],
}

/// What every fish meets.
#[derive(Debug, Clone, PartialEq)]
pub struct World {
    pub years: usize,
    pub watersheds: Vec<Watershed>,
    /// In selective fisheries: the share of the unclipped fish hooked that die, by fishery and age.
    pub shaker_mortality: Option<[[f64; AGE_CLASSES]; 3]>,
}

/// All that bears on the fish themselves. Treatments that agree in it share their fish.
#[derive(Debug, Clone, PartialEq)]
pub struct Stocks {
    pub scheme: Scheme,
    pub world: World,
    pub hatcheries: Vec<Hatchery>,
    pub marking_achieved: Rate,
    /// Hatchery by hatchery, and then the wild stocks.
    pub lineages: Vec<Lineage>,
}

impl Stocks {
    pub fn new(scenario: &Scenario) -> anyhow::Result<Self> {
        let (scheme, years) = (scenario.scheme, scenario.years.unwrap_or(1));
        ensure!((1..=MOST_YEARS).contains(&years), "years: must be from 1 to {MOST_YEARS}");
        ensure!(!scenario.hatcheries.is_empty(), "hatcheries: there is none; add one, such as [hatcheries.Upper]");
        let (mut hatcheries, mut lineages, mut watersheds) = (Vec::new(), Vec::new(), Vec::new());
        for (name, hatchery) in &scenario.hatcheries {
            let with_path = |error: anyhow::Error| anyhow!("hatcheries.{name}.{error}");
            lineages.extend(hatchery_lineages(scenario, hatcheries.len(), hatchery).map_err(with_path)?);
            hatcheries.push(releases(scenario, name, hatchery).map_err(with_path)?);
        }
        for (name, watershed) in &scenario.watersheds {
            let with_path = |error: anyhow::Error| anyhow!("watersheds.{name}.wild.{error}");
            let wild = watershed.wild.as_ref();
            lineages.extend(wild.map(|wild| wild_lineage(scenario, name, wild)).transpose().map_err(with_path)?);
            watersheds.push(Watershed {
                name: name.clone(),
                terminal_harvest: by_age(&watershed.terminal_harvest, Rate::default()),
                hatchery_fish_to_hatchery: watershed.hatchery_fish_to_hatchery.0,
                wild_fish_to_hatchery: watershed.wild_fish_to_hatchery.0,
                recruits: wild.map(|wild| recruits(scenario, wild)).transpose().map_err(with_path)?,
            });
        }
        let shakers = &scenario.shaker_mortality;
        let by_fishery = [&shakers.ocean, &shakers.mainstem, &shakers.terminal]
            .map(|shares| by_age(shares, Share(0.0)).map(|share| share.0));
        let world = World { years, watersheds, shaker_mortality: scheme.is_selective().then_some(by_fishery) };
        Ok(Self {
            scheme,
            world,
            hatcheries,
            marking_achieved: scenario.marking.achieved.unwrap_or(Rate::fixed(1.0)),
            lineages,
        })
    }

    /// The watersheds that have a wild stock.
    pub fn wild_stocks(&self) -> Vec<usize> {
        self.lineages
            .iter()
            .filter_map(|lineage| if let Origin::Wild(watershed) = lineage.origin { Some(watershed) } else { None })
            .collect()
    }
}

fn by_age<T: Copy>(values: &ForAges<T>, otherwise: T) -> [T; AGE_CLASSES] {
    std::array::from_fn(|class| values.at(YOUNGEST + class).unwrap_or(otherwise))
}

fn releases(scenario: &Scenario, name: &Name, hatchery: &scenario::Hatchery) -> anyhow::Result<Hatchery> {
    let (scheme, [ad_hoc, surrogate]) =
        (scenario.scheme, [hatchery.ad_hoc, hatchery.surrogate].map(|fish| fish.0 as u64));
    let stealth = if scheme.is_selective() { hatchery.stealth.0 as u64 } else { 0 };
    let production = (hatchery.release.0 as u64).checked_sub(ad_hoc + surrogate + stealth);
    let production =
        production.context("release: is fewer than its ad hoc, surrogate and stealth fish; it is the total")?;
    let cfm_rate = hatchery.cfm_rate.unwrap_or(scenario.marking.cfm_rate).0;
    let least_achieved = scenario.marking.achieved.map_or(1.0, |rate| rate.at(0.0));
    ensure!(
        production == 0 || production as f64 * cfm_rate * least_achieved >= 1.0,
        "cfm_rate: would leave the production release with no tags, so that it could not be estimated; raise it or marking.cfm_rate"
    );
    ensure!(
        stealth > 0 || !scheme.is_selective(),
        "stealth: is needed under {}; give the fish tagged and not clipped",
        scheme.name()
    );
    Ok(Hatchery { name: name.clone(), ad_hoc, surrogate, stealth, production, cfm_rate })
}

fn hatchery_lineages(scenario: &Scenario, index: usize, hatchery: &scenario::Hatchery) -> anyhow::Result<Vec<Lineage>> {
    let returns = returns(scenario, &hatchery.watershed, &hatchery.strays)?;
    let lineage = |origin: Origin, is_clipped: bool, field: &str, own: &scenario::Life| {
        let life = life(&[own, &hatchery.life, &scenario.life]).map_err(|error| anyhow!("{field}.{error}"))?;
        anyhow::Ok(Lineage { origin, is_clipped, life, returns: returns.clone() })
    };
    Ok(vec![
        lineage(Origin::Tagged(index, Group::Surrogate), true, "life", &hatchery.life)?,
        lineage(Origin::Tagged(index, Group::Stealth), false, "life", &hatchery.life)?,
        lineage(Origin::Tagged(index, Group::AdHoc), true, "ad_hoc_life", &hatchery.ad_hoc_life)?,
        lineage(Origin::Tagged(index, Group::Fractional), true, "production_life", &hatchery.production_life)?,
        lineage(
            Origin::Remainder(index),
            scenario.scheme.clips_remainder(),
            "production_life",
            &hatchery.production_life,
        )?,
    ])
}

fn wild_lineage(scenario: &Scenario, name: &Name, wild: &scenario::Wild) -> anyhow::Result<Lineage> {
    let surrogate = scenario
        .hatcheries
        .get(&wild.surrogate)
        .with_context(|| format!("surrogate: there is no hatchery {:?}", &*wild.surrogate))?;
    let needs_group =
        scenario.estimation.estimators.as_ref().is_none_or(|estimators| estimators.contains(&WildEstimator::Published));
    ensure!(
        surrogate.surrogate.0 > 0.0 || !needs_group,
        "surrogate: {} releases no surrogate group; give it one, or choose another hatchery",
        wild.surrogate
    );
    let life = life(&[&wild.life, &scenario.wild_life, &surrogate.life, &scenario.life])
        .map_err(|error| anyhow!("life.{error}"))?;
    Ok(Lineage {
        origin: Origin::Wild(watershed_index(scenario, name)?),
        is_clipped: false,
        life,
        returns: returns(scenario, name, &wild.strays)?,
    })
}

fn recruits(scenario: &Scenario, wild: &scenario::Wild) -> anyhow::Result<Recruits> {
    let scenario::Recruitment { model, cv, spawner_weights } = &scenario.recruitment;
    let parameter = |name: &str, value: Option<scenario::Amount>| match (value, model) {
        (Some(value), _) => Ok(value.0),
        (None, SpawnerRecruit::Constant) => Ok(0.0),
        (None, _) => Err(anyhow!("{name}: is needed by recruitment.model; add it")),
    };
    // Jacks add no eggs.
    let weight = |class: usize| spawner_weights.at(YOUNGEST + class).map_or(f64::from(class > 0), |weight| weight.0);
    Ok(Recruits {
        initial: wild.smolts.0 as u64,
        model: *model,
        alpha: parameter("alpha", wild.alpha)?,
        beta: parameter("beta", wild.beta)?,
        cv: cv.0,
        spawner_weights: std::array::from_fn(weight),
    })
}

fn watershed_index(scenario: &Scenario, name: &Name) -> anyhow::Result<usize> {
    let index = scenario.watersheds.keys().position(|known| known == name);
    index.with_context(|| format!("there is no watershed {:?}; check its spelling, or add it", &**name))
}

fn returns(scenario: &Scenario, home: &Name, strays: &BTreeMap<Name, Share>) -> anyhow::Result<Vec<(usize, f64)>> {
    let homing = 1.0 - strays.values().map(|share| share.0).sum::<f64>();
    ensure!(homing > -1e-9, "strays: add up to more than 1");
    ensure!(
        !strays.contains_key(home),
        "strays: {home} is their own watershed, which takes those that do not stray; remove it"
    );
    let mut returns = vec![(watershed_index(scenario, home).map_err(|error| anyhow!("watershed: {error}"))?, homing)];
    for (name, share) in strays {
        returns.push((watershed_index(scenario, name).map_err(|error| anyhow!("strays: {error}"))?, share.0));
    }
    returns.retain(|(_, share)| *share > 1e-9);
    Ok(returns)
}

/// Takes each rate from the first of `layers` that has it.
fn life(layers: &[&scenario::Life]) -> anyhow::Result<Life> {
    ensure!(
        layers.iter().all(|life| !life.survival.names(2)),
        "survival: has age2, which is initial_survival; move it there"
    );
    ensure!(
        layers.iter().all(|life| !life.maturity.names(5)),
        "maturity: has age5, when every fish matures; remove it"
    );
    let rate = |of: fn(&scenario::Life) -> &ForAges<Rate>, age: usize| layers.iter().find_map(|life| of(life).at(age));
    let needed = |name: &str, rate: Option<Rate>| {
        rate.with_context(|| format!("{name}: is missing; give it here or under [life]"))
    };
    let survival = |age: usize| needed(&format!("survival.age{age}"), rate(|life| &life.survival, age));
    let maturity = |age: usize| needed(&format!("maturity.age{age}"), rate(|life| &life.maturity, age));
    let initial = needed("initial_survival", layers.iter().find_map(|life| life.initial_survival))?;
    Ok(Life {
        survival: [initial, survival(3)?, survival(4)?, survival(5)?],
        maturity: [maturity(2)?, maturity(3)?, maturity(4)?, Rate::fixed(1.0)],
        ocean_harvest: [2, 3, 4, 5].map(|age| rate(|life| &life.ocean_harvest, age).unwrap_or_default()),
        mainstem_harvest: [2, 3, 4, 5].map(|age| rate(|life| &life.mainstem_harvest, age).unwrap_or_default()),
    })
}
