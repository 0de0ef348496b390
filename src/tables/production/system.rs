//! One species' strata of one year, as the production estimator takes them.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use super::hatcheries::{Codes, Hatcheries, KnownCode, Stock};
use super::known_ages;
use crate::abundance::Stratum;
use crate::estimate::Abundance;
use crate::estimate::carcass::Case;
use crate::estimate::expansion::{Expansion, SampleCounts};
use crate::estimate::production::{self, AgedFish, ByAge, Component, Design, Sample, Share, WildEstimator, WildStock};
use crate::estimate::shared_error::SharedError;
use crate::event::{Event, Rearing};
use crate::finding::Finding;
use crate::season::Season;
use crate::settings::CountsAs;
use crate::tables::evidence::FEWEST_READS;
use crate::tables::member::Member;
use crate::tables::query::{Key, Query};
use crate::tables::scope::{Scope, label};

/// Where a stratum's unmarked fish got their ages.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ages {
    Own,
    Borrowed,
    Missing,
}

/// A stratum, or a period of one, that has an expansion.
pub struct Place<'a> {
    pub stratum: &'a Stratum,
    pub component: Component,
    pub watershed: Option<usize>,
    pub expansion: Expansion,
    /// All its fish, clipped or not.
    pub total: Option<Abundance>,
    shared_errors: Vec<SharedError>,
    /// Its own fish read at each age, however few.
    aged: ByAge,
    pub sample: Sample,
    pub ages: Ages,
    /// Whether it takes the ages of the periods beside it, having under a third of its share of their scales.
    pub is_aged_by_neighbours: bool,
}

pub struct System<'a> {
    pub season: &'a Season,
    query: &'a Query,
    pub year: Option<u16>,
    /// The one week that it holds, if it is not the whole year.
    pub week: Option<String>,
    /// Every stratum that counts, whether or not it can be expanded, with its component and watershed.
    strata: Vec<(&'a Stratum, Component, Option<usize>)>,
    /// Strata that belong to no known component.
    pub unassigned: Vec<&'a Stratum>,
    pub watersheds: Vec<Stock>,
    pub places: Vec<Place<'a>>,
    /// For each watershed, where its own are among those.
    inland: Vec<Vec<usize>>,
    /// The inland places that name no watershed, if others do.
    pub without_watershed: BTreeSet<&'a str>,
    pub design: Design,
    /// Why the fish of known age give no correction.
    pub ageing_doubt: Option<Finding>,
    /// By component. Each wild stock asks for those of the mixed fisheries, which can have thousands of strata.
    gaps: [OnceCell<Option<Finding>>; Component::ALL.len()],
}

/// The component of production that `stratum` is part of, if that is known. A pool is as its first member.
pub fn counts_as(season: &Season, stratum: &Stratum) -> Option<CountsAs> {
    let mut names = std::iter::once(&stratum.tally.labels.stratum).chain(&stratum.tally.members);
    let named = names.find_map(|name| season.config().strata.get(name)?.component);
    let has_carcasses = || stratum.tally.facts.iter().any(|fact| matches!(fact.event, Event::Carcass(_)));
    let only_lends_ages = !stratum.tally.is_for_tags && stratum.sources.is_empty();
    match named.or_else(|| {
        season.config().production.fishery(&stratum.tally.labels.fishery, stratum.tally.labels.is_fresh_water)
    }) {
        _ if stratum.tally.has_no_fish || only_lends_ages => Some(CountsAs(None)),
        None => has_carcasses().then_some(CountsAs(Some(Component::Escapement))),
        known => known,
    }
}

fn watershed_of(season: &Season, stratum: &Stratum) -> Stock {
    Stock { run: stratum.tally.labels.run, name: label(season, stratum, Key::Watershed) }
}

