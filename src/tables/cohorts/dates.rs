//! The month in which an agency's head was taken, which decides a fish's age at sea.

use foldhash::HashMap;

use crate::event::{Fact, FactRef, Recovery};
use crate::formats::date::{self, Order};

/// For each file whose dates a spreadsheet has rewritten, whether the day or the month comes first.
pub struct Dates<'a>(HashMap<&'a str, Order>);

fn rewritten(head: &Recovery) -> Option<&str> {
    head.date.as_deref().filter(|date| !date.bytes().take(4).all(|byte| byte.is_ascii_digit()))
}

impl<'a> Dates<'a> {
    pub fn of(facts: impl Iterator<Item = &'a FactRef>) -> Self {
        let mut by_file = HashMap::<_, Vec<_>>::default();
        for (fact, date) in facts.filter_map(|fact| Some((fact, rewritten(Recovery::of(&fact.event)?)?))) {
            by_file.entry(&**fact.source()).or_default().push(((), date.to_owned()));
        }
        Self(
            by_file.into_iter().filter_map(|(file, all)| Some((file, date::order_of(all.into_iter()).ok()?))).collect(),
        )
    }

    /// As it is written.
    pub fn year_and_month(&self, fact: &Fact, head: &Recovery) -> Option<(u16, u8)> {
        let Some(text) = rewritten(head) else { return head.date.as_ref()?.get(..4)?.parse().ok().zip(head.month()) };
        let day = date::parse(text, self.0.get(&**fact.source()).copied().or(date::order_shown(text))?).ok()?;
        Some((day.year(), day.month_number()))
    }
}

/// A winter fishery or run straddles the new year, and counts under one of the two.
pub fn fits_run_year((year, month): (u16, u8), run_year: u16) -> bool {
    matches!((i32::from(year) - i32::from(run_year), month), (0, _) | (-1, 9..) | (1, ..=6))
}
