//! A stratum's periods for methods that need no head: only the fish looked at count as its sample.

use super::{Choices, Period, Periods};
use crate::abundance::stratum::Stratum;
use crate::estimate::carcass::SampleByCondition;
use crate::estimate::expansion::SampleCounts;
use crate::tally::{StratumTally, Subsample};

impl Stratum {
    /// `recast` may put other counts in the place of each day's fish examined, clips and otoliths.
    pub fn periods_without_heads(&self, choices: Choices, recast: impl Fn(&mut Subsample)) -> Periods<'static> {
        let only_examined =
            |counts: SampleCounts| SampleCounts { examined: counts.examined, ..SampleCounts::default() };
        let without_heads = |day: &Subsample| {
            let counts = SampleByCondition {
                fresh: only_examined(day.counts.fresh),
                non_fresh: only_examined(day.counts.non_fresh),
                other_tags_read: 0,
            };
            let mut day = Subsample {
                counts,
                clipped: day.clipped,
                age_reads: day.age_reads,
                origins: day.origins,
                ..Subsample::default()
            };
            recast(&mut day);
            day
        };
        let own = &self.tally;
        let mut tally = StratumTally {
            labels: own.labels.clone(),
            records_freshness: own.records_freshness,
            gap: own.gap.clone(),
            // The timeline asks only whether any is a carcass.
            facts: Vec::from_iter(own.facts.iter().find(|fact| fact.event.kind() == "carcass").cloned()),
            by_day: own.dated_samples().map(|(day, sample)| (Some(day), without_heads(sample))).collect(),
            ..StratumTally::default()
        };
        let undated =
            Subsample { counts: own.sample, clipped: own.clipped.unwrap_or_default(), ..Subsample::default() };
        let mut whole = if tally.by_day.is_empty() { without_heads(&undated) } else { Subsample::default() };
        tally.by_day.values().for_each(|day| whole.add(day));
        tally.add_to_whole(&whole);
        tally.clipped = Some(whole.clipped);
        let view = Self {
            sources: self.sources.clone(),
            chosen_source: self.chosen_source.clone(),
            total: self.total,
            ..tally.into()
        };
        let Periods { periods, findings } = view.periods(choices);
        Periods { periods: periods.into_iter().map(Period::without_tags).collect(), findings }
    }
}
