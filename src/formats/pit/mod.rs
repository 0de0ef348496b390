//! Files of PIT reads: exports in [`tables`], our own [`sheet`], the logs of readers, and the files that are sent to PTAGIS.
//!
//! They can hold millions of lines, so they are read a piece at a time.

mod biomark;
mod hand_reader;
mod log;
pub mod m5;
mod minimon;
mod names;
mod oregon;
pub mod p4;
mod sheet;
mod stream;
mod tables;
#[cfg(test)]
pub(super) mod tests;

pub use stream::{Stream, is_format};
pub use tables::LAYOUTS;
