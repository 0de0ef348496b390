//! What `season.toml` says of tagged groups beyond their release records.

use anyhow::ensure;
use serde::Deserialize;

use crate::event::{Name, Release};

/// Tags that were lost after a release's counts were made.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Shedding {
    pub rate: f64,
    #[serde(default)]
    pub se: f64,
    /// Every code, unless some are listed.
    #[serde(default)]
    pub tag_codes: Vec<Name>,
}

impl Shedding {
    /// The entry that lists `tag_code`, or else the one for all codes.
    pub fn of<'a>(entries: &'a [Self], tag_code: &Name) -> Option<&'a Self> {
        let listing = entries.iter().find(|entry| entry.tag_codes.contains(tag_code));
        listing.or_else(|| entries.iter().find(|entry| entry.tag_codes.is_empty()))
    }

    /// `release` with its shed fish counted as untagged.
    pub fn corrected(&self, release: &Release) -> Release {
        let [clipped, unclipped] = [release.clipped_tagged, release.unclipped_tagged]
            .map(|tagged| (self.rate * f64::from(tagged)).round() as u32);
        Release {
            clipped_tagged: release.clipped_tagged - clipped,
            clipped_untagged: release.clipped_untagged.saturating_add(clipped),
            unclipped_tagged: release.unclipped_tagged - unclipped,
            unclipped_untagged: release.unclipped_untagged.saturating_add(unclipped),
            ..release.clone()
        }
    }

    /// The squared CV of the share that kept their tags.
    pub fn relative_variance(&self) -> f64 {
        (self.se / (1.0 - self.rate)).powi(2)
    }

    pub(super) fn validate(entries: &[Self]) -> anyhow::Result<()> {
        for entry in entries {
            ensure!((0.0..=0.9).contains(&entry.rate), "rate must be a share from 0 to 0.9, such as 0.05");
            ensure!((0.0..=0.5).contains(&entry.se), "se must be a share from 0 to 0.5");
        }
        ensure!(
            entries.iter().filter(|entry| entry.tag_codes.is_empty()).count() <= 1,
            "only one entry can leave out tag_codes"
        );
        super::designs::each_once(entries.iter().flat_map(|entry| &entry.tag_codes))
    }
}
