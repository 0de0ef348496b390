//! What was found in one stratum, and the wild fish that it leaves.

use std::sync::OnceLock;

use super::tags::{ByGroup, Counted, HatcheryTags, Moments};
use super::{AgeCorrection, AgedFish, ByAge, Component, Design, Tags, WildEstimator};
use crate::estimate::Abundance;
use crate::estimate::expansion::Expansion;
use crate::estimate::interval::NONE_SEEN_VARIANCE;
use crate::estimate::shared_error::SharedError;

/// `part` of the fish in a random sample of `of`, which is above 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Share {
    pub part: f64,
    pub of: f64,
}

impl Share {
    /// Inlined, it is also worked out for the stray bytes of a `None`, which can be very slow to divide.
    #[inline(never)]
    pub(super) fn value(self) -> f64 {
        self.part / self.of
    }

    pub(super) fn rest(self) -> Self {
        Self { part: self.of - self.part, ..self }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Sample {
    /// Both in order of hatchery.
    tags: Vec<Tags>,
    pub(super) hatcheries: Vec<HatcheryTags>,
    /// Of all the tags.
    pub(super) moments: Moments,
    counted: Counted,
    pub(super) has_tags_of_usual_ages: bool,
    /// Hatchery fish known by a clip or a tag, among those examined.
    pub marks_seen: Option<Share>,
    /// Wild fish, among the unmarked fish whose otoliths were read.
    pub otoliths: Option<Share>,
    /// Unmarked fish, or where there are otoliths, the wild ones.
    pub aged: AgedFish,
}

impl Sample {
    /// `tags` are in order of hatchery.
    pub fn new(tags: Vec<Tags>) -> Self {
        debug_assert!(tags.is_sorted_by_key(|tags| tags.hatchery));
        let (mut moments, mut end) = (Moments::default(), 0);
        tags.iter().for_each(|tags| moments.add(tags));
        let runs = || tags.chunk_by(|one, other| one.hatchery == other.hatchery);
        let mut hatcheries = Vec::with_capacity(runs().count());
        hatcheries.extend(runs().map(|run| {
            end += run.len();
            HatcheryTags {
                hatchery: run[0].hatchery,
                places: end - run.len()..end,
                counted: Counted::of(run),
                by_group: OnceLock::new(),
            }
        }));
        let (counted, aged) = (Counted::of(&tags), AgedFish::new(ByAge::ZERO));
        let has_tags_of_usual_ages = moments.all.tags.is_of_usual_ages();
        Self { tags, hatcheries, moments, counted, has_tags_of_usual_ages, marks_seen: None, otoliths: None, aged }
    }

    pub fn tags(&self) -> &[Tags] {
        &self.tags
    }

    /// The tags of one of its hatcheries or of all, of one age or of all.
    #[inline]
    pub(super) fn counted(&self, hatchery: Option<&HatcheryTags>, age: Option<usize>) -> Counted {
        let Some(age) = age else { return hatchery.map_or(self.counted, |own| own.counted) };
        Counted::of(
            hatchery.map_or(&self.tags[..], |own| &self.tags[own.places.clone()]).iter().filter(|tags| tags.age == age),
        )
    }

    #[inline]
    pub(super) fn by_group<'a>(&self, hatchery: &'a HatcheryTags) -> &'a ByGroup {
        hatchery.by_group.get_or_init(|| ByGroup::of(&self.tags[hatchery.places.clone()]))
    }

    pub(super) fn groups_of(&self, hatchery: usize) -> Option<&ByGroup> {
        self.hatcheries.iter().find(|tags| tags.hatchery == hatchery).map(|tags| self.by_group(tags))
    }
}

/// A catch or escapement with its sample.
#[derive(Debug, Clone, Copy)]
pub struct Stratum<'a> {
    pub component: Component,
    /// For a terminal catch or an escapement.
    pub watershed: Option<usize>,
    pub expansion: Expansion,
    /// All the fish, where the expansion is to a separate count of the clipped ones.
    pub(super) whole: Option<Abundance>,
    pub sample: &'a Sample,
    /// 1 − F'/F, and the squared CV of the total that the expansion is to.
    pub(super) shared: f64,
    pub(super) total_error: f64,
    pub(super) shared_errors: &'a [SharedError],
    /// Below 1 for a period: its share of its stratum's fish.
    share_of_stratum: f64,
}

