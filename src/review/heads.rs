//! Exceptions in the join of heads to lab reads.

use std::collections::HashSet;

use super::effects::{contribution_of, fish_per_tag};
use super::exception::Exception;
use super::matching::{Numbered, Pair, differ_in_one_place, lengths_agree, pairs};
use crate::abundance::Stratum;
use crate::event::{Amount, Event, FactRef, LabRead, Name, without_zeros};
use crate::finding::Code;
use crate::ledger::StratumId;
use crate::season::Season;
use crate::tally::field;
use crate::words::counted;

/// Past this many pairs, near misses are not looked for.
const MOST_COMPARISONS: usize = 4_000_000;

struct Head<'a> {
    stratum: &'a Stratum,
    fact: &'a FactRef,
    tag: &'a Name,
}

struct Read<'a> {
    stratum: &'a Stratum,
    fact: &'a FactRef,
    read: &'a LabRead,
}

pub(super) fn head_exceptions(season: &Season) -> Vec<Exception> {
    let (mut heads, mut reads, mut found) = (Vec::new(), Vec::new(), Vec::new());
    for (id, stratum) in
        season.strata().iter().filter(|(id, _)| !matches!(id, StratumId::Pool(_) | StratumId::Unplaced(_)))
    {
        let (own_heads, own_reads, unlisted) = unjoined(stratum);
        let waiting = unlisted.saturating_sub(own_reads.len() as u64);
        if waiting > 0 {
            let problem =
                format!("{} no lab read", counted(waiting, "head with no number has", "heads with no number have"));
            found.push(at_stake(season, Exception::new(Code::HeadWithoutRead, stratum, problem), stratum, waiting));
        }
        heads.extend(own_heads);
        // Reads stand for the heads that a tally counts and does not list.
        if *id == StratumId::UnmatchedReads
            || (own_reads.len() as u64 > unlisted && (stratum.tally.heads_taken > 0 || stratum.clipped_total.is_none()))
        {
            reads.extend(own_reads);
        }
    }
    let numbers = (Vec::from_iter(heads.iter().map(Head::numbered)), Vec::from_iter(reads.iter().map(Read::numbered)));
    let mut matches = pairs(&numbers.0, &numbers.1);
    matches.retain(|pair| reads[pair.read].could_be_of(&heads[pair.head]));
    matches.sort_by_key(|pair| heads[pair.head].tag);
    found.extend(matches.iter().map(|pair| likely_match(season, &heads[pair.head], &reads[pair.read], pair)));

    let (joined_heads, joined_reads): (HashSet<_>, HashSet<_>) =
        matches.iter().map(|pair| (pair.head, pair.read)).unzip();
    let reads: Vec<_> =
        reads.iter().enumerate().filter(|(index, _)| !joined_reads.contains(index)).map(|(_, read)| read).collect();
    let candidates = if heads.len() * reads.len() <= MOST_COMPARISONS { &reads[..] } else { &[] };
    for (_, head) in heads.iter().enumerate().filter(|(index, _)| !joined_heads.contains(index)) {
        let is_near = |read: &&&Read| {
            differ_in_one_place(head.tag, &read.read.head_tag)
                && lengths_agree(&head.numbered(), &read.numbered()) == Some(true)
        };
        let hint = candidates.iter().find(is_near).map_or(String::new(), |read| {
            format!("; the read of {} differs in one place and has the same length", read.read.head_tag)
        });
        let exception =
            Exception::new(Code::HeadWithoutRead, head.stratum, format!("head {} has no lab read{hint}", head.tag));
        found.push(at_stake(season, exception.of(head.fact, "head_tag"), head.stratum, 1));
    }
    found.extend(reads.iter().map(|read| read_without_head(season, read)));
    found
}

