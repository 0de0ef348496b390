//! Tallies a stratum from crews' own records of fish examined and lab reads.

use std::collections::BTreeMap;

use super::Labels;
use super::ages::AgeReads;
use super::counts::StratumTally;
use crate::estimate::expansion::SampleCounts;
use crate::event::{Clip, Condition, Day, Event, LabRead, Name, StratumName, TagStatus, Tally, Total, without_zeros};
use crate::finding::{Code, Finding};
use crate::ledger::Index;
use crate::settings::Config;
use crate::words::{counted, some_of};

/// Which counts a fish and its head belong to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Class {
    Fresh,
    NonFresh,
    /// A carcass outside the clipped sample. Its tag only informs the mix of codes.
    MixOnly,
    /// A fish in a catch whose head would not normally have been taken.
    Outside,
}

/// One fish or carcass record.
struct Examined<'a> {
    class: Class,
    clip: Clip,
    signal: Option<bool>,
    count: u64,
    head_tag: Option<&'a Name>,
}

#[derive(Default)]
struct Tallier<'a> {
    stratum: StratumTally,
    /// The class of each fish that a head tag was put on. There should be only one.
    heads: BTreeMap<&'a Name, Vec<Class>>,
    /// Heads in tallies that do not list their tags.
    unlisted_heads: u64,
    by_detector: u64,
    clipped: [f64; 2],
    has_unknown_clips: bool,
    freshness_not_stated: u64,
}

/// The stratum's sample of tags. Its total comes later.
pub fn tally(name: &StratumName, index: &Index, config: &Config) -> StratumTally {
    let mut tallier = Tallier::default();
    index.field.get(name).for_each(|fact| tallier.add(&fact.event));
    let home = Some(name.clone());
    tallier.add_reads(index.reads.get(&home).filter_map(|fact| lab_read(&fact.event)));

    let mut stratum = tallier.finish();
    stratum.facts = index.field.get(name).chain(index.reads.get(&home)).cloned().collect();
    stratum.age_reads = AgeReads::of(index.field.get(name).map(|fact| &fact.event));
    stratum.labels = labels(name, index, config);
    stratum.is_for_tags = stratum
        .facts
        .iter()
        .any(|fact| matches!(fact.event, Event::Total(_) | Event::LabRead(_)) || fact.event.examination().is_some());
    stratum
}

/// Lab reads with no head to join, gathered so that they are counted and shown.
pub fn tally_unmatched(index: &Index) -> Option<StratumTally> {
    let facts: Vec<_> = index.reads.get(&None).cloned().collect();
    let reads = || facts.iter().filter_map(|fact| lab_read(&fact.event));
    let reason = format!(
        "waiting for field records: {} no head, or heads in several strata ({})",
        counted(facts.len() as u64, "lab read matches", "lab reads match"),
        some_of(reads().map(|read| &read.head_tag)),
    );
    let mut stratum = StratumTally {
        gap: Some(Finding::waiting(Code::ReadWithoutHead, reason)),
        detector_share: 1.0,
        is_for_tags: true,
        ..StratumTally::default()
    };
    stratum.labels.stratum = "unmatched lab reads".to_owned();
    for tag_code in reads().filter(|read| read.status == TagStatus::Read).filter_map(|read| read.tag_code.clone()) {
        stratum.tags.entry(tag_code).or_default().sampled += 1;
    }
    (!facts.is_empty()).then_some(StratumTally { facts, ..stratum })
}

fn lab_read(event: &Event) -> Option<&LabRead> {
    if let Event::LabRead(read) = event { Some(read) } else { None }
}

/// `stratum` as it would be with one more `read`: of a head that `examined` lists, or of one that nothing does.
pub fn with_read(stratum: &StratumTally, examined: Option<&Event>, read: &LabRead) -> StratumTally {
    let mut of_head = Tallier::default();
    examined.into_iter().for_each(|event| of_head.add(event));
    let mut tallier = Tallier { stratum: stratum.clone(), ..Tallier::default() };
    tallier.add_read(read, of_head.heads.values().flatten().next().copied().unwrap_or(tallier.unlisted_class()));
    tallier.stratum
}

