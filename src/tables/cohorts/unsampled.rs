//! Catches and escapements that have no sample, or whose heads are all unread. Their tags would otherwise count as 0.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::reporters::{Place, Report, Stock};
use crate::abundance::Stratum;
use crate::event::Species;

/// An agency's fishery, and its location or else its name. With neither it is the whole fishery.
type Site<'a> = (Species, Place, &'a str, &'a str, Option<&'a str>);

/// Its own, and that of its whole fishery. One stream or hatchery says nothing of another.
fn sites<'a>(species: Species, stratum: &'a Stratum, report: Report<'a>) -> impl Iterator<Item = Site<'a>> {
    let (by, labels) = (report.by, &stratum.tally.labels);
    let own = labels.location_code.as_deref().unwrap_or(&labels.stratum);
    let whole = matches!(by.place, Place::Ocean | Place::RiverFishery).then_some(None);
    [Some(own)].into_iter().chain(whole).map(move |own| (species, by.place, by.agency, &*labels.fishery, own))
}

type WithFish<'a> = (&'a Stratum, Report<'a>, f64);

#[derive(Default)]
pub struct Unsampled<'a> {
    /// The fish of all the strata that have a sample.
    sampled: HashMap<Site<'a>, f64>,
    /// The tags found in those, by stock and age.
    tags: HashMap<(Site<'a>, Stock<'a>, u16), f64>,
    /// By run year.
    strata: BTreeMap<(Species, u16), Vec<WithFish<'a>>>,
}

impl<'a> Unsampled<'a> {
    pub fn add(&mut self, species: Species, stratum: &'a Stratum, report: Report<'a>, fish: f64) {
        self.strata.entry((species, report.year)).or_default().push((stratum, report, fish));
    }

    pub fn add_sampled(&mut self, species: Species, stratum: &'a Stratum, report: Report<'a>, fish: f64) {
        sites(species, stratum, report).for_each(|site| *self.sampled.entry(site).or_default() += fish);
    }

    pub fn add_tags(&mut self, stratum: &'a Stratum, report: Report<'a>, (stock, age): (Stock<'a>, u16), tags: f64) {
        sites(stock.0, stratum, report).for_each(|site| *self.tags.entry((site, stock, age)).or_default() += tags);
    }

    /// The strata of `year`, each with the tags of `stock` at `age` that the usual sample there would have held.
    pub fn tags_missed(
        &self,
        stock: Stock<'a>,
        age: u16,
        year: u16,
    ) -> impl Iterator<Item = (&'a Stratum, Place, f64)> {
        self.strata.get(&(stock.0, year)).into_iter().flatten().filter_map(move |(stratum, report, fish)| {
            let (site, sampled) =
                sites(stock.0, stratum, *report).find_map(|site| Some((site, self.sampled.get(&site)?)))?;
            Some((*stratum, report.by.place, fish * self.tags.get(&(site, stock, age))? / sampled))
        })
    }
}
