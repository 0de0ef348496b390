//! The strata that one row sums over, each with its expansion, and what must be said about them.

use std::collections::BTreeSet;

use super::member::Member;
use super::query::{Key, Query};
use crate::abundance::Stratum;
use crate::estimate::carcass::Case;
use crate::estimate::contribution::Prospects;
use crate::estimate::expansion::{Expansion, VarianceForm};
use crate::event::rmis_codes::{fishery_name, present_agency};
use crate::event::{Day, Name, Release, Run, text_or_blank};
use crate::finding::{Code, Finding, Findings};
use crate::ledger::{Releases, Tag};
use crate::season::Season;
use crate::words::{counted, some_of};

pub struct Scope<'a> {
    pub season: &'a Season,
    pub query: &'a Query,
    pub variance: VarianceForm,
    pub keys: Vec<(&'static str, String)>,
    pub members: Vec<Member<'a>>,
}

impl<'a> Scope<'a> {
    /// All of `strata` or one `week` of them, whatever the query's keys and filters.
    pub fn of(
        season: &'a Season,
        query: &'a Query,
        strata: impl Iterator<Item = &'a Stratum>,
        week: Option<&str>,
    ) -> Self {
        let variance = query.methods.variance.unwrap_or(season.config().variance);
        let strata = Vec::from_iter(strata);
        let mut members = Vec::with_capacity(strata.len());
        let all = strata
            .into_iter()
            .flat_map(|stratum| Member::of(season, stratum, query.table, query.methods, week.is_some()));
        members.extend(all.filter(|member| week.is_none_or(|week| member.period.name() == week)));
        Self { season, query, variance, keys: Vec::new(), members }
    }

    /// The members of each stratum.
    pub fn strata(&self) -> impl Iterator<Item = &[Member<'a>]> {
        self.members.chunk_by(Member::is_beside)
    }

    /// The members that have an expansion.
    pub fn expanded(&self) -> impl Iterator<Item = (&Member<'a>, &Expansion)> {
        self.members.iter().filter_map(|member| Some((member, member.period.expansion.as_ref().ok()?)))
    }

    /// Sets aside strata whose tag codes have not come, which would otherwise pass for strata without tags.
    pub fn require_tag_codes(&mut self) {
        let needs_tags = |member: &&mut Member| member.period.expansion.is_ok() && member.evidence.counted().is_none();
        for member in self.members.iter_mut().filter(needs_tags) {
            let missing = member.stratum.tally.recoveries_missing;
            if missing > 0 && member.stratum.tally.tags.values().all(|counts| counts.sampled() == 0) {
                member.period.expansion = Err(Finding::waiting(
                    Code::RecoveriesDisagree,
                    format!("waiting for the recovery rows of {}", counted(missing, "decoded tag", "decoded tags")),
                ));
            }
        }
    }

    pub fn releases(&self) -> Releases {
        self.season.ledger().catalog.releases_of(self.members[0].stratum.tally.labels.species)
    }

    pub fn prospects(&self) -> Prospects {
        let mut prospects = Prospects::new(self.releases().production_expansion());
        self.expanded().for_each(|(member, expansion)| prospects.add_stratum(expansion, member.period.total));
        prospects
    }

