//! Every row received, from wherever it is kept.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use rayon::iter::Either;

use super::behind::Behind;
use crate::event::{Day, Event, Fact, Hold, Name, RowCount, RowLabels, fish_in};
use crate::finding::Code;
use crate::ledger::{SetAside, Unlogged, WhyUnlogged};
use crate::review::fates::{self, Fate};
use crate::season::Season;

/// One row, or several that are kept only as a count.
pub struct Line {
    pub file: Arc<str>,
    pub line: Option<u32>,
    pub record: Option<String>,
    pub labels: RowLabels,
    pub rows: u64,
    pub fish: f64,
    pub fate: Fate,
}

impl Line {
    fn of_fact(fact: &Fact, fate: Fate) -> Self {
        Self { record: Some(fact.id.to_string()), ..Self::without_id(fact, fate) }
    }

    /// For a sum, which needs none.
    fn without_id(fact: &Fact, fate: Fate) -> Self {
        let (labels, fish) = (RowLabels::of_event(&fact.event), fish_in(&fact.event));
        Self { file: fact.source().clone(), line: fact.line, record: None, labels, rows: 1, fish, fate }
    }

    fn of_count(file: &Arc<str>, RowCount { labels, rows, fish }: RowCount, fate: Fate) -> Self {
        Self { file: file.clone(), line: None, record: None, labels, rows, fish, fate }
    }

    fn of_set_aside(row: &SetAside, fate: Fate) -> Self {
        let count =
            RowCount { labels: row.clues.labels.clone(), rows: row.clues.rows(), fish: row.clues.fish.unwrap_or(0.0) };
        Self { line: row.line, record: Some(row.id.clone()), ..Self::of_count(&row.source, count, fate) }
    }
}

pub struct Lister<'a> {
    pub season: &'a Season,
    /// Unless `None`, only these are wanted.
    pub behind: Option<&'a Behind<'a>>,
    /// Whether PIT reads come singly. Otherwise they are added up by file and day.
    pub lists_reads: bool,
    pub take: &'a mut dyn FnMut(Line),
}

/// What `correct` or `--answer` wrote is in the log, and came in no file.
fn is_own_fix(fact: &Fact) -> bool {
    let is_senders_answer = matches!(&fact.event, Event::Answer(answer) if answer.reason.starts_with("sent with "));
    is_senders_answer || (fact.source().starts_with("fix-") && fact.id.record().contains(&**fact.source()))
}

