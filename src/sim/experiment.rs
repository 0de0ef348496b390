//! A factorial experiment: its treatments.

use anyhow::ensure;

use super::model::Model;
use super::performance::{Score, fields};
use super::scenario::{self, Factor};
use super::targets::{LABELS, Quantity, Target, YEARS_EACH_SIDE};
use crate::estimate::production::Component;

pub const MOST_RUNS: usize = 1_000_000;
const MOST_SCENARIO_BYTES: usize = 1 << 20;
const MOST_ROWS: usize = 100_000;

pub struct Treatment {
    /// Its level of each factor.
    pub levels: Vec<usize>,
    pub model: Model,
}

pub struct Experiment {
    pub name: Option<String>,
    pub runs: usize,
    pub seed: u64,
    pub factors: Vec<Factor>,
    pub treatments: Vec<Treatment>,
    pub targets: Vec<Target>,
    /// The first target has an interval in every run, and the rest in one run of this many.
    pub(super) stock_intervals_every: usize,
    /// The treatments, in sets that share their fish.
    pub(super) sharing: Vec<Vec<usize>>,
}

impl Experiment {
    /// Reads a scenario. `by_component` also scores each catch and the escapement.
    pub fn parse(text: &str, by_component: bool) -> anyhow::Result<Self> {
        ensure!(text.len() <= MOST_SCENARIO_BYTES, "it is larger than 1 MiB; is it a scenario?");
        let (base, scenarios) = scenario::read(text)?;
        let (mut treatments, mut sharing) = (Vec::<Treatment>::new(), Vec::<Vec<usize>>::new());
        let mut efforts = Vec::new();
        for scenario in scenarios {
            let (levels, scenario) = scenario?;
            let mut model = Model::new(&scenario)?;
            for survey in &mut model.surveys {
                survey.effort_number =
                    efforts.iter().position(|effort| *effort == survey.effort).unwrap_or_else(|| {
                        efforts.push(survey.effort);
                        efforts.len() - 1
                    });
            }
            let outline = |model: &Model| {
                (
                    Target::list(&model.stocks, &[Quantity::Production]),
                    Vec::from_iter(model.designs.iter().map(|design| design.estimator)),
                )
            };
            let first = treatments.first().map_or(&model, |first| &first.model);
            ensure!(
                outline(first) == outline(&model),
                "factors: every treatment must have the same stocks and estimators"
            );
            ensure!(
                (treatments.len() + 1) * model.stocks.lineages.len() <= MOST_ROWS,
                "there would be too many results; use fewer treatments or stocks"
            );
            match sharing.iter_mut().find(|set| treatments[set[0]].model.stocks == model.stocks) {
                Some(set) => set.push(treatments.len()),
                None => sharing.push(vec![treatments.len()]),
            }
            treatments.push(Treatment { levels, model });
        }
        let mut quantities = vec![Quantity::Production];
        quantities.extend(Component::ALL.map(Quantity::Of).into_iter().filter(|_| by_component));
        let has_incidental = |Treatment { model, .. }: &Treatment| {
            model.stocks.scheme.is_selective() && model.stocks.world.years > 2 * YEARS_EACH_SIDE
        };
        quantities.extend(treatments.iter().any(has_incidental).then_some(Quantity::IncidentalMortality));
        let experiment = Self {
            name: base.name.as_deref().map(str::to_owned),
            runs: base.runs.unwrap_or(1000),
            seed: base.seed.unwrap_or(1),
            stock_intervals_every: base.stock_intervals_every.map_or(1, std::num::NonZero::get),
            factors: base.factors,
            targets: Target::list(&treatments[0].model.stocks, &quantities),
            treatments,
            sharing,
        };
        ensure!((1..=MOST_RUNS).contains(&experiment.runs), "runs: must be from 1 to {MOST_RUNS}");
        ensure!(
            experiment.rows() <= MOST_ROWS,
            "there would be more than {MOST_ROWS} results; use fewer treatments or stocks"
        );
        for (index, factor) in experiment.factors.iter().enumerate() {
            let is_taken = is_column(factor.name());
            ensure!(
                !is_taken,
                "factors[{index}].name: {} is a column of the results; give the factor another name",
                factor.name()
            );
        }
        Ok(experiment)
    }

    /// The factors whose levels all give the same `figure` of a treatment, whatever the other factors' levels.
    pub fn factors_without_effect<T: PartialEq>(&self, figure: impl Fn(usize) -> T) -> Vec<&str> {
        let (figures, mut stride) = (Vec::from_iter((0..self.treatments.len()).map(figure)), self.treatments.len());
        let is_idle = |(index, factor): &(usize, &Factor)| {
            let levels = factor.levels().len();
            stride /= levels;
            let first_level = |number: usize| number - stride * self.treatments[number].levels[*index];
            levels > 1 && (0..figures.len()).all(|number| figures[number] == figures[first_level(number)])
        };
        self.factors.iter().enumerate().filter(is_idle).map(|(_, factor)| factor.name()).collect()
    }

    /// What is probably not as the scenario's author meant.
    pub fn warnings(&self) -> Vec<String> {
        let idle = self.factors_without_effect(|number| &self.treatments[number].model);
        let idle = idle.iter().map(|name| {
            format!("the factor {name} changes nothing; does a stock's or watershed's own value override it?")
        });
        let recruits = || {
            self.treatments
                .iter()
                .flat_map(|treatment| &treatment.model.stocks.world.watersheds)
                .flat_map(|watershed| &watershed.recruits)
        };
        let is_unused = recruits().all(|recruits| recruits.model == scenario::SpawnerRecruit::Constant)
            && recruits().any(|recruits| recruits.alpha + recruits.beta > 0.0);
        idle.chain(is_unused.then(|| "alpha and beta are not used; choose a recruitment.model".to_owned())).collect()
    }

    pub(super) fn estimators(&self) -> usize {
        self.treatments[0].model.designs.len()
    }

    pub(super) fn rows(&self) -> usize {
        self.treatments.len() * self.targets.len() * self.estimators()
    }
}

const OTHER_COLUMNS: [&str; 10] =
    ["treatment", "run", "year", "truth", "estimate", "raw_estimate", "se", "lower", "upper", "recruits"];

/// Whether a factor of this name would overwrite another column.
fn is_column(name: &str) -> bool {
    let is_figure = fields(&Score::default().performance(&mut [])).contains_key(name);
    is_figure
        || LABELS.contains(&name)
        || OTHER_COLUMNS.contains(&name)
        || name.ends_with("_cost")
        || name.ends_with("_shakers")
}
