//! What lies behind a number: the counts of each stratum, and the records that they came from.

use std::collections::BTreeSet;

use serde::Serialize;
use serde_json::{Map, Value};

use super::member::Member;
use super::query::{Key, Query, Table};
use super::scope::{Scope, label, release_label, tag_passes_filters};
use crate::abundance::{Period, Stratum, mean_expansion};
use crate::estimate::Abundance;
use crate::estimate::carcass::{Case, SampleByCondition};
use crate::estimate::expansion::SampleCounts;
use crate::event::{Event, Fact, FactRef, Name, PitTag, json, name_key};
use crate::season::Season;
use crate::tally::{LeftOut, TagCounts};

const STRATUM_KEYS: [Key; 8] =
    [Key::Species, Key::Run, Key::Agency, Key::Fishery, Key::Year, Key::Watershed, Key::Location, Key::Stratum];

/// One stratum's counts.
#[derive(Debug, Serialize)]
pub struct StratumCounts {
    #[serde(flatten)]
    keys: Map<String, Value>,
    method: String,
    total: Option<Abundance>,
    clipped_total: Option<Abundance>,
    /// The counts that the method expands by.
    counts: SampleCounts,
    expansion: Option<f64>,
    /// Empty where one expansion serves. Otherwise that above is the mean over the tags.
    periods: Vec<PeriodCounts>,
    /// Why there is no expansion.
    reason: Option<String>,
    heads_taken: u64,
    heads_at_lab: u64,
    left_out: LeftOut,
    /// Present where freshness is recorded.
    by_condition: Option<SampleByCondition>,
    tags: Vec<TagCodeCounts>,
    /// The method behind the total, and what went into it.
    abundance: Option<Value>,
}

#[derive(Debug, Serialize)]
struct PeriodCounts {
    week: String,
    total: Option<Abundance>,
    counts: SampleCounts,
    expansion: Option<f64>,
}

#[derive(Debug, Serialize)]
struct TagCodeCounts {
    tag_code: String,
    hatchery: String,
    rearing: String,
    sampled: u64,
    outside_sample: u64,
    tagged_fraction: Option<f64>,
    fish: Option<f64>,
}

/// One record that counts, as corrected.
#[derive(Debug, Serialize)]
pub struct RecordView {
    pub id: String,
    pub source: String,
    pub line: Option<u32>,
    pub corrected_by: Vec<String>,
    pub event: Map<String, Value>,
}

/// The counts of the strata that pass the query's filters.
pub fn counts(season: &Season, query: &Query) -> Vec<StratumCounts> {
    let mut counts = Vec::new();
    visit_members(season, query, |scope, members| counts.push(stratum_counts(scope, members)));
    counts
}

/// The records of the strata that pass the query's filters, then the releases of their tags.
pub fn records(season: &Season, query: &Query, most: usize) -> Vec<RecordView> {
    let (mut records, mut tag_codes) = (Vec::new(), BTreeSet::new());
    visit_members(season, query, |_, members| {
        let member = &members[0];
        let wanted = wanted_tags(season, member.stratum, query);
        let is_wanted = |fact: &&FactRef| match (tag_code_of(&fact.event), filters_tags(query)) {
            (_, false) => true,
            (Some(tag_code), true) => wanted.contains(tag_code),
            (None, true) => matches!(fact.event, Event::Total(_) | Event::CatchSample(_)),
        };
        let creel = Name::try_from(member.stratum.tally.labels.stratum.clone())
            .into_iter()
            .flat_map(|name| season.ledger().index.creels.get(&name));
        records.extend(
            member
                .stratum
                .tally
                .facts
                .iter()
                .chain(creel)
                .filter(is_wanted)
                .take(most - records.len())
                .map(|fact| RecordView::of(fact)),
        );
        tag_codes.extend(wanted.into_iter().cloned());
    });
    let releases = tag_codes.iter().filter_map(|tag_code| season.ledger().catalog.release_fact(tag_code));
    records.extend(releases.take(most - records.len()).map(|fact| RecordView::of(fact)));
    records
}

/// Reads, taggings and recaptures in order of time, of any `site` and `tag` given.
pub fn pit_records(season: &Season, site: Option<&str>, tag: Option<&PitTag>) -> Vec<RecordView> {
    let site = site.map(name_key);
    let if_wanted = |fact: FactRef| {
        let (own_tag, own_site, time) = match &fact.event {
            Event::PitDetection(read) => (&read.pit_tag, Some(&read.site), read.time),
            Event::PitTagging(tagging) => (&tagging.pit_tag, tagging.site.as_ref(), tagging.time),
            Event::PitRecapture(found) => (&found.pit_tag, found.site.as_ref(), found.time),
            _ => return None,
        };
        let is_wanted =
            tag.is_none_or(|tag| tag == own_tag) && (site.is_none() || own_site.map(|own| name_key(own)) == site);
        is_wanted.then_some((time, fact))
    };
    let mut facts = Vec::from_iter(season.ledger().facts().filter_map(if_wanted));
    facts.sort_by(|one, other| (one.0, &one.1.id).cmp(&(other.0, &other.1.id)));
    facts.dedup_by(|one, other| one.1.id == other.1.id);
    facts.iter().map(|(_, fact)| RecordView::of(fact)).collect()
}

