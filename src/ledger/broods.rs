//! Hatchery releases by brood: the fish that no tag of their own can show, and which of them a stratum could hold.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::sync::{Mutex, PoisonError};

use foldhash::HashMap;

use crate::event::rmis_codes::region_of;
use crate::event::{Name, Rearing, Release, Run, Species, name_key};

/// A release with fewer clipped than this cannot be measured by its clips.
const LEAST_CLIP_RATE: f64 = 0.5;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct StandsFor {
    pub clipped: f64,
    pub unclipped: f64,
    /// Those of the unclipped that are from releases with no tags and few clips, whose survival nothing shows.
    pub unmarked: f64,
}

impl StandsFor {
    fn add(&mut self, more: Self) {
        *self = Self {
            clipped: self.clipped + more.clipped,
            unclipped: self.unclipped + more.unclipped,
            unmarked: self.unmarked + more.unmarked,
        };
    }

    fn over(self, tags: f64) -> Self {
        Self { clipped: self.clipped / tags, unclipped: self.unclipped / tags, unmarked: self.unmarked / tags }
    }

    pub fn fish(self) -> f64 {
        self.clipped + self.unclipped
    }
}

/// One hatchery's fish of one species, run and year.
#[derive(Clone, Default)]
struct Brood {
    name: Option<Name>,
    all: StandsFor,
    /// The clipped and the unclipped tagged fish of the groups that have clipped ones.
    tagged: [f64; 2],
    /// The tagged fish and all the fish of groups that have only unclipped tags, as half of a double-index pair has.
    stealth: [f64; 2],
    untagged: StandsFor,
}

impl Brood {
    fn has_tags_to_find(&self, has_detector: bool) -> bool {
        self.tagged[0] > 0.0 || (has_detector && self.stealth[0] > 0.0)
    }
}

/// Species, brood year, run, and the hatchery by its location code or else its name.
type BroodKey = (Species, Option<u16>, Option<Run>, Option<Name>);

fn key_of(release: &Release) -> BroodKey {
    (
        release.species,
        release.brood_year,
        release.run,
        release.hatchery_location.as_ref().or(release.hatchery.as_ref()).cloned(),
    )
}

/// What is known of where a stratum's hatchery fish came from.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Whence {
    pub species: Species,
    pub run: Option<Run>,
    pub year: Option<u16>,
    /// The RMIS code of an inland place.
    pub location: Option<Name>,
    /// As `season.toml` lists them.
    pub hatcheries: Vec<String>,
    pub has_detector: bool,
}

/// The clip rates of some broods.
#[derive(Debug, Clone, Copy, Default)]
pub struct ClipRates {
    pub clipped: f64,
    pub unclipped: f64,
    /// How far each brood's unclipped fish are from what the common rate gives it: the sum, and the root of the squares.
    pub differences: [f64; 2],
}

impl ClipRates {
    fn of(broods: impl Iterator<Item = StandsFor> + Clone) -> Self {
        let (clipped, unclipped) =
            broods.clone().fold((0.0, 0.0), |sum, own| (sum.0 + own.clipped, sum.1 + own.unclipped));
        let rates = Self { clipped, unclipped, differences: [0.0; 2] };
        let differences = broods.map(|own| own.unclipped - rates.unclipped_per_clip() * own.clipped);
        let [sum, squares] = differences.fold([0.0; 2], |[sum, squares], own| [sum + own.abs(), squares + own * own]);
        Self { differences: [sum, squares.sqrt()], ..rates }
    }

    pub fn unclipped_per_clip(&self) -> f64 {
        if self.clipped > 0.0 { self.unclipped / self.clipped } else { 0.0 }
    }
}

/// The hatchery fish that a stratum could hold, as they were released.
#[derive(Debug, Clone, Copy, Default)]
pub struct Possible {
    pub all: ClipRates,
    pub clipped_tagged: f64,
    /// The same broods, each weighted by its clipped fish that have no tag.
    pub of_untagged_clips: ClipRates,
    /// The broods in which its samplers could find no tag, less their `unmarked` fish.
    pub without_tags: ClipRates,
    /// The fish of those broods that neither tags nor clips can show.
    pub unmarked: f64,
    /// Whether no brood was of a usual age, so that all the others stand in.
    pub are_of_other_years: bool,
    /// The place of the first of the listed hatcheries that released none of them.
    pub unknown_hatchery: Option<usize>,
}

impl Possible {
    pub fn released(&self) -> f64 {
        self.all.clipped + self.all.unclipped
    }
}

#[derive(Default)]
pub struct Broods {
    by_key: HashMap<BroodKey, Brood>,
    /// The keys of those.
    in_order: BTreeSet<BroodKey>,
    known: Mutex<HashMap<Whence, Possible>>,
}

fn usual_ages(species: Species) -> RangeInclusive<u16> {
    match species {
        Species::Pink => 2..=2,
        Species::Coho => 2..=3,
        Species::Sockeye | Species::Chum => 3..=5,
        _ => 2..=5,
    }
}

