//! Filing each fact under the strata that it bears on, and remembers which strata were touched.

use std::collections::BTreeSet;

use super::agency_years::AgencyYears;
use super::discs::Discs;
use super::filing::{CodeFiling, Filing};
use super::stratum_id::StratumId;
use crate::event::{
    Day, Event, FactId, FactRef, LabRead, Name, PitDetection, PitFinalSite, PitRecapture, PitTag, PitTagging,
    PitValidTag, RadioPassage, ReaderStatus, StratumName,
};

#[derive(Default)]
pub struct Index {
    /// A crew's records of one species and run.
    pub field: Filing<StratumName>,
    /// Lab reads by the stratum of their head, if it has one.
    pub reads: Filing<Option<StratumName>>,
    pub agencies: AgencyYears,
    /// What only cohort reconstruction takes.
    pub for_cohorts: Filing<()>,
    /// Earlier years' counts, which only forecasts take.
    pub past_counts: Filing<()>,
    pub past_counts_changed: bool,
    /// A creel's records by stratum name alone, as effort is for every species.
    pub creels: Filing<Name>,
    /// Reader reports, radio passages, and detections that have been amended.
    pub sites: Filing<Name>,
    /// Taggings, recaptures, and what people say of a tag.
    pub of_tags: Filing<PitTag>,
    /// The tables of a river of PIT sites.
    pub river: Filing<()>,
    pub poolings: Filing<()>,
    pub discs: Discs,
    /// They hold the places of rows in quarantine.
    pub placeholders: Filing<()>,
    pub touched_sites: BTreeSet<Name>,
    touched_creels: BTreeSet<Name>,
    pub tags_changed: bool,
    pub river_changed: bool,
    heads: CodeFiling,
    reads_by_head: CodeFiling,
    read_homes: foldhash::HashMap<FactId, Option<StratumName>>,
    touched: BTreeSet<StratumId>,
}

impl Index {
    pub fn update(&mut self, fact: &FactRef, is_added: bool) {
        if let Some(stratum) = fact.event.stratum_name() {
            self.field.update(stratum.clone(), fact, is_added);
            self.touched.insert(StratumId::Field(stratum));
        }
        self.touched.extend(self.discs.update(fact, is_added).into_iter().map(StratumId::Field));
        for head_tag in fact.event.examination().into_iter().flat_map(|(_, head_tags)| head_tags) {
            self.heads.update(head_tag, fact, is_added);
            self.place_reads(head_tag);
        }
        match &fact.event {
            Event::CreelDay(_) | Event::EffortCount(_) | Event::Interview(_) | Event::CreelCatch(_) => {
                let Some(stratum) = fact.event.stratum() else { return };
                self.creels.update(stratum.clone(), fact, is_added);
                self.touched_creels.insert(stratum.clone());
                // The last record of a species may be going.
                self.touched.extend(fact.event.stratum_of_fish().map(StratumId::Field));
            }
            Event::PitDetection(PitDetection { site, .. })
            | Event::ReaderStatus(ReaderStatus { site, .. })
            | Event::RadioPassage(RadioPassage { site, .. }) => {
                self.sites.update(site.clone(), fact, is_added);
                self.touched_sites.insert(site.clone());
            }
            Event::PitTagging(PitTagging { pit_tag, .. })
            | Event::PitRecapture(PitRecapture { pit_tag, .. })
            | Event::PitValidTag(PitValidTag { pit_tag, .. })
            | Event::PitFinalSite(PitFinalSite { pit_tag, .. }) => {
                self.of_tags.update(pit_tag.clone(), fact, is_added);
                self.tags_changed = true;
            }
            Event::PitNode(_) | Event::PitLink(_) | Event::PitTotal(_) | Event::PitFlow(_) => {
                self.river.update((), fact, is_added);
                self.river_changed = true;
            }
            Event::PastCount(_) => {
                self.past_counts.update((), fact, is_added);
                self.past_counts_changed = true;
            }
            Event::BadRow(_) => self.placeholders.update((), fact, is_added),
            Event::Pool(_) => {
                self.poolings.update((), fact, is_added);
                self.touched.insert(StratumId::Joined(Vec::new()));
            }
            Event::LabRead(read) => {
                self.reads_by_head.update(&read.head_tag, fact, is_added);
                self.unplace_read(fact);
                self.place_reads(&read.head_tag);
            }
            Event::CatchSample(_) | Event::Recovery(_) | Event::WholeYear(_) => self.agencies.update(fact, is_added),
            Event::SpawnerTag(_) | Event::SizeLimit(_) | Event::LengthAtAge(_) => {
                self.for_cohorts.update((), fact, is_added)
            }
            _ => {}
        }
    }

