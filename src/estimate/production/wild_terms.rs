//! What each wild stock brings to the variance of a sum. A stock is in several sums, so this is worked out once for them all.

use super::error::{CountedWild, WildWeights};
use super::ratio::RatioTerms;
use super::{Selection, Year};

/// For the sums of one component or all, and of one age or all.
pub(super) struct WildTerms {
    /// By watershed, for those whose catch is from a ratio.
    pub ratios: Vec<Option<RatioTerms>>,
    /// By stratum, for those in which wild fish are counted.
    pub counted: Vec<Option<CountedWild>>,
}

impl Year<'_> {
    pub(super) fn wild_terms(&self, selection: &Selection) -> &WildTerms {
        let (component, age) = (selection.component.map(|own| own as usize), selection.age);
        let [component, age] = [component, age].map(|place| place.map_or(0, |place| place + 1));
        self.wild_terms[component][age].get_or_init(|| Box::new(self.work_out_wild_terms(selection)))
    }

    fn work_out_wild_terms(&self, selection: &Selection) -> WildTerms {
        let (mut weights, mut weights_are_for) = (WildWeights::default(), None);
        let mut counted = Vec::with_capacity(self.strata.len());
        for (stratum, unmarked) in self.strata.iter().zip(&self.unmarked) {
            counted.push(unmarked.as_ref().map(|unmarked| {
                let key @ (watershed, is_selected) = (unmarked.watershed, selection.has(stratum.component));
                if weights_are_for.replace(key) != Some(key) {
                    weights = self.wild_weights(watershed, is_selected, selection);
                }
                CountedWild::new(stratum, unmarked, &weights, self.design)
            }));
        }
        let mut ratios = Vec::with_capacity(self.design.watersheds.len());
        for watershed in 0..self.design.watersheds.len() {
            ratios.push(self.ratio_terms(watershed, selection));
        }
        WildTerms { ratios, counted }
    }

    /// Those of a stock's fish in a stratum, which `is_selected` itself or only stands for a catch that is.
    #[inline(always)]
    pub(super) fn wild_weights(&self, watershed: usize, is_selected: bool, selection: &Selection) -> WildWeights {
        let per_fish = self.catch_per_fish(watershed, selection) + f64::from(is_selected);
        WildWeights::new(selection.ages() * per_fish, self.design)
    }
}
