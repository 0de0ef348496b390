//! One brood's tags, how far its records reach, and what is in doubt.

use std::collections::{BTreeMap, BTreeSet};

use super::left_out::Why;
use super::recoveries::{Found, Lack, Recoveries};
use super::reporters::{FEWEST_EXPECTED, Place, Stock};
use super::rules::Calendar;
use crate::estimate::cohort::{Fate, Recovered, YOUNGEST};
use crate::event::{Name, Species};
use crate::finding::{Code, Finding, Findings, MATERIAL_SHARE_OF_SE};
use crate::season::Season;
use crate::tally::Keeps;
use crate::words::{counted, some_of};

/// With more of its tags unexpanded, a brood has no estimates.
const MOST_UNEXPANDED: f64 = 0.1;

/// To find no tags is about as unsure as to find this many.
const TAGS_LIKE_NONE: f64 = 4.0;

pub struct Brood<'a> {
    pub species: Species,
    pub year: u16,
    pub calendar: Calendar,
    pub released: f64,
    pub stocks: BTreeSet<Stock<'a>>,
    pub codes: BTreeSet<&'a Name>,
    pub found: Vec<Found<'a>>,
}

impl<'a> Brood<'a> {
    /// The last age whose run is in. It can be beyond any that the brood reaches.
    fn age_reached(&self, season: &Season, all: &Recoveries) -> usize {
        let mut years = all.run_years.range((self.species, 0)..=(self.species, u16::MAX)).rev();
        let on_record = years.find(|(_, is_over)| **is_over).map(|((_, year), _)| *year);
        season.config().cohorts.last_run_year.or(on_record).map_or(0, |last| last.saturating_sub(self.year).into())
    }

    /// The last age that is followed, and whether the brood is then complete.
    pub fn last_age(&self, season: &Season, all: &Recoveries) -> (usize, bool) {
        let oldest = self.found.iter().map(|found| found.recovered.age).fold(self.calendar.oldest_age, usize::max);
        match self.age_reached(season, all) {
            reached if reached >= self.calendar.oldest_age => (oldest, true),
            reached => (reached, false),
        }
    }

    /// Its tags that have an expansion, with those that are alike as one.
    pub fn recovered(&self, last_age: usize) -> Vec<Recovered> {
        let mut alike: BTreeMap<_, Recovered> = BTreeMap::new();
        for Found { recovered: own, .. } in
            self.found.iter().filter(|own| own.lack != Some(Lack::Expansion) && own.recovered.age <= last_age)
        {
            let fate = match own.fate {
                Fate::Ocean { month, impact } => (month, impact.to_bits()),
                Fate::RiverHarvest => (usize::MAX, 0),
                Fate::Hatchery => (usize::MAX, 1),
                Fate::SpawningGround => (usize::MAX, 2),
            };
            let key =
                (own.age, fate, own.expansion.to_bits(), own.fish_per_tagged.to_bits(), own.total.map(|total| total.0));
            alike.entry(key).and_modify(|sum| sum.tags += own.tags).or_insert(*own);
        }
        alike.into_values().collect()
    }

    fn tags(&self, is_wanted: impl Fn(&Found) -> bool) -> f64 {
        self.found.iter().filter(|found| is_wanted(found)).map(|found| found.recovered.tags).sum()
    }

    fn year_at(&self, age: usize) -> u16 {
        self.year.saturating_add(age as u16)
    }

    /// The oldest age whose run has no record at all. The abundance at that age and before is then unknown.
    pub fn missing_age(&self, all: &Recoveries, last_age: usize) -> Option<(usize, Finding)> {
        let age = (YOUNGEST..=last_age.min(self.calendar.oldest_age))
            .rfind(|age| !all.run_years.contains_key(&(self.species, self.year_at(*age))))?;
        let text = format!("there are no records of the run of {}, when it was {age} years old", self.year_at(age));
        Some((age, Finding::waiting(Code::YearMissing, text)))
    }

