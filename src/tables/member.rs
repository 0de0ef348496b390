//! One term of a sum: a stratum, or a period of it, under the chosen methods.

use super::evidence::{self, Evidence, FEWEST_READS, Split};
use super::query::{Methods, Table};
use super::{by_agency, untagged_clips};
use crate::abundance::{Choices, Period, Periods, Stratum};
use crate::estimate::carcass::Case;
use crate::estimate::contribution::GroupTags;
use crate::estimate::expansion::VarianceForm;
use crate::event::{Day, FactRef, Name, Release};
use crate::finding::{Code, Finding, Findings};
use crate::ledger::Tag;
use crate::season::Season;
use crate::settings::ShareMethod;
use crate::settings::Shedding;
use crate::tally::TagCounts;

/// The p-value below which fresh and non-fresh carcasses are said to differ.
const SIGNIFICANCE: f64 = 0.05;

/// A few unclipped fish are kept by mistake in any selective fishery.
const MOST_UNCLIPPED_KEPT: f64 = 0.1;

#[derive(Clone)]
pub struct Member<'a> {
    pub stratum: &'a Stratum,
    pub case: Case,
    /// Only the `origin` table has any but tags.
    pub evidence: Evidence,
    /// Whether its expansion is the agency's, and to no real total.
    pub is_by_agency: bool,
    pub period: Period<'a>,
    shedding: &'a [Shedding],
    /// What bears on its stratum under these methods.
    under_methods: Findings,
    /// The release of each of its period's tag codes, for a table that asks for them many times.
    releases: Option<Box<[Option<&'a Release>]>>,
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
        let share_method =
            if config.by_earlier_rules && share_method == ShareMethod::Auto { ShareMethod::Tags } else { share_method };
        let has_otoliths = evidence::has_otoliths(season, stratum);
        let choices = Choices {
            case: stratum.tally.case(config, methods.case),
            form: methods.variance.unwrap_or(usual.form),
            by_period: methods.periods.unwrap_or(usual.by_period),
            by_week,
            // Clips still tell hatchery fish from wild where no head tells their codes.
            lends_heads: table == Table::Origin,
            fewest_otoliths: (table == Table::Production).then_some(if has_otoliths { FEWEST_READS } else { 0.0 }),
        };
        let (catalog, mut is_by_agency) = (&season.ledger().catalog, false);
        if table == Table::Origin {
            // The choice of evidence asks for each in turn.
            catalog.fetch_releases(stratum.tally.tags.keys());
        }
        let Split { mut periods, mut findings } = match table {
            Table::Abundance => Split::of(
                Periods { periods: vec![stratum.whole_period(choices)], findings: Findings::default() },
                Evidence::Tags,
            ),
            Table::Origin => evidence::split(season, stratum, choices, share_method),
            _ => Split::of(stratum.periods(choices), Evidence::Tags),
        };
        let is_of_tags = matches!(table, Table::Contributions | Table::Production | Table::Cohorts);
        if let [(whole, _)] = &periods[..]
            && is_of_tags
            && !config.by_earlier_rules
            && stratum.tally.is_of_agency
            && let Err(gap) = &whole.expansion
            && let Some(parts) = by_agency::parts(catalog, stratum, whole)
        {
            let reason =
                if gap.code == Code::RecoveryWithoutSample { "there is no catch/sample row" } else { &gap.text };
            findings
                .add(Code::AgencyExpansion, format!("tags are expanded by the agency's estimated_number, as {reason}"));
            (periods, is_by_agency) = (parts.into_iter().map(|part| (part, Evidence::Tags)).collect(), true);
        }
        let is_by_tags =
            |(_, evidence): &(_, Evidence)| evidence.counted().is_none() && !matches!(evidence, Evidence::Hinrichsen);
        if is_of_tags || (table == Table::Origin && periods.iter().all(is_by_tags)) {
            findings.extend(untagged_clips::doubt(catalog, stratum, choices));
        }
        let member = |(mut period, evidence): (Period<'a>, Evidence)| {
            if methods.exact_totals {
                period.expansion.iter_mut().for_each(|expansion| expansion.total.se = 0.0);
                period.shared_errors.clear();
            }
            let (case, shedding, under_methods) = (choices.case, &config.shedding, findings.clone());
            let mut member =
                Self { stratum, case, evidence, is_by_agency, period, shedding, under_methods, releases: None };
            if matches!(table, Table::Contributions | Table::Origin) {
                member.look_up_releases(season);
            }
            member
        };
        periods.into_iter().map(member).collect()
    }

    /// It makes each later pass over its tags quicker.
    pub fn look_up_releases(&mut self, season: &'a Season) {
        let codes = self.period.tags.as_slice().iter().map(|(code, _)| code);
        self.releases = Some(season.ledger().catalog.release_of_each(codes));
    }

    /// Its tags alone are then not what the estimate rests on.
    pub fn fall_back_on_clips(&mut self) {
        if let Evidence::TagsOrClips(clips) = &self.evidence {
            self.evidence = Evidence::Clips(clips.clone());
        }
    }

    pub fn is_beside(&self, other: &Self) -> bool {
        std::ptr::eq(self.stratum, other.stratum)
    }

    pub fn through(&self) -> Option<Day> {
        let (of_stratum, own) = (self.stratum.through(), self.period.days.map(|[_, last]| last));
        of_stratum.min(own).or(of_stratum)
    }

    /// That of its tag code at `place`.
    fn release_at(&self, season: &'a Season, place: usize, code: &Name) -> Option<&'a Release> {
        self.releases.as_ref().map_or_else(|| season.ledger().catalog.release(code), |releases| releases[place])
    }

    /// Its codes and their releases lie far apart in memory. In this short loop they are all waited for at once.
    pub fn fetch_tags(&self, season: &'a Season) {
        let of_release = |release: &Release| release.released() + u64::from(release.hatchery.is_some());
        let touch = |(tag, _): (Tag, _)| tag.code.len() as u64 + tag.release.map_or(0, of_release);
        std::hint::black_box(self.tags(season).map(touch).sum::<u64>());
    }

    /// In order of code.
    pub fn tags(&self, season: &'a Season) -> impl Iterator<Item = (Tag<'_>, &TagCounts)> {
        let tags = self.period.tags.iter().enumerate();
        tags.map(move |(place, (code, counts))| (Tag { code, release: self.release_at(season, place, code) }, counts))
    }

    /// The releases whose tags are in its sample, each with their number.
    pub fn sampled_releases(&self, season: &'a Season) -> impl Iterator<Item = (&'a Release, u64)> {
        let sampled = self.period.tags.iter().enumerate().filter(|(_, (_, counts))| counts.sampled() > 0);
        sampled
            .filter_map(move |(place, (code, counts))| Some((self.release_at(season, place, code)?, counts.sampled())))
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
            _ if self.is_by_agency => "agency's estimated_number".to_owned(),
            _ if let Some(name) = self.evidence.name() => name.to_owned(),
            (Some(_), ..) => "Mohr-Satterthwaite eq. 27".to_owned(),
            (None, true, _) => format!("Mohr-Satterthwaite case {}", self.case.number()),
            (None, false, VarianceForm::Exact) => "Clark-Bernard".to_owned(),
            (None, false, VarianceForm::LargeSample) => "Clark-Bernard, large-sample variance".to_owned(),
        };
        if self.period.days.is_some() { name + ", by period" } else { name }
    }

    /// A tally that lists no heads is taken to have sent one from each clipped fish, but clips alone need none.
    pub fn awaits_heads(&self) -> bool {
        let lists_heads = |fact: &FactRef| fact.event.examination().is_some_and(|(_, heads)| !heads.is_empty());
        self.evidence.uses_tags()
            || (matches!(self.evidence, Evidence::Clips(_)) && self.stratum.tally.facts.iter().any(lists_heads))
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
        let is_of_heads = |finding: &Finding| {
            matches!(finding.code, Code::UnclearClips | Code::ReadWithoutHead | Code::ConflictingReads)
        };
        let is_recorded = self.evidence.name() == Some(evidence::RECORDED);
        let own = self.stratum.tag_findings().filter(move |finding| !(is_recorded && is_of_heads(finding)));
        own.chain(self.under_methods.iter())
            .cloned()
            .chain(clip_rates)
            .chain(tags_per_head)
            .chain(self.unclipped_in_selective())
    }

    fn unclipped_in_selective(&self) -> Option<Finding> {
        let tally = &self.stratum.tally;
        let [fresh, non_fresh] = tally.clipped.filter(|_| tally.keeps == crate::tally::Keeps::Clipped)?;
        let (clipped, examined) = (fresh + non_fresh, tally.sample.counts(Case::Certain).examined as f64);
        // Agencies write a mark rate of 0 for "not looked at".
        let is_counted = clipped > 0.0 || !tally.is_of_agency;
        (is_counted && examined - clipped > MOST_UNCLIPPED_KEPT * examined + 3.0).then(|| {
            let percent = 100.0 * (1.0 - clipped / examined);
            Finding::new(
                Code::PartlySelective,
                format!("only clipped fish are said to be kept, and {percent:.0}% of those examined were unclipped"),
            )
        })
    }
}

fn p_in_words(p: f64) -> String {
    if p < 0.001 { "Fisher p < 0.001".to_owned() } else { format!("Fisher p = {p:.3}") }
}
