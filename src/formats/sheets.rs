//! The columns of our own sheets for tag recoveries. Each is a field of the event of the same name.

use super::layout::Kind::{Code, Codes, Date, Number, Text, Whole, YesNo};
use super::layout::{Column, Fields, Layout, column};

pub const STRATUM: Column = column("stratum", Text, &[]);
pub const SPECIES: Column = column("species", Text, &[]);
pub const RUN: Column = column("run", Text, &[]);
pub const DATE: Column = column("date", Date, &[]);
pub const CREW: Column = column("crew", Text, &[]);
const DETECTION: Column = column("detection", Text, &[]);
pub const CLIP: Column = column("clip", Text, &[]);
const SIGNAL: Column = column("signal", YesNo, &[]);
const HEAD_TAG: Column = column("head_tag", Code, &[]);
pub const COUNT: Column = column("count", Whole, &[]);
const LENGTH: Column = column("length_mm", Number, &[]);
pub const DISC_TAG: Column = column("disc_tag", Code, &[]);
pub const WEEK: Column = column("week", Whole, &[]);
const SAMPLE_ID: Column = column("sample_id", Code, &[]);
const AGE: Column = column("age", Whole, &[]);
const TAG_CODE: Column = column("tag_code", Code, &[]);

pub const SHEET: Layout = Layout {
    format: "",
    event_kind: "",
    columns: &[],
    signature: &[],
    required: &["stratum", "species", "date"],
    is_typed: true,
    unstated: &[],
    finish: |_| (),
};

pub const LAYOUTS: &[Layout] = &[
    Layout {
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
    },
    Layout {
        format: "otoliths",
        event_kind: "otolith",
        columns: &[SAMPLE_ID, STRATUM, SPECIES, RUN, DATE, column("rearing", Text, &[]), AGE, CLIP],
        signature: &["sample_id", "rearing"],
        ..SHEET
    },
    Layout {
        format: "scale-ages",
        event_kind: "scale_age",
        columns: &[SAMPLE_ID, STRATUM, SPECIES, RUN, DATE, AGE, CLIP],
        signature: &["sample_id", "age"],
        ..SHEET
    },
    Layout {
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
    },
    Layout {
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
    },
    Layout {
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
        ],
        signature: &["condition", "clip"],
        finish: blank_clip_is_unknown,
        ..SHEET
    },
    Layout {
        format: "catch-fish",
        event_kind: "fish",
        columns: &[STRATUM, SPECIES, RUN, DATE, CREW, DETECTION, CLIP, SIGNAL, HEAD_TAG, COUNT, LENGTH],
        signature: &["detection", "clip"],
        finish: blank_clip_is_unknown,
        ..SHEET
    },
    Layout {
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
    },
];

pub fn blank_clip_is_unknown(fields: &mut Fields) {
    fields.entry("clip").or_insert_with(|| "unknown".into());
}
