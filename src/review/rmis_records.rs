//! A season's samples as RMIS catch/sample rows and recoveries.

use std::collections::BTreeSet;

use crate::abundance::{Choices, Period, Stratum};
use crate::estimate::carcass::Case;
use crate::estimate::production::Component;
use crate::event::{Amount, Basis, CatchSample, Day, Detection, Event, Name, Recovery, TagStatus, without_zeros};
use crate::ledger::StratumId;
use crate::season::Season;
use crate::settings::CountsAs;
use crate::tables;
use crate::tally::field;

/// Releases, locations, catch/sample rows and recoveries, as corrected. `agency` is for strata that name none.
pub fn rmis_records(season: &Season, agency: &Name) -> Vec<Event> {
    let mut events: Vec<_> = season.ledger().catalog.facts().map(|fact| fact.event.clone()).collect();
    let taken: BTreeSet<_> =
        season.strata().values().flat_map(|stratum| &stratum.tally.agency_rows).map(|row| &row.id).collect();
    let mut free_ids = (1..).map(|number| format!("FT{number:04}")).filter(|id| !taken.contains(id));
    for (id, stratum) in season.strata() {
        match id {
            StratumId::Pool(_) | StratumId::Unplaced(_) => {
                events.extend(stratum.tally.facts.iter().map(|fact| fact.event.clone()))
            }
            StratumId::Field(_) | StratumId::Joined(_) if stratum.tally.is_for_tags => {
                let periods = stratum.periods(Choices::usual(stratum, season.config())).periods;
                for (index, id) in (0..periods.len()).zip(&mut free_ids) {
                    let part = Part { stratum, periods: &periods, index };
                    events.extend(name(&id).and_then(|id| compile(season, &part, id, agency)).unwrap_or_default());
                }
            }
            _ => {}
        }
    }
    events
}

fn fishery_code(season: &Season, stratum: &Stratum) -> u16 {
    let fishery = &stratum.tally.labels.fishery;
    fishery.parse().unwrap_or_else(|_| match tables::counts_as(season, stratum) {
        _ if fishery.eq_ignore_ascii_case("hatchery") => 50,
        Some(CountsAs(Some(Component::Ocean))) => 10,
        Some(CountsAs(Some(Component::Mainstem))) => 44,
        Some(CountsAs(Some(Component::Terminal))) => 46,
        Some(CountsAs(Some(Component::Escapement))) => 54,
        _ => 99,
    })
}

/// One of the periods of a stratum. Each has a catch/sample row.
struct Part<'a> {
    stratum: &'a Stratum,
    periods: &'a [Period<'a>],
    index: usize,
}

impl Part<'_> {
    /// `day` is that of a head, if it has one.
    fn holds(&self, day: Option<Day>) -> bool {
        let own = match day {
            Some(day) => self.periods.iter().position(|period| period.days.is_some_and(|[_, last]| day <= last)),
            None => self.periods.iter().position(|period| period.has_undated_reads),
        };
        own.unwrap_or(self.periods.len() - 1) == self.index
    }
}

fn compile(season: &Season, part: &Part, id: Name, agency: &Name) -> Option<Vec<Event>> {
    let (stratum, period) = (part.stratum, &part.periods[part.index]);
    let (labels, case) = (&stratum.tally.labels, stratum.tally.case(season.config(), None));
    let (all, used) = (period.sample.counts(Case::Certain), period.sample.counts(case));
    let is_known = stratum.total.or(stratum.clipped_total).is_some();
    let basis = Basis {
        exact_caught: period.total.and_then(|total| amount(total.fish)),
        caught_se: period.total.and_then(|total| amount(total.se)),
        clipped_caught: period.clipped_total.and_then(|total| amount(total.fish)),
        clipped_caught_se: period.clipped_total.and_then(|total| amount(total.se)),
        detector_share: amount(stratum.tally.detector_share)?,
        examined: whole(used.examined),
        flagged: whole(used.flagged),
        heads_processed: whole(used.heads_processed),
        tags_found: whole(used.tags_found),
    };
    let mut row = CatchSample {
        agency: name(&labels.agency).unwrap_or_else(|| agency.clone()),
        year: labels.year?,
        catch_sample_id: id,
        species: labels.species?,
        fishery: fishery_code(season, stratum),
        sample_type: Some(if is_known { 1 } else { 4 }),
        detection: Some(if stratum.tally.detector_share > 0.5 { Detection::Electronic } else { Detection::Visual }),
        location: labels.location_code.clone(),
        location_name: name(&labels.stratum),
        period_type: Some(1),
        period: (part.index + 1).try_into().ok(),
        first_period: None,
        last_period: None,
        selective: None,
        maturity: None,
        run: labels.run,
        mark: None,
        caught: period.total.and_then(|total| amount(total.fish.round())),
        sampled: whole(all.examined),
        reported_expansion: period
            .expansion
            .as_ref()
            .ok()
            .and_then(|expansion| amount((100.0 * expansion.factor).round() / 100.0)),
        mark_rate: period.clip_sample(case).and_then(|(clipped, examined)| amount(clipped / examined as f64)),
        decoded: 0,
        no_tag: 0,
        tag_lost: 0,
        unreadable: 0,
        unresolved: 0,
        not_processed: 0,
        blank_wire: 0,
        submitted: None,
        basis: Some(Box::new(basis)),
    };
    let recoveries = recoveries(part, &row);
    count_statuses(&mut row, stratum, &recoveries);
    let unread = whole(all.flagged.saturating_sub(all.heads_processed)).saturating_sub(row.not_processed);
    row.not_processed += whole(stratum.tally.heads_at_lab).min(if part.periods.len() > 1 { unread } else { u32::MAX });
    Some(
        std::iter::once(Event::CatchSample(row.into()))
            .chain(recoveries.into_iter().map(|(recovery, _)| Event::Recovery(recovery)))
            .collect(),
    )
}

