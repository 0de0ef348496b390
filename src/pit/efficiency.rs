//! The share of passing tags that each PIT array read.

use std::collections::{BTreeMap, BTreeSet};

use super::Site;
use super::site::{Direction, Passage, Sites, Tags};
use super::weeks::tags_by_week;
use crate::estimate::Estimate;
use crate::estimate::chapman::TwoSamples;
use crate::estimate::efficiency::efficiency;
use crate::event::{Day, FactRef, Name, Species};
use crate::finding::{Cited, Code, Finding, Findings};
use crate::settings::Config;
use crate::words::{counted, some_of};

/// An array is dead if its efficiency is surely below this.
const DEAD: f64 = 0.05;

/// Fewer radio-tagged fish than this say less than another array does.
const ENOUGH_RADIO_TAGS: usize = 20;

/// What one kind of evidence says of one array, for one species.
#[derive(Debug, Clone)]
pub struct ArrayEfficiency {
    pub species: Option<Species>,
    /// Its Monday, if it is of one week's tags.
    pub week: Option<Day>,
    pub site: Name,
    /// Its place among the site's arrays.
    pub array: usize,
    /// What shows which tags passed. Blank if nothing does.
    pub evidence: &'static str,
    pub outcome: Result<Estimate, Finding>,
    pub findings: Findings,
    pub tags: usize,
    pub tags_known_passed: usize,
    pub tags_both: usize,
    pub tags_passing: Option<Estimate>,
    pub visits: u64,
    pub going_upstream: usize,
    pub going_downstream: usize,
}

/// One species at one site.
struct Place<'a> {
    name: &'a Name,
    site: &'a Site,
    species: Option<Species>,
    week: Option<Day>,
    /// The tags that each array read.
    read: Vec<Tags<'a>>,
    upstream: Tags<'a>,
    /// For each array that looks dead, the evidence.
    dead: Vec<Option<String>>,
}

/// For each array and species, and each week if asked, one from each kind of evidence, the best first.
pub fn of_arrays(sites: &Sites, config: &Config, is_by_week: bool) -> Vec<Vec<ArrayEfficiency>> {
    let mut found = Vec::new();
    for (name, site) in sites {
        let above: Vec<_> =
            sites.iter().filter(|(other, _)| config.is_upstream_of(other, name)).map(|(_, site)| &**site).collect();
        let passages = || above.iter().copied().chain([&**site]).flat_map(Site::passages);
        let mut all_species = BTreeSet::new();
        all_species.extend(passages().map(|passage| passage.species).chain(site.radio_tagged.values().copied()));
        all_species.extend(all_species.is_empty().then_some(None));
        for species in all_species {
            let read = (0..site.arrays.len())
                .map(|array| tags_at(site, species, |passage| passage.visits[array] > 0))
                .collect();
            let upstream = above.iter().flat_map(|site| tags_at(site, species, |_| true)).collect();
            let whole = Place { name, site, species, week: None, read, upstream, dead: Vec::new() };
            let weeks = if is_by_week { tags_by_week(site, &above, species) } else { BTreeMap::new() };
            let weeks: Vec<_> = weeks.iter().map(|(week, tags)| whole.in_week(*week, tags)).collect();
            for mut place in if weeks.is_empty() { vec![whole] } else { weeks } {
                place.dead = (0..site.arrays.len()).map(|array| place.deadness(array)).collect();
                found.extend((0..site.arrays.len()).map(|array| place.by_each_evidence(array)));
            }
        }
    }
    found
}

fn tags_at(site: &Site, species: Option<Species>, holds: impl Fn(&Passage) -> bool) -> Tags<'_> {
    site.passages().filter(|passage| passage.species == species && holds(passage)).map(|passage| passage.tag).collect()
}

impl<'a> Place<'a> {
    fn in_week(&self, week: Day, tags: &Tags<'a>) -> Self {
        let read = self.read.iter().map(|read| read & tags).collect();
        Self { week: Some(week), read, upstream: &self.upstream & tags, dead: Vec::new(), ..*self }
    }

