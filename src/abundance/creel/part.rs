//! The parts that a fishery is sampled in, and what is measured in each.

use std::collections::BTreeMap;

use crate::abundance::source::FISH;
use crate::event::{Day, Name};

/// Effort, then each kind of catch. The fish kept are the stratum's N.
pub const QUANTITIES: [&str; 8] = [
    "angler_hours",
    FISH,
    "released",
    "caught",
    "kept_clipped",
    "kept_unclipped",
    "released_clipped",
    "released_unclipped",
];

pub const KEPT: usize = 1;
pub const FIRST_BY_CLIP: usize = 4;

/// A part of the fishery that is sampled on its own.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Part {
    pub section: Option<Name>,
    pub shift: Option<Name>,
    pub angler_type: Option<Name>,
}

impl Part {
    /// Each part is expanded over the whole calendar, so two spellings of one would double it.
    pub fn new(section: &Option<Name>, shift: &Option<Name>, angler_type: &Option<Name>) -> Self {
        Self { section: folded(section), shift: folded(shift), angler_type: folded(angler_type) }
    }
}

pub fn folded(name: &Option<Name>) -> Option<Name> {
    name.as_ref().map(|name| Name::try_from(name.to_lowercase()).unwrap_or_else(|_| name.clone()))
}

impl std::fmt::Display for Part {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let names: Vec<_> =
            [&self.section, &self.shift, &self.angler_type].into_iter().flatten().map(|name| &**name).collect();
        formatter.write_str(&if names.is_empty() { "blank".to_owned() } else { names.join(" ") })
    }
}

/// A sampled day's value of each quantity, with its variance if that is known. Catch may be missing.
pub type Sampled = BTreeMap<(Day, Part), [Option<(f64, Option<f64>)>; QUANTITIES.len()]>;
