//! Tallies a stratum from an agency's RMIS catch/sample rows and recoveries.
//!
//! The expansion uses the catch/sample counts, as the agency's does. The recoveries give the codes.

use super::Labels;
use super::counts::{AgencyRow, StratumTally};
use crate::estimate::Abundance;
use crate::estimate::expansion::SampleCounts;
use crate::event::{Amount, Basis, CatchSample, Event, TagStatus, text_or_blank};
use crate::finding::{Cited, Code, Finding};
use crate::ledger::{Index, PoolKey, RowKey, is_random_sample};
use crate::words::counted;

pub fn tally(pool: &PoolKey, index: &Index) -> Option<StratumTally> {
    let mut stratum = rmis_stratum();
    let mut rows = Vec::new();
    for fact in index.pools.get(pool) {
        let Event::CatchSample(row) = &fact.event else { continue };
        rows.push(&**row);
        stratum.facts.push(fact.clone());
        // A correction can give two rows one id. The first then takes the recoveries.
        if let Some(key) =
            RowKey::of_row(row).filter(|key| index.rows.get(key).next().is_some_and(|first| first.id == fact.id))
        {
            add_recoveries(&mut stratum, &key, index);
        }
    }
    let first = *rows.first()?;
    let sum = |count: fn(&CatchSample) -> u32| rows.iter().map(|row| u64::from(count(row))).sum::<u64>();
    stratum.tags_without_group = sum(|row| row.unresolved) + sum(|row| row.blank_wire);
    let tags_read = sum(|row| row.decoded) + stratum.tags_without_group;
    let tags_found = tags_read + sum(|row| row.tag_lost) + sum(|row| row.unreadable);
    let heads_processed = tags_found + sum(|row| row.no_tag);
    stratum.heads_taken = heads_processed + sum(|row| row.not_processed);
    let examined = sum(|row| row.sampled);
    stratum.sample.fresh =
        SampleCounts { examined, flagged: stratum.heads_taken, heads_processed, tags_found, tags_read };
    let clipped =
        rows.iter().filter(|row| row.sampled > 0).map(|row| Some(row.mark_rate?.get() * f64::from(row.sampled)));
    stratum.clipped = clipped.sum::<Option<f64>>().map(|clipped| [clipped, 0.0]);
    stratum.reported_total =
        rows.iter().map(|row| row.caught.map(Amount::get)).sum::<Option<f64>>().map(Abundance::known);

    if let [CatchSample { basis: Some(basis), .. }] = rows[..] {
        take_basis(&mut stratum, basis, first);
    }

    stratum.agency_rows = rows
        .iter()
        .map(|row| AgencyRow { id: row_name(row), reported_expansion: row.reported_expansion.map(Amount::get) })
        .collect();
    stratum.labels = Labels {
        agency: first.agency.to_string(),
        fishery: first.fishery.to_string(),
        year: Some(first.year),
        stratum: match &stratum.agency_rows[..] {
            [first, .., last] => format!("{}..{}", first.id, last.id),
            _ => row_name(first),
        },
        species: Some(first.species),
        run: first.run,
        watershed: None,
        location_code: first.location.clone(),
        location_name: first.location_name.clone(),
    };

    let is_nil = examined == 0 && stratum.reported_total.is_some_and(|total| total.fish == 0.0);
    let heads_in_hand = stratum.heads_taken.max(stratum.tags.values().map(|counts| counts.sampled).sum());
    stratum.has_no_fish = is_nil && heads_in_hand == 0;
    stratum.gap = match (first.sample_type, stratum.reported_total) {
        (Some(4), _) | (_, None) if stratum.reported_clipped_total.is_none() => {
            Some(Finding::unavailable(Code::CatchUnknown, "the catch is unknown"))
        }
        (Some(code), _) if !is_random_sample(first.sample_type) => {
            Some(Finding::unavailable(Code::OutsideSample, format!("RMIS sample type {code} is not a random sample")))
        }
        _ if is_nil && heads_in_hand > 0 => {
            let text = format!(
                "no fish were caught or sampled, yet {} taken",
                counted(heads_in_hand, "head was", "heads were")
            );
            let rows = stratum.facts.iter().filter(|fact| matches!(fact.event, Event::CatchSample(_)));
            let contradiction =
                Finding::new(Code::Oversampled, text).citing(rows.map(|fact| Cited::used(fact, "caught", "")));
            stratum.record_findings.push(contradiction.clone());
            Some(Finding::unavailable(Code::Oversampled, contradiction.text))
        }
        _ => stratum.has_no_fish.then(|| Finding::unavailable(Code::NoFish, "no fish were caught")),
    };
    if stratum.gap.is_none() {
        compare_recoveries(&mut stratum, sum(|row| row.decoded));
    }
    leave_out_unexpanded(&mut stratum);
    Some(stratum)
}

