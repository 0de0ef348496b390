//! The heads that a stratum's records list, and the lab reads of each.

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
pub struct Heads<'a>(pub HashMap<&'a Name, Head>);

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
        let head = self.0.entry(head_tag).or_insert(Head { number, fish: 0, place: (class, day), first_day: day });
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
            let exact = Vec::from_iter(reads.iter().map(|(_, read)| self.0.get_key_value(&read.head_tag)));
            for ((fact, read), exact) in reads.into_iter().zip(exact) {
                let listed = exact.or_else(|| {
                    let only =
                        (*by_digits.get_or_insert_with(|| self.by_digits()).get(without_zeros(&read.head_tag))?)?;
                    mended.push(format!("{} as {only}", read.head_tag));
                    self.0.get_key_value(only)
                });
                let (head_tag, head) =
                    listed.map_or((&read.head_tag, None), |(head_tag, head)| (*head_tag, Some(*head)));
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
        for head_tag in self.0.keys().copied() {
            by_digits.entry(without_zeros(head_tag)).and_modify(|only| *only = None).or_insert(Some(head_tag));
        }
        by_digits
    }
}
