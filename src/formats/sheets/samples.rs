//! Fish examined for tags: the columns of our own sheets.

use super::columns::{
    CLIP, COUNT, CREW, DATE, DISC_TAG, DISCS, HEAD_TAG, LENGTH, RUN, SHEET, SPECIES, STRATUM, WEEK,
    blank_clip_is_unknown,
};
use crate::event::{Invalid, Rearing, Word, normalize};
use crate::formats::layout::Kind::{Codes, Text, Whole, YesNo};
use crate::formats::layout::{Column, Fields, Layout, column};

const SIGNAL: Column = column("signal", YesNo, &[]);
const ORIGIN: Column = column("origin", Text, &[]);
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
        column("hatchery", Whole, &["hatchery_fish"]),
        column("wild", Whole, &["wild_fish"]),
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
        ORIGIN,
    ],
    signature: &["condition", "clip"],
    finish: clip_and_origin,
    ..SHEET
};

pub const CATCH_FISH: Layout = Layout {
    format: "catch-fish",
    event_kind: "fish",
    columns: &[STRATUM, SPECIES, RUN, DATE, CREW, DETECTION, CLIP, SIGNAL, HEAD_TAG, COUNT, LENGTH, ORIGIN],
    signature: &["detection", "clip"],
    finish: clip_and_origin,
    ..SHEET
};

/// Crews write many things under "origin", such as a hatchery's name. A word that is neither hatchery nor wild is unknown.
fn clip_and_origin(fields: &mut Fields) -> Result<(), Invalid> {
    let is_slip_for = |word: &str, meant: &str| strsim::osa_distance(word, meant) == 1;
    if let Some(origin) = fields.get_mut("origin") {
        let rearing = match normalize(origin.as_str().unwrap_or_default()).as_str() {
            "ho" | "hor" | "hos" | "hatcheryorigin" => Rearing::Hatchery,
            "n" | "no" | "nor" | "nos" | "nat" | "native" | "naturalorigin" => Rearing::Wild,
            word if is_slip_for(word, "hatchery") => Rearing::Hatchery,
            word if is_slip_for(word, "wild") || is_slip_for(word, "natural") => Rearing::Wild,
            word => Rearing::parse(word).unwrap_or(Rearing::Unknown),
        };
        *origin = rearing.to_string().into();
    }
    blank_clip_is_unknown(fields)
}
