//! Tallies a stratum from crews' own records of fish examined and lab reads.

use std::collections::{BTreeMap, BTreeSet};

use super::ages::AgeReads;
use super::counts::StratumTally;
use super::dates::RowsByDay;
use super::heads::{Class, HeadTag, Heads, READ_AHEAD, Reads, lab_read};
use super::interviews::{self, Kept};
use super::labels::labels;
use super::stray_reads::HeadDays;
use super::subsample::{Origins, Subsample};
use crate::estimate::carcass::SampleByCondition;
use crate::estimate::expansion::SampleCounts;
use crate::event::{
    Clip, Condition, Day, Event, Fact, FactRef, LabRead, Name, Rearing, StratumName, TagStatus, Tally, without_zeros,
};
use crate::finding::{Cited, Code, Finding, Findings};
use crate::ledger::{Index, Ledger, sort_out};
use crate::settings::Config;
use crate::words::{counted, some_of};

const FEWEST_KNOWN_CLIPS: f64 = 10.0;
const MOST_SINGLE_UNKNOWN_CLIPS: f64 = 0.2;

/// One fish or carcass record.
struct Examined<'a> {
    fact: &'a FactRef,
    /// Whether its condition is fresh or non-fresh.
    is_graded: bool,
    class: Class,
    clip: Clip,
    signal: Option<bool>,
    count: u64,
    head_tag: Option<&'a Name>,
    origin: Option<Rearing>,
}

#[derive(Default)]
struct Tallier<'a> {
    stratum: StratumTally,
    heads: Heads<'a>,
    /// Heads in tallies that do not list their tags.
    unlisted_heads: u64,
    unlisted_by_day: BTreeMap<Day, u64>,
    by_detector: u64,
    /// Fish in the sample whose clip is unknown, by day, fresh and not; and how many of them were recorded singly.
    unknown_clips: BTreeMap<Option<Day>, [f64; 2]>,
    single_unknown_clips: u64,
    freshness_not_stated: u64,
    /// Fish that are not part of the sample and gave no head.
    skeletons: Vec<&'a FactRef>,
    undecided: Vec<&'a FactRef>,
}

/// The stratum's sample of tags. Its total comes later.
pub fn tally(name: &StratumName, ledger: &Ledger, config: &Config) -> StratumTally {
    let (index, mut record_findings) = (&ledger.index, Findings::default());
    let mut facts = sort_out(index.field.get(name), &mut record_findings);
    let is_of_creel = index.creel_strata(&name.stratum).contains(name);
    let creel_facts = sort_out(index.creels.get(&name.stratum).filter(|_| is_of_creel), &mut record_findings);
    let reads: Vec<_> = index.reads.get(&Some(name.clone())).cloned().collect();
    let interview_sample = interviews::in_sample(name, &creel_facts, &facts, !reads.is_empty());
    let mut tallier = Tallier::default();
    tallier.heads.0.reserve(reads.len());
    // A large stratum is nearly all plain fish, and each pass over them is slow, so the later steps take only the rest.
    let (mut notable, mut dates) = (Vec::new(), RowsByDay::default());
    for some in facts.chunks(READ_AHEAD) {
        let head_tags = some.iter().filter_map(|fact| fact.event.examination()?.1.first());
        std::hint::black_box(head_tags.map(|head_tag| head_tag.len()).sum::<usize>());
        for fact in some {
            tallier.add(fact);
            dates.add(fact);
            tallier.note_day(fact);
            notable.extend((!is_plain_fish(&fact.event)).then(|| fact.clone()));
        }
    }
    tallier.add_interviews(&interview_sample);
    interview_sample.iter().for_each(|fact| tallier.note_day(fact));
    tallier.add_reads(&reads);
    for (day, age_reads) in AgeReads::by_day(&notable, &mut tallier.stratum.findings) {
        tallier.on(day).age_reads = age_reads;
    }
    let mut stratum = tallier.finish();
    let contradicted = super::clips::tags_without_clip(&notable, &reads, &stratum, ledger);
    stratum.findings.extend(contradicted);
    stratum.labels = labels(name, &notable, ledger, config);
    stratum.follow_settings(config, false);
    record_findings.extend(dates.far_dates(&facts));
    facts.extend(reads);
    stratum.is_for_tags = !interview_sample.is_empty()
        || facts.iter().any(|fact| {
            matches!(fact.event, Event::Total(_) | Event::LabRead(_)) || fact.event.examination().is_some()
        });
    StratumTally { facts, notable, creel_facts, interview_sample, record_findings, ..stratum }
}

