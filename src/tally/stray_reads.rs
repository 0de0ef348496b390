//! A day for each lab read whose head no record lists, so that a few slips do not cost a sample its periods.

use std::collections::BTreeSet;

use crate::event::Day;

/// Up to this share of the reads may match no head, as slips in head numbers leave, and still be given a day.
pub const MOST_UNDATED_SHARE: f64 = 0.1;
/// Fewer strays than this do not show that a week with no read has been to the lab.
const FEWEST_FOR_UNREAD_WEEKS: usize = 5;

/// The day of each head taken.
#[derive(Default)]
pub struct HeadDays {
    pub read: Vec<Day>,
    pub unread: Vec<Day>,
    /// Those that a tally counts and does not list.
    pub unlisted: Vec<Day>,
}

impl HeadDays {
    /// Spreads `strays` reads evenly over the heads that they could be, so that neighbours in the list get days far
    /// apart. `None` if they are too many to guess.
    pub fn guess(mut self, strays: usize) -> Option<Vec<Day>> {
        (strays as f64 <= MOST_UNDATED_SHARE * (strays + self.read.len()) as f64).then_some(())?;
        let weeks_read = BTreeSet::from_iter(self.read.iter().map(|day| day.week_start()));
        let mut days = self.unlisted;
        days.extend(self.unread.extract_if(.., |day| weeks_read.contains(&day.week_start())));
        if strays >= days.len() + FEWEST_FOR_UNREAD_WEEKS {
            days.append(&mut self.unread);
        }
        if days.len() < strays {
            let more = evenly(self.read, strays - days.len());
            days.extend(more);
        }
        let mut days = Vec::from_iter(evenly(days, strays).into_iter().enumerate());
        days.sort_by_key(|(place, _)| place.reverse_bits());
        Some(days.into_iter().map(|(_, day)| day).collect())
    }
}

fn evenly(mut days: Vec<Day>, wanted: usize) -> Vec<Day> {
    days.sort();
    (0..wanted).map(|place| days[(2 * place + 1) * days.len() / (2 * wanted)]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strays_go_to_the_heads_that_lack_a_read_unless_their_week_has_none() {
        let [first, second, third] = [0, 7, 14].map(Day::from_number);
        let guess = |strays: usize| {
            let unread = [vec![first; 2], vec![second; 4], vec![third; 30]].concat();
            let days = HeadDays { read: [[first; 200], [second; 200]].concat(), unread, unlisted: Vec::new() }
                .guess(strays)?;
            Some([first, second, third].map(|day| days.iter().filter(|own| **own == day).count()))
        };
        assert_eq!([3, 8, 36, 50].map(guess), [Some([1, 2, 0]), Some([3, 5, 0]), Some([2, 4, 30]), None]);
    }
}
