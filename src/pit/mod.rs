//! PIT reads into passages by [`site`], those into each tag's journey along the [`river`], and the journeys into the
//! [`efficiency`] of each array, a branching [`network`] and survival by [`reaches`].

mod bins;
mod doubts;
mod efficiency;
mod histories;
mod journeys;
mod network;
mod outages;
mod passes;
mod reaches;
mod river;
mod site;
mod tag_records;
mod wiring;
mod work;

pub use bins::Binning;
pub use doubts::{doubts_of_reads, doubts_of_site};
pub use efficiency::ArrayEfficiency;
pub use network::{Network, ORIGINS};
pub use outages::Outage;
pub use reaches::{Histories, RETURN_OCCASIONS, Release};
pub use river::{MOST_ARRAYS, MOST_SITES};
pub use site::{Direction, Passage, Site};
pub use wiring::{rank, split_node};
pub use work::{SiteWork, TalliedSites};