/// For each head, without its leading zeros: whether its tag is expanded, and the day that it was taken.
pub fn heads_in_sample(stratum: &StratumTally) -> BTreeMap<&str, (bool, Day)> {
    let (mut tallier, mut heads) = (Tallier::default(), BTreeMap::new());
    stratum.facts.iter().for_each(|fact| tallier.add(&fact.event));
    for (day, tags) in stratum.facts.iter().filter_map(|fact| fact.event.examination()) {
        let is_sampled = |tag: &Name| tallier.heads[tag].iter().any(|class| *class != Class::Outside);
        heads.extend(tags.iter().map(|tag| (without_zeros(tag), (is_sampled(tag), day))));
    }
    heads
}

impl<'a> Tallier<'a> {
    fn add(&mut self, event: &'a Event) {
        match event {
            Event::Tally(tally) => self.add_tally(tally),
            Event::Fish(fish) => {
                let (count, head_tag) = (fish.count.unwrap_or(1).into(), fish.head_tag.as_ref());
                self.add_fish(
                    Examined { class: Class::Fresh, clip: fish.clip, signal: fish.signal, count, head_tag },
                    Class::Outside,
                );
            }
            Event::Carcass(carcass) => {
                let (count, head_tag) = (carcass.count.unwrap_or(1).into(), carcass.head_tag.as_ref());
                let class = self.class_of(carcass.condition, count);
                self.add_fish(
                    Examined { class, clip: carcass.clip, signal: carcass.signal, count, head_tag },
                    Class::MixOnly,
                );
            }
            Event::BadRow(_) => self.stratum.bad_rows += 1,
            _ => {}
        }
    }

    fn class_of(&mut self, condition: Option<Condition>, count: u64) -> Class {
        self.stratum.records_freshness |= matches!(condition, Some(Condition::Fresh | Condition::NonFresh));
        match condition {
            Some(Condition::Fresh) => Class::Fresh,
            Some(Condition::NonFresh) => Class::NonFresh,
            Some(Condition::Skeleton) => Class::MixOnly,
            None => {
                self.freshness_not_stated += count;
                Class::NonFresh
            }
        }
    }

    fn unlisted_class(&self) -> Class {
        if self.stratum.sample.non_fresh.examined > 0 { Class::NonFresh } else { Class::Fresh }
    }

    fn counts(&mut self, class: Class) -> &mut SampleCounts {
        if class == Class::Fresh { &mut self.stratum.sample.fresh } else { &mut self.stratum.sample.non_fresh }
    }

    fn add_tally(&mut self, tally: &'a Tally) {
        let counts = self.counts(Class::Fresh);
        counts.examined += u64::from(tally.examined);
        counts.flagged += u64::from(tally.flagged());
        self.by_detector += if tally.by_detector() { tally.examined.into() } else { 0 };
        self.clipped[0] += f64::from(tally.clipped.unwrap_or(0));
        self.has_unknown_clips |= tally.clipped.is_none();
        self.unlisted_heads += u64::from(tally.heads_taken()) - tally.head_tags.len() as u64;
        for head_tag in &tally.head_tags {
            self.heads.entry(head_tag).or_default().push(Class::Fresh);
        }
    }

