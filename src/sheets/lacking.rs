//! Rows that one sheet has lost while a copy of it still has them.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::agreement::Agreement;
use super::block::{Block, MINUTES_PER_DAY};
use super::copies::Copies;
use super::evidence::are_recognisable;
use super::history::History;
use super::question::{Asker, Doubt, Question};
use crate::event::Reply;

/// A crew mends a date in its own file, and the office's master sheet still has the old one.
pub fn follow_deletions<'a>(
    sheets: &[History<'a>],
    agreement: &Agreement,
    counting: &mut Vec<Copies<'a, '_>>,
    asker: &mut Asker<'a, '_>,
) {
    for (number, sheet) in sheets.iter().enumerate().filter(|(_, sheet)| !sheet.dropped.is_empty() && sheets.len() > 1)
    {
        let mut in_doubt: BTreeMap<i64, Vec<usize>> = BTreeMap::new();
        let mut moved = HashSet::new();
        for (at, copies) in counting.iter().enumerate().filter(|(_, copies)| !copies.is_asked) {
            let (first, block) = (copies.held[0], copies.block());
            let Some(dropped) =
                sheet.dropped.get(block.id.as_str()).filter(|dropped| dropped.block.content == block.content)
            else {
                continue;
            };
            let is_known = block.is_additive && are_recognisable(&block.all_rows(), 1);
            // A row that was cut from one sheet and pasted into another is in no doubt.
            let was_pasted = first.claim.since.saved > dropped.by.saved && !dropped.has_moved;
            if first.claim.since.insists && first.claim.since.saved > dropped.by.saved {
                continue;
            }
            if is_known && dropped.has_moved {
                moved.insert(at);
            } else if !was_pasted
                && (is_known
                    || !block.is_additive
                    || copies.held.iter().any(|held| agreement.vouches_for(number, held.sheet)))
            {
                in_doubt.entry(dropped.by.saved).or_default().push(at);
            }
        }
        for places in in_doubt.into_values() {
            moved.extend(ask(places, sheet, sheets, counting, asker));
        }
        remove(counting, &moved);
    }
}

/// A sheet is saved under a new name, with a day deleted.
pub fn ask_of_renamed_sheets<'a>(
    sheets: &[History<'a>],
    agreement: &Agreement,
    counting: &mut Vec<Copies<'a, '_>>,
    asker: &mut Asker<'a, '_>,
) {
    let mut kin: Vec<_> = agreement.kin();
    if kin.is_empty() {
        return;
    }
    kin.iter_mut().for_each(|pair| pair.sort_by_key(|sheet| (sheets[*sheet].last.saved, sheets[*sheet].last.read)));
    kin.sort_by_key(|[_, later]| sheets[*later].last.saved);
    let places: HashMap<_, _> = counting
        .iter()
        .enumerate()
        .flat_map(|(at, copies)| copies.held.iter().map(move |held| (held.claim.block.number, at)))
        .collect();
    let mut deleted = HashSet::new();
    for [earlier, later] in kin.into_iter().map(|pair| pair.map(|sheet| &sheets[sheet])) {
        let lacking = lacked_by(earlier, later).into_iter().filter_map(|block| places.get(&block.number).copied());
        let lacking: Vec<_> = lacking.filter(|at| !counting[*at].is_asked).collect();
        // They may have been put back since.
        let is_current = |at: &usize| {
            counting[*at].held.iter().any(|held| {
                sheets[held.sheet].last.saved > later.last.saved && held.claim.since.saved > later.last.saved
            })
        };
        let is_newcomer = |block: &&&Block| !earlier.claims.contains_key(block.id.as_str());
        let newcomers: HashSet<_> = later.last.blocks.iter().filter(is_newcomer).map(|block| block.content).collect();
        let lacking = lacking.into_iter().filter(|at| !is_current(at));
        // As in one sheet, the same rows under another date were moved there.
        let (moved, lacking): (Vec<_>, _) = lacking
            .partition(|at| counting[*at].block().is_additive && newcomers.contains(&counting[*at].block().content));
        deleted.extend(moved);
        deleted.extend(ask(lacking, later, sheets, counting, asker));
    }
    remove(counting, &deleted);
}

