//! Fish marked at one trap and seen at another.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::event::{Day, Invalid, Kind, Name, Run, Species, Visit, require};

/// Fish marked at one trap and seen at another, where the mark tells the week of release.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct MarkCount {
    pub stratum: Name,
    pub species: Species,
    pub run: Option<Run>,
    pub date: Day,
    pub crew: Option<Name>,
    /// Fish marked and released that day.
    pub marked: Option<u32>,
    /// Fish without a mark at the recovery site that day.
    pub unmarked: Option<u32>,
    /// Marked fish at the recovery site that day, from one week of release.
    pub recaptured: Option<u32>,
    /// Any day in the week when those were marked.
    pub marked_on: Option<Day>,
    /// Those of the unmarked fish that had no adipose fin.
    pub unmarked_clipped: Option<u32>,
}

impl Kind for MarkCount {
    fn validate(&self) -> Result<(), Invalid> {
        require(
            self.marked.or(self.unmarked).or(self.recaptured).is_some(),
            "marked",
            "or unmarked or recaptured is needed; fill one in",
        )?;
        require(
            self.recaptured.unwrap_or(0) == 0 || self.marked_on.is_some(),
            "marked_on",
            "is needed beside recaptures; give a day in their week of release",
        )?;
        require(
            self.unmarked_clipped <= Some(self.unmarked.unwrap_or(0)),
            "unmarked_clipped",
            "is more than unmarked, which includes them; check both",
        )?;
        require(
            self.marked_on.is_none_or(|day| day.week_start() <= self.date),
            "marked_on",
            "is after the recapture; check both dates",
        )
    }

    fn visit(&self) -> Option<Visit<'_>> {
        Visit::of(&self.stratum, self.species, self.run, self.date, &self.crew)
    }
}
