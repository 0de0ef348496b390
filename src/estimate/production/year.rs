//! One year's samples, and any sum of production from them.

use std::cell::OnceCell;
use std::ops::Range;

use super::by_age::{ALL_PAIRS, Pairs, USUAL_PAIRS};
use super::error::{Error, Part};
use super::ratio::{Indicators, place_of};
use super::sample::Unmarked;
use super::tags::{HatcheryTags, Moments};
use super::wild_terms::WildTerms;
use super::{AGES, ByAge, Component, Design, Production, Selection, Stratum, Tags, WildEstimator};
use crate::estimate::Estimate;

/// Differences of large counts leave rounding errors, which are not negative estimates.
const ROUNDING_FISH: f64 = 1e-6;

/// What one more indicator fish of a surrogate hatchery adds to a sum, in the ocean, the mainstem and inland.
type Slopes<const N: usize> = [Pairs<N>; 3];

pub struct Year<'a> {
    pub(super) design: &'a Design,
    pub(super) strata: &'a [Stratum<'a>],
    /// For each stratum in which wild fish are counted.
    pub(super) unmarked: Vec<Option<Unmarked>>,
    /// Each hatchery's tags, with the stratum that they were found in.
    pub(super) found: Vec<Vec<(&'a Stratum<'a>, &'a HatcheryTags)>>,
    /// From the first stratum of each watershed to its last.
    spans: Vec<Range<usize>>,
    /// By watershed, then component.
    pub(super) wild: Vec<[ByAge; 4]>,
    wild_of_all_ages: Vec<[f64; 4]>,
    pub(super) indicators: Vec<Option<Indicators>>,
    /// The expansion of the average fish caught in the ocean, and in the mainstem.
    pub(super) catch_factors: [f64; 2],
    has_tags_of_usual_ages: bool,
    /// For all components and then for each, and within those for all ages and then for each.
    pub(super) wild_terms: [[OnceCell<Box<WildTerms>>; AGES + 1]; Component::ALL.len() + 1],
}

