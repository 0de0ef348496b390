//! Marks and recaptures at traps: the columns of our own sheets.

use super::columns::{CREW, DATE, RUN, SHEET, SPECIES, STRATUM};
use crate::formats::layout::Kind::{Date, Whole};
use crate::formats::layout::{Layout, column};

pub const MARKS: Layout = Layout {
    format: "marks",
    event_kind: "mark_count",
    columns: &[
        STRATUM,
        SPECIES,
        RUN,
        DATE,
        CREW,
        column("marked", Whole, &[]),
        column("unmarked", Whole, &[]),
        column("recaptured", Whole, &[]),
        column("marked_on", Date, &[]),
        column("unmarked_clipped", Whole, &[]),
    ],
    signature: &["marked", "unmarked"],
    ..SHEET
};