/// Whether the counts have all that there is to know of it: it has no disc tag, and is clipped, or plainly unclipped with no head.
fn is_plain_fish(event: &Event) -> bool {
    let (clip, head_tag) = match event {
        Event::Carcass(fish) if fish.disc_tag.is_none() => (fish.clip, &fish.head_tag),
        Event::Fish(fish) => (fish.clip, &fish.head_tag),
        _ => return false,
    };
    clip == Clip::Clipped || (clip == Clip::Unclipped && head_tag.is_none())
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
        gap: Some(
            Finding::waiting(Code::ReadWithoutHead, reason)
                .citing(facts.iter().map(|fact| Cited::left_out(fact, "head_tag", ""))),
        ),
        detector_share: 1.0,
        is_for_tags: true,
        ..StratumTally::default()
    };
    stratum.labels.stratum = "unmatched lab reads".to_owned();
    for tag_code in reads().filter(|read| read.status == TagStatus::Read).filter_map(|read| read.tag_code.clone()) {
        stratum.tags.entry(tag_code).or_default().add_tag(true);
    }
    (!facts.is_empty()).then_some(StratumTally { facts, ..stratum })
}

/// `stratum` as it would be with one more `read`: of a head that `examined` lists, or of one that nothing does.
pub fn with_read(stratum: &StratumTally, examined: Option<&FactRef>, read: &LabRead) -> StratumTally {
    let mut of_head = Tallier::default();
    examined.into_iter().for_each(|fact| of_head.add(fact));
    of_head.add_interviews(examined.map_or(&[], std::slice::from_ref));
    let (class, day) =
        of_head.heads.0.values().map(|head| head.place).min().unwrap_or((unlisted_class(&stratum.sample), None));
    let (mut of_read, mut stratum) = (Tallier::default(), stratum.clone());
    of_read.add_read(read, class, day);
    let added = of_read.on(day);
    stratum.by_day.entry(day).or_default().add(added);
    stratum.add_to_whole(added);
    stratum
}

/// For each head, without its leading zeros: whether its tag is expanded, and the day that it was taken.
pub fn heads_in_sample(stratum: &StratumTally) -> BTreeMap<&str, (bool, Day)> {
    let (mut tallier, mut heads) = (Tallier::default(), BTreeMap::new());
    stratum.facts.iter().for_each(|fact| tallier.add(fact));
    tallier.add_interviews(&stratum.interview_sample);
    for (day, tags) in stratum.with_interviews().filter_map(|fact| fact.event.examination()) {
        let is_sampled = |tag: &Name| tallier.heads.0[&HeadTag::of(tag)].place.0 != Class::Outside;
        heads.extend(tags.iter().map(|tag| (without_zeros(tag), (is_sampled(tag), day))));
    }
    heads
}

fn unlisted_class(sample: &SampleByCondition) -> Class {
    if sample.non_fresh.examined > 0 { Class::NonFresh } else { Class::Fresh }
}

impl<'a> Tallier<'a> {
    fn add(&mut self, fact: &'a FactRef) {
        match &fact.event {
            Event::Tally(tally) => self.add_tally(tally),
            Event::Fish(fish) => {
                let (count, head_tag) = (fish.count.unwrap_or(1).into(), fish.head_tag.as_ref());
                self.add_fish(
                    Examined {
                        fact,
                        is_graded: false,
                        class: Class::Fresh,
                        clip: fish.clip,
                        signal: fish.signal,
                        count,
                        head_tag,
                        origin: fish.origin,
                    },
                    Class::Outside,
                );
            }
            Event::Carcass(carcass) => {
                let (count, head_tag) = (carcass.count.unwrap_or(1).into(), carcass.head_tag.as_ref());
                let is_graded = matches!(carcass.condition, Some(Condition::Fresh | Condition::NonFresh));
                let class = self.class_of(carcass.condition, count);
                self.add_fish(
                    Examined {
                        fact,
                        is_graded,
                        class,
                        clip: carcass.clip,
                        signal: carcass.signal,
                        count,
                        head_tag,
                        origin: carcass.origin,
                    },
                    Class::MixOnly,
                );
            }

            _ => {}
        }
    }

    fn note_day(&mut self, fact: &Fact) {
        let days = &mut self.stratum.days_examined;
        days.extend(fact.event.examination().map(|(day, _)| day).filter(|day| days.last() != Some(day)));
    }

