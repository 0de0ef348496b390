//! Live salmon run estimates from tag recoveries.
//!
//! The interfaces that stay stable are the commands, the HTTP API and the MQTT topics. The only
//! public Rust item is [`main`]. Each module below uses only those above it:
//!
//! | Module | Its job |
//! |---|---|
//! | `words` | Numbers and lists as messages write them |
//! | `turns` | Long lists shared among threads a part at a time |
//! | `estimate` | Statistics: counts in, estimates out |
//! | `event` | What can happen in the field; identity; JSON and postcard |
//! | `sheets` | Which rows of the saved sheets count, and what must be asked |
//! | `formats` | People's files into events; tables into text |
//! | `settings` | `season.toml` |
//! | `finding` | What can be wrong, and its words |
//! | `ledger` | Log entries into the records that count, filed by stratum and site |
//! | `mqtt`, `metrics` | Topics and connections; counters |
//! | `access`, `listener` | Logins, their topics and TLS; listening sockets |
//! | `store` | The SQLite log and its one writer |
//! | `tally`, `pit` | Records into samples of tags by stratum; reads into passages by site |
//! | `abundance` | N from each source |
//! | `crosscheck` | What the quarantine and other strata say of each stratum |
//! | `outlook` | A stratum against its past years and its goals |
//! | `season` | Those stages held together, and which to redo after a change |
//! | `tables` | A season into result rows |
//! | `review` | Exceptions, attention, comparisons, trends and fixes |
//! | `archive` | Seasons out of the store, as of any time or closed version |
//! | `agent` | The laptop's end: outbox and delivery |
//! | `sending` | Files dropped on a page: looked over, mended and handed on |
//! | `live` | The season in memory, following the log |
//! | `ingest` | The server's end: either broker, receipts, retained estimates |
//! | `sim` | Made-up fish through the same estimators |
//! | `plan` | Design calculators on the same variances |
//! | `report` | Self-contained HTML reports |
//! | `web` | The pages and the HTTP API |
//! | `server` | Starting and stopping those together |
//! | `demo` | A simulated season, sent to a server day by day |
//! | `desk` | The start page: opening seasons, laptops and the demo with no terminal |
//! | `cli` | Arguments and printing |

#![forbid(unsafe_code)]

mod abundance;
mod access;
mod agent;
mod archive;
mod cli;
mod crosscheck;
mod demo;
mod desk;
mod estimate;
mod event;
mod finding;
mod formats;
mod ingest;
mod ledger;
mod listener;
mod live;
mod metrics;
mod mqtt;
mod outlook;
mod pit;
mod plan;
mod report;
mod review;
mod season;
mod sending;
mod server;
mod settings;
mod sheets;
mod sim;
mod store;
mod tables;
mod tally;
#[cfg(test)]
mod tests;
mod turns;
mod web;
mod words;

pub use cli::main;

/// Settings that make a property test the same on every run.
#[cfg(test)]
fn seeded_cases(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(2010);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
