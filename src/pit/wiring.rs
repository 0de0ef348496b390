//! Which array each antenna and site code belongs to: from `season.toml`, or else from the table of nodes.

use std::collections::{BTreeMap, BTreeSet};

use crate::event::reads::Place;
use crate::event::{Event, FactRef, Name, PitNode, name_key, without_zeros};
use crate::settings::Config;

/// The name of the one array at a site that is not split.
pub const WHOLE_SITE: &str = "all";

/// From downstream to upstream: each array's name, the endings of its node, and the words of its antenna group.
const POSITIONS: [(&str, [&str; 2], &[&str]); 3] = [
    ("lower", ["_D", "B0"], &["downstream", "lower", "bottom"]),
    ("middle", ["_M", "M0"], &["middle", "midstream"]),
    ("upper", ["_U", "A0"], &["upstream", "upper", "top"]),
];

/// One array of one site of the river, which several site codes may share.
#[derive(Debug, Clone, PartialEq)]
pub struct Node {
    pub site: Name,
    pub array: String,
    /// As capture histories head it, such as CHL_U.
    pub label: String,
}

#[derive(Debug, Clone)]
struct Wire {
    configuration: Option<u16>,
    /// `None` for the whole site code.
    antenna: Option<String>,
    node: usize,
}

/// Of one site code.
#[derive(Debug, Clone, Default)]
pub struct Wiring {
    /// From downstream to upstream.
    pub nodes: Vec<Node>,
    wires: Vec<Wire>,
    is_from_table: bool,
}

/// The rows of the table of nodes, by the key of their site code.
#[derive(Debug, Clone, Default)]
pub struct Wirings {
    rows: BTreeMap<String, Vec<PitNode>>,
    /// The keys of all the sites that the tables name.
    sites: BTreeSet<String>,
}

/// The site and array of the node `label`. An old ending such as A0 counts only after the name of a site.
pub fn split_node(label: &str, is_site: impl Fn(&str) -> bool) -> (&str, &'static str) {
    let split = |(array, [ending, old_ending], _): &(&'static str, [&str; 2], _)| {
        let site =
            label.strip_suffix(ending).or_else(|| label.strip_suffix(old_ending).filter(|site| is_site(site)))?;
        (!site.is_empty()).then_some((site, *array))
    };
    POSITIONS.iter().find_map(split).unwrap_or((label, WHOLE_SITE))
}

/// Orders the arrays of a site that has no list of them.
pub fn rank(array: &str) -> usize {
    ["lower", "middle", WHOLE_SITE].iter().position(|own| *own == array).unwrap_or(3)
}

fn label(site: &str, array: &str) -> String {
    match POSITIONS.iter().find(|(own, ..)| *own == array) {
        Some((_, [ending, _], _)) => format!("{site}{ending}"),
        None if array == WHOLE_SITE => site.to_owned(),
        None => format!("{site}_{array}"),
    }
}

/// Ignores case and the leading zeros that spreadsheets drop.
fn is_same_antenna(one: &str, other: &str) -> bool {
    without_zeros(one).eq_ignore_ascii_case(without_zeros(other))
}

impl Wirings {
    pub fn new(facts: &[FactRef]) -> Self {
        let mut wirings = Self::default();
        for fact in facts {
            match &fact.event {
                Event::PitNode(row) => wirings.rows.entry(name_key(&row.site)).or_default().push(row.clone()),
                Event::PitLink(link) => wirings.sites.extend([name_key(&link.parent), name_key(&link.child)]),
                _ => {}
            }
        }
        wirings.sites.extend(wirings.rows.keys().cloned());
        wirings
    }

    /// The site codes of the table.
    pub fn codes(&self) -> impl Iterator<Item = &Name> {
        self.rows.values().map(|rows| &rows[0].site)
    }

