//! Tests that take made-up records through every stage.

mod abundance;
mod layers;
mod made_up;
mod pit;
mod production;
mod review;
mod tags;
