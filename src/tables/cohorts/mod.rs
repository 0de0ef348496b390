//! The `cohorts` table: each brood's abundance at age, and its maturation, harvest and survival rates.

mod brood;
mod dates;
mod left_out;
mod omissions;
mod recoveries;
mod reporters;
mod rules;
mod unsampled;

use std::collections::{BTreeMap, BTreeSet};

use super::Row;
use super::query::{Key, Query};
use crate::estimate::Estimate;
use crate::estimate::cohort::{Age, Cohort, Fate, MONTHS, Projection, Recovered, YOUNGEST};
use crate::event::{Release, text_or_blank};
use crate::finding::{Code, Finding, Findings};
use crate::season::Season;
use crate::words::some_of;
use brood::Brood;
use recoveries::{Recoveries, release_of, stock_of};
use rules::Calendar;

/// A brood with less than this share of its run still at sea has a provisional return, and one with more has none.
const NEARLY_COMPLETE: f64 = 0.05;

type Keys = Vec<(&'static str, String)>;

pub fn rows(season: &Season, query: &Query) -> Vec<Row> {
    let all = Recoveries::of(season, query);
    let of_stock = |broods: BTreeMap<(u16, Keys), Brood>| {
        // The complete broods come first, and give the rates that the others are projected by.
        let (mut rates, mut rows) = (BTreeMap::new(), Vec::new());
        for ((_, keys), brood) in broods {
            rows.extend(BroodTable { season, query, all: &all, brood: &brood, keys }.rows(&mut rates));
        }
        rows
    };
    let of_broods = broods(season, query, &all).into_values().flat_map(of_stock);
    of_broods.chain(unusable_releases(season, query, &all)).collect()
}

/// A row for each group of them, so that they do not vanish from the table.
fn unusable_releases(season: &Season, query: &Query, all: &Recoveries) -> Vec<Row> {
    let mut by_keys = BTreeMap::<_, BTreeSet<_>>::new();
    for release in all.unusable.values().flatten() {
        let keys = query.keys.iter().filter(|key| **key != Key::Quantity);
        let keys = keys.map(|key| (key.name(), label(season, release, *key).unwrap_or_default()));
        let (of_fish, of_release): (Keys, Keys) =
            keys.partition(|(key, _)| [Key::Age.name(), Key::Month.name()].contains(key));
        by_keys.entry([of_release, of_fish].concat()).or_default().insert(&release.tag_code);
    }
    let row = |(mut keys, codes): (Keys, BTreeSet<_>)| {
        keys.push((Key::Quantity.name(), "left_out".to_owned()));
        let text = format!("the releases of some tags have no brood year or no tagged fish ({})", some_of(codes));
        let gap = Finding::unavailable(Code::UntraceableTags, text);
        let row = Row::new(keys, Err(gap), "cohort reconstruction".to_owned(), Findings::default());
        row.with("ocean_tags", 0u64).with("inland_tags", 0u64)
    };
    by_keys.into_iter().map(row).collect()
}

fn label(season: &Season, release: &Release, key: Key) -> Option<String> {
    Some(match key {
        Key::Species => release.species.to_string(),
        Key::Run => text_or_blank(release.run),
        Key::Hatchery => text_or_blank(season.ledger().catalog.hatchery_of(release)),
        Key::Stock => text_or_blank(release.stock.as_ref()),
        Key::BroodYear => text_or_blank(release.brood_year),
        Key::TagCode => release.tag_code.to_string(),
        _ => return None,
    })
}

/// By the keys that the broods of one stock share, and then by year and all their keys. Only broods with a tag found.
fn broods<'a>(
    season: &'a Season,
    query: &Query,
    all: &Recoveries<'a>,
) -> BTreeMap<Keys, BTreeMap<(u16, Keys), Brood<'a>>> {
    let mut stocks: BTreeMap<Keys, BTreeMap<_, Brood>> = BTreeMap::new();
    let found = all.by_code.keys().filter_map(|code| release_of(season, code));
    let years = BTreeSet::from_iter(found.map(|release| (release.species, release.brood_year)));
    let releases = season.with_others().flat_map(|own| own.ledger().catalog.all_releases());
    for release in
        releases.filter(|release| release.clipped_tagged > 0 && years.contains(&(release.species, release.brood_year)))
    {
        let is_first = release_of(season, &release.tag_code).is_some_and(|first| std::ptr::eq(first, release));
        let Some(year) = release.brood_year.filter(|_| is_first) else { continue };
        let keys =
            Keys::from_iter(query.keys.iter().filter_map(|key| Some((key.name(), label(season, release, *key)?))));
        let shared = keys
            .iter()
            .filter(|(key, _)| ![Key::BroodYear.name(), Key::TagCode.name()].contains(key))
            .cloned()
            .collect();
        let brood = stocks.entry(shared).or_default().entry((year, keys)).or_insert_with(|| Brood {
            species: release.species,
            year,
            calendar: Calendar::of(&season.config().cohorts, release.species, release.run),
            released: 0.0,
            stocks: BTreeSet::new(),
            codes: BTreeSet::new(),
            found: Vec::new(),
        });
        brood.codes.insert(&release.tag_code);
        brood.released += release.released() as f64;
        if let Some(found) = all.by_code.get(&release.tag_code) {
            brood.stocks.insert(stock_of(release));
            brood.found.extend(found);
        }
    }
    stocks.values_mut().for_each(|broods| broods.retain(|_, brood| !brood.found.is_empty()));
    stocks
}

