//! A stratum's fish and its sample, side by side through the season.

use std::collections::BTreeMap;

use super::span::{Size, Span};
use crate::abundance::source::{CLIPPED_FISH, FISH, Figure, Found, Source, TOTAL};
use crate::abundance::stratum::Stratum;
use crate::estimate::Abundance;
use crate::estimate::carcass::{Case, SampleByCondition};
use crate::estimate::evenness::{PeriodShare, unevenness_p};
use crate::estimate::shared_error::SharedError;
use crate::event::{Day, Event, week_of};
use crate::tally::{MOST_UNDATED_SHARE, Subsample};

/// Expanding an even sample by period does no harm, so the usual level serves.
const UNEVEN_SAMPLE_P: f64 = 0.05;
const FAR_FROM_EVEN_P: f64 = 0.001;
const UNEVEN_HEADS_P: f64 = 0.01;
/// The test is not to be trusted with fewer.
const FEWEST_UNREAD_HEADS: f64 = 5.0;

pub struct Timeline {
    pub spans: Vec<Span>,
    /// Whether the spans' fish come from the total's own records, and not from the sample.
    pub is_known: bool,
    /// Whether the sample's tags can be put in their spans.
    pub has_dated_tags: bool,
    pub shared_errors: Vec<SharedError>,
}

impl Timeline {
    /// `None` for a sample that has no dates, or only some.
    pub fn of(stratum: &Stratum, case: Case) -> Option<Self> {
        let (tally, all) = (&stratum.tally, stratum.tally.sample.counts(Case::Certain));
        let days = || tally.dated_samples();
        let dated: u64 = days().map(|(_, sample)| sample.counts.counts(Case::Certain).examined).sum();
        (dated > 0 && dated == all.examined).then_some(())?;
        let mut timeline = Self::from_surveys(stratum, case, days())
            .or_else(|| Self::from_totals(stratum, days()))
            .unwrap_or_else(|| Self::from_sample(stratum, case, days()));
        if let Some(undated) = tally.by_day.get(&None) {
            let reads = undated.counts.counts(Case::Certain).heads_processed;
            let likeliest = timeline.spans.iter_mut().max_by_key(|span| span.sample.unread_heads())?;
            timeline.has_dated_tags = reads as f64 <= MOST_UNDATED_SHARE * all.heads_processed as f64;
            likeliest.sample.add(undated);
            likeliest.has_undated_reads = true;
        }
        Some(timeline)
    }

