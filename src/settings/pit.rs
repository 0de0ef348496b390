//! The parts of `season.toml` that describe PIT sites, their river, and the estimates made from them.

use std::collections::BTreeSet;

use anyhow::ensure;
use serde::Deserialize;

use super::clocks::{Clock, Zone};
use super::designs::each_once;
use crate::estimate::network::Pairs;
use crate::event::{Day, LocalTime, Name, PitTag, Rearing, without_zeros};

/// The most sites on the path that survival is estimated along.
pub const MOST_REACHES: usize = 60;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Travel {
    Upstream,
    Downstream,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LifeStage {
    #[serde(alias = "smolt")]
    Juvenile,
    Adult,
}

/// The strata whose abundance is the fish at a river's root.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(untagged, deny_unknown_fields, expecting = "a stratum's name, or { hatchery = \"NAME\", wild = \"NAME\" }")]
pub enum RootTotal {
    Whole(String),
    ByOrigin { hatchery: Option<String>, wild: Option<String> },
}

impl RootTotal {
    pub fn strata(&self) -> Vec<&str> {
        match self {
            Self::Whole(name) => vec![name],
            Self::ByOrigin { hatchery, wild } => hatchery.iter().chain(wild).map(String::as_str).collect(),
        }
    }
}

/// The site of a network whose fish are a stratum's.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PitSite {
    pub site: Name,
    pub origin: Option<Rearing>,
    /// Only those that went past none of the next sites.
    #[serde(default)]
    pub staying: bool,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PitConfig {
    pub first_day: Option<Day>,
    pub last_day: Option<Day>,
    /// Marker and hand-held tags. Virtual test tags need not be listed.
    #[serde(alias = "marker_tags")]
    pub test_tags: BTreeSet<PitTag>,
    pub visit_minutes: f64,
    pub silent_hours: f64,
    /// The zone of all times, other than those that `clocks` give another.
    pub zone: Zone,
    pub clocks: Vec<Clock>,
    /// That of the tagging and recapture times in PTAGIS exports.
    local_zone: Zone,
    /// Unless one of these is given, the tags show it.
    direction: Option<Travel>,
    pub life_stage: Option<LifeStage>,
    /// The site that every tag of the branching model passed.
    pub root: Option<Name>,
    pub total: Option<RootTotal>,
    pub paired_arrays: Pairs,
    /// The sites that survival is estimated between, in the order that fish pass them.
    pub reaches: Vec<Name>,
    /// Where adults count as returned, and then the sites that show how many it missed.
    pub adult_sites: Vec<Name>,
    /// The first days of the periods that efficiency can be given for.
    pub periods: Vec<Day>,
    pub flow_breaks: Vec<f64>,
}

impl Default for PitConfig {
    fn default() -> Self {
        Self {
            first_day: None,
            last_day: None,
            test_tags: BTreeSet::new(),
            visit_minutes: 60.0,
            silent_hours: 6.0,
            zone: Zone::default(),
            clocks: Vec::new(),
            local_zone: Zone::pacific(),
            direction: None,
            life_stage: None,
            root: None,
            total: None,
            paired_arrays: Pairs::Auto,
            reaches: Vec::new(),
            adult_sites: Vec::new(),
            periods: Vec::new(),
            flow_breaks: Vec::new(),
        }
    }
}

impl PitConfig {
    pub(super) fn validate(&self) -> anyhow::Result<()> {
        ensure!(
            self.reaches.len() != 1 && self.reaches.len() <= MOST_REACHES,
            "reaches needs 2 to {MOST_REACHES} sites"
        );
        ensure!(self.flow_breaks.is_sorted_by(|one, next| one < next), "flow_breaks must go from low to high");
        each_once(&self.reaches)?;
        each_once(&self.adult_sites)?;
        each_once(self.total.iter().flat_map(RootTotal::strata))
    }

    pub fn travel(&self) -> Option<Travel> {
        let of_stage = |stage| if stage == LifeStage::Juvenile { Travel::Downstream } else { Travel::Upstream };
        self.direction.or(self.life_stage.map(of_stage))
    }

    pub fn sites_named(&self) -> impl Iterator<Item = &Name> {
        self.root.iter().chain(&self.reaches).chain(&self.adult_sites)
    }

    pub fn in_season_zone(&self, time: LocalTime, is_local_time: Option<bool>) -> LocalTime {
        if is_local_time == Some(true) { self.local_zone.to(&self.zone, time) } else { time }
    }

    pub fn covers(&self, time: LocalTime) -> bool {
        self.first_day.is_none_or(|first| first <= time.day()) && self.last_day.is_none_or(|last| time.day() <= last)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SiteConfig {
    /// The next site downstream.
    pub above: Option<String>,
    /// Other site codes that are a part of it, such as its trap or a second ladder.
    pub codes: Vec<String>,
    /// From downstream to upstream.
    pub arrays: Vec<Wiring>,
}

/// The antennas of an array, always or under one configuration of its site.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Wiring {
    pub name: String,
    pub antennas: Vec<String>,
    pub configuration: Option<u16>,
}

impl SiteConfig {
    pub(super) fn validate(&self) -> anyhow::Result<()> {
        for (index, wiring) in self.arrays.iter().enumerate() {
            let at_once =
                |other: &&Wiring| other.configuration.zip(wiring.configuration).is_none_or(|(one, other)| one == other);
            let shared = wiring.antennas.iter().find(|antenna| {
                self.arrays[..index].iter().filter(at_once).any(|other| {
                    other.antennas.iter().any(|own| without_zeros(own).eq_ignore_ascii_case(without_zeros(antenna)))
                })
            });
            ensure!(
                shared.is_none(),
                "antenna {} is in two arrays; remove one, or give each its configuration",
                shared.map_or("", String::as_str)
            );
        }
        Ok(())
    }
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PassivePit {
    pub lower_site: Name,
    pub upper_site: Name,
    /// The stratum whose daily passage counts are the fish entering the hatchery.
    pub hatchery_counts: String,
    #[serde(default = "yes")]
    pub clipped_only: bool,
}

impl PassivePit {
    pub(super) fn names(&self) -> Vec<&str> {
        vec![&self.lower_site, &self.upper_site, &self.hatchery_counts]
    }

    pub(super) fn validate(&self) -> anyhow::Result<()> {
        each_once([&self.lower_site, &self.upper_site])
    }
}

fn yes() -> bool {
    true
}
