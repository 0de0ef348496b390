//! Which version of a single event counts, and what a newly arrived one means. `sheets` does the same for sheets.

use jiff::Timestamp;

use super::{Body, Day, Event, Record, json};

/// Orders the versions of a record: an agency's submission date, or else the day of writing, then the time of writing.
/// Of two with equal rank, the later in the log counts.
pub type Rank = (Day, Timestamp);

pub fn rank(body: &Body, revised: Timestamp) -> Rank {
    rank_of(body.events().first(), revised)
}

pub fn rank_of(first: Option<&Event>, revised: Timestamp) -> Rank {
    (first.and_then(Event::submitted).unwrap_or_else(|| Day::of(revised)), revised)
}

/// A version of a record that the log holds.
#[derive(Debug, Clone)]
pub struct StoredVersion {
    pub body: Body,
    pub revised: Timestamp,
    /// The latest time of writing that it has come with since.
    pub confirmed: Option<Timestamp>,
    /// The files that its rows are from, as JSON, if it was made from sheets.
    pub files: Option<String>,
}

/// The one that counts, of `versions` in log order.
pub fn current(versions: &[StoredVersion]) -> Option<&StoredVersion> {
    versions.iter().reduce(|current, next| {
        let [one, other] = [current, next].map(|version| version.body.events().first());
        let is_later = rank(&next.body, next.revised) >= rank(&current.body, current.revised);
        if is_later || is_filled_in(one, other) { next } else { current }
    })
}

/// Whether `next` is `current` with its submission date, and perhaps more columns. It then counts, whatever its rank.
pub fn is_filled_in(current: Option<&Event>, next: Option<&Event>) -> bool {
    current.zip(next).is_some_and(|(current, next)| {
        current.submitted().is_none() && next.submitted().is_some() && lacks_fields(current, next)
    })
}

/// What a newly arrived record means for the log.
#[derive(Debug, PartialEq)]
pub enum Verdict {
    /// The log has it already, and it counts.
    Repeat,
    /// It counts from now on.
    Counts { replaces: bool },
    /// A later version is stored. `is_known` if the log has this one too.
    Outdated { is_known: bool },
    /// It could be a new version or a different thing, and only the sender knows which.
    Ask(&'static str),
}

const ID_IN_USE: &str = "this id is already in use for a record with other values; give a new record a new id, \
    or change the stored one with a correction";

/// Judges `record`, written at `revised`, against its `stored` versions in log order.
/// One from a file that `may_lack_columns` says nothing of the fields that it leaves out.
pub fn judge(record: &Record, revised: Timestamp, may_lack_columns: bool, stored: &[StoredVersion]) -> Verdict {
    let body = record.body();
    let Some(current) = current(stored) else { return Verdict::Counts { replaces: false } };
    if current.body == *body || (may_lack_columns && is_thinner(body, &current.body)) {
        return Verdict::Repeat;
    }
    let is_known = stored.iter().any(|version| version.body == *body);
    let written = current.confirmed.unwrap_or_default().max(current.revised);
    let is_later =
        rank(body, revised) >= rank(&current.body, written) || (may_lack_columns && is_thinner(&current.body, body));
    // Without a time of its own, an old version that arrives again is a repeat and not a change back.
    if is_known && (!is_later || record.revised.is_none()) {
        return Verdict::Outdated { is_known };
    }
    match () {
        () if record.revised.is_none() && record.known_only_by_given_id() => Verdict::Ask(ID_IN_USE),
        () if is_later => Verdict::Counts { replaces: current.body.event_count() > 0 },
        () => Verdict::Outdated { is_known },
    }
}

fn is_thinner(one: &Body, other: &Body) -> bool {
    matches!((one, other), (Body::Event(one), Body::Event(other)) if lacks_fields(one, other))
}

/// Whether `one` is `other` with some fields left out.
fn lacks_fields(one: &Event, other: &Event) -> bool {
    let (mut own, mut all) = (json::event_fields(one), json::event_fields(other));
    // A download with no column for it has every tag as read.
    if matches!(one, Event::Recovery(_)) && one.code_read().is_some() {
        _ = (own.remove("status"), all.remove("status"));
    }
    own.len() < all.len() && own.iter().all(|(field, value)| all.get(field) == Some(value))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::event::json::record;

    fn at(second: i64) -> Timestamp {
        Timestamp::from_second(second).unwrap()
    }

    fn stored(record: &Record, second: i64) -> StoredVersion {
        StoredVersion { body: record.body().clone(), revised: at(second), confirmed: None, files: None }
    }

    fn total(fields: &str) -> Record {
        record(&format!(r#"{{"kind":"total","stratum":"R","species":1,"date":"2010-10-15","fish":{fields}}}"#))
    }

    #[test]
    fn a_message_delivered_again_does_not_undo_a_later_one() {
        let history = [stored(&total("10"), 1), stored(&total("20"), 2)];
        assert_eq!(judge(&total("10"), at(3), false, &history), Verdict::Outdated { is_known: true });
        assert_eq!(judge(&total("30"), at(3), false, &history), Verdict::Counts { replaces: true });
    }

    #[test]
    fn a_slip_that_arrives_after_its_undoing_does_not_count() {
        let history = [StoredVersion { confirmed: Some(at(3)), ..stored(&total("10"), 1) }];
        assert_eq!(judge(&total("100"), at(2), false, &history), Verdict::Outdated { is_known: false });
    }

    #[test]
    fn the_fuller_of_two_exports_counts_in_either_order() {
        let (thin, full) = (total("10"), total(r#"10,"se":2"#));
        assert_eq!(judge(&thin, at(2), true, &[stored(&full, 1)]), Verdict::Repeat);
        assert_eq!(judge(&full, at(1), true, &[stored(&thin, 2)]), Verdict::Counts { replaces: true });
    }

    #[test]
    fn two_fish_under_one_id_are_questioned() {
        let fish = |clip: &str| {
            record(&format!(
                r#"{{"kind":"fish","id":"1","stratum":"R","species":1,"date":"2010-10-15","clip":"{clip}"}}"#
            ))
        };
        assert_eq!(judge(&fish("y"), at(2), false, &[stored(&fish("n"), 1)]), Verdict::Ask(ID_IN_USE));
    }
}
