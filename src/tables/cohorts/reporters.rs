//! Holes in a stock's recoveries. Agencies report at their own pace, and one that is late looks like fish that never came.

use std::collections::{BTreeMap, BTreeSet};

use crate::event::{Name, Run, Species};
use crate::finding::{Code, Finding};
use crate::words::some_of;

/// Chance leaves none where this many were expected less than once in a hundred.
pub const FEWEST_EXPECTED: f64 = 5.0;

/// A reporter with fewer of a stock's tags in all its years has had only strays.
const FEWEST_USUAL: f64 = 10.0;

/// A hatchery's fish of one species and run.
pub type Stock<'a> = (Species, Option<Run>, Option<&'a Name>);

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Place {
    Ocean,
    RiverFishery,
    Hatchery,
    SpawningGround,
}

/// With its RMIS location code.
type Site<'a> = (Place, &'a Name);

/// An agency's records of one kind of fishery, or of one hatchery or stream.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Reporter<'a> {
    pub agency: &'a str,
    pub place: Place,
    /// The hatchery or stream, as one agency has many.
    pub location: Option<&'a Name>,
}

/// Where and in which run year some tags were reported.
#[derive(Clone, Copy)]
pub struct Report<'a> {
    pub by: Reporter<'a>,
    pub year: u16,
    pub location: Option<&'a Name>,
}

impl<'a> Report<'a> {
    pub fn new(agency: &'a str, place: Place, location: Option<&'a Name>, year: u16) -> Self {
        let is_escapement = matches!(place, Place::Hatchery | Place::SpawningGround);
        Self { by: Reporter { agency, place, location: location.filter(|_| is_escapement) }, year, location }
    }
}

#[derive(Default)]
pub struct Reporters<'a> {
    /// Those with a tag that can be used, of any stock, or with a sample that held none.
    present: BTreeSet<(Species, Reporter<'a>, u16)>,
    tags: BTreeMap<Stock<'a>, BTreeMap<(Reporter<'a>, u16), f64>>,
    by_location: BTreeMap<Site<'a>, BTreeMap<Stock<'a>, f64>>,
    /// The decoded tags of the catch/sample rows, less their recoveries.
    awaited: BTreeMap<(Species, u16), Vec<(Site<'a>, f64)>>,
}

impl<'a> Reporters<'a> {
    pub fn note_present(&mut self, species: Species, report: Report<'a>) {
        self.present.insert((species, report.by, report.year));
    }

    pub fn is_present(&self, species: Species, report: Report<'a>) -> bool {
        self.present.contains(&(species, report.by, report.year))
    }

    pub fn note_awaited(&mut self, species: Species, report: Report<'a>, tags: f64) {
        let at = report.location.map(|location| ((report.by.place, location), tags));
        self.awaited.entry((species, report.year)).or_default().extend(at);
    }

    pub fn add_tags(&mut self, stock: Stock<'a>, report: Report<'a>, tags: f64) {
        *self.tags.entry(stock).or_default().entry((report.by, report.year)).or_default() += tags;
        if let Some(location) = report.location {
            *self.by_location.entry((report.by.place, location)).or_default().entry(stock).or_default() += tags;
        }
    }

    pub fn has_tags(&self, stock: Stock<'a>, year: u16) -> bool {
        self.tags.get(&stock).is_some_and(|all| all.keys().any(|(_, own)| *own == year))
    }

    /// For each usual reporter with no records of `year`, the tags of `stock` that it usually has for each that the others have.
    fn absent(&self, stock: Stock<'a>, year: u16) -> Vec<(Reporter<'a>, f64)> {
        let Some(all) = self.tags.get(&stock) else { return Vec::new() };
        let is_present = |reporter: Reporter<'a>, year: u16| self.present.contains(&(stock.0, reporter, year));
        let sum = |is_wanted: &dyn Fn(Reporter<'a>, u16) -> bool| -> f64 {
            all.iter().filter(|((reporter, year), _)| is_wanted(*reporter, *year)).map(|(_, tags)| tags).sum()
        };
        let share = |usual: Reporter<'a>| {
            // Another agency may have taken its work over.
            let is_successor = |other: Reporter<'a>| {
                other.place == usual.place && sum(&|own, year| own == other && is_present(usual, year)) == 0.0
            };
            let (own, others) =
                (sum(&|own, _| own == usual), sum(&|own, year| own != usual && is_present(usual, year)));
            let (in_year, taken_over) =
                (sum(&|_, own| own == year), sum(&|other, own| own == year && is_successor(other)));
            (usual, ((in_year - taken_over) * own / others.max(1.0) - taken_over) / in_year.max(1.0))
        };
        let reporters = BTreeSet::from_iter(all.keys().map(|(reporter, _)| *reporter));
        let other_years = BTreeSet::from_iter(all.keys().map(|(_, own)| *own).filter(|own| *own != year));
        let is_usual = |reporter: &Reporter<'a>| {
            let years = other_years.iter().filter(|year| is_present(*reporter, **year)).count();
            2 * years >= other_years.len() && sum(&|own, _| own == *reporter) >= FEWEST_USUAL
        };
        reporters.into_iter().filter(|reporter| !is_present(*reporter, year)).filter(is_usual).map(share).collect()
    }

    /// The reporters that a brood lacks, given its `tags` by stock and run year. `is_slight` judges a number of tags.
    pub fn holes(&self, tags: &BTreeMap<(Stock<'a>, u16), f64>, is_slight: impl Fn(f64) -> bool) -> Option<Finding> {
        let mut expected = BTreeMap::<_, f64>::new();
        for ((stock, year), tags) in tags {
            for (reporter, share) in self.absent(*stock, *year) {
                *expected.entry((*year, reporter)).or_default() += tags * share;
            }
        }
        expected.retain(|_, tags| *tags >= FEWEST_EXPECTED);
        let lacking: f64 = expected.values().sum();
        let in_words = |(year, Reporter { agency, place, location }): &(u16, Reporter)| {
            let place = ["ocean", "river fishery", "hatchery", "spawning-ground"][*place as usize];
            let at = location.map_or(String::new(), |location| format!(" at {location}"));
            format!("{agency} {place} recoveries of {year}{at}").trim().to_owned()
        };
        let text = format!(
            "there are no usable {}; other years suggest that about {lacking:.0} of its tags are missing",
            some_of(expected.keys().map(in_words))
        );
        (!is_slight(lacking)).then(|| Finding::new(Code::YearMissing, text))
    }

    /// How many of the tags of `year` whose recoveries have not come are likely to be of `stock`.
    pub fn awaited(&self, stock: Stock<'a>, year: u16) -> f64 {
        let of_stock = |(at, tags): &(Site, f64)| {
            let found = self.by_location.get(at)?;
            Some(tags * found.get(&stock)? / found.values().sum::<f64>())
        };
        self.awaited.get(&(stock.0, year)).into_iter().flatten().filter_map(of_stock).sum()
    }
}