    /// Why none of its abundances and rates can be trusted, if so.
    pub fn gap(&self, last_age: usize) -> Option<Finding> {
        let (all, unexpanded) = (
            self.tags(|own| own.recovered.age <= last_age),
            self.tags(|own| own.recovered.age <= last_age && own.lack == Some(Lack::Expansion)),
        );
        if unexpanded > MOST_UNEXPANDED * all {
            return Some(Finding::unavailable(
                Code::TagsNotExpanded,
                format!("{unexpanded} of its {all} tags have no expansion"),
            ));
        }
        let returns =
            self.tags(|own| own.recovered.age <= last_age && !matches!(own.recovered.fate, Fate::Ocean { .. }));
        (returns == 0.0)
            .then(|| Finding::waiting(Code::RecordsNeeded, "none of its tags has been found in a river or hatchery"))
    }

    /// For a brood that counts as complete, though the earlier broods of its stocks had many fish that came back older.
    fn older_fish_to_come(&self, season: &Season, all: &Recoveries<'a>, tags: f64) -> Option<Finding> {
        let reached = Some(self.age_reached(season, all)).filter(|reached| *reached >= self.calendar.oldest_age)?;
        let at = |from: usize, to: usize| self.stocks.iter().map(|stock| all.tags_at(*stock, from..=to)).sum::<f64>();
        let lacking = tags * at(reached + 1, usize::MAX) / at(0, reached).max(1.0);
        let text = format!(
            "its records end at age {reached}, and earlier broods had older fish; set oldest_age in season.toml to have those projected"
        );
        (lacking > MATERIAL_SHARE_OF_SE * tags.sqrt()).then(|| Finding::new(Code::YearMissing, text))
    }

    /// Tags that are known or likely to exist, and are not among those found. `is_slight` judges a number of them.
    fn missing_tags(&self, all: &Recoveries<'a>, last_age: usize, is_slight: impl Fn(f64) -> bool) -> Findings {
        let (mut findings, mut by_year) = (Findings::default(), BTreeMap::new());
        let is_usable = |own: &&Found| own.recovered.age <= last_age && own.lack != Some(Lack::Expansion);
        for own in self.found.iter().filter(is_usable).filter(|own| own.recovered.age > YOUNGEST) {
            *by_year.entry((own.stock, own.run_year)).or_default() += own.recovered.tags;
        }
        findings.extend(all.reporters.holes(&by_year, &is_slight));
        let years = self.year_at(YOUNGEST)..=self.year_at(last_age.min(self.calendar.oldest_age));
        let mut add = |code: Code, by_year: Vec<(u16, f64)>, what: &str| {
            if !is_slight(by_year.iter().map(|(_, tags)| tags).sum()) {
                let years = BTreeSet::from_iter(by_year.iter().filter(|(_, tags)| *tags > 0.0).map(|(year, _)| *year));
                findings.add(code, format!("in {}, {what}", some_of(years)));
            }
        };
        let awaited = |year: u16| (year, self.stocks.iter().map(|stock| all.reporters.awaited(*stock, year)).sum());
        add(
            Code::RecoveriesDisagree,
            years.map(awaited).collect(),
            "places that its hatchery's fish come to have decoded tags whose recoveries are missing or in quarantine",
        );
        add(
            Code::YearMissing,
            self.years_without_tags(all, last_age),
            "no tag of its hatchery was found anywhere, though other broods had many at that age",
        );
        for (why, code, what) in [
            (
                Why::NoComponent,
                Code::SettingNeeded,
                "some of its tags are left out, being in strata of no known component; set those in season.toml",
            ),
            (
                Why::ImpossibleAge,
                Code::TagsNotExpanded,
                "its tags would be of an impossible age, and are left out; check their dates and codes",
            ),
            (
                Why::NotOnSheet,
                Code::SpawnersNotOnSheet,
                "RMIS has more of its tags from spawning grounds than the spawner tags that take their place",
            ),
            (
                Why::OnTwoSheets,
                Code::Resubmitted,
                "two sheets of spawner tags have the same codes and days, and both count",
            ),
            (
                Why::Miscoded,
                Code::MayBeThisRelease,
                "codes with no release record are one slip from its own, and are left out",
            ),
        ] {
            add(code, self.codes.iter().flat_map(|code| all.left_out.of(code, why)).collect(), what);
        }
        findings
    }

