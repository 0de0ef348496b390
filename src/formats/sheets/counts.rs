//! Weir, video and sonar counts: the columns of our own sheets.

use serde_json::Value;

use super::columns::{CLIP, COUNT, DATE, RUN, SHEET, SPECIES, STRATUM, TIME_OF_DAY};
use crate::event::{Clip, Invalid, Word, normalize};
use crate::formats::layout::Kind::{Hours, Net, Number, Text, Whole};
use crate::formats::layout::{Fields, Layout, column};

pub const PASSAGE_COUNTS: Layout = Layout {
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
        column("upstream", Net, &[]),
        column("downstream", Whole, &[]),
        column("clipped", Whole, &[]),
        column("hours", Hours, &[]),
        column("direction", Text, &[]),
        COUNT,
        CLIP,
    ],
    signature: &["stratum", "upstream"],
    finish: as_up_and_down,
    ..SHEET
};

/// A row for each fish or group, with the way that it went.
pub const PASSAGE_LOG: Layout = Layout { signature: &["stratum", "direction"], ..PASSAGE_COUNTS };

/// Counters write the same thing in several ways.
fn as_up_and_down(fields: &mut Fields) -> Result<(), Invalid> {
    let number = |fields: &Fields, field: &str| fields.get(field).and_then(Value::as_i64);
    let [hours, direction, count, clip] = ["hours", "direction", "count", "clip"].map(|field| fields.take(field));
    if let Some(hours) = hours.and_then(|hours| hours.as_f64()).filter(|hours| *hours != 24.0 || fields.has("time")) {
        if hours == 0.0 || hours > 24.0 {
            return Err(Invalid::new("hours", "must be above 0 and at most 24; leave out a day that was not counted"));
        }
        fields.fill_in("minutes", 60.0 * hours);
    }
    let (upstream, downstream) = (number(fields, "upstream"), number(fields, "downstream"));
    let [up, down] = match (direction.as_ref().and_then(Value::as_str).map(normalize).as_deref(), upstream) {
        (None, Some(net @ ..0)) if downstream.unwrap_or(0) == 0 => [Some(0), Some(-net)],
        (None, Some(..0)) => {
            return Err(Invalid::new(
                "upstream",
                "is below 0 beside fish downstream; give the net count alone, or each way as it was counted",
            ));
        }
        // In a log of single fish, the other way is left blank.
        (None, None) if downstream == Some(1) => [Some(0), downstream],
        (None, None) if count.is_some() => return Err(Invalid::new("direction", "is blank; write up or down")),
        (None, _) => [upstream, downstream],
        (Some(way), _) => {
            let fish = count.and_then(|count| count.as_i64()).or(upstream).or(downstream).unwrap_or(1).abs();
            match way {
                _ if upstream.unwrap_or(0) != 0 && downstream.unwrap_or(0) != 0 => [upstream, downstream],
                "up" | "upstream" | "u" | "us" => [Some(fish), None],
                "down" | "downstream" | "d" | "ds" | "dn" => [Some(0), Some(fish)],
                _ => return Err(Invalid::new("direction", "must be up or down")),
            }
        }
    };
    for (field, fish) in [("upstream", up), ("downstream", down)] {
        fish.into_iter().for_each(|fish| fields.set(field, fish));
    }
    let clipped = match clip
        .as_ref()
        .and_then(Value::as_str)
        .map(Clip::parse)
        .transpose()
        .map_err(|problem| Invalid::new("clip", problem))?
    {
        Some(Clip::Clipped) => up,
        Some(Clip::Unclipped) => Some(0),
        _ => None,
    };
    clipped.into_iter().for_each(|clipped| fields.fill_in("clipped", clipped));
    Ok(())
}
