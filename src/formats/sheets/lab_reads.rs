//! The tag lab's results: the columns of our own sheets.

use super::columns::{DATE, HEAD_TAG, LENGTH, RUN, SHEET, SPECIES, STRATUM, TAG_CODE};
use crate::formats::layout::Kind::Text;
use crate::formats::layout::{Layout, column};

pub const LAB_READS: Layout = Layout {
    format: "lab-reads",
    event_kind: "lab_read",
    columns: &[
        HEAD_TAG,
        column("status", Text, &["status", "tag_status"]),
        TAG_CODE,
        DATE,
        STRATUM,
        SPECIES,
        RUN,
        LENGTH,
    ],
    signature: &["head_tag", "status"],
    required: &["tag_code"],
    ..SHEET
};
