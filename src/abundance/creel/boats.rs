//! Counts of boats into counts of their anglers.

use super::parties::Party;
use crate::estimate::creel::Measured;
use crate::event::{Amount, Counted, EffortCount, Name};
use crate::finding::{Code, Finding};

pub fn bank_or_boat(is_boat: bool) -> Option<Name> {
    Some(Name::fixed(if is_boat { "boat" } else { "bank" }))
}

pub fn is_boat(angler_type: &Option<Name>) -> bool {
    angler_type.as_deref().is_some_and(|name| name.eq_ignore_ascii_case("boat"))
}

pub struct Boats {
    /// The mean size of a boat's party, over the season.
    pub anglers: Measured,
    /// Whether nothing else is counted, so that a party of no stated type is in a boat.
    are_all: bool,
}

impl Boats {
    /// `None` where no boats are counted.
    pub fn of(counts: &[&EffortCount], parties: &[&Party]) -> Result<Option<Self>, Finding> {
        let is_of_boats = |count: &&EffortCount| count.counted == Counted::Boats;
        if !counts.iter().any(is_of_boats) {
            return Ok(None);
        }
        let mut boats = Self { anglers: Measured::default(), are_all: counts.iter().all(is_of_boats) };
        let aboard = parties.iter().map(|party| party.interview).filter(|party| boats.holds(&party.angler_type));
        let sizes: Vec<_> = aboard.map(|party| f64::from(party.anglers)).collect();
        if sizes.is_empty() {
            return Err(Finding::waiting(
                Code::RecordsNeeded,
                "waiting for interviews whose angler_type is boat, to give the anglers in each boat counted",
            ));
        }
        boats.anglers = Measured::mean_of(&sizes);
        Ok(Some(boats))
    }

    /// Whether a party of this type is in a boat.
    pub fn holds(&self, angler_type: &Option<Name>) -> bool {
        is_boat(angler_type) || (self.are_all && angler_type.is_none())
    }

    /// Anglers who are counted beside boats are on the bank, unless their type says otherwise.
    pub fn as_anglers(&self, count: &EffortCount) -> EffortCount {
        match count.counted {
            Counted::Boats => EffortCount {
                counted: Counted::Anglers,
                angler_type: bank_or_boat(true),
                interval_count: Amount::try_from(count.number() * self.anglers.value).ok(),
                ..count.clone()
            },
            Counted::Anglers => EffortCount { angler_type: bank_or_boat(is_boat(&count.angler_type)), ..count.clone() },
            Counted::Vehicles | Counted::Trailers => count.clone(),
        }
    }
}