impl<'a> Year<'a> {
    pub fn new(design: &'a Design, strata: &'a [Stratum<'a>]) -> Self {
        let mut unmarked = Vec::with_capacity(strata.len());
        let mut wild = vec![[ByAge::ZERO; 4]; design.watersheds.len()];
        let mut found: Vec<_> = (0..design.hatcheries).map(|_| Vec::with_capacity(strata.len().min(16))).collect();
        let mut spans = vec![0..0; design.watersheds.len()];
        for (index, stratum) in strata.iter().enumerate() {
            stratum.sample.hatcheries.iter().for_each(|tags| found[tags.hatchery].push((stratum, tags)));
            if let Some(unmarked) = unmarked.push_mut(Unmarked::of(stratum, design)) {
                wild[unmarked.watershed][stratum.component as usize] += unmarked.wild;
                let span = &mut spans[unmarked.watershed];
                *span = if span.end == 0 { index } else { span.start }..index + 1;
            }
        }
        let mut year = Self {
            design,
            strata,
            unmarked,
            found,
            spans,
            wild,
            wild_of_all_ages: Vec::new(),
            indicators: Vec::new(),
            catch_factors: [0.0; 2],
            has_tags_of_usual_ages: strata.iter().all(|stratum| stratum.sample.has_tags_of_usual_ages),
            wild_terms: Default::default(),
        };
        if !design.scheme.is_selective() {
            year.add_wild_catches();
        }
        year.wild_of_all_ages = year.wild.iter().map(|parts| parts.each_ref().map(|part| part.sum())).collect();
        year
    }

    pub fn estimate(&self, selection: &Selection) -> Production {
        let (mut production, mut error) = (self.value(selection), Error::default());
        match self.has_tags_of_usual_ages {
            true => self.add_strata::<USUAL_PAIRS>(selection, &mut error),
            false => self.add_strata::<ALL_PAIRS>(selection, &mut error),
        }
        production.estimate = match selection.wild_stocks {
            [] => error.of_tags(production.raw, self.design),
            _ => error.of_wild(production.estimate.value, production.raw),
        };
        production
    }

    /// The sum alone, whose variance and limits are left at 0.
    pub fn value(&self, selection: &Selection) -> Production {
        let fish =
            |stratum: &Stratum, tags| stratum.expansion.factor * stratum.sample.counted(tags, selection.age).fish;
        let hatchery_fish = if self.has_every_hatchery(selection) {
            self.strata
                .iter()
                .filter(|stratum| selection.counts_tags_in(stratum))
                .fold(0.0, |sum, stratum| sum + fish(stratum, None))
        } else {
            let found = selection.hatcheries.iter().flat_map(|hatchery| &self.found[*hatchery]);
            found
                .filter(|(stratum, _)| selection.counts_tags_in(stratum))
                .fold(0.0, |sum, (stratum, tags)| sum + fish(stratum, Some(tags)))
        };
        let (mut raw_wild, mut zeroed_wild, mut negative_parts) = (0.0, 0.0, 0);
        for watershed in selection.wild_stocks {
            let parts = match selection.age {
                None => self.wild_of_all_ages[*watershed],
                Some(age) => self.wild[*watershed].each_ref().map(|by_age| by_age[age]),
            };
            for part in
                selection.component.map_or(&parts[..], |component| std::slice::from_ref(&parts[component as usize]))
            {
                raw_wild += part;
                zeroed_wild += part.max(0.0);
                negative_parts += u32::from(*part < -ROUNDING_FISH);
            }
        }
        // Setting each part to 0 can only add fish, so the pooled estimator waits until the sum is made.
        let wild = if self.design.estimator == WildEstimator::Published { zeroed_wild } else { raw_wild.max(0.0) };
        let estimate = Estimate { value: hatchery_fish + wild, ..Estimate::default() };
        Production { estimate, raw: hatchery_fish + raw_wild, negative_parts }
    }

    /// Those of the hatcheries of `selection` that it counts.
    pub fn tags<'s>(&'s self, selection: &'s Selection) -> impl Iterator<Item = &'s Tags> {
        let found = selection.hatcheries.iter().flat_map(|hatchery| &self.found[*hatchery]);
        let counted = found.filter(|(stratum, _)| selection.counts_tags_in(stratum));
        let tags = counted.flat_map(|(stratum, own)| &stratum.sample.tags()[own.places.clone()]);
        tags.filter(|tags| selection.age.is_none_or(|age| age == tags.age))
    }

    /// Adds every stratum's part to `error`.
    ///
    /// The last arm would do for any sum. The others visit only the strata that one stock has a part in.
    fn add_strata<const N: usize>(&self, selection: &Selection, error: &mut Error) {
        if selection.wild_stocks.is_empty() {
            self.strata
                .iter()
                .filter(|stratum| selection.counts_tags_in(stratum))
                .for_each(|stratum| error.add_prospect(stratum));
        }
        match (selection.hatcheries, selection.wild_stocks) {
            ([hatchery], []) => {
                let counted = self.found[*hatchery].iter().filter(|(stratum, _)| selection.counts_tags_in(stratum));
                counted.for_each(|(stratum, tags)| {
                    error.add(&Part::<N>::counting(stratum, stratum.sample.counted(Some(tags), selection.age)))
                });
            }
            (_, []) if self.has_every_hatchery(selection) => {
                let counted = self.strata.iter().filter(|stratum| selection.counts_tags_in(stratum));
                counted.for_each(|stratum| {
                    error.add(&Part::<N>::counting(stratum, stratum.sample.counted(None, selection.age)))
                });
            }
            ([], [watershed]) => {
                let (span, ratio) =
                    (self.spans[*watershed].clone(), self.wild_terms(selection).ratios[*watershed].as_ref());
                let slopes = ratio.map(|ratio| (ratio.hatchery, ratio.slopes.each_ref().map(ByAge::pairs::<N>)));
                ratio.into_iter().for_each(|ratio| ratio.add_to(error));
                if let Some((hatchery, slopes)) = &slopes {
                    self.add_indicators_outside(span.clone(), *hatchery, slopes, error);
                }
                let slopes_of =
                    |wanted: usize| slopes.as_ref().filter(|(own, _)| *own == wanted).map(|(_, slopes)| slopes);
                self.add_span(span, selection, slopes_of, error);
            }
            _ => {
                let slopes = self.add_ratios::<N>(selection, error);
                self.add_span(0..self.strata.len(), selection, |hatchery| slopes[hatchery].as_ref(), error)
            }
        }
    }

    fn add_indicators_outside<const N: usize>(
        &self,
        span: Range<usize>,
        hatchery: usize,
        slopes: &Slopes<N>,
        error: &mut Error,
    ) {
        let within = self.strata[span].as_ptr_range();
        for (stratum, tags) in &self.found[hatchery] {
            if !within.contains(&std::ptr::from_ref(*stratum)) {
                let mut part = Part::new(stratum, None);
                let indicators = stratum.sample.by_group(tags).indicators(self.design.estimator);
                part.add_ratio(indicators, slopes[place_of(stratum.component)]);
                error.add(&part);
            }
        }
    }

    /// Adds all but the slopes of the stocks' ratios to `error`, and returns those summed by hatchery.
    fn add_ratios<const N: usize>(&self, selection: &Selection, error: &mut Error) -> Vec<Option<Slopes<N>>> {
        let (mut all, ratios) = (vec![None; self.design.hatcheries], &self.wild_terms(selection).ratios);
        for ratio in selection.wild_stocks.iter().filter_map(|watershed| ratios[*watershed].as_ref()) {
            ratio.add_to(error);
            let sums = all[ratio.hatchery].get_or_insert([Pairs::ZERO; 3]);
            sums.iter_mut().zip(&ratio.slopes).for_each(|(sum, own)| *sum = *sum + own.pairs());
        }
        all
    }

    #[inline(always)]
    fn add_span<'s, const N: usize>(
        &self,
        span: Range<usize>,
        selection: &Selection,
        slopes_of: impl Fn(usize) -> Option<&'s Slopes<N>>,
        error: &mut Error,
    ) {
        let (ages, estimator, has_all) =
            (selection.ages().pairs(), self.design.estimator, self.has_every_hatchery(selection));
        let is_of_wild_alone = selection.hatcheries.is_empty();
        for (stratum, wild) in self.strata[span.clone()].iter().zip(&self.wild_terms(selection).counted[span.clone()]) {
            let wild = wild.as_ref().filter(|wild| holds(selection.wild_stocks, wild.watershed));
            let (mut part, sample) = (Part::<N>::new(stratum, wild), stratum.sample);
            if sample.hatcheries.is_empty() {
                error.add(&part);
                continue;
            }
            let counts_tags = !is_of_wild_alone && selection.counts_tags_in(stratum);
            let is_counted = |hatchery: usize| counts_tags && (has_all || holds(selection.hatcheries, hatchery));
            let weight = |is_counted: bool| if is_counted { ages } else { Pairs::ZERO };
            if has_all || !counts_tags {
                part.add(&sample.moments, weight(has_all && counts_tags));
            } else {
                let mut halves: [Moments; 2] = Default::default();
                sample.tags().iter().for_each(|tags| halves[usize::from(is_counted(tags.hatchery))].add(tags));
                halves.iter().zip([false, true]).for_each(|(half, is_counted)| part.add(half, weight(is_counted)));
            }
            let place = place_of(stratum.component);
            for tags in &sample.hatcheries {
                if let Some(slopes) = slopes_of(tags.hatchery) {
                    let indicators = sample.by_group(tags).indicators(estimator);
                    part.add_to_ratio(indicators, slopes[place], weight(is_counted(tags.hatchery)));
                }
            }
            error.add(&part);
        }
        if let Some(correction) = self.design.correction().filter(|correction| correction.known_fish().sum() > 0.0) {
            error.add_chance(correction.variance(&self.weights_of_ages_read(span, selection)));
        }
    }

