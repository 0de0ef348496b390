//! Joins thin strata into one, as a `pool` record asks: one total, one sample and one expansion.

use std::collections::BTreeMap;

use super::stratum::Strata;
use super::{Source, Stratum};
use crate::estimate::Abundance;
use crate::event::{Event, Pool, name_key};
use crate::finding::{Code, Finding};
use crate::ledger::{Index, StratumId};
use crate::tally::{AgencyRow, Keeps, Labels, StratumTally};
use crate::words::some_of;

/// Puts the pooled strata back as they were, so that they can be tallied. Returns the pools.
pub fn unpool(strata: &mut Strata, pooled: &mut Strata) -> Vec<StratumId> {
    let pools: Vec<_> = strata.range(StratumId::Joined(Vec::new())..).map(|(id, _)| id.clone()).collect();
    pools.iter().for_each(|id| _ = strata.remove(id));
    let members = std::mem::take(pooled);
    let ids = pools.into_iter().chain(members.keys().cloned()).collect();
    strata.extend(members);
    ids
}

/// Moves the members of each pool to `pooled`, and returns the pools and their members. A stratum that two pools name goes to the first.
pub fn pool(index: &Index, strata: &mut Strata, pooled: &mut Strata) -> Vec<StratumId> {
    let mut touched = Vec::new();
    for fact in index.poolings.all() {
        let Event::Pool(pool) = &fact.event else { continue };
        let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (id, stratum) in strata.iter().filter(|(id, stratum)| is_member(pool, id, stratum)) {
            let Labels { species, run, year, agency, fishery, .. } = stratum.tally.labels.clone();
            groups.entry((species, run, year, agency, fishery)).or_default().push(id.clone());
        }
        for ids in groups.into_values().filter(|ids| ids.len() > 1) {
            let members: Vec<_> = ids.iter().filter_map(|id| strata.remove_entry(id)).collect();
            let mut joined = join(pool, &Vec::from_iter(members.iter().map(|(_, stratum)| stratum)));
            joined.tally.facts.push(fact.clone());
            let id = StratumId::Joined([vec![pool.into.to_string()], ids[0].path()].concat());
            touched.extend(ids.into_iter().chain([id.clone()]));
            strata.insert(id, joined);
            pooled.extend(members);
        }
    }
    touched
}

/// The strata that `pool` names and that are not pooled by it.
pub fn left_out_of(strata: &Strata, pool: &Pool) -> Vec<String> {
    let is_pooled = |name: &str| {
        let mut pools = strata.values().filter(|stratum| stratum.tally.labels.stratum == *pool.into);
        pools.any(|stratum| stratum.tally.members.iter().any(|member| name_key(member) == name_key(name)))
    };
    pool.strata.iter().filter(|name| !is_pooled(name)).map(ToString::to_string).collect()
}

fn is_member(pool: &Pool, id: &StratumId, stratum: &Stratum) -> bool {
    // A sample that is not random would spoil the others.
    let is_usable = match id {
        StratumId::Field(_) => !stratum.tally.has_no_fish,
        StratumId::Pool(_) => stratum.tally.gap.is_none(),
        _ => false,
    };
    is_usable
        && pool.strata.iter().any(|name| name_key(name) == name_key(&stratum.tally.labels.stratum))
        && pool.species.is_none_or(|species| Some(species) == stratum.tally.labels.species)
        && pool.agency.as_ref().is_none_or(|agency| **agency == stratum.tally.labels.agency)
}

