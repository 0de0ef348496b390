//! The `arrays` table: the share of passing tags that each PIT array read.

use std::collections::BTreeSet;

use super::row::Row;
use crate::estimate::chapman::TwoSamples;
use crate::estimate::efficiency::efficiency;
use crate::event::{Name, PitTag, Species, text_or_blank};
use crate::finding::{Caveats, Gap};
use crate::season::pit::{Direction, Passage, Site, Sites, split_site_note};
use crate::season::query::Key;
use crate::settings::Config;
use crate::words::{counted, some_of};

/// An array is dead if its efficiency is surely below this.
const DEAD: f64 = 0.05;

/// Fewer radio-tagged fish than this say less than another array does.
const ENOUGH_RADIO_TAGS: usize = 20;

type Tags<'a> = BTreeSet<&'a PitTag>;

/// One species at one site.
struct Place<'a> {
    name: &'a Name,
    site: &'a Site,
    species: Option<Species>,
    /// The tags that each array read.
    read: Vec<Tags<'a>>,
    upstream: Tags<'a>,
    /// For each array that looks dead, the evidence.
    dead: Vec<Option<String>>,
    split_site_note: Option<String>,
}

/// From the best evidence of which tags passed, and from each kind.
pub fn rows(sites: &Sites, config: &Config) -> [Vec<Row>; 2] {
    let mut rows = [Vec::new(), Vec::new()];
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
            let mut place = Place {
                name,
                site,
                species,
                read,
                upstream: above.iter().flat_map(|site| tags_at(site, species, |_| true)).collect(),
                dead: Vec::new(),
                split_site_note: split_site_note(sites, name),
            };
            place.dead = (0..site.arrays.len()).map(|array| place.deadness(array)).collect();
            for own in (0..site.arrays.len()).map(|array| place.rows(array)) {
                let without_source = |row: &Row| Row {
                    keys: row.keys.iter().filter(|(key, _)| *key != Key::Source.name()).cloned().collect(),
                    ..row.clone()
                };
                rows[0].extend(own.first().map(without_source));
                rows[1].extend(own);
            }
        }
    }
    rows
}

fn tags_at(site: &Site, species: Option<Species>, holds: impl Fn(&Passage) -> bool) -> Tags<'_> {
    site.passages().filter(|passage| passage.species == species && holds(passage)).map(|passage| passage.tag).collect()
}

impl<'a> Place<'a> {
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

    /// A row from each kind of evidence, the best first.
    fn rows(&self, array: usize) -> Vec<Row> {
        let radio: Tags = self
            .site
            .radio_tagged
            .iter()
            .filter(|(_, species)| **species == self.species)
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
        evidence.iter().map(|(source, passed)| self.row(array, source, passed)).collect()
    }

    fn row(&self, index: usize, source: &str, passed: &Tags) -> Row {
        let (array, read) = (&self.site.arrays[index], &self.read[index]);
        let mut caveats = Caveats::default();
        self.dead.iter().flatten().for_each(|warning| caveats.doubt(warning.clone()));
        if let Some(note) = &self.split_site_note {
            caveats.doubt(note.clone());
        }
        self.site.doubtful_days.iter().for_each(|days| caveats.warn(days.to_string()));
        if !array.outages.is_empty() {
            let text = format!(
                "{} ({}); fish that passed while no array was working go unnoticed",
                counted(array.outages.len() as u64, "outage", "outages"),
                some_of(&array.outages)
            );
            if array.outages.iter().any(|outage| outage.to.is_none()) {
                caveats.doubt(text)
            } else {
                caveats.warn(text)
            }
        }
        if !self.site.stray_antennas.is_empty() {
            caveats.doubt(format!(
                "reads from antennas that season.toml puts in no array are left out ({})",
                some_of(&self.site.stray_antennas)
            ));
        }
        let both = passed.intersection(read).count();
        let outcome = efficiency(both, passed.len()).ok_or_else(|| {
            Gap::unavailable(
                "nothing shows which tags passed: there is no second working array, site upstream or radio tag",
            )
        });
        let samples = TwoSamples { marked: read.len() as f64, examined: passed.len() as f64, recaptured: both as f64 };
        let passing = (both > 0 && self.dead[index].is_none()).then(|| samples.estimate());
        let passages =
            || self.site.passages().filter(|passage| passage.species == self.species && passage.visits[index] > 0);
        let going = |direction: Direction| passages().filter(|passage| passage.direction == direction).count();
        let keys = [
            (Key::Species, text_or_blank(self.species)),
            (Key::Site, self.name.to_string()),
            (Key::Array, array.name.clone()),
            (Key::Source, source.to_owned()),
        ];
        let keys = keys.into_iter().map(|(key, value)| (key.name(), value)).collect();
        Row::new(keys, outcome, source.replace('_', " "), caveats)
            .with("tags", read.len())
            .with("tags_known_passed", passed.len())
            .with("tags_both", both)
            .with("tags_passing", passing.map(|estimate| estimate.value))
            .with("tags_passing_se", passing.map(|estimate| estimate.se()))
            .with("visits", passages().map(|passage| u64::from(passage.visits[index])).sum::<u64>())
            .with("going_upstream", going(Direction::Upstream))
            .with("going_downstream", going(Direction::Downstream))
            .with("test_tag_reads", array.test_tag_reads)
            .with("first_read", self.site.span.map(|[first, _]| first.to_string()))
            .with("last_read", self.site.span.map(|[_, last]| last.to_string()))
            .with("outages", serde_json::to_value(&array.outages).unwrap_or_default())
    }
}
