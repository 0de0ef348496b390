//! PIT reads into passages and outages by site ([`site`]), and those into the [`efficiency`] of each array.

mod doubts;
mod efficiency;
mod outages;
mod site;
mod weeks;
mod work;

pub use doubts::doubts_of_site;
pub use efficiency::{ArrayEfficiency, of_arrays};
pub use outages::Outage;
pub use site::{Direction, Passage, Site, Sites};
pub use work::{SiteWork, TalliedSites};
