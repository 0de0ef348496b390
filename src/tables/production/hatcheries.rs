//! The hatchery stocks of one species, numbered, with the release groups of each brood.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;

use crate::abundance::Stratum;
use crate::estimate::production::incidental::Brood;
use crate::estimate::production::{AGES, Component, Group, Marking, Scheme, Tags, WildEstimator};
use crate::event::{Name, Rearing, Release, ReleaseGroup, Run, Species};
use crate::ledger::Catalog;
use crate::season::Season;
use crate::settings::ProductionConfig;
use crate::tally::Keeps;

/// A hatchery's fish of one run, or a watershed's.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stock {
    pub run: Option<Run>,
    pub name: String,
}

/// One brood's releases.
#[derive(Default)]
struct Groups {
    /// The sums of its other groups and of its stealth groups.
    markings: [Marking; 2],
    surrogate_fish: f64,
}

pub struct Hatcheries<'a> {
    settings: &'a ProductionConfig,
    /// Where a code is in several, the first counts.
    catalogs: Vec<&'a Catalog>,
    species: Species,
    usual_run: Option<Run>,
    pub stocks: Vec<Stock>,
    broods: BTreeMap<(usize, Option<u16>), Groups>,
}

impl<'a> Hatcheries<'a> {
    /// From the releases of `season` and of its other seasons. Those that name no run are of `usual_run`.
    pub fn new(season: &'a Season, species: Species, usual_run: Option<Run>) -> Self {
        let catalogs = season.with_others().map(|season| &season.ledger().catalog).collect();
        let (settings, stocks, broods) = (&season.config().production, Vec::new(), BTreeMap::new());
        let mut hatcheries = Self { settings, catalogs, species, usual_run, stocks, broods };
        let mut broods: HashMap<_, Groups> = HashMap::default();
        for (place, catalog) in hatcheries.catalogs.iter().enumerate() {
            let is_first =
                |release: &&Release| hatcheries.find(&release.tag_code, &hatcheries.catalogs[..place]).is_none();
            for release in catalog.all_releases().filter(|release| hatcheries.holds(release)).filter(is_first) {
                let (groups, group) = (
                    broods.entry((hatcheries.stock_of(catalog, release), release.brood_year)).or_default(),
                    hatcheries.group(release),
                );
                groups.markings[usize::from(group == Group::Stealth)].add(marking(release));
                groups.surrogate_fish +=
                    if group == Group::Surrogate { f64::from(release.clipped_tagged) } else { 0.0 };
            }
        }
        let stocks = BTreeSet::from_iter(broods.keys().map(|(stock, _)| *stock));
        hatcheries.stocks = stocks.into_iter().map(|(run, name)| Stock { run, name: name.to_owned() }).collect();
        hatcheries.broods =
            broods.into_iter().map(|((stock, year), groups)| ((hatcheries.number_of(stock), year), groups)).collect();
        hatcheries
    }

    fn holds(&self, release: &Release) -> bool {
        release.species == self.species && release.rearing == Rearing::Hatchery
    }

    fn find(&self, tag_code: &Name, catalogs: &[&'a Catalog]) -> Option<(&'a Catalog, &'a Release)> {
        catalogs
            .iter()
            .find_map(|catalog| Some((*catalog, catalog.release(tag_code).filter(|release| self.holds(release))?)))
    }

    fn stock_of(&self, catalog: &'a Catalog, release: &'a Release) -> (Option<Run>, &'a str) {
        (release.run.or(self.usual_run), catalog.hatchery_of(release).map_or("unnamed hatchery", |name| name))
    }

    fn number_of(&self, stock: (Option<Run>, &str)) -> usize {
        self.stocks.partition_point(|other| (other.run, other.name.as_str()) < stock)
    }

    fn group(&self, release: &Release) -> Group {
        match release.group {
            _ if marking(release).is_stealth() => Group::Stealth,
            _ if self.settings.surrogate_codes.contains(&release.tag_code) => Group::Surrogate,
            Some(ReleaseGroup::Surrogate) => Group::Surrogate,
            Some(ReleaseGroup::AdHoc) => Group::AdHoc,
            _ => Group::Fractional,
        }
    }

    fn tag_group(&self, tag_code: &Name) -> Option<TagGroup<'_>> {
        let (catalog, release) = self.find(tag_code, &self.catalogs)?;
        let hatchery = self.number_of(self.stock_of(catalog, release));
        let brood = &self.broods[&(hatchery, release.brood_year)].markings;
        Some(TagGroup { release, hatchery, brood, group: self.group(release), scheme: self.settings.scheme })
    }

