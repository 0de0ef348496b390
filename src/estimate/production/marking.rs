//! How many fish without a tag each tag stands for, under each scheme.

use super::{Component, Scheme};

/// The fish of one release group.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Marking {
    pub clipped_tagged: f64,
    pub unclipped_tagged: f64,
    pub clipped_untagged: f64,
    pub unclipped_untagged: f64,
}

/// Fish in which samplers find no tag, for each one in which they do.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Untagged {
    pub clipped: f64,
    /// These pass for wild fish.
    pub unmarked: f64,
}

impl Marking {
    pub fn add(&mut self, more: Self) {
        self.clipped_tagged += more.clipped_tagged;
        self.unclipped_tagged += more.unclipped_tagged;
        self.clipped_untagged += more.clipped_untagged;
        self.unclipped_untagged += more.unclipped_untagged;
    }

    pub fn is_stealth(&self) -> bool {
        self.clipped_tagged == 0.0 && self.unclipped_tagged > 0.0
    }

    pub fn unclipped(&self) -> f64 {
        self.unclipped_tagged + self.unclipped_untagged
    }

    /// `None` if such a sample could find no tag of this group.
    ///
    /// `brood` is every group of its hatchery and year, itself included. `detector_share` is the part
    /// of the sample in which an unclipped fish's tag would be found.
    pub fn untagged(
        &self,
        brood: &[Self],
        scheme: Scheme,
        component: Component,
        detector_share: f64,
    ) -> Option<Untagged> {
        let per_tag = |tagged: f64, unmarked: f64| {
            (tagged > 0.0).then(|| Untagged { clipped: self.clipped_untagged / tagged, unmarked: unmarked / tagged })
        };
        let found = detector_share * self.unclipped_tagged;
        let stealth_found = if scheme.is_selective() { detector_share * stealth(brood) } else { 0.0 };
        match (scheme.is_selective(), component, self.is_stealth()) {
            (true, Component::Ocean | Component::Mainstem | Component::Terminal, false) => {
                per_tag(self.clipped_tagged, 0.0)
            }
            // Unclipped fish escape the fisheries, so only a stealth group can stand for them: the manual's eq. 46.
            (true, Component::Escapement, false) if stealth_found > 0.0 => per_tag(self.clipped_tagged, 0.0),
            (true, Component::Escapement, true) if stealth_found > 0.0 => {
                let unclipped: f64 = brood.iter().map(Self::unclipped).sum();
                per_tag(found, found * (unclipped / stealth_found - 1.0))
            }
            _ => per_tag(self.clipped_tagged + found, self.unclipped() - found),
        }
    }
}

/// The tagged fish in a brood's stealth groups.
pub fn stealth(brood: &[Marking]) -> f64 {
    brood.iter().filter(|group| group.is_stealth()).map(|group| group.unclipped_tagged).sum()
}
