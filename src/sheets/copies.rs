//! The claims of several sheets that count as one.

use super::block::Block;
use super::history::Claim;

/// A claim, with the number of its sheet.
#[derive(Clone, Copy)]
pub struct Held<'a, 'b> {
    pub sheet: usize,
    pub claim: &'b Claim<'a>,
}

/// The claims that are copies of each other, and count once. The earliest is first.
pub struct Copies<'a, 'b> {
    pub held: Vec<Held<'a, 'b>>,
    /// Replaced versions with values that these have no column for.
    pub fuller: Vec<&'a Block>,
    /// Whether a question about it is already open.
    pub is_asked: bool,
}

impl<'a, 'b> Copies<'a, 'b> {
    /// The one that says most, or else the earliest.
    pub fn best(&self) -> Held<'a, 'b> {
        let detail = |held: &&Held| {
            let block = held.claim.block;
            (
                held.claim.besides.len(),
                block.rows.iter().map(|row| row.cells.len()).sum::<usize>(),
                block.crew.is_some(),
            )
        };
        if let [only] = self.held[..] {
            only
        } else {
            self.held.iter().rev().max_by_key(detail).copied().unwrap_or(self.held[0])
        }
    }

    pub fn block(&self) -> &'a Block {
        self.best().claim.block
    }
}