    pub fn left_out(&self) -> impl Iterator<Item = &Member<'a>> {
        self.members.iter().filter(|member| member.period.expansion.is_err() && !member.stratum.tally.has_no_fish)
    }

    /// The known catch or escapement of the strata that have no expansion.
    pub fn fish_left_out(&self) -> f64 {
        self.left_out().filter_map(|member| member.period.total).fold(0.0, |sum, total| sum + total.fish)
    }

    /// The latest day that any of its strata runs through.
    pub fn through(&self) -> Option<Day> {
        let of_stratum = |members: &[Member]| match members.iter().rev().find(|member| !member.period.is_unread()) {
            Some(last) if members[members.len() - 1].period.is_unread() || self.is_of_week() => last.through(),
            _ => members[0].stratum.through(),
        };
        self.strata().filter_map(of_stratum).max()
    }

    fn is_of_week(&self) -> bool {
        self.keys.iter().any(|(key, week)| *key == Key::Week.name() && !week.is_empty())
    }

    pub fn heads_at_lab(&self) -> u64 {
        let unread = |member: &Member| {
            let all = member.period.sample.counts(Case::Certain);
            all.flagged.saturating_sub(all.heads_processed)
        };
        let most = |members: &[Member]| if self.is_of_week() { members.iter().map(unread).sum() } else { u64::MAX };
        self.strata().map(|members| members[0].stratum.tally.heads_at_lab.min(most(members))).sum()
    }

    /// Why nothing here can be expanded, if so.
    pub fn gap(&self) -> Option<Finding> {
        self.expanded().next().is_none().then(|| gap_of(&self.members.iter().collect::<Vec<_>>()))
    }

    /// What bears on every row of this scope.
    pub fn findings(&self) -> Findings {
        let mut findings = Findings::default();
        let (unread, left_out): (Vec<_>, Vec<_>) = self.left_out().partition(|member| member.period.is_unread());
        let fish: f64 = left_out.iter().filter_map(|member| member.period.total).map(|total| total.fish).sum();
        let mut left_out: Vec<_> = left_out.iter().map(|member| &member.stratum.tally.labels.stratum).collect();
        left_out.dedup_by(|one, other| std::ptr::eq(*one, *other));
        if !left_out.is_empty() && self.gap().is_none() {
            let holding = if fish > 0.0 { format!(" with {fish:.0} fish") } else { String::new() };
            let strata = counted(left_out.len() as u64, "stratum", "strata");
            findings.add(
                Code::StrataLeftOut,
                format!("leaves out {strata}{holding} that cannot be expanded ({})", some_of(left_out)),
            );
        }
        let needs_heads = self.members.iter().any(Member::awaits_heads);
        let heads_at_lab = if needs_heads { self.heads_at_lab() } else { 0 };
        let heads_taken: u64 = self.strata().map(|members| members[0].stratum.tally.heads_taken).sum();
        if heads_at_lab > 0 && (heads_at_lab < heads_taken || self.gap().is_none()) {
            findings.add(
                Code::HeadsAtLab,
                format!("{heads_at_lab} of {} still at the lab", counted(heads_taken, "head", "heads")),
            );
        }
        let name = |member: &Member<'a>| member.stratum.tally.labels.stratum.as_str();
        let of_strata =
            self.strata().flat_map(|members| members[0].findings().map(|finding| (name(&members[0]), finding)));
        let of_unread = unread
            .iter()
            .filter_map(|member| Some((name(member), member.period.expansion.clone().err()?.into_doubt())));
        findings.add_of_strata(of_strata.chain(of_unread), self.strata().count());
        findings
    }

    /// The methods of expansion used here, each named once.
    pub fn method(&self) -> String {
        let has_none = self.expanded().next().is_none();
        let used = self.members.iter().filter(|member| has_none || member.period.expansion.is_ok());
        let names: BTreeSet<_> = used.map(|member| member.method(self.variance)).collect();
        names.into_iter().collect::<Vec<_>>().join("; ")
    }
}

/// One reason for strata that all lack an expansion.
pub fn gap_of(members: &[&Member]) -> Finding {
    let gaps: Vec<_> =
        members.iter().filter_map(|member| Some((*member, member.period.expansion.as_ref().err()?))).collect();
    match gaps.iter().max_by_key(|(member, gap)| (gap.is_waiting(), !member.stratum.tally.has_no_fish)) {
        None => Finding::unavailable(Code::NoUsableTags, "nothing here can be expanded"),
        Some((_, gap)) if gaps.len() == 1 => (*gap).clone(),
        Some((member, gap)) => (*gap).clone().reworded(format!(
            "none of {} strata can be expanded; for one, {}: {}",
            gaps.len(),
            member.stratum.tally.labels.stratum,
            gap.text
        )),
    }
}

fn is_spelling_of(season: &Season, stratum: &Stratum, key: Key, wanted: &str) -> bool {
    let own = label(season, stratum, key);
    // Ids that an agency gives are no names, and two can differ in case alone.
    let is_named = stratum.tally.agency_rows.is_empty()
        && [Key::Stratum, Key::Agency, Key::Fishery, Key::Watershed].contains(&key);
    let is_alias = || match key {
        Key::Agency => stratum.tally.is_of_agency && present_agency(&own) == present_agency(wanted),
        Key::Fishery => own.parse().ok().and_then(fishery_name).is_some_and(|name| name.eq_ignore_ascii_case(wanted)),
        Key::Location => stratum.tally.labels.location_code.as_deref() == Some(wanted),
        _ => false,
    };
    own == wanted || is_alias() || (is_named && own == season.ledger().names.spelling(key.name(), wanted))
}

