//! Two sheets that count one day at a weir under different times, as a daily summary and a log of its checks do.

use std::collections::{BTreeMap, HashSet};

use super::copies::Copies;
use super::history::History;
use super::question::{Asker, Doubt, Question};
use crate::event::Reply;

/// The places of the records of two sheets, on the days that both have records which the other lacks.
#[derive(Default)]
struct Pair {
    days: usize,
    days_alike: usize,
    places: [Vec<usize>; 2],
}

pub fn ask<'a>(sheets: &[History<'a>], counting: &mut Vec<Copies<'a, '_>>, asker: &mut Asker<'a, '_>) {
    let mut days: BTreeMap<_, BTreeMap<usize, Vec<usize>>> = BTreeMap::new();
    for (at, copies) in counting.iter().enumerate().filter(|(_, copies)| sheets.len() > 1 && !copies.is_asked) {
        let block = copies.block();
        if block.is_of("passage_count") && block.has_weight {
            let latest = copies
                .held
                .iter()
                .map(|held| held.sheet)
                .max_by_key(|sheet| sheets[*sheet].last.saved)
                .unwrap_or_default();
            days.entry((&block.series, block.day())).or_default().entry(latest).or_default().push(at);
        }
    }
    let mut pairs: BTreeMap<(&String, [usize; 2]), Pair> = BTreeMap::new();
    for ((series, _), by_sheet) in days {
        let mut by_sheet = Vec::from_iter(by_sheet);
        by_sheet.sort_by_key(|(sheet, _)| (sheets[*sheet].last.saved, sheets[*sheet].last.read));
        for [(earlier, old), (later, new)] in by_sheet.array_windows() {
            let lacked = |places: &[usize], sheet: usize| {
                Vec::from_iter(
                    places
                        .iter()
                        .copied()
                        .filter(|at| !sheets[sheet].claims.contains_key(counting[*at].block().id.as_str())),
                )
            };
            let own = [lacked(old, *later), lacked(new, *earlier)];
            if own.iter().all(|places| !places.is_empty()) {
                let [old_fish, new_fish] =
                    own.each_ref().map(|places| places.iter().map(|at| counting[*at].block().fish).sum::<f64>());
                let has_whole_day = own.iter().flatten().any(|at| !counting[*at].block().is_timed);
                let pair = pairs.entry((series, [*earlier, *later])).or_default();
                (pair.days, pair.days_alike) =
                    (pair.days + 1, pair.days_alike + usize::from(old_fish == new_fish || has_whole_day));
                pair.places.iter_mut().zip(own).for_each(|(all, own)| all.extend(own));
            }
        }
    }
    let mut dropped = HashSet::new();
    for ((series, numbers), Pair { places, .. }) in
        pairs.into_iter().filter(|(_, pair)| 2 * pair.days_alike > pair.days)
    {
        let [old, new] = places.each_ref().map(|places| Vec::from_iter(places.iter().map(|at| counting[*at].block())));
        let own = numbers.map(|sheet| sheets[sheet].sheet());
        let question = Question::new(Doubt::Retimed, old.clone(), new, own, sheets[numbers[1]].last.file);
        match asker.ask(question.named([own[0], own[1], series, "times"], &old)) {
            Some(Reply::Replace) => dropped.extend(&places[0]),
            Some(Reply::Withdraw) => dropped.extend(&places[1]),
            _ => places[0].iter().for_each(|at| counting[*at].is_asked = true),
        }
    }
    super::lacking::remove(counting, &dropped);
}
