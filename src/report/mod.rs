//! Self-contained HTML reports.

mod experiment;
mod methods;
mod page;
mod plan;
mod plot;
mod season;

pub use experiment::experiment;
pub use plan::plan;
pub use season::{Provenance, season};
