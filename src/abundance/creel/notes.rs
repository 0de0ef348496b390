//! What a reader of a creel's estimates should know about the survey.

use std::collections::{BTreeMap, BTreeSet};

use super::{Expanded, Survey};
use crate::abundance::Source;
use crate::event::Day;
use crate::finding::{Code, Finding};
use crate::settings::{Creel, CreelDesign};
use crate::words::{counted, some_of};

/// A shorter stretch holds too little of a run to matter.
const SHORTEST_STRETCH_DAYS: usize = 7;

impl Survey<'_> {
    /// Days drawn at random leave gaps too, so one is reported only if it stands out from the rest.
    pub(super) fn note_unsampled_stretch(&self, expanded: &Expanded, is_run_over: bool, source: &mut Source) {
        let last_day = self.last_day(is_run_over);
        let open = self.calendar.keys().filter(|(day, section)| {
            self.day_type(*day, section.as_ref()).is_some() && last_day.is_none_or(|last| *day <= last)
        });
        let open = Vec::from_iter(open.map(|(day, _)| *day).collect::<BTreeSet<_>>());
        let mut stretches: Vec<_> = open.split(|day| expanded.days_sampled.contains(day)).collect();
        stretches.sort_by_key(|days| std::cmp::Reverse(days.len()));
        let Some(longest @ [first, .., last]) = stretches.first().copied() else { return };
        let share = expanded.days_sampled.len() as f64 / open.len() as f64;
        let expected_by_chance = stretches.len() as f64 * (1.0 - share).max(0.0).powi(longest.len() as i32);
        // A design that samples every week leaves no long gaps at all.
        let stands_out = stretches.len() >= 8 && longest.len() >= 2 * stretches[1].len();
        if longest.len() >= SHORTEST_STRETCH_DAYS
            && (expected_by_chance < 0.02 || stands_out)
            && expanded.days_unsampled == 0
        {
            let text = format!(
                "no day was sampled from {first} to {last}; those {} open days are taken to be like the rest of their period",
                longest.len()
            );
            source.findings.push(Finding::new(Code::UnsampledStretch, text).slight_if(self.settings.as_published));
        }
    }

    /// Reports sections, shifts and angler types that one sheet has and another lacks, as a slip would leave.
    pub(super) fn note_unmatched_names(&self, expanded: &Expanded, source: &mut Source) {
        let sections = self.calendar.keys().filter_map(|(_, section)| section.as_ref());
        let unsampled: BTreeSet<_> = sections
            .filter(|section| expanded.parts.keys().all(|part| part.section.as_ref() != Some(section)))
            .collect();
        if !unsampled.is_empty() {
            source
                .findings
                .add(Code::RarePart, format!("the calendar names sections with no sample ({})", some_of(unsampled)));
        }
        let most_days = expanded.parts.values().copied().max().unwrap_or(0);
        let rare: Vec<_> =
            expanded.parts.iter().filter(|(_, days)| 4 * **days < most_days).map(|(part, _)| part).collect();
        if !rare.is_empty() {
            source.findings.add(Code::RarePart, format!("some parts were sampled on few days, yet each is expanded over the whole calendar; check their spelling ({})", some_of(rare)));
        }
    }

    /// Says how far later records have moved each earlier period, which they do through the calibration.
    pub(super) fn note_revisions(&self, now: &Expanded, source: &mut Source) {
        let last_days: BTreeMap<_, _> = self.calendar.keys().map(|(day, _)| (self.period_of(*day), *day)).collect();
        let revision = |(period, last_day): (String, Day)| {
            let key = (Some(period.clone()), 0);
            let (after, before) = (now.sums.get(&key)?.value, self.expand(Some(last_day)).ok()?.sums.get(&key)?.value);
            ((after - before).abs() >= 0.5).then(|| format!("{period} from {before:.0} to {after:.0}"))
        };
        let revisions: Vec<_> =
            last_days.into_iter().filter(|_| now.effort.is_from_index_counts()).filter_map(revision).collect();
        if !revisions.is_empty() {
            source.findings.add(
                Code::PastRevised,
                format!(
                    "later interviews and census counts have changed the angler-hours of past periods: {}",
                    some_of(revisions)
                ),
            );
        }
    }
}

impl Expanded {
    pub(super) fn describe(&self, settings: &Creel, source: &mut Source) {
        self.effort.describe(source, settings.design == CreelDesign::BusRoute);
        if !self.rates.method_by_period.is_empty() {
            source.input(
                "catch_rate",
                BTreeMap::from_iter(self.rates.method_by_period.iter().map(|(period, method)| (period, method.name()))),
            );
        }
        if self.far_borrowers > 0 {
            let days = counted(self.far_borrowers, "sampled day takes its", "sampled days take their");
            source.findings.add(
                Code::UnsampledDays,
                format!("{days} catch rate from other periods, having no interview in their own"),
            );
        }
        let days = |count: usize| counted(count as u64, "open day or shift", "open days or shifts");
        if self.days_unsampled > 0 {
            source.findings.add(
                Code::UnsampledDays,
                format!("leaves out {} whose period and day type have no sample", days(self.days_unsampled)),
            );
        }
        if self.days_without_catch_rate > 0 {
            source.findings.add(
                Code::UnsampledDays,
                format!(
                    "the catch leaves out {} whose period and day type have no interview",
                    days(self.days_without_catch_rate)
                ),
            );
        }
        if self.without_interviews > 0 {
            source.findings.add(
                Code::DayWithoutInterview,
                format!(
                    "{} effort and no interview, and {}",
                    counted(self.without_interviews, "sampled day with", "sampled days with"),
                    if settings.as_published { "taken as missing, not 0" } else { "given the catch rate of like days" }
                ),
            );
        }
        if self.single_day_strata > 0 {
            source.findings.add(
                Code::OneSampledDay,
                format!(
                    "the SE is too small: {} only one sampled day",
                    counted(self.single_day_strata, "stratum has", "strata have")
                ),
            );
        }
    }
}
