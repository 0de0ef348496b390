//! Every tag of a season and its others, with its age, its fate and what it stands for.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use super::dates::{Dates, fits_run_year};
use super::left_out::{LeftOut, Why};
use super::reporters::{Place, Report, Reporters, Stock};
use super::rules::{Calendar, Landing, SizeRules};
use super::unsampled::Unsampled;
use crate::abundance::Stratum;
use crate::estimate::cohort::{Fate, Recovered, YOUNGEST};
use crate::estimate::production::Component;
use crate::event::rmis_codes::present_agency;
use crate::event::{Clip, Event, Name, Release, Species};
use crate::finding::{Code, Findings};
use crate::ledger::{Group, findings_of};
use crate::season::Season;
use crate::settings::CountsAs;
use crate::tables::counts_as;
use crate::tables::member::Member;
use crate::tables::query::{Query, Table};
use crate::tally::Keeps;

/// No salmon is older, so such a tag has a wrong code or year.
const MOST_AGE: usize = 8;

/// A selective fishery keeps nearly every fish of a group with this share clipped.
const MOSTLY_CLIPPED: f64 = 0.95;

/// A catch that has only a year is put in the middle of the usual season.
const USUAL_MONTH: u8 = 7;

pub fn stock_of(release: &Release) -> Stock<'_> {
    (release.species, release.run, release.hatchery_location.as_ref().or(release.hatchery.as_ref()))
}

pub fn release_of<'a>(season: &'a Season, code: &Name) -> Option<&'a Release> {
    season.with_others().find_map(|season| {
        let catalog = &season.ledger().catalog;
        catalog.release(code).or_else(|| catalog.release(catalog.fitting_code(code)?))
    })
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Lack {
    Expansion,
    Month,
    /// Its date does not fit its run year.
    Year,
    SizeLimit,
    /// Its group has unclipped fish, which the fishery let go.
    UnclippedCatch,
}

#[derive(Clone, Copy)]
pub struct Found<'a> {
    pub recovered: Recovered,
    pub lack: Option<Lack>,
    pub stratum: Option<&'a Stratum>,
    pub stock: Stock<'a>,
    pub run_year: u16,
    pub place: Place,
}

/// Some tags as a stratum has them.
struct Tags<'a> {
    release: &'a Release,
    report: Report<'a>,
    /// By the calendar.
    date: Option<(u16, u8)>,
    area: Option<&'a Name>,
    location: Option<&'a Name>,
    tags: f64,
    expansion: Option<f64>,
    fish_per_tagged: f64,
    total: Option<(usize, f64)>,
    /// Whether its stratum's fish are among those that [`Unsampled`] has as sampled.
    is_of_known_catch: bool,
}

