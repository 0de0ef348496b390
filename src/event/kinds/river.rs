//! A river of PIT sites: its tables, its totals and flows, and what people say of its tags.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::event::{Amount, Day, Invalid, Kind, Name, PitTag, Rearing, Species, name_key, require, text_or_blank};

/// The array, or node, that an antenna or a whole site code belongs to.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PitNode {
    pub site: Name,
    pub configuration: Option<u16>,
    /// Left out for the whole site, such as a trap or a stream's carcass survey.
    pub antenna: Option<Name>,
    /// Such as CHL_D and CHL_U for the lower and upper arrays of CHL.
    pub node: Option<Name>,
    /// PTAGIS's name for its group, which gives the array if there is no node.
    pub antenna_group: Option<Name>,
}

impl Kind for PitNode {
    fn natural_key(&self) -> Option<Vec<String>> {
        Some(vec![self.site.to_string(), text_or_blank(self.configuration), text_or_blank(self.antenna.as_ref())])
    }
}

/// A site, and the next one downstream of it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PitLink {
    pub parent: Name,
    pub child: Name,
}

impl Kind for PitLink {
    fn validate(&self) -> Result<(), Invalid> {
        require(
            name_key(&self.parent) != name_key(&self.child),
            "parent",
            "is its own child; name the next site downstream",
        )
    }

    fn natural_key(&self) -> Option<Vec<String>> {
        Some(vec![self.child.to_string()])
    }
}

/// A tag that stands for the run. Once any is listed, the others are no part of escapement or survival.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PitValidTag {
    pub pit_tag: PitTag,
    /// It counts before the rearing of the tagging record.
    pub origin: Option<Rearing>,
}

impl Kind for PitValidTag {
    fn natural_key(&self) -> Option<Vec<String>> {
        Some(vec![self.pit_tag.to_string()])
    }
}

/// The fish, tagged or not, that passed the site at the foot of a river.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PitTotal {
    pub site: Name,
    /// Needed if the season has tags of several.
    pub species: Option<Species>,
    /// Left out for hatchery and wild fish together.
    pub origin: Option<Rearing>,
    pub fish: Amount,
    pub se: Option<Amount>,
}

impl Kind for PitTotal {
    fn validate(&self) -> Result<(), Invalid> {
        let is_known = matches!(self.origin, None | Some(Rearing::Hatchery | Rearing::Wild));
        require(is_known, "origin", "must be hatchery or wild, or blank for both together")
    }

    fn natural_key(&self) -> Option<Vec<String>> {
        Some(vec![self.site.to_string(), text_or_blank(self.species), text_or_blank(self.origin)])
    }
}

/// A day's discharge or water level, in any one unit.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PitFlow {
    pub date: Day,
    /// Left out for every site that has no flows of its own.
    pub site: Option<Name>,
    pub flow: Amount,
}

impl Kind for PitFlow {
    fn natural_key(&self) -> Option<Vec<String>> {
        Some(vec![self.date.to_string(), text_or_blank(self.site.as_ref())])
    }
}

/// A person's word on where a tagged fish ended its migration, as for a kelt. The latest counts.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PitFinalSite {
    pub pit_tag: PitTag,
    pub site: Name,
    pub author: Name,
    pub reason: Name,
    /// When it was said.
    #[schemars(with = "String", extend("format" = "date-time"))]
    pub at: Timestamp,
}

impl Kind for PitFinalSite {}
