//! Records that agencies have already compiled for the Regional Mark Information System.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::lab_reads::check_tag_code;
use crate::event::{
    Amount, Clip, Day, Detection, Event, Invalid, Kind, Name, Run, Species, TagStatus, require, text_or_blank,
};

/// One head, as an RMIS recovery row.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Recovery {
    pub agency: Name,
    /// The run year.
    pub year: u16,
    pub recovery_id: Name,
    pub species: Species,
    /// The RMIS fishery code.
    pub fishery: u16,
    /// The catch/sample row that this head belongs to.
    pub catch_sample_id: Option<Name>,
    /// The RMIS sample type, 1 to 7. Only 1 and 7 are random samples of a known catch.
    pub sample_type: Option<u8>,
    pub status: TagStatus,
    pub tag_code: Option<Name>,
    /// The agency's own expansion.
    pub reported_expansion: Option<Amount>,
    /// YYYYMMDD, YYYYMM or YYYY.
    pub date: Option<Name>,
    pub location: Option<Name>,
    pub length_mm: Option<Amount>,
    pub submitted: Option<Day>,
    pub detection: Option<Detection>,
    /// From the mark that the sampler recorded.
    pub clip: Option<Clip>,
    /// Whether only clipped fish could be kept.
    pub selective: Option<bool>,
    /// The management area whose size limit applied, for cohort reconstruction.
    pub area: Option<Name>,
}

impl Recovery {
    /// What stands for the id in an export that has none.
    pub const NO_ID: &str = "unnumbered";

    pub fn of(event: &Event) -> Option<&Self> {
        if let Event::Recovery(recovery) = event { Some(recovery) } else { None }
    }

    /// Whether it is from a random sample of a known catch. With no sample type, an expansion of 0 says that it is not.
    pub fn is_sampled(&self) -> bool {
        is_random_sample(self.sample_type)
            && (self.sample_type.is_some() || self.reported_expansion.is_none_or(|factor| factor.get() > 0.0))
    }

    /// The agency's expansion, if it can stand in for ours. Sample type 5 would count fish twice.
    pub fn usable_expansion(&self) -> Option<f64> {
        self.reported_expansion.map(Amount::get).filter(|factor| *factor > 0.0 && self.sample_type != Some(5))
    }

    pub fn month(&self) -> Option<u8> {
        let date = self.date.as_deref()?;
        date.get(if date.get(4..5) == Some("-") { 5..7 } else { 4..6 })?
            .parse()
            .ok()
            .filter(|month| (1..=12).contains(month))
    }
}

/// Whether an RMIS sample type is a random sample of a known catch.
pub fn is_random_sample(sample_type: Option<u8>) -> bool {
    matches!(sample_type, None | Some(1 | 7))
}

impl Kind for Recovery {
    fn validate(&self) -> Result<(), Invalid> {
        check_sample_type(self.sample_type)?;
        check_tag_code(self.status, self.tag_code.as_ref())
    }

    fn natural_key(&self) -> Option<Vec<String>> {
        Some(vec![self.agency.to_string(), self.year.to_string(), self.recovery_id.to_string()])
    }
}

/// One stratum, as an RMIS catch/sample row.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CatchSample {
    pub agency: Name,
    /// The catch year.
    pub year: u16,
    pub catch_sample_id: Name,
    pub species: Species,
    /// The RMIS fishery code.
    pub fishery: u16,
    /// The RMIS sample type, 1 to 7.
    pub sample_type: Option<u8>,
    pub detection: Option<Detection>,
    pub location: Option<Name>,
    pub location_name: Option<Name>,
    pub period_type: Option<u16>,
    pub period: Option<u16>,
    /// With the last period, the span of periods pooled for the expansion.
    pub first_period: Option<u16>,
    pub last_period: Option<u16>,
    /// The RMIS flag for a clip-selective fishery.
    pub selective: Option<Name>,
    pub maturity: Option<u16>,
    pub run: Option<Run>,
    pub mark: Option<u16>,
    /// Left out when unknown.
    pub caught: Option<Amount>,
    pub sampled: u32,
    /// The agency's own expansion.
    pub reported_expansion: Option<Amount>,
    /// The share of the sample that was clipped.
    pub mark_rate: Option<Amount>,
    #[serde(default)]
    pub decoded: u32,
    #[serde(default)]
    pub no_tag: u32,
    #[serde(default)]
    pub tag_lost: u32,
    #[serde(default)]
    pub unreadable: u32,
    #[serde(default)]
    pub unresolved: u32,
    #[serde(default)]
    pub not_processed: u32,
    #[serde(default)]
    pub blank_wire: u32,
    pub submitted: Option<Day>,
    pub basis: Option<Box<Basis>>,
    /// With the length range, a further split of the stratum.
    pub sex: Option<Name>,
    pub length_range: Option<Name>,
    /// The fish that the mark rate rests on. Unless given, all those sampled.
    pub clips_examined: Option<u32>,
}