pub struct Recoveries<'a> {
    pub season: &'a Season,
    pub rules: SizeRules<'a>,
    pub by_code: BTreeMap<&'a Name, Vec<Found<'a>>>,
    /// The years with any record of a return, and whether its run is over.
    pub run_years: BTreeMap<(Species, u16), bool>,
    pub years_with_returns: BTreeSet<(Stock<'a>, u16)>,
    pub reporters: Reporters<'a>,
    pub years_at_sea: BTreeSet<(Species, u16)>,
    /// Tags whose code has no release, by run year and any known species.
    pub unknown: BTreeMap<(Option<Species>, u16), u64>,
    /// The tags from spawning grounds by run year: those of the surveys' own sheets, and those in RMIS.
    pub spawners: BTreeMap<(Stock<'a>, u16), [u32; 2]>,
    by_age: BTreeMap<(Stock<'a>, usize), f64>,
    /// Heads from outside any sample, which are left out where the same fish are in a sample's expansion.
    volunteered: Vec<(&'a Stratum, Tags<'a>)>,
    pub left_out: LeftOut<'a>,
    pub unsampled: Unsampled<'a>,
    /// By run year, the release of each tag that was found, where it has no brood year or no tagged fish.
    pub unusable: BTreeMap<(Stock<'a>, u16), Vec<&'a Release>>,
    dates: Dates<'a>,
}

/// For a fish of the run of `year`, if that is an age that is followed.
pub fn age_in(release: &Release, year: u16) -> Option<usize> {
    Some(usize::from(year.checked_sub(release.brood_year?)?)).filter(|age| (YOUNGEST..=MOST_AGE).contains(age))
}

fn place_of(stratum: &Stratum, component: Component) -> Place {
    let fishery = &*stratum.tally.labels.fishery;
    match component {
        Component::Ocean => Place::Ocean,
        Component::Escapement if ["50", "53", "57"].contains(&fishery) || fishery.eq_ignore_ascii_case("hatchery") => {
            Place::Hatchery
        }
        Component::Escapement => Place::SpawningGround,
        Component::Mainstem | Component::Terminal => Place::RiverFishery,
    }
}

/// A stratum that several seasons hold counts once, as the first has it.
fn strata_for_tags(season: &Season) -> Vec<(&Season, &Stratum)> {
    let mut seen = BTreeSet::new();
    let all = season.with_others().flat_map(|own| own.strata().iter().map(move |(id, stratum)| (own, id, stratum)));
    all.filter(|(_, id, stratum)| stratum.tally.is_for_tags && seen.insert((*id, stratum.tally.labels.year)))
        .map(|(own, _, stratum)| (own, stratum))
        .collect()
}

impl<'a> Recoveries<'a> {
    /// The tags of all the broods of `stock` that were found at these `ages`.
    pub fn tags_at(&self, stock: Stock<'a>, ages: RangeInclusive<usize>) -> f64 {
        self.by_age.range((stock, *ages.start())..=(stock, *ages.end())).map(|(_, tags)| tags).sum()
    }

    pub fn of(season: &'a Season, query: &Query) -> Self {
        let (by_code, run_years, years_with_returns, years_at_sea, unknown, spawners) = Default::default();
        let strata = strata_for_tags(season);
        let mut all = Self {
            season,
            rules: SizeRules::of(season),
            by_code,
            run_years,
            years_with_returns,
            years_at_sea,
            unknown,
            spawners,
            by_age: BTreeMap::new(),
            reporters: Reporters::default(),
            volunteered: Vec::new(),
            left_out: LeftOut::default(),
            unsampled: Unsampled::default(),
            unusable: BTreeMap::new(),
            dates: Dates::of(strata.iter().flat_map(|(_, stratum)| &stratum.tally.facts)),
        };
        all.add_spawner_tags();
        all.left_out.compare_sheets();
        all.count_spawners_of_agencies(strata.iter().map(|(_, stratum)| *stratum));
        for (number, (own, stratum)) in strata.iter().enumerate() {
            all.add_stratum(number, own, stratum, query);
        }
        all.drop_years_without_escapement(&strata);
        let mut unsampled = std::mem::take(&mut all.volunteered);
        unsampled.retain(|(_, tags)| !all.reporters.is_present(tags.release.species, tags.report));
        unsampled.into_iter().for_each(|(stratum, tags)| all.add(Some(stratum), Tags { expansion: None, ..tags }));
        for (release, found) in all.by_code.iter().filter_map(|(code, found)| Some((release_of(season, code)?, found)))
        {
            for Found { recovered, .. } in found {
                *all.by_age.entry((stock_of(release), recovered.age)).or_default() += recovered.tags;
            }
        }
        all.note_slips(strata.iter().map(|(_, stratum)| *stratum));
        all
    }

    /// `own` is the season that holds it.
    fn add_stratum(&mut self, number: usize, own: &'a Season, stratum: &'a Stratum, query: &Query) {
        let (season, labels) = (self.season, &stratum.tally.labels);
        let Some((species, year)) = labels.species.zip(labels.year) else { return };
        let Some(CountsAs(component)) = counts_as(own, stratum) else {
            for (code, counts) in stratum.tally.tags.iter() {
                let Some(release) = release_of(season, code) else { continue };
                self.left_out.add(&release.tag_code, Why::NoComponent, year, counts.sampled() as f64);
            }
            return;
        };
        let Some(component) = component else { return };
        match component {
            Component::Ocean => _ = self.years_at_sea.insert((species, year)),
            _ => {
                *self.run_years.entry((species, year)).or_insert(true) &=
                    stratum.tag_findings().all(|finding| finding.code != Code::RunOpen)
            }
        }
        let tags = stratum.tally.tags.iter();
        let unknown = tags.filter(|(code, _)| !stratum.tally.is_of_agency && release_of(season, code).is_none());
        unknown.for_each(|(_, counts)| *self.unknown.entry((Some(species), year)).or_default() += counts.sampled());
        let members = Member::of(own, stratum, Table::Cohorts, query.methods, false);
        let (agency, place) = (present_agency(&labels.agency), place_of(stratum, component));
        let report = Report::new(agency, place, labels.location_code.as_ref(), year);
        let is_of_known_catch = self.note_sample(own, species, &members, report);
        let blank = |release: &'a Release| Tags {
            release,
            report,
            date: None,
            area: None,
            location: labels.location_code.as_ref(),
            tags: 1.0,
            expansion: None,
            fish_per_tagged: release.released() as f64 / f64::from(release.clipped_tagged),
            total: stratum
                .clipped_total
                .or(stratum.total)
                .filter(|total| total.se > 0.0)
                .map(|total| (number, total.relative_variance().sqrt())),
            is_of_known_catch,
        };
        if stratum.tally.is_of_agency {
            self.add_of_agency(stratum, &members[0], blank)
        } else {
            self.add_of_crew(stratum, &members, blank)
        }
    }

    fn calendar(&self, release: &Release) -> Calendar {
        Calendar::of(&self.season.config().cohorts, release.species, release.run)
    }

    fn count_spawners_of_agencies(&mut self, strata: impl Iterator<Item = &'a Stratum>) {
        for fact in
            strata.filter(|stratum| &*stratum.tally.labels.fishery == "54").flat_map(|stratum| &stratum.tally.facts)
        {
            let (Event::Recovery(head), Some(code)) = (&fact.event, fact.event.code_read()) else { continue };
            let counts = release_of(self.season, code)
                .and_then(|release| self.spawners.get_mut(&(stock_of(release), head.year)));
            counts.into_iter().for_each(|[_, in_rmis]| *in_rmis += 1);
        }
    }

    /// A few strays on another river's sheet do not stand for a stock's whole return.
    pub fn has_own_survey(&self, stock: Stock<'a>, year: u16) -> bool {
        self.spawners.get(&(stock, year)).is_some_and(|[on_sheets, in_rmis]| 2 * on_sheets >= *in_rmis)
    }

    /// Whether both the sheets and RMIS count for that year, so that a tag may be in both.
    pub fn has_spawners_of_both(&self, stock: Stock<'a>, year: u16) -> bool {
        self.spawners.contains_key(&(stock, year)) && !self.has_own_survey(stock, year)
    }

    /// What the rows in quarantine that could bear on the brood of `year` say.
    pub fn in_quarantine(&self, year: u16) -> Findings {
        let groups = self.season.with_others().flat_map(|season| &season.ledger().quarantine.groups);
        let bears_on_it = |group: &&Group| {
            let clues = &group.first().clues;
            let release = clues.tag_code.as_ref().and_then(|code| release_of(self.season, code));
            clues.labels.is_one_of(&["spawner_tag", "size_limit", "length_at_age"])
                || (clues.labels.is_one_of(&["recovery"]) && release.is_some_and(|own| own.brood_year == Some(year)))
        };
        findings_of(&Vec::from_iter(groups.filter(bears_on_it)), false)
    }

    fn add_spawner_tags(&mut self) {
        let (facts, mut seen) =
            (self.season.with_others().flat_map(|season| season.ledger().index.for_cohorts.all()), BTreeSet::new());
        for fact in facts.filter(|fact| seen.insert(fact.id.clone())) {
            let Event::SpawnerTag(tag) = &fact.event else { continue };
            let Some(release) = release_of(self.season, &tag.tag_code) else {
                *self.unknown.entry((None, tag.date.year())).or_default() += u64::from(tag.count.unwrap_or(1));
                continue;
            };
            let run_year = self.calendar(release).run_of_spawner(tag.date.year(), tag.date.month_number());
            self.spawners.entry((stock_of(release), run_year)).or_default()[0] += tag.count.unwrap_or(1);
            self.run_years.entry((release.species, run_year)).or_insert(true);
            let fish_per_tagged = tag
                .production_factor
                .map_or(release.released() as f64 / f64::from(release.clipped_tagged), |own| own.get());
            let (tags, expansion) = (tag.count.unwrap_or(1).into(), Some(tag.estimated_number.get()));
            let (date, area, location, total, is_of_known_catch) = Default::default();
            self.left_out.add_spawners(fact.source(), run_year, (&release.tag_code, tag.date), tags);
            let report = Report::new("", Place::SpawningGround, None, run_year);
            self.add(
                None,
                Tags {
                    release,
                    report,
                    date,
                    area,
                    location,
                    tags,
                    expansion,
                    fish_per_tagged,
                    total,
                    is_of_known_catch,
                },
            );
        }
    }

    /// Only clipped fish are followed, as only they are sampled everywhere.
    fn add_of_agency(&mut self, stratum: &'a Stratum, member: &Member, blank: impl Fn(&'a Release) -> Tags<'a>) {
        let ours =
            member.period.expansion.as_ref().ok().filter(|_| !member.is_by_agency).map(|expansion| expansion.factor);
        for fact in &stratum.tally.facts {
            let Event::Recovery(head) = &fact.event else { continue };
            let Some(release) = fact.event.code_read().and_then(|code| release_of(self.season, code)) else { continue };
            if head.clip == Some(Clip::Unclipped) && release.unclipped_tagged > 0 {
                continue;
            }
            let Report { by, year, location } = blank(release).report;
            let report = Report::new(by.agency, by.place, location.or(head.location.as_ref()), year);
            if head.fishery == 54 && self.has_own_survey(stock_of(release), head.year) {
                self.reporters.note_present(release.species, report);
                self.left_out.add(&release.tag_code, Why::NotOnSheet, head.year, 1.0);
                continue;
            }
            // Some agencies write 0 where they have no expansion. It marks a volunteered head only if the sample type allows.
            let has_factor_of_0 = head.reported_expansion.is_some_and(|own| own.get() == 0.0) && ours.is_none();
            let is_volunteered = head.sample_type == Some(5)
                || (ours.is_some() && !head.is_sampled())
                || (has_factor_of_0 && matches!(head.sample_type, None | Some(3)));
            // Where the agency's expansion differs much, it knows something of its sample that the counts do not show.
            let theirs = head.usable_expansion().filter(|theirs| ours.is_none_or(|ours| *theirs < 0.75 * ours));
            let tags = Tags {
                report,
                date: self.dates.year_and_month(fact, head),
                area: head.area.as_ref(),
                location: head.location.as_ref().or(stratum.tally.labels.location_code.as_ref()),
                expansion: theirs.or(ours).or((head.fishery == 50).then_some(1.0)),
                ..blank(release)
            };
            if is_volunteered { self.volunteered.push((stratum, tags)) } else { self.add(Some(stratum), tags) }
        }
    }

    fn add_of_crew(&mut self, stratum: &'a Stratum, members: &[Member], blank: impl Fn(&'a Release) -> Tags<'a>) {
        for (day, sample) in &stratum.tally.by_day {
            let holds = |member: &&Member| match day {
                Some(day) => member.period.days.is_none_or(|[_, last]| *day <= last),
                None => member.period.has_undated_reads,
            };
            let expansion =
                members.iter().find(holds).or(members.last()).and_then(|member| member.period.expansion.as_ref().ok());
            for (code, counts) in sample.tags.iter().filter(|(_, counts)| counts.sampled() > 0) {
                let Some(release) = release_of(self.season, code) else { continue };
                let tags = Tags {
                    date: day.map(|day| (day.year(), day.month_number())),
                    tags: counts.sampled() as f64,
                    expansion: expansion.map(|expansion| expansion.factor),
                    fish_per_tagged: release.released() as f64 / stratum.tally.recognisable(release),
                    ..blank(release)
                };
                self.add(Some(stratum), tags);
            }
        }
    }

    fn add(&mut self, stratum: Option<&'a Stratum>, found: Tags<'a>) {
        let Tags { release, report, date, tags, fish_per_tagged, total, .. } = found;
        let (stock, run_year) = (stock_of(release), report.year);
        if found.expansion.is_some() {
            self.reporters.note_present(release.species, report);
        }
        let (calendar, mut lack) = (self.calendar(release), None);
        if release.brood_year.is_none() || release.tagged() == 0 {
            self.unusable.entry((stock, run_year)).or_default().push(release);
        }
        let is_of_agency = stratum.is_some_and(|stratum| stratum.tally.is_of_agency);
        let is_misdated = is_of_agency && date.is_some_and(|date| !fits_run_year(date, run_year));
        let date = date.map(|(year, month)| (if is_misdated { run_year } else { year }, month));
        let (year, fate) = match report.by.place {
            Place::Ocean => {
                let (year, month) = date.unwrap_or((run_year, USUAL_MONTH));
                let (next_run, index) = calendar.at_sea(year, month);
                let fishery = stratum.and_then(|stratum| stratum.tally.labels.fishery.parse().ok());
                let landing = Landing { year, month, fishery, area: found.area, location: found.location };
                let impact = age_in(release, next_run).and_then(|age| self.rules.impact(&landing, age));
                let lacks =
                    [(date.is_none(), Lack::Month), (is_misdated, Lack::Year), (impact.is_none(), Lack::SizeLimit)];
                lack = lacks.into_iter().find_map(|(has_it, lack)| has_it.then_some(lack));
                (next_run, Fate::Ocean { month: index, impact: impact.unwrap_or(1.0) })
            }
            Place::Hatchery => (run_year, Fate::Hatchery),
            Place::SpawningGround => (run_year, Fate::SpawningGround),
            Place::RiverFishery => (
                date.and_then(|(year, month)| calendar.run_of_catch(year, month)).unwrap_or(run_year),
                Fate::RiverHarvest,
            ),
        };
        if release.brood_year.is_some_and(|brood| year <= brood || usize::from(year - brood) > MOST_AGE) {
            self.left_out.add(&release.tag_code, Why::ImpossibleAge, run_year, tags);
        }
        let Some(age) = age_in(release, year).filter(|_| release.clipped_tagged > 0 && tags > 0.0) else { return };
        if report.by.place != Place::Ocean {
            self.years_with_returns.insert((stock, year));
        }
        // The youngest fish are seldom caught, and so say little of where the others are found.
        if age > YOUNGEST && found.expansion.is_some() {
            self.reporters.add_tags(stock, report, tags);
        }
        if let Some((stratum, brood_year)) = stratum.filter(|_| found.is_of_known_catch).zip(release.brood_year) {
            self.unsampled.add_tags(stratum, report, (stock, run_year.saturating_sub(brood_year)), tags);
        }
        let recovered =
            Recovered { age, fate, tags, expansion: found.expansion.unwrap_or(1.0), fish_per_tagged, total };
        let is_selective = stratum.is_some_and(|stratum| stratum.tally.keeps == Keeps::Clipped);
        let lets_many_go = is_selective && (release.clipped() as f64) < MOSTLY_CLIPPED * release.released() as f64;
        let lack = found
            .expansion
            .is_none()
            .then_some(Lack::Expansion)
            .or(lets_many_go.then_some(Lack::UnclippedCatch))
            .or(lack);
        self.by_code.entry(&release.tag_code).or_default().push(Found {
            recovered,
            lack,
            stratum,
            stock,
            run_year,
            place: report.by.place,
        });
    }
}
