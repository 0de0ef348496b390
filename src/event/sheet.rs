//! A sheet's list of its records, and what its next version says about those that have gone.
//!
//! Counting a deleted row is wrong, but taking out a row that was only left out of an extract loses a
//! record. So few rows are withdrawn unasked, and only from a sheet that is plainly the same one.

use std::collections::{BTreeSet, HashMap, HashSet};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Event, Record, json, without_zeros};

/// A longer list would not fit in one message.
const MOST_LISTED_BYTES: usize = 4 << 20;

/// The share of a sheet's rows that can go without a question. One row always can.
const MOST_DELETED: f64 = 0.1;

/// What a crew may mend on every row of a record, which gives it a new id.
const LABELS: [&str; 5] = ["stratum", "species", "run", "crew", "date"];

/// Its fields are frozen on the wire.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Sheet {
    pub saved_microseconds: i64,
    /// The sender has said that whatever its last version had, and this has not, is to be withdrawn.
    pub is_whole: bool,
    pub members: Vec<Member>,
}

/// One record of a sheet. The log's `sheets` table holds these as JSON.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Member {
    pub id: String,
    pub day: Option<i64>,
    /// A digest of each row.
    pub rows: Vec<u32>,
    /// A digest of all its rows without their labels.
    pub unlabelled: u32,
    /// A digest of each head tag.
    pub heads: Vec<u32>,
}

/// A digest that a spreadsheet's dropping of leading zeros does not change.
pub fn row_digest(event: &Event) -> u32 {
    digest(event, &[])
}

fn digest(event: &Event, left_out: &[&str]) -> u32 {
    fn drop_zeros(value: &mut Value) {
        match value {
            Value::String(text) => *text = without_zeros(text).to_owned(),
            Value::Array(items) => items.iter_mut().for_each(drop_zeros),
            _ => {}
        }
    }
    let mut fields = json::event_fields(event);
    fields.retain(|field, _| !left_out.contains(&field.as_str()));
    fields.values_mut().for_each(drop_zeros);
    short_hash(&Value::Object(fields).to_string())
}

fn short_hash(text: &str) -> u32 {
    let hash = blake3::hash(text.as_bytes());
    u32::from_le_bytes(std::array::from_fn(|index| hash.as_bytes()[index]))
}

impl Sheet {
    /// `None` for no records, too many, or a log of PIT reads, from which nothing is ever deleted.
    pub fn of(records: &[Record], saved: Timestamp) -> Option<Self> {
        let bytes: usize =
            records.iter().map(|record| record.id().len() + 16 + 10 * record.body().events().len()).sum();
        let is_log = |record: &Record| {
            matches!(record.body().events(), [Event::PitDetection(_) | Event::ReaderStatus(_) | Event::RadioPassage(_)])
        };
        if records.is_empty() || bytes > MOST_LISTED_BYTES || records.iter().any(is_log) {
            return None;
        }
        let member = |record: &Record| {
            let events = || record.body().events().iter();
            Member {
                id: record.id().to_owned(),
                day: events().find_map(Event::day).map(super::Day::number),
                rows: events().map(row_digest).collect(),
                heads: events()
                    .filter_map(Event::examination)
                    .flat_map(|(_, tags)| tags)
                    .map(|tag| short_hash(without_zeros(tag)))
                    .collect(),
                unlabelled: events().fold(0, |sum, event| digest(event, &LABELS).wrapping_add(sum)),
            }
        };
        let mut ids = HashSet::new();
        let members = records.iter().filter(|record| ids.insert(record.id())).map(member).collect();
        Some(Self { saved_microseconds: saved.as_microsecond(), is_whole: false, members })
    }

    /// The kinds of its records, which another version must share.
    pub fn kinds(&self) -> String {
        // "survey/DATE/KIND/…", or "KIND/…".
        let kinds = self
            .members
            .iter()
            .filter_map(|member| member.id.split('/').nth(if member.id.starts_with("survey/") { 2 } else { 0 }));
        Vec::from_iter(kinds.collect::<BTreeSet<_>>()).join(" ")
    }
}

/// How two sheets are known to be related, before their rows are compared.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Relation {
    pub is_same_file: bool,
    pub is_whole: bool,
}

/// What became of the records that a later version lacks.
#[derive(Debug, Default, PartialEq)]
pub struct Gone<'a> {
    pub withdrawn: Vec<&'a Member>,
    /// They still count, and the sender is asked.
    pub in_doubt: Vec<&'a Member>,
}

pub fn rows_in(members: &[&Member]) -> usize {
    members.iter().map(|member| member.rows.len()).sum()
}

