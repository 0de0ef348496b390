//! Counts and interviews that have no place in the expansion. They are taken out before it, so that they move nothing.

use std::collections::BTreeSet;

use super::part::{Part, folded};
use super::{Expanded, Survey};
use crate::event::{Day, Event, Name, text_or_blank};
use crate::finding::{Cited, Code, Finding, Findings};
use crate::settings::CreelDesign;
use crate::words::{counted, some_of};

/// Losing a fifth of the interviews moves a catch rate by up to about half its SE.
const MOST_UNCOUNTED_SHARE: f64 = 0.2;

#[derive(Default)]
struct Strays {
    outside_calendar: Vec<Cited>,
    /// Interviews from a part that is never counted, and those parts.
    never_counted: Vec<Cited>,
    parts: BTreeSet<Part>,
    on_other_days: Vec<Cited>,
}

fn interviews(records: &[Cited]) -> u64 {
    records.iter().filter(|cited| matches!(cited.fact.event, Event::Interview(_))).count() as u64
}

impl Survey<'_> {
    /// The expansion of what is left.
    pub(super) fn leave_out_strays(&mut self, is_run_over: bool, findings: &mut Findings) -> Result<Expanded, Finding> {
        if self.settings.design == CreelDesign::Access {
            let unused: Vec<_> = self.counts.extract_if(.., |(_, count)| count.count > 0).collect();
            findings.leave_out(Code::NotNeeded, unused.iter().map(|(fact, _)| *fact));
        }
        let (mut strays, all_parties) = (Strays::default(), self.parties.len());
        let outcome = loop {
            let before = (self.counts.len(), self.parties.len());
            let expanded = match self.expand(self.last_day(is_run_over)) {
                Ok(expanded) => expanded,
                gap => break gap,
            };
            self.take_out_days(&expanded, &mut strays);
            // Vehicle counts are scaled by the anglers per vehicle of every interview, so there those stay in.
            let is_calibrated = expanded.effort.is_from_index_counts();
            if !is_calibrated {
                self.take_out_uncounted(&expanded, true, &mut strays);
            }
            if before == (self.counts.len(), self.parties.len()) {
                if is_calibrated {
                    self.take_out_uncounted(&expanded, false, &mut strays);
                }
                break Ok(expanded);
            }
        };
        strays.report(all_parties, findings);
        outcome
    }

    fn take_out_days(&mut self, expanded: &Expanded, strays: &mut Strays) {
        let is_outside = |day: Day, section: &Option<Name>| {
            [folded(section), None].into_iter().any(|section| expanded.outside_calendar.contains(&(day, section)))
        };
        let counts =
            self.counts.extract_if(.., |(_, count)| is_outside(count.date, &count.section)).map(|(fact, _)| fact);
        let parties = self.parties.extract_if(.., |party| is_outside(party.interview.date, &party.interview.section));
        for fact in counts.chain(parties.flat_map(|party| party.facts)) {
            let problem = format!("{} is closed or not in the calendar", text_or_blank(fact.event.day()));
            strays.outside_calendar.push(Cited::left_out(fact, "date", problem));
        }
    }

    fn take_out_uncounted(&mut self, expanded: &Expanded, is_left_out: bool, strays: &mut Strays) {
        let is_roving = self.settings.design != CreelDesign::Access;
        self.parties.retain(|party| {
            let (day, part) = (party.interview.date, expanded.effort.part_of(party.interview));
            if !is_roving || expanded.effort.hours.contains_key(&(day, part.clone())) {
                return true;
            }
            let cite = |field, problem: String| {
                party.facts.iter().map(move |fact| Cited { is_left_out, ..Cited::used(fact, field, &problem) })
            };
            if expanded.parts.contains_key(&part) {
                strays.on_other_days.extend(cite("date", format!("no effort count of {day} goes with this party")));
            } else {
                strays.never_counted.extend(cite(
                    "section",
                    format!("no effort count has this party's section, shift and angler type ({part})"),
                ));
                strays.parts.insert(part);
            }
            !is_left_out
        });
    }
}

impl Strays {
    fn report(self, all_parties: usize, findings: &mut Findings) {
        let leaves_out = |records: &[Cited]| {
            let what = if records[0].is_left_out { "leaves out" } else { "the catch rates leave out" };
            format!("{what} {}", counted(interviews(records), "interview", "interviews"))
        };
        findings.cite(Code::OutsideCalendar, self.outside_calendar, |records| {
            let days = BTreeSet::from_iter(records.iter().filter_map(|cited| cited.fact.event.day()));
            format!("leaves out samples from days that are closed or not in the calendar ({})", some_of(days))
        });
        findings.cite(Code::InterviewWithoutCount, self.never_counted, |records| {
            format!(
                "{} from a section, shift or angler type with no counts ({})",
                leaves_out(records),
                some_of(&self.parts)
            )
        });
        if !self.on_other_days.is_empty() {
            let is_few = interviews(&self.on_other_days) as f64 <= MOST_UNCOUNTED_SHARE * all_parties as f64;
            let text = format!("{} from days with no count", leaves_out(&self.on_other_days));
            findings.push(Finding::new(Code::InterviewWithoutCount, text).slight_if(is_few).citing(self.on_other_days));
        }
    }
}
