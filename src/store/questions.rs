//! Keeps the open questions about sheets in the quarantine, where every view of the season finds them.

use std::collections::{BTreeMap, BTreeSet};

use sqlx::SqliteConnection;

use super::entries::Message;
use super::rejects;
use crate::event::{Clues, Hold, Reject, RowLabels};
use crate::sheets::{Block, Question};

/// The first of `blocks` in each stratum.
fn by_stratum<'a>(blocks: impl Iterator<Item = &'a Block>) -> impl Iterator<Item = &'a Block> {
    let mut firsts: BTreeMap<RowLabels, &Block> = BTreeMap::new();
    blocks.for_each(|block| _ = firsts.entry(RowLabels { day: None, ..block.labels.clone() }).or_insert(block));
    firsts.into_values()
}

/// The rows are accounted for with their sheets, so it stands for none.
fn clues(block: &Block, hold: Hold) -> Clues {
    let key = |kind: &str| {
        block
            .id
            .split('/')
            .nth(1)
            .filter(|_| block.is_of(kind))
            .and_then(|key| crate::event::unescape_id_part(key).try_into().ok())
    };
    let (tag_code, head_tag) = (key("release"), key("lab_read"));
    Clues {
        hold,
        labels: block.labels.clone(),
        rows: Some(0),
        tag_code,
        head_tag,
        file: Some(block.file.to_string()),
        ..Clues::default()
    }
}

/// Makes `open` the open questions of `kind`. Returns the ids of those that no longer are.
pub async fn keep(
    database: &mut SqliteConnection,
    message: Message<'_>,
    kind: &str,
    open: &[Question<'_>],
) -> anyhow::Result<Vec<String>> {
    let mut wanted = BTreeMap::new();
    for question in open {
        let (text, held): (_, f64) = (question.text(), question.held().iter().map(|block| block.fish).sum());
        // Each of these has an estimate of its own to doubt.
        let is_keyed_apart = ["release", "lab_read"].contains(&kind);
        let all = || question.new.iter().chain(&question.old).copied();
        let blocks: Vec<_> = if is_keyed_apart { all().take(100).collect() } else { by_stratum(all()).collect() };
        for block in blocks {
            let identity = format!(
                "question/{kind}/{}",
                &blake3::hash([&question.id, &text, &block.id].map(String::as_str).join("\n").as_bytes()).to_hex()
                    [..32]
            );
            let clues = Clues {
                question: Some(question.id.clone()),
                is_either_or: !question.allows_both(),
                identity: Some(identity.clone()),
                fish: Some(held).filter(|fish| *fish > 0.0),
                ..clues(block, Hold::Question)
            };
            // With the message in it, a question that opens again is a new row, and the past stays as it was.
            let raw = format!("{} of message {}, on {}", question.id, message.id, block.id);
            wanted.insert(
                identity,
                Reject { line: block.line, ..Reject::whole(raw.as_bytes(), &text).with_clues(clues) },
            );
        }
    }
    let query = "SELECT id, clues ->> 'identity', clues ->> 'question' FROM quarantine WHERE NOT is_gone AND clues ->> 'identity' BETWEEN ?1 || '/' AND ?1 || '0'";
    let mut stored: Vec<(i64, String, String)> =
        sqlx::query_as(query).bind(format!("question/{kind}")).fetch_all(&mut *database).await?;
    stored.retain(|(_, identity, _)| wanted.remove(identity).is_none());
    if !stored.is_empty() {
        sqlx::query("UPDATE quarantine SET is_gone = 1, gone_at = ? WHERE id IN (SELECT value FROM json_each(?))")
            .bind(message.received.as_microsecond())
            .bind(serde_json::to_string(&Vec::from_iter(stored.iter().map(|(number, ..)| number)))?)
            .execute(&mut *database)
            .await?;
    }
    rejects::insert(database, message.id, &Vec::from_iter(wanted.into_values()), message.file).await?;
    let closed: BTreeSet<_> =
        stored.into_iter().map(|(.., id)| id).filter(|id| open.iter().all(|question| question.id != *id)).collect();
    Ok(closed.into_iter().collect())
}

/// Marks the strata of a sheet that has come only in part.
pub async fn note_unfinished(
    database: &mut SqliteConnection,
    message: Message<'_>,
    [sheet, sending]: [&str; 2],
    blocks: &[&Block],
) -> sqlx::Result<()> {
    let reject = |block: &Block| {
        let RowLabels { kind, stratum, species, run, .. } = &block.labels;
        let raw =
            format!("sending {sending} of {}: {:?}", message.file, (kind.as_deref(), stratum.as_deref(), species, run));
        let clues = Clues {
            sheet: Some(sheet.to_owned()),
            sending: Some(sending.to_owned()),
            head_tag: None,
            ..clues(block, Hold::Unfinished)
        };
        Reject::whole(raw.as_bytes(), "only a part of this sheet has come; let its upload finish, or send it again")
            .with_clues(clues)
    };
    rejects::insert(database, message.id, &Vec::from_iter(by_stratum(blocks.iter().copied()).map(reject)), message.file)
        .await
}