impl<'a> Stratum<'a> {
    #[inline]
    pub fn new(component: Component, watershed: Option<usize>, expansion: Expansion, sample: &'a Sample) -> Self {
        let (shared, total_error) = (expansion.relative_covariance(), expansion.total.relative_variance());
        Self {
            component,
            watershed,
            expansion,
            whole: None,
            sample,
            shared,
            total_error,
            shared_errors: &[],
            share_of_stratum: 1.0,
        }
    }

    /// The same as a part of a stratum, whose total may share errors with others.
    pub fn as_part(self, share_of_stratum: f64, shared_errors: &'a [SharedError]) -> Self {
        Self { shared_errors, share_of_stratum, ..self }
    }

    /// The same stratum, with `whole` fish in all where its expansion is to the clipped ones alone.
    pub fn within(self, whole: Option<Abundance>) -> Self {
        Self { whole, ..self }
    }

    pub(super) fn total(&self) -> Abundance {
        self.whole.unwrap_or(self.expansion.total)
    }
}

/// The fish of a stratum that have neither clip nor tag.
#[derive(Debug, Clone, Copy)]
pub(super) struct Unmarked {
    pub watershed: usize,
    pub fish: f64,
    /// Present if they were counted (the manual's eq. 14), and not found by subtraction (eq. 17).
    pub marks_seen: Option<Share>,
    /// The share of them that is of each age, and wild as far as otoliths tell.
    pub shares: ByAge,
    pub wild: ByAge,
    /// Variances that widen the interval where few hatchery fish were seen, or few unmarked ones.
    pub doubt_below: f64,
    pub doubt_above: f64,
}

impl Unmarked {
    /// Eqs. 13-15 of the report, or with otoliths its section 2.3. `None` where wild fish are not counted.
    #[inline(always)]
    pub fn of(stratum: &Stratum, design: &Design) -> Option<Self> {
        let is_released = design.scheme.is_selective() && stratum.component != Component::Escapement;
        let watershed = stratum.watershed.filter(|_| !is_released)?;
        let (sample, total, factor) = (stratum.sample, stratum.total().fish, stratum.expansion.factor);
        let marks_seen = sample.marks_seen.filter(|_| design.scheme.clips_remainder() && stratum.whole.is_none());
        let fish = total - marks_seen.map_or(factor * sample.moments.all.marked.sum(), |marks| total * marks.value());
        let true_shares =
            design.correction().map_or(sample.aged.shares, |correction| correction.true_shares(sample.aged.shares));
        let shares = true_shares * sample.otoliths.map_or(1.0, Share::value);
        let wild = if sample.otoliths.is_some() {
            shares * fish
        } else {
            shares * fish - sample.moments.all.unmarked * factor
        };

        let examined = stratum.expansion.counts.examined as f64;
        let marks = marks_seen.unwrap_or(Share { part: examined * (1.0 - fish / total), of: examined });
        let doubt_below = match marks_seen.is_some() || sample.otoliths.is_some() {
            _ if design.watersheds[watershed].is_alone => 0.0,
            true => marks.doubt(total),
            false => {
                // A tag that was just missed, as heavy as the average one, and no heavier than the stratum allows.
                let missed = (factor * design.production_expansion - 1.0).clamp(0.0, total / 3.0);
                NONE_SEEN_VARIANCE * missed.powi(2)
                    / (1.0 + sample.counted.squares / design.production_expansion.powi(2))
            }
        };
        // A stratum is allowed one fish that was just missed, however many periods it has.
        let [doubt_below, doubt_above] =
            [doubt_below, marks.rest().doubt(total)].map(|doubt| doubt * stratum.share_of_stratum);
        Some(Self { watershed, fish, marks_seen, shares, wild, doubt_below, doubt_above })
    }
}

impl Design {
    pub(super) fn correction(&self) -> Option<&AgeCorrection> {
        self.age_correction.as_ref().filter(|_| self.estimator == WildEstimator::Pooled)
    }
}
