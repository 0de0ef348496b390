//! A doubt that only a person can settle, and the answers given so far.

use std::collections::{BTreeMap, BTreeSet};

use super::block::Block;
use crate::event::{QUESTION_ID_START, Reply};
use crate::words::{counted, some_of};

/// The answers that stand, by the id of their question.
pub type Answers = BTreeMap<String, Reply>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Doubt {
    /// Two files have one stratum, day and crew. Until it is answered the earlier counts.
    SameDay,
    /// They are the same fish, and either could be the mended one. The later counts.
    WhichVersion,
    /// A file's day was filled anew. The earlier counts.
    Rewritten,
    /// A later save ends on an earlier day. The earlier save counts.
    GoesBack,
    /// The rows are missing from a later save or copy, and count.
    Gone,
    /// The same rows are there under another date or name. Both count.
    LookAlike,
    /// Two sheets count the same days under different times. Both count.
    Retimed,
}

#[derive(Debug, Clone)]
pub struct Question<'a> {
    pub id: String,
    pub doubt: Doubt,
    /// The earlier and the later rows, each with their sheet.
    pub old: Vec<&'a Block>,
    pub new: Vec<&'a Block>,
    pub sheets: [&'a str; 2],
    /// The later file's name.
    pub file: &'a str,
}

/// Stored answers name these, so they must be the same in every release.
fn short_digest<'a>(texts: impl IntoIterator<Item = &'a str>, length: usize) -> String {
    let texts = Vec::from_iter(BTreeSet::from_iter(texts)).join("\0");
    blake3::hash(texts.as_bytes()).to_hex()[..length].to_owned()
}

impl<'a> Question<'a> {
    /// The id has two parts: what it is about, which is `subject`, and which rows it would drop, which are `rows`.
    /// "Both" holds for the subject as its sheets are edited. An answer that drops rows holds only for those rows.
    pub fn named<'t>(mut self, subject: impl IntoIterator<Item = &'t str>, rows: &[&Block]) -> Self {
        let rows = short_digest(rows.iter().map(|block| block.digest.as_str()), 4);
        self.id = format!("{QUESTION_ID_START}{}-{rows}", short_digest(subject, 8));
        self
    }

    pub fn new(doubt: Doubt, old: Vec<&'a Block>, new: Vec<&'a Block>, sheets: [&'a str; 2], file: &'a str) -> Self {
        Self { id: String::new(), doubt, old, new, sheets, file }
    }

    /// Named after its earlier rows alone.
    pub fn named_by_old(self, scope: &str) -> Self {
        let old = self.old.clone();
        self.named(old.iter().map(|block| block.digest.as_str()).chain([scope]), &[])
    }

    /// Two totals of one date cannot be added, and nor can two versions of the same fish.
    pub fn allows_both(&self) -> bool {
        !matches!(self.doubt, Doubt::WhichVersion | Doubt::Rewritten) || self.old.iter().all(|block| block.is_additive)
    }

    /// Whether it is about two sheets that have the same days.
    pub fn is_of_same_days(&self) -> bool {
        matches!(self.doubt, Doubt::SameDay | Doubt::WhichVersion | Doubt::Retimed)
    }

    /// The rows that do not count until it is answered.
    pub fn held(&self) -> &[&'a Block] {
        match self.doubt {
            Doubt::SameDay | Doubt::Rewritten | Doubt::GoesBack => &self.new,
            Doubt::WhichVersion => &self.old,
            Doubt::Gone | Doubt::LookAlike | Doubt::Retimed => &[],
        }
    }

    pub fn text(&self) -> String {
        let (old, new, file) = (in_words(&self.old), in_words(&self.new), self.file);
        let both = if self.allows_both() { "both if they are different fish, " } else { "" };
        let choice = format!("Answer {both}replace if the later rows are right, or withdraw if the earlier are");
        match self.doubt {
            Doubt::SameDay => format!("{old} and, saved later, {new}. Only the earlier rows count for now. {choice}"),
            Doubt::WhichVersion => format!(
                "{old} and, saved later, {new}. They differ, and the later may be an old copy. Only it counts for now. {choice}"
            ),
            Doubt::Rewritten => format!(
                "{old}, and was then saved with other rows: {new}. Only the earlier rows count for now. {choice}"
            ),
            Doubt::LookAlike => format!(
                "{old}, and the same counts come again: {new}. Was a date or name mended? Both count for now. {choice}"
            ),
            Doubt::Retimed => {
                format!("{old} and, saved later and with other times of day, {new}. Both count for now. {choice}")
            }
            Doubt::GoesBack => format!(
                "{old}. A later save, {file}, stops before those rows, and is set aside for now. Answer replace if they were deleted, withdraw if it is an old copy, or both if it is an extract"
            ),
            Doubt::Gone => format!(
                "{old}. A later save, {file}, lacks those rows, which still count. Answer replace if they were deleted, or both if they are good"
            ),
        }
    }
}

/// "am.csv has 10 rows with 12 fish for Mill Creek on 2026-10-01".
fn in_words(blocks: &[&Block]) -> String {
    let names = |name: fn(&Block) -> Option<String>| {
        some_of(BTreeSet::from_iter(blocks.iter().filter_map(|block| name(block))))
    };
    let rows = counted(blocks.iter().map(|block| block.rows.len() as u64).sum(), "row", "rows");
    let mut words = format!("{} has {rows}", names(|block| Some(block.file.to_string())));
    let fish: f64 = blocks.iter().map(|block| block.fish).sum();
    let strata = names(|block| block.labels.stratum.as_ref().map(ToString::to_string));
    words.extend((fish > 0.0).then(|| format!(" with {fish} fish")));
    words.extend((!strata.is_empty()).then(|| format!(" for {strata}")));
    let days = BTreeSet::from_iter(blocks.iter().filter_map(|block| block.labels.day));
    words
        + &match days.first().zip(days.last()) {
            Some((first, last)) if days.len() > 3 => format!(" from {first} to {last}"),
            Some(_) => format!(" on {}", some_of(&days)),
            None => format!(" ({})", names(|block| Some(block.id.clone()))),
        }
}

/// Looks up answers, and keeps the questions that have none.
pub struct Asker<'a, 'b> {
    answers: &'b Answers,
    open: BTreeMap<String, Question<'a>>,
}

impl<'a, 'b> Asker<'a, 'b> {
    pub fn new(answers: &'b Answers) -> Self {
        Self { answers, open: BTreeMap::new() }
    }

    pub fn answer_to(&self, question: &Question) -> Option<Reply> {
        let subject = question.id.rsplit_once('-').map_or("", |(subject, _)| subject);
        let mut on_subject = self.answers.range(subject.to_owned()..).take_while(|(id, _)| id.starts_with(subject));
        let own = self
            .answers
            .get(&question.id)
            .or_else(|| on_subject.find(|(_, reply)| **reply == Reply::Both).map(|(_, reply)| reply));
        own.copied().filter(|reply| *reply != Reply::Both || question.allows_both())
    }

    pub fn leave_open(&mut self, question: Question<'a>) {
        self.open.insert(question.id.clone(), question);
    }

    pub fn ask(&mut self, question: Question<'a>) -> Option<Reply> {
        let reply = self.answer_to(&question);
        if reply.is_none() {
            self.leave_open(question);
        }
        reply
    }

    pub fn into_open(self) -> Vec<Question<'a>> {
        self.open.into_values().collect()
    }
}
