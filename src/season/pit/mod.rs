//! PIT detections: held compactly by site ([`log`]), and tallied into passages and outages ([`site`]).
//!
//! A site can have millions of reads. Its tally works on a copy, so that a server can do it aside.

mod outages;
mod site;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::Season;
use super::tables::{Row, array_rows};
use crate::event::{Day, Name, PitTag, Species, normalize};
use crate::ledger::{Fact, SiteLog};
use crate::settings::Config;

pub use site::{Direction, Passage, Site};

pub type Sites = BTreeMap<Name, Arc<Site>>;

/// The sites that need a new tally, with all that it takes.
pub struct SiteWork {
    config: Config,
    species: Arc<HashMap<PitTag, Species>>,
    touched: Vec<(Name, SiteLog, Vec<Arc<Fact>>)>,
    sites: Sites,
    /// Later reads are left out.
    last_day: Option<Day>,
}

pub struct TalliedSites {
    sites: Sites,
    arrays: [Vec<Row>; 2],
}

impl SiteWork {
    pub fn tally(mut self) -> TalliedSites {
        for (name, log, facts) in self.touched {
            match site::tally(&name, log, &facts, &self.species, &self.config, self.last_day) {
                Some(site) => self.sites.insert(name, Arc::new(site)),
                None => self.sites.remove(&name),
            };
        }
        TalliedSites { arrays: array_rows(&self.sites, &self.config), sites: self.sites }
    }
}

impl Season {
    /// Give its result to [`Self::take_sites`] before asking again.
    pub fn site_work(&mut self) -> Option<SiteWork> {
        let touched = self.ledger.take_touched_sites();
        let with_records = |name: Name| {
            let (log, facts) = (
                self.ledger.reads.get(&name).cloned().unwrap_or_default(),
                self.ledger.index.sites.get(&name).cloned().collect(),
            );
            (name, log, facts)
        };
        let touched: Vec<_> = touched.into_iter().map(with_records).collect();
        (!touched.is_empty()).then(|| SiteWork {
            config: self.config.clone(),
            species: self.ledger.tagged_species.clone(),
            touched,
            sites: self.sites.clone(),
            last_day: self.last_read_day,
        })
    }

    /// Returns what they replace, which is slow to drop.
    pub fn take_sites(&mut self, tallied: TalliedSites) -> Sites {
        (self.array_rows, self.have_sites_changed) = (tallied.arrays, true);
        std::mem::replace(&mut self.sites, tallied.sites)
    }
}

/// Says so if some of a site's records are filed under another spelling of its name.
pub fn split_site_note(sites: &Sites, name: &Name) -> Option<String> {
    let bare = normalize(name);
    let other = sites.keys().find(|other| *other != name && normalize(other) == bare)?;
    Some(format!("{name} and {other} are counted as two sites; if they are one, correct the spelling"))
}