/// A workbook is saved without one of its sheets. Rows that another sheet has too, as when it was renamed, are in no doubt.
pub fn ask_of_deleted_tabs<'a>(sheets: &[History<'a>], counting: &mut Vec<Copies<'a, '_>>, asker: &mut Asker<'a, '_>) {
    let mut deleted = HashSet::new();
    for (number, sheet) in sheets.iter().enumerate() {
        // A workbook that is filled anew for each day or week may name its sheet after that.
        let Some(deletion) = sheet.last.deletion.filter(|later| {
            later.is_whole
                || later.first_day.is_none()
                || later.first_day <= sheet.last.last_day()
                || later.keeps_others
        }) else {
            continue;
        };
        let is_only_here = |copies: &Copies| {
            copies.held.last().is_some_and(|held| held.sheet == number)
                && copies.held.iter().all(|held| sheets[held.sheet].last.deletion.is_some())
        };
        let places: Vec<_> =
            (0..counting.len()).filter(|at| is_only_here(&counting[*at]) && !counting[*at].is_asked).collect();
        let blocks: Vec<_> = places.iter().map(|at| counting[*at].block()).collect();
        let question = Question::new(Doubt::Gone, blocks, Vec::new(), [sheet.sheet(), deletion.sheet], deletion.file)
            .named_by_old("workbook");
        if deletion.is_whole || (!places.is_empty() && asker.ask(question) == Some(Reply::Replace)) {
            deleted.extend(places);
        }
    }
    remove(counting, &deleted);
}

/// Each sheet that is a copy of an earlier one and has all its records, with that one.
pub fn successions<'a>(sheets: &[History<'a>], agreement: &Agreement) -> Vec<[&'a str; 2]> {
    let pairs = agreement
        .kin()
        .into_iter()
        .flat_map(|[one, other]| [[&sheets[one], &sheets[other]], [&sheets[other], &sheets[one]]]);
    let succeeds = |[later, earlier]: &[&History; 2]| {
        later.last.saved > earlier.last.saved && earlier.claims.keys().all(|id| later.claims.contains_key(id))
    };
    pairs.filter(succeeds).map(|pair| pair.map(History::sheet)).collect()
}

/// Nothing, unless `later` looks like the whole of `earlier` and not an extract.
fn lacked_by<'a>(earlier: &History<'a>, later: &History) -> Vec<&'a Block> {
    let (old, new) = (earlier.last, later.last);
    let first = |span: Option<[i64; 2]>| span.map(|[first, _]| first.div_euclid(MINUTES_PER_DAY));
    if old.laptop != new.laptop || !old.is_listed || !new.is_listed || first(old.span()) != first(new.span()) {
        return Vec::new();
    }
    let mut lacking: Vec<_> =
        old.blocks.iter().copied().filter(|block| !later.claims.contains_key(block.id.as_str())).collect();
    if !lacking.is_empty() {
        let (series, slots): (HashSet<_>, HashSet<_>) =
            new.blocks.iter().map(|block| (block.series.as_str(), block.slot())).unzip();
        lacking.retain(|block| series.contains(block.series.as_str()) && !slots.contains(block.slot()));
    }
    let last_day = new.last_day();
    let days_cut_off =
        lacking.iter().map(|block| block.day()).filter(|day| *day > last_day).collect::<HashSet<_>>().len();
    lacking.retain(|block| block.day() <= last_day || days_cut_off == 1);
    if 2 * lacking.len() < old.blocks.len() { lacking } else { Vec::new() }
}

/// Returns those of `places` that are to stop counting.
fn ask<'a>(
    places: Vec<usize>,
    lacking: &History<'a>,
    sheets: &[History<'a>],
    counting: &mut [Copies<'a, '_>],
    asker: &mut Asker<'a, '_>,
) -> Vec<usize> {
    let Some(first) = places.first() else { return places };
    let own = [sheets[counting[*first].held[0].sheet].sheet(), lacking.sheet()];
    let blocks = places.iter().map(|at| counting[*at].block()).collect();
    let reply =
        asker.ask(Question::new(Doubt::Gone, blocks, Vec::new(), own, lacking.last.file).named_by_old("copies"));
    places.iter().for_each(|at| counting[*at].is_asked = true);
    if reply == Some(Reply::Replace) { places } else { Vec::new() }
}

pub fn remove(counting: &mut Vec<Copies>, places: &HashSet<usize>) {
    let mut numbers = 0..;
    counting.retain(|_| numbers.next().is_some_and(|at| !places.contains(&at)));
}