impl Broods {
    pub fn of<'a>(releases: impl Iterator<Item = &'a Release>) -> Self {
        let mut broods: HashMap<_, Brood> = HashMap::default();
        for release in releases.filter(|release| release.rearing == Rearing::Hatchery && release.released() > 0) {
            let (brood, clipped, released) =
                (broods.entry(key_of(release)).or_default(), release.clipped() as f64, release.released() as f64);
            let fish = StandsFor { clipped, unclipped: released - clipped, unmarked: 0.0 };
            brood.all.add(fish);
            brood.name = brood.name.take().or_else(|| release.hatchery.clone());
            let [with_clip, without] = [release.clipped_tagged, release.unclipped_tagged].map(f64::from);
            match (with_clip > 0.0, without > 0.0) {
                (true, _) => brood.tagged = [brood.tagged[0] + with_clip, brood.tagged[1] + without],
                (false, true) => brood.stealth = [brood.stealth[0] + without, brood.stealth[1] + fish.unclipped],
                (false, false) => {
                    let unmarked = if clipped < LEAST_CLIP_RATE * released { fish.unclipped } else { 0.0 };
                    brood.untagged.add(StandsFor { unmarked, ..fish });
                }
            }
        }
        Self { in_order: broods.keys().cloned().collect(), by_key: broods, known: Mutex::default() }
    }

    /// The fish of its brood's other releases that each tag of `release` must stand for, as a sample can find no tag of theirs.
    pub fn siblings(&self, release: &Release, detector_share: f64) -> StandsFor {
        let Some(brood) = self.by_key.get(&key_of(release)).filter(|_| release.rearing == Rearing::Hatchery) else {
            return StandsFor::default();
        };
        let mut siblings = brood.untagged;
        siblings.unclipped += if detector_share > 0.0 { 0.0 } else { brood.stealth[1] };
        match (release.clipped_tagged > 0, brood.tagged[0] > 0.0) {
            (true, _) => siblings.over(brood.tagged[0] + detector_share * brood.tagged[1]),
            (false, false) if detector_share * brood.stealth[0] > 0.0 => {
                siblings.over(detector_share * brood.stealth[0])
            }
            _ => StandsFor::default(),
        }
    }

    pub fn possible(&self, whence: Whence) -> Possible {
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        *known.entry(whence).or_insert_with_key(|whence| self.work_out(whence))
    }

    fn work_out(&self, whence: &Whence) -> Possible {
        let of_years = |first: Option<u16>, last: Option<u16>| {
            let from_first = self.in_order.range((whence.species, first, None, None)..);
            let keys = from_first.take_while(move |(species, year, ..)| *species == whence.species && *year <= last);
            keys.map(|key| (key, &self.by_key[key]))
        };
        let ages = usual_ages(whence.species);
        let of_age = whence
            .year
            .map(|year| of_years(Some(year.saturating_sub(*ages.end())), Some(year.saturating_sub(*ages.start()))));
        let mut broods = Vec::from_iter(of_age.into_iter().flatten().chain(of_years(None, None)));
        let are_of_other_years = broods.is_empty() && whence.year.is_some();
        if broods.is_empty() || whence.year.is_none() {
            broods = of_years(None, whence.year.or(Some(u16::MAX))).collect();
        }
        let listed = Vec::from_iter(whence.hatcheries.iter().map(|name| name_key(name)));
        let is_of = |wanted: &String, key: &BroodKey, brood: &Brood| {
            key.3.iter().chain(&brood.name).any(|name| name_key(name) == *wanted)
        };
        let unknown_hatchery =
            listed.iter().position(|name| !broods.iter().any(|(key, brood)| is_of(name, key, brood)));
        let mut narrow = |keeps: &dyn Fn(&BroodKey, &Brood) -> bool| {
            if broods.iter().any(|(key, brood)| keeps(key, brood)) {
                broods.retain(|(key, brood)| keeps(key, brood));
            }
        };
        if !listed.is_empty() {
            narrow(&|key, brood| listed.iter().any(|name| is_of(name, key, brood)));
        }
        narrow(&|key, _| whence.run.is_none() || key.2.is_none() || key.2 == whence.run);
        if let Some(location) = &whence.location {
            narrow(&|key, _| key.3.as_deref().is_some_and(|code| region_of(code) == region_of(location)));
            narrow(&|key, _| key.3.as_ref() == Some(location));
        }
        let broods = || broods.iter().map(|(_, brood)| *brood);
        let without_tags = || broods().filter(|brood| !brood.has_tags_to_find(whence.has_detector));
        let unmarked = |brood: &Brood| brood.untagged.unmarked + brood.stealth[1];
        let by_untagged_clips = broods().filter(|brood| brood.all.clipped > brood.tagged[0]);
        Possible {
            are_of_other_years,
            unknown_hatchery,
            all: ClipRates::of(broods().map(|brood| brood.all)),
            clipped_tagged: broods().map(|brood| brood.tagged[0]).sum(),
            of_untagged_clips: ClipRates::of(
                by_untagged_clips
                    .map(|brood| brood.all.over(brood.all.clipped / (brood.all.clipped - brood.tagged[0]))),
            ),
            without_tags: ClipRates::of(
                without_tags().map(|brood| StandsFor { unclipped: brood.all.unclipped - unmarked(brood), ..brood.all }),
            ),
            unmarked: without_tags().map(unmarked).sum(),
        }
    }
}
