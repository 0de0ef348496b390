//! Tallying the sites that have changed. One can have millions of reads, so this works on a copy and can be done aside.

use std::collections::HashMap;
use std::sync::Arc;

use super::efficiency::{self, ArrayEfficiency};
use super::site::{self, Sites};
use crate::event::{Day, FactRef, Name, PitTag, Species};
use crate::ledger::{Ledger, SiteLog};
use crate::settings::Config;

/// The sites that need a new tally, with all that it takes.
pub struct SiteWork {
    config: Config,
    species: Arc<HashMap<PitTag, Species>>,
    touched: Vec<(Name, SiteLog, Vec<FactRef>)>,
    sites: Sites,
    /// Later reads are left out.
    last_day: Option<Day>,
}

#[derive(Default)]
pub struct TalliedSites {
    pub sites: Sites,
    /// For each array and species, one from each kind of evidence, the best first.
    pub efficiencies: Vec<Vec<ArrayEfficiency>>,
}

impl SiteWork {
    /// `None` if no site has been touched since `sites` were tallied.
    pub fn new(ledger: &mut Ledger, config: &Config, sites: &Sites, last_day: Option<Day>) -> Option<Self> {
        let names = ledger.take_touched_sites();
        let with_records = |name: Name| {
            let log = ledger.site_log(&name);
            let facts = ledger.index.sites.get(&name).cloned().collect();
            (name, log, facts)
        };
        let touched: Vec<_> = names.into_iter().map(with_records).collect();
        let species = ledger.tagged_species.clone();
        (!touched.is_empty()).then(|| Self { config: config.clone(), species, touched, sites: sites.clone(), last_day })
    }

    pub fn tally(mut self) -> TalliedSites {
        for (name, log, facts) in self.touched {
            match site::tally(&name, log, &facts, &self.species, &self.config, self.last_day) {
                Some(site) => self.sites.insert(name, Arc::new(site)),
                None => self.sites.remove(&name),
            };
        }
        TalliedSites { efficiencies: efficiency::of_arrays(&self.sites, &self.config, false), sites: self.sites }
    }
}
