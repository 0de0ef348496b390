//! A season in memory: log entries into tallies by stratum, and tallies into result tables.
//!
//! Entries pass through [`ledger`] (which version counts, with its corrections) and [`index`]
//! (which strata it touches). Only those strata are tallied again. Every collection is ordered, so
//! the same records give the same digits whatever order they came in.

pub mod query;
pub mod review;

pub mod tables;
#[cfg(test)]
pub mod tests;

use crate::abundance::{self, Inputs, SlowFits, Strata, Stratum, pooling, reported};
use crate::event::{Day, Event, Name};
use crate::ledger::{Entry, Ledger, LogPart, StratumId, UnappliedAmendment};
use crate::pit::{SiteWork, TalliedSites};
use crate::settings::Config;
use crate::tally::{field, rmis};
use crate::words::some_of;

/// Everything known about one season, as of a position in its log.
#[derive(Default)]
pub struct Season {
    config: Config,

    ledger: Ledger,

    strata: Strata,
    /// The members of pools, which `strata` holds only as those pools.
    pooled: Strata,

    last_read_day: Option<Day>,

    pit: TalliedSites,
    have_sites_changed: bool,

    /// Those that `season.toml` names, for estimates that follow a brood through several years.
    others: Vec<Season>,
    /// Said of every row.
    pub doubt: Option<String>,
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
        self.ledger.position()
    }

    /// Takes in the next entries of the log. Call [`Self::tally`] before reading tables.
    pub fn absorb_part(&mut self, part: LogPart) {
        self.ledger.absorb(part);
    }

    pub fn absorb(&mut self, entries: Vec<Entry>) {
        let position = entries.last().map_or(self.position(), |entry| entry.position);
        self.absorb_part(LogPart { entries, reads: Vec::new(), position });
    }

    pub fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    pub fn pit(&self) -> &TalliedSites {
        &self.pit
    }

    /// Give its result to [`Self::take_sites`] before asking again.
    pub fn site_work(&mut self) -> Option<SiteWork> {
        SiteWork::new(&mut self.ledger, &self.config, &self.pit.sites, self.last_read_day)
    }

    /// Returns what they replace, which is slow to drop.
    pub fn take_sites(&mut self, tallied: TalliedSites) -> TalliedSites {
        self.have_sites_changed = true;
        std::mem::replace(&mut self.pit, tallied)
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
        let (mut touched, catalog_changed) = (self.ledger.index.take_touched(), self.ledger.catalog.refresh());
        if !(std::mem::take(&mut self.have_sites_changed)
            || catalog_changed
            || !touched.is_empty()
            || self.strata.is_empty())
        {
            return Vec::new();
        }
        let unpooled = pooling::unpool(&mut self.strata, &mut self.pooled);
        touched.remove(&StratumId::Joined(Vec::new()));
        if catalog_changed {
            // A release that has just come may be the one that a damaged code fits, or a second.
            let has_doubtful_codes = |stratum: &Stratum| {
                stratum.tally.has_mended_codes
                    || stratum.tally.tags.keys().any(|code| self.ledger.catalog.fitting_code(code).is_some())
            };
            touched.extend(
                self.strata.iter().filter(|(_, stratum)| has_doubtful_codes(stratum)).map(|(id, _)| id.clone()),
            );
        }
        // These few draw on other strata and on sites, so they come last and every time.
        let derived: Vec<_> = self.config.derived_strata().into_iter().map(StratumId::Field).collect();
        for id in touched.iter().filter(|id| !derived.contains(id)).chain(&derived) {
            let slow_fits = self.strata.remove(id).map(|earlier| earlier.slow_fits).unwrap_or_default();
            self.strata.extend(self.tally_stratum(id, slow_fits).map(|stratum| (id.clone(), stratum)));
        }
        touched.extend(derived.into_iter().chain(unpooled).chain(pooling::pool(
            &self.ledger.index,
            &mut self.strata,
            &mut self.pooled,
        )));
        if catalog_changed {
            touched.extend(self.strata.keys().cloned());
        }
        touched.into_iter().collect()
    }

    /// `None` once it has no records.
    fn tally_stratum(&self, id: &StratumId, slow_fits: SlowFits) -> Option<Stratum> {
        let Ledger { index, catalog, .. } = &self.ledger;
        match id {
            StratumId::Field(name) => {
                let inputs =
                    Inputs { config: &self.config, ledger: &self.ledger, sites: &self.pit.sites, strata: &self.strata };
                let tally = field::tally(name, index, &self.config).with_codes_of(catalog);
                Some(abundance::assess(inputs, name, tally, slow_fits))
                    .filter(|stratum| !stratum.tally.facts.is_empty() || !stratum.sources.is_empty())
            }
            StratumId::UnmatchedReads => Some(field::tally_unmatched(index)?.with_codes_of(catalog).into()),
            StratumId::Pool(pool) => Some(reported::assess(rmis::tally(pool, index)?.with_codes_of(catalog))),
            StratumId::Unplaced(row) => Some(rmis::tally_unplaced(row, index)?.with_codes_of(catalog).into()),
            StratumId::Joined(_) => None,
        }
    }

    /// Strata and sites that `season.toml` names and no record does, as a slip of the pen would leave.
    pub fn unused_settings(&self) -> Vec<String> {
        let strata = self.config.strata.keys().filter(|name| {
            self.strata.values().chain(self.pooled.values()).all(|stratum| stratum.tally.labels.stratum != **name)
        });
        let sites = self.config.sites.keys().filter(|name| self.pit.sites.keys().all(|site| **site != ***name));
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
            .filter(|name| self.pit.sites.keys().all(|site| **site != ***name));
        let codes =
            self.config.production.surrogate_codes.iter().filter(|code| self.ledger.catalog.release(code).is_none());
        strata.chain(sites).chain(watersheds).chain(clocks).cloned().chain(codes.map(Name::to_string)).collect()
    }

    pub fn stratum_ids(&self) -> Vec<StratumId> {
        self.strata.keys().cloned().collect()
    }

    /// Corrections and voids that have no effect, and why.
    pub fn unapplied_amendments(&self) -> Vec<UnappliedAmendment> {
        let pools = self.ledger.index.poolings.all().filter_map(|fact| {
            let Event::Pool(pool) = &fact.event else { return None };
            let left_out = Some(pooling::left_out_of(&self.strata, pool)).filter(|names| !names.is_empty())?;
            Some(UnappliedAmendment {
                id: fact.id.clone(),
                reason: format!("{} cannot be pooled with the others", some_of(left_out)),
            })
        });
        self.ledger.unapplied().into_iter().chain(pools).collect()
    }

    /// Heads sent to the lab with no result yet.
    pub fn heads_at_lab(&self) -> u64 {
        self.strata.values().map(|stratum| stratum.tally.heads_at_lab).sum()
    }

    /// Lab reads that no field record accounts for.
    pub fn unmatched_lab_reads(&self) -> usize {
        self.strata.get(&StratumId::UnmatchedReads).map_or(0, |stratum| stratum.tally.facts.len())
    }
}
