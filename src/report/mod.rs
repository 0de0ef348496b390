//! Self-contained HTML reports.

mod bulletin;
mod experiment;
mod methods;
mod page;
mod plan;
mod plot;
mod run_plot;
mod season;

pub use bulletin::bulletin;
pub use experiment::experiment;
pub use plan::plan;
pub use season::{Provenance, season};