    pub fn take_touched(&mut self) -> BTreeSet<StratumId> {
        for creel in std::mem::take(&mut self.touched_creels) {
            self.touched.extend(self.creel_strata(&creel).into_iter().map(StratumId::Field));
        }
        self.touched.append(&mut self.agencies.settle().into_iter().collect());
        std::mem::take(&mut self.touched)
    }

    /// A stratum for each species and run that the creel's anglers sought or caught.
    pub fn creel_strata(&self, creel: &Name) -> BTreeSet<StratumName> {
        self.creels.get(creel).filter_map(|fact| fact.event.stratum_of_fish()).collect()
    }

    /// The earliest tagging record of `tag`.
    pub fn tagging(&self, tag: &PitTag) -> Option<&PitTagging> {
        self.of_tags
            .get(tag)
            .find_map(|fact| if let Event::PitTagging(tagging) = &fact.event { Some(tagging) } else { None })
    }

    pub fn home_of_read(&self, id: &FactId) -> Option<&StratumName> {
        self.read_homes.get(id)?.as_ref()
    }

    /// The strata whose records list this head.
    pub fn strata_with_head(&self, head_tag: &Name) -> BTreeSet<StratumName> {
        self.heads.get(head_tag).filter_map(|fact| fact.event.stratum_of_fish()).collect()
    }

    /// The day on which `stratum` took this head, if its records list it.
    pub fn day_of_head(&self, head_tag: &Name, stratum: &StratumName) -> Option<Day> {
        let own = self.heads.get(head_tag).filter(|fact| fact.event.stratum_of_fish().as_ref() == Some(stratum));
        own.filter_map(|fact| fact.event.day()).min()
    }

    fn unplace_read(&mut self, fact: &FactRef) {
        if let Some(home) = self.read_homes.remove(&fact.id) {
            self.file_read(home, fact, false);
        }
    }

    /// Filing the reads of `head_tag` anew: either side of the join may have changed.
    fn place_reads(&mut self, head_tag: &Name) {
        for fact in self.reads_by_head.get(head_tag).cloned().collect::<Vec<_>>() {
            let Event::LabRead(read) = &fact.event else { continue };
            let home = self.home_of(read);
            if self.read_homes.get(&fact.id) != Some(&home) {
                self.unplace_read(&fact);
                self.read_homes.insert(fact.id.clone(), home.clone());
                self.file_read(home, &fact, true);
            }
        }
    }

    fn file_read(&mut self, home: Option<StratumName>, fact: &FactRef, is_added: bool) {
        self.touched.insert(home.clone().map_or(StratumId::UnmatchedReads, StratumId::Field));
        self.reads.update(home, fact, is_added);
    }

    /// The one stratum that lists this head and agrees with the read; failing that, the one it names.
    fn home_of(&self, read: &LabRead) -> Option<StratumName> {
        let homes_with = |is_match: &dyn Fn(&[Name]) -> bool| -> BTreeSet<_> {
            let facts = self.heads.get(&read.head_tag);
            let listing =
                facts.filter(|fact| fact.event.examination().is_some_and(|(_, head_tags)| is_match(head_tags)));
            listing.filter_map(|fact| fact.event.stratum_of_fish()).filter(|name| read.agrees_with(name)).collect()
        };
        let exact = homes_with(&|head_tags| head_tags.contains(&read.head_tag));
        let mut homes = if exact.is_empty() { homes_with(&|_| true) } else { exact };
        if homes.len() == 1 { homes.pop_first() } else { read.named_stratum() }
    }
}
