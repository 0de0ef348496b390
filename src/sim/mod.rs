//! Made-up fish through the live estimators: a successor to CFM Sim (Hicks and Newman 2001).
//!
//! A [`scenario`] becomes a [`model`] for each treatment. Each [`run`] grows a [`population`], takes
//! a [`survey`] of it and estimates its production. An [`experiment`] scores many runs.

pub mod choice;
mod cohort;
mod cohort_scores;
mod costs;
mod experiment;
mod many_runs;
mod model;
mod performance;
mod place;
mod population;
mod random;
mod rehearsal;
mod results;
mod run;
mod samplers;
mod scenario;
mod stocks;
mod survey;
mod targets;
#[cfg(test)]
pub mod tests;

pub use experiment::{Experiment, MOST_RUNS};
pub use rehearsal::{Rehearsal, Truth};
pub use results::{Results, Row};
#[cfg(test)]
pub use samplers::hypergeometric;
pub use scenario::at_field;
pub use targets::Target;