    fn read_by_others(&self, array: usize, is_counted: impl Fn(usize) -> bool) -> Tags<'a> {
        (0..self.read.len())
            .filter(|other| *other != array && is_counted(*other))
            .flat_map(|other| self.read[other].iter().copied())
            .collect()
    }

    /// How many of the tags known to have passed `array` it read, if that is next to none.
    fn deadness(&self, array: usize) -> Option<String> {
        let passed = &self.read_by_others(array, |_| true) | &self.upstream;
        let read = passed.intersection(&self.read[array]).count();
        let name = &self.site.arrays[array].name;
        efficiency(read, passed.len()).filter(|estimate| estimate.upper < DEAD).map(|_| {
            format!(
                "the {name} array at {} read only {read} of the {} tags known to have passed, and looks dead",
                self.name,
                passed.len()
            )
        })
    }

    fn by_each_evidence(&self, array: usize) -> Vec<ArrayEfficiency> {
        // A radio-tagged fish that no antenna read has no week.
        let radio: Tags = self
            .site
            .radio_tagged
            .iter()
            .filter(|(_, species)| **species == self.species && self.week.is_none())
            .map(|(tag, _)| tag)
            .collect();
        let radio_rank = if radio.len() >= ENOUGH_RADIO_TAGS { 0 } else { 2 };
        let mut evidence = vec![
            ("paired_array", self.read_by_others(array, |other| self.dead[other].is_none())),
            ("upstream_sites", self.upstream.clone()),
        ];
        evidence.insert(radio_rank, ("radio_tags", radio));
        evidence.retain(|(_, passed)| !passed.is_empty());
        evidence.extend(evidence.is_empty().then(|| ("", Tags::new())));
        evidence.iter().map(|(source, passed)| self.by_evidence(array, source, passed)).collect()
    }

    fn by_evidence(&self, index: usize, evidence: &'static str, passed: &Tags) -> ArrayEfficiency {
        let (array, read) = (&self.site.arrays[index], &self.read[index]);
        let mut findings = Findings::default();
        self.dead.iter().flatten().for_each(|warning| findings.add(Code::DeadArray, warning.clone()));

        self.site
            .doubtful_days
            .iter()
            .for_each(|days| findings.push(Finding::new(Code::DoubtfulClock, days.to_string()).slight()));
        let outages =
            Vec::from_iter(array.outages.iter().filter(|outage| self.week.is_none_or(|week| outage.is_in(week))));
        if !outages.is_empty() {
            let text = format!(
                "{} ({}); fish that passed while no array was working go unnoticed",
                counted(outages.len() as u64, "outage", "outages"),
                some_of(&outages)
            );
            if outages.iter().any(|outage| outage.to.is_none()) {
                findings.add(Code::Outage, text)
            } else {
                findings.push(Finding::new(Code::Outage, text).slight())
            }
        }
        if !self.site.stray_antennas.is_empty() {
            let antennas = &self.site.stray_antennas;
            let text = format!(
                "reads from antennas that season.toml puts in no array count for none ({})",
                some_of(antennas.keys())
            );
            let cite = |(antenna, read): (&String, &Option<FactRef>)| {
                Some(Cited::used(
                    read.as_ref()?,
                    "antenna",
                    format!(
                        "antenna {antenna} is in no array of season.toml, so this and its other reads count for none"
                    ),
                ))
            };
            findings.push(Finding::new(Code::StrayAntenna, text).citing(antennas.iter().filter_map(cite)));
        }
        let both = passed.intersection(read).count();
        let outcome = efficiency(both, passed.len()).ok_or_else(|| {
            Finding::unavailable(
                Code::NoPassageEvidence,
                "nothing shows which tags passed: there is no second working array, site upstream or radio tag",
            )
        });
        let samples = TwoSamples { marked: read.len() as f64, examined: passed.len() as f64, recaptured: both as f64 };
        let passing = (both > 0 && self.dead[index].is_none()).then(|| samples.estimate());
        let passages = || {
            self.site.passages().filter(|passage| {
                passage.species == self.species
                    && passage.visits[index] > 0
                    && (self.week.is_none() || read.contains(passage.tag))
            })
        };
        let going = |direction: Direction| passages().filter(|passage| passage.direction == direction).count();
        ArrayEfficiency {
            species: self.species,
            week: self.week,
            site: self.name.clone(),
            array: index,
            evidence,
            outcome,
            findings,
            tags: read.len(),
            tags_known_passed: passed.len(),
            tags_both: both,
            tags_passing: passing,
            visits: passages().map(|passage| u64::from(passage.visits[index])).sum(),
            going_upstream: going(Direction::Upstream),
            going_downstream: going(Direction::Downstream),
        }
    }
}
