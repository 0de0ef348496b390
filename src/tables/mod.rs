//! Result tables: tallied strata, grouped by keys, through the estimators.

mod abundance;
mod arrays;
mod by_agency;
mod cohorts;
mod contributions;
mod counts;
mod evidence;
mod expansions;
pub mod forecast;
mod groups;
mod histories;
mod member;
mod misfit_tags;
mod network;
mod origin;
mod outsiders;
mod production;
pub mod query;
mod replicates;
mod row;
mod scope;
mod select;
mod survival;
mod uncertainty;
mod unlike_strata;
mod untagged_clips;
mod weeks;

pub use counts::{RecordView, counts, pit_records, records};
pub use histories::capture_histories;
pub use misfit_tags::misfit;
pub use production::counts_as;
pub use replicates::compare_replicates;
pub use row::{Detail, Row, Status};
pub use scope::{label, passes_filters, release_label};
pub use select::{rows_in_turn, rows_of_strata, stratum_table, table};
pub use uncertainty::{Prospect, uncertainty};
