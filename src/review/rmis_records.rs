//! A season's samples as RMIS catch/sample rows and recoveries.

use std::collections::{BTreeSet, HashSet};

use crate::abundance::{Choices, Period, Stratum};
use crate::estimate::carcass::Case;
use crate::estimate::production::Component;
use crate::event::{Amount, Basis, CatchSample, Clip, Day, Detection, Event, Name, Recovery, TagStatus, without_zeros};
use crate::ledger::StratumId;
use crate::season::Season;
use crate::settings::CountsAs;
use crate::tables;
use crate::tally::{Keeps, field};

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
    give_ids(&mut events);
    events
}

/// A head keeps its own id or head tag if that fits RMIS's ten characters, and no other of its agency's year has it.
fn give_ids(events: &mut [Event]) {
    let (mut taken, mut heads) = (HashSet::new(), Vec::new());
    for event in events {
        let Event::Recovery(head) = event else { continue };
        let fits = head.recovery_id.len() <= 10 && head.recovery_id.is_ascii() && *head.recovery_id != *Recovery::NO_ID;
        heads.extend(
            (!(fits && taken.insert((head.agency.clone(), head.year, head.recovery_id.clone())))).then_some(head),
        );
    }
    let mut ids = (1..).filter_map(|number| name(&format!("FT{number:08}")));
    for head in heads {
        if let Some(id) = ids.find(|id| !taken.contains(&(head.agency.clone(), head.year, id.clone()))) {
            head.recovery_id = id;
        }
    }
}

/// RMIS's period type and period: a whole escapement, or the week from Monday that a sample starts in.
fn period_of(part: &Part, fishery: u16) -> (u16, u16) {
    let first = part.periods[part.index]
        .days
        .map(|[first, _]| first)
        .or_else(|| part.stratum.tally.days_examined.iter().min().copied());
    match first.filter(|_| part.periods.len() > 1 || !(50..60).contains(&fishery)) {
        Some(day) => {
            let new_year = Day::new(day.year().cast_signed(), 1, 1).unwrap_or(day);
            (6, ((day.number() - new_year.week_start().number()) / 7 + 1) as u16)
        }
        None => (1, 1),
    }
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
    let (fishery, settings) = (fishery_code(season, stratum), season.config().strata.get(&labels.stratum));
    let (period_type, period_number) = period_of(part, fishery);
    let selective = match stratum.tally.keeps {
        Keeps::All => "N",
        Keeps::Clipped => "S",
        Keeps::Mixed => "M",
    };
    let mut row = CatchSample {
        agency: name(&labels.agency).unwrap_or_else(|| agency.clone()),
        year: labels.year?,
        catch_sample_id: id,
        species: labels.species?,
        fishery,
        sample_type: Some(if is_known { 1 } else { 4 }),
        detection: Some(if stratum.tally.detector_share > 0.5 { Detection::Electronic } else { Detection::Visual }),
        location: settings.and_then(|own| own.rmis_location.clone()).or(labels.location_code.clone()),
        location_name: name(&labels.stratum),
        period_type: Some(period_type),
        period: Some(period_number),
        first_period: None,
        last_period: None,
        selective: name(selective),
        maturity: None,
        run: labels.run,
        mark: None,
        caught: period.total.and_then(|total| amount(total.fish.round())),
        sampled: whole(all.examined),
        reported_expansion: period
            .expansion
            .as_ref()
            .ok()
            .filter(|_| is_known)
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
        sex: None,
        length_range: None,
        clips_examined: Some(whole((used.examined as f64 * (1.0 - stratum.tally.clips_unknown)).round() as u64))
            .filter(|fish| *fish > 0),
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
                    recovery_id: read.head_tag.clone(),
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
                    detection: row.detection,
                    clip: (is_sampled && stratum.tally.detector_share == 0.0).then_some(Clip::Clipped),
                    selective: None,
                    area: None,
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