fn likely_match(season: &Season, head: &Head, read: &Read, pair: &Pair) -> Exception {
    let others = if pair.support > 1 { format!(", as in {} pairs", pair.support) } else { String::new() };
    let lengths = match (pair.lengths_agree, head.numbered().length_mm.zip(read.numbered().length_mm)) {
        (Some(false), Some((field, lab))) => format!("the lengths differ: {field:.0} and {lab:.0} mm"),
        (Some(_), _) => "the lengths agree".to_owned(),
        (None, _) => "there is no length to compare".to_owned(),
    };
    let problem = format!(
        "the read of {} is probably of head {}: one has an extra character{others}; {lengths}",
        read.read.head_tag, head.tag
    );
    let with_read = |examined| {
        let tally = field::with_read(&head.stratum.tally, examined, read.read).with_codes_of(&season.ledger().catalog);
        contribution_of(
            season,
            &Stratum {
                tally: tally.into(),
                total: head.stratum.total,
                clipped_total: head.stratum.clipped_total,
                ..Stratum::default()
            },
        )
    };
    // A read that names its stratum counts there already, though not as its own fish.
    let before =
        if std::ptr::eq(head.stratum, read.stratum) { with_read(None) } else { contribution_of(season, head.stratum) };
    let change = with_read(Some(head.fact)).zip(before);
    let exception =
        Exception { value: head.tag.to_string(), ..Exception::new(Code::LikelyMatch, head.stratum, problem) };
    exception
        .of(read.fact, "head_tag")
        .with_effect(change.map(|(after, before)| after - before), "change in the stratum's contributions if joined")
}

fn at_stake(season: &Season, exception: Exception, stratum: &Stratum, heads: u64) -> Exception {
    let per_head = contribution_of(season, stratum).map(|fish| fish / stratum.tally.heads_taken.max(1) as f64);
    exception
        .with_effect(per_head.map(|fish| fish * heads as f64), "of the contributions are inferred from the other heads")
}

fn read_without_head(season: &Season, read: &Read) -> Exception {
    let problem = format!("the read of {} matches no head, or heads in several strata", read.read.head_tag);
    let fish = read.read.tag_code.as_ref().and_then(|code| fish_per_tag(season, read.stratum, code));
    Exception::new(Code::ReadWithoutHead, read.stratum, problem)
        .of(read.fact, "head_tag")
        .with_effect(fish, "are counted for it")
}

impl Head<'_> {
    fn numbered(&self) -> Numbered<'_> {
        let length = match &self.fact.event {
            Event::Fish(fish) => fish.length_mm,
            Event::Carcass(carcass) => carcass.length_mm,
            _ => None,
        };
        Numbered { number: self.tag, length_mm: length.map(Amount::get) }
    }
}

impl Read<'_> {
    fn numbered(&self) -> Numbered<'_> {
        Numbered { number: &self.read.head_tag, length_mm: self.read.length_mm.map(Amount::get) }
    }

    fn could_be_of(&self, head: &Head) -> bool {
        head.fact.event.stratum_of_fish().is_some_and(|name| self.read.agrees_with(&name))
    }
}

/// A stratum's heads with no read and its reads with no head, and how many heads it counts without numbers.
fn unjoined(stratum: &Stratum) -> (Vec<Head<'_>>, Vec<Read<'_>>, u64) {
    let (mut heads, mut reads, mut unlisted) = (Vec::new(), Vec::new(), 0);
    for fact in stratum.tally.with_interviews() {
        match &fact.event {
            Event::LabRead(read) => reads.push(Read { stratum, fact, read }),
            Event::Tally(tally) => unlisted += u64::from(tally.heads_taken()) - tally.head_tags.len() as u64,
            _ => {}
        }
        let tags = fact.event.examination().into_iter().flat_map(|(_, tags)| tags);
        heads.extend(tags.map(|tag| Head { stratum, fact, tag }));
    }
    let listed: HashSet<_> = heads.iter().map(|head| without_zeros(head.tag)).collect();
    let mut seen: HashSet<_> = reads.iter().map(|read| without_zeros(&read.read.head_tag)).collect();
    reads.retain(|read| !listed.contains(without_zeros(&read.read.head_tag)));
    heads.retain(|head| seen.insert(without_zeros(head.tag)));
    (heads, reads, unlisted)
}
