//! The rows in quarantine that nobody has mended or voided, in groups that bear on the same estimates.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::Arc;

use super::set_aside::SetAside;
use super::versions::Versions;
use crate::event::{Clues, Event, FactRef, Hold, Name, RowLabels, name_key};
use crate::finding::{Code, Finding, Findings};
use crate::words::{counted, some_of};

/// Rows of one file that have the same clues but for their day.
pub struct Group {
    /// By line. There is at least one.
    pub rows: Vec<Arc<SetAside>>,
    /// The rows of sheets that they stand for.
    pub count: u64,
}

impl Group {
    pub fn first(&self) -> &SetAside {
        &self.rows[0]
    }
}

#[derive(Default)]
pub struct Quarantine {
    stored: Vec<Arc<SetAside>>,
    pub is_stale: bool,
    pub groups: Vec<Group>,
    pub voided: Vec<Arc<SetAside>>,
}

impl Quarantine {
    /// `are_all` if `rows` take the place of those that it had.
    pub fn take_in(&mut self, rows: Vec<SetAside>, are_all: bool) {
        if are_all {
            self.stored.clear();
        }
        self.stored.extend(rows.into_iter().map(Arc::new));
        self.is_stale = true;
    }

    pub fn open(&self) -> impl Iterator<Item = &Arc<SetAside>> {
        self.groups.iter().flat_map(|group| &group.rows)
    }

    /// How many of the store's are open.
    pub fn size(&self) -> usize {
        self.stored.len() - self.voided.len()
    }

    pub fn stored(&self, id: &str) -> Option<&Arc<SetAside>> {
        self.stored.iter().find(|row| row.id == id)
    }

    /// Brings the groups up to date. Returns whether anything may have changed.
    pub fn refresh<'a>(&mut self, versions: &Versions, placeholders: impl Iterator<Item = &'a FactRef>) -> bool {
        if !std::mem::take(&mut self.is_stale) {
            return false;
        }
        let voided = versions.voided().filter(|fact| !fact.event.is_data());
        let voided_places: HashSet<_> = voided.filter_map(|fact| Some((fact.source(), fact.line?))).collect();
        let is_voided = |row: &Arc<SetAside>| {
            let is_placeholder_voided = || row.line.is_some_and(|line| voided_places.contains(&(&row.source, line)));
            row.clues.question.is_none() && (versions.is_voided(&row.id) || is_placeholder_voided())
        };
        let mut open: Vec<_>;
        (self.voided, open) = self.stored.iter().cloned().partition(is_voided);

        // A bad row of a survey is known twice: here, and by its placeholder in the log.
        let bad_rows = || self.stored.iter().filter(|row| row.clues.hold == Hold::BadRow);
        let places: HashSet<_> = bad_rows().map(|row| (&*row.source, row.line)).collect();
        let key = |labels: &RowLabels| (labels.kind.clone(), labels.species, labels.day);
        let labels: BTreeSet<_> = bad_rows().map(|row| key(&row.clues.labels)).collect();
        for fact in placeholders {
            let Event::BadRow(row) = &fact.event else { continue };
            let row = SetAside::of_placeholder(fact, row);
            if !places.contains(&(&*row.source, row.line)) && !labels.contains(&key(&row.clues.labels)) {
                open.push(Arc::new(row));
            }
        }
        open.extend(
            versions
                .outdated_fixes()
                .into_iter()
                .map(|(id, fact, why)| Arc::new(SetAside::of_outdated_fix(id, &fact, why))),
        );
        self.groups = grouped(open);
        true
    }

    pub fn findings_of_kinds(&self, kinds: &[&str]) -> Findings {
        let groups = Vec::from_iter(self.groups.iter().filter(|group| group.first().clues.labels.is_one_of(kinds)));
        findings_of(&groups, true)
    }

    /// What is said of `site`, given which files its unlabelled reads could be in. The size is in tags.
    pub fn findings_at_site(&self, site: &Name, could_be_in: impl Fn(&str) -> bool) -> Findings {
        let is_of_site = |group: &&Group| match (group.first(), &group.first().clues.labels) {
            (row, labels)
                if !row.is_of_pit()
                    || labels.is_one_of(&["pit_recapture", "pit_valid_tag", "pit_total", "pit_flow"]) =>
            {
                false
            }
            (_, labels) if labels.is_one_of(&["pit_tagging", "pit_node", "pit_link"]) => true,
            (row, labels) => {
                labels.stratum.as_ref().map_or_else(|| could_be_in(&row.source), |own| name_key(own) == name_key(site))
            }
        };
        let groups: Vec<_> = self.groups.iter().filter(is_of_site).collect();
        // A read can add a tag at most, and a reader's report or a table's row can bear on any number.
        let has_reports =
            groups.iter().any(|group| group.first().clues.labels.is_one_of(&["reader_status", "pit_node", "pit_link"]));
        let tags = groups.iter().map(|group| group.count).sum::<u64>() as f64;
        let sized = |finding: Finding| {
            if has_reports || finding.code != Code::QuarantinedReads { finding } else { finding.of_size(tags) }
        };
        findings_of(&groups, true).into_iter().map(sized).collect()
    }
}

