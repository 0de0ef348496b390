//! What must be said about a sum of production, and when it must be withheld.

use std::collections::{BTreeMap, BTreeSet};

use super::hatcheries::{Codes, Hatcheries};
use super::system::{Ages, Place, System};
use crate::estimate::production::{AGES, ByAge, Component, FEWEST_OF_KNOWN_AGE, Group, Selection, Tags, Year};
use crate::event::{Rearing, Release};
use crate::finding::{Code, Finding, Findings};
use crate::ledger::findings_of;
use crate::settings::Shedding;
use crate::tables::evidence::{FEWEST_READS, stands_for};
use crate::tables::origin::check_subtraction;
use crate::tables::scope::Scope;
use crate::words::{counted, some_of};

/// An ocean catch that lacks the ages of more than this share of a wild stock is provisional.
const MOST_WITHOUT_RATIO: f64 = 0.05;

/// A wild stock is provisional if more than this share of it came in one stretch when no ages were taken.
const MOST_UNAGED: f64 = 0.25;

/// A hatchery's production is provisional if its releases with no tags would add more than this share.
const MOST_UNTAGGED: f64 = 0.02;

/// Production counts each tag for its own release, and so misses the releases of its brood that have none.
fn untagged_releases(scope: &Scope) -> Option<Finding> {
    let mut by_hatchery = foldhash::HashMap::<&str, [f64; 2]>::default();
    for (member, expansion) in scope.expanded() {
        let (tally, releases) = (&member.stratum.tally, member.sampled_releases(scope.season));
        for (release, tags) in releases.filter(|(release, _)| release.rearing == Rearing::Hatchery) {
            let Some((own, all)) = tally.tagged_fraction(release).zip(stands_for(scope.season, tally, release)) else {
                continue;
            };
            let hatchery = scope.season.ledger().catalog.hatchery_of(release).map_or("", |name| name);
            let sums = by_hatchery.entry(hatchery).or_default();
            let tagged = tags as f64 * expansion.factor;
            *sums = [sums[0] + tagged / own, sums[1] + tagged * all.fish()];
        }
    }
    let mut by_hatchery = BTreeMap::from_iter(by_hatchery);
    by_hatchery.retain(|_, [counted, all]| *all > (1.0 + MOST_UNTAGGED) * *counted);
    let fish: f64 = by_hatchery.values().map(|[counted, all]| all - counted).sum();
    let names = some_of(by_hatchery.keys());
    let text = format!(
        "about {fish:.0} fish of releases with no tags are in no hatchery's production ({names}); the origin table has them"
    );
    (fish > 0.0).then(|| Finding::new(Code::PartOfProduction, text))
}

pub struct Checks<'a> {
    pub system: &'a System<'a>,
    pub year: &'a Year<'a>,
    pub hatcheries: &'a Hatcheries<'a>,
}

