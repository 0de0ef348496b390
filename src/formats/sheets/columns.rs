//! The columns that several sheets have.

use crate::event::Invalid;
use crate::formats::layout::Kind::{Clock, Code, Date, Number, Text, Whole};
use crate::formats::layout::{Column, Fields, Layout, column};

pub const STRATUM: Column = column("stratum", Text, &[]);
pub const SPECIES: Column = column("species", Text, &[]);
pub const RUN: Column = column("run", Text, &[]);
pub const DATE: Column = column("date", Date, &[]);
pub const CREW: Column = column("crew", Text, &[]);
pub const CLIP: Column = column("clip", Text, &[]);
pub const HEAD_TAG: Column = column("head_tag", Code, &[]);
pub const COUNT: Column = column("count", Whole, &[]);
pub const LENGTH: Column = column("length_mm", Number, &[]);
pub const DISCS: Column = column("discs", Whole, &[]);
pub const DISC_TAG: Column = column("disc_tag", Code, &[]);
pub const WEEK: Column = column("week", Whole, &[]);
pub const TAG_CODE: Column = column("tag_code", Code, &[]);
pub const TIME_OF_DAY: Column = column("time", Clock, &[]);
pub const SITE: Column = column("site", Text, &[]);

pub const SHEET: Layout = Layout {
    format: "",
    event_kind: "",
    columns: &[],
    signature: &[],
    required: &["stratum", "species", "date"],
    is_typed: true,
    unstated: &[],
    finish: |_| Ok(()),
};

pub fn blank_clip_is_unknown(fields: &mut Fields) -> Result<(), Invalid> {
    fields.fill_in("clip", "unknown");
    Ok(())
}