/// `None` unless `later` is a version of the sheet `earlier`.
pub fn compare<'a>(earlier: &'a [Member], later: &[Member], relation: Relation) -> Option<Gone<'a>> {
    let ids = |members: &[Member]| members.iter().map(|member| member.id.clone()).collect::<HashSet<_>>();
    let (earlier_ids, later_ids) = (ids(earlier), ids(later));
    let mut unmatched: HashMap<u32, usize> = HashMap::new();
    later.iter().flat_map(|member| &member.rows).for_each(|row| *unmatched.entry(*row).or_default() += 1);
    let mut is_kept = |row: &&u32| unmatched.get_mut(row).filter(|left| **left > 0).map(|left| *left -= 1).is_some();
    let newcomers: HashSet<_> =
        later.iter().filter(|member| !earlier_ids.contains(&member.id)).map(|member| member.unlabelled).collect();
    // An id without its last part is that of a stratum's day, whatever the crew.
    let visit = |member: &Member| member.id.rsplit_once('/').map_or(0, |(visit, _)| short_hash(visit));
    let heads: HashSet<_> =
        later.iter().flat_map(|member| member.heads.iter().map(move |head| (visit(member), *head))).collect();
    // Rows without head tags could as well be another day's or another river's.
    let has_moved = |member: &Member| {
        let is_relabelled = newcomers.contains(&member.unlabelled) && (relation.is_same_file || member.rows.len() >= 3);
        let is_regrouped =
            relation.is_same_file && member.heads.iter().all(|head| heads.contains(&(visit(member), *head)));
        !member.heads.is_empty() && !later_ids.contains(&member.id) && (is_relabelled || is_regrouped)
    };
    let rows_kept = |member: &Member| {
        member.rows.iter().filter(&mut is_kept).count().max(if has_moved(member) { member.rows.len() } else { 0 })
    };
    let kept_of: Vec<_> = earlier.iter().map(rows_kept).collect();
    let (rows, kept) = (earlier.iter().map(|member| member.rows.len()).sum::<usize>(), kept_of.iter().sum::<usize>());
    let dropped = rows - kept;
    let is_version = match relation {
        Relation { is_whole: true, is_same_file } => is_same_file || kept > 0,
        Relation { is_same_file: true, .. } => kept > 0 && dropped <= kept,
        _ => kept > 0 && (4 * dropped <= kept || (dropped == 1 && kept >= 2)),
    };
    let days = |members: &[Member]| members.iter().filter_map(|member| member.day).collect::<BTreeSet<_>>();
    let (earlier_days, later_days) = (days(earlier), days(later));
    if !is_version {
        // One file may be filled anew each day. Otherwise its dates or labels may have been mended.
        let is_odd = |(last, first): (&i64, &i64)| !(1..=31).contains(&(first - last));
        let in_doubt = earlier.iter().filter(|member| !later_ids.contains(&member.id)).collect();
        return (relation.is_same_file && earlier_days.last().zip(later_days.first()).is_some_and(is_odd))
            .then_some(Gone { in_doubt, ..Gone::default() });
    }
    // A file of the last few days loses its oldest as it gains a new one.
    let has_rolled_off = |member: &Member| {
        later_days.last() > earlier_days.last()
            && member.day.zip(later_days.first()).is_some_and(|(day, first)| day < *first)
    };
    let (mut gone, mut deleted) = (Gone::default(), Vec::new());
    for (member, kept) in earlier.iter().zip(kept_of).filter(|(member, _)| !later_ids.contains(&member.id)) {
        let has_new_labels = newcomers.contains(&member.unlabelled);
        match () {
            () if relation.is_whole || kept == member.rows.len() => gone.withdrawn.push(member),
            () if has_rolled_off(member) && dropped == 1 && !has_new_labels => gone.in_doubt.push(member),
            () if has_rolled_off(member) && !has_new_labels => {}
            // Its date may have been mended, or a new day may just look like it.
            () if has_rolled_off(member)
                && member.rows.len() < 3
                && later_days.first().zip(member.day).is_some_and(|(first, day)| first - day <= 31) =>
            {
                gone.in_doubt.push(member)
            }
            () if has_new_labels => gone.withdrawn.push(member),
            () => deleted.push(member),
        }
    }
    let is_few = rows_in(&deleted) as f64 <= (MOST_DELETED * rows as f64).max(1.0);
    if is_few { &mut gone.withdrawn } else { &mut gone.in_doubt }.extend(deleted);
    Some(gone)
}
