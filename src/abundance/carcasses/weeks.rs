//! The `week` column against itself and against the dates.

use std::collections::BTreeMap;

use super::handlings::Handling;
use crate::estimate::cjs::MOST_PERIODS;
use crate::event::Day;
use crate::finding::{Cited, Code, Finding};
use crate::words::counted;

pub fn all_or_none(handlings: &[Handling]) -> Result<(), Finding> {
    let (numbered, blank): (Vec<_>, Vec<_>) = handlings.iter().partition(|handling| handling.week.is_some());
    if numbered.is_empty() || blank.is_empty() {
        return Ok(());
    }
    let text = format!(
        "{} no week while others have one; fill it in on all or none",
        counted(blank.len() as u64, "record has", "records have")
    );
    let fewer = if blank.len() <= numbered.len() { blank } else { numbered };
    Err(Finding::waiting(Code::WeekMissing, text)
        .citing(fewer.iter().map(|handling| Cited::used(handling.fact, "week", ""))))
}

/// A numbered period, with the middle day of its rows.
struct Week {
    number: u16,
    day: Day,
    rows: usize,
}

/// The rows whose week and date are out of step with the rest, and the handlings as their dates would have them.
pub fn against_dates<'a>(handlings: &[Handling<'a>]) -> Option<(Finding, Vec<Handling<'a>>)> {
    let mut days: BTreeMap<u16, Vec<Day>> = BTreeMap::new();
    handlings
        .iter()
        .filter_map(|handling| Some((handling.week?, handling.day)))
        .for_each(|(week, day)| days.entry(week).or_default().push(day));
    let week = |(number, mut days): (u16, Vec<Day>)| {
        days.sort_unstable();
        Week { number, day: days[days.len() / 2], rows: days.len() }
    };
    let all: Vec<_> = days.into_iter().take(MOST_PERIODS).map(week).collect();
    let sound = in_order_of_date(&all);
    let place = |number: u16| sound.binary_search_by_key(&number, |week| week.number).ok();
    let is_in_step = |number: u16, day: Day| {
        place(number).is_some_and(|own| {
            sound[..own].last().is_none_or(|before| before.day < day)
                && sound.get(own + 1).is_none_or(|after| day < after.day)
        })
    };
    let (mut cited, mut by_dates) = (Vec::new(), handlings.to_vec());
    for handling in &mut by_dates {
        let Some(number) = handling.week.filter(|number| !is_in_step(*number, handling.day)) else { continue };
        let nearest = sound.iter().min_by_key(|week| (week.day.number() - handling.day.number()).abs())?;
        cited.push(Cited::used(
            handling.fact,
            "week",
            format!("its week is {number}, and its date, {}, is nearest to week {}", handling.day, nearest.number),
        ));
        handling.week = Some(nearest.number);
    }
    let text = format!(
        "{} a week that does not fit its date; the week is used",
        counted(cited.len() as u64, "row has", "rows each have")
    );
    (!cited.is_empty()).then(|| (Finding::new(Code::WeekContradictsDate, text).citing(cited), by_dates))
}

/// The weeks with the most rows between them whose days rise with their numbers.
fn in_order_of_date(weeks: &[Week]) -> Vec<&Week> {
    // For each week: the most rows in such a chain that ends with it, and the week before it in that chain.
    let mut chains: Vec<(usize, Option<usize>)> = Vec::new();
    for week in weeks {
        let before =
            (0..chains.len()).filter(|index| weeks[*index].day < week.day).max_by_key(|index| chains[*index].0);
        chains.push((week.rows + before.map_or(0, |index| chains[index].0), before));
    }
    let last = (0..chains.len()).max_by_key(|index| chains[*index].0);
    let mut chain: Vec<_> = std::iter::successors(last, |index| chains[*index].1).map(|index| &weeks[index]).collect();
    chain.reverse();
    chain
}
