//! A sheet whose stratum or dates were mended, and which was then saved under a new name.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::block::Block;
use super::copies::Copies;
use super::evidence::{are_recognisable, share_lengths};
use super::gains::is_beyond_chance;
use super::history::History;
use super::lacking::remove;
use super::question::{Asker, Doubt, Question};
use crate::event::{Reply, Spelling, name_key};

/// Where more records than this are alike, it is by chance.
const MOST_ALIKE: usize = 8;

/// An earlier series and a later one, and for a change of dates their sheets and the shift in days.
type Change<'a> = (&'a str, &'a str, Option<([usize; 2], i64)>);

pub fn follow_moves<'a>(sheets: &[History<'a>], counting: &mut Vec<Copies<'a, '_>>, asker: &mut Asker<'a, '_>) {
    if sheets.len() < 2 {
        return;
    }
    let blocks: Vec<_> = counting.iter().map(Copies::block).collect();
    let mut by_series: HashMap<&str, Vec<usize>> = HashMap::new();
    blocks.iter().enumerate().for_each(|(at, block)| by_series.entry(&block.series).or_default().push(at));
    let mut dropped: HashSet<usize> = HashSet::new();
    for ((old_series, new_series, redating), pairs) in changes(sheets, counting, &blocks) {
        let shift = redating.map_or(0, |(_, shift)| shift);
        let is_in_sheet = |at: usize, side: usize| {
            redating.is_none_or(|(own, _)| counting[at].held.iter().any(|held| held.sheet == own[side]))
        };
        let of = |series: &str, side: usize| {
            Vec::from_iter(by_series[series].iter().copied().filter(|at| is_in_sheet(*at, side)))
        };
        let (mut old, mut new) = (of(old_series, 0), of(new_series, 1));
        let compared = old.iter().filter(|at| blocks[**at].has_weight).count();
        let days = |places: &[usize], shift: i64| {
            HashSet::<_>::from_iter(places.iter().map(|at| blocks[*at].day().map(|day| day + shift)))
        };
        let (old_days, new_days) = (days(&old, shift), days(&new, -shift));
        old.retain(|at| new_days.contains(&blocks[*at].day()));
        new.retain(|at| old_days.contains(&blocks[*at].day()));
        let compared =
            if redating.is_some() { compared } else { old.iter().filter(|at| blocks[**at].has_weight).count() };

        let matched: Vec<_> = pairs.iter().map(|pair| pair.map(|at| blocks[at])).collect();
        let known: Vec<_> = pairs.iter().filter(|pair| are_same_fish(pair.map(|at| blocks[at]))).copied().collect();
        let is_whole_change = 2 * pairs.len() > compared;
        if !is_whole_change || (known.len() == 1 && pairs.len() == 1) || old_series == new_series {
            let taken = if is_whole_change { &pairs } else { &known };
            [old, new] = [0, 1].map(|side| taken.iter().map(|pair| pair[side]).collect());
        }
        let [first_old, first_new] = matched[0];
        // What an earlier release counted stays until someone says otherwise, and so does a run that one file lacks.
        let is_sure = !(first_old.is_adopted && first_new.is_adopted)
            && (first_old.labels.run.is_none() || first_new.labels.run.is_some());
        let is_suspect = is_beyond_chance(&matched, compared)
            || (redating.is_none() && pairs.len() >= compared && look_renamed(&matched));
        let reply = match () {
            () if !known.is_empty() && is_sure => Some(Reply::Replace),
            () if old.is_empty() || (known.is_empty() && !is_suspect) => continue,
            () => {
                let own = pairs[0].map(|at| counting[at].held[0]);
                let [old, new] = [&old, &new].map(|places| Vec::from_iter(places.iter().map(|at| blocks[*at])));
                let sheets = own.map(|held| sheets[held.sheet].sheet());
                let question = Question::new(Doubt::LookAlike, old.clone(), new, sheets, own[1].claim.since.file);
                asker.ask(
                    question.named([old_series, new_series, if redating.is_some() { &first_old.id } else { "" }], &old),
                )
            }
        };
        match reply {
            Some(Reply::Replace) => dropped.extend(old),
            Some(Reply::Withdraw) => dropped.extend(new),
            Some(Reply::Both) => {}
            None => old.into_iter().for_each(|at| counting[at].is_asked = true),
        }
    }
    remove(counting, &dropped);
}

