//! N: each source of a stratum's catch or escapement, and the one that its tags are expanded by.

mod carcasses;
mod counts;
mod creel;
mod distant;
mod marks;
mod passive_pit;
pub mod petersen_report;
mod terminal_run;
#[cfg(test)]
mod tests;
mod totals;

use std::sync::Arc;

use serde_json::{Map, Value};

use super::Season;
use super::stratum::Stratum;
use crate::estimate::bootstrap::Bootstrap;
use crate::estimate::{Abundance, Estimate};
use crate::event::{Event, StratumName};
use crate::finding::{Gap, Note};
use crate::settings::{SourceKind, StratumConfig};

pub use carcasses::report as carcass_report;

/// The quantity that is N, and the one that takes its place where only clipped fish are estimated.
pub const FISH: &str = "fish";
const CLIPPED_FISH: &str = "clipped_fish";

/// No run lasts this long, so dates further apart hold a slip.
const LONGEST_RUN_DAYS: i64 = 400;

/// One estimate, for the season or for one period of it.
#[derive(Debug, Clone, PartialEq)]
pub struct Figure {
    pub quantity: &'static str,
    pub period: Option<String>,
    pub estimate: Estimate,
}

impl Figure {
    fn whole(quantity: &'static str, estimate: Estimate) -> Self {
        Self { quantity, period: None, estimate }
    }
}

/// What one method makes of a stratum's records.
#[derive(Debug, Clone)]
pub struct Source {
    pub kind: SourceKind,
    pub method: String,
    pub figures: Result<Vec<Figure>, Gap>,
    pub notes: Vec<Note>,
    /// The counts and fitted values behind the figures.
    pub inputs: Map<String, Value>,
}

impl Source {
    fn new(kind: SourceKind, method: impl Into<String>) -> Self {
        Self { kind, method: method.into(), figures: Ok(Vec::new()), notes: Vec::new(), inputs: Map::new() }
    }

    /// A catch that an agency reports, or that it does not know.
    pub fn reported(total: Option<Abundance>) -> Self {
        let figures = total
            .map(|total| vec![totals::figure(FISH, total)])
            .ok_or_else(|| Gap::unavailable("the catch is unknown"));
        Self { figures, ..Self::new(SourceKind::Total, "as reported") }
    }

    pub fn pooled(total: Option<Abundance>, members: &[String]) -> Self {
        let mut source = Self { method: "sum of pooled strata".to_owned(), ..Self::reported(total) };
        source.input("strata", members);
        source
    }

    fn without_estimate(self, gap: Gap) -> Self {
        Self { figures: Err(gap), ..self }
    }

    fn warn(&mut self, text: String) {
        self.notes.push(Note::warning("the abundance has a warning", text));
    }

    fn doubt(&mut self, text: String) {
        self.notes.push(Note::provisional("the abundance is in doubt", text));
    }

    fn input(&mut self, name: &str, value: impl serde::Serialize) {
        self.inputs.insert(name.to_owned(), serde_json::to_value(value).unwrap_or_default());
    }

    /// The estimate of `bootstrap`, with any failed refits noted. If too many failed, `cause` says why.
    fn take_bootstrap(&mut self, bootstrap: Bootstrap, draws: usize, cause: &str) -> Result<Estimate, Gap> {
        self.input("failed_refits", bootstrap.failed_refits);
        let failed = format!("{} of {draws} bootstrap refits failed", bootstrap.failed_refits);
        let estimate = bootstrap.estimate.ok_or_else(|| Gap::waiting(format!("{cause}: {failed}")))?;
        if bootstrap.failed_refits > 0 {
            self.warn(failed);
        }
        Ok(estimate)
    }

    /// The season's figure for `quantity`.
    pub fn whole(&self, quantity: &str) -> Option<Estimate> {
        let figures = self.figures.as_ref().ok()?;
        figures
            .iter()
            .find(|figure| figure.quantity == quantity && figure.period.is_none())
            .map(|figure| figure.estimate)
    }
}

/// A slow fit with its input, so that it is done again only when that changes.
#[derive(Debug)]
pub struct Remembered<I, O>(Arc<(I, O)>);

impl<I, O> Clone for Remembered<I, O> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

