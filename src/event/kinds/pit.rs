//! PIT tags: put in, read by antennas, found again in hand; and the state of the readers.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::event::{Clip, Kind, LocalTime, Name, PitTag, ReaderState, Rearing, Species, text_or_blank};

/// A fish given a PIT tag.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PitTagging {
    pub pit_tag: PitTag,
    pub time: LocalTime,
    pub site: Option<Name>,
    pub species: Option<Species>,
    pub rearing: Option<Rearing>,
    pub clip: Option<Clip>,
    /// Where and when it was let go, if not as it was tagged.
    pub release_site: Option<Name>,
    pub release_time: Option<LocalTime>,
    /// For survival. Unless given, the release's site and year.
    pub release_group: Option<Name>,
    /// True if its times are of the local clock, as in a PTAGIS export, and not of the season's.
    pub is_local_time: Option<bool>,
}

impl Kind for PitTagging {
    fn natural_key(&self) -> Option<Vec<String>> {
        Some(vec![self.time.to_string(), self.pit_tag.to_string(), text_or_blank(self.site.as_ref())])
    }
}

/// One read of a tag by an antenna.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PitDetection {
    pub pit_tag: PitTag,
    pub time: LocalTime,
    pub site: Name,
    pub antenna: Option<Name>,
    /// The number of the site's wiring at the time, where antennas have been moved.
    pub configuration: Option<u16>,
    /// Used when the tag has no tagging record.
    pub species: Option<Species>,
}

impl Kind for PitDetection {
    fn natural_key(&self) -> Option<Vec<String>> {
        Some(vec![
            self.time.to_string(),
            self.pit_tag.to_string(),
            self.site.to_string(),
            text_or_blank(self.antenna.as_ref()),
        ])
    }
}

/// A tagged fish or its tag in hand again. It shows that the fish reached its site.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PitRecapture {
    pub pit_tag: PitTag,
    pub time: LocalTime,
    pub site: Option<Name>,
    /// Such as PTAGIS's Recapture or Recovery.
    pub how: Option<Name>,
    /// True if its times are of the local clock, as in a PTAGIS export, and not of the season's.
    pub is_local_time: Option<bool>,
}

impl PitRecapture {
    pub fn is_of_dead_fish(&self) -> bool {
        self.how
            .as_ref()
            .is_some_and(|how| ["recovery", "mortality", "carcass"].iter().any(|word| how.eq_ignore_ascii_case(word)))
    }
}

impl Kind for PitRecapture {
    fn natural_key(&self) -> Option<Vec<String>> {
        Some(vec![
            self.time.to_string(),
            self.pit_tag.to_string(),
            text_or_blank(self.site.as_ref()),
            text_or_blank(self.how.as_ref()),
        ])
    }
}

/// A reader or one antenna going down or coming up.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ReaderStatus {
    pub time: LocalTime,
    pub site: Name,
    /// Left out for the whole site.
    pub antenna: Option<Name>,
    pub state: ReaderState,
}

impl Kind for ReaderStatus {
    fn natural_key(&self) -> Option<Vec<String>> {
        Some(vec![self.time.to_string(), self.site.to_string(), text_or_blank(self.antenna.as_ref())])
    }
}

/// A PIT-tagged fish that its radio tag shows to have passed a site.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RadioPassage {
    pub pit_tag: PitTag,
    pub time: LocalTime,
    pub site: Name,
    pub radio_tag: Option<Name>,
}

impl Kind for RadioPassage {
    fn natural_key(&self) -> Option<Vec<String>> {
        Some(vec![self.time.to_string(), self.pit_tag.to_string(), self.site.to_string()])
    }
}
