//! A stock's year at sea, its natural mortality, and the deaths that go with each fish landed.

use std::collections::BTreeMap;

use crate::estimate::cohort::{MONTHS, YOUNGEST, impact_per_landed};
use crate::event::{Event, Name, Run, SizeLimit, Species};
use crate::season::Season;
use crate::settings::CohortConfig;

/// Those of the Sacramento and Klamath reconstructions: 50% a year at age 2, and 20% later.
const MONTHLY_MORTALITY: [f64; 2] = [0.0561, 0.0184];
const DROP_OFF: f64 = 0.05;

/// A landed fish that would stand for more deaths than this shows that the limit or the lengths are wrong.
const MOST_IMPACT: f64 = 100.0;

#[derive(Clone, Copy)]
pub struct Calendar {
    pub first_month: u8,
    last_run_month: u8,
    pub oldest_age: usize,
}

impl Calendar {
    pub fn of(settings: &CohortConfig, species: Species, run: Option<Run>) -> Self {
        let (first_month, last_run_month) = match (species, run) {
            (Species::Chinook, Some(Run::Winter)) => (3, 10),
            (Species::Chinook, Some(Run::Spring)) => (5, 12),
            (Species::Chinook, Some(Run::Summer)) => (7, 12),
            (Species::Chinook, Some(Run::LateFall)) => (12, 12),
            (Species::Chinook, _) => (9, 12),
            _ => (1, 12),
        };
        let oldest_age = match species {
            Species::Pink => 2,
            Species::Coho => 3,
            _ => 5,
        };
        Self {
            first_month: settings.first_month.unwrap_or(first_month),
            last_run_month: settings.last_run_month.unwrap_or(last_run_month),
            oldest_age: settings.oldest_age.unwrap_or(oldest_age).into(),
        }
    }

    /// The year of the run that a fish at sea could next join, and the month of its year at sea, from 0.
    pub fn at_sea(self, year: u16, month: u8) -> (u16, usize) {
        let has_run_left = self.first_month > 1 && month >= self.first_month;
        (year.saturating_add(has_run_left.into()), usize::from(month + 12 - self.first_month) % MONTHS)
    }

    pub fn month_at(self, index: usize) -> usize {
        (usize::from(self.first_month) - 1 + index) % MONTHS + 1
    }

    /// The run that a fish caught in the river is of, where a run starts before the new year. Otherwise `None`.
    pub fn run_of_catch(self, year: u16, month: u8) -> Option<u16> {
        (self.last_run_month < 12).then(|| year.saturating_add((month > self.last_run_month).into()))
    }

    /// A run that leaves the sea late in the year is still spawning early in the next.
    pub fn run_of_spawner(self, year: u16, month: u8) -> u16 {
        year - u16::from(self.first_month >= 7 && month < 7)
    }
}

/// For the ages up to `last_age`.
pub fn mortality(settings: &CohortConfig, last_age: usize) -> Vec<[f64; MONTHS]> {
    let rates =
        if settings.monthly_mortality.is_empty() { &MONTHLY_MORTALITY[..] } else { &settings.monthly_mortality };
    (0..=last_age - YOUNGEST).map(|index| [rates[index.min(rates.len() - 1)]; MONTHS]).collect()
}

/// Where and when a fish was landed.
pub struct Landing<'a> {
    pub year: u16,
    pub month: u8,
    pub fishery: Option<u16>,
    pub area: Option<&'a Name>,
    pub location: Option<&'a Name>,
}

pub struct SizeRules<'a> {
    limits: BTreeMap<(u16, u16, u8), Vec<&'a SizeLimit>>,
    lengths: BTreeMap<(usize, u8), [f64; 2]>,
    drop_off: f64,
}

impl<'a> SizeRules<'a> {
    pub fn of(season: &'a Season) -> Self {
        let mut rules = Self {
            limits: BTreeMap::new(),
            lengths: BTreeMap::new(),
            drop_off: season.config().cohorts.drop_off.unwrap_or(DROP_OFF),
        };
        for fact in season.with_others().flat_map(|season| season.ledger().index.for_cohorts.all()) {
            match &fact.event {
                Event::SizeLimit(limit) => {
                    rules.limits.entry((limit.year, limit.fishery, limit.month)).or_default().push(limit)
                }
                Event::LengthAtAge(own) => {
                    _ = rules.lengths.entry((own.age.into(), own.month)).or_insert([own.mean_in.get(), own.sd_in.get()])
                }
                _ => {}
            }
        }
        rules
    }

    pub fn are_given(&self) -> bool {
        !self.limits.is_empty() || !self.lengths.is_empty()
    }

    /// The deaths for each fish landed. `None` where rules are given and none fits.
    pub fn impact(&self, landing: &Landing, age: usize) -> Option<f64> {
        if !self.are_given() {
            return Some(1.0);
        }
        let holds =
            |area: &Name| landing.area == Some(area) || landing.location.is_some_and(|code| code.starts_with(&**area));
        let limits = self.limits.get(&(landing.year, landing.fishery?, landing.month))?.iter();
        let limit = limits
            .filter(|limit| limit.area.as_ref().is_none_or(holds))
            .max_by_key(|limit| limit.area.as_ref().map(|area| area.len()))?;
        // Fish older than the table are at least as long as its oldest.
        let length = (YOUNGEST..=age).rev().find_map(|age| self.lengths.get(&(age, landing.month)))?;
        Some(impact_per_landed(limit.size_limit_in.get(), *length, limit.release_mortality.get(), self.drop_off))
            .filter(|impact| *impact <= MOST_IMPACT)
    }
}
