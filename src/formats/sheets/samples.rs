//! Fish examined for tags: the columns of our own sheets.

use super::columns::{
    CLIP, COUNT, CREW, DATE, DISC_TAG, DISCS, HEAD_TAG, LENGTH, RUN, SHEET, SPECIES, STRATUM, WEEK,
    blank_clip_is_unknown,
};
use crate::formats::layout::Kind::{Codes, Text, Whole, YesNo};
use crate::formats::layout::{Column, Layout, column};

const SIGNAL: Column = column("signal", YesNo, &[]);
const DETECTION: Column = column("detection", Text, &[]);

pub const CATCH_SAMPLE: Layout = Layout {
    format: "catch-sample",
    event_kind: "tally",
    columns: &[
        STRATUM,
        SPECIES,
        RUN,
        DATE,
        CREW,
        DETECTION,
        column("examined", Whole, &[]),
        column("clipped", Whole, &[]),
        column("signals", Whole, &[]),
        column("heads", Whole, &[]),
        column("head_tags", Codes, &[]),
    ],
    signature: &["stratum", "examined"],
    ..SHEET
};

pub const CARCASSES: Layout = Layout {
    format: "carcasses",
    event_kind: "carcass",
    columns: &[
        STRATUM,
        SPECIES,
        RUN,
        DATE,
        CREW,
        column("condition", Text, &[]),
        CLIP,
        HEAD_TAG,
        COUNT,
        LENGTH,
        DETECTION,
        SIGNAL,
        DISC_TAG,
        WEEK,
        column("sex", Text, &[]),
        DISCS,
    ],
    signature: &["condition", "clip"],
    finish: blank_clip_is_unknown,
    ..SHEET
};

pub const CATCH_FISH: Layout = Layout {
    format: "catch-fish",
    event_kind: "fish",
    columns: &[STRATUM, SPECIES, RUN, DATE, CREW, DETECTION, CLIP, SIGNAL, HEAD_TAG, COUNT, LENGTH],
    signature: &["detection", "clip"],
    finish: blank_clip_is_unknown,
    ..SHEET
};