    pub fn of(&self, code: &Name, config: &Config) -> Wiring {
        let (key, mut wiring) = (name_key(code), Wiring::default());
        let lists_code = |codes: &[String]| codes.iter().any(|own| name_key(own) == key);
        let owner = config.sites.iter().find(|(_, site)| lists_code(&site.codes));
        let site = owner.and_then(|(name, _)| Name::try_from(name.as_str()).ok()).unwrap_or(code.clone());
        let node = |array: &str| Node { site: site.clone(), array: array.to_owned(), label: label(&site, array) };
        for array in config.sites.get(&**code).into_iter().flat_map(|site| &site.arrays) {
            wiring.place_of(node(&array.name));
            let antennas = array.antennas.iter().map(|antenna| Some(antenna.clone()));
            antennas.for_each(|antenna| wiring.add(node(&array.name), array.configuration, antenna));
        }
        if let Some(rows) = self.rows.get(&key).filter(|_| wiring.nodes.is_empty()) {
            let of_row = |row: &PitNode| self.node_named(row).unwrap_or_else(|| node(array_of_group(row)));
            let mut rows = Vec::from_iter(rows.iter().map(|row| (of_row(row), row)));
            rows.sort_by_key(|(node, _)| rank(&node.array));
            for (node, row) in rows {
                wiring.add(node, row.configuration, row.antenna.as_ref().map(Name::to_string));
            }
            wiring.is_from_table = true;
        }
        if wiring.nodes.is_empty() {
            wiring.add(node(WHOLE_SITE), None, None);
        }
        wiring
    }

    fn node_named(&self, row: &PitNode) -> Option<Node> {
        let label = row.node.as_ref()?;
        let (site, array) = split_node(label, |site| self.sites.contains(&name_key(site)));
        Some(Node { site: Name::try_from(site).ok()?, array: array.to_owned(), label: label.to_string() })
    }
}

fn array_of_group(row: &PitNode) -> &'static str {
    let group = row.antenna_group.as_ref().map_or(String::new(), |group| group.to_lowercase());
    let has = |words: &[&str]| group.split(|letter: char| !letter.is_alphabetic()).any(|word| words.contains(&word));
    POSITIONS.iter().find(|(.., words)| has(words)).map_or(WHOLE_SITE, |(array, ..)| array)
}

impl Wiring {
    fn place_of(&mut self, node: Node) -> usize {
        self.nodes.iter().position(|own| (&own.site, &own.array) == (&node.site, &node.array)).unwrap_or_else(|| {
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }

    fn add(&mut self, node: Node, configuration: Option<u16>, antenna: Option<String>) {
        let node = self.place_of(node);
        self.wires.push(Wire { configuration, antenna, node });
    }

    /// A reader's own log gives no configuration, and by the table it is of the latest.
    pub fn node_of(&self, place: &Place) -> Option<usize> {
        let is_then = |wire: &&Wire| {
            wire.configuration.is_none_or(|own| place.configuration.map_or(self.is_from_table, |read| read == own))
        };
        let is_listed = |wire: &&Wire| {
            wire.antenna.as_deref().zip(place.antenna.as_deref()).is_some_and(|(own, read)| is_same_antenna(own, read))
        };
        let listed = self.wires.iter().rev().filter(is_then).filter(is_listed).max_by_key(|wire| wire.configuration);
        // A table's row for the fish handled at a site with several arrays says nothing of its antennas.
        let is_one_node =
            self.nodes.len() == 1 && (self.is_from_table || self.wires.iter().any(|wire| wire.antenna.is_none()));
        listed.map(|wire| wire.node).or(is_one_node.then_some(0))
    }

    /// False for a code that neither the settings nor the table say anything of.
    pub fn is_described(&self) -> bool {
        self.is_from_table || self.wires.iter().any(|wire| wire.antenna.is_some())
    }

    /// The node of the fish handled under this code, if the table gives one.
    pub fn node_in_hand(&self) -> Option<&Node> {
        self.wires.iter().find(|wire| wire.antenna.is_none() && self.is_from_table).map(|wire| &self.nodes[wire.node])
    }

    pub fn has(&self, node: usize, antenna: &str) -> bool {
        let has =
            |wire: &Wire| wire.antenna.as_deref().map_or(self.nodes.len() == 1, |own| is_same_antenna(own, antenna));
        self.wires.iter().any(|wire| wire.node == node && has(wire))
    }

    /// Whether a node had antennas while the site was wired as in `configurations`, or failing any as it last was.
    pub fn is_wired(&self, node: usize, configurations: &BTreeSet<u16>) -> bool {
        let antennas = || self.wires.iter().filter(|wire| wire.antenna.is_some());
        let latest = antennas().filter_map(|wire| wire.configuration).max();
        let is_then = |own: u16| configurations.contains(&own) || (configurations.is_empty() && latest == Some(own));
        antennas().any(|wire| wire.node == node && (!self.is_from_table || wire.configuration.is_none_or(is_then)))
    }
}
