//! A stratum in the periods that its tags are expanded in: one, unless fish or heads were sampled unevenly.

mod doubts;
mod span;
mod timeline;
mod without_heads;

use std::borrow::Cow;

use super::stratum::Stratum;
use crate::estimate::Abundance;
use crate::estimate::carcass::{Case, SampleByCondition};
use crate::estimate::expansion::{Expansion, VarianceForm};
use crate::estimate::shared_error::SharedError;
use crate::event::{Day, period_name};
use crate::finding::{Code, Finding, Findings};
use crate::settings::{ByPeriod, Config};
use crate::tally::{AgeReads, TagsByCode};
use span::Span;
use timeline::Timeline;

#[derive(Debug, Clone, Copy)]
pub struct Choices {
    pub case: Case,
    pub form: VarianceForm,
    pub by_period: ByPeriod,
    /// Whether each week is wanted on its own.
    pub by_week: bool,
    /// Whether a stretch with no head read takes the heads beside it. Otherwise it has no expansion.
    pub lends_heads: bool,
    /// Where ages are expanded too: the fewest otoliths that a period needs, which is 0 if they are not used.
    pub fewest_otoliths: Option<f64>,
}

impl Choices {
    /// As `season.toml` has them.
    pub fn usual(stratum: &Stratum, config: &Config) -> Self {
        let own = config.strata.get(&stratum.tally.labels.stratum).and_then(|settings| settings.periods);
        Self {
            case: stratum.tally.case(config, None),
            form: config.variance,
            by_period: own.unwrap_or(config.periods),
            by_week: false,
            lends_heads: false,
            fewest_otoliths: None,
        }
    }
}

/// A whole stratum, or some days of it.
#[derive(Debug, Clone)]
pub struct Period<'a> {
    /// `None` for a whole stratum.
    pub days: Option<[Day; 2]>,
    /// All its fish, clipped or not.
    pub total: Option<Abundance>,
    pub clipped_total: Option<Abundance>,
    pub expansion: Result<Expansion, Finding>,
    /// Where only the total is lacking: an expansion that serves for shares.
    pub of_sample: Option<Box<Expansion>>,
    pub shared_errors: Vec<SharedError>,
    pub sample: SampleByCondition,
    clipped: Option<[f64; 2]>,
    pub tags: Cow<'a, TagsByCode>,
    pub tags_without_group: u64,
    /// Whether the reads of heads that no record lists were put in it.
    pub has_undated_reads: bool,
    age_reads: Option<Box<AgeReads>>,
}

impl Period<'_> {
    /// The clipped fish and the fish examined, among those whose clips `case` trusts.
    pub fn clip_sample(&self, case: Case) -> Option<(f64, u64)> {
        let [fresh, non_fresh] = self.clipped?;
        Some((if case == Case::Certain { fresh + non_fresh } else { fresh }, self.sample.counts(case).examined))
    }

    pub fn age_reads(&self) -> AgeReads {
        self.age_reads.as_deref().copied().unwrap_or_default()
    }

    fn without_tags(self) -> Period<'static> {
        let Self {
            days, total, clipped_total, expansion, of_sample, shared_errors, sample, clipped, age_reads, ..
        } = self;
        let (tags, tags_without_group, has_undated_reads) = Default::default();
        Period {
            days,
            total,
            clipped_total,
            expansion,
            of_sample,
            shared_errors,
            sample,
            clipped,
            tags,
            tags_without_group,
            has_undated_reads,
            age_reads,
        }
    }

    /// Its expansion, or where only the total is lacking, one that serves for shares.
    pub fn any_expansion(&self) -> Option<Expansion> {
        self.expansion.as_ref().ok().or(self.of_sample.as_deref()).copied()
    }

    /// As the `week` column gives it. Blank for a whole stratum.
    pub fn name(&self) -> String {
        self.days.map(period_name).unwrap_or_default()
    }

    /// Whether it is a stretch with no head read.
    pub fn is_unread(&self) -> bool {
        self.expansion.as_ref().is_err_and(|gap| gap.code == Code::UnreadHeadsDiffer)
    }
}

