//! A test fishery's catch: the columns of our own sheets.

use super::columns::{CREW, DATE, RUN, SHEET, SPECIES, STRATUM};
use crate::formats::layout::Kind::{Number, Text, YesNo};
use crate::formats::layout::{Layout, column};

pub const TEST_CATCH: Layout = Layout {
    format: "test-catch",
    event_kind: "test_catch",
    columns: &[
        STRATUM,
        SPECIES,
        RUN,
        DATE,
        CREW,
        column("stock", Text, &[]),
        column("count", Number, &[]),
        column("released_alive", YesNo, &[]),
    ],
    signature: &["stock", "released_alive"],
    ..SHEET
};
