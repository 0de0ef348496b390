//! What is looked up and belongs to no one stratum: release groups and places.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use foldhash::HashMap;

use super::broods::Broods;
use super::filing::Filing;
use super::releases::{ReleaseFacts, code_of, release_of};
use super::respelt_releases;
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
    /// By location code, as any release has them.
    hatchery_names: OnceLock<HashMap<Name, Name>>,
    is_stale: bool,
    shedding: Vec<Shedding>,
    /// The releases that are not as their own records have them: after any `shedding`, or as a twin has revised them.
    adjusted: BTreeMap<Name, Release>,
    /// The codes of records that are another release's, with that code damaged. Each has its proper code.
    damaged_codes: BTreeMap<Name, Name>,
    /// For the proper codes of those, the one record that counts.
    latest: BTreeMap<Name, FactRef>,
}

impl Catalog {
    pub fn new(shedding: &[Shedding]) -> Self {
        Self { shedding: shedding.to_vec(), ..Self::default() }
    }

    /// Takes in each of `facts` that is a release or a place, or takes it out.
    pub fn update(&mut self, facts: &[FactRef], are_added: bool) {
        let mut to_adjust = Vec::new();
        for fact in facts {
            match &fact.event {
                Event::Release(Release { tag_code, .. }) => {
                    self.releases.update(fact, are_added);
                    (self.by_species, self.broods, self.hatchery_names) = Default::default();
                    let is_plain =
                        !self.releases.may_differ_from(tag_code) && Shedding::of(&self.shedding, tag_code).is_none();
                    to_adjust.extend((!is_plain).then_some(tag_code));
                }
                Event::Location(place) => {
                    self.locations.update((place.code.clone(), place.location_type), fact, are_added)
                }
                _ => continue,
            }
            self.is_stale = true;
        }
        self.releases.enter_all();
        to_adjust.into_iter().for_each(|code| self.adjust(code));
    }

    /// Works out again what counts of `changed` and of the codes that differ from it only in zeros.
    fn adjust(&mut self, changed: &Name) {
        let alike = Vec::from_iter(self.releases.like(changed).cloned());
        let releases = Vec::from_iter(alike.iter().filter_map(|fact| release_of(fact)));
        for code in releases.iter().map(|release| &release.tag_code).chain([changed]) {
            self.adjusted.remove(code);
            self.damaged_codes.remove(code);
            self.latest.remove(code);
        }
        if let Some((proper, latest)) = respelt_releases::one_of(&alike) {
            let others = releases.iter().map(|release| &release.tag_code).filter(|code| *code != proper);
            self.damaged_codes.extend(others.map(|code| (code.clone(), proper.clone())));
            self.latest.insert(proper.clone(), latest.clone());
        }
        for code in releases.iter().map(|release| &release.tag_code) {
            let shedding = Shedding::of(&self.shedding, code);
            let own = self.release_fact(code).and_then(|fact| release_of(fact));
            if let Some(own) = own.filter(|own| shedding.is_some() || own.tag_code != *code) {
                let own = Release { tag_code: code.clone(), ..own.clone() };
                self.adjusted.insert(code.clone(), shedding.map_or(own.clone(), |shedding| shedding.corrected(&own)));
            }
        }
    }

    /// Whether `fact` is a release that has come again, with or without the zeros of its code.
    pub fn is_replaced(&self, fact: &Fact) -> bool {
        let proper =
            |release: &Release| self.latest.get(self.damaged_codes.get(&release.tag_code).unwrap_or(&release.tag_code));
        release_of(fact).and_then(proper).is_some_and(|latest| latest.id != fact.id)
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
        self.releases.in_order().filter(|fact| !self.is_replaced(fact)).chain(self.locations.all())
    }

    /// In order of code, as [`Self::release`] gives them.
    pub fn all_releases(&self) -> impl Iterator<Item = &Release> {
        // A correction can give two releases one code.
        let mut last = None;
        let firsts = self.releases.in_order().filter(move |fact| last.replace(code_of(fact)) != Some(code_of(fact)));
        let proper =
            firsts.filter_map(|fact| release_of(fact)).filter(|own| !self.damaged_codes.contains_key(&own.tag_code));
        proper.map(|own| self.adjusted.get(&own.tag_code).unwrap_or(own))
    }

    pub fn release_fact(&self, tag_code: &Name) -> Option<&FactRef> {
        (!self.damaged_codes.contains_key(tag_code)).then_some(())?;
        let own =
            || self.releases.like(tag_code).filter(|fact| *code_of(fact) == **tag_code).min_by_key(|fact| &fact.id);
        self.latest.get(tag_code).or_else(own)
    }

    /// With any shedding that `season.toml` gives allowed for.
    pub fn release(&self, tag_code: &Name) -> Option<&Release> {
        self.adjusted.get(tag_code).or_else(|| release_of(self.release_fact(tag_code)?))
    }

    /// The release of each of `codes`, far sooner than one by one.
    pub fn release_of_each<'a>(&self, codes: impl Iterator<Item = &'a Name> + Clone) -> Box<[Option<&Release>]> {
        self.fetch_releases(codes.clone());
        codes.map(|code| self.release(code)).collect()
    }

    /// Brings the releases of `codes` from memory together, for a caller that is about to ask for each.
    pub fn fetch_releases<'a>(&self, codes: impl Iterator<Item = &'a Name>) {
        self.releases.fetch(codes.map(|code| &**code));
    }

    pub fn tag<'a>(&'a self, code: &'a Name) -> Tag<'a> {
        Tag { code, release: self.release(code) }
    }

    /// For a code that has no release: that of the only one which differs from it in leading zeros alone.
    pub fn fitting_code(&self, read: &Name) -> Option<&Name> {
        self.releases.may_differ_from(read).then_some(())?;
        let is_proper =
            |fact: &&FactRef| release_of(fact).is_some_and(|own| !self.damaged_codes.contains_key(&own.tag_code));
        let mut fitting = self.releases.like(read).filter(is_proper);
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
        let of_others = || code.and_then(|code| self.hatchery_names.get_or_init(|| self.names_by_code()).get(code));
        release.hatchery.as_ref().or_else(of_others).or_else(listed).or(code)
    }

    fn names_by_code(&self) -> HashMap<Name, Name> {
        let named = self.all_releases().filter_map(|own| own.hatchery_location.as_ref().zip(own.hatchery.as_ref()));
        HashMap::from_iter(named).into_iter().map(|(code, name)| (code.clone(), name.clone())).collect()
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
