//! Looking a season over: what needs attention, what does not add up, and what has changed.

mod attention;
mod audit;
mod cited_rows;
mod compare;
mod effects;
mod exception;
mod exceptions;
mod fates;
mod fixes;
mod headlines;
mod heads;
mod loose_ends;
mod matching;
mod rmis_records;
mod summary;
mod titles;

mod trend;

pub use attention::{Alert, alerts};
pub use audit::{AuditQuery, audit};
pub use compare::changes_since;
pub use exceptions::exceptions;
pub use fixes::Fix;
pub use headlines::{Headline, headline_keys, headline_table, headlines};
pub use loose_ends::{heads_at_lab, unapplied_amendments, unmatched_lab_reads, unused_settings};
pub use rmis_records::rmis_records;
pub use summary::Summaries;
pub use titles::{keys_in_words, title};
pub use trend::{replay, timing};
