//! The sites as a tree, each with its arrays and the site codes that it is made of.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::site::Sites;
use super::wiring::{Node, Wirings, rank};
use crate::event::{Event, FactRef, Name, name_key};
use crate::settings::Config;

/// The most sites that can be linked, and the most arrays at one.
pub const MOST_SITES: usize = 1000;
pub const MOST_ARRAYS: usize = 64;

#[derive(Debug, Clone)]
pub struct StationArray {
    pub name: String,
    pub label: String,
    /// False for a node that only fish in hand belong to, or that the site had in another year.
    pub has_antennas: bool,
}

/// One site of the river.
#[derive(Debug, Clone)]
pub struct Station {
    pub name: Name,
    /// The next downstream.
    pub parent: Option<usize>,
    /// The lowest of its tree.
    pub mouth: usize,
    /// Those upstream of it come straight after it, up to this place.
    pub end: usize,
    /// From downstream to upstream.
    pub arrays: Vec<StationArray>,
    /// Those that have reads.
    pub codes: Vec<Name>,
}

/// A station and one of its arrays.
pub type NodeId = (usize, usize);

#[derive(Debug, Default)]
pub struct River {
    pub stations: Vec<Station>,
    /// What keeps links out of it.
    pub faults: Vec<String>,
    /// Whether a parent-child table was sent.
    pub has_link_table: bool,
    places: Places,
    /// The node of each array of a site code that has reads.
    of_arrays: BTreeMap<Name, Vec<Option<NodeId>>>,
    /// By the key of a site code.
    in_hand: HashMap<String, NodeId>,
}

/// Names by their spelling, or failing that by their key.
#[derive(Debug, Default)]
struct Places {
    names: Vec<Name>,
    exact: HashMap<Name, usize>,
    by_key: HashMap<String, usize>,
}

impl Places {
    fn get(&self, name: &Name) -> Option<usize> {
        self.exact.get(name).or_else(|| self.by_key.get(&name_key(name))).copied()
    }

    fn push(&mut self, name: &Name) -> usize {
        self.exact.insert(name.clone(), self.names.len());
        self.by_key.entry(name_key(name)).or_insert(self.names.len());
        self.names.push(name.clone());
        self.names.len() - 1
    }

    fn add(&mut self, name: &Name) -> usize {
        self.get(name).unwrap_or_else(|| self.push(name))
    }
}

impl River {
    pub fn new(config: &Config, facts: &[FactRef], wirings: &Wirings, sites: &Sites) -> Self {
        let name = |text: &String| Name::try_from(text.as_str()).ok();
        let (mut named, mut river) = (Places::default(), Self::default());
        let is_of_another = |code: &Name| wirings.of(code, config).nodes.iter().all(|node| node.site != *code);
        let described = Vec::from_iter(config.sites.keys().filter_map(name));
        described.iter().filter(|code| !is_of_another(code)).for_each(|site| _ = named.push(site));
        sites.values().flat_map(|site| &site.arrays).for_each(|array| _ = named.add(&array.node.site));
        config.pit.sites_named().for_each(|site| _ = named.add(site));
        let of_table = facts.iter().filter_map(|fact| match &fact.event {
            Event::PitLink(link) => Some((link.child.clone(), link.parent.clone())),
            _ => None,
        });
        let mut links = Vec::from_iter(of_table);
        river.has_link_table = !links.is_empty();
        links.extend(config.sites.iter().filter_map(|(child, site)| name(child).zip(name(site.above.as_ref()?))));
        if links.len() > MOST_SITES {
            river.faults.push(format!("{} sites have a parent, and the limit is {MOST_SITES}", links.len()));
            links.clear();
        }
        let parents = river.without_loops(links, &mut named);
        river.lay_out(&named, &parents);
        let aliases = config.sites.values().flat_map(|site| &site.codes).filter_map(name);
        let codes = sites.keys().chain(wirings.codes()).chain(&named.names).cloned().chain(described).chain(aliases);
        river.wire(codes.collect(), config, wirings, sites);
        river
    }

    /// Each site's parent. A later link takes the place of an earlier, so `season.toml` counts before a table.
    fn without_loops(&mut self, links: Vec<(Name, Name)>, named: &mut Places) -> BTreeMap<usize, usize> {
        let mut parents = BTreeMap::new();
        for (child_name, parent_name) in links {
            let (child, parent) = (named.add(&child_name), named.add(&parent_name));
            match std::iter::successors(Some(parent), |site| parents.get(site).copied()).any(|site| site == child) {
                true => self.faults.push(format!("{child_name} is both above and below {parent_name}")),
                false => _ = parents.insert(child, parent),
            }
        }
        parents
    }

