//! The tags that passed the foot of a river, fitted to the branching model.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::histories::{History, history};
use super::journeys::{How, Journey, Journeys, Runs};
use super::river::River;
use crate::estimate::network::{Counts, Fit, SWEEPS};
use crate::event::{Day, Event, FactRef, Name, PitTotal, Rearing, Species};
use crate::settings::Travel;

/// As the model numbers them. Fish of unknown rearing count as wild.
pub const ORIGINS: [Rearing; 2] = [Rearing::Hatchery, Rearing::Wild];

/// Fewer tags than this may only have strayed.
const FEWEST_OUT_OF_TURN: u64 = 10;

/// One species above one root. The model's site `n` is the station `root + n`.
#[derive(Debug, Clone)]
pub struct Network {
    pub species: Option<Species>,
    pub root: usize,
    pub fit: Arc<Fit>,
    /// Those that name its root.
    pub totals: Vec<PitTotal>,
    pub notes: Notes,
}

/// What was noticed of its tags.
#[derive(Debug, Clone, Default)]
pub struct Notes {
    /// Of those in the model: with no record of rearing, and with the rearing unknown or mixed.
    pub unrecorded: u64,
    pub unknown_rearing: u64,
    /// Listed as valid, but not seen going up past the root.
    pub not_at_root: u64,
    /// The sites with no place on the river at which tags were last seen, with how many.
    pub unplaced: BTreeMap<Name, u64>,
    pub through: Option<Day>,
    /// The other sites that have totals.
    pub other_totals: Vec<Name>,
    /// The tags first seen at one station and later first at another. A station with itself has all its tags.
    in_turn: BTreeMap<[usize; 2], u64>,
}

/// The lowest sites that the settings or totals name, or else the foot of each river of a parent-child table.
fn roots(journeys: &Journeys, runs: &Runs, river_facts: &[FactRef]) -> BTreeSet<usize> {
    let (river, pit) = (journeys.river, &journeys.config.pit);
    let of_totals = totals(river_facts).map(|total| &total.site).filter(|_| pit.root.is_none());
    let named: BTreeSet<_> = pit.root.iter().chain(of_totals).filter_map(|site| river.place_of(site)).collect();
    let is_wanted = named.is_empty()
        && ((river.has_link_table && runs.values().any(|run| run.travel != Some(Travel::Downstream)))
            || pit.total.is_some());
    let mouths =
        river.stations.iter().filter(|station| is_wanted && station.parent.is_some()).map(|station| station.mouth);
    named.iter().copied().filter(|site| river.below(*site).all(|lower| !named.contains(&lower))).chain(mouths).collect()
}

fn totals(river_facts: &[FactRef]) -> impl Iterator<Item = &PitTotal> {
    river_facts.iter().filter_map(|fact| if let Event::PitTotal(total) = &fact.event { Some(total) } else { None })
}

/// Visits each valid tag, with its species and its history if it was seen at `root`.
///
/// A tag of no known species is of the only one that there is. Left apart, it would take with it the tags that no other file names.
pub fn each_history(
    journeys: &Journeys,
    runs: &Runs,
    root: usize,
    mut visit: impl FnMut(&Journey, Option<Species>, Option<History>),
) {
    let only_species = Some(Vec::from_iter(runs.keys().flatten())).filter(|all| all.len() == 1).map(|all| *all[0]);
    journeys.each(|journey| {
        let species = journey.species.or(only_species);
        let run = runs.get(&species).copied().unwrap_or_default();
        if !journeys.tags.has_list || journey.is_listed() {
            visit(journey, species, history(journeys.river, root, journey, &run, &journeys.config.pit));
        }
    });
}

pub fn origin_of(journey: &Journey) -> usize {
    usize::from(journey.rearing() != Some(Rearing::Hatchery))
}

