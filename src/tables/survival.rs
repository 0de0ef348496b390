//! The `survival` table: survival from site to site, and smolt-to-adult return.

use std::collections::BTreeMap;

use super::Row;
use super::query::{Key, Query};
use crate::estimate::Estimate;
use crate::estimate::reach::{Occasion, occasions};
use crate::event::{Day, Name, Species, text_or_blank};
use crate::finding::{Code, Finding, Findings, open_run};
use crate::pit::{Histories, RETURN_OCCASIONS, Release, doubts_of_reads, doubts_of_site};
use crate::season::Season;

const RELEASE: &str = "release";

/// With fewer tags seen again than this, the estimates lean high and their intervals are too narrow.
const FEWEST_SEEN_AGAIN: usize = 10;

/// Fewer tags than this may only have turned back.
const FEWEST_OUT_OF_ORDER: usize = 5;

/// Among this many released fish, some are never seen again.
const MANY_RELEASED: usize = 20;

struct Group<'a> {
    season: &'a Season,
    keys: Vec<(&'static str, String)>,
    species: Option<Species>,
    releases: Vec<(&'a Release, &'a Histories)>,
}

pub fn rows(season: &Season, query: &Query) -> Vec<Row> {
    let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (release, histories) in &season.pit().reaches.releases {
        let name = query.keys.contains(&Key::ReleaseGroup).then_some(&release.group);
        groups.entry((release.species, name)).or_default().push((release, histories));
    }
    let rows_of = |((species, name), releases): ((_, Option<&String>), _)| {
        let mut keys = vec![(Key::Species.name(), text_or_blank(species))];
        keys.extend(name.map(|name| (Key::ReleaseGroup.name(), name.clone())));
        let group = Group { season, keys, species, releases };
        group.along_the_path().into_iter().chain(group.to_sea_and_back())
    };
    groups.into_iter().flat_map(rows_of).collect()
}

