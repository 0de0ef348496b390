//! Scenario files: their [`inputs`], and the [`treatments`] that factors make of those.

mod factor;
mod inputs;
mod treatments;
mod values;

pub use factor::Factor;
pub use inputs::*;
pub use treatments::{at_field, read};
pub use values::*;