impl Lister<'_> {
    pub fn list_all(&mut self, unlogged: &[Unlogged]) {
        self.list_records();
        self.list_reads();
        self.list_quarantine();
        if self.behind.is_none() {
            self.list_what_does_not_count(unlogged);
        }
    }

    /// Puts it under the names that its stratum or site now has.
    fn take_as_filed(&mut self, mut line: Line) {
        let (names, labels) = (&self.season.ledger().names, &mut line.labels);
        if let Some(written) = labels.stratum.clone().filter(|_| !labels.is_one_of(&["recovery", "catch_sample"])) {
            let (name, run) = match labels.is_one_of(&["pit_detection", "reader_status", "radio_passage"]) {
                true => (names.spelling("site", &written), labels.run),
                false => names.place(&written, labels.species, labels.run),
            };
            (labels.stratum, labels.run) = (Name::try_from(name).ok(), run);
        }
        (self.take)(line);
    }

    fn list_records(&mut self) {
        let is_wanted = |fact: &Fact| self.behind.is_none_or(|behind| behind.records.contains(&fact.id));
        let wanted = fates::of_records(self.season).filter(|(fact, _)| is_wanted(fact) && !is_own_fix(fact));
        // The order matters only where rows are listed singly.
        let in_order = match self.lists_reads {
            true => Either::Left(fates::by_id(wanted)),
            false => Either::Right(wanted),
        };
        for (fact, fate) in in_order {
            let mut line = if self.lists_reads { Line::of_fact(&fact, fate) } else { Line::without_id(&fact, fate) };
            if let Some(home) = self.season.ledger().index.home_of_read(&fact.id) {
                (line.labels.stratum, line.labels.species, line.labels.run) =
                    (Some(home.stratum.clone()), Some(home.species), home.run);
            }
            (self.take)(line);
        }
    }

    fn list_reads(&mut self) {
        let (ledger, behind) = (self.season.ledger(), self.behind);
        let mut logs = ledger.site_logs();
        ledger.index.sites.keys().for_each(|site| _ = logs.entry(site.clone()).or_default());
        for (site, log) in logs.iter().filter(|(site, _)| behind.is_none_or(|behind| behind.sites.contains(&***site))) {
            let mut fates = fates::of_reads(self.season.pit().sites.get(site).map(|site| &**site));
            let mut counts: BTreeMap<_, u64> = BTreeMap::new();
            for (read, fate) in log.reads(0).zip(&mut fates) {
                match self.lists_reads.then(|| log.fact(read)).flatten() {
                    Some(fact) => self.take_as_filed(Line::of_fact(&fact, fate)),
                    None => *counts.entry((read.origin, read.time.day_number(), fate)).or_default() += 1,
                }
            }
            for ((origin, day, fate), rows) in counts {
                let count = RowCount { labels: RowLabels::of_reads(site, Day::from_number(day)), rows, fish: 0.0 };
                (self.take)(Line::of_count(&log.origins.values[origin as usize].1, count, fate));
            }
            let amended = ledger.index.sites.get(site).filter(|fact| matches!(fact.event, Event::PitDetection(_)));
            amended.zip(fates).for_each(|(fact, fate)| (self.take)(Line::of_fact(fact, fate)));
        }
    }

    fn list_quarantine(&mut self) {
        for (place, group) in self.season.ledger().quarantine.groups.iter().enumerate() {
            let at_site = |behind: &Behind| {
                group.first().is_of_pit()
                    && group.first().clues.labels.stratum.as_deref().is_some_and(|site| behind.sites.contains(site))
            };
            let is_wanted = self.behind.is_none_or(|behind| behind.quarantined.contains(&place) || at_site(behind));
            // A placeholder on its own stands for a row that is counted where it left the quarantine, if it was ever there.
            for row in group.rows.iter().filter(|row| is_wanted && row.number > 0 && row.clues.rows() > 0) {
                let fate =
                    if row.clues.hold == Hold::Question { Fate::InQuestion } else { Fate::Quarantined(row.code()) };
                self.take_as_filed(Line::of_set_aside(row, fate));
            }
        }
    }

    fn list_what_does_not_count(&mut self, unlogged: &[Unlogged]) {
        let (ledger, voided) = (self.season.ledger(), Fate::LeftOut(Code::Voided));
        let versions = ledger.versions();
        let unapplied: HashSet<_> = ledger.unapplied().into_iter().map(|amendment| amendment.id).collect();
        let fate_of_fix = |fact: &Fact| match () {
            () if ledger.is_undone(fact.id.record()) => voided,
            () if unapplied.contains(fact.id.record()) => Fate::LeftOut(Code::UnappliedAmendment),
            () => Fate::Used,
        };
        let facts = (versions.amendments().map(|fact| (fact, fate_of_fix(fact))))
            .chain(versions.voided().map(|fact| (fact, voided)))
            .chain(versions.superseded.replaced.iter().map(|fact| (fact, Fate::Replaced)));
        facts
            .filter(|(fact, _)| fact.event.is_data() && !is_own_fix(fact))
            .for_each(|(fact, fate)| self.take_as_filed(Line::of_fact(fact, fate)));
        for row in ledger.quarantine.voided.iter().filter(|row| row.clues.rows() > 0) {
            self.take_as_filed(Line::of_set_aside(row, voided));
        }
        for (file, counts) in &versions.superseded.repeated {
            counts.list().into_iter().for_each(|count| self.take_as_filed(Line::of_count(file, count, Fate::Repeated)));
        }
        for Unlogged { source, count, reason, row } in unlogged {
            let fate = match reason {
                WhyUnlogged::Repeated => Fate::Repeated,
                WhyUnlogged::Replaced => Fate::Replaced,
                WhyUnlogged::InQuestion => Fate::InQuestion,
                WhyUnlogged::Undone => voided,
            };
            let (line, record) = row.clone().map_or((None, None), |(line, id)| (line, Some(id)));
            self.take_as_filed(Line { line, record, ..Line::of_count(source, count.clone(), fate) });
        }
    }
}