/// The pairs of records with the same rows that no sheet lists together, the earlier first.
fn changes<'a>(sheets: &[History], counting: &[Copies], blocks: &[&'a Block]) -> BTreeMap<Change<'a>, Vec<[usize; 2]>> {
    let mut alike: BTreeMap<_, Vec<usize>> = BTreeMap::new();
    for (at, block) in blocks
        .iter()
        .enumerate()
        .filter(|(at, block)| !counting[*at].is_asked && (block.has_weight || block.is_of("lab_read")))
    {
        alike.entry((block.content, Ok(block.day()))).or_default().push(at);
        alike.entry((block.content, Err(&block.series))).or_default().push(at);
    }
    let series: Vec<HashSet<&str>> =
        sheets.iter().map(|sheet| sheet.claims.values().map(|claim| claim.block.series.as_str()).collect()).collect();
    let mut changes: BTreeMap<Change, BTreeSet<[usize; 2]>> = BTreeMap::new();
    for mut places in alike.into_values().filter(|places| (2..=MOST_ALIKE).contains(&places.len())) {
        places.sort_by_key(|at| {
            counting[*at].held.iter().map(|held| (held.claim.since.saved, held.claim.since.read)).min()
        });
        for (later, new) in places.iter().enumerate() {
            for old in &places[..later] {
                let (one, other) = (blocks[*old], blocks[*new]);
                let lists = |at: usize, block: &Block| {
                    counting[at].held.iter().any(|held| match one.series == other.series {
                        true => sheets[held.sheet].claims.contains_key(block.id.as_str()),
                        false => series[held.sheet].contains(block.series.as_str()),
                    })
                };
                // The ledger files other spellings together, and finds the copies among them.
                if (one.slot() == other.slot() && (one.crew.is_none() || other.crew.is_none()))
                    || name_key(&one.id) == name_key(&other.id)
                    || lists(*old, other)
                    || lists(*new, one)
                {
                    continue;
                }
                let shift = other.day().zip(one.day()).map_or(0, |(new, old)| new - old);
                let last_sheet = |at: &usize| counting[*at].held.last().map_or(0, |held| held.sheet);
                let redating = (one.series == other.series).then(|| ([old, new].map(last_sheet), shift));
                changes.entry((&one.series, &other.series, redating)).or_default().insert([*old, *new]);
            }
        }
    }
    changes.into_iter().map(|(change, pairs)| (change, Vec::from_iter(pairs))).collect()
}

/// For two records with the same rows.
fn are_same_fish([old, new]: [&Block; 2]) -> bool {
    let rows = old.all_rows();
    match () {
        // A disc tag is found again and again, and head numbers can repeat between strata.
        () if old.is_of("recapture") && old.day() != new.day() => share_lengths(&rows, &rows),
        () => are_recognisable(&rows, if old.series == new.series { 1 } else { 2 }),
    }
}

/// Whether too few counts to rule out chance are worth a question all the same.
fn look_renamed(pairs: &[[&Block; 2]]) -> bool {
    let [old, new] = pairs[0].map(|block| &block.labels);
    let [one, other] = [old, new].map(|labels| labels.stratum.as_deref().unwrap_or_default().to_lowercase());
    let holds =
        |long: &str, short: &str| short.split_whitespace().all(|word| long.split_whitespace().any(|own| own == word));
    let names_resemble = one != other
        && (holds(&one, &other) || holds(&other, &one) || Spelling::of(&one).is_near(&Spelling::of(&other)));
    let has_tags = pairs
        .iter()
        .any(|[old, _]| old.is_additive && old.rows.len() > 1 && old.rows.iter().any(|row| !row.tags.is_empty()));
    let variety =
        pairs.iter().filter(|[old, _]| old.has_weight).map(|[old, _]| old.content).collect::<BTreeSet<_>>().len();
    (names_resemble && old.species == new.species && pairs[0][0].has_weight) || has_tags || variety >= 2
}
