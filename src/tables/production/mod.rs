//! The `production` table: the catch plus escapement of each hatchery and wild stock.

mod checks;
mod contradictions;
mod hatcheries;
mod incidental;
mod known_ages;
mod system;

pub use system::counts_as;

use std::collections::{BTreeMap, BTreeSet};

use super::Row;
use super::member::Member;
use super::query::{Key, Query};
use crate::abundance::Stratum;
use crate::estimate::Estimate;
use crate::estimate::production::{AGES, Component, Production, Selection, Year};
use crate::event::{Run, Species, text_or_blank};
use crate::finding::{Code, Finding, Findings};
use crate::season::Season;
use crate::words::{counted, some_of};
use checks::Checks;
use hatcheries::Hatcheries;
use system::System;

/// The stocks of one row, by its run and by its rearing and stock where those are keys.
type Sums<'a> = BTreeMap<(Option<Run>, &'static str, &'a str), [Vec<usize>; 2]>;

/// What a row is of, besides its stocks.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Quantity {
    Production,
    Of(Component),
    IncidentalMortality,
}

pub fn rows(season: &Season, query: &Query) -> Vec<Row> {
    rows_by(season, query, |table| table.rows())
}

/// For a query by stock: the sum of each two rows of one species and year, by their places. `None` if a year has over `most` rows.
pub fn sums_of_pairs(season: &Season, query: &Query, most: usize) -> Option<Vec<((usize, usize), Estimate)>> {
    let (mut pairs, mut first) = (Some(Vec::new()), 0);
    rows_by(season, query, |table| {
        let stocks = Vec::from_iter(table.sums().into_values());
        pairs.take_if(|_| stocks.len() > most);
        for (other, one) in (0..stocks.len()).flat_map(|other| (0..other).map(move |one| (other, one))) {
            let Some(pairs) = &mut pairs else { break };
            let [hatcheries, wild] = [0, 1].map(|kind| {
                Vec::from_iter(BTreeSet::from_iter(stocks[one][kind].iter().chain(&stocks[other][kind]).copied()))
            });
            pairs.push((
                (first + one, first + other),
                table.checks.year.estimate(&Selection::of(&hatcheries, &wild)).estimate,
            ));
        }
        first += stocks.len();
        Vec::new()
    });
    pairs
}

fn rows_by(season: &Season, query: &Query, mut rows_of: impl FnMut(&YearTable) -> Vec<Row>) -> Vec<Row> {
    let mut rows = Vec::new();
    for species in season.strata().values().filter_map(|stratum| stratum.tally.labels.species).collect::<BTreeSet<_>>()
    {
        let own = by_year(season, species);
        let runs: BTreeSet<_> = own.values().flatten().filter_map(|stratum| stratum.tally.labels.run).collect();
        let usual_run = runs.first().copied().filter(|_| runs.len() == 1);
        let hatcheries = Hatcheries::new(season, species, usual_run);
        // Only incidental mortality needs several years at once, and a coast's year is large.
        let spans_years = season.config().production.scheme.is_selective() && query.keys.contains(&Key::Component);
        let mut systems = Vec::new();
        for other in season.with_others().filter(|_| spans_years) {
            let years = by_year(other, species);
            systems.extend(years.values().map(|strata| System::new(other, season, query, strata, &hatcheries, None)));
        }
        for (place, (year, strata)) in
            own.iter().enumerate().filter(|(_, (_, strata))| strata.iter().any(|stratum| stratum.tally.is_for_tags))
        {
            let alone = (!spans_years).then(|| System::new(season, season, query, strata, &hatcheries, None));
            let whole = alone.as_ref().unwrap_or_else(|| &systems[place]);
            let (year, start) = (*year, rows.len());
            let of_week =
                |(week, strata): (String, Vec<_>)| System::new(season, season, query, &strata, &hatcheries, Some(week));
            let weeks: Vec<_> = by_week(season, query, strata).into_iter().map(of_week).collect();
            for system in weeks.iter().chain([whole]) {
                let strata = system.estimator_strata();
                let checks = Checks { system, year: &Year::new(&system.design, &strata), hatcheries: &hatcheries };
                rows.extend(rows_of(&YearTable { season, query, checks, systems: &systems, species, usual_run }));
            }
            let doubt = misdated(own.iter().filter(|(other, _)| **other != year).flat_map(|(_, strata)| strata));
            rows[start..].iter_mut().for_each(|row| row.findings.extend(doubt.clone()));
        }
    }
    rows
}

