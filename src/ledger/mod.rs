//! From log entries to the records that count, filed by stratum and site.
//!
//! [`versions`] says which version of a record counts, with its corrections. [`index`] files it, and remembers
//! which strata it touched. Every collection is ordered, so the same records give the same digits in any order.

mod agency_years;
mod broods;
mod catalog;
mod current;
mod discs;
mod entry;
mod filing;
mod index;
mod names;
mod outdated_fixes;
mod quarantine;
mod releases;
mod respelt_releases;
mod set_aside;
mod site_log;
mod stratum_id;
mod submissions;
mod twins;
mod versions;

pub use agency_years::AgencyStratum;
pub use broods::{ClipRates, Possible, StandsFor, Whence};
pub use catalog::{Catalog, Releases, Tag};
pub use entry::{ENTRIES_PER_TASK, Entry, LogPart, Origin, Sender, Stamp, Unlogged, WhyUnlogged};
pub use index::Index;
pub use quarantine::{Group, findings_of};
pub use set_aside::SetAside;
pub use site_log::{Read, SiteLog};
pub use stratum_id::{RowKey, StratumId};
pub use submissions::Standing;
pub use twins::sort_out;
pub use versions::UnappliedAmendment;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::Arc;

use crate::event::reads::Reads;
use crate::event::{Event, Fact, FactId, FactRef, Name, PitTag, record_of};
use crate::settings::Config;
use names::{Names, Renaming};
use quarantine::Quarantine;
use site_log::ReadKey;
use versions::{Changes, Versions};

const READ_ID_START: &str = "pit_detection/";

#[derive(Default)]
pub struct Ledger {
    position: i64,
    versions: Versions,
    pub names: Names,
    pub index: Index,
    pub catalog: Catalog,
    pub quarantine: Quarantine,
    /// By their site as it was written.
    pub reads: BTreeMap<Name, SiteLog>,
    /// For each amended read that has not come, how many of its site's have been looked through.
    reads_searched: BTreeMap<String, usize>,
    /// Those of `index.of_tags` in order, as of the last call of [`Self::take_touched_sites`].
    pub tag_records: Arc<[(PitTag, FactRef)]>,
}

impl Ledger {
    pub fn new(config: &Config) -> Self {
        Self { names: Names::new(config), catalog: Catalog::new(&config.shedding), ..Self::default() }
    }

    /// The log position of the last entry taken in.
    pub fn position(&self) -> i64 {
        self.position
    }

    /// Makes room for so many more `entries`, which is quicker than growing as they come.
    pub fn expect(&mut self, entries: usize) {
        self.versions.reserve(entries);
    }

    /// Takes in the next entries of the log.
    pub fn absorb(&mut self, LogPart { mut entries, reads, position }: LogPart) {
        self.position = position;
        // In the first format, each detection was an entry of its own.
        entries.retain(|entry| {
            let Some(fact @ Fact { event: Event::PitDetection(read), .. }) = entry.single().map(|fact| &**fact) else {
                return true;
            };
            self.absorb_reads(&Reads::of([(read, fact.line)].into_iter()), fact.source());
            false
        });
        reads.iter().for_each(|(reads, source)| self.absorb_reads(reads, source));
        self.enter(entries);
        let amended = self.take_out_amended_reads();
        self.enter(amended);
    }

    fn enter(&mut self, entries: Vec<Entry>) {
        let known = self.versions.superseded.replaced.len();
        let Changes { is_amended, mut removed, mut added } = self.versions.apply(entries);
        self.versions.superseded.replaced[known..].iter().for_each(|fact| self.index.agencies.note_replaced(fact));
        self.quarantine.is_stale |= is_amended;
        if is_amended {
            self.index.agencies.note_fixed(self.versions.fixed());
        }
        removed.iter().for_each(|fact| self.names.count(fact, false));
        self.names.renaming.apply_to_all(&mut removed);
        self.file(&removed, false);
        added.iter().for_each(|fact| self.names.count(fact, true));
        if let Some(earlier) = self.names.settle() {
            self.refile(&earlier, &added);
        }
        self.names.renaming.apply_to_all(&mut added);
        self.file(&added, true);
    }

    /// Moves what was filed under the `earlier` names, which is all but the `unfiled`.
    fn refile(&mut self, earlier: &Renaming, unfiled: &[FactRef]) {
        let unfiled: HashSet<_> = unfiled.iter().map(|fact| &fact.id).collect();
        let filed = self.versions.all_facts().filter(|fact| !unfiled.contains(&fact.id));
        let places = filed.map(|fact| (earlier.apply(&fact), self.names.renaming.apply(&fact)));
        for (was, is) in places.filter(|(was, is)| !FactRef::ptr_eq(was, is) && was != is).collect::<Vec<_>>() {
            self.file(&[was], false);
            self.file(&[is], true);
        }
        for site in
            self.reads.keys().filter(|site| earlier.respelt("site", site) != self.names.renaming.respelt("site", site))
        {
            self.index.touched_sites.extend(earlier.respelt("site", site).into_iter().chain([site]).cloned());
        }
    }

