//! How a run will end: this year's fish beside earlier years', and against goals and quotas.
//!
//! Nothing here bears on this year's estimates.

mod calendar;
mod daily;
mod doubts;
mod history;
mod jolts;
mod one;
mod past_years;
mod projection;
mod sites;
mod standing;

pub use doubts::TELLING_SHARE;
pub use history::{Counts, History, PastSeason, PastSeasons};
pub use jolts::lulls;
pub use one::Outlook;
pub use projection::Past;
pub use sites::{Site, is_under_way, misplaced_goals, sites, stray_goals};
pub use standing::{GoalStatus, Standing};
