//! Cohort reconstruction against the truth, for each hatchery's clipped and tagged fish: Hicks and Newman (2001), D.3.
//!
//! As there, a year is winter, then the ocean fishery, then maturing, and the survival of each winter is taken as known.

use anyhow::{Context, ensure};
use rayon::prelude::*;
use serde_json::{Map, Value};

use super::cohort::Fates;
use super::experiment::Experiment;
use super::many_runs::RUNS_PER_BLOCK;
use super::model::Model;
use super::performance::{Outcome, Score, fields};
use super::place::Place;
use super::random::Luck;
use super::run::Run;
use super::scenario::{AGE_CLASSES, YOUNGEST};
use super::stocks::Origin;
use crate::estimate::Estimate;
use crate::estimate::cohort::{Cohort, Fate, MONTHS, Recovered};
use crate::estimate::production::{Group, Production};

/// Each with its age. All fish mature at the last.
const RATES: [(&str, Option<usize>); 9] = [
    ("survival_to_age_2", None),
    ("smolt_to_adult", None),
    ("maturation_rate", Some(2)),
    ("maturation_rate", Some(3)),
    ("maturation_rate", Some(4)),
    ("harvest_rate", Some(2)),
    ("harvest_rate", Some(3)),
    ("harvest_rate", Some(4)),
    ("harvest_rate", Some(5)),
];

const COLUMNS: [&str; 9] =
    ["true_mean", "estimate_mean", "mee", "mee_mc", "mad", "rmse", "typical_se", "coverage", "coverage_mc"];

impl Experiment {
    /// A row for each treatment, hatchery and rate, over every brood whose four ages are all in the years simulated.
    pub fn score_cohorts(&self, threads: usize) -> anyhow::Result<Vec<Map<String, Value>>> {
        let stocks = &self.treatments[0].model.stocks;
        ensure!(
            self.treatments.iter().all(|treatment| treatment.model.stocks.world.years >= AGE_CLASSES),
            "--cohorts needs years = {AGE_CLASSES} or more in the scenario, to follow a brood from age 2 to 5"
        );
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().context("cannot start the threads")?;
        let per_treatment = stocks.hatcheries.len() * RATES.len();
        let block = |start: &usize| {
            let (mut scores, mut run) =
                (vec![Score::default(); self.treatments.len() * per_treatment], Run::new(Luck::new(self.seed, 0)));
            for number in *start..self.runs.min(start + RUNS_PER_BLOCK) {
                self.each_treatment(&mut run, number, |run, treatment, model| {
                    for (hatchery, scores) in
                        scores[treatment * per_treatment..][..per_treatment].chunks_mut(RATES.len()).enumerate()
                    {
                        let broods = Vec::from_iter(
                            (0..=model.stocks.world.years - AGE_CLASSES)
                                .map(|year| outcomes(run, model, hatchery, year)),
                        );
                        for (rate, score) in scores.iter_mut().enumerate() {
                            score.add_run(&Vec::from_iter(broods.iter().filter_map(|brood| brood[rate])));
                        }
                    }
                });
            }
            scores
        };
        let mut all = vec![Score::default(); self.treatments.len() * per_treatment];
        for starts in Vec::from_iter((0..self.runs).step_by(RUNS_PER_BLOCK)).chunks(2 * pool.current_num_threads()) {
            for scores in pool.install(|| starts.par_iter().map(block).collect::<Vec<_>>()) {
                all.iter_mut().zip(&scores).for_each(|(score, more)| score.merge(more));
            }
        }
        let row = |(index, score): (usize, &Score)| {
            let ((quantity, age), mut row) = (RATES[index % RATES.len()], self.levels(index / per_treatment));
            let stock = &stocks.hatcheries[index % per_treatment / RATES.len()].name;
            row.extend(
                [("stock", stock.to_string().into()), ("quantity", quantity.into()), ("age", age.into())]
                    .map(|(name, value)| (name.to_owned(), value)),
            );
            row.extend(
                fields(&score.performance(&mut [])).into_iter().filter(|(name, _)| COLUMNS.contains(&name.as_str())),
            );
            (!row["true_mean"].is_null()).then_some(row)
        };
        Ok(all.iter().enumerate().filter_map(row).collect())
    }
}