pub fn passes_filters(season: &Season, stratum: &Stratum, query: &Query) -> bool {
    // Sampled juveniles are no catch, so they are in no sum over fisheries.
    if stratum.tally.is_of_juveniles()
        && ![Key::Fishery, Key::FisheryGroup, Key::Stratum].into_iter().any(|key| query.has(key))
    {
        return false;
    }
    query.filters.iter().filter(|(key, _)| key.is_of_stratum()).all(|(key, wanted)| {
        (*key == Key::Run && query.runs_by_release && holds_any_run(stratum))
            || is_spelling_of(season, stratum, *key, wanted)
            || (*key == Key::Stratum && stratum.tally.agency_rows.iter().any(|row| row.id == *wanted))
    })
}

/// A stratum's value for one of the keys that group strata.
pub fn label(season: &Season, stratum: &Stratum, key: Key) -> String {
    let labels = &stratum.tally.labels;
    let area = || season.ledger().catalog.catch_area(labels.location_code.as_ref()?);
    let location = || labels.location_name.as_ref().or_else(|| area()?.name.as_ref()).or(labels.location_code.as_ref());
    match key {
        Key::Species => text_or_blank(labels.species),
        Key::Run => text_or_blank(labels.run),
        Key::Agency if stratum.tally.is_of_agency => season.ledger().index.agencies.name_of(&labels.agency).to_owned(),
        Key::Agency => labels.agency.clone(),
        Key::FisheryGroup => {
            season.config().group_of_fishery(present_agency(&labels.agency), &labels.fishery).to_owned()
        }
        Key::Fishery => labels.fishery.clone(),
        Key::Year => text_or_blank(labels.year),
        Key::Stratum => labels.stratum.clone(),
        Key::Location => text_or_blank(location()),
        // A stratum in no named watershed stands alone, so that it is not summed with strangers.
        Key::Watershed => {
            let from_place = || area().and_then(|area| area.basin.as_ref()).or_else(location).map(Name::to_string);
            labels.watershed.clone().or_else(from_place).unwrap_or_else(|| labels.stratum.clone())
        }
        _ => String::new(),
    }
}

/// A crew that names its stratum's run has sorted its fish. An agency's `sampled_run` says only when they came.
pub fn holds_any_run(stratum: &Stratum) -> bool {
    stratum.tally.has_agencys_rules || stratum.tally.labels.run.is_none()
}

/// The run that a tag of `release` counts under, where a query goes by the releases' runs.
pub fn run_of_tag(stratum: &Stratum, release: Option<&Release>) -> Option<Run> {
    release.filter(|_| holds_any_run(stratum)).and_then(|release| release.run).or(stratum.tally.labels.run)
}

/// A tag's value for one of the keys that split a stratum.
pub fn release_label(season: &Season, stratum: &Stratum, tag: Tag, key: Key) -> String {
    let (release, brood_year) = (tag.release, || tag.release?.brood_year);
    let text = |name: Option<&Name>| name.map_or("", |name| name).to_owned();
    match key {
        Key::TagCode => text(Some(tag.code)),
        Key::Hatchery => text(release.and_then(|release| season.ledger().catalog.hatchery_of(release))),
        Key::Stock => text(release.and_then(|release| release.stock.as_ref())),
        Key::Rearing => text_or_blank(release.map(|release| release.rearing)),
        Key::BroodYear => text_or_blank(brood_year()),
        Key::Age => text_or_blank(
            stratum.tally.labels.year.zip(brood_year()).map(|(year, brood)| i32::from(year) - i32::from(brood)),
        ),
        _ => String::new(),
    }
}

pub fn tag_passes_filters(season: &Season, stratum: &Stratum, tag: Tag, query: &Query) -> bool {
    query.filters.iter().all(|(key, wanted)| match key {
        Key::Run if query.runs_by_release => text_or_blank(run_of_tag(stratum, tag.release)) == *wanted,
        _ => !key.is_of_release() || release_label(season, stratum, tag, *key) == *wanted,
    })
}
