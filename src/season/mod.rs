//! The stages held together, and which of them to redo after a change.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use rayon::prelude::*;

use crate::abundance::{self, Inputs, Strata, Stratum, pooling, reported};
use crate::crosscheck::{Likeness, crosscheck, strata_in_quarantine};
use crate::event::{Day, FactRef, Name};
use crate::finding::Finding;
use crate::ledger::{AgencyStratum, Entry, Ledger, LogPart, SetAside, SiteLog, StratumId};
use crate::outlook::{self, History, Outlook, Site};
use crate::pit::{SiteWork, TalliedSites};
use crate::settings::Config;
use crate::tally::{field, rmis};

const FEWEST_STRATA_TO_SHARE: usize = 16;
const STRATA_PER_TURN: usize = 1024;

/// Everything known about one season, as of a position in its log.
#[derive(Default)]
pub struct Season {
    config: Config,

    ledger: Ledger,

    strata: Strata,
    /// The members of pools, which `strata` holds only as those pools.
    pooled: Strata,

    /// The strata that rows in quarantine name, and whether each is for tags.
    in_quarantine: BTreeMap<StratumId, bool>,
    /// The strata that the last crosscheck had something to say of.
    crosschecked: BTreeSet<StratumId>,
    likeness: Likeness,
    last_read_day: Option<Day>,
    /// Of the tally under way.
    deadline: Option<Instant>,

    pit: TalliedSites,
    have_sites_changed: bool,

    /// Those that `season.toml` names, for estimates that follow a brood through several years.
    others: Vec<Season>,
    pub history: History,
    /// Said of every row.
    pub doubt: Option<Finding>,
}

impl Season {
    pub fn new(config: Config) -> Self {
        Self { ledger: Ledger::new(&config), config, ..Self::default() }
    }

    pub fn add_other(&mut self, other: Self) {
        self.others.push(other);
    }

    pub fn with_others(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(&self.others)
    }

    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The log position of the last entry taken in.
    pub fn position(&self) -> i64 {
        self.ledger.position()
    }

    /// Makes room for a log of so many `entries`.
    pub fn expect(&mut self, entries: usize) {
        self.ledger.expect(entries);
    }

    /// Takes in the next entries of the log. Call [`Self::tally`] before reading tables.
    pub fn absorb_part(&mut self, part: LogPart) {
        self.ledger.absorb(part);
    }

    pub fn absorb(&mut self, entries: Vec<Entry>) {
        let position = entries.last().map_or(self.position(), Entry::position);
        self.absorb_part(LogPart { entries, reads: Vec::new(), position });
    }

    /// Takes in rows that are in quarantine. `are_all` if they take the place of those that it had.
    pub fn set_aside(&mut self, rows: Vec<SetAside>, are_all: bool) {
        self.ledger.quarantine.take_in(rows, are_all);
    }

    pub fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    pub fn strata(&self) -> &Strata {
        &self.strata
    }

    pub fn pooled(&self) -> &Strata {
        &self.pooled
    }

    /// A season with no records but these PIT reads, to be replayed with [`Self::replay_through`].
    pub fn of_reads(config: Config, reads: BTreeMap<Name, SiteLog>) -> Self {
        let mut season = Self::new(config);
        season.ledger.reads = reads;
        season
    }

    /// Adds `facts`, and tallies them with the reads up to the end of `day`.
    pub fn replay_through(&mut self, day: Day, facts: impl Iterator<Item = FactRef>) {
        self.ledger.file(&Vec::from_iter(facts), true);
        self.last_read_day = Some(day);
        self.ledger.index.touched_sites.extend(self.ledger.reads.keys().cloned());
        self.tally();
    }

    pub fn pit(&self) -> &TalliedSites {
        &self.pit
    }

    /// Give its result to [`Self::take_sites`] before asking again.
    pub fn site_work(&mut self) -> Option<SiteWork> {
        SiteWork::new(&mut self.ledger, &self.config, &self.pit, self.last_read_day)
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
        self.tally_strata(None)
    }

    /// Whether any estimate is waiting for a fit that runs aside.
    pub fn is_refitting(&self) -> bool {
        self.strata.values().chain(self.pooled.values()).any(|stratum| stratum.slow_fits.is_behind())
    }

    /// The strata whose fits have ended since they were tallied.
    pub fn refitted(&self) -> impl Iterator<Item = &StratumId> {
        self.strata.iter().chain(&self.pooled).filter(|(_, stratum)| stratum.slow_fits.has_news()).map(|(id, _)| id)
    }

