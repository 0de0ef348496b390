//! Reads an RMIS file a piece at a time. Only its records are held, as most of its text is columns that are not read.

use std::collections::HashMap;

use anyhow::ensure;
use rayon::prelude::*;

use super::Reading;
use super::date::Order;
use super::fit::{Fit, Found};
use super::hints::Hints;
use super::identify::{Copies, Rival, take_rivals};
use super::sheets::rmis::has_damaged_id;
use super::text::{Piece, Text};
use crate::event::{Event, Name, Record, Recovery, Reject, content_hash};

const MOST_LINES: u64 = 3_000_000;
const PIECES_AT_ONCE: usize = 16;

#[derive(Default)]
struct Rows {
    records: Vec<Record>,
    /// These are numbered in the order of the whole file.
    without_ids: Vec<(Event, u32)>,
    rejects: Vec<Reject>,
    hints: Hints,
}

pub fn read(fit: &Fit, text: &mut Text, dates: Option<Order>) -> anyhow::Result<Reading> {
    ensure!(text.lines <= MOST_LINES, "it has more than {MOST_LINES} lines; split it by year");
    text.refuse_zero_bytes()?;
    text.rewind()?;
    let mut all = Rows::default();
    all.records.reserve(text.lines as usize);
    loop {
        let pieces = std::iter::from_fn(|| text.next_piece().transpose()).take(PIECES_AT_ONCE);
        let pieces = pieces.collect::<anyhow::Result<Vec<_>>>()?;
        if pieces.is_empty() {
            break;
        }
        for rows in pieces.par_iter().map(|piece| rows_of(fit, piece, dates)).collect::<anyhow::Result<Vec<_>>>()? {
            all.records.extend(rows.records);
            all.without_ids.extend(rows.without_ids);
            all.rejects.extend(rows.rejects);
            all.hints.add(rows.hints);
        }
    }
    number_rows_without_ids(&mut all)?;
    let rivals = take_rivals(&mut all.records);
    let raws = rows_as_written(fit, text, &rivals)?;
    all.rejects.extend(rivals.into_iter().map(|rival| rival.reject(&raws)));
    Ok(Reading::new(fit.layout.format, all.records, all.rejects, all.hints.warnings().collect()))
}

/// Heads with no id and no date differ in nothing. So as many again are the same heads, and another number may be others.
fn number_rows_without_ids(all: &mut Rows) -> anyhow::Result<()> {
    let is_bare = |event: &Event| matches!(event, Event::Recovery(head) if &*head.recovery_id == Recovery::NO_ID && head.date.is_none());
    let (mut alike, mut copies) = (HashMap::<_, u32>::new(), Copies::default());
    for (event, _) in all.without_ids.iter().filter(|(event, _)| is_bare(event)) {
        *alike.entry(content_hash(event)).or_default() += 1;
    }
    for (event, line) in std::mem::take(&mut all.without_ids) {
        let mut id = copies.id_for(&event);
        if is_bare(&event) {
            id = id.and_then(|id| Name::try_from(format!("{id}-of-{}", alike[&content_hash(&event)])).ok());
        }
        all.records.push(Record::event(event, id, Some(line))?);
    }
    Ok(())
}

fn rows_of(fit: &Fit, piece: &Piece, dates: Option<Order>) -> anyhow::Result<Rows> {
    let cells = Vec::from_iter(fit.header.rows_from(&piece.text, piece.first_line));
    let Found { events, rejects, hints, .. } = fit.take_all(cells.iter(), fit.style(cells.iter(), dates)?);
    let mut rows = Rows { records: Vec::with_capacity(events.len()), rejects, hints, ..Rows::default() };
    for (event, line, _) in events {
        match has_damaged_id(&event) {
            true => rows.without_ids.push((event, line)),
            false => rows.records.push(Record::event(event, None, Some(line))?),
        }
    }
    Ok(rows)
}

fn rows_as_written(fit: &Fit, text: &mut Text, rivals: &[Rival]) -> anyhow::Result<HashMap<u32, String>> {
    let mut raws: HashMap<_, _> = rivals.iter().map(|rival| (rival.line, String::new())).collect();
    text.rewind()?;
    while !raws.is_empty()
        && let Some(piece) = text.next_piece()?
    {
        for row in fit.header.rows_from(&piece.text, piece.first_line) {
            raws.entry(row.line).and_modify(|raw| row.raw.clone_into(raw));
        }
    }
    Ok(raws)
}
