//! A season in memory: log entries into tallies by stratum, and tallies into result tables.
//!
//! Entries pass through [`ledger`] (which version counts, with its corrections) and [`index`]
//! (which strata it touches). Only those strata are tallied again. Every collection is ordered, so
//! the same records give the same digits whatever order they came in.

pub mod abundance;
mod ages;
mod catalog;

mod field_tally;
mod files;
mod index;
mod ledger;
mod pit;
mod pooling;
pub mod query;
pub mod review;
mod rmis_tally;
mod stratum;
pub mod tables;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use crate::event::reads::Reads;
use crate::event::{Body, Day, Event, Name, PitTag, Species, StratumName};
use crate::settings::Config;
use crate::words::some_of;
use catalog::Catalog;
use index::Index;
use ledger::Ledger;
use stratum::Stratum;

pub use index::StratumId;
pub use ledger::{Entry, Fact, UnappliedAmendment, record_of};

/// Everything known about one season, as of a position in its log.
#[derive(Default)]
pub struct Season {
    config: Config,
    position: i64,
    ledger: Ledger,
    index: Index,
    catalog: Catalog,
    strata: BTreeMap<StratumId, Stratum>,
    /// The members of pools, which `strata` holds only as those pools.
    pooled: BTreeMap<StratumId, Stratum>,
    reads: BTreeMap<Name, pit::SiteLog>,
    /// For each amended read that has not come, how many of its site's have been looked through.
    reads_searched: BTreeMap<String, usize>,
    last_read_day: Option<Day>,
    tagged_species: Arc<HashMap<PitTag, Species>>,
    sites: pit::Sites,
    have_sites_changed: bool,
    /// The `arrays` table from the best source, and from each.
    array_rows: [Vec<tables::Row>; 2],
    /// Those that `season.toml` names, for estimates that follow a brood through several years.
    others: Vec<Season>,
    /// Said of every row.
    pub doubt: Option<String>,
}

/// Fewer entries than this stay on their own thread, so that a live update never queues behind a bootstrap.
pub const ENTRIES_PER_TASK: usize = 32;

/// Some entries of the log, and the position of the last.
#[derive(Default)]
pub struct Stretch {
    pub entries: Vec<Entry>,
    /// Each with the file or device that it came from.
    pub reads: Vec<(Reads, Arc<str>)>,
    pub position: i64,
}

impl Season {
    pub fn new(config: Config) -> Self {
        Self { config, ..Self::default() }
    }

    pub fn add_other(&mut self, other: Self) {
        self.others.push(other);
    }

    fn with_others(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(&self.others)
    }

    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The log position of the last entry taken in.
    pub fn position(&self) -> i64 {
        self.position
    }

    /// Takes in the next entries of the log. Call [`Self::tally`] before reading tables.
    pub fn absorb_stretch(&mut self, Stretch { mut entries, reads, position }: Stretch) {
        self.position = position;
        // In the first format, each detection was an entry of its own.
        entries.retain(|entry| {
            let Body::Event(Event::PitDetection(read)) = &entry.body else { return true };
            self.absorb_reads(&Reads::of([(read, entry.lines.first().copied())].into_iter()), &entry.source);
            false
        });
        reads.iter().for_each(|(reads, source)| self.absorb_reads(reads, source));
        self.enter(entries);
        let amended = self.take_out_amended_reads();
        self.enter(amended);
    }

    pub fn absorb(&mut self, entries: Vec<Entry>) {
        let position = entries.last().map_or(self.position, |entry| entry.position);
        self.absorb_stretch(Stretch { entries, reads: Vec::new(), position });
    }

    fn enter(&mut self, entries: Vec<Entry>) {
        let changes = self.ledger.apply(entries);
        for (facts, is_added) in [(changes.removed, false), (changes.added, true)] {
            facts.iter().for_each(|fact| self.file(fact, is_added));
        }
    }

    fn file(&mut self, fact: &Arc<Fact>, is_added: bool) {
        self.index.update(fact, is_added);
        self.catalog.update(fact, is_added);
    }

    /// Every event that counts, as corrected, in no order.
    pub fn facts(&self) -> impl Iterator<Item = Arc<Fact>> {
        let reads = self.reads.values().flat_map(|log| log.reads(0).filter_map(|read| log.fact(read).map(Arc::new)));
        self.ledger.all_facts().chain(reads)
    }

    /// The events of the record or survey row `id`, as corrected.
    pub fn facts_of(&self, id: &str) -> Vec<Arc<Fact>> {
        let mut facts = self.ledger.facts(record_of(id));
        facts.retain(|fact| fact.id == id || record_of(id) == id);
        facts.extend(self.find_read(id).map(Arc::new));
        facts
    }

    /// Tallies the sites and strata touched since the last call. Returns the strata whose estimates may have moved.
    pub fn tally(&mut self) -> Vec<StratumId> {
        if let Some(work) = self.site_work() {
            self.take_sites(work.tally());
        }
        self.tally_strata()
    }