    /// For each true age, the wild fish of the sum times the weight of each age read.
    fn weights_of_ages_read(&self, span: Range<usize>, selection: &Selection) -> [ByAge; AGES] {
        let mut sums = [ByAge::ZERO; AGES];
        for (stratum, unmarked) in self.strata[span.clone()].iter().zip(&self.unmarked[span]) {
            let Some(unmarked) = unmarked.as_ref().filter(|own| holds(selection.wild_stocks, own.watershed)) else {
                continue;
            };
            let weights = self.wild_weights(unmarked.watershed, selection.has(stratum.component), selection);
            for (sum, share) in sums.iter_mut().zip(unmarked.shares.iter()) {
                *sum += weights.as_read * (unmarked.fish * share);
            }
        }
        sums
    }

    fn has_every_hatchery(&self, selection: &Selection) -> bool {
        selection.hatcheries.len() == self.design.hatcheries
    }

    /// A wild stock's terminal catch plus escapement.
    pub fn wild_inland(&self, watershed: usize) -> ByAge {
        let [.., terminal, escapement] = &self.wild[watershed];
        *terminal + *escapement
    }
}

fn holds(sorted: &[usize], index: usize) -> bool {
    // Most selections are of one stock or of all.
    match sorted {
        [] => false,
        [only] => *only == index,
        _ => sorted.get(index) == Some(&index) || sorted.binary_search(&index).is_ok(),
    }
}