    /// It bears even on the number released.
    pub fn unusable_releases(&self, all: &Recoveries<'a>) -> Option<Finding> {
        let (first, last) = (self.year_at(YOUNGEST), self.year_at(self.calendar.oldest_age.max(YOUNGEST)));
        let found = self.stocks.iter().flat_map(|stock| all.unusable.range((*stock, first)..=(*stock, last)));
        let releases = found.flat_map(|(_, releases)| releases);
        let could_be_own = releases.filter(|release| release.brood_year.is_none_or(|own| own == self.year));
        let codes = BTreeSet::from_iter(could_be_own.map(|release| &release.tag_code));
        let text = format!(
            "leaves out releases of its hatchery that have no brood year or no tagged fish ({})",
            some_of(&codes)
        );
        (!codes.is_empty()).then(|| Finding::new(Code::UntraceableTags, text))
    }

    /// Each year's catch or return in each kind of place has a row, so the tags missed are weighed against that row's.
    fn unsampled_strata(&self, all: &Recoveries<'a>, last_age: usize) -> Option<Finding> {
        let mut missed = BTreeMap::<_, (f64, Vec<_>)>::new();
        for (stock, age) in self.stocks.iter().flat_map(|stock| (YOUNGEST..=last_age).map(move |age| (*stock, age))) {
            let year = self.year_at(age);
            let is_surveyed = |place: Place| place == Place::SpawningGround && all.has_own_survey(stock, year);
            let strata = all.unsampled.tags_missed(stock, age as u16, year);
            for (stratum, place, tags) in strata.filter(|(_, place, _)| !is_surveyed(*place)) {
                let (sum, names) = missed.entry((year, place)).or_default();
                *sum += tags;
                names.push(format!("{} of {year}", stratum.tally.labels.stratum));
            }
        }
        missed.retain(|key, (tags, _)| {
            *tags > MATERIAL_SHARE_OF_SE * (self.tags(|own| (own.run_year, own.place) == *key) + TAGS_LIKE_NONE).sqrt()
        });
        let names = BTreeSet::from_iter(missed.values().flat_map(|(_, names)| names));
        let text = format!(
            "takes as 0 its fish in strata that have no sample or no heads read, where its hatchery's tags are usually found ({})",
            some_of(&names)
        );
        (!names.is_empty()).then(|| Finding::new(Code::StrataLeftOut, text))
    }

    /// Each with the tags that the other broods of its stocks would lead one to expect.
    fn years_without_tags(&self, all: &Recoveries<'a>, last_age: usize) -> Vec<(u16, f64)> {
        let of_stocks = |age: usize| self.stocks.iter().map(|stock| all.tags_at(*stock, age..=age)).sum::<f64>();
        let own = |age: usize| self.tags(|found| found.recovered.age == age);
        let is_blank = |age: &usize| {
            own(*age) == 0.0 && !self.stocks.iter().any(|stock| all.reporters.has_tags(*stock, self.year_at(*age)))
        };
        let (blank, others): (Vec<_>, Vec<_>) =
            (YOUNGEST + 1..=last_age.min(self.calendar.oldest_age)).partition(is_blank);
        let share =
            others.iter().map(|age| own(*age)).sum::<f64>() / others.iter().map(|age| of_stocks(*age)).sum::<f64>();
        let expected = blank.into_iter().map(|age| (self.year_at(age), share * of_stocks(age)));
        expected.filter(|(_, tags)| *tags >= FEWEST_EXPECTED).collect()
    }

