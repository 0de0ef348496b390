//! What must be said where the fish examined may not stand for the whole season.

use std::collections::BTreeMap;

use super::span::{self, Span};
use super::timeline::Timeline;
use crate::estimate::carcass::Case;
use crate::estimate::evenness::{PeriodShare, misweighted, timing_p, trend_p};
use crate::event::Day;
use crate::finding::{Code, Finding};
use crate::tally::Subsample;
use crate::words::counted;

/// Two tests at this level give a false alarm in one season of a hundred.
const TREND_P: f64 = 0.005;
/// With more of the fish examined than this, uneven sampling cannot move an estimate by a quarter of its SE.
const NEARLY_ALL: f64 = 0.9;
/// Sampling every second week of a short run leaves less than this in any one stretch.
const MOST_UNSAMPLED_SHARE: f64 = 0.25;

pub fn in_words([first, last]: [Day; 2]) -> String {
    format!("{first} to {last}")
}

/// For a stretch whose heads were all lost or are all at the lab. `outcome` says what is done about it.
pub fn unread(span: &Span, outcome: &str) -> String {
    let heads = counted(span.sample.counts.counts(Case::Certain).flagged, "head", "heads");
    format!("none of the {heads} of {} has been read, and stocks may differ by then, so {outcome}", in_words(span.days))
}

/// For one factor where the sampled share is known to differ.
pub fn uneven_sample(timeline: &Timeline, case: Case, why: &str) -> Finding {
    let shares = timeline.sampled_shares(case);
    let fish: f64 = shares.iter().map(|share| share.of).sum();
    let examined: f64 = shares.iter().map(|share| share.part).sum();
    let main = shares.iter().filter(|share| (share.of / fish).max(share.part / examined) >= 0.5 / shares.len() as f64);
    let [least, most] = main
        .map(|share| 100.0 * share.part / share.of)
        .fold([100.0, 0.0], |[least, most]: [f64; 2], share| [least.min(share), most.max(share)]);
    let text = format!(
        "from {least:.0}% to {most:.0}% of the fish were examined in different periods, and one expansion serves them all, {why}; stocks of the well-sampled periods are overstated"
    );
    Finding::new(Code::UnevenSample, text)
}

/// For the largest stretch with fish and no sample to expand, which takes the mix of the fish beside it.
pub fn unsampled_stretch(timeline: &Timeline, case: Case) -> Option<Finding> {
    let usual_weight = span::usual_weight(&timeline.spans, case);
    let is_unsampled = |span: &Span| span.lacks_sample(case, usual_weight);
    let fish = |spans: &[Span]| spans.iter().map(|span| span.expanded_to().fish).sum::<f64>();
    let stretches = timeline.spans.chunk_by(|one, next| is_unsampled(one) && is_unsampled(next));
    let largest =
        stretches.filter(|spans| is_unsampled(&spans[0])).max_by(|one, other| fish(one).total_cmp(&fish(other)))?;
    let (share, days) =
        (fish(largest) / fish(&timeline.spans), [largest[0].days[0], largest[largest.len() - 1].days[1]]);
    let text = format!(
        "too few fish were examined or tags read from {}, which holds {:.0}% of the total; they are taken to be like the fish before or after",
        in_words(days),
        100.0 * share
    );
    (timeline.is_known && share > MOST_UNSAMPLED_SHARE).then(|| Finding::new(Code::UnsampledPeriod, text))
}