    /// Files facts, or takes them out, with no regard to their versions.
    pub fn file(&mut self, facts: &[FactRef], are_added: bool) {
        for fact in facts {
            self.index.update(fact, are_added);
            self.quarantine.is_stale |= matches!(fact.event, Event::BadRow(_));
        }
        self.catalog.update(facts, are_added);
    }

    /// Every event that counts, as corrected, in no order.
    pub fn facts(&self) -> impl Iterator<Item = FactRef> {
        let reads =
            self.reads.values().flat_map(|log| log.reads(0).filter_map(|read| log.fact(read).map(FactRef::new)));
        self.versions.all_facts().chain(reads)
    }

    /// The events of the record or survey row `id`, as corrected.
    pub fn facts_of(&self, id: &str) -> Vec<FactRef> {
        let mut facts = self.versions.facts(record_of(id));
        facts.retain(|fact| fact.id.is(id) || record_of(id) == id);
        facts.extend(self.find_read(id).map(FactRef::new));
        facts
    }

    /// Whether the correction or void `id` has been undone.
    pub fn is_undone(&self, id: &str) -> bool {
        self.versions.undone.contains(id)
    }

    /// The same as they are filed, less the PIT reads that have never been amended.
    pub fn filed(&self) -> impl Iterator<Item = FactRef> {
        self.versions.all_facts().map(|fact| self.names.renaming.apply(&fact))
    }

    /// The reads that are filed under `site`, however they spell it.
    pub fn site_log(&self, site: &Name) -> SiteLog {
        let mut logs = self.reads.iter().filter(|(written, _)| self.site_of(written) == site).map(|(_, log)| log);
        let first = logs.next().cloned().unwrap_or_default();
        logs.fold(first, SiteLog::joined)
    }

    /// Every site that has reads, with those.
    pub fn site_logs(&self) -> BTreeMap<Name, SiteLog> {
        let sites: BTreeSet<_> = self.reads.keys().map(|written| self.site_of(written)).collect();
        sites.into_iter().map(|site| (site.clone(), self.site_log(site))).collect()
    }

    fn site_of<'a>(&'a self, written: &'a Name) -> &'a Name {
        self.names.renaming.respelt("site", written).unwrap_or(written)
    }

    pub fn versions(&self) -> &Versions {
        &self.versions
    }

    /// Returns whether the quarantine may have changed since the last call.
    pub fn refresh_quarantine(&mut self) -> bool {
        self.quarantine.refresh(&self.versions, self.index.placeholders.all())
    }

    pub fn unapplied(&self) -> Vec<UnappliedAmendment> {
        self.versions.unapplied()
    }

    /// The sites whose records have changed since the last call. `None` if no PIT record has.
    pub fn take_touched_sites(&mut self) -> Option<BTreeSet<Name>> {
        let mut touched = std::mem::take(&mut self.index.touched_sites);
        let [of_tags, of_river] = [&mut self.index.tags_changed, &mut self.index.river_changed].map(std::mem::take);
        if of_tags {
            let records = |tag| self.index.of_tags.get(tag).map(|fact| (PitTag::clone(tag), fact.clone()));
            self.tag_records = self.index.of_tags.keys().flat_map(records).collect();
        }
        // A tagging record or a table can bear on the reads of any site.
        if of_tags || of_river {
            touched.extend(self.reads.keys().chain(self.index.sites.keys()).cloned());
        }
        let as_filed: Vec<_> = touched.iter().map(|site| self.site_of(site).clone()).collect();
        touched.extend(as_filed);
        (of_tags || of_river || !touched.is_empty()).then_some(touched)
    }

    fn absorb_reads(&mut self, reads: &Reads, source: &Arc<str>) {
        let mut by_place = vec![0; reads.places.len()];
        reads.reads.iter().for_each(|(_, _, place, _)| by_place[*place as usize] += 1);
        reads.places.iter().zip(by_place).for_each(|(place, reads)| self.names.count_name("site", &place.site, reads));
        self.index.touched_sites.extend(SiteLog::add(&mut self.reads, reads, source));
    }

    /// Makes an ordinary record of each read that a correction or void names.
    fn take_out_amended_reads(&mut self) -> Vec<Entry> {
        let mut entries = Vec::new();
        for id in self.versions.missing_targets(READ_ID_START) {
            let looked_through = self.reads_searched.entry(id.clone()).or_default();
            let Some((site, key)) = ReadKey::of_id(&id) else { continue };
            let Some(log) = self.reads.get_mut(&site) else { continue };
            if let Some(fact) = log.find(&key, std::mem::replace(looked_through, log.len())) {
                let fact = Fact { id: FactId::of_record(id.into()), ..fact };
                log.taken_out.insert(key);
                self.index.touched_sites.insert(site);
                entries.push(Entry::Event(Stamp::new(self.position, Origin::Event), fact.into()));
            }
        }
        entries
    }

    /// The read `id`, unless it has been made an ordinary record.
    fn find_read(&self, id: &str) -> Option<Fact> {
        let (site, key) = ReadKey::of_id(id)?;
        self.reads.get(&site).filter(|log| !log.taken_out.contains(&key))?.find(&key, 0)
    }
}
