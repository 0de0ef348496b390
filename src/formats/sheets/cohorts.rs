//! The tables of cohort reconstruction: the columns of our own sheets.

use super::columns::{COUNT, DATE, SHEET, TAG_CODE};
use crate::formats::layout::Kind::{Number, Text, Whole};
use crate::formats::layout::{Column, Layout, column};

const MONTH: Column = column("month", Whole, &[]);

pub const SPAWNER_TAGS: Layout = Layout {
    format: "spawner-tags",
    event_kind: "spawner_tag",
    columns: &[
        DATE,
        TAG_CODE,
        column("estimated_number", Number, &[]),
        column("production_factor", Number, &[]),
        COUNT,
    ],
    signature: &["date", "tag_code", "estimated_number"],
    required: &[],
    ..SHEET
};

pub const SIZE_LIMITS: Layout = Layout {
    format: "size-limits",
    event_kind: "size_limit",
    columns: &[
        column("year", Whole, &[]),
        column("fishery", Whole, &[]),
        column("area", Text, &[]),
        MONTH,
        column("size_limit_in", Number, &[]),
        column("release_mortality", Number, &[]),
    ],
    signature: &["size_limit_in"],
    required: &["year", "fishery", "month", "release_mortality"],
    ..SHEET
};

pub const LENGTH_AT_AGE: Layout = Layout {
    format: "length-at-age",
    event_kind: "length_at_age",
    columns: &[column("age", Whole, &[]), MONTH, column("mean_in", Number, &[]), column("sd_in", Number, &[])],
    signature: &["age", "mean_in"],
    required: &["month", "sd_in"],
    ..SHEET
};