impl Group<'_> {
    fn histories(&self, of: fn(&Histories) -> &BTreeMap<u64, usize>) -> Vec<(u64, usize)> {
        self.releases.iter().flat_map(|(_, own)| of(own)).map(|(history, tags)| (*history, *tags)).collect()
    }

    fn name(&self, station: usize) -> &Name {
        &self.season.pit().river.stations[station].name
    }

    fn along_the_path(&self) -> Vec<Row> {
        let (path, histories) = (&self.season.pit().reaches.path, self.histories(|own| &own.on_path));
        let released = || self.releases.iter().filter(|(_, own)| own.on_path.keys().any(|history| history & 1 == 1));
        // Fish let go at different places have no reach in common before the first site, and enter where they are first seen.
        let is_one_release = released().all(|(own, _)| released().all(|(other, _)| other.site == own.site));
        let is_seen = |bit: &u32| histories.iter().any(|(history, _)| history >> bit & 1 == 1);
        let bits = Vec::from_iter((u32::from(!is_one_release)..=path.len() as u32).filter(is_seen));
        let (counts, mut rows) = (occasions(&histories, &bits), Vec::new());
        let station = |place: usize| bits[place].checked_sub(1).map(|site| path[site as usize]);
        for to in 1..bits.len() {
            let Some(site) = station(to) else { continue };
            let (from, leaving, arriving) = (station(to - 1), &counts[to - 1], &counts[to]);
            let mut findings: Findings = from.into_iter().chain([site]).flat_map(|own| self.doubts(own)).collect();
            findings.extend(
                from.is_none().then(|| only_the_seen(leaving.seen, leaving.seen - leaving.seen_again)).flatten(),
            );
            findings.extend(self.faults_of_path());
            let mut add = |quantity: &str, estimate: Option<Estimate>, fewest: usize| {
                let mut findings = findings.clone();
                findings.extend(estimate.and_then(|estimate| remarks(estimate, fewest)));
                rows.push(self.row([from, Some(site)], quantity, estimate, [leaving, arriving], findings));
            };
            if arriving.seen_again == 0 {
                add("survival_times_detection", leaving.survival_times_detection(), FEWEST_SEEN_AGAIN);
                break;
            }
            let fewest = arriving.seen_again.min(leaving.seen_again);
            add("survival", leaving.survival_to(arriving), fewest);
            add("detection", arriving.detection(), arriving.seen_again);
        }
        rows
    }

    fn faults_of_path(&self) -> Vec<Finding> {
        let reaches = &self.season.pit().reaches;
        let fault = |(place, (station, [before, after])): (usize, (&usize, &[usize; 2]))| {
            let (name, mut histories) =
                (self.name(*station), reaches.releases.values().flat_map(|own| own.on_path.keys()));
            if histories.all(|history| history & 2 << place == 0) {
                return Some(Finding::new(
                    Code::SilentSite,
                    format!("no tag was seen at {name}, so it is passed over; check its spelling"),
                ));
            }
            let text = format!(
                "{after} of {} tags came to {name} after a site that should be later; check the order of the sites",
                before + after
            );
            (*after > *before && *after >= FEWEST_OUT_OF_ORDER).then(|| Finding::new(Code::RiverFault, text))
        };
        reaches.path.iter().zip(&reaches.in_order).enumerate().filter_map(fault).collect()
    }

    fn to_sea_and_back(&self) -> Option<Row> {
        let reaches = &self.season.pit().reaches;
        let (site, counts) =
            (*reaches.adult_sites.first()?, occasions(&self.histories(|own| &own.to_sea_and_back), &RETURN_OCCASIONS));
        let (released, returned) = (Some(&counts[0]).filter(|released| released.seen > 0)?, &counts[1]);
        let (mut findings, estimate) = (self.doubts(site), released.survival_to(returned));
        if estimate.is_none() {
            findings.add(
                Code::Minimum,
                format!(
                    "it is a minimum: no adult was seen both at {} and further up, so the adults missed are unknown",
                    self.name(site)
                ),
            );
        }
        // Of those never seen as smolts, some are these adults.
        let unseen_smolts = self.releases.iter().filter_map(|(_, own)| own.on_path.get(&1)).sum::<usize>();
        let is_released_apart =
            self.releases.iter().flat_map(|(_, own)| own.on_path.keys()).all(|history| history & 1 == 1);
        let unseen = if is_released_apart { unseen_smolts } else { released.seen };
        findings.extend(only_the_seen(released.seen, unseen.saturating_sub(released.seen_again)));
        let years_at_sea = match self.species {
            Some(Species::Coho | Species::Pink) => 1,
            _ => 3,
        };
        let has_come = |day: Option<Day>, year: u16, month: u8| {
            day.is_some_and(|day| (day.year(), day.month_number()) >= (year, month))
        };
        let last_release = self.releases.iter().filter_map(|(_, own)| own.last_release).max();
        let last_year = last_release.map(|day| day.year() + years_at_sea);
        if let Some(year) = last_year.filter(|year| {
            !has_come(reaches.last_adult, *year, 6) && !has_come(self.season.config().pit.last_day, *year, 11)
        }) {
            findings.add(Code::AdultsYetToReturn, format!("adults return until {year}, and those read end before that summer; if later reads are in, say so with last_day"));
        }
        let estimate = estimate.or(released.survival_times_detection());
        Some(self.row([None, Some(site)], "smolt_to_adult_return", estimate, [released, returned], findings))
    }

    /// Their sizes are in tags.
    fn doubts(&self, station: usize) -> Findings {
        let (pit, season) = (self.season.pit(), self.season);
        let of_code = |code: &Name| {
            let of_reads = doubts_of_reads(&pit.sites[code], pit.sites[code].tags()).in_stratum(code);
            let of_reads = of_reads.into_iter().filter(|finding| finding.code != Code::StrayAntenna);
            doubts_of_site(code, &pit.sites, season.ledger(), season.config()).into_iter().chain(of_reads)
        };
        pit.river.stations[station].codes.iter().flat_map(of_code).collect()
    }

    fn row(
        &self,
        [from, to]: [Option<usize>; 2],
        quantity: &str,
        estimate: Option<Estimate>,
        [leaving, arriving]: [&Occasion; 2],
        mut findings: Findings,
    ) -> Row {
        let name =
            |station: Option<usize>| station.map_or(RELEASE.to_owned(), |station| self.name(station).to_string());
        let mut keys = self.keys.clone();
        keys.extend([
            (Key::From.name(), name(from)),
            (Key::Site.name(), name(to)),
            (Key::Quantity.name(), quantity.to_owned()),
        ]);
        findings.extend(self.season.ledger().quarantine.findings_of_kinds(&["pit_valid_tag"]));
        findings.weigh((arriving.seen as f64).sqrt());
        findings.extend((self.season.config().complete != Some(true)).then(open_run));
        let outcome = estimate.ok_or_else(|| {
            Finding::waiting(Code::FewRecaptures, format!("no tag from {} has been seen again", name(from)))
        });
        Row::new(keys, outcome, "Cormack-Jolly-Seber".to_owned(), findings)
            .through(self.season.pit().reaches.through)
            .with("tags_leaving", leaving.seen)
            .with("tags", arriving.seen)
            .with("seen_again", arriving.seen_again)
            .with("missed", arriving.missed)
    }
}

/// A query for the tags read at a site gives the tagging records of those alone.
fn only_the_seen(released: usize, never_seen: usize) -> Option<Finding> {
    let text = format!("all {released} released fish were seen again; send the tagging records of those that were not");
    (released >= MANY_RELEASED && never_seen == 0).then(|| Finding::new(Code::OnlyTagsSeen, text))
}

fn remarks(estimate: Estimate, seen_again: usize) -> Option<Finding> {
    match seen_again {
        ..FEWEST_SEEN_AGAIN => Some(Finding::new(Code::FewTagsSeenAgain, format!("it rests on only {seen_again} tags seen again"))),
        _ => (estimate.value > 1.0).then(|| {
            let text = "it is above 1, which chance can give; well above, fish are missed at some sites together or enter between them";
            Finding::new(Code::SurvivalAboveOne, text).slight_if(estimate.lower <= 1.0)
        }),
    }
}