fn remember<I: PartialEq, O: Clone>(memory: &mut Option<Remembered<I, O>>, input: I, fit: impl FnOnce(&I) -> O) -> O {
    memory.take_if(|remembered| remembered.0.0 != input);
    let remembered = memory.get_or_insert_with(|| {
        let output = fit(&input);
        Remembered(Arc::new((input, output)))
    });
    remembered.0.1.clone()
}

#[derive(Debug, Clone, Default)]
pub struct SlowFits {
    carcasses: Option<Remembered<crate::estimate::cjs::Histories, Source>>,
    distant: Option<Remembered<crate::estimate::distant::TestFishery, distant::Outcome>>,
}

/// What every source may look at.
struct Context<'a> {
    season: &'a Season,
    name: &'a StratumName,
    settings: &'a StratumConfig,
    stratum: &'a Stratum,
    /// Whether `season.toml` says that the run is over.
    is_complete: bool,
}

impl<'a> Context<'a> {
    fn events(&self) -> impl Iterator<Item = &'a Event> + use<'a> {
        self.stratum.facts.iter().map(|fact| &fact.event)
    }

    /// The one stratum called `stratum` of this species, and of this run if there are several.
    fn other(&self, stratum: &str) -> Result<&'a Stratum, Gap> {
        let is_named =
            |other: &&Stratum| other.labels.stratum == stratum && other.labels.species == Some(self.name.species);
        let named: Vec<_> = self.season.strata.values().filter(is_named).collect();
        let found = if let [only] = named[..] {
            Some(only)
        } else {
            named.into_iter().find(|other| other.labels.run == self.name.run)
        };
        found.ok_or_else(|| Gap::waiting(format!("waiting for {} records of {stratum}", self.name.species)))
    }
}

/// Fills in the sources of `stratum`, and its total from the chosen one.
pub fn assess(season: &Season, name: &StratumName, stratum: &mut Stratum, mut fits: SlowFits) {
    let settings = season.config.strata.get(&*name.stratum).cloned().unwrap_or_default();
    let context = Context {
        season,
        name,
        settings: &settings,
        stratum,
        is_complete: settings.complete.unwrap_or(season.config.complete),
    };
    let is_declared = settings.species == Some(name.species) && settings.run == name.run;
    let mut sources = Vec::from_iter(totals::source(&context));
    let estimated = [
        carcasses::source(&context, &mut fits.carcasses),
        counts::source(&context),
        creel::source(&context),
        marks::source(&context),
        settings.pit.as_ref().filter(|_| is_declared).map(|design| passive_pit::source(&context, design)),
        settings.terminal_run.as_ref().filter(|_| is_declared).map(|design| terminal_run::source(&context, design)),
        distant::source(&context, settings.distant.as_ref().filter(|_| is_declared), &mut fits.distant),
    ];
    for mut source in estimated.into_iter().flatten() {
        if !context.is_complete {
            source.notes.push(Note::provisional(
                "the run is under way",
                "the run is under way, until season.toml says complete = true".to_owned(),
            ));
        }
        sources.push(source);
    }

    stratum.chosen_source = choose(&sources, settings.abundance);
    if let Some(source) = stratum.chosen_source.iter().flatten().next().map(|index| &sources[*index]) {
        let abundance = |quantity: &str| {
            source.whole(quantity).map(|estimate| Abundance { fish: estimate.value.max(0.0), se: estimate.se() })
        };
        (stratum.total, stratum.clipped_total) = (abundance(FISH), abundance(CLIPPED_FISH));
        // A run size overlaps the strata that it is made from.
        stratum.has_no_fish = source.kind == SourceKind::Distant;
    }
    (stratum.sources, stratum.slow_fits) = (sources, fits);
}

/// The source named in `season.toml`, or else a typed total, or else the only one.
fn choose(sources: &[Source], wanted: Option<SourceKind>) -> Option<Result<usize, Gap>> {
    let position = |kind: SourceKind| sources.iter().position(|source| source.kind == kind);
    Some(match (wanted, sources) {
        (Some(kind), _) => position(kind).ok_or_else(|| {
            Gap::waiting(format!("waiting for the records of the source {}, which season.toml names", kind.name()))
        }),
        (None, []) => return None,
        (None, [_]) => Ok(0),
        (None, _) => position(SourceKind::Total).ok_or_else(|| {
            let names: Vec<_> = sources.iter().map(|source| source.kind.name()).collect();
            Gap::waiting(format!(
                "there are several sources of abundance; set this stratum's abundance in season.toml to {}",
                names.join(" or ")
            ))
        }),
    })
}
