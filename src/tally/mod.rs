//! Records into each stratum's sample of tags: from crews' own sheets ([`field`]), or an agency's [`rmis`] rows.

mod ages;
mod counts;
pub mod field;
pub mod rmis;

pub use counts::{AgencyRow, Labels, LeftOut, StratumTally, TagCounts};