/// For the brood that is 2 in the recorded year `first`, in the order of [`RATES`].
fn outcomes(run: &Run, model: &Model, hatchery: usize, first: usize) -> [Option<Outcome>; RATES.len()] {
    let is_followed =
        |origin: Origin| matches!(origin, Origin::Tagged(own, group) if own == hatchery && group != Group::Stealth);
    let lineages = model.stocks.lineages.iter().zip(run.population.cohorts(first));
    let groups = Vec::from_iter(lineages.filter(|(lineage, _)| is_followed(lineage.origin)).map(|(_, cohort)| cohort));
    let released = groups.iter().map(|cohort| cohort.released).sum::<u64>() as f64;
    let sum =
        |class: usize, of: fn(&Fates) -> u64| groups.iter().map(|cohort| of(&cohort.by_age[class])).sum::<u64>() as f64;
    let caught = |class: usize| sum(class, |fates| fates.alive - fates.mature - fates.left);

    let survival = |class: usize| class.checked_sub(1).map_or(1.0, |winter| model.assumed_survival[winter]);
    let mortality = Vec::from_iter(
        (0..AGE_CLASSES).map(|class| std::array::from_fn(|month| if month == 0 { 1.0 - survival(class) } else { 0.0 })),
    );
    let recovered = recovered(run, model, hatchery, first);
    let cohort = Cohort::new(&recovered, &mortality, None);
    RATES.map(|(quantity, age)| {
        let class = age.map_or(0, |age| age - YOUNGEST);
        let own = &cohort.ages[class];
        let (estimate, truth): (Estimate, f64) = match quantity {
            "survival_to_age_2" => {
                (cohort.fish(&own.abundance[0]).scaled(released.recip()), sum(0, |fates| fates.alive) / released)
            }
            "smolt_to_adult" => {
                let adults: f64 = (0..AGE_CLASSES).map(|class| caught(class) + sum(class, |fates| fates.mature)).sum();
                (cohort.fish(&cohort.adults()).scaled(released.recip()), adults / released)
            }
            "maturation_rate" => (
                cohort.maturation_rate(own)?,
                sum(class, |fates| fates.mature) / sum(class, |fates| fates.mature + fates.left),
            ),
            _ => (
                cohort.share(&own.landed, &own.mature().plus(&own.left))?,
                caught(class) / sum(class, |fates| fates.alive),
            ),
        };
        let production = Production { estimate, raw: estimate.value, negative_parts: 0 };
        truth.is_finite().then_some(Outcome { year: first, production, truth, has_interval: true })
    })
}

fn recovered(run: &Run, model: &Model, hatchery: usize, first: usize) -> Vec<Recovered> {
    let mut recovered = Vec::new();
    for (age, year) in (YOUNGEST..).zip(first..first + AGE_CLASSES) {
        for (place, found, total) in run.found(model, year) {
            let own = found
                .sample
                .tags()
                .iter()
                .filter(|tags| (tags.hatchery, tags.age) == (hatchery, age) && tags.group != Group::Stealth);
            let fate = match place {
                Place::Ocean => Fate::Ocean { month: MONTHS - 1, impact: 1.0 },
                Place::Mainstem | Place::Terminal(_) => Fate::RiverHarvest,
                Place::Hatchery(_) => Fate::Hatchery,
                Place::River(_) => Fate::SpawningGround,
            };
            let (tags, expansion) = (own.map(|tags| tags.count).sum(), total.fish / found.examined as f64);
            let total = Some((recovered.len(), total.relative_variance().sqrt()));
            recovered.extend((tags > 0.0).then_some(Recovered {
                age,
                fate,
                tags,
                expansion,
                fish_per_tagged: 1.0,
                total,
            }));
        }
    }
    recovered
}