    fn lay_out(&mut self, named: &Places, parents: &BTreeMap<usize, usize>) {
        let mut children: BTreeMap<Option<usize>, Vec<usize>> = BTreeMap::new();
        (0..named.names.len()).for_each(|site| children.entry(parents.get(&site).copied()).or_default().push(site));
        children.values_mut().for_each(|sites| sites.sort_by(|one, other| named.names[*other].cmp(&named.names[*one])));
        let mut next = Vec::from_iter(children.get(&None).into_iter().flatten().map(|site| (*site, None::<usize>)));
        while let Some((site, parent)) = next.pop() {
            let (name, place) = (named.names[site].clone(), self.places.push(&named.names[site]));
            let mouth = parent.map_or(place, |parent| self.stations[parent].mouth);
            self.stations.push(Station { name, parent, mouth, end: place + 1, arrays: Vec::new(), codes: Vec::new() });
            next.extend(children.get(&Some(site)).into_iter().flatten().map(|child| (*child, Some(place))));
        }
        for place in (0..self.stations.len()).rev() {
            if let Some(parent) = self.stations[place].parent {
                self.stations[parent].end = self.stations[parent].end.max(self.stations[place].end);
            }
        }
    }

    fn wire(&mut self, codes: BTreeSet<Name>, config: &Config, wirings: &Wirings, sites: &Sites) {
        let tallied: BTreeSet<_> = sites.keys().map(|code| name_key(code)).collect();
        let codes = codes.into_iter().filter(|code| sites.contains_key(code) || !tallied.contains(&name_key(code)));
        let mut wired = Vec::from_iter(codes.map(|code| (wirings.of(&code, config), code)));
        // A code that nothing describes is a whole site, which adds no array to a site that has some.
        wired.sort_by_key(|(wiring, code)| !sites.contains_key(code) && !wiring.is_described());
        for (wiring, code) in &wired {
            for (index, node) in wiring.nodes.iter().enumerate() {
                let Some(place) = self.places.get(&node.site) else { continue };
                let (site, arrays) = (sites.get(code), &mut self.stations[place].arrays);
                let has_antennas =
                    site.map_or(wiring.is_wired(index, &BTreeSet::new()), |site| site.arrays[index].is_wired);
                let is_bare = site.is_none() && !wiring.is_described();
                match arrays.iter().position(|array| array.name == node.array) {
                    Some(known) => arrays[known].has_antennas |= has_antennas,
                    None if arrays.len() == MOST_ARRAYS || (is_bare && !arrays.is_empty()) => {}
                    None => arrays.push(StationArray {
                        name: node.array.clone(),
                        label: node.label.clone(),
                        has_antennas: has_antennas || is_bare,
                    }),
                }
            }
        }
        let is_listed =
            |station: &&mut Station| config.sites.get(&*station.name).is_some_and(|site| !site.arrays.is_empty());
        let unlisted = self.stations.iter_mut().filter(|station| !is_listed(station));
        unlisted.for_each(|station| station.arrays.sort_by_key(|array| rank(&array.name)));
        for (wiring, code) in wired {
            let nodes = Vec::from_iter(wiring.nodes.iter().map(|node| self.node(node)));
            let top = || {
                let place = self.places.get(&wiring.nodes.last()?.site)?;
                Some((place, self.stations[place].arrays.len().checked_sub(1)?))
            };
            let in_hand = wiring.node_in_hand().map_or_else(top, |node| self.node(node));
            self.in_hand.extend(in_hand.map(|node| (name_key(&code), node)));
            if sites.contains_key(&code) {
                let places: BTreeSet<_> = nodes.iter().flatten().map(|(place, _)| *place).collect();
                places.into_iter().for_each(|place| self.stations[place].codes.push(code.clone()));
                self.of_arrays.insert(code, nodes);
            }
        }
    }

    fn node(&self, node: &Node) -> Option<NodeId> {
        let place = self.places.get(&node.site)?;
        Some((place, self.stations[place].arrays.iter().position(|array| array.name == node.array)?))
    }

    /// The station called `name`, or that a site code of that name is a part of.
    pub fn place_of(&self, name: &Name) -> Option<usize> {
        self.places.get(name).or_else(|| Some(self.node_in_hand(name)?.0))
    }

    /// Of each array of a site code that has reads.
    pub fn nodes_of(&self, code: &Name) -> &[Option<NodeId>] {
        self.of_arrays.get(code).map_or(&[], Vec::as_slice)
    }

    /// Where a fish was that was tagged, caught or found dead under this site code.
    pub fn node_in_hand(&self, code: &str) -> Option<NodeId> {
        self.in_hand.get(&name_key(code)).copied()
    }

    /// Whether fish must pass `lower` to reach `upper`.
    pub fn is_above(&self, upper: usize, lower: usize) -> bool {
        lower < upper && upper < self.stations[lower].end
    }

    pub fn is_at_or_above(&self, upper: usize, lower: usize) -> bool {
        upper == lower || self.is_above(upper, lower)
    }

    pub fn is_linked(&self, place: usize) -> bool {
        self.stations[place].parent.is_some() || self.stations[place].end > place + 1
    }

    /// From the next one down to the mouth.
    pub fn below(&self, place: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(self.stations[place].parent, |lower| self.stations[*lower].parent)
    }

    /// From the next one up to the first fork.
    pub fn unbranched_above(&self, place: usize) -> impl Iterator<Item = usize> {
        (place + 1..self.stations[place].end)
            .take_while(move |upper| self.stations[*upper].end == self.stations[place].end)
    }
}
