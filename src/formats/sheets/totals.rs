//! Typed totals: the columns of our own sheets.

use super::columns::{DATE, RUN, SHEET, SPECIES, STRATUM};
use crate::formats::layout::Kind::{Number, Text, Whole, YesNo};
use crate::formats::layout::{Layout, column};

pub const TOTALS: Layout = Layout {
    format: "totals",
    event_kind: "total",
    columns: &[
        STRATUM,
        SPECIES,
        RUN,
        DATE,
        column("fish", Number, &[]),
        column("se", Number, &[]),
        column("complete", YesNo, &[]),
        column("clipped_fish", Number, &[]),
        column("clipped_se", Number, &[]),
        column("agency", Text, &[]),
        column("fishery", Text, &[]),
        column("watershed", Text, &[]),
        column("year", Whole, &[]),
    ],
    signature: &["stratum", "fish"],
    ..SHEET
};
