//! Seeded simulations that span estimators, and what all simulations share.

pub mod simulation;
mod tag_simulation;
