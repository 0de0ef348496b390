//! Records of one release whose codes differ, because a spreadsheet has dropped the zeros of some or added `.0`.

use super::releases::release_of;
use crate::event::version::rank_of;
use crate::event::{FactRef, Name, Release, without_point_zero, without_zeros};

/// Whether the code of `own` is what a spreadsheet makes of that of `other`, which has the same digits.
fn is_damaged_from(own: &Release, other: &Release) -> bool {
    let (code, others) = (without_point_zero(&own.tag_code), without_point_zero(&other.tag_code));
    let has_point_zero = code != &*own.tag_code;
    let has_lost_zeros = code == without_zeros(code) && code.len() < others.len();
    // Real codes have an even number of digits, so only such a one could be another release's.
    let could_be_real = !has_point_zero && code.len() % 2 == 0;
    let is_alike = (own.species, own.brood_year) == (other.species, other.brood_year);
    (has_lost_zeros || (has_point_zero && code == &*other.tag_code)) && (is_alike || !could_be_real)
}

/// If the releases `alike`, whose codes have the same digits, are all one: its proper code, and the record that counts.
pub fn one_of(alike: &[FactRef]) -> Option<(&Name, &FactRef)> {
    let releases = || alike.iter().filter_map(|fact| release_of(fact));
    let mut proper = releases().filter(|own| !releases().any(|other| is_damaged_from(own, other)));
    let (Some(only), None, 2..) = (proper.next(), proper.next(), alike.len()) else { return None };
    // A correction outlasts later versions of its record.
    let standing = |fact: &&FactRef| {
        let is_proper = release_of(fact).is_some_and(|own| own.tag_code == only.tag_code);
        (!fact.corrected_by().is_empty(), rank_of(Some(&fact.event), fact.revised()), is_proper, fact.id.clone())
    };
    Some((&only.tag_code, alike.iter().max_by_key(standing)?))
}