    /// The same, with the sites as they last were.
    pub fn tally_strata(&mut self) -> Vec<StratumId> {
        // A release or place name can bear on any stratum, if only through its upper limit.
        let (mut touched, catalog_changed) = (self.index.take_touched(), self.catalog.refresh());
        if !(std::mem::take(&mut self.have_sites_changed)
            || catalog_changed
            || !touched.is_empty()
            || self.strata.is_empty())
        {
            return Vec::new();
        }
        let unpooled = self.unpool();
        touched.remove(&StratumId::Joined(Vec::new()));
        if catalog_changed {
            // A release that has just come may be the one that a damaged code fits, or a second.
            let has_doubtful_codes = |stratum: &Stratum| {
                stratum.has_mended_codes || stratum.tags.keys().any(|code| self.catalog.fitting_code(code).is_some())
            };
            touched.extend(
                self.strata.iter().filter(|(_, stratum)| has_doubtful_codes(stratum)).map(|(id, _)| id.clone()),
            );
        }
        // These few draw on other strata and on sites, so they come last and every time.
        let derived: Vec<_> = self.config.derived_strata().into_iter().map(StratumId::Field).collect();
        for id in touched.iter().filter(|id| !derived.contains(id)).chain(&derived) {
            let slow_fits = self.strata.remove(id).map(|earlier| earlier.slow_fits).unwrap_or_default();
            let stratum = match id {
                StratumId::Field(name) => self.tally_field(name, slow_fits),
                StratumId::UnmatchedReads => field_tally::tally_unmatched(&self.index),
                StratumId::Pool(pool) => rmis_tally::tally(pool, &self.index),
                StratumId::Unplaced(row) => rmis_tally::tally_unplaced(row, &self.index),
                StratumId::Joined(_) => None,
            };
            self.strata.extend(stratum.map(|stratum| (id.clone(), stratum.with_codes_of(&self.catalog))));
        }
        touched.extend(derived.into_iter().chain(unpooled).chain(self.pool()));
        if catalog_changed {
            touched.extend(self.strata.keys().cloned());
        }
        touched.into_iter().collect()
    }

    fn tally_field(&self, name: &StratumName, slow_fits: abundance::SlowFits) -> Option<Stratum> {
        let mut stratum = field_tally::tally(name, &self.index, &self.config).with_codes_of(&self.catalog);
        abundance::assess(self, name, &mut stratum, slow_fits);
        stratum.reconcile_with_total();
        (!stratum.facts.is_empty() || !stratum.sources.is_empty()).then_some(stratum)
    }

    /// Strata and sites that `season.toml` names and no record does, as a slip of the pen would leave.
    pub fn unused_settings(&self) -> Vec<String> {
        let strata = self.config.strata.keys().filter(|name| {
            self.strata.values().chain(self.pooled.values()).all(|stratum| stratum.labels.stratum != **name)
        });
        let sites = self.config.sites.keys().filter(|name| self.sites.keys().all(|site| **site != ***name));
        let is_watershed = |name: &String| {
            self.strata.values().any(|stratum| tables::label(self, stratum, query::Key::Watershed) == *name)
        };
        let watersheds = self.config.production.watersheds.keys().filter(|name| !is_watershed(name));
        let clocks = self
            .config
            .pit
            .clocks
            .iter()
            .filter_map(|clock| clock.site.as_ref())
            .filter(|name| self.sites.keys().all(|site| **site != ***name));
        let codes = self.config.production.surrogate_codes.iter().filter(|code| self.catalog.release(code).is_none());
        strata.chain(sites).chain(watersheds).chain(clocks).cloned().chain(codes.map(Name::to_string)).collect()
    }

    pub fn stratum_ids(&self) -> Vec<StratumId> {
        self.strata.keys().cloned().collect()
    }

    /// Corrections and voids that have no effect, and why.
    pub fn unapplied_amendments(&self) -> Vec<UnappliedAmendment> {
        let pools = self.index.poolings.all().filter_map(|fact| {
            let Event::Pool(pool) = &fact.event else { return None };
            let left_out = Some(self.left_out_of(pool)).filter(|names| !names.is_empty())?;
            Some(UnappliedAmendment {
                id: fact.id.clone(),
                reason: format!("{} cannot be pooled with the others", some_of(left_out)),
            })
        });
        self.ledger.unapplied().into_iter().chain(pools).collect()
    }

    /// Whether the correction or void `id` has been undone.
    pub fn is_undone(&self, id: &str) -> bool {
        self.ledger.undone.contains(id)
    }

    /// Heads sent to the lab with no result yet.
    pub fn heads_at_lab(&self) -> u64 {
        self.strata.values().map(|stratum| stratum.heads_at_lab).sum()
    }

    /// Lab reads that no field record accounts for.
    pub fn unmatched_lab_reads(&self) -> usize {
        self.strata.get(&StratumId::UnmatchedReads).map_or(0, |stratum| stratum.facts.len())
    }
}
