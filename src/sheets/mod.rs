//! Which rows of the sheets count, and what only a person can say.
//!
//! The outcome follows from the set of saves and answers alone, so their order of arrival cannot matter. Rows stop
//! counting only on evidence, and every other doubt is a question. `docs/sheets.md` gives the rule as a crew hears it.

mod agreement;
mod block;
mod copies;
mod evidence;
mod gains;
mod gone;
mod history;
mod lacking;
mod merging;
mod outcome;
mod question;
mod relabelled;
mod retimed;
mod same_day;
mod save;

pub use block::Block;
pub use merging::{Filed, merged};
pub use outcome::{Counted, Outcome};
pub use question::{Answers, Question};
pub use save::{ClockState, Deletion, Save};

use std::collections::BTreeMap;

use history::History;
use question::Asker;

/// `saves` hold records of one kind, and may be in any order.
pub fn resolve<'a>(saves: &'a [Save<'a>], answers: &Answers) -> Outcome<'a> {
    let mut by_sheet: BTreeMap<&str, Vec<&Save>> = BTreeMap::new();
    saves.iter().for_each(|save| by_sheet.entry(save.sheet).or_default().push(save));
    let mut asker = Asker::new(answers);
    let sheets: Vec<_> = by_sheet.into_values().map(|saves| History::of(saves, &mut asker)).collect();
    let (mut copies, agreement) = same_day::sort_out(&sheets, &mut asker);
    lacking::follow_deletions(&sheets, &agreement, &mut copies, &mut asker);
    relabelled::follow_moves(&sheets, &mut copies, &mut asker);
    retimed::ask(&sheets, &mut copies, &mut asker);
    lacking::ask_of_deleted_tabs(&sheets, &mut copies, &mut asker);
    lacking::ask_of_renamed_sheets(&sheets, &agreement, &mut copies, &mut asker);
    Outcome::of(&copies, asker.into_open(), lacking::successions(&sheets, &agreement))
}
