//! Otoliths and scales: the columns of our own sheets.

use super::columns::{CLIP, DATE, HEAD_TAG, RUN, SHEET, SPECIES, STRATUM};
use crate::formats::layout::Kind::{Code, Text, Whole};
use crate::formats::layout::{Column, Layout, column};

const AGE: Column = column("age", Whole, &[]);
const SAMPLE_ID: Column = column("sample_id", Code, &[]);

pub const OTOLITHS: Layout = Layout {
    format: "otoliths",
    event_kind: "otolith",
    columns: &[SAMPLE_ID, STRATUM, SPECIES, RUN, DATE, column("rearing", Text, &[]), AGE, CLIP],
    signature: &["sample_id", "rearing"],
    ..SHEET
};

pub const SCALE_AGES: Layout = Layout {
    format: "scale-ages",
    event_kind: "scale_age",
    columns: &[SAMPLE_ID, STRATUM, SPECIES, RUN, DATE, AGE, CLIP, column("known_age", Whole, &[]), HEAD_TAG],
    signature: &["sample_id", "age"],
    ..SHEET
};
