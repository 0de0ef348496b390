//! What the tag lab found in a head.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::event::{Amount, Day, Invalid, Kind, Name, Run, Species, StratumName, TagStatus, require};

/// The lab's result for one head. A later read of the same head replaces it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LabRead {
    /// The number on the head, as on the field sheet.
    pub head_tag: Name,
    pub status: TagStatus,
    /// Needed when the status is read. Always text, so that leading zeros stay.
    pub tag_code: Option<Name>,
    /// The day of the read.
    pub date: Option<Day>,
    /// Needed when no field record lists this head, or when head numbers repeat between strata.
    pub stratum: Option<Name>,
    /// Needed with a stratum.
    pub species: Option<Species>,
    pub run: Option<Run>,
    pub length_mm: Option<Amount>,
}

impl LabRead {
    /// Whether what it says of its head's stratum, if anything, fits `name`.
    pub fn agrees_with(&self, name: &StratumName) -> bool {
        self.stratum.as_ref().is_none_or(|stratum| *stratum == name.stratum)
            && self.species.is_none_or(|species| species == name.species)
            && self.run.is_none_or(|run| Some(run) == name.run)
    }

    pub fn named_stratum(&self) -> Option<StratumName> {
        Some(StratumName::new(self.stratum.as_ref()?, self.species?, self.run))
    }
}

impl Kind for LabRead {
    fn validate(&self) -> Result<(), Invalid> {
        check_tag_code(self.status, self.tag_code.as_ref())?;
        let code_is_possible = matches!(
            self.status,
            TagStatus::Read | TagStatus::Unresolved | TagStatus::BlankWire | TagStatus::Unreadable
        );
        require(
            code_is_possible || self.tag_code.is_none(),
            "tag_code",
            "is given, but the status says that no tag was read; fix one of them",
        )?;
        require(self.stratum.is_none() || self.species.is_some(), "species", "is needed beside a stratum; fill it in")
    }

    fn natural_key(&self) -> Option<Vec<String>> {
        let mut key = vec![self.head_tag.to_string()];
        key.extend(self.named_stratum().iter().flat_map(StratumName::key));
        Some(key)
    }
}

pub(super) fn check_tag_code(status: TagStatus, tag_code: Option<&Name>) -> Result<(), Invalid> {
    require(
        status != TagStatus::Read || tag_code.is_some(),
        "tag_code",
        "is needed when the tag was read; fill it in or change the status",
    )
}