impl<'a> System<'a> {
    /// `all` are the strata of `season` that are of one species and year. `rules` is the season asked.
    pub fn new(
        season: &'a Season,
        rules: &Season,
        query: &'a Query,
        all: &[&'a Stratum],
        hatcheries: &Hatcheries,
        week: Option<String>,
    ) -> Self {
        let (mut counted, mut unassigned) = (Vec::new(), Vec::new());
        for stratum in all {
            match counts_as(season, stratum) {
                Some(CountsAs(component)) => counted.extend(component.map(|component| (*stratum, component))),
                None => unassigned.push(*stratum),
            }
        }
        let inland = counted.iter().filter(|(_, component)| !component.is_mixed());
        let watersheds =
            Vec::from_iter(inland.map(|(stratum, _)| watershed_of(season, stratum)).collect::<BTreeSet<_>>());
        let number = |stratum: &Stratum| watersheds.binary_search(&watershed_of(season, stratum)).ok();
        let strata = counted
            .into_iter()
            .map(|(stratum, component)| (stratum, component, number(stratum).filter(|_| !component.is_mixed())))
            .collect();

        let settings = &rules.config().production;
        let estimator = query.methods.wild_estimator.unwrap_or(settings.wild_estimator);
        let wild_stock = |stock: &Stock| WildStock {
            surrogate: hatcheries.surrogate_of(stock, estimator),
            is_alone: settings
                .watersheds
                .get(&stock.name)
                .is_some_and(|settings| settings.hatchery_fish == Some(false)),
        };
        let is_estimated = estimator == WildEstimator::Pooled && settings.ageing_error.is_none();
        let from_known_ages =
            is_estimated.then(|| known_ages::correction(season, all[0].tally.labels.species)).flatten().transpose();
        let design = Design {
            scheme: settings.scheme,
            estimator,
            hatcheries: hatcheries.stocks.len(),
            watersheds: watersheds.iter().map(wild_stock).collect(),
            age_correction: settings.ageing_error.clone().or(from_known_ages.clone().ok().flatten()),
            production_expansion: season
                .ledger()
                .catalog
                .releases_of(all[0].tally.labels.species)
                .production_expansion(),
        };
        let lenders: Vec<_> = all.iter().filter_map(|stratum| Some((number(stratum)?, *stratum))).collect();
        let mut system = Self {
            season,
            query,
            year: all[0].tally.labels.year,
            week,
            strata,
            unassigned,
            inland: vec![Vec::new(); watersheds.len()],
            watersheds,
            places: Vec::new(),
            without_watershed: BTreeSet::new(),
            design,
            ageing_doubt: from_known_ages.err(),
            gaps: Default::default(),
        };
        let scope = system.scope(|_, _| true);
        let (mut codes, uses_otoliths) = (Codes::new(hatcheries, season), settings.otoliths != Some(false));
        system.places.reserve_exact(scope.members.len());
        for (members, (_, component, watershed)) in scope.strata().zip(system.strata.clone()) {
            let place = |member| system.place(member, component, watershed, &mut codes, uses_otoliths);
            let mut periods: Vec<_> = members.iter().filter_map(place).collect();
            share_ages(&mut periods);
            let start = system.places.len();
            system.places.extend(periods);
            watershed.into_iter().for_each(|watershed| system.inland[watershed].extend(start..system.places.len()));
        }
        let inland = system.places.iter().filter(|place| place.watershed.is_some());
        let (named, unnamed): (Vec<_>, Vec<_>) = inland
            .map(|place| &place.stratum.tally.labels)
            .partition(|labels| labels.watershed.is_some() || labels.location_code.is_some());
        system.without_watershed.extend(unnamed.iter().filter(|_| !named.is_empty()).map(|labels| &*labels.stratum));
        (0..system.watersheds.len()).for_each(|watershed| system.lend_ages(watershed, &lenders));
        system
    }

    pub fn places_in(&self, watershed: usize) -> impl Iterator<Item = &Place<'a>> + Clone {
        self.inland[watershed].iter().map(|place| &self.places[*place])
    }

