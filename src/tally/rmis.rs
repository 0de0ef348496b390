//! Tallies a stratum from an agency's RMIS catch/sample rows and recoveries.
//!
//! The expansion uses the catch/sample counts, as the agency's does. The recoveries give the codes.

use super::counts::{AgencyRow, Keeps, StratumTally};
use super::{Labels, TagCounts, TagsByCode};
use crate::estimate::Abundance;
use crate::estimate::expansion::SampleCounts;
use crate::event::rmis_codes::{is_fresh_water, is_often_selective};
use crate::event::{
    Amount, Basis, CatchSample, Detection, Event, Recovery, is_random_sample, sorting_number, text_or_blank,
};
use crate::finding::{Cited, Code, Finding};
use crate::ledger::{AgencyStratum, RowKey, Standing};
use crate::settings::Config;
use crate::words::counted;

pub fn tally(filed: &AgencyStratum, config: &Config) -> Option<StratumTally> {
    let mut stratum = with_recoveries(filed);
    let rows = filed
        .rows
        .iter()
        .filter_map(|fact| if let Event::CatchSample(row) = &fact.event { Some(&**row) } else { None });
    let rows = Vec::from_iter(rows);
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
    count_clips(&mut stratum, &rows, examined);
    let is_visual = match first.detection {
        // Some agencies' rows say visual where their recoveries show that a detector was used.
        Some(Detection::Visual) => recoveries_of(filed).all(|head| head.detection != Some(Detection::Electronic)),
        Some(_) => false,
        None => are_all_visual(filed),
    };
    stratum.detector_share = f64::from(!is_visual);
    stratum.keeps = match (first.selective.as_deref(), kept_by_recoveries(filed)) {
        (Some("S" | "s"), _) => Keeps::Clipped,
        (Some("M" | "m"), _) | (Some(_), Keeps::Clipped) => Keeps::Mixed,
        (_, of_recoveries) => of_recoveries,
    };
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
        is_fresh_water: first.location.as_ref().and_then(is_fresh_water),
    };
    stratum.follow_settings(config, first.selective.is_some());

    let is_nil = examined == 0 && stratum.reported_total.is_some_and(|total| total.fish == 0.0);
    let heads_in_hand = stratum.heads_taken.max(stratum.tags.values().map(|counts| counts.sampled()).sum());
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

/// A row with no mark rate is taken to be like the others of its pool.
fn count_clips(stratum: &mut StratumTally, rows: &[&CatchSample], examined: u64) {
    stratum.only_clipped = rows[0].mark.and_then(|mark| [0, 5].contains(&(mark / 1000)).then_some(mark / 1000 == 5));
    let (mut clipped, mut sampled, mut looked_at) = (0.0, 0.0, 0.0);
    for row in rows {
        let Some(rate) =
            row.mark_rate.map(Amount::get).filter(|rate| *rate <= 1.0).or(stratum.only_clipped.map(f64::from))
        else {
            continue;
        };
        (clipped, sampled) = (clipped + rate * f64::from(row.sampled), sampled + f64::from(row.sampled));
        looked_at += f64::from(row.clips_examined.unwrap_or(row.sampled).min(row.sampled));
    }
    if looked_at > 0.0 {
        stratum.clipped = Some([clipped * (examined as f64 / sampled), 0.0]);
        stratum.clips_unknown = 1.0 - looked_at / examined as f64;
    }
}

/// Expands a stratum that fishtally exported as it was expanded before.
fn take_basis(stratum: &mut StratumTally, basis: &Basis, row: &CatchSample) {
    let abundance = |fish: Amount, se: Option<Amount>| Abundance { fish: fish.get(), se: se.map_or(0.0, Amount::get) };
    let exact = basis.exact_caught.filter(|exact| Some(exact.get().round()) == row.caught.map(Amount::get));
    stratum.reported_total = exact.or(row.caught).map(|fish| abundance(fish, basis.caught_se));
    stratum.reported_clipped_total = basis.clipped_caught.map(|fish| abundance(fish, basis.clipped_caught_se));
    (stratum.detector_share, stratum.has_agencys_rules) = (basis.detector_share.get(), false);
    stratum.clipped = row.mark_rate.map(|rate| [(rate.get() * f64::from(basis.examined)).round(), 0.0]);
    let [examined, flagged, heads_processed, tags_found] =
        [basis.examined, basis.flagged, basis.heads_processed, basis.tags_found].map(u64::from);
    stratum.sample.fresh = SampleCounts { examined, flagged, heads_processed, tags_found, ..stratum.sample.fresh };
}

/// Recoveries with no catch/sample row, gathered so that they are counted and shown.
/// If the row `is_in_quarantine`, it has a stratum with or without them.
pub fn tally_unplaced(
    key: &RowKey,
    filed: &AgencyStratum,
    config: &Config,
    is_in_quarantine: bool,
) -> Option<StratumTally> {
    let mut stratum = with_recoveries(filed);
    stratum.detector_share = f64::from(!are_all_visual(filed));
    let is_unsaid = is_often_selective(&key.agency, key.fishery, key.year)
        && recoveries_of(filed).any(|head| head.selective.is_none());
    stratum.keeps = if is_unsaid { Keeps::Mixed } else { kept_by_recoveries(filed) };
    let locations = || recoveries_of(filed).filter_map(|head| head.location.as_ref());
    stratum.heads_taken = stratum.facts.len() as u64;
    let heads = counted(stratum.heads_taken, "head", "heads");
    let volunteered = |event: &Event| matches!(event, Event::Recovery(recovery) if matches!(recovery.sample_type, Some(3 | 5)) && recovery.usable_expansion().is_none());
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
        stratum: key.catch_sample_id.as_deref().unwrap_or("no stratum").to_owned()
            + &text_or_blank(key.apart.map(|how| format!(", {how}"))),
        species: Some(key.species),
        location_code: locations().next().filter(|first| locations().all(|own| own == *first)).cloned(),
        is_fresh_water: locations().find_map(is_fresh_water),
        ..Labels::default()
    };
    stratum.follow_settings(config, false);
    leave_out_unexpanded(&mut stratum);
    (is_in_quarantine || !stratum.facts.is_empty()).then_some(stratum)
}

