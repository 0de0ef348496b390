//! Tests that take made-up records through every stage.

mod abundance;
mod made_up;
mod production;
mod review;
mod tags;
