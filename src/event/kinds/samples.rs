//! Fish examined for tags: as a tally, one by one, or as carcasses.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::event::{
    Amount, Clip, Condition, Day, Detection, Few, Invalid, Kind, Name, OtherColumns, Rearing, Run, Species, Visit,
    require,
};

/// Fish examined together, in a catch or at a hatchery.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Tally {
    /// The fishery opening or river reach. Its total has the same stratum, species and run.
    pub stratum: Name,
    pub species: Species,
    pub run: Option<Run>,
    pub date: Day,
    /// Tells apart two crews' sheets for one stratum and day.
    pub crew: Option<Name>,
    /// Visual unless given.
    pub detection: Option<Detection>,
    /// Fish with a definite result.
    pub examined: u32,
    /// Fish without an adipose fin. Needed for visual detection.
    pub clipped: Option<u32>,
    /// Fish that set off the detector. Needed for electronic detection.
    pub signals: Option<u32>,
    /// Heads sent to the lab. Unless given, one from each clipped or signalling fish.
    pub heads: Option<u32>,
    /// The numbers on those heads. Lab reads of heads not listed here must name the stratum.
    #[serde(default)]
    pub head_tags: Vec<Name>,
    /// Further columns that a map keeps, such as sex.
    pub other: Option<OtherColumns>,
    /// With `wild`, those of the fish examined whose origin the crew recorded.
    pub hatchery: Option<u32>,
    pub wild: Option<u32>,
}

impl Tally {
    pub fn by_detector(&self) -> bool {
        self.detection == Some(Detection::Electronic)
    }

    /// The fish that should give a head.
    pub fn flagged(&self) -> u32 {
        if self.by_detector() { self.signals } else { self.clipped }.unwrap_or(0)
    }

    pub fn heads_taken(&self) -> u32 {
        self.heads.unwrap_or(self.flagged())
    }
}

impl Kind for Tally {
    fn visit(&self) -> Option<Visit<'_>> {
        Visit::of(&self.stratum, self.species, self.run, self.date, &self.crew)
    }

    fn validate(&self) -> Result<(), Invalid> {
        check_signal(self.detection, self.signals.is_some(), "signals")?;
        require(
            self.by_detector() || self.clipped.is_some() || self.hatchery.is_some(),
            "clipped",
            "is needed for visual detection; write 0 for none",
        )?;
        for (field, count) in [("clipped", self.clipped), ("signals", self.signals)] {
            require(count.unwrap_or(0) <= self.examined, field, "is more than the fish examined; check both counts")?;
        }
        require(self.hatchery.is_some() || self.wild.is_none(), "hatchery", "is needed beside wild; write 0 for none")?;
        require(self.wild.is_some() || self.hatchery.is_none(), "wild", "is needed beside hatchery; write 0 for none")?;
        require(
            self.hatchery.unwrap_or(0).saturating_add(self.wild.unwrap_or(0)) <= self.examined,
            "hatchery",
            "and wild are together more than the fish examined; check the three counts",
        )?;
        require(
            self.heads_taken() <= self.flagged(),
            "heads",
            "is more than the clipped or signalling fish; check both counts",
        )?;
        require(
            self.head_tags.len() <= self.heads_taken() as usize,
            "head_tags",
            "lists more heads than were taken; check both",
        )
    }
}

/// One fish examined in a catch or at a hatchery, or several that were alike and gave no head.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Fish {
    /// The fishery opening or river reach. Its total has the same stratum, species and run.
    pub stratum: Name,
    pub species: Species,
    pub run: Option<Run>,
    pub date: Day,
    /// Tells apart two crews' sheets for one stratum and day.
    pub crew: Option<Name>,
    /// Visual unless given.
    pub detection: Option<Detection>,
    pub clip: Clip,
    /// Whether the detector went off. Needed for electronic detection.
    pub signal: Option<bool>,
    /// The number on the head sent to the lab.
    pub head_tag: Option<Name>,
    /// How many fish this stands for. 1 unless given.
    pub count: Option<u32>,
    pub length_mm: Option<Amount>,
    /// Further columns that a map keeps, such as sex.
    pub other: Option<OtherColumns>,
    /// Hatchery or wild, where the crew can tell by more than the clip.
    pub origin: Option<Rearing>,
}