/// What an exported stratum was expanded by, where RMIS has no column for it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Basis {
    /// It counts only while `caught` is this number, rounded.
    pub exact_caught: Option<Amount>,
    pub caught_se: Option<Amount>,
    pub clipped_caught: Option<Amount>,
    pub clipped_caught_se: Option<Amount>,
    pub detector_share: Amount,
    /// These four are of the fish that the carcass case trusts.
    pub examined: u32,
    pub flagged: u32,
    pub heads_processed: u32,
    pub tags_found: u32,
}

impl CatchSample {
    pub fn status_counts(&mut self) -> [(TagStatus, &mut u32); 7] {
        [
            (TagStatus::Read, &mut self.decoded),
            (TagStatus::NoTag, &mut self.no_tag),
            (TagStatus::TagLost, &mut self.tag_lost),
            (TagStatus::Unreadable, &mut self.unreadable),
            (TagStatus::Unresolved, &mut self.unresolved),
            (TagStatus::NotProcessed, &mut self.not_processed),
            (TagStatus::BlankWire, &mut self.blank_wire),
        ]
    }

    /// What the rows of one pool have in common, besides agency and year.
    pub fn pool_key(&self) -> Vec<String> {
        let mut key = vec![
            self.species.to_string(),
            self.fishery.to_string(),
            text_or_blank(self.location.as_ref()),
            text_or_blank(self.period_type),
            text_or_blank(self.first_period),
            text_or_blank(self.last_period),
            text_or_blank(self.detection),
            text_or_blank(self.selective.as_ref()),
            text_or_blank(self.maturity),
            text_or_blank(self.run),
            text_or_blank(self.mark),
        ];
        // Only where there are any, so that the ids and topics of other pools stay as they are.
        if self.sex.is_some() || self.length_range.is_some() {
            key.extend([text_or_blank(self.sex.as_ref()), text_or_blank(self.length_range.as_ref())]);
        }
        key
    }

    /// Old files have the id 0 on every row.
    pub fn has_id(&self) -> bool {
        &*self.catch_sample_id != "0"
    }
}

impl Kind for CatchSample {
    fn validate(&self) -> Result<(), Invalid> {
        let is_possible = |basis: &Basis| {
            basis.detector_share.get() <= 1.0
                && basis.flagged <= basis.examined
                && basis.tags_found <= basis.heads_processed
        };
        require(
            self.basis.as_deref().is_none_or(is_possible),
            "basis",
            "has counts that cannot be; export it again, or clear these columns",
        )?;
        check_sample_type(self.sample_type)
    }

    fn natural_key(&self) -> Option<Vec<String>> {
        let mut key = vec![self.agency.to_string(), self.year.to_string(), self.catch_sample_id.to_string()];
        if !self.has_id() {
            key.extend([text_or_blank(self.period), text_or_blank(self.sample_type)]);
            key.extend(self.pool_key());
        }
        Some(key)
    }
}

/// A place, as an RMIS location row.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Location {
    pub code: Name,
    /// 1 recovery, 2 catch, 3 hatchery, 4 release site, 5 stock.
    pub location_type: u8,
    pub name: Option<Name>,
    pub region: Option<Name>,
    pub basin: Option<Name>,
    pub submitted: Option<Day>,
}

impl Kind for Location {
    fn natural_key(&self) -> Option<Vec<String>> {
        Some(vec![self.code.to_string(), self.location_type.to_string()])
    }
}

/// The sender's word that a submission is all of an agency's year, so that no row of an earlier one counts.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct WholeYear {
    pub agency: Name,
    pub year: u16,
    pub species: Species,
    /// True for its recoveries, and false for its catch/sample rows.
    pub recoveries: bool,
    /// The RMIS submission date.
    pub submitted: Day,
}

impl WholeYear {
    /// The submission that `event` is a row of.
    pub fn of(event: &Event) -> Option<Self> {
        let (agency, year, species, recoveries) = match event {
            Event::Recovery(row) => (&row.agency, row.year, row.species, true),
            Event::CatchSample(row) => (&row.agency, row.year, row.species, false),
            _ => return None,
        };
        Some(Self { submitted: event.submitted()?, agency: agency.clone(), year, species, recoveries })
    }
}

impl Kind for WholeYear {
    fn natural_key(&self) -> Option<Vec<String>> {
        let Self { agency, year, species, recoveries, submitted } = self;
        let rows = if *recoveries { "recovery" } else { "catch_sample" };
        Some(vec![agency.to_string(), year.to_string(), species.to_string(), rows.to_owned(), submitted.to_string()])
    }
}

fn check_sample_type(sample_type: Option<u8>) -> Result<(), Invalid> {
    require(sample_type.is_none_or(|code| (1..=7).contains(&code)), "sample_type", "must be from 1 to 7")
}