    /// `stray` is the class of a head taken from a fish that was not flagged.
    fn add_fish(&mut self, fish: Examined<'a>, stray: Class) {
        let is_flagged = fish.signal.unwrap_or(fish.clip == Clip::Clipped);
        let left_out = &mut self.stratum.left_out;
        let left_out = match (fish.class, fish.signal, fish.clip) {
            (Class::MixOnly, ..) => Some(&mut left_out.skeletons),
            (_, None, Clip::Unknown) => Some(&mut left_out.unknown_clip),
            (_, None, Clip::PossiblyClipped) => Some(&mut left_out.possibly_clipped),
            _ => None,
        };
        let is_in_sample = left_out.map(|left_out| *left_out += fish.count).is_none();
        if is_in_sample {
            let counts = self.counts(fish.class);
            counts.examined += fish.count;
            counts.flagged += if is_flagged { fish.count } else { 0 };
            self.by_detector += if fish.signal.is_some() { fish.count } else { 0 };
            match fish.clip {
                Clip::Clipped => self.clipped[usize::from(fish.class != Class::Fresh)] += fish.count as f64,
                Clip::Unclipped => {}
                Clip::PossiblyClipped | Clip::Unknown => self.has_unknown_clips = true,
            }
        }
        if let Some(head_tag) = fish.head_tag {
            self.heads.entry(head_tag).or_default().push(if is_in_sample && is_flagged { fish.class } else { stray });
        }
    }

    fn add_reads(&mut self, reads: impl Iterator<Item = &'a LabRead>) {
        let mut by_head: BTreeMap<&Name, Vec<&LabRead>> = BTreeMap::new();
        let mut by_digits: BTreeMap<&str, Vec<&Name>> = BTreeMap::new();
        self.heads.keys().for_each(|head_tag| by_digits.entry(without_zeros(head_tag)).or_default().push(head_tag));
        let mut mended = Vec::new();
        for read in reads {
            let head_tag = match by_digits.get(without_zeros(&read.head_tag)).map(Vec::as_slice) {
                Some([only]) => only,
                _ => &read.head_tag,
            };
            mended.extend((*head_tag != read.head_tag).then(|| format!("{} as {head_tag}", read.head_tag)));
            by_head.entry(head_tag).or_default().push(read);
        }
        if !mended.is_empty() {
            let text = format!("head tags were matched without their leading zeros ({})", some_of(mended));
            self.stratum.findings.add(Code::ZerosRestored, text);
        }
        let unlisted_class = self.unlisted_class();
        let (mut listed_read, mut unlisted_read, mut in_doubt) = (0, 0, Vec::new());
        for (head_tag, reads) in by_head {
            let class = self.heads.get(head_tag).and_then(|classes| classes.iter().min().copied());
            *if class.is_some() { &mut listed_read } else { &mut unlisted_read } += 1;
            self.add_read(reads[0], class.unwrap_or(unlisted_class));
            if reads.iter().any(|read| (read.status, &read.tag_code) != (reads[0].status, &reads[0].tag_code)) {
                in_doubt.push(head_tag);
                self.stratum.heads_in_doubt.extend(reads.iter().map(|read| read.head_tag.clone()));
            }
        }

        let stratum = &mut self.stratum;
        stratum.heads_taken =
            self.heads.values().map(|classes| classes.len() as u64).sum::<u64>() + self.unlisted_heads;
        // A read that matches no listed head is taken for an unlisted one, which then is not waiting.
        stratum.heads_at_lab =
            self.heads.len() as u64 - listed_read + self.unlisted_heads.saturating_sub(unlisted_read);
        if unlisted_read > self.unlisted_heads && stratum.heads_taken > 0 {
            let text = format!(
                "{} no head in the field records",
                counted(unlisted_read - self.unlisted_heads, "lab read has", "lab reads have")
            );
            stratum.findings.add(Code::ReadWithoutHead, text);
        }
        if !in_doubt.is_empty() {
            let text =
                format!("the lab gave different results for one head ({}); void the wrong ones", some_of(in_doubt));
            stratum.findings.add(Code::ConflictingReads, text);
        }
    }