/// A fit among the `earlier` is kept if its counts are the same.
pub fn networks(journeys: &Journeys, runs: &Runs, river_facts: &[FactRef], earlier: &[Network]) -> Vec<Network> {
    let (river, mut networks) = (journeys.river, Vec::new());
    for root in roots(journeys, runs, river_facts) {
        let stations = &river.stations[root..river.stations[root].end];
        let sites = stations.iter().map(|own| (own.parent.unwrap_or(0).saturating_sub(root), own.arrays.len()));
        let (blank, mut by_species) = (Counts::new(sites, ORIGINS.len()), BTreeMap::new());
        each_history(journeys, runs, root, |journey, species, history| {
            let (counts, notes) = by_species.entry(species).or_insert_with(|| (blank.clone(), Notes::default()));
            notes.add(river, root, journey, history.is_some());
            if let Some(History { nodes }) = history {
                counts.add(
                    origin_of(journey),
                    &Vec::from_iter(nodes.iter().map(|(station, array)| (station - root, *array))),
                );
            }
        });
        by_species.retain(|_, (counts, _)| counts.tags(0) + counts.tags(1) > 0);
        let is_alone = by_species.len() == 1;
        let has_no_river = |site: &Name| {
            river.place_of(site).is_none_or(|own| river.is_above(own, root) || !river.is_linked(own) && own != root)
        };
        let elsewhere = totals(river_facts)
            .map(|total| &total.site)
            .filter(|site| journeys.config.pit.root.is_none() && has_no_river(site));
        let other_totals = Vec::from_iter(elsewhere.cloned().collect::<BTreeSet<_>>());
        for (species, (counts, mut notes)) in by_species {
            notes.other_totals.clone_from(&other_totals);
            let is_own = |total: &&PitTotal| {
                river.place_of(&total.site) == Some(root)
                    && if is_alone {
                        total.species.zip(species).is_none_or(|(own, other)| own == other)
                    } else {
                        total.species == species && species.is_some()
                    }
            };
            let kept = earlier.iter().find(|network| network.fit.counts == counts).map(|network| network.fit.clone());
            let fit = kept.unwrap_or_else(|| Fit::new(counts, journeys.config.pit.paired_arrays, SWEEPS).into());
            networks.push(Network {
                species,
                root,
                fit,
                totals: totals(river_facts).filter(is_own).cloned().collect(),
                notes,
            });
        }
    }
    networks
}

impl Notes {
    /// Pairs of stations that many tags passed in turn, though the first is not below the second. Each has those tags, and all of the second's.
    pub fn out_of_turn<'a>(&'a self, river: &'a River) -> impl Iterator<Item = ([usize; 2], [u64; 2])> {
        let tags = |pair: [usize; 2]| self.in_turn.get(&pair).copied().unwrap_or(0);
        let pairs = self.in_turn.keys().copied().filter(|[first, second]| !river.is_at_or_above(*second, *first));
        pairs.map(move |pair| (pair, [tags(pair), tags([pair[1]; 2])])).filter(
            move |([first, second], [in_turn, all])| {
                *in_turn >= FEWEST_OUT_OF_TURN && 3 * in_turn > *all && *in_turn > 2 * tags([*second, *first])
            },
        )
    }

    fn add(&mut self, river: &River, root: usize, journey: &Journey, is_in_model: bool) {
        if !is_in_model {
            self.not_at_root += u64::from(journey.is_listed());
            return;
        }
        self.unrecorded += u64::from(journey.rearing().is_none());
        self.unknown_rearing += u64::from(journey.rearing().is_some_and(|rearing| !ORIGINS.contains(&rearing)));
        let Some(last) = journey.sightings.iter().rfind(|own| own.how != How::Tagged || own.station == root) else {
            return;
        };
        self.through = self.through.max(Some(last.time.day()));
        let mut in_order = Vec::new();
        for own in journey.sightings.iter().filter(|own| own.how != How::Tagged && river.is_above(own.station, root)) {
            if !in_order.contains(&own.station) {
                in_order.push(own.station);
                in_order.iter().for_each(|earlier| *self.in_turn.entry([*earlier, own.station]).or_default() += 1);
            }
        }
        if river.stations[last.station].mouth != river.stations[root].mouth {
            *self.unplaced.entry(river.stations[last.station].name.clone()).or_default() += 1;
        }
    }
}
