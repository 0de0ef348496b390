//! A creel survey: its calendar, counts of effort, and interviews with anglers.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::event::{
    Amount, Clip, Clock, Counted, Day, Fate, Invalid, Kind, Name, OtherColumns, Run, Species, Visit, require,
    text_or_blank,
};

/// No season lasts longer.
const LONGEST_RANGE_DAYS: i64 = 400;

/// One day of a fishery's calendar, or a range of days.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CreelDay {
    pub stratum: Name,
    pub date: Day,
    /// Left out for the whole fishery. A section's own entry overrides that.
    pub section: Option<Name>,
    /// Unless given, weekend or weekday as season.toml defines them.
    pub day_type: Option<Name>,
    /// The hours in which people fish, that a count stands for.
    pub hours: Option<Amount>,
    /// True unless given.
    pub open: Option<bool>,
    /// Makes it a range, which holds both dates. A shorter range or a single day overrides it.
    pub last_date: Option<Day>,
}

impl CreelDay {
    pub fn days(&self) -> impl Iterator<Item = Day> + use<> {
        (self.date.number()..=self.last_date.unwrap_or(self.date).number()).map(Day::from_number)
    }
}

impl Kind for CreelDay {
    fn validate(&self) -> Result<(), Invalid> {
        let length = self.last_date.map_or(0, |last| last.number() - self.date.number());
        require(
            (0..=LONGEST_RANGE_DAYS).contains(&length),
            "last_date",
            "must be from the date to 400 days after it; check both",
        )?;
        check_hours(self.hours)
    }

    fn natural_key(&self) -> Option<Vec<String>> {
        let key = [self.date.to_string(), self.stratum.to_string(), text_or_blank(self.section.as_ref())];
        Some(
            key.into_iter()
                .chain(self.last_date.filter(|last| *last > self.date).map(|last| last.to_string()))
                .collect(),
        )
    }
}

/// A count at one instant, or over a wait. Counts of one round, section and day are added up.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct EffortCount {
    pub stratum: Name,
    pub date: Day,
    pub crew: Option<Name>,
    pub section: Option<Name>,
    /// The part of the day, where days are sampled in parts.
    pub shift: Option<Name>,
    /// Numbers the day's passes along the river.
    pub round: u16,
    /// Needed to pair a census with the nearest index count.
    pub time: Option<Clock>,
    pub counted: Counted,
    /// For counts of anglers. With trailer counts it is bank or boat.
    pub angler_type: Option<Name>,
    pub count: u32,
    /// Whether this is a full count of anglers that calibrates the vehicle and trailer counts.
    pub census: Option<bool>,
    /// The length of the shift or day, if not as in the calendar.
    pub hours: Option<Amount>,
    /// The mean number present through a wait, as on a bus route. It takes the place of count, which is it rounded up.
    pub interval_count: Option<Amount>,
}

impl EffortCount {
    pub fn number(&self) -> f64 {
        self.interval_count.map_or(self.count.into(), Amount::get)
    }
}

impl Kind for EffortCount {
    fn validate(&self) -> Result<(), Invalid> {
        require(
            self.census != Some(true) || matches!(self.counted, Counted::Anglers | Counted::Boats),
            "census",
            "is for counts of anglers or boats; change one or the other",
        )?;
        require(self.number().ceil() == f64::from(self.count), "count", "must be interval_count rounded up")?;
        check_hours(self.hours)
    }

    fn visit(&self) -> Option<Visit<'_>> {
        Visit::of_creel(&self.stratum, self.date, &self.crew)
    }
}

/// One party of anglers, with its catch of one species.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Interview {
    pub stratum: Name,
    pub date: Day,
    pub crew: Option<Name>,
    pub section: Option<Name>,
    pub shift: Option<Name>,
    /// Names the party within its day, for creel_catch events.
    pub party: Option<Name>,
    pub angler_type: Option<Name>,
    pub anglers: u32,
    /// Whether the trip was over.
    pub complete: bool,
    /// The length of the trip so far. Without it, it comes from the times.
    pub hours: Option<Amount>,
    pub start: Option<Clock>,
    pub end: Option<Clock>,
    /// Taken as the end of a trip that is under way or has no end.
    pub interviewed_at: Option<Clock>,
    pub vehicles: Option<u32>,
    pub trailers: Option<u32>,
    /// For an access-point design: the site, and the anglers counted and interviewed there.
    pub site: Option<Name>,
    pub anglers_counted: Option<u32>,
    pub anglers_interviewed: Option<u32>,
    /// The species sought, which the catch below is of.
    pub species: Species,
    pub run: Option<Run>,
    pub kept: Option<u32>,
    pub released: Option<u32>,
    /// Kept and released together, in place of released.
    pub caught: Option<u32>,
    /// Those of the kept fish that were clipped. Left out if not known.
    pub kept_clipped: Option<u32>,
    pub released_clipped: Option<u32>,
    /// Further columns that a map keeps, such as sex.
    pub other: Option<OtherColumns>,
    /// The numbers on the heads taken from the kept, clipped fish. With them the interviews are the tag sample.
    pub head_tags: Option<Vec<Name>>,
}

