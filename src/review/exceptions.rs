//! What does not add up in a season's records, each with its effect on the estimates.

use std::collections::BTreeMap;

use super::cited_rows::add_cited_rows;
use super::effects::{contribution_of, expansion_of, fish_per_tag};
use super::exception::Exception;
use super::heads::head_exceptions;
use super::matching::differ_in_one_place;
use crate::abundance::Stratum;
use crate::abundance::reported::{difference_in_words, expansions_differ};
use crate::estimate::carcass::Case;
use crate::event::{Event, Fact, Name, without_zeros};
use crate::finding::Code;
use crate::ledger::StratumId;
use crate::season::Season;
use crate::tables::misfit;
use crate::words::{counted, some_of};

pub fn exceptions(season: &Season) -> Vec<Exception> {
    let mut found = head_exceptions(season);
    for (id, stratum) in season.strata() {
        // A coast has millions of recoveries, which have no head tags and few faults.
        let is_agencys = matches!(id, StratumId::Pool(_) | StratumId::Unplaced(_));
        if !is_agencys {
            found.extend(reused_tags(season, stratum).into_iter().chain(conflicting_reads(season, stratum)));
        }
        if !is_agencys || has_doubtful_codes(season, stratum) {
            found.extend(stratum.tally.facts.iter().filter_map(|fact| tag_exception(season, stratum, fact)));
        }
        found.extend(sample_exception(season, stratum).into_iter().chain(expansion_exceptions(season, stratum)));
    }
    add_cited_rows(season, &mut found);
    found.sort_by_key(|exception| (exception.value.is_empty(), exception.kind.name()));
    found
}

fn reused_tags(season: &Season, stratum: &Stratum) -> Vec<Exception> {
    let mut uses: BTreeMap<_, Vec<(&Name, &Fact)>> = BTreeMap::new();
    for fact in stratum.tally.with_interviews() {
        let heads = fact.event.examination().into_iter().flat_map(|(_, tags)| tags).map(|tag| ("head_tag", tag));
        let disc = if let Event::Carcass(carcass) = &fact.event { carcass.disc_tag.as_ref() } else { None };
        for (field, tag) in heads.chain(disc.map(|tag| ("disc_tag", tag))) {
            uses.entry((field, without_zeros(tag))).or_default().push((tag, fact));
        }
    }
    let mut found = Vec::new();
    for ((field, _), uses) in uses.into_iter().filter(|(_, uses)| uses.len() > 1) {
        let (kind, outcome) = match field {
            "head_tag" => (Code::ReusedHeadTag, "its lab read counts once"),
            _ => (Code::ReusedDiscTag, "the later ones count as chopped"),
        };
        let days = some_of(uses.iter().filter_map(|(_, fact)| fact.event.day()));
        let problem =
            format!("{} {} is on {} fish ({days}); {outcome}", field.replace('_', " "), uses[0].0, uses.len());
        let per_head = contribution_of(season, stratum)
            .filter(|_| field == "head_tag")
            .map(|fish| fish / stratum.tally.heads_taken as f64);
        let exception =
            Exception::new(kind, stratum, problem).with_effect(per_head, "of the contributions rest on each head");
        found.extend(uses.iter().map(|(_, fact)| exception.clone().of(fact, field)));
    }
    found
}

fn conflicting_reads(season: &Season, stratum: &Stratum) -> Vec<Exception> {
    let exception = |fact: &Fact| {
        let Event::LabRead(read) = &fact.event else { return None };
        stratum.tally.heads_in_doubt.contains(&read.head_tag).then_some(())?;
        let result = read.tag_code.as_ref().map_or(read.status.to_string(), Name::to_string);
        let problem =
            format!("head {} has reads that differ, and this one is {result}; void the wrong ones", read.head_tag);
        let fish = read.tag_code.as_ref().and_then(|code| fish_per_tag(season, stratum, code));
        Some(
            Exception::new(Code::ConflictingReads, stratum, problem)
                .of(fact, "tag_code")
                .with_effect(fish, "are counted if this read is the right one"),
        )
    };
    stratum.tally.facts.iter().filter_map(|fact| exception(fact)).collect()
}

