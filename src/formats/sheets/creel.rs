//! A creel survey: the columns of our own sheets.

use super::columns::{CLIP, COUNT, CREW, DATE, RUN, SHEET, SITE, SPECIES, STRATUM, TIME_OF_DAY};
use crate::formats::layout::Kind::{Clock, Code, Hours, Text, Whole, YesNo};
use crate::formats::layout::{Column, Layout, column};

const CREEL: Layout = Layout { required: &["stratum", "date"], ..SHEET };
const HOURS: Column = column("hours", Hours, &[]);
const ANGLER_TYPE: Column = column("angler_type", Text, &[]);
const PARTY: Column = column("party", Code, &[]);
const SHIFT: Column = column("shift", Text, &[]);
const SECTION: Column = column("section", Text, &[]);

pub const CREEL_CALENDAR: Layout = Layout {
    format: "creel-calendar",
    event_kind: "creel_day",
    columns: &[STRATUM, DATE, SECTION, column("day_type", Text, &[]), HOURS, column("open", YesNo, &[])],
    signature: &["date", "open"],
    ..CREEL
};

pub const CREEL_COUNTS: Layout = Layout {
    format: "creel-counts",
    event_kind: "effort_count",
    columns: &[
        STRATUM,
        DATE,
        CREW,
        SECTION,
        SHIFT,
        column("round", Whole, &[]),
        TIME_OF_DAY,
        column("counted", Text, &[]),
        ANGLER_TYPE,
        COUNT,
        column("census", YesNo, &[]),
        HOURS,
    ],
    signature: &["round", "counted"],
    ..CREEL
};

pub const CREEL_INTERVIEWS: Layout = Layout {
    format: "creel-interviews",
    event_kind: "interview",
    columns: &[
        STRATUM,
        SPECIES,
        RUN,
        DATE,
        CREW,
        SECTION,
        SHIFT,
        PARTY,
        ANGLER_TYPE,
        column("anglers", Whole, &[]),
        column("complete", YesNo, &[]),
        HOURS,
        column("start", Clock, &[]),
        column("end", Clock, &[]),
        column("interviewed_at", Clock, &[]),
        column("kept", Whole, &[]),
        column("kept_clipped", Whole, &[]),
        column("released", Whole, &[]),
        column("released_clipped", Whole, &[]),
        column("caught", Whole, &[]),
        column("vehicles", Whole, &[]),
        column("trailers", Whole, &[]),
        SITE,
        column("anglers_counted", Whole, &[]),
        column("anglers_interviewed", Whole, &[]),
    ],
    signature: &["anglers", "complete"],
    ..SHEET
};

pub const CREEL_CATCH: Layout = Layout {
    format: "creel-catch",
    event_kind: "creel_catch",
    columns: &[STRATUM, SPECIES, RUN, DATE, CREW, PARTY, column("fate", Text, &[]), CLIP, COUNT],
    signature: &["party", "fate"],
    ..SHEET
};
