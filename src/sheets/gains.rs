//! Looks for the rows that a save has lost among those that it has gained, as when a date or name is mended.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::block::{Block, Row, content_of};
use super::evidence::{are_same_fish, share_lengths, shared_tags, tags_of};

/// More candidates than this are alike by chance.
const MOST_CANDIDATES: usize = 400;

/// The rows that are new under one id, or under all the crews of one day.
pub struct Gain<'a> {
    pub block: &'a Block,
    pub rows: Vec<&'a Row>,
}

#[derive(Default)]
pub struct Gains<'a> {
    all: Vec<Gain<'a>>,
    by_content: HashMap<u64, Vec<usize>>,
    by_tag: HashMap<u64, Vec<usize>>,
}

impl<'a> Gains<'a> {
    pub fn new(mut all: Vec<Gain<'a>>) -> Self {
        let mut by_slot: BTreeMap<&str, Vec<&Gain>> = BTreeMap::new();
        all.iter().for_each(|gain| by_slot.entry(gain.block.slot()).or_default().push(gain));
        let joined = |gains: Vec<&Gain<'a>>| Gain {
            block: gains[0].block,
            rows: gains.iter().flat_map(|gain| gain.rows.clone()).collect(),
        };
        let of_all_crews: Vec<_> = by_slot.into_values().filter(|gains| gains.len() > 1).map(joined).collect();
        all.extend(of_all_crews);
        let mut gains = Self::default();
        for (place, gain) in all.iter().enumerate().filter(|(_, gain)| !gain.rows.is_empty()) {
            gains.by_content.entry(content_of(gain.rows.iter().copied())).or_default().push(place);
            tags_of(&gain.rows).into_iter().for_each(|tag| gains.by_tag.entry(tag).or_default().push(place));
        }
        Self { all, ..gains }
    }

    /// Those that gained just the rows of `gone`.
    pub fn alike(&self, gone: &Block) -> impl Iterator<Item = &'a Block> {
        self.by_content
            .get(&gone.content)
            .into_iter()
            .flatten()
            .take(MOST_CANDIDATES)
            .map(|place| self.all[*place].block)
    }

    /// Whether tags or lengths show that the fish of `gone` are among them.
    pub fn hold_fish_of(&self, gone: &Block) -> bool {
        let rows = gone.all_rows();
        let tags = tags_of(&rows);
        let with_tags: BTreeSet<_> =
            tags.iter().filter_map(|tag| self.by_tag.get(tag)).flatten().take(MOST_CANDIDATES).collect();
        let by_tags = with_tags.into_iter().map(|place| &self.all[*place]).any(|gain| {
            let (shared, is_same_place) =
                (shared_tags(&rows, &gain.rows), gain.block.labels.stratum == gone.labels.stratum);
            // A disc tag is found again and again, and head numbers can repeat between strata.
            let could_recur = gone.is_of("recapture") && gain.block.day() != gone.day();
            let is_whole_copy = content_of(gain.rows.iter().copied()) == gone.content;
            !could_recur
                && 2 * shared > tags.len()
                && are_same_fish(&rows, &gain.rows)
                && (is_same_place || (is_whole_copy && shared >= 2))
        });
        let is_measured = rows.iter().filter(|row| row.length_mm.is_some()).count() >= 2;
        // A few lengths are found in any large sample.
        let is_of_like_size = |gain: &&Gain| 2 * gain.rows.len() > rows.len() && gain.rows.len() <= 2 * rows.len();
        by_tags
            || (is_measured
                && self
                    .all
                    .iter()
                    .filter(is_of_like_size)
                    .take(MOST_CANDIDATES)
                    .any(|gain| share_lengths(&rows, &gain.rows)))
    }

    /// The one change of labels or dates that explains most of `gone`, as pairs of an old block and its new one.
    pub fn best_match(&self, gone: &[&'a Block]) -> Vec<[&'a Block; 2]> {
        let mut changes: BTreeMap<_, Vec<[&Block; 2]>> = BTreeMap::new();
        for old in gone.iter().copied() {
            for new in self.alike(old) {
                let shift = new.day().zip(old.day()).map(|(new, old)| new - old);
                let pairs = changes.entry((&new.series, shift)).or_default();
                pairs.extend(pairs.last().is_none_or(|[last, _]| !last.is(old)).then_some([old, new]));
            }
        }
        let is_of_one_series = |pairs: &[[&Block; 2]]| pairs.iter().all(|[old, new]| old.series == new.series);
        changes.into_values().max_by_key(|pairs| (pairs.len(), is_of_one_series(pairs))).unwrap_or_default()
    }
}

/// Whether so many unlike counts agree, among `compared`, that it cannot be chance. A tenth may have been edited.
pub fn is_beyond_chance(pairs: &[[&Block; 2]], compared: usize) -> bool {
    let weighed = || pairs.iter().filter(|[old, _]| old.has_weight);
    let variety = weighed().map(|[old, _]| old.content).collect::<BTreeSet<_>>().len();
    // With the dates free to shift, there are many more ways to agree.
    let is_shifted = pairs.iter().any(|[old, new]| old.day() != new.day());
    variety >= 3 + usize::from(is_shifted) && weighed().count() + compared.div_ceil(10) >= compared
}