    /// The same, with the sites as they last were. Fits that outlast `deadline` go on aside, for a later call to take in.
    pub fn tally_strata(&mut self, deadline: Option<Instant>) -> Vec<StratumId> {
        self.deadline = deadline;
        if std::mem::take(&mut self.ledger.index.past_counts_changed) {
            self.history.import(&self.ledger);
        }
        // A release or place name can bear on any stratum, if only through its upper limit.
        let (mut touched, catalog_changed) = (self.ledger.index.take_touched(), self.ledger.catalog.take_news());
        touched.extend(self.refitted().cloned());
        // A row that has come may be the one that was in quarantine.
        let has_news_of_agencies = touched.iter().any(|id| matches!(id, StratumId::Pool(_)));
        touched.extend(
            self.in_quarantine
                .keys()
                .filter(|id| has_news_of_agencies && matches!(id, StratumId::Unplaced(_)))
                .cloned(),
        );
        let quarantine_changed = self.ledger.refresh_quarantine();
        if !(std::mem::take(&mut self.have_sites_changed)
            || catalog_changed
            || quarantine_changed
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
        let earlier = std::mem::replace(&mut self.in_quarantine, strata_in_quarantine(&self.ledger));
        touched.extend(
            earlier
                .keys()
                .chain(self.in_quarantine.keys())
                .filter(|id| earlier.get(id) != self.in_quarantine.get(id))
                .cloned(),
        );

        // These few draw on other strata and on sites, so they come last and every time.
        let derived: Vec<_> = self.config.derived_strata().into_iter().map(StratumId::Field).collect();
        self.redo_all(Vec::from_iter(touched.iter().filter(|id| !derived.contains(id))));
        derived.iter().for_each(|id| self.redo(id));
        let doubted = self.crosscheck();
        derived.iter().filter(|_| !doubted.is_empty()).for_each(|id| self.redo(id));
        touched.extend(doubted);
        touched.extend(derived.into_iter().chain(unpooled).chain(pooling::pool(
            &self.ledger.index,
            &mut self.strata,
            &mut self.pooled,
        )));
        if catalog_changed {
            touched.append(&mut self.strata.keys().cloned().collect());
        }
        touched.into_iter().collect()
    }

    pub fn inputs(&self) -> Inputs<'_> {
        Inputs {
            config: &self.config,
            ledger: &self.ledger,
            pit: &self.pit,
            strata: &self.strata,
            deadline: self.deadline,
        }
    }

    pub fn has_past_years_or_goals(&self) -> bool {
        self.history.names().next().is_some() || !self.config.goals.is_empty()
    }

    /// The strata that can have an outlook.
    pub fn sites(&self) -> Vec<Site<'_>> {
        outlook::sites(self.inputs(), &self.history)
    }

    pub fn outlook(&self, site: &Site) -> Outlook {
        site.outlook(self.inputs(), &self.history)
    }

    fn take_kept(&mut self, id: &StratumId) -> Stratum {
        let Stratum { slow_fits, crosschecks, .. } = self.strata.remove(id).unwrap_or_default();
        Stratum { slow_fits, crosschecks, ..Stratum::default() }
    }

    fn redo(&mut self, id: &StratumId) {
        let kept = self.take_kept(id);
        let stratum = self.tally_stratum(id, kept);
        self.strata.extend(stratum.map(|stratum| (id.clone(), stratum)));
    }

    /// For strata that draw on no other. While a server waits for slow fits, which need the same threads, they go in turn.
    fn redo_all(&mut self, ids: Vec<&StratumId>) {
        if self.deadline.is_some() || ids.len() < FEWEST_STRATA_TO_SHARE {
            return ids.into_iter().for_each(|id| self.redo(id));
        }
        let (is_first, mut first) = (self.strata.is_empty(), Vec::new());
        first.reserve(if is_first { ids.len() } else { 0 });
        for ids in ids.chunks(STRATA_PER_TURN) {
            let kept = Vec::from_iter(ids.iter().map(|id| (*id, self.take_kept(id))));
            let tally = |(id, kept): (&StratumId, _)| Some((id.clone(), self.tally_stratum(id, kept)?));
            let tallied: Vec<_> = kept.into_par_iter().filter_map(tally).collect();
            if is_first { first.extend(tallied) } else { self.strata.extend(tallied) }
        }
        // A map that is built whole has no empty places.
        if is_first {
            self.strata = first.into_iter().collect();
        }
    }

    /// `None` once it has no records. `kept` is what it keeps from its last tally.
    fn tally_stratum(&self, id: &StratumId, kept: Stratum) -> Option<Stratum> {
        let (Ledger { index, catalog, .. }, in_quarantine) = (&self.ledger, self.in_quarantine.get(id));
        let stratum = match id {
            StratumId::Field(name) => {
                let mut tally = field::tally(name, &self.ledger, &self.config).with_codes_of(catalog);
                tally.is_for_tags |= in_quarantine == Some(&true);
                let has_records = !tally.facts.is_empty() || in_quarantine.is_some();
                let stratum = abundance::assess(self.inputs(), name, Stratum { tally: tally.into(), ..kept });
                return (has_records || !stratum.sources.is_empty()).then_some(stratum);
            }
            StratumId::UnmatchedReads => field::tally_unmatched(index)?.with_codes_of(catalog).into(),
            StratumId::Pool(_) => reported::assess(
                rmis::tally(index.agencies.stratum(id)?, &self.config)?.with_codes_of(catalog),
                &self.config,
            ),
            StratumId::Unplaced(row) if index.agencies.stratum_of_row(row.clone()) != *id => return None,
            StratumId::Unplaced(row) => {
                let none = AgencyStratum::default();
                let filed = index.agencies.stratum(id).unwrap_or(&none);
                rmis::tally_unplaced(row, filed, &self.config, in_quarantine.is_some())?.with_codes_of(catalog).into()
            }
            StratumId::Joined(_) => return None,
        };
        Some(Stratum { crosschecks: kept.crosschecks, ..stratum })
    }

    /// Returns the strata of which it says something new.
    fn crosscheck(&mut self) -> Vec<StratumId> {
        let mut likeness = std::mem::take(&mut self.likeness);
        let mut found = crosscheck(self.inputs(), &mut likeness);
        self.likeness = likeness;
        let earlier = std::mem::replace(&mut self.crosschecked, found.keys().cloned().collect());
        let mut changed = Vec::new();
        for id in earlier.union(&self.crosschecked) {
            let crosschecks = found.remove(id).unwrap_or_default();
            if let Some(stratum) = self.strata.get_mut(id).filter(|stratum| stratum.crosschecks != crosschecks) {
                stratum.crosschecks = crosschecks;
                changed.push(id.clone());
            }
        }
        changed
    }

    pub fn stratum_ids(&self) -> Vec<StratumId> {
        self.strata.keys().cloned().collect()
    }
}
