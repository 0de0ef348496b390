//! PIT detections: held compactly by site ([`log`]), and tallied into passages and outages ([`site`]).
//!
//! A site can have millions of reads. Its tally works on a copy, so that a server can do it aside.

mod log;
mod outages;
mod site;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::Season;
use super::index::Index;
use super::ledger::{Entry, Fact};
use super::tables::{Row, array_rows};
use crate::event::reads::Reads;
use crate::event::{Body, Day, Event, Name, PitTag, PitTagging, Species, normalize};
use crate::settings::Config;

pub use log::SiteLog;
pub use site::{Direction, Passage, Site};

pub type Sites = BTreeMap<Name, Arc<Site>>;

const ID_START: &str = "pit_detection/";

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
    pub(super) fn absorb_reads(&mut self, reads: &Reads, source: &Arc<str>) {
        self.index.touched_sites.extend(SiteLog::add(&mut self.reads, reads, source));
    }

    /// Makes an ordinary record of each read that a correction or void names.
    pub(super) fn take_out_amended_reads(&mut self) -> Vec<Entry> {
        let mut entries = Vec::new();
        for id in self.ledger.missing_targets(ID_START) {
            let looked_through = self.reads_searched.entry(id.clone()).or_default();
            let Some((site, key)) = log::Key::of_id(&id) else { continue };
            let Some(log) = self.reads.get_mut(&site) else { continue };
            if let Some(fact) = log.find(&key, std::mem::replace(looked_through, log.len())) {
                log.taken_out.insert(key);
                self.index.touched_sites.insert(site);
                let (body, lines) = (Body::Event(fact.event), Vec::from_iter(fact.line));
                entries.push(Entry {
                    position: self.position,
                    record_id: id,
                    body,
                    revised: Default::default(),
                    source: fact.source,
                    lines,
                });
            }
        }
        entries
    }

    /// The read `id`, unless it has been made an ordinary record.
    pub(super) fn find_read(&self, id: &str) -> Option<Fact> {
        let (site, key) = log::Key::of_id(id)?;
        self.reads.get(&site).filter(|log| !log.taken_out.contains(&key))?.find(&key, 0)
    }

    /// Give its result to [`Self::take_sites`] before asking again.
    pub fn site_work(&mut self) -> Option<SiteWork> {
        // A tagging record can name the species of a tag at any site.
        if std::mem::take(&mut self.index.tags_changed) {
            let species = |tag: &PitTag| Some((tag.clone(), tagging(&self.index, tag)?.species?));
            self.tagged_species = Arc::new(self.index.taggings.keys().filter_map(species).collect());
            self.index.touched_sites.extend(self.sites.keys().cloned());
        }
        let with_records = |name: Name| {
            let (log, facts) =
                (self.reads.get(&name).cloned().unwrap_or_default(), self.index.sites.get(&name).cloned().collect());
            (name, log, facts)
        };
        let touched: Vec<_> = self.index.touched_sites.iter().cloned().map(with_records).collect();
        self.index.touched_sites.clear();
        (!touched.is_empty()).then(|| SiteWork {
            config: self.config.clone(),
            species: self.tagged_species.clone(),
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

/// The earliest tagging record of `tag`.
pub fn tagging<'a>(index: &'a Index, tag: &PitTag) -> Option<&'a PitTagging> {
    index
        .taggings
        .get(tag)
        .find_map(|fact| if let Event::PitTagging(tagging) = &fact.event { Some(tagging) } else { None })
}

/// Says so if some of a site's records are filed under another spelling of its name.
pub fn split_site_note(sites: &Sites, name: &Name) -> Option<String> {
    let bare = normalize(name);
    let other = sites.keys().find(|other| *other != name && normalize(other) == bare)?;
    Some(format!("{name} and {other} are counted as two sites; if they are one, correct the spelling"))
}