    fn class_of(&mut self, condition: Option<Condition>, count: u64) -> Class {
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

    fn on(&mut self, day: Option<Day>) -> &mut Subsample {
        // Surveys come in order of date.
        let is_last = self.stratum.by_day.last_key_value().is_some_and(|(last, _)| *last == day);
        match is_last {
            true => self.stratum.by_day.values_mut().next_back().expect("it has a last day"),
            false => self.stratum.by_day.entry(day).or_default(),
        }
    }

    fn counts(&mut self, class: Class, day: Option<Day>) -> &mut SampleCounts {
        let counts = &mut self.on(day).counts;
        if class == Class::Fresh { &mut counts.fresh } else { &mut counts.non_fresh }
    }

    fn add_tally(&mut self, tally: &'a Tally) {
        let day = Some(tally.date);
        let counts = self.counts(Class::Fresh, day);
        counts.examined += u64::from(tally.examined);
        counts.flagged += u64::from(tally.flagged());
        self.by_detector += if tally.by_detector() { tally.examined.into() } else { 0 };
        self.on(day).clipped[0] += f64::from(tally.clipped.unwrap_or(0));
        if tally.clipped.is_none() {
            self.unknown_clips.entry(day).or_default()[0] += f64::from(tally.examined);
        }
        let unsorted = [tally.hatchery, tally.wild].map(|fish| f64::from(fish.unwrap_or(0)));
        self.on(day).origins.add(&Origins { unsorted, ..Origins::default() });
        self.add_unlisted(day, u64::from(tally.heads_taken()) - tally.head_tags.len() as u64);
        for head_tag in &tally.head_tags {
            self.heads.add(head_tag, Class::Fresh, day);
        }
    }

    fn add_unlisted(&mut self, day: Option<Day>, heads: u64) {
        self.unlisted_heads += heads;
        day.into_iter().filter(|_| heads > 0).for_each(|day| *self.unlisted_by_day.entry(day).or_default() += heads);
    }

    /// Anglers may refuse a head, so where any are listed, those are all that were taken.
    fn add_interviews(&mut self, rows: &'a [FactRef]) {
        let all = interviews::kept(rows);
        let lists_heads = all.iter().any(|row| !row.heads.is_empty());
        for Kept { fact, fish, clipped, heads } in all {
            let (day, Some(clipped)) = (fact.event.day(), clipped) else {
                self.stratum.left_out.unknown_clip += fish;
                continue;
            };
            let counts = self.counts(Class::Fresh, day);
            (counts.examined, counts.flagged) = (counts.examined + fish, counts.flagged + clipped);
            self.on(day).clipped[0] += clipped as f64;
            self.add_unlisted(day, if lists_heads { 0 } else { clipped });
            heads.iter().for_each(|head_tag| self.heads.add(head_tag, Class::Fresh, day));
        }
    }

    /// `stray` is the class of a head taken from a fish that was not flagged.
    fn add_fish(&mut self, fish: Examined<'a>, stray: Class) {
        let (is_flagged, day) = (fish.signal.unwrap_or(fish.clip == Clip::Clipped), fish.fact.event.day());
        let left_out = &mut self.stratum.left_out;
        let left_out = match (fish.class, fish.signal, fish.clip) {
            (Class::MixOnly, ..) => Some(&mut left_out.skeletons),
            (_, None, Clip::Unknown) => Some(&mut left_out.unknown_clip),
            (_, None, Clip::PossiblyClipped) => Some(&mut left_out.possibly_clipped),
            _ => None,
        };
        let is_in_sample = left_out.map(|left_out| *left_out += fish.count).is_none();
        let origin = [Rearing::Hatchery, Rearing::Wild].iter().position(|origin| Some(*origin) == fish.origin);
        if fish.origin.is_some() && origin.is_none() && fish.clip != Clip::Clipped {
            self.stratum.unknown_origins += fish.count;
        }
        if let Some(origin) = origin {
            let Origins { clipped, unclipped, unsorted } = &mut self.on(day).origins;
            let of_clip = match fish.clip {
                Clip::Clipped => clipped,
                Clip::Unclipped => unclipped,
                Clip::PossiblyClipped | Clip::Unknown => unsorted,
            };
            of_clip[origin] += fish.count as f64;
        }
        match (is_in_sample || fish.head_tag.is_some() || origin.is_some(), fish.class) {
            (true, _) => self.stratum.records_freshness |= fish.is_graded,
            (false, Class::MixOnly) => self.skeletons.push(fish.fact),
            (false, _) => self.undecided.push(fish.fact),
        }
        if is_in_sample {
            self.stratum.fish_without_head += if is_flagged && fish.head_tag.is_none() { fish.count } else { 0 };
            self.by_detector += if fish.signal.is_some() { fish.count } else { 0 };
            let Subsample { counts, clipped, .. } = self.on(day);
            let counts = if fish.class == Class::Fresh { &mut counts.fresh } else { &mut counts.non_fresh };
            counts.examined += fish.count;
            counts.flagged += if is_flagged { fish.count } else { 0 };
            match fish.clip {
                Clip::Clipped => clipped[usize::from(fish.class != Class::Fresh)] += fish.count as f64,
                Clip::Unclipped => {}
                Clip::PossiblyClipped | Clip::Unknown => {
                    self.unknown_clips.entry(day).or_default()[usize::from(fish.class != Class::Fresh)] +=
                        fish.count as f64;
                    self.single_unknown_clips += fish.count;
                }
            }
        }
        if let Some(head_tag) = fish.head_tag {
            self.heads.add(head_tag, if is_in_sample && is_flagged { fish.class } else { stray }, day);
        }
    }

    fn add_reads(&mut self, facts: &'a [FactRef]) {
        let mut mended = Vec::new();
        let mut by_head = self.heads.join(facts, &mut mended);
        if !mended.is_empty() {
            let text = format!("head tags were matched without their leading zeros ({})", some_of(mended));
            self.stratum.findings.add(Code::ZerosRestored, text);
        }
        let examined = self.stratum.by_day.values().fold(SampleByCondition::default(), |sum, day| sum + day.counts);
        let (mut listed_read, mut unlisted_read, mut in_doubt) = (0, 0, Vec::new());
        let (mut outvoted, mut second_copies) = (Vec::new(), Vec::new());
        self.stratum.guessed_days = self.guess_days(&by_head);
        for Reads { head_tag, head, first, .. } in &by_head {
            *if head.is_some() { &mut listed_read } else { &mut unlisted_read } += 1;
            let unlisted = || (unlisted_class(&examined), self.stratum.guessed_days.get(*head_tag).copied());
            let (class, day) = head.map_or_else(unlisted, |head| head.place);
            self.add_read(first, class, day);
        }
        by_head.retain(|reads| !reads.others.is_empty());
        by_head.sort_by_key(|reads| reads.head_tag);
        for Reads { head_tag, first, others, .. } in by_head {
            if others.iter().any(|(_, read)| (read.status, &read.tag_code) != (first.status, &first.tag_code)) {
                in_doubt.push(head_tag);
                outvoted.extend(others.iter().map(|(fact, _)| Cited::left_out(fact, "tag_code", "")));
                let reads = std::iter::once(first).chain(others.iter().map(|(_, read)| *read));
                self.stratum.heads_in_doubt.extend(reads.map(|read| read.head_tag.clone()));
            } else {
                second_copies.extend(others.iter().map(|(fact, _)| Cited::left_out(fact, "head_tag", "")));
            }
        }
        self.stratum.findings.cite(Code::SecondCopy, second_copies, |reads| {
            format!("{} twice, with one result", counted(reads.len() as u64, "lab read came", "lab reads came"))
        });

        let stratum = &mut self.stratum;
        stratum.heads_taken = self.heads.0.values().map(|head| u64::from(head.fish)).sum::<u64>() + self.unlisted_heads;
        // A read that matches no listed head is taken for an unlisted one, which then is not waiting.
        stratum.heads_at_lab =
            self.heads.0.len() as u64 - listed_read + self.unlisted_heads.saturating_sub(unlisted_read);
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
            stratum.findings.push(Finding::new(Code::ConflictingReads, text).citing(outvoted));
        }
    }

