//! Records that agencies have already compiled for the Regional Mark Information System.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::lab_reads::check_tag_code;
use crate::event::{Amount, Day, Detection, Invalid, Kind, Name, Run, Species, TagStatus, require, text_or_blank};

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
        vec![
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
        ]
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

fn check_sample_type(sample_type: Option<u8>) -> Result<(), Invalid> {
    require(sample_type.is_none_or(|code| (1..=7).contains(&code)), "sample_type", "must be from 1 to 7")
}
