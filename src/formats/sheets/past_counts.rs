//! Earlier years' daily counts: the columns of our own sheets.

use serde_json::Value;

use super::columns::{DATE, RUN, SHEET, SPECIES, STRATUM};
use crate::event::Invalid;
use crate::formats::layout::Kind::{Number, Signed};
use crate::formats::layout::{Fields, Layout, column};

/// What people call a day's fish.
pub const HEADINGS_OF_FISH: &[&str] = &["count", "past_count", "fish", "upstream", "catch"];

/// Its heading of its own keeps it from being taken for this year's counts.
pub const PAST_COUNTS: Layout = Layout {
    format: "past-counts",
    event_kind: "past_count",
    columns: &[STRATUM, SPECIES, RUN, DATE, column("fish", Signed, &["past_count"])],
    signature: &["fish"],
    ..SHEET
};

/// A sheet of counts that its sender says is of earlier years.
pub const SAID_TO_BE_PAST: Layout = Layout {
    columns: &[
        STRATUM,
        SPECIES,
        RUN,
        DATE,
        column("fish", Signed, HEADINGS_OF_FISH),
        column("downstream", Number, &[]),
    ],
    finish: less_downstream,
    ..PAST_COUNTS
};

fn less_downstream(fields: &mut Fields) -> Result<(), Invalid> {
    let downstream = fields.take("downstream").as_ref().and_then(Value::as_f64);
    if let Some((up, down)) = fields.get("fish").and_then(Value::as_f64).zip(downstream) {
        fields.set("fish", up - down);
    }
    Ok(())
}