fn has_doubtful_codes(season: &Season, stratum: &Stratum) -> bool {
    let releases = season.ledger().catalog.release_of_each(stratum.tally.tags.as_slice().iter().map(|(code, _)| code));
    releases.iter().any(|release| release.is_none_or(|release| misfit(release, stratum).is_some()))
}

fn tag_exception(season: &Season, stratum: &Stratum, fact: &Fact) -> Option<Exception> {
    let code = fact.event.code_read()?;
    let exception = |kind, problem| Exception::new(kind, stratum, problem).of(fact, "tag_code");
    let is_expanded = !matches!(&fact.event, Event::Recovery(recovery) if !recovery.is_sampled());
    let Some(release) = season.ledger().catalog.release(season.ledger().catalog.fitting_code(code).unwrap_or(code))
    else {
        let is_near =
            |known: &&Name| differ_in_one_place(known, code) && season.ledger().catalog.release(known).is_some();
        let mut near = stratum.tally.tags.keys().filter(is_near);
        let hint =
            near.next().map_or(String::new(), |known| format!("; {known}, also found here, differs in one place"));
        let tagged_fish = expansion_of(season, stratum).filter(|_| is_expanded).map(|expansion| expansion.factor);
        let exception = exception(Code::NoRelease, format!("no release has the code {code}{hint}"));
        return Some(
            exception.with_effect(tagged_fish, "tagged fish, and their untagged ones, are in no contribution"),
        );
    };
    let (kind, problem) = misfit(release, stratum)?;
    Some(
        exception(kind, problem)
            .with_effect(fish_per_tag(season, stratum, code).filter(|_| is_expanded), "are counted for it"),
    )
}

fn sample_exception(season: &Season, stratum: &Stratum) -> Option<Exception> {
    let (total, examined) = (stratum.total?.fish, stratum.tally.sample.counts(Case::Certain).examined);
    if examined as f64 > total {
        let problem = format!("{} examined, and the total is {total:.0}", counted(examined, "fish was", "fish were"));
        let rise = contribution_of(season, stratum).map(|fish| fish * (examined as f64 / total - 1.0));
        let exception = Exception::new(Code::Oversampled, stratum, problem)
            .with_effect(rise, "more in contributions if the total were the fish examined");
        return Some(with_total_record(exception, stratum));
    }
    stratum.is_unsampled().then(|| {
        let exception =
            Exception::new(Code::Unsampled, stratum, "no fish were examined; pool it with a like stratum".to_owned());
        exception.with_effect(Some(total), "are left out of every tag estimate")
    })
}

fn expansion_exceptions(season: &Season, stratum: &Stratum) -> Vec<Exception> {
    let Some(ours) = expansion_of(season, stratum).map(|expansion| expansion.factor) else { return Vec::new() };
    let mut theirs: Vec<_> = stratum.tally.agency_rows.iter().filter_map(|row| row.reported_expansion).collect();
    theirs.retain(|theirs| *theirs > 0.0 && expansions_differ(ours, *theirs));
    theirs.dedup();
    let exception = |theirs: f64| {
        let change = contribution_of(season, stratum).map(|fish| fish * (theirs / ours - 1.0));
        let exception = Exception::new(Code::ExpansionDiffers, stratum, difference_in_words(ours, theirs));
        with_total_record(exception.with_effect(change, "change in contributions by the agency's expansion"), stratum)
    };
    theirs.into_iter().map(exception).collect()
}

fn with_total_record(exception: Exception, stratum: &Stratum) -> Exception {
    let total = stratum.tally.facts.iter().rev().find_map(|fact| match fact.event {
        Event::Total(_) => Some((fact, "fish")),
        Event::CatchSample(_) => Some((fact, "caught")),
        _ => None,
    });
    total.into_iter().fold(exception, |exception, (fact, field)| exception.of(fact, field))
}