    /// The strata of the components and watersheds wanted, each with its expansion or the reason for none.
    pub fn scope(&self, is_wanted: impl Fn(Component, Option<usize>) -> bool) -> Scope<'a> {
        let wanted = || self.strata.iter().filter(|(_, component, watershed)| is_wanted(*component, *watershed));
        let mut scope =
            Scope::of(self.season, self.query, wanted().map(|(stratum, ..)| *stratum), self.week.as_deref());
        scope.require_tag_codes();
        let by_stratum = scope.members.chunk_by_mut(Member::is_beside).zip(wanted());
        for (member, (stratum, _, watershed)) in
            by_stratum.flat_map(|(members, own)| members.iter_mut().map(move |member| (member, own)))
        {
            let is_alone = watershed.is_some_and(|watershed| self.design.watersheds[watershed].is_alone);
            let is_unsampled =
                stratum.tally.sample.counts(Case::Certain).examined == 0 && stratum.tally.tags.is_empty();
            match (stratum.total, &member.period.expansion) {
                // Where there are no hatchery fish, a count needs no sample.
                (Some(total), Err(_)) if is_alone && is_unsampled && total.fish > 0.0 => {
                    let counts = SampleCounts { examined: total.fish.ceil() as u64, ..SampleCounts::default() };
                    member.period.expansion =
                        Expansion::new(total, counts, scope.variance).map_err(|_| stratum.missing_total());
                }
                (total, Ok(_)) if watershed.is_some() && (total.is_none() || member.is_by_agency) => {
                    member.period.expansion = Err(stratum.missing_total())
                }
                _ => {}
            }
        }
        scope
    }

    /// Why no stratum of `component` can be expanded, if so.
    pub fn gap_of(&self, component: Component) -> Option<Finding> {
        self.gaps[component as usize].get_or_init(|| self.scope(|own, _| own == component).gap()).clone()
    }

    fn place(
        &self,
        member: &Member<'a>,
        component: Component,
        watershed: Option<usize>,
        codes: &mut Codes,
        uses_otoliths: bool,
    ) -> Option<Place<'a>> {
        let (stratum, expansion) = (member.stratum, *member.period.expansion.as_ref().ok()?);
        let sampled = member.period.tags.iter().filter(|(_, counts)| counts.sampled() > 0);
        let sampled = Vec::from_iter(sampled.map(|(code, counts)| (codes.look_up(code), counts.sampled() as f64)));
        let of_hatchery = |(code, count): &(KnownCode, f64)| code.of_hatchery?.tags(*count, stratum, component);
        let mut tags = Vec::from_iter(sampled.iter().filter_map(of_hatchery));
        tags.sort_by_key(|tags| tags.hatchery);
        tags.shrink_to_fit();
        let mut sample = Sample::new(tags);

        // Clips on wild fish mark no hatchery fish, and tags in unclipped hatchery fish do.
        let (mut unclipped_tags, mut wild_clips) = (0.0, 0.0);
        for (release, count) in sampled.iter().filter_map(|(code, count)| Some((code.release?, *count))) {
            let found = Some(stratum.tally.recognisable(release)).filter(|fish| *fish > 0.0).unwrap_or(f64::INFINITY);
            match release.rearing {
                Rearing::Hatchery => {
                    unclipped_tags +=
                        count * stratum.tally.unclipped_tags_found(release) * f64::from(release.unclipped_tagged)
                            / found
                }
                Rearing::Wild => wild_clips += count * release.clipped() as f64 / found,
                Rearing::Mixed | Rearing::Unknown => {}
            }
        }
        sample.marks_seen =
            member.period.clip_sample(member.case).filter(|(_, examined)| *examined > 0).map(|(clipped, examined)| {
                let (of, per_tag) = (examined as f64, expansion.factor * examined as f64 / expansion.total.fish);
                Share { part: (clipped + (unclipped_tags - wild_clips) * per_tag).clamp(0.0, of), of }
            });

        let counts = expansion.counts;
        let unmarked = sample
            .marks_seen
            .map_or(counts.examined.saturating_sub(counts.flagged) as f64, |marks| marks.of - marks.part);
        let is_enough = |reads: f64, fish: f64| reads >= FEWEST_READS.min(fish.round());
        let reads = member.period.age_reads();
        let has_otoliths = uses_otoliths && reads.otoliths > 0.0 && is_enough(reads.otoliths, unmarked);
        sample.otoliths = has_otoliths.then_some(Share { part: reads.wild_otoliths, of: reads.otoliths });
        let (aged, fish) = if has_otoliths { (reads.aged_wild, reads.wild_otoliths) } else { (reads.aged, unmarked) };
        let is_released = self.design.scheme.is_selective() && component != Component::Escapement;
        let has_ages = watershed.is_none() || is_released || is_enough(aged.sum(), fish);
        sample.aged = AgedFish::new(if has_ages { aged } else { ByAge::ZERO });
        Some(Place {
            stratum,
            component,
            watershed,
            expansion,
            total: member.period.total,
            shared_errors: member.period.shared_errors.clone(),
            aged,
            sample,
            ages: if has_ages { Ages::Own } else { Ages::Missing },
            is_aged_by_neighbours: false,
        })
    }

    /// Gives the strata of `watershed` that have too few scales all those of the watershed.
    fn lend_ages(&mut self, watershed: usize, lenders: &[(usize, &Stratum)]) {
        let fish_with = |ages: Ages| -> f64 {
            self.places_in(watershed).filter(|place| place.ages == ages).map(|place| place.expansion.total.fish).sum()
        };
        let (borrowing, lending) = (fish_with(Ages::Missing), fish_with(Ages::Own));
        let lenders = lenders.iter().filter(|(number, _)| *number == watershed);
        let reads = Vec::from_iter(lenders.filter_map(|(_, stratum)| stratum.tally.age_reads.as_deref()));
        for place in &self.inland[watershed] {
            let place = &mut self.places[*place];
            let aged = reads.iter().fold(ByAge::ZERO, |sum, reads| {
                sum + if place.sample.otoliths.is_some() { reads.aged_wild } else { reads.aged }
            });
            if place.ages == Ages::Missing && aged.sum() >= FEWEST_READS {
                (place.sample.aged, place.ages) =
                    (AgedFish::new(aged).borrowed(place.expansion.total.fish, borrowing, lending), Ages::Borrowed);
            }
        }
    }

    pub fn has(&self, component: Component) -> bool {
        self.strata.iter().any(|(_, own, _)| *own == component)
    }

    pub fn has_in(&self, component: Component, watershed: usize) -> bool {
        self.strata.iter().any(|(_, own, within)| (*own, *within) == (component, Some(watershed)))
    }

    pub fn is_pooled(&self) -> bool {
        self.design.estimator == WildEstimator::Pooled
    }

    pub fn estimator_strata(&self) -> Vec<production::Stratum<'_>> {
        let mut strata = Vec::new();
        for Place { stratum, component, watershed, expansion, total, shared_errors, sample, .. } in &self.places {
            let share = stratum.clipped_total.or(stratum.total).map_or(1.0, |whole| expansion.total.fish / whole.fish);
            strata.push(
                production::Stratum::new(*component, *watershed, *expansion, sample)
                    .within(stratum.clipped_total.and(*total))
                    .as_part(if self.week.is_some() { 1.0 } else { share }, shared_errors),
            );
        }
        strata
    }
}

/// Periods of one stratum that have too few scales take them together with their neighbours.
fn share_ages(periods: &mut [Place]) {
    let aged = |periods: &[Place]| periods.iter().fold(ByAge::ZERO, |sum, period| sum + period.aged);
    let is_enough = |periods: &[Place]| aged(periods).sum() >= FEWEST_READS;
    let mut rest = periods;
    while rest.iter().any(|period| period.ages == Ages::Missing) && is_enough(rest) {
        let ends_well = |length: &usize| is_enough(&rest[..*length]) && is_enough(&rest[*length..]);
        let length = (1..rest.len()).find(ends_well).unwrap_or(rest.len());
        let (group, later) = rest.split_at_mut(length);
        let (ages, fish): (_, f64) =
            (AgedFish::new(aged(group)), group.iter().map(|period| period.expansion.total.fish).sum());
        let fish_per_scale = fish / aged(group).sum();
        for period in group {
            period.is_aged_by_neighbours =
                period.ages == Ages::Missing && 3.0 * fish_per_scale * period.aged.sum() < period.expansion.total.fish;
            (period.sample.aged, period.ages) = (ages.borrowed(period.expansion.total.fish, fish, 0.0), Ages::Own);
        }
        rest = later;
    }
}
