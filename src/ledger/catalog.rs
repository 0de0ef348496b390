//! What is looked up and belongs to no one stratum: release groups and places.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::filing::Filing;
use crate::estimate::hinrichsen::MarkRates;
use crate::event::{Event, Fact, Location, Name, Rearing, Release, Species, without_zeros};
use crate::settings::Shedding;

/// RMIS location types. One code can stand under several.
const CATCH_AREA: u8 = 2;
const HATCHERY: u8 = 3;

/// The releases of one species, as a guide to what a sample with few tags may have missed.
#[derive(Debug, Clone, Copy, Default)]
pub struct Releases {
    fish: f64,
    fish_times_expansion: f64,
    pub mark_rates: MarkRates,
}

impl Releases {
    /// 1/θ of the average fish released in a tagged group; 1 if none is known.
    pub fn production_expansion(&self) -> f64 {
        if self.fish > 0.0 { self.fish_times_expansion / self.fish } else { 1.0 }
    }
}

#[derive(Default)]
pub struct Catalog {
    releases: Filing<Name>,
    releases_without_zeros: Filing<String>,
    locations: Filing<(Name, u8)>,
    by_species: BTreeMap<Species, Releases>,
    is_stale: bool,
    shedding: Vec<Shedding>,
    /// The releases that `shedding` corrects.
    after_shedding: BTreeMap<Name, Release>,
}

impl Catalog {
    pub fn new(shedding: &[Shedding]) -> Self {
        Self { shedding: shedding.to_vec(), ..Self::default() }
    }

    pub fn update(&mut self, fact: &Arc<Fact>, is_added: bool) {
        match &fact.event {
            Event::Release(release) => {
                self.releases.update(release.tag_code.clone(), fact, is_added);
                self.releases_without_zeros.update(without_zeros(&release.tag_code).to_owned(), fact, is_added);
                self.after_shedding.remove(&release.tag_code);
                let shedding = Shedding::of(&self.shedding, &release.tag_code);
                let corrected = shedding
                    .zip(self.release(&release.tag_code))
                    .map(|(shedding, release)| shedding.corrected(release));
                self.after_shedding.extend(corrected.map(|corrected| (release.tag_code.clone(), corrected)));
            }
            Event::Location(place) => self.locations.update((place.code.clone(), place.location_type), fact, is_added),
            _ => return,
        }
        self.is_stale = true;
    }

    /// Brings the summaries up to date. Returns whether anything had changed.
    pub fn refresh(&mut self) -> bool {
        if !std::mem::take(&mut self.is_stale) {
            return false;
        }
        self.by_species.clear();
        for fact in self.releases.all() {
            let Event::Release(release) = &fact.event else { continue };
            let release = self.after_shedding.get(&release.tag_code).unwrap_or(release);
            let (summary, released) = (self.by_species.entry(release.species).or_default(), release.released() as f64);
            if release.tagged() > 0 {
                summary.fish += released;
                summary.fish_times_expansion += released * released / release.tagged() as f64;
            }
            if release.rearing == Rearing::Hatchery {
                summary.mark_rates.add_release(
                    release.clipped_tagged.into(),
                    release.clipped_untagged.into(),
                    release.clipped() as f64 / released,
                );
            }
        }
        true
    }

    pub fn facts(&self) -> impl Iterator<Item = &Arc<Fact>> {
        self.releases.all().chain(self.locations.all())
    }

    pub fn tag_codes(&self) -> impl Iterator<Item = &Name> {
        self.releases.keys()
    }

    pub fn release_fact(&self, tag_code: &Name) -> Option<&Arc<Fact>> {
        self.releases.get(tag_code).next()
    }

    /// With any shedding that `season.toml` gives allowed for.
    pub fn release(&self, tag_code: &Name) -> Option<&Release> {
        match &self.release_fact(tag_code)?.event {
            Event::Release(release) => Some(self.after_shedding.get(tag_code).unwrap_or(release)),
            _ => None,
        }
    }

    /// For a code that has no release: that of the only one which differs from it in leading zeros alone.
    pub fn fitting_code(&self, read: &Name) -> Option<&Name> {
        let mut fitting =
            self.release(read).is_none().then(|| self.releases_without_zeros.get(&without_zeros(read).to_owned()))?;
        match (&fitting.next()?.event, fitting.next()) {
            (Event::Release(release), None) => Some(&release.tag_code),
            _ => None,
        }
    }

    pub fn releases_of(&self, species: Option<Species>) -> Releases {
        species.and_then(|species| self.by_species.get(&species)).copied().unwrap_or_default()
    }

    /// The hatchery's name, or failing that its location code.
    pub fn hatchery_of<'a>(&'a self, release: &'a Release) -> Option<&'a Name> {
        let code = release.hatchery_location.as_ref();
        let listed = || self.location(code?, HATCHERY)?.name.as_ref();
        release.hatchery.as_ref().or_else(listed).or(code)
    }

    pub fn catch_area(&self, code: &Name) -> Option<&Location> {
        self.location(code, CATCH_AREA)
    }

    fn location(&self, code: &Name, location_type: u8) -> Option<&Location> {
        match &self.locations.get(&(code.clone(), location_type)).next()?.event {
            Event::Location(location) => Some(location),
            _ => None,
        }
    }
}