struct BroodTable<'a> {
    season: &'a Season,
    query: &'a Query,
    all: &'a Recoveries<'a>,
    brood: &'a Brood<'a>,
    keys: Keys,
}

/// One row before its findings: its age and month, its quantity and its figure.
type Figure = (Option<usize>, Option<usize>, &'static str, Result<Estimate, Finding>);

impl BroodTable<'_> {
    /// `rates` are the maturation rates of the stock's complete broods, by age. It adds its own.
    fn rows(&self, rates: &mut BTreeMap<usize, Vec<f64>>) -> Vec<Row> {
        let (brood, (last_age, is_complete)) = (self.brood, self.brood.last_age(self.season, self.all));
        let released = Estimate { value: brood.released, variance: 0.0, lower: brood.released, upper: brood.released };
        let of_releases = brood.unusable_releases(self.all).into_iter().collect();
        let mut rows = vec![self.row((None, None, "released", Ok(released)), &[], of_releases)];
        if last_age < YOUNGEST {
            let waiting = Finding::waiting(Code::BroodUnfinished, "waiting for the end of its first run");
            rows.push(self.row((None, None, "survival_to_age_2", Err(waiting)), &[], Findings::default()));
            return rows;
        }
        let (recovered, mut findings) = (brood.recovered(last_age), brood.findings(self.season, self.all, last_age));
        let projection = rates.get(&last_age).filter(|_| !is_complete).and_then(|rates| Projection::from_rates(rates));
        let cohort = Cohort::new(&recovered, &rules::mortality(&self.season.config().cohorts, last_age), projection);
        let unprojected = || {
            let text = format!(
                "its runs are in up to age {last_age}, and no complete brood of its stock says how many fish are left"
            );
            (!is_complete && projection.is_none()).then(|| Finding::waiting(Code::BroodUnfinished, text))
        };
        let (gap, missing) = (brood.gap(last_age).or_else(unprojected), brood.missing_age(self.all, last_age));
        let gap_at =
            |age: usize| gap.clone().or(missing.clone().filter(|(missing, _)| age <= *missing).map(|(_, gap)| gap));
        for (age, own) in (YOUNGEST..).zip(&cohort.ages).filter(|(age, _)| is_complete && gap_at(*age).is_none()) {
            rates.entry(age).or_default().extend(cohort.maturation_rate(own).map(|rate| rate.value));
        }
        let mut of_projection = Findings::default();
        if projection.is_some() {
            of_projection.push(self.projected(&cohort, last_age));
        }
        let settings = &self.season.config().cohorts;
        if settings.first_month.is_none() || settings.monthly_mortality.is_empty() {
            let text = format!(
                "natural mortality is assumed, and the run is taken to have left the sea by month {}",
                brood.calendar.first_month
            );
            of_projection.add(Code::AssumedRates, text);
        }
        let of_counts = findings.clone();
        findings.extend(of_projection);
        for (age, month, quantity, outcome) in self.figures(&cohort, is_complete) {
            let is_count =
                ["landed", "impacts", "monthly_impacts", "river_harvest", "hatchery", "spawning_ground", "mature"]
                    .contains(&quantity);
            let own_gap = match is_count {
                true => gap
                    .clone()
                    .filter(|gap| gap.code == Code::TagsNotExpanded)
                    .or(self.lacking_year(age, missing.as_ref())),
                false => gap_at(age.unwrap_or(YOUNGEST)),
            };
            let mut findings = if is_count { of_counts.clone() } else { findings.clone() };
            if quantity == "maturation_rate" && outcome.as_ref().is_ok_and(|rate| rate.value == 1.0) {
                findings.add(
                    Code::LastAgeSeen,
                    "no older fish was found, so it is 1 with an SE of 0; the interval says how sure that is",
                );
            }
            rows.push(self.row((age, month, quantity, own_gap.map_or(outcome, Err)), &recovered, findings));
        }
        rows
    }

    fn lacking_year(&self, age: Option<usize>, missing: Option<&(usize, Finding)>) -> Option<Finding> {
        let year = self.brood.year.saturating_add(age? as u16);
        missing.filter(|_| !self.all.run_years.contains_key(&(self.brood.species, year)))?;
        Some(Finding::waiting(Code::YearMissing, format!("there are no records of the run of {year}")))
    }

    fn projected(&self, cohort: &Cohort, last_age: usize) -> Finding {
        let left = cohort.ages.last().map_or(0.0, |age| age.left.value);
        let later = self.brood.found.iter().filter(|own| own.recovered.age > last_age);
        let caught: f64 = later.map(|own| own.recovered.fish()).sum();
        let text = format!(
            "its runs are in up to age {last_age}, and the maturation rate of complete broods leaves {left:.1} fish at sea"
        );
        Finding::new(
            Code::BroodUnfinished,
            if caught > left {
                format!("{text}; that is too few, as {caught:.0} have been caught since")
            } else {
                text
            },
        )
    }

    fn figures(&self, cohort: &Cohort, is_complete: bool) -> Vec<Figure> {
        let per_released = |fish: Estimate| Ok(fish.scaled(self.brood.released.recip()));
        let rate = |rate: Option<Estimate>| {
            rate.ok_or_else(|| {
                Finding::unavailable(Code::NoFish, "no fish of the brood was found at this age or later")
            })
        };
        let (adults, left) = (cohort.fish(&cohort.adults()), cohort.left_at_sea());
        let when_back = |outcome| match is_complete || left.value <= NEARLY_COMPLETE * adults.value {
            true => outcome,
            false => Err(Finding::waiting(Code::BroodUnfinished, "much of the brood is still at sea")),
        };
        let of_brood = [
            ("survival_to_age_2", per_released(cohort.fish(&cohort.ages[0].abundance[0]))),
            ("smolt_to_adult", when_back(per_released(adults))),
            ("spawner_reduction_rate", when_back(rate(cohort.spawner_reduction_rate()))),
        ];
        let of_brood = of_brood.into_iter().chain((!is_complete).then_some(("left_at_sea", Ok(left))));
        let mut figures = Vec::from_iter(of_brood.map(|(quantity, outcome)| (None, None, quantity, outcome)));
        let of_age = |age: &Age| {
            let fish = |fish| Ok(cohort.fish(fish));
            [
                ("abundance", fish(&age.abundance[0])),
                ("landed", fish(&age.landed)),
                ("impacts", Ok(cohort.fish(&age.all_impacts()))),
                ("river_harvest", fish(&age.river_harvest)),
                ("hatchery", fish(&age.hatchery)),
                ("spawning_ground", fish(&age.spawning_ground)),
                ("mature", Ok(cohort.fish(&age.mature()))),
                ("maturation_rate", rate(cohort.maturation_rate(age))),
                ("harvest_rate", rate(cohort.rate_of(&age.landed, age))),
                ("impact_rate", rate(cohort.rate_of(&age.all_impacts(), age))),
            ]
        };
        for (age, own) in (YOUNGEST..).zip(&cohort.ages).filter(|_| self.query.keys.contains(&Key::Age)) {
            figures.extend(of_age(own).map(|(quantity, outcome)| (Some(age), None, quantity, outcome)));
            for month in (0..MONTHS).filter(|_| self.query.keys.contains(&Key::Month)) {
                let monthly = [("monthly_abundance", &own.abundance[month]), ("monthly_impacts", &own.impacts[month])];
                figures
                    .extend(monthly.map(|(quantity, fish)| (Some(age), Some(month), quantity, Ok(cohort.fish(fish)))));
            }
        }
        figures
    }

    fn row(&self, (age, month, quantity, outcome): Figure, recovered: &[Recovered], findings: Findings) -> Row {
        let own = [
            (Key::Age, text_or_blank(age)),
            (Key::Month, text_or_blank(month.map(|index| self.brood.calendar.month_at(index)))),
        ];
        let own = own
            .into_iter()
            .filter(|(key, _)| self.query.keys.contains(key))
            .chain([(Key::Quantity, quantity.to_owned())]);
        let keys = self.keys.iter().cloned().chain(own.map(|(key, label)| (key.name(), label))).collect();
        let tags = |at_sea: bool| {
            let own = recovered
                .iter()
                .filter(|own| age.is_none_or(|age| age == own.age) && matches!(own.fate, Fate::Ocean { .. }) == at_sea);
            own.map(|own| own.tags).sum::<f64>() as u64
        };
        let method = if self.all.rules.are_given() {
            "cohort reconstruction, with size limits"
        } else {
            "cohort reconstruction, landed catch"
        };
        Row::new(keys, outcome, method.to_owned(), findings)
            .with("ocean_tags", tags(true))
            .with("inland_tags", tags(false))
    }
}