fn visit_members(season: &Season, query: &Query, mut visit: impl FnMut(&Scope, &[Member])) {
    for scope in super::groups::scopes(season, query) {
        let has_tags =
            |members: &&[Member]| !filters_tags(query) || !wanted_tags(season, members[0].stratum, query).is_empty();
        let is_wanted =
            |(key, wanted): &(Key, String)| *key != Key::Week || scope.keys.contains(&(key.name(), wanted.clone()));
        scope
            .strata()
            .filter(has_tags)
            .filter(|_| query.table == Table::Abundance || query.filters.iter().all(is_wanted))
            .for_each(|members| visit(&scope, members));
    }
}

fn filters_tags(query: &Query) -> bool {
    query.filters.iter().any(|(key, _)| key.is_of_release())
}

fn wanted_tags<'a>(season: &Season, stratum: &'a Stratum, query: &Query) -> BTreeSet<&'a Name> {
    stratum
        .tally
        .tags
        .keys()
        .filter(|tag_code| tag_passes_filters(season, stratum, season.ledger().catalog.tag(tag_code), query))
        .collect()
}

fn tag_code_of(event: &Event) -> Option<&Name> {
    match event {
        Event::LabRead(read) => read.tag_code.as_ref(),
        Event::Recovery(recovery) => recovery.tag_code.as_ref(),
        _ => None,
    }
}

impl RecordView {
    pub fn of(fact: &Fact) -> Self {
        let (id, source, event) = (fact.id.to_string(), fact.source().to_string(), json::event_fields(&fact.event));
        Self { id, source, line: fact.line, corrected_by: fact.corrected_by().to_vec(), event }
    }
}

fn stratum_counts(scope: &Scope, members: &[Member]) -> StratumCounts {
    let (season, member, stratum) = (scope.season, &members[0], members[0].stratum);
    let periods = || members.iter().map(|member| &member.period);
    let outcome = mean_expansion(stratum, periods());
    let expansion = outcome.as_ref().ok();
    let period_counts = |period: &Period| PeriodCounts {
        week: period.name(),
        total: period.total,
        counts: period.expansion.as_ref().map_or(period.sample.counts(member.case), |expansion| expansion.counts),
        expansion: period.expansion.as_ref().ok().map(|expansion| expansion.factor),
    };
    let tag_code_counts = |tag_code: &Name| {
        let (mut counts, mut tagged_fish) = (TagCounts::default(), 0.0);
        for (period, own) in periods().filter_map(|period| Some((period, period.tags.get(tag_code)?))) {
            counts.add(own);
            tagged_fish += period.expansion.as_ref().map_or(0.0, |expansion| own.sampled() as f64 * expansion.factor);
        }
        let tagged_fraction =
            season.ledger().catalog.release(tag_code).and_then(|release| stratum.tally.tagged_fraction(release));
        TagCodeCounts {
            tag_code: tag_code.to_string(),
            hatchery: release_label(season, stratum, season.ledger().catalog.tag(tag_code), Key::Hatchery),
            rearing: release_label(season, stratum, season.ledger().catalog.tag(tag_code), Key::Rearing),
            sampled: counts.sampled(),
            outside_sample: counts.outside_sample(),
            tagged_fraction,
            fish: expansion.and(tagged_fraction).map(|fraction| tagged_fish / fraction),
        }
    };
    StratumCounts {
        keys: STRATUM_KEYS.iter().map(|key| (key.name().to_owned(), label(season, stratum, *key).into())).collect(),
        method: member.method(scope.variance),
        total: stratum.total,
        clipped_total: stratum.clipped_total,
        counts: expansion.map_or(stratum.tally.sample.counts(Case::Certain), |expansion| expansion.counts),
        expansion: expansion.map(|expansion| expansion.factor),
        periods: periods().filter(|period| period.days.is_some()).map(period_counts).collect(),
        reason: outcome.as_ref().err().map(|gap| gap.text.clone()),
        heads_taken: stratum.tally.heads_taken,
        heads_at_lab: stratum.tally.heads_at_lab,
        left_out: stratum.tally.left_out,
        abundance: stratum
            .chosen()
            .ok()
            .map(|source| serde_json::json!({ "method": source.method, "inputs": source.inputs })),
        by_condition: stratum.tally.records_freshness.then_some(stratum.tally.sample),
        tags: wanted_tags(season, stratum, scope.query).into_iter().map(tag_code_counts).collect(),
    }
}
