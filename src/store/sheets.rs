//! What a batch of a sheet, an answer or an undoing does to the log.

use std::collections::{BTreeSet, HashMap, HashSet};

use sqlx::SqliteConnection;

use super::entries::{self, Message, NewEntry};
use super::pieces::{self, Piece};
use super::shelf::{Rulings, Sending, Shelf};
use super::{questions, rejects, settle};
use crate::event::{Answer, Event, Name, OpenQuestion, Receipt, Record, Reply};
use crate::sheets::{Block, Outcome, Question, resolve};

/// An answer can bring a further question to light, as when three files have one day.
const MOST_ROUNDS_OF_ANSWERS: usize = 10;

/// Stores `pieces`, and lets each sheet count that is now whole.
pub async fn take(
    database: &mut SqliteConnection,
    shelf: &mut Shelf,
    message: Message<'_>,
    pieces: &[Piece<'_>],
    receipt: &mut Receipt,
) -> anyhow::Result<()> {
    for piece in pieces {
        pieces::insert(database, message.id, message.file, piece, &HashMap::new()).await?;
    }
    let arrived = shelf.catch_up(database, i64::MAX).await?;
    let mut kinds = BTreeSet::new();
    for sending in arrived.iter().map(|place| &shelf.sendings[*place]) {
        let has_say = |other: &&Sending| {
            std::ptr::eq(*other, sending)
                || sending.has_other_tabs_than(other)
                || (sending.heading.is_whole && other.sheet == sending.sheet)
        };
        kinds.extend(shelf.sendings.iter().filter(has_say).flat_map(|own| own.runs.keys().cloned()));
    }
    for kind in &kinds {
        shelf.load_blocks(database, kind).await?;
    }
    let (finished, unfinished): (BTreeSet<_>, _) =
        arrived.into_iter().partition(|place| shelf.sendings[*place].is_finished());
    for sending in unfinished.iter().map(|place| &shelf.sendings[*place]) {
        let blocks: Vec<_> = kinds.iter().flat_map(|kind| shelf.blocks_of(sending, kind)).collect();
        questions::note_unfinished(database, message, [&sending.sheet, &sending.id()], &blocks).await?;
    }
    if finished.is_empty() {
        return Ok(());
    }
    let rulings = Rulings::load(database, i64::MAX).await?;
    let sendings: Vec<_> = finished.iter().map(|place| &shelf.sendings[*place]).collect();
    let mut covered = BTreeSet::new();
    for kind in &kinds {
        let saves = [&finished, &BTreeSet::new()].map(|without| shelf.saves(kind, &rulings, without));
        let before = resolve(&saves[0], &rulings.answers);
        let (mut answers, mut after) = (rulings.answers.clone(), resolve(&saves[1], &rulings.answers));
        for _ in 0..MOST_ROUNDS_OF_ANSWERS {
            let given: Vec<_> = after
                .questions
                .iter()
                .filter_map(|question| Some((question.id.clone(), senders_answer(sendings[0], question)?)))
                .collect();
            if given.is_empty() {
                break;
            }
            log_answers(database, message, &given).await?;
            answers.extend(given);
            after = resolve(&saves[1], &answers);
        }
        let sent: Vec<_> = sendings.iter().flat_map(|sending| shelf.blocks_of(sending, kind)).collect();
        let mut own = Receipt::default();
        apply(database, message, kind, [&before, &after], &sent, &mut own).await?;
        tell_sender(&after, &sendings[0].sheet, &sent, &mut own);
        receipt.settled.append(&mut own.settled);
        receipt.absorb(own);
        covered.extend(after.sheets_within(&sendings[0].sheet).map(str::to_owned));
    }
    // A sheet that has been emptied for the next day has mended nothing.
    let has_say =
        |sending: &&Sending| sending.heading.records.is_some_and(|records| records > 0 || sending.heading.is_whole);
    for sending in sendings.into_iter().filter(has_say) {
        rejects::clear_sheet(database, shelf, sending, &covered, message.received).await?;
    }
    Ok(())
}

/// After answers or undoings have been logged, which changed the rulings from `earlier`.
pub async fn review(
    database: &mut SqliteConnection,
    shelf: &mut Shelf,
    message: Message<'_>,
    earlier: &Rulings,
    receipt: &mut Receipt,
) -> anyhow::Result<()> {
    let now = Rulings::load(database, i64::MAX).await?;
    shelf.catch_up(database, i64::MAX).await?;
    for kind in shelf.kinds() {
        shelf.load_blocks(database, &kind).await?;
        let saves = [earlier, &now].map(|rulings| shelf.saves(&kind, rulings, &BTreeSet::new()));
        let (before, after) = (resolve(&saves[0], &earlier.answers), resolve(&saves[1], &now.answers));
        apply(database, message, &kind, [&before, &after], &[], receipt).await?;
        let is_new = |question: &&Question| before.questions.iter().all(|known| known.id != question.id);
        after.questions.iter().filter(is_new).for_each(|question| {
            receipt.question(OpenQuestion { id: question.id.clone(), text: question.text(), rows: 0 })
        });
    }
    Ok(())
}

async fn apply(
    database: &mut SqliteConnection,
    message: Message<'_>,
    kind: &str,
    outcomes: [&Outcome<'_>; 2],
    sent: &[&Block],
    receipt: &mut Receipt,
) -> anyhow::Result<()> {
    let counting = settle::log_changes(database, message, outcomes, sent, receipt).await?;
    rejects::clear_by_identity(database, &Vec::from_iter(&counting), message.received).await?;
    receipt.settled.extend(questions::keep(database, message, kind, &outcomes[1].questions).await?);
    Ok(())
}

/// What `--answer` or `--whole` says to `question`. The sender speaks of its own file, whichever was saved first.
fn senders_answer(sending: &Sending, question: &Question) -> Option<Reply> {
    let reply = match (question.sheets.map(|sheet| sheet == sending.sheet), sending.heading.answer) {
        ([true, true], None) if sending.heading.is_whole => Reply::Replace,
        ([false, true], None) if sending.heading.insists && question.is_of_same_days() => Reply::Replace,
        ([true, false], Some(Reply::Replace)) => Reply::Withdraw,
        ([true, false], Some(Reply::Withdraw)) => Reply::Replace,
        ([false, false], _) | (_, None) => return None,
        (_, Some(reply)) => reply,
    };
    (reply != Reply::Both || question.allows_both()).then_some(reply)
}

async fn log_answers(
    database: &mut SqliteConnection,
    message: Message<'_>,
    given: &[(String, Reply)],
) -> anyhow::Result<()> {
    let name = |text: String| Name::try_from(format!("{text:.200}")).unwrap_or(Name::fixed("unnamed"));
    let mut new = Vec::new();
    for (question, reply) in given {
        let (author, reason) = (name(message.device.to_owned()), name(format!("sent with {}", message.file)));
        let id = name(format!("{}.{}", message.id, question.rsplit('/').next().unwrap_or_default()));
        let answer = Answer { question: name(question.clone()), answer: *reply, author, reason, at: message.received };
        new.push(NewEntry::of(message.id, &Record::event(Event::Answer(answer), Some(id), None)?, message.received));
    }
    Ok(entries::insert(database, &new).await?)
}

/// Completes a receipt that so far counts what changed in the log.
fn tell_sender(outcome: &Outcome, sheet: &str, sent: &[&Block], receipt: &mut Receipt) {
    let mut uncounted: HashSet<_> = sent.iter().map(|block| block.number).collect();
    for question in outcome.questions.iter().filter(|question| question.sheets.contains(&sheet)) {
        let held = question.held().iter().filter(|block| uncounted.remove(&block.number));
        let rows = held.map(|block| block.rows.len() as u64).sum();
        receipt.quarantined += rows;
        receipt.question(OpenQuestion { id: question.id.clone(), text: question.text(), rows });
    }
    let rows: u64 = sent.iter().map(|block| block.rows.len() as u64).sum();
    receipt.repeated = rows.saturating_sub(receipt.stored + receipt.quarantined);
    for block in sent.iter().filter(|block| uncounted.contains(&block.number) && !outcome.counts_rows_of(block)) {
        receipt.note_outdated(&block.id);
    }
}