impl Kind for Fish {
    fn visit(&self) -> Option<Visit<'_>> {
        Visit::of(&self.stratum, self.species, self.run, self.date, &self.crew)
    }

    fn validate(&self) -> Result<(), Invalid> {
        check_signal(self.detection, self.signal.is_some(), "signal")?;
        check_one_head(self.count, self.head_tag.as_ref())
    }
}

/// One carcass at its first sighting, or several that were alike and gave no head.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Carcass {
    /// The river reach. Its total has the same stratum, species and run.
    pub stratum: Name,
    pub species: Species,
    pub run: Option<Run>,
    pub date: Day,
    /// Tells apart two crews' sheets for one stratum and day.
    pub crew: Option<Name>,
    /// Left out where the survey does not record freshness.
    pub condition: Option<Condition>,
    /// Visual unless given.
    pub detection: Option<Detection>,
    pub clip: Clip,
    /// Whether the detector went off. Needed for electronic detection.
    pub signal: Option<bool>,
    /// The number on the head sent to the lab.
    pub head_tag: Option<Name>,
    /// How many carcasses this stands for. 1 unless given.
    pub count: Option<u32>,
    pub length_mm: Option<Amount>,
    /// The tag put on it, if it was left in the river to be found again. Otherwise it counts as chopped.
    pub disc_tag: Option<Name>,
    /// The survey period, numbered in order. Unless given, the calendar week from Monday.
    pub week: Option<u16>,
    /// Further columns that a map keeps, such as sex.
    pub other: Option<OtherColumns>,
    /// Female (F) or male (M, or jack). Anything else is unknown.
    pub sex: Option<Name>,
    /// The discs put on it, all with its one number: 1 unless given, or 2 to show how many are shed.
    #[schemars(with = "Option<u8>")]
    pub discs: Option<Few>,
    /// Hatchery or wild, where the crew can tell by more than the clip.
    pub origin: Option<Rearing>,
}

/// `None` for a word that is neither.
pub fn is_female(sex: &str) -> Option<bool> {
    match sex.trim().to_lowercase().as_str() {
        "f" | "female" | "hen" => Some(true),
        "m" | "male" | "buck" | "j" | "jack" => Some(false),
        _ => None,
    }
}

pub fn check_discs(discs: Option<u8>) -> Result<(), Invalid> {
    require(discs.is_none_or(|discs| discs <= 2), "discs", "must be 1 or 2: the discs on one carcass")
}

impl Carcass {
    /// Older maps keep the sex among their further columns.
    pub fn is_female(&self) -> Option<bool> {
        let kept = || {
            self.other
                .iter()
                .flat_map(|other| other.iter())
                .find(|(column, _)| column.eq_ignore_ascii_case("sex"))
                .map(|(_, sex)| sex)
        };
        is_female(self.sex.as_ref().or_else(kept)?)
    }
}

impl Kind for Carcass {
    fn visit(&self) -> Option<Visit<'_>> {
        Visit::of(&self.stratum, self.species, self.run, self.date, &self.crew)
    }

    fn validate(&self) -> Result<(), Invalid> {
        if self.condition != Some(Condition::Skeleton) {
            check_signal(self.detection, self.signal.is_some(), "signal")?;
        }
        check_discs(self.discs.map(u8::from))?;
        check_one_head(self.count, self.head_tag.as_ref().or(self.disc_tag.as_ref()))
    }
}

fn check_signal(detection: Option<Detection>, has_signal: bool, field: &str) -> Result<(), Invalid> {
    match (detection == Some(Detection::Electronic), has_signal) {
        (true, false) => Err(Invalid::new(field, "is needed for electronic detection; fill it in")),
        (false, true) => {
            Err(Invalid::new(field, "is only for electronic detection; set detection to electronic or leave this out"))
        }
        _ => Ok(()),
    }
}

fn check_one_head(count: Option<u32>, head_tag: Option<&Name>) -> Result<(), Invalid> {
    require(
        head_tag.is_none() || count.unwrap_or(1) == 1,
        "count",
        "must be 1 beside a head or disc tag; give that fish a row of its own",
    )
}