/// Accounts for the recoveries that are outside the random sample, or whose stratum has no expansion.
fn leave_out_unexpanded(stratum: &mut StratumTally) {
    let (mut outside, mut unexpanded) = (Vec::new(), Vec::new());
    for fact in &stratum.facts {
        match &fact.event {
            // Contributions take the agency's own figure.
            Event::Recovery(recovery) if stratum.gap.is_some() && recovery.usable_expansion().is_some() => {}
            Event::Recovery(recovery) if !recovery.is_sampled() => outside.push(fact),
            Event::Recovery(_) if stratum.gap.is_some() => {
                unexpanded.push(Cited::left_out(fact, "catch_sample_id", ""))
            }
            _ => {}
        }
    }
    stratum.findings.leave_out(Code::OutsideSample, outside);
    stratum.gap = stratum.gap.take().map(|gap| gap.citing(unexpanded));
}

fn row_name(row: &CatchSample) -> String {
    match row.has_id() {
        true => row.catch_sample_id.to_string(),
        false => format!("{} period {}", text_or_blank(row.location.as_ref()), text_or_blank(row.period)),
    }
}

fn recoveries_of(filed: &AgencyStratum) -> impl Iterator<Item = &Recovery> {
    filed.recoveries.iter().filter_map(|fact| Recovery::of(&fact.event))
}

fn are_all_visual(filed: &AgencyStratum) -> bool {
    !filed.recoveries.is_empty() && recoveries_of(filed).all(|head| head.detection == Some(Detection::Visual))
}

fn kept_by_recoveries(filed: &AgencyStratum) -> Keeps {
    match recoveries_of(filed).filter(|head| head.selective == Some(true)).count() {
        0 => Keeps::All,
        selective if selective == filed.recoveries.len() => Keeps::Clipped,
        _ => Keeps::Mixed,
    }
}

/// A stratum's recoveries lie far apart in memory. The first loop is short, so that it waits for many at once.
fn tags_of(filed: &AgencyStratum) -> TagsByCode {
    let events = filed.recoveries.iter().map(|fact| &fact.event);
    let mut read = Vec::from_iter(events.filter_map(|event| event.code_read().zip(Recovery::of(event))));
    read.sort_by_cached_key(|(code, _)| (sorting_number(code.as_bytes()), *code));
    let by_code = || read.chunk_by(|one, next| one.0 == next.0);
    let mut tags = TagsByCode::with_capacity(by_code().count());
    for of_code in by_code() {
        let mut counts = TagCounts::default();
        of_code.iter().for_each(|(_, recovery)| counts.add_recovery(recovery, recovery.is_sampled()));
        let out_of_order = tags.try_append(of_code[0].0.clone(), counts);
        debug_assert!(out_of_order.is_none());
    }
    tags
}

fn with_recoveries(filed: &AgencyStratum) -> StratumTally {
    let mut stratum = StratumTally {
        detector_share: 1.0,
        is_for_tags: true,
        is_of_agency: true,
        has_agencys_rules: true,
        tags: tags_of(filed),
        facts: [&filed.rows[..], &filed.recoveries].concat(),
        ..StratumTally::default()
    };
    note_submissions(&mut stratum, filed);
    stratum
}

fn note_submissions(stratum: &mut StratumTally, filed: &AgencyStratum) {
    for (standing, text) in [
        (
            Standing::Outdated,
            "from an earlier submission than the agency's latest, and still counted, as the later files may be only a part of the year",
        ),
        (Standing::MayBeTwice, "so like a row of another file that they may be the same, and both count"),
        (Standing::Doubled, "from a file that has every head of the year twice, and all count"),
        (
            Standing::LacksFix,
            "like one that was voided or corrected under another id, and counted as sent; fix each such row too, or undo the earlier fix",
        ),
    ] {
        let rows = filed
            .doubtful
            .iter()
            .filter(|(_, own)| *own == standing)
            .map(|(fact, _)| Cited::used(fact, "submitted", ""));
        stratum.record_findings.cite(Code::Resubmitted, rows.collect(), |rows| {
            format!("{} {text}", counted(rows.len() as u64, "row is", "rows are"))
        });
    }
    if filed.withdrawn_in_year > 0 {
        let rows = counted(filed.withdrawn_in_year as u64, "earlier row", "earlier rows");
        let mut text = format!("the agency's latest submission of this year lacks {rows}, which no longer count");
        if filed.may_lack_rows {
            text += "; that is many, so check that its files hold the whole year";
        }
        stratum.record_findings.push(Finding::new(Code::Resubmitted, text).slight_if(!filed.may_lack_rows));
    }
}

fn compare_recoveries(stratum: &mut StratumTally, decoded: u64) {
    let here: u64 = stratum.tags.values().map(|counts| counts.sampled()).sum();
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