    fn from_totals<'a>(stratum: &Stratum, days: impl Iterator<Item = (Day, &'a Subsample)>) -> Option<Self> {
        let source = stratum.source().ok()?;
        // Fish die weeks after they are counted or caught, so only a typed total can be of the same days as carcasses.
        let has_carcasses = || stratum.tally.facts.iter().any(|fact| matches!(fact.event, Event::Carcass(_)));
        (source.kind == TOTAL || !has_carcasses()).then_some(())?;
        let quantity = if stratum.clipped_total.is_some() { CLIPPED_FISH } else { FISH };
        let mut shared_errors = source.errors_shared_by(quantity);
        let common = common_relative_variance(source, quantity)?;
        let unnamed = common - shared_errors.iter().map(SharedError::relative_covariance).sum::<f64>();
        shared_errors.extend((unnamed > 1e-12).then(|| SharedError::new(stratum.tally.name(), unnamed.sqrt())));
        let size = |figure: &Figure| {
            let fish = figure.estimate.value;
            Size { fish, own_variance: (figure.estimate.variance - common * fish * fish).max(0.0) }
        };
        let all: BTreeMap<_, _> = by_period(source, FISH).map(|(days, figure)| (days, size(figure))).collect();
        let span = |(days, figure): ([Day; 2], &Figure)| {
            let (all, clipped) = (all.get(&days).copied(), stratum.clipped_total.map(|_| size(figure)));
            let all = all.or(stratum.total.is_none().then(Size::default))?;
            Some(Span::new(days, all, clipped, Subsample::default()))
        };
        let mut spans: Vec<_> = by_period(source, quantity).map(span).collect::<Option<_>>()?;
        (!spans.is_empty()).then_some(())?;
        spans.sort_by_key(|span| span.days);
        add_samples(&mut spans, days);
        spans.retain(|span| span.all.fish != 0.0 || span.expanded_to().fish != 0.0 || !is_empty(&span.sample));
        Some(Self { spans, is_known: true, has_dated_tags: true, shared_errors })
    }

    /// Shares an escapement from carcass tags among its surveys, by the fish that the new carcasses of each stand for.
    /// The model's own entries say the same with far more noise. Where only fresh ones are trusted, they are the new ones.
    fn from_surveys<'a>(
        stratum: &Stratum,
        case: Case,
        days: impl Iterator<Item = (Day, &'a Subsample)>,
    ) -> Option<Self> {
        let (surveys, total) = (&stratum.source().ok()?.found, stratum.total?);
        let span = |survey: &Found| Some(Span::new(survey.days?, Size::default(), None, Subsample::default()));
        let mut spans = surveys.iter().map(span).collect::<Option<Vec<_>>>().filter(|spans| !spans.is_empty())?;
        add_samples(&mut spans, days);
        let present = |(survey, span): (&Found, &Span)| {
            let examined = span.sample.counts.counts(case).examined as f64;
            (if case == Case::Certain { survey.new_carcasses.max(examined) } else { examined })
                * survey.fish_per_carcass
        };
        let present = Vec::from_iter(surveys.iter().zip(&spans).map(present));
        for ((span, survey), own) in spans.iter_mut().zip(surveys).zip(&present) {
            let fish = total.fish * own / present.iter().sum::<f64>();
            span.all = Size { fish, own_variance: fish * fish * survey.relative_variance };
        }
        let common = (total.variance() - spans.iter().map(|span| span.all.own_variance).sum::<f64>()).max(0.0);
        spans.retain(|span| span.all.fish != 0.0 || !is_empty(&span.sample));
        let shared_errors = vec![SharedError::new(stratum.tally.name(), common.sqrt() / total.fish)];
        spans.iter().all(|span| span.all.fish.is_finite()).then_some(Self {
            spans,
            is_known: true,
            has_dated_tags: true,
            shared_errors,
        })
    }

    /// Shares the total among the weeks as the sample is shared, with the error of that: Cochran (1977), section 12.2.
    fn from_sample<'a>(stratum: &Stratum, case: Case, days: impl Iterator<Item = (Day, &'a Subsample)>) -> Self {
        let weeks = by_week(days);
        let (total, whole) = (stratum.total.unwrap_or(Abundance::ENDLESS), stratum.tally.sample.counts(case));
        let chance = |total: Abundance, of: u64| (1.0 / of.max(1) as f64 - 1.0 / total.fish).max(0.0);
        let share_of = |total: Abundance, part: u64, of: u64| {
            let fish = total.fish * part as f64 / of.max(1) as f64;
            Size { fish, own_variance: total.fish * fish * chance(total, of) }
        };
        let span = |(days, sample): ([Day; 2], Subsample)| {
            let own = sample.counts.counts(case);
            let clipped = stratum.clipped_total.map(|clipped| share_of(clipped, own.flagged, whole.flagged));
            Span::new(days, share_of(total, own.examined, whole.examined), clipped, sample)
        };
        let (expanded_to, of) =
            stratum.clipped_total.map_or((total, whole.examined), |clipped| (clipped, whole.flagged));
        let mut shared_errors = stratum.shared_errors();
        let unnamed =
            expanded_to.relative_variance() - shared_errors.iter().map(SharedError::relative_covariance).sum::<f64>();
        let name = stratum.tally.name();
        shared_errors.push(SharedError::new(name.as_str(), unnamed.max(0.0).sqrt()));
        shared_errors.push(SharedError {
            is_opposed: true,
            ..SharedError::new(format!("sample of {name}"), chance(expanded_to, of).sqrt())
        });
        Self { spans: weeks.into_iter().map(span).collect(), is_known: false, has_dated_tags: true, shared_errors }
    }

    pub fn relative_covariance(&self) -> f64 {
        self.shared_errors.iter().map(SharedError::relative_covariance).sum()
    }

    /// The fish examined, of those that there were. Among counted clips, any clipped fish that was seen.
    pub fn sampled_shares(&self, case: Case) -> Vec<PeriodShare> {
        let share = |span: &Span| {
            let counts = span.sample.counts.counts(case);
            let part = if span.clipped.is_some() { counts.flagged } else { counts.examined } as f64;
            PeriodShare { part, of: span.expanded_to().fish.max(part) }
        };
        self.spans.iter().map(share).collect()
    }

    /// The scales or otoliths read, of the fish that there were.
    fn aged_shares(&self) -> Vec<PeriodShare> {
        let share = |span: &Span| {
            let part = span.sample.age_reads.aged.sum().max(span.sample.age_reads.otoliths);
            PeriodShare { part, of: span.all.fish.max(part) }
        };
        self.spans.iter().map(share).collect()
    }

    pub fn is_sample_uneven(&self, case: Case) -> bool {
        self.is_known && unevenness_p(&self.sampled_shares(case)) < UNEVEN_SAMPLE_P
    }

    pub fn is_sample_far_from_even(&self, case: Case) -> bool {
        self.is_known && unevenness_p(&self.sampled_shares(case)) < FAR_FROM_EVEN_P
    }

    pub fn is_ageing_uneven(&self) -> bool {
        self.is_known && unevenness_p(&self.aged_shares()) < UNEVEN_SAMPLE_P
    }

    pub fn are_heads_uneven(&self) -> bool {
        self.has_dated_tags && are_heads_uneven(&self.spans)
    }

    /// Shares a long period's fish among its weeks as its sample is shared, if their heads were not read alike.
    pub fn divide_where_heads_differ(&mut self, stratum: &Stratum, case: Case) {
        let divide = |span: Span| {
            let days = stratum.tally.dated_samples();
            let mut weeks = by_week(days.filter(|(day, _)| span.holds(*day)));
            let whole = span.sample.counts.counts(case);
            let part_of = |size: Size, part: u64, of: u64| {
                let (share, chance) =
                    (part as f64 / of.max(1) as f64, (1.0 / of.max(1) as f64 - 1.0 / size.fish).max(0.0));
                let of_sharing = size.fish.powi(2) * share * (1.0 - share) * chance;
                Size { fish: size.fish * share, own_variance: size.own_variance * share + of_sharing }
            };
            let week = |([first, last], sample): ([Day; 2], Subsample)| {
                let own = sample.counts.counts(case);
                let clipped = span.clipped.map(|clipped| part_of(clipped, own.flagged, whole.flagged));
                let days = [first.max(span.days[0]), last.min(span.days[1])];
                Span::new(days, part_of(span.all, own.examined, whole.examined), clipped, sample)
            };
            let has_all = weeks.values().fold(Default::default(), |sum: SampleByCondition, week| sum + week.counts)
                == span.sample.counts;
            weeks.retain(|_, _| has_all && span.is_long());
            let weeks: Vec<_> = weeks.into_iter().map(week).collect();
            if are_heads_uneven(&weeks) { weeks } else { vec![span] }
        };
        if self.is_known && self.has_dated_tags && self.spans.iter().any(Span::is_long) {
            self.spans = std::mem::take(&mut self.spans).into_iter().flat_map(divide).collect();
        }
    }
}

