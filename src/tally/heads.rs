//! The heads that a stratum's records list, and the lab reads of each.

use std::hash::{Hash, Hasher};

use foldhash::HashMap;

use crate::event::{Day, Event, FactRef, LabRead, Name, without_zeros};

/// So many records are brought from memory together.
pub const READ_AHEAD: usize = 128;

/// Which counts a fish and its head belong to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    Fresh,
    NonFresh,
    /// A carcass outside the clipped sample. Its tag only informs the mix of codes.
    MixOnly,
    /// A fish in a catch whose head would not normally have been taken.
    Outside,
}

#[derive(Clone, Copy)]
pub struct Head {
    /// Heads are numbered as they come.
    number: u32,
    /// The fish that its tag was put on. There should be only one.
    pub fish: u32,
    /// Where its read counts: with the best sampled of them.
    pub place: (Class, Option<Day>),
    pub first_day: Option<Day>,
}

#[derive(Default)]
pub struct Heads<'a>(pub HashMap<HeadTag<'a>, Head>);

/// A key that holds the start of its text, so that a search need not fetch the record that it came from.
#[derive(Clone, Copy, Eq)]
pub struct HeadTag<'a> {
    /// Filled with zeros, which no name has.
    start: [u8; 16],
    pub name: &'a Name,
}

impl<'a> HeadTag<'a> {
    pub fn of(name: &'a Name) -> Self {
        let mut start = [0; 16];
        start.iter_mut().zip(name.bytes()).for_each(|(own, byte)| *own = byte);
        Self { start, name }
    }

    fn whole_if_long(&self) -> Option<&Name> {
        (self.start[15] != 0).then_some(self.name)
    }
}

impl PartialEq for HeadTag<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.start == other.start && self.whole_if_long() == other.whole_if_long()
    }
}

impl Hash for HeadTag<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (u128::from_le_bytes(self.start), self.whole_if_long()).hash(state);
    }
}

/// A head's reads, in order.
pub struct Reads<'a> {
    pub head_tag: &'a Name,
    pub head: Option<Head>,
    pub first: &'a LabRead,
    pub others: Vec<(&'a FactRef, &'a LabRead)>,
}

pub fn lab_read(event: &Event) -> Option<&LabRead> {
    if let Event::LabRead(read) = event { Some(read) } else { None }
}

impl<'a> Heads<'a> {
    pub fn add(&mut self, head_tag: &'a Name, class: Class, day: Option<Day>) {
        let number = self.0.len() as u32;
        let head = self.0.entry(HeadTag::of(head_tag)).or_insert(Head {
            number,
            fish: 0,
            place: (class, day),
            first_day: day,
        });
        (head.fish, head.place) = (head.fish + 1, head.place.min((class, day)));
    }

    /// The reads of each head, listed or not. `mended` gains those that were matched without their leading zeros.
    pub fn join(&self, facts: &'a [FactRef], mended: &mut Vec<String>) -> Vec<Reads<'a>> {
        let (mut all, mut by_digits) = (Vec::<Reads>::with_capacity(facts.len()), None);
        let (mut of_listed, mut of_unlisted) = (vec![None; self.0.len()], HashMap::default());
        for some in facts.chunks(READ_AHEAD) {
            // Each of these steps waits for memory. In short loops of their own, many wait at once.
            let reads = Vec::from_iter(some.iter().filter_map(|fact| Some((fact, lab_read(&fact.event)?))));
            std::hint::black_box(reads.iter().map(|(_, read)| read.head_tag.len()).sum::<usize>());
            let keys = Vec::from_iter(reads.iter().map(|(_, read)| HeadTag::of(&read.head_tag)));
            let exact =
                Vec::from_iter(keys.iter().map(|key| self.0.get_key_value(key).map(|(key, head)| (key.name, *head))));
            for ((fact, read), exact) in reads.into_iter().zip(exact) {
                let listed = exact.or_else(|| {
                    let only =
                        (*by_digits.get_or_insert_with(|| self.by_digits()).get(without_zeros(&read.head_tag))?)?;
                    mended.push(format!("{} as {only}", read.head_tag));
                    Some((only, *self.0.get(&HeadTag::of(only))?))
                });
                let (head_tag, head) = listed.map_or((&read.head_tag, None), |(head_tag, head)| (head_tag, Some(head)));
                let place: &mut Option<u32> = match head {
                    Some(head) => &mut of_listed[head.number as usize],
                    None => of_unlisted.entry(head_tag).or_default(),
                };
                let place = *place.get_or_insert(all.len() as u32) as usize;
                match all.get_mut(place) {
                    Some(reads) => reads.others.push((fact, read)),
                    None => all.push(Reads { head_tag, head, first: read, others: Vec::new() }),
                }
            }
        }
        all
    }

    /// `None` where several heads have the same digits.
    fn by_digits(&self) -> HashMap<&'a str, Option<&'a Name>> {
        let mut by_digits = HashMap::default();
        for head_tag in self.0.keys().map(|key| key.name) {
            by_digits.entry(without_zeros(head_tag)).and_modify(|only| *only = None).or_insert(Some(head_tag));
        }
        by_digits
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tags_that_start_alike_are_different_heads() {
        let names = [15, 16, 17, 18].map(|letters| Name::try_from("7".repeat(letters)).unwrap());
        let (copies, mut heads) = (names.clone(), Heads::default());
        names.iter().chain(&copies).for_each(|name| heads.add(name, Class::Fresh, None));
        assert_eq!(Vec::from_iter(heads.0.values().map(|head| head.fish)), [2; 4]);
    }
}
