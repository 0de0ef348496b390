//! Samples that contradict their totals, the releases or the scheme.

use std::collections::{BTreeMap, BTreeSet};

use super::checks::Checks;
use super::system::Place;
use crate::estimate::production::{Component, Group, Selection};
use crate::event::normalize;
use crate::finding::{Code, Findings};
use crate::words::some_of;

/// A season has many strata, so chance must seldom reach this many standard errors.
const CLEARLY: f64 = 3.0;

fn name<'a>(place: &&Place<'a>) -> &'a str {
    &place.stratum.tally.labels.stratum
}

impl Checks<'_> {
    pub(super) fn doubt_places(&self, places: &[&Place], findings: &mut Findings) {
        let mut doubt = |code: Code, holds: &dyn Fn(&Place) -> bool, text: &str| {
            let names: BTreeSet<_> = places.iter().filter(|place| holds(place)).map(name).collect();
            if !names.is_empty() {
                findings.add(code, format!("{text} ({})", some_of(names)));
            }
        };
        doubt(
            Code::TagsExceedTotal,
            &is_overfull,
            "the tags stand for clearly more fish than there are, so a sample is not random or a count is wrong",
        );
        if !self.system.design.scheme.is_selective() {
            return;
        }
        doubt(
            Code::SchemeContradicted,
            &|place| self.lacks_stealth_tags(place),
            "unclipped hatchery fish need a stealth group in each brood and a detector; without them they are too few, and wild fish too many",
        );
        doubt(
            Code::SchemeContradicted,
            &|place| {
                place.component != Component::Escapement
                    && place.sample.tags().iter().any(|tags| tags.group == Group::Stealth)
            },
            "unclipped fish were landed in a fishery that the scheme takes as selective, and wild fish landed there are left out",
        );
        self.doubt_stealth_returns(places, findings);
    }

    /// Clipped fish stand for unclipped ones only where no stealth group can.
    fn lacks_stealth_tags(&self, place: &Place) -> bool {
        let is_blind = place.component == Component::Escapement && place.stratum.tally.detector_share == 0.0;
        place
            .sample
            .tags()
            .iter()
            .any(|tags| tags.group != Group::Stealth && (is_blind || tags.untagged.unmarked > 0.0))
    }

    /// Stealth fish escape the fisheries, so they should come back at least as well as clipped ones.
    fn doubt_stealth_returns(&self, places: &[&Place], findings: &mut Findings) {
        let mut by_hatchery: BTreeMap<usize, [f64; 3]> = BTreeMap::new();
        for place in places.iter().filter(|place| place.component == Component::Escapement) {
            for tags in place.sample.tags() {
                let [found, expected, variance] = by_hatchery.entry(tags.hatchery).or_default();
                let per_tag =
                    place.stratum.tally.detector_share * self.hatcheries.stealth_per_clipped(tags, self.system.year);
                if tags.group == Group::Stealth {
                    *found += tags.count;
                } else {
                    *expected += tags.count * per_tag;
                    *variance += tags.count * per_tag * (1.0 + per_tag);
                }
            }
        }
        for (hatchery, [found, expected, variance]) in by_hatchery {
            if found < (expected / 2.0).min(expected - CLEARLY * variance.sqrt()) {
                findings.add(Code::SchemeContradicted, format!(
                    "{found} stealth tags of {} came back where its clipped fish point to {expected:.0} or more; were unclipped fish all scanned?",
                    self.hatcheries.stocks[hatchery].name
                ));
            }
        }
    }

    /// Where clips or otoliths count the wild fish, nothing makes them and the tags add up to the escapement.
    pub(super) fn doubt_sum(&self, watershed: usize, findings: &mut Findings) {
        let escapements = self.system.places_in(watershed).filter(|place| place.component == Component::Escapement);
        let total: f64 = escapements.filter_map(|place| place.total).map(|total| total.fish).sum();
        let (all, own) = (Vec::from_iter(0..self.system.design.hatcheries), [watershed]);
        let [hatchery, wild] = [Selection::of(&all, &[]), Selection::of(&[], &own)].map(|stocks| {
            self.year
                .estimate(&Selection { component: Some(Component::Escapement), returned_to: Some(&own), ..stocks })
                .estimate
        });
        if hatchery.upper + wild.upper < 0.99 * total || hatchery.lower + wild.lower > 1.01 * total {
            findings.add(Code::SchemeContradicted, format!(
                "{:.0} hatchery and {:.0} wild fish do not add up to the {total:.0} of {}; check the scheme, the releases and any otoliths",
                hatchery.value, wild.value, self.system.watersheds[watershed].name
            ));
        }
    }

    /// A slip in a watershed's name splits its wild stock in two.
    pub(super) fn doubt_name(&self, watershed: usize, findings: &mut Findings) {
        let (system, own) = (self.system, &self.system.watersheds[watershed]);
        let is_twin = |other: &&super::hatcheries::Stock| {
            other.name != own.name && normalize(&other.name) == normalize(&own.name)
        };
        if let Some(twin) = system.watersheds.iter().find(is_twin) {
            findings.add(
                Code::SimilarName,
                format!("{:?} and {:?} are two watersheds; if they are one, spell them alike", own.name, twin.name),
            );
        }
        if !system.without_watershed.is_empty() {
            let names = some_of(&system.without_watershed);
            findings
                .add(Code::NoWatershed, format!("a stratum with no watershed is a wild stock of its own ({names})"));
        }
    }
}

fn is_overfull(place: &Place) -> bool {
    let (fish, variance) = place.sample.tags().iter().fold((0.0, 0.0), |(fish, variance), tags| {
        let per_tag = place.expansion.factor * (1.0 + tags.untagged.clipped + tags.untagged.unmarked);
        (fish + tags.count * per_tag, variance + tags.count * per_tag * per_tag)
    });
    place.total.is_some_and(|total| fish - CLEARLY * f64::sqrt(variance) > total.fish)
}