    fn guess_days(&self, reads: &[Reads]) -> BTreeMap<Name, Day> {
        let mut strays = Vec::from_iter(reads.iter().filter(|reads| reads.head.is_none()));
        if strays.is_empty() {
            return BTreeMap::new();
        }
        strays.sort_by_key(|reads| (&reads.first.tag_code, reads.head_tag));
        let statuses = foldhash::HashMap::from_iter(reads.iter().map(|reads| (reads.head_tag, reads.first.status)));
        let mut days = HeadDays::default();
        for (head_tag, head) in &self.heads.0 {
            match statuses.get(head_tag.name) {
                Some(TagStatus::NotProcessed) => {}
                Some(_) => days.read.extend(head.first_day),
                None => days.unread.extend(head.first_day),
            }
        }
        let of_day = |(day, heads): (&Day, &u64)| std::iter::repeat_n(*day, (*heads as usize).min(strays.len()));
        days.unlisted = self.unlisted_by_day.iter().flat_map(of_day).collect();
        let days = days.guess(strays.len()).unwrap_or_default();
        strays.into_iter().map(|reads| reads.head_tag.clone()).zip(days).collect()
    }

    /// Unresolved codes and blank wire count as read, as in the agencies' expansion.
    fn add_read(&mut self, read: &LabRead, class: Class, day: Option<Day>) {
        let is_read = matches!(read.status, TagStatus::Read | TagStatus::Unresolved | TagStatus::BlankWire);
        match class {
            Class::Fresh | Class::NonFresh => {
                let counts = self.counts(class, day);
                counts.heads_processed += u64::from(read.status != TagStatus::NotProcessed);
                counts.tags_found += u64::from(!matches!(read.status, TagStatus::NotProcessed | TagStatus::NoTag));
                counts.tags_read += u64::from(is_read);
            }
            Class::MixOnly => self.on(day).counts.other_tags_read += u64::from(is_read),
            Class::Outside => {}
        }
        match (read.tag_code.clone().filter(|_| read.status == TagStatus::Read), class) {
            (Some(tag_code), _) => self.on(day).tags.entry(tag_code).or_default().add_tag(class != Class::Outside),
            (None, Class::Outside) => {}
            (None, _) => self.on(day).tags_without_group += u64::from(is_read),
        }
    }