fn add_samples<'a>(spans: &mut [Span], days: impl Iterator<Item = (Day, &'a Subsample)>) {
    for (day, sample) in days {
        let index = spans.partition_point(|span| span.days[1] < day).min(spans.len() - 1);
        spans[index].sample.add(sample);
    }
}

fn by_week<'a>(days: impl Iterator<Item = (Day, &'a Subsample)>) -> BTreeMap<[Day; 2], Subsample> {
    let mut weeks: BTreeMap<_, Subsample> = BTreeMap::new();
    days.for_each(|(day, sample)| weeks.entry(week_of(day)).or_default().add(sample));
    weeks
}

/// Whether the share of the heads that gave a usable result differs by period.
fn are_heads_uneven(spans: &[Span]) -> bool {
    let share = |span: &Span| {
        let counts = span.sample.counts.counts(Case::Certain);
        let usable = counts.heads_processed.saturating_sub(counts.tags_found.saturating_sub(counts.tags_read));
        PeriodShare { part: usable.min(counts.flagged) as f64, of: counts.flagged as f64 }
    };
    let shares: Vec<_> = spans.iter().map(share).collect();
    shares.iter().map(|share| share.of - share.part).sum::<f64>() >= FEWEST_UNREAD_HEADS
        && unevenness_p(&shares) < UNEVEN_HEADS_P
}

fn is_empty(sample: &Subsample) -> bool {
    sample.counts == Default::default()
        && sample.tags.is_empty()
        && sample.age_reads.aged.sum() + sample.age_reads.otoliths == 0.0
}

fn by_period<'a>(source: &'a Source, quantity: &'a str) -> impl Iterator<Item = ([Day; 2], &'a Figure)> {
    let figures = source.figures.iter().flatten().filter(move |figure| figure.quantity == quantity);
    figures.filter_map(|figure| Some((figure.days?, figure)))
}

/// What the whole's variance has beyond its periods' is taken as one error that scales them all, as a calibration does.
fn common_relative_variance(source: &Source, quantity: &str) -> Option<f64> {
    let whole = source.whole(quantity)?;
    let periods = || by_period(source, quantity).map(|(_, figure)| figure.estimate);
    let pairs = whole.value.powi(2) - periods().map(|period| period.value.powi(2)).sum::<f64>();
    let covariances = whole.variance - periods().map(|period| period.variance).sum::<f64>();
    Some(if pairs > 0.0 { (covariances / pairs).max(0.0) } else { 0.0 })
}
