//! Records into each stratum's sample of tags: from crews' own sheets ([`field`]), or an agency's [`rmis`] rows.

mod ages;
mod clips;
mod counts;
mod dates;
pub mod field;
mod labels;
pub mod rmis;
mod unread_heads;

pub use counts::{AgencyRow, Labels, LeftOut, StratumTally, TagCounts};