impl Interview {
    pub fn heads(&self) -> &[Name] {
        self.head_tags.as_deref().unwrap_or_default()
    }

    pub fn trip_hours(&self) -> Option<f64> {
        let end = if self.complete { self.end.or(self.interviewed_at) } else { self.interviewed_at.or(self.end) };
        self.hours.map(Amount::get).or_else(|| Some(end?.hours() - self.start?.hours()))
    }

    pub fn fish_released(&self) -> u32 {
        self.released.or(self.caught.map(|caught| caught.saturating_sub(self.kept.unwrap_or(0)))).unwrap_or(0)
    }
}

impl Kind for Interview {
    fn validate(&self) -> Result<(), Invalid> {
        let kept = self.kept.unwrap_or(0);
        require(self.anglers > 0, "anglers", "must be 1 or more")?;
        require(self.trip_hours().is_some(), "hours", "is needed, or else start and end; fill them in")?;
        require(
            self.trip_hours() >= Some(0.0),
            "start",
            "is after the end; use a 24-hour clock, or give hours for a trip over midnight",
        )?;
        let adds_up =
            self.caught.is_none_or(|caught| u64::from(caught) == u64::from(kept) + u64::from(self.fish_released()));
        require(adds_up, "caught", "is not the fish kept plus those released; check the counts")?;
        require(
            self.kept_clipped.unwrap_or(0) <= kept,
            "kept_clipped",
            "is more than the fish kept; check both counts",
        )?;
        require(
            self.released_clipped.unwrap_or(0) <= self.fish_released(),
            "released_clipped",
            "is more than the fish released; check both counts",
        )?;
        require(
            self.heads().len() <= self.kept_clipped.unwrap_or(kept) as usize,
            "head_tags",
            "lists more heads than there are kept, clipped fish; check both, and put a detector's sample on the catch-sample sheet",
        )?;
        let both_or_neither =
            self.anglers_counted.is_some() == self.anglers_interviewed.is_some_and(|anglers| anglers > 0);
        require(
            both_or_neither,
            "anglers_interviewed",
            "goes with anglers_counted and must be 1 or more; give both or neither",
        )
    }

    fn visit(&self) -> Option<Visit<'_>> {
        Visit::of_creel(&self.stratum, self.date, &self.crew)
    }
}

/// Fish that an interviewed party caught, beyond those in its interview.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CreelCatch {
    pub stratum: Name,
    pub date: Day,
    pub crew: Option<Name>,
    /// As in the interview of the same day and crew.
    pub party: Name,
    pub species: Species,
    pub run: Option<Run>,
    pub fate: Fate,
    pub clip: Option<Clip>,
    pub count: u32,
    /// Further columns that a map keeps, such as sex.
    pub other: Option<OtherColumns>,
    /// The numbers on the heads taken from these fish, if they were kept and clipped.
    pub head_tags: Option<Vec<Name>>,
}

impl CreelCatch {
    pub fn heads(&self) -> &[Name] {
        self.head_tags.as_deref().unwrap_or_default()
    }
}

impl Kind for CreelCatch {
    fn validate(&self) -> Result<(), Invalid> {
        let gives_heads = self.fate == Fate::Kept && self.clip != Some(Clip::Unclipped);
        require(
            self.heads().len() <= if gives_heads { self.count as usize } else { 0 },
            "head_tags",
            "lists more heads than there are kept, clipped fish; check the fate, the clip and the count",
        )
    }

    fn visit(&self) -> Option<Visit<'_>> {
        Visit::of_creel(&self.stratum, self.date, &self.crew)
    }
}

fn check_hours(hours: Option<Amount>) -> Result<(), Invalid> {
    require(hours.is_none_or(|hours| hours.get() <= 24.0), "hours", "must be 24 or less")
}
