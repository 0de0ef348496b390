//! A creel survey: the columns of our own sheets.

use super::columns::{CLIP, COUNT, CREW, DATE, RUN, SHEET, SITE, SPECIES, STRATUM, TIME_OF_DAY};
use crate::event::Invalid;
use crate::formats::layout::Kind::{Clock, Code, Codes, Count, Date, Hours, Number, Text, Whole, YesNo};
use crate::formats::layout::{Column, Fields, Layout, column};

const CREEL: Layout = Layout { required: &["stratum", "date"], ..SHEET };
const HOURS: Column = column("hours", Hours, &[]);
const ANGLER_TYPE: Column = column("angler_type", Text, &[]);
const PARTY: Column = column("party", Code, &[]);
const SHIFT: Column = column("shift", Text, &[]);
const HEAD_TAGS: Column = column("head_tags", Codes, &["head_tags", "head_tag"]);
const SECTION: Column = column("section", Text, &[]);

pub const CREEL_CALENDAR: Layout = Layout {
    format: "creel-calendar",
    event_kind: "creel_day",
    columns: &[
        STRATUM,
        DATE,
        SECTION,
        column("day_type", Text, &[]),
        HOURS,
        column("open", YesNo, &[]),
        column("last_date", Date, &["last_date", "end_date", "until", "through", "to"]),
    ],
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
        column("count", Count, &[]),
        column("census", YesNo, &[]),
        HOURS,
        column("minutes_present", Number, &[]),
        column("minutes_waited", Number, &[]),
    ],
    signature: &["round", "counted"],
    finish: as_interval_count,
    ..CREEL
};

/// A count over a wait is the mean number present: Robson and Jones (1989).
fn as_interval_count(fields: &mut Fields) -> Result<(), Invalid> {
    let [present, waited] =
        ["minutes_present", "minutes_waited"].map(|field| fields.take(field).and_then(|minutes| minutes.as_f64()));
    let count = match (present, waited) {
        (Some(present), Some(waited)) if waited > 0.0 => Some(present / waited),
        (Some(_), _) => {
            return Err(Invalid::new("minutes_waited", "is needed beside minutes_present, and must be above 0"));
        }
        (None, _) => fields.get("count").filter(|count| count.is_f64()).and_then(|count| count.as_f64()),
    };
    if let Some(count) = count {
        if count < 0.0 {
            return Err(Invalid::new(if present.is_some() { "minutes_present" } else { "count" }, "must be 0 or more"));
        }
        fields.set("count", count.ceil() as u64);
        if count.fract() > 0.0 {
            fields.set("interval_count", count);
        }
    }
    Ok(())
}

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
        HEAD_TAGS,
    ],
    signature: &["anglers", "complete"],
    ..SHEET
};

pub const CREEL_CATCH: Layout = Layout {
    format: "creel-catch",
    event_kind: "creel_catch",
    columns: &[STRATUM, SPECIES, RUN, DATE, CREW, PARTY, column("fate", Text, &[]), CLIP, COUNT, HEAD_TAGS],
    signature: &["party", "fate"],
    ..SHEET
};
