//! Which version of a record counts, and what a newly arrived one means.

use std::collections::{BTreeSet, HashMap};

use jiff::Timestamp;

use super::batch::Batch;
use super::sheet::row_digest;
use super::{Body, Day, Event, Record, json, survey_row_ids, without_zeros};

/// Orders the versions of a record: an agency's submission date, or else the day of writing, then the time of writing.
/// Of two with equal rank, the later in the log counts.
pub type Rank = (Day, Timestamp);

pub fn rank(body: &Body, revised: Timestamp) -> Rank {
    (body.events().first().and_then(Event::submitted).unwrap_or(Day::of(revised)), revised)
}

/// A version of a record that the log holds.
#[derive(Debug, Clone)]
pub struct StoredVersion {
    pub body: Body,
    pub revised: Timestamp,
    pub path_digest: Option<String>,
}

/// What a newly arrived record means for the log.
#[derive(Debug, PartialEq)]
pub enum Verdict {
    /// The log has it already, and it counts.
    Repeat,
    /// It counts from now on. The numbers are of events.
    Counts { added: u64, removed: u64 },
    /// A later version is stored. `is_known` if the log has this one too.
    Outdated { is_known: bool },
    /// It could be a new version or a different thing, and only the sender knows which.
    Ask(&'static str),
}

const ID_IN_USE: &str = "this id is already in use for a record with other values; give a new record a new id, \
    or change the stored one with a correction";
const OTHER_SHEET: &str = "a quite different sheet is already stored for this stratum, day and crew; if both should \
    count, fill in the crew column of this one; if this one should take its place, send it with --replace";

/// Judges `record`, written at `revised` and sent in `batch`, against its `stored` versions in log order.
/// `same_sheet` are the path digests of the files that are versions of its own.
pub fn judge(
    record: &Record,
    revised: Timestamp,
    batch: &Batch,
    same_sheet: &[String],
    stored: &[StoredVersion],
) -> Verdict {
    let body = record.body();
    let Some(current) = stored.iter().max_by_key(|version| rank(&version.body, version.revised)) else {
        return Verdict::Counts { added: body.event_count(), removed: 0 };
    };
    if current.body == *body {
        return Verdict::Repeat;
    }
    let is_known = stored.iter().any(|version| version.body == *body);
    let is_later = rank(body, revised) >= rank(&current.body, current.revised);
    // Without a time of its own, an old version that arrives again is a repeat and not a change back.
    if is_known && (!is_later || record.revised.is_none()) {
        return Verdict::Outdated { is_known };
    }
    if record.revised.is_none() && record.known_only_by_given_id() {
        return Verdict::Ask(ID_IN_USE);
    }
    let kept = rows_in_common(body, &current.body);
    if matches!(body, Body::Survey(_)) && !batch.replace && !current.body.events().is_empty() {
        let same_file =
            batch.source.path_digest.iter().chain(same_sheet).any(|path| Some(path) == current.path_digest.as_ref());
        let (earlier, later) = if is_later { (&current.body, body) } else { (body, &current.body) };
        if !is_revision(earlier, later, same_file) {
            return Verdict::Ask(OTHER_SHEET);
        }
    }
    match is_later {
        true => Verdict::Counts {
            added: body.event_count() - kept as u64,
            removed: current.body.event_count() - kept as u64,
        },
        false => Verdict::Outdated { is_known },
    }
}

/// Whether two surveys have the same rows under another stratum, species, run or crew.
pub fn is_relabelled(one: &Body, other: &Body) -> bool {
    let unlabelled = |body: &Body| {
        let row = |event: &Event| {
            let mut fields = json::event_fields(event);
            fields.retain(|field, _| !["stratum", "species", "run", "crew"].contains(&field.as_str()));
            serde_json::Value::Object(fields).to_string()
        };
        let mut rows: Vec<_> = body.events().iter().map(row).collect();
        rows.sort();
        rows
    };
    one.events().len() == other.events().len() && unlabelled(one) == unlabelled(other)
}

fn rows_in_common(one: &Body, other: &Body) -> usize {
    let row_ids = |body: &Body| -> BTreeSet<_> {
        survey_row_ids("", body.events())
            .into_iter()
            .zip(body.events())
            .filter(|(_, event)| event.is_data())
            .map(|(id, _)| id)
            .collect()
    };
    row_ids(one).intersection(&row_ids(other)).count()
}

/// Whether `later` is plainly the `earlier` survey again, and not another crew's or the afternoon's.
fn is_revision(earlier: &Body, later: &Body, same_file: bool) -> bool {
    fn head_tags(body: &Body) -> BTreeSet<&str> {
        body.events()
            .iter()
            .filter_map(Event::examination)
            .flat_map(|(_, head_tags)| head_tags)
            .map(|head_tag| without_zeros(head_tag))
            .collect()
    }
    let rows = earlier.event_count() as usize;
    let mut unmatched: HashMap<u32, usize> = HashMap::new();
    earlier
        .events()
        .iter()
        .filter(|event| event.is_data())
        .for_each(|event| *unmatched.entry(row_digest(event)).or_default() += 1);
    for event in later.events().iter() {
        unmatched.entry(row_digest(event)).and_modify(|left| *left = left.saturating_sub(1));
    }
    let dropped: usize = unmatched.values().sum();
    let (earlier_heads, later_heads) = (head_tags(earlier), head_tags(later));
    let heads_kept = earlier_heads.intersection(&later_heads).count();
    match (earlier_heads.len(), heads_kept) {
        // Head tags are unique, so they settle it. One lost head tag may be a corrected number.
        (heads, kept) if kept > 0 && 2 * kept >= heads && later.events().len() * 2 >= rows => true,
        (2.., 0) => false,
        _ if same_file => dropped <= 1 || 2 * dropped <= rows,
        _ => 5 * dropped <= rows,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::event::batch::Source;
    use crate::event::json::record;

    fn at(second: i64) -> Timestamp {
        Timestamp::from_second(second).unwrap()
    }

    fn stored(record: &Record, second: i64) -> StoredVersion {
        StoredVersion { body: record.body().clone(), revised: at(second), path_digest: Some("first".to_owned()) }
    }

    fn from_file(path: &str) -> Batch {
        Batch { source: Source { name: String::new(), path_digest: Some(path.to_owned()) }, ..Batch::default() }
    }

    /// A survey with a row for each letter. Capitals have head tags.
    fn survey(rows: &str) -> Record {
        let row = |letter: char| {
            let head_tag = if letter.is_uppercase() { format!(r#","head_tag":"{letter}""#) } else { String::new() };
            format!(
                r#"{{"kind":"carcass","stratum":"R","species":1,"date":"2010-10-15","clip":"y","length_mm":{}{head_tag}}}"#,
                letter as u32
            )
        };
        let rows: Vec<_> = rows.chars().map(row).collect();
        record(&format!(r#"{{"kind":"survey","revised":"2010-10-16T00:00:00Z","rows":[{}]}}"#, rows.join(",")))
    }

    #[test]
    fn a_survey_sent_again() {
        let counts = |added, removed| Verdict::Counts { added, removed };
        for (before, after, file, expected) in [
            ("aabc", "cbaa", "renamed", Verdict::Repeat),
            ("aabc", "aaabcd", "renamed", counts(2, 0)),
            ("aabcd", "abcd", "renamed", counts(0, 1)),
            ("aB", "cB", "renamed", counts(1, 1)),
            ("a", "b", "first", counts(1, 1)),
            ("a", "b", "another crew's", Verdict::Ask(OTHER_SHEET)),
            ("aabcde", "ab", "another crew's", Verdict::Ask(OTHER_SHEET)),
            ("aaaaaaaaAB", "aaaaaaaaCD", "first", Verdict::Ask(OTHER_SHEET)),
        ] {
            let verdict = judge(&survey(after), at(2), &from_file(file), &[], &[stored(&survey(before), 1)]);
            assert_eq!(verdict, expected, "{before} then {after} from {file}");
        }
    }

    #[test]
    fn replace_settles_the_question() {
        let batch = Batch { replace: true, ..from_file("other") };
        assert_eq!(
            judge(&survey("b"), at(2), &batch, &[], &[stored(&survey("a"), 1)]),
            Verdict::Counts { added: 1, removed: 1 }
        );
    }

    #[test]
    fn an_older_sheet_arriving_late_changes_nothing() {
        let verdict = judge(&survey("ab"), at(1), &from_file("other"), &[], &[stored(&survey("abcdef"), 2)]);
        assert_eq!(verdict, Verdict::Outdated { is_known: false });
    }

    #[test]
    fn a_message_delivered_again_does_not_undo_a_later_one() {
        let total = |fish: u32| {
            record(&format!(r#"{{"kind":"total","stratum":"R","species":1,"date":"2010-10-15","fish":{fish}}}"#))
        };
        let history = [stored(&total(10), 1), stored(&total(20), 2)];
        assert_eq!(judge(&total(10), at(3), &Batch::default(), &[], &history), Verdict::Outdated { is_known: true });
        assert_eq!(
            judge(&total(30), at(3), &Batch::default(), &[], &history),
            Verdict::Counts { added: 1, removed: 1 }
        );
    }

    #[test]
    fn two_fish_under_one_id_are_questioned() {
        let fish = |clip: &str| {
            record(&format!(
                r#"{{"kind":"fish","id":"1","stratum":"R","species":1,"date":"2010-10-15","clip":"{clip}"}}"#
            ))
        };
        assert_eq!(judge(&fish("y"), at(2), &Batch::default(), &[], &[stored(&fish("n"), 1)]), Verdict::Ask(ID_IN_USE));
    }
}
