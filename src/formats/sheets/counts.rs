//! Weir, video and sonar counts: the columns of our own sheets.

use super::columns::{DATE, RUN, SHEET, SPECIES, STRATUM, TIME_OF_DAY};
use crate::formats::layout::Kind::{Number, Text, Whole};
use crate::formats::layout::{Layout, column};

pub const PASSAGE_COUNTS: Layout = Layout {
    format: "passage-counts",
    event_kind: "passage_count",
    columns: &[
        STRATUM,
        SPECIES,
        RUN,
        DATE,
        TIME_OF_DAY,
        column("minutes", Number, &[]),
        column("zone", Text, &[]),
        column("upstream", Whole, &[]),
        column("downstream", Whole, &[]),
        column("clipped", Whole, &[]),
    ],
    signature: &["stratum", "upstream"],
    ..SHEET
};