/// The strata of other years whose year is in doubt.
fn misdated<'a>(strata: impl Iterator<Item = &'a &'a Stratum>) -> Option<Finding> {
    let is_misdated = |stratum: &&&Stratum| stratum.all_findings().any(|finding| finding.code == Code::DatesFarApart);
    let names = Vec::from_iter(strata.filter(is_misdated).map(|stratum| &stratum.tally.labels.stratum));
    let text = format!("may leave out {}, whose year is in doubt", some_of(&names));
    (!names.is_empty()).then(|| Finding::new(Code::StrataLeftOut, text))
}

fn by_year(season: &Season, species: Species) -> BTreeMap<Option<u16>, Vec<&Stratum>> {
    let mut years: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for stratum in season.strata().values().filter(|stratum| stratum.tally.labels.species == Some(species)) {
        years.entry(stratum.tally.labels.year).or_default().push(stratum);
    }
    years
}

/// The strata that have fish in each week. None unless that is a key.
fn by_week<'a>(season: &'a Season, query: &Query, strata: &[&'a Stratum]) -> BTreeMap<String, Vec<&'a Stratum>> {
    let mut weeks: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for stratum in strata.iter().filter(|_| query.keys.contains(&Key::Week)) {
        let members = Member::of(season, stratum, query.table, query.methods, true);
        for week in BTreeSet::from_iter(members.iter().map(|member| member.period.name())) {
            weeks.entry(week).or_default().push(*stratum);
        }
    }
    weeks
}

/// The rows of one species and year, or of a week of it.
struct YearTable<'a> {
    season: &'a Season,
    query: &'a Query,
    checks: Checks<'a>,
    systems: &'a [System<'a>],
    species: Species,
    usual_run: Option<Run>,
}

