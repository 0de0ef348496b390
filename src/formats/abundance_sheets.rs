//! The columns of our own sheets for estimating abundance. Each is a field of its event.

use super::layout::Kind::{Clock, Code, Date, Number, Text, Time, Whole, YesNo};
use super::layout::{Column, Layout, column};
use super::sheets::{CLIP, COUNT, CREW, DATE, DISC_TAG, RUN, SHEET, SPECIES, STRATUM, WEEK};

const SECTION: Column = column("section", Text, &[]);
const SHIFT: Column = column("shift", Text, &[]);
const PARTY: Column = column("party", Text, &[]);
const ANGLER_TYPE: Column = column("angler_type", Text, &[]);
const HOURS: Column = column("hours", Number, &[]);
const TIME_OF_DAY: Column = column("time", Clock, &[]);
const PIT_TAG: Column = column("pit_tag", Code, &[]);
const TIME: Column = column("time", Time, &[]);
const SITE: Column = column("site", Text, &[]);
const ANTENNA: Column = column("antenna", Text, &[]);

const CREEL: Layout = Layout { required: &["stratum", "date"], ..SHEET };
const PIT: Layout = Layout { required: &["time", "site"], ..SHEET };

pub const LAYOUTS: &[Layout] = &[
    Layout {
        format: "carcass-recaptures",
        event_kind: "recapture",
        columns: &[STRATUM, SPECIES, RUN, DATE, CREW, WEEK, DISC_TAG, column("chopped", YesNo, &[])],
        signature: &["disc_tag", "chopped"],
        ..SHEET
    },
    Layout {
        format: "carcass-chops",
        event_kind: "chops",
        columns: &[STRATUM, SPECIES, RUN, DATE, CREW, WEEK, column("chops", Whole, &[])],
        signature: &["stratum", "chops"],
        ..SHEET
    },
    Layout {
        format: "passage-counts",
        event_kind: "passage_count",
        columns: &[
            STRATUM,
            SPECIES,
            RUN,
            DATE,
            TIME_OF_DAY,
            column("minutes", Number, &[]),
            column("zone", Text, &[]),
            column("upstream", Whole, &[]),
            column("downstream", Whole, &[]),
            column("clipped", Whole, &[]),
        ],
        signature: &["stratum", "upstream"],
        ..SHEET
    },
    Layout {
        format: "marks",
        event_kind: "mark_count",
        columns: &[
            STRATUM,
            SPECIES,
            RUN,
            DATE,
            CREW,
            column("marked", Whole, &[]),
            column("unmarked", Whole, &[]),
            column("recaptured", Whole, &[]),
            column("marked_on", Date, &[]),
        ],
        signature: &["marked", "unmarked"],
        ..SHEET
    },
    Layout {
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
    },
    Layout {
        format: "creel-calendar",
        event_kind: "creel_day",
        columns: &[STRATUM, DATE, SECTION, column("day_type", Text, &[]), HOURS, column("open", YesNo, &[])],
        signature: &["date", "open"],
        ..CREEL
    },
    Layout {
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
    },
    Layout {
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
    },
    Layout {
        format: "creel-catch",
        event_kind: "creel_catch",
        columns: &[STRATUM, SPECIES, RUN, DATE, CREW, PARTY, column("fate", Text, &[]), CLIP, COUNT],
        signature: &["party", "fate"],
        ..SHEET
    },
    Layout {
        format: "pit-tagging",
        event_kind: "pit_tagging",
        columns: &[PIT_TAG, TIME, SITE, SPECIES, column("rearing", Text, &[]), CLIP],
        signature: &["pit_tag", "rearing"],
        required: &["time"],
        ..PIT
    },
    Layout {
        format: "pit-detections",
        event_kind: "pit_detection",
        columns: &[PIT_TAG, TIME, SITE, ANTENNA, column("configuration", Whole, &[]), SPECIES],
        signature: &["pit_tag", "antenna"],
        ..PIT
    },
    Layout {
        format: "pit-reader-status",
        event_kind: "reader_status",
        columns: &[TIME, SITE, ANTENNA, column("state", Text, &[])],
        signature: &["site", "state"],
        ..PIT
    },
    Layout {
        format: "pit-radio-passages",
        event_kind: "radio_passage",
        columns: &[PIT_TAG, TIME, SITE, column("radio_tag", Text, &[])],
        signature: &["pit_tag", "radio_tag"],
        ..PIT
    },
];
