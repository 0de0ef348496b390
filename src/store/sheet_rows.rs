//! The fates of the rows that sheets have sent, other than those that count.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use sqlx::SqliteConnection;

use super::shelf::{Rulings, Shelf, records_of};
use crate::event::{Record, RowCount, RowLabels, fish_in, survey_row_ids};
use crate::ledger::{Unlogged, WhyUnlogged};
use crate::sheets::{Block, Outcome, resolve};

/// As of `time`, when the log had reached `position`.
pub async fn uncounted(database: &mut SqliteConnection, time: i64, position: i64) -> anyhow::Result<Vec<Unlogged>> {
    let (mut shelf, rulings, mut found) = (Shelf::default(), Rulings::load(database, position).await?, Vec::new());
    shelf.catch_up(database, time).await?;
    for kind in shelf.kinds() {
        shelf.load_blocks(database, &kind).await?;
        let saves = shelf.saves(&kind, &rulings, &BTreeSet::new());
        let outcome = resolve(&saves, &rulings.answers);
        let counted: HashSet<_> = outcome.counted.values().flatten().map(|own| own.block.number).collect();
        let (mut seen, mut others) = (HashSet::new(), Vec::new());
        for sending in &shelf.sendings {
            let is_needless = || {
                shelf
                    .sendings
                    .iter()
                    .any(|own| own.sheet == sending.sheet && own.is_finished() && own.takes_over_from(sending))
            };
            let reason = match () {
                () if rulings.has_undone(sending) => Some(WhyUnlogged::Undone),
                () if sending.is_finished() => None,
                () => Some(if is_needless() { WhyUnlogged::Repeated } else { WhyUnlogged::InQuestion }),
            };
            for block in shelf.blocks_of(sending, &kind) {
                match reason.or_else(|| (!seen.insert(block.number)).then_some(WhyUnlogged::Repeated)) {
                    Some(reason) => found.push(whole(block, sending.file.clone(), reason)),
                    None if counted.contains(&block.number) => {}
                    None if outcome.counts_rows_of(block) => {
                        found.push(whole(block, block.file.clone(), WhyUnlogged::Repeated))
                    }
                    None => others.push(block),
                }
            }
        }
        let winners =
            others.iter().filter_map(|block| outcome.counted.get(block.id.as_str())).flatten().map(|own| own.block);
        let records =
            records_of(database, Vec::from_iter(winners.chain(others.iter().copied()).map(|block| block.number)))
                .await?;
        let held: HashSet<_> =
            outcome.questions.iter().flat_map(|question| question.held()).map(|block| block.number).collect();
        others
            .into_iter()
            .for_each(|block| found.extend(row_by_row(block, held.contains(&block.number), &outcome, &records)));
    }
    Ok(found)
}

fn whole(block: &Block, source: Arc<str>, reason: WhyUnlogged) -> Unlogged {
    let count = RowCount { labels: block.labels.clone(), rows: block.rows.len() as u64, fish: block.fish };
    Unlogged { source, count, reason, row: None }
}

fn row_by_row(block: &Block, is_held: bool, outcome: &Outcome, records: &HashMap<i64, Record>) -> Vec<Unlogged> {
    let ids = |record: &Record| survey_row_ids(record.id(), record.body().events());
    let winners = outcome.counted.get(block.id.as_str()).into_iter().flatten();
    let (kept, record): (HashSet<_>, _) =
        (winners.flat_map(|own| ids(&records[&own.block.number])).collect(), &records[&block.number]);
    let rows = record.body().events().iter().zip(ids(record)).enumerate().filter(|(_, (event, _))| event.is_data());
    let unlogged = rows.map(|(at, (event, id))| {
        let reason = match () {
            () if is_held => WhyUnlogged::InQuestion,
            () if kept.contains(&id) => WhyUnlogged::Repeated,
            () => WhyUnlogged::Replaced,
        };
        let (count, id) = (
            RowCount { labels: RowLabels::of_event(event), rows: 1, fish: fish_in(event) },
            if block.rows.len() == 1 && !block.id.starts_with("survey/") { block.id.clone() } else { id },
        );
        Unlogged {
            source: block.file.clone(),
            count,
            reason,
            row: (reason != WhyUnlogged::Repeated).then(|| (record.lines.get(at).copied(), id)),
        }
    });
    unlogged.collect()
}
