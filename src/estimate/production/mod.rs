//! Production: the catch plus escapement of each hatchery and wild stock in one year.
//!
//! Newman, Hicks and Hankin (2004), eqs. 1-16, and Hicks and Newman (2001), Appendix D. Neither gives
//! variances. Ours are by the delta method, in [`error`].

mod ageing;
mod by_age;
mod error;
pub mod incidental;
mod marking;
mod ratio;
mod sample;
mod tags;
#[cfg(test)]
mod tests;
mod wild_terms;
mod year;

pub use ageing::{AgeCorrection, AgedFish, FEWEST_OF_KNOWN_AGE};
pub use by_age::{AGES, ByAge};
pub use marking::{Marking, Untagged};
pub use sample::{Sample, Share, Stratum};
pub use tags::{Group, Tags};
pub use year::Year;

use super::Estimate;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Component {
    Ocean,
    Mainstem,
    Terminal,
    Escapement,
}

impl Component {
    pub const ALL: [Self; 4] = [Self::Ocean, Self::Mainstem, Self::Terminal, Self::Escapement];

    pub fn name(self) -> &'static str {
        ["ocean", "mainstem", "terminal", "escapement"][self as usize]
    }

    /// Whether stocks mix here, so that a wild stock's catch comes from its surrogate.
    pub fn is_mixed(self) -> bool {
        self < Self::Terminal
    }
}

/// The marking schemes of Hicks and Newman (2001), A.1.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Deserialize, serde::Serialize)]
pub enum Scheme {
    /// Every hatchery fish is clipped.
    #[serde(rename = "NS1", alias = "ns1")]
    Ns1,
    /// The remainder of a hatchery's fish is unmarked.
    #[default]
    #[serde(rename = "NS2", alias = "ns2")]
    Ns2,
    /// As NS1, with fisheries that keep only clipped fish.
    #[serde(rename = "S1", alias = "s1")]
    S1,
    /// As NS2, with such fisheries.
    #[serde(rename = "S2", alias = "s2")]
    S2,
}

impl Scheme {
    pub fn name(self) -> &'static str {
        ["NS1", "NS2", "S1", "S2"][self as usize]
    }

    pub fn is_selective(self) -> bool {
        matches!(self, Self::S1 | Self::S2)
    }

    pub fn clips_remainder(self) -> bool {
        matches!(self, Self::Ns1 | Self::S1)
    }
}

/// How wild production is estimated.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum WildEstimator {
    /// Newman, Hicks and Hankin (2004): the surrogate group alone, and each negative part set to 0
    #[default]
    Published,
    /// All of a hatchery's clipped tag groups, with corrections for bias
    Pooled,
}

impl WildEstimator {
    pub fn name(self) -> &'static str {
        ["published", "pooled"][self as usize]
    }
}

/// The wild fish of one watershed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct WildStock {
    /// The hatchery whose tags stand for it.
    pub surrogate: Option<usize>,
    /// Whether hatchery fish are known not to come, so that finding no tag leaves no doubt.
    pub is_alone: bool,
}

/// What is known before any fish is sampled. Hatcheries and watersheds are numbered from 0.
#[derive(Debug, Clone, PartialEq)]
pub struct Design {
    pub scheme: Scheme,
    pub estimator: WildEstimator,
    pub hatcheries: usize,
    pub watersheds: Vec<WildStock>,
    /// Used by the pooled estimator alone.
    pub age_correction: Option<AgeCorrection>,
    /// The fish released for each one tagged, on average. It sizes a tag that a sample just missed.
    pub production_expansion: f64,
}

/// The fish that one estimate sums.
#[derive(Debug, Clone, Copy)]
pub struct Selection<'a> {
    /// In rising order.
    pub hatcheries: &'a [usize],
    /// By their watersheds, in rising order.
    pub wild_stocks: &'a [usize],
    pub component: Option<Component>,
    pub age: Option<usize>,
    /// Only hatchery fish that came to these watersheds.
    pub returned_to: Option<&'a [usize]>,
}

impl<'a> Selection<'a> {
    pub fn of(hatcheries: &'a [usize], wild_stocks: &'a [usize]) -> Self {
        Self { hatcheries, wild_stocks, component: None, age: None, returned_to: None }
    }

    pub fn has(&self, component: Component) -> bool {
        self.component.is_none_or(|wanted| wanted == component)
    }

    fn counts_tags_in(&self, Stratum { component, watershed, .. }: &Stratum) -> bool {
        self.has(*component) && self.returned_to.is_none_or(|wanted| watershed.is_some_and(|own| wanted.contains(&own)))
    }

    /// 1 for each age that counts, and 0 for the others.
    #[inline]
    fn ages(&self) -> ByAge {
        self.age.map_or(ByAge::ZERO + 1.0, |wanted| ByAge::from_fn(|age| f64::from(age == wanted)))
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Production {
    /// Never below 0.
    pub estimate: Estimate,
    /// Before anything was set to 0.
    pub raw: f64,
    /// How many of the wild stocks' components came out below 0.
    pub negative_parts: u32,
}
