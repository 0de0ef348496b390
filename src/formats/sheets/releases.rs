//! Release groups: the columns of our own sheets.

use super::columns::{RUN, SHEET, SPECIES, TAG_CODE};
use crate::formats::layout::Kind::{Number, Text, Whole};
use crate::formats::layout::{Layout, column};

pub const RELEASES: Layout = Layout {
    format: "releases",
    event_kind: "release",
    columns: &[
        TAG_CODE,
        SPECIES,
        RUN,
        column("brood_year", Whole, &[]),
        column("rearing", Text, &[]),
        column("hatchery", Text, &[]),
        column("stock", Text, &[]),
        column("clipped_tagged", Whole, &[]),
        column("unclipped_tagged", Whole, &[]),
        column("clipped_untagged", Whole, &[]),
        column("unclipped_untagged", Whole, &[]),
        column("production_expansion_se", Number, &[]),
        column("group", Text, &[]),
    ],
    signature: &["tag_code", "clipped_tagged"],
    // Without these columns every group would pass for fully tagged.
    required: &["species", "rearing", "clipped_untagged", "unclipped_untagged"],
    ..SHEET
};