    /// The brood of `hatchery` that is of each age in `year`.
    pub fn broods(&self, hatchery: usize, year: u16) -> [Brood; AGES] {
        std::array::from_fn(|age| {
            let groups = self.broods.get(&(hatchery, year.checked_sub(age as u16)));
            groups.map_or_else(Brood::default, |groups| Brood::of(&groups.markings, groups.surrogate_fish))
        })
    }

    /// The stealth fish released for each clipped and tagged one, in the brood that `tags` of `year` are from.
    pub fn stealth_per_clipped(&self, tags: &Tags, year: Option<u16>) -> f64 {
        let brood = self.broods.get(&(tags.hatchery, year.and_then(|year| year.checked_sub(tags.age as u16))));
        brood.map_or(0.0, |groups| {
            let clipped: f64 = groups.markings.iter().map(|group| group.clipped_tagged).sum();
            Brood::of(&groups.markings, 0.0).stealth / clipped.max(1.0)
        })
    }

    /// The hatchery that `season.toml` names for `wild`, or else the only one that could stand for it.
    pub fn surrogate_of(&self, wild: &Stock, estimator: WildEstimator) -> Option<usize> {
        let only = |mut numbers: Vec<usize>| numbers.pop().filter(|_| numbers.is_empty());
        let those = |holds: &dyn Fn(usize, &Stock) -> bool| {
            (0..self.stocks.len()).filter(|number| holds(*number, &self.stocks[*number])).collect()
        };
        let has_surrogates = |number: usize| {
            self.broods.range((number, None)..(number + 1, None)).any(|(_, groups)| groups.surrogate_fish > 0.0)
        };
        match self.settings.watersheds.get(&wild.name).and_then(|settings| settings.surrogate.as_ref()) {
            Some(name) => only(those(&|_, stock| stock.name == *name && stock.run == wild.run))
                .or_else(|| only(those(&|_, stock| stock.name == *name))),
            None => only(those(&|number, stock| stock.run == wild.run && has_surrogates(number)))
                .or_else(|| only(those(&|_, stock| stock.run == wild.run && estimator == WildEstimator::Pooled))),
        }
    }
}

/// One release of a hatchery, with what it shares with the rest of its brood.
#[derive(Clone, Copy)]
pub struct TagGroup<'a> {
    pub release: &'a Release,
    hatchery: usize,
    brood: &'a [Marking; 2],
    group: Group,
    scheme: Scheme,
}

impl TagGroup<'_> {
    /// `count` of its tags in `stratum`, if its samplers could have found them.
    pub fn tags(self, count: f64, stratum: &Stratum, component: Component) -> Option<Tags> {
        let Self { release, hatchery, brood, group, scheme } = self;
        let is_selective = stratum.tally.keeps == Keeps::Clipped && component != Component::Escapement;
        let scheme = if is_selective { Scheme::S2 } else { scheme };
        let untagged =
            marking(release).untagged(brood, scheme, component, stratum.tally.unclipped_tags_found(release))?;
        let age = stratum.tally.labels.year.zip(release.brood_year).and_then(|(year, brood)| year.checked_sub(brood));
        Some(Tags { hatchery, age: usize::from(age.unwrap_or(0)).min(AGES - 1), group, count, untagged })
    }
}

#[derive(Clone, Copy)]
pub struct KnownCode<'a> {
    /// In the season that the tag was found in, of any species and rearing.
    pub release: Option<&'a Release>,
    pub of_hatchery: Option<TagGroup<'a>>,
}

/// The tag codes of one year. They are few among all the releases, and each is found in many strata.
pub struct Codes<'a> {
    hatcheries: &'a Hatcheries<'a>,
    catalog: &'a Catalog,
    known: HashMap<Name, KnownCode<'a>>,
}

impl<'a> Codes<'a> {
    pub fn new(hatcheries: &'a Hatcheries<'a>, found_in: &'a Season) -> Self {
        Self { hatcheries, catalog: &found_in.ledger().catalog, known: HashMap::default() }
    }

    pub fn look_up(&mut self, code: &Name) -> KnownCode<'a> {
        self.known.get(code).copied().unwrap_or_else(|| {
            let known = KnownCode { release: self.catalog.release(code), of_hatchery: self.hatcheries.tag_group(code) };
            self.known.insert(code.clone(), known);
            known
        })
    }
}

fn marking(release: &Release) -> Marking {
    Marking {
        clipped_tagged: release.clipped_tagged.into(),
        unclipped_tagged: release.unclipped_tagged.into(),
        clipped_untagged: release.clipped_untagged.into(),
        unclipped_untagged: release.unclipped_untagged.into(),
    }
}
