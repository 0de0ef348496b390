//! What a source of abundance may look at.

use std::cell::RefCell;
use std::time::Instant;

use super::slow_fits::{Fitted, SlowFits};
use super::stratum::Strata;
use super::{Source, Stratum};
use crate::event::{Event, FactRef, Run, Species, StratumName};
use crate::finding::{Code, Finding};
use crate::ledger::Ledger;
use crate::pit::TalliedSites;
use crate::settings::{Config, StratumConfig};

/// The stages before this one, and the strata that have been assessed.
#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub config: &'a Config,
    pub ledger: &'a Ledger,
    pub pit: &'a TalliedSites,
    pub strata: &'a Strata,
    /// In a live season, when to stop waiting for slow fits.
    pub deadline: Option<Instant>,
}

/// A way to a catch or escapement.
pub struct Method {
    /// As `abundance` in `season.toml` and the `source` column give it.
    pub name: &'static str,
    /// What the fish do that it has yet to see, as in "fish that die later".
    pub fish_yet_to: &'static str,
    /// The stratum's records that it is given. It has used each, unless its findings leave that out.
    pub takes: fn(&Event, &StratumName) -> bool,
    /// `None` for a stratum that has nothing for it.
    pub estimate: fn(&Context) -> Option<Source>,
}

pub struct Context<'a> {
    pub inputs: Inputs<'a>,
    pub name: &'a StratumName,
    pub settings: &'a StratumConfig,
    pub stratum: &'a Stratum,
    /// The stratum's records that the method takes.
    pub facts: Vec<&'a FactRef>,
    /// Whether `season.toml` says that the run is over.
    pub is_complete: bool,
    pub slow_fits: &'a RefCell<SlowFits>,
}

impl<'a> Context<'a> {
    pub fn events(&self) -> impl Iterator<Item = &'a Event> {
        self.facts.iter().map(|fact| &fact.event)
    }

    /// What `fit` makes of `input`. While that runs aside in a live season, its last answer stands, and says so.
    pub fn fit_slowly<I: PartialEq + Send + Sync + 'static>(
        &self,
        method: &str,
        input: I,
        fit: fn(&I) -> Source,
    ) -> Source {
        match self.slow_fits.borrow_mut().get_or_fit(input, self.inputs.deadline, fit) {
            Fitted::Current(source) => source,
            Fitted::Behind(Some(mut source)) => {
                source.findings.add(Code::Refitting, "the newest records are being fitted, and are not yet included");
                source
            }
            Fitted::Behind(None) => {
                Source::new(method).without_estimate(Finding::waiting(Code::Refitting, "the model is being fitted"))
            }
        }
    }

    /// The settings, if they are declared for this species and run.
    pub fn designs(&self) -> Option<&'a StratumConfig> {
        (self.settings.species == Some(self.name.species) && self.settings.run == self.name.run)
            .then_some(self.settings)
    }

    /// The one stratum called `stratum` of this species, and of this run if there are several.
    pub fn other(&self, stratum: &str) -> Result<&'a Stratum, Finding> {
        self.inputs.stratum(stratum, Some(self.name.species), self.name.run)
    }
}

impl<'a> Inputs<'a> {
    /// The one stratum called `stratum` of any `species` given, and of `run` if there are several.
    pub fn stratum(self, stratum: &str, species: Option<Species>, run: Option<Run>) -> Result<&'a Stratum, Finding> {
        let (name, _) = self.ledger.names.place(stratum, species, None);
        let is_named = |other: &&Stratum| {
            other.tally.labels.stratum == name && (species.is_none() || other.tally.labels.species == species)
        };
        let named: Vec<_> = self.strata.values().filter(is_named).collect();
        let found = match named[..] {
            [only] => Some(only),
            _ => named.into_iter().find(|other| species.is_some() && other.tally.labels.run == run),
        };
        let species = species.map_or("the".to_owned(), |species| species.to_string());
        found
            .ok_or_else(|| Finding::waiting(Code::RecordsNeeded, format!("waiting for {species} records of {stratum}")))
    }
}
