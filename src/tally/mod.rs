//! Records into each stratum's sample of tags: from crews' own sheets ([`field`]), or an agency's [`rmis`] rows.

mod ages;
mod clips;
mod counts;
mod dates;
pub mod field;
mod heads;
mod interviews;
mod labels;
pub mod rmis;
mod stray_reads;
mod subsample;

pub use ages::AgeReads;
pub use counts::{AgencyRow, Keeps, Labels, LeftOut, StratumTally};
pub use stray_reads::MOST_UNDATED_SHARE;
pub use subsample::{Origins, Subsample, TagCounts, TagsByCode};