fn grouped(mut rows: Vec<Arc<SetAside>>) -> Vec<Group> {
    rows.sort_by(|one, other| (&one.source, one.line, &one.id).cmp(&(&other.source, other.line, &other.id)));
    let mut groups: BTreeMap<_, Vec<Arc<SetAside>>> = BTreeMap::new();
    for row in &rows {
        let Clues { hold, labels, faulty, tag_code, head_tag, agency, year, fishery, .. } = &row.clues;
        let tag = if labels.is_one_of(&["release"]) {
            tag_code.as_ref()
        } else {
            head_tag.as_ref().filter(|_| labels.is_one_of(&["lab_read"]))
        };
        let labels = (&labels.kind, &labels.stratum, labels.species, labels.run, faulty.as_deref() == Some("run"));
        groups
            .entry((&row.source, hold, labels, tag, (agency, year, fishery), row.is_data, &row.cells))
            .or_default()
            .push(row.clone());
    }
    groups.into_values().map(|rows| Group { count: rows.iter().map(|row| row.clues.rows()).sum(), rows }).collect()
}

/// What `groups` say to an estimate. Unless `are_its_own`, they only may be its rows.
pub fn findings_of(groups: &[&Group], are_its_own: bool) -> Findings {
    let mut by_code: BTreeMap<Code, Vec<&Group>> = BTreeMap::new();
    groups.iter().for_each(|group| by_code.entry(group.first().code()).or_default().push(group));
    let finding = |(code, groups): (Code, Vec<&Group>)| {
        let mut firsts: Vec<_> = groups.iter().flat_map(|group| group.rows.iter().take(4)).collect();
        firsts.sort_by_key(|row| (&row.source, row.line));
        let (count, places) =
            (groups.iter().map(|group| group.count).sum(), some_of(firsts.iter().map(|row| row.place())));
        let rows = match are_its_own {
            true => counted(count, "row of its sheets is", "rows of its sheets are"),
            false => counted(count, "row that may belong here is", "rows that may belong here are"),
        };
        let text = match code {
            Code::InQuestion if count == 0 => {
                let questions = groups.iter().flat_map(|group| &group.rows).map(|row| &row.id).collect::<BTreeSet<_>>();
                let open =
                    counted(questions.len() as u64, "question about its sheets is", "questions about its sheets are");
                format!("{open} open, so fish may be missing or counted twice ({places})")
            }
            Code::FixOutdated => format!("{} ({places})", firsts[0].problem),
            Code::UnfinishedSheet => format!("only a part of {places} has come, and it waits for the rest"),
            Code::InQuestion => {
                format!("{rows} not counted, and could be a new version of a stored sheet or more fish ({places})")
            }
            Code::ColumnsOfAnotherSheet => format!("{places}, {}", firsts[0].problem),
            _ => format!("{rows} in quarantine and not counted ({places})"),
        };
        Finding::new(code, text)
    };
    by_code.into_iter().map(finding).collect()
}
