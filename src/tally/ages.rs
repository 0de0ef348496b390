//! Tallies a stratum's scales and otoliths, joining those of one fish.

use std::collections::BTreeMap;

use crate::estimate::production::{AGES, ByAge};
use crate::event::{Clip, Day, Event, FactRef, Otolith, Rearing, ScaleAge, without_zeros};
use crate::finding::{Code, Findings};

/// What the lab made of a stratum's unclipped fish.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct AgeReads {
    pub aged: ByAge,
    /// Those of them whose otolith has no mark.
    pub aged_wild: ByAge,
    pub otoliths: f64,
    pub wild_otoliths: f64,
}

fn is_of_known_fish(read: &ScaleAge) -> bool {
    read.known_age.is_some() || read.head_tag.is_some()
}

impl AgeReads {
    pub fn add(&mut self, more: &Self) {
        self.aged += more.aged;
        self.aged_wild += more.aged_wild;
        self.otoliths += more.otoliths;
        self.wild_otoliths += more.wild_otoliths;
    }

    pub fn by_day(facts: &[FactRef], findings: &mut Findings) -> BTreeMap<Option<Day>, Self> {
        #[derive(Default)]
        struct Fish {
            day: Option<Day>,
            by_scale: Option<u8>,
            by_otolith: Option<u8>,
            rearing: Option<Rearing>,
            may_be_clipped: bool,
        }
        let mut samples: BTreeMap<&str, Fish> = BTreeMap::new();
        let may_be_clipped = |clip: Option<Clip>| clip.is_some_and(|clip| clip != Clip::Unclipped);
        for fact in facts {
            match &fact.event {
                Event::ScaleAge(read) => {
                    let fish = samples.entry(without_zeros(&read.sample_id)).or_default();
                    (fish.day, fish.by_scale) = (Some(read.date), read.age);
                    // A fish whose age is known was marked, unless its row says otherwise.
                    fish.may_be_clipped |= may_be_clipped(read.clip) || (read.clip.is_none() && is_of_known_fish(read));
                }
                Event::Otolith(read) => {
                    let fish = samples.entry(without_zeros(&read.sample_id)).or_default();
                    (fish.by_otolith, fish.rearing) = (read.age, Some(read.rearing));
                    fish.day.get_or_insert(read.date);
                    fish.may_be_clipped |= may_be_clipped(read.clip);
                }
                _ => {}
            }
        }
        let is_of_clipped_fish = |fact: &&FactRef| match &fact.event {
            Event::ScaleAge(read) if is_of_known_fish(read) => false,
            Event::ScaleAge(ScaleAge { sample_id, .. }) | Event::Otolith(Otolith { sample_id, .. }) => {
                samples[without_zeros(sample_id)].may_be_clipped
            }
            _ => false,
        };
        findings.leave_out(Code::NotNeeded, facts.iter().filter(is_of_clipped_fish));
        let mut by_day: BTreeMap<_, Self> = BTreeMap::new();
        for fish in samples.values().filter(|fish| !fish.may_be_clipped) {
            let reads = by_day.entry(fish.day).or_default();
            let is_wild = fish.rearing == Some(Rearing::Wild);
            reads.otoliths += f64::from(is_wild || fish.rearing == Some(Rearing::Hatchery));
            reads.wild_otoliths += f64::from(is_wild);
            // Scales wear at their edges as a fish spawns, and otoliths do not.
            if let Some(age) = fish.by_otolith.or(fish.by_scale).map(|age| usize::from(age).min(AGES - 1)) {
                reads.aged[age] += 1.0;
                reads.aged_wild[age] += f64::from(is_wild);
            }
        }
        by_day
    }
}
