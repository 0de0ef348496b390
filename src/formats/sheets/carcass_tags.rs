//! Carcass mark-recapture: the columns of our own sheets.

use super::columns::{CREW, DATE, DISC_TAG, DISCS, RUN, SHEET, SPECIES, STRATUM, WEEK};
use crate::formats::layout::Kind::{Whole, YesNo};
use crate::formats::layout::{Layout, column};

pub const CARCASS_RECAPTURES: Layout = Layout {
    format: "carcass-recaptures",
    event_kind: "recapture",
    columns: &[STRATUM, SPECIES, RUN, DATE, CREW, WEEK, DISC_TAG, column("chopped", YesNo, &[]), DISCS],
    signature: &["disc_tag", "chopped"],
    ..SHEET
};

pub const CARCASS_CHOPS: Layout = Layout {
    format: "carcass-chops",
    event_kind: "chops",
    columns: &[STRATUM, SPECIES, RUN, DATE, CREW, WEEK, column("chops", Whole, &[])],
    signature: &["stratum", "chops"],
    ..SHEET
};
