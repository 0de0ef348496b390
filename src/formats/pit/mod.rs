//! Files of PIT reads: exports in [`tables`], our own [`sheet`], and the logs of [`biomark`] and [`oregon`] readers.
//!
//! They can hold millions of lines, so they are read a piece at a time.

mod biomark;
mod log;
mod names;
mod oregon;
mod sheet;
mod stream;
mod tables;
#[cfg(test)]
pub(super) mod tests;

pub use stream::{Stream, is_format};
pub use tables::LAYOUTS;
