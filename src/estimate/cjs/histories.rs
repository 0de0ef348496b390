//! What a carcass survey saw: the capture histories, and what was measured of each carcass.

use std::collections::BTreeMap;

use crate::estimate::creel::Measured;

pub const MOST_PERIODS: usize = 200;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sighting {
    NotSeen,
    Left,
    Chopped,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Traits {
    pub is_female: Option<bool>,
    /// In tenths of a millimetre.
    pub length: Option<u32>,
    pub is_jack: Option<bool>,
}

impl Traits {
    pub fn new(is_female: Option<bool>, length_mm: Option<f64>, jack_length_mm: Option<f64>) -> Self {
        let is_jack = length_mm.zip(jack_length_mm).map(|(own, limit)| own < limit);
        Self { is_female, length: length_mm.map(|length| (10.0 * length).round() as u32), is_jack }
    }
}

/// Capture histories, each with the number of carcasses that had it.
#[derive(Debug, Clone, PartialEq)]
pub struct Histories {
    /// The time from each survey to the next, in periods.
    pub(super) gaps: Vec<f64>,
    /// A carcass that was only tallied has no traits.
    pub(super) carcasses: BTreeMap<(Vec<Sighting>, Option<Traits>), u64>,
    /// For each period, m where one carcass in m was processed and the rest chopped untallied.
    pub one_in: Vec<f64>,
    /// The log of the chance that a carcass which stays for a period can still be known by its discs.
    pub log_retention: Measured,
}

/// The carcasses that share a history and traits.
#[derive(Debug, Clone)]
pub(super) struct Row {
    pub traits: Option<Traits>,
    /// Each period in which they were seen, and whether they were then left. There is at least one.
    pub sightings: Vec<(usize, bool)>,
    pub carcasses: f64,
}

impl Histories {
    /// For one more survey than there are `gaps`, which are above 0.
    pub fn new(gaps: Vec<f64>) -> Self {
        Self { one_in: vec![1.0; gaps.len() + 1], gaps, carcasses: BTreeMap::new(), log_retention: Measured::default() }
    }

    pub fn periods(&self) -> usize {
        self.gaps.len() + 1
    }

    /// `history` has a sighting for each period.
    pub fn add(&mut self, history: Vec<Sighting>, traits: Option<Traits>, carcasses: u64) {
        if carcasses > 0 && history.iter().any(|sighting| *sighting != Sighting::NotSeen) {
            *self.carcasses.entry((history, traits)).or_default() += carcasses;
        }
    }

    /// Carcasses chopped when first seen.
    pub fn add_chops(&mut self, period: usize, traits: Option<Traits>, carcasses: u64) {
        let history = (0..self.periods()).map(|at| if at == period { Sighting::Chopped } else { Sighting::NotSeen });
        self.add(history.collect(), traits, carcasses);
    }

    pub fn carcasses(&self) -> u64 {
        self.carcasses.values().sum()
    }

    pub(super) fn rows(&self) -> Vec<Row> {
        let row = |((history, traits), carcasses): (&(Vec<Sighting>, Option<Traits>), &u64)| {
            let seen = history.iter().enumerate().filter(|(_, sighting)| **sighting != Sighting::NotSeen);
            let sightings = seen.map(|(period, sighting)| (period, *sighting == Sighting::Left)).collect();
            Row { traits: *traits, sightings, carcasses: *carcasses as f64 }
        };
        self.carcasses.iter().map(row).collect()
    }

    pub fn first_period_chops(&self) -> f64 {
        self.rows().iter().filter(|row| row.sightings[0] == (0, false)).map(|row| row.carcasses).sum()
    }

    /// The different carcasses that were first picked up in each period, with those that a subsample skipped.
    pub fn new_by_period(&self) -> Vec<f64> {
        let mut new = vec![0.0; self.periods()];
        for Row { traits, sightings, carcasses } in self.rows() {
            let (first, _) = sightings[0];
            new[first] += carcasses * if traits.is_some() { self.one_in[first] } else { 1.0 };
        }
        new
    }
}
