//! PIT tags: the columns of our own sheets.

use super::columns::{CLIP, SHEET, SITE, SPECIES};
use crate::formats::layout::Kind::{Code, Text, Time, Whole};
use crate::formats::layout::{Column, Layout, column};

const PIT: Layout = Layout { required: &["time", "site"], ..SHEET };
const ANTENNA: Column = column("antenna", Text, &[]);
const TIME: Column = column("time", Time, &[]);
const PIT_TAG: Column = column("pit_tag", Code, &[]);

pub const PIT_TAGGING: Layout = Layout {
    format: "pit-tagging",
    event_kind: "pit_tagging",
    columns: &[
        PIT_TAG,
        TIME,
        SITE,
        SPECIES,
        column("rearing", Text, &[]),
        CLIP,
        column("release_site", Text, &[]),
        column("release_time", Time, &[]),
        column("release_group", Text, &[]),
    ],
    signature: &["pit_tag", "rearing"],
    required: &["time"],
    ..PIT
};

pub const PIT_DETECTIONS: Layout = Layout {
    format: "pit-detections",
    event_kind: "pit_detection",
    columns: &[PIT_TAG, TIME, SITE, ANTENNA, column("configuration", Whole, &[]), SPECIES],
    signature: &["pit_tag", "antenna"],
    ..PIT
};

pub const PIT_READER_STATUS: Layout = Layout {
    format: "pit-reader-status",
    event_kind: "reader_status",
    columns: &[TIME, SITE, ANTENNA, column("state", Text, &[])],
    signature: &["site", "state"],
    ..PIT
};

pub const PIT_RADIO_PASSAGES: Layout = Layout {
    format: "pit-radio-passages",
    event_kind: "radio_passage",
    columns: &[PIT_TAG, TIME, SITE, column("radio_tag", Text, &[])],
    signature: &["pit_tag", "radio_tag"],
    ..PIT
};
