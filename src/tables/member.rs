//! One term of a sum: a stratum, or a period of it, under the chosen methods.

use super::query::{Methods, Table};
use super::untagged_clips;
use crate::abundance::{Choices, Period, Periods, Stratum};
use crate::estimate::carcass::Case;
use crate::estimate::contribution::GroupTags;
use crate::estimate::expansion::VarianceForm;
use crate::event::{Day, Release};
use crate::finding::{Code, Finding, Findings};
use crate::season::Season;
use crate::settings::{ShareMethod, Shedding};

/// The p-value below which fresh and non-fresh carcasses are said to differ.
const SIGNIFICANCE: f64 = 0.05;

/// Fewer scales or otoliths than this are not used, unless they are all the fish that there were.
pub const FEWEST_READS: f64 = 10.0;

pub struct Member<'a> {
    pub stratum: &'a Stratum,
    pub case: Case,
    pub share_method: ShareMethod,
    pub period: Period<'a>,
    shedding: &'a [Shedding],
    /// What bears on its stratum under these methods.
    under_methods: Findings,
}

impl<'a> Member<'a> {
    /// One for each period of `stratum`.
    pub fn of(season: &'a Season, stratum: &'a Stratum, table: Table, methods: Methods, by_week: bool) -> Vec<Self> {
        let (config, usual) = (season.config(), Choices::usual(stratum, season.config()));
        let settings = config.strata.get(&stratum.tally.labels.stratum);
        let share_method = methods
            .hatchery_share
            .or(settings.and_then(|settings| settings.hatchery_share))
            .unwrap_or(config.hatchery_share);
        let has_otoliths =
            config.production.otoliths != Some(false) && stratum.tally.age_reads.otoliths >= FEWEST_READS;
        let choices = Choices {
            case: stratum.tally.case(config, methods.case),
            form: methods.variance.unwrap_or(usual.form),
            by_period: methods.periods.unwrap_or(usual.by_period),
            by_week,
            // Clips still tell hatchery fish from wild where no head tells their codes.
            lends_heads: table == Table::Origin,
            fewest_otoliths: (table == Table::Production).then_some(if has_otoliths { FEWEST_READS } else { 0.0 }),
        };
        let Periods { periods, mut findings } = match table {
            Table::Abundance => Periods { periods: vec![stratum.whole_period(choices)], findings: Findings::default() },
            _ => stratum.periods(choices),
        };
        if table == Table::Contributions
            || table == Table::Production
            || (table == Table::Origin && share_method == ShareMethod::Tags)
        {
            findings.extend(untagged_clips::doubt(&season.ledger().catalog, stratum, choices));
        }
        let member = |mut period: Period<'a>| {
            if methods.exact_totals {
                period.expansion.iter_mut().for_each(|expansion| expansion.total.se = 0.0);
                period.shared_errors.clear();
            }
            Self {
                stratum,
                case: choices.case,
                share_method,
                period,
                shedding: &config.shedding,
                under_methods: findings.clone(),
            }
        };
        periods.into_iter().map(member).collect()
    }

    pub fn is_beside(&self, other: &Self) -> bool {
        std::ptr::eq(self.stratum, other.stratum)
    }

    pub fn through(&self) -> Option<Day> {
        let (of_stratum, own) = (self.stratum.through(), self.period.days.map(|[_, last]| last));
        of_stratum.min(own).or(of_stratum)
    }

    /// The releases whose tags are in its sample, each with their number.
    pub fn sampled_releases(&self, season: &'a Season) -> impl Iterator<Item = (&'a Release, u64)> {
        let sampled = self.period.tags.iter().filter(|(_, counts)| counts.sampled > 0);
        sampled.filter_map(|(tag_code, counts)| Some((season.ledger().catalog.release(tag_code)?, counts.sampled)))
    }

    /// The sampled tags of `release` as the estimator takes them, if this stratum could see that group's tags.
    pub fn group_tags(&self, release: &'a Release, tags: u64) -> Option<GroupTags<'a>> {
        let se = release.production_expansion_se.map_or(0.0, |se| se.get());
        let shedding = Shedding::of(self.shedding, &release.tag_code).filter(|shedding| shedding.se > 0.0);
        Some(GroupTags {
            // Codes with one rate of shedding share its error, as one code's strata do.
            tag_code: shedding.map_or(&release.tag_code, |shedding| shedding.tag_codes.first().map_or("", |code| code)),
            tags,
            tagged_fraction: self.stratum.tally.tagged_fraction(release)?,
            fraction_relative_variance: (se * release.tagged() as f64 / release.released() as f64).powi(2)
                + shedding.map_or(0.0, Shedding::relative_variance),
        })
    }

    pub fn method(&self, variance: VarianceForm) -> String {
        let name = match (self.stratum.clipped_total, self.stratum.tally.records_freshness, variance) {
            (Some(_), ..) => "Mohr-Satterthwaite eq. 27".to_owned(),
            (None, true, _) => format!("Mohr-Satterthwaite case {}", self.case.number()),
            (None, false, VarianceForm::Exact) => "Clark-Bernard".to_owned(),
            (None, false, VarianceForm::LargeSample) => "Clark-Bernard, large-sample variance".to_owned(),
        };
        if self.period.days.is_some() { name + ", by period" } else { name }
    }

    /// What bears on its whole stratum.
    pub fn findings(&self) -> impl Iterator<Item = Finding> {
        let sample = &self.stratum.tally.sample;
        let is_significant = |p: &f64| self.stratum.tally.records_freshness && *p < SIGNIFICANCE;
        let clip_rates = sample.clip_rates_p().filter(is_significant).map(|p| {
            let [fresh, non_fresh] =
                [sample.fresh, sample.non_fresh].map(|counts| 100.0 * counts.flagged as f64 / counts.examined as f64);
            let advice =
                if self.case == Case::Certain { "case 1 is probably biased" } else { "only the fresh rate is used" };
            let text = format!(
                "clip rates differ: {fresh:.1}% of fresh and {non_fresh:.1}% of non-fresh carcasses ({}); {advice}",
                p_in_words(p)
            );
            Finding::new(Code::ClipRates, text)
        });
        let tags_per_head =
            sample.tags_per_head_p().filter(is_significant).filter(|_| self.case < Case::FalsePositives).map(|p| {
                let text = format!(
                    "non-fresh heads hold fewer tags than fresh ones ({}); case 4 allows for that",
                    p_in_words(p)
                );
                Finding::new(Code::TagsPerHead, text)
            });
        self.stratum.tag_findings().chain(self.under_methods.iter()).cloned().chain(clip_rates).chain(tags_per_head)
    }
}

fn p_in_words(p: f64) -> String {
    if p < 0.001 { "Fisher p < 0.001".to_owned() } else { format!("Fisher p = {p:.3}") }
}
