//! Pairs heads that have no lab read with reads that have no head, where one number has a character more.
//!
//! Head numbers run in sequence, so one number fits many others. A slip that a lab makes once it makes on
//! a whole batch, so the pairs that share the commonest slip come first. Lengths settle the rest.

use std::collections::{BTreeMap, HashMap};

/// Crews measure to the centimetre, and heads shrink.
const LENGTH_TOLERANCE_MM: f64 = 20.0;

/// The commonest slip counts for more than a length when it fits this many pairs, and half the heads that fit any.
const SYSTEMATIC: usize = 10;

pub struct Numbered<'a> {
    pub number: &'a str,
    pub length_mm: Option<f64>,
}

#[derive(Debug, PartialEq)]
pub struct Pair {
    pub head: usize,
    pub read: usize,
    /// How many pairs share its slip.
    pub support: usize,
    pub lengths_agree: Option<bool>,
}

/// Whether the read's number is the longer, the extra character, and how far that is from the end.
type Slip = (bool, char, usize);

pub fn lengths_agree(one: &Numbered, other: &Numbered) -> Option<bool> {
    Some((one.length_mm? - other.length_mm?).abs() <= LENGTH_TOLERANCE_MM)
}

pub fn differ_in_one_place(one: &str, other: &str) -> bool {
    one.len() == other.len() && one.bytes().zip(other.bytes()).filter(|(one, other)| one != other).count() == 1
}

/// The slips that could explain each pair of a head and a read.
fn slips(heads: &[Numbered], reads: &[Numbered]) -> BTreeMap<(usize, usize), Vec<Slip>> {
    let mut slips: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (is_read_longer, longer, shorter) in [(true, reads, heads), (false, heads, reads)] {
        let mut by_number: HashMap<_, Vec<_>> = HashMap::new();
        shorter.iter().enumerate().for_each(|(index, short)| by_number.entry(short.number).or_default().push(index));
        for (long, Numbered { number, .. }) in longer.iter().enumerate() {
            for (at, extra) in number.char_indices() {
                let without = [&number[..at], &number[at + extra.len_utf8()..]].concat();
                for short in by_number.get(without.as_str()).into_iter().flatten() {
                    let pair = if is_read_longer { (*short, long) } else { (long, *short) };
                    slips.entry(pair).or_default().push((is_read_longer, extra, number.len() - at));
                }
            }
        }
    }
    slips
}

pub fn pairs(heads: &[Numbered], reads: &[Numbered]) -> Vec<Pair> {
    let (slips, mut support) = (slips(heads, reads), HashMap::<Slip, usize>::new());
    slips.values().flatten().for_each(|slip| *support.entry(*slip).or_default() += 1);
    let heads_fitting = std::collections::BTreeSet::from_iter(slips.keys().map(|(head, _)| head)).len();
    let commonest = support.values().copied().max().filter(|most| *most >= SYSTEMATIC.max(heads_fitting / 2));

    let mut by_strength: BTreeMap<_, Vec<Pair>> = BTreeMap::new();
    for ((head, read), slips) in slips {
        let support = slips.iter().map(|slip| support[slip]).max().unwrap_or(0);
        let (is_systematic, lengths_agree) = (Some(support) == commonest, lengths_agree(&heads[head], &reads[read]));
        if is_systematic || lengths_agree != Some(false) {
            let strength = (is_systematic, lengths_agree == Some(true));
            by_strength.entry(strength).or_default().push(Pair { head, read, support, lengths_agree });
        }
    }
    // A head or read with two equally good matches gets neither, and no weaker one.
    let (mut found, mut head_fits, mut read_fits) = (Vec::new(), vec![0; heads.len()], vec![0; reads.len()]);
    for mut equals in by_strength.into_values().rev() {
        equals.retain(|pair| head_fits[pair.head] + read_fits[pair.read] == 0);
        for pair in &equals {
            head_fits[pair.head] += 1;
            read_fits[pair.read] += 1;
        }
        found.extend(equals.into_iter().filter(|pair| head_fits[pair.head] + read_fits[pair.read] == 2));
    }
    found.sort_by_key(|pair| pair.head);
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    fn matched(heads: &[(&str, f64)], reads: &[(&str, f64)]) -> Vec<(usize, usize)> {
        fn numbered<'a>(list: &[(&'a str, f64)]) -> Vec<Numbered<'a>> {
            list.iter()
                .map(|(number, length)| Numbered { number, length_mm: (*length > 0.0).then_some(*length) })
                .collect()
        }
        pairs(&numbered(heads), &numbered(reads)).iter().map(|pair| (pair.head, pair.read)).collect()
    }

    #[test]
    fn a_length_settles_between_two_and_refutes_one() {
        assert_eq!(matched(&[("512", 800.0)], &[("5120", 600.0), ("5512", 810.0)]), [(0, 1)]);
        assert_eq!(matched(&[("512", 800.0)], &[("5120", 600.0)]), []);
        assert_eq!(matched(&[("512", 0.0)], &[("5120", 0.0), ("5512", 0.0)]), []);
        assert_eq!(matched(&[("5é12", 0.0)], &[("512", 0.0)]), [(0, 0)]);
    }

    #[test]
    fn a_slip_made_on_a_whole_batch_is_found_without_lengths() {
        let numbers = |end: &str| Vec::from_iter((700..790).map(|number| format!("{number}{end}")));
        let (heads, reads) = (numbers(""), numbers("2"));
        let [heads, reads] =
            [&heads, &reads].map(|list| Vec::from_iter(list.iter().map(|number| (number.as_str(), 0.0))));
        assert_eq!(matched(&heads, &reads), Vec::from_iter((0..90).map(|index| (index, index))));
    }
}
