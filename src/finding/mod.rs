//! What can be wrong, and its words.
//!
//! A stage returns its [`Findings`] with its result, and with them the records that it left out. Status, warnings,
//! Needs attention, `reconcile` and `audit` are all views of those.

mod code;
mod list;
mod one;
#[cfg(test)]
mod tests;

pub use code::{Code, Effect};
pub use list::{Findings, MATERIAL_SHARE_OF_SE};
pub use one::{Cited, Finding, Severity, open_run};