pub struct Periods<'a> {
    /// In order of date. There is at least one.
    pub periods: Vec<Period<'a>>,
    pub findings: Findings,
}

impl Stratum {
    pub fn periods(&self, choices: Choices) -> Periods<'_> {
        let (whole, mut findings) = (self.whole_period(choices), Findings::default());
        let can_expand = whole.expansion.is_ok() || whole.of_sample.is_some();
        let timeline = can_expand.then(|| Timeline::of(self, choices.case)).flatten();
        let periods = timeline.and_then(|timeline| self.split(timeline, choices, &mut findings));
        Periods { periods: periods.unwrap_or_else(|| vec![whole]), findings }
    }

    pub fn whole_period(&self, Choices { case, form, .. }: Choices) -> Period<'_> {
        let (tally, has_total) = (&self.tally, self.total.or(self.clipped_total).is_some());
        Period {
            days: None,
            total: self.total,
            clipped_total: self.clipped_total,
            has_undated_reads: true,
            expansion: self.expansion(case, form),
            of_sample: (!has_total)
                .then(|| self.expansion_to(Some(Abundance::ENDLESS), case, form).ok().map(Box::new))
                .flatten(),
            shared_errors: self.shared_errors(),
            sample: tally.sample,
            clipped: tally.clipped,
            tags: Cow::Borrowed(&tally.tags),
            tags_without_group: tally.tags_without_group,
            age_reads: tally.age_reads.clone(),
        }
    }

    /// `None` where one factor serves.
    fn split(&self, mut timeline: Timeline, choices: Choices, findings: &mut Findings) -> Option<Vec<Period<'_>>> {
        let Choices { case, by_period, .. } = choices;
        let (is_uneven, are_heads_uneven) = (timeline.is_sample_uneven(case), timeline.are_heads_uneven());
        let is_far_from_even = timeline.is_sample_far_from_even(case);
        if by_period == ByPeriod::Never {
            let why = "as was asked";
            findings.extend(is_uneven.then(|| doubts::uneven_sample(&timeline, case, why).slight()));
            let text = "the share of the heads that was read differs by period, and one expansion serves them all, as was asked";
            findings.extend(are_heads_uneven.then(|| Finding::new(Code::UnreadHeadsDiffer, text)));
            choices.by_week.then_some(())?;
        } else {
            findings.extend(doubts::unsampled_stretch(&timeline, case));
            findings.extend(self.doubt_long_periods(&timeline, case));
            timeline.divide_where_heads_differ(self, case);
        }
        let are_heads_uneven = are_heads_uneven || timeline.are_heads_uneven();
        if !timeline.has_dated_tags {
            let why = "as the sheets do not list the heads of each day";
            findings.extend(
                (is_uneven && by_period != ByPeriod::Never).then(|| doubts::uneven_sample(&timeline, case, why)),
            );
            return None;
        }
        let is_asked = choices.by_week || (by_period == ByPeriod::Always && timeline.is_known);
        let is_ageing_uneven = choices.fewest_otoliths.is_some() && timeline.is_ageing_uneven();
        let may_surveys_differ = self
            .source()
            .is_ok_and(|source| source.found.iter().any(|survey| survey.may_differ && survey.days.is_some()));
        (is_asked || is_uneven || may_surveys_differ || are_heads_uneven || is_ageing_uneven).then_some(())?;

        let mut spans = span::set_apart_unread(std::mem::take(&mut timeline.spans));
        // Joining pools the clips too, which needs the stretches to have been sampled alike.
        let can_lend = choices.lends_heads && !choices.by_week && !is_far_from_even;
        for span in spans.iter_mut().filter(|span| span.is_unread && can_lend) {
            findings.add(Code::UnreadHeadsDiffer, doubts::unread(span, "the heads before or after stand in for them"));
            span.is_unread = false;
        }
        let spans = span::join_thin(spans, case, choices.fewest_otoliths.unwrap_or(0.0));
        (spans.len() > 1 || choices.by_week)
            .then(|| spans.into_iter().map(|span| self.period_of(span, &timeline, choices)).collect())
    }

    /// Within a period of several weeks, one factor has to serve.
    fn doubt_long_periods(&self, timeline: &Timeline, case: Case) -> Option<Finding> {
        let days: Vec<_> = self.tally.dated_samples().collect();
        let sampled_share = |sample: &SampleByCondition, fish: f64| sample.counts(Case::Certain).examined as f64 / fish;
        if !timeline.is_known {
            return doubts::trend(
                &days,
                case,
                self.total.map_or(0.0, |total| sampled_share(&self.tally.sample, total.fish)),
            );
        }
        let fish_by_day = &self.source().ok()?.fish_by_day;
        timeline.spans.iter().filter(|span| span.is_long()).find_map(|span| {
            let own = Vec::from_iter(days.iter().copied().filter(|(day, _)| span.holds(*day)));
            match fish_by_day.is_empty() {
                true => doubts::trend(&own, case, sampled_share(&span.sample.counts, span.all.fish)),
                false => doubts::uneven_weeks(&own, fish_by_day, case),
            }
        })
    }

    fn period_of(&self, span: Span, timeline: &Timeline, Choices { case, form, .. }: Choices) -> Period<'_> {
        let shared = timeline.relative_covariance();
        let (total, has_total) =
            (self.total.map(|_| span.all.with(shared)), self.total.or(self.clipped_total).is_some());
        let expansion = if span.is_unread {
            let fish = total.map_or(String::new(), |total| format!("{:.0} ", total.fish));
            let text = doubts::unread(&span, &format!("the {fish}fish of those days are left out"));
            Err(if self.tally.heads_at_lab > 0 { Finding::waiting } else { Finding::unavailable }(
                Code::UnreadHeadsDiffer,
                text,
            ))
        } else {
            Expansion::new(span.expanded_to().with(shared), span.counts(case), form)
                .map_err(|why| self.explain(why, case))
        };
        Period {
            days: Some(span.days),
            total,
            clipped_total: span.clipped.map(|size| size.with(shared)),
            has_undated_reads: span.has_undated_reads,
            of_sample: expansion.as_ref().ok().copied().filter(|_| !has_total).map(Box::new),
            expansion: expansion
                .and_then(|expansion| has_total.then_some(expansion).ok_or_else(|| self.missing_total())),
            shared_errors: timeline.shared_errors.clone(),
            sample: span.sample.counts,
            clipped: self.tally.clipped.map(|_| span.sample.clipped),
            tags_without_group: span.sample.tags_without_group,
            age_reads: Some(span.sample.age_reads.into()),
            tags: Cow::Owned(span.sample.tags),
        }
    }
}

