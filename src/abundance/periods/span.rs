//! A stretch of days with its fish and its sample, and the rule by which thin ones are joined.

use crate::estimate::Abundance;
use crate::estimate::carcass::Case;
use crate::estimate::expansion::{Expansion, SampleCounts, VarianceForm};
use crate::event::Day;
use crate::tally::Subsample;

/// Fewer fish than this would each stand for too many, and could not show their own variance.
const FEWEST_EXAMINED: f64 = 10.0;
const FEWEST_HEADS: u64 = 5;
/// A thin period stays apart if it holds more than this share of the fish, and each of its tags stands for
/// [`HEAVY`] times the usual. Joining it would give its fish the stocks of its neighbour.
const LARGE_SHARE: f64 = 0.1;
const HEAVY: f64 = 3.0;
/// A period of more days than this can hold a change of stocks.
const LONG_DAYS: i64 = 8;
/// A stretch with no head read is put down to chance unless it is rarer than this.
const LEAST_CHANCE_OF_NO_READ: f64 = 0.001;

/// Some fish, with the part of their variance that no other span shares.
#[derive(Debug, Clone, Copy, Default)]
pub struct Size {
    pub fish: f64,
    pub own_variance: f64,
}

impl Size {
    /// `shared` is the covariance of any two spans over their product.
    pub fn with(self, shared: f64) -> Abundance {
        Abundance { fish: self.fish, se: (self.own_variance + shared * self.fish.powi(2)).max(0.0).sqrt() }
    }

    fn add(&mut self, more: Self) {
        (self.fish, self.own_variance) = (self.fish + more.fish, self.own_variance + more.own_variance);
    }
}

#[derive(Debug, Clone)]
pub struct Span {
    pub days: [Day; 2],
    pub all: Size,
    /// Where a separate count of the clipped fish is what the tags are expanded to.
    pub clipped: Option<Size>,
    pub sample: Subsample,
    /// Whether none of its heads was read, and not by chance.
    pub is_unread: bool,
    pub has_undated_reads: bool,
}

impl Span {
    pub fn new(days: [Day; 2], all: Size, clipped: Option<Size>, sample: Subsample) -> Self {
        Self { days, all, clipped, sample, is_unread: false, has_undated_reads: false }
    }

    pub fn expanded_to(&self) -> Size {
        self.clipped.unwrap_or(self.all)
    }

    pub fn counts(&self, case: Case) -> SampleCounts {
        if self.clipped.is_some() {
            self.sample.counts.counts_among_clipped(case)
        } else {
            self.sample.counts.counts(case)
        }
    }

    /// Takes in the span that follows it.
    pub fn add(&mut self, next: &Self) {
        self.days[1] = next.days[1];
        self.all.add(next.all);
        self.clipped.iter_mut().zip(next.clipped).for_each(|(own, more)| own.add(more));
        self.sample.add(&next.sample);
        self.has_undated_reads |= next.has_undated_reads;
    }

    pub fn holds(&self, day: Day) -> bool {
        (self.days[0]..=self.days[1]).contains(&day)
    }

    pub fn is_long(&self) -> bool {
        self.days[1].number() - self.days[0].number() >= LONG_DAYS
    }

    /// Its expansion factor, if it has the two fish and two heads that a variance needs.
    fn weight(&self, case: Case) -> Option<f64> {
        let counts = self.counts(case);
        (counts.examined >= 2 && counts.heads_processed >= counts.flagged.min(2)).then_some(())?;
        Some(Expansion::new(Abundance::known(self.expanded_to().fish), counts, VarianceForm::Exact).ok()?.factor)
    }

    /// Whether it has no expansion of its own, and not for a head or two that chance may have lost.
    /// One whose many heads are all unread is set apart instead.
    pub fn lacks_sample(&self, case: Case, usual_weight: f64) -> bool {
        let (counts, all) = (self.sample.counts.counts(case), self.sample.counts.counts(Case::Certain));
        let seen = if self.clipped.is_some() { counts.flagged } else { counts.examined };
        let is_heavy = self.expanded_to().fish > HEAVY * usual_weight * seen as f64;
        let has_many_heads = all.flagged >= FEWEST_HEADS;
        counts.examined == 0
            || (self.weight(case).is_none() && if has_many_heads { all.heads_processed > 0 } else { is_heavy })
    }

