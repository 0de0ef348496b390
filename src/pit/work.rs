//! Tallying the sites that have changed. One can have millions of reads, so this works on a copy and can be done aside.

use std::sync::Arc;

use super::bins::{Binning, Bins};
use super::efficiency::{self, ArrayEfficiency};
use super::histories::history;
use super::journeys::{Journeys, Runs};
use super::network::{self, Network, ORIGINS};
use super::passes::passes;
use super::reaches::{self, Reaches};
use super::river::River;
use super::site::{self, Sites};
use super::tag_records::TagRecords;
use super::wiring::Wirings;
use crate::event::{Day, FactRef, Name, PitTag, Rearing, Species};
use crate::ledger::{Ledger, SiteLog};
use crate::settings::Config;

/// The sites that need a new tally, with all that it takes.
pub struct SiteWork {
    config: Config,
    touched: Vec<(Name, SiteLog, Vec<FactRef>)>,
    /// With the sites and networks as they were.
    next: TalliedSites,
}

#[derive(Default)]
pub struct TalliedSites {
    pub sites: Sites,
    pub river: River,
    /// For each array and species: one from all the evidence, and then one from each kind if there are several.
    pub efficiencies: Vec<Vec<ArrayEfficiency>>,
    pub networks: Vec<Network>,
    pub reaches: Reaches,
    tags: TagRecords,
    /// The rows of the river's tables.
    river_facts: Vec<FactRef>,
    runs: Runs,
    /// Later reads are left out.
    last_day: Option<Day>,
}

/// One tag's path above a root.
pub struct CaptureHistory {
    pub tag: PitTag,
    pub species: Option<Species>,
    pub origin: Rearing,
    /// Stations and their arrays.
    pub nodes: Vec<(usize, usize)>,
}

impl SiteWork {
    /// `None` if nothing has been touched since the `earlier` tally.
    pub fn new(ledger: &mut Ledger, config: &Config, earlier: &TalliedSites, last_day: Option<Day>) -> Option<Self> {
        let names = ledger.take_touched_sites()?;
        let with_records = |name: Name| {
            let log = ledger.site_log(&name);
            let facts = ledger.index.sites.get(&name).cloned().collect();
            (name, log, facts)
        };
        let next = TalliedSites {
            sites: earlier.sites.clone(),
            networks: earlier.networks.clone(),
            tags: TagRecords::new(ledger.tag_records.clone()),
            river_facts: ledger.index.river.all().cloned().collect(),
            last_day,
            ..TalliedSites::default()
        };
        Some(Self { config: config.clone(), touched: names.into_iter().map(with_records).collect(), next })
    }

    pub fn tally(self) -> TalliedSites {
        let Self { config, touched, mut next } = self;
        let wirings = Wirings::new(&next.river_facts);
        for (name, log, facts) in touched {
            let inputs = site::Inputs {
                wiring: &wirings.of(&name, &config),
                tags: &next.tags,
                config: &config,
                last_day: next.last_day,
            };
            match site::tally(&name, log, &facts, inputs) {
                Some(site) => next.sites.insert(name, Arc::new(site)),
                None => next.sites.remove(&name),
            };
        }
        next.river = River::new(&config, &next.river_facts, &wirings, &next.sites);
        let journeys = next.journeys(&config);
        let runs = journeys.runs();
        let efficiencies =
            efficiency::of_arrays(&next.sites, &next.river, &passes(&journeys, &runs, None), None, &config);
        let networks = network::networks(&journeys, &runs, &next.river_facts, &next.networks);
        TalliedSites { efficiencies, networks, reaches: reaches::reaches(&journeys, &runs), runs, ..next }
    }
}

impl TalliedSites {
    fn journeys<'a>(&'a self, config: &'a Config) -> Journeys<'a> {
        Journeys::new(&self.sites, &self.river, &self.tags, config, self.last_day)
    }

    pub fn efficiencies_by(&self, binning: Binning, config: &Config) -> Vec<Vec<ArrayEfficiency>> {
        let journeys = self.journeys(config);
        let bins = Bins::new(binning, &journeys, &self.runs, &self.river_facts);
        efficiency::of_arrays(
            &self.sites,
            &self.river,
            &passes(&journeys, &self.runs, Some(&bins)),
            Some(&bins),
            config,
        )
    }

    pub fn capture_histories(&self, root: usize, config: &Config) -> Vec<CaptureHistory> {
        let mut histories = Vec::new();
        network::each_history(&self.journeys(config), &self.runs, root, |journey, species, history| {
            let (tag, origin) = (journey.tag.clone(), ORIGINS[network::origin_of(journey)]);
            histories.extend(history.map(|history| CaptureHistory { tag, species, origin, nodes: history.nodes }));
        });
        histories
    }

    /// Whether some history of `tag` now ends at `site`.
    pub fn ends_at(&self, tag: &PitTag, site: &Name, config: &Config) -> bool {
        let (mut ends_there, station) = (false, self.river.place_of(site));
        self.journeys(config).each(|journey| {
            let run = self.runs.get(&journey.species).copied().unwrap_or_default();
            let roots = self.networks.iter().map(|network| network.root).chain(self.reaches.path.first().copied());
            let mut histories = roots
                .filter(|_| journey.tag == tag)
                .filter_map(|root| history(&self.river, root, journey, &run, &config.pit));
            ends_there |= histories.any(|history| history.nodes.last().map(|node| node.0) == station);
        });
        ends_there
    }

    /// As any record or read gives it.
    pub fn species_of(&self, tag: &PitTag) -> Option<Species> {
        self.tags.species(tag).or_else(|| self.sites.values().find_map(|site| site.passage(tag)?.species))
    }

    /// Whether the reads under the site code `code` can bear on the arrays of `site`.
    pub fn is_evidence_for(&self, code: &Name, site: &str) -> bool {
        let station = Name::try_from(site).ok().and_then(|site| self.river.place_of(&site));
        let goes_up = self.runs.values().all(|run| run.travel == Some(crate::settings::Travel::Upstream));
        let bears_on = |own: usize, station: usize| {
            self.river.is_at_or_above(own, station) || (!goes_up && self.river.is_above(station, own))
        };
        self.river.place_of(code).zip(station).is_some_and(|(own, station)| bears_on(own, station))
    }
}