impl Checks<'_> {
    /// What bears on any sum over the strata of `component`, or of all components.
    pub fn strata(&self, component: Option<Component>, findings: &mut Findings) -> Result<(), Finding> {
        let system = self.system;
        if !system.unassigned.is_empty() {
            let names = some_of(system.unassigned.iter().map(|stratum| &stratum.tally.labels.stratum));
            let strata = counted(system.unassigned.len() as u64, "stratum", "strata");
            let text =
                format!("leaves out {strata} of no known component ({names}); set each one's component in season.toml");
            if !Component::ALL.into_iter().any(|component| system.has(component)) {
                return Err(Finding::waiting(Code::SettingNeeded, text));
            }
            findings.add(Code::SettingNeeded, text);
        }
        for missing in [Component::Ocean, Component::Escapement]
            .into_iter()
            .filter(|needed| component.is_none() && !system.has(*needed))
        {
            findings.add(
                Code::PartOfProduction,
                format!("there is no {} stratum yet, so this is only part of the production", missing.name()),
            );
        }
        // A group with no tags here still sets how many untagged fish go with its brood.
        let groups = self.system.season.ledger().quarantine.groups.iter();
        let releases: Vec<_> = groups.filter(|group| group.first().clues.labels.is_one_of(&["release"])).collect();
        findings.extend(findings_of(&releases, false));
        let mut scope = system.scope(|own, _| component.is_none_or(|wanted| wanted == own));
        scope.members.iter_mut().for_each(|member| member.look_up_releases(system.season));
        findings.extend(scope.findings());
        self.tags(&scope, findings);
        findings.extend(untagged_releases(&scope).filter(|_| !system.design.scheme.is_selective()));
        let places = system.places.iter().filter(|place| component.is_none_or(|wanted| wanted == place.component));
        self.doubt_places(&Vec::from_iter(places), findings);
        scope.gap().map_or(Ok(()), Err)
    }

    fn tags(&self, scope: &Scope, findings: &mut Findings) {
        let (mut unknown, mut unusable, mut uncertain) = (BTreeSet::new(), BTreeSet::new(), BTreeSet::new());
        let mut codes = Codes::new(self.hatcheries, scope.season);
        for (member, _) in scope.expanded() {
            for (code, _) in member.period.tags.iter().filter(|(_, counts)| counts.sampled() > 0) {
                let known = codes.look_up(code);
                let hatchery_release = known.of_hatchery.map(|group| group.release);
                let is_findable = |release: &&Release| member.stratum.tally.tagged_fraction(release).is_some();
                match (hatchery_release.filter(is_findable), known.release) {
                    (Some(release), _)
                        if release.production_expansion_se.is_some_and(|se| se.get() > 0.0)
                            || Shedding::of(&scope.season.config().shedding, code)
                                .is_some_and(|shedding| shedding.se > 0.0) =>
                    {
                        uncertain.insert(code)
                    }
                    (None, None) => unknown.insert(code),
                    (None, Some(release)) if release.rearing != Rearing::Wild => unusable.insert(code),
                    _ => false,
                };
            }
        }
        if !unknown.is_empty() {
            findings.add(
                Code::NoRelease,
                format!("tags with no release record yet are in no hatchery's production ({})", some_of(unknown)),
            );
        }
        if !unusable.is_empty() {
            let kinds = "of another species, of mixed or unknown rearing, or that the sample could not have found";
            findings.push(
                Finding::new(
                    Code::UntraceableTags,
                    format!("tags {kinds} are in no hatchery's production ({})", some_of(unusable)),
                )
                .slight(),
            );
        }
        if !uncertain.is_empty() {
            findings.add(
                Code::TaggedShareKnown,
                format!("the SE takes the tagged share of each release as known ({})", some_of(uncertain)),
            );
        }
    }

    /// What bears on one wild stock's part in `selection`.
    pub fn wild_stock(
        &self,
        watershed: usize,
        selection: &Selection,
        needs_ages: bool,
        findings: &mut Findings,
    ) -> Result<(), Finding> {
        let system = self.system;
        let name = &system.watersheds[watershed].name;
        let is_caught_at_sea = !system.design.scheme.is_selective()
            && Component::ALL
                .into_iter()
                .any(|fishery| fishery.is_mixed() && system.has(fishery) && selection.has(fishery));
        let is_used = |component: Component| is_caught_at_sea || selection.has(component);
        let scope = system.scope(|component, own| own == Some(watershed) && is_used(component));
        scope.gap().map_or(Ok(()), Err).map_err(|gap| gap.in_stratum(name))?;
        let places = || system.places_in(watershed).filter(|place| is_used(place.component));
        if selection.has(Component::Escapement)
            && !system
                .scope(|component, own| own == Some(watershed) && component == Component::Escapement)
                .expanded()
                .any(|_| true)
        {
            return Err(Finding::waiting(
                Code::RecordsNeeded,
                format!("waiting for an escapement of {name} that can be expanded"),
            ));
        }

        for fishery in Component::ALL
            .into_iter()
            .filter(|fishery| is_caught_at_sea && fishery.is_mixed() && system.has(*fishery) && selection.has(*fishery))
        {
            system.gap_of(fishery).map_or(Ok(()), Err).map_err(|gap| gap.in_stratum(fishery.name()))?;
        }

        let counts_clips = |place: &Place| {
            system.design.scheme.clips_remainder()
                && place.sample.marks_seen.is_some()
                && place.stratum.clipped_total.is_none()
        };
        if !places().all(counts_clips) {
            let all = Vec::from_iter(0..system.design.hatcheries);
            let hatchery =
                self.year.estimate(&Selection { returned_to: Some(&[watershed]), ..Selection::of(&all, &[]) }).estimate;
            let mut own = Findings::default();
            check_subtraction(
                &scope,
                &hatchery,
                "if every hatchery fish is clipped, choose the scheme NS1 or S1",
                &mut own,
            )
            .map_err(|gap| gap.in_stratum(name))?;
            findings.extend(own.in_stratum(name));
        }
        self.doubt_name(watershed, findings);
        if places().any(|place| counts_clips(place) || place.sample.otoliths.is_some())
            && places().all(|place| place.ages != Ages::Missing)
        {
            self.doubt_sum(watershed, findings);
        }
        if is_caught_at_sea || needs_ages {
            let with = |ages: Ages| {
                BTreeSet::from_iter(
                    places().filter(|place| place.ages == ages).map(|place| &place.stratum.tally.labels.stratum),
                )
            };
            if !with(Ages::Missing).is_empty() {
                return Err(Finding::waiting(
                    Code::RecordsNeeded,
                    format!("waiting for the ages of at least {FEWEST_READS} unmarked fish from {name}"),
                ));
            }
            findings.extend(system.ageing_doubt.clone().or_else(|| self.unchecked_ages(watershed)));
            findings.extend(unaged_stretch(name, &Vec::from_iter(places())));
            if !with(Ages::Borrowed).is_empty() {
                findings.add(
                    Code::AgesBorrowed,
                    format!(
                        "too few fish were aged in {}, which takes the ages of all {name}",
                        some_of(with(Ages::Borrowed))
                    ),
                );
            }
        }
        if is_caught_at_sea { self.ratio(watershed, selection, findings) } else { Ok(()) }
    }

    /// The ages of a wild stock that too few fish of known age speak for.
    fn unchecked_ages(&self, watershed: usize) -> Option<Finding> {
        let known = self.system.design.age_correction.as_ref()?.known_fish();
        let wild = self.year.wild_inland(watershed);
        let ages = Vec::from_iter(
            (2..AGES).filter(|age| known[*age] == 0.0 && wild[*age] > MOST_WITHOUT_RATIO * wild.sum().abs()),
        );
        let text = format!(
            "fewer than {FEWEST_OF_KNOWN_AGE} fish of known age are of age {}, which is taken to be read without error",
            some_of(&ages)
        );
        (known.sum() > 0.0 && !ages.is_empty()).then(|| Finding::new(Code::AgeingUnchecked, text).slight())
    }

    pub fn surrogate(&self, watershed: usize) -> Result<&str, Finding> {
        let name = &self.system.watersheds[watershed].name;
        let surrogate =
            self.system.design.watersheds[watershed].surrogate.map(|hatchery| &*self.hatcheries.stocks[hatchery].name);
        surrogate.ok_or_else(|| {
            let known = some_of(self.hatcheries.stocks.iter().map(|stock| &stock.name));
            Finding::waiting(Code::SettingNeeded, format!("{name} has no surrogate; under [production.watersheds.{name:?}] in season.toml, name a hatchery of the releases ({known})"))
        })
    }

    fn ratio(&self, watershed: usize, selection: &Selection, findings: &mut Findings) -> Result<(), Finding> {
        let (name, surrogate) = (&self.system.watersheds[watershed].name, self.surrogate(watershed)?);
        let groups = if self.system.is_pooled() { "tags" } else { "surrogate group" };
        if !(0..AGES).any(|age| self.year.has_ratio(watershed, age)) {
            let advice = if self.system.is_pooled() {
                ""
            } else {
                "; give its releases their group, or choose the pooled estimator"
            };
            return Err(Finding::waiting(
                Code::NoSurrogateTags,
                format!("the catch of {name} needs recoveries inland of the {groups} of {surrogate}{advice}"),
            ));
        }
        let hatchery = self.system.design.watersheds[watershed].surrogate;
        let at_sea = self.system.places.iter().filter(|place| place.component == Component::Ocean);
        let is_indicator = |tags: &Tags| {
            Some(tags.hatchery) == hatchery && (self.system.is_pooled() || tags.group == Group::Surrogate)
        };
        let inland = self.system.places.iter().filter(|place| {
            place.watershed.is_some_and(|own| own == watershed || place.sample.tags().iter().any(is_indicator))
        });
        self.require_whole_return(name, inland)?;
        if selection.has(Component::Ocean)
            && self.system.has(Component::Ocean)
            && !at_sea.flat_map(|place| place.sample.tags()).any(is_indicator)
        {
            findings.add(
                Code::NoSurrogateTags,
                format!(
                    "the ocean catch of {name} is 0 only because the sample held none of the {groups} of {surrogate}"
                ),
            );
        }
        // Hatchery fish of an age that no scale shows leave wild fish below 0 at that age, and too many at the others.
        let (only_age, wild) = (selection.age, self.year.wild_inland(watershed));
        let wild = ByAge::from_fn(|age| wild[age].abs());
        let ages = || (0..AGES).filter(|age| only_age.is_none_or(|only| only == *age) && wild[*age] >= 0.5);
        let lacking: Vec<_> = ages().filter(|age| !self.year.has_ratio(watershed, *age)).collect();
        let share = lacking.iter().map(|age| wild[*age]).sum::<f64>() / ages().map(|age| wild[age]).sum::<f64>();
        let text = format!(
            "the catch of {name} leaves out age {}, with no recoveries inland of the {groups} of {surrogate}",
            some_of(lacking.iter().map(|age| if *age == 0 {
                "unknown (check the brood years)".to_owned()
            } else {
                age.to_string()
            }))
        );
        match lacking[..] {
            [] => {}
            _ if only_age.is_some() => return Err(Finding::unavailable(Code::NoSurrogateTags, text)),
            _ if share > MOST_WITHOUT_RATIO => findings.add(Code::NoSurrogateTags, text),
            _ => findings.push(Finding::new(Code::NoSurrogateTags, text).slight()),
        }
        Ok(())
    }

    /// The catch at sea is the wild return times the surrogate's catch per fish returned, so both returns must be whole.
    fn require_whole_return<'p>(&self, name: &str, inland: impl Iterator<Item = &'p Place<'p>>) -> Result<(), Finding> {
        let is_unfinished = |place: &&Place| {
            let is_over = self.system.season.config().is_run_over(&place.stratum.tally.labels.stratum) == Some(true);
            let stops_short =
                |finding: &Finding| finding.code == Code::RunOpen || (finding.code == Code::TotalOutOfDate && !is_over);
            place.stratum.tag_findings().any(stops_short)
        };
        let unfinished =
            BTreeSet::from_iter(inland.filter(is_unfinished).map(|place| &place.stratum.tally.labels.stratum));
        let text = format!(
            "the catch of {name} needs the whole return, and fish are still coming to {}; by component, the escapement so far is given",
            some_of(&unfinished)
        );
        if unfinished.is_empty() { Ok(()) } else { Err(Finding::waiting(Code::ReturnUnfinished, text)) }
    }
}

fn unaged_stretch(name: &str, places: &[&Place]) -> Option<Finding> {
    let fish = |places: &[&Place]| places.iter().map(|place| place.expansion.total.fish).sum::<f64>();
    let stretches = places.chunk_by(|one, next| one.is_aged_by_neighbours == next.is_aged_by_neighbours);
    let largest = stretches.filter(|stretch| stretch[0].is_aged_by_neighbours).map(fish).fold(0.0, f64::max);
    let share = largest / fish(places);
    let text = format!(
        "{:.0}% of the fish of {name} came in a stretch with next to no ages, and are given those of the fish before or after",
        100.0 * share
    );
    (share > MOST_UNAGED).then(|| Finding::new(Code::UnsampledPeriod, text))
}