/// For the `days` of one period, by the `fish` that a creel found on each.
pub fn uneven_weeks(days: &[(Day, &Subsample)], fish: &BTreeMap<Day, f64>, case: Case) -> Option<Finding> {
    let weeks: Vec<_> = days.chunk_by(|one, next| one.0.week_start() == next.0.week_start()).collect();
    let (mut examined, mut groups) = (Vec::new(), BTreeMap::<_, Vec<f64>>::new());
    for (place, week) in weeks.iter().enumerate() {
        let mut share = PeriodShare { part: 0.0, of: 0.0 };
        for (sample, fish) in week.iter().filter_map(|(day, sample)| Some((sample, fish.get(day)?))) {
            let counts = sample.counts.counts(case);
            share = PeriodShare { part: share.part + counts.examined as f64, of: share.of + fish };
            let tags = sample.tags.iter().map(|(code, counts)| (Some(code), counts.sampled()));
            for (code, seen) in tags.chain([(None, counts.flagged)]) {
                groups.entry(code).or_insert_with(|| vec![0.0; weeks.len()])[place] += seen as f64;
            }
        }
        examined.push(share);
    }
    let (code, test) = misweighted(&examined, groups.into_iter().collect())?;
    let text = format!(
        "the share of the catch examined and its mix both change from {}: week by week there are {:.1} times as many {} as shown; set the creel's period to \"week\"",
        in_words([days[0].0, days[days.len() - 1].0]),
        test.by_part / test.pooled,
        code.map_or("clipped fish".to_owned(), |code| format!("fish with the tag {code}"))
    );
    Some(Finding::new(Code::UnevenSample, text))
}

/// With one total for many `days`, nothing shows whether their sample was even. That matters if the fish change through it.
pub fn trend(days: &[(Day, &Subsample)], case: Case, sampled_share: f64) -> Option<Finding> {
    let flagged = |sample: &Subsample| {
        let counts = sample.counts.counts(case);
        PeriodShare { part: counts.flagged as f64, of: counts.examined as f64 }
    };
    let shares: Vec<_> = days.iter().map(|(_, sample)| flagged(sample)).collect();
    let examined: Vec<_> = shares.iter().map(|share| share.of).collect();
    let halfway = halfway(&examined)?;
    let halves = |counts: &[f64]| [&counts[..halfway], &counts[halfway..]].map(|half| half.iter().sum::<f64>());
    let ([early, late], day) = (halves(&examined), days[halfway].0);
    let (what, [own_early, own_late], whose) = if trend_p(&shares) < TREND_P {
        let [before, after] = halves(&Vec::from_iter(shares.iter().map(|share| share.part)));
        let [from, to] = [100.0 * before / early, 100.0 * after / late];
        (
            format!(
                "{from:.0}% of the fish examined before {day} were clipped or signalled, and {to:.0}% from then on"
            ),
            [before, after],
            "tagged groups".to_owned(),
        )
    } else {
        let mut by_code: BTreeMap<_, Vec<f64>> = BTreeMap::new();
        for (index, (_, sample)) in days.iter().enumerate() {
            for (code, counts) in sample.tags.iter().filter(|(_, counts)| counts.sampled() > 0) {
                by_code.entry(code).or_insert_with(|| vec![0.0; days.len()])[index] = counts.sampled() as f64;
            }
        }
        (timing_p(&Vec::from_iter(by_code.values().cloned())) < TREND_P).then_some(())?;
        let lean = |[before, after]: [f64; 2]| (before * late - after * early).powi(2) / (before + after);
        let (code, own) = by_code
            .iter()
            .map(|(code, tags)| (code, halves(tags)))
            .max_by(|one, other| lean(one.1).total_cmp(&lean(other.1)))?;
        (
            format!(
                "the mix of codes changes through the sample ({code} has {} tags before {day} and {} from then on)",
                own[0], own[1]
            ),
            own,
            "that code".to_owned(),
        )
    };
    // The change if each later fish should have counted twice.
    let change = (own_early + 2.0 * own_late) / (own_early + own_late) * (early + late) / (early + 2.0 * late) - 1.0;
    let text = format!(
        "{what}, and the total is not known by week; if later fish were half as likely to be examined, there are {:.0}% {} fish of {whose} than shown",
        100.0 * change.abs(),
        if change < 0.0 { "fewer" } else { "more" }
    );
    (sampled_share < 1.0).then(|| Finding::new(Code::MixChanges, text).slight_if(sampled_share > NEARLY_ALL))
}

/// The place at which `fish` are split most evenly, with some on each side.
fn halfway(fish: &[f64]) -> Option<usize> {
    let (all, mut before) = (fish.iter().sum::<f64>(), 0.0);
    let balance = |place: usize| {
        before += fish[place - 1];
        (place, before.min(all - before))
    };
    let (place, smaller) = (1..fish.len()).map(balance).max_by(|one, other| one.1.total_cmp(&other.1))?;
    (smaller > 0.0).then_some(place)
}