    /// Unresolved codes and blank wire count as read, as in the agencies' expansion.
    fn add_read(&mut self, read: &LabRead, class: Class) {
        let is_read = matches!(read.status, TagStatus::Read | TagStatus::Unresolved | TagStatus::BlankWire);
        match class {
            Class::Fresh | Class::NonFresh => {
                let counts = self.counts(class);
                counts.heads_processed += u64::from(read.status != TagStatus::NotProcessed);
                counts.tags_found += u64::from(!matches!(read.status, TagStatus::NotProcessed | TagStatus::NoTag));
                counts.tags_read += u64::from(is_read);
            }
            Class::MixOnly => self.stratum.sample.other_tags_read += u64::from(is_read),
            Class::Outside => {}
        }
        match (read.tag_code.clone().filter(|_| read.status == TagStatus::Read), class) {
            (Some(tag_code), Class::Outside) => self.stratum.tags.entry(tag_code).or_default().outside_sample += 1,
            (Some(tag_code), _) => self.stratum.tags.entry(tag_code).or_default().sampled += 1,
            (None, Class::Outside) => {}
            (None, _) => self.stratum.tags_without_group += u64::from(is_read),
        }
    }

    fn finish(self) -> StratumTally {
        let mut stratum = self.stratum;
        let examined = (stratum.sample.fresh + stratum.sample.non_fresh).examined;
        stratum.detector_share = self.by_detector as f64 / examined.max(1) as f64;
        stratum.clipped = (!self.has_unknown_clips).then_some(self.clipped);
        let reused: Vec<_> =
            self.heads.iter().filter(|(_, classes)| classes.len() > 1).map(|(head_tag, _)| head_tag).collect();
        let reused_count = reused.len();
        if reused_count > 0 {
            let text = format!("a head tag is on more than one fish ({}); its lab read counts once", some_of(reused));
            // One may be a slip. Many are probably fish entered twice.
            let is_provisional = 100 * reused_count > self.heads.len();
            stratum.findings.push(Finding::new(Code::ReusedHeadTag, text).slight_if(!is_provisional));
        }
        let undecided = stratum.left_out.unknown_clip + stratum.left_out.possibly_clipped;
        if 10 * undecided > examined + undecided {
            let text = format!(
                "{undecided} of {} fish have a blank, unknown or possible clip, and are not part of the sample",
                examined + undecided
            );
            stratum.findings.add(Code::UnclearClips, text);
        }
        if stratum.records_freshness && self.freshness_not_stated > 0 {
            let text = format!(
                "{} no condition and taken as non-fresh",
                counted(self.freshness_not_stated, "carcass with", "carcasses with")
            );
            stratum.findings.add(Code::NoCondition, text);
        }
        stratum
    }
}

fn labels(name: &StratumName, index: &Index, config: &Config) -> Labels {
    let settings = config.strata.get(&*name.stratum).cloned().unwrap_or_default();
    let events = || index.field.get(name).chain(index.creels.get(&name.stratum)).map(|fact| &fact.event);
    let mut totals: Vec<_> =
        events().filter_map(|event| if let Event::Total(total) = event { Some(total) } else { None }).collect();
    totals.sort_by_key(|total| std::cmp::Reverse(total.date));
    let from_totals =
        |label: fn(&Total) -> &Option<Name>| totals.iter().find_map(|total| label(total).as_ref()).map(Name::to_string);
    let day = |event: &Event| event.day().filter(|_| !matches!(event, Event::CreelDay(_)));
    Labels {
        agency: settings.agency.or_else(|| from_totals(|total| &total.agency)).unwrap_or_default(),
        fishery: settings.fishery.or_else(|| from_totals(|total| &total.fishery)).unwrap_or_default(),
        watershed: settings.watershed.or_else(|| from_totals(|total| &total.watershed)),
        year: totals
            .iter()
            .find_map(|total| total.year)
            .or(config.year)
            .or(events().filter_map(day).min().map(|day| day.year())),
        stratum: name.stratum.to_string(),
        species: Some(name.species),
        run: name.run,
        ..Labels::default()
    }
}
