//! One year's samples, and any sum of production from them.

use std::ops::Range;

use super::error::{Error, Part, WildWeights};
use super::ratio::{ByPlace, Indicators, place_of};
use super::sample::Unmarked;
use super::tags::{HatcheryTags, Moments};
use super::{AGES, ByAge, Component, Design, Production, Selection, Stratum, WildEstimator};
use crate::estimate::Estimate;

/// Differences of large counts leave rounding errors, which are not negative estimates.
const ROUNDING_FISH: f64 = 1e-6;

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
    pub(super) indicators: Vec<Option<Indicators>>,
    /// The expansion of the average fish caught in the ocean, and in the mainstem.
    pub(super) catch_factors: [f64; 2],
}

impl<'a> Year<'a> {
    pub fn new(design: &'a Design, strata: &'a [Stratum<'a>]) -> Self {
        let unmarked: Vec<_> = strata.iter().map(|stratum| Unmarked::of(stratum, design)).collect();
        let mut wild = vec![[ByAge::ZERO; 4]; design.watersheds.len()];
        let mut found: Vec<_> = (0..design.hatcheries).map(|_| Vec::with_capacity(strata.len().min(16))).collect();
        let mut spans = vec![0..0; design.watersheds.len()];
        for (index, (stratum, unmarked)) in strata.iter().zip(&unmarked).enumerate() {
            stratum.sample.hatcheries.iter().for_each(|tags| found[tags.hatchery].push((stratum, tags)));
            if let Some(unmarked) = unmarked {
                wild[unmarked.watershed][stratum.component as usize] += unmarked.wild;
                let span = &mut spans[unmarked.watershed];
                *span = if span.end == 0 { index } else { span.start }..index + 1;
            }
        }
        let mut year =
            Self { design, strata, unmarked, found, spans, wild, indicators: Vec::new(), catch_factors: [0.0; 2] };
        if !design.scheme.is_selective() {
            year.add_wild_catches();
        }
        year
    }

    pub fn estimate(&self, selection: &Selection) -> Production {
        let (mut production, mut error) = (self.value(selection), Error::default());
        self.add_strata(selection, &mut error);
        production.estimate = match selection.wild_stocks {
            [] => error.of_tags(production.raw, self.design),
            _ => error.of_wild(production.estimate.value, production.raw),
        };
        production
    }

    /// The sum alone, whose variance and limits are left at 0.
    pub fn value(&self, selection: &Selection) -> Production {
        let ages = selection.ages();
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
            for (by_age, _) in
                self.wild[*watershed].iter().zip(Component::ALL).filter(|(_, component)| selection.has(*component))
            {
                let part = by_age.dot(ages);
                raw_wild += part;
                zeroed_wild += part.max(0.0);
                negative_parts += u32::from(part < -ROUNDING_FISH);
            }
        }
        // Setting each part to 0 can only add fish, so the pooled estimator waits until the sum is made.
        let wild = if self.design.estimator == WildEstimator::Published { zeroed_wild } else { raw_wild.max(0.0) };
        let estimate = Estimate { value: hatchery_fish + wild, ..Estimate::default() };
        Production { estimate, raw: hatchery_fish + raw_wild, negative_parts }
    }

    /// Adds every stratum's part to `error`.
    ///
    /// The last arm would do for any sum. The others visit only the strata that one stock has a part in.
    fn add_strata(&self, selection: &Selection, error: &mut Error) {
        let slopes = self.ratio_slopes(selection, error);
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
                    error.add(&Part::counting(stratum, stratum.sample.counted(Some(tags), selection.age)))
                });
            }
            (_, []) if self.has_every_hatchery(selection) => {
                let counted = self.strata.iter().filter(|stratum| selection.counts_tags_in(stratum));
                counted.for_each(|stratum| {
                    error.add(&Part::counting(stratum, stratum.sample.counted(None, selection.age)))
                });
            }
            ([], [watershed]) => {
                let span = self.spans[*watershed].clone();
                let within = self.strata[span.clone()].as_ptr_range();
                for (hatchery, slope) in &slopes {
                    for (stratum, tags) in self.found[*hatchery]
                        .iter()
                        .filter(|(stratum, _)| !within.contains(&std::ptr::from_ref(*stratum)))
                    {
                        let mut part = Part::new(stratum);
                        part.add_ratio(
                            stratum.sample.by_group(tags).indicators(self.design.estimator),
                            slope[place_of(stratum.component)],
                        );
                        error.add(&part);
                    }
                }
                self.add_span(span, selection, &slopes, error);
            }
            _ => self.add_span(0..self.strata.len(), selection, &slopes, error),
        }
    }

    fn add_span(&self, span: Range<usize>, selection: &Selection, slopes: &[(usize, ByPlace)], error: &mut Error) {
        let (ages, estimator, has_all) = (selection.ages(), self.design.estimator, self.has_every_hatchery(selection));
        let (mut weights, mut weights_are_for) = (WildWeights::default(), None);
        let estimated = self.design.correction().filter(|correction| correction.known_fish().sum() > 0.0);
        let mut misread = estimated.map(|_| [ByAge::ZERO; AGES]);
        for (stratum, unmarked) in self.strata[span.clone()].iter().zip(&self.unmarked[span]) {
            let mut part = Part::new(stratum);
            if let Some(unmarked) =
                unmarked.as_ref().filter(|unmarked| holds(selection.wild_stocks, unmarked.watershed))
            {
                let key @ (watershed, is_selected) = (unmarked.watershed, selection.has(stratum.component));
                if weights_are_for.replace(key) != Some(key) {
                    weights = WildWeights::new(
                        ages * (self.catch_per_fish(watershed, selection) + f64::from(is_selected)),
                        self.design,
                    );
                }
                part.count_wild(unmarked, &weights, self.design);
                for (age, sum) in misread.iter_mut().flat_map(|by_age| by_age.iter_mut().enumerate()) {
                    *sum += weights.as_read * (unmarked.fish * unmarked.shares[age]);
                }
            }
            let (sample, counts_tags) = (stratum.sample, selection.counts_tags_in(stratum));
            let is_counted = |hatchery: usize| counts_tags && (has_all || holds(selection.hatcheries, hatchery));
            let weight = |is_counted: bool| if is_counted { &ages } else { &ByAge::ZERO };
            if sample.hatcheries.is_empty() {
                error.add(&part);
                continue;
            }
            if has_all || selection.hatcheries.is_empty() || !counts_tags {
                part.add(&sample.moments, weight(has_all && counts_tags));
            } else {
                let mut halves: [Moments; 2] = Default::default();
                sample.tags().iter().for_each(|tags| halves[usize::from(is_counted(tags.hatchery))].add(tags));
                halves.iter().zip([false, true]).for_each(|(half, is_counted)| part.add(half, weight(is_counted)));
            }
            for (hatchery, slope) in slopes {
                if let Some(sets) = sample.groups_of(*hatchery) {
                    part.add_to_ratio(
                        sets.indicators(estimator),
                        &slope[place_of(stratum.component)],
                        weight(is_counted(*hatchery)),
                    );
                }
            }
            error.add(&part);
        }
        estimated
            .zip(misread)
            .into_iter()
            .for_each(|(correction, weights)| error.add_chance(correction.variance(&weights)));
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
