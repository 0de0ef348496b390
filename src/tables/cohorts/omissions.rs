//! What the strata show of tags that should be on record and are not.

use std::collections::{BTreeMap, BTreeSet};

use super::left_out::Why;
use super::recoveries::{Recoveries, age_in, release_of};
use super::reporters::Report;
use crate::abundance::Stratum;
use crate::estimate::production::Component;
use crate::event::Species;
use crate::ledger::Group;
use crate::season::Season;
use crate::settings::CountsAs;
use crate::tables::code_slips::Slips;
use crate::tables::counts_as;
use crate::tables::member::Member;

impl<'a> Recoveries<'a> {
    /// Notes what one stratum's `members` say of tags that are not here. Returns whether it has a sample of a known catch.
    pub fn note_sample(&mut self, own: &Season, species: Species, members: &[Member<'a>], report: Report<'a>) -> bool {
        let Some(stratum) = members.first().map(|member| member.stratum) else { return false };
        let (tally, mut has_sample) = (&stratum.tally, false);
        for Member { period, .. } in members {
            let Some(fish) = period.total.map(|total| total.fish).filter(|fish| *fish > 0.0) else { continue };
            if period.expansion.is_ok() {
                self.unsampled.add_sampled(species, stratum, report, fish);
                has_sample = true;
            } else if period.tags.values().all(|counts| counts.sampled() == 0) {
                self.unsampled.add(species, stratum, report, fish);
            }
        }
        let groups = stratum.crosschecks.quarantined.iter().map(|place| &own.ledger().quarantine.groups[*place]);
        let is_of_heads = |group: &&Group| group.first().clues.labels.is_one_of(&["recovery"]);
        let in_quarantine = groups.filter(is_of_heads).map(|group| group.count).sum();
        match if tally.agency_rows.is_empty() { in_quarantine } else { tally.recoveries_missing } {
            0 if tally.tags.is_empty() && (has_sample || stratum.total.is_some_and(|total| total.fish == 0.0)) => {
                self.reporters.note_present(species, report)
            }
            0 => {}
            tags => self.reporters.note_awaited(species, report, tags as f64),
        }
        has_sample
    }

    /// A river's catch is often reported long before its escapement, and alone is no record of the run.
    pub fn drop_years_without_escapement(&mut self, strata: &[(&Season, &Stratum)]) {
        let is_escapement = |(own, stratum): &&(&Season, &Stratum)| {
            matches!(counts_as(own, stratum), Some(CountsAs(Some(Component::Escapement))))
        };
        let labels = strata.iter().filter(is_escapement).map(|(_, stratum)| &stratum.tally.labels);
        let on_sheets = self.spawners.keys().map(|(stock, year)| (stock.0, *year));
        let years = BTreeSet::from_iter(labels.filter_map(|own| own.species.zip(own.year)).chain(on_sheets));
        self.run_years.retain(|own, _| years.contains(own) || years.iter().all(|(species, _)| *species != own.0));
    }

    pub fn note_slips(&mut self, strata: impl Iterator<Item = &'a Stratum>) {
        let mut unknown = BTreeMap::<_, Vec<_>>::new();
        for tally in strata.map(|stratum| &stratum.tally).filter(|tally| tally.is_of_agency) {
            for (code, counts) in tally.tags.iter().filter(|(code, _)| release_of(self.season, code).is_none()) {
                unknown.entry(code).or_default().extend(tally.labels.year.map(|year| (year, counts.sampled())));
            }
        }
        let slips = Slips::among(unknown.iter().map(|(code, all)| (*code, all.iter().map(|(_, tags)| tags).sum())));
        for (code, release) in self.by_code.keys().filter_map(|code| Some((*code, release_of(self.season, code)?))) {
            let could_be = |year: u16| age_in(release, year).is_some();
            for (year, tags) in slips.of(code).iter().flat_map(|slip| &unknown[slip]).filter(|own| could_be(own.0)) {
                self.left_out.add(code, Why::Miscoded, *year, *tags as f64);
            }
        }
    }
}
