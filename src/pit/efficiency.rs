//! The share of passing tags that each PIT array read.

use std::collections::BTreeSet;

use super::bins::{Bin, Bins};
use super::doubts::doubts_of_reads;
use super::outages::Outage;
use super::passes::{Class, Classes, Evidence, Passes};
use super::river::{River, Station};
use super::site::{Array, Direction, Sites};
use crate::estimate::chapman::TwoSamples;
use crate::estimate::efficiency::{difference_score, efficiency};
use crate::estimate::{Estimate, Z_95};
use crate::event::{LocalTime, Name, Species};
use crate::finding::{Code, Finding, Findings};
use crate::settings::Config;
use crate::words::{counted, some_of};

/// An array is dead if its efficiency is surely below this.
const DEAD: f64 = 0.05;

/// Two shares of tags read differ at this normal score, which chance gives once in 400.
const DISAGREEING_SCORE: f64 = 3.0;

/// By the earlier rules, fewer radio-tagged fish than this said less than another array.
const ENOUGH_RADIO_TAGS: usize = 20;

const KINDS: [Evidence; 5] = [
    Evidence::RadioTags,
    Evidence::PairedArray,
    Evidence::UpstreamSites,
    Evidence::DownstreamSites,
    Evidence::Recaptures,
];
const PAIRED: u8 = Evidence::PairedArray.bit();

/// What some evidence says of one array, for one species.
#[derive(Debug, Clone)]
pub struct ArrayEfficiency {
    pub species: Option<Species>,
    /// The week, period or class of flow, if it is of one.
    pub bin: Option<String>,
    pub site: Name,
    /// The site codes whose reads are the site's.
    pub codes: Vec<Name>,
    pub array: String,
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
    pub test_tag_reads: u64,
    pub outages: Vec<Outage>,
    /// The site's first and last read.
    pub span: Option<[LocalTime; 2]>,
}

/// One species at one site.
struct Place<'a> {
    sites: &'a Sites,
    river: &'a River,
    index: usize,
    station: &'a Station,
    species: Option<Species>,
    bin: Option<(&'a Bin, &'a Bins)>,
    classes: &'a Classes<'a>,
    /// For each array that looks dead, the evidence.
    dead: Vec<Option<String>>,
}

/// For each array, species and bin: one from all the evidence, and then one from each kind if there are several.
pub fn of_arrays(
    sites: &Sites,
    river: &River,
    passes: &Passes,
    bins: Option<&Bins>,
    config: &Config,
) -> Vec<Vec<ArrayEfficiency>> {
    let (mut found, none) = (Vec::new(), Classes::new());
    let mut stations = Vec::from_iter(river.stations.iter().enumerate().filter(|_| !sites.is_empty()));
    stations.sort_by_key(|(_, station)| &station.name);
    for (index, station) in stations {
        let own = passes.range((index, None, None)..(index + 1, None, None));
        let mut groups = Vec::from_iter(own.map(|((_, species, bin), classes)| (*species, bin.as_ref(), classes)));
        groups.extend(groups.is_empty().then_some((None, None, &none)));
        for (species, bin, classes) in groups {
            let mut place =
                Place { sites, river, index, station, species, bin: bin.zip(bins), classes, dead: Vec::new() };
            place.dead = (0..station.arrays.len()).map(|array| place.deadness(array)).collect();
            let arrays = (0..station.arrays.len()).filter(|array| station.arrays[*array].has_antennas);
            found.extend(arrays.map(|array| place.by_each_evidence(array, config)));
        }
    }
    found
}

