//! What the sheets of one kind come to.

use std::collections::{BTreeMap, HashSet};

use super::block::Block;
use super::copies::Copies;
use super::question::Question;
use super::save::Save;

/// Rows that count.
pub struct Counted<'a> {
    pub block: &'a Block,
    pub since: &'a Save<'a>,
    /// Where to find the values that its file has no column for, the latest last.
    pub fuller: Vec<&'a Block>,
}

pub struct Outcome<'a> {
    /// By record id.
    pub counted: BTreeMap<&'a str, Vec<Counted<'a>>>,
    pub questions: Vec<Question<'a>>,
    /// A sheet, and an earlier one whose every day it has.
    successions: Vec<[&'a str; 2]>,
    /// The numbers of the blocks that count, or are copies of those.
    copies: HashSet<i64>,
}

impl<'a> Outcome<'a> {
    pub(super) fn of(
        counting: &[Copies<'a, '_>],
        questions: Vec<Question<'a>>,
        successions: Vec<[&'a str; 2]>,
    ) -> Self {
        let mut counted: BTreeMap<&str, Vec<Counted>> = BTreeMap::new();
        for copies in counting {
            let claim = copies.best().claim;
            // A copy that was saved later is the latest word on the record.
            let since = copies
                .held
                .iter()
                .map(|held| held.claim.since)
                .rfind(|save| save.columns == claim.since.columns)
                .unwrap_or(claim.since);
            let own = counted.entry(&claim.block.id).or_default();
            own.extend(claim.besides.iter().map(|block| Counted { block, since, fuller: Vec::new() }));
            own.push(Counted { block: claim.block, since, fuller: [&copies.fuller[..], &claim.fuller].concat() });
        }
        let copies = counting.iter().flat_map(|copies| &copies.held).map(|held| held.claim.block.number).collect();
        Self { counted, questions, successions, copies }
    }

    pub fn counts_rows_of(&self, block: &Block) -> bool {
        self.copies.contains(&block.number)
    }

    /// The sheets that `sheet` has taken over from, as when it was saved under a new name.
    pub fn sheets_within(&self, sheet: &str) -> impl Iterator<Item = &'a str> {
        self.successions.iter().filter(move |[later, _]| *later == sheet).map(|[_, earlier]| *earlier)
    }
}