/// Expands a stratum that fishtally exported as it was expanded before.
fn take_basis(stratum: &mut StratumTally, basis: &Basis, row: &CatchSample) {
    let abundance = |fish: Amount, se: Option<Amount>| Abundance { fish: fish.get(), se: se.map_or(0.0, Amount::get) };
    let exact = basis.exact_caught.filter(|exact| Some(exact.get().round()) == row.caught.map(Amount::get));
    stratum.reported_total = exact.or(row.caught).map(|fish| abundance(fish, basis.caught_se));
    stratum.reported_clipped_total = basis.clipped_caught.map(|fish| abundance(fish, basis.clipped_caught_se));
    stratum.detector_share = basis.detector_share.get();
    stratum.clipped = row.mark_rate.map(|rate| [rate.get() * f64::from(basis.examined), 0.0]);
    let [examined, flagged, heads_processed, tags_found] =
        [basis.examined, basis.flagged, basis.heads_processed, basis.tags_found].map(u64::from);
    stratum.sample.fresh = SampleCounts { examined, flagged, heads_processed, tags_found, ..stratum.sample.fresh };
}

/// Recoveries with no catch/sample row, gathered so that they are counted and shown.
/// If the row `is_in_quarantine`, it has a stratum with or without them.
pub fn tally_unplaced(key: &RowKey, index: &Index, is_in_quarantine: bool) -> Option<StratumTally> {
    if index.rows.get(key).next().is_some() {
        return None;
    }
    let mut stratum = rmis_stratum();
    add_recoveries(&mut stratum, key, index);
    stratum.heads_taken = stratum.facts.len() as u64;
    let heads = counted(stratum.heads_taken, "head", "heads");
    let volunteered =
        |event: &Event| matches!(event, Event::Recovery(recovery) if matches!(recovery.sample_type, Some(3 | 5)));
    stratum.has_no_fish = !is_in_quarantine && stratum.facts.iter().all(|fact| volunteered(&fact.event));
    stratum.gap = Some(match (stratum.has_no_fish, &key.catch_sample_id) {
        (true, _) => Finding::unavailable(
            Code::OutsideSample,
            format!("{heads} volunteered or picked outside the random sample"),
        ),
        (false, Some(id)) => Finding::waiting(
            Code::RecoveryWithoutSample,
            format!("waiting for catch/sample row {id} of {}, named by {heads}", key.year),
        ),
        (false, None) => Finding::unavailable(Code::RecoveryWithoutSample, format!("{heads} with no catch/sample id")),
    });
    stratum.labels = Labels {
        agency: key.agency.to_string(),
        fishery: key.fishery.to_string(),
        year: Some(key.year),
        stratum: key.catch_sample_id.as_deref().unwrap_or("no stratum").to_owned(),
        species: Some(key.species),
        ..Labels::default()
    };
    leave_out_unexpanded(&mut stratum);
    (is_in_quarantine || !stratum.facts.is_empty()).then_some(stratum)
}

/// Accounts for the recoveries that are outside the random sample, or whose stratum has no expansion.
fn leave_out_unexpanded(stratum: &mut StratumTally) {
    let (mut outside, mut unexpanded) = (Vec::new(), Vec::new());
    for fact in &stratum.facts {
        match &fact.event {
            Event::Recovery(recovery) if !is_random_sample(recovery.sample_type) => outside.push(fact),
            Event::Recovery(_) => unexpanded.push(Cited::left_out(fact, "catch_sample_id", "")),
            _ => {}
        }
    }
    stratum.findings.leave_out(Code::OutsideSample, outside);
    stratum.gap = stratum.gap.take().map(|gap| gap.citing(unexpanded));
}

/// RMIS takes θ over all tagged fish, clipped or not, whatever the detection method.
fn rmis_stratum() -> StratumTally {
    StratumTally { detector_share: 1.0, is_for_tags: true, ..StratumTally::default() }
}

fn row_name(row: &CatchSample) -> String {
    match row.has_id() {
        true => row.catch_sample_id.to_string(),
        false => format!("{} period {}", text_or_blank(row.location.as_ref()), text_or_blank(row.period)),
    }
}

fn add_recoveries(stratum: &mut StratumTally, key: &RowKey, index: &Index) {
    for fact in index.recoveries.get(key) {
        stratum.facts.push(fact.clone());
        let Event::Recovery(recovery) = &fact.event else { continue };
        let Some(tag_code) = recovery.tag_code.clone().filter(|_| recovery.status == TagStatus::Read) else { continue };
        let counts = stratum.tags.entry(tag_code).or_default();
        if is_random_sample(recovery.sample_type) {
            counts.sampled += 1;
            if let Some(reported) = recovery.reported_expansion {
                *counts.reported.get_or_insert(0.0) += reported.get();
            }
        } else {
            counts.outside_sample += 1;
        }
    }
}

fn compare_recoveries(stratum: &mut StratumTally, decoded: u64) {
    let here: u64 = stratum.tags.values().map(|counts| counts.sampled).sum();
    stratum.recoveries_missing = decoded.saturating_sub(here);
    if here != decoded {
        let text = format!("the catch/sample counts have {decoded} decoded tags, and the recoveries {here}");
        let rows = stratum.facts.iter().filter(|fact| matches!(fact.event, Event::CatchSample(_)));
        stratum.findings.push(
            Finding::new(Code::RecoveriesDisagree, text)
                .citing(rows.take(1).map(|fact| Cited::used(fact, "decoded", ""))),
        );
    }
}