impl Place<'_> {
    fn tags(&self, holds: impl Fn(&Class) -> bool) -> usize {
        self.classes.iter().filter(|(class, _)| holds(class)).map(|(_, own)| own.tags).sum()
    }

    /// Whether any of the `kinds` of evidence shows that tags of `class` passed `array`.
    fn is_known(&self, class: &Class, array: usize, kinds: u8) -> bool {
        let is_twin = |other: &usize| *other != array && self.dead.get(*other).is_none_or(Option::is_none);
        let is_paired = || (0..self.station.arrays.len()).filter(is_twin).any(|other| class.read >> other & 1 == 1);
        class.known & kinds & !PAIRED != 0 || (class.known & kinds & PAIRED != 0 && is_paired())
    }

    /// The tags that `array` read of those that `holds`, and all of those.
    fn read_of(&self, array: usize, holds: impl Fn(&Class) -> bool) -> [usize; 2] {
        [self.tags(|class| holds(class) && class.read >> array & 1 == 1), self.tags(&holds)]
    }

    /// How many of the tags known to have passed `array` it read, if that is next to none.
    fn deadness(&self, array: usize) -> Option<String> {
        let ([read, passed], own) =
            (self.read_of(array, |class| self.is_known(class, array, u8::MAX)), &self.station.arrays[array]);
        efficiency(read, passed).filter(|estimate| own.has_antennas && estimate.upper < DEAD).map(|_| {
            let (array, site) = (&own.name, &self.station.name);
            format!(
                "the {array} array at {site} read only {read} of the {passed} tags known to have passed, and looks dead"
            )
        })
    }

    fn by_each_evidence(&self, array: usize, config: &Config) -> Vec<ArrayEfficiency> {
        let known = |kinds: u8| self.tags(|class| self.is_known(class, array, kinds));
        let mut kinds = Vec::from_iter(KINDS.into_iter().filter(|kind| known(kind.bit()) > 0));
        if kinds.first() == Some(&Evidence::RadioTags) && known(Evidence::RadioTags.bit()) < ENOUGH_RADIO_TAGS {
            kinds.rotate_left(1);
        }
        let mut found = Vec::from_iter(kinds.iter().map(|kind| self.by_evidence(array, kind.name(), kind.bit())));
        if kinds.len() > 1 && !config.by_earlier_rules {
            let disagreement =
                std::iter::once(array).chain(0..self.station.arrays.len()).find_map(|own| self.disagreement(own));
            let mut all = match disagreement {
                Some(_) => self.by_evidence(array, "all_but_the_paired_array", !PAIRED),
                None => self.by_evidence(array, "all_evidence", u8::MAX),
            };
            all.findings.extend(disagreement.clone().or_else(|| self.outside_disagreement(array)));
            found
                .iter_mut()
                .filter(|own| own.evidence == Evidence::PairedArray.name())
                .for_each(|own| own.findings.extend(disagreement.clone()));
            found.insert(0, all);
        }
        found.extend(found.is_empty().then(|| self.by_evidence(array, "", 0)));
        found
    }

    /// Arrays that fail together each seem to read nearly all that the other does.
    fn disagreement(&self, array: usize) -> Option<Finding> {
        let is_outside = |class: &Class| self.is_known(class, array, !PAIRED);
        let is_paired = |class: &Class| self.is_known(class, array, PAIRED);
        let paired = self.read_of(array, is_paired);
        let unpaired = self.read_of(array, |class| is_outside(class) && !is_paired(class));
        let text = format!(
            "the {} array read {} of the {} tags that the site's other arrays read, and {} of the {} that they missed; the arrays seem to fail together, so only tags seen elsewhere show their efficiency",
            self.station.arrays[array].name, paired[0], paired[1], unpaired[0], unpaired[1]
        );
        (difference_score(paired, unpaired) > DISAGREEING_SCORE).then(|| Finding::new(Code::EvidenceDisagrees, text))
    }

    fn outside_disagreement(&self, array: usize) -> Option<Finding> {
        KINDS.iter().find_map(|kind| {
            let is_own = |class: &Class| self.is_known(class, array, kind.bit());
            let (own, rest) = (
                self.read_of(array, is_own),
                self.read_of(array, |class| !is_own(class) && self.is_known(class, array, u8::MAX)),
            );
            let text = format!(
                "it read {} of the {} tags known from {}, and {} of the other {} known to have passed",
                own[0],
                own[1],
                kind.name().replace('_', " "),
                rest[0],
                rest[1]
            );
            (difference_score(own, rest).abs() > DISAGREEING_SCORE).then(|| Finding::new(Code::EvidenceDisagrees, text))
        })
    }

    /// Tags put in beyond an array never passed it, and only its reads can show that if their site is not on the river.
    fn misplaced_tagging(&self, array: usize, kinds: u8) -> Option<Finding> {
        let is_known = |class: &Class| self.is_known(class, array, kinds & !PAIRED);
        BTreeSet::from_iter(self.classes.keys().filter_map(|class| class.tagged_at)).into_iter().find_map(|site| {
            let [own, rest] = [true, false].map(|is_own| self.read_of(array, |class| is_known(class) && (class.tagged_at == Some(site)) == is_own));
            let text = format!(
                "it read {} of the {} tags put in at {site}, and {} of the other {}; if those never passed it, give {site} its place on the river",
                own[0], own[1], rest[0], rest[1]
            );
            let is_far_lower = 2 * own[0] * rest[1] < rest[0] * own[1];
            (is_far_lower && difference_score(rest, own) > DISAGREEING_SCORE).then(|| Finding::new(Code::EvidenceDisagrees, text))
        })
    }

    /// The arrays of the site codes that make up this one.
    fn parts(&self, array: usize) -> impl Iterator<Item = &Array> {
        let all =
            self.station.codes.iter().flat_map(|code| self.sites[code].arrays.iter().zip(self.river.nodes_of(code)));
        all.filter(move |(_, node)| **node == Some((self.index, array))).map(|(part, _)| part)
    }

    fn by_evidence(&self, array: usize, evidence: &'static str, kinds: u8) -> ArrayEfficiency {
        let ([both, passed], read) =
            (self.read_of(array, |class| self.is_known(class, array, kinds)), self.read_of(array, |_| true)[0]);
        let mut findings = Findings::default();
        self.dead.iter().flatten().for_each(|warning| findings.add(Code::DeadArray, warning.clone()));
        findings.extend(self.misplaced_tagging(array, kinds));
        let is_in_bin = |outage: &&Outage| self.bin.is_none_or(|(bin, bins)| bins.holds(bin, self.index, outage));
        let outages = Vec::from_iter(self.parts(array).flat_map(|part| &part.outages).filter(is_in_bin).cloned());
        if !outages.is_empty() {
            let how_many = counted(outages.len() as u64, "outage", "outages");
            let text =
                format!("{how_many} ({}); fish that passed while no array was working go unnoticed", some_of(&outages));
            findings.push(Finding::new(Code::Outage, text).slight_if(outages.iter().all(|outage| outage.to.is_some())));
        }
        let codes = || self.station.codes.iter().map(|code| &self.sites[code]);
        codes().for_each(|site| findings.extend(doubts_of_reads(site, self.tags(|class| class.read != 0))));
        let outcome = efficiency(both, passed).ok_or_else(|| match self.station.codes.is_empty() {
            true => Finding::waiting(Code::SilentSite, format!("nothing has come from {}", self.station.name)),
            false => Finding::unavailable(
                Code::NoPassageEvidence,
                "nothing shows which tags passed: there is no second working array, site upstream or radio tag",
            ),
        });
        if self.station.codes.is_empty() && outcome.is_ok() {
            findings.add(Code::SilentSite, format!("nothing has come from {}", self.station.name));
        }
        let seen = self.tags(|class| {
            class.read >> array & 1 == 1
                || self.is_known(class, array, if evidence == "paired_array" { kinds } else { u8::MAX })
        });
        let going = |direction: Direction| self.read_of(array, |class| class.direction == direction)[0];
        ArrayEfficiency {
            species: self.species,
            bin: self.bin.map(|((_, name), _)| name.clone()),
            site: self.station.name.clone(),
            codes: self.station.codes.clone(),
            array: self.station.arrays[array].name.clone(),
            evidence,
            outcome,
            findings,
            tags: read,
            tags_known_passed: passed,
            tags_both: both,
            tags_passing: (both > 0 && self.dead[array].is_none()).then(|| passing(read, passed, both, seen)),
            visits: self.classes.values().map(|own| own.visits[array]).sum(),
            going_upstream: going(Direction::Upstream),
            going_downstream: going(Direction::Downstream),
            test_tag_reads: self.parts(array).map(|part| part.test_tag_reads).sum(),
            outages,
            span: codes()
                .filter_map(|site| site.span)
                .reduce(|[first, last], own| [first.min(own[0]), last.max(own[1])]),
        }
    }
}

/// Chapman's estimate, and no fewer than were `seen`. His variance is 0 when one sample holds the other, which the exact limits are not.
fn passing(read: usize, passed: usize, both: usize, seen: usize) -> Estimate {
    let chapman = TwoSamples { marked: read as f64, examined: passed as f64, recaptured: both as f64 }.estimate();
    let [value, lower, upper] = [chapman.value, chapman.lower, chapman.upper].map(|tags| tags.max(seen as f64));
    let variance = if chapman.variance > 0.0 { chapman.variance } else { ((upper - lower) / (2.0 * Z_95)).powi(2) };
    Estimate { value, variance, lower, upper }
}