    /// Gives fish of unknown clip the rate of the others, of their day if it has any. Returns their share, unless it is too large.
    fn fill_in_clips(&mut self) -> Option<f64> {
        let examined =
            |day: &Subsample| [day.counts.fresh.examined, day.counts.non_fresh.examined].map(|fish| fish as f64);
        let sum =
            |of: &mut dyn Iterator<Item = [f64; 2]>| of.fold([0.0; 2], |sum, own| [sum[0] + own[0], sum[1] + own[1]]);
        let [all, clipped] =
            [examined, |day: &Subsample| day.clipped].map(|of| sum(&mut self.stratum.by_day.values().map(of)));
        let unknown = sum(&mut self.unknown_clips.values().copied());
        let (fish, lacking) = (all[0] + all[1], unknown[0] + unknown[1]);
        // Some crews note the clip only of fish that signal, which are not like the rest.
        let are_enough = fish - lacking >= FEWEST_KNOWN_CLIPS
            && self.single_unknown_clips as f64 <= MOST_SINGLE_UNKNOWN_CLIPS * fish;
        (lacking == 0.0 || are_enough).then_some(())?;
        for (day, unknown) in &self.unknown_clips {
            let Some(day) = self.stratum.by_day.get_mut(day) else { continue };
            for (class, unknown) in unknown.iter().enumerate() {
                let known = examined(day)[class] - unknown;
                let rate =
                    if known > 0.0 { day.clipped[class] / known } else { (clipped[0] + clipped[1]) / (fish - lacking) };
                day.clipped[class] += unknown * rate;
            }
        }
        Some(lacking / fish.max(1.0))
    }

    fn finish(mut self) -> StratumTally {
        let clips_unknown = self.fill_in_clips();
        let (mut stratum, mut whole) = (self.stratum, Subsample::default());
        stratum.by_day.values().for_each(|day| whole.add(day));
        stratum.add_to_whole(&whole);
        let examined = (stratum.sample.fresh + stratum.sample.non_fresh).examined;
        stratum.detector_share = self.by_detector as f64 / examined.max(1) as f64;
        (stratum.clipped, stratum.clips_unknown) = (clips_unknown.map(|_| whole.clipped), clips_unknown.unwrap_or(1.0));
        let reused: BTreeSet<_> =
            self.heads.0.iter().filter(|(_, head)| head.fish > 1).map(|(head_tag, _)| head_tag.name).collect();
        let reused_count = reused.len();
        stratum.fish_without_head += reused_count as u64;
        if reused_count > 0 {
            let text = format!("a head tag is on more than one fish ({}); its lab read counts once", some_of(reused));
            // One may be a slip. Many are probably fish entered twice.
            let is_provisional = 100 * reused_count > self.heads.0.len();
            stratum.findings.push(Finding::new(Code::ReusedHeadTag, text).slight_if(!is_provisional));
        }
        let undecided = stratum.left_out.unknown_clip + stratum.left_out.possibly_clipped;
        if 10 * undecided > examined + undecided {
            let text = format!(
                "{undecided} of {} fish have a blank, unknown or possible clip, and are not part of the sample",
                examined + undecided
            );
            // A survey that looks at no clips has none to fill in.
            let cited = self.undecided.iter().filter(|_| examined > 0).map(|fact| {
                Cited::left_out(fact, "clip", "its clip is blank, unknown or possible, so it is not part of the sample")
            });
            stratum.findings.push(Finding::new(Code::UnclearClips, text).citing(cited));
        }
        stratum.findings.leave_out(Code::NotInSample, self.skeletons.into_iter().chain(self.undecided));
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
