//! What is looked up and belongs to no one stratum: release groups and places.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use super::broods::Broods;
use super::filing::Filing;
use super::releases::{ReleaseFacts, code_of};
use crate::estimate::hinrichsen::MarkRates;
use crate::event::{Event, Fact, FactRef, Location, Name, Rearing, Release, Species};
use crate::settings::Shedding;

/// RMIS location types. One code can stand under several.
const RECOVERY_SITE: u8 = 1;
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

/// A tag code, with its release if there is a record of that.
#[derive(Clone, Copy)]
pub struct Tag<'a> {
    pub code: &'a Name,
    pub release: Option<&'a Release>,
}

#[derive(Default)]
pub struct Catalog {
    releases: ReleaseFacts,
    locations: Filing<(Name, u8)>,
    by_species: OnceLock<BTreeMap<Species, Releases>>,
    broods: OnceLock<Broods>,
    is_stale: bool,
    shedding: Vec<Shedding>,
    /// The releases that `shedding` corrects.
    after_shedding: BTreeMap<Name, Release>,
}

impl Catalog {
    pub fn new(shedding: &[Shedding]) -> Self {
        Self { shedding: shedding.to_vec(), ..Self::default() }
    }

    /// Takes in each of `facts` that is a release or a place, or takes it out.
    pub fn update(&mut self, facts: &[FactRef], are_added: bool) {
        facts.iter().for_each(|fact| self.update_one(fact, are_added));
        self.releases.enter_all();
    }

    fn update_one(&mut self, fact: &FactRef, is_added: bool) {
        match &fact.event {
            Event::Release(release) => {
                self.releases.update(fact, is_added);
                (self.by_species, self.broods) = Default::default();
                self.after_shedding.remove(&release.tag_code);
                let shedding = Shedding::of(&self.shedding, &release.tag_code);
                if shedding.is_some() {
                    self.releases.enter_all();
                }
                let corrected =
                    shedding.and_then(|shedding| Some(shedding.corrected(self.release(&release.tag_code)?)));
                self.after_shedding.extend(corrected.map(|corrected| (release.tag_code.clone(), corrected)));
            }
            Event::Location(place) => self.locations.update((place.code.clone(), place.location_type), fact, is_added),
            _ => return,
        }
        self.is_stale = true;
    }

    /// Whether anything has changed since the last call.
    pub fn take_news(&mut self) -> bool {
        std::mem::take(&mut self.is_stale)
    }

    fn summarise(&self) -> BTreeMap<Species, Releases> {
        let mut by_species: BTreeMap<_, Releases> = BTreeMap::new();
        for release in self.all_releases() {
            let (summary, released) = (by_species.entry(release.species).or_default(), release.released() as f64);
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
        by_species
    }

    pub fn facts(&self) -> impl Iterator<Item = &FactRef> {
        self.releases.in_order().chain(self.locations.all())
    }

    /// In order of code, as [`Self::release`] gives them.
    pub fn all_releases(&self) -> impl Iterator<Item = &Release> {
        // A correction can give two releases one code.
        let mut last = None;
        let firsts = self.releases.in_order().filter(move |fact| last.replace(code_of(fact)) != Some(code_of(fact)));
        firsts.filter_map(|fact| self.after_any_shedding(fact))
    }

    pub fn release_fact(&self, tag_code: &Name) -> Option<&FactRef> {
        self.releases.like(tag_code).filter(|fact| *code_of(fact) == **tag_code).min_by_key(|fact| &fact.id)
    }

    /// With any shedding that `season.toml` gives allowed for.
    pub fn release(&self, tag_code: &Name) -> Option<&Release> {
        self.after_any_shedding(self.release_fact(tag_code)?)
    }

    /// The release of each of `codes`, far sooner than one by one.
    pub fn release_of_each<'a>(&self, codes: impl Iterator<Item = &'a Name> + Clone) -> Box<[Option<&Release>]> {
        self.releases.fetch(codes.clone().map(|code| &**code));
        codes.map(|code| self.release(code)).collect()
    }

    pub fn tag<'a>(&'a self, code: &'a Name) -> Tag<'a> {
        Tag { code, release: self.release(code) }
    }

    fn after_any_shedding<'a>(&'a self, fact: &'a Fact) -> Option<&'a Release> {
        match &fact.event {
            Event::Release(release) => Some(self.after_shedding.get(&release.tag_code).unwrap_or(release)),
            _ => None,
        }
    }

    /// For a code that has no release: that of the only one which differs from it in leading zeros alone.
    pub fn fitting_code(&self, read: &Name) -> Option<&Name> {
        self.releases.may_differ_from(read).then_some(())?;
        let mut fitting = self.releases.like(read);
        match (&fitting.next()?.event, fitting.next()) {
            (Event::Release(release), None) if release.tag_code != *read => Some(&release.tag_code),
            _ => None,
        }
    }

    pub fn releases_of(&self, species: Option<Species>) -> Releases {
        species
            .and_then(|species| self.by_species.get_or_init(|| self.summarise()).get(&species))
            .copied()
            .unwrap_or_default()
    }

    pub fn broods(&self) -> &Broods {
        self.broods.get_or_init(|| Broods::of(self.all_releases()))
    }

    /// The hatchery's name, or failing that its location code.
    pub fn hatchery_of<'a>(&'a self, release: &'a Release) -> Option<&'a Name> {
        let code = release.hatchery_location.as_ref();
        let listed = || self.location(code?, HATCHERY)?.name.as_ref();
        release.hatchery.as_ref().or_else(listed).or(code)
    }

    pub fn catch_area(&self, code: &Name) -> Option<&Location> {
        self.location(code, CATCH_AREA).or_else(|| self.location(code, RECOVERY_SITE))
    }

    fn location(&self, code: &Name, location_type: u8) -> Option<&Location> {
        match &self.locations.get(&(code.clone(), location_type)).next()?.event {
            Event::Location(location) => Some(location),
            _ => None,
        }
    }
}
