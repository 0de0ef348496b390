//! What is looked up and belongs to no one stratum: release groups and places.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use super::broods::Broods;
use super::filing::{CodeFiling, Filing};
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

#[derive(Default)]
pub struct Catalog {
    releases: CodeFiling,
    /// The same by code. It is made when it is first asked for, as most tables only look releases up.
    in_order: OnceLock<Vec<FactRef>>,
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

    pub fn update(&mut self, fact: &FactRef, is_added: bool) {
        match &fact.event {
            Event::Release(release) => {
                self.releases.update(&release.tag_code, fact, is_added);
                (self.in_order, self.by_species, self.broods) = Default::default();
                self.after_shedding.remove(&release.tag_code);
                let shedding = Shedding::of(&self.shedding, &release.tag_code);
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

    fn in_order(&self) -> &[FactRef] {
        self.in_order.get_or_init(|| {
            // Most codes differ in their first bytes, which spares fetching them again for each comparison.
            let start = |fact: &Fact| {
                let code = code_of(fact).unwrap_or_default().as_bytes();
                u64::from_be_bytes(std::array::from_fn(|place| code.get(place).copied().unwrap_or(0)))
            };
            let mut facts = Vec::from_iter(self.releases.in_no_order().map(|fact| (start(fact), fact)));
            facts.sort_unstable_by(|(own_start, own), (other_start, other)| {
                own_start.cmp(other_start).then_with(|| (code_of(own), &own.id).cmp(&(code_of(other), &other.id)))
            });
            facts.into_iter().map(|(_, fact)| fact.clone()).collect()
        })
    }

    pub fn facts(&self) -> impl Iterator<Item = &FactRef> {
        self.in_order().iter().chain(self.locations.all())
    }

    /// In order of code, as [`Self::release`] gives them.
    pub fn all_releases(&self) -> impl Iterator<Item = &Release> {
        // A correction can give two releases one code.
        let firsts = self.in_order().chunk_by(|one, next| code_of(one) == code_of(next)).map(|alike| &alike[0]);
        firsts.filter_map(|fact| self.after_any_shedding(fact))
    }

    pub fn tag_codes(&self) -> impl Iterator<Item = &Name> {
        self.all_releases().map(|release| &release.tag_code)
    }

    pub fn release_fact(&self, tag_code: &Name) -> Option<&FactRef> {
        self.releases.get(tag_code).find(|fact| code_of(fact) == Some(&**tag_code))
    }

    /// With any shedding that `season.toml` gives allowed for.
    pub fn release(&self, tag_code: &Name) -> Option<&Release> {
        self.after_any_shedding(self.release_fact(tag_code)?)
    }

    fn after_any_shedding<'a>(&'a self, fact: &'a Fact) -> Option<&'a Release> {
        match &fact.event {
            Event::Release(release) => Some(self.after_shedding.get(&release.tag_code).unwrap_or(release)),
            _ => None,
        }
    }

    /// For a code that has no release: that of the only one which differs from it in leading zeros alone.
    pub fn fitting_code(&self, read: &Name) -> Option<&Name> {
        let mut fitting = self.releases.get(read);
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

fn code_of(fact: &Fact) -> Option<&str> {
    if let Event::Release(release) = &fact.event { Some(&release.tag_code) } else { None }
}
