//! PIT reads into passages and outages by site ([`site`]), and those into the [`efficiency`] of each array.

mod efficiency;
mod outages;
mod site;
mod work;

pub use efficiency::ArrayEfficiency;
pub use site::{Direction, Passage, Site, Sites, split_site_note};
pub use work::{SiteWork, TalliedSites};