    pub fn findings(&self, season: &Season, all: &Recoveries<'a>, last_age: usize) -> Findings {
        let (mut findings, tags) = (Findings::default(), self.tags(|own| own.recovered.age <= last_age));
        // The brood's figures have a CV of about 1 over the root of its tags.
        let is_slight = |doubtful: f64| doubtful <= MATERIAL_SHARE_OF_SE * tags.sqrt();
        findings.extend(self.older_fish_to_come(season, all, tags));
        findings.extend(self.missing_tags(all, last_age, is_slight));
        findings.extend(self.unsampled_strata(all, last_age).into_iter().chain(self.unusable_releases(all)));
        for (lack, code, what) in [
            (Lack::Expansion, Code::TagsNotExpanded, "no expansion, and left out"),
            (Lack::Month, Code::TagsNotExpanded, "no month, and taken as caught in July"),
            (
                Lack::Year,
                Code::TagsNotExpanded,
                "a date that does not fit the run year, and taken as caught in that year",
            ),
            (
                Lack::SizeLimit,
                Code::NoSizeLimit,
                "no size limit or length that fits, and no deaths beyond the fish landed",
            ),
            (
                Lack::UnclippedCatch,
                Code::PartlySelective,
                "unclipped fish in the group, which count as caught though the fishery let them go; `contributions` has the fish kept",
            ),
        ] {
            let lacking = self.tags(|own| own.lack == Some(lack) && own.recovered.age <= last_age);
            let text = format!("{} with {what}", counted(lacking as u64, "tag", "tags"));
            findings.extend((lacking > 0.0).then(|| Finding::new(code, text).slight_if(is_slight(lacking))));
        }
        let years = || (YOUNGEST..=last_age.min(self.calendar.oldest_age)).map(|age| self.year_at(age));
        let unknown: u64 = years()
            .flat_map(|year| [(Some(self.species), year), (None, year)])
            .filter_map(|key| all.unknown.get(&key))
            .sum();
        if unknown > 0 {
            findings.add(
                Code::NoRelease,
                format!("{} with no release record may be of this brood", counted(unknown, "tag", "tags")),
            );
        }
        let has_returns = |stock: &Stock, year: u16| all.years_with_returns.contains(&(*stock, year));
        let is_unreported = |year: &u16| {
            let had_returns =
                |stock: &&Stock| all.years_with_returns.range((**stock, 0)..(**stock, *year)).next().is_some();
            let has_later_broods =
                |stock: &&Stock| all.years_with_returns.range((**stock, *year)..=(**stock, u16::MAX)).next().is_some();
            self.stocks
                .iter()
                .filter(had_returns)
                .filter(|stock| has_later_broods(stock) || *year < self.year_at(self.calendar.oldest_age))
                .any(|stock| !has_returns(stock, *year))
        };
        let unreported = Vec::from_iter(
            years().filter(|year| all.run_years.contains_key(&(self.species, *year))).filter(is_unreported),
        );
        if !unreported.is_empty() {
            findings.add(
                Code::YearMissing,
                format!(
                    "no tag of its hatchery was found inland in {}, which is taken as no return",
                    some_of(unreported)
                ),
            );
        }
        // Few fish of the youngest age are caught, so a download may well have none.
        let not_at_sea =
            Vec::from_iter(years().skip(1).filter(|year| !all.years_at_sea.contains(&(self.species, *year))));
        if all.years_at_sea.iter().all(|(species, _)| *species != self.species) {
            findings.add(Code::PartOfProduction, "there are no records of any ocean catch, which is taken as 0");
        } else if !not_at_sea.is_empty() {
            findings.add(
                Code::YearMissing,
                format!("there are no ocean records of {}, which is taken as no catch", some_of(not_at_sea)),
            );
        }
        let of_both = Vec::from_iter(
            years().filter(|year| self.stocks.iter().any(|stock| all.has_spawners_of_both(*stock, *year))),
        );
        if !of_both.is_empty() {
            let text = format!(
                "the spawner tags of {} are too few to take the place of those in RMIS, so both count and some may be the same",
                some_of(of_both)
            );
            findings.add(Code::Resubmitted, text);
        }
        findings.extend(all.in_quarantine(self.year));
        let mut strata =
            Vec::from_iter(self.found.iter().filter(|own| own.recovered.age <= last_age).filter_map(|own| own.stratum));
        strata.sort_by_key(|stratum| {
            (&stratum.tally.labels.stratum, stratum.tally.labels.year, std::ptr::from_ref(*stratum))
        });
        strata.dedup_by(|one, other| std::ptr::eq(*one, *other));
        let doubts = strata.iter().flat_map(|stratum| {
            let at_lab = (stratum.tally.heads_at_lab > 0)
                .then(|| Finding::new(Code::HeadsAtLab, "some heads are still at the lab"));
            let own = stratum.tag_findings().filter(|finding| finding.is_material()).cloned().chain(at_lab);
            own.map(|finding| (stratum.tally.labels.stratum.as_str(), finding))
        });
        findings.add_of_strata(doubts, strata.len().max(2));
        if strata.iter().any(|stratum| stratum.tally.keeps != Keeps::All) {
            findings.add(Code::AssumedRates, "some fisheries were selective, so these rates are those of clipped fish");
        }
        findings
    }
}