fn join(pool: &Pool, members: &[&Stratum]) -> Stratum {
    let sum = |total: fn(&Stratum) -> Option<Abundance>| {
        members.iter().try_fold(Abundance::known(0.0), |sum, member| {
            total(member).map(|total| Abundance { fish: sum.fish + total.fish, se: sum.se.hypot(total.se) })
        })
    };
    let first = &members[0].tally;
    let tally = StratumTally {
        labels: Labels { stratum: pool.into.to_string(), ..first.labels.clone() },
        members: members.iter().map(|member| member.tally.labels.stratum.clone()).collect(),
        clipped: Some([0.0; 2]),
        clips_unknown: members.iter().map(|member| member.tally.clips_unknown).sum::<f64>() / members.len() as f64,
        keeps: if members.iter().all(|member| member.tally.keeps == first.keeps) { first.keeps } else { Keeps::Mixed },
        is_of_agency: first.is_of_agency,
        has_agencys_rules: first.has_agencys_rules,
        is_for_tags: true,
        ..StratumTally::default()
    };
    let mut joined = Stratum {
        total: sum(|member| member.total),
        clipped_total: sum(|member| member.clipped_total),
        ..tally.into()
    };
    for member in members {
        add(&mut joined.tally, &member.tally);
        joined.crosschecks.on_all.extend(member.crosschecks.on_all.iter().cloned());
        joined.crosschecks.quarantined.extend(&member.crosschecks.quarantined);
        joined.crosschecks.on_tags.extend(member.crosschecks.on_tags.iter().cloned());
    }
    joined.last_day = members.iter().filter_map(|member| member.through()).max();
    joined.tally.detector_share /= (joined.tally.sample.fresh + joined.tally.sample.non_fresh).examined.max(1) as f64;
    let mut source = Source::pooled(joined.total, &joined.tally.members);
    source.findings =
        members.iter().flat_map(|member| member.source()).flat_map(|source| source.findings.clone()).collect();
    source.through = joined.last_day;
    if let Some(lacking) = members.iter().find(|member| member.total.is_none()) {
        source.figures = Err(lacking.missing_total().in_stratum(&lacking.tally.labels.stratum));
    }
    (joined.sources, joined.chosen_source) = (vec![source], Some(Ok::<_, Finding>(0)));
    let text = format!("{} are pooled, which takes their mix of tags to be alike", some_of(&joined.tally.members));
    joined.tally.findings.add(Code::Pooled, text);
    if members.iter().any(|member| member.tally.labels.watershed != joined.tally.labels.watershed) {
        let topic = "a pool spans watersheds";
        joined.tally.findings.add(Code::UnlikePool, format!("{topic}, and all its fish count in the first"));
    }
    if joined.clipped_total.is_none() && members.iter().any(|member| member.clipped_total.is_some()) {
        let topic = "only some strata of a pool have a count of clipped fish";
        joined.tally.findings.push(Finding::new(
            Code::UnlikePool,
            format!("{topic}, so those counts are not used; pool like with like"),
        ));
    }
    joined.check_sample_size();
    joined
}

/// `detector_share` is left as a number of fish.
fn add(joined: &mut StratumTally, member: &StratumTally) {
    let own = member.sample;
    joined.sample = joined.sample + own;
    member.by_day.iter().for_each(|(day, part)| joined.by_day.entry(*day).or_default().add(part));
    joined.guessed_days.extend(member.guessed_days.clone());
    joined.detector_share += member.detector_share * (own.fresh + own.non_fresh).examined as f64;
    joined.records_freshness |= member.records_freshness;
    joined.clipped = joined.clipped.zip(member.clipped).map(|(sum, own)| [sum[0] + own[0], sum[1] + own[1]]);
    joined.unknown_origins += member.unknown_origins;
    joined.left_out.skeletons += member.left_out.skeletons;
    joined.left_out.unknown_clip += member.left_out.unknown_clip;
    joined.left_out.possibly_clipped += member.left_out.possibly_clipped;
    member.age_reads.iter().for_each(|reads| joined.add_age_reads(reads));
    joined.heads_taken += member.heads_taken;
    joined.heads_at_lab += member.heads_at_lab;
    joined.heads_in_doubt.extend(member.heads_in_doubt.iter().cloned());
    joined.tags_without_group += member.tags_without_group;
    joined.recoveries_missing += member.recoveries_missing;
    joined.fish_without_head += member.fish_without_head;
    member.tags.iter().for_each(|(code, counts)| joined.tags.entry(code.clone()).or_default().add(counts));
    joined
        .agency_rows
        .extend(member.agency_rows.iter().map(|row| AgencyRow { reported_expansion: None, ..row.clone() }));
    let is_outdated = |finding: &Finding| [Code::Oversampled, Code::ExpansionDiffers].contains(&finding.code);
    joined.findings.extend(member.findings.iter().filter(|finding| !is_outdated(finding)).cloned());
    joined.record_findings.extend(member.record_findings.iter().filter(|finding| !is_outdated(finding)).cloned());
    joined.facts.extend(member.facts.iter().cloned());
    joined.days_examined.extend(&member.days_examined);
    joined.interview_sample.extend(member.interview_sample.iter().cloned());
}