/// One expansion for all the `periods` of `stratum`: the mean factor of their tags, or with no tags that of their fish.
pub fn mean_expansion<'a>(
    stratum: &Stratum,
    periods: impl Iterator<Item = &'a Period<'a>> + Clone,
) -> Result<Expansion, Finding> {
    let expanded: Vec<_> = periods.clone().filter_map(|period| period.expansion.as_ref().ok()).collect();
    let (first, others) = match expanded[..] {
        [] => {
            return periods
                .map(|period| period.expansion.clone())
                .next()
                .unwrap_or_else(|| Err(stratum.missing_total()));
        }
        [only] => return Ok(*only),
        [first, ref others @ ..] => (first, others),
    };
    let counts = others.iter().fold(first.counts, |sum, expansion| sum + expansion.counts);
    let weight = |own: &Expansion| if counts.tags_read > 0 { own.counts.tags_read as f64 } else { own.total.fish };
    let mean = |of: fn(&Expansion) -> f64| {
        expanded.iter().map(|own| weight(own) * of(own)).sum::<f64>()
            / expanded.iter().map(|own| weight(own)).sum::<f64>()
    };
    let fish: f64 = expanded.iter().map(|own| own.total.fish).sum();
    let cv = stratum.clipped_total.or(stratum.total).map_or(0.0, |total| total.relative_variance().sqrt());
    Ok(Expansion {
        total: Abundance { fish, se: cv * fish },
        counts,
        factor: mean(|own| own.factor),
        second_factor: mean(|own| own.second_factor),
    })
}
