//! Writes a name once for many events, and after that by its place in a list. Only the cache is written so.

use std::cell::RefCell;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::Name;

// Serde gives a value no way to reach the state of its encoder.
thread_local! {
    static WRITTEN: RefCell<Option<Written>> = const { RefCell::new(None) };
    static READ: RefCell<Option<Vec<Name>>> = const { RefCell::new(None) };
}

#[derive(Serialize, Deserialize)]
pub(super) enum Mention<'a> {
    /// Of a name that no other event has, such as an id.
    Only(&'a str),
    First(&'a str),
    Again(u32),
}

#[derive(Default)]
struct Written {
    places: HashMap<Name, u32>,
    /// Most are found by the address of their text, without reading it. Each is held, so that no other can take its address.
    by_address: HashMap<usize, (Name, u32)>,
}

/// Ends the listing even after a panic, as the thread may go on to write a batch.
struct Listing;

impl Drop for Listing {
    fn drop(&mut self) {
        WRITTEN.take();
        READ.take();
    }
}

/// Lists the names that `write` puts in postcard on this thread. They can be read only within [`reading`], in the same order.
pub fn writing<T>(write: impl FnOnce() -> T) -> T {
    let _listing = Listing;
    WRITTEN.set(Some(Written::default()));
    write()
}

pub fn reading<T>(read: impl FnOnce() -> T) -> T {
    let _listing = Listing;
    READ.set(Some(Vec::new()));
    read()
}

pub(super) fn is_being_read() -> bool {
    READ.with_borrow(Option::is_some)
}

impl<'a> Mention<'a> {
    /// `None` unless a list is being written.
    pub(super) fn of(name: &'a Name) -> Option<Self> {
        WRITTEN.with_borrow_mut(|written| {
            let Written { places, by_address } = written.as_mut()?;
            if !name.is_shared() {
                return Some(Self::Only(name));
            }
            if let Some((_, place)) = by_address.get(&name.as_ptr().addr()) {
                return Some(Self::Again(*place));
            }
            let next = places.len() as u32;
            let place = *places.entry(name.clone()).or_insert(next);
            by_address.insert(name.as_ptr().addr(), (name.clone(), place));
            Some(if place == next { Self::First(name) } else { Self::Again(place) })
        })
    }

    /// `None` if it points past the end of the list.
    pub(super) fn name(self) -> Option<Name> {
        match self {
            Self::Only(text) => Some(Name::unshared(text)),
            Self::First(text) => READ.with_borrow_mut(|list| Some(list.as_mut()?.push_mut(Name::shared(text)).clone())),
            Self::Again(place) => READ.with_borrow(|list| list.as_ref()?.get(place as usize).cloned()),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::{prop, prop_assert, prop_assert_eq, proptest};

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded_cases(100))]

        #[test]
        fn names_come_back_as_they_were_and_nothing_else_is_listed(numbers in prop::collection::vec(0..12u8, 0..80)) {
            let names = Vec::from_iter(numbers.iter().map(|number| Name::try_from(format!("Río number {number}")).unwrap()));
            let listed = writing(|| postcard::to_stdvec(&names).unwrap());
            prop_assert_eq!(&reading(|| postcard::from_bytes::<Vec<Name>>(&listed).unwrap()), &names);
            prop_assert!(listed.len() <= 1 + 2 * names.len() + 2 * 12 * "Río number 10".len());

            let texts = Vec::from_iter(names.iter().map(Name::to_string));
            prop_assert_eq!(postcard::to_stdvec(&names).unwrap(), postcard::to_stdvec(&texts).unwrap());
            prop_assert_eq!(writing(|| serde_json::to_string(&names).unwrap()), serde_json::to_string(&texts).unwrap());
        }
    }

    #[test]
    fn a_place_past_the_list_is_an_error() {
        let bytes = postcard::to_stdvec(&Mention::Again(3)).unwrap();
        assert!(reading(|| postcard::from_bytes::<Name>(&bytes)).is_err());
    }
}
