//! Carcass surveys under the headings that California's programmes use.

use super::columns::{COUNT, CREW, RUN, SHEET, SPECIES, STRATUM, WEEK, blank_clip_is_unknown};
use crate::formats::layout::Kind::{Code, Date, Number, Text};
use crate::formats::layout::{Layout, column};

pub const LAYOUT: Layout = Layout {
    format: "carcass-survey",
    event_kind: "carcass",
    columns: &[
        STRATUM,
        SPECIES,
        RUN,
        CREW,
        COUNT,
        WEEK,
        column("date", Date, &["date", "survey_date"]),
        column("condition", Text, &["carcass_condition", "condition_cd", "condition"]),
        column("clip", Text, &["adipose_fin_clipped", "ad_fin_clip_cd", "ad_clip", "adipose", "adipose_fin", "clip"]),
        column("length_mm", Number, &["fork_length", "fork_length_mm", "length_mm"]),
        column("head_tag", Code, &["head_tag", "head_nu"]),
        column("disc_tag", Code, &["disc_tag", "disc_tag_applied"]),
    ],
    signature: &["condition", "clip"],
    finish: blank_clip_is_unknown,
    // Such a file is one river's and one species', and seldom says which.
    unstated: &[("stratum", "unnamed stratum"), ("species", "other")],
    ..SHEET
};
