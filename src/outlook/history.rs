//! Each stratum's earlier years, from imported counts and from earlier seasons.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::abundance::{Strata, Stratum};
use crate::event::{Day, Event, FactRef, Name, Run, Species, StratumName, name_key};
use crate::finding::{Code, Finding, Findings};
use crate::ledger::Ledger;

/// The fish of each day that was counted.
pub type Counts = BTreeMap<Day, f64>;

/// A stratum, however its name is spelt.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub key: String,
    pub species: Species,
    pub run: Option<Run>,
}

impl Place {
    pub fn of(name: &StratumName) -> Self {
        Self { key: name_key(&name.stratum), species: name.species, run: name.run }
    }
}

/// `None` for an agency's RMIS stratum, which has no days.
pub fn field_name(stratum: &Stratum) -> Option<StratumName> {
    let labels = &stratum.tally.labels;
    let name = Name::try_from(labels.stratum.as_str()).ok().filter(|_| !stratum.tally.is_of_agency)?;
    Some(StratumName::new(&name, labels.species?, labels.run))
}

/// One stratum's fish in one earlier season.
#[derive(Debug)]
pub struct PastSeason {
    pub name: StratumName,
    pub folder: String,
    pub source: &'static str,
    /// Empty if the season does not tell when they came.
    pub counts: Counts,
    /// What kept its estimate from being complete, beside an open run.
    pub doubt: Option<String>,
}

impl PastSeason {
    pub fn of_strata(folder: &str, strata: &Strata) -> Vec<Self> {
        let of_stratum = |stratum: &Stratum| {
            let (name, source) = (field_name(stratum)?, stratum.source().ok()?);
            let steps = Some(source.steps()).filter(|steps| steps.len() > 1).unwrap_or_default();
            let by_day = steps.iter().flat_map(|step| {
                step.days().map(|day| (Day::from_number(day), step.fish / step.days().count() as f64))
            });
            let doubt = stratum.findings_of(Some(source)).find(|own| own.is_beyond_open_run());
            let doubt = doubt.map(|finding| finding.text.clone());
            Some(Self { name, folder: folder.to_owned(), source: source.kind, counts: by_day.collect(), doubt })
        };
        strata.values().filter_map(of_stratum).collect()
    }
}

/// What was read of the folders under `past_seasons`.
#[derive(Debug, Default)]
pub struct PastSeasons {
    pub strata: Vec<PastSeason>,
    pub unread: Findings,
}

impl PastSeasons {
    pub fn could_not_read(&mut self, folder: &str, why: &str) {
        self.unread
            .push(Finding::new(Code::PastSeasonUnread, format!("the past season {folder} could not be read: {why}")));
    }
}

/// It is cheap to copy, as a past state of a season is given the history that is known now.
#[derive(Debug, Clone, Default)]
pub struct History {
    imported: Arc<BTreeMap<Place, (StratumName, Counts)>>,
    pub seasons: Arc<PastSeasons>,
}

impl History {
    /// Takes the past counts afresh from `ledger`.
    pub fn import(&mut self, ledger: &Ledger) {
        // A day that came under two spellings counts once. Strata that a fix has merged each have their own.
        let mut latest: BTreeMap<_, (StratumName, &FactRef, f64)> = BTreeMap::new();
        for fact in ledger.index.past_counts.all() {
            let Event::PastCount(count) = &fact.event else { continue };
            let (name, Some(fish)) = (StratumName::new(&count.stratum, count.species, count.run), count.fish) else {
                continue;
            };
            let key = (Place::of(&name), count.date, name_key(fact.written_as().unwrap_or(&count.stratum)));
            if latest.get(&key).is_none_or(|(_, known, _)| known.revised() < fact.revised()) {
                latest.insert(key, (name, fact, fish));
            }
        }
        let mut imported: BTreeMap<Place, (StratumName, Counts)> = BTreeMap::new();
        for ((place, day, _), (name, _, fish)) in latest {
            *imported.entry(place).or_insert((name, Counts::new())).1.entry(day).or_default() += fish;
        }
        self.imported = imported.into();
    }

    pub fn imported(&self, place: &Place) -> Option<&Counts> {
        self.imported.get(place).map(|(_, counts)| counts)
    }

    pub fn seasons_of<'a>(&'a self, place: &'a Place) -> impl Iterator<Item = &'a PastSeason> {
        self.seasons.strata.iter().filter(move |season| Place::of(&season.name) == *place)
    }

    /// The strata that have any, some more than once.
    pub fn names(&self) -> impl Iterator<Item = &StratumName> {
        self.imported_names().chain(self.seasons.strata.iter().map(|season| &season.name))
    }

    pub fn imported_names(&self) -> impl Iterator<Item = &StratumName> {
        self.imported.values().map(|(name, _)| name)
    }
}
