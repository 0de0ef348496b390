//! Tag codes with no release that are one slip of the hand from a code that has one.

use std::collections::BTreeSet;

use foldhash::HashMap;

use crate::event::Name;

/// RMIS checks its codes, which run in series. So one that is found more often than this lacks its release, and is no slip.
const MOST_ALIKE: u64 = 2;

#[derive(Default)]
pub struct Slips<'a>(HashMap<u64, Vec<&'a Name>>);

/// A digest of `code` whole, and without each character in turn. Two codes that are one slip apart share one.
fn digests(code: &str) -> impl Iterator<Item = u64> {
    (0..=code.len()).map(move |skipped| {
        let kept = code.bytes().enumerate().filter(|(place, _)| *place != skipped);
        kept.fold(0, |digest: u64, (_, byte)| digest.wrapping_mul(257).wrapping_add(byte.into()))
    })
}

impl<'a> Slips<'a> {
    /// Each of the `unknown` codes comes with its number of tags.
    pub fn among(unknown: impl Iterator<Item = (&'a Name, u64)>) -> Self {
        let mut slips = Self::default();
        let has_letter_for_digit = |code: &str| code.contains(['O', 'o', 'I', 'l']);
        for (code, _) in unknown.filter(|(code, tags)| *tags <= MOST_ALIKE || has_letter_for_digit(code)) {
            digests(code).for_each(|digest| slips.0.entry(digest).or_default().push(code));
        }
        slips
    }

    /// Those with one character changed, added or dropped, or two neighbours swapped.
    pub fn of(&self, code: &str) -> BTreeSet<&'a Name> {
        if self.0.is_empty() {
            return BTreeSet::new();
        }
        let near = digests(code).filter_map(|digest| self.0.get(&digest)).flatten();
        near.copied().filter(|other| strsim::osa_distance(other, code) == 1).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::{prop, prop_assert_eq, proptest};

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded_cases(100))]

        #[test]
        fn it_finds_what_a_search_of_all_would(known in "[0-2]{4}", unknown in prop::collection::vec("[0-2]{3,5}", 0..40)) {
            let unknown = Vec::from_iter(unknown.into_iter().map(|code| Name::try_from(code).unwrap()));
            let near = BTreeSet::from_iter(unknown.iter().filter(|code| strsim::osa_distance(code, &known) == 1));
            prop_assert_eq!(Slips::among(unknown.iter().map(|code| (code, 1))).of(&known), near);
        }
    }
}