impl YearTable<'_> {
    fn is_by(&self, key: Key) -> bool {
        self.query.keys.contains(&key)
    }

    fn rows(&self) -> Vec<Row> {
        let (system, mut rows) = (self.checks.system, Vec::new());
        let through = system.scope(|_, _| true).through();
        let mut of_strata: BTreeMap<Option<Component>, (Findings, Result<(), Finding>)> = BTreeMap::new();
        for ((run, rearing, stock), [hatcheries, wild]) in self.sums() {
            for quantity in self.quantities() {
                let component = if let Quantity::Of(component) = quantity { Some(component) } else { None };
                for (watershed, numbers) in self.watersheds(component) {
                    let wild: Vec<_> = wild
                        .iter()
                        .copied()
                        .filter(|stock| self.has_wild_fish(*stock, component, numbers.as_deref()))
                        .collect();
                    // A wild stock's catch at sea rests on the whole year, and so has no week.
                    let is_of_year = |is_wild: bool| component.is_none_or(|component| is_wild && component.is_mixed());
                    let [hatcheries, wild] = [(&hatcheries, false), (&wild, true)].map(|(stocks, is_wild)| {
                        if !self.is_by(Key::Week) || is_of_year(is_wild) == system.week.is_none() {
                            &stocks[..]
                        } else {
                            &[]
                        }
                    });
                    let selection =
                        Selection { component, returned_to: numbers.as_deref(), ..Selection::of(hatcheries, wild) };
                    for age in self.ages(&selection) {
                        let selection = Selection { age, ..selection };
                        let tags = self.checks.year.tags(&selection).fold(0.0, |sum, tags| sum + tags.count);
                        let is_empty = wild.is_empty()
                            && (hatcheries.is_empty()
                                || (tags == 0.0 && (self.is_by(Key::Watershed) || self.is_by(Key::Week))));
                        if is_empty && quantity != Quantity::Production {
                            continue;
                        }
                        // A wild stock's catch at sea rests on every stratum in which its surrogate was found.
                        let rests_on = component.filter(|component| wild.is_empty() || !component.is_mixed());
                        let (findings, readiness) = of_strata.entry(rests_on).or_insert_with(|| {
                            let mut findings = Findings::default();
                            let readiness = self.checks.strata(rests_on, &mut findings);
                            (findings, readiness)
                        });
                        let mut findings = findings.clone();
                        let outcome =
                            readiness.clone().and_then(|()| self.estimate(quantity, &selection, &mut findings));
                        let labels = [
                            (Key::Species, self.species.to_string()),
                            (Key::Run, text_or_blank(run)),
                            (Key::Year, text_or_blank(system.year)),
                            (Key::Rearing, rearing.to_owned()),
                            (Key::Stock, stock.to_owned()),
                            (Key::Component, component.map_or(incidental::COMPONENT, Component::name).to_owned()),
                            (Key::Watershed, watershed.to_owned()),
                            (Key::Week, system.week.clone().unwrap_or_default()),
                            (Key::Age, text_or_blank(age.filter(|age| *age > 0))),
                        ];
                        let keys = labels
                            .into_iter()
                            .filter(|(key, _)| self.is_by(*key))
                            .map(|(key, label)| (key.name(), label))
                            .collect();
                        let row = Row::new(
                            keys,
                            outcome.clone().map(|production| production.estimate),
                            self.method(&selection),
                            findings,
                        );
                        let production = outcome.ok();
                        rows.push(
                            row.through(through)
                                .with("raw_estimate", production.map(|production| production.raw))
                                .with("negative_parts", production.map(|production| production.negative_parts))
                                .with("tags", tags as u64),
                        );
                    }
                }
            }
        }
        rows
    }

    /// The hatcheries that have tags here and the wild stocks, grouped by the query's keys.
    fn sums(&self) -> Sums<'_> {
        let (system, mut sums) = (self.checks.system, Sums::new());
        let is_found = |number: &usize| self.checks.year.tags(&Selection::of(&[*number], &[])).next().is_some();
        let hatcheries = (0..system.design.hatcheries)
            .filter(is_found)
            .map(|number| (0, number, &self.checks.hatcheries.stocks[number]));
        for (kind, number, stock) in
            hatcheries.chain(system.watersheds.iter().enumerate().map(|(number, stock)| (1, number, stock)))
        {
            let rearing = if self.is_by(Key::Rearing) { ["hatchery", "wild"][kind] } else { "" };
            sums.entry((stock.run, rearing, if self.is_by(Key::Stock) { &stock.name } else { "" })).or_default()[kind]
                .push(number);
        }
        // With no stock yet, one row says why.
        if sums.is_empty() {
            sums.insert((self.usual_run, "", ""), Default::default());
        }
        sums
    }

    fn quantities(&self) -> Vec<Quantity> {
        let system = self.checks.system;
        let components = Component::ALL.into_iter().filter(|component| system.has(*component)).map(Quantity::Of);
        match self.is_by(Key::Component) {
            true => {
                components.chain(system.design.scheme.is_selective().then_some(Quantity::IncidentalMortality)).collect()
            }
            false => vec![Quantity::Production],
        }
    }

    /// Each watershed that has a row of its own, with its numbers: one for each run.
    fn watersheds(&self, component: Option<Component>) -> BTreeMap<&str, Option<Vec<usize>>> {
        if !self.is_by(Key::Watershed) || component.is_none_or(Component::is_mixed) {
            return BTreeMap::from([("", None)]);
        }
        let mut named: BTreeMap<&str, Option<Vec<usize>>> = BTreeMap::new();
        for (number, stock) in self.checks.system.watersheds.iter().enumerate() {
            named.entry(&stock.name).or_default().get_or_insert_default().push(number);
        }
        named
    }

    fn has_wild_fish(&self, stock: usize, component: Option<Component>, watersheds: Option<&[usize]>) -> bool {
        let system = self.checks.system;
        watersheds.is_none_or(|watersheds| watersheds.contains(&stock))
            && match component {
                Some(component) if system.week.is_some() && !system.has_in(component, stock) => false,
                None | Some(Component::Escapement) => true,
                Some(_) if system.design.scheme.is_selective() => false,
                Some(Component::Terminal) => system.has_in(Component::Terminal, stock),
                Some(Component::Ocean | Component::Mainstem) => true,
            }
    }

    /// The ages that the stocks of `selection` have anywhere, or just `None` if age is not a key.
    fn ages(&self, selection: &Selection) -> Vec<Option<usize>> {
        let anywhere = Selection::of(selection.hatcheries, selection.wild_stocks);
        let has_fish = |age: &usize| {
            self.checks.year.tags(&anywhere).any(|tags| tags.age == *age)
                || selection.wild_stocks.iter().any(|stock| self.checks.year.wild_inland(*stock)[*age].abs() > 1e-6)
        };
        match self.is_by(Key::Age) {
            true => Some((0..AGES).filter(has_fish).map(Some).collect::<Vec<_>>())
                .filter(|ages| !ages.is_empty())
                .unwrap_or(vec![Some(0)]),
            false => vec![None],
        }
    }

    fn estimate(
        &self,
        quantity: Quantity,
        selection: &Selection,
        findings: &mut Findings,
    ) -> Result<Production, Finding> {
        if selection.hatcheries.is_empty() && selection.wild_stocks.is_empty() {
            return Err(Finding::waiting(Code::RecordsNeeded, "waiting for a hatchery's tag, or for an escapement"));
        }
        if quantity == Quantity::IncidentalMortality {
            return incidental::estimate(
                &self.checks,
                self.systems,
                &self.season.config().production.survival,
                selection,
                findings,
            );
        }
        for stock in selection.wild_stocks {
            self.checks.wild_stock(*stock, selection, selection.age.is_some(), findings)?;
        }
        let production = self.checks.year.estimate(selection);
        if production.negative_parts > 0 {
            let parts =
                counted(production.negative_parts.into(), "wild catch or escapement", "wild catches or escapements");
            let raised = production.estimate.value - production.raw;
            findings.push(
                Finding::new(
                    Code::BelowZero,
                    match raised > 0.0 {
                        true => format!(
                            "{parts} came out negative; setting negative estimates to 0 raised this from {:.0}",
                            production.raw
                        ),
                        false => {
                            format!("{parts} came out negative; this sum keeps that, as setting it to 0 would bias it")
                        }
                    },
                )
                .slight(),
            );
            // Not even the top of the interval would reach 0.
            if production.raw < -crate::estimate::Z_95 * production.estimate.se() {
                findings.add(Code::BelowZero, "it is clearly below 0, so a sample is not random or a count is wrong");
            }
        }
        Ok(production)
    }

    fn method(&self, selection: &Selection) -> String {
        let system = self.checks.system;
        let mut parts = vec![system.design.scheme.name().to_owned()];
        if !selection.wild_stocks.is_empty() {
            parts.push(format!("{} estimator", system.design.estimator.name()));
            let known_fish =
                system.design.age_correction.as_ref().map_or(0.0, |correction| correction.known_fish().sum());
            parts.extend((known_fish > 0.0).then(|| format!("ageing errors from {known_fish} fish of known age")));
            let mut places = selection.wild_stocks.iter().flat_map(|stock| system.places_in(*stock));
            parts.extend(places.any(|place| place.sample.otoliths.is_some()).then(|| "otoliths".to_owned()));
        }
        parts.join(", ")
    }
}