fn name(text: &str) -> Option<Name> {
    Name::try_from(text.chars().take(200).collect::<String>()).ok()
}

fn amount(value: f64) -> Option<Amount> {
    Amount::try_from(value).ok()
}

fn whole(count: u64) -> u32 {
    count.try_into().unwrap_or(u32::MAX)
}

/// Each with whether it comes from a lab read, so that no catch/sample row counts it yet.
fn recoveries(part: &Part, row: &CatchSample) -> Vec<(Recovery, bool)> {
    let stratum = part.stratum;
    let (mut found, mut seen, heads) = (Vec::new(), BTreeSet::new(), field::heads_in_sample(&stratum.tally));
    for fact in &stratum.tally.facts {
        match &fact.event {
            Event::Recovery(recovery) => {
                found.push((Recovery { catch_sample_id: Some(row.catch_sample_id.clone()), ..recovery.clone() }, false))
            }
            Event::LabRead(read)
                if seen
                    .insert((read.named_stratum().filter(|_| !stratum.tally.members.is_empty()), &read.head_tag)) =>
            {
                let head = heads.get(without_zeros(&read.head_tag));
                if !part.holds(head.map(|(_, day)| day).or(stratum.tally.guessed_days.get(&read.head_tag)).copied()) {
                    continue;
                }
                let is_sampled = head.is_none_or(|(is_sampled, _)| *is_sampled);
                let recovery = Recovery {
                    agency: row.agency.clone(),
                    year: row.year,
                    recovery_id: name(&format!("{}-{}-{}", row.catch_sample_id, found.len() + 1, read.head_tag))
                        .unwrap_or_else(|| read.head_tag.clone()),
                    species: row.species,
                    fishery: row.fishery,
                    catch_sample_id: Some(row.catch_sample_id.clone()),
                    sample_type: if is_sampled { row.sample_type } else { Some(5) },
                    status: read.status,
                    tag_code: read.tag_code.clone(),
                    reported_expansion: row.reported_expansion.filter(|_| is_sampled && read.status == TagStatus::Read),
                    date: name(&head.map_or(row.year.to_string(), |(_, day)| day.to_string().replace('-', ""))),
                    location: row.location.clone(),
                    length_mm: read.length_mm,
                    submitted: None,
                };
                found.push((recovery, true));
            }
            _ => {}
        }
    }
    found
}

fn count_statuses(row: &mut CatchSample, stratum: &Stratum, recoveries: &[(Recovery, bool)]) {
    let reads = recoveries.iter().filter(|(recovery, is_read)| *is_read && recovery.sample_type != Some(5));
    let mut counts: Vec<_> = reads.map(|(recovery, _)| (recovery.status, 1)).collect();
    for fact in &stratum.tally.facts {
        if let Event::CatchSample(member) = &fact.event {
            counts.extend(member.clone().status_counts().map(|(status, count)| (status, *count)));
        }
    }
    for (status, sum) in row.status_counts() {
        counts.iter().filter(|(own, _)| *own == status).for_each(|(_, count)| *sum = sum.saturating_add(*count));
    }
}