    fn is_thin(&self, case: Case, fewest_otoliths: f64) -> bool {
        let (counts, all, fish) =
            (self.counts(case), self.sample.counts.counts(Case::Certain), self.expanded_to().fish);
        let (seen, fewest) =
            if self.clipped.is_some() { (all.flagged, FEWEST_HEADS as f64) } else { (all.examined, FEWEST_EXAMINED) };
        (counts.examined as f64) < fewest.min(fish.round())
            || seen as f64 > fish + 0.5
            || counts.heads_processed < FEWEST_HEADS.min(counts.flagged.div_ceil(2))
            || self.sample.age_reads.otoliths < fewest_otoliths
            || Expansion::new(Abundance::known(fish), counts, VarianceForm::Exact).is_err()
    }
}

/// The expansion factor of the middle fish of those whose tag could have been read.
pub fn usual_weight(spans: &[Span], case: Case) -> f64 {
    let with_sample = |span: &Span| span.weight(case).map(|weight| (weight, span.expanded_to().fish / weight));
    let mut weights: Vec<_> = spans.iter().filter_map(with_sample).collect();
    weights.sort_by(|one, other| one.0.total_cmp(&other.0));
    let mut rest = weights.iter().map(|(_, fish)| fish).sum::<f64>() / 2.0;
    let middle = weights.into_iter().find(|(_, fish)| {
        rest -= fish;
        rest <= 0.0
    });
    middle.map_or(f64::INFINITY, |(weight, _)| weight)
}

/// Makes one span of each stretch in which no head was read, unless chance explains it.
pub fn set_apart_unread(spans: Vec<Span>) -> Vec<Span> {
    let counts = |span: &Span| span.sample.counts.counts(Case::Certain);
    let has_reads = |span: &Span| counts(span).heads_processed > 0;
    let sum = |of: fn(SampleCounts) -> u64| {
        spans.iter().filter(|span| has_reads(span)).map(|span| of(counts(span))).sum::<u64>()
    };
    let missed =
        (1.0 - sum(|counts| counts.heads_processed) as f64 / sum(|counts| counts.flagged).max(1) as f64).max(0.0);
    let mut apart = Vec::new();
    for stretch in spans.chunk_by(|one, next| !has_reads(one) && !has_reads(next)) {
        let mut whole = Span { is_unread: true, ..stretch[0].clone() };
        stretch[1..].iter().for_each(|span| whole.add(span));
        let flagged = counts(&whole).flagged;
        match !has_reads(&whole) && flagged >= FEWEST_HEADS && missed.powf(flagged as f64) < LEAST_CHANCE_OF_NO_READ {
            true => apart.push(whole),
            false => apart.extend_from_slice(stretch),
        }
    }
    apart
}

/// Joins each thin span to the next, and a thin last one to the one before. An unread span stays apart, and takes in
/// any neighbours that are still too thin.
pub fn join_thin(spans: Vec<Span>, case: Case, fewest_otoliths: f64) -> Vec<Span> {
    let (fish, usual) = (spans.iter().map(|span| span.expanded_to().fish).sum::<f64>(), usual_weight(&spans, case));
    let stays_apart = |span: &Span| {
        span.expanded_to().fish > LARGE_SHARE * fish
            && span.sample.age_reads.otoliths >= fewest_otoliths
            && span.weight(case).is_some_and(|weight| weight > HEAVY * usual)
    };
    let is_thin = |span: &Span| !span.is_unread && span.is_thin(case, fewest_otoliths) && !stays_apart(span);
    let mut joined: Vec<Span> = Vec::new();
    let close = |joined: &mut Vec<Span>| {
        while let [.., before, last] = &mut joined[..] {
            if !is_thin(last) {
                break;
            }
            before.add(last);
            joined.pop();
        }
    };
    for span in spans {
        if span.is_unread {
            close(&mut joined);
        }
        match joined.last_mut().filter(|last| is_thin(last) || (last.is_unread && span.is_unread)) {
            Some(last) => {
                last.add(&span);
                last.is_unread = span.is_unread;
            }
            None => joined.push(span),
        }
    }
    close(&mut joined);
    joined
}
